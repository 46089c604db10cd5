"""The wrappers of the importer's functions that look for duplicates, and remove them.

A library that was made with plain beets has cut or garbled names. A second import of the same album
now reads the whole names, and beets alone would not see that the two are duplicates.
"""

from __future__ import annotations

import copy
from contextlib import suppress
from typing import TYPE_CHECKING

from beets.library import Album, Item, Library

from ..companions import album_art
from ..library import items, sync
from ..library.failures import FAILURES
from . import on_import, on_move
from .context import Context
from .patching import Call

if TYPE_CHECKING:
    from beets.importer import ImportTask


def find(
    context: Context,
    original: Call,
    task: ImportTask,
    /,
    lib: Library,
    *args: object,
    **kwargs: object,
) -> list[Album | Item]:
    """Find duplicates, also under the cut or garbled names that plain beets would have read."""
    duplicates: list[Album | Item] = original(task, lib, *args, **kwargs)
    plain_names: dict[str, str] = {}
    for item in task.items:
        plain_names |= on_import.plain_names(item)
    if not plain_names:
        return duplicates

    info = task.chosen_info()
    plain_info = {}
    for field, value in info.items():
        if isinstance(value, str) and value in plain_names:
            plain_info[field] = plain_names[value]
    if not plain_info:
        return duplicates

    # Ask beets again, about a task that has the names as plain beets reads them.
    plain_task = copy.copy(task)
    vars(plain_task)["chosen_info"] = lambda: {**info, **plain_info}
    whole_names = {info[field] for field in plain_info}
    duplicate_ids = {duplicate.id for duplicate in duplicates}
    namesakes = []
    for candidate in original(plain_task, lib, *args, **kwargs):
        if candidate.id in duplicate_ids:
            continue
        if _may_have_names(context, candidate, whole_names, default=all(plain_info.values())):
            namesakes.append(candidate)
    return duplicates + namesakes


def remove(
    context: Context,
    original: Call,
    task: ImportTask,
    /,
    lib: Library,
    *args: object,
    **kwargs: object,
) -> object:
    """Let beets remove the task's duplicates, and delete the sidecars that the plugin gave them.

    An album's art is kept if it is a linked image that is needed elsewhere.
    """
    tracks: list[Item] = []
    for duplicate in task.find_duplicates(lib):
        if isinstance(duplicate, Album):
            tracks += duplicate.items()
            if getattr(task, "_upgrade_superseded", None) is None:
                album_art.protect(duplicate)
        else:
            tracks.append(duplicate)
    with on_move.deleting(context, tracks):
        return original(task, lib, *args, **kwargs)


def _may_have_names(
    context: Context, candidate: Album | Item, whole_names: set[str], *, default: bool
) -> bool:
    """Tell whether a `candidate` that matches by its cut names may have the `whole_names` too.

    The `whole_names` are those of the music that is being imported. They are compared with the
    names that the library has yet to read from the candidate's file, or from an album's first file.
    If that file cannot be read or has no such names, return `default`.
    """
    if isinstance(candidate, Album):
        item = candidate.items().get()
        fields = ["album", "artist", "albumartist"]
    else:
        item = candidate
        fields = ["title", "artist"]
    if not item or not items.may_be_mp3(item):
        return default

    with suppress(*FAILURES):
        _, merge = sync.load_file(context, item)
        unread = merge.on_read().values
        unread_names = {unread[field] for field in fields if field in unread}
        if unread_names:
            return unread_names <= whole_names or whole_names <= unread_names
    return default
