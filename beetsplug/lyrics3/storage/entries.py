"""The entries of the log: what one says, how it is stored, and how long it is kept.

Each write to a file adds an *entry* to the history of its track. The entry has the file's ends as
they were before the write, which are called a *state*, and a digest of the ends afterwards.

A state is stored as a line of JSON with the file's path, the size of the encoded head and the
provenance, followed by the encoded head and tail (see `packing.Packed.encode`). All that is
compressed with zlib. The first state of a track serves as zlib's dictionary for the later states,
so that text which they have in common is stored only once.
"""

from __future__ import annotations

import json
import zlib
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import UndoError
from .packing import Packed

#: How many of a track's latest commands can be undone. An `undo` does not count as one of them.
KEPT_COMMANDS = 10
_COMPRESSION_LEVEL = 3


class State(NamedTuple):
    """Both ends of a file at one time, and where the file was."""

    #: None if an earlier release recorded only the tail.
    head: Packed | None
    tail: Packed
    path: str = ""
    #: As in `change.Rewrite`.
    provenance: str = ""

    @property
    def payload_digests(self) -> set[str]:
        """The digests of the payloads that were cut out of the ends."""
        head_gaps = self.head.gaps if self.head else ()
        return {gap.digest for gap in (*head_gaps, *self.tail.gaps)}

    def compress(self, first_state: bytes | None) -> bytes:
        """Return the stored form, given that of the track's first state, if there is one."""
        head = self.head.encode() if self.head else b""
        line = json.dumps([self.path, len(head), self.provenance]).encode()
        compressor = zlib.compressobj(_COMPRESSION_LEVEL, zdict=_dictionary(first_state))
        return compressor.compress(line + b"\n" + head + self.tail.encode()) + compressor.flush()

    @classmethod
    def decompress(cls, data: bytes, first_state: bytes) -> State:
        """Read the stored form. Raise UndoError if it is damaged."""
        try:
            decompressor = zlib.decompressobj(zdict=_dictionary(first_state))
            line, _, ends = decompressor.decompress(data).partition(b"\n")
            if not decompressor.eof:
                raise ValueError
            path, head_size, provenance = json.loads(line)
            head = Packed.decode(ends[:head_size]) if head_size else None
            return cls(head, Packed.decode(ends[head_size:]), path, provenance)
        except (zlib.error, ValueError):
            raise UndoError("its entry in the undo store is damaged") from None


def _dictionary(first_state: bytes | None) -> bytes:
    """Return zlib's dictionary. If the first state is damaged, later states do without it."""
    try:
        return zlib.decompress(first_state) if first_state else b""
    except zlib.error:
        return b""


class Entry(NamedTuple):
    """One write to a file. The fields are the columns of the table `entries`."""

    #: The state before the write, as `State.compress` returns it.
    state: bytes
    #: The number of the command. None if the entry is kept only for `restore`.
    command: int | None = None
    #: The `ends_digest` after the write. None if an earlier release made the entry.
    digest: bytes | None = None
    changes_tail: bool = False
    #: Set for a plain `restore`, which the next plain `restore` must not take back.
    keeps_previous: bool = False
    #: Whether the track counted as stripped before the write.
    was_stripped: bool = False
    #: The `foreign_digest` that the last change to the tail left, if it is known.
    foreign_digest: str = ""
    #: How often the plugin has found that another program changed the foreign blocks, and how
    #: often anything in the file. If a count is the same in two entries, nothing came between them.
    foreign_changes: int = 0
    outside_changes: int = 0
    id: int | None = None


def first_tail_change(entries: Sequence[Entry]) -> Entry | None:
    """Return the entry whose tail `restore --original` puts back."""
    return next((entry for entry in entries if entry.changes_tail), None)


def last_tail_change(entries: Sequence[Entry]) -> Entry | None:
    """Return the entry whose tail a plain `restore` puts back."""
    for entry in reversed(entries):
        if entry.changes_tail and not entry.keeps_previous:
            return entry
    return None


class Expired(NamedTuple):
    """The entries of a track that `undo` has no more use for."""

    to_delete: list[Entry]
    #: `restore` still needs these entries, so they only lose their command.
    to_detach: list[Entry]


def expired(entries: Sequence[Entry], undo_commands: set[int]) -> Expired:
    """Decide which of a track's entries go, given the numbers of the commands that were an `undo`.

    `entries` is the track's whole history, oldest first. The entries ahead of the last
    `KEPT_COMMANDS` commands go, unless `restore` needs them. Of a command that wrote the file many
    times in a row, only the first and the last entry stay.
    """
    commands = [entry.command for entry in entries]
    counted = [number for number in commands if number and number not in undo_commands]
    newest_first = list(dict.fromkeys(reversed(counted)))
    start = 0
    if len(newest_first) > KEPT_COMMANDS:
        start = min(commands.index(number) for number in newest_first[:KEPT_COMMANDS])

    needed_by_restore = (entries[0], first_tail_change(entries), last_tail_change(entries))
    result = Expired([], [])
    for index, entry in enumerate(entries):
        is_old = index < start
        neighbours = commands[max(index - 1, 0) : index + 2]
        is_intermediate = entry.command and neighbours == [entry.command] * 3
        if entry not in needed_by_restore:
            if is_old or is_intermediate:
                result.to_delete.append(entry)
        elif is_old and entry.command:
            result.to_detach.append(entry)
    return result
