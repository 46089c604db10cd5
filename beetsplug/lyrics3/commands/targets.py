"""The files that `show` and `check` look at: named ones, folders, or a library query."""

import os
import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import mutagen
from beets.library import Item
from beets.util import syspath
from mutagen.mp3 import MP3

from .. import tail
from ..companions import files
from ..errors import MalformedError, cause
from ..host.patching import UserError
from ..library import items
from ..library.album_reader import is_mp3_name
from ..library.items import is_named_mp3
from ..storage.disk import resolved
from .run import Run

# What can only have been meant as a path, though nothing is there. "AC/DC" is a query.
_PATH_LIKE = re.compile(r"(?:\.{0,2}|~|[A-Za-z]:)[\\/]|[^:]*\.mp3\Z", re.IGNORECASE)


class Target(NamedTuple):
    """One file to look at."""

    path: str
    #: Set when a query found it.
    item: Item | None = None
    #: Whether it may be anything at all, unlike a plain NAME.mp3 in a folder.
    doubtful: bool = False
    #: Whether it was found in a folder, whose other files are then among the targets too.
    is_listed: bool = False


class Tracks:
    """Finds the library's item for a target."""

    def __init__(self, run: Run) -> None:
        self._lib = run.lib
        #: The folders that were named.
        self.folders = [path for path in split(run.args)[0] if files.is_folder(path)]

    @cached_property
    def ids(self) -> dict[str, int]:
        return {os.path.normcase(path): id for id, path, _ in items.paths(self._lib)}

    def at(self, target: Target) -> Item | str:
        """Its path, if the library lacks it."""
        if target.item or not self.ids:
            return target.item or target.path
        names = (os.path.normcase(form(target.path)) for form in (str, resolved))
        id = next(filter(None, map(self.ids.get, names)), None)
        return (self._lib.get_item(id) if id else None) or target.path


def split(args: list[str]) -> tuple[list[str], list[str]]:
    """The arguments that are paths, made absolute, and those that are a query."""
    paths, query = [], []
    for arg in args:
        path = os.path.expanduser(arg)
        if files.exists(path) or _PATH_LIKE.match(arg):
            paths.append(os.path.abspath(path))
        else:
            query.append(arg)
    return paths, query


def count(run: Run) -> int:
    """How many targets there are. It costs a second walk, and is for the progress bar only."""
    paths, query = split(run.args)
    in_paths = sum(
        sum(1 for _ in _walk(run, path, quiet=True)) if files.is_folder(path) else 1
        for path in paths
    )
    return in_paths + (len(run.tracks(query, is_named_mp3)) if query or not paths else 0)


def select(run: Run) -> Iterator[Target]:
    paths, query = split(run.args)
    found = False
    for path in paths:
        for target in _walk(run, path) if files.is_folder(path) else [Target(path, doubtful=True)]:
            found = True
            yield target
    if query or not paths:
        for item in run.tracks(query, is_named_mp3):
            yield Target(os.fsdecode(item.path), item)
    elif not found and not run.failures:
        raise UserError("No MP3 files found.")


def ensure_mp3(path: str) -> None:
    """An MP3 with too little audio for mutagen still counts if it has a tail."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise MalformedError("not a regular file")
    has_tail = bool(tail.read(path).blocks)
    try:
        is_mp3 = isinstance(mutagen.File(path), MP3)
    except mutagen.MutagenError:
        is_mp3 = has_tail and path.lower().endswith(".mp3")
    if not (is_mp3 or tail.is_in_wav(path)):
        raise MalformedError("not an MP3 file")


def _walk(run: Run, folder: str, *, quiet: bool = False) -> Iterator[Target]:
    """In order, one folder in memory at a time. Links to folders are not followed."""
    try:
        with os.scandir(syspath(folder)) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
    except OSError as error:
        if not quiet:
            run.fail(folder, cause(error))
        return
    for entry in entries:
        path = os.path.join(folder, entry.name)
        if entry.is_dir(follow_symlinks=False):
            yield from _walk(run, path, quiet=quiet)
        elif is_mp3_name(entry.name):
            yield Target(path, doubtful=not _is_regular(entry), is_listed=True)


def _is_regular(entry: os.DirEntry[str]) -> bool:
    """Tell whether an entry is a file. A link that cannot be followed fails later, by itself."""
    try:
        return entry.is_file()
    except OSError:
        return False
