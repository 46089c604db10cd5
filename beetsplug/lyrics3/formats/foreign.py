"""Find where an APE, an appended ID3v2 or a MusicMatch tag starts, without reading its contents.

`ape`, `appended_id3v2` and `musicmatch` each take a function `before` that reads the file, and the
position at which the tag's footer ends. They return the kind of the block and its start, or raise
MalformedError if the start is in doubt.
"""

import struct
from collections.abc import Callable

from ..errors import MalformedError

#: `before(position, count)` returns up to `count` bytes of the file that end at `position`.
Before = Callable[[int, int], bytes]

APE_MAGIC = b"APETAGEX"
APE_FOOTER = 32
MUSICMATCH_MAGIC = b"Brava Software Inc."
MUSICMATCH_FOOTER = 48
ID3V2_HEADER = 10

MAX_APE_ITEMS = 1000
#: A header and its footer start with the same magic, version and size.
_APE_SHARED_START = 16
#: The byte and the bit that tell a header from a footer.
_APE_FLAGS_OFFSET = 23
_APE_IS_HEADER = 0x20
#: An item starts with the size of its value and its flags, and then has its key and a NUL.
_APE_ITEM_HEADER = 8
_APE_MAX_KEY = 256

_ID3V2_HAS_FOOTER = 0x10

#: The bytes that start the header and the version section.
_MUSICMATCH_SYNC = b"18273645"
_MUSICMATCH_METADATA_SIZES = (7868, 7936, 8004, 8132)
#: The size of the header, and of the version section.
_MUSICMATCH_SECTION = 256
_MUSICMATCH_OFFSET_TABLE = 20


def ape(before: Before, end: int) -> tuple[str, int]:
    """Return the kind ("apev1" or "apev2") and the start of the APE tag that ends at `end`."""
    footer = before(end, APE_FOOTER)
    version, size, count = struct.unpack_from("<III", footer, len(APE_MAGIC))
    kind = "apev1" if version < 2000 else "apev2"
    items_start = end - size  # The size includes the footer, but not the header.
    if size >= APE_FOOTER and items_start >= 0:
        if _ape_has_header(before, footer, items_start, size, count):
            return kind, items_start - APE_FOOTER
        if _ape_items_fit(before, end, size, count):
            return kind, items_start
    if count > MAX_APE_ITEMS:
        raise MalformedError(f"the APE tag says that it has more than {MAX_APE_ITEMS:,} items")
    raise MalformedError("the size of the APE tag is wrong")


def _ape_has_header(before: Before, footer: bytes, items_start: int, size: int, count: int) -> bool:
    """Tell whether a header lies ahead of the items of an APE tag, which begin at `items_start`.

    `size` and `count` are the tag's size and its number of items, as its `footer` states them.
    Writers get the footer's "has a header" flag wrong both ways, so the flag is not used.
    """
    header = before(items_start, APE_FOOTER)
    if header[:_APE_SHARED_START] != footer[:_APE_SHARED_START]:
        return False
    if header[_APE_FLAGS_OFFSET] & _APE_IS_HEADER:
        return True
    # The footer of an earlier copy of the tag starts with the same bytes.
    is_earlier_footer = _ape_items_fit(before, items_start, size, count)
    return not is_earlier_footer


def _ape_items_fit(before: Before, end: int, size: int, count: int) -> bool:
    """Tell whether `count` items fill the APE tag of this size that ends at `end`."""
    position = end - size
    items_end = end - APE_FOOTER
    if position < 0 or count > MAX_APE_ITEMS:
        return False
    for _ in range(count):
        length = min(_APE_ITEM_HEADER + _APE_MAX_KEY, items_end - position)
        if length <= _APE_ITEM_HEADER:
            return False
        item_start = before(position + length, length)
        key_end = item_start.find(b"\0", _APE_ITEM_HEADER)
        if key_end < 0:
            return False
        value_size = int.from_bytes(item_start[:4], "little")
        position += key_end + 1 + value_size
    return position == items_end


def id3v2_size(header: bytes) -> int:
    """Return the whole size of the ID3v2 tag that has this header or footer."""
    size = ID3V2_HEADER + seven_bits(header[6:10])
    version = header[3]
    if version == 4 and header[5] & _ID3V2_HAS_FOOTER:
        size += ID3V2_HEADER
    return size


def seven_bits(data: bytes) -> int:
    """Read a size as ID3v2 spells it, with the top bit of each byte unused.

    >>> seven_bits(bytes([0, 0, 2, 1]))
    257
    """
    number = 0
    for byte in data:
        number = (number << 7) | (byte & 0x7F)
    return number


def to_seven_bits(number: int) -> bytes:
    """Spell a size as ID3v2 does: in four bytes, with the top bit of each unused."""
    return bytes([(number >> shift) & 0x7F for shift in (21, 14, 7, 0)])


def appended_id3v2(before: Before, end: int) -> tuple[str, int]:
    """Return the kind and the start of the ID3v2.4 tag whose footer ends at `end`."""
    footer = before(end, ID3V2_HEADER)
    start = end - id3v2_size(footer)
    expected_header = b"ID3" + footer[3:]
    if start < 0 or _read(before, start, ID3V2_HEADER) != expected_header:
        raise MalformedError("the size of the appended ID3v2 tag is wrong")
    return "id3v2.4", start


def musicmatch(before: Before, end: int) -> tuple[str, int]:
    """Return the kind and the start of the MusicMatch tag that ends at `end`.

    The tag has an optional header, the type of its image, the image, some unused bytes, a version
    section, metadata of one of four sizes, a table of the offsets of those parts, and the footer.
    """
    table_start = end - MUSICMATCH_FOOTER - _MUSICMATCH_OFFSET_TABLE
    for metadata_size in _MUSICMATCH_METADATA_SIZES:
        version_start = table_start - metadata_size - _MUSICMATCH_SECTION
        if not _has_musicmatch_sync(before, version_start):
            continue
        start = _musicmatch_image_type_start(before, table_start, version_start)
        if start is None:
            break
        header_start = start - _MUSICMATCH_SECTION
        if _has_musicmatch_sync(before, header_start):
            return "musicmatch", header_start
        return "musicmatch", start
    raise MalformedError("the start of the MusicMatch tag cannot be found")


def _musicmatch_image_type_start(
    before: Before, table_start: int, version_start: int
) -> int | None:
    """Return where the type of the image starts, or None if the table of offsets is wrong.

    `table_start` and `version_start` are the positions in the file of that table and of the version
    section. The offsets go stale when the ID3v2 tag grows, but the differences between them still
    hold.
    """
    table = _read(before, table_start, _MUSICMATCH_OFFSET_TABLE)
    type_offset, image_offset, unused_offset, version_offset = struct.unpack_from("<4I", table)
    start: int = version_start - (version_offset - type_offset)
    # The type takes four bytes, and the image starts with four that give its size.
    image_size = unused_offset - image_offset - 4
    has_type = image_offset - type_offset == 4
    if start < 0 or not has_type or image_size < 0 or version_offset < unused_offset:
        return None
    stated_image_size = int.from_bytes(_read(before, start + 4, 4), "little")
    if stated_image_size != image_size:
        return None
    return start


def _has_musicmatch_sync(before: Before, position: int) -> bool:
    return position >= 0 and _read(before, position, len(_MUSICMATCH_SYNC)) == _MUSICMATCH_SYNC


def _read(before: Before, start: int, count: int) -> bytes:
    return before(start + count, count)
