"""Read and write the frames inside an ID3v2 tag. A frame's content is not parsed.

`id3v2` uses this module, and decides where the tag around the frames ends.
"""

import re
import struct
from collections.abc import Iterable
from typing import NamedTuple

from ..errors import LimitError
from .foreign import ID3V2_HEADER, seven_bits, to_seven_bits

MAX_FRAMES = 10_000
#: The flag of a tag whose bytes are escaped so that none of them looks like the start of audio.
UNSYNCHRONISED = 0x80
#: Two bytes that unsynchronised data cannot contain.
FALSE_SYNC = re.compile(rb"\xff[\xe0-\xff]")
# Some taggers put the names of ID3v2.2 into later versions, padded to four bytes.
NAME = re.compile(rb"[A-Z0-9]{3}[A-Z0-9 \0]")
_SHORT_NAME = re.compile(rb"[A-Z0-9]{3}")
_FRAME_HEADER = struct.Struct(">4sIH")
_FRAME_IS_UNSYNCHRONISED = 0x02


class Frame(NamedTuple):
    """A frame, in a form that does not depend on the version of its tag."""

    id: str
    #: Without unsynchronisation, but still compressed or encrypted.
    body: bytes
    #: The three flags about preserving and changing it.
    status: int = 0
    #: The bytes that name its group and its encryption, if it has any.
    group: bytes = b""
    encryption: bytes = b""
    #: The size of its content, if it is compressed.
    inflated: int | None = None

    @property
    def is_opaque(self) -> bool:
        return bool(self.encryption) or self.inflated is not None


class Form(NamedTuple):
    """How the frames of a tag are written."""

    version: int
    #: Whether their sizes have seven bits to a byte.
    is_synchsafe: bool
    #: The flags in the tag's header.
    flags: int = 0

    @property
    def name(self) -> re.Pattern[bytes]:
        return _SHORT_NAME if self.version == 2 else NAME

    @property
    def header_size(self) -> int:
        return 6 if self.version == 2 else _FRAME_HEADER.size


class Walk(NamedTuple):
    """The frames that follow each other from some place, and where they stop."""

    frames: list[Frame]
    #: Where the last frame starts, and where it ends.
    last_start: int
    stop: int
    #: Whether nothing but padding follows.
    is_clean: bool


def encode(frames: Iterable[Frame], version: int) -> bytes:
    """Write the frames as ID3v2.3 or 2.4 has them, or as 2.2 if they are from there."""
    return b"".join([_encode(frame, version) for frame in frames])


def decode(body: bytes, version: int) -> list[Frame]:
    """Reverse `encode`. Frames from a file need `id3v2.split`, which allows for faults."""
    return walk_from(body, 0, Form(version, version == 4)).frames


def walk_from(data: bytes, at: int, form: Form) -> Walk:
    """Read frames from `at` on, for as long as each has a name and fits into `data`."""
    frames: list[Frame] = []
    header_size = form.header_size
    match_name = form.name.match
    shared_flags = _shared_flags(data, form)
    last_start = at
    for _ in range(MAX_FRAMES + 1):
        body_start = at + header_size
        if body_start > len(data) or not match_name(data, at):
            is_clean = data.count(0, at) >= len(data) - at
            return Walk(frames, last_start, at, is_clean)
        name, size, flags = read_header(data, at, form)
        if body_start + size > len(data):
            return Walk(frames, last_start, at, is_clean=False)
        body = data[body_start : body_start + size]
        if flags or shared_flags:
            frames.append(_flagged(name.decode(), body, flags | shared_flags, form.version))
        elif body:
            frames.append(Frame(name.decode(), body))
        last_start = at
        at = body_start + size
    raise LimitError(f"the ID3v2 tag has more than {MAX_FRAMES:,} frames")


def read_header(data: bytes, at: int, form: Form) -> tuple[bytes, int, int]:
    """Return the name, size and flags of a frame. An impossible size is that of all `data`."""
    if form.version == 2:
        return data[at : at + 3], int.from_bytes(data[at + 3 : at + 6], "big"), 0
    name, size, flags = _FRAME_HEADER.unpack_from(data, at)
    if not form.is_synchsafe or size <= 0x7F:
        return name, size, flags
    if size & 0x80808080:
        return name, len(data), flags
    return name, seven_bits(data[at + 4 : at + 8]), flags


def _shared_flags(data: bytes, form: Form) -> int:
    """Return the flags that an ID3v2.4 tag sets for every frame, unless its bytes belie them."""
    is_flagged = form.version == 4 and form.flags & UNSYNCHRONISED
    if is_flagged and not FALSE_SYNC.search(data, ID3V2_HEADER):
        return _FRAME_IS_UNSYNCHRONISED
    return 0


def _flagged(id: str, body: bytes, flags: int, version: int) -> Frame:
    """Read a frame whose flags put further bytes ahead of its content."""
    inflated, group, encryption = None, b"", b""
    if version == 3:
        if flags & 0x80:
            inflated, body = int.from_bytes(body[:4], "big"), body[4:]
        if flags & 0x40:
            encryption, body = body[:1], body[1:]
        if flags & 0x20:
            group, body = body[:1], body[1:]
        return Frame(id, body, flags >> 13, group, encryption, inflated)
    if flags & _FRAME_IS_UNSYNCHRONISED and not FALSE_SYNC.search(body):
        body = body.replace(b"\xff\0", b"\xff")
    if flags & 0x40:
        group, body = body[:1], body[1:]
    if flags & 0x04:
        encryption, body = body[:1], body[1:]
    size = 0
    # Some taggers leave out the size of a compressed frame. zlib's data starts with an "x".
    if flags & 0x09 and not (flags & 0x08 and body[:1] == b"x"):
        size, body = seven_bits(body[:4]), body[4:]
    return Frame(id, body, flags >> 12 & 7, group, encryption, size if flags & 0x08 else None)


def _encode(frame: Frame, version: int) -> bytes:
    """Write one frame with its header. The versions order its flags and their bytes differently."""
    name, body, flags = frame.id.encode(), frame.body, 0
    if version == 2:
        return name + len(body).to_bytes(3, "big") + body
    if frame.status or frame.group or frame.is_opaque:
        is_packed, size = frame.inflated is not None, frame.inflated or 0
        if version == 3:
            bits = ((0x80, is_packed), (0x40, frame.encryption), (0x20, frame.group))
            ahead = size.to_bytes(4, "big") if is_packed else b"", frame.encryption, frame.group
        else:
            bits = ((0x09, is_packed), (0x04, frame.encryption), (0x40, frame.group))
            ahead = frame.group, frame.encryption, to_seven_bits(size) if is_packed else b""
        body, flags = b"".join([*ahead, body]), sum(bit for bit, is_set in bits if is_set)
        flags |= frame.status << (13 if version == 3 else 12)
    if version == 3 or len(body) < 0x80:
        return _FRAME_HEADER.pack(name, len(body), flags) + body
    return name + to_seven_bits(len(body)) + flags.to_bytes(2, "big") + body
