"""The undo store: one SQLite file beside the library.

`pending` holds a change from before its first byte is written until it is done, and is what
recovery works from. `tracks` holds, for each track, the first tail seen and the one before the
last change. Both name the audio that they belong to. Every call opens its own connection, so
threads share nothing and the file can be deleted between two commands.
"""

from __future__ import annotations

import hashlib
import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import NamedTuple

from .errors import UndoError

VERSION = 1
_TIMEOUT = 30
_SCHEMA = (
    """CREATE TABLE tracks (
        id INTEGER PRIMARY KEY, item INTEGER, added REAL, path BLOB NOT NULL,
        audio_size INTEGER NOT NULL, audio_digest BLOB NOT NULL,
        first BLOB NOT NULL, previous BLOB NOT NULL, displaced BLOB, tail_digest BLOB NOT NULL)""",
    "CREATE INDEX tracks_by_audio ON tracks (audio_digest, item)",
    """CREATE TABLE pending (
        item INTEGER, added REAL, path BLOB NOT NULL,
        audio_size INTEGER NOT NULL, audio_digest BLOB NOT NULL, id3v2_digest BLOB NOT NULL,
        old BLOB NOT NULL, new BLOB NOT NULL, keep_previous INTEGER NOT NULL)""",
    f"PRAGMA user_version = {VERSION}",
)
_MINE = "(item = ? AND added = ?) OR path = ?"
#: The mtime and size that each store had when nothing was pending in it.
_idle: dict[str, tuple[int, int]] = {}


class Audio(NamedTuple):
    size: int
    digest: bytes


class Change(NamedTuple):
    audio: Audio
    #: Of the ID3v2 tag as it was when the change began.
    id3v2_digest: bytes
    old: bytes
    new: bytes
    #: A restore, or the second half of a scrub: not what the next `restore` should undo.
    keep_previous: bool = False


class Tails(NamedTuple):
    first: bytes
    previous: bytes


class Owner(NamedTuple):
    """A library item. beets reuses ids, so the time it was added is part of its name."""

    item: int | None = None
    added: float | None = None


def path_beside(library: str) -> str:
    return os.path.splitext(library)[0] + ".lyrics3-undo.db"


class History(NamedTuple):
    """One track's part of the store."""

    store: str
    path: bytes
    owner: Owner
    #: Whether another record's owner is still in the library.
    exists: Callable[[Owner], bool]
    #: False for a copy made for export, which is protected while it is written and no longer.
    lasting: bool = True

    def pending(self) -> Change | None:
        """Asked before every write, so the store is opened only if it has changed."""
        try:
            status = os.stat(self.store)
        except FileNotFoundError:
            return None
        stamp = status.st_mtime_ns, status.st_size
        if _idle.get(self.store) == stamp:
            return None
        with self._open() as db:
            if not db.execute("SELECT 1 FROM pending").fetchone():
                _idle[self.store] = stamp
            row = db.execute(
                "SELECT audio_size, audio_digest, id3v2_digest, old, new, keep_previous "
                f"FROM pending WHERE {_MINE}",
                (*self.owner, self.path),
            ).fetchone()
        return Change(Audio(*row[:2]), *row[2:]) if row else None

    def begin(self, change: Change) -> None:
        with self._open() as db:
            db.execute(
                "INSERT INTO pending VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
                (*self.owner, self.path, *change.audio, *change[1:]),
            )
        _idle.pop(self.store, None)

    def abandon(self) -> None:
        with self._open() as db:
            db.execute(f"DELETE FROM pending WHERE {_MINE}", (*self.owner, self.path))

    def finish(self, change: Change) -> None:
        if not self.lasting:
            self.abandon()
            return
        with self._open() as db:
            record = self._find(db, change.audio, change.old)
            now = (*self.owner, self.path, _digest(change.new), change.old)
            if record is None:
                db.execute(
                    "INSERT INTO tracks (item, added, path, tail_digest, previous, first, "
                    "audio_size, audio_digest) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
                    (*now, change.old, *change.audio),
                )
            else:
                column = "displaced" if change.keep_previous else "previous"
                db.execute(
                    "UPDATE tracks SET item = ?, added = ?, path = ?, tail_digest = ?, "
                    f"{column} = ? WHERE id = ?",
                    (*now, record),
                )
            db.execute(f"DELETE FROM pending WHERE {_MINE}", (*self.owner, self.path))

    def tails(self, audio: Audio, current: bytes) -> Tails | None:
        if not os.path.exists(self.store):
            return None
        with self._open() as db:
            row = db.execute(
                "SELECT first, previous FROM tracks WHERE id = ?", (self._find(db, audio, current),)
            ).fetchone()
        return Tails(*row) if row else None

    def knows_other_audio(self) -> bool:
        """Call when `tails` finds nothing: was there a record for what this track used to be?"""
        if not os.path.exists(self.store):
            return False
        with self._open() as db:
            query = "SELECT 1 FROM tracks WHERE item = ? AND added = ?"
            return bool(db.execute(query, self.owner).fetchone())

    def _find(self, db: sqlite3.Connection, audio: Audio, tail: bytes) -> int | None:
        """The record for this audio. Two tracks can have the same, and each has its own."""
        same_audio = "FROM tracks WHERE audio_size = ? AND audio_digest = ?"
        mine = db.execute(
            f"SELECT id {same_audio} AND item = ? AND added = ?", (*audio, *self.owner)
        )
        if row := mine.fetchone():
            return int(row[0])
        # A track that was imported again has a new id, and perhaps a new path.
        likely = db.execute(
            f"SELECT id, item, added {same_audio} AND (path = ? OR added = ? OR tail_digest = ?) "
            "ORDER BY path = ? DESC, added = ? DESC, id DESC",
            (*audio, self.path, self.owner.added, _digest(tail), self.path, self.owner.added),
        ).fetchall()
        return next((int(id) for id, *owner in likely if not self.exists(Owner(*owner))), None)

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.store, timeout=_TIMEOUT)) as db, db:
                if _version(db) != VERSION:
                    self._create(db)
                yield db
        except sqlite3.Error as error:
            raise UndoError(f"cannot use the undo store {self.store}: {error}") from None

    def _create(self, db: sqlite3.Connection) -> None:
        db.execute("BEGIN IMMEDIATE")
        version = _version(db)
        if version > VERSION:
            raise UndoError(f"the undo store {self.store} is from a newer beets-lyrics3")
        if version == 0:
            for statement in _SCHEMA:
                db.execute(statement)
        db.commit()


def _version(db: sqlite3.Connection) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def _digest(tail: bytes) -> bytes:
    return hashlib.sha256(tail).digest()
