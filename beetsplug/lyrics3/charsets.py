"""Turn a tail's bytes into text and back. The tags do not say which encoding they use."""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

ASCII, UTF8, LATIN1, WESTERN = "ascii", "utf-8", "iso8859-1", "cp1252"

#: Tried against ID3v2 values in this order, the more common first.
_CODECS = (
    "cp1251 cp932 gbk cp950 cp949 cp1250 cp1253 cp1254 iso8859-2 iso8859-7 koi8-u cp866 euc_jp "
    "cp1257 cp1255 cp1256 cp874 iso8859-5 iso8859-15 gb18030 big5hkscs cp850 cp852"
).split()
_OTHER_ALPHABETS = frozenset(["cp1251", "cp1253", "koi8-r", "koi8-u", "iso8859-5", "iso8859-7"])
#: Text this long may have been cut by a fixed field, in the middle of a character.
_SHORTEST_CUT = 28
_LONGEST_NAME = 250
_ENDS_EARLY = ("incomplete multibyte", "unexpected end")
# Windows leaves five bytes undefined; they read as in Latin-1.
_WESTERN_TABLE = "".join(bytes([b]).decode(WESTERN, "ignore") or chr(b) for b in range(256))
_FOLDS = str.maketrans(
    {"…": "..."}
    | dict.fromkeys("‘’‚‛′‹›", "'")
    | dict.fromkeys("“”„‟″", '"')
    | dict.fromkeys("‐‑‒–—―−", "-")
)
_ASCII_RUN = re.compile(r"[\x00-\x7f]+")
_ACCENT_IN_WORD = re.compile(rb"[A-Za-z]{2}[\xc0-\xff]|[\xc0-\xff][A-Za-z]{2}")
_FOREIGN_WORD = re.compile(rb"[\xc0-\xff]{3}|(?<![A-Za-z])[\xc0-\xff]{2}(?![A-Za-z])")
_HALF_UTF8 = re.compile(rb"(?:[a-z ][\xc2-\xc5]|[\xe2-\xe9][\x80-\xbf])\Z")
# What a Western capital before a symbol, as in "CAFÉ®", reads as in UTF-8.
_ACCIDENTAL_UTF8 = re.compile(r"[\x00-\x7f\u0240-\u036f\u0700-\u07ff]*")


class Charset(NamedTuple):
    codec: str
    #: Whether the evidence is strong enough to overrule an ID3v2 value.
    sure: bool = True

    def codec_of(self, raw: bytes) -> str:
        """A field's own codec. Several programs may have written one tail."""
        if self.codec == UTF8 or raw.isascii() or _plainly_utf8(raw):
            return UTF8
        if self.codec in _OTHER_ALPHABETS and _is_western_name(raw):
            return WESTERN
        return self.codec

    def decode(self, raw: bytes, size: int | None = None) -> str:
        """A field's text, or that of its first `size` bytes."""
        if raw.isascii():
            return raw[:size].decode()
        codec = self.codec_of(raw)
        raw = raw[:size]
        if codec != WESTERN and (text := try_decode(raw, codec)) is not None:
            return text
        if codec == WESTERN or (codec != UTF8 and len(raw) <= _LONGEST_NAME):
            return western(raw)
        return raw.decode(codec, "replace")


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


def detect(
    pieces: Iterable[bytes], configured: str | None, known: Iterable[tuple[bytes, str]] = ()
) -> Charset:
    """The charset of a tail's text. `known` pairs some of it with what ID3v2 says there."""
    pieces = [piece for piece in pieces if not piece.isascii()]
    if not pieces:
        return Charset(ASCII)
    pairs = [
        (raw[:240], letters)
        for raw, value in known
        if not raw.isascii() and (letters := _ASCII_RUN.sub("", value[:480]))
    ]
    # A pair that agrees in Latin-1 proves nothing: ID3v2 may hold a misreading.
    telling = [pair for pair in pairs if not _spells(*pair, WESTERN) and not _spells(*pair, LATIN1)]
    if codec := _settle(pieces, telling, configured):
        return Charset(codec)
    if all(try_decode(piece, UTF8) is not None for piece in pieces):
        text = b"\n".join(pieces).decode(UTF8, "ignore")
        if not text.isascii() or any(map(_HALF_UTF8.search, pieces)):
            return Charset(UTF8, text.isascii() or not _ACCIDENTAL_UTF8.fullmatch(text))

    from .guess import guess

    legacy = [piece for piece in pieces if not _plainly_utf8(piece)]
    guessed = guess(legacy) if legacy else Charset(UTF8)
    if configured and configured != UTF8:
        chosen = Charset(configured)
        agreed = all(chosen.decode(piece) == guessed.decode(piece) for piece in legacy)
        return Charset(configured, guessed.sure and agreed)
    if not guessed.sure and len(telling) < len(pairs):
        return Charset(WESTERN, sure=False)
    return guessed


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


def _is_western_name(raw: bytes) -> bool:
    return bool(_ACCENT_IN_WORD.search(raw)) and not _FOREIGN_WORD.search(raw)


def _plainly_utf8(raw: bytes) -> bool:
    """UTF-8 but for a stray byte, and too much of it for that to be chance."""
    text = raw.decode(UTF8, "replace")
    continuations, strays = len(raw) - len(text), text[:-1].count("\ufffd")
    return continuations >= max(7, 8 * strays)


def _spells(raw: bytes, letters: str, codec: str) -> bool:
    """Whether `raw` has these non-ASCII letters, as far as both go."""
    found = _ASCII_RUN.sub("", try_decode(raw, codec) or "")
    return bool(found) and (letters.startswith(found) or found.startswith(letters))


def _settle(
    pieces: Sequence[bytes], pairs: Sequence[tuple[bytes, str]], configured: str | None
) -> str | None:
    """The codec in which most fields spell their ID3v2 values."""
    best, most = None, 0
    for codec in (UTF8, *filter(None, [configured]), *_CODECS):
        if most == len(pairs):
            break
        count = sum(_spells(*pair, codec) for pair in pairs)
        if count > most and (codec != UTF8 or all(try_decode(raw, UTF8) for raw in pieces)):
            best, most = codec, count
    return best
