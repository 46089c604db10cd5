"""Find where the blocks of other formats start. Their contents are not read.

Each function takes `before(position, count)`, which gives the bytes that end at a position,
and the position at which its footer ends.
"""

import struct
from collections.abc import Callable

from ..errors import MalformedError

Before = Callable[[int, int], bytes]

APE_MAGIC = b"APETAGEX"
APE_FOOTER = 32
MUSICMATCH_MAGIC = b"Brava Software Inc."
MUSICMATCH_FOOTER = 48
ID3V2_HEADER = 10

MAX_APE_ITEMS = 1000
_APE_IS_HEADER = 0x20
_MUSICMATCH_SYNC = b"18273645"
_MUSICMATCH_METADATA_SIZES = (7868, 7936, 8004, 8132)
_MUSICMATCH_SECTION = 256


def ape(before: Before, end: int) -> tuple[str, int]:
    version, size, count = struct.unpack_from("<III", before(end, APE_FOOTER), len(APE_MAGIC))
    kind = "apev1" if version < 2000 else "apev2"
    start = end - size
    if size >= APE_FOOTER and start >= 0:
        # Writers get the "has a header" flag wrong both ways, so look.
        header = before(start, APE_FOOTER)
        if header[:16] == before(end, APE_FOOTER)[:16]:
            # The footer of an earlier copy of the tag starts the same.
            if header[23] & _APE_IS_HEADER or not _ape_items_fit(before, start, size, count):
                return kind, start - APE_FOOTER
        if _ape_items_fit(before, end, size, count):
            return kind, start
    if count > MAX_APE_ITEMS:
        raise MalformedError(f"the APE tag says that it has more than {MAX_APE_ITEMS:,} items")
    raise MalformedError("the size of the APE tag is wrong")


def _ape_items_fit(before: Before, end: int, size: int, count: int) -> bool:
    """Whether `count` items fill the tag of this size that ends at `end`."""
    at, end = end - size, end - APE_FOOTER
    if at < 0 or count > MAX_APE_ITEMS:
        return False
    for _ in range(count):
        span = min(8 + 256, end - at)
        item = before(at + span, span) if span > 8 else b""
        key_end = item.find(b"\0", 8)
        if key_end < 0:
            return False
        at += key_end + 1 + int.from_bytes(item[:4], "little")
    return at == end


def id3v2_size(header: bytes) -> int:
    """The whole size of the ID3v2 tag with this header or footer."""
    has_footer = header[3] == 4 and header[5] & 0x10
    return seven_bits(header[6:10]) + ID3V2_HEADER * (2 if has_footer else 1)


def seven_bits(data: bytes) -> int:
    """A size as ID3v2 spells it, with the top bit of each byte unused."""
    number = 0
    for byte in data:
        number = number << 7 | byte & 0x7F
    return number


def to_seven_bits(number: int) -> bytes:
    """Reverse `seven_bits`, for a size of four bytes."""
    return bytes([number >> shift & 0x7F for shift in (21, 14, 7, 0)])


def appended_id3v2(before: Before, end: int) -> tuple[str, int]:
    footer = before(end, ID3V2_HEADER)
    start = end - id3v2_size(footer)
    if start < 0 or before(start + ID3V2_HEADER, ID3V2_HEADER) != b"ID3" + footer[3:]:
        raise MalformedError("the size of the appended ID3v2 tag is wrong")
    return "id3v2.4", start


def musicmatch(before: Before, end: int) -> tuple[str, int]:
    """Find a MusicMatch tag. Its offsets go stale when ID3v2 grows, but their differences hold."""

    def synced(position: int) -> bool:
        return position >= 0 and before(position + 8, 8) == _MUSICMATCH_SYNC

    table = end - MUSICMATCH_FOOTER - 20
    for size in _MUSICMATCH_METADATA_SIZES:
        version_section = table - size - _MUSICMATCH_SECTION
        if synced(version_section):
            image_type, image, unused, version = struct.unpack_from("<4I", before(table + 20, 20))
            start = version_section - (version - image_type)
            image_size = unused - image - 4
            if start < 0 or image - image_type != 4 or image_size < 0 or version < unused:
                break
            if int.from_bytes(before(start + 8, 4), "little") != image_size:
                break
            header = start - _MUSICMATCH_SECTION
            return "musicmatch", header if synced(header) else start
    raise MalformedError("the start of the MusicMatch tag cannot be found")
