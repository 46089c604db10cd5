"""Split an APEv1 or APEv2 tag into its items, and join them again.

A tag has an optional header, its items, and a footer. Each item has the size of its value, its
flags, a key that ends with a NUL, and the value.

mutagen's parser refuses a whole tag for one text that is not UTF-8, and keeps neither the order nor
the flags of the items. Only its rule for keys is used here.
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from mutagen.apev2 import is_valid_apev2_key

from ..errors import LimitError, MalformedError
from .foreign import APE_FOOTER, APE_MAGIC, MAX_APE_ITEMS

MAX_SIZE = 16 * 1024 * 1024
#: The size of an item's value, and the item's flags.
_ITEM_HEADER = struct.Struct("<II")
#: The size of the tag and its number of items, as the header and the footer state them.
_TOTALS = struct.Struct("<II")
_TOTALS_OFFSET = 12
#: The types of item. A locator is the address of a file or a web page that holds the value.
_TEXT, _BINARY, _LOCATOR, _RESERVED = range(4)


class Item(NamedTuple):
    """One item of an APE tag: its key, its undecoded value, and the flags that give its type."""

    key: str
    value: bytes
    flags: int = 0

    @property
    def is_binary(self) -> bool:
        return self._type in (_BINARY, _RESERVED)

    @property
    def is_locator(self) -> bool:
        return self._type == _LOCATOR

    @property
    def _type(self) -> int:
        return (self.flags >> 1) & 0b11

    @property
    def texts(self) -> list[bytes]:
        r"""List the item's texts, which a NUL separates or ends. A binary item has none.

        >>> Item("Genre", b"Folk\0Rock\0").texts
        [b'Folk', b'Rock']
        """
        if self.is_binary:
            return []
        return [text for text in self.value.split(b"\0") if text.strip()]


def split(data: bytes) -> tuple[Item, ...]:
    """Return the items of a whole tag.

    Raises MalformedError unless the items, and any NULs after them, fill the tag. Raises LimitError
    if there are too many items.
    """
    items: list[Item] = []
    position = len(_header(data))
    end = len(data) - APE_FOOTER
    while not _is_padding(data, position, end):
        if len(items) == MAX_APE_ITEMS:
            raise LimitError(f"the APE tag has more than {MAX_APE_ITEMS:,} items")
        size, flags = _ITEM_HEADER.unpack_from(data, position)
        key_start = position + _ITEM_HEADER.size
        key_end = data.find(b"\0", key_start, end)
        key = data[key_start:key_end].decode("latin-1")
        value_start = key_end + 1
        value_end = value_start + size
        if key_end < 0 or value_end > end or not is_valid_apev2_key(key):
            raise MalformedError(f"item {len(items) + 1} of the APE tag is damaged")
        items.append(Item(key, data[value_start:value_end], flags))
        position = value_end
    return tuple(items)


def join(items: Sequence[Item], old: bytes) -> bytes:
    """Return a tag of these items, with the version and the flags of the `old` tag.

    >>> empty_tag = b"APETAGEX" + bytes(24)
    >>> split(join([Item("Title", b"Song")], empty_tag))
    (Item(key='Title', value=b'Song', flags=0),)
    """
    body = b"".join(map(_item_bytes, items))
    totals = _TOTALS.pack(len(body) + APE_FOOTER, len(items))
    header = _with_totals(_header(old), totals)
    footer = _with_totals(old[-APE_FOOTER:], totals)
    return header + body + footer


def _header(data: bytes) -> bytes:
    """Return the header of a tag, which is as long as the footer, or no bytes if it has none."""
    if len(data) > APE_FOOTER and data.startswith(APE_MAGIC):
        return data[:APE_FOOTER]
    return b""


def _is_padding(data: bytes, start: int, end: int) -> bool:
    """Tell whether there is nothing but NULs from `start` to `end`."""
    # Looking at the first bytes first avoids a pass over the rest of the tag for every item.
    first_bytes = data[start : min(start + _ITEM_HEADER.size, end)]
    if any(first_bytes):
        return False
    return data.count(0, start, end) >= end - start


def _item_bytes(item: Item) -> bytes:
    key, value, flags = item
    return _ITEM_HEADER.pack(len(value), flags) + key.encode() + b"\0" + value


def _with_totals(header_or_footer: bytes, totals: bytes) -> bytes:
    """Return a header or a footer with `totals`, the tag's packed size and number of items.

    A missing header, given as no bytes, stays missing.
    """
    if not header_or_footer:
        return b""
    totals_end = _TOTALS_OFFSET + _TOTALS.size
    return header_or_footer[:_TOTALS_OFFSET] + totals + header_or_footer[totals_end:]
