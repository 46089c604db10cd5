"""Take over the undo stores of versions 1 and 2.

Both versions had one row of the table `tracks` for each track, with a fixed number of earlier ends.
Version 1 kept three tails in the columns `first`, `previous` and `displaced`. Version 2 kept those,
and both ends before the first and the last write, in the column `history`: a line of JSON and some
encoded strings, compressed with zlib. It also added the tables `payloads`, `needs` and `filed`.

Each row becomes a history whose entries have no command, so `restore` finds them and `undo` does
not. The whole migration is one transaction, so a kill leaves either the old store or the new one.

An old store may hold the rows of several libraries (see `locations`). Its tables then stay for the
other libraries to take over, under names that start with `old_` if the file itself is migrated.
"""

import json
import os
import sqlite3
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, suppress
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from . import filing, schema
from .change import Owner
from .entries import Entry, State
from .locations import Locations
from .ownership import Locate
from .packing import Packed

_OLD_TABLES = ("tracks", "payloads", "needs", "filed", "pending")
_OLD_PREFIX = "old_"


class _Slots(NamedTuple):
    """The earlier ends in an old row. Each is None if there was no such write."""

    #: The tail before its first change, before its last, and before the last plain `restore`.
    first_tail: Packed | None = None
    previous_tail: Packed | None = None
    displaced_tail: Packed | None = None
    #: Both ends before the first write, and before the last.
    original_head: Packed | None = None
    original_tail: Packed | None = None
    last_head: Packed | None = None
    last_tail: Packed | None = None


class _Foreign(NamedTuple):
    """What an old row says of the foreign blocks. Version 1 says nothing."""

    #: Their digest as the plugin last left them.
    digest: str = ""
    #: Whether no other program had changed them by then, since the first and the previous tail.
    is_ours_since_first: bool = False
    is_ours_since_previous: bool = False


def bring_up_to_date(db: sqlite3.Connection, locations: Locations, locate: Locate) -> None:
    """Create or migrate the store, and take over the stores under the library's former names."""
    former_stores = locations.former_stores()
    if schema.version_of(db) != schema.VERSION or _unmigrated(db, former_stores, locations):
        with db:
            db.execute("BEGIN IMMEDIATE")
            if schema.version_of(db) != schema.VERSION:  # Another process may have been first.
                _migrate_in_place(db, locations, locate)
            for path in _unmigrated(db, locations.former_stores(), locations):
                _take_over(db, path, locations, locate)
    for path in former_stores:
        _remove_if_unused(db, path, locations)


def _unmigrated(db: sqlite3.Connection, paths: Sequence[str], locations: Locations) -> list[str]:
    """Return the stores that have yet to be taken over."""
    query = "SELECT 1 FROM migrated WHERE name = ?"
    return [path for path in paths if not db.execute(query, [_name_of(path, locations)]).fetchall()]


def _name_of(path: str, locations: Locations) -> bytes:
    """Name a store. One beside the library is named without its folder, which may be moved."""
    folder, name = os.path.split(path)
    is_beside_library = folder == os.path.dirname(locations.library)
    return os.fsencode(name if is_beside_library else path)


def _migrate_in_place(db: sqlite3.Connection, locations: Locations, locate: Locate) -> None:
    """Give the store today's tables, and fill them from its old tables if it has any."""
    old_tables = [table for table in _OLD_TABLES if _has_table(db, table)]
    for table in old_tables:
        db.execute(f"ALTER TABLE {table} RENAME TO {_OLD_PREFIX}{table}")
    schema.create(db)
    if not old_tables:
        return
    is_shared = locations.is_shared(locations.store)
    _copy(db, db, locate, is_shared=is_shared)
    if not is_shared:
        for table in old_tables:
            db.execute(f"DROP TABLE {_OLD_PREFIX}{table}")


def _take_over(db: sqlite3.Connection, path: str, locations: Locations, locate: Locate) -> None:
    """Copy what a store under a former name holds."""
    with closing(sqlite3.connect(path)) as source:
        source.execute("BEGIN")
        _copy(source, db, locate, is_shared=locations.is_shared(path))
    db.execute("INSERT INTO migrated VALUES (?)", [_name_of(path, locations)])


def _remove_if_unused(db: sqlite3.Connection, path: str, locations: Locations) -> None:
    """Delete an old store that has been taken over, unless another library may need it."""
    if locations.is_shared(path) or not os.path.exists(path):
        return
    with suppress(OSError, sqlite3.Error):
        with closing(sqlite3.connect(path)) as source:
            is_old = schema.version_of(source) < schema.VERSION
        if is_old:
            os.remove(path)
            with db:  # An earlier release could start a new store under that name.
                db.execute("DELETE FROM migrated WHERE name = ?", [_name_of(path, locations)])


def _copy(
    source: sqlite3.Connection, db: sqlite3.Connection, locate: Locate, *, is_shared: bool
) -> None:
    """Copy the old tables of `source` into today's tables of `db`."""
    history_ids = {}
    for row in _old_rows(source, "tracks"):
        history_ids[row["id"]] = _add_history(db, row, is_shared=is_shared)
    for row in _old_rows(source, "payloads"):
        schema.insert(db, "payloads", row)
    for row in _old_rows(source, "needs"):
        if history_id := history_ids.get(row["track"]):
            schema.insert(db, "needs", {"history": history_id, "digest": row["digest"]})
    for row in _old_rows(source, "filed"):
        schema.insert(db, "filed", row)
    for row in _old_rows(source, "pending"):
        if not is_shared or locate(Owner(row["item"], row["added"])):
            schema.insert(db, "pending", row)


def _old_rows(source: sqlite3.Connection, table: str) -> Iterator[dict[str, Any]]:
    """Yield the rows of an old table, if the store has that table."""
    if schema.version_of(source) >= schema.VERSION:
        table = _OLD_PREFIX + table
    if _has_table(source, table):
        cursor = source.execute(f"SELECT * FROM {table}")
        columns = [name for name, *_ in cursor.description]
        for row in cursor:
            yield dict(zip(columns, row, strict=True))


def _has_table(db: sqlite3.Connection, name: str) -> bool:
    query = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ?"
    return bool(db.execute(query, [name]).fetchall())


def _add_history(db: sqlite3.Connection, row: Mapping[str, Any], *, is_shared: bool) -> int:
    """Turn an old row into a history with its entries, and return the history's id."""
    columns = ("item", "added", "path", "audio_size", "audio_digest", "tail_digest")
    history = {column: row[column] for column in columns}
    history_id = schema.insert(db, "histories", history | {"is_uncertain": is_shared})
    try:
        slots, foreign = _decode(row)
    except (zlib.error, ValueError):
        # The bytes are kept as they are, and `restore` reports them as damaged.
        filing.add_entry(db, history_id, Entry(b"damaged:" + row["history"], changes_tail=True))
        return history_id

    first_state = None
    for state, entry in _entries(slots, foreign):
        stored_state = state.compress(first_state)
        first_state = first_state or stored_state
        entry = entry._replace(state=stored_state, foreign_digest=foreign.digest)
        filing.add_entry(db, history_id, entry)
    return history_id


def _decode(row: Mapping[str, Any]) -> tuple[_Slots, _Foreign]:
    """Read a row of either version. A store of version 2 may still have rows of version 1."""
    if not row.get("history"):
        displaced = None if row["displaced"] is None else Packed(row["displaced"])
        return _Slots(Packed(row["first"]), Packed(row["previous"]), displaced), _Foreign()

    # The JSON has the number of each slot's string, the sizes of the strings, and `_Foreign`.
    line, _, joined_strings = zlib.decompress(row["history"]).partition(b"\n")
    numbers, sizes, foreign = json.loads(line)
    boundaries = accumulate(sizes, initial=0)
    strings = [Packed.decode(joined_strings[start:stop]) for start, stop in pairwise(boundaries)]
    slots = _Slots(*(None if number is None else strings[number] for number in numbers))
    return slots, _Foreign(*foreign)


def _entries(slots: _Slots, foreign: _Foreign) -> Iterator[tuple[State, Entry]]:
    """Yield an entry for each filled slot, in the order in which `restore` finds the same ends."""
    # The count of foreign changes ends at 1. An entry from before such a change has 0.
    plain = Entry(b"", foreign_changes=1)
    tail_change = plain._replace(changes_tail=True)
    if slots.original_tail:
        yield State(slots.original_head, slots.original_tail), plain
    if slots.first_tail:
        entry = tail_change._replace(foreign_changes=int(foreign.is_ours_since_first))
        yield State(None, slots.first_tail), entry
    if slots.previous_tail:
        entry = tail_change._replace(foreign_changes=int(foreign.is_ours_since_previous))
        yield State(None, slots.previous_tail), entry
    if slots.displaced_tail:
        yield State(None, slots.displaced_tail), tail_change._replace(keeps_previous=True)
    if slots.last_tail:
        yield State(slots.last_head, slots.last_tail), plain
