"""Build a whole new file beside the old one, for a change that has to move the audio.

The new file is called the *staged* file. It is renamed over the old file where that loses nothing.
Otherwise it is copied over the old file, and stays until that is done, so that recovery can finish
the copy.
"""

import errno
import hashlib
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO, NamedTuple

from ..errors import UnsafeError, plain_path
from ..tail import read_at
from .byte_comparison import is_mixture
from .change import FileChange
from .disk import resolved, sync, write_at
from .fingerprints import audio_starts

_PREFIX = ".lyrics3-"
_SUFFIX = ".tmp"
_CHUNK = 1024 * 1024
_NOT_WRITABLE = (errno.EACCES, errno.EPERM, errno.EROFS)


# Where a staged file is.


def is_staged_name(path: str) -> bool:
    """Tell whether the path has the name of a staged file."""
    name = os.path.basename(path)
    return name.startswith(_PREFIX) and name.endswith(_SUFFIX)


def places(path: str, fallback_folder: str) -> list[str]:
    """Return the two paths at which a file may be staged: beside it, and in the fallback folder."""
    real_path = resolved(path)
    name = _PREFIX + hashlib.sha256(os.fsencode(real_path)).hexdigest()[:16] + _SUFFIX
    return [os.path.join(os.path.dirname(real_path), name), os.path.join(fallback_folder, name)]


def moved_with(staged: str, path: str) -> str:
    """Return where a staged file is if its track is at `path`. Their folder may be renamed."""
    if os.path.lexists(staged):
        return staged
    return os.path.join(os.path.dirname(resolved(path)), os.path.basename(staged))


def remove(path: str) -> None:
    """Remove a staged file, if it exists."""
    if os.path.lexists(path):
        os.remove(path)


# Building a staged file, and copying it over the old file.


def build(
    source: BinaryIO, change: FileChange, old_head: bytes, new_head: bytes, fallback_folder: str
) -> tuple[str, bool]:
    """Write and sync the staged file, with the audio from the old file `source`.

    Return the staged file's path, and whether it may be renamed over the old file.
    """
    beside, fallback = places(change.path, fallback_folder)
    with _created(beside, fallback) as (path, staged):
        write_at(staged, 0, new_head)
        _copy(source, len(old_head), staged, len(new_head), change.audio.size)
        write_at(staged, len(new_head) + change.audio.size, change.new_tail)
        may_rename = path == beside and _inherit_metadata(source.fileno(), staged.fileno())
        sync(staged.fileno())
    return path, may_rename


def copy_over(staged: str, file: BinaryIO) -> None:
    """Replace the content of the open file with that of the staged file, and sync it."""
    with open(staged, "rb", buffering=0) as source:
        new_size = source.seek(0, os.SEEK_END)
        old_size = file.seek(0, os.SEEK_END)
        # The file grows before anything is overwritten, so that a full disk fails early.
        _copy(source, old_size, file, old_size, new_size - old_size)
        _copy(source, 0, file, 0, min(old_size, new_size))
    if new_size < old_size:
        file.truncate(new_size)
    sync(file.fileno())


@contextmanager
def _created(beside: str, fallback: str) -> Iterator[tuple[str, BinaryIO]]:
    """Create a file at the first of two paths that can be written, and yield the path and the file.

    An error in the `with` block removes the file.
    """
    try:
        path = beside
        file = _create(path)
    except OSError as error:
        if error.errno not in _NOT_WRITABLE:
            raise
        path = fallback
        file = _create(path)
    try:
        with file:
            yield path, file
    except BaseException:
        with suppress(OSError):
            os.remove(path)
        raise


def _create(path: str) -> BinaryIO:
    """Open a new file that only this user can read, in place of any that was left at `path`."""
    remove(path)
    return open(path, "xb", buffering=0, opener=lambda name, flags: os.open(name, flags, 0o600))


def _copy(
    source: BinaryIO, source_start: int, target: BinaryIO, target_start: int, count: int
) -> None:
    """Copy `count` bytes between two files, in chunks. A negative count copies nothing."""
    for copied in range(0, count, _CHUNK):
        size = min(_CHUNK, count - copied)
        data = read_at(source, source_start + copied, size)
        if len(data) < size:
            raise UnsafeError("the file is shorter than its tags say")
        write_at(target, target_start + copied, data)


def _inherit_metadata(old_descriptor: int, new_descriptor: int) -> bool:
    """Give the new file the old file's owner, mode and extended attributes.

    Return False if a rename would lose any of them, or would break a hard link.
    """
    # Elsewhere Python cannot see extended attributes, access lists or streams.
    if sys.platform != "linux":
        return False
    old_status = os.fstat(old_descriptor)
    new_status = os.fstat(new_descriptor)
    if old_status.st_nlink > 1:
        return False
    try:
        if (old_status.st_uid, old_status.st_gid) != (new_status.st_uid, new_status.st_gid):
            os.fchown(new_descriptor, old_status.st_uid, old_status.st_gid)
        wanted = _extended_attributes(old_descriptor)
        present = _extended_attributes(new_descriptor)
        for name in present.keys() - wanted.keys():
            os.removexattr(new_descriptor, name)
        for name, value in wanted.items() - present.items():
            os.setxattr(new_descriptor, name, value)
        os.fchmod(new_descriptor, stat.S_IMODE(old_status.st_mode))
    except OSError:
        return False
    return True


def _extended_attributes(descriptor: int) -> dict[str, bytes]:
    """Return a file's extended attributes, or none if its file system does not have them."""
    try:
        return {name: os.getxattr(descriptor, name) for name in os.listxattr(descriptor)}
    except OSError as error:
        if error.errno != errno.ENOTSUP:
            raise
        return {}


# Recovering from an interrupted copy.


class _OldFile(NamedTuple):
    """The file as it was before the copy, pieced together from the journal and the staged file."""

    head: bytes
    tail: bytes
    #: The staged file, and where in it the audio lies.
    staged: BinaryIO
    audio: range

    @property
    def size(self) -> int:
        return len(self.head) + len(self.audio) + len(self.tail)

    def chunk_at(self, start: int) -> bytes:
        """Return up to `_CHUNK` bytes of the old file."""
        audio_start = len(self.head)
        tail_start = audio_start + len(self.audio)

        def within_part_at(part_start: int) -> slice:
            return slice(max(start - part_start, 0), max(start + _CHUNK - part_start, 0))

        audio_span = self.audio[within_part_at(audio_start)]
        audio = read_at(self.staged, audio_span.start, len(audio_span))
        return self.head[within_part_at(0)] + audio + self.tail[within_part_at(tail_start)]


class _Progress(NamedTuple):
    """How far an interrupted copy has got."""

    #: Whether every byte is the old or the new one. If not, another program has written the file.
    is_from_copy: bool
    #: Whether all the old bytes are still there, though the file may have grown.
    is_old: bool = False
    is_new: bool = False


def recover(
    file: BinaryIO, change: FileChange, staged: str, old_head: bytes, head_size: int
) -> bool:
    """Finish an interrupted `copy_over`. Return False if the file is left as the old one.

    If another program has written the file since, it is left alone. UnsafeError is raised if its
    audio is then damaged, because only the staged file still has all of it.
    """
    audio = range(head_size, head_size + change.audio.size)
    size = file.seek(0, os.SEEK_END)
    with open(staged, "rb", buffering=0) as source:
        old_file = _OldFile(old_head, change.old_tail, source, audio)
        progress = _progress_of_copy(file, size, old_file, source)
        if not progress.is_from_copy:
            if _has_audio(file, source, audio):
                return True
            whole = plain_path(staged)
            raise UnsafeError(f"it was changed again after an interrupted write; {whole} is whole")
    if progress.is_old and not progress.is_new:
        file.truncate(old_file.size)
        sync(file.fileno())
        return False
    copy_over(staged, file)
    return True


def _progress_of_copy(file: BinaryIO, size: int, old_file: _OldFile, staged: BinaryIO) -> _Progress:
    """Compare the file, which has `size` bytes, with both the old file and the staged file."""
    new_size = staged.seek(0, os.SEEK_END)
    if not min(old_file.size, new_size) <= size <= max(old_file.size, new_size):
        return _Progress(is_from_copy=False)
    is_from_copy = True
    is_old = size >= old_file.size
    is_new = size == new_size
    for start in range(0, size, _CHUNK):
        current = read_at(file, start, _CHUNK)
        new = read_at(staged, start, _CHUNK)
        old = old_file.chunk_at(start)
        is_from_copy &= is_mixture(current, _fit(old, len(current)), _fit(new, len(current)))
        is_old &= current.startswith(old)
        is_new &= current == new
    return _Progress(is_from_copy, is_old, is_new)


def _fit(data: bytes, size: int) -> bytes:
    """Cut `data` to `size` bytes, or pad it with zeros."""
    return data[:size].ljust(size, b"\0")


def _has_audio(file: BinaryIO, staged: BinaryIO, audio: range) -> bool:
    """Tell whether the file has all the audio of the staged file, after whatever ID3v2 it has."""
    return any(_has_audio_at(file, start, staged, audio) for start in audio_starts(file))


def _has_audio_at(file: BinaryIO, start: int, staged: BinaryIO, audio: range) -> bool:
    for offset in range(0, len(audio), _CHUNK):
        size = min(_CHUNK, len(audio) - offset)
        if read_at(file, start + offset, size) != read_at(staged, audio.start + offset, size):
            return False
    return True
