"""Find the ID3v2 tags at the start of a file.

The *head* is everything ahead of the audio. No audio is ever among its bytes.

A few stray bytes may lie ahead of the first tag, such as a line end that a download script added.
They belong to the head, so a write drops them and the undo store keeps them.
"""

from typing import BinaryIO, NamedTuple

from .formats import id3v2, mpeg
from .formats.foreign import APE_MAGIC, ID3V2_HEADER, id3v2_size
from .formats.lyrics3 import BEGIN
from .tail import MAX_BLOCKS, read_at

#: How many stray bytes may lie ahead of the first tag.
MAX_STRAY = 4096
#: How far beyond its stated end the frames of a tag are looked for.
_OVERRUN = 16 * 1024 * 1024
#: Bytes that start like a container or another kind of tag are not stray.
_OTHER_FORMATS = (b"RIFF", b"RF64", b"FORM", b"fLaC", b"OggS", b"TAG", APE_MAGIC, BEGIN)


class Head(NamedTuple):
    """The bytes ahead of the audio, and the ID3v2 tags that they hold."""

    data: bytes = b""
    #: The tags among those bytes, in order. Most programs read only the first.
    tags: tuple[id3v2.Tag, ...] = ()
    #: Where the first tag starts, which is the number of stray bytes.
    start: int = 0

    @property
    def faults(self) -> list[str]:
        return [fault for tag in self.tags for fault in tag.faults]

    def bytes_of_tags(self) -> list[bytes]:
        """Return the bytes of each tag."""
        parts = []
        position = self.start
        for tag in self.tags:
            parts.append(self.data[position : position + tag.size])
            position += tag.size
        return parts


def scan(file: BinaryIO) -> Head:
    """Return the head of an open file. It is empty if no ID3v2 tag lies at or near its start.

    Raises LimitError for a tag with too many frames.
    """
    header = read_at(file, 0, ID3V2_HEADER)
    if header.startswith(b"ID3"):
        return _read_tags(file, b"", header)
    stray = _stray_bytes(file)
    if not stray:
        return Head()
    head = _read_tags(file, stray, read_at(file, len(stray), ID3V2_HEADER))
    if not head.tags:
        return Head()
    first_tag, *later_tags = head.tags
    if first_tag.faults and not first_tag.frames:
        return Head()  # The letters "ID3" were there by chance.
    if len(stray) == 1:
        fault = "1 stray byte lies ahead of it"
    else:
        fault = f"{len(stray):,} stray bytes lie ahead of it"
    return head._replace(tags=(first_tag.with_fault(fault), *later_tags))


def _stray_bytes(file: BinaryIO) -> bytes:
    """Return the bytes ahead of an ID3v2 tag that lies near the start of the file.

    The result is empty if there is no such tag, or if the bytes could be audio or another format.
    """
    data = read_at(file, 0, MAX_STRAY + len(b"ID3\3\0"))
    tag_start = id3v2.TAG_START.search(data)
    if not tag_start or data.startswith(_OTHER_FORMATS):
        return b""
    stray = data[: tag_start.start()]
    if mpeg.has_header(stray):
        return b""
    return stray


def _read_tags(file: BinaryIO, stray: bytes, header: bytes) -> Head:
    """Return a `Head` of the `stray` bytes and the ID3v2 tags that follow them back to back.

    `header` is the ten bytes after the stray bytes, where the first tag should start. At most
    `MAX_BLOCKS` tags are read.
    """
    parts = []
    tags: list[id3v2.Tag] = []
    start = len(stray)
    while len(header) == ID3V2_HEADER and header.startswith(b"ID3") and len(tags) < MAX_BLOCKS:
        tag, data = _read_tag(file, start, header)
        parts.append(data[: tag.size])
        tags.append(tag)
        start += tag.size
        header = data[tag.size : tag.size + ID3V2_HEADER]
    return Head(stray + b"".join(parts), tuple(tags), len(stray))


def _read_tag(file: BinaryIO, start: int, header: bytes) -> tuple[id3v2.Tag, bytes]:
    """Return the tag at the offset `start`, and all bytes that were read from there on.

    `header` is the tag's first ten bytes. The size that it states may be wrong, so enough is read
    beyond that size to see whether audio follows. If the frames seem to go on, the tag is read
    again with `_OVERRUN` more bytes.
    """
    size = id3v2_size(header) + mpeg.SPAN
    data = read_at(file, start, size)
    tag = id3v2.split(data)
    if len(data) == size and id3v2.may_go_on(data, tag):
        data = read_at(file, start, size + _OVERRUN)
        tag = id3v2.split(data)
    return tag, data
