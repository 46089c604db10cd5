"""Lyrics3 v1.00 (read) and v2.00 (read and write).

Fields stay bytes, in their order, known or not: `encode` of what `fields_at` found gives
the same block. A v1.00 block reads as one LYR field.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

from ..errors import LimitError

BEGIN = b"LYRICSBEGIN"
END_V1 = b"LYRICSEND"
END_V2 = b"LYRICS200"
#: Six digits of size, then END_V2.
FOOTER_SIZE = 15
MAX_V1_TEXT = 5100
MAX_SIZE = 999_999
MAX_FIELDS = 1000
MAX_TEXT = 99_999
MAX_LINE = 250
#: The order of the fields in a new tag.
ORDER = ("IND", "EAL", "EAR", "ETT", "INF", "AUT", "IMG", "LYR", "GRE")

_HEADER = re.compile(rb"([A-Za-z][A-Za-z0-9]{2})([0-9]{5})")
_KNOWN_HEADER = re.compile(rb"(?:IND|LYR|INF|AUT|EAL|EAR|ETT|IMG|GRE|CRC)[0-9]{5}")
_STACKED = re.compile(b"(?:%s|%s)(?=%s)" % (END_V1, END_V2, BEGIN))


class Field(NamedTuple):
    """One field of a tag, undecoded."""

    id: str
    data: bytes


def fields_at(data: bytes, start: int, end: int) -> tuple[tuple[Field, ...], int]:
    """The fields that follow the BEGIN at `start` and fit before `end`, and where they stop."""
    fields: list[Field] = []
    at = start + len(BEGIN)
    while len(fields) < MAX_FIELDS and (header := _HEADER.match(data, at, end)):
        body = header.end()
        stop = body + int(header[2])
        if stop > end:
            break
        fields.append(Field(header[1].decode(), data[body:stop]))
        at = stop
    return tuple(fields), at


def certain_fields(data: bytes) -> tuple[Field, ...]:
    """The fields of a damaged block whose size is borne out by what follows them."""
    fields, stop = fields_at(data, 0, len(data))
    ends = stop == len(data) or data.startswith(b"%06d" % stop, stop)
    has_too_many = len(fields) == MAX_FIELDS and _HEADER.match(data, stop)
    if ends or has_too_many or _KNOWN_HEADER.match(data, stop):
        return fields
    return fields[:-1]


def find_v1(data: bytes) -> int:
    """Where the v1.00 block that ends `data` starts, or -1.

    The text may itself say BEGIN, so the first one counts. It cannot hold a NUL, which
    keeps a BEGIN in ID3v2 or in the audio out.
    """
    text = data[: -len(END_V1)]
    start = max(0, len(text) - MAX_V1_TEXT - len(BEGIN), text.rstrip(b"\0").rfind(b"\0"))
    for joint in _STACKED.finditer(text, start):
        start = joint.end()
    return text.find(BEGIN, start)


def decode_v1(block: bytes) -> tuple[Field, ...]:
    return (Field("LYR", block[len(BEGIN) : -len(END_V1)]),)


def encode(fields: Iterable[Field]) -> bytes:
    body = BEGIN + b"".join(b"%s%05d%s" % (id.encode(), len(data), data) for id, data in fields)
    if len(body) > MAX_SIZE:
        raise LimitError(f"the Lyrics3 tag would be larger than {MAX_SIZE:,} bytes")
    return b"%s%06d%s" % (body, len(body), END_V2)


def indications(old: bytes, *, lyrics: bool, timed: bool, noshuffle: bool) -> bytes:
    """An IND value, no shorter than the `old` one and with its unknown flags."""
    third = b"" if len(old) == 2 and not noshuffle else b"%d" % noshuffle
    return b"%d%d" % (lyrics, timed) + third + old[3:]
