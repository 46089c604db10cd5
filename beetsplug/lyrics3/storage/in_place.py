"""Write a change over the file's old bytes, or take it back.

This is how a file is changed when ID3v2 keeps its size. A change has up to two parts: the *patch*,
which is the span of ID3v2 that differs, and the tail. No byte of the audio is written.
"""

import os
from typing import BinaryIO

from ..tail import read_at
from .byte_comparison import SECTOR, difference, is_mixture
from .change import FileChange
from .disk import sync, write_at
from .fingerprints import audio_starts, identify


def write(file: BinaryIO, change: FileChange) -> None:
    """Write the change into the file, and sync the file if its tail has changed.

    A change to ID3v2 alone is not synced here, since the journal can finish it.
    """
    if not change.changes_tail:
        write_at(file, change.offset, change.new_patch)
        return
    tail_start = file.seek(0, os.SEEK_END) - len(change.old_tail)
    # The file grows before anything is overwritten, so that a full disk fails early.
    _extend_tail(file, tail_start, change.old_tail, change.new_tail)
    write_at(file, change.offset, change.new_patch)
    _overwrite_tail(file, tail_start, change.old_tail, change.new_tail)
    sync(file.fileno())


def recover(file: BinaryIO, change: FileChange, *, undo: bool) -> bool:
    """Make an interrupted change all or nothing. Return False if the file ends up as the old one.

    A change that was written completely stays, unless `undo` is set. Any other is taken back. An
    end that another program has written since is left as it is.
    """
    patch = read_at(file, change.offset, len(change.new_patch))
    tail = _tail_left_by(file, change)
    patch_is_from_change = is_mixture(patch, change.old_patch, change.new_patch)

    tail_is_finished = tail is None or tail == change.new_tail
    patch_is_finished = patch == change.new_patch or not patch_is_from_change
    keeps_change = tail_is_finished and patch_is_finished and not undo
    if not keeps_change:
        if patch_is_from_change and patch != change.old_patch:
            write_at(file, change.offset, change.old_patch)
        if tail is not None:
            tail_start = file.seek(0, os.SEEK_END) - len(tail)
            _extend_tail(file, tail_start, tail, change.old_tail)
            _overwrite_tail(file, tail_start, tail, change.old_tail)
    sync(file.fileno())

    tail_was_replaced = change.changes_tail and tail is None
    return tail_was_replaced or keeps_change


def _tail_left_by(file: BinaryIO, change: FileChange) -> bytes | None:
    """Return the file's tail if it is the change's old tail, its new tail, or a mixture of both.

    Return None if the change leaves the tail alone, or if another program has replaced the tail.
    """
    if not change.changes_tail:
        return None
    tail = current_tail(file, change)
    if tail is None or not is_mixture(tail, change.old_tail, change.new_tail):
        return None
    return tail


def is_torn(file: BinaryIO, change: FileChange) -> bool:
    """Tell whether a power cut has kept some sectors of a written patch, and lost the rest."""
    patch = read_at(file, change.offset, len(change.new_patch))
    if patch in (change.old_patch, change.new_patch):
        return False
    # Positions count from the start of the patch, so its first sector may start below zero.
    first_sector_start = -(change.offset % SECTOR)
    for start in range(first_sector_start, len(change.new_patch), SECTOR):
        sector = slice(max(start, 0), start + SECTOR)
        if patch[sector] not in (change.old_patch[sector], change.new_patch[sector]):
            return False  # Another program has written here.
    return True


def _extend_tail(file: BinaryIO, start: int, old: bytes, new: bytes) -> None:
    """Append the part of the tail `new` that reaches past the tail `old` at `start`, if any."""
    write_at(file, start + len(old), new[len(old) :])


def _overwrite_tail(file: BinaryIO, start: int, old: bytes, new: bytes) -> None:
    """Replace the tail `old` at `start` with `new`. `_extend_tail` must have been called first."""
    shared_size = min(len(old), len(new))
    # Only the span that differs is written: an APE tag with a picture is large, and seldom changes.
    first, stop = difference(old[:shared_size], new[:shared_size])
    write_at(file, start + first, new[first:stop])
    if len(new) < len(old):
        file.truncate(start + len(new))


def current_tail(file: BinaryIO, change: FileChange) -> bytes | None:
    """Return the bytes that follow the change's audio in the file, whatever state they are in.

    Return None if the file is no longer the one that the change was meant for.
    """
    audio = change.audio
    starts = audio_starts(file)
    if change.undo_data and change.changes_tail:
        # The scan may no longer find the old start, if ID3v2 is torn or a release misjudged it.
        starts.append(change.undo_data.size - len(change.old_tail) - audio.size)
    largest_tail = max(len(change.old_tail), len(change.new_tail))
    for start in starts:
        audio_end = start + audio.size
        tail_size = file.seek(0, os.SEEK_END) - audio_end
        if not 0 <= tail_size <= largest_tail:
            continue
        if not audio.digest or identify(file, start, audio.size) == audio:
            return read_at(file, audio_end, tail_size)
    return None
