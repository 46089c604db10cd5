"""The files that `show` and `check` look at: named ones, folders, or a library query."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

import mutagen
from beets.exceptions import UserError
from beets.library import Item
from mutagen.mp3 import MP3

from .. import tail
from ..errors import MalformedError
from .run import Run

# What can only have been meant as a path, though nothing is there. "AC/DC" is a query.
_PATH_LIKE = re.compile(r"(?:\.{0,2}|~|[A-Za-z]:)[\\/]|[^:]*\.mp3\Z", re.IGNORECASE)


class Target(NamedTuple):
    path: str
    #: Set when a query found it.
    item: Item | None = None
    #: Whether it may be anything at all, unlike a plain NAME.mp3 in a folder.
    doubtful: bool = False


def select(run: Run) -> Iterator[Target]:
    paths, query = [], []
    for arg in run.args:
        path = os.path.expanduser(arg)
        if os.path.lexists(path) or _PATH_LIKE.match(arg):
            paths.append(os.path.abspath(path))
        else:
            query.append(arg)
    found = False
    for path in paths:
        for target in _walk(run, path) if os.path.isdir(path) else [Target(path, doubtful=True)]:
            found = True
            yield target
    if query or not paths:
        for item in run.tracks(query):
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
    if not is_mp3:
        raise MalformedError("not an MP3 file")


def _walk(run: Run, folder: str) -> Iterator[Target]:
    """In order, one folder in memory at a time. Links to folders are not followed."""
    try:
        with os.scandir(folder) as listing:
            entries = sorted(listing, key=lambda entry: entry.name)
    except OSError as error:
        run.fail(folder, error)
        return
    for entry in entries:
        if entry.is_dir(follow_symlinks=False):
            yield from _walk(run, entry.path)
        # macOS leaves a "._" file beside each file on a foreign disk.
        elif entry.name[-4:].lower() == ".mp3" and not entry.name.startswith("._"):
            yield Target(entry.path, doubtful=not entry.is_file())
