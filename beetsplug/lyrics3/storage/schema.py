"""The tables of the undo store, which is one SQLite file beside the library.

`PRAGMA user_version` has the version. `migration` describes the earlier versions.

- `commands` has each command that changed a file: its number, the time, the words of its command
  line as JSON, and the number of files. For an `undo`, `undoes` is the command that it took back.
- `histories` has a row for each track and audio. It says whose the entries are (see `ownership`),
  and where and how the last write left the file.
- `entries` has each write (see `entries`). `is_settled` marks an entry that `undo` no longer offers
  by itself, because its file is gone or was found to be as before.
- `payloads` has the pictures and other large parts that a state refers to and its file has lost
  (see `packing`). `needs` says which history needs which payload.
- `filed` says which entries of a journal the store has, since several processes may hand them over.
- `pending` has the changes that the first release, which had no journal, left unfinished.
- `migrated` has the names of the stores under former names that have been taken over.
"""

import sqlite3
from collections.abc import Mapping

VERSION = 3

_STATEMENTS = (
    """CREATE TABLE commands (
        number INTEGER PRIMARY KEY AUTOINCREMENT, token TEXT NOT NULL UNIQUE, time REAL NOT NULL,
        words TEXT NOT NULL, undoes INTEGER, files INTEGER NOT NULL DEFAULT 0)""",
    """CREATE TABLE histories (
        id INTEGER PRIMARY KEY, item INTEGER, added REAL, library TEXT NOT NULL DEFAULT '',
        serial INTEGER NOT NULL DEFAULT 0, newest_serial INTEGER NOT NULL DEFAULT 0,
        audio_size INTEGER NOT NULL, audio_digest BLOB NOT NULL, path BLOB NOT NULL,
        size INTEGER, ends_digest BLOB, tail_digest BLOB, is_uncertain INTEGER NOT NULL)""",
    "CREATE INDEX histories_by_item ON histories (item)",
    "CREATE INDEX histories_by_ends ON histories (ends_digest, audio_size)",
    """CREATE TABLE entries (
        id INTEGER PRIMARY KEY, history INTEGER NOT NULL, command INTEGER, digest BLOB,
        changes_tail INTEGER NOT NULL, keeps_previous INTEGER NOT NULL,
        was_stripped INTEGER NOT NULL, foreign_digest TEXT NOT NULL,
        foreign_changes INTEGER NOT NULL, outside_changes INTEGER NOT NULL,
        is_settled INTEGER NOT NULL DEFAULT 0, state BLOB NOT NULL)""",
    "CREATE INDEX entries_of_history ON entries (history)",
    "CREATE INDEX entries_of_command ON entries (command, history, is_settled)",
    "CREATE TABLE payloads (digest TEXT PRIMARY KEY, data BLOB NOT NULL)",
    """CREATE TABLE needs (
        history INTEGER, digest TEXT, PRIMARY KEY (history, digest)) WITHOUT ROWID""",
    "CREATE INDEX needs_of_payload ON needs (digest)",
    "CREATE TABLE filed (journal TEXT PRIMARY KEY, entries TEXT NOT NULL) WITHOUT ROWID",
    """CREATE TABLE pending (
        item INTEGER, added REAL, path BLOB NOT NULL,
        audio_size INTEGER NOT NULL, audio_digest BLOB NOT NULL, id3v2_digest BLOB NOT NULL,
        old BLOB NOT NULL, new BLOB NOT NULL, keep_previous INTEGER NOT NULL)""",
    "CREATE TABLE migrated (name BLOB PRIMARY KEY) WITHOUT ROWID",
)


def create(db: sqlite3.Connection) -> None:
    """Create the tables, inside the caller's transaction."""
    for statement in _STATEMENTS:
        db.execute(statement)
    db.execute(f"PRAGMA user_version = {VERSION}")


def version_of(db: sqlite3.Connection) -> int:
    """Return the version of a store, which is 0 if it has no tables yet."""
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def insert(db: sqlite3.Connection, table: str, row: Mapping[str, object]) -> int:
    """Add a row to a table, in the place of any row with the same key. Return the row's id."""
    columns = ", ".join(row)
    placeholders = ", ".join("?" * len(row))
    statement = f"INSERT OR REPLACE INTO {table} ({columns}) VALUES ({placeholders})"
    return db.execute(statement, list(row.values())).lastrowid or 0
