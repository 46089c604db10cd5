"""Carry out the user's choice between a track's sidecar and the library's lyrics."""

import os

from beets.library import Item

from ...companions import sidecar_lyrics, sidecars
from ...companions.sidecar_lyrics import Comparison
from ...errors import UnsafeError
from ...library import items, record_table, sync
from ...mapping import field_text
from ...mapping.merge.item_state import LibraryDelta
from ...mapping.merge.sidecar import with_timing_of
from ...terminal import printable
from ..problems.catalogue import Audit
from ..run import Run, name_of

# The values of `--keep`.
LIBRARY, SIDECAR, BOTH = SIDES = ("library", "sidecar", "both")


def labels(comparison: Comparison) -> dict[str, str]:
    """Map each of the `SIDES` to the text that describes that choice to the user."""
    name = printable(os.path.basename(comparison.path))
    verb = "delete" if field_text.is_empty(comparison.merge.in_library) else "overwrite"
    return {
        LIBRARY: f"keep those of the library (-), and {verb} {name}",
        SIDECAR: f"take those of {name} (+)",
        BOTH: "keep both as they are",
    }


def keep(run: Run, item: Item, asked: Comparison, side: str) -> None:
    """Settle a difference between the library and a sidecar in favour of `side`, one of `SIDES`.

    LIBRARY overwrites or deletes the sidecar, SIDECAR copies its lyrics into the library, and BOTH
    records that the two may differ. `asked` is the comparison that the user was shown. Raise
    UnsafeError if either text, or the sidecar's path, has changed since then.
    """
    item.load()
    audit = Audit(run.session, item)
    current = audit.sidecar
    if not current or _texts(current) != _texts(asked):
        raise UnsafeError("its lyrics have changed since the question was asked; nothing was done")

    merge = current.merge
    delta = audit.lyrics_to_read
    if side == LIBRARY:
        delta = _replace_sidecar(run, item, current, delta)
    elif side == SIDECAR:
        lyrics = with_timing_of(merge.in_sidecar, merge.in_library)
        delta = sidecar_lyrics.in_sync(item, delta, merge, lyrics)
        run.say(f"The library has the sidecar's lyrics for {name_of(item)}")
    else:
        delta = sidecar_lyrics.in_sync(item, delta, merge, merge.in_library, keeps_both=True)
    sync.store_delta(item, delta, record_table.load(item))
    run.session.waiting.pop(items.get(item, "id"), None)


def _texts(comparison: Comparison) -> tuple[str, str, str]:
    return comparison.path, comparison.merge.in_library, comparison.merge.in_sidecar


def _replace_sidecar(
    run: Run, item: Item, comparison: Comparison, delta: LibraryDelta
) -> LibraryDelta:
    """Write the library's lyrics to the sidecar, or delete the sidecar if they are empty.

    Lyrics without stamps take the sidecar's timing where it fits. `delta` has what the item takes
    from its own tags. Return it with a record of the new state of the sidecar, and with the lyrics
    that were written if they are new to the item.
    """
    path, merge = comparison.path, comparison.merge
    lyrics = with_timing_of(merge.in_library, merge.in_sidecar)
    finder = run.session.mover.finder
    record = sidecar_lyrics.replace(finder, path, field_text.clean(lyrics), merge.record)
    if field_text.is_empty(lyrics):
        run.say(f"Deleted {printable(path)}")
        return delta._replace(record=record)
    run.say(f"Wrote {printable(path)}")
    written = merge._replace(in_sidecar=sidecars.read(path, run.options.encodings), record=record)
    return sidecar_lyrics.in_sync(item, delta, written, lyrics)
