"""Turn legacy bytes into text and back. Neither Lyrics3 nor ID3v1 says which encoding it uses.

To guess the encoding, the package decodes the bytes with each candidate codec. Each result is a
*reading*, and has a *cost*, which is higher the less it looks like real text. `costs` explains the
measure, `choice` picks the cheapest reading, and `guess` does so for whole albums. *Western* means
cp1252, and a *sample* is the part of a field's bytes that is used as evidence.
"""

from .charset import Charset, reads_better, with_exceptions
from .choice import Guess
from .coding import (
    ASCII,
    LATIN1,
    UTF8,
    WESTERN,
    cut,
    decode,
    encode,
    is_western,
    misread_bytes,
    transliterate,
    try_decode,
    western,
)
from .guess import Evidence, detect, guess_document, has_detector, is_far_worse, pool
from .ideographs import is_east_asian
from .scrambled import unscrambled

__all__ = [
    "ASCII",
    "LATIN1",
    "UTF8",
    "WESTERN",
    "Charset",
    "Evidence",
    "Guess",
    "cut",
    "decode",
    "detect",
    "encode",
    "guess_document",
    "has_detector",
    "is_east_asian",
    "is_far_worse",
    "is_western",
    "misread_bytes",
    "pool",
    "reads_better",
    "transliterate",
    "try_decode",
    "unscrambled",
    "western",
    "with_exceptions",
]
