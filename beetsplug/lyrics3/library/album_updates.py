"""Keep an album in one spelling when some of its tracks take a whole or mended name."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from beets.library import Album, Item, Library

from ..fields import Value, Values
from . import database, items, record_table

#: The fields that name an album.
NAMES = ("album", "albumartist")


@dataclass
class Noted:
    """What the tracks of one album have taken from their files."""

    #: The tracks that the command has dealt with.
    handled: set[int] = field(default_factory=set)
    #: For each field, the values that were given up, each with the one that took its place.
    changes: dict[str, list[tuple[Value, Value]]] = field(default_factory=dict)

    def add(self, item: Item, new: Mapping[str, Value], lags: Mapping[str, Value]) -> None:
        """Call before the item has the `new` values. `lags` are older changes of its record."""
        self.handled.add(items.get(item, "id"))
        for name in {*new, *lags}.intersection(Album.item_keys):
            now = items.get(item, name)
            change = lags.get(name, now), new.get(name, now)
            if change not in self.changes.setdefault(name, []):
                self.changes[name].append(change)

    def for_row(self, album: Album) -> Values:
        """What the album's own row should take over, where its tracks agree."""
        offers = {
            name: [new for old, new in changes if old == album[name]]
            for name, changes in self.changes.items()
        }
        return {name: new[0] for name, new in offers.items() if len(new) == 1}

    def tracks_behind(self, tracks: Sequence[Item]) -> Iterator[tuple[Item, list[str]]]:
        """The other tracks that still have a name which the handled ones have given up."""
        for track in tracks:
            old = [
                name
                for name in NAMES
                if any(was == items.get(track, name) for was, _ in self.changes.get(name, ()))
            ]
            if old and items.get(track, "id") not in self.handled:
                yield track, old


def bring_along(
    lib: Library, album_id: int, noted: Noted, read_unread: Callable[[Item, list[str]], object]
) -> None:
    """After a write or an update: let the album's other tracks and its row follow."""
    if not noted.changes or not (album := lib.get_album(album_id)):
        return
    tracks = list(album.items())
    behind = {items.get(track, "id") for track in tracks if record_table.load(track).album_behind}
    for track, names in noted.tracks_behind(tracks):
        read_unread(track, names)
        behind.add(items.get(track, "id"))
    changes = {
        name: value
        for name, value in noted.for_row(album).items()
        if all(items.get(track, name) != album[name] for track in tracks)
    }
    # Paths are made from the row. If it changed before every track has had its turn, the next edit
    # of one track would move that alone to a new folder.
    inside = os.path.join(lib.directory, b"")
    behind &= {items.get(t, "id") for t in tracks if t.path.startswith(inside)} - noted.handled
    with lib.transaction():
        for track in tracks:
            lags = {name: album[name] for name in changes if items.get(track, "id") in behind}
            if (record := record_table.load(track)).album_behind != lags:
                record_table.save(track, record._replace(album_behind=lags))
        if changes and not behind:
            album.update(changes)
            database.store_quietly(album)


def align(tracks: Sequence[Item], values: Sequence[Values]) -> None:
    """Add to the new `values` of an album's tracks what an import makes up, such as its artist."""
    if not tracks or not (album := tracks[0].get_album()):
        return
    from beets.importer import Action, ImportTask

    copies = {items.get(track, "id"): track for track in album.items()}
    for track, new in zip(tracks, values, strict=True):
        copies[items.get(track, "id")].update(new)
    task = ImportTask(None, None, list(copies.values()))
    task.set_choice(Action.ASIS)
    task.align_album_level_fields()
    for track, new in zip(tracks, values, strict=True):
        new.update({name: items.get(copies[items.get(track, "id")], name) for name in new})


def follow_tracks(album: Album) -> None:
    """Give the album's row the values on which all its tracks agree."""
    first, *rest = album.items()
    album.update({f: first[f] for f in Album.item_keys if all(t[f] == first[f] for t in rest)})
    album.store(inherit=False)
