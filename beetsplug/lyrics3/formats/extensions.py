"""TAG+ and EXT (ID3v1.2): fixed blocks ahead of ID3v1 that hold the next bytes of its fields."""

from collections.abc import Mapping
from typing import NamedTuple

from . import id3v1


class Layout(NamedTuple):
    """Where the fields of TAG+ or EXT lie."""

    magic: bytes
    size: int
    #: Name to offset and width.
    fields: Mapping[str, tuple[int, int]]

    def matches(self, data: bytes) -> bool:
        """Whether `data` is such a block, and not audio that starts like one."""
        return (
            len(data) == self.size
            and data.startswith(self.magic)
            and not any(
                id3v1.is_binary(text) for name, text in self.decode(data).items() if name != "speed"
            )
        )

    def decode(self, data: bytes) -> dict[str, bytes]:
        return {
            name: data[at : at + width].partition(b"\0")[0].rstrip(b" ")
            for name, (at, width) in self.fields.items()
        }

    def encode(self, values: Mapping[str, bytes], cut: id3v1.Cut) -> bytes:
        return self.magic + b"".join(
            cut(values[name], width).ljust(width, b"\0") for name, (_, width) in self.fields.items()
        )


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
    """An ID3v1 field with its continuation, or None if the field is too short to have one.

    A field that is one byte short ended in a space, which mutagen trims on every save.
    """
    first = first[:width]
    if len(first.rstrip(b" ")) < width - 1:
        return None
    return first.ljust(width) + rest
