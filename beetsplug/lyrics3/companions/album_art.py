"""Use a linked cover as the album's art, and keep beets from deleting a linked image.

beets takes an album's art to be its own file, which it may rename, replace or delete. When the art
is also the target of a track's IMG link, that would break the link or lose the user's picture.

A link that the plugin itself has made to the album's art is an exception: it does not protect the
image, and is updated when the art is replaced.
"""

import os
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from beets import plugins, util
from beets.library import Album, Item

from ..errors import Warn, cause
from ..fields import IMAGES
from ..formats import img
from ..library import edit_tracking, items, record_table
from ..library.database import library_of
from . import files, image_cleanup, image_links
from .import_origin import roots_of

_COVER = re.compile("cover|front|folder", re.IGNORECASE)
_NOT_COVER = re.compile("back|rear|inlay|inside", re.IGNORECASE)


class _LinkedImage(NamedTuple):
    """A link, and the path of the image that it leads to."""

    link: img.Link
    path: str


def cover_for(album: Album, linking: Iterable[tuple[Item, str]]) -> bytes | None:
    """Return the path of the linked image that is likeliest to be the album's cover.

    `linking` has each of the album's tracks with the text of its links. Return None if the album
    has art already, or if no link leads to an image.
    """
    if album.artpath and files.is_file(album.artpath):
        return None
    images = []
    for item, text in linking:
        images += _images_of(item, text)
    if not images:
        return None
    cover = max(images, key=lambda image: _cover_rank(image.link))
    return os.fsencode(cover.path)


def _cover_rank(link: img.Link) -> tuple[bool, bool]:
    """Return whether the link's description, and then its file name, suggest a front cover.

    >>> _cover_rank(img.Link("cover.jpg", "The band"))
    (False, True)
    >>> _cover_rank(img.Link("cover.jpg", "Back cover"))
    (False, False)
    """
    if _NOT_COVER.search(link.description or link.name):
        return False, False
    return bool(_COVER.search(link.description)), bool(_COVER.search(link.name))


def set_cover(album: Album, cover: bytes, warn: Warn, *, in_place: bool) -> None:
    """Make the image `cover` the album's art without overwriting any file, and store the album.

    The cover is copied to beets' path for the art. It is used where it lies if `in_place` is true,
    or if a different file has that path. If the copy fails, `warn` is called and the album has no
    art.
    """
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
    """Return a link to the album's art, or "" if there is no art that a link could reach."""
    art = items.album_art(item)
    if not art:
        return ""
    return _link_to(art, item)


@contextmanager
def replacing(album: Album, new: bytes, copies: Collection[str]) -> Iterator[None]:
    """Protect linked images while `Album.set_art` makes the image `new` the album's art.

    beets deletes the old art, and whatever file has the name that the new art is to get. Here a
    linked image stays, and the new art gets a free name. Art that only the plugin has linked is not
    protected, and those links are pointed at the new art afterwards. The `copies` that this command
    has made can be made again, so the new art may take their names.
    """
    tracks = list(album.items()) if album.id else []
    if not any(items.get(item, IMAGES) for item in tracks):
        yield
        return
    linked_by_plugin = [item for item in tracks if _has_plugins_link(item)]
    protected = _images_linked_by(item for item in tracks if item not in linked_by_plugin)
    if album.artpath and os.fsdecode(album.artpath) in protected:
        album.artpath = None  # beets then sees no old art to delete.

    target = album.art_destination(new)
    in_the_way = image_links.match_case(os.fsdecode(target), files.folder_of(target))
    if in_the_way in protected and in_the_way not in copies:
        if not files.have_same_content(in_the_way, new):
            # This shadows the method on this one album, until the end of the block.
            free_path = util.unique_path(target)
            vars(album)["art_destination"] = lambda *_, **__: free_path
    try:
        yield
    finally:
        vars(album).pop("art_destination", None)
    for item in linked_by_plugin:
        _update_plugins_link(item, album)


def _update_plugins_link(item: Item, album: Album) -> None:
    """Point the link that the plugin has given the track at the album's current art, and store it.

    The link is cleared if the album has no art that a link could reach.
    """
    link = _link_to(album.artpath, item)
    if link != items.get(item, IMAGES):
        edit_tracking.supply(item, IMAGES, link)
        edit_tracking.amend(item, art_link=link)
        item.store()


def is_name_taken_by_linked_image(album: Album, item_dir: bytes | None) -> bool:
    """Tell whether the art is in the right folder, but a linked image has the name meant for it.

    An image with the same content as the art does not count. `item_dir` is the folder that the art
    is to move to, or None for the folder of the album's tracks. Such art should stay where it is,
    since beets would give it the next free name at every move.
    """
    art = album.artpath or b""
    target = album.art_destination(art, item_dir)
    if target == art or os.path.dirname(target) != os.path.dirname(art):
        return False
    if not files.exists(target):
        return False
    is_linked = os.fsdecode(target) in _images_linked_by(album.items())
    return is_linked and not files.have_same_content(target, art)


def protect(album: Album) -> None:
    """Keep beets from deleting an album's art with the album, if the art `is_needed_elsewhere`.

    In that case the album's `artpath` is unset, and the album is stored.
    """
    if is_needed_elsewhere(album):
        album.artpath = None
        album.store(inherit=False)


def is_needed_elsewhere(album: Album) -> bool:
    """Tell whether the album's art is a linked image that must not be deleted with the album.

    One of the album's tracks must link to it, by a link that the plugin did not make. The image is
    then needed if it lies outside the tracks' folders, or if another album or track uses it.
    """
    if not album.artpath:
        return False
    art = os.fsdecode(album.artpath)
    tracks = list(album.items())
    if art not in _images_linked_by(item for item in tracks if not _has_plugins_link(item)):
        return False
    is_in_albums_folder = any(files.is_inside(art, files.folder_of(item.path)) for item in tracks)
    if not is_in_albums_folder:
        return True
    return image_cleanup.is_wanted(library_of(album), art, without=album)


def _has_plugins_link(item: Item) -> bool:
    """Tell whether the track's only link is the one that the plugin made to the album's art."""
    link = items.get(item, IMAGES)
    return bool(link) and link == record_table.current(item).art_link


def _link_to(image: str | bytes | None, item: Item) -> str:
    """Return a link from the track to the image, or "" if such a link could not be followed."""
    path = os.fsdecode(image or b"")
    folder = files.folder_of(item.path)
    with suppress(ValueError):  # The image is on another drive.
        link = img.Link(image_links.text_for(path, folder))
        if link.file.isprintable() and image_links.find(link, folder, roots_of(item)) == path:
            return link.file
    return ""


def _images_linked_by(tracks: Iterable[Item]) -> set[str]:
    """Return the paths of the images that any of the tracks links to."""
    paths = set()
    for item in tracks:
        for image in _images_of(item, items.get(item, IMAGES)):
            paths.add(image.path)
    return paths


def _images_of(item: Item, text: str) -> list[_LinkedImage]:
    """Follow each of the track's links in `text`, and return the images that they lead to."""
    folder = files.folder_of(item.path)
    roots = roots_of(item)
    images = []
    for link in image_links.parse(text):
        if path := image_links.find(link, folder, roots):
            images.append(_LinkedImage(link, path))
    return images
