"""Read a new ID3v2 tag before it is written, since a version may not hold all it was given."""

from ...errors import UnsafeError
from ...fields import EMPTY
from ...formats.id3v2 import Frame as RawFrame
from ...mapping import field_text
from ...mapping.merge.after_write import Draft
from ...mapping.read.raw_tags import RawTags
from ...mapping.write.request import WriteRequest
from ...tail import Tail
from .. import frame_values, raw_frames
from ..open_mp3 import OpenMp3
from .build_tag import NewFrames

#: The frames with text, beside those whose names start with a T.
_WITH_TEXT = ("COMM", "USLT", "SYLT", "IPLS", "USER", "GRP1", "MVNM")


def raw_tags(mp3: OpenMp3, new: NewFrames, request: WriteRequest, tail: Tail) -> RawTags:
    """What the new tag holds. Only the frames that can make a difference to that are parsed."""

    def matters(frame: RawFrame) -> bool:
        has_text = frame.id[0] == "T" or frame.id in _WITH_TEXT
        return has_text and (not frame.body.isascii() or _is_of_interest(frame))

    old = mp3.original
    parts = [frame for frame in new.frames if matters(frame)]
    if request.version == old.version and parts == [frame for frame in old.raw if matters(frame)]:
        return mp3.raw._replace(tail=tail, has_id3v2=True, unseen=None)
    return mp3.snapshot(tail, raw_frames.parse_frames(parts, request.version))


def ensure_whole(mp3: OpenMp3, new: NewFrames, draft: Draft) -> None:
    """Before a strip: fail unless the new ID3v2 tag has every value."""
    found, wanted = draft.raw, mp3.snapshot(draft.raw.tail)
    missing = [
        field
        for field, value in wanted.frames.items()
        if not field_text.same(found.frames.get(field, EMPTY[field]), value)
    ]
    for field, all_words in wanted.words.items():
        back = {frame.key: frame.text for frame in found.words.get(field, ())}
        missing += [field for f in all_words if not field_text.same(back.get(f.key, ""), f.text)]
    if len(found.sylt) < len(wanted.sylt):
        missing.append("SYLT")
    slots = set(map(raw_frames.slot_of_raw, new.frames))
    missing += [name for name in draft.rescued or () if f"TXXX:{name.lower()}" not in slots]
    if missing:
        raise UnsafeError(f"not stripped: {', '.join(missing)} did not read back from ID3v2")


def _is_of_interest(frame: RawFrame) -> bool:
    slot = raw_frames.slot_of_raw(frame)
    return frame_values.is_of_interest(slot) or slot == f"TXXX:{frame_values.CLEARED.lower()}"
