"""The undo store: one SQLite file beside the library.

Its table `tracks` has each track's `History`, and names the audio that it belongs to. A row of
version 1 has the tails in columns instead, until its next write. `payloads` has the pictures that a
history refers to and its file has lost, and `needs` says which track needs which. `filed` says
which entries of a journal the store has already, since several processes may hand them over.
`pending` is only read: the first release, which had no journal, noted its changes there.
"""

import hashlib
import json
import os
import sqlite3
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from typing import NamedTuple

from ..errors import UndoError, plain_path
from . import disk
from .change import Audio, FileChange, Owner, UndoData
from .history import Foreign, History
from .packing import Packed

VERSION = 2
_TIMEOUT = 30
#: The most rows that are considered for a track which has none under its own id.
_CANDIDATES = 50
_VERSION_1 = (
    """CREATE TABLE tracks (
        id INTEGER PRIMARY KEY, item INTEGER, added REAL, path BLOB NOT NULL,
        audio_size INTEGER NOT NULL, audio_digest BLOB NOT NULL,
        first BLOB NOT NULL, previous BLOB NOT NULL, displaced BLOB, tail_digest BLOB NOT NULL)""",
    "CREATE INDEX tracks_by_audio ON tracks (audio_digest, item)",
    """CREATE TABLE pending (
        item INTEGER, added REAL, path BLOB NOT NULL,
        audio_size INTEGER NOT NULL, audio_digest BLOB NOT NULL, id3v2_digest BLOB NOT NULL,
        old BLOB NOT NULL, new BLOB NOT NULL, keep_previous INTEGER NOT NULL)""",
)
#: What a track that was imported again is known by, best first.
_CLUES = ("path", "added", "tail_digest")
#: The statements that lead to each version from the one before.
_MIGRATIONS = (
    _VERSION_1,
    (
        *(
            f"CREATE INDEX IF NOT EXISTS tracks_by_{c} ON tracks ({c}, audio_digest)"
            for c in _CLUES
        ),
        "CREATE TABLE filed (journal TEXT PRIMARY KEY, entries TEXT NOT NULL)",
        "ALTER TABLE tracks ADD COLUMN history BLOB",
        "CREATE INDEX tracks_by_item ON tracks (item)",
        "CREATE TABLE payloads (digest TEXT PRIMARY KEY, data BLOB NOT NULL)",
        "CREATE TABLE needs (track INTEGER, digest TEXT, PRIMARY KEY (track, digest))",
        "CREATE INDEX needs_by_digest ON needs (digest)",
    ),
)


class Found(NamedTuple):
    """A track's row."""

    row: int
    history: History
    #: Whether the file still has the tail that the plugin last gave it.
    is_untouched: bool


class Pending(NamedTuple):
    """A change that the first release left unfinished."""

    row: int
    change: FileChange
    #: Of the start of ID3v2, as it was when the change began.
    id3v2_digest: bytes


class UndoStore:
    """It is created, or migrated, by the first write that needs it. Reading changes nothing."""

    def __init__(self, library: str, exists: Callable[[Owner], bool]) -> None:
        """`exists` tells whether an owner is still in the library."""
        self.path = os.path.splitext(library)[0] + ".lyrics3-undo.db"
        self._name = f"the undo store {plain_path(self.path)}"
        self._library, self._exists = library, exists
        self._is_current = False
        self._db: sqlite3.Connection | None = None

    def ensure_usable(self) -> None:
        if not self._is_current:
            with self._open() as db:
                if _version(db) != VERSION:
                    db.execute("BEGIN IMMEDIATE")
                    for statement in chain(*_MIGRATIONS[_version(db) :]):
                        db.execute(statement)
                    db.execute(f"PRAGMA user_version = {VERSION}")
            disk.copy_permissions(self.path, self._library)
            self._is_current = True

    def close(self) -> None:
        if self._db:
            self._db.close()
            self._db, self._is_current = None, False

    def file(self, journal: str, changes: Mapping[int, FileChange], *, is_own: bool) -> None:
        """Keep the old ends of a journal's finished changes, given by their numbers, just once."""
        changes = {n: c for n, c in changes.items() if c.undo_data or (c.owner and c.changes_tail)}
        if not changes:
            return
        self.ensure_usable()
        folder, name = os.path.split(journal)
        with self._open() as db:
            db.execute("BEGIN IMMEDIATE")
            if not os.path.exists(journal) and not is_own:
                return  # Its own process has filed and removed it in the meantime.
            filed = dict(db.execute("SELECT journal, entries FROM filed"))
            known = set(json.loads(filed.get(name, "[]")))
            for number in sorted(changes.keys() - known):
                self._file(db, changes[number])
            entries = json.dumps(sorted(known.union(changes)))
            db.execute("INSERT OR REPLACE INTO filed VALUES (?, ?)", (name, entries))
            for other in filed:
                if not os.path.exists(os.path.join(folder, other)):
                    db.execute("DELETE FROM filed WHERE journal = ?", (other,))

    def find(self, owner: Owner, path: str, audio: Audio, tail: bytes) -> Found | None:
        """The row of the track that has this audio and this `tail` now."""
        if self._is_empty():
            return None
        with self._open() as db:
            if (row := self._find(db, owner, path, audio, _digest(tail))) is None:
                return None
            (last,) = db.execute("SELECT tail_digest FROM tracks WHERE id = ?", (row,)).fetchone()
            return Found(row, _history(db, row), last == _digest(tail))

    def latest(self, owner: Owner) -> History:
        """The track's history, whatever audio it had then."""
        if self._is_empty():
            return History()
        with self._open() as db:
            query = "SELECT id FROM tracks WHERE item = ? AND added = ? ORDER BY id DESC"
            row = db.execute(query, owner).fetchone()
            return _history(db, row[0]) if row else History()

    def payload(self, digest: str) -> bytes | None:
        with self._open() as db:
            row = db.execute("SELECT data FROM payloads WHERE digest = ?", (digest,)).fetchone()
        return row[0] if row else None

    def pending(self) -> list[Pending]:
        if self._is_empty():
            return []
        with self._open() as db:
            rows = db.execute("SELECT rowid, * FROM pending").fetchall()
        return [
            Pending(
                row,
                FileChange(
                    os.fsdecode(path), Owner(item, added), keep, Audio(size, digest), old, new
                ),
                id3v2_digest,
            )
            for row, item, added, path, size, digest, id3v2_digest, old, new, keep in rows
        ]

    def resolve(self, pending: Pending, *, finished: bool) -> None:
        self.ensure_usable()
        with self._open() as db:
            if finished:
                self._file(db, pending.change)
            db.execute("DELETE FROM pending WHERE rowid = ?", (pending.row,))

    def _file(self, db: sqlite3.Connection, change: FileChange) -> None:
        """Add one change to its track's history, in a new row if the track has none."""
        owner, past = change.owner or Owner(), change.undo_data
        audio, new = (past.audio, past.tail_digest) if past else (change.audio, b"")
        old = _digest(change.old_tail) if change.changes_tail else new
        new = new or _digest(change.new_tail)
        row = self._find(db, owner, change.path, audio, old)
        if row is None and change.former_audio:
            row = self._find(db, owner, change.path, change.former_audio, old)
        history = History(original=past.ends if past else None)
        if row is not None:
            try:
                history = _history(db, row)
            except UndoError:  # A damaged one starts again, and no longer knows the first ends.
                history = History()
        history = _after(history, change)
        row = db.execute(
            "INSERT OR REPLACE INTO tracks (id, item, added, path, audio_size, audio_digest, "
            "tail_digest, history, first, previous) VALUES (?, ?, ?, ?, ?, ?, ?, ?, x'', x'')",
            (row, *owner, os.fsencode(change.path), *audio, new, history.encode()),
        ).lastrowid
        if past and row:
            _keep_payloads(db, row, history, past)

    def _find(
        self, db: sqlite3.Connection, owner: Owner, path: str, audio: Audio, tail_digest: bytes
    ) -> int | None:
        """The row for this audio. Two tracks can have the same audio, and each has its own row."""
        select = "SELECT id, item, added FROM tracks WHERE audio_size = ? AND audio_digest = ?"
        if row := db.execute(f"{select} AND item = ? AND +added = ?", (*audio, *owner)).fetchone():
            return int(row[0])
        # A track that was imported again has a new id, and perhaps a new path.
        for column, clue in zip(_CLUES, (os.fsencode(path), owner.added, tail_digest), strict=True):
            query = f"{select} AND {column} = ? ORDER BY id DESC LIMIT {_CANDIDATES}"
            for id, *other in db.execute(query, (*audio, clue)).fetchall():
                if not self._exists(Owner(*other)):
                    return int(id)
        return None

    def _is_empty(self) -> bool:
        if self._is_current or not os.path.exists(self.path):
            return not self._is_current
        with self._open() as db:
            return not _version(db)

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            self._db = self._db or self._connect()
            with self._db:
                yield self._db
        except sqlite3.Error as error:
            raise UndoError(f"cannot use {self._name}: {error}") from None

    def _connect(self) -> sqlite3.Connection:
        db = sqlite3.connect(self.path, timeout=_TIMEOUT, check_same_thread=False)
        try:
            if _version(db) > VERSION:
                raise UndoError(f"{self._name} is from a newer beets-lyrics3")
        except BaseException:
            db.close()
            raise
        return db


def _history(db: sqlite3.Connection, row: int) -> History:
    cursor = db.execute("SELECT * FROM tracks WHERE id = ?", (row,))
    columns = dict(zip((name for name, *_ in cursor.description), cursor.fetchone(), strict=True))
    if data := columns.get("history"):
        return History.decode(data)
    first, previous, displaced = (columns[name] for name in ("first", "previous", "displaced"))
    return History(Packed(first), Packed(previous), (displaced and Packed(displaced)) or None)


def _after(history: History, change: FileChange) -> History:
    """The history with one more change."""
    past = change.undo_data
    history = history._replace(last=past.ends if past else None)
    if not change.changes_tail:
        return history
    old = past.ends.tail if past else Packed(change.old_tail)
    found, left = past.foreign if past else ("", "")
    was, is_ours = history.foreign, bool(found) and found == history.foreign.digest
    since_first = not history.first_tail or (is_ours and was.is_ours_since_first)
    if change.keep_previous and history.previous_tail:
        foreign = Foreign(left, since_first, is_ours and was.is_ours_since_previous)
        return history._replace(displaced_tail=old, foreign=foreign)
    first, foreign = history.first_tail or old, Foreign(left, since_first, True)
    return history._replace(first_tail=first, previous_tail=old, foreign=foreign)


def _keep_payloads(db: sqlite3.Connection, row: int, history: History, past: UndoData) -> None:
    """Store those that the change has dropped, and forget those that no track needs any more."""
    needed = history.digests.difference(past.in_file)
    had = {digest for (digest,) in db.execute("SELECT digest FROM needs WHERE track = ?", (row,))}
    for digest in needed.intersection(past.dropped):
        db.execute("INSERT OR IGNORE INTO payloads VALUES (?, ?)", (digest, past.dropped[digest]))
    for digest in needed - had:
        db.execute("INSERT INTO needs VALUES (?, ?)", (row, digest))
    for digest in had - needed:
        db.execute("DELETE FROM needs WHERE track = ? AND digest = ?", (row, digest))
        if not db.execute("SELECT 1 FROM needs WHERE digest = ?", (digest,)).fetchone():
            db.execute("DELETE FROM payloads WHERE digest = ?", (digest,))


def _version(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def _digest(tail: bytes) -> bytes:
    return hashlib.sha256(tail).digest()
