"""Name the languages that each code page is used for, for people who do not know its number."""

import codecs

#: The code pages of each language or group of languages, spelled as `codecs.lookup` names them.
_CODECS = {
    "Western European": ("cp1252", "iso8859-1", "iso8859-15", "cp437", "cp850", "mac-roman"),
    "Central European": ("cp1250", "iso8859-2", "iso8859-16", "cp852", "mac-latin2"),
    "Turkish": ("cp1254", "iso8859-9", "cp857"),
    "Baltic": ("cp1257", "iso8859-4", "iso8859-13", "cp775"),
    "Vietnamese": ("cp1258",),
    "Cyrillic": ("cp1251", "koi8-r", "koi8-u", "cp866", "cp855", "iso8859-5", "mac-cyrillic"),
    "Greek": ("cp1253", "iso8859-7", "cp737"),
    "Hebrew": ("cp1255", "iso8859-8", "cp862"),
    "Arabic": ("cp1256", "iso8859-6", "cp720"),
    "Thai": ("cp874", "tis-620", "iso8859-11"),
    "Japanese": ("cp932", "shift_jis", "euc_jp"),
    "Simplified Chinese": ("gbk", "gb2312", "gb18030"),
    "Traditional Chinese": ("cp950", "big5", "big5hkscs"),
    "Korean": ("cp949", "euc_kr", "johab"),
    "Any language": ("utf-8",),
}
_LANGUAGES = {codec: language for language, names in _CODECS.items() for codec in names}


def label(codec: str) -> str:
    """Return a codec's name together with its language, if that is known.

    >>> label("cp1255"), label("latin-1"), label("cp500")
    ('Hebrew (cp1255)', 'Western European (latin-1)', 'cp500')
    >>> label("no such codec")
    'no such codec'
    """
    try:
        language = _LANGUAGES[codecs.lookup(codec).name]
    except LookupError:
        return codec
    return f"{language} ({codec})"
