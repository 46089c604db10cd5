"""Read and write TAG+ and EXT (ID3v1.2).

Each is a block of a fixed size that lies ahead of ID3v1, and holds the next bytes of the fields
that are too long for ID3v1.
"""

from collections.abc import Mapping
from typing import NamedTuple

from . import id3v1


class Layout(NamedTuple):
    """Where the fields of TAG+ or EXT lie."""

    magic: bytes
    size: int
    #: The offset and the width of each field, by its name.
    fields: Mapping[str, tuple[int, int]]

    def matches(self, data: bytes) -> bool:
        """Tell whether `data` is a block of this layout, and not audio that starts like one."""
        if len(data) != self.size or not data.startswith(self.magic):
            return False
        texts = self.decode(data)
        texts.pop("speed", None)  # The speed is a binary number.
        return not any(map(id3v1.is_binary, texts.values()))

    def decode(self, data: bytes) -> dict[str, bytes]:
        """Return the fields of a block, without the NULs or spaces that pad them."""
        values = {}
        for name, (offset, width) in self.fields.items():
            value, _, _ = data[offset : offset + width].partition(b"\0")
            values[name] = value.rstrip(b" ")
        return values

    def encode(self, values: Mapping[str, bytes], cut: id3v1.Cut) -> bytes:
        """Return a block of these values, each shortened by `cut` to fit its field."""
        parts = [self.magic]
        for name, (_, width) in self.fields.items():
            parts.append(cut(values[name], width).ljust(width, b"\0"))
        return b"".join(parts)


LAYOUTS = {
    "tag+": Layout(
        b"TAG+",
        227,
        {
            "title": (4, 60),
            "artist": (64, 60),
            "album": (124, 60),
            "speed": (184, 1),
            "genre": (185, 30),
            "start": (215, 6),
            "end": (221, 6),
        },
    ),
    "ext": Layout(
        b"EXT",
        128,
        {
            "title": (3, 30),
            "artist": (33, 30),
            "album": (63, 30),
            "comment": (93, 15),
            "genre": (108, 20),
        },
    ),
}
#: The fields that continue their namesakes in ID3v1.
CONTINUED = ("title", "artist", "album", "comment")


def join(first: bytes, width: int, rest: bytes) -> bytes | None:
    """Return an ID3v1 field joined to its continuation, or None if it is too short to have one.

    `first` is the field's text in ID3v1, `width` is the size of the field there, and `rest` is the
    text in TAG+ or EXT. A field that is one byte short ended in a space, which mutagen trims on
    every save, so the space is put back.

    >>> join(b"A Long", 7, b"Title")
    b'A Long Title'
    >>> join(b"Short", 7, b"Title") is None
    True
    """
    first = first[:width]
    if len(first.rstrip(b" ")) < width - 1:
        return None
    return first.ljust(width) + rest
