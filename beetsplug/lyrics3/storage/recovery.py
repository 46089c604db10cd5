"""Clear up after a write that did not finish, so that the file is the old one or the new one.

The journal's entry shows which way of writing was interrupted. This module picks the matching way
to recover, and `in_place` and `staging` do the work. Each function takes the file's current path,
since the file may have been moved after the entry was made.
"""

import hashlib
import os
from typing import BinaryIO

from ..tail import audio_start, read_at
from . import disk, in_place, staging
from .change import FileChange
from .journal import WRITTEN, Entry
from .log import Pending

#: `Pending.id3v2_digest` covers at most this many bytes.
_DIGESTED_ID3V2_SIZE = 256 * 1024


def recover(entry: Entry, path: str, *, undo: bool = False) -> bool:
    """Finish the entry's change or take it back. Return False if the file ends up as the old one.

    `undo` takes back a change in place even if it looks complete, as it does when its sync failed.
    """
    change = entry.change
    with open(path, "r+b", buffering=0) as file:
        if entry.state == WRITTEN:
            if in_place.is_torn(file, change):
                in_place.write(file, change)
            disk.sync(file.fileno())
            return True
        if copying := entry.copying:
            staged = staging.moved_with(copying.staged, path)
            return staging.recover(file, change, staged, copying.old_head, copying.head_size)
        if not change.is_staged:
            return in_place.recover(file, change, undo=undo)
        # A rename is all or nothing by itself. Only the undo store needs to know which it was.
        disk.sync_folder(os.path.dirname(disk.resolved(path)))
        return _was_renamed_over(file, change)


def _was_renamed_over(file: BinaryIO, change: FileChange) -> bool:
    """Tell whether a staged change has replaced the old file, judging by its tail or its size."""
    if change.changes_tail:
        return in_place.current_tail(file, change) != change.old_tail
    if not change.undo_data:
        return False
    return file.seek(0, os.SEEK_END) != change.undo_data.size


def is_torn(entry: Entry, path: str) -> bool:
    """Tell whether a power cut has torn a change that was written and not yet synced."""
    try:
        with open(path, "rb", buffering=0) as file:
            return in_place.is_torn(file, entry.change)
    except OSError:
        return False


def recover_pending(pending: Pending, path: str) -> bool:
    """Do what `recover` does, for a change that the first release noted in the undo store.

    That release wrote the tail first and ID3v2 second. If ID3v2 is still the old one, the write
    did not finish, and the tail is taken back.
    """
    with open(path, "r+b", buffering=0) as file:
        head = read_at(file, 0, min(audio_start(file), _DIGESTED_ID3V2_SIZE))
        has_old_id3v2 = hashlib.sha256(head).digest() == pending.id3v2_digest
        return in_place.recover(file, pending.change, undo=has_old_id3v2)


def remove_staged(entry: Entry, path: str, fallback_folder: str) -> None:
    """Remove the entry's staged file, from any place where it may have been left."""
    if not entry.change.is_staged:
        return
    for staged in staging.places(entry.change.path, fallback_folder):
        staging.remove(staging.moved_with(staged, path))
    if entry.copying:
        staging.remove(staging.moved_with(entry.copying.staged, path))
