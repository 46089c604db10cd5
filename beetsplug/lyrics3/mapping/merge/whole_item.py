"""Merge a whole item with its file, and work out what the library takes as a result.

Every caller goes through `Merge`. An import and `beet update` take each field's `from_file` value,
and a write and `beet lyrics3 read` take its `with_edits` value; `one_field` has the table behind
both. The result is a `LibraryDelta`, which the caller stores.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from ...fields import EMPTY, ENCODING, TAGS, Value, Values
from .. import field_text
from ..field_text import digest
from ..read.decoded_tags import DecodedTags
from ..read.tail_fields import families
from ..record import Agreed, Record
from ..write.request import WriteRequest
from . import one_field, replay_gain, unmapped_fields
from .file_change import FieldChange
from .item_state import ItemState, LibraryDelta
from .one_field import Outcome

T = TypeVar("T")


@dataclass(frozen=True)
class Merge:
    """The three-way merge of an item, its file and its record. It changes none of them."""

    #: None for a file that the library has never had.
    item: ItemState | None
    #: The file's tags, which also carry the record.
    tags: DecodedTags

    @cached_property
    def outcomes(self) -> dict[str, Outcome]:
        """The result of the merge for each mapped field."""
        if self.item:
            return {field: one_field.outcome(field, self.item, self.tags) for field in EMPTY}
        return {field: Outcome(value, value, value) for field, value in self.tags.best.items()}

    @property
    def with_edits(self) -> Values:
        """The mapped values if the library's edits are kept."""
        return {field: outcome.with_edits for field, outcome in self.outcomes.items()}

    @property
    def from_file(self) -> Values:
        """The mapped values if the library's edits are dropped."""
        return {field: outcome.from_file for field, outcome in self.outcomes.items()}

    @property
    def edited(self) -> set[str]:
        """The mapped fields that have an unwritten edit in the library."""
        return {field for field, outcome in self.outcomes.items() if outcome.is_edited}

    @property
    def out_of_date(self) -> set[str]:
        """The mapped fields that some of the file's tags have yet to follow."""
        return {field for field, outcome in self.outcomes.items() if outcome.is_out_of_date}

    def changed(self, change: FieldChange) -> set[str]:
        """Return the mapped fields that have undergone this kind of change in the file."""
        return {field for field, outcome in self.outcomes.items() if outcome.change is change}

    def on_write(self, request: WriteRequest) -> LibraryDelta:
        """Return the delta that the library stores before the write that `request` describes.

        The delta has every value of the file that the library lacks and the write could destroy.
        For a copy, a scrub or an erase, it is the delta of `on_read`. For `beet lyrics3 strip`, its
        record already marks the track as stripped.
        """
        if request.is_copy or request.starts_without_tags:
            return self._before_copy_or_wipe
        delta = self._before_write_in_place
        if request.is_strip:
            # The strip is recorded first. Otherwise, if the command were killed after it, the
            # missing tag would look like a loss.
            return delta._replace(record=delta.record._replace(stripped=True))
        return delta

    def on_read(self, only: Collection[str] | None = None) -> LibraryDelta:
        """Return the delta that `beet lyrics3 read` stores.

        `only` names the fields to read, and None stands for all fields. The library keeps its
        edits, and does not take changes that were made in ID3v2. Unlike in an ordinary write, it
        also takes values that only a secondary frame has.
        """
        outcomes = dict(self.outcomes)
        for field in self.changed(FieldChange.SECONDARY_ONLY):
            value = self.tags.best[field]
            outcomes[field] = Outcome(value, value, value)
        return self._take_from_file(outcomes, only)

    def on_update(self, as_read: Mapping[str, Value]) -> LibraryDelta:
        """Return the delta that an import or `beet update` stores. It drops the library's edits.

        `as_read` has the unmapped fields as beets has just read them.
        """
        tags = self.tags
        mapped = self.from_file
        in_sync = without_fields(mapped, self.changed(FieldChange.SECONDARY_ONLY))
        record = record_in_sync(tags, in_sync, self.out_of_date)

        unmapped = {**as_read, **tags.hidden_and_missing}
        new_unmapped = tags.hidden_and_missing | self.mended_unmapped(mapped, unmapped)
        new_unmapped |= replay_gain.dropped(self.item, tags, as_read)
        hidden_fields = unmapped_fields.recorded(tags, unmapped | new_unmapped)
        record = record._replace(hidden_fields=hidden_fields, cleared=frozenset())
        return self._delta(mapped | new_unmapped, record)

    def mended_unmapped(self, mapped: Values, unmapped: Mapping[str, Value]) -> Values:
        """Return the mended form of each of the `unmapped` values that has one.

        `mapped` has the values that the mapped fields are going to have. An album artist that was
        copied from a cut or garbled artist is replaced with that artist's whole name.
        """
        better: Values = {}
        for field, value in unmapped.items():
            better[field] = field_text.replaced(value, self.tags.mended)

        albumartist = str(unmapped.get("albumartist") or "")
        whole_name = self._whole_artist_names(mapped).get(albumartist, albumartist)
        if albumartist and whole_name not in ("", albumartist):
            if self._albumartist_may_follow(albumartist):
                better["albumartist"] = whole_name
        return {field: value for field, value in better.items() if value != unmapped[field]}

    def _whole_artist_names(self, mapped: Values) -> dict[str, str]:
        """Map the album's artists, as plain beets reads them, to their whole and mended names.

        An import "as is" copies an artist to the album artist, however cut or garbled the name is.
        The whole name of this track's own artist comes from the `mapped` values, unless the name
        there is an edit.
        """
        names: dict[str, str] = {}
        if self.tags.context:
            names.update(self.tags.context.artists)
        artist = self.outcomes["artist"]
        if not artist.is_edited or mapped["artist"] == artist.from_file:
            names[self.tags.plain_name("artist")] = mapped["artist"]
        return names

    def _albumartist_may_follow(self, albumartist: str) -> bool:
        """Tell whether `albumartist` may be replaced with the artist's whole and mended name.

        It may not if a user or a metadata source has chosen it, or if another program has changed
        the artist in a way that plain beets sees.
        """
        record = self.tags.record
        if self.outcomes["artist"].change is FieldChange.OUTSIDE:
            return False
        if record.is_chosen_albumartist(albumartist):
            return False
        return digest(albumartist) not in record.provenance.typed

    @cached_property
    def _before_copy_or_wipe(self) -> LibraryDelta:
        """The delta for a copy, a scrub or an erase. Each step of the write asks for it."""
        return self.on_read()

    @cached_property
    def _before_write_in_place(self) -> LibraryDelta:
        """The delta for a write that keeps the tags of the item's own file, unlike a copy or scrub.

        Such a write leaves secondary frames alone, so a value that only they have is not taken.
        """
        secondary_only = self.changed(FieldChange.SECONDARY_ONLY)
        delta = self._take_from_file(without_fields(self.outcomes, secondary_only))
        # The write clears the record's mtime, so a new mtime alone is not worth storing first.
        old_record = self.tags.record
        if delta.record._replace(mtime=old_record.mtime) == old_record:
            return delta._replace(record=old_record)
        return delta

    def _take_from_file(
        self, outcomes: Mapping[str, Outcome], only: Collection[str] | None = None
    ) -> LibraryDelta:
        """Return the delta in which the library takes the file's values but keeps its own edits.

        `outcomes` are the merge's results for the mapped fields to consider. Unmapped values are
        taken too. `only` limits the delta to some fields and leaves its `file_info` empty; None
        stands for all fields. Without an item, the delta has no values.
        """
        tags = self.tags
        if not self.item:
            return self._delta({}, tags.record._replace(provenance=tags.provenance))

        if only is not None:
            # A partial read leaves the file info, and the notes on the whole file, as they are.
            values, record = self._take_mapped(self.item, only_fields(outcomes, only))
            values |= only_fields(self._take_unmapped(self.item), only)
            return LibraryDelta(values, {}, record_to_store(record, tags))

        values, record = self._take_mapped(self.item, outcomes)
        values |= self._take_unmapped(self.item)
        record = record._replace(hidden_fields=unmapped_fields.recorded(tags, values))
        return self._delta(values, record)

    def _take_mapped(
        self, item: ItemState, outcomes: Mapping[str, Outcome]
    ) -> tuple[Values, Record]:
        """Return the mapped values that change in the `item`, and the record once it has them.

        Each field in `outcomes` gets its `with_edits` value. A field that is edited, or whose
        change is OUTSIDE, is not recorded as in sync, unless it is an edited list that changes. The
        record also notes the fields that were edited or cleared while the plugin was off.
        """
        in_memory = {**item.values, **item.outdated}
        values: Values = {}
        in_sync: Values = {}
        edit_bases: Values = {}
        for field, outcome in outcomes.items():
            if outcome.with_edits != in_memory[field]:
                values[field] = outcome.with_edits
                if outcome.is_edited:
                    # An edited list has gained unread elements. The file's list becomes the base
                    # of the edit, so that what the edit removed stays removed.
                    edit_bases[field] = outcome.from_file
            if not outcome.is_edited and outcome.change is not FieldChange.OUTSIDE:
                in_sync[field] = outcome.with_edits

        record = record_in_sync(self.tags, in_sync | edit_bases, self.out_of_date & in_sync.keys())
        record = record._replace(
            edits={**self._edits_of_plain_beets(item), **record.edits, **edit_bases},
            cleared=unmapped_fields.cleared(item, self.tags),
        )
        return values, record

    def _take_unmapped(self, item: ItemState) -> Values:
        """Return new values for unmapped fields: mended text, hidden values and dropped gains.

        A dropped gain is None. A field that has been set and not yet stored is left alone. The
        album artist is completed only if the artist is new to the library, or text is being mended.
        """
        tags = self.tags
        candidates = without_fields(item.unmapped, item.dirty)
        artist_is_unread = self.outcomes["artist"].change is FieldChange.UNREAD
        artist_is_new = artist_is_unread or "artist" not in tags.record.agreed
        if not artist_is_new and not tags.mends:
            # The album artist is a copy that the library made once, and is completed only once.
            candidates.pop("albumartist", None)

        values = self.mended_unmapped(self.with_edits, candidates)
        values |= unmapped_fields.taken(item, tags)
        values |= replay_gain.dropped(item, tags, candidates)
        return values

    def _edits_of_plain_beets(self, item: ItemState) -> Values:
        """Return new entries for `Record.edits`, if beets wrote the track while the plugin was off.

        They are the edited fields that the plugin has not noted yet. Each has None as its earlier
        value, which is not known. They go into the record because `ItemState.was_written`, the
        evidence for them, does not last.
        """
        if not item.was_written:
            return {}
        return dict.fromkeys(self.edited - item.edits.keys())

    def _delta(self, values: Values, record: Record) -> LibraryDelta:
        """Return the delta for the new `values` and their `record`.

        This brings up to date the parts of the record that concern the whole file: the lost tags,
        the fields that are still garbled in ID3v2, the mtime and the gains from APE.
        """
        tags = self.tags
        library_values = values
        mtime = None
        if self.item:
            library_values = {**self.item.unmapped, **values}
            mtime = self.item.mtime

        record = record._replace(
            lost=self._lost_tags(record),
            mends=waiting_mends(tags, library_values),
            mtime=mtime,
        )
        record = replay_gain.noted(record, self.item, tags, library_values)
        return LibraryDelta(values, file_info(tags), record_to_store(record, tags))

    def _lost_tags(self, record: Record) -> frozenset[str]:
        """Return the kinds of tag that the file once had, and that another program has removed.

        Foreign tags do not count. If the track is stripped or `mode` is "strip", only ID3v1 counts.
        """
        expected = record.lost
        if self.item:
            expected = expected | families(self.item.tags.split())
        lost = expected - families(self.tags.tail_undecoded.tags)
        if record.stripped or self.tags.options.mode == "strip":
            return lost & {"id3v1"}  # The other kinds are meant to be gone.
        return lost


def record_in_sync(
    tags: DecodedTags, values: Mapping[str, Value], out_of_date: Collection[str] = ()
) -> Record:
    """Return the record after the library has taken these `values` from a file with these `tags`.

    The result is based on `tags.record`. The fields in `values` lose their unwritten edits, and are
    out of date only if `out_of_date` names them as fields that some tag has yet to follow.
    """
    record = tags.record
    agreed = {}
    for field, value in values.items():
        agreed[field] = Agreed(digest(value), tags.digests[field])

    frames = {field: tags.frame_keys(field) for field in tags.frames if field in values}

    still_supplied = {}
    for field, supplied_digest in record.supplied.items():
        if field not in agreed or agreed[field].library == supplied_digest:
            still_supplied[field] = supplied_digest

    return record._replace(
        agreed={**record.agreed, **agreed},
        edits=without_fields(record.edits, values),
        out_of_date=record.out_of_date.difference(values).union(out_of_date),
        supplied=still_supplied,
        frames={**record.frames, **frames},
        provenance=tags.provenance,
    )


def waiting_mends(tags: DecodedTags, values: Mapping[str, Value]) -> frozenset[str]:
    """Return the fields that are mended in the library, and garbled in ID3v2 until the next write.

    This includes fields for which ID3v2 has question marks in place of letters. `values` are the
    library's values. An unmapped field counts if its value there has one of the mended texts.
    """
    if not tags.mends:
        return frozenset(tags.masked)

    garbled = set()
    for field, value in tags.id3v2_raw.items():
        if value != tags.id3v2_mended[field]:
            garbled.add(field)

    mended_texts = set(tags.mends.values())
    for field in values.keys() - EMPTY.keys():
        if field == "albumartist" and values[field] == tags.id3v2_mended["artist"]:
            continue  # The library has only copied it from the artist.
        if not mended_texts.isdisjoint(field_text.strings(values[field])):
            garbled.add(field)
    return frozenset(garbled | tags.masked)


def file_info(tags: DecodedTags) -> Values:
    """Return `lyrics3_tags` and `lyrics3_encoding`, and the corrected `length` if there is one."""
    info: Values = {
        TAGS: " ".join(tags.tail_undecoded.tags),
        ENCODING: tags.provenance.encoding,
    }
    if tags.raw.lengths:
        info["length"] = tags.raw.lengths.true
    return info


def record_to_store(record: Record, tags: DecodedTags) -> Record:
    """Return the record to store for a file with these `tags`.

    That is `record` itself, or an empty record if the plugin reads the file just as plain beets
    does and the record notes nothing but the state of the last sync.
    """
    if _needs_plugin(record, tags):
        return record
    notes = record._replace(agreed={}, frames={}, mtime=None)
    if notes != Record():
        return record
    return notes


def _needs_plugin(record: Record, tags: DecodedTags) -> bool:
    """Tell whether the file has anything that the plugin treats differently from plain beets.

    That is a tail, lyrics, text that is not ASCII, a copy of the ID3v1 comment, a part of ID3v2
    that plain beets misses, or a field for which the `record` lists several frames.
    """
    raw = tags.raw
    has_lyrics = tags.id3v2_raw.get("lyrics") or raw.sylt or raw.txxx_lyrics
    if raw.tail.blocks or raw.texts or has_lyrics or raw.v1_comment or raw.unseen:
        return True
    # A field has several frames, and the record says which of them is the library's.
    return any(len(keys) > 1 for keys in record.frames.values())


def only_fields(by_field: Mapping[str, T], fields: Collection[str]) -> dict[str, T]:
    """Return the entries whose key is among the `fields`, in their order."""
    return {field: entry for field, entry in by_field.items() if field in fields}


def without_fields(by_field: Mapping[str, T], fields: Collection[str]) -> dict[str, T]:
    """Return the entries whose key is not among the `fields`, in their order."""
    return {field: entry for field, entry in by_field.items() if field not in fields}
