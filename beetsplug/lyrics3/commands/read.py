"""`beet lyrics3 read`: backfill the library. No file is written or moved."""

from __future__ import annotations

from typing import TypeVar

from beets import ui
from beets.library import Album, Item

from .. import items
from ..fields import EMPTY, TAGS, Values
from ..mapping import precedence, text
from ..terminal import printable
from ..track import Track
from .run import Run, open_mp3, path_of

Model = TypeVar("Model", Item, Album)


def main(run: Run) -> None:
    albums: dict[int, list[items.Adoption]] = {}

    def read(item: Item) -> bool:
        track = open_mp3(path_of(item))[1]
        changes = items.unread(item, track)
        overruled = _overruled(item, track, changes) if run.flags.force else {}
        changes = items.with_albumartist(item, changes | overruled)
        if item.album_id and changes:
            albums.setdefault(item.album_id, []).append(items.adoption(item, changes))
        facts = items.facts(item, track)
        changes |= {TAGS: track.tags} if TAGS in facts else {}
        if changes:
            _show(run, item, changes)
            if not run.flags.pretend:
                items.store(item, changes | facts)
        return bool(changes)

    try:
        changed = run.change_each(run.tracks(run.args), read)
    finally:
        rows = _update_albums(run, albums)
    for album, changes in rows:
        _show(run, album, changes)
    run.report("Read", "Would read", len(changed), "The library has read everything.")


def _overruled(item: Item, track: Track, unread: Values) -> Values:
    """The tail's values where they differ from the library's by more than the format's limits."""
    found = track.reading.contents
    overruled = {}
    for field, value in found.values().items():
        current = unread.get(field, items.get(item, field))
        if field in found.raw and precedence.says(found, field, current, track.options):
            continue
        if not text.same(value, current[:1] if field == "genres" else current):
            overruled[field] = value
    return overruled


def _update_albums(run: Run, albums: dict[int, list[items.Adoption]]) -> list[tuple[Album, Values]]:
    """Returns each row as it was, with its changes."""
    rows = []
    for id, adoptions in albums.items():
        album = run.lib.get_album(id)
        if album and (changes := items.album_changes(album, adoptions)):
            rows.append((album.copy(), changes))
            if not run.flags.pretend:
                album.update(changes)
                album.store(inherit=False)
    return rows


def _show(run: Run, model: Model, changes: Values) -> None:
    run.flush()
    ui.show_model_changes(_for_display(model, changes), _for_display(model, {}), list(changes))


def _for_display(model: Model, changes: Values) -> Model:
    """beets' change display prints values as they are."""
    shown = model.copy()
    shown.update(changes)
    for field in (*EMPTY, "albumartist"):
        value = shown.get(field)
        if isinstance(value, str):
            shown[field] = printable(value, multiline=True)
        elif isinstance(value, list):
            shown[field] = [printable(one) for one in value]
    return shown
