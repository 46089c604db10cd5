"""Read Lyrics3 v1.00, and read and write Lyrics3 v2.00.

A v1.00 block is plain text between BEGIN and END_V1, and reads as one LYR field. A v2.00 block is
BEGIN, a series of fields, six digits that give the size so far, and END_V2. Each field has an ID of
three characters, five digits that give its size, and its data.

Fields stay bytes, in their order, whether or not their IDs are known. So `encode` turns the fields
that `fields_at` returns into the same block again.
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

_HEADER = re.compile(rb"(?P<id>[A-Za-z][A-Za-z0-9]{2})(?P<size>[0-9]{5})")
_KNOWN_HEADER = re.compile(rb"(?:IND|LYR|INF|AUT|EAL|EAR|ETT|IMG|GRE|CRC)[0-9]{5}")
#: The end of a block that another block follows directly.
_END_BEFORE_BEGIN = re.compile(b"(?:%s|%s)(?=%s)" % (END_V1, END_V2, BEGIN))


class Field(NamedTuple):
    """One field of a tag, undecoded."""

    id: str
    data: bytes


def fields_at(data: bytes, start: int, end: int) -> tuple[tuple[Field, ...], int]:
    """Return the fields of the block whose BEGIN is at `start`, and the offset after the last.

    Reading stops at the first bytes that are not a field, at a field that does not fit before
    `end`, or after `MAX_FIELDS` fields.

    >>> fields_at(b"LYRICSBEGINETT00004Song000023LYRICS200", 0, 23)
    ((Field(id='ETT', data=b'Song'),), 23)
    """
    fields: list[Field] = []
    position = start + len(BEGIN)
    while len(fields) < MAX_FIELDS:
        header = _HEADER.match(data, position, end)
        if not header:
            break
        field_end = header.end() + int(header["size"])
        if field_end > end:
            break
        fields.append(Field(header["id"].decode(), data[header.end() : field_end]))
        position = field_end
    return tuple(fields), position


def certain_fields(data: bytes) -> tuple[Field, ...]:
    """Return the fields of a damaged block whose sizes are confirmed by what follows them.

    Here the size of EAR is too small, so that the next field is not where it should be:

    >>> certain_fields(b"LYRICSBEGINETT00004SongEAR00002BandEAL00003Hit")
    (Field(id='ETT', data=b'Song'),)
    """
    fields, stop = fields_at(data, 0, len(data))
    reaches_end = stop == len(data) or data.startswith(b"%06d" % stop, stop)
    has_too_many = len(fields) == MAX_FIELDS and _HEADER.match(data, stop)
    if reaches_end or has_too_many or _KNOWN_HEADER.match(data, stop):
        return fields
    return fields[:-1]


def find_v1(data: bytes) -> int:
    r"""Return the start of the v1.00 block that ends `data`, or -1 if it has no start.

    The text may itself say BEGIN, so the first BEGIN counts. The text cannot hold a NUL, which
    rules out a BEGIN in ID3v2 or in the audio.

    >>> find_v1(b"LYRICSBEGIN\0LYRICSBEGINla laLYRICSEND")
    12
    """
    text = data[: -len(END_V1)]
    last_nul = text.rstrip(b"\0").rfind(b"\0")
    start_of_longest_block = len(text) - MAX_V1_TEXT - len(BEGIN)
    earliest = max(0, start_of_longest_block, last_nul)
    for end_of_earlier_block in _END_BEFORE_BEGIN.finditer(text, earliest):
        earliest = end_of_earlier_block.end()
    return text.find(BEGIN, earliest)


def decode_v1(block: bytes) -> tuple[Field, ...]:
    """Return the text of a v1.00 block as its only field."""
    return (Field("LYR", block[len(BEGIN) : -len(END_V1)]),)


def encode(fields: Iterable[Field]) -> bytes:
    """Return a v2.00 block of these fields. Raise LimitError if it or a field is too large.

    >>> encode([Field("ETT", b"Song")])
    b'LYRICSBEGINETT00004Song000023LYRICS200'
    """
    parts = [BEGIN]
    for field_id, data in fields:
        if len(data) > MAX_TEXT:
            raise LimitError(f"the Lyrics3 field {field_id} would be over {MAX_TEXT:,} bytes")
        parts.append(b"%s%05d%s" % (field_id.encode(), len(data), data))
    body = b"".join(parts)
    if len(body) > MAX_SIZE:
        raise LimitError(f"the Lyrics3 tag would be larger than {MAX_SIZE:,} bytes")
    return b"%s%06d%s" % (body, len(body), END_V2)


def indications(old: bytes, *, lyrics: bool, timed: bool, noshuffle: bool) -> bytes:
    """Return a value for the IND field, which has a digit for each flag.

    The flags say that the tag has `lyrics`, that they are `timed`, and that random play should skip
    the track (`noshuffle`). Any further flags of the `old` value are kept. If it has only two
    flags, the third is added only when it is set.

    >>> indications(b"00", lyrics=True, timed=False, noshuffle=False)
    b'10'
    >>> indications(b"0001", lyrics=True, timed=True, noshuffle=False)
    b'1101'
    """
    if len(old) == 2 and not noshuffle:
        return b"%d%d" % (lyrics, timed)
    return b"%d%d%d" % (lyrics, timed, noshuffle) + old[3:]
