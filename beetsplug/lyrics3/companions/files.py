"""File operations on plain paths. Each passes through `syspath`, as Windows needs for long ones."""

import filecmp
import os
import shutil
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from itertools import groupby

from beets.util import syspath

from ..errors import plain_path
from ..storage.disk import resolved, sync


def exists(path: str | bytes) -> bool:
    return os.path.lexists(syspath(path))


def is_file(path: str | bytes) -> bool:
    return os.path.isfile(syspath(path))


def is_folder(path: str | bytes) -> bool:
    return os.path.isdir(syspath(path))


def names_in(folder: str) -> list[str]:
    """In order; none if the folder cannot be listed."""
    try:
        return sorted(os.listdir(syspath(folder)))
    except OSError:
        return []


def start_of(path: str, size: int) -> bytes:
    with open(syspath(path), "rb") as file:
        return file.read(size)


def real(path: str) -> str:
    """The path after symlinks, without the prefix that `syspath` adds."""
    return plain_path(resolved(syspath(path)))


def folder_of(path: str | bytes) -> str:
    return os.path.dirname(os.fsdecode(path))


def is_inside(path: str, folder: str) -> bool:
    return path.startswith(os.path.join(folder, ""))


def fold(path: str) -> str:
    """The same for every Unicode form and letter case of a name."""
    return unicodedata.normalize("NFC", path).casefold()


def have_same_content(one: str | bytes, other: str | bytes) -> bool:
    try:
        filecmp.clear_cache()
        return filecmp.cmp(syspath(one), syspath(other), shallow=False)
    except OSError:
        return False


def copy(source: str, target: str, *, with_status: bool = False) -> None:
    """Never over another file, and whole or not at all. Its status is its mode and its times."""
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
    shutil.copymode(syspath(source), syspath(target))


def write(path: str, data: bytes) -> None:
    """Whole or not at all."""
    partial = f"{path}.{os.getpid()}.tmp"
    try:
        with open(syspath(partial), "xb") as file:
            file.write(data)
        os.replace(syspath(partial), syspath(path))
    finally:
        with suppress(FileNotFoundError):
            remove(partial)


def finish_move(original: str, copy: str) -> None:
    """Put a file in the place of its copy, as if it had been moved. Failing that, remove it."""
    try:
        if os.path.islink(syspath(original)):  # A relative link would break.
            raise OSError
        os.replace(syspath(original), syspath(copy))
    except OSError:
        remove(original)


def remove(path: str) -> None:
    os.remove(syspath(path))


def common_folders(paths: Iterable[str]) -> list[str]:
    """The deepest path that has them all; on Windows, one for each drive."""
    drives = groupby(sorted(paths), lambda path: os.path.splitdrive(path)[0])
    return [os.path.commonpath(list(some)) for _, some in drives]
