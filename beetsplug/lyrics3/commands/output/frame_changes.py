"""List the frames of ID3v2 that a revert changes, apart from the values of the mapped fields."""

from mutagen.id3 import Frame, TextFrame, UrlFrame

from ...fields import FIELDS
from ...head import Head
from ...mp3 import field_slots, frame_copies, frame_values, raw_frames
from ...mp3.open_mp3 import OpenMp3
from ...terminal import printable
from . import value_changes


def between(old: OpenMp3, new: OpenMp3) -> list[str]:
    """Describe how the ID3v2 frames differ from the file `old` to the file `new`.

    Each text that changes gets a line, unless it is just the value of a mapped field, which
    `value_changes` lists. A last line names the frames without text that change. Neither file may
    have been overlaid.
    """
    old_frames = frame_copies.frozen(old.tags)
    new_frames = frame_copies.frozen(new.tags)
    lines = []
    others = _changed_ids(old.ends.head, new.ends.head) - _ids_with_text(old, new)
    for key in sorted(frame_copies.differing(old_frames, new_frames) - _shown_elsewhere(old, new)):
        old_text = _text_of(old_frames.get(key))
        new_text = _text_of(new_frames.get(key))
        if old_text != new_text:
            lines.append(value_changes.change(_label(key), old_text, new_text))
    if others:
        lines.append(printable(f"  ID3v2 frames that change: {', '.join(sorted(others))}"))
    return lines


def _shown_elsewhere(old: OpenMp3, new: OpenMp3) -> set[str]:
    """Return the keys of the frames whose whole content is the value of a mapped field."""
    shown = set()
    hidden = set()
    for mp3 in (old, new):
        for field, frame in frame_values.mapped(mp3.tags).items():
            has_more = isinstance(frame, TextFrame) and len(frame.text) > 1
            is_numbered = field == "track" and "/" in str(frame)
            is_dated = field == "year" and "-" in str(frame)
            is_one_of_several = len(mp3.raw.words.get(field, ())) > 1
            if has_more or is_numbered or is_dated or is_one_of_several:
                hidden.add(frame.HashKey)
            else:
                shown.add(frame.HashKey)
    return shown - hidden


def _changed_ids(old: Head, new: Head) -> set[str]:
    """Return the names of the frames whose bytes differ, even if mutagen cannot read them."""
    old_frames = {(frame.id, frame.body) for frame in raw_frames.readable(old.tags)}
    new_frames = {(frame.id, frame.body) for frame in raw_frames.readable(new.tags)}
    return {frame_id for frame_id, _ in old_frames ^ new_frames}


def _ids_with_text(old: OpenMp3, new: OpenMp3) -> set[str]:
    """Return the names of the frames that `between` leaves out of its line about other frames.

    These are the frames with text in either file, the frames of the mapped fields, and the date
    frames of ID3v2.3. Their changes are listed as values.
    """
    frames = [*old.tags.values(), *new.tags.values()]
    ids = {frame.FrameID for frame in frames if _has_text(frame)}
    # mutagen turns these frames of ID3v2.3 into those of 2.4.
    return ids | {"TYER", "TDAT", "TIME", "TORY"} | {spec.frame for spec in FIELDS.values()}


def _has_text(frame: Frame) -> bool:
    return isinstance(frame, TextFrame | UrlFrame) or frame.FrameID == "USLT"


def _text_of(frame: Frame | None) -> str:
    """Return the text of a frame, which is empty for a missing frame or one without text."""
    if frame is None or not _has_text(frame):
        return ""
    return str(frame).replace("\0", "; ")


def _label(key: str) -> str:
    """Name a frame by its key, and by a field that is stored in it if there is one.

    >>> _label("TBPM"), _label("TXXX:Ripper")
    ('ID3v2 bpm (TBPM)', 'ID3v2 TXXX:Ripper')
    """
    fields = field_slots.users_of(raw_frames.slot_for(key)).fields
    if fields:
        return f"ID3v2 {fields[0]} ({key})"
    return f"ID3v2 {key}"
