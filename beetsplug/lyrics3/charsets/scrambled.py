"""Mend scrambled text: UTF-8 that was misread twice, or UTF-16 in the wrong byte order."""

from functools import lru_cache

from .coding import UTF8, encode, misread_bytes

#: Swapped bytes count only if they spell text that one of these has.
_ALPHABETS = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257")
#: The codecs that put the common Chinese characters first, and where the rare ones start.
_COMMON = (("gb2312", b"\xd8"), ("big5", b"\xc7"), ("euc_jp", b"\xd0"), ("euc_kr", b"\xc9"))


@lru_cache(512)
def unscrambled(text: str) -> str | None:
    """Return what was meant, if `text` is UTF-8 garbled twice or UTF-16 in the wrong byte order.

    For any other text, the result is None.

    >>> unscrambled("CafÃƒÂ©")
    'Café'
    """
    garbled_once = _from_misread_utf8(text)
    if garbled_once and (original := _from_misread_utf8(garbled_once)):
        return original
    return _from_swapped_utf16(text)


def _from_misread_utf8(text: str) -> str | None:
    """Undo one misreading of UTF-8 as Western, so that "CafÃ©" becomes "Café".

    The result is None if `text` is ASCII, or cannot be such a misreading.
    """
    if text.isascii():
        return None
    raw = misread_bytes(text)
    if raw is None:
        return None
    try:
        return raw.decode(UTF8)
    except UnicodeDecodeError:
        return None


def _from_swapped_utf16(text: str) -> str | None:
    """Return `text` with the two bytes of each character swapped, if it seems to need that.

    Latin letters with their bytes swapped are ideographs, and nearly all of them are rare. So the
    result is None if `text` has only common East Asian characters, or if swapping does not give
    printable text that fits one of the code pages in `_ALPHABETS`.
    """
    if not _may_be_swapped(text):
        return None
    try:
        swapped = text.encode("utf-16-le").decode("utf-16-be")
    except UnicodeError:
        return None
    is_printable = "".join(swapped.split()).isprintable()
    is_text = is_printable and any(char.isalnum() for char in swapped)
    if not is_text or all(map(_is_common, text)):
        return None
    if any(encode(swapped, codec) for codec in _ALPHABETS):
        return swapped
    return None


def _may_be_swapped(text: str) -> bool:
    """Tell quickly whether `text` could be UTF-16 in the wrong byte order.

    Swapping the bytes of its first characters must give letters or punctuation, which lie below
    U+2200.
    """
    if len(text) < 2 or min(text) < "\u0100":
        return False
    return all(ord(char) & 0xFF <= 0x21 for char in text[:3])


def _is_common(char: str) -> bool:
    """Tell whether a character is in everyday use in Chinese, Japanese or Korean."""
    for codec, first_rare in _COMMON:
        encoded = encode(char, codec)
        if encoded and encoded < first_rare:
            return True
    return False
