"""Find the files that `show`, `check` and `report` look at, which are called targets.

The arguments of these actions can be files, folders and the words of a library query, in any
mixture. With no arguments at all, the targets are all the MP3s of the library. `check`
also looks at the library's tracks of other formats, if they have a sidecar.
"""

import os
import re
from collections.abc import Iterator
from functools import cached_property, partial
from typing import NamedTuple

import mutagen
from beets.library import Item
from beets.util import syspath
from mutagen.mp3 import MP3

from .. import tail
from ..companions import files, sidecar_lyrics
from ..errors import MalformedError, cause
from ..host.context import Context
from ..host.patching import UserError
from ..library import items
from ..library.album_reader import is_mp3_name
from ..library.items import is_named_mp3
from ..storage.disk import resolved
from .run import Run

# An argument like this must be meant as a path, even if nothing is there. "AC/DC" is a query.
_PATH_LIKE = re.compile(r"(?:\.{0,2}|~|[A-Za-z]:)[\\/]|[^:]*\.mp3\Z", re.IGNORECASE)


class Target(NamedTuple):
    """One file to look at."""

    path: str
    #: The library's item, if a query found the file.
    item: Item | None = None
    #: Whether the path may be anything at all, unlike a regular NAME.mp3 in a folder.
    needs_type_check: bool = False
    #: Whether the file was found in a folder, whose other files are then among the targets too.
    is_listed: bool = False


class Tracks:
    """Finds the library's item for a target."""

    def __init__(self, run: Run) -> None:
        self._lib = run.lib
        paths, _ = split(run.args)
        #: The folders that the user named.
        self.folders = [path for path in paths if files.is_folder(path)]

    @cached_property
    def ids(self) -> dict[str, int]:
        """The id of each item in the library, by its case-normalised path."""
        return {os.path.normcase(path): id for id, path, _ in items.paths(self._lib)}

    def item_or_path(self, target: Target) -> Item | str:
        """Return the target's item, or its path if the file is not in the library."""
        if target.item:
            return target.item
        if id := self._id_of(target.path):
            return self._lib.get_item(id) or target.path
        return target.path

    def _id_of(self, path: str) -> int | None:
        """Look a path up as it is spelled, and then with its symbolic links resolved."""
        if not self.ids:
            return None
        if id := self.ids.get(os.path.normcase(path)):
            return id
        return self.ids.get(os.path.normcase(resolved(path)))


def split(args: list[str]) -> tuple[list[str], list[str]]:
    """Separate the arguments into paths, which are made absolute, and the words of a query.

    An argument is a path if it exists, or if it looks like one, as "./Old" and "a.mp3" do.
    """
    paths = []
    query = []
    for arg in args:
        path = os.path.expanduser(arg)
        if files.exists(path) or _PATH_LIKE.match(arg):
            paths.append(os.path.abspath(path))
        else:
            query.append(arg)
    return paths, query


def is_mp3_or_has_sidecar(run: Run, item: Item) -> bool:
    """Tell whether a track may be an MP3 or has a sidecar, and so has something to compare."""
    return items.may_be_mp3(item) or has_sidecar(run.session, item)


def has_sidecar(session: Context, item: Item) -> bool:
    """Tell whether a track has a sidecar, and so can have problems whatever its format."""
    return _is_beside_sidecar(session, os.fsdecode(items.get(item, "path")))


def _is_beside_sidecar(session: Context, track: str) -> bool:
    return bool(sidecar_lyrics.sidecar_of(session, session.mover.finder, track))


def _is_target(run: Run, with_sidecars: bool, item: Item) -> bool:
    """Tell whether a track is named as an MP3 or, if `with_sidecars` is set, has a sidecar."""
    if is_named_mp3(item):
        return True
    return with_sidecars and has_sidecar(run.session, item)


def _other_formats_in(run: Run, paths: list[str]) -> Iterator[Target]:
    """Yield the library's tracks under the folders that are not MP3s, but have a sidecar."""
    folders = [os.path.normcase(path) for path in paths if files.is_folder(path)]
    if not folders:
        return
    for path in sorted(path for _, path, _ in items.paths(run.lib) if not is_mp3_name(path)):
        is_inside = any(files.is_inside(os.path.normcase(path), folder) for folder in folders)
        if is_inside and _is_beside_sidecar(run.session, path):
            yield Target(path)


def count(run: Run, *, with_sidecars: bool = False) -> int:
    """Count the targets. This walks the folders again, so only the progress bar asks for it.

    `with_sidecars` is as in `select`.
    """
    paths, query = split(run.args)
    total = 0
    for path in paths:
        total += sum(1 for _ in _at_path(run, path, quiet=True))
    if with_sidecars:
        total += sum(1 for _ in _other_formats_in(run, paths))
    if query or not paths:
        total += len(run.tracks(query, partial(_is_target, run, with_sidecars)))
    return total


def select(run: Run, *, with_sidecars: bool = False) -> Iterator[Target]:
    """Yield the targets of the command: first those at its paths, and then those of its query.

    `with_sidecars` adds the library's tracks of other formats that have a sidecar. Raise a
    `UserError` if the query matches nothing, as `Run.tracks` does, or if there are only paths and
    they give neither a target nor a failure.
    """
    paths, query = split(run.args)
    has_files = False
    for path in paths:
        for target in _at_path(run, path):
            has_files = True
            yield target
    if with_sidecars:
        for target in _other_formats_in(run, paths):
            has_files = True
            yield target
    if query or not paths:
        for item in run.tracks(query, partial(_is_target, run, with_sidecars)):
            yield Target(os.fsdecode(item.path), item)
    elif not has_files and not run.failures:
        raise UserError("No MP3 files found.")


def ensure_mp3(path: str) -> None:
    """Raise a `MalformedError` unless the file is an MP3, which may be inside a WAV header.

    A file that mutagen cannot parse, as with too little audio, still counts if it has a tail and
    its name ends in ".mp3".
    """
    if os.path.exists(path) and not os.path.isfile(path):
        raise MalformedError("not a regular file")
    has_tail = bool(tail.read(path).blocks)
    try:
        is_mp3 = isinstance(mutagen.File(path), MP3)
    except mutagen.MutagenError:
        is_mp3 = has_tail and path.lower().endswith(".mp3")
    if not (is_mp3 or tail.is_in_wav(path)):
        raise MalformedError("not an MP3 file")


def _at_path(run: Run, path: str, *, quiet: bool = False) -> Iterator[Target]:
    """Yield the file that the user named, or the MP3s under the folder that the user named.

    A folder that cannot be listed is reported as a failure, unless `quiet` is set.
    """
    if files.is_folder(path):
        yield from _walk(run, path, quiet=quiet)
    else:
        yield Target(path, needs_type_check=True)


def _walk(run: Run, folder: str, *, quiet: bool) -> Iterator[Target]:
    """Yield the MP3s under a folder in order of name, without listing the whole tree first.

    Links to folders are not followed. A folder that cannot be listed counts as a failure, unless
    `quiet` is set.
    """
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
            yield Target(path, needs_type_check=not _is_regular(entry), is_listed=True)


def _is_regular(entry: os.DirEntry[str]) -> bool:
    """Tell whether an entry is a regular file or a link to one. False if that cannot be told."""
    try:
        return entry.is_file()
    except OSError:
        return False
