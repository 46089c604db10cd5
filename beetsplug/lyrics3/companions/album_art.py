"""Album art and linked images: a linked cover becomes the art, and beets never deletes one."""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress

from beets import plugins, util
from beets.library import Album, Item

from ..errors import Warn, cause
from ..fields import IMAGES
from ..formats import img
from ..library import edit_tracking, items, record_table
from ..library.database import library_of
from . import files, image_cleanup, image_links
from .supplies import roots_of

_COVER = re.compile("cover|front|folder", re.IGNORECASE)
_NOT_COVER = re.compile("back|rear|inlay|inside", re.IGNORECASE)


def cover_for(album: Album, linking: Iterable[tuple[Item, str]]) -> bytes | None:
    """The linked cover for an album that has no art, given its tracks and their links."""
    if album.artpath and files.is_file(album.artpath):
        return None
    found = [pair for item, text in linking for pair in _images_of(item, text)]
    return os.fsencode(max(found, key=lambda pair: _cover_rank(pair[0]))[1]) if found else None


def set_cover(album: Album, cover: bytes, warn: Warn, *, in_place: bool) -> None:
    """With `in_place`, the cover is used where it lies, and no file is added."""
    target = cover if in_place else album.art_destination(cover)
    album.artpath = None
    try:
        if not files.exists(target):
            album.set_art(cover)
        else:
            album.artpath = target if files.have_same_content(target, cover) else cover
            plugins.send("art_set", album=album)
    except util.FilesystemError as error:
        warn(cover, f"not set as album art: {cause(error)}")
    album.store(inherit=False)


def link_for(item: Item) -> str:
    """A link to the album's art, or nothing if there is none that could be followed."""
    return _link_to(art, item) if (art := items.album_art(item)) else ""


@contextmanager
def replacing(album: Album, new: bytes, copies: Collection[str]) -> Iterator[None]:
    """Around `Album.set_art`, which deletes the old art and whatever has the new one's name.

    A linked image stays, and the new art gets a free name. That does not hold for the `copies`
    that this command has made and can make again, nor for art that only the plugin has linked.
    """
    tracks = list(album.items()) if album.id else []
    if not any(items.get(item, IMAGES) for item in tracks):
        yield
        return
    ours = [item for item in tracks if _has_our_link(item)]
    linked = _linked_by(item for item in tracks if item not in ours)
    if album.artpath and os.fsdecode(album.artpath) in linked:
        album.artpath = None
    target = album.art_destination(new)
    taken = image_links.match_case(os.fsdecode(target), files.folder_of(target))
    if taken in linked and taken not in copies and not files.have_same_content(taken, new):
        free = util.unique_path(target)
        vars(album)["art_destination"] = lambda *_, **__: free
    try:
        yield
    finally:
        vars(album).pop("art_destination", None)
    for item in ours:
        if (link := _link_to(album.artpath, item)) != items.get(item, IMAGES):
            edit_tracking.supply(item, IMAGES, link)
            edit_tracking.amend(item, art_link=link)
            item.store()


def is_beside_its_name(album: Album, item_dir: bytes | None) -> bool:
    """Whether the art is in its folder, and another picture that is linked has its name.

    beets would give it the next free name at every move.
    """
    old = album.artpath or b""
    target = album.art_destination(old, item_dir)
    if target == old or os.path.dirname(target) != os.path.dirname(old) or not files.exists(target):
        return False
    is_linked = os.fsdecode(target) in _linked_by(album.items())
    return is_linked and not files.have_same_content(target, old)


def protect(album: Album) -> None:
    """Before an album is deleted, take away its art if that is an image which others may need."""
    if is_needed_elsewhere(album):
        album.artpath = None
        album.store(inherit=False)


def is_needed_elsewhere(album: Album) -> bool:
    """Tell whether the album's art is a linked image that must not be deleted with the album."""
    if not album.artpath:
        return False
    art = os.fsdecode(album.artpath)
    tracks = list(album.items())
    if art not in _linked_by(item for item in tracks if not _has_our_link(item)):
        return False
    is_its_own = any(files.is_inside(art, files.folder_of(item.path)) for item in tracks)
    return not is_its_own or image_cleanup.is_wanted(library_of(album), art, without=album)


def _has_our_link(item: Item) -> bool:
    link = items.get(item, IMAGES)
    return bool(link) and link == record_table.current(item).art_link


def _link_to(image: str | bytes | None, item: Item) -> str:
    art, folder = os.fsdecode(image or b""), files.folder_of(item.path)
    with suppress(ValueError):  # It is on another drive.
        link = img.Link(image_links.text_for(art, folder))
        if link.file.isprintable() and image_links.find(link, folder, roots_of(item)) == art:
            return link.file
    return ""


def _linked_by(tracks: Iterable[Item]) -> set[str]:
    return {image for item in tracks for _, image in _images_of(item, items.get(item, IMAGES))}


def _images_of(item: Item, text: str) -> list[tuple[img.Link, str]]:
    """Each link in `text` that leads to an image, with that image."""
    folder, roots = files.folder_of(item.path), roots_of(item)
    found = ((link, image_links.find(link, folder, roots)) for link in image_links.parse(text))
    return [(link, image) for link, image in found if image]


def _cover_rank(link: img.Link) -> tuple[bool, ...]:
    back = _NOT_COVER.search(link.description or link.name)
    return tuple(bool(_COVER.search(text) and not back) for text in (link.description, link.name))
