"""Remember which folder and which file an imported track has come from."""

import os

from beets.library import Item

from ..library import items
from . import files

#: The folder that is being imported.
_ROOT = "_lyrics3_root"
#: The path that the track had when the import found it.
_SOURCE = "_lyrics3_source"
#: Whether the track has been copied or moved before.
_HAS_LEFT = "_lyrics3_has_left"


def note_import(item: Item, toppath: bytes) -> None:
    """Remember the item's path, and the folder of `toppath`, which the user asked to import."""
    root = os.fsdecode(toppath)
    if not files.is_folder(root):
        root = os.path.dirname(root)
    setattr(item, _ROOT, root)
    setattr(item, _SOURCE, item.path)


def imported_from(item: Item) -> bytes | None:
    """Return the path at which the import found the track, or None if it is not being imported."""
    return getattr(item, _SOURCE, None)


def origin_of(item: Item, source: bytes) -> bytes:
    """Note that a track is leaving `source`, and return the path that its companions lie beside.

    That is `source`, except the first time that an imported track leaves: `convert` may have put a
    temporary file in its place, while the companions are still where the import found the track.
    """
    has_left_before = vars(item).get(_HAS_LEFT)
    vars(item)[_HAS_LEFT] = True
    if has_left_before:
        return source
    return imported_from(item) or source


def roots_of(item: Item) -> list[str]:
    """Return the folders, besides its own, inside which the track's links are followed.

    They are the library's folder and then the folder that is being imported, as far as they apply.
    """
    roots = []
    if lib := items.library_of(item):
        roots.append(os.fsdecode(lib.directory))
    roots.append(getattr(item, _ROOT, ""))
    return [root for root in roots if root]
