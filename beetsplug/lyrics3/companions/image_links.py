"""Follow an IMG link to a file. A link is untrusted text.

It leads only to a real image that lies, after symlinks, in the track's folder or below it, in
one of the given roots, or directly in one of the two folders above the track's. A path outside
these is refused as text, before the file system is asked about it.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import mediafile

from ..formats import img
from . import files
from .files import fold, is_inside

#: Links of one track that are followed.
MAX_LINKS = 100
_MAX_LENGTH = 1024
_BMP_HEADER_SIZES = (12, 40, 52, 56, 64, 108, 124)


def parse(text: str) -> list[img.Link]:
    return img.parse(text)[:MAX_LINKS]


def find(link: img.Link, folder: str, roots: Sequence[str]) -> str | None:
    """The image that a track in `folder` means."""
    for candidate in candidates(link, folder):
        if not _is_allowed(fold(candidate), *_zone(folder, roots, fold)):
            continue
        path = match_case(candidate, folder)
        if path and _is_allowed(files.real(path), *_zone(folder, roots, files.real)):
            if _is_image(path):
                return path
    return None


def candidates(link: img.Link, folder: str) -> Iterator[str]:
    """Where the link says, then the same name beside the track."""
    if len(link.file) > _MAX_LENGTH or "\0" in link.file:
        return
    if link.is_relative:
        yield os.path.normpath(os.path.join(folder, *link.steps))
    elif not link.is_network and os.path.isabs(path := link.file.replace("\\", os.sep)):
        yield os.path.normpath(path)
    if link.name.strip(".") and link.name != link.file:
        yield os.path.join(folder, link.name)


def match_case(path: str, known: str) -> str | None:
    """The existing file or folder with this path in any letter case, as it is really spelled.

    The part that it shares with the folder `known` is spelled right. The rest is looked up in the
    listings, since on Windows and macOS a path exists in every letter case.
    """
    missing: list[str] = []
    while not is_inside(os.path.join(known, ""), path) and os.path.basename(path):
        path, name = os.path.split(path)
        missing.append(name)
    for name in reversed(missing):
        found = [entry for entry in files.names_in(path) if fold(entry) == fold(name)]
        if not found:
            return None
        path = os.path.join(path, name if name in found else found[0])
    return path


def text_for(image: str, folder: str) -> str:
    """A link from a track in `folder` to an image."""
    return os.path.relpath(image, folder).replace(os.sep, "\\")


def _zone(
    folder: str, roots: Sequence[str], form: Callable[[str], str]
) -> tuple[list[str], list[str]]:
    parent = os.path.dirname(folder)
    return [form(root) for root in (folder, *roots)], [form(parent), form(os.path.dirname(parent))]


def _is_allowed(path: str, trees: Sequence[str], folders: Sequence[str]) -> bool:
    return os.path.dirname(path) in folders or any(is_inside(path, tree) for tree in trees)


def _is_image(path: str) -> bool:
    head = b""
    if files.is_file(path):
        with suppress(OSError):
            head = files.start_of(path, 512)
    kind = mediafile.image_mime_type(head) if head else None
    if kind == "image/bmp":  # Known by two letters alone.
        return int.from_bytes(head[14:18], "little") in _BMP_HEADER_SIZES
    return kind in ("image/jpeg", "image/png", "image/gif", "image/webp")
