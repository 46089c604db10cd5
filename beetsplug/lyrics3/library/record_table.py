"""Keep each item's record in the library's database.

The records have a table of their own, so beets never shows, copies or edits them. A trigger removes
a record with its item, even while the plugin is off, since beets gives the id to the next item.

A record is stored together with its item. Until then it waits on the item as `Unstored`.
"""

import sqlite3
from collections.abc import Collection, Mapping
from typing import NamedTuple

from beets import logging
from beets.library import Item

from ..errors import MalformedError, UnsafeError
from ..fields import EMPTY, PENDING, Value, Values
from ..mapping import field_text
from ..mapping.field_text import digest
from ..mapping.read.decoded_tags import DecodedTags
from ..mapping.record import Record
from ..terminal import path_text
from . import database, items, record_json

_SCHEMA = (
    "CREATE TABLE IF NOT EXISTS lyrics3_records "
    "(item_id INTEGER PRIMARY KEY, version INTEGER NOT NULL, record TEXT NOT NULL)",
    "CREATE TRIGGER IF NOT EXISTS lyrics3_forget AFTER DELETE ON items "
    "BEGIN DELETE FROM lyrics3_records WHERE item_id = old.id; END",
)
#: What is noted on an item, and on a library.
_UNSTORED = "_lyrics3_unstored"
_DAMAGED = "_lyrics3_damaged"
_log = logging.getLogger("beets.lyrics3")


class Unstored(NamedTuple):
    """An exchange that an item has had in memory."""

    record: Record
    #: The item's mapped values just after it. One that has changed since is an edit.
    values: Values
    #: The texts that came from the file, and so were typed by nobody.
    texts: Collection[str] = ()
    #: For an item that is not in the library: how it was read, and what beets read before mending.
    decoded: DecodedTags | None = None
    unmended: Mapping[str, Value] = {}
    #: What it has that plain beets would not have read. It is counted when the item is stored.
    gains: Mapping[str, tuple[Value, Value]] = {}


def unstored(item: Item) -> Unstored | None:
    return vars(item).get(_UNSTORED)


def hold(item: Item, exchange: Unstored | None) -> None:
    vars(item)[_UNSTORED] = exchange


def confirm(item: Item, fields: Collection[str]) -> None:
    """Let the item's values for `fields` count as edits, although they have not changed."""
    if fields:
        record, values = current(item), items.values(item)
        edits = {**{field: values[field] for field in fields if field in values}, **record.edits}
        typed = field_text.texts({field: items.get(item, field) for field in fields})
        record = record._replace(edits=edits, text=record.text.with_typed(typed))
        if "albumartist" in fields:
            record = record._replace(albumartist=digest(items.get(item, "albumartist")))
        hold(item, Unstored(record, values))


def current(item: Item) -> Record:
    waiting = unstored(item)
    return waiting.record if waiting else load(item)


def load(item: Item) -> Record:
    """The item's record in the database, or an empty one."""
    record, lib = Record(), items.library_of(item)
    if lib and (id := items.get(item, "id")):
        try:
            with lib.transaction() as tx:
                query = "SELECT version, record FROM lyrics3_records WHERE item_id = ?"
                rows = tx.query(query, [id])
        except sqlite3.OperationalError as error:
            if "no such table" not in str(error):
                raise
            rows = []
        for version, data in rows:
            record = _decoded(item, data, version)
    return _with_pending(record, item)


def _decoded(item: Item, data: str, version: int) -> Record:
    """A damaged record counts as none, with one warning."""
    if isinstance(version, int) and version > record_json.VERSION:
        raise UnsafeError("its record in the library is from a newer beets-lyrics3")
    try:
        return record_json.decode(data, version)
    except MalformedError as error:
        warned = vars(database.library_of(item)).setdefault(_DAMAGED, set())
        if item.id not in warned:
            warned.add(item.id)
            _log.warning("{}: {}, and counts as none", path_text(item.path), error)
        return Record()


def save(item: Item, record: Record) -> None:
    """Call inside the transaction that stores the item."""
    lib, id = database.library_of(item), items.get(item, "id")
    with lib.transaction() as tx:
        for statement in _SCHEMA:
            tx.mutate(statement)
        if record == Record():
            tx.mutate("DELETE FROM lyrics3_records WHERE item_id = ?", [id])
        else:
            row = [id, record_json.VERSION, record_json.encode(record)]
            tx.mutate("INSERT OR REPLACE INTO lyrics3_records VALUES (?, ?, ?)", row)


def store(item: Item, changes: Values, record: Record, was: Record) -> None:
    """Store values that came from the file, and the record that says so."""
    if items.get(item, PENDING):
        changes = changes | {PENDING: ""}

    damaged_ids = vars(database.library_of(item)).get(_DAMAGED, ())
    if changes or record != was or items.get(item, "id") in damaged_ids:
        with database.all_or_nothing(item):
            if changes:
                items.store_alone(item, changes)
            save(item, record)


def written(item: Item) -> None:
    """Note that a file of another format has been written, and has all of the item's values."""
    waiting, was = unstored(item), current(item)
    record = was.of_sidecars()
    if waiting or items.dirty(item):
        hold(item, Unstored(record, items.values(item)))
    if items.is_stored(item):
        store(item, {}, record, load(item) if waiting else was)


def _with_pending(record: Record, item: Item) -> Record:
    """The first release noted edits in a field, and marked the values it supplied with a `+`."""
    names = items.get(item, PENDING).split()
    if not names or PENDING in items.dirty(item):
        return record
    supplied = [name[1:] for name in names if name[0] == "+" and name[1:] in EMPTY]
    return record._replace(
        edits={**dict.fromkeys(EMPTY.keys() & set(names)), **record.edits},
        supplied={**{f: digest(items.get(item, f)) for f in supplied}, **record.supplied},
    )
