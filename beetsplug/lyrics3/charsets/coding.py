"""Encode and decode text in a codec that is already known."""

import codecs
import re
import unicodedata
from contextlib import suppress

ASCII, UTF8, LATIN1, WESTERN = "ascii", "utf-8", "iso8859-1", "cp1252"

#: Text this long may have been cut by a fixed field, in the middle of a character.
_SHORTEST_CUT = 28
_LONGEST_NAME = 250
_ENDS_EARLY = ("incomplete multibyte", "unexpected end")
# Windows leaves five bytes undefined; they read as in Latin-1.
_WESTERN_TABLE = "".join(bytes([b]).decode(WESTERN, "ignore") or chr(b) for b in range(256))
_WESTERN_BYTES = {ord(char): byte for byte, char in enumerate(_WESTERN_TABLE) if ord(char) != byte}
_NOT_WESTERN = re.compile(f"[^\\x00-\\xff{''.join(map(chr, _WESTERN_BYTES))}]")
_FOLDS = str.maketrans(
    {"…": "..."}
    | dict.fromkeys("‘’‚‛′‹›", "'")
    | dict.fromkeys("“”„‟″", '"')
    | dict.fromkeys("‐‑‒–—―−", "-")
)


def is_western(codec: str) -> bool:
    return codec in (ASCII, LATIN1, WESTERN)


def western(raw: bytes) -> str:
    return codecs.charmap_decode(raw, "strict", _WESTERN_TABLE)[0]


def try_decode(raw: bytes, codec: str) -> str | None:
    """The text, less a character that was cut in half at its end; None if it is not `codec`."""
    try:
        return raw.decode(codec)
    except UnicodeDecodeError as error:
        if len(raw) >= _SHORTEST_CUT and error.reason.startswith(_ENDS_EARLY):
            return raw[: error.start].decode(codec)
        return None


def decode(raw: bytes, codec: str) -> str:
    """The text at any price. A name that is not in `codec` is read as Western."""
    if not is_western(codec) and (text := try_decode(raw, codec)) is not None:
        return text
    if is_western(codec) or (codec != UTF8 and len(raw) <= _LONGEST_NAME):
        return western(raw)
    return raw.decode(codec, "replace")


def misread_bytes(text: str) -> bytes | None:
    """The bytes that give `text` when read as Latin-1 or cp1252; None if there are none."""
    if _NOT_WESTERN.search(text):
        return None
    return text.translate(_WESTERN_BYTES).encode(LATIN1)


def encode(text: str, codec: str, *, fold: bool = False) -> bytes | None:
    """None if `codec` lacks a character, even with typographic marks folded if `fold`."""
    for form in (text, unicodedata.normalize("NFC", text)):
        with suppress(UnicodeEncodeError):
            return form.encode(codec)
    return encode(text.translate(_FOLDS), codec) if fold else None


def transliterate(text: str, codec: str) -> bytes:
    """`text` in `codec` at any price, which is never a question mark."""
    from unidecode import unidecode

    return encode(text, codec) or b"".join(
        encode(char, codec, fold=True) or unidecode(char).replace("[?]", "").strip("?").encode()
        for char in unicodedata.normalize("NFC", text)
    ).strip(b" ")


def cut(raw: bytes, size: int, codec: str) -> bytes:
    """At most `size` bytes, ending between two characters."""
    if len(raw) <= size:
        return raw
    try:
        raw[:size].decode(codec)
    except UnicodeDecodeError as error:
        if error.reason.startswith(_ENDS_EARLY):
            return raw[: error.start]
    return raw[:size]
