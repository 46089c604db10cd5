"""An item meets its file: the outcome for each field, and what the library takes as a result.

This is the one rule for every caller. An import and `beet update` take `theirs`; a write and
`beet lyrics3 read` take `ours`.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

from ...fields import EMPTY, ENCODING, TAGS, Value, Values
from .. import field_text
from ..field_text import digest
from ..read.decoded_tags import DecodedTags
from ..read.tail_fields import families
from ..record import Agreed, Record
from ..write.request import WriteKind, WriteRequest
from . import one_field, replay_gain, unmapped_fields
from .item_state import ItemState, LibraryDelta
from .one_field import FieldChange, Outcome


@dataclass(frozen=True)
class Merge:
    """The three-way merge of an item, its file and its record. It changes none of them."""

    #: None for a file that the library has never had.
    item: ItemState | None
    tags: DecodedTags

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        if self.item:
            return {field: one_field.outcome(field, self.item, self.tags) for field in EMPTY}
        return {field: Outcome(value, value, value) for field, value in self.tags.best.items()}

    @property
    def with_edits(self) -> Values:
        return {field: outcome.with_edits for field, outcome in self.outcomes.items()}

    @property
    def from_file(self) -> Values:
        return {field: outcome.from_file for field, outcome in self.outcomes.items()}

    @property
    def edited(self) -> set[str]:
        return {field for field, outcome in self.outcomes.items() if outcome.is_edited}

    @property
    def out_of_date(self) -> set[str]:
        return {field for field, outcome in self.outcomes.items() if outcome.is_out_of_date}

    def changed(self, change: FieldChange) -> set[str]:
        return {field for field, outcome in self.outcomes.items() if outcome.change is change}

    def on_write(self, request: WriteRequest) -> LibraryDelta:
        """What the library takes before a write: all that the write could otherwise destroy."""
        if request.kind in (WriteKind.COPY, WriteKind.SCRUB, WriteKind.ERASE):
            return self.on_read()
        delta = self._on_write
        if (
            request.kind is WriteKind.STRIP
        ):  # Or after a kill, the missing tag would look like a loss.
            return delta._replace(record=delta.record._replace(stripped=True))
        return delta

    def on_read(self, only: Collection[str] | None = None) -> LibraryDelta:
        """What `beet lyrics3 read` takes: all but edits and changes made in ID3v2."""
        spare = {field: self.tags.best[field] for field in self.changed(FieldChange.SECONDARY_ONLY)}
        outcomes = self.outcomes | {f: Outcome(value, value, value) for f, value in spare.items()}
        return self._take_from_file(outcomes, only)

    def on_update(self, as_read: Mapping[str, Value]) -> LibraryDelta:
        """What an import or `beet update` takes. beets has read the other fields `as_read`."""
        theirs, spare = self.from_file, self.changed(FieldChange.SECONDARY_ONLY)
        record = record_in_sync(
            self.tags, {f: v for f, v in theirs.items() if f not in spare}, self.out_of_date
        )
        unmapped = {**as_read, **self.tags.hidden_and_missing}
        others = self.tags.hidden_and_missing | self.mended_unmapped(theirs, unmapped)
        others |= replay_gain.dropped(self.item, self.tags, as_read)
        known = unmapped_fields.recorded(self.tags, unmapped | others)
        record = record._replace(hidden_fields=known, cleared=frozenset())
        return self._delta(theirs | others, record)

    def mended_unmapped(self, mapped: Values, unmapped: Mapping[str, Value]) -> Values:
        """The mended form of those `unmapped` values that have one."""
        tags, artist = self.tags, self.outcomes["artist"]
        found = {
            field: field_text.replaced(value, tags.mended) for field, value in unmapped.items()
        }
        # An import as it is copies an artist to the album artist, cut or garbled as it is.
        artists = dict(tags.context.artists) if tags.context else {}
        if not artist.is_edited or mapped["artist"] == artist.from_file:
            artists[tags.plain_name("artist")] = mapped["artist"]
        copy = str(unmapped.get("albumartist") or "")
        if copy and artists.get(copy, copy) not in ("", copy):
            is_chosen = tags.record.is_chosen_albumartist(copy)
            is_typed = digest(copy) in tags.record.text.typed
            if artist.change is not FieldChange.OUTSIDE and not (is_chosen or is_typed):
                found["albumartist"] = artists[copy]
        return {field: value for field, value in found.items() if value != unmapped[field]}

    @cached_property
    def _on_write(self) -> LibraryDelta:
        spare = self.changed(FieldChange.SECONDARY_ONLY)
        return self._take_from_file({f: one for f, one in self.outcomes.items() if f not in spare})

    def _take_from_file(
        self, outcomes: Mapping[str, Outcome], only: Collection[str] | None = None
    ) -> LibraryDelta:
        """Take `ours` from the `outcomes`, or from `only` some of them."""
        item, tags = self.item, self.tags
        if not item:
            return self._delta({}, tags.record._replace(text=tags.provenance))
        outcomes = {field: one for field, one in outcomes.items() if only is None or field in only}
        in_memory = {**item.values, **item.outdated}
        values = {
            field: one.with_edits
            for field, one in outcomes.items()
            if one.with_edits != in_memory[field]
        }
        # A list that was both edited and unread is merged, and what the edit removed stays removed.
        merged = {field: outcomes[field].from_file for field in values if outcomes[field].is_edited}
        agreed = {
            field: one.with_edits
            for field, one in outcomes.items()
            if not one.is_edited and one.change is not FieldChange.OUTSIDE
        }
        record = record_in_sync(tags, agreed | merged, self.out_of_date & agreed.keys())
        record = record._replace(
            edits={**self._edits_of_plain_beets(), **record.edits, **merged},
            cleared=unmapped_fields.cleared(item, tags),
        )

        unmapped = {field: one for field, one in item.unmapped.items() if field not in item.dirty}
        # The album artist is a copy that the library made once, and is completed just once.
        is_first = (
            self.outcomes["artist"].change is FieldChange.UNREAD
            or "artist" not in tags.record.agreed
        )
        if not (is_first or tags.mends):
            unmapped.pop("albumartist", None)
        others = self.mended_unmapped(self.with_edits, unmapped) | unmapped_fields.taken(item, tags)
        others |= replay_gain.dropped(item, tags, unmapped)
        values |= {field: one for field, one in others.items() if only is None or field in only}
        if only is not None:
            return LibraryDelta(values, {}, worth_keeping(record, tags))
        return self._delta(
            values, record._replace(hidden_fields=unmapped_fields.recorded(tags, values))
        )

    def _edits_of_plain_beets(self) -> Values:
        """Give the edits that a write without the plugin proves, since its marks do not last."""
        if self.item and self.item.was_written:
            return dict.fromkeys(self.edited - self.item.edits.keys())
        return {}

    def _delta(self, values: Values, record: Record) -> LibraryDelta:
        tags, had = self.tags, self.item.tags.split() if self.item else ()
        lost = (record.lost | families(had)) - families(tags.tail_undecoded.tags)
        if record.stripped or tags.options.mode == "strip":
            lost &= {"id3v1"}
        others = {**self.item.unmapped, **values} if self.item else values
        record = record._replace(lost=lost, mends=waiting_mends(tags, others))
        record = replay_gain.noted(record, self.item, tags, others)
        record = record._replace(mtime=self.item.mtime if self.item else None)
        return LibraryDelta(values, file_info(tags), worth_keeping(record, tags))


def record_in_sync(
    tags: DecodedTags, values: Mapping[str, Value], due: Collection[str] = ()
) -> Record:
    """The record after the library has taken these `values` from a file that has these `tags`."""
    record = tags.record
    agreed = {field: Agreed(digest(value), tags.digests[field]) for field, value in values.items()}
    frames = {field: tags.frame_keys(field) for field in tags.frames if field in values}
    supplied = record.supplied.items()
    return record._replace(
        agreed={**record.agreed, **agreed},
        edits={field: old for field, old in record.edits.items() if field not in values},
        out_of_date=record.out_of_date.difference(values).union(due),
        supplied={f: name for f, name in supplied if f not in agreed or agreed[f].library == name},
        frames={**record.frames, **frames},
        text=tags.provenance,
    )


def waiting_mends(tags: DecodedTags, values: Mapping[str, Value]) -> frozenset[str]:
    """The fields that ID3v2 has garbled. The unmapped ones are known by their mended `values`."""
    if not tags.mends:
        return frozenset(tags.masked)
    mended = set(tags.mends.values())
    fields = {field for field, value in tags.id3v2_raw.items() if value != tags.id3v2_mended[field]}
    for field in values.keys() - EMPTY.keys():
        is_copy = field == "albumartist" and values[field] == tags.id3v2_mended["artist"]
        if not is_copy and not mended.isdisjoint(field_text.strings(values[field])):
            fields.add(field)
    return frozenset(fields | tags.masked)


def file_info(tags: DecodedTags) -> Values:
    """The values of the read-only fields."""
    found: Values = {TAGS: " ".join(tags.tail_undecoded.tags), ENCODING: tags.provenance.encoding}
    if tags.raw.lengths:
        found["length"] = tags.raw.lengths.true
    return found


def worth_keeping(record: Record, tags: DecodedTags) -> Record:
    """A file in which the plugin has no hand gets no record."""
    raw = tags.raw
    has_words = tags.id3v2_raw.get("lyrics") or raw.sylt or raw.txxx_lyrics
    has_hand = raw.tail.blocks or raw.texts or has_words or raw.v1_comment or raw.unseen
    has_hand = has_hand or any(len(keys) > 1 for keys in record.frames.values())
    notes = record._replace(agreed={}, frames={}, mtime=None)
    return record if has_hand or notes != Record() else notes
