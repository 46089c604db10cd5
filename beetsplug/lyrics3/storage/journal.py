"""The journal: changes, written down before their first byte is.

Each process appends to a file of its own beside the library, holds a lock on it, and removes it
when its changes are on the disk and the undo store has them. A journal that nobody has locked was
left by a process that died. A note in it is its size, a checksum, a line of JSON and some strings
of bytes, so a note that was cut short is known as such.
"""

from __future__ import annotations

import json
import os
import struct
import sys
import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, BinaryIO, NamedTuple

from ..errors import UndoError, plain_path
from . import disk
from .change import Audio, FileChange, Owner, UndoData
from .history import PackedEnds
from .packing import Packed, compressed

VERSION = 2
#: The states of an entry: under way, written and not yet synced, on the disk, and taken back.
#: Version 1 also had "filed", for one that the undo store knows and that needs nothing more.
OPEN, WRITTEN, DONE, UNDONE = "open", "written", "done", "undone"
_INFIX = ".lyrics3-journal-"
_FRAME = struct.Struct(">II")
#: After so many entries, a journal keeps this many bytes ready for more.
_FEW, _RESERVE = 8, 1024 * 1024
#: An end of up to this many bytes is written faster than it is compressed, and so is only wrapped.
_SMALL = 16 * 1024


class Copying(NamedTuple):
    """A staged file that is being copied over the old one."""

    staged: str
    old_head: bytes
    #: The size of the new ID3v2.
    head_size: int


@dataclass
class Entry:
    """One change, and how far it has got."""

    number: int
    change: FileChange
    state: str = OPEN
    copying: Copying | None = None


class Journal:
    """One journal file, open."""

    def __init__(self, path: str, file: BinaryIO, *, is_locked: bool = True) -> None:
        self.path, self._file = path, file
        #: False if it belongs to another process that is still running, and may only be read.
        self.is_locked = is_locked
        self.entries: list[Entry] = []
        #: Where its notes end, and where the zeros behind them do.
        self.size = self._reserved = 0
        self._is_listed = False

    @classmethod
    def create(cls, library: str) -> Journal:
        while True:
            path = _stem(library) + os.urandom(6).hex()
            file = open(path, "x+b", buffering=0)  # noqa: SIM115
            # Until it is locked, another process can take it for a dead one's and remove it.
            if disk.lock(file) and os.path.exists(path):
                disk.share_like(path, library)
                return cls(path, file)
            file.close()

    @classmethod
    def existing(cls, library: str) -> Iterator[Journal]:
        """The journals of other processes, dead or alive, oldest first. The caller closes them."""
        for path in _paths_beside(library):
            try:
                file = open(path, "r+b", buffering=0)  # noqa: SIM115
            except OSError:  # It has just been finished, or this user may not write it.
                continue
            journal = cls(path, file, is_locked=disk.lock(file))
            if os.path.exists(path) and journal._try_to_load():
                yield journal
            else:
                file.close()

    def begin(self, changes: Sequence[FileChange]) -> list[Entry]:
        """Note the changes, with one sync for all of them."""
        first = len(self.entries)
        entries = [Entry(number, change) for number, change in enumerate(changes, first)]
        data, needs_sync = b"".join(map(_encode, changes)), not all(c.is_atomic for c in changes)
        if needs_sync and first >= _FEW and len(changes) == 1:
            self._reserve(len(data))
        self._append(data)
        self.entries += entries
        if needs_sync and self.size <= self._reserved:
            disk.sync_data(self._file.fileno())
        elif needs_sync:
            self.sync()
        return entries

    def _reserve(self, size: int) -> None:
        """Write zeros ahead, for a long command. A sync that changes no file size is far faster."""
        if self.size + size > self._reserved:
            disk.write_at(self._file, self.size, bytes(size + _RESERVE))
            self.sync()
            self._reserved = self.size + size + _RESERVE

    def note_copying(self, entry: Entry, copying: Copying) -> None:
        facts = {"entry": entry.number, "copying": [copying.staged, copying.head_size]}
        self._append(_note(facts, copying.old_head))
        entry.copying = copying
        self.sync()

    def mark(self, entries: Sequence[Entry]) -> None:
        """Note the entries' states. There is no sync: recovery can tell them from the files."""
        self._append(b"".join(_note({"entry": one.number, "state": one.state}) for one in entries))

    def sync(self) -> None:
        disk.sync(self._file.fileno())
        if not self._is_listed:
            disk.sync_folder(os.path.dirname(self.path))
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
        disk.write_at(self._file, self.size, data)
        self.size += len(data)

    def _try_to_load(self) -> bool:
        """Read the notes, and return False if a running process keeps others from doing so."""
        try:
            self._load()
        except OSError:
            if self.is_locked:
                self._file.close()
                raise
            return False  # On an SMB share, that process's lock also bars reading.
        return True

    def _load(self) -> None:
        """Read the notes up to the first that is cut short or damaged."""
        self._file.seek(0)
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
            strings = [rest[a:b] for a, b in pairwise(accumulate(note["sizes"], initial=0))]
            if "state" in note:
                self.entries[note["entry"]].state = note["state"]
            elif "copying" in note:
                staged, head_size = note["copying"]
                self.entries[note["entry"]].copying = Copying(staged, strings[0], head_size)
            else:
                self.entries.append(Entry(len(self.entries), _decode(note, strings)))
            self.size = start + size


def _stem(library: str) -> str:
    return os.path.splitext(library)[0] + _INFIX


def _paths_beside(library: str) -> list[str]:
    """Return the paths of the library's journals, oldest first."""
    folder, prefix = os.path.split(_stem(library))
    try:
        names = os.listdir(folder)
    except OSError:
        return []
    modified = {}
    for name in names:
        if name.startswith(prefix):
            path = os.path.join(folder, name)
            with suppress(OSError):  # Its process has just removed it.
                modified[path] = os.path.getmtime(path)
    return sorted(modified, key=modified.__getitem__)


def _encode(change: FileChange) -> bytes:
    """Version 2 adds keys and strings to those of version 1."""
    owner, audio, former = change.owner, change.audio, change.former_audio
    facts: dict[str, object] = {
        "version": VERSION,
        "change": [
            change.path,
            owner and [owner.item, owner.added],
            change.keep_previous,
            audio.size,
            change.is_staged,
            change.offset,
        ],
        "former_audio": former and [former.size, former.digest.hex()],
    }
    strings = audio.digest, change.old_tail, change.new_tail, change.old_patch, change.new_patch
    if not (past := change.past):
        return _note(facts, *strings)
    facts["past"] = {
        "audio": past.audio.size,
        "size": past.size,
        "dropped": list(past.dropped),
        "in_file": past.in_file,
        "foreign": past.foreign,
    }
    ends = (compressed(end.encode(), int(len(end.rest) > _SMALL)) for end in past.ends)
    return _note(
        facts, *strings, past.audio.digest, past.tail_digest, *ends, *past.dropped.values()
    )


def _decode_past(facts: Mapping[str, Any], strings: Sequence[bytes]) -> UndoData:
    digest, tail_digest, head, tail, *dropped = strings
    return UndoData(
        audio=Audio(facts["audio"], digest),
        ends=PackedEnds(*(Packed.decode(zlib.decompress(end)) for end in (head, tail))),
        size=facts["size"],
        tail_digest=tail_digest,
        dropped=dict(zip(facts["dropped"], dropped, strict=True)),
        in_file=facts["in_file"],
        foreign=facts["foreign"],
    )


def _decode(note: Mapping[str, Any], strings: Sequence[bytes]) -> FileChange:
    """The change in a note of either version."""
    digest, old_tail, new_tail, old_patch, new_patch, *more = strings
    path, owner, keep_previous, size, is_staged, offset = note["change"]
    former = note.get("former_audio")
    return FileChange(
        path=path,
        owner=Owner(*owner) if owner else None,
        keep_previous=keep_previous,
        audio=Audio(size, digest),
        old_tail=old_tail,
        new_tail=new_tail,
        is_staged=is_staged,
        offset=offset,
        old_patch=old_patch,
        new_patch=new_patch,
        former_audio=Audio(former[0], bytes.fromhex(former[1])) if former else None,
        past=_decode_past(note["past"], more) if more else None,
    )


def _note(facts: Mapping[str, object], *strings: bytes) -> bytes:
    line = json.dumps({**facts, "sizes": [len(string) for string in strings]})
    body = b"".join([line.encode(), b"\n", *strings])
    return _FRAME.pack(len(body), zlib.crc32(body)) + body
