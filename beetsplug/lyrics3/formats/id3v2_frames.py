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

# The flags of a frame in ID3v2.3. The status flags are the top three bits.
_V3_STATUS_SHIFT = 13
_V3_COMPRESSED = 0x80
_V3_ENCRYPTED = 0x40
_V3_GROUPED = 0x20
# The flags of a frame in ID3v2.4.
_V4_STATUS_SHIFT = 12
_V4_GROUPED = 0x40
_V4_COMPRESSED = 0x08
_V4_ENCRYPTED = 0x04
_V4_UNSYNCHRONISED = 0x02
_V4_HAS_SIZE = 0x01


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
        """Tell whether the body is encrypted or compressed, and so cannot be read as it stands."""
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
        """Return the pattern that the name of a frame matches in this version."""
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
    """Return the frames' bytes, with their headers, for a tag of `version` 2, 3 or 4.

    The frames' names are not converted, so they must already suit that version.
    """
    return b"".join([_encode(frame, version) for frame in frames])


def decode(body: bytes, version: int) -> list[Frame]:
    """Return the frames in `body`, which `encode` has made for this `version`.

    Frames from a file need `id3v2.split`, which allows for faults.
    """
    return walk_from(body, 0, Form(version, is_synchsafe=version == 4)).frames


def walk_from(data: bytes, at: int, form: Form) -> Walk:
    """Read frames from `at` on, for as long as each has a name and fits into `data`.

    Empty frames without flags are left out. Raises LimitError if there are more than `MAX_FRAMES`
    frames.
    """
    frames: list[Frame] = []
    header_size = form.header_size
    match_name = form.name.match
    shared_flags = _shared_flags(data, form)
    read_flagged = _read_flagged_v3 if form.version == 3 else _read_flagged_v4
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
            frames.append(read_flagged(name.decode(), body, flags | shared_flags))
        elif body:
            frames.append(Frame(name.decode(), body))
        last_start = at
        at = body_start + size
    raise LimitError(f"the ID3v2 tag has more than {MAX_FRAMES:,} frames")


def read_header(data: bytes, at: int, form: Form) -> tuple[bytes, int, int]:
    """Return the name, the size of the body, and the flags of the frame that starts at `at`.

    A size that is not valid in this `form` is returned as `len(data)`, so that the frame cannot
    fit.
    """
    if form.version == 2:
        return data[at : at + 3], int.from_bytes(data[at + 3 : at + 6], "big"), 0
    name, size, flags = _FRAME_HEADER.unpack_from(data, at)
    if not form.is_synchsafe or size <= 0x7F:
        return name, size, flags
    if size & 0x80808080:
        return name, len(data), flags
    return name, seven_bits(data[at + 4 : at + 8]), flags


def _shared_flags(data: bytes, form: Form) -> int:
    """Return the flag for unsynchronisation if it applies to every frame of the tag, or else 0.

    An ID3v2.4 header can say that it does, and is believed unless `data` has bytes that
    unsynchronised data cannot contain.
    """
    is_flagged = form.version == 4 and form.flags & UNSYNCHRONISED
    if is_flagged and not FALSE_SYNC.search(data, ID3V2_HEADER):
        return _V4_UNSYNCHRONISED
    return 0


def _read_flagged_v3(name: str, body: bytes, flags: int) -> Frame:
    """Read an ID3v2.3 frame whose flags may put further bytes ahead of its content."""
    inflated = None
    encryption = b""
    group = b""
    if flags & _V3_COMPRESSED:
        inflated = int.from_bytes(body[:4], "big")
        body = body[4:]
    if flags & _V3_ENCRYPTED:
        encryption, body = body[:1], body[1:]
    if flags & _V3_GROUPED:
        group, body = body[:1], body[1:]
    status = flags >> _V3_STATUS_SHIFT
    return Frame(name, body, status, group, encryption, inflated)


def _read_flagged_v4(name: str, body: bytes, flags: int) -> Frame:
    """Read an ID3v2.4 frame whose flags may put further bytes ahead of its content."""
    group = b""
    encryption = b""
    size = 0
    if flags & _V4_UNSYNCHRONISED and not FALSE_SYNC.search(body):
        body = body.replace(b"\xff\0", b"\xff")
    if flags & _V4_GROUPED:
        group, body = body[:1], body[1:]
    if flags & _V4_ENCRYPTED:
        encryption, body = body[:1], body[1:]
    is_compressed = bool(flags & _V4_COMPRESSED)
    has_size = bool(flags & _V4_HAS_SIZE)
    if is_compressed:
        # Some taggers leave out the size of a compressed frame. zlib's data starts with an "x".
        has_size = not body.startswith(b"x")
    if has_size:
        size = seven_bits(body[:4])
        body = body[4:]
    inflated = size if is_compressed else None
    status = (flags >> _V4_STATUS_SHIFT) & 0b111
    return Frame(name, body, status, group, encryption, inflated)


def _encode(frame: Frame, version: int) -> bytes:
    """Write one frame with its header."""
    name = frame.id.encode()
    if version == 2:
        return name + len(frame.body).to_bytes(3, "big") + frame.body
    if version == 3:
        flags, body = _flags_and_body_v3(frame)
    else:
        flags, body = _flags_and_body_v4(frame)
    # A size below 0x80 is the same whether its bytes have seven bits or eight.
    if version == 3 or len(body) < 0x80:
        return _FRAME_HEADER.pack(name, len(body), flags) + body
    return name + to_seven_bits(len(body)) + flags.to_bytes(2, "big") + body


def _flags_and_body_v3(frame: Frame) -> tuple[int, bytes]:
    """Return a frame's flags in ID3v2.3, and its body with the bytes that those flags announce."""
    flags = frame.status << _V3_STATUS_SHIFT
    size = b""
    if frame.inflated is not None:
        flags |= _V3_COMPRESSED
        size = frame.inflated.to_bytes(4, "big")
    if frame.encryption:
        flags |= _V3_ENCRYPTED
    if frame.group:
        flags |= _V3_GROUPED
    return flags, size + frame.encryption + frame.group + frame.body


def _flags_and_body_v4(frame: Frame) -> tuple[int, bytes]:
    """Return a frame's flags in ID3v2.4, and its body with the bytes that those flags announce."""
    flags = frame.status << _V4_STATUS_SHIFT
    size = b""
    if frame.group:
        flags |= _V4_GROUPED
    if frame.encryption:
        flags |= _V4_ENCRYPTED
    if frame.inflated is not None:
        flags |= _V4_COMPRESSED | _V4_HAS_SIZE
        size = to_seven_bits(frame.inflated)
    return flags, frame.group + frame.encryption + size + frame.body
