"""Tell an edit from a mere respelling of the frames in memory, and take the respelling back.

beets sets every field at every write. A frame then comes out *respelled*: it is written in another
way, or lacks its further values, although its field has the value that it had.
"""

from collections.abc import Callable, Collection, Mapping

from mediafile import MediaFile
from mutagen.id3 import Frame

from ...fields import Value
from ..field_slots import users_of, with_frames
from ..frame_copies import Frozen, detached, differing
from ..raw_frames import slot_for

#: Takes a field and a value, and returns the value as the library would hold it.
AsHeld = Callable[[str, object], Value]
#: The frames of these fields are looked after by `lyrics_and_comments` and `sylt`.
_IN_LANGUAGES = ("lyrics", "comments", "synced_lyrics")


class Edits:
    """What the caller has done to the tag in memory since it was shown."""

    def __init__(
        self,
        media: MediaFile,
        shown: Frozen,
        given: Mapping[str, Value],
        changed: Collection[str],
        as_held: AsHeld,
    ) -> None:
        """Prepare to compare `media` with the frames that the caller was `shown`.

        `given` are the values that the caller has passed to `update`. `changed` are the mapped
        fields that count as edited in any case. `as_held(field, value)` returns a value in the form
        in which the library would hold it.
        """
        self.changed = changed
        self._media = media
        self._shown = shown
        self._given = given
        self._as_held = as_held
        #: For each field that has been looked at so far, whether it was edited.
        self._is_edited = dict.fromkeys(changed, True)
        #: Reads the fields from the shown frames. It is made when it is first needed.
        self._shown_media: MediaFile | None = None

    def is_slot_edited(self, slot: str) -> bool:
        """Tell whether a field that is stored in this slot was edited.

        Several fields can share a slot, as `year` and `date` share TDRC, and setting one changes
        what the others read. So if some of the slot's fields were passed to `update` or are known
        to be edited, its other fields are not looked at.
        """
        fields = users_of(slot).fields
        fields_set = [
            field for field in fields if field in self._given or self._is_edited.get(field)
        ]
        return any(map(self.is_field_edited, fields_set or fields))

    def is_field_edited(self, field: str) -> bool:
        """Tell whether the field is among `changed`, or has another value than was shown.

        Lyrics and comments count as edited only if they are among `changed`.
        """
        if field not in self._is_edited:
            self._is_edited[field] = field not in _IN_LANGUAGES and self._has_new_value(field)
        return self._is_edited[field]

    def was_shown(self, slot: str) -> bool:
        """Tell whether the caller was shown a frame in this slot."""
        return any(slot_for(key) == slot for key in self._shown)

    def undo_respelling(self, frames: dict[str, Frame], version: int) -> None:
        """Put the frames of unedited fields back as they were shown.

        `frames` are copies of the frames in memory. They are changed along with the tag itself.
        `version` is the version of ID3v2 that is being written, 3 or 4.
        """
        tags = self._media.mgfile.tags
        changed_keys = differing(self._shown, frames)
        respelled_keys = []
        for key in changed_keys & self._shown.keys():
            if self._is_respelled(key, frames.get(key), version):
                respelled_keys.append(key)

        # A new key in such a slot is the same frame, with its description in another case.
        respelled_slots = set(map(slot_for, respelled_keys))
        for key in changed_keys - self._shown.keys():
            if slot_for(key) in respelled_slots:
                del frames[key]
                del tags[key]

        for key in respelled_keys:
            shown_frame = detached(self._shown[key])
            frames[key] = shown_frame
            tags[key] = shown_frame

    def _is_respelled(self, key: str, new_frame: Frame | None, version: int) -> bool:
        """Tell whether a shown frame has changed or gone only because its field was set again.

        `new_frame` is the frame that now has this `key`, or None if there is none. `version` is the
        version of ID3v2 that is being written.
        """
        old_frame = self._shown[key]
        slot = slot_for(key)
        fields = users_of(slot).fields
        if not fields or self.is_slot_edited(slot):
            return False
        if fields[0] in _IN_LANGUAGES:
            # All that is left to put back is the further values of a comment.
            if not key.startswith("COMM") or new_frame is None:
                return False
            return bool(new_frame.text[:1] == old_frame.text[:1])
        if version == 3:
            return True
        # mediafile splits some lists at a slash, but only while the tag is ID3v2.3. In ID3v2.4
        # the frame must keep the separate values, or the field would read differently.
        return _count_values(new_frame) <= _count_values(old_frame)

    def _has_new_value(self, field: str) -> bool:
        """Tell whether the field's value differs from the value that the caller was shown.

        It does not if both are empty, or if the caller has passed the shown value back in the form
        in which the library holds it. Passing None always counts as a new value, except for a field
        that the library can hold as None.
        """
        given = self._given.get(field, "")
        if given is None and self._as_held(field, None) is not None:
            return True  # `zero` has erased the field, even if its frame cannot be read.
        if self._shown_media is None:
            self._shown_media = with_frames(self._media, self._shown)
        old_value = _comparable_value(self._shown_media, field)
        new_value = _comparable_value(self._media, field)
        if old_value == new_value:
            return False
        if _is_empty(old_value) and _is_empty(new_value):
            return False
        if field not in self._given or old_value is None:
            return True
        # The caller may have passed the old value back, in the form in which the library holds it.
        return bool(self._as_held(field, old_value) != given)


def _count_values(frame: Frame | None) -> int:
    return len(getattr(frame, "text", ()))


def _comparable_value(media: MediaFile, field: str) -> object:
    """Return a field's value in a form for `==`, which mediafile's images do not support."""
    value = getattr(media, field)
    if field == "images":
        return [vars(image) for image in value or ()]
    return value


def _is_empty(value: object) -> bool:
    """Tell whether a value stands for no value. A gain of 0.0 is a real value."""
    return not value and not isinstance(value, float)
