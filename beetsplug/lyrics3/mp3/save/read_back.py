"""Read a new ID3v2 tag before it is written, since a version may not hold all that it was given."""

import re
from collections.abc import Sequence

from ...errors import UnsafeError
from ...fields import EMPTY
from ...formats.id3v2 import Frame as RawFrame
from ...mapping import field_text, other_keys
from ...mapping.merge.after_write import Draft
from ...mapping.read.raw_tags import RawTags
from ...mapping.write.request import WriteRequest
from ...tail import Tail
from .. import frame_values, raw_frames
from ..open_mp3 import OpenMp3
from .build_tag import NewFrames

#: The frames that have text although their names do not start with a T.
_WITH_TEXT = ("COMM", "USLT", "SYLT", "IPLS", "USER", "GRP1", "MVNM")
#: The body of a text frame in UTF-16 whose strings are all ASCII, each with its byte-order mark.
_ASCII_IN_UTF16 = re.compile(rb"\x01(?:\xff\xfe(?:[\x01-\x7f]\x00)*(?:\x00\x00|\Z))*")


def raw_tags(mp3: OpenMp3, new_tag: NewFrames, request: WriteRequest, tail: Tail) -> RawTags:
    """Return the `RawTags` that a read would find once `new_tag` and `tail` are in the file.

    `request` gives the version of the new tag. Only the frames that can affect the result are
    parsed. If neither they nor the version have changed, the file's present values are reused.
    """
    old_tag = mp3.original
    changed_frames = _added_or_removed(old_tag.raw, new_tag.frames)
    if request.version == old_tag.version and not any(map(_is_relevant, changed_frames)):
        return mp3.raw._replace(tail=tail, has_id3v2=True, unseen=None)
    frames = filter(_is_relevant, new_tag.frames)
    return mp3.snapshot(tail, raw_frames.parse_frames(frames, request.version))


def _added_or_removed(old: Sequence[RawFrame], new: Sequence[RawFrame]) -> list[RawFrame]:
    """Return the frames of both tags, except those that were carried over as the same objects."""
    carried = set(map(id, old)) & set(map(id, new))
    return [frame for frame in (*old, *new) if id(frame) not in carried]


def _is_relevant(frame: RawFrame) -> bool:
    """Tell whether `frame_values.snapshot` may take something from the frame."""
    has_text = frame.id[0] == "T" or frame.id in _WITH_TEXT
    if not has_text:
        return False
    if not _is_ascii(frame):  # A snapshot lists every text that might be garbled.
        return True
    slot = raw_frames.slot_of_raw(frame)
    return frame_values.is_of_interest(slot) or slot == raw_frames.txxx_slot(other_keys.CLEARED)


def _is_ascii(frame: RawFrame) -> bool:
    r"""Tell whether all of a frame's text is certain to be ASCII, without parsing the frame.

    >>> _is_ascii(RawFrame("TPUB", b"\1" + "Ebb".encode("utf-16")))
    True
    >>> _is_ascii(RawFrame("TPUB", b"\1" + "Flöt".encode("utf-16")))
    False
    """
    return frame.body.isascii() or bool(_ASCII_IN_UTF16.fullmatch(frame.body))


def ensure_whole(mp3: OpenMp3, new_tag: NewFrames, draft: Draft) -> None:
    """Raise UnsafeError if a value in the tag in memory does not read back from `new_tag`.

    This is checked before a strip. `draft.raw` is what was read back. The mapped values, the lyrics
    and comments in every language, and the number of SYLT frames are compared, and each text in
    `draft.rescued` must have its TXXX frame.
    """
    wanted = mp3.snapshot(draft.raw.tail)
    missing = _missing_values(wanted, draft.raw)
    slots = set(map(raw_frames.slot_of_raw, new_tag.frames))
    for name in draft.rescued or ():
        if raw_frames.txxx_slot(name) not in slots:
            missing.append(name)
    if missing:
        raise UnsafeError(f"not stripped: {', '.join(missing)} did not read back from ID3v2")


def _missing_values(wanted: RawTags, read_back: RawTags) -> list[str]:
    """Return the fields whose `wanted` values are missing or different in `read_back`.

    The list ends in "SYLT" if fewer frames of timed lyrics were read back than were wanted.
    """
    missing = []
    for field, value in wanted.frames.items():
        if not field_text.same(read_back.frames.get(field, EMPTY[field]), value):
            missing.append(field)
    for field, wanted_frames in wanted.words.items():
        text_by_key = {frame.key: frame.text for frame in read_back.words.get(field, ())}
        for frame in wanted_frames:
            if not field_text.same(text_by_key.get(frame.key, ""), frame.text):
                missing.append(field)
    if len(read_back.sylt) < len(wanted.sylt):
        missing.append("SYLT")
    return missing
