"""The journal, in which each change is written down before the file is touched.

Each process appends to a journal of its own beside the library, and holds a lock on it. The process
removes its journal when the changes are on the disk and the undo store has them. A journal that
nobody has locked was therefore left by a process that died.

A journal is a series of *notes*. A note consists of its size, a checksum, a line of JSON, and some
strings of bytes whose lengths the JSON lists under "sizes". The size and the checksum show whether
a note was cut short. There are four kinds of note, each known by a key of its JSON:

- "command" is the first note. It names the command, with the time of the journal's first change.
- "change" begins an entry. Entries are numbered in the order of these notes.
- "copying" says that an entry's staged file is about to be copied over the old file.
- "state" says how far an entry has got.

Each version only adds to the one before. Version 2 added "past", which is what the undo store keeps
of a change. Version 3 added the command, the marks of the owner, the digests of both ends, and
"shared", which says what the new bytes have in common with the old bytes and so leave out. Version
4 added "repeated", which says the same of an entry's old patch and the old patch of the entry
before it. The tracks of an album usually have the same cover, which is then written only once.
"""

from __future__ import annotations

import json
import os
import struct
import sys
import time
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, BinaryIO, NamedTuple

from ..errors import UndoError, plain_path
from . import disk
from .byte_comparison import Run, shared_run
from .change import FileChange, Owner, UndoData
from .command import Command
from .fingerprints import Audio
from .locations import Locations
from .packing import Packed, PackedEnds

VERSION = 4

# The states of an entry. Version 1 also had "filed", for an entry that the undo store has and that
# needs nothing more.
OPEN = "open"  # The change is under way.
WRITTEN = "written"  # The change is written, and not yet synced.
DONE = "done"  # The change is on the disk.
UNDONE = "undone"  # The change has been taken back.

#: The size and the CRC-32 of the rest of a note.
_NOTE_HEADER = struct.Struct(">II")
#: An end of up to this many bytes is written faster than it is compressed.
_LARGEST_UNCOMPRESSED = 16 * 1024


class Copying(NamedTuple):
    """A staged file that is being copied over the old file."""

    #: The path of the staged file.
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
    """An open journal file, and the entries that it holds."""

    def __init__(self, path: str, file: BinaryIO, *, is_locked: bool = True) -> None:
        self.path = path
        self._file = file
        #: False if the journal belongs to another running process, and may only be read.
        self.is_locked = is_locked
        self.entries: list[Entry] = []
        #: The command that made the changes, and when. None in a journal of an earlier version.
        self.command: Command | None = None
        self.time = 0.0
        #: Where the notes end.
        self.size = 0
        #: The size of the entries' old patches together, however little of them the notes repeat.
        self.patch_size = 0
        self._is_folder_synced = False

    @classmethod
    def create(cls, locations: Locations, command: Command) -> Journal:
        """Create and lock a new journal beside the library's database."""
        while True:
            path = locations.journal_prefix + os.urandom(6).hex()
            file = open(path, "x+b", buffering=0)  # noqa: SIM115
            # Until the file is locked, another process can take it for abandoned and remove it.
            if disk.lock(file) and os.path.exists(path):
                disk.copy_permissions(path, locations.library)
                journal = cls(path, file)
                journal.command = command
                journal.time = time.time()
                return journal
            file.close()

    @classmethod
    def existing(cls, locations: Locations) -> Iterator[Journal]:
        """Yield the journals of other processes, dead or alive, oldest first.

        The caller must close each journal.
        """
        for path in locations.journals():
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
        """Note the changes, with one sync for all of them, and return their new entries.

        There is no sync if every change is atomic, since a power cut cannot tear such a change.
        """
        first_number = len(self.entries)
        entries = [Entry(number, change) for number, change in enumerate(changes, first_number)]
        notes = []
        if self.command and not self.size:
            notes.append(_encode_command(self.command, self.time))
        previous_patch = self._last_patch
        for change in changes:
            notes.append(_encode_change(change, previous_patch))
            previous_patch = change.old_patch
        self._append(b"".join(notes))
        self.entries += entries
        self.patch_size += sum(len(change.old_patch) for change in changes)
        if not all(change.is_atomic for change in changes):
            self.sync()
        return entries

    def note_copying(self, entry: Entry, copying: Copying) -> None:
        """Note, and sync, that the entry's staged file is about to be copied over the old file."""
        fields = {"entry": entry.number, "copying": [copying.staged, copying.head_size]}
        self._append(_encode_note(fields, [copying.old_head]))
        entry.copying = copying
        self.sync()

    def mark(self, entries: Sequence[Entry]) -> None:
        """Note the entries' states. There is no sync, as recovery can tell them from the files."""
        notes = [_encode_note({"entry": entry.number, "state": entry.state}) for entry in entries]
        self._append(b"".join(notes))

    def sync(self) -> None:
        """Make the notes reach the disk, and the first time also the journal's name."""
        disk.sync(self._file.fileno())
        if not self._is_folder_synced:
            disk.sync_folder(os.path.dirname(self.path))
            self._is_folder_synced = True

    def close(self, *, remove: bool = False) -> None:
        """Close the journal, which releases its lock. With `remove`, also delete the file."""
        # Windows cannot remove an open file, and elsewhere the lock must last until it is gone.
        try:
            if sys.platform == "win32":
                self._file.close()
            if remove:
                os.remove(self.path)
        finally:
            self._file.close()

    @property
    def _last_patch(self) -> bytes:
        """The old patch of the last entry, which the next entry's note may refer to."""
        return self.entries[-1].change.old_patch if self.entries else b""

    def _append(self, data: bytes) -> None:
        disk.write_at(self._file, self.size, data)
        self.size += len(data)

    def _try_to_load(self) -> bool:
        """Read the notes, and return False if the process that has the journal prevents that."""
        try:
            self._load()
        except OSError:
            if self.is_locked:
                self._file.close()
                raise
            return False  # On an SMB share, that process's lock also bars reading.
        return True

    def _load(self) -> None:
        """Read the notes up to the first that is cut short or damaged, or up to a run of zeros."""
        self._file.seek(0)
        data = self._file.read()
        while self.size + _NOTE_HEADER.size <= len(data):
            body_size, checksum = _NOTE_HEADER.unpack_from(data, self.size)
            body_start = self.size + _NOTE_HEADER.size
            body = data[body_start : body_start + body_size]
            if not body_size or zlib.crc32(body) != checksum:
                break
            line, _, joined_strings = body.partition(b"\n")
            fields = json.loads(line)
            if fields.get("version", VERSION) > VERSION:
                self.close()
                raise UndoError(
                    f"the journal {plain_path(self.path)} is from a newer beets-lyrics3"
                )
            self._replay(fields, _split(joined_strings, fields["sizes"]))
            self.size = body_start + body_size

    def _replay(self, fields: Mapping[str, Any], strings: Sequence[bytes]) -> None:
        """Update the entries with what one note says."""
        if "state" in fields:
            self.entries[fields["entry"]].state = fields["state"]
        elif "command" in fields:
            words, token, undoes, self.time = fields["command"]
            self.command = Command(words, token, undoes)
        elif "copying" in fields:
            staged, head_size = fields["copying"]
            self.entries[fields["entry"]].copying = Copying(staged, strings[0], head_size)
        else:
            change = _decode_change(fields, strings, self._last_patch)
            self.entries.append(Entry(len(self.entries), change))


# The stored form of a note.


def _encode_note(fields: Mapping[str, object], strings: Sequence[bytes] = ()) -> bytes:
    """Return a whole note, with `fields` as its line of JSON."""
    line = json.dumps({**fields, "sizes": [len(string) for string in strings]})
    body = b"".join([line.encode(), b"\n", *strings])
    return _NOTE_HEADER.pack(len(body), zlib.crc32(body)) + body


def _split(data: bytes, sizes: Sequence[int]) -> list[bytes]:
    """Cut `data` into strings of these sizes.

    >>> _split(b"abcde", [2, 0, 3])
    [b'ab', b'', b'cde']
    """
    boundaries = accumulate(sizes, initial=0)
    return [data[start:stop] for start, stop in pairwise(boundaries)]


def _encode_command(command: Command, start_time: float) -> bytes:
    """Return the note that a journal starts with."""
    values = [command.words, command.token, command.undoes, start_time]
    return _encode_note({"version": VERSION, "command": values})


def _without_shared(old: bytes, new: bytes) -> tuple[bytes, Run]:
    """Shorten large `new` bytes for the journal, by cutting out a run that `old` has too.

    Return the remaining bytes, and the place of the run. Short bytes are returned whole.
    """
    if len(new) <= _LARGEST_UNCOMPRESSED:
        return new, Run()
    run = shared_run(old, new)
    return new[: run.new_start] + new[run.new_start + run.size :], run


def _with_shared(old: bytes, rest: bytes, run: Run) -> bytes:
    """Reverse `_without_shared`."""
    shared = old[run.old_start : run.old_start + run.size]
    return rest[: run.new_start] + shared + rest[run.new_start :]


def _encode_change(change: FileChange, previous_patch: bytes) -> bytes:
    """Return the note that begins an entry. `previous_patch` is the last entry's old patch."""
    old_patch, repeated_run = _without_shared(previous_patch, change.old_patch)
    new_tail, tail_run = _without_shared(change.old_tail, change.new_tail)
    new_patch, patch_run = _without_shared(change.old_patch, change.new_patch)
    former_audio = change.former_audio
    fields: dict[str, object] = {
        "version": VERSION,
        "change": [
            change.path,
            change.owner,
            change.keep_previous,
            change.audio.size,
            change.is_staged,
            change.offset,
        ],
        "former_audio": [former_audio.size, former_audio.digest.hex()] if former_audio else None,
        "shared": [tail_run, patch_run],
        "repeated": repeated_run,
    }
    strings = [change.audio.digest, change.old_tail, new_tail, old_patch, new_patch]
    if change.undo_data:
        undo_fields, undo_strings = _encode_undo_data(change.undo_data)
        fields["past"] = undo_fields
        strings += undo_strings
    return _encode_note(fields, strings)


def _decode_change(
    fields: Mapping[str, Any], strings: Sequence[bytes], previous_patch: bytes
) -> FileChange:
    """Return the change in a note of any version. `previous_patch` is as in `_encode_change`."""
    audio_digest, old_tail, new_tail, old_patch, new_patch, *undo_strings = strings
    path, owner, keep_previous, audio_size, is_staged, offset = fields["change"]
    tail_run, patch_run = fields.get("shared", ((), ()))
    old_patch = _with_shared(previous_patch, old_patch, Run(*fields.get("repeated", ())))
    former_audio = None
    if stored_audio := fields.get("former_audio"):
        former_audio = Audio(size=stored_audio[0], digest=bytes.fromhex(stored_audio[1]))
    return FileChange(
        path=path,
        owner=Owner(*owner) if owner else None,
        keep_previous=keep_previous,
        audio=Audio(audio_size, audio_digest),
        old_tail=old_tail,
        new_tail=_with_shared(old_tail, new_tail, Run(*tail_run)),
        is_staged=is_staged,
        offset=offset,
        old_patch=old_patch,
        new_patch=_with_shared(old_patch, new_patch, Run(*patch_run)),
        former_audio=former_audio,
        undo_data=_decode_undo_data(fields["past"], undo_strings) if undo_strings else None,
    )


def _encode_undo_data(undo_data: UndoData) -> tuple[dict[str, object], list[bytes]]:
    """Return the JSON fields and the strings that a change's note has for the undo store."""
    fields: dict[str, object] = {
        "audio": undo_data.audio.size,
        "size": undo_data.size,
        "dropped": list(undo_data.dropped),
        "in_file": undo_data.in_file,
        "foreign": undo_data.foreign,
        "digests": [undo_data.old_digest.hex(), undo_data.new_digest.hex()],
        "new_size": undo_data.new_size,
        "was_stripped": undo_data.was_stripped,
        "provenance": undo_data.provenance,
    }
    strings = [
        undo_data.audio.digest,
        undo_data.tail_digest,
        _encode_end(undo_data.ends.head),
        _encode_end(undo_data.ends.tail),
        *undo_data.dropped.values(),
    ]
    return fields, strings


def _decode_undo_data(fields: Mapping[str, Any], strings: Sequence[bytes]) -> UndoData:
    """Read what `_encode_undo_data` returns."""
    audio_digest, tail_digest, head, tail, *dropped = strings
    old_digest, new_digest = fields.get("digests", ("", ""))
    return UndoData(
        audio=Audio(fields["audio"], audio_digest),
        ends=PackedEnds(_decode_end(head), _decode_end(tail)),
        size=fields["size"],
        tail_digest=tail_digest,
        dropped=dict(zip(fields["dropped"], dropped, strict=True)),
        in_file=fields["in_file"],
        foreign=fields["foreign"],
        old_digest=bytes.fromhex(old_digest),
        new_digest=bytes.fromhex(new_digest),
        new_size=fields.get("new_size", 0),
        was_stripped=fields.get("was_stripped", False),
        provenance=fields.get("provenance", ""),
    )


def _encode_end(end: Packed) -> bytes:
    """Return an end of a file in zlib's format. A small end is only wrapped, not compressed."""
    is_large = len(end.rest) > _LARGEST_UNCOMPRESSED
    level = zlib.Z_BEST_SPEED if is_large else zlib.Z_NO_COMPRESSION
    return zlib.compress(end.encode(), level)


def _decode_end(data: bytes) -> Packed:
    return Packed.decode(zlib.decompress(data))
