"""The log of changes, from which `history`, `undo` and `restore` work.

Each command that changes an MP3 gets a number. Each write adds an entry to the *history* of its
track, with the file's ends as they were before. The log is kept in the undo store:

- `schema` describes the tables, and `entries` what an entry holds and how long it is kept.
- `filing` adds the finished changes that a journal hands over.
- `ownership` decides which history belongs to a track.
- `earlier_ends` turns an entry into the bytes to put back.
- `migration` takes over the stores of earlier releases.
"""

import json
import os
import sqlite3
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from ..errors import UndoError, plain_path
from . import disk, filing, migration, ownership, schema
from .change import FileChange, Owner
from .command import Command
from .entries import Entry
from .fingerprints import Audio
from .journal import Journal
from .locations import Locations
from .ownership import Claim, History, Locate, Sighting

#: How many seconds to wait for another process that is using the store.
_TIMEOUT = 30


class LoggedCommand(NamedTuple):
    """A command that has changed files."""

    number: int
    #: When it first changed a file, in seconds since the epoch.
    time: float
    words: list[str]
    #: For an `undo`: the number of the command that it took back.
    undoes: int | None
    #: How many files it changed. The log may have forgotten some of them since.
    files: int


class Progress(NamedTuple):
    """How far a command has been undone. Each set has the ids of histories."""

    undone: set[int]
    #: The files that are not undone, and that `undo` no longer offers by itself.
    settled: set[int]
    remaining: set[int]

    @property
    def histories(self) -> set[int]:
        """All the files of the command that the log still has."""
        return self.undone | self.settled | self.remaining

    @property
    def is_undone(self) -> bool:
        return bool(self.undone) and not self.remaining

    def limited_to(self, histories: Collection[int]) -> "Progress":
        """Return the progress of only some files."""
        return Progress(*(ids.intersection(histories) for ids in self))


class Pending(NamedTuple):
    """A change that the first release left unfinished."""

    row: int
    change: FileChange
    #: The digest of the start of ID3v2, as it was when the change began.
    id3v2_digest: bytes


class Log:
    """One library's log. Its store is created by the first write, and never by reading."""

    def __init__(self, locations: Locations, locate: Locate) -> None:
        self._locations = locations
        self._locate = locate
        self._name = f"the undo store {plain_path(locations.store)}"
        self._db: sqlite3.Connection | None = None

    def ensure_usable(self) -> None:
        """Create or migrate the store if need be. Raise UndoError if it cannot be used."""
        with self._open():
            pass

    def close(self) -> None:
        if self._db:
            self._db.close()
            self._db = None

    # Adding to the log.

    def file(self, journal: Journal, changes: Mapping[int, FileChange]) -> None:
        """Add a journal's finished changes, given by their numbers, unless the log has them."""
        changes = {number: change for number, change in changes.items() if change.is_logged}
        if not changes:
            return
        name = os.path.basename(journal.path)
        with self._open() as db:
            db.execute("BEGIN IMMEDIATE")
            if not journal.is_locked and not os.path.exists(journal.path):
                return  # Its own process has filed and removed it in the meantime.
            filed = dict(db.execute("SELECT journal, entries FROM filed"))
            known = set(json.loads(filed.get(name, "[]")))
            if changes.keys() <= known:
                return

            command = None
            if journal.command:
                command = filing.number_for(db, journal.command, journal.time)
            for number in sorted(changes.keys() - known):
                filing.add(db, changes[number], command, self._locate)

            all_numbers = json.dumps(sorted(known.union(changes)))
            schema.insert(db, "filed", {"journal": name, "entries": all_numbers})
            existing = map(os.path.basename, self._locations.journals())
            for removed in filed.keys() - {name, *existing}:
                db.execute("DELETE FROM filed WHERE journal = ?", [removed])

    def adopt(self, history: History, owner: Owner) -> None:
        """Give a migrated history to a track that has no proof of owning it."""
        with self._open() as db:
            db.execute(
                "UPDATE histories SET item = :item, added = :added, library = :library, "
                "serial = :serial, is_uncertain = 1 WHERE id = :id",
                {"id": history.id, **owner._asdict()},
            )

    def settle(self, command: int, histories: Collection[int]) -> None:
        """Note that `undo` need not come back to what a command did to these files."""
        with self._open() as db:
            statement = "UPDATE entries SET is_settled = 1 WHERE command = ? AND history = ?"
            db.executemany(statement, [(command, history_id) for history_id in histories])

    # Looking up tracks.

    def claims(self, file: Sighting) -> list[Claim]:
        """Return the histories that a file may call its own, newest first."""
        if self._is_absent():
            return []
        with self._open() as db:
            return ownership.claims(db, file, self._locate)

    def histories_of(self, owner: Owner) -> list[History]:
        """Return the histories of a row of the library, whatever their audio, oldest first."""
        if self._is_absent():
            return []
        with self._open() as db:
            return ownership.of_row(db, owner)

    def history(self, history_id: int) -> History:
        with self._open() as db:
            return ownership.by_id(db, history_id)

    def entries(self, history: History) -> list[Entry]:
        """Return the entries of a history, oldest first. There is always at least one."""
        with self._open() as db:
            return filing.entries_of(db, history.id)

    def payload(self, digest: str) -> bytes | None:
        """Return a payload that some file has lost, if the store has it."""
        with self._open() as db:
            row = db.execute("SELECT data FROM payloads WHERE digest = ?", [digest]).fetchone()
        return row[0] if row else None

    # Looking up commands.

    def commands(self) -> Iterator[tuple[LoggedCommand, Progress]]:
        """Yield each command, newest first, and how far it has been undone.

        A command's change to a file is undone if an `undo` took it back, and that `undo` has not
        been undone in turn. An `undo` is newer than its command, so one pass finds them all.
        """
        if self._is_absent():
            return
        with self._open() as db:
            query = "SELECT number, time, words, undoes, files FROM commands ORDER BY number DESC"
            rows = db.execute(query).fetchall()
        taken_back: dict[int, set[int]] = {}
        for number, time, words, undoes, files in rows:
            progress = self._progress(number, taken_back.pop(number, set()))
            if undoes:
                taken_back.setdefault(undoes, set()).update(progress.settled, progress.remaining)
            yield LoggedCommand(number, time, json.loads(words), undoes, files), progress

    def number_of(self, command: Command) -> int | None:
        """Return the number of a running command, if the log has any of its changes yet."""
        with self._open() as db:
            return filing.known_number(db, command)

    def _progress(self, command: int, taken_back: set[int]) -> Progress:
        """Return how far a command is undone. `taken_back` has the ids of the undone histories."""
        with self._open() as db:
            query = (
                "SELECT history, min(is_settled) FROM entries WHERE command = ? GROUP BY history"
            )
            rows = db.execute(query, [command]).fetchall()
        progress = Progress(set(), set(), set())
        for history_id, is_settled in rows:
            if history_id in taken_back:
                progress.undone.add(history_id)
            elif is_settled:
                progress.settled.add(history_id)
            else:
                progress.remaining.add(history_id)
        return progress

    # What the first release left unfinished.

    def pending(self) -> list[Pending]:
        if self._is_absent():
            return []
        with self._open() as db:
            rows = db.execute("SELECT rowid, * FROM pending").fetchall()
        pending = []
        for row, item, added, path, size, digest, id3v2_digest, old, new, keep_previous in rows:
            owner = Owner(item, added)
            change = FileChange(
                os.fsdecode(path), owner, keep_previous, Audio(size, digest), old, new
            )
            pending.append(Pending(row, change, id3v2_digest))
        return pending

    def resolve(self, pending: Pending, *, finished: bool) -> None:
        """Forget a pending change, and add it to the log if it was finished."""
        with self._open() as db:
            db.execute("DELETE FROM pending WHERE rowid = ?", [pending.row])
            if finished:
                filing.add(db, pending.change, None, self._locate)

    # The connection.

    def _is_absent(self) -> bool:
        """Tell whether there is no store yet, under today's name or a former name."""
        if self._db or os.path.exists(self._locations.store):
            return False
        return not self._locations.former_stores()

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        """Provide the connection. A transaction that the block begins ends with the block."""
        try:
            self._db = self._db or self._connect()
            with self._db:
                yield self._db
        except sqlite3.Error as error:
            raise UndoError(f"cannot use {self._name}: {error}") from None

    def _connect(self) -> sqlite3.Connection:
        db = sqlite3.connect(self._locations.store, timeout=_TIMEOUT, check_same_thread=False)
        try:
            if schema.version_of(db) > schema.VERSION:
                raise UndoError(f"{self._name} is from a newer beets-lyrics3")
            migration.bring_up_to_date(db, self._locations, self._locate)
        except BaseException:
            db.close()
            raise
        disk.copy_permissions(self._locations.store, self._locations.library)
        return db
