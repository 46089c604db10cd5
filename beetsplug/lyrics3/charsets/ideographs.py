"""Measure how unlikely a text is in Japanese, Chinese or Korean.

Each national standard puts its common characters in a range of their own, so the bytes of a
character say how rare it is. The commonest are also listed in `frequencies`.
"""

import re
from functools import lru_cache

from .coding import try_decode
from .frequencies import FAMILIAR, FREQUENT

#: The cost of a character of each kind.
_KANA = 4.3
_FOREIGN_KANA = 9.0
_MARK = 6.0
_ACCENTED = 5.0
_FREQUENT = 6.0
_FAMILIAR = 7.6
_RARE = 13.0
_UNKNOWN = 16.0
#: What Korean's listed syllables cost less, since a few of them make up most of a text.
_HANGUL_SAVING = 0.7
#: What a character costs on top inside a word in Latin letters, and beside one.
_IN_LATIN_WORD = 4.0
_BESIDE_LATIN = 2.0

_PUNCTUATION = "ⅠⅡⅢⅣⅤ、。，・·々「」『』《》【】〜～！？（）：…‘’“”―—☆★♪×\u3000"
#: For each language: its standard, the bytes of its common characters there, and their cost.
_COMMON = {
    "zh-Hans": ("gb2312", b"\xb0\xa1", b"\xd7\xfe", 10.0),
    "zh-Hant": ("big5", b"\xa4\x40", b"\xc6\x7e", 10.2),
    "ja": ("shift_jis", b"\x88\x9f", b"\x98\x72", 9.8),
    "ko": ("euc_kr", b"\xb0\xa1", b"\xc8\xfe", 11.0),
}
_JAPANESE = {"ja": 0.0}
_KOREAN = {"ko": 0.0}
_TRADITIONAL = {"zh-Hant": 0.0}
# GBK has kana and the traditional characters too, and Chinese software stores such names in it.
_IN_GBK = {"zh-Hans": 0.0, "zh-Hant": 3.0, "ja": 2.0}
#: The languages of each codec, with the cost of assuming each.
LANGUAGES = {
    **dict.fromkeys(["gbk", "gb2312", "gb18030"], _IN_GBK),
    **dict.fromkeys(["cp950", "big5", "big5hkscs"], _TRADITIONAL),
    **dict.fromkeys(["cp932", "shift_jis", "shift_jis_2004", "euc_jp", "euc_jis_2004"], _JAPANESE),
    **dict.fromkeys(["cp949", "euc_kr", "johab"], _KOREAN),
}
#: The accented letters of GBK. They are meant for pinyin, and also spell "Beyoncé".
_PINYIN = "àáèéêìíòóùúüāēīōūǎěǐǒǔ"
_INSIDE = re.compile(rf"[A-Za-z][^\x00-\x7f{_PINYIN}][a-z]")
# It is slow to compile, so that waits for its first use.
_BESIDE = r"[a-z](?=[\u4e00-\uffef])|[\u4e00-\uffef](?=[a-z])"


def cost(text: str, language: str) -> float:
    """Return how unlikely `text` is in `language`: "ja", "ko", "zh-Hans" or "zh-Hant"."""
    total = sum(_character(char, language) for char in text if char > "\x7f")
    total += _IN_LATIN_WORD * len(_INSIDE.findall(text))
    return total + _BESIDE_LATIN * len(re.findall(_BESIDE, text))


def is_east_asian(raw: bytes, codec: str) -> bool:
    """Tell whether `codec` is East Asian, and reads `raw` as characters that are in use."""
    text = try_decode(raw, codec)
    if codec not in LANGUAGES or text is None:
        return False
    characters = [char for char in text if not char.isascii()]
    return any(
        all(_is_in_use(char, language) for char in characters) for language in LANGUAGES[codec]
    )


def _is_in_use(char: str, language: str) -> bool:
    """Tell whether a character is common in the language, or in its national character set.

    Only the two-byte characters of that set count, and half-width kana never do.
    """
    standard = _COMMON[language][0]
    if "ｦ" <= char <= "ﾟ":
        return False
    return _character(char, language) < _RARE or len(char.encode(standard, "ignore")) == 2


@lru_cache(8192)
def _character(char: str, language: str) -> float:
    """Find the cost of one character, by how common it is in the language."""
    saving = _HANGUL_SAVING if language == "ko" else 0
    if char in FREQUENT[language]:
        return _FREQUENT - saving
    if char in FAMILIAR[language]:
        return _FAMILIAR - saving
    if "ぁ" <= char <= "ヶ" or char == "ー":
        return _KANA if language == "ja" else _FOREIGN_KANA
    if char in _PUNCTUATION or "０" <= char <= "ｚ":
        return _MARK + (language != "ja")
    if "ｦ" <= char <= "ﾟ":
        return _MARK  # Half-width kana take one byte, so this is dear.
    return _unlisted(char, language)


def _unlisted(char: str, language: str) -> float:
    """Return the cost of a character that `frequencies` does not list for the language.

    It is cheaper if the language's national character set has it among its common characters, and
    dearest if the set lacks it. Simplified Chinese also allows pinyin's accented letters and the
    most frequent traditional characters.
    """
    standard, first, last, price = _COMMON[language]
    data = char.encode(standard, "ignore")
    if len(data) == 2 and first <= data <= last:
        return price
    if language == "zh-Hans" and char in _PINYIN:
        return _ACCENTED
    if language == "zh-Hans" and char in FREQUENT["zh-Hant"]:
        return price
    return _RARE if data else _UNKNOWN
