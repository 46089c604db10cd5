"""Make what has been written reach the disk."""

from __future__ import annotations

import errno
import os
import sys
from contextlib import suppress

if sys.platform != "win32":
    import fcntl


def sync(descriptor: int) -> None:
    """On macOS `fsync` stops at the drive's cache, which may write in any order."""
    if sys.platform != "win32" and (full_sync := getattr(fcntl, "F_FULLFSYNC", None)):
        with suppress(OSError):  # Network shares do not offer it.
            fcntl.fcntl(descriptor, full_sync)
            return
    os.fsync(descriptor)


def sync_folder(folder: str) -> None:
    """Make a new or renamed entry last. Windows and some network shares cannot be asked to."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except PermissionError:
        return
    try:
        sync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.EBADF):
            raise
    finally:
        os.close(descriptor)
