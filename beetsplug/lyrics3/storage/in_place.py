"""Write a change over the old bytes, or take it back. No byte of the audio is written."""

from __future__ import annotations

import os
from typing import BinaryIO

from ..tail import read_at
from .change import Change, current_tail, difference, is_mixture
from .syncing import sync


def write(file: BinaryIO, change: Change) -> None:
    # The file grows before anything is overwritten, so that a full disk fails early.
    start = file.seek(0, os.SEEK_END) - len(change.old_tail) if change.changes_tail else 0
    write_at(file, start + len(change.old_tail), change.new_tail[len(change.old_tail) :])
    write_at(file, change.offset, change.new_patch)
    _overwrite(file, start, change.old_tail, change.new_tail)
    if not change.is_atomic:
        sync(file.fileno())


def settle(file: BinaryIO, change: Change, *, undo: bool) -> bool:
    """Make an interrupted change all or nothing. Returns False if the file is the old one.

    A change that is whole stays, unless `undo`. An end that another program has written since is
    left as it is.
    """
    patch = read_at(file, change.offset, len(change.new_patch))
    tail = current_tail(file, change)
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
    return tail is None or (is_whole and not undo)


def write_at(file: BinaryIO, position: int, data: bytes) -> None:
    if data:
        file.seek(position)
    while data:
        data = data[file.write(data) :]


def _overwrite(file: BinaryIO, start: int, old: bytes, new: bytes) -> None:
    """Replace the tail `old` at `start`. If `new` is longer, its end has been written already."""
    size = min(len(old), len(new))
    # An APE tag with a picture can be large, and is seldom what changes.
    first, last = difference(old[:size], new[:size])
    write_at(file, start + first, new[first:last])
    if len(new) < len(old):
        file.truncate(start + len(new))
