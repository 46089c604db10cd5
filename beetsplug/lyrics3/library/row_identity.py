"""Give each row of the library an identity that no later row can have.

The undo store's log of changes has to know whether a track is still the one that it recorded. An id
does not show that, because beets gives the id of a removed track to the next one, and the field
`added` can be edited or be the same in duplicates. So the first write to a file adds two small
tables to the library:

- `lyrics3_rows` has a serial number for each item that was added from then on. A trigger fills it,
  and so it also sees what beets does while the plugin is off. An older row has the number 0.
- `lyrics3_library` has a random token, which tells the library from a new one in the same place.

If the trigger is ever lost, the library gets a new token, since rows may have been replaced unseen.
"""

import os
import sqlite3
from collections.abc import Sequence

from beets.library import Item, Library

from ..storage.change import Owner
from . import database, items

_SCHEMA = (
    "CREATE TABLE IF NOT EXISTS lyrics3_library (token TEXT NOT NULL)",
    "CREATE TABLE IF NOT EXISTS lyrics3_rows "
    "(serial INTEGER PRIMARY KEY, item_id INTEGER NOT NULL UNIQUE)",
    "CREATE TRIGGER IF NOT EXISTS lyrics3_number_row AFTER INSERT ON items BEGIN "
    "INSERT OR REPLACE INTO lyrics3_rows "
    "VALUES ((SELECT coalesce(max(serial), 0) + 1 FROM lyrics3_rows), new.id); END",
)
_HAS_TRIGGER = "EXISTS (SELECT 1 FROM sqlite_master WHERE name = 'lyrics3_number_row')"
#: Both queries give the fields of `Owner`.
_WITH_MARKS = (
    "SELECT id, added, token, coalesce(serial, 0), "
    "(SELECT coalesce(max(serial), 0) FROM lyrics3_rows) "
    f"FROM lyrics3_library, items LEFT JOIN lyrics3_rows ON item_id = id WHERE {_HAS_TRIGGER}"
)
_WITHOUT_MARKS = "SELECT id, added FROM items WHERE 1"


def of_id(lib: Library, item_id: int | None) -> Owner:
    """Return the identity of the row with this id, or an empty owner if there is no such row."""
    for row in _query(lib, "AND id = ?", [item_id]):
        return Owner(*row)
    return Owner()


def of_all(lib: Library) -> list[Owner]:
    """Return the identity of every row."""
    return [Owner(*row) for row in _query(lib, "", [])]


def for_write(lib: Library, item: Item) -> Owner:
    """Return the identity to record for a write to the item's file.

    It is empty if `lib` has no row for the item. The first call creates the tables, so the caller
    has to `database.commit` before the file changes.
    """
    owner = of_id(lib, items.get(item, "id"))
    if items.library_of(item) is not lib:
        # A copy of an item, as another process gets it, knows its id but not its library.
        is_copy_of_row = owner.added == items.get(item, "added")
        row = lib.get_item(owner.item) if owner.item and is_copy_of_row else None
        return for_write(lib, row) if row else Owner()
    if owner.item and not owner.library:
        _start(lib, item)
        owner = of_id(lib, owner.item)
    return owner


def _start(lib: Library, item: Item) -> None:
    """Create the tables and the trigger, and give the library its token."""
    with database.all_or_nothing(item), lib.transaction() as transaction:
        if not of_id(lib, items.get(item, "id")).library:  # Another process may have been first.
            for statement in _SCHEMA:
                transaction.mutate(statement)
            transaction.mutate("DELETE FROM lyrics3_library")
            transaction.mutate("INSERT INTO lyrics3_library VALUES (?)", [os.urandom(6).hex()])
    database.mark_uncommitted(lib)


def _query(lib: Library, condition: str, values: Sequence[int | None]) -> Sequence[sqlite3.Row]:
    """Return the fields of `Owner` for each item that meets an SQL `condition`.

    The condition is empty or like "AND id = ?", and `values` fills its placeholders. Until the
    library has its token, only `id` and `added` are given.
    """
    with lib.transaction() as transaction:
        try:
            if rows := transaction.query(f"{_WITH_MARKS} {condition}", values):
                return rows
        except sqlite3.OperationalError as error:
            if "no such table" not in str(error):
                raise
        return transaction.query(f"{_WITHOUT_MARKS} {condition}", values)
