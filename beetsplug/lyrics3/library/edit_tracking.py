"""Record who changed a value, at the moment that the item is stored.

beets knows only that a field is *dirty*, which means that it has been set and not stored. The value
may have come from the file, from the plugin or from the user, and only the last is an edit. The
item's `PendingRecord` accounts for the first two, so `store` records whatever is left as an edit.
"""

from collections.abc import Callable, Collection

from beets.library import Item

from ..fields import EMPTY, FILE_INFO, OWN, PENDING, TAGS, Values
from ..mapping import field_text
from ..mapping.record import Record
from . import database, items, pending_record, record_table
from .pending_record import PendingRecord

#: In a file that is no MP3, only these fields can be confused with values that are still unread.
_TRACKED_IN_ANY_FORMAT = ("lyrics", *OWN)


def unstored_edits(item: Item) -> Values:
    """Return the earlier value of each mapped field that has been edited and not stored.

    The earlier value is from the pending record's baseline, or else from the item's row. A field is
    left out if neither has a value for it, or if its new value is one that the plugin supplied.
    """
    pending = pending_record.of(item)
    earlier = dict(pending.baseline) if pending else {}
    dirty = items.dirty(item).intersection(EMPTY)
    if dirty - earlier.keys() and items.is_stored(item):
        earlier = _values_in_row(item) | earlier
    if pending and pending.record.supplied:
        dirty = {field for field in dirty if not _is_as_supplied(item, field, pending.record)}

    edits = {}
    for field in dirty & earlier.keys():
        if earlier[field] != items.get(item, field):
            edits[field] = earlier[field]
    return edits


def typed_texts(item: Item) -> list[str]:
    """Return the non-ASCII texts in the item's dirty tag fields that a user or a plugin has set.

    A text is left out if the pending record says that it came from a file.
    """
    pending = pending_record.of(item)
    from_file = pending.texts if pending else ()
    dirty = items.dirty(item).intersection(items.tag_fields())
    texts = field_text.texts(items.non_ascii_values(item, dirty))
    return [text for text in texts if text not in from_file]


def supply(item: Item, field: str, value: str, *, sidecar: str = "") -> None:
    """Give the item a value that its file does not have, and that `beet update` must not drop.

    `sidecar` is the digest of the sidecar that the value comes from, if any.
    """
    pending = _pending_or_stored(item)
    is_edited = field in pending.record.edits or field in unstored_edits(item)
    pending_record.hold(item, pending.supply(field, value, is_edited=is_edited, sidecar=sidecar))
    items.assign(item, {field: value})


def amend(item: Item, **changes: object) -> None:
    """Set attributes of the item's record, as in `amend(item, art_link="cover.jpg")`.

    The change is pending until the item is next stored.
    """
    pending_record.hold(item, _pending_or_stored(item).amend(**changes))


def confirm(item: Item, fields: Collection[str]) -> None:
    """Let the item's values for `fields` count as edits, although they have not changed."""
    if not fields:
        return
    pending = _pending_or_stored(item)
    confirmed = {field: items.get(item, field) for field in fields}
    pending_record.hold(item, pending.confirm(confirmed, mapped_values=items.values(item)))


def note_other_format_written(item: Item) -> None:
    """Clear the record's edits and supplied values after a write to a file that is no MP3.

    The file now has all of the item's values. The record keeps only its parts about the sidecar and
    about lyrics that are untimed by choice. It is stored at once if the item has a row.
    """
    pending = pending_record.of(item)
    old_record = record_table.current(item)
    record = old_record.of_sidecars()._replace(untimed=old_record.untimed)
    if pending or items.dirty(item):
        pending_record.hold(item, PendingRecord.begin(record, items.values(item)))
    if items.is_stored(item):
        stored_record = record_table.load(item) if pending else old_record
        record_table.store(item, {}, record, stored_record)


def store(item: Item, fields: Collection[str] | None, store_row: Callable[[], object]) -> None:
    """Record the item's edits, and store its record along with its row, both or neither.

    `store_row` is beets' own store. It stores `fields` and every flexible field, or all fields if
    `fields` is None. Any pending record is taken into the stored record, and then dropped. If there
    is nothing to record, only the row is stored.
    """
    pending = pending_record.of(item)
    _withdraw_copied_fields(item, pending)

    edits: Values = {}
    typed: list[str] = []
    emptied: set[str] = set()
    if not items.dirty(item).isdisjoint(items.tag_fields()):
        edits = unstored_edits(item)
        if items.may_be_mp3(item):
            typed = typed_texts(item)
        emptied = _emptied_fields(item)
    albumartist = _chosen_albumartist(item)

    if not any([pending, edits, typed, emptied, albumartist]):
        items.drop_empty(item)
        store_row()
        return

    if pending and fields is not None:
        # `beet update -F` has read everything, and must store only what it was asked for.
        unasked = {*OWN, *FILE_INFO}.difference(fields, edits, pending.record.supplied)
        items.dirty(item).difference_update(unasked)
    stored_fields = _mapped_fields_to_store(item, fields)

    with database.all_or_nothing(item):
        old_record = record_table.load(item)
        record = _with_pending(item, old_record, pending, stored_fields)
        record = _with_edits(item, record, edits, stored_fields)
        record = record._replace(
            provenance=record.provenance.with_typed(typed),
            cleared=record.cleared | emptied.intersection(record.hidden_fields),
            albumartist=field_text.digest(albumartist) or record.albumartist,
        )
        if record != old_record or items.get(item, PENDING):
            record_table.save(item, record)
            items.assign(item, {PENDING: ""})
        items.drop_empty(item)
        # beets sends `database_change` with the row, and a listener may write the item at once.
        pending_record.hold(item, None)
        try:
            store_row()
        except BaseException:
            pending_record.hold(item, pending)
            raise


def _pending_or_stored(item: Item) -> PendingRecord:
    """Return the item's pending record, or begin one with its stored record."""
    return pending_record.of(item) or PendingRecord.begin(record_table.load(item), {})


def _values_in_row(item: Item) -> Values:
    """Return the mapped values in a stored item's row, or `{}` if the row is gone or empty."""
    row = database.library_of(item).get_item(items.get(item, "id"))
    # A row that is only just being added has no path yet.
    if row and items.path_of(row):
        return items.values(row)
    return {}


def _is_as_supplied(item: Item, field: str, record: Record) -> bool:
    """Tell whether the field still has a value that the plugin supplied."""
    return record.supplied.get(field) == field_text.digest(items.get(item, field))


def _withdraw_copied_fields(item: Item, pending: PendingRecord | None) -> None:
    """Keep the fields that describe another track's file from being stored for this track.

    `beet duplicates --merge` copies such fields. The file info is the item's own only if the item
    has just been read or is being added.
    """
    suspects = [PENDING]
    if not pending and "id" not in items.dirty(item):
        suspects += FILE_INFO
    copied = items.dirty(item).intersection(suspects)
    items.withdraw(item, [field for field in copied if items.get(item, field)])


def _emptied_fields(item: Item) -> set[str]:
    """Return the unmapped fields that have been cleared and not stored.

    None are returned if the item's field `lyrics3_tags` is empty.
    """
    if not items.get(item, TAGS):
        return set()
    changed = items.dirty(item).intersection(items.unmapped_fields())
    return {field for field in changed if items.get(item, field) in (None, "", [], 0)}


def _chosen_albumartist(item: Item) -> str:
    """Return the album artist that a user or a plugin has just set on an MP3, and otherwise "".

    The record keeps its digest, so that it is never mistaken for a copy of a cut artist. A value
    that was just read from a file does not count, nor does any value if that file has no tail.
    """
    if "albumartist" not in items.dirty(item) or not items.may_be_mp3(item):
        return ""
    albumartist: str = items.get(item, "albumartist")
    pending = pending_record.of(item)
    if pending and pending.texts:  # The item has just been read, so its tail is known.
        if albumartist in pending.texts or not items.get(item, TAGS):
            return ""
    return albumartist


def _mapped_fields_to_store(item: Item, fields: Collection[str] | None) -> set[str]:
    """Return the mapped fields that reach the database when beets stores `fields`."""
    if fields is None:
        return set(EMPTY)
    asked_for = {field for field in EMPTY if field in fields}
    flexible = items.dirty(item).intersection(OWN)
    return asked_for | flexible


def _with_pending(
    item: Item, record: Record, pending: PendingRecord | None, stored_fields: set[str]
) -> Record:
    """Return `record` updated from the `pending` record, or unchanged if `pending` is None.

    A mapped field keeps its entries from `record` if it is not among the `stored_fields`, or if
    `Item.load` has taken its value back to the database's.
    """
    if not pending:
        return record
    # `Item.load` takes the values back to the database's, and leaves the pending record in place.
    reloaded = set()
    for field, value in pending.baseline.items():
        if value != items.get(item, field) and field not in items.dirty(item):
            reloaded.add(field)
    return record.with_fields_from(pending.record, stored_fields - reloaded)


def _with_edits(item: Item, record: Record, edits: Values, stored_fields: set[str]) -> Record:
    """Return `record` with the `edits` to any of the `stored_fields` added.

    `edits` has the earlier value of each edited field. Such a field no longer counts as supplied.
    For a file that is no MP3, only edits to the lyrics and to the plugin's own fields are recorded.
    """
    tracked = EMPTY if items.may_be_mp3(item) else _TRACKED_IN_ANY_FORMAT
    new_edits = {}
    supplied = dict(record.supplied)
    for field, earlier_value in edits.items():
        if field in stored_fields and field in tracked:
            new_edits[field] = earlier_value
            supplied.pop(field, None)
    # A field that was edited before keeps the value that it had ahead of its first edit.
    return record._replace(edits={**new_edits, **record.edits}, supplied=supplied)
