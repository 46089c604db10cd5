"""Split an ID3v2.2, 2.3 or 2.4 tag into its frames, and join frames into a tag.

Every byte of a tag is accounted for: as a frame, as padding, or as `unread`. Wrong flags and sizes
are read leniently and named in `faults`. Joining is strict.

A write replaces the bytes up to the end of the tag, so that end must lie neither in the audio nor
in a frame. Pictures and UTF-16 text contain bytes that look like audio, and so the frames' own
sizes count for more than such bytes do. `split` tries these explanations in order:

1. The frames go on beyond the stated size, which is a plain integer or is simply too small.
2. The frames and the padding fill the stated size. Only a stream of audio that runs out of the last
   frame and across that end overrules it.
3. The tag is damaged. If the damage is a frame that may go on beyond the stated size, and nothing
   shows which of the two sizes is right, the tag's end is not known.
"""

import re
from itertools import islice
from typing import NamedTuple

from ..errors import LimitError
from . import mpeg
from .foreign import ID3V2_HEADER as HEADER
from .foreign import seven_bits, to_seven_bits
from .id3v2_frames import (
    FALSE_SYNC,
    MAX_FRAMES,
    NAME,
    UNSYNCHRONISED,
    Form,
    Frame,
    Walk,
    decode,
    encode,
    read_header,
    walk_from,
)

__all__ = [
    "MAX_FRAMES",
    "MAX_SIZE",
    "TAG_START",
    "UNSYNCHRONISED",
    "VERSIONS",
    "Frame",
    "Tag",
    "decode",
    "encode",
    "join",
    "may_go_on",
    "split",
    "unsynchronise",
]

MAX_SIZE = 2**28
VERSIONS = (2, 3, 4)
#: The start of a tag in one of those versions.
TAG_START = re.compile(rb"ID3[\2-\4]\0")
_TAG_OR_FOOTER = re.compile(rb"ID3[\2-\4]\0|3DI\x04\0")
#: The header's flags for an extended header and for a footer.
_EXTENDED = 0x40
_FOOTER = 0x10
_KNOWN_FLAGS = {2: 0xC0, 3: 0xE0, 4: 0xF0}
_NOT_ZERO = re.compile(rb"[^\0]")
_NEEDS_ZERO = re.compile(rb"\xff(?=[\0\xe0-\xff]|\Z)")
#: What a frame is recognised by among damaged bytes, where digits are more likely to be text.
_LIKELY_NAME = re.compile(rb"[A-Z][A-Z0-9]{2}")
#: How often the next frame is looked for after one that cannot be read.
_MOST_TRIES = 32
_LONGEST_EXTENSION = 64
_OVERSTATED = "it is smaller than its header says"
_UNREADABLE = "it cannot be read to its end"


class Tag(NamedTuple):
    """The frames of one ID3v2 tag, with its real size and a phrase for each fault found in it."""

    version: int
    #: Where it really ends, or as far as it certainly goes if its end is not known.
    size: int
    frames: tuple[Frame, ...] = ()
    faults: tuple[str, ...] = ()
    #: How many of its bytes are neither frames nor padding.
    unread: int = 0
    #: Whether it has no fault, no flag and no flagged frame, so that any parser finds these frames.
    is_plain: bool = True
    #: False if replacing the tag might cut a frame in two.
    is_end_known: bool = True

    def with_fault(self, fault: str) -> "Tag":
        """Return the tag with `fault` among its faults, and so no longer plain."""
        if fault in self.faults:
            return self
        return self._replace(faults=(*self.faults, fault), is_plain=False)


class _Reading(NamedTuple):
    """The result of one attempt to read a tag's frames, with one assumption about their form."""

    #: The bytes of the tag, with any unsynchronisation undone.
    body: bytes
    #: How many bytes the tag has in the file.
    size: int
    form: Form
    walk: Walk
    faults: tuple[str, ...]

    @property
    def stop(self) -> int:
        """Return where the frames stop in the file. Padding and audio are never unsynchronised."""
        return self.walk.stop + self.size - len(self.body)

    def as_tag(self, size: int, *more_frames: Frame, unread: int = 0) -> Tag:
        """Return a `Tag` of `size` bytes, with this reading's frames and then `more_frames`.

        `unread` is the number of bytes that are neither frames nor padding.
        """
        frames = (*self.walk.frames, *more_frames)
        is_plain = not (self.faults or self.form.flags or any(frame.group for frame in frames))
        return Tag(self.form.version, size, frames, self.faults, unread, is_plain)


def split(data: bytes) -> Tag:
    """Read the tag at the start of `data`, which should go on for `mpeg.SPAN` bytes after it.

    A tag of an unknown version is returned without frames. Raises LimitError if the tag has more
    than `MAX_FRAMES` frames.
    """
    version = data[3]
    flags = data[5]
    stated_end = HEADER + seven_bits(data[6:HEADER])
    if version not in VERSIONS:
        return Tag(version, min(stated_end, len(data)))
    tag = _find_frames(data, stated_end)
    if flags & ~_KNOWN_FLAGS[version] or _has_top_bit(data):
        tag = tag.with_fault("its header has invalid flags or an invalid size")
    if flags & _EXTENDED and _first_frame_start(data) == HEADER:
        tag = tag.with_fault("it claims an extended header, but has none")
    if version == 4 and flags & _FOOTER:
        if data.startswith(b"3DI", tag.size):
            tag = tag._replace(size=tag.size + HEADER)
        elif tag.size == stated_end:
            tag = tag.with_fault("it claims a footer, but has none")
    return tag


def may_go_on(data: bytes, tag: Tag) -> bool:
    """Tell whether the tag may be larger than it says, so that `split` needs more of the file.

    `tag` is what `split` returned for `data`.
    """
    is_doubtful = tag.unread or tag.faults or NAME.match(data, tag.size)
    return bool(is_doubtful) and not TAG_START.match(data, tag.size)


def join(body: bytes, version: int, size: int = 0) -> bytes:
    """Return a whole tag around the encoded frames in `body`, padded to at least `size` bytes.

    `size` includes the header, and `version` is 2, 3 or 4. Raises LimitError if the tag would be
    too large for ID3v2.
    """
    size = max(size - HEADER, len(body))
    if size >= MAX_SIZE:
        raise LimitError("the ID3v2 tag would be larger than 256 MiB")
    header = b"ID3%c\0\0%s" % (version, to_seven_bits(size))
    padding = bytes(size - len(body))
    return b"".join([header, body, padding])


def unsynchronise(data: bytes) -> bytes:
    """Insert a NUL after each byte 0xFF that could be taken for the start of audio.

    A 0xFF that is the last byte, or that a NUL already follows, gets one too.
    """
    return _NEEDS_ZERO.sub(b"\xff\0", data)


def _find_frames(data: bytes, stated_end: int) -> Tag:
    """Find the frames and the real end of the tag, in the order that this module describes.

    `data` starts with the tag, and `stated_end` is where the tag is said to end.
    """
    reading = _best_reading(data, stated_end)
    is_sound = reading.walk.is_clean and not reading.faults and not _has_top_bit(data)
    may_be_longer = not is_sound or NAME.match(data, reading.stop)
    if may_be_longer and not _TAG_OR_FOOTER.match(data, stated_end):
        longer_tag = _with_integer_size(data, stated_end) or _with_further_frames(data, stated_end)
        if longer_tag:
            return longer_tag
    audio_start = _audio_in_last_frame(data, reading)
    if audio_start is not None:
        return _find_frames(data, audio_start).with_fault(_OVERSTATED)
    if not reading.walk.is_clean:
        return _damaged(data, reading)
    tag = reading.as_tag(reading.size)
    if stated_end > len(data):
        return tag.with_fault(_OVERSTATED)
    return tag


def _best_reading(data: bytes, end: int) -> _Reading:
    """Read the frames in `data[:end]`, trying first the form that the tag's header states.

    The result is the first reading that leaves nothing but padding, or else the one with the most
    frames.
    """
    tag = data[:end]
    start = _first_frame_start(data)
    readings: list[_Reading] = []
    for body, body_faults in _possible_bodies(tag):
        for form, form_faults in _possible_forms(tag):
            walk = walk_from(body, start, form)
            reading = _Reading(body, len(tag), form, walk, body_faults + form_faults)
            if readings and _only_shortens_a_frame(data, reading, proper=readings[0]):
                continue
            if walk.is_clean:
                return reading
            readings.append(reading)
    return max(readings, key=lambda reading: len(reading.walk.frames))


def _only_shortens_a_frame(data: bytes, reading: _Reading, proper: _Reading) -> bool:
    """Tell whether all that `reading` gains over `proper` is a frame that it may have cut short.

    `proper` is the reading that was tried first. It stopped at a frame that does not fit in the
    tag, and that frame may really be as large as it says.
    """
    if len(reading.walk.frames) > len(proper.walk.frames) + 1:
        return False
    if reading.walk.is_clean and _is_boundary(data, reading.size):
        return False
    return _starts_with_frame(data, proper) and _may_be_whole(data, proper)


def _possible_bodies(tag: bytes) -> list[tuple[bytes, tuple[str, ...]]]:
    """List the tag's possible bytes once any unsynchronisation is undone, likeliest first.

    The flag for unsynchronisation may be wrong. Each entry pairs the bytes with the faults that the
    tag has if they are the right ones.
    """
    is_flagged = tag[5] & UNSYNCHRONISED and tag[3] < 4
    if not is_flagged or b"\xff\0" not in tag:
        return [(tag, ())]
    as_flagged = (tag[:HEADER] + tag[HEADER:].replace(b"\xff\0", b"\xff"), ())
    as_it_is = (tag, ("it claims to be unsynchronised, but is not",))
    if FALSE_SYNC.search(tag, HEADER):
        return [as_it_is, as_flagged]
    return [as_flagged, as_it_is]


def _possible_forms(tag: bytes) -> list[tuple[Form, tuple[str, ...]]]:
    """List how the frames' sizes may be written, likeliest first, each with its faults."""
    version = tag[3]
    proper = Form(version, is_synchsafe=version == 4, flags=tag[5])
    if version == 2:
        return [(proper, ())]
    other = proper._replace(is_synchsafe=not proper.is_synchsafe)
    return [
        (proper, ()),
        (other, ("the sizes of its frames are in another ID3v2 version's format",)),
    ]


def _with_integer_size(data: bytes, stated_end: int) -> Tag | None:
    """Read the tag as if its size had eight bits to a byte, as RealJukebox wrote it.

    The result is None unless that explains the tag better than `stated_end` does.
    """
    end = HEADER + int.from_bytes(data[6:HEADER], "big")
    if not stated_end < end <= len(data):
        return None
    reading = _best_reading(data, end)
    if not reading.walk.is_clean or _audio_in_last_frame(data, reading) is not None:
        return None
    if reading.stop <= stated_end and not _has_top_bit(data):
        return None  # The tag is valid as it stands, and zeros follow it.
    return reading.as_tag(end).with_fault("its size is written in the wrong number format")


def _with_further_frames(data: bytes, stated_end: int) -> Tag | None:
    """Read the tag as if its frames went on beyond `stated_end`, up to the audio or another tag.

    The result is None if they do not, or if they would take in audio.
    """
    for form, faults in _possible_forms(data):
        walk = walk_from(data, _first_frame_start(data), form)
        if walk.stop <= stated_end or not _is_boundary(data, walk.stop):
            continue
        end = _skip_zeros(data, walk.stop)
        # A frame whose own size is wrong may have swallowed audio.
        if mpeg.starts_at(data, end):
            has_audio = mpeg.runs_through(data, end)
        else:
            has_audio = mpeg.starts_within(data, stated_end, walk.stop)
        if not has_audio:
            reading = _Reading(data, len(data), form, walk, faults)
            return reading.as_tag(end).with_fault("it is larger than its header says")
    return None


def _audio_in_last_frame(data: bytes, reading: _Reading) -> int | None:
    """Return where the audio starts if that is inside the tag's last frame, or else None.

    This happens when the sizes of both the tag and its last frame are too large.
    """
    end = reading.size if reading.walk.is_clean else reading.stop
    if mpeg.starts_at(data, end) or _TAG_OR_FOOTER.match(data, end):
        return None
    return mpeg.start_of_run_across(data, end, earliest=reading.walk.last_start)


def _damaged(data: bytes, reading: _Reading) -> Tag:
    """Return the tag for a reading whose frames are followed by bytes that are not padding.

    Those bytes may be audio, another tag, a frame that is too large, or junk, and that decides
    where the tag ends.
    """
    end = reading.size
    damage_start = _skip_zeros(data, reading.stop)
    audio_start = mpeg.first_start(data, damage_start, end)
    if audio_start == damage_start or data.startswith(b"ID3", damage_start):
        return reading.as_tag(damage_start).with_fault(_OVERSTATED)
    if tag := _with_frames_after_damage(data, reading, audio_start):
        return tag
    if _starts_with_frame(data, reading):
        return _with_oversized_frame(data, reading, audio_start)
    if audio_start is not None:
        return _ended_before_audio(reading, damage_start, audio_start)
    unread = len(data[damage_start:end].rstrip(b"\0"))
    if _is_boundary(data, end) or data[end - 1] == 0:
        return reading.as_tag(end, unread=unread).with_fault(_UNREADABLE)
    # The stated end may be in the middle of a frame of audio, so these bytes stay in the file.
    return reading.as_tag(damage_start, unread=unread).with_fault(_OVERSTATED)


def _with_frames_after_damage(
    data: bytes, reading: _Reading, audio_start: int | None
) -> Tag | None:
    """Return the tag with the frames that follow its damage, or None if none fill the rest of it.

    The frames must start ahead of `audio_start`, which is the first place after the damage that
    looks like audio, or None if the tag has no such place.
    """
    body = reading.body
    stop = reading.walk.stop
    if not body[stop : stop + HEADER].strip(b"\0"):
        return None  # What lies behind padding is left over from an older tag.
    names = _LIKELY_NAME.finditer(body, stop + 1, audio_start or len(body))
    for name in islice(names, _MOST_TRIES):
        more = walk_from(body, name.start(), reading.form)
        if not (more.frames and more.is_clean):
            continue
        if audio_start and mpeg.runs_through(data, reading.size):
            return None
        tag = reading.as_tag(reading.size, *more.frames, unread=name.start() - stop)
        return tag.with_fault(_UNREADABLE)
    return None


def _starts_with_frame(data: bytes, reading: _Reading) -> bool:
    """Tell whether a whole frame header lies at the place where the reading stops."""
    start = reading.stop
    has_name = _LIKELY_NAME.match(data, start) and reading.form.name.match(data, start)
    return bool(has_name) and start + reading.form.header_size <= len(data)


def _may_be_whole(data: bytes, reading: _Reading) -> bool:
    """Tell whether the frame at which the reading stops may be as large as it says."""
    _, size, _ = read_header(data, reading.stop, reading.form)
    frame_end = reading.stop + reading.form.header_size + size
    if frame_end >= len(data) or _TAG_OR_FOOTER.match(data, reading.size):
        return False
    return not mpeg.runs_through(data, frame_end)


def _with_oversized_frame(data: bytes, reading: _Reading, audio_start: int | None) -> Tag:
    """Read a tag whose last frame does not fit into it. Either size may be the wrong one.

    `audio_start` is the first place after the readable frames that looks like audio, or None. If
    nothing shows which size is right, the tag is returned with `is_end_known` false.
    """
    is_frame_size_wrong = not _may_be_whole(data, reading)
    if is_frame_size_wrong and audio_start is not None:
        return _ended_before_audio(reading, reading.stop, audio_start)

    # Other parsers take what there is of the frame. Up to two zeros may end its text.
    name = read_header(data, reading.stop, reading.form)[0].decode()
    content_start = reading.walk.stop + reading.form.header_size
    content_end = len(reading.body.rstrip(b"\0")) + 2
    content = reading.body[content_start:content_end]
    partial_frames = [Frame(name, content)] if content.strip(b"\0") else []
    if is_frame_size_wrong and _is_boundary(data, reading.size):
        return reading.as_tag(reading.size, *partial_frames).with_fault(_UNREADABLE)
    tag = reading.as_tag(reading.stop, *partial_frames)._replace(is_end_known=False)
    printable_name = name.rstrip("\0")
    return tag.with_fault(f"its {printable_name} frame runs past the end of the tag")


def _ended_before_audio(reading: _Reading, damage_start: int, audio_start: int) -> Tag:
    """End the tag where its damage starts, which leaves the damaged bytes ahead of the audio."""
    tag = reading.as_tag(damage_start, unread=audio_start - damage_start)
    return tag.with_fault(_OVERSTATED)


def _is_boundary(data: bytes, position: int) -> bool:
    """Tell whether audio, a footer, a tag or nothing follows `position`, after any zeros."""
    position = _skip_zeros(data, position)
    if position == len(data) or _TAG_OR_FOOTER.match(data, position):
        return True
    return mpeg.starts_at(data, position)


def _has_top_bit(data: bytes) -> bool:
    """Tell whether the size in the header has a bit that a valid size never has."""
    return max(data[6:HEADER]) > 0x7F


def _first_frame_start(data: bytes) -> int:
    """Return the offset after the header, and after any extended header that is really there."""
    version = data[3]
    size_bytes = data[HEADER : HEADER + 4]
    if version == 2 or not data[5] & _EXTENDED or NAME.match(size_bytes):
        return HEADER
    size = seven_bits(size_bytes) if version == 4 else int.from_bytes(size_bytes, "big") + 4
    if size > _LONGEST_EXTENSION:
        return HEADER
    return HEADER + size


def _skip_zeros(data: bytes, start: int) -> int:
    """Return the offset of the first byte from `start` on that is not zero, or else `len(data)`."""
    other_byte = _NOT_ZERO.search(data, start)
    return other_byte.start() if other_byte else len(data)
