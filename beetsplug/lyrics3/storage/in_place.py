"""Write a change over the old bytes, or take it back. No byte of the audio is written."""

import os
from typing import BinaryIO

from ..tail import read_at
from .change import SECTOR, FileChange, current_tail, difference, is_mixture
from .disk import sync, write_at


def write(file: BinaryIO, change: FileChange) -> None:
    """A change to ID3v2 alone is not synced here, since the journal can finish it."""
    # The file grows before anything is overwritten, so that a full disk fails early.
    start = file.seek(0, os.SEEK_END) - len(change.old_tail) if change.changes_tail else 0
    write_at(file, start + len(change.old_tail), change.new_tail[len(change.old_tail) :])
    write_at(file, change.offset, change.new_patch)
    if change.changes_tail:
        _overwrite(file, start, change.old_tail, change.new_tail)
        sync(file.fileno())


def recover(file: BinaryIO, change: FileChange, *, undo: bool) -> bool:
    """Make an interrupted change all or nothing. Returns False if the file is the old one.

    A change that is whole stays, unless `undo`. An end that another program has written since is
    left as it is.
    """
    patch = read_at(file, change.offset, len(change.new_patch))
    tail = current_tail(file, change) if change.changes_tail else None
    if tail is not None and not is_mixture(tail, change.old_tail, change.new_tail):
        tail = None
    patch_is_ours = is_mixture(patch, change.old_patch, change.new_patch)
    is_whole = tail in (None, change.new_tail) and (patch == change.new_patch or not patch_is_ours)
    if undo or not is_whole:
        if patch_is_ours and patch != change.old_patch:
            write_at(file, change.offset, change.old_patch)
        if tail is not None:
            start = file.seek(0, os.SEEK_END) - len(tail)
            write_at(file, start + len(tail), change.old_tail[len(tail) :])
            _overwrite(file, start, tail, change.old_tail)
    sync(file.fileno())
    return (change.changes_tail and tail is None) or (is_whole and not undo)


def is_torn(file: BinaryIO, change: FileChange) -> bool:
    """Whether a power cut has kept some sectors of a change that was written, and lost others."""
    patch = read_at(file, change.offset, len(change.new_patch))
    if patch in (change.old_patch, change.new_patch):
        return False
    starts = range(-(change.offset % SECTOR), len(change.new_patch), SECTOR)
    sectors = (slice(max(at, 0), at + SECTOR) for at in starts)
    return all(patch[one] in (change.old_patch[one], change.new_patch[one]) for one in sectors)


def _overwrite(file: BinaryIO, start: int, old: bytes, new: bytes) -> None:
    """Replace the tail `old` at `start`. If `new` is longer, its end has been written already."""
    size = min(len(old), len(new))
    # An APE tag with a picture can be large, and is seldom what changes.
    first, last = difference(old[:size], new[:size])
    write_at(file, start + first, new[first:last])
    if len(new) < len(old):
        file.truncate(start + len(new))
