"""Find the ID3v2 tags at the start of a file. No audio is among their bytes."""

from typing import BinaryIO, NamedTuple

from .formats import id3v2, mpeg
from .formats.foreign import ID3V2_HEADER, id3v2_size
from .tail import MAX_BLOCKS, read_at

#: How far beyond its stated end the frames of a tag are looked for.
_OVERRUN = 16 * 1024 * 1024


class Head(NamedTuple):
    """All that lies ahead of the audio."""

    data: bytes = b""
    #: The tags that those bytes are, in order. Most programs read only the first.
    tags: tuple[id3v2.Tag, ...] = ()

    @property
    def faults(self) -> list[str]:
        return [fault for tag in self.tags for fault in tag.faults]


def scan(file: BinaryIO) -> Head:
    """Raises LimitError for a tag with too many frames."""
    parts: list[bytes] = []
    tags: list[id3v2.Tag] = []
    start, header = 0, read_at(file, 0, ID3V2_HEADER)
    while len(header) == ID3V2_HEADER and header.startswith(b"ID3") and len(tags) < MAX_BLOCKS:
        size = id3v2_size(header) + mpeg.SPAN
        tag = id3v2.split(data := read_at(file, start, size))
        if len(data) == size and id3v2.may_go_on(data, tag):
            tag = id3v2.split(data := read_at(file, start, size + _OVERRUN))
        parts.append(data[: tag.size])
        tags.append(tag)
        start, header = start + tag.size, data[tag.size : tag.size + ID3V2_HEADER]
    return Head(b"".join(parts), tuple(tags))
