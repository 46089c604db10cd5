"""The lyrics that a sidecar gives the library, and where an imported track has come from."""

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

#: Attributes of an item that is being imported: from which folder, and from which file.
_ROOT, _SOURCE = "_lyrics3_root", "_lyrics3_source"
_HAS_LEFT = "_lyrics3_has_left"


class Offer(NamedTuple):
    """The lyrics that a track has with its sidecar."""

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
        found, rivals = sidecars.read_with_rivals(path, session.options.encodings)
    except (OSError, Lyrics3Error) as error:
        session.warn(path, f"not read: {cause(error)}")
        return None
    if digest(found) == record.sidecar:
        return None
    better = sidecars.improved(lyrics, found)
    if better and "\ufffd" in better:
        session.warn(path, "has bytes that are not text in its encoding")
    if better and rivals:
        session.warn(
            path, f"its code page may be {' or '.join(rivals)}; it was read as {rivals[0]}"
        )
    return Offer(better, digest(found)) if better else None


def with_sidecar(
    session: Session, finder: sidecars.Finder, item: Item, delta: LibraryDelta
) -> LibraryDelta:
    """The `delta` with what the sidecar adds to the lyrics that the item has after it."""
    lyrics, record = delta.values.get("lyrics", items.get(item, "lyrics")), delta.record
    if not (offer := from_sidecar(session, finder, item, lyrics, record)):
        return delta
    supplied = {**record.supplied, "lyrics": digest(offer.lyrics)}
    record = record._replace(supplied=supplied, sidecar=offer.sidecar)
    return delta._replace(values=delta.values | {"lyrics": offer.lyrics}, record=record)


def note_import(item: Item, toppath: bytes) -> None:
    root = os.fsdecode(toppath)
    setattr(item, _ROOT, root if files.is_folder(root) else os.path.dirname(root))
    setattr(item, _SOURCE, item.path)


def imported_from(item: Item) -> bytes | None:
    return getattr(item, _SOURCE, None)


def origin_of(item: Item, source: bytes) -> bytes:
    """Where the companions are of a track that is leaving `source`.

    That is elsewhere if `convert` has put a temporary file in the place of an imported one.
    """
    is_first = not vars(item).get(_HAS_LEFT)
    vars(item)[_HAS_LEFT] = True
    return (imported_from(item) if is_first else None) or source


def roots_of(item: Item) -> list[str]:
    """The folders inside which the track's links are followed, beside its own."""
    lib = items.library_of(item)
    return [*filter(None, [os.fsdecode(lib.directory) if lib else "", getattr(item, _ROOT, "")])]
