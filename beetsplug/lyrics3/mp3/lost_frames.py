"""Complete an earlier ID3v2 tag whose large frames are neither in the file nor in the undo store.

The store leaves a picture or a very long text in the file for as long as the file has it. If
another program then removes the frame, or only saves it in another encoding, the old bytes are
gone. The file's current frame of the same kind takes their place, if it has one.
"""

import io
from collections.abc import Sequence
from typing import NamedTuple

from .. import head
from ..formats import id3v2
from ..formats.id3v2 import Frame
from ..head import Head
from ..storage.packing import Gap
from . import raw_frames

#: Frames without a description are told apart by this many of their last bytes.
_ENDING_SIZE = 128


class Completed(NamedTuple):
    """An earlier head without its lost frames."""

    head: bytes
    #: The names of the lost frames that the file has a substitute for, and of the others.
    replaced: list[str]
    removed: list[str]


def complete(data: bytes, gaps: Sequence[Gap], current: Head) -> Completed:
    """Take the frames with `gaps` out of a head, and put in the `current` frames of their kinds."""
    old_head = head.scan(io.BytesIO(data))
    parts = [data[: old_head.start]]
    replaced: set[str] = set()
    removed: set[str] = set()
    for tag, tag_bytes in zip(old_head.tags, old_head.bytes_of_tags(), strict=True):
        lost = [frame for frame in tag.frames if _has_gap(frame, gaps)]
        if not lost:
            parts.append(tag_bytes)
            continue
        rest = tag._replace(frames=tuple(frame for frame in tag.frames if frame not in lost))
        lost_ids = {frame.id for frame in raw_frames.upgraded(tag._replace(frames=tuple(lost)))}
        substitutes = _substitutes(lost_ids - replaced, rest, current)
        parts.append(_tag_with(rest, substitutes))
        replaced.update(frame.id for frame in substitutes)
        removed |= lost_ids
    return Completed(b"".join(parts), sorted(replaced), sorted(removed - replaced))


def _has_gap(frame: Frame, gaps: Sequence[Gap]) -> bool:
    return any(gap.digest.encode() in frame.body for gap in gaps)


def _substitutes(lost_ids: set[str], rest: id3v2.Tag, current: Head) -> list[Frame]:
    """Return the current frames of the lost kinds, but for those that the earlier tag still has."""
    still_there = {_identity(frame) for frame in raw_frames.upgraded(rest)}
    substitutes = []
    for frame in raw_frames.readable(current.tags):
        if frame.id in lost_ids and _identity(frame) not in still_there:
            substitutes.append(frame)
    if substitutes and rest.version < 4 <= current.tags[0].version:
        return [converted for frame in substitutes for converted in _as_version_3(frame)]
    return substitutes


def _identity(frame: Frame) -> tuple[str, bytes]:
    """Return what stays the same when another program saves the frame."""
    slot = raw_frames.slot_of_raw(frame)
    has_description = slot != frame.id
    return slot, b"" if has_description else frame.body[-_ENDING_SIZE:]


def _as_version_3(frame: Frame) -> list[Frame]:
    """Convert a frame of ID3v2.4, which may be in UTF-8. One that mutagen cannot read is kept."""
    parsed = raw_frames.parse_frames([frame], 4, translate=False)
    return raw_frames.render(parsed.values(), 3, "/") or [frame]


def _tag_with(rest: id3v2.Tag, substitutes: Sequence[Frame]) -> bytes:
    """Encode a tag with further frames. ID3v2.2 cannot hold them, and becomes ID3v2.3."""
    version = rest.version
    frames = list(rest.frames)
    if substitutes and version == 2:
        version = 3
        frames = [frame for frame in raw_frames.upgraded(rest) if len(frame.id) == 4]
    return id3v2.join(id3v2.encode([*frames, *substitutes], version), version)
