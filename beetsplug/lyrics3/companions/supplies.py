"""What the files beside a track give the library: a sidecar's lyrics, and a linked cover."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from beets import plugins, util
from beets.library import Album, Item

from ..errors import Lyrics3Error, cause
from ..fields import IMAGES
from ..formats import img, lrc
from ..library import items
from ..library.session import Session
from ..mapping.record import Record
from ..mapping.text import digest
from . import files, links, sidecars

#: Attributes of an item that is being imported: from which folder, and from which file.
_ROOT, _SOURCE = "_lyrics3_root", "_lyrics3_source"
_COVER = re.compile("cover|front|folder", re.IGNORECASE)
_NOT_COVER = re.compile("back|rear|inlay|inside", re.IGNORECASE)


class Offer(NamedTuple):
    lyrics: str
    #: The digest of the sidecar that they are from.
    sidecar: str


def from_sidecar(
    session: Session, finder: sidecars.Finder, item: Item, lyrics: str, record: Record
) -> Offer | None:
    """What the track's sidecar adds to its `lyrics`. It is taken once, and yields to edits."""
    if not session.options.sidecars or "lyrics" in record.edits or lrc.is_timed(lyrics):
        return None
    if not (path := finder.find(os.fsdecode(items.get(item, "path")))):
        return None
    try:
        found = sidecars.read(path, session.options.encodings)
    except (OSError, Lyrics3Error) as error:
        session.warn(path, f"not read: {cause(error)}")
        return None
    if digest(found) == record.sidecar:
        return None
    better = sidecars.improved(lyrics, found)
    if better and "\ufffd" in better:
        session.warn(path, "has bytes that are not text in its encoding")
    return Offer(better, digest(found)) if better else None


def note_import(item: Item, toppath: bytes) -> None:
    root = os.fsdecode(toppath)
    setattr(item, _ROOT, root if files.is_folder(root) else os.path.dirname(root))
    setattr(item, _SOURCE, item.path)


def imported_from(item: Item) -> bytes | None:
    return getattr(item, _SOURCE, None)


def roots_of(item: Item) -> list[str]:
    """The folders inside which the track's links are followed, beside its own."""
    lib = items.library_of(item)
    return [*filter(None, [os.fsdecode(lib.directory) if lib else "", getattr(item, _ROOT, "")])]


def images_of(item: Item, text: str) -> list[tuple[img.Link, str]]:
    """Each link in `text` that leads to an image, with that image."""
    folder, roots = files.folder_of(item.path), roots_of(item)
    found = ((link, links.find(link, folder, roots)) for link in links.parse(text))
    return [(link, image) for link, image in found if image]


def cover_for(album: Album, linking: Iterable[tuple[Item, str]]) -> bytes | None:
    """The linked cover for an album that has no art, given its tracks and their links."""
    if album.artpath and files.is_file(album.artpath):
        return None
    found = [pair for item, text in linking for pair in images_of(item, text)]
    return os.fsencode(max(found, key=lambda pair: _cover_rank(pair[0]))[1]) if found else None


def set_cover(session: Session, album: Album, cover: bytes, *, in_place: bool) -> None:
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
        session.warn(cover, f"not set as album art: {cause(error)}")
    album.store(inherit=False)


def is_linked(image: bytes, tracks: Sequence[Item]) -> bool:
    linked = (found for item in tracks for _, found in images_of(item, items.get(item, IMAGES)))
    return os.fsdecode(image) in linked


def link_to_art(item: Item) -> str:
    """A link to the album's art, or nothing if there is none that could be followed."""
    album = item.get_album() if items.library_of(item) else None
    if not album or not album.artpath:
        return ""
    art, folder = os.fsdecode(album.artpath), files.folder_of(item.path)
    with suppress(ValueError):  # It is on another drive.
        link = img.Link(links.text_for(art, folder))
        if link.file.isprintable() and links.find(link, folder, roots_of(item)) == art:
            return link.file
    return ""


def _cover_rank(link: img.Link) -> tuple[bool, ...]:
    back = _NOT_COVER.search(link.description or link.name)
    return tuple(bool(_COVER.search(text) and not back) for text in (link.description, link.name))
