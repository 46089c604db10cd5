"""Encode and decode text in a codec that is already known."""

import codecs
import re
import unicodedata
from contextlib import suppress

ASCII = "ascii"
UTF8 = "utf-8"
LATIN1 = "iso8859-1"
WESTERN = "cp1252"

#: Text this long may have been cut by a fixed field, in the middle of a character.
_SHORTEST_CUT = 28
_LONGEST_NAME = 250
#: How Python's decoders say that the bytes end in the middle of a character.
_ENDS_EARLY = ("incomplete multibyte", "unexpected end")
# Windows leaves five bytes undefined; they read as in Latin-1.
_WESTERN_TABLE = "".join(bytes([b]).decode(WESTERN, "ignore") or chr(b) for b in range(256))
#: The characters that Windows has in place of Latin-1's control characters, with their bytes.
_WESTERN_BYTES = {char: byte for byte, char in enumerate(_WESTERN_TABLE) if ord(char) != byte}
_WINDOWS_ONLY = re.compile(f"[{''.join(_WESTERN_BYTES)}]")
_NOT_WESTERN = re.compile(f"[^\\x00-\\xff{''.join(_WESTERN_BYTES)}]")
_FOLDS = str.maketrans(
    {"…": "..."}
    | dict.fromkeys("‘’‚‛′‹›", "'")
    | dict.fromkeys("“”„‟″", '"')
    | dict.fromkeys("‐‑‒–—―−", "-")
)


def is_western(codec: str) -> bool:
    return codec in (ASCII, LATIN1, WESTERN)


def western(raw: bytes) -> str:
    """Decode bytes as cp1252. The five bytes that cp1252 lacks are read as Latin-1."""
    return codecs.charmap_decode(raw, "strict", _WESTERN_TABLE)[0]


def try_decode(raw: bytes, codec: str) -> str | None:
    """Return the text, or None if the bytes are not valid in `codec`.

    A character that a fixed field may have cut in half at the end is dropped.
    """
    try:
        return raw.decode(codec)
    except UnicodeDecodeError as error:
        if len(raw) >= _SHORTEST_CUT and error.reason.startswith(_ENDS_EARLY):
            return raw[: error.start].decode(codec)
        return None


def decode(raw: bytes, codec: str) -> str:
    """Decode bytes even if they are not valid in `codec`.

    Invalid text of up to 250 bytes, such as a name, is read as Western instead. Longer text, and
    invalid UTF-8 of any length, gets a replacement character for each invalid part. The codecs
    ASCII and Latin-1 are always read as Western.
    """
    if is_western(codec):
        return western(raw)
    text = try_decode(raw, codec)
    if text is not None:
        return text
    if codec != UTF8 and len(raw) <= _LONGEST_NAME:
        return western(raw)
    return raw.decode(codec, "replace")


def misread_bytes(text: str) -> bytes | None:
    """Return the bytes that give `text` when read as Latin-1 or cp1252, or None if none do.

    >>> misread_bytes("Ïðèâåò").decode("cp1251")
    'Привет'
    """
    if _NOT_WESTERN.search(text):
        return None
    return _WINDOWS_ONLY.sub(lambda match: chr(_WESTERN_BYTES[match[0]]), text).encode(LATIN1)


def encode(text: str, codec: str, *, fold: bool = False) -> bytes | None:
    """Return `text` in `codec`, or None if the codec lacks one of its characters.

    With `fold`, typographic quotes, dashes and ellipses are replaced by ASCII if that helps.

    >>> encode("It’s", LATIN1), encode("It’s", LATIN1, fold=True)
    (None, b"It's")
    """
    for form in (text, unicodedata.normalize("NFC", text)):
        with suppress(UnicodeEncodeError):
            return form.encode(codec)
    if fold:
        return encode(text.translate(_FOLDS), codec)
    return None


def transliterate(text: str, codec: str) -> bytes:
    """Return `text` in `codec`, with ASCII in place of the characters that the codec lacks.

    A character that has no likeness in ASCII is dropped, and never becomes a question mark.

    >>> transliterate("Привет", LATIN1)
    b'Privet'
    """
    from unidecode import unidecode

    if encoded := encode(text, codec):
        return encoded
    parts = []
    for char in unicodedata.normalize("NFC", text):
        part = encode(char, codec, fold=True)
        if not part:
            part = unidecode(char).replace("[?]", "").strip("?").encode()
        parts.append(part)
    return b"".join(parts).strip(b" ")


def cut(raw: bytes, size: int, codec: str) -> bytes:
    """Shorten `raw`, which is text in `codec`, to at most `size` bytes of whole characters.

    >>> cut("café".encode(), 4, UTF8)
    b'caf'
    """
    if len(raw) <= size:
        return raw
    try:
        raw[:size].decode(codec)
    except UnicodeDecodeError as error:
        if error.reason.startswith(_ENDS_EARLY):
            return raw[: error.start]
    return raw[:size]
