"""The one read path and the one write path: an open MP3, with its tail merged in.

Reading puts the best values into the in-memory ID3v2 tag, as mutagen does for ID3v1, so all
of beets sees them. Saving compares the final values with those, and writes the tail to match.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from mediafile import MediaFile

from . import host, id3v2, sylt
from .errors import LimitError, UnsafeError
from .fields import EMPTY, IMAGES, Values
from .mapping import contents, planning, precedence, stripping, text
from .options import Options
from .rewrite import TailFile
from .tail import Block, Tail

#: Gives the frames that mutagen makes of the file's ID3v1 tag.
V1Frames = Callable[[], Mapping[str, Any]]


class Intent(NamedTuple):
    """What a write is for, beyond keeping the tail true."""

    #: Bring all of the tail up to date, not only what changed.
    complete: bool = False
    #: Let a LYR that differs from the lyrics go.
    force: bool = False
    #: Strip, and fail if that is not safe.
    strip: bool = False
    strip_id3v1: bool = False
    add_id3v1: bool = False
    keep_previous: bool = False
    #: Gives a link to the album's art.
    art: Callable[[], str] = str


class Update(NamedTuple):
    tail: Tail
    blocks: tuple[Block, ...]
    values: Values
    warnings: tuple[str, ...]
    #: The TXXX frames that must be read back before a strip; None if this is no strip.
    leftovers: dict[str, list[str]] | None
    #: The link to the album's art, if one was added.
    art: str

    @property
    def changes_tail(self) -> bool:
        return self.blocks != self.tail.blocks


class Track:
    def __init__(self, media: MediaFile, tail: Tail, v1_frames: V1Frames, options: Options) -> None:
        """`media` holds ID3v2 alone."""
        self.options = options
        #: The fields that a caller has set, and those that it has deleted.
        self.assigned: set[str] = set()
        self.deleted: set[str] = set()
        self._v1_frames = v1_frames
        self._sylt = id3v2.frames(media.mgfile.tags, "SYLT")
        self._read(media, tail, id3v2.values(media.mgfile.tags))
        for field, value in self.reading.values.items():
            if value != self.reading.id3v2[field]:
                id3v2.put(media, field, value)
        artist = self.reading.id3v2["artist"]
        # Plain beets copies a cut or garbled artist to the album artist.
        if artist and artist != self.reading.values["artist"] and media.albumartist == artist:
            media.albumartist = self.reading.values["artist"]
        #: The length of the audio, if mutagen's estimate had to be corrected.
        self.length = _exclude_from_length(media.mgfile.info, tail)

    def _read(self, media: MediaFile, tail: Tail, in_id3v2: Values) -> None:
        tags = media.mgfile.tags
        found = contents.read(tail, self.options, in_id3v2)
        fallbacks = {}
        if self._sylt and "lyrics" not in found.raw:
            if timed := sylt.read(tags, self._sylt, media.mgfile.info):
                fallbacks["lyrics"] = timed
        if found.v1 and not in_id3v2["comments"] and (comment := id3v2.v1_comment(tags)):
            fallbacks["comments"] = _reread(comment, found)
        self.reading = precedence.resolve(found, in_id3v2, fallbacks, self.options)
        self.tags = " ".join(found.tags)

    def unread(self, library: Values) -> Values:
        """The file's values for those `library` values that only fall short of them."""
        reading = self.reading
        library = {f: value for f, value in library.items() if value != reading.values[f]}
        plain = id3v2.plain_values(reading.id3v2, self._v1_frames()) if library else {}
        return {
            field: reading.values[field]
            for field, value in library.items()
            if precedence.is_unread(reading, field, value, plain[field])
        }

    def prepare(self, media: MediaFile, tail: Tail, intent: Intent) -> Update:
        """Finish ID3v2 in memory and plan what becomes of `tail`. Nothing is written."""
        values, changed = self._final(media, tail)
        old, options = self.reading.contents, self.options
        warnings = self._update_sylt(media, values["lyrics"], changed)

        if intent.add_id3v1:
            options = options._replace(id3v1="always")
        leftovers = None
        if intent.strip or options.mode == "strip":
            options = options._replace(mode="strip")
            try:
                stripping.ensure_safe(old, values, changed, options, force=intent.force)
            except UnsafeError as error:
                if intent.strip:
                    raise
                warnings.append(f"not stripped: {error}")
                options = options._replace(mode="keep")
            else:
                if stripping.is_needed(tail, id3v1=intent.strip_id3v1):
                    leftovers = stripping.leftovers(old, values, changed, options)
        if intent.force and not precedence.says(old, "lyrics", values["lyrics"], options):
            changed.add("lyrics")

        request = planning.Request(values, changed, intent.complete, intent.complete)
        if options.images and IMAGES not in changed | self.deleted:
            request = request._replace(art=intent.art)
        plan = planning.plan(old, request, options)
        blocks = tuple(b for b in plan.blocks if not (intent.strip_id3v1 and b.kind == "id3v1"))
        if plan.art:
            values[IMAGES] = media.lyrics3_images = plan.art
        for name, texts in (leftovers or {}).items():
            id3v2.set_user_text(media.mgfile.tags, name, texts)
        self._keep_comment(media, blocks, values, changed)
        return Update(tail, blocks, values, (*warnings, *plan.warnings), leftovers, plan.art)

    def _final(self, media: MediaFile, tail: Tail) -> tuple[Values, set[str]]:
        """The values to write, and which of them the caller changed."""
        for field in self.deleted & {"lyrics", "comments"}:
            id3v2.erase(media.mgfile.tags, field)
        values = id3v2.values(media.mgfile.tags)
        changed = {f for f in EMPTY if not text.same(values[f], self.reading.values[f])}
        if tail != self.reading.contents.tail:
            self._read(media, tail, self.reading.id3v2)
            for field in EMPTY.keys() - changed:
                if values[field] != self.reading.values[field]:
                    values[field] = self.reading.values[field]
                    id3v2.put(media, field, values[field])
        return values, changed

    def _update_sylt(self, media: MediaFile, lyrics: str, changed: Collection[str]) -> list[str]:
        new = text.clean(lyrics)
        old = text.clean(self.reading.values["lyrics"]) if "lyrics" in changed else new
        try:
            sylt.update(media.mgfile.tags, self._sylt, old, new, write=self.options.sylt)
        except LimitError as error:
            return [f"SYLT left out: {error}"]
        return []

    def _keep_comment(
        self, media: MediaFile, blocks: tuple[Block, ...], values: Values, changed: Collection[str]
    ) -> None:
        """Save an ID3v1 comment that COMM lacks from being cut, unless it is to go."""
        old = self.reading.contents
        if "comments" in changed or "comments" in self.deleted:
            if old.v1 or "comments" in self.deleted or text.is_empty(values["comments"]):
                id3v2.set_v1_comment(media.mgfile.tags, "")
        elif "comments" in old.raw and blocks != old.tail.blocks:
            comment = text.clean(old.text("comments"))
            new = contents.read(Tail(blocks, 0), self.options, values)
            kept = text.clean(new.text("comments")) == comment
            if not kept and not precedence.says(old, "comments", values["comments"], self.options):
                id3v2.set_v1_comment(media.mgfile.tags, comment)

    def commit(
        self,
        media: MediaFile,
        update: Update,
        file: TailFile,
        intent: Intent,
        save_id3v2: Callable[[], None],
    ) -> None:
        """Write both tags, the one that gains a value before the one that loses it."""
        if update.leftovers is None:
            # Were ID3v2 first, a failure here would leave an old LYR that looks deliberate.
            with file.replacing(update.tail, update.blocks, keep_previous=intent.keep_previous):
                file.rewind()
                save_id3v2()
        else:
            with file.replacing(update.tail, update.tail.blocks):
                file.rewind()
                save_id3v2()
            _ensure_saved(host.open_bare(file.rewind()), update.values, update.leftovers)
            file.replace(update.tail, update.blocks, keep_previous=intent.keep_previous)
        self.assigned, self.deleted = set(), set()
        self._sylt = id3v2.frames(media.mgfile.tags, "SYLT")
        self.reading = self.reading._replace(id3v2=update.values, values=update.values)
        if update.changes_tail:
            self.tags = " ".join(contents.tag_names(update.blocks, self.options))


def _reread(comment: str, found: contents.Contents) -> str:
    """mutagen copied the ID3v1 comment as Latin-1, whatever the rest of the tail is in."""
    raw = comment.encode("latin-1", "ignore")
    misread = len(raw) == len(comment) and found.charset.sure and found.charset.codec != "ascii"
    return text.clean(found.charset.decode(raw) if misread else comment)


def _ensure_saved(media: MediaFile, values: Values, leftovers: Collection[str]) -> None:
    found = id3v2.values(media.mgfile.tags)
    missing = [field for field in values if not text.same(found[field], values[field])]
    missing += [name for name in leftovers if f"TXXX:{name}" not in media.mgfile.tags]
    if missing:
        raise UnsafeError(f"not stripped: {', '.join(missing)} did not read back from ID3v2")


def _exclude_from_length(stream: Any, tail: Tail) -> float | None:
    """Without a Xing header mutagen counts the tail as audio, so lyrics would add seconds."""
    if tail.blocks and stream.bitrate:
        seconds = 8 / stream.bitrate
        if math.isclose(stream.length, (tail.end - stream.frame_offset) * seconds):
            stream.length = max(tail.start - stream.frame_offset, 0) * seconds
            return float(stream.length)
    return None
