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
    """Return the codec that decodes the most fields of the tail to their ID3v2 values.

    `known` pairs the bytes of fields with those values. The `configured` codecs win a tie against
    the built-in ones, and UTF-8 wins it against both if all `pieces`, the track's legacy fields,
    are valid UTF-8. The result is None if no codec matches, or if the only matches are Western.
    """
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
    """Pair the start of each field's bytes with the non-ASCII characters of its ID3v2 value.

    A field is left out if its bytes or its value are all ASCII.
    """
    return [
        (raw[:240], letters)
        for raw, value in known
        if not raw.isascii() and (letters := _ASCII_RUN.sub("", value[:480]))
    ]


def _agrees_as_western(raw: bytes, letters: str) -> bool:
    """Tell whether `raw`, read as cp1252 or as Latin-1, has the non-ASCII characters `letters`."""
    return _spells(raw, letters, WESTERN) or _spells(raw, letters, LATIN1)


def _spells(raw: bytes, letters: str, codec: str) -> bool:
    """Tell whether the non-ASCII characters of `raw`, decoded in `codec`, are `letters`.

    Either may have been cut short, so it is enough that one starts with the other.
    """
    decoded = _ASCII_RUN.sub("", try_decode(raw, codec) or "")
    return bool(decoded) and (letters.startswith(decoded) or decoded.startswith(letters))
