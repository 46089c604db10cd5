"""Follow an IMG link to a file.

A link is untrusted text. It leads only to a real image that lies, after symlinks, in one of these
places:

- in the track's folder or below it,
- in or below one of the given *roots*, such as the library's folder,
- directly in one of the two folders above the track's.

A path outside these places is refused as text, before the file system is asked about it.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

import mediafile

from ..formats import img
from . import files, spellings
from .files import fold, is_inside

#: At most this many links of one track are followed.
MAX_LINKS = 100
#: A longer link is not followed.
_MAX_LENGTH = 1024
_BMP_HEADER_SIZES = (12, 40, 52, 56, 64, 108, 124)


def parse(text: str) -> list[img.Link]:
    """Return the links in an IMG field, up to the number that is followed."""
    return img.parse(text)[:MAX_LINKS]


def find(link: img.Link, folder: str, roots: Sequence[str]) -> str | None:
    """Return the path of the image that the link leads to from a track in `folder`, if any.

    `roots` are the further folders, such as the library's, inside which the image may lie.
    """
    for candidate in candidates(link, folder):
        if not _is_allowed(candidate, folder, roots, normalize=fold):
            continue
        path = match_case(candidate, folder)
        if not path:
            continue
        if _is_allowed(path, folder, roots, normalize=files.real) and _is_image(path):
            return path
    return None


def candidates(link: img.Link, folder: str) -> Iterator[str]:
    """Yield the paths that a link may mean: where it points, then its name in the track's `folder`.

    A network path gives only the second. A link that is too long or contains a NUL gives neither.
    """
    if len(link.file) > _MAX_LENGTH or "\0" in link.file:
        return
    if link.is_relative:
        yield os.path.normpath(os.path.join(folder, *link.steps))
    elif not link.is_network:
        path = link.file.replace("\\", os.sep)
        if os.path.isabs(path):
            yield os.path.normpath(path)
    if link.name.strip(".") and link.name != link.file:
        yield os.path.join(folder, link.name)


def match_case(path: str, known_folder: str) -> str | None:
    """Find the file or folder that has this path in any letter case, and return its real spelling.

    Return None if there is no such path. The part that the path shares with `known_folder` is taken
    to be spelled right. The rest is looked up in the folders' listings, since on Windows and macOS
    a path exists in every letter case.
    """
    unchecked_names: list[str] = []
    while not is_inside(os.path.join(known_folder, ""), path) and os.path.basename(path):
        path, name = os.path.split(path)
        unchecked_names.append(name)
    for name in reversed(unchecked_names):
        real_names = spellings.of(name, path)
        if not real_names:
            return None
        best_spelling = name if name in real_names else real_names[0]
        path = os.path.join(path, best_spelling)
    return path


def text_for(image: str, folder: str) -> str:
    """Return a relative link, with backslashes, from a track in `folder` to an image."""
    return os.path.relpath(image, folder).replace(os.sep, "\\")


def _is_allowed(
    path: str, folder: str, roots: Sequence[str], *, normalize: Callable[[str], str]
) -> bool:
    """Tell whether a link from a track in `folder` may lead to `path`.

    All paths are passed through `normalize` before they are compared.
    """
    path = normalize(path)
    trees = [normalize(tree) for tree in (folder, *roots)]
    parent = os.path.dirname(folder)
    grandparent = os.path.dirname(parent)
    if os.path.dirname(path) in (normalize(parent), normalize(grandparent)):
        return True
    return any(is_inside(path, tree) for tree in trees)


def _is_image(path: str) -> bool:
    """Tell whether the path is a regular file that starts like an image."""
    start = b""
    if files.is_file(path):
        with suppress(OSError):
            start = files.start_of(path, 512)
    if not start:
        return False
    mime_type = mediafile.image_mime_type(start)
    if mime_type == "image/bmp":
        # mediafile knows a BMP by two letters alone, so the size of its header is checked too.
        return int.from_bytes(start[14:18], "little") in _BMP_HEADER_SIZES
    return mime_type in ("image/jpeg", "image/png", "image/gif", "image/webp")
