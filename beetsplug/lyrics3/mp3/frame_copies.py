"""Copy mutagen's frames, and find out later which of them have changed.

mediafile, and any script that uses it, changes frames in place. To learn what a caller has done to
a tag, the plugin therefore takes deep copies beforehand, and compares them with the tag afterwards.

>>> from mutagen.id3 import ID3, TIT2
>>> tags = ID3()
>>> tags.add(TIT2(text=["Ebb"]))
>>> before = frozen(tags)
>>> tags["TIT2"].text.append("Flood")
>>> differing(before, frozen(tags))
{'TIT2'}
"""

import copy
from collections.abc import Mapping
from typing import TypeVar

from mutagen.id3 import Frame, ID3Tags, ID3TimeStamp, TextFrame

T = TypeVar("T")

#: Frames by their keys in mutagen, as they were at some moment.
Frozen = Mapping[str, Frame]

#: The parts of a frame that can be changed in place: its lists, its dates and a chapter's frames.
_CHANGEABLE = (list, ID3TimeStamp, ID3Tags)


def frozen(tags: Frozen) -> dict[str, Frame]:
    """Return copies of the frames that are not blank, unaffected by later changes to `tags`."""
    return {key: detached(frame) for key, frame in without_blank(tags).items()}


def without_blank(tags: Frozen) -> dict[str, Frame]:
    """Return the frames that are not blank, without copying them."""
    return {key: frame for key, frame in tags.items() if not is_blank(frame)}


def is_blank(frame: Frame) -> bool:
    """Tell whether the frame has no text, so that mutagen would leave it out of a saved tag."""
    if not isinstance(frame, TextFrame):
        return False
    return len(frame.text) < 2 and not any(map(str, frame.text))


def detached(frame: Frame) -> Frame:
    """Copy a frame together with all its parts that can be changed in place."""
    duplicate = shallow_copy(frame)
    parts = vars(duplicate)
    for name, part in parts.items():
        if isinstance(part, _CHANGEABLE):
            parts[name] = _detached_part(part)
    return duplicate


def shallow_copy(original: T) -> T:
    """Copy a plain object as `copy.copy` does, but several times as fast."""
    duplicate = object.__new__(type(original))
    duplicate.__dict__ = vars(original).copy()
    return duplicate


def _detached_part(part: object) -> object:
    """Copy one attribute of a frame, or return it as it is if it cannot be changed in place."""
    if isinstance(part, list):
        return [_detached_part(element) for element in part]
    if isinstance(part, ID3TimeStamp):
        return shallow_copy(part)
    if isinstance(part, ID3Tags):
        return copy.deepcopy(part)
    return part


def differing(old: Frozen, new: Frozen) -> set[str]:
    """Return the keys of the frames that have come, gone or changed in more than their encoding."""
    keys = old.keys() ^ new.keys()
    in_both = old.keys() - keys
    for key in in_both:
        if not _has_same_content(old[key], new[key]):
            keys.add(key)
    return keys


def _has_same_content(old: Frame, new: Frame) -> bool:
    """Tell whether two frames are equal in every part but their encoding.

    mutagen's own comparison of two frames looks at one part only, such as a picture's bytes.
    """
    old_parts: dict[str, object] = vars(old)
    new_parts: dict[str, object] = vars(new)
    if "sub_frames" in old_parts and differing(old.sub_frames, new.sub_frames):
        return False
    if old_parts == new_parts:
        return True
    ignored = {"encoding": None, "sub_frames": None}
    return old_parts | ignored == new_parts | ignored
