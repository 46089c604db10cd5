"""Turn an ID3v2 tag into bytes and back, without touching a file."""

from __future__ import annotations

import io
from collections.abc import Iterable
from typing import Any

from mutagen.id3 import ID3

from ..errors import LimitError
from ..formats.foreign import ID3V2_HEADER

#: The kinds of frame of which readers take the first. mutagen would sort them by size.
_ORDERED = ("USLT::", "COMM::", "SYLT:")
#: Keeps mutagen from taking the end of the tag for ID3v1.
_GUARD = bytes(256)
_MAX_SIZE = 2**28
#: A write that frees space gives it back if it would leave more padding than this.
_MOST_PADDING = 64 * 1024


def render(tags: ID3, old: bytes, padding: int, **options: Any) -> bytes:
    """The tag in the space of the `old` one if it fits, and otherwise with this much `padding`.

    The `options` are mutagen's `v2_version` and `v23_sep`. `tags` is left as it was.
    """
    version = options.get("v2_version", 4)
    before = dict(tags.items())
    keys = [key for key in before if key.startswith(_ORDERED)]
    groups = [[key for key in keys if key.startswith(kind)] for kind in _ORDERED]
    ordered = [key for group in groups if len(group) > 1 for key in group]
    try:
        body = b"".join(_frames(_holding(tags.pop(key)), options) for key in ordered)
        if version == 3:
            tags.update_to_v23()
        body += _frames(tags, options)
    finally:
        if ordered or version == 3:
            _refill(tags, before.items())
    size = ID3V2_HEADER + len(body)
    is_wasteful = len(old.rstrip(b"\0")) - size > 0 and len(old) - size > _MOST_PADDING
    size = (len(old) if size <= len(old) and not is_wasteful else size + padding) - ID3V2_HEADER
    if size >= _MAX_SIZE:
        raise LimitError("the ID3v2 tag would be larger than 256 MiB")
    seven_bits = bytes(size >> shift & 0x7F for shift in (21, 14, 7, 0))
    return b"ID3%c\0\0%s" % (version, seven_bits) + body.ljust(size, b"\0")


def parse(head: bytes) -> ID3:
    return ID3(io.BytesIO(head), load_v1=False)


def _holding(frame: Any) -> ID3:
    tags = ID3()
    tags.add(frame)
    return tags


def _frames(tags: ID3, options: dict[str, Any]) -> bytes:
    file = io.BytesIO(_GUARD)
    tags.save(file, v1=0, padding=lambda _: 0, **options)
    return file.getvalue()[ID3V2_HEADER : -len(_GUARD)]


def _refill(tags: ID3, frames: Iterable[tuple[str, Any]]) -> None:
    for key in list(tags.keys()):
        del tags[key]
    for key, frame in frames:
        tags[key] = frame
