"""The one way in which an MP3 is changed. Every write is all or nothing.

A change goes into the journal first. It is then written in place if ID3v2 keeps its size, and
through a staged copy if not. After an error it is settled at once, and after a kill by `recover`.
The undo store gets the old ends from the journal, many at a time, when that is retired.
"""

import os
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import BinaryIO

from ..errors import Lyrics3Error, UndoError, UnsafeError, Warn, cause, plain_path
from . import disk, in_place, recovery, staging
from .change import FileChange, Owner, Rewrite, describe
from .journal import DONE, OPEN, UNDONE, WRITTEN, Copying, Entry, Journal
from .undo import UndoStore

WriteFailure = OSError | Lyrics3Error
_FAILURES = (OSError, Lyrics3Error)
#: The journal is emptied into the undo store when it holds this many entries or bytes.
_MOST_ENTRIES, _MOST_BYTES = 500, 8 * 1024 * 1024


class SafeWriter:
    """Changes the files of one library, through its journal and its undo store."""

    def __init__(
        self,
        library: str | None,
        library_lock: Callable[[], AbstractContextManager[object]],
        locate: Callable[[Owner], str | None],
        warn: Warn,
    ) -> None:
        """`library` is the database's path, if it has one. `locate` finds an owner's file there."""
        self._library = library
        self._library_lock = library_lock
        self._locate = locate
        self._warn = warn
        self.undo = UndoStore(library, lambda owner: bool(locate(owner))) if library else None
        self._spare = os.path.dirname(library) if library else tempfile.gettempdir()
        self._lock = threading.RLock()
        self._journal: Journal | None = None
        #: The last entry for each file that the journal has, by its inode.
        self._latest: dict[object, Entry] = {}
        #: The files that could not be recovered, and why; None until recovery has run.
        self._stuck: dict[str, WriteFailure] | None = None

    def apply(self, rewrites: Sequence[Rewrite]) -> list[WriteFailure | None]:
        """Change the files, which share the journal's sync. Gives each one's error, if any."""
        errors: list[WriteFailure | None] = [None] * len(rewrites)
        with self._locked(), ExitStack() as stack:
            ready: dict[int, tuple[BinaryIO, FileChange]] = {}
            inodes: dict[object, int] = {}
            for at, rewrite in enumerate(rewrites):
                try:
                    if rewrite.is_needed:
                        file, inode = self._open(rewrite, stack, inodes)
                        ready[at], inodes[inode] = (file, self._describe(file, rewrite)), at
                except _FAILURES as error:
                    errors[at] = error
            try:
                entries = self._begin([change for _, change in ready.values()])
            except _FAILURES as error:
                return [error if at in ready else earlier for at, earlier in enumerate(errors)]
            self._latest.update(zip(inodes, entries, strict=True))
            for (at, (file, _)), entry in zip(ready.items(), entries, strict=True):
                errors[at] = self._attempt(entry, file, rewrites[at])
            self._conclude(entries)
        return errors

    def recover(self, path: str | None = None) -> None:
        """Settle what dead processes left, once a command. Fails if `path` stays unsettled."""
        if self._stuck is None:
            with self._locked():
                if self._stuck is None:
                    self._recover()
        if path and self._stuck and (error := self._stuck.get(disk.identity(path))):
            raise UndoError(f"an interrupted write cannot be recovered: {cause(error)}")

    def interrupted(self) -> set[str]:
        """The identities of the files that await recovery. No track's file is changed."""
        changes = []
        with self._locked(), suppress(UndoError):
            for journal in self._orphans():
                if unfinished := [one.change for one in journal.entries if self._is_broken(one)]:
                    changes += unfinished
                    journal.close()
                else:
                    self._retire(journal)
            changes += [pending.change for pending in self.undo.pending()] if self.undo else []
        return {disk.identity(self._find(change) or change.path) for change in changes}

    @contextmanager
    def history(self) -> Iterator[UndoStore | None]:
        """The undo store, for one thread at a time."""
        with self._locked():
            yield self.undo

    def close(self) -> None:
        """Empty the journal into the undo store, and close both."""
        if self._journal:
            with self._locked():
                self._checkpoint()
        if self.undo:
            self.undo.close()

    def abandon(self) -> None:
        """Close the journal as it is, which is what a kill would do. This takes no lock."""
        self.let_go_of_journal()
        if self.undo:
            self.undo.close()

    def let_go_of_journal(self) -> None:
        """Close this process's handle on the journal, and leave the file where it is."""
        journal = self._journal
        self._journal = None
        self._latest = {}
        if journal:
            journal.close()

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Take the library's lock, and then the writer's own.

        That is the one order in which they are ever taken: a caller may be in a transaction
        already, and the writer has to look tracks up in the library.
        """
        with self._library_lock(), self._lock:
            yield

    # Writing.

    def _open(
        self, rewrite: Rewrite, stack: ExitStack, batch: dict[object, int]
    ) -> tuple[BinaryIO, object]:
        """The open file, and its inode."""
        self.recover(rewrite.path)
        file = stack.enter_context(open(rewrite.path, "r+b", buffering=0))  # noqa: SIM115
        status = os.fstat(file.fileno())
        inode = (status.st_dev, status.st_ino) if status.st_ino else rewrite.path
        # Two changes to one file would both be planned from its old state.
        if inode in batch:
            raise UnsafeError("it is a link to a file that has just been written; run this again")
        # Recovery could not tell a torn change from one that a later one has overwritten.
        if (earlier := self._latest.get(inode)) and earlier.state == WRITTEN:
            disk.sync(file.fileno())
            self._mark(self._journal, earlier, rewrite.path, DONE)
        return file, inode

    def _describe(self, file: BinaryIO, rewrite: Rewrite) -> FileChange:
        change = describe(file, rewrite)
        # A change to ID3v2 alone goes ahead, as in plain beets, and waits in the journal.
        if self.undo and change.owner and change.changes_tail:
            self.undo.ensure_usable()
        return change

    def _begin(self, changes: list[FileChange]) -> list[Entry]:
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
        """Carry out one entry. After an error the file is settled, and the error is returned."""
        change = entry.change
        try:
            with file:
                if change.is_staged:
                    self._write_staged(entry, file, rewrite)
                else:
                    in_place.write(file, change)
        except BaseException as error:
            if stuck := self._settle(self._journal, entry, change.path, undo=True):
                self._stuck = (self._stuck or {}) | {disk.identity(change.path): stuck}
            if not isinstance(error, _FAILURES):
                raise
            return None if entry.copying and entry.state == DONE else error
        is_safe = change.is_staged or change.changes_tail or change.is_atomic
        entry.state = DONE if is_safe else WRITTEN
        return None

    def _write_staged(self, entry: Entry, file: BinaryIO, rewrite: Rewrite) -> None:
        change, old_head = entry.change, rewrite.old.head.data
        staged, may_rename = staging.build(file, change, old_head, rewrite.head, self._spare)
        file.close()  # Windows renames no open file.
        if may_rename:
            with suppress(OSError):  # A file that is a mount point, for one, cannot be renamed.
                os.replace(staged, disk.resolved(change.path))
                return
        disk.sync_folder(os.path.dirname(staged))
        copying = Copying(staged, old_head, len(rewrite.head))
        if self._journal:
            self._journal.note_copying(entry, copying)
        entry.copying = copying
        with open(change.path, "r+b", buffering=0) as target:
            staging.copy_over(staged, target)
        self._mark(self._journal, entry, change.path, DONE)

    def _conclude(self, entries: Sequence[Entry]) -> None:
        """Make the renames last, with one sync for each folder, and note the entries' states."""
        done = [entry for entry in entries if entry.state in (DONE, WRITTEN) and not entry.copying]
        renamed = [entry.change.path for entry in done if entry.change.is_staged]
        try:
            for folder in {os.path.dirname(disk.resolved(path)) for path in renamed}:
                disk.sync_folder(folder)
            if self._journal:
                self._journal.mark(done)
        except OSError as error:
            for entry in done:
                self._warn(entry.change.path, f"written, but perhaps not synced: {cause(error)}")
        journal = self._journal
        if journal and (len(journal.entries) >= _MOST_ENTRIES or journal.size >= _MOST_BYTES):
            self._checkpoint()

    def _mark(self, journal: Journal | None, entry: Entry, path: str, state: str) -> None:
        """Close an entry. Its staged copy goes only once the journal is sure not to need it."""
        if not entry.copying:
            recovery.remove_staged(entry, path, self._spare)
        entry.state = state
        if journal:
            journal.mark([entry])
        if entry.copying:
            if journal:
                journal.sync()
            recovery.remove_staged(entry, path, self._spare)

    # Recovering and retiring.

    def _settle(
        self, journal: Journal | None, entry: Entry, path: str, *, undo: bool = False
    ) -> WriteFailure | None:
        """Make the file the old one or the new one. If that fails, the entry stays open."""
        try:
            finished = entry.state == DONE or recovery.recover(entry, path, undo=undo)
            self._mark(journal, entry, path, DONE if finished else UNDONE)
        except _FAILURES as error:
            return error
        return None

    def _orphans(self) -> Iterator[Journal]:
        """The journals of dead processes. The finished changes of live ones are filed too."""
        for journal in Journal.existing(self._library) if self._library else ():
            if journal.is_locked:
                yield journal
            else:
                journal.close()
                with suppress(UndoError):  # Its own process tries again, and reports it.
                    self._file(journal)

    def _find(self, change: FileChange) -> str | None:
        """Where the change's file is now. It may have been moved, or its folder renamed."""
        if os.path.exists(change.path):
            return change.path
        path = self._locate(change.owner) if change.owner else None
        return path if path and os.path.exists(path) else None

    def _is_broken(self, entry: Entry) -> bool:
        if entry.state == WRITTEN and (path := self._find(entry.change)):
            return recovery.is_torn(entry, path)
        return entry.state == OPEN

    def _recover(self) -> None:
        outcomes: dict[str, WriteFailure | None] = {}
        for journal in self._orphans():
            for entry in filter(self._is_broken, journal.entries):
                if path := self._find(entry.change):
                    outcomes[path] = self._settle(journal, entry, path)
            self._retire(journal)
        # A store that cannot be used is reported by the first write that needs it.
        with suppress(UndoError):
            outcomes |= self._recover_pending(self.undo) if self.undo else {}
        for path, error in outcomes.items():
            if not error:
                self._warn(path, "recovered from an interrupted write")
        self._stuck = {disk.identity(path): error for path, error in outcomes.items() if error}

    def _recover_pending(self, undo: UndoStore) -> dict[str, WriteFailure | None]:
        outcomes: dict[str, WriteFailure | None] = {}
        for pending in undo.pending():
            if path := self._find(pending.change):
                try:
                    undo.resolve(pending, finished=recovery.recover_pending(pending, path))
                    outcomes[path] = None
                except OSError as error:
                    outcomes[path] = error
        return outcomes

    def _checkpoint(self) -> None:
        journal, self._journal, self._latest = self._journal, None, {}
        if journal:
            self._retire(journal)

    def _file(self, journal: Journal) -> None:
        finished = {
            one.number: one.change for one in journal.entries if one.state in (DONE, WRITTEN)
        }
        if self.undo:
            self.undo.file(journal.path, finished, is_own=journal.is_locked)

    def _retire(self, journal: Journal) -> None:
        """Sync the files, file their changes, and remove the journal if that was all."""
        is_spent = False
        try:
            written = (entry.change for entry in journal.entries if entry.state == WRITTEN)
            with disk.syncing(list(filter(None, map(self._find, written)))):
                self._file(journal)
            for entry in journal.entries:
                if entry.copying and entry.state != OPEN:
                    path = self._find(entry.change) or entry.change.path
                    recovery.remove_staged(entry, path, self._spare)
            is_spent = not any(map(self._is_awaited, journal.entries))
        except _FAILURES as error:
            self._warn(journal.path, f"kept for later: {cause(error)}")
        with suppress(OSError):
            journal.close(remove=is_spent)

    def _is_awaited(self, entry: Entry) -> bool:
        """Whether an entry has yet to be recovered. A missing file may be on an unplugged disk."""
        if entry.state != OPEN:
            return False
        owner = entry.change.owner
        return bool(entry.copying or self._find(entry.change) or (owner and self._locate(owner)))
