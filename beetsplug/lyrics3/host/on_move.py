"""What happens when beets moves or deletes a track, an album or its art."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from beets.library import Album, Item

from ..companions import album_art, files, supplies
from ..library import items
from . import patching
from .context import Context
from .patching import Call


def before_move(context: Context, item: Item, **_: object) -> None:
    context.writer().recover()


def item_moved(
    context: Context, item: Item, source: bytes, destination: bytes, **_: object
) -> None:
    origin = supplies.origin_of(item, source)
    context.courier.carry(
        item, origin, destination, moved=origin == source or not files.exists(origin)
    )


def item_copied(
    context: Context, item: Item, source: bytes, destination: bytes, **_: object
) -> None:
    context.courier.carry(item, supplies.origin_of(item, source), destination, moved=False)


def move_art(
    context: Context, original: Call, album: Album, /, *args: object, **kwargs: object
) -> None:
    if not album.artpath or not context.options.images:
        original(album, *args, **kwargs)
        return
    item_dir = patching.arguments(original, album, *args, **kwargs).get("item_dir")
    if not album_art.is_beside_its_name(album, item_dir):
        with context.courier.moving_art(album, item_dir):
            original(album, *args, **kwargs)


def set_art(
    context: Context, original: Call, album: Album, /, path: bytes, *args: object, **kwargs: object
) -> None:
    with album_art.replacing(album, os.fsencode(path), context.courier.copies):
        original(album, path, *args, **kwargs)


def remove_item(
    context: Context,
    original: Call,
    item: Item,
    /,
    delete: bool = False,
    *args: object,
    **kwargs: object,
) -> None:
    # The album goes with its last track.
    if delete and (album := item.get_album()) and album.artpath and len(album.items()) == 1:
        album_art.protect(album)
    with deleting(context, [item] if delete else []):
        original(item, delete, *args, **kwargs)


def album_removed(_: Context, album: Album, **__: object) -> None:
    """Keep beets from deleting art that others need. It would do so right after this event."""
    if album_art.is_needed_elsewhere(album):
        album.artpath = None


@contextmanager
def deleting(context: Context, tracks: Iterable[Item]) -> Iterator[None]:
    """Around code that may delete these tracks' files. A sidecar of ours goes with its track."""
    present = (item for item in tracks if files.exists(items.path_of(item)))
    ours = [(item, sidecar) for item in present if (sidecar := context.courier.own_sidecar(item))]
    yield
    for item, sidecar in ours:
        if not files.exists(item.path):
            context.courier.delete_sidecar(sidecar, item)
