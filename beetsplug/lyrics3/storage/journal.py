"""The journal: changes, written down before their first byte is.

Each process appends to a file of its own beside the library, holds a lock on it, and removes it
when its changes are done and the undo store has them. A journal that nobody has locked was left by
a process that died. A note in it is its size, a checksum, a line of JSON and some strings of bytes,
so a note that was cut short is known as such.
"""

from __future__ import annotations

import json
import os
import struct
import sys
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, BinaryIO

from ..errors import UndoError, plain_path
from .change import Audio, Change, Owner
from .in_place import write_at
from .syncing import sync, sync_folder

VERSION = 1
#: The states of an entry: under way, written, taken back, and known to the undo store.
OPEN, DONE, UNDONE, FILED = "open", "done", "undone", "filed"
_INFIX = ".lyrics3-journal-"
_FRAME = struct.Struct(">II")


@dataclass
class Entry:
    number: int
    change: Change
    state: str = OPEN
    #: Once a staged file is being copied over the old: its path, the old ID3v2, the new one's size.
    copying: tuple[str, bytes, int] | None = None


class Journal:
    def __init__(self, path: str, file: BinaryIO) -> None:
        self.path, self._file = path, file
        self.entries: list[Entry] = []
        self.size = 0
        self._is_listed = False

    @classmethod
    def create(cls, library: str) -> Journal:
        while True:
            path = _stem(library) + os.urandom(6).hex()
            file = open(path, "x+b", buffering=0)  # noqa: SIM115
            # Until it is locked, another process can take it for a dead one's and remove it.
            if _lock(file) and os.path.exists(path):
                return cls(path, file)
            file.close()

    @classmethod
    def orphans(cls, library: str) -> Iterator[Journal]:
        """The journals of dead processes, oldest first. The caller closes them."""
        folder, start = os.path.split(_stem(library))
        try:
            paths = [os.path.join(folder, n) for n in os.listdir(folder) if n.startswith(start)]
            paths.sort(key=os.path.getmtime)
        except OSError:
            return
        for path in paths:
            try:
                file = open(path, "r+b", buffering=0)  # noqa: SIM115
            except OSError:  # It has just been finished, or belongs to another user.
                continue
            if _lock(file) and os.path.exists(path):
                yield cls(path, file)._load()
            else:
                file.close()

    def begin(self, changes: Sequence[Change]) -> list[Entry]:
        """Note the changes, with one sync for all of them."""
        first = len(self.entries)
        entries = [Entry(number, change) for number, change in enumerate(changes, first)]
        self._append(b"".join(map(_opening, changes)))
        self.entries += entries
        if not all(change.is_atomic for change in changes):
            self.sync()
        return entries

    def note_copying(self, entry: Entry, staged: str, old_head: bytes, head_size: int) -> None:
        self._append(_note({"entry": entry.number, "copying": [staged, head_size]}, old_head))
        entry.copying = staged, old_head, head_size
        self.sync()

    def mark(self, entries: Sequence[Entry], state: str) -> None:
        """There is no sync, since recovery can tell from the file what became of an entry."""
        for entry in entries:
            entry.state = state
        self._append(b"".join(_note({"entry": entry.number, "state": state}) for entry in entries))

    def sync(self) -> None:
        sync(self._file.fileno())
        if not self._is_listed:
            sync_folder(os.path.dirname(self.path))
            self._is_listed = True

    def close(self, *, remove: bool = False) -> None:
        # Windows cannot remove an open file, and elsewhere the lock must last until it is gone.
        try:
            if sys.platform == "win32":
                self._file.close()
            if remove:
                os.remove(self.path)
        finally:
            self._file.close()

    def _append(self, data: bytes) -> None:
        write_at(self._file, self.size, data)
        self.size += len(data)

    def _load(self) -> Journal:
        data = self._file.read()
        while self.size + _FRAME.size <= len(data):
            size, checksum = _FRAME.unpack_from(data, self.size)
            start = self.size + _FRAME.size
            if not size or zlib.crc32(body := data[start : start + size]) != checksum:
                break
            line, _, rest = body.partition(b"\n")
            note = json.loads(line)
            if note.get("version", VERSION) > VERSION:
                self.close()
                raise UndoError(
                    f"the journal {plain_path(self.path)} is from a newer beets-lyrics3"
                )
            edges = pairwise(accumulate(note["sizes"], initial=0))
            self._replay(note, [rest[a:b] for a, b in edges])
            self.size = start + size
        return self

    def _replay(self, note: dict[str, Any], strings: list[bytes]) -> None:
        if "state" in note:
            self.entries[note["entry"]].state = note["state"]
        elif "copying" in note:
            staged, head_size = note["copying"]
            self.entries[note["entry"]].copying = staged, strings[0], head_size
        else:
            digest, old_tail, new_tail, old_patch, new_patch = strings
            path, owner, keep_previous, size, is_staged, offset = note["change"]
            change = Change(
                path,
                Owner(*owner) if owner else None,
                keep_previous,
                Audio(size, digest),
                old_tail,
                new_tail,
                is_staged,
                offset,
                old_patch,
                new_patch,
            )
            self.entries.append(Entry(len(self.entries), change))


def _stem(library: str) -> str:
    return os.path.splitext(library)[0] + _INFIX


def _opening(change: Change) -> bytes:
    facts = [*change[:3], change.audio.size, change.is_staged, change.offset]
    strings = change.old_tail, change.new_tail, change.old_patch, change.new_patch
    return _note({"version": VERSION, "change": facts}, change.audio.digest, *strings)


def _note(facts: dict[str, Any], *strings: bytes) -> bytes:
    line = json.dumps(facts | {"sizes": [len(string) for string in strings]})
    body = b"".join([line.encode(), b"\n", *strings])
    return _FRAME.pack(len(body), zlib.crc32(body)) + body


def _lock(file: BinaryIO) -> bool:
    """Take the lock unless a live process has it. A file system without locks grants it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        return True
    return True
