"""An item meets its file: what the merge says, and what the library takes as a result."""

from __future__ import annotations

import math
import os
from collections.abc import Collection
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from beets.library import Item

from ..fields import ENCODING, TAGS, Values
from ..mapping import merge, text
from ..mapping.decoded import DecodedTags
from ..mapping.merge import Change, Row
from ..mapping.record import Record
from ..tail import LYRICS3, OURS
from . import edits, items


class Taken(NamedTuple):
    """What the library takes from a file."""

    #: The new value of each field that changes.
    values: Values
    #: The same for the read-only fields.
    facts: Values
    record: Record


class Exchange:
    def __init__(self, item: Item, decoded: DecodedTags, row: Row | None) -> None:
        """`row` is None for a file that the library has never had."""
        self.item, self.decoded, self.row = item, decoded, row
        if not row:
            self.outcomes = merge.undisputed(decoded.values)
        elif not row.edits and row.values == items.values(item) and self.is_quiet:
            self.outcomes = merge.undisputed(row.values)
        else:
            self.outcomes = merge.merge(row, decoded)

    @property
    def ours(self) -> Values:
        return {field: outcome.ours for field, outcome in self.outcomes.items()}

    @property
    def theirs(self) -> Values:
        return {field: outcome.theirs for field, outcome in self.outcomes.items()}

    @property
    def edited(self) -> set[str]:
        return {field for field, outcome in self.outcomes.items() if outcome.is_edited}

    @property
    def due(self) -> set[str]:
        return {field for field, outcome in self.outcomes.items() if outcome.is_due}

    @cached_property
    def is_quiet(self) -> bool:
        """Whether the item and its file are just as the record says, as most are."""
        decoded, record = self.decoded, self.decoded.record
        if record.edits or record.due or record.supplied or decoded.needs_guess or decoded.mends:
            return False
        return all(
            record.held.get(field) == (text.digest(items.get(self.item, field)), *now[1:])
            for field, now in decoded.digests.items()
        )

    @property
    def spare(self) -> set[str]:
        return {field for field, outcome in self.outcomes.items() if outcome.change is Change.SPARE}

    def adoption(self, only: Collection[str] | None = None, *, spare: bool = False) -> Taken:
        """What a write or `beet lyrics3 read` takes: all but edits and changes made in ID3v2."""
        if self.is_quiet:
            return Taken({}, *self._facts(self.decoded.record))
        outcomes = {f: one for f, one in self.outcomes.items() if only is None or f in only}
        for field in self.spare & outcomes.keys():
            if spare:
                outcomes[field] = merge.undisputed(self.decoded.values)[field]
            else:
                del outcomes[field]
        values = {f: one.ours for f, one in outcomes.items() if one.ours != items.get(self.item, f)}
        # A list that was both edited and unread is merged, and what the edit removed stays removed.
        merged = {f: outcomes[f].theirs for f in values if outcomes[f].is_edited}
        agreed = {
            field: one.ours
            for field, one in outcomes.items()
            if not one.is_edited and one.change is not Change.OUTSIDE
        }
        record = merge.settled(self.decoded, agreed | merged, self.due & agreed.keys())
        if merged:
            record = record._replace(edits={**record.edits, **merged})
        others = self.others(self.ours, self._unmapped())
        values |= {f: value for f, value in others.items() if only is None or f in only}
        if only is not None:
            return Taken(values, {}, worth_keeping(record, self.decoded))
        return Taken(values, *self._facts(record))

    def update(self, as_read: Values) -> Taken:
        """What an import or `beet update` takes. beets has read the other fields `as_read`."""
        taken = {field: value for field, value in self.theirs.items() if field not in self.spare}
        record = merge.settled(self.decoded, taken, self.due)
        return Taken(self.theirs | self.others(self.theirs, as_read), *self._facts(record))

    def others(self, mapped: Values, unmapped: Values) -> Values:
        """The mended form of those `unmapped` values that have one."""
        decoded = self.decoded
        found = {f: text.replaced(value, decoded.mended) for f, value in unmapped.items()}
        # An import as it is copies an artist to the album artist, cut or garbled as it is.
        artists = dict(decoded.context.artists) if decoded.context else {}
        if not self.outcomes["artist"].is_edited or mapped["artist"] == self.theirs["artist"]:
            artists[decoded.plain_artist()] = mapped["artist"]
        albumartist = unmapped.get("albumartist")
        if albumartist and artists.get(albumartist, albumartist) not in ("", albumartist):
            is_typed = text.digest(albumartist) in decoded.record.text.typed
            if self.outcomes["artist"].change is not Change.OUTSIDE and not is_typed:
                found["albumartist"] = artists[albumartist]
        return {field: value for field, value in found.items() if value != unmapped[field]}

    def _unmapped(self) -> Values:
        """The item's other values that a reading could change, less those that are being edited."""
        fields = items.unmapped_fields() if self.decoded.mends else ()
        found = items.legacy_values(self.item, fields)
        # The album artist is a copy that the library made once, and is mended just once.
        if (
            self.outcomes["artist"].change is Change.UNREAD
            or "artist" not in self.decoded.record.held
        ):
            found["albumartist"] = items.get(self.item, "albumartist")
        return {f: value for f, value in found.items() if f not in items.dirty(self.item)}

    def _facts(self, record: Record) -> tuple[Values, Record]:
        decoded = self.decoded
        had = self.row.tags if self.row else ""
        lost = (record.lost | families(had.split())) - families(decoded.parsed.tags)
        if record.stripped or decoded.options.mode == "strip":
            lost &= {"id3v1"}
        record = record._replace(lost=lost)
        return facts(self.item, decoded), worth_keeping(record, decoded)


def row_of(item: Item, decoded: DecodedTags, *, with_edits: bool = True) -> Row:
    """The library's side of the merge. Edits in memory count unless they are about to be lost."""
    record, values = decoded.record, items.values(item)
    known = {**edits.in_memory(item), **record.edits} if with_edits else record.edits
    tags = items.get(item, TAGS)
    unexplained = [
        field
        for field, value in values.items()
        if field not in known
        and (field not in record.held or text.digest(value) != record.held[field].library)
    ]
    if not unexplained:
        return Row(values, known, tags=tags)

    stored = item
    if items.is_stored(item) and (record.held or "mtime" in items.dirty(item)):
        stored = item.db.get_item(items.get(item, "id")) or item
    # The item in hand may have been loaded before the library took a value through another copy.
    values |= {f: items.get(stored, f) for f in unexplained if f not in items.dirty(item)}
    has_unwritten = not items.get(stored, "mtime") and items.get(item, "format") == "MP3"
    return Row(values, known, has_unwritten, _was_reread(stored, decoded), tags)


def _was_reread(stored: Item, decoded: DecodedTags) -> bool:
    """Whether the row bears a mark that `beet update` leaves, and an edit does not.

    Without the plugin, `update` stores a length that counts the tail. And it reads only a file that
    is newer than the row's mtime, and leaves that as it is, where an edit resets it.
    """
    if lengths := decoded.raw.lengths:
        if math.isclose(items.get(stored, "length") or 0, lengths[1]):
            return True
    with suppress(OSError):
        mtime = items.get(stored, "mtime")
        return bool(mtime and int(os.path.getmtime(items.path_of(stored))) > mtime)
    return False


def facts(item: Item, decoded: DecodedTags) -> Values:
    """The read-only values that are out of date in the library."""
    found: Values = {TAGS: " ".join(decoded.parsed.tags), ENCODING: decoded.provenance.encoding}
    if lengths := decoded.raw.lengths:
        found["length"] = lengths[0]
    return {field: value for field, value in found.items() if items.get(item, field) != value}


def families(tags: Collection[str]) -> frozenset[str]:
    """Those of the tags that are ours, without their versions."""
    names = (
        "lyrics3" if tag in LYRICS3 else "id3v1" if tag[:5] == "id3v1" else tag for tag in tags
    )
    return frozenset(name for name in names if name in ("lyrics3", *OURS))


def worth_keeping(record: Record, decoded: DecodedTags) -> Record:
    """A file in which the plugin has no hand gets no record."""
    source = decoded.raw
    has_words = decoded.stored.get("lyrics") or source.sylt or source.txxx_lyrics
    has_hand = source.tail.blocks or source.texts or has_words or source.v1_comment
    has_hand = has_hand or any(len(keys) > 1 for keys in record.frames.values())
    notes = record._replace(held={}, frames={})
    return record if has_hand or notes != Record() else notes
