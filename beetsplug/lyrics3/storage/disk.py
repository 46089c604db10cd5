"""Sync, lock and name files in the same way on every platform and file system."""

import errno
import os
import stat
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import BinaryIO

from ..errors import plain_path

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl

#: On Windows a lock keeps other processes from reading, so it lies where no file has data.
_LOCKED_BYTE = 2**31 - 2

_SYNC_THREADS = 16
#: The errors of a file system that cannot be asked to sync, such as some network shares.
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS)


def sync(descriptor: int) -> None:
    """Make a file's data reach the disk, if its file system can be asked to."""
    if sys.platform != "win32":
        # On macOS `fsync` stops at the drive's cache, and only this request goes further.
        full_sync = getattr(fcntl, "F_FULLFSYNC", None)
        if full_sync:
            with suppress(OSError):  # Network shares do not offer it.
                fcntl.fcntl(descriptor, full_sync)
                return
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


@contextmanager
def syncing(paths: Sequence[str]) -> Iterator[None]:
    """Have these files synced by the end of the `with` block.

    Many files are synced in threads while the block runs, so that one commit of the file system
    can serve several of them. A few files are synced in turn after the block.
    """
    with ThreadPoolExecutor(_SYNC_THREADS) as pool:
        results: Iterator[None] = map(_sync_path, paths)
        if len(paths) > _SYNC_THREADS:
            with suppress(RuntimeError):  # No thread can be started while Python is shutting down.
                results = pool.map(_sync_path, paths)
        try:
            yield
        finally:
            list(results)  # This runs or awaits each sync, and raises the first error.


def _sync_path(path: str) -> None:
    with suppress(PermissionError), open(path, "r+b", buffering=0) as file:
        sync(file.fileno())


def sync_folder(folder: str) -> None:
    """Make the folder's new and renamed entries reach the disk.

    This does nothing on Windows and on some network shares, which cannot be asked to.
    """
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:
        return
    try:
        sync(descriptor)
    except OSError as error:
        if error.errno != errno.EBADF:
            raise
    finally:
        os.close(descriptor)


def lock(file: BinaryIO) -> bool:
    """Lock the file until it is closed. Return False if a running process has the lock.

    On a file system without locks, the lock counts as granted.
    """
    try:
        if sys.platform == "win32":
            file.seek(_LOCKED_BYTE)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        is_held_elsewhere = isinstance(error, BlockingIOError | PermissionError)
        return not is_held_elsewhere
    return True


def copy_permissions(path: str, model: str) -> None:
    """Give a file the mode, group and owner of the file `model`, as far as this user may."""
    with suppress(OSError):
        wanted = os.stat(model)
        current = os.stat(path)
        if wanted.st_mode != current.st_mode:
            os.chmod(path, stat.S_IMODE(wanted.st_mode) | stat.S_IWUSR)
        has_same_owner = (wanted.st_uid, wanted.st_gid) == (current.st_uid, current.st_gid)
        if sys.platform != "win32" and not has_same_owner:
            # The group is set first, because setting the owner is more often refused.
            os.chown(path, -1, wanted.st_gid)
            os.chown(path, wanted.st_uid, -1)


def resolved(path: str) -> str:
    """Return the path after symlinks, or as it is on a drive where Windows cannot resolve it."""
    try:
        return os.path.realpath(path)
    except OSError:
        return path


def identity(path: str) -> str:
    """Return a name that is the same for all the ways to spell a file's path."""
    return os.path.normcase(plain_path(resolved(path)))


def announce_reads(file: BinaryIO, positions: Sequence[int], size: int) -> None:
    """Tell the system that `size` bytes are about to be read at each of the `positions`.

    It can then fetch them together, and need not wait for the disk once for each. This is only a
    hint, which Python cannot give on Windows or macOS.
    """
    if hasattr(os, "posix_fadvise"):
        with suppress(OSError):
            for position in positions:
                os.posix_fadvise(file.fileno(), position, size, os.POSIX_FADV_WILLNEED)


def write_at(file: BinaryIO, position: int, data: bytes) -> None:
    """Write all of `data` at `position`. An unbuffered file may take only a part at a time."""
    if data:
        file.seek(position)
    while data:
        written = file.write(data)
        data = data[written:]
