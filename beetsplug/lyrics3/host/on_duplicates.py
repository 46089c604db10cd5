"""What happens when an import looks for duplicates, and removes them."""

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
    """Also find those that the library has under the cut or garbled names that plain beets read."""
    found: list[Album | Item] = original(task, lib, *args, **kwargs)
    plain = {
        whole: cut for item in task.items for whole, cut in on_import.plain_names(item).items()
    }
    info = task.chosen_info() if plain else {}
    cut = {
        field: plain[name]
        for field, name in info.items()
        if isinstance(name, str) and name in plain
    }
    if not cut:
        return found
    twin = copy.copy(task)
    vars(twin)["chosen_info"] = lambda: {**info, **cut}
    wholes = {info[field] for field in cut}
    ids = {one.id for one in found}
    others = (one for one in original(twin, lib, *args, **kwargs) if one.id not in ids)
    return found + [one for one in others if _may_be_named(context, one, wholes, all(cut.values()))]


def remove(
    context: Context,
    original: Call,
    task: ImportTask,
    /,
    lib: Library,
    *args: object,
    **kwargs: object,
) -> object:
    tracks: list[Item] = []
    for old in task.find_duplicates(lib):
        tracks += old.items() if isinstance(old, Album) else [old]
        if isinstance(old, Album) and getattr(task, "_upgrade_superseded", None) is None:
            album_art.protect(old)
    with on_move.deleting(context, tracks):
        return original(task, lib, *args, **kwargs)


def _may_be_named(context: Context, old: Album | Item, wholes: set[str], has_names: bool) -> bool:
    """Whether the files of a namesake have the `wholes` too, or no names beyond the library's."""
    item = old.items().get() if isinstance(old, Album) else old
    if item and items.may_be_mp3(item):
        with suppress(*FAILURES):
            unread = sync.load_file(context, item)[1].on_read().values
            fields = (
                ("album", "artist", "albumartist")
                if isinstance(old, Album)
                else ("title", "artist")
            )
            if names := {unread[field] for field in fields if field in unread}:
                return names <= wholes or wholes <= names
    return has_names
