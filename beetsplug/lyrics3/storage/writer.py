"""The one way in which an MP3 is changed. Every write is all or nothing.

A change goes into the journal first. It is then written in place if ID3v2 keeps its size, and
through a staged copy if not. After an error it is settled at once, and after a kill by `recover`.
The undo store gets the old tails from the journal, many at a time.
"""

from __future__ import annotations

import os
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO

from ..errors import Lyrics3Error, UndoError, UnsafeError, Warn, cause, plain_path
from . import in_place, recovery, staging
from .change import Change, Owner, Rewrite, describe
from .journal import DONE, FILED, OPEN, UNDONE, Entry, Journal
from .syncing import sync_folder
from .undo import UndoStore

WriteFailure = OSError | Lyrics3Error
_FAILURES = (OSError, Lyrics3Error)
#: The journal is emptied into the undo store when it holds this many entries or bytes.
_MOST_ENTRIES, _MOST_BYTES = 500, 8 * 1024 * 1024


def real_path(path: str) -> str:
    """One name for all the ways to spell a file's path."""
    return os.path.normcase(plain_path(os.path.realpath(path)))


class SafeWriter:
    def __init__(self, library: str | None, locate: Callable[[Owner], str | None], warn: Warn):
        """`library` is the database's path, if it has one. `locate` finds an owner's file."""
        self._library, self._locate, self._warn = library, locate, warn
        self.undo = UndoStore(library, lambda owner: bool(locate(owner))) if library else None
        self._spare = os.path.dirname(library) if library else tempfile.gettempdir()
        self._lock = threading.RLock()
        self._journal: Journal | None = None
        #: The files that could not be recovered, and why; None until recovery has run.
        self._stuck: dict[str, WriteFailure] | None = None

    def apply(self, rewrites: Sequence[Rewrite]) -> list[WriteFailure | None]:
        """Change the files, which share the journal's sync. Gives each one's error, if any."""
        errors: list[WriteFailure | None] = [None] * len(rewrites)
        with self._lock, ExitStack() as stack:
            ready: dict[int, tuple[BinaryIO, Change]] = {}
            inodes: set[tuple[int, int]] = set()
            for at, rewrite in enumerate(rewrites):
                try:
                    if rewrite.is_needed:
                        ready[at] = self._open(rewrite, stack, inodes)
                except _FAILURES as error:
                    errors[at] = error
            try:
                entries = self._begin([change for _, change in ready.values()])
            except _FAILURES as error:
                return [error if at in ready else earlier for at, earlier in enumerate(errors)]
            for (at, (file, _)), entry in zip(ready.items(), entries, strict=True):
                errors[at] = self._attempt(entry, file, rewrites[at])
            self._conclude(entries)
        return errors

    def recover(self, path: str | None = None) -> None:
        """Settle what dead processes left, once a command. Fails if `path` stays unsettled."""
        if self._stuck is None:
            with self._lock:
                if self._stuck is None:
                    self._recover()
        if path and self._stuck and (error := self._stuck.get(real_path(path))):
            raise UndoError(f"an interrupted write cannot be recovered: {cause(error)}")

    def interrupted(self) -> set[str]:
        """The real paths of the files that await recovery. No track's file is changed."""
        changes = []
        with self._lock, suppress(UndoError):
            for journal in self._orphans():
                unfinished = [entry.change for entry in journal.entries if entry.state == OPEN]
                changes += unfinished
                if unfinished:
                    journal.close()
                else:
                    self._retire(journal)
            changes += [pending.change for pending in self.undo.pending()] if self.undo else []
        return {real_path(self._find(change) or change.path) for change in changes}

    @contextmanager
    def history(self) -> Iterator[UndoStore | None]:
        """The undo store, for one thread at a time."""
        with self._lock:
            yield self.undo

    def close(self) -> None:
        with self._lock:
            self._checkpoint()
            self._stuck = None
            if self.undo:
                self.undo.close()

    def _open(
        self, rewrite: Rewrite, stack: ExitStack, inodes: set[tuple[int, int]]
    ) -> tuple[BinaryIO, Change]:
        self.recover(rewrite.path)
        file = stack.enter_context(open(rewrite.path, "r+b", buffering=0))  # noqa: SIM115
        status = os.fstat(file.fileno())
        # Two changes to one file would both be planned from its old state.
        if status.st_ino and (status.st_dev, status.st_ino) in inodes:
            raise UnsafeError("it is a link to a file that has just been written; run this again")
        inodes.add((status.st_dev, status.st_ino))
        change = describe(file, rewrite)
        if self.undo and change.owner and change.changes_tail:
            self.undo.ensure_usable()
        return file, change

    def _begin(self, changes: list[Change]) -> list[Entry]:
        if not changes:
            return []
        try:
            if self._library and not self._journal:
                self._journal = Journal.create(self._library)
        except OSError as error:
            if any(change.owner and change.owner.item for change in changes):
                folder = plain_path(self._spare)
                raise UndoError(f"cannot keep a journal in {folder}: {cause(error)}") from None
        if self._journal:
            return self._journal.begin(changes)
        # Without a journal, only a rename is safe from a kill.
        return [Entry(0, change._replace(is_staged=True)) for change in changes]

    def _attempt(self, entry: Entry, file: BinaryIO, rewrite: Rewrite) -> WriteFailure | None:
        path = entry.change.path
        try:
            with file:
                if entry.change.is_staged:
                    self._write_staged(entry, file, rewrite)
                else:
                    in_place.write(file, entry.change)
        except BaseException as error:
            if stuck := self._settle(self._journal, entry, path, undo=True):
                self._stuck = (self._stuck or {}) | {real_path(path): stuck}
            if not isinstance(error, _FAILURES):
                raise
            return None if entry.copying and entry.state == DONE else error
        entry.state = DONE
        return None

    def _write_staged(self, entry: Entry, file: BinaryIO, rewrite: Rewrite) -> None:
        change, old_head = entry.change, rewrite.old.head
        staged, may_rename = staging.build(file, change, old_head, rewrite.head, self._spare)
        file.close()  # Windows renames no open file.
        if may_rename:
            with suppress(OSError):  # A file that is a mount point, for one, cannot be renamed.
                os.replace(staged, os.path.realpath(change.path))
                return
        sync_folder(os.path.dirname(staged))
        if self._journal:
            self._journal.note_copying(entry, staged, old_head, len(rewrite.head))
        entry.copying = staged, old_head, len(rewrite.head)
        with open(change.path, "r+b", buffering=0) as target:
            staging.copy_over(staged, target)
        self._mark(self._journal, entry, DONE)

    def _conclude(self, entries: Sequence[Entry]) -> None:
        """Make the renames last, with one sync for each folder, and mark the entries as done."""
        done = [entry for entry in entries if entry.state == DONE and not entry.copying]
        renamed = [entry.change.path for entry in done if entry.change.is_staged]
        try:
            for folder in {os.path.dirname(os.path.realpath(path)) for path in renamed}:
                sync_folder(folder)
            if self._journal:
                self._journal.mark(done, DONE)
        except OSError as error:
            for entry in done:
                self._warn(entry.change.path, f"written, but perhaps not synced: {cause(error)}")
        journal = self._journal
        if journal and (len(journal.entries) >= _MOST_ENTRIES or journal.size >= _MOST_BYTES):
            self._checkpoint()

    def _mark(self, journal: Journal | None, entry: Entry, state: str) -> None:
        """Close an entry. Its staged copy goes only once the journal is sure not to need it."""
        if entry.copying and journal:
            journal.mark([entry], state)
            journal.sync()
        recovery.remove_staged(entry, self._spare)
        if journal and not entry.copying:
            journal.mark([entry], state)
        entry.state = state

    def _settle(
        self, journal: Journal | None, entry: Entry, path: str, *, undo: bool = False
    ) -> WriteFailure | None:
        """Make the file the old one or the new one. If that fails, the entry stays open."""
        try:
            finished = entry.state == DONE or recovery.settle(entry, path, undo=undo)
            self._mark(journal, entry, DONE if finished else UNDONE)
        except _FAILURES as error:
            return error
        return None

    def _orphans(self) -> Iterator[Journal]:
        return Journal.orphans(self._library) if self._library else iter(())

    def _find(self, change: Change) -> str | None:
        """Where the change's file is now. beets may have moved it while the plugin was off."""
        if os.path.exists(change.path):
            return change.path
        return self._locate(change.owner) if change.owner else None

    def _recover(self) -> None:
        outcomes: dict[str, WriteFailure | None] = {}
        for journal in self._orphans():
            for entry in journal.entries:
                if entry.state == OPEN and (path := self._find(entry.change)):
                    outcomes[path] = self._settle(journal, entry, path)
                elif entry.state == OPEN and not entry.copying:
                    # The track is gone. A copy that may be its only whole one waits for its return.
                    with suppress(OSError):
                        self._mark(journal, entry, UNDONE)
            self._retire(journal)
        # A store that cannot be used is reported by the first write that needs it.
        with suppress(UndoError):
            outcomes |= self._recover_pending(self.undo) if self.undo else {}
        for path, error in outcomes.items():
            if not error:
                self._warn(path, "recovered from an interrupted write")
        self._stuck = {real_path(path): error for path, error in outcomes.items() if error}

    def _recover_pending(self, undo: UndoStore) -> dict[str, WriteFailure | None]:
        outcomes: dict[str, WriteFailure | None] = {}
        for pending in undo.pending():
            if path := self._find(pending.change):
                try:
                    undo.resolve(pending, finished=recovery.settle_pending(pending, path))
                    outcomes[path] = None
                except OSError as error:
                    outcomes[path] = error
        return outcomes

    def _checkpoint(self) -> None:
        journal, self._journal = self._journal, None
        if journal:
            self._retire(journal)

    def _retire(self, journal: Journal) -> None:
        """Hand the finished changes to the undo store, and remove the journal if that was all."""
        done = [entry for entry in journal.entries if entry.state == DONE]
        is_spent = False
        try:
            if self.undo:
                self.undo.file(entry.change for entry in done)
            for entry in journal.entries:
                if entry.copying and entry.state != OPEN:
                    recovery.remove_staged(entry, self._spare)
            is_spent = all(entry.state != OPEN for entry in journal.entries)
            if not is_spent:
                journal.mark(done, FILED)
        except _FAILURES as error:
            self._warn(journal.path, f"kept for later: {cause(error)}")
        with suppress(OSError):
            journal.close(remove=is_spent)
