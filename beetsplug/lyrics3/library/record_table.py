"""Keep each item's record in the library's database.

The records have a table of their own, so beets never shows, copies or edits them. A trigger removes
a record with its item, even while the plugin is off, since beets gives the id to the next item.

A record is stored together with its item. Until then it waits on the item as a `PendingRecord`.
"""

import sqlite3
from collections.abc import Sequence

from beets import logging
from beets.library import Item, Library

from ..errors import MalformedError, UnsafeError
from ..fields import EMPTY, PENDING, Values
from ..mapping.field_text import digest
from ..mapping.record import Record
from ..terminal import path_text
from . import database, items, pending_record, record_json

_SCHEMA = (
    "CREATE TABLE IF NOT EXISTS lyrics3_records "
    "(item_id INTEGER PRIMARY KEY, version INTEGER NOT NULL, record TEXT NOT NULL)",
    "CREATE TRIGGER IF NOT EXISTS lyrics3_forget AFTER DELETE ON items "
    "BEGIN DELETE FROM lyrics3_records WHERE item_id = old.id; END",
)
#: The attribute in which a library has the ids of the items whose records were found damaged.
_DAMAGED = "_lyrics3_damaged"
_log = logging.getLogger("beets.lyrics3")


def current(item: Item) -> Record:
    """Return the item's pending record if it has one, and otherwise its stored record."""
    pending = pending_record.of(item)
    if pending:
        return pending.record
    return load(item)


def load(item: Item) -> Record:
    """Return the item's record in the database, or an empty record if it has none.

    A damaged record counts as empty, and one from a newer release raises UnsafeError. Edits that
    the first release stored in the field `lyrics3_pending` are added to the result.
    """
    record = Record()
    lib = items.library_of(item)
    if lib and items.get(item, "id"):
        for version, data in _rows(lib, items.get(item, "id")):
            record = _decode(item, data, version)
    return _with_first_release_edits(record, item)


def save(item: Item, record: Record) -> None:
    """Put the item's record into the table, which is created if need be.

    An empty record deletes the item's entry. Call inside the transaction that stores the item.
    """
    item_id = items.get(item, "id")
    with database.library_of(item).transaction() as transaction:
        for statement in _SCHEMA:
            transaction.mutate(statement)
        if record == Record():
            transaction.mutate("DELETE FROM lyrics3_records WHERE item_id = ?", [item_id])
        else:
            row = [item_id, record_json.VERSION, record_json.encode(record)]
            transaction.mutate("INSERT OR REPLACE INTO lyrics3_records VALUES (?, ?, ?)", row)


def store(item: Item, changes: Values, record: Record, was: Record) -> None:
    """Store the item's `changes`, which came from its file, and its new `record`, both or neither.

    `was` is the record that the table has now. If nothing changes, the database is not touched,
    except to replace a damaged record or to clear a stored `lyrics3_pending` field.
    """
    if items.get(item, PENDING):  # The record has taken over what the first release noted there.
        changes = changes | {PENDING: ""}

    damaged_ids = vars(database.library_of(item)).get(_DAMAGED, ())
    if changes or record != was or items.get(item, "id") in damaged_ids:
        with database.all_or_nothing(item):
            if changes:
                items.store_alone(item, changes)
            save(item, record)


def _rows(lib: Library, item_id: int) -> Sequence[sqlite3.Row]:
    """Return a list with the version and the JSON of the item's record, or empty if it has none.

    The table does not exist until a record has been saved.
    """
    query = "SELECT version, record FROM lyrics3_records WHERE item_id = ?"
    try:
        with lib.transaction() as transaction:
            return transaction.query(query, [item_id])
    except sqlite3.OperationalError as error:
        if "no such table" not in str(error):
            raise
        return []


def _decode(item: Item, data: str, version: int) -> Record:
    """Decode the item's stored record. Raise UnsafeError if its `version` is from a newer release.

    A damaged record counts as empty, and is warned of once.
    """
    if isinstance(version, int) and version > record_json.VERSION:
        raise UnsafeError("its record in the library is from a newer beets-lyrics3")
    try:
        return record_json.decode(data, version)
    except MalformedError as error:
        damaged_ids = vars(database.library_of(item)).setdefault(_DAMAGED, set())
        if item.id not in damaged_ids:
            damaged_ids.add(item.id)
            _log.warning(
                "{}: {}, so the track is treated as if the plugin had never read it",
                path_text(item.path),
                error,
            )
        return Record()


def _with_first_release_edits(record: Record, item: Item) -> Record:
    """Add to the record what the first release stored in the field `lyrics3_pending`.

    That field lists the edited fields. A field whose value the plugin supplied has a `+` in front.
    """
    words = items.get(item, PENDING).split()
    if not words or PENDING in items.dirty(item):
        return record

    supplied = {}
    for word in words:
        field = word[1:]
        if word.startswith("+") and field in EMPTY:
            supplied[field] = digest(items.get(item, field))
    edits = dict.fromkeys(EMPTY.keys() & set(words))
    return record._replace(
        edits={**edits, **record.edits},
        supplied={**supplied, **record.supplied},
    )
