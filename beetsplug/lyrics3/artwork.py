"""Linked images: they travel with their track, and the cover becomes the album's art.

An image is always copied, never over another file. When its track was moved, the original is
removed at the end of the command, if the copy is intact and nothing else links to it.
"""

from __future__ import annotations

import filecmp
import os
import re
import shutil
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, NamedTuple

from beets import config, plugins, util
from beets.library import Album, Item, Library
from mediafile import MediaFile, UnreadableFileError

from . import items, links, tail
from .errors import cause
from .fields import IMAGES, TAGS
from .formats import img
from .mapping import contents

if TYPE_CHECKING:
    from . import Lyrics3Plugin

#: Attributes of an item that is being imported: from which folder, and from which file.
_ROOT, _SOURCE = "_lyrics3_root", "_lyrics3_source"
_COVER = re.compile("cover|front|folder", re.IGNORECASE)
_NOT_COVER = re.compile("back|rear|inlay|inside", re.IGNORECASE)


class _Leftover(NamedTuple):
    """The original of an image whose track has moved away."""

    lib: Library
    copy: str
    #: Where the track was, and the folder up to which empty ones may go.
    folder: str
    root: str


def note_import(item: Item, toppath: bytes) -> None:
    root = os.fsdecode(toppath)
    setattr(item, _ROOT, root if os.path.isdir(root) else os.path.dirname(root))
    setattr(item, _SOURCE, item.path)


def roots_of(item: Item) -> list[str]:
    library = [os.fsdecode(item._db.directory)] if item._db else []
    return [*library, *filter(None, [getattr(item, _ROOT, None)])]


class Courier:
    def __init__(self, plugin: Lyrics3Plugin) -> None:
        self.plugin = plugin
        self._copies: set[str] = set()
        self._leftovers: dict[str, _Leftover] = {}

    def carry(self, item: Item, source: bytes, destination: bytes, *, moved: bool) -> None:
        text = self._links(item, destination)
        if not text or not item._db or (old := _folder(source)) == (new := _folder(destination)):
            return
        roots = roots_of(item)
        for link in links.parse(text):
            image = links.find(link, old, roots)
            if not image:
                continue
            try:
                copy = self._deliver(item, link, image, old, new)
            except OSError as error:
                self.plugin.warn(image, f"not copied: {cause(error)}")
                continue
            root = next((root for root in roots if links.is_inside(image, root)), None)
            if moved and root and not util.samefile(image, copy):
                self._leftovers[image] = _Leftover(item._db, copy, old, root)

    def _links(self, item: Item, path: bytes) -> str:
        """A library that predates the plugin has not read them."""
        text: str = items.get(item, IMAGES)
        if text or items.has_read_file(item) or items.get(item, TAGS) or item.format != "MP3":
            return text
        with suppress(OSError):
            text = contents.read(tail.read(util.syspath(path)), self.plugin.options).text(IMAGES)
        return text

    def _deliver(self, item: Item, link: img.Link, image: str, old: str, new: str) -> str:
        """Make `link` lead to the picture in `image` for a track in `new`."""
        library = os.fsdecode(item.db.directory)
        found = links.find(link, new, [library])
        if found and _same(found, image):
            return found
        name = os.path.basename(image)
        target = os.path.join(new, name)
        if link.is_relative and not found:
            parallel = os.path.normpath(os.path.join(new, os.path.relpath(image, old)))
            folder = links.match_case(os.path.dirname(parallel)) or os.path.dirname(parallel)
            home = library if links.is_inside(os.path.join(new, ""), library) else new
            if links.is_inside(os.path.join(os.path.realpath(folder), ""), os.path.realpath(home)):
                target = os.path.join(folder, name)
        stem, extension = os.path.splitext(name)
        number = 0
        while (taken := links.match_case(target)) and not _same(taken, image):
            number += 1
            target = os.path.join(new, f"{stem}.{number}{extension}")
        target = taken or self._copy(image, target)
        found = links.find(link, new, [library])
        if not (found and _same(found, image)):
            text = items.get(item, IMAGES) or link.file
            items.supply(item, IMAGES, img.relink(text, link.file, _link_text(target, new)))
        return target

    def _copy(self, image: str, target: str) -> str:
        os.makedirs(os.path.dirname(target), exist_ok=True)
        with open(image, "rb") as source, open(target, "xb") as copy:
            try:
                shutil.copyfileobj(source, copy)
                copy.flush()
            except BaseException:
                with suppress(OSError):
                    copy.close()
                os.remove(target)
                raise
        self._copies.add(target)
        return target

    @contextmanager
    def moving_art(self, album: Album, item_dir: bytes | None) -> Iterator[None]:
        """Around beets' own move of the album's art, which may be a linked image too."""
        old = album.artpath or b""
        if self._copies:
            target = os.fsdecode(album.art_destination(old, item_dir))
            # Our copy is in the way, and beets would move the art to cover.1.jpg.
            if target in self._copies and target != os.fsdecode(old) and _same(target, old):
                os.remove(target)
        yield
        source, new = os.fsdecode(old), album.artpath
        if new and not os.path.lexists(source) and os.path.isdir(os.path.dirname(source)):
            # Tracks that stay behind may link to it. `tidy` finds out.
            if self._copies or any(items.get(item, IMAGES) for item in album.items()):
                with suppress(OSError):
                    self._copy(os.fsdecode(new), source)
                    library = os.fsdecode(album.db.directory)
                    left = _Leftover(album.db, os.fsdecode(new), _folder(old), library)
                    self._leftovers[source] = left

    def carry_again(self, item: Item) -> None:
        """After an import: fetchart replaces whatever has the name that it wants."""
        if source := getattr(item, _SOURCE, None):
            before = items.get(item, IMAGES)
            moved = not os.path.lexists(source)
            self.carry(item, source, item.path, moved=moved)
            if items.get(item, IMAGES) != before:
                item.store()

    def set_cover(self, album: Album, tracks: Sequence[Item]) -> None:
        """Give an album without art its linked cover."""
        if album.artpath and os.path.isfile(util.syspath(album.artpath)):
            return
        found = [
            (link, image)
            for item in tracks
            for link in links.parse(items.get(item, IMAGES))
            if (image := links.find(link, _folder(item.path), roots_of(item)))
        ]
        if not found:
            return
        cover = os.fsencode(max(found, key=lambda pair: _cover_rank(pair[0]))[1])
        target = album.art_destination(cover)
        album.artpath = None
        try:
            if not os.path.lexists(target):
                album.set_art(cover)
            else:
                album.artpath = target if _same(target, cover) else cover
                plugins.send("art_set", album=album)
        except util.FilesystemError as error:
            self.plugin.warn(cover, f"not set as album art: {cause(error)}")
        album.store()

    def link_to_art(self, item: Item) -> str:
        album = item.get_album()
        if not album or not album.artpath:
            return ""
        art, folder = os.fsdecode(album.artpath), _folder(item.path)
        with suppress(ValueError):  # On another drive.
            link = img.Link(_link_text(art, folder))
            if link.file.isprintable() and links.find(link, folder, roots_of(item)) == art:
                return link.file
        return ""

    def tidy(self) -> None:
        """Remove the originals that nothing needs any more."""
        leftovers, self._leftovers = self._leftovers, {}
        self._copies.clear()
        spare = {image: left for image, left in leftovers.items() if _same(image, left.copy)}
        if not spare:
            return
        lib = next(iter(spare.values())).lib
        wanted, linking = _wanted_by(lib, spare)
        nearby: dict[str, set[str]] = {}
        for image, left in spare.items():
            top = os.path.commonpath([os.path.dirname(image), left.folder])
            if links.fold(image) in wanted:
                continue
            if top not in nearby:
                nearby[top] = _wanted_near(top, linking)
            if links.fold(image) not in nearby[top]:
                with suppress(OSError):
                    os.remove(image)
                    for folder in (left.folder, os.path.dirname(image)):
                        util.prune_dirs(folder, left.root, config["clutter"].as_str_seq())


def _wanted_by(lib: Library, images: Collection[str]) -> tuple[set[str], set[str]]:
    """The paths that the library has as art or may link to, and the tracks that have links."""
    with lib.transaction() as tx:
        rows = tx.query("SELECT artpath FROM albums WHERE artpath IS NOT NULL")
    wanted = {links.fold(items.absolute(lib, row[0])) for row in rows}
    folded = {links.fold(image) for image in images}
    linking = set()
    for _, path, text in items.paths(lib):
        if text:
            linking.add(path)
            wanted |= _targets(text, path) & folded
    return wanted, linking


def _wanted_near(top: str, known: Collection[str]) -> set[str]:
    """The same for the other MP3s from which a relative link can reach `top`."""
    wanted: set[str] = set()
    for folder, folders, names in os.walk(top):
        if folder.count(os.sep) >= top.count(os.sep) + 2:
            folders.clear()
        for path in (os.path.join(folder, name) for name in names):
            if path.lower().endswith(".mp3") and path not in known and os.path.isfile(path):
                with suppress(UnreadableFileError):
                    wanted |= _targets(MediaFile(path).lyrics3_images or "", path)
    return wanted


def _targets(text: str, track: str) -> set[str]:
    folder = os.path.dirname(track)
    return {
        links.fold(path) for link in links.parse(text) for path in links.candidates(link, folder)
    }


def _cover_rank(link: img.Link) -> tuple[bool, ...]:
    back = _NOT_COVER.search(link.description or link.name)
    return tuple(bool(_COVER.search(text) and not back) for text in (link.description, link.name))


def _link_text(image: str, folder: str) -> str:
    return os.path.relpath(image, folder).replace(os.sep, "\\")


def _folder(path: bytes) -> str:
    return os.path.dirname(os.fsdecode(path))


def _same(one: str | bytes, other: str | bytes) -> bool:
    try:
        filecmp.clear_cache()
        return filecmp.cmp(os.fsdecode(one), os.fsdecode(other), shallow=False)
    except OSError:
        return False
