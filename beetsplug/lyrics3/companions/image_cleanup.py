"""Remove the original of an image whose track has moved, once nothing else needs it."""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import NamedTuple

from beets import config, util
from beets.library import Album, Library
from mediafile import MediaFile, UnreadableFileError

from ..library import items
from . import files, image_links


class Leftover(NamedTuple):
    """The original of an image that has been copied."""

    lib: Library
    copy: str
    #: Where the track was, and the folder up to which empty ones may go.
    folder: str
    root: str
    #: Whether this command has made the copy, which the original may therefore replace.
    is_ours: bool = False


def tidy(leftovers: Mapping[str, Leftover]) -> None:
    """Remove each original whose copy is whole, and that no album or track still wants."""
    spare = {
        image: left
        for image, left in leftovers.items()
        if files.have_same_content(image, left.copy)
    }
    if not spare:
        return
    wanted, linking = _wanted_by(next(iter(spare.values())).lib, spare)
    nearby: dict[str, set[str]] = {}
    for image, left in spare.items():
        top = os.path.commonpath([os.path.dirname(image), left.folder])
        if files.fold(image) in wanted:
            continue
        if top not in nearby:
            nearby[top] = _wanted_near(top, linking)
        if files.fold(image) not in nearby[top]:
            with suppress(OSError):
                if left.is_ours:
                    files.finish_move(image, left.copy)
                else:
                    files.remove(image)
                prune(left.folder, left.root)
                prune(os.path.dirname(image), left.root)


def prune(folder: str, root: str) -> None:
    util.prune_dirs(os.fsencode(folder), os.fsencode(root), config["clutter"].as_str_seq())


def is_wanted(lib: Library, image: str, *, without: Album) -> bool:
    """Whether another album has the image as its art, or another track may link to it."""
    return files.fold(image) in _wanted_by(lib, [image], without)[0]


def _wanted_by(
    lib: Library, images: Collection[str], without: Album | None = None
) -> tuple[set[str], set[str]]:
    """The paths that the library has as art or may link to, and the tracks that have links."""
    with lib.transaction() as tx:
        query = "SELECT artpath FROM albums WHERE artpath IS NOT NULL AND id IS NOT ?"
        rows = tx.query(query, [without.id if without else None])
    wanted = {files.fold(items.absolute(lib, row[0])) for row in rows}
    folded = {files.fold(image) for image in images}
    ignored = {item.id for item in without.items()} if without else ()
    linking = set()
    for id, path, text in items.paths(lib):
        if text and id not in ignored:
            linking.add(path)
            wanted |= _targets(text, path) & folded
    return wanted, linking


def _wanted_near(folder: str, known: Collection[str], depth: int = 2) -> set[str]:
    """The same for the other MP3s from which a relative link can reach `folder`."""
    wanted: set[str] = set()
    for name in files.names_in(folder):
        path = os.path.join(folder, name)
        if name.lower().endswith(".mp3") and path not in known and files.is_file(path):
            with suppress(UnreadableFileError):
                wanted |= _targets(MediaFile(util.syspath(path)).lyrics3_images or "", path)
        elif depth and files.is_folder(path) and not os.path.islink(util.syspath(path)):
            wanted |= _wanted_near(path, known, depth - 1)
    return wanted


def _targets(text: str, track: str) -> set[str]:
    folder = os.path.dirname(track)
    return {
        files.fold(path)
        for link in image_links.parse(text)
        for path in image_links.candidates(link, folder)
    }
