"""Prove a tail's codec without a guess, by finding one in which it spells what ID3v2 says."""

import re
from collections.abc import Iterable, Sequence

from .coding import LATIN1, UTF8, WESTERN, try_decode

#: Tried against ID3v2 values in this order, the more common first.
_CODECS = (
    "cp1251 cp932 gbk cp950 cp949 cp1250 cp1253 cp1254 iso8859-2 iso8859-7 koi8-u cp866 euc_jp "
    "cp1257 cp1255 cp1256 cp874 cp1258 iso8859-5 iso8859-15 gb18030 big5hkscs cp850 cp852"
).split()
_ASCII_RUN = re.compile(r"[\x00-\x7f]+")

#: Fields of the tail, each with what ID3v2 says there.
Known = Iterable[tuple[bytes, str]]


def proven_codec(pieces: Sequence[bytes], known: Known, configured: Sequence[str]) -> str | None:
    """Find the codec in which the most fields of the tail spell their ID3v2 values."""
    # A pair that agrees in Latin-1 proves nothing, since ID3v2 may hold a misreading.
    pairs = [pair for pair in _pairs(known) if not _agrees_as_western(*pair)]
    codecs = [*configured, *_CODECS]
    if pairs and all(try_decode(raw, UTF8) for raw in pieces if not raw.isascii()):
        codecs.insert(0, UTF8)
    best = None
    most = 0
    for codec in codecs:
        if most == len(pairs):
            break
        count = sum(_spells(*pair, codec) for pair in pairs)
        if count > most:
            best = codec
            most = count
    return best


def is_copied_to_id3v2(known: Known) -> bool:
    """Tell whether ID3v2 has the Western reading of one of the tail's fields."""
    return any(_agrees_as_western(*pair) for pair in _pairs(known))


def _pairs(known: Known) -> list[tuple[bytes, str]]:
    """Pair the start of each field that is not ASCII with the non-ASCII letters of its value."""
    return [
        (raw[:240], letters)
        for raw, value in known
        if not raw.isascii() and (letters := _ASCII_RUN.sub("", value[:480]))
    ]


def _agrees_as_western(raw: bytes, letters: str) -> bool:
    return _spells(raw, letters, WESTERN) or _spells(raw, letters, LATIN1)


def _spells(raw: bytes, letters: str, codec: str) -> bool:
    """Tell whether `raw` has these non-ASCII letters, as far as both go."""
    decoded = _ASCII_RUN.sub("", try_decode(raw, codec) or "")
    return bool(decoded) and (letters.startswith(decoded) or decoded.startswith(letters))
