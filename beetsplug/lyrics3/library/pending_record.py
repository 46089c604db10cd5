"""Hold an item's new record in memory until the item is stored.

A record says what the library and the file held when they were last in sync, so it must be stored
together with the item's row. But beets often stores an item long after it has read the file, or
not at all. In the meantime the item carries a `PendingRecord`, which `edit_tracking.store` turns
into the stored record.

A pending record never changes, since an item shares it with its copies. Each operation returns a
new pending record, and says what it keeps and what it resets. Call `hold` to give the result to
the item.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace

from beets.library import Item

from ..fields import Value, Values
from ..mapping import field_text
from ..mapping.merge.tally import Gains
from ..mapping.read.decoded_tags import DecodedTags
from ..mapping.record import Record

#: The attribute in which an item has its pending record.
_ATTRIBUTE = "_lyrics3_pending_record"


def of(item: Item) -> PendingRecord | None:
    """Return the item's pending record, or None if its stored record is up to date."""
    return vars(item).get(_ATTRIBUTE)


def hold(item: Item, pending: PendingRecord | None) -> None:
    """Give the item a pending record in place of the last. None drops the pending record."""
    vars(item)[_ATTRIBUTE] = pending


@dataclass(frozen=True, kw_only=True)
class PendingRecord:
    """A record that has not been stored, with what is needed to tell later edits from reads.

    Start with `begin` or `note_read`. For example, a value that is taken from the file becomes
    part of the baseline, so that storing the item does not count it as an edit:

    >>> pending = PendingRecord.begin(Record(), {"title": "Cut", "artist": "Somebody"})
    >>> pending.note_taken(Record(), {"title": "Cut No More"}).baseline
    {'title': 'Cut No More', 'artist': 'Somebody'}
    """

    record: Record
    #: The item's mapped values when the record was made. A value that differs now is an edit.
    baseline: Values
    #: The texts that came from a file, and so were typed by nobody.
    texts: Collection[str]

    # The last four are the *notes of the read*, which only `note_read` provides in full.

    #: How the file was read. Only an item that is not in the library has this.
    decoded: DecodedTags | None
    #: What beets read, for the unmapped fields to which the plugin then gave another value.
    unmended: Mapping[str, Value]
    #: What the item has that plain beets would not have read. It is counted when it is stored.
    gains: Gains
    #: Whether the file has to be written before other programs show what the item has read.
    has_recovered_values: bool = False

    @classmethod
    def begin(cls, record: Record, baseline: Values, texts: Collection[str] = ()) -> PendingRecord:
        """Return a pending record with these attributes, and with no notes of a read."""
        return cls(
            record=record, baseline=baseline, texts=texts, decoded=None, unmended={}, gains={}
        )

    @classmethod
    def note_read(
        cls,
        record: Record,
        *,
        from_file: Values,
        texts: Collection[str],
        decoded: DecodedTags | None,
        unmended: Mapping[str, Value],
        gains: Gains,
        has_recovered_values: bool,
    ) -> PendingRecord:
        """Return the pending record of an item whose values have all just been read from its MP3.

        `from_file` has the mapped values that were read, and becomes the baseline. The other
        arguments become the attributes of the same names.
        """
        return cls(
            record=record,
            baseline=from_file,
            texts=texts,
            decoded=decoded,
            unmended=unmended,
            gains=gains,
            has_recovered_values=has_recovered_values,
        )

    def note_taken(self, record: Record, taken: Values) -> PendingRecord:
        """Note that the item has taken some values from its file, and has this new record.

        The baseline and the texts are kept and gain `taken`. The notes of the read are reset.
        """
        texts = {*self.texts, *field_text.texts(taken)}
        return self.begin(record, self.baseline | taken, texts)

    def note_write(self, record: Record, taken: Values, *, written: Values) -> PendingRecord:
        """Note that the item's mapped values have been written, so that they are edits no longer.

        The baseline is replaced by `written`. The texts are kept, and gain the values that the
        item has `taken` from the file. The notes of the read are reset.
        """
        texts = {*self.texts, *field_text.texts(taken)}
        return self.begin(record, written, texts)

    def note_import(self, artists: Iterable[str]) -> PendingRecord:
        """Note that an import has read the track together with tracks that have these artists.

        beets may take the album artist from any of the tracks, so the texts gain the `artists`.
        The decoded tags are dropped, since they are needed no longer. All else is kept.
        """
        return replace(self, texts={*self.texts, *artists}, decoded=None)

    def supply(self, field: str, value: str, *, is_edited: bool, sidecar: str) -> PendingRecord:
        """Return a copy which notes that the plugin, not the user, has set `field` to `value`.

        The file does not have the value yet, so its digest goes into `record.supplied`. That is
        skipped if `is_edited` says that the field already has an unwritten edit, which remains an
        edit. Either way, storing the item records no new edit of the field.

        `sidecar` is the digest of the sidecar that the value comes from, or "" if there is none. A
        sidecar's digest is kept in the record, and its value is counted in the closing line.
        """
        record = self.record
        if not is_edited:  # Somebody's own edit stays an edit.
            record = record._replace(supplied={**record.supplied, field: field_text.digest(value)})
        gains = self.gains
        if sidecar:
            record = record._replace(sidecar=sidecar)
            gains = {**gains, field: ("", value)}
        baseline = dict(self.baseline)
        baseline.pop(field, None)
        texts = {*self.texts, value}
        return replace(self, record=record, baseline=baseline, texts=texts, gains=gains)

    def confirm(self, confirmed: Values, *, mapped_values: Values) -> PendingRecord:
        """Return a copy in which the `confirmed` values count as typed edits, though unchanged.

        `mapped_values` has the item's value for each mapped field, and becomes the baseline. Of the
        other attributes only the record is kept: the texts and the notes of the read are reset.
        """
        edits = {field: value for field, value in confirmed.items() if field in mapped_values}
        record = self.record._replace(
            edits={**edits, **self.record.edits},
            provenance=self.record.provenance.with_typed(field_text.texts(confirmed)),
        )
        if "albumartist" in confirmed:
            record = record._replace(albumartist=field_text.digest(confirmed["albumartist"]))
        return self.begin(record, mapped_values)

    def amend(self, **parts: object) -> PendingRecord:
        """Return a copy in which the named attributes of the record are replaced."""
        record = self.record._replace(**parts)  # type: ignore[arg-type]
        return replace(self, record=record)
