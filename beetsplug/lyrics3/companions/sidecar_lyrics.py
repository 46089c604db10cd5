"""Give the library the lyrics of a track's sidecar."""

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
from . import sidecars


class Offer(NamedTuple):
    """The lyrics that a track would have with what its sidecar adds."""

    lyrics: str
    #: The digest of the sidecar's own lyrics.
    sidecar_digest: str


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
    record = delta.record._replace(supplied=supplied, sidecar=offer.sidecar_digest)
    return delta._replace(values=delta.values | {"lyrics": offer.lyrics}, record=record)
