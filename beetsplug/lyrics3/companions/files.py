"""File operations on plain paths.

Each path passes through beets' `syspath` here, which Windows needs for long paths.
"""

import filecmp
import os
import shutil
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from itertools import groupby
from uuid import uuid4

from beets.util import samefile, syspath

from ..errors import plain_path
from ..storage.disk import copy_permissions, resolved, sync


def exists(path: str | bytes) -> bool:
    """Tell whether anything has this path, even a broken symlink."""
    return os.path.lexists(syspath(path))


def is_file(path: str | bytes) -> bool:
    return os.path.isfile(syspath(path))


def is_folder(path: str | bytes) -> bool:
    return os.path.isdir(syspath(path))


def names_in(folder: str) -> list[str]:
    """Return the sorted names in a folder, or an empty list if it cannot be listed."""
    try:
        return sorted(os.listdir(syspath(folder)))
    except OSError:
        return []


def start_of(path: str, size: int) -> bytes:
    """Read up to `size` bytes from the start of a file."""
    with open(syspath(path), "rb") as file:
        return file.read(size)


def real(path: str) -> str:
    """Return the path after symlinks, without the prefix that `syspath` adds."""
    return plain_path(resolved(syspath(path)))


def folder_of(path: str | bytes) -> str:
    return os.path.dirname(os.fsdecode(path))


def is_inside(path: str, folder: str) -> bool:
    """Tell whether the path lies in the folder or below it. Only the text is compared."""
    return path.startswith(os.path.join(folder, ""))


def fold(path: str) -> str:
    """Return a form of the path that is the same in every Unicode form and letter case.

    >>> fold("CAFE\\u0301.lrc") == fold("caf\\u00e9.LRC")
    True
    """
    return unicodedata.normalize("NFC", path).casefold()


def is_same_file(first: str, second: str) -> bool:
    return samefile(os.fsencode(first), os.fsencode(second))


def have_same_content(first: str | bytes, second: str | bytes) -> bool:
    """Tell whether two files can both be read, and have the same bytes."""
    try:
        filecmp.clear_cache()
        return filecmp.cmp(syspath(first), syspath(second), shallow=False)
    except OSError:
        return False


def copy(source: str, target: str, *, with_status: bool = False) -> None:
    """Copy a file, and create the target's folder if need be.

    Raise FileExistsError if the target exists. An error leaves no partial copy. `with_status` also
    copies the file's mode and times, where that is possible.
    """
    os.makedirs(syspath(os.path.dirname(target)), exist_ok=True)
    with open(syspath(source), "rb") as old, open(syspath(target), "xb") as new:
        try:
            shutil.copyfileobj(old, new)
            new.flush()
            sync(new.fileno())
        except BaseException:
            with suppress(OSError):
                new.close()
            remove(target)
            raise
    if with_status:
        with suppress(OSError):
            shutil.copystat(syspath(source), syspath(target))


def copy_mode(source: str, target: str) -> None:
    """Give the file `target` the permission bits of `source`."""
    shutil.copymode(syspath(source), syspath(target))


def write(path: str, data: bytes) -> None:
    """Create or replace a file through a temporary one, so that it is never half written.

    A file that is replaced keeps its permissions.
    """
    # The name of the file itself may be too long to add anything to.
    partial = os.path.join(os.path.dirname(path), f".lyrics3-{uuid4().hex}.tmp")
    try:
        with open(syspath(partial), "xb") as file:
            file.write(data)
            file.flush()
            sync(file.fileno())
        if is_file(path):
            copy_permissions(syspath(partial), syspath(path))
        os.replace(syspath(partial), syspath(path))
    finally:
        with suppress(FileNotFoundError):
            remove(partial)


def finish_move(original: str, copy: str) -> None:
    """Move the file `original` over its `copy`, so that the result is that of a real move.

    Where that cannot be done, the original is removed and the copy stays.
    """
    if os.path.islink(syspath(original)):  # Moving a relative symlink would break it.
        remove(original)
        return
    try:
        os.replace(syspath(original), syspath(copy))
    except OSError:
        remove(original)


def remove(path: str) -> None:
    os.remove(syspath(path))


def common_folders(paths: Iterable[str]) -> list[str]:
    """Return, for each drive that the `paths` are on, the deepest path that contains them all."""
    by_drive = groupby(sorted(paths), key=lambda path: os.path.splitdrive(path)[0])
    return [os.path.commonpath(list(on_drive)) for _, on_drive in by_drive]
