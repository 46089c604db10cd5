"""What happens when beets moves or deletes a track, an album or its art."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from beets.library import Album, Item

from ..companions import album_art, files, import_origin
from ..library import items
from . import patching
from .context import Context
from .patching import Call


def before_move(context: Context, item: Item, **_: object) -> None:
    """Recover all interrupted writes before a track moves, while the journal's paths are valid."""
    context.writer().recover()


def item_moved(
    context: Context, item: Item, source: bytes, destination: bytes, **_: object
) -> None:
    """Take a moved track's sidecar and images along."""
    origin = import_origin.origin_of(item, source)
    has_left = origin == source or not files.exists(origin)
    context.mover.carry(item, origin, destination, moved=has_left)


def item_copied(
    context: Context, item: Item, source: bytes, destination: bytes, **_: object
) -> None:
    """Give a copied or linked track its sidecar and images."""
    context.mover.carry(item, import_origin.origin_of(item, source), destination, moved=False)


def move_art(
    context: Context, original: Call, album: Album, /, *args: object, **kwargs: object
) -> None:
    """Wrap `Album.move_art`, so that moving the art does not break a track's link to that image.

    The art is not moved if it is in the right folder, and a different linked image has the name
    that beets wants to give it.
    """
    if not album.artpath or not context.options.images:
        original(album, *args, **kwargs)
        return
    item_dir = patching.arguments(original, album, *args, **kwargs).get("item_dir")
    if not album_art.is_name_taken_by_linked_image(album, item_dir):
        with context.mover.images.moving_art(album, item_dir):
            original(album, *args, **kwargs)


def set_art(
    context: Context, original: Call, album: Album, /, path: bytes, *args: object, **kwargs: object
) -> None:
    """Let beets replace an album's art, without losing an image that a track links to."""
    with album_art.replacing(album, os.fsencode(path), context.mover.images.copies):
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
    """Wrap `Item.remove`: if the file is deleted, delete the sidecar that the plugin gave it too.

    If the file is its album's last, the album's art is kept where it is a linked image that is
    needed elsewhere.
    """
    to_delete = []
    if delete:
        to_delete.append(item)
        album = item.get_album()
        # The album goes with its last track.
        if album and album.artpath and len(album.items()) == 1:
            album_art.protect(album)
    with deleting(context, to_delete):
        original(item, delete, *args, **kwargs)


def album_removed(_: Context, album: Album, **__: object) -> None:
    """Unset a removed album's `artpath` if the art is a linked image that is needed elsewhere.

    beets deletes the art after this event, and then finds none to delete.
    """
    if album_art.is_needed_elsewhere(album):
        album.artpath = None


@contextmanager
def deleting(context: Context, tracks: Iterable[Item]) -> Iterator[None]:
    """Surround code that may delete these tracks' files, and then delete their sidecars too.

    A sidecar is deleted only if the block has removed its track's file, the plugin has put the
    sidecar there, nobody has changed it since, and no other track uses it.
    """
    own_sidecars = []
    for item in tracks:
        if files.exists(items.path_of(item)):
            if sidecar := context.mover.own_sidecar(item):
                own_sidecars.append((item, sidecar))
    yield
    for item, sidecar in own_sidecars:
        if not files.exists(item.path):
            context.mover.delete_sidecar(sidecar, item)
