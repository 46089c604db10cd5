"""Clear up after a write that did not finish: the file becomes the old one or the new one."""

import hashlib
import os

from ..tail import audio_start, read_at
from . import disk, in_place, staging
from .change import current_tail
from .journal import WRITTEN, Entry
from .undo import Pending

_DIGESTED = 256 * 1024


def recover(entry: Entry, path: str, *, undo: bool = False) -> bool:
    """Returns False if the file, which is now at `path`, is the old one.

    `undo` takes back a change in place even if it looks whole, as it does when its sync failed.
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
        # A rename is all or nothing by itself. Only the undo store needs to know which.
        disk.sync_folder(os.path.dirname(disk.resolved(path)))
        if change.changes_tail:
            return current_tail(file, change) != change.old_tail
        return bool(change.past and change.past.size != file.seek(0, os.SEEK_END))


def is_torn(entry: Entry, path: str) -> bool:
    """Whether a power cut has torn a change that was written."""
    try:
        with open(path, "rb", buffering=0) as file:
            return in_place.is_torn(file, entry.change)
    except OSError:
        return False


def recover_pending(pending: Pending, path: str) -> bool:
    """`settle` for a change that the first release noted. It wrote the tail first, then ID3v2."""
    with open(path, "r+b", buffering=0) as file:
        head = read_at(file, 0, min(audio_start(file), _DIGESTED))
        has_old_id3v2 = hashlib.sha256(head).digest() == pending.id3v2_digest
        return in_place.recover(file, pending.change, undo=has_old_id3v2)


def remove_staged(entry: Entry, path: str, fallback_folder: str) -> None:
    """Remove what is left of the staged copy of the file that is now at `path`."""
    if entry.change.is_staged:
        for staged in staging.places(entry.change.path, fallback_folder):
            staging.remove(staging.moved_with(staged, path))
        if entry.copying:
            staging.remove(staging.moved_with(entry.copying.staged, path))
