"""Clear up after a write that did not finish: the file becomes the old one or the new one."""

from __future__ import annotations

import hashlib
import os

from ..tail import audio_start, read_at
from . import in_place, staging
from .change import current_tail
from .journal import Entry
from .syncing import sync_folder
from .undo import Pending

_DIGESTED = 256 * 1024


def settle(entry: Entry, path: str, *, undo: bool = False) -> bool:
    """Returns False if the file, which is now at `path`, is the old one.

    `undo` takes back a change in place even if it looks whole, as it does when its sync failed.
    """
    change = entry.change
    with open(path, "r+b", buffering=0) as file:
        if entry.copying:
            return staging.settle(file, change, *entry.copying)
        if not change.is_staged:
            return in_place.settle(file, change, undo=undo)
        # A rename is all or nothing by itself. Only the undo store needs to know which.
        sync_folder(os.path.dirname(os.path.realpath(path)))
        return change.changes_tail and current_tail(file, change) != change.old_tail


def settle_pending(pending: Pending, path: str) -> bool:
    """The same for a change that an earlier release noted. It wrote the tail first, then ID3v2."""
    with open(path, "r+b", buffering=0) as file:
        head = read_at(file, 0, min(audio_start(file), _DIGESTED))
        has_old_id3v2 = hashlib.sha256(head).digest() == pending.id3v2_digest
        return in_place.settle(file, pending.change, undo=has_old_id3v2)


def remove_staged(entry: Entry, spare_folder: str) -> None:
    if entry.change.is_staged:
        for path in staging.places(entry.change.path, spare_folder):
            staging.remove(path)
