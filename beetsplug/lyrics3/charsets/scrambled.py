"""Mend two kinds of garbled text that say by themselves what was meant."""

from contextlib import suppress
from functools import lru_cache

from .coding import UTF8, encode, misread_bytes

#: Swapped bytes count only if they spell text that one of these has.
_ALPHABETS = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257")
#: The codecs that put the common Chinese characters first, and where the rare ones start.
_COMMON = (("gb2312", b"\xd8"), ("big5", b"\xc7"), ("euc_jp", b"\xd0"), ("euc_kr", b"\xc9"))


@lru_cache(512)
def unscrambled(text: str) -> str | None:
    """What was meant, if `text` is UTF-8 garbled twice, or UTF-16 in the wrong byte order."""
    once = _from_utf8(text)
    return (once and _from_utf8(once)) or _swapped(text)


def _from_utf8(text: str) -> str | None:
    with suppress(UnicodeDecodeError):
        return None if text.isascii() else (misread_bytes(text) or b"").decode(UTF8) or None
    return None


def _swapped(text: str) -> str | None:
    """Latin letters with their bytes swapped are ideographs, and nearly all of them rare ones."""
    if len(text) < 2 or min(text) < "\u0100" or any(ord(char) & 0xFF > 0x21 for char in text[:3]):
        return None
    try:
        other = text.encode("utf-16-le").decode("utf-16-be")
    except UnicodeError:
        return None
    is_text = "".join(other.split()).isprintable() and any(char.isalnum() for char in other)
    if not is_text or all(map(_is_common, text)):
        return None
    return other if any(encode(other, codec) for codec in _ALPHABETS) else None


def _is_common(char: str) -> bool:
    return any((encode(char, codec) or rare) < rare for codec, rare in _COMMON)
