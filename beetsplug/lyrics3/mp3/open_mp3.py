"""Hold an open MP3, and show the values of its tail to the code that opened it.

`overlay` puts the best values into the in-memory ID3v2 tag, as mutagen does for ID3v1, so that all
of beets sees them. The *caller* is the code that opened the file through mediafile, and what it
finds after the overlay is what it was *shown*. A save learns what the caller has changed by
comparing the tag in memory with what was shown.
"""

import math
import os
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mediafile import MediaFile
from mutagen.id3 import ID3, SYLT, Frame
from mutagen.mp3 import MPEGInfo

from ..fields import EMPTY, Value, Values
from ..formats.id3v2 import Frame as RawFrame
from ..mapping import field_text
from ..mapping.merge.whole_item import file_info
from ..mapping.read import ape_fields
from ..mapping.read.decoded_tags import DecodedTags
from ..mapping.read.raw_tags import Lengths, RawTags
from ..storage import streams
from ..storage.change import Ends
from ..tail import Tail
from . import field_frames, field_slots, frame_values, raw_frames
from .frame_copies import Frozen, differing, frozen


class Original(NamedTuple):
    """The ID3v2 tag as the file has it."""

    #: Either 3 or 4. The frames of ID3v2.2 have been upgraded to 2.3.
    version: int
    raw: Sequence[RawFrame]
    #: What mutagen made of the raw frames.
    parsed: Frozen


class OpenMp3:
    """The plugin's side of one `MediaFile`: the file's ends, and what the caller was shown."""

    #: How the file read when it was last overlaid or saved.
    decoded: DecodedTags
    #: The file's ID3v2 tag at that time.
    original: Original
    #: The frames as the overlay left them.
    shown_frames: Frozen

    def __init__(self, media: MediaFile, ends: Ends) -> None:
        """Wrap `media`, which must hold the values of ID3v2 alone, without those of ID3v1."""
        # The caller's `media` refers to this object. A copy on the same tags avoids a cycle.
        self.media = field_slots.copy_of(media)
        self.ends = ends
        self.tags: ID3 = media.mgfile.tags
        self.stream: MPEGInfo = media.mgfile.info
        self.raw = frame_values.snapshot(self.tags, ends.tail, self.stream)._replace(
            has_id3v2=bool(ends.head.data),
            is_writable=all(tag.is_end_known for tag in ends.head.tags),
            lengths=_exclude_from_length(self.stream, ends.tail),
            path=_absolute_path(media),
            unmapped=self.unmapped_values(ends.tail),
        )
        #: The mapped values as the caller found them; empty until the first overlay.
        self.shown: Values = {}
        #: The values that the caller has passed to `update`.
        self.given: dict[str, Value] = {}
        #: The fields that the caller has deleted, as opposed to emptied.
        self.deleted: set[str] = set()
        #: The SYLT frames that the file has.
        self.sylt: list[SYLT] = []
        #: The garbled texts that the overlay has replaced, each with its replacement.
        self._mends: dict[str, str] = {}
        #: The frames from which mediafile reads the lyrics and the comment.
        self._first_frames: dict[str, Frame | None] = {}
        self._is_wiped = False

    def snapshot(self, tail: Tail, tags: ID3 | None = None) -> RawTags:
        """Return the `RawTags` that the file would have with this `tail` and the ID3v2 `tags`.

        If `tags` is None, the tag in memory is used.
        """
        if tags is None:
            tags = self.tags
        raw = frame_values.snapshot(tags, tail, self.stream)
        return raw._replace(lengths=self.raw.lengths, path=self.raw.path)

    def unmapped_values(self, tail: Tail) -> Values:
        """Return the ID3v2 value, from memory, of each unmapped field that the tail has in APE."""
        fields_in_ape = set()
        for block in tail.blocks:
            for _, place in ape_fields.items_with_places(block.items):
                fields_in_ape.add(place.field)
        return {field: getattr(self.media, field) for field in fields_in_ape - EMPTY.keys()}

    def file_info_value(self, name: str) -> Value:
        """Return the value of the read-only field `name`: `lyrics3_tags` or `lyrics3_encoding`.

        The result is None if the value is empty, or if `overlay` has not been called yet.
        """
        if not self.shown:
            return None
        return file_info(self.decoded)[name] or None

    def overlay(self, decoded: DecodedTags, values: Values) -> None:
        """Put the merged `values` into the tag in memory, and remember them as what was shown.

        `decoded` is the file's decoded tags, which say what garbled text to mend. What the caller
        has changed since an earlier overlay stays.
        """
        if self.shown:
            self._overlay_again(decoded, values)
        else:
            self._overlay_first(decoded, values)

    def _overlay_first(self, decoded: DecodedTags, values: Values) -> None:
        """Keep a copy of the file's tag in `original`, and then overlay the tag in memory.

        Garbled texts are mended, and the mapped `values` are set. So are the hidden values that
        ID3v2 lacks.
        """
        self.sylt = frame_values.frames(self.tags, "SYLT")
        self.original = self._read_original()

        is_albumartist_changed = self._mend_texts(decoded, values)
        hidden_values = decoded.hidden_and_missing
        self._note_shown(decoded, values)
        is_value_changed = self.show_values(values)
        self._set_unmapped(hidden_values)

        if decoded.mends or is_albumartist_changed or is_value_changed or hidden_values:
            self.shown_frames = frozen(self.tags)
        else:  # The tag is untouched, so its frames need not be copied a second time.
            self.shown_frames = dict(self.original.parsed)

    def _overlay_again(self, decoded: DecodedTags, values: Values) -> None:
        """Show new `values`, except where the caller has changed what it was shown before."""
        final = self.final()
        edited_values = {field: final[field] for field in self.changed_fields(final)}
        edited_keys = differing(self.shown_frames, frozen(self.tags))

        self._mend_texts(decoded, values)
        self._note_shown(decoded, values)
        self.show_values(values | edited_values)

        # An edited frame must still differ from what was shown, or the save would miss the edit.
        shown_frames = frozen(self.tags)
        for key in edited_keys:
            if key in self.shown_frames:
                shown_frames[key] = self.shown_frames[key]
            else:
                shown_frames.pop(key, None)
        self.shown_frames = shown_frames

    def _read_original(self) -> Original:
        """Return the file's ID3v2 tag. The tag in memory must not have been overlaid yet."""
        tags = self.ends.head.tags
        frames = raw_frames.readable(tags)
        if self._is_wiped:
            frames = [frame for frame in frames if frame.id == "APIC"]
        version = max(tags[0].version, 3) if tags else 4
        return Original(version, frames, frozen(self.tags))

    def _mend_texts(self, decoded: DecodedTags, values: Values) -> bool:
        """Mend the garbled texts in the tag, and tell whether the album artist was then replaced.

        An album artist that is a copy of ID3v2's artist is replaced by the merged artist in
        `values`. The mends of an earlier overlay are taken back, or redone as `decoded` now has
        them.
        """
        replacements = decoded.mends | _albumartist_replacement(decoded, values)
        # What an earlier overlay has mended is taken back, or mended in the new way.
        revised = {
            mended: replacements.get(garbled, garbled) for garbled, mended in self._mends.items()
        }
        frame_values.mend(self.tags, decoded.mends | revised)

        albumartist_frame = self.tags.get("TPE2")
        if not albumartist_frame:
            return False
        new_albumartist = replacements.get(str(albumartist_frame))
        if not new_albumartist:
            return False
        frame_values.set_texts(albumartist_frame, [new_albumartist])
        return True

    def _note_shown(self, decoded: DecodedTags, values: Values) -> None:
        self.decoded = decoded
        self.shown = dict(values)
        self._mends = decoded.mends

    def _set_unmapped(self, values: Values) -> None:
        """Set unmapped fields in the tag in memory, without letting mediafile add iTunNORM."""
        if not values:
            return
        old_keys = set(self.tags.keys())
        for field, value in values.items():
            if getattr(self.media, field) != value:
                setattr(self.media, field, value)
        # For a gain, mediafile also adds iTunNORM, with a peak that it has made up.
        for frame in frame_values.frames(self.tags, "COMM:iTunNORM"):
            if frame.HashKey not in old_keys:
                del self.tags[frame.HashKey]

    def update(self, values: Mapping[str, Value], *args: object, **kwargs: object) -> None:
        """Set the fields, and delete those whose value is None, as `MediaFile.update` does.

        The values are also noted in `given`, and the deleted fields in `deleted`, for the next
        save.
        """
        if not values:
            return
        self.media.update(field_frames.effective(self.media, values), *args, **kwargs)
        self.given.update(values)
        self.deleted.update(field for field, value in values.items() if value is None)

    def show_values(self, values: Values) -> bool:
        """Set these mapped `values` in the tag in memory, and tell whether that changed the tag.

        This also notes which frames the lyrics and the comment are now read from, so that `final`
        can tell if the caller removes them. It does not update `shown`.
        """
        frame_by_field = frame_values.mapped(self.tags)
        current = frame_values.values(frame_by_field)
        is_changed = False
        for field, value in values.items():
            are_both_empty = not value and not current[field]
            if are_both_empty or value == current[field]:
                continue
            self._set_mapped(field, value, frame_by_field.get(field))
            is_changed = True
        if is_changed:
            frame_by_field = frame_values.mapped(self.tags)
        self._first_frames = {field: frame_by_field.get(field) for field in frame_values.WORDS}
        return is_changed

    def _set_mapped(self, field: str, value: Value, frame: Frame | None) -> None:
        """Set a mapped field in the tag in memory. `frame` is its present frame, or None.

        A frame with several texts keeps those after the first, which mediafile would drop.
        """
        if frame is None or field in frame_values.WORDS:
            setattr(self.media, field, value)
        elif value and isinstance(value, str):
            frame_values.set_texts(frame, [value, *frame.text[1:]])
        else:
            setattr(self.media, field, value)

    def final(self) -> Values:
        """Return the value of each mapped field as the caller wants it saved.

        This also updates `deleted`, which gains the lyrics or the comment if the caller has removed
        their frame, and loses them if the caller has set a new text since.
        """
        values = frame_values.values(frame_values.mapped(self.tags))
        for field, first_frame in self._first_frames.items():
            is_frame_gone = first_frame is not None and first_frame.HashKey not in self.tags
            if field not in self.deleted and not is_frame_gone:
                continue
            # Deleting the field removes its first frame only, which leaves another language first.
            if values[field] in ("", self.shown[field], *self._texts_in_file(field)):
                values[field] = ""
                self.deleted.add(field)
            else:  # The caller has set a new text since.
                self.deleted.discard(field)
        return values

    def _texts_in_file(self, field: str) -> list[str]:
        """Return the file's lyrics or comments in every language, as the overlay mended them."""
        return [self._mends.get(words.text, words.text) for words in self.raw.words.get(field, ())]

    def changed_fields(self, values: Values) -> set[str]:
        """Return the mapped fields in which the `values` differ from what the caller was shown."""
        return {field for field in EMPTY if not field_text.same(values[field], self.shown[field])}

    def refresh(self) -> None:
        """Read both ends of the file again, in case something else has written to it.

        Only `ends` and the tail in `raw` are renewed. The ID3v2 tag in memory stays as it is.
        """
        self.ends = streams.ends_of(self.raw.path or self.media.filething.fileobj)
        self.raw = self.raw._replace(tail=self.ends.tail)

    def remove_frames(self, *, keep: tuple[str, ...] = ()) -> None:
        """Remove every frame from the tag in memory, except those with the names in `keep`."""
        for key in list(self.tags.keys()):
            if not key.startswith(keep):
                del self.tags[key]

    def wipe(self) -> None:
        """Drop all tags from memory, as `scrub` does from a file. The file is not changed.

        The pictures stay, and so do the blocks of the tail up to the last damaged one.
        """
        self.remove_frames(keep=("APIC",))
        up_to_damage, _ = self.raw.tail.split_at_damage()
        self.raw = self.snapshot(self.raw.tail._replace(blocks=up_to_damage, last=b""))
        self._is_wiped = True

    def note_saved(self, decoded: DecodedTags, values: Values, original: Original) -> None:
        """Make the saved state the starting point for later edits, and forget the caller's edits.

        `decoded` is how the file reads now, `values` are the mapped values that now count as shown,
        and `original` is the ID3v2 tag that was written.
        """
        self.raw = decoded.raw
        self.decoded = decoded
        self.original = original
        self.shown = dict(values)
        self.shown_frames = original.parsed
        self.sylt = frame_values.frames(self.tags, "SYLT")
        self.given = {}
        self.deleted = set()
        self._mends = {}


def _absolute_path(media: MediaFile) -> str:
    """Return the file's path, or an empty string if a script has handed over an open file."""
    if not media.path:
        return ""
    path: str = os.fsdecode(media.path)
    return os.path.abspath(path)


def _albumartist_replacement(decoded: DecodedTags, values: Values) -> dict[str, str]:
    """Return `{ID3v2's artist: merged artist}` if an album artist of that name should change.

    Plain beets copies a cut or garbled artist to the album artist, so both are corrected together.
    The result is empty if the merged artist is empty or the same, or if the user chose that album
    artist.
    """
    old_artist = decoded.id3v2_raw.get("artist")
    if decoded.record.is_chosen_albumartist(old_artist):
        return {}
    if not old_artist or values["artist"] in ("", old_artist):
        return {}
    return {old_artist: values["artist"]}


def _exclude_from_length(stream: MPEGInfo, tail: Tail) -> Lengths | None:
    """Correct the `stream`'s length if it includes the tail, and return both lengths.

    Without a Xing header mutagen counts the tail as audio, so lyrics would add seconds. The result
    is None if the length needed no correction.
    """
    if not tail.blocks or not stream.bitrate:
        return None
    seconds_per_byte = 8 / stream.bitrate
    estimate = stream.length
    length_with_tail = (tail.end - stream.frame_offset) * seconds_per_byte
    if not math.isclose(estimate, length_with_tail):
        return None
    audio_size = max(tail.start - stream.frame_offset, 0)
    stream.length = audio_size * seconds_per_byte
    return Lengths(stream.length, estimate)
