"""Remove the original of an image whose track has moved, once nothing else needs it.

Several tracks can link to one image, so a move only copies it. At the end of the command, the
original is removed unless an album has it as its art, a track in the library may link to it, or a
nearby MP3 outside the library may. Paths are compared after `files.fold`, so that a doubt about
letter case keeps the image.
"""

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
    """What is known about the original of an image that has been copied."""

    lib: Library
    #: The path of the copy.
    copy: str
    #: The folder that the track has left.
    folder: str
    #: The folder below which empty folders may be removed.
    root: str
    #: Whether this command has made the copy, which the original may therefore replace.
    is_new_copy: bool = False


class _LibraryNeeds(NamedTuple):
    """What the library says about which images are still needed."""

    #: The folded paths of all album art, and of the images in question that a track may link to.
    images: set[str]
    #: The paths of the tracks that have links, whose files therefore need not be read.
    linking_tracks: set[str]


def tidy(leftovers: Mapping[str, Leftover]) -> None:
    """Remove each original whose copy is complete, and that no album or track still needs.

    The keys of `leftovers` are the paths of the originals.
    """
    copied = {
        image: leftover
        for image, leftover in leftovers.items()
        if files.have_same_content(image, leftover.copy)
    }
    if not copied:
        return
    lib = next(iter(copied.values())).lib
    needs = _library_needs(lib, copied)
    linked_by_folder: dict[str, set[str]] = {}
    thinned_folders = set()
    for image, leftover in copied.items():
        shared_folder = os.path.commonpath([os.path.dirname(image), leftover.folder])
        if files.fold(image) in needs.images:
            continue
        if shared_folder not in linked_by_folder:
            linked_by_folder[shared_folder] = _linked_from(shared_folder, needs.linking_tracks)
        if files.fold(image) not in linked_by_folder[shared_folder]:
            _remove_original(image, leftover)
            thinned_folders.add((leftover.folder, leftover.root))
            thinned_folders.add((os.path.dirname(image), leftover.root))
    prune(thinned_folders)


def _remove_original(image: str, leftover: Leftover) -> None:
    """Remove the original of an image.

    If this command has made the copy, the original is moved over it. An OSError is ignored.
    """
    with suppress(OSError):
        if leftover.is_new_copy:
            files.finish_move(image, leftover.copy)
        else:
            files.remove(image)


def prune(folders: Collection[tuple[str, str]]) -> None:
    """Remove some folders and their parents, as long as they hold only beets' clutter.

    Each folder is paired with its root, below which the removal stops. An OSError is ignored. This
    lists each folder, so it is done once for all the files that have left.
    """
    for folder, root in sorted(folders):
        with suppress(OSError):
            util.prune_dirs(os.fsencode(folder), os.fsencode(root), config["clutter"].as_str_seq())


def is_wanted(lib: Library, image: str, *, without: Album) -> bool:
    """Tell whether an album or a track needs the image, apart from `without` and its tracks."""
    return files.fold(image) in _library_needs(lib, [image], without).images


def _library_needs(
    lib: Library, images: Collection[str], without: Album | None = None
) -> _LibraryNeeds:
    """Return the images that the library needs, and the paths of its tracks that have links.

    The needed images are all album art, and any of the given `images` that a track may link to. The
    album `without` and its tracks are ignored.
    """
    with lib.transaction() as tx:
        query = "SELECT artpath FROM albums WHERE artpath IS NOT NULL AND id IS NOT ?"
        rows = tx.query(query, [without.id if without else None])
    needed = {files.fold(items.absolute(lib, row[0])) for row in rows}

    in_question = {files.fold(image) for image in images}
    ignored_ids = set()
    if without:
        ignored_ids = {item.id for item in without.items()}
    linking_tracks = set()
    for item_id, track, links in items.paths(lib):
        if links and item_id not in ignored_ids:
            linking_tracks.add(track)
            needed |= _possible_targets(links, track) & in_question
    return _LibraryNeeds(needed, linking_tracks)


def _linked_from(folder: str, skipped_tracks: Collection[str], depth: int = 2) -> set[str]:
    """Read the MP3s in and below the folder, and return the folded paths that they may link to.

    The files in `skipped_tracks` are not read. The search goes `depth` folders down, which is two
    at first because a relative link reaches at most two folders up.
    """
    targets: set[str] = set()
    for name in files.names_in(folder):
        path = os.path.join(folder, name)
        if name.lower().endswith(".mp3") and path not in skipped_tracks and files.is_file(path):
            with suppress(UnreadableFileError):
                links = MediaFile(util.syspath(path)).lyrics3_images or ""
                targets |= _possible_targets(links, path)
        elif depth and files.is_folder(path) and not os.path.islink(util.syspath(path)):
            targets |= _linked_from(path, skipped_tracks, depth - 1)
    return targets


def _possible_targets(links: str, track: str) -> set[str]:
    """Return every folded path that the track's links may mean, whether or not it exists."""
    folder = os.path.dirname(track)
    targets = set()
    for link in image_links.parse(links):
        for path in image_links.candidates(link, folder):
            targets.add(files.fold(path))
    return targets
