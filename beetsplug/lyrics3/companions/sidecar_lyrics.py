"""Merge a track's sidecar with the library, and carry out the result on either side.

`mapping.merge.sidecar` has the rules. A sidecar is written only by `replace`, which is called only
when the user has asked for it.
"""

import os
from typing import NamedTuple

from beets.library import Item

from ..errors import LimitError, Lyrics3Error, cause
from ..library import items, record_table, vorbis_lyrics
from ..library.session import Session
from ..mapping import field_text
from ..mapping.merge.item_state import LibraryDelta
from ..mapping.merge.sidecar import SidecarMerge, Verdict
from ..mapping.record import Record
from . import files, sidecars
from .sidecar_names import Finder


class Comparison(NamedTuple):
    """A track's sidecar, and the result of its merge with the library."""

    path: str
    merge: SidecarMerge
    verdict: Verdict
    #: The lyrics that the library has after the next read.
    lyrics: str


def sidecar_of(session: Session, finder: Finder, track: str) -> str | None:
    """Return the path of the track's sidecar, or None if it has none or sidecars are turned off."""
    return finder.find(track) if session.options.sidecars else None


def compare(
    session: Session, finder: Finder, item: Item, delta: LibraryDelta, *, warns: bool = False
) -> Comparison | None:
    """Merge the sidecar with the lyrics that the item has once it has taken `delta` from its tags.

    The result is None if the track has no sidecar that can be read and has lyrics. With `warns`,
    the user is told of a sidecar that cannot be read, and of doubts about a text that is taken.
    """
    path = sidecar_of(session, finder, os.fsdecode(items.get(item, "path")))
    if not path:
        return None
    try:
        reading = sidecars.read_with_rivals(path, session.options.encodings)
    except (OSError, Lyrics3Error) as error:
        # A sidecar past the limit is a problem that `check` reports. Only an import mentions it.
        if warns and not (isinstance(error, LimitError) and items.is_stored(item)):
            session.warn(path, f"not read: {cause(error)}")
        return None
    if not reading.lyrics:
        return None

    in_library = delta.values.get("lyrics", items.get(item, "lyrics"))
    merge = SidecarMerge(in_library, reading.lyrics, delta.record)
    comparison = Comparison(path, merge, *merge.outcome())
    if warns and comparison.verdict is Verdict.TAKE:
        _warn_of_doubts(session, comparison, reading.rivals)
    return comparison


def _warn_of_doubts(session: Session, comparison: Comparison, rivals: tuple[str, ...]) -> None:
    """Warn if the lyrics that the library takes may not have been decoded correctly.

    `rivals` has the likeliest codecs if the code page is in doubt, with the one that was used
    first.
    """
    if "\ufffd" in comparison.lyrics:
        session.warn(comparison.path, "has bytes that are not text in its encoding")
    if rivals:
        choices = " or ".join(rivals)
        session.warn(comparison.path, f"its code page may be {choices}; it was read as {rivals[0]}")


def with_sidecar(session: Session, finder: Finder, item: Item, delta: LibraryDelta) -> LibraryDelta:
    """Return `delta`, which the item takes from its tags, plus what it takes from its sidecar.

    `delta` is returned unchanged if the track has no readable sidecar with lyrics, or if the
    verdict is `Verdict.DIFFERS`. The user is warned as `compare` describes.
    """
    comparison = compare(session, finder, item, delta, warns=True)
    if not comparison or comparison.verdict is Verdict.DIFFERS:
        return delta
    return in_sync(item, delta, comparison.merge, comparison.lyrics)


def in_sync(
    item: Item, delta: LibraryDelta, merge: SidecarMerge, lyrics: str, *, keeps_both: bool = False
) -> LibraryDelta:
    """Extend `delta` so that the item gets these `lyrics`, and is in sync with its sidecar.

    `keeps_both` records that the user has chosen to let the library and the sidecar differ.
    """
    record = merge.record_in_sync(lyrics, keeps_both=keeps_both)
    if not items.may_be_mp3(item):  # beets writes every field of such a file in any case.
        record = record._replace(out_of_date=merge.record.out_of_date)
    values = delta.values
    if lyrics != merge.in_library:
        values = values | {"lyrics": lyrics}
    return delta._replace(values=values, record=record)


def from_other_format(item: Item) -> LibraryDelta:
    """Return the lyrics that a track which is no MP3 has yet to take from its tags, as a delta."""
    return LibraryDelta(vorbis_lyrics.unread_if_readable(item), {}, record_table.load(item))


def replace(finder: Finder, path: str, lyrics: str, record: Record) -> Record:
    """Write `lyrics` to the sidecar at `path`, and return `record` with a note of that write.

    The file is replaced atomically. If the lyrics are empty, the sidecar is deleted, and the
    returned record says nothing of a sidecar.
    """
    if field_text.is_empty(lyrics):
        files.remove(path)
        finder.note(path, exists=False)
        return record._replace(sidecar="", sidecar_sync=None, own_sidecar="")
    files.write(path, f"{lyrics}\n".encode(errors="replace"))
    finder.note(path, exists=True)
    return record._replace(own_sidecar=sidecars.digest(path))
