"""An open MP3, with its tail merged in.

`overlay` puts the best values into the in-memory ID3v2 tag, as mutagen does for ID3v1, so all of
beets sees them. A save then finds out what the caller changed by comparing with what was shown.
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
from . import field_frames, frame_values, raw_frames
from .raw_frames import Frozen


class Original(NamedTuple):
    """The tag as the file has it."""

    version: int
    raw: Sequence[RawFrame]
    #: What mutagen made of those frames.
    parsed: Frozen


class OpenMp3:
    """The plugin's side of one `MediaFile`: the file's ends, and what the caller was shown."""

    #: How the file read when it was last overlaid or saved.
    decoded: DecodedTags
    #: Its ID3v2 tag then, and the frames as the overlay left them.
    original: Original
    shown_frames: raw_frames.Frozen

    def __init__(self, media: MediaFile, ends: Ends) -> None:
        """`media` holds ID3v2 alone."""
        # The caller's object keeps this one. A twin on the same tags avoids a cycle between them.
        self.media, self.ends = raw_frames.twin_of(media), ends
        self.tags: ID3 = media.mgfile.tags
        self.stream: MPEGInfo = media.mgfile.info
        self.raw = frame_values.snapshot(self.tags, ends.tail, self.stream)._replace(
            has_id3v2=bool(ends.head.data),
            lengths=_exclude_from_length(self.stream, ends.tail),
            path=os.path.abspath(os.fsdecode(media.path)) if media.path else "",
            unmapped=self.others(ends.tail),
        )
        #: The mapped values as the caller found them; empty until the first overlay.
        self.shown: Values = {}
        #: The values that the caller has passed to `update`.
        self.given: dict[str, Value] = {}
        #: The fields that it has deleted, as opposed to emptied.
        self.deleted: set[str] = set()
        #: The SYLT frames that the file has.
        self.sylt: list[SYLT] = []
        self._mends: dict[str, str] = {}
        self._first_frames: dict[str, Frame | None] = {}
        self._is_wiped = False

    def snapshot(self, tail: Tail, tags: ID3 | None = None) -> RawTags:
        """What the tag in memory holds, or another of the same file."""
        raw = frame_values.snapshot(self.tags if tags is None else tags, tail, self.stream)
        return raw._replace(lengths=self.raw.lengths, path=self.raw.path)

    def others(self, tail: Tail) -> Values:
        """What the tag in memory has for those unmapped fields that the `tail` has too."""
        fields = {place.field for b in tail.blocks for _, place in ape_fields.held(b.items)}
        return {field: getattr(self.media, field) for field in fields - EMPTY.keys()}

    def fact(self, name: str) -> Value:
        """The value of a read-only field; None if there is none, or nothing is overlaid."""
        return (file_info(self.decoded)[name] or None) if self.shown else None

    def overlay(self, decoded: DecodedTags, values: Values) -> None:
        """Put the merged `values` into the tag in memory, so that a save can tell what was changed.

        What the caller has changed since an earlier overlay stays.
        """
        own: dict[str, Frame | None] = {}
        if self.shown:
            final = self.final()
            changes = {f: final[f] for f in EMPTY if not field_text.same(final[f], self.shown[f])}
            keys = raw_frames.differing(self.shown_frames, raw_frames.frozen(self.tags))
            own = {key: self.shown_frames.get(key) for key in keys}
        else:
            changes, self.sylt = {}, frame_values.frames(self.tags, "SYLT")
            tags = self.ends.head.tags
            raw = [f for f in raw_frames.readable(tags) if not self._is_wiped or f.id == "APIC"]
            self.original = Original(
                max(tags[0].version, 3) if tags else 4, raw, raw_frames.frozen(self.tags)
            )
        is_untouched = not (self.shown or decoded.mends)
        mends = decoded.mends | _albumartist(decoded, values)
        undone = {new: mends.get(old, old) for old, new in self._mends.items()}
        frame_values.mend(self.tags, decoded.mends | undone)
        if (albumartist := self.tags.get("TPE2")) and (new := mends.get(str(albumartist))):
            frame_values.set_texts(albumartist, [new])
            is_untouched = False
        extras = {} if self.shown else decoded.hidden_and_missing
        self.decoded, self.shown, self._mends = decoded, dict(values), decoded.mends
        is_untouched &= not self.present(values | changes) and not extras
        self._add(extras)
        shown = self.original.parsed if is_untouched else {**raw_frames.frozen(self.tags), **own}
        self.shown_frames = {key: frame for key, frame in shown.items() if frame is not None}

    def _add(self, extras: Values) -> None:
        """Set unmapped fields. mediafile would add iTunNORM for a gain, with a peak of its own."""
        had = set(self.tags.keys()) if extras else ()
        for field, value in extras.items():
            if getattr(self.media, field) != value:
                setattr(self.media, field, value)
        for frame in frame_values.frames(self.tags, "COMM:iTunNORM") if extras else ():
            if frame.HashKey not in had:
                del self.tags[frame.HashKey]

    def update(self, values: Mapping[str, Value], *args: object, **kwargs: object) -> None:
        """Set these fields, and delete those that are None, as `MediaFile.update` does."""
        if values:
            self.media.update(field_frames.effective(self.media, values), *args, **kwargs)
            self.given.update(values)
            self.deleted.update(name for name, value in values.items() if value is None)

    def present(self, values: Values) -> bool:
        """Make mediafile's getters give these values. Returns whether any did not already."""
        mapped = frame_values.mapped(self.tags)
        current = frame_values.values(mapped)
        new = {f: v for f, v in values.items() if v != current[f] and (v or current[f])}
        for field, value in new.items():
            if (
                value
                and isinstance(value, str)
                and field in mapped
                and field not in frame_values.WORDS
            ):
                frame_values.set_texts(mapped[field], [value, *mapped[field].text[1:]])
            else:
                setattr(self.media, field, value)
        mapped = frame_values.mapped(self.tags) if new else mapped
        self._first_frames = {field: mapped.get(field) for field in frame_values.WORDS}
        return bool(new)

    def final(self) -> Values:
        """The values that the caller wants saved."""
        values = frame_values.values(frame_values.mapped(self.tags))
        for field, frame in self._first_frames.items():
            # Deleting the field removes its first frame only, which leaves another language first.
            if field in self.deleted or (frame is not None and frame.HashKey not in self.tags):
                old = [self._mends.get(one.text, one.text) for one in self.raw.words.get(field, ())]
                if values[field] in ("", self.shown[field], *old):
                    values[field] = ""
                    self.deleted.add(field)
                else:
                    self.deleted.discard(field)
        return values

    def refresh(self) -> None:
        """Take note of the ends of the file as they are now."""
        self.ends = streams.ends_of(self.raw.path or self.media.filething.fileobj)
        self.raw = self.raw._replace(tail=self.ends.tail)

    def empty(self, *kept: str) -> None:
        """Remove every frame in memory, but those of the `kept` kinds."""
        for key in list(self.tags.keys()):
            if not key.startswith(kept):
                del self.tags[key]

    def wipe(self) -> None:
        """Forget both tags but for the pictures and any damaged block, as `scrub` does."""
        self.empty("APIC")
        sealed, _ = self.raw.tail.split_at_damage()
        self.raw = self.snapshot(self.raw.tail._replace(blocks=sealed, last=b""))
        self._is_wiped = True

    def saved(self, decoded: DecodedTags, values: Values, original: Original) -> None:
        """Carry on from a save, after which the file reads as `decoded` and has the `original`."""
        self.raw, self.decoded, self.shown = decoded.raw, decoded, dict(values)
        self.original, self.shown_frames = original, original.parsed
        self.sylt, self.deleted, self._mends = frame_values.frames(self.tags, "SYLT"), set(), {}
        self.given = {}


def _albumartist(decoded: DecodedTags, values: Values) -> dict[str, str]:
    """Plain beets copies a cut or garbled artist to the album artist, which is mended with it."""
    artist = decoded.id3v2_raw.get("artist")
    if decoded.record.is_chosen_albumartist(artist):
        return {}
    return {artist: values["artist"]} if artist and values["artist"] not in ("", artist) else {}


def _exclude_from_length(stream: MPEGInfo, tail: Tail) -> Lengths | None:
    """Without a Xing header mutagen counts the tail as audio, so lyrics would add seconds."""
    if tail.blocks and stream.bitrate:
        seconds, estimate = 8 / stream.bitrate, stream.length
        if math.isclose(estimate, (tail.end - stream.frame_offset) * seconds):
            stream.length = max(tail.start - stream.frame_offset, 0) * seconds
            return Lengths(stream.length, estimate)
    return None
