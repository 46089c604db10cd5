"""An open MP3, with its tail merged in.

`show` puts the best values into the in-memory ID3v2 tag, as mutagen does for ID3v1, so all of beets
sees them. A save then finds out what the caller changed by comparing with what was shown.
"""

from __future__ import annotations

import copy
import math
from typing import Any

from mediafile import MediaFile

from ..fields import EMPTY, Values
from ..mapping import text
from ..mapping.decoded import DecodedTags
from ..mapping.raw import RawTags
from ..storage.change import Ends
from ..tail import Tail
from . import id3v2


class OpenMp3:
    def __init__(self, media: MediaFile, ends: Ends) -> None:
        """`media` holds ID3v2 alone."""
        # The caller's object keeps this one. A twin on the same tags avoids a cycle between them.
        self.media, self.ends = copy.copy(media), ends
        lengths = _exclude_from_length(media.mgfile.info, ends.tail)
        self.raw = self.snapshot(ends.tail)._replace(has_id3v2=bool(ends.head), lengths=lengths)
        #: The reading that was shown, and its values as the caller found them.
        self.decoded: DecodedTags | None = None
        self.shown: Values = {}
        #: The fields that a caller has deleted, as opposed to emptied.
        self.deleted: set[str] = set()
        #: The SYLT frames that the file has.
        self.sylt: list[Any] = []
        self._mends: dict[str, str] = {}
        self._first_frames: dict[str, Any] = {}

    @property
    def tags(self) -> Any:
        return self.media.mgfile.tags

    def snapshot(self, tail: Tail, *, as_saved: bool = False) -> RawTags:
        return id3v2.snapshot(self.tags, tail, self.media.mgfile.info, as_saved=as_saved)

    def show(self, decoded: DecodedTags, values: Values) -> None:
        """Present `values` as the file's. What the caller has changed since opening it stays."""
        if self.decoded:
            final = self.final()
            changes = {f: final[f] for f in EMPTY if not text.same(final[f], self.shown[f])}
        else:
            changes, self.sylt = {}, id3v2.frames(self.tags, "SYLT")
        mends = decoded.mends | _albumartist(decoded, values)
        undone = {new: mends.get(old, old) for old, new in self._mends.items()}
        id3v2.mend(self.tags, decoded.mends | undone)
        if (albumartist := self.tags.get("TPE2")) and (new := mends.get(str(albumartist))):
            id3v2.set_texts(albumartist, [new])
        self.decoded, self.shown, self._mends = decoded, dict(values), decoded.mends
        self.present(values | changes)

    def present(self, values: Values) -> None:
        """Make mediafile's getters give these values."""
        frames = id3v2.mapped(self.tags)
        current = id3v2.values(frames)
        for field, value in values.items():
            if value != current[field] and (value or current[field]):
                id3v2.put(self.media, field, value)
                frames = {}
        frames = frames or id3v2.mapped(self.tags)
        self._first_frames = {field: frames.get(field) for field in id3v2.WORDS}

    def final(self) -> Values:
        """The values that the caller wants saved."""
        values = id3v2.values(id3v2.mapped(self.tags))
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

    def refresh(self, ends: Ends) -> bool:
        """Take note of the file as it is now. Returns whether its tail is another than it was."""
        is_other = [b.data for b in ends.tail.blocks] != [b.data for b in self.raw.tail.blocks]
        self.ends, self.raw = ends, self.raw._replace(tail=ends.tail)
        return is_other

    def rescanned(self) -> None:
        """Keep the values that were shown, after a `refresh` that found the same tail."""
        if decoded := self.decoded:
            self.decoded = DecodedTags(
                self.raw, decoded.options, decoded.record, None, decoded.stored
            )

    def empty(self, *kept: str) -> None:
        """Remove every frame in memory, but those of the `kept` kinds."""
        for key in list(self.tags.keys()):
            if not key.startswith(kept):
                del self.tags[key]
        self.tags.unknown_frames = []

    def wipe(self) -> None:
        """Forget both tags but for the pictures and any damaged block, as `scrub` does."""
        self.empty("APIC")
        sealed, _ = self.raw.tail.split_at_damage()
        self.raw = self.snapshot(self.raw.tail._replace(blocks=sealed, last=b""))

    def saved(self, decoded: DecodedTags, values: Values) -> None:
        """Carry on from a save, after which the file reads as `reading`."""
        self.raw, self.decoded, self.shown = decoded.raw, decoded, dict(values)
        self.sylt, self.deleted, self._mends = id3v2.frames(self.tags, "SYLT"), set(), {}


def _albumartist(decoded: DecodedTags, values: Values) -> dict[str, str]:
    """Plain beets copies a cut or garbled artist to the album artist, which is mended with it."""
    artist = decoded.stored.get("artist")
    return {artist: values["artist"]} if artist and values["artist"] not in ("", artist) else {}


def _exclude_from_length(stream: Any, tail: Tail) -> tuple[float, float] | None:
    """Without a Xing header mutagen counts the tail as audio, so lyrics would add seconds."""
    if tail.blocks and stream.bitrate:
        seconds, estimate = 8 / stream.bitrate, stream.length
        if math.isclose(estimate, (tail.end - stream.frame_offset) * seconds):
            stream.length = max(tail.start - stream.frame_offset, 0) * seconds
            return stream.length, estimate
    return None
