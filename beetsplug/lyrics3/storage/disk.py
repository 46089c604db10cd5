"""What the storage layer asks of the file system, where platforms differ."""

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

#: On Windows a lock keeps others from reading, so it lies where no file has data.
_LOCKED_BYTE = 2**31 - 2

_SYNCERS = 16
#: What a file system answers that cannot be asked to sync, as some network shares cannot.
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS)


def sync(descriptor: int) -> None:
    """Make a file's data reach the disk. On macOS `fsync` stops at the drive's cache."""
    if sys.platform != "win32" and (full_sync := getattr(fcntl, "F_FULLFSYNC", None)):
        with suppress(OSError):  # Network shares do not offer it.
            fcntl.fcntl(descriptor, full_sync)
            return
    with _unless_unsupported():
        os.fsync(descriptor)


def sync_data(descriptor: int) -> None:
    """The same for bytes that were written over others. Only Linux has a faster way."""
    if sys.platform == "linux":
        with _unless_unsupported():
            os.fdatasync(descriptor)
    else:
        sync(descriptor)


@contextmanager
def _unless_unsupported() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


@contextmanager
def syncing(paths: Sequence[str]) -> Iterator[None]:
    """Sync these files during the block, side by side, so that one commit can serve many."""

    def sync_one(path: str) -> None:
        with suppress(PermissionError), open(path, "r+b", buffering=0) as file:
            sync(file.fileno())

    with ThreadPoolExecutor(_SYNCERS) as pool:
        results: Iterator[None] = map(sync_one, paths)
        if len(paths) > _SYNCERS:
            with suppress(RuntimeError):  # No thread can be started while Python is shutting down.
                results = pool.map(sync_one, paths)
        try:
            yield
        finally:
            list(results)


def sync_folder(folder: str) -> None:
    """Make a new or renamed entry last. Windows and some network shares cannot be asked to."""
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
    """Take the lock unless a live process has it. A file system without locks grants it."""
    try:
        if sys.platform == "win32":
            file.seek(_LOCKED_BYTE)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, BlockingIOError | PermissionError)
    return True


def share_like(path: str, model: str) -> None:
    """Give a file the mode, group and owner of another, as far as this user may."""
    with suppress(OSError):
        wanted, now = os.stat(model), os.stat(path)
        if wanted.st_mode != now.st_mode:
            os.chmod(path, stat.S_IMODE(wanted.st_mode) | stat.S_IWUSR)
        if sys.platform != "win32" and (wanted.st_uid, wanted.st_gid) != (now.st_uid, now.st_gid):
            os.chown(path, -1, wanted.st_gid)
            os.chown(path, wanted.st_uid, -1)


def resolved(path: str) -> str:
    """The path after symlinks. Windows cannot tell that on every drive."""
    try:
        return os.path.realpath(path)
    except OSError:
        return path


def identity(path: str) -> str:
    """One name for all the ways to spell a file's path."""
    return os.path.normcase(plain_path(resolved(path)))


def write_at(file: BinaryIO, position: int, data: bytes) -> None:
    if data:
        file.seek(position)
    while data:
        data = data[file.write(data) :]
