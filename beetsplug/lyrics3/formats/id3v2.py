"""Split an ID3v2.2, 2.3 or 2.4 tag into its frames, and join frames into a tag.

A frame's content is not parsed. Every byte of a tag is accounted for: as a frame, as padding, or
as `unread`. Wrong flags and sizes are read leniently and named in `faults`, and bytes that may be
audio are never counted into the tag. Joining is strict.
"""

import re
import struct
from collections.abc import Iterable
from itertools import islice, product
from typing import NamedTuple

from ..errors import LimitError
from . import mpeg
from .foreign import ID3V2_HEADER as HEADER
from .foreign import id3v2_size, seven_bits

MAX_FRAMES = 10_000
MAX_SIZE = 2**28
VERSIONS = (2, 3, 4)
UNSYNCHRONISED, _EXTENDED, _FOOTER = 0x80, 0x40, 0x10
_KNOWN_FLAGS = {2: 0xC0, 3: 0xE0, 4: 0xF0}
# Some taggers put the names of ID3v2.2 into later versions, padded to four bytes.
_NAME = re.compile(rb"[A-Z][A-Z0-9]{2}[A-Z0-9 \0]")
_SHORT_NAME = re.compile(rb"[A-Z][A-Z0-9]{2}")
_NOT_ZERO, _FALSE_SYNC = re.compile(rb"[^\0]"), re.compile(rb"\xff[\xe0-\xff]")
_NEEDS_ZERO = re.compile(rb"\xff(?=[\0\xe0-\xff]|\Z)")
_FRAME_HEADER = struct.Struct(">4sIH")
#: How often the next frame is looked for after one that cannot be read.
_MOST_TRIES = 32
_LONGEST_EXTENSION = 64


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


class Tag(NamedTuple):
    """One ID3v2 tag."""

    version: int
    #: Where it really ends.
    size: int
    frames: tuple[Frame, ...] = ()
    faults: tuple[str, ...] = ()
    #: How many of its bytes are neither frames nor padding.
    unread: int = 0
    #: Whether it has no fault, no flag and no flagged frame, so that any parser finds these frames.
    is_plain: bool = True


class _Form(NamedTuple):
    """How the frames of a tag are written."""

    version: int
    #: Whether their sizes have seven bits to a byte.
    is_synchsafe: bool
    #: Those of the tag's header.
    flags: int = 0

    @property
    def name(self) -> re.Pattern[bytes]:
        return _SHORT_NAME if self.version == 2 else _NAME

    @property
    def header(self) -> int:
        return 6 if self.version == 2 else HEADER


class _Walk(NamedTuple):
    """The frames that follow each other from some place, and where they stop."""

    frames: list[Frame]
    stop: int
    #: Whether nothing but padding follows.
    is_clean: bool


def split(data: bytes) -> Tag:
    """The tag at the start of `data`, which should go on for `mpeg.SPAN` bytes after it.

    Raises LimitError if it has more than MAX_FRAMES.
    """
    version, flags, stated = data[3], data[5], HEADER + seven_bits(data[6:HEADER])
    if version not in VERSIONS:
        return Tag(version, min(stated, len(data)))
    faults = []
    if flags & ~_KNOWN_FLAGS[version] or max(data[6:HEADER]) > 0x7F:
        faults.append("its header has impossible bits")
    end = min(stated, len(data))
    start = HEADER + _extended_header(data, version) if flags & _EXTENDED else HEADER
    if flags & _EXTENDED and start == HEADER:
        faults.append("it is flagged as having an extended header, and has none")
    body, walk, form = _best_walk(data[:end], start, version, flags, faults)

    unread, size = 0, end
    if len(body) == end and (longer := _beyond_the_end(data, walk, end, form)):
        walk, size = longer, longer.stop
        faults.append("its size is understated")
    elif not walk.is_clean:
        # Unsynchronisation never shortens the padding or the audio, so places count from the end.
        rest = _skip_zeros(body, walk.stop) + end - len(body)
        walk, size, unread = _after_damage(data, body, walk, rest, form)
        faults.append("its size is overstated" if size < end else "it cannot be read to its end")
    elif stated > end:
        faults.append("its size is overstated")
    elif not mpeg.starts_at(data, end) and (audio := mpeg.start_of_run_across(data, end)):
        if HEADER <= audio < end:  # The size of its last frame is overstated too.
            tag = split(data[:6] + _to_seven_bits(audio - HEADER) + data[HEADER:])
            return tag._replace(faults=("its size is overstated",), is_plain=False)
    if version == 4 and flags & _FOOTER and size == stated:
        if data.startswith(b"3DI", size):
            size = id3v2_size(data[:HEADER])
        else:
            faults.append("it is flagged as having a footer, and has none")
    is_plain = not (faults or flags or any(frame.group for frame in walk.frames))
    return Tag(version, size, tuple(walk.frames), tuple(faults), unread, is_plain)


def may_go_on(data: bytes, tag: Tag) -> bool:
    """Whether the tag's size may be understated, so that `split` needs more `data`."""
    is_doubtful = tag.unread or tag.faults or _NAME.match(data, tag.size)
    return bool(is_doubtful) and not data.startswith(b"ID3", tag.size)


def encode(frames: Iterable[Frame], version: int) -> bytes:
    """The frames as ID3v2.3 or 2.4 has them, or as 2.2 if they are from there."""
    return b"".join([_encode(frame, version) for frame in frames])


def decode(body: bytes, version: int) -> list[Frame]:
    """The reverse of `encode`. Frames from a file need `split`, which allows for faults."""
    return _walk(body, 0, _Form(version, version == 4)).frames


def join(body: bytes, version: int, size: int = 0) -> bytes:
    """A tag around the encoded frames, padded to `size`."""
    size = max(size - HEADER, len(body))
    if size >= MAX_SIZE:
        raise LimitError("the ID3v2 tag would be larger than 256 MiB")
    return b"ID3%c\0\0%s" % (version, _to_seven_bits(size)) + body.ljust(size, b"\0")


def unsynchronise(data: bytes) -> bytes:
    return _NEEDS_ZERO.sub(b"\xff\0", data)


def _best_walk(
    tag: bytes, start: int, version: int, flags: int, faults: list[str]
) -> tuple[bytes, _Walk, _Form]:
    """Read the frames as the flags and the version say, or else in the way that gets furthest.

    Gives the bytes that were read, the walk, and the form that it took the frames to have.
    """
    bodies = [tag]
    if flags & UNSYNCHRONISED and version < 4 and b"\xff\0" in tag:
        bodies.insert(0, tag[:HEADER] + tag[HEADER:].replace(b"\xff\0", b"\xff"))
    if flags & UNSYNCHRONISED and _FALSE_SYNC.search(tag, HEADER):
        bodies.reverse()
    tries, sizes = [], (False,) if version == 2 else (version == 4, version != 4)
    for body, is_synchsafe in product(bodies, sizes):
        form = _Form(version, is_synchsafe, flags)
        tries.append((body, walk := _walk(body, start, form), form))
        if walk.is_clean:
            break
    body, walk, form = max(tries, key=lambda one: (one[1].is_clean, len(one[1].frames)))
    if len(bodies) > 1 and body is tag:
        faults.append("it is flagged as unsynchronised, and is not")
    if form.is_synchsafe != (version == 4):
        faults.append("the sizes of its frames are written as in another version")
    return body, walk, form


def _walk(data: bytes, at: int, form: _Form) -> _Walk:
    """Read frames from `at` on, for as long as each has a name and fits into `data`."""
    frames: list[Frame] = []
    version, is_synchsafe, flags = form
    header, is_name, end = form.header, form.name.match, len(data)
    # In ID3v2.4 the tag's flag stands for that of each frame, unless the bytes belie it.
    is_shared = version == 4 and flags & UNSYNCHRONISED and not _FALSE_SYNC.search(data, HEADER)
    shared = 0x02 if is_shared else 0
    for _ in range(MAX_FRAMES + 1):
        if at + header > end or not is_name(data, at):
            return _Walk(frames, at, data.count(0, at) >= end - at)
        if version == 2:
            name, size, own = data[at : at + 3], int.from_bytes(data[at + 3 : at + 6], "big"), 0
        else:
            name, size, own = _FRAME_HEADER.unpack_from(data, at)
            if is_synchsafe and size > 0x7F:
                size = end if size & 0x80808080 else seven_bits(data[at + 4 : at + 8])
        if at + header + size > end:
            return _Walk(frames, at, False)
        body, at = data[at + header : at + header + size], at + header + size
        if own or shared:
            frames.append(_flagged(name.decode(), body, own | shared, version))
        elif body:
            frames.append(Frame(name.decode(), body))
    raise LimitError(f"the ID3v2 tag has more than {MAX_FRAMES:,} frames")


def _flagged(id: str, body: bytes, flags: int, version: int) -> Frame:
    """A frame whose flags put further bytes ahead of its content."""
    inflated, group, encryption = None, b"", b""
    if version == 3:
        if flags & 0x80:
            inflated, body = int.from_bytes(body[:4], "big"), body[4:]
        if flags & 0x40:
            encryption, body = body[:1], body[1:]
        if flags & 0x20:
            group, body = body[:1], body[1:]
        return Frame(id, body, flags >> 13, group, encryption, inflated)
    if flags & 0x02 and not _FALSE_SYNC.search(body):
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


def _beyond_the_end(data: bytes, walk: _Walk, end: int, form: _Form) -> _Walk | None:
    """The walk with the frames that go on after the stated `end`, if audio follows those."""
    if (
        walk.stop > end
        or data.startswith((b"\0", b"\xff"), walk.stop)
        or data.startswith(b"ID3", end)
    ):
        return None
    more = _walk(data, walk.stop, form)
    stop = _skip_zeros(data, more.stop)
    is_audio = mpeg.starts_within(data, end, more.stop - 1)  # The size of a frame may be wrong.
    if more.stop > end and mpeg.starts_at(data, stop) and not is_audio:
        return _Walk(walk.frames + more.frames, stop, True)
    return None


def _after_damage(
    data: bytes, body: bytes, walk: _Walk, rest: int, form: _Form
) -> tuple[_Walk, int, int]:
    """Account for the bytes from `rest` on, which are neither frames nor padding.

    Gives the walk with any further frames, the size of the tag, and the number of unread bytes.
    """
    end = min(HEADER + seven_bits(data[6:HEADER]), len(data))
    after = _skip_zeros(data, end)
    ends_well = (
        after == len(data)
        or data.startswith((b"ID3", b"3DI"), after)
        or mpeg.starts_at(data, after)
    )
    if data.startswith(b"ID3", rest) or mpeg.starts_within(data, rest, end):
        return walk, rest, 0
    # What lies behind padding is left over from an older tag, and is not read.
    if body[walk.stop : walk.stop + HEADER].strip(b"\0"):
        for found in islice(form.name.finditer(body, walk.stop + 1), _MOST_TRIES):
            more = _walk(body, found.start(), form)
            if more.frames and more.is_clean:
                whole = more._replace(frames=walk.frames + more.frames)
                return whole, end, found.start() - walk.stop
        name, size = form.name.match(body, walk.stop), len(body[walk.stop :].rstrip(b"\0"))
        if name and size > HEADER:
            # The size of the last frame is too large. Other parsers take what there is of it.
            frame = Frame(name[0].decode(), body[walk.stop + form.header : walk.stop + size + 2])
            return _Walk([*walk.frames, frame], end, True), end, 0
    if not ends_well and body[-1:] != b"\0":
        return walk, rest, 0  # It may be the middle of a frame of audio.
    return walk, end, len(data[rest:end].rstrip(b"\0"))


def _extended_header(data: bytes, version: int) -> int:
    """The size of the extended header; 0 if something else stands in its place."""
    start = data[HEADER : HEADER + 4]
    if version == 2 or _NAME.match(start):
        return 0
    size = seven_bits(start) if version == 4 else int.from_bytes(start, "big") + 4
    return size if size <= _LONGEST_EXTENSION else 0


def _encode(frame: Frame, version: int) -> bytes:
    """One frame with its header. The versions order its flags and their bytes differently."""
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
            ahead = frame.group, frame.encryption, _to_seven_bits(size) if is_packed else b""
        body, flags = b"".join([*ahead, body]), sum(bit for bit, is_set in bits if is_set)
        flags |= frame.status << (13 if version == 3 else 12)
    if version == 3 or len(body) < 0x80:
        return _FRAME_HEADER.pack(name, len(body), flags) + body
    return name + _to_seven_bits(len(body)) + flags.to_bytes(2, "big") + body


def _skip_zeros(data: bytes, at: int) -> int:
    found = _NOT_ZERO.search(data, at)
    return found.start() if found else len(data)


def _to_seven_bits(number: int) -> bytes:
    return bytes([number >> shift & 0x7F for shift in (21, 14, 7, 0)])
