"""Split an APEv1 or APEv2 tag into its items, and join them again.

mutagen's parser refuses a whole tag for one text that is not UTF-8, and keeps neither the order nor
the flags of the items. Its rule for keys is used here.
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple

from mutagen.apev2 import is_valid_apev2_key

from ..errors import LimitError, MalformedError
from .foreign import APE_FOOTER, APE_MAGIC, MAX_APE_ITEMS

MAX_SIZE = 16 * 1024 * 1024
_ITEM = struct.Struct("<II")
#: Where the header and the footer have the size and the number of items.
_COUNTS = slice(12, 20)
#: The types of item. A locator is the address of a file or a web page that holds the value.
_TEXT, _BINARY, _LOCATOR, _RESERVED = range(4)


class Item(NamedTuple):
    """One item, as it stands in the tag."""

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
        return self.flags >> 1 & 3

    @property
    def texts(self) -> list[bytes]:
        """Its values, which a NUL separates or ends."""
        return [] if self.is_binary else [text for text in self.value.split(b"\0") if text.strip()]


def split(data: bytes) -> tuple[Item, ...]:
    """The items of a whole tag. Raises MalformedError unless they fill it."""
    items: list[Item] = []
    at, end = len(_header(data)), len(data) - APE_FOOTER
    while data[at : min(at + _ITEM.size, end)].strip(b"\0") or data.count(0, at, end) < end - at:
        if len(items) == MAX_APE_ITEMS:
            raise LimitError(f"the APE tag has more than {MAX_APE_ITEMS:,} items")
        size, flags = _ITEM.unpack_from(data, at)
        start = data.find(b"\0", at + _ITEM.size, end) + 1
        key = data[at + _ITEM.size : start - 1].decode("latin-1")
        if not (start and start + size <= end and is_valid_apev2_key(key)):
            raise MalformedError(f"item {len(items) + 1} of the APE tag is damaged")
        items.append(Item(key, data[start : start + size], flags))
        at = start + size
    return tuple(items)


def join(items: Sequence[Item], old: bytes) -> bytes:
    """A tag of these items, with the version and the flags of the `old` one."""
    body = b"".join(
        _ITEM.pack(len(value), flags) + key.encode() + b"\0" + value for key, value, flags in items
    )
    counts = _ITEM.pack(len(body) + APE_FOOTER, len(items))
    header, footer = (
        edge and edge[: _COUNTS.start] + counts + edge[_COUNTS.stop :]
        for edge in (_header(old), old[-APE_FOOTER:])
    )
    return header + body + footer


def _header(data: bytes) -> bytes:
    return data[:APE_FOOTER] if len(data) > APE_FOOTER and data.startswith(APE_MAGIC) else b""
