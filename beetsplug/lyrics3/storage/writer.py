"""The one way in which an MP3 is changed. Every write is all or nothing.

1. The change is noted in the journal.
2. It is written in place if ID3v2 keeps its size, and through a staged file if not.
3. After an error the file is recovered at once. After a kill, the next command calls `recover`.
4. When the journal is full or the command ends, the journal is *retired*: the files are synced,
   the undo store gets all their old ends at once, and the journal is removed.

The order of the writes and syncs is what keeps the files safe. It is explained in
docs/contributing/safe-writes.md.
"""

import os
import tempfile
import threading
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import BinaryIO, NamedTuple

from ..errors import Lyrics3Error, UndoError, UnsafeError, Warn, cause, plain_path
from . import disk, in_place, recovery, staging
from .change import FileChange, Rewrite, describe
from .command import Command
from .journal import DONE, OPEN, UNDONE, WRITTEN, Copying, Entry, Journal
from .locations import Locations
from .log import Log
from .ownership import Locate

WriteFailure = OSError | Lyrics3Error
_FAILURES = (OSError, Lyrics3Error)
#: The journal is retired when it holds this many entries or bytes.
_MOST_ENTRIES = 500
_MOST_BYTES = 8 * 1024 * 1024
#: It is also retired when its patches, which are held whole in memory, have this many bytes.
_MOST_PATCH_BYTES = 24 * 1024 * 1024

#: A file's device and inode numbers, or its path on a file system that has no such numbers.
_Inode = tuple[int, int] | str


class _Prepared(NamedTuple):
    """A rewrite whose file is open, and whose change is ready to go into the journal."""

    #: The rewrite's place in its batch.
    position: int
    file: BinaryIO
    change: FileChange


class SafeWriter:
    """Changes the files of one library, through its journal and its undo store."""

    def __init__(
        self,
        library: str | None,
        library_lock: Callable[[], AbstractContextManager[object]],
        locate: Locate,
        warn: Warn,
        command: Command,
    ) -> None:
        """Set up a writer. `library` is the path of the database, if it has one."""
        self._locations = Locations(library) if library else None
        self._command = command
        self._library_lock = library_lock
        self._locate = locate
        self._warn = warn
        self._log = Log(self._locations, locate) if self._locations else None
        #: Where a file is staged if its own folder cannot be written.
        if self._locations:
            self._fallback_folder = os.path.dirname(self._locations.library)
        else:
            self._fallback_folder = tempfile.gettempdir()
        self._lock = threading.RLock()
        self._journal: Journal | None = None
        #: The journal's last entry for each file.
        self._latest_entries: dict[_Inode, Entry] = {}
        #: Why each file could not be recovered, by `disk.identity`. None until recovery has run.
        self._unrecovered: dict[str, WriteFailure] | None = None

    def apply(self, rewrites: Sequence[Rewrite]) -> list[WriteFailure | None]:
        """Change a batch of files, which share one sync of the journal.

        Return the error of each rewrite, or None where there was none.
        """
        errors: list[WriteFailure | None] = [None] * len(rewrites)
        with self._locked(), ExitStack() as open_files:
            batch: dict[_Inode, _Prepared] = {}
            for position, rewrite in enumerate(rewrites):
                try:
                    if rewrite.is_needed:
                        file, inode = self._open(rewrite, open_files, batch)
                        batch[inode] = _Prepared(position, file, self._describe(file, rewrite))
                except _FAILURES as error:
                    errors[position] = error

            try:
                entries = self._begin([prepared.change for prepared in batch.values()])
            except _FAILURES as error:
                for prepared in batch.values():
                    errors[prepared.position] = error
                return errors
            self._latest_entries.update(zip(batch, entries, strict=True))

            for prepared, entry in zip(batch.values(), entries, strict=True):
                rewrite = rewrites[prepared.position]
                errors[prepared.position] = self._attempt(entry, prepared.file, rewrite)
            self._finish_batch(entries)
        return errors

    def recover(self, path: str | None = None) -> None:
        """Recover the files that dead processes were writing. Only the first call does the work.

        Raise UndoError if the file at `path` could not be recovered.
        """
        if self._unrecovered is None:
            with self._locked():
                if self._unrecovered is None:  # Another thread may have been first.
                    self._recover_all()
        if path and self._unrecovered:
            if error := self._unrecovered.get(disk.identity(path)):
                raise UndoError(f"an interrupted write cannot be recovered: {cause(error)}")

    def interrupted(self) -> set[str]:
        """Return the `disk.identity` of each file that awaits recovery.

        No track's file is changed, but a journal that has nothing to recover is retired.
        """
        changes = []
        with self._locked(), suppress(UndoError):
            for journal in self._abandoned_journals():
                broken = [entry.change for entry in journal.entries if self._is_broken(entry)]
                if broken:
                    changes += broken
                    journal.close()
                else:
                    self._retire(journal)
            if self._log:
                changes += [pending.change for pending in self._log.pending()]
        return {disk.identity(self._current_path(change) or change.path) for change in changes}

    @contextmanager
    def log(self) -> Iterator[Log | None]:
        """Lend the log to one thread at a time. A library in memory has none."""
        with self._locked():
            yield self._log

    def close(self) -> None:
        """Empty the journal into the undo store, and close both."""
        if self._journal:
            with self._locked():
                self._retire_own_journal()
        if self._log:
            self._log.close()

    def abandon(self) -> None:
        """Close the journal as it is, which is what a kill would do. This takes no lock."""
        self.let_go_of_journal()
        if self._log:
            self._log.close()

    def let_go_of_journal(self) -> None:
        """Close this process's handle on the journal, and leave the file where it is."""
        if journal := self._detach_journal():
            journal.close()

    def _detach_journal(self) -> Journal | None:
        """Return the journal, if any, and forget it, so that the next write starts a new one."""
        journal = self._journal
        self._journal = None
        self._latest_entries = {}
        return journal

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
        self, rewrite: Rewrite, open_files: ExitStack, batch: Container[_Inode]
    ) -> tuple[BinaryIO, _Inode]:
        """Open a rewrite's file for writing, and return the file and its inode.

        Any earlier change to the file is first recovered or synced. `open_files` closes the file.
        Raise UnsafeError if `batch`, the files that are open already, has it under another name.
        """
        self.recover(rewrite.path)
        file = open_files.enter_context(open(rewrite.path, "r+b", buffering=0))  # noqa: SIM115
        status = os.fstat(file.fileno())
        inode = (status.st_dev, status.st_ino) if status.st_ino else rewrite.path
        # Two changes to one file would both be planned from its old state.
        if inode in batch:
            raise UnsafeError("it is a link to a file that has just been written; run this again")
        # Recovery could not tell a torn change from one that a later change has overwritten.
        earlier = self._latest_entries.get(inode)
        if earlier and earlier.state == WRITTEN:
            disk.sync(file.fileno())
            self._close_entry(self._journal, earlier, rewrite.path, DONE)
        return file, inode

    def _describe(self, file: BinaryIO, rewrite: Rewrite) -> FileChange:
        """Describe the change. Refuse a change to the tail that the undo store could not take."""
        change = describe(file, rewrite)
        # A change to ID3v2 alone goes ahead, as in plain beets, and waits in the journal.
        if self._log and change.owner and change.changes_tail:
            self._log.ensure_usable()
        return change

    def _begin(self, changes: list[FileChange]) -> list[Entry]:
        """Note the changes in the journal, which is created if need be, and return the entries."""
        if not changes:
            return []
        try:
            if self._locations and not self._journal:
                self._journal = Journal.create(self._locations, self._command)
        except OSError as error:
            # Only files that are not in the library may be written without a journal.
            if any(change.owner and change.owner.item for change in changes):
                folder = plain_path(self._fallback_folder)
                raise UndoError(f"cannot keep a journal in {folder}: {cause(error)}") from None
        if self._journal:
            return self._journal.begin(changes)
        # Without a journal, only a rename is safe from a kill.
        return [Entry(number=0, change=change._replace(is_staged=True)) for change in changes]

    def _attempt(self, entry: Entry, file: BinaryIO, rewrite: Rewrite) -> WriteFailure | None:
        """Write one entry, and close its file. On an error, recover the file and return the error.

        Any other exception, such as KeyboardInterrupt, is raised again after the recovery.
        """
        change = entry.change
        try:
            with file:
                if change.is_staged:
                    self._write_staged(entry, file, rewrite)
                else:
                    in_place.write(file, change)
        except BaseException as error:
            recovery_error = self._recover_entry(self._journal, entry, change.path, undo=True)
            if recovery_error:
                earlier_errors = self._unrecovered or {}
                self._unrecovered = earlier_errors | {disk.identity(change.path): recovery_error}
            if not isinstance(error, _FAILURES):
                raise
            if entry.copying and entry.state == DONE:
                return None  # The copy was finished after all, so the write has succeeded.
            return error
        cannot_be_torn = change.is_staged or change.changes_tail or change.is_atomic
        entry.state = DONE if cannot_be_torn else WRITTEN
        return None

    def _write_staged(self, entry: Entry, file: BinaryIO, rewrite: Rewrite) -> None:
        """Build the staged file, and rename it over the old file or else copy it over."""
        change = entry.change
        old_head = rewrite.old.head.data
        staged, may_rename = staging.build(
            file, change, old_head, rewrite.head, self._fallback_folder
        )
        file.close()  # Windows renames no open file.
        if may_rename:
            with suppress(OSError):  # A mount point, for example, cannot be renamed over.
                os.replace(staged, disk.resolved(change.path))
                return

        # Recovery needs both the staged file and the journal's note of it, so they are synced
        # before the first byte of the old file is overwritten.
        disk.sync_folder(os.path.dirname(staged))
        copying = Copying(staged, old_head, len(rewrite.head))
        if self._journal:
            self._journal.note_copying(entry, copying)
        entry.copying = copying
        with open(change.path, "r+b", buffering=0) as target:
            staging.copy_over(staged, target)
        self._close_entry(self._journal, entry, change.path, DONE)

    def _finish_batch(self, entries: Sequence[Entry]) -> None:
        """Sync each folder that has had a rename, note the states, and retire a full journal."""
        # An entry whose staged file was copied has been closed already.
        unmarked = [entry for entry in entries if _is_finished(entry) and not entry.copying]
        renamed = [entry.change.path for entry in unmarked if entry.change.is_staged]
        try:
            folders = {os.path.dirname(disk.resolved(path)) for path in renamed}
            for folder in folders:
                disk.sync_folder(folder)
            if self._journal:
                self._journal.mark(unmarked)
        except OSError as error:
            for entry in unmarked:
                self._warn(entry.change.path, f"written, but perhaps not synced: {cause(error)}")
        if self._journal and _is_full(self._journal):
            self._retire_own_journal()

    def _close_entry(self, journal: Journal | None, entry: Entry, path: str, state: str) -> None:
        """Give an entry its final state, and remove its staged file.

        Once a copy has begun, the staged file goes only after the new state is on the disk, since
        recovery would otherwise look for it.
        """
        if not entry.copying:
            recovery.remove_staged(entry, path, self._fallback_folder)
        entry.state = state
        if journal:
            journal.mark([entry])
        if entry.copying:
            if journal:
                journal.sync()
            recovery.remove_staged(entry, path, self._fallback_folder)

    # Recovering.

    def _recover_all(self) -> None:
        """Recover every interrupted write, tell the user, and remember which files failed."""
        errors: dict[str, WriteFailure | None] = {}
        for journal in self._abandoned_journals():
            for entry in filter(self._is_broken, journal.entries):
                if path := self._current_path(entry.change):
                    errors[path] = self._recover_entry(journal, entry, path)
            self._retire(journal)
        if self._log:
            # A store that cannot be used is reported by the first write that needs it.
            with suppress(UndoError):
                errors |= self._recover_pending(self._log)

        unrecovered = {}
        for path, error in errors.items():
            if error:
                unrecovered[disk.identity(path)] = error
            else:
                self._warn(path, "recovered from an interrupted write")
        self._unrecovered = unrecovered

    def _recover_entry(
        self, journal: Journal | None, entry: Entry, path: str, *, undo: bool = False
    ) -> WriteFailure | None:
        """Make the file the old one or the new one, and close the entry.

        If that fails, return the error. The entry then stays open.
        """
        try:
            is_new_file = entry.state == DONE or recovery.recover(entry, path, undo=undo)
            self._close_entry(journal, entry, path, DONE if is_new_file else UNDONE)
        except _FAILURES as error:
            return error
        return None

    def _recover_pending(self, log: Log) -> dict[str, WriteFailure | None]:
        """Recover what the first release left unfinished. Return each file's error, or None."""
        errors: dict[str, WriteFailure | None] = {}
        for pending in log.pending():
            path = self._current_path(pending.change)
            if not path:
                continue
            try:
                log.resolve(pending, finished=recovery.recover_pending(pending, path))
                errors[path] = None
            except OSError as error:
                errors[path] = error
        return errors

    def _abandoned_journals(self) -> Iterator[Journal]:
        """Yield the journals of dead processes, which the caller must close or retire.

        On the way, the undo store gets the finished changes of the processes that still run.
        """
        if not self._locations:
            return
        for journal in Journal.existing(self._locations):
            if not self._is_for_this_library(journal, self._locations):
                journal.close()
            elif journal.is_locked:
                yield journal
            else:
                journal.close()
                with suppress(UndoError):  # Its own process tries again, and reports the error.
                    self._hand_to_undo_store(journal)

    def _is_for_this_library(self, journal: Journal, locations: Locations) -> bool:
        """Tell whether a journal is this library's. Under a former name it may be another's."""
        if journal.command:
            return journal.path.startswith(locations.journal_prefix)
        if not journal.entries or not locations.is_shared(journal.path):
            return True
        for entry in journal.entries:
            change = entry.change
            path = self._locate(change.owner) if change.owner else None
            if path and self._current_path(change) == path:
                return True
        return False

    def _current_path(self, change: FileChange) -> str | None:
        """Return where the change's file is now, or None if it cannot be found.

        If it is no longer at the recorded path, the library is asked, since it may have been moved.
        """
        if os.path.exists(change.path):
            return change.path
        if change.owner:
            path = self._locate(change.owner)
            if path and os.path.exists(path):
                return path
        return None

    def _is_broken(self, entry: Entry) -> bool:
        """Tell whether the entry's change was interrupted, or was torn by a power cut."""
        if entry.state == WRITTEN:
            if path := self._current_path(entry.change):
                return recovery.is_torn(entry, path)
        return entry.state == OPEN

    # Retiring a journal.

    def _retire_own_journal(self) -> None:
        if journal := self._detach_journal():
            self._retire(journal)

    def _retire(self, journal: Journal) -> None:
        """Sync the journal's files, hand their old ends to the undo store, and close the journal.

        The journal is removed, unless that fails or an entry has yet to be recovered.
        """
        may_remove = False
        try:
            with disk.syncing(self._unsynced_paths(journal)):
                self._hand_to_undo_store(journal)
            for entry in journal.entries:
                if entry.copying and entry.state != OPEN:
                    path = self._current_path(entry.change) or entry.change.path
                    recovery.remove_staged(entry, path, self._fallback_folder)
            may_remove = not any(map(self._awaits_recovery, journal.entries))
        except _FAILURES as error:
            self._warn(journal.path, f"kept for later: {cause(error)}")
        with suppress(OSError):
            journal.close(remove=may_remove)

    def _unsynced_paths(self, journal: Journal) -> list[str]:
        """Return the paths of the files that are written and not yet synced."""
        paths = []
        for entry in journal.entries:
            if entry.state == WRITTEN and (path := self._current_path(entry.change)):
                paths.append(path)
        return paths

    def _hand_to_undo_store(self, journal: Journal) -> None:
        """Give the undo store the journal's finished changes."""
        finished = {entry.number: entry.change for entry in journal.entries if _is_finished(entry)}
        if self._log:
            self._log.file(journal, finished)

    def _awaits_recovery(self, entry: Entry) -> bool:
        """Tell whether an entry is open, and its file may still be recovered."""
        if entry.state != OPEN:
            return False
        if entry.copying or self._current_path(entry.change):
            return True
        # A missing file that the library still has may be on an unplugged disk.
        owner = entry.change.owner
        return bool(owner and self._locate(owner))


def _is_finished(entry: Entry) -> bool:
    """Tell whether the entry's change is in the file, synced or not."""
    return entry.state in (DONE, WRITTEN)


def _is_full(journal: Journal) -> bool:
    if len(journal.entries) >= _MOST_ENTRIES:
        return True
    return journal.size >= _MOST_BYTES or journal.patch_size >= _MOST_PATCH_BYTES
