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
    """The bytes of an earlier head in which each lost frame has been replaced or removed."""

    head: bytes
    #: The names of the lost frames that the file has a substitute for, and of the others.
    replaced: list[str]
    removed: list[str]


def complete(data: bytes, gaps: Sequence[Gap], current: Head) -> Completed:
    """Return the earlier head `data` with its lost frames replaced, or else removed.

    Each of the `gaps` is a payload that could not be found, and whose place in `data` is filled
    with its digest. A frame that contains such a place is lost. Substitutes come from `current`,
    the head that the file has now.
    """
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
    """Return the frames of the `current` head that can take the place of lost frames.

    They are the frames whose names are in `lost_ids`, except for any that is still in `rest`, the
    earlier tag without its lost frames. They are converted to ID3v2.3 if `rest` needs that.
    """
    still_there = {_identity(frame) for frame in raw_frames.upgraded(rest)}
    substitutes = []
    for frame in raw_frames.readable(current.tags):
        if frame.id in lost_ids and _identity(frame) not in still_there:
            substitutes.append(frame)
    if substitutes and rest.version < 4 <= current.tags[0].version:
        return [converted for frame in substitutes for converted in _as_version_3(frame)]
    return substitutes


def _identity(frame: Frame) -> tuple[str, bytes]:
    """Return a key that recognises the frame even after another program has saved it again.

    The key is the frame's slot and, if the slot has no description, the last bytes of its body.
    """
    slot = raw_frames.slot_of_raw(frame)
    has_description = slot != frame.id
    return slot, b"" if has_description else frame.body[-_ENDING_SIZE:]


def _as_version_3(frame: Frame) -> list[Frame]:
    """Convert a frame from ID3v2.4 to 2.3, which has no UTF-8.

    A frame that mutagen cannot read is returned as it is.
    """
    parsed = raw_frames.parse_frames([frame], 4, translate=False)
    return raw_frames.render(parsed.values(), 3, "/") or [frame]


def _tag_with(rest: id3v2.Tag, substitutes: Sequence[Frame]) -> bytes:
    """Return the bytes of a tag that has the frames of `rest` and then the `substitutes`.

    An ID3v2.2 tag cannot hold substitutes, so it becomes ID3v2.3 if there are any. It then loses
    the frames that only ID3v2.2 has.
    """
    version = rest.version
    frames = list(rest.frames)
    if substitutes and version == 2:
        version = 3
        frames = [frame for frame in raw_frames.upgraded(rest) if len(frame.id) == 4]
    return id3v2.join(id3v2.encode([*frames, *substitutes], version), version)
