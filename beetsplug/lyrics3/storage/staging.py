"""Build a whole new file beside the old one, for a change that has to move the audio.

The staged file is renamed over the old one where that loses nothing. Otherwise it is copied over
it, and stays until that is done, so that recovery can finish the copy.
"""

import errno
import hashlib
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from ..errors import UnsafeError, plain_path
from ..tail import read_at
from .change import FileChange, audio_starts, is_mixture
from .disk import resolved, sync, write_at

_PREFIX, _SUFFIX = ".lyrics3-", ".tmp"
_CHUNK = 1024 * 1024
_NOT_WRITABLE = (errno.EACCES, errno.EPERM, errno.EROFS)


def is_staged_name(path: str) -> bool:
    name = os.path.basename(path)
    return name.startswith(_PREFIX) and name.endswith(_SUFFIX)


def places(path: str, fallback_folder: str) -> list[str]:
    """Where the file at `path` is staged: beside it, or else in the spare folder."""
    real = resolved(path)
    name = _PREFIX + hashlib.sha256(os.fsencode(real)).hexdigest()[:16] + _SUFFIX
    return [os.path.join(os.path.dirname(real), name), os.path.join(fallback_folder, name)]


def moved_with(staged: str, path: str) -> str:
    """Where a staged file is if its track is at `path`. Their folder may have been renamed."""
    if os.path.lexists(staged):
        return staged
    return os.path.join(os.path.dirname(resolved(path)), os.path.basename(staged))


def build(
    source: BinaryIO, change: FileChange, old_head: bytes, head: bytes, fallback_folder: str
) -> tuple[str, bool]:
    """Write and sync the new file. Returns its path, and whether it may replace the old by name."""
    beside, spare = places(change.path, fallback_folder)
    with _created(beside, spare) as (path, staged):
        write_at(staged, 0, head)
        _copy(source, len(old_head), staged, len(head), change.audio.size)
        write_at(staged, len(head) + change.audio.size, change.new_tail)
        may_rename = path == beside and _inherit(source.fileno(), staged.fileno())
        sync(staged.fileno())
    return path, may_rename


def copy_over(staged: str, file: BinaryIO) -> None:
    with open(staged, "rb", buffering=0) as source:
        new, old = source.seek(0, os.SEEK_END), file.seek(0, os.SEEK_END)
        # The file grows before anything is overwritten, so that a full disk fails early.
        _copy(source, old, file, old, new - old)
        _copy(source, 0, file, 0, min(old, new))
    if new < old:
        file.truncate(new)
    sync(file.fileno())


def recover(
    file: BinaryIO, change: FileChange, staged: str, old_head: bytes, head_size: int
) -> bool:
    """Finish an interrupted `copy_over`. Returns False if the file is still the old one."""
    old_size = len(old_head) + change.audio.size + len(change.old_tail)
    size = file.seek(0, os.SEEK_END)
    with open(staged, "rb", buffering=0) as source:
        new_size = source.seek(0, os.SEEK_END)
        is_ours = min(old_size, new_size) <= size <= max(old_size, new_size)
        is_old, is_new = size >= old_size, size == new_size
        audio = range(head_size, head_size + change.audio.size)
        for at in range(0, size if is_ours else 0, _CHUNK):
            now, new = read_at(file, at, _CHUNK), read_at(source, at, _CHUNK)
            old = _old_chunk(at, old_head, source, audio, change.old_tail)
            is_ours &= is_mixture(
                now, *(one[: len(now)].ljust(len(now), b"\0") for one in (old, new))
            )
            is_old, is_new = is_old and now.startswith(old), is_new and now == new
        if not is_ours and not _has_audio(file, source, audio):
            whole = plain_path(staged)
            raise UnsafeError(f"it was changed again after an interrupted write; {whole} is whole")
    if not is_ours:  # Another program has written it since, and it is whole.
        return True
    if is_old and not is_new:
        file.truncate(old_size)
        sync(file.fileno())
        return False
    copy_over(staged, file)
    return True


def _old_chunk(at: int, head: bytes, staged: BinaryIO, audio: range, tail: bytes) -> bytes:
    """A chunk of the old file, from its two ends and the `audio` of the staged one."""
    start, stop = (max(edge - len(head), 0) for edge in (at, at + _CHUNK))
    part = audio[start:stop]
    in_tail = tail[max(start - len(audio), 0) : max(stop - len(audio), 0)]
    return head[at : at + _CHUNK] + read_at(staged, part.start, len(part)) + in_tail


def _has_audio(file: BinaryIO, staged: BinaryIO, audio: range) -> bool:
    """Whether the file has all the `audio` of the staged one, after whatever ID3v2 it has now."""
    chunks = [audio[at : at + _CHUNK] for at in range(0, len(audio), _CHUNK)]
    return any(
        all(
            read_at(file, start + one.start - audio.start, len(one))
            == read_at(staged, one.start, len(one))
            for one in chunks
        )
        for start in audio_starts(file)
    )


def remove(path: str) -> None:
    if os.path.lexists(path):
        os.remove(path)


@contextmanager
def _created(beside: str, spare: str) -> Iterator[tuple[str, BinaryIO]]:
    """A new file at the first of two places that can be written. An error removes it."""

    def create(path: str) -> BinaryIO:
        remove(path)
        return open(path, "xb", buffering=0, opener=lambda name, flags: os.open(name, flags, 0o600))

    try:
        path, file = beside, create(beside)
    except OSError as error:
        if error.errno not in _NOT_WRITABLE:
            raise
        path, file = spare, create(spare)
    try:
        with file:
            yield path, file
    except BaseException:
        with suppress(OSError):
            os.remove(path)
        raise


def _copy(source: BinaryIO, start: int, target: BinaryIO, position: int, count: int) -> None:
    for done in range(0, count, _CHUNK):
        size = min(_CHUNK, count - done)
        if len(data := read_at(source, start + done, size)) < size:
            raise UnsafeError("the file is shorter than its tags say")
        write_at(target, position + done, data)


def _inherit(old: int, new: int) -> bool:
    """Give the new file the old one's owner, mode and attributes; False if a rename loses any."""
    # Elsewhere Python cannot see extended attributes, access lists or streams.
    if sys.platform != "linux":
        return False
    status, mine = os.fstat(old), os.fstat(new)
    if status.st_nlink > 1:
        return False
    try:
        if (status.st_uid, status.st_gid) != (mine.st_uid, mine.st_gid):
            os.fchown(new, status.st_uid, status.st_gid)
        wanted, present = _attributes(old), _attributes(new)
        for name in present.keys() - wanted.keys():
            os.removexattr(new, name)
        for name, value in wanted.items() - present.items():
            os.setxattr(new, name, value)
        os.fchmod(new, stat.S_IMODE(status.st_mode))
    except OSError:
        return False
    return True


def _attributes(descriptor: int) -> dict[str, bytes]:
    try:
        return {name: os.getxattr(descriptor, name) for name in os.listxattr(descriptor)}
    except OSError as error:
        if error.errno != errno.ENOTSUP:
            raise
        return {}
