"""Give the library the lyrics of a sidecar, and remember where an imported track has come from."""

import os
from typing import NamedTuple

from beets.library import Item

from ..errors import Lyrics3Error, cause
from ..formats import lrc
from ..library import items
from ..library.session import Session
from ..mapping.field_text import digest
from ..mapping.merge.item_state import LibraryDelta
from ..mapping.record import Record
from . import files, sidecars

# What a sidecar gives the library.


class Offer(NamedTuple):
    """The lyrics that a track would have with what its sidecar adds."""

    lyrics: str
    #: The digest of the sidecar's own lyrics.
    sidecar: str


def from_sidecar(
    session: Session, finder: sidecars.Finder, item: Item, lyrics: str, record: Record
) -> Offer | None:
    """Return the track's `lyrics` with what its sidecar adds, or None if it adds nothing.

    A sidecar is taken only once, until its lyrics change. It never replaces lyrics that are timed
    already, or an edit that has yet to be written.
    """
    if not session.options.sidecars or "lyrics" in record.edits or lrc.is_timed(lyrics):
        return None
    path = finder.find(os.fsdecode(items.get(item, "path")))
    if not path:
        return None
    try:
        reading = sidecars.read_with_rivals(path, session.options.encodings)
    except (OSError, Lyrics3Error) as error:
        session.warn(path, f"not read: {cause(error)}")
        return None
    sidecar_digest = digest(reading.lyrics)
    if sidecar_digest == record.sidecar:
        return None
    improved = sidecars.improved(lyrics, reading.lyrics)
    if not improved:
        return None

    if "\ufffd" in improved:
        session.warn(path, "has bytes that are not text in its encoding")
    if reading.rivals:
        choices = " or ".join(reading.rivals)
        session.warn(path, f"its code page may be {choices}; it was read as {reading.rivals[0]}")
    return Offer(improved, sidecar_digest)


def with_sidecar(
    session: Session, finder: sidecars.Finder, item: Item, delta: LibraryDelta
) -> LibraryDelta:
    """Extend `delta` with what the sidecar adds to the lyrics that `delta` leaves the item with."""
    lyrics = delta.values.get("lyrics", items.get(item, "lyrics"))
    offer = from_sidecar(session, finder, item, lyrics, delta.record)
    if not offer:
        return delta
    supplied = {**delta.record.supplied, "lyrics": digest(offer.lyrics)}
    record = delta.record._replace(supplied=supplied, sidecar=offer.sidecar)
    return delta._replace(values=delta.values | {"lyrics": offer.lyrics}, record=record)


# Where an imported track has come from. This is kept in attributes of the item, and never stored.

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
