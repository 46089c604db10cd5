"""Tell an edit from a mere rewriting of the frames in memory, and take the rewriting back.

beets sets every field at every write. A frame then comes out respelled, or without its further
values, although its field has the value that it had.
"""

from collections.abc import Callable, Collection, Mapping

from mediafile import MediaFile
from mutagen.id3 import Frame

from ...fields import Value
from ..field_frames import users_of, with_frames
from ..raw_frames import Frozen, detached, differing, slot_for

#: Gives a value of a field as the library would hold it.
AsHeld = Callable[[str, object], Value]
#: The frames of these fields are looked after by `words` and `sylt`.
_IN_LANGUAGES = ("lyrics", "comments", "synced_lyrics")


class Edits:
    """What the caller has done to a tag since it was shown as `shown`."""

    def __init__(
        self,
        media: MediaFile,
        shown: Frozen,
        given: Mapping[str, Value],
        changed: Collection[str],
        as_held: AsHeld,
    ) -> None:
        """`given` are the values that it passed, and `changed` the mapped fields that count so."""
        self._media, self._shown, self._given, self._as_held = media, shown, given, as_held
        self.changed, self._known = changed, dict.fromkeys(changed, True)
        self._before: MediaFile | None = None

    def touch(self, slot: str) -> bool:
        """Whether a field that is stored in this slot was edited.

        If the caller passed some of them, the others are only further views of the same frame.
        """
        fields = users_of(slot).fields
        passed = [field for field in fields if field in self._given or self._known.get(field)]
        return any(map(self.include, passed or fields))

    def was_shown(self, slot: str) -> bool:
        return any(slot_for(key) == slot for key in self._shown)

    def include(self, field: str) -> bool:
        """Whether the field was edited."""
        if field not in self._known:
            self._known[field] = field not in _IN_LANGUAGES and self._differs(field)
        return self._known[field]

    def undo_the_rest(self, now: dict[str, Frame], version: int) -> None:
        """Put the frames of unedited fields back as they were shown, in the tag and in `now`."""
        tags, shown = self._media.mgfile.tags, self._shown
        keys = differing(shown, now)
        kept = [
            key for key in keys & shown.keys() if self._is_respelled(key, now.get(key), version)
        ]
        slots = set(map(slot_for, kept))
        for key in keys - shown.keys():
            if slot_for(key) in slots:  # The same frame, with its description in another case.
                del now[key], tags[key]
        for key in kept:
            now[key] = tags[key] = detached(shown[key])

    def _is_respelled(self, key: str, new: Frame | None, version: int) -> bool:
        old, fields = self._shown[key], users_of(slot_for(key)).fields
        if not fields or self.touch(slot_for(key)):
            return False
        if fields[0] in _IN_LANGUAGES:
            return key[:4] == "COMM" and new is not None and new.text[:1] == old.text[:1]
        # mediafile splits some lists at a slash, but only while the tag is ID3v2.3.
        return version == 3 or len(getattr(new, "text", ())) <= len(getattr(old, "text", ()))

    def _differs(self, field: str) -> bool:
        given = self._given.get(field, "")
        if given is None and self._as_held(field, None) is not None:
            return True  # `zero` has erased it, even if its frame cannot be read.
        if not self._before:
            self._before = with_frames(self._media, self._shown)
        old, new = getattr(self._before, field), getattr(self._media, field)
        if field == "images":
            old, new = ([vars(image) for image in images or ()] for images in (old, new))
        if old == new or not (old or new or isinstance(old, float) or isinstance(new, float)):
            return False
        return field not in self._given or old is None or self._as_held(field, old) != given
