"""Keep an album in one spelling when some of its tracks take a whole or mended name.

beets stores an album's name in each of its tracks and in the album's own row. A session notes the
names that tracks give up, and at its end `bring_along` lets the other tracks and the row follow.
"""

import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from beets import config
from beets.library import Album, Item, Library

from ..fields import Value, Values
from . import database, items, record_table

#: The fields that name an album.
NAMES = ("album", "albumartist")


@dataclass
class AlbumChanges:
    """What the tracks of one album have taken from their files."""

    #: The tracks that the command has dealt with.
    handled: set[int] = field(default_factory=set)
    #: For each field, the values that were given up, each with the one that took its place.
    changes: dict[str, list[tuple[Value, Value]]] = field(default_factory=dict)

    def add(self, item: Item, new: Mapping[str, Value], behind: Mapping[str, Value]) -> None:
        """Mark a track as handled, and note the old and new values of its album-level fields.

        `new` has the values that the item is about to take, so call this before it has them.
        `behind` is the record's `album_behind`: the values that the track gave up in an earlier
        session, and that the album's row still has.
        """
        self.handled.add(items.get(item, "id"))
        for name in {*new, *behind}.intersection(Album.item_keys):
            current = items.get(item, name)
            change = (behind.get(name, current), new.get(name, current))
            changes = self.changes.setdefault(name, [])
            if change not in changes:
                changes.append(change)

    def for_row(self, album: Album) -> Values:
        """Return, by field, the value that tracks have taken in place of the album row's value.

        A field is left out if no track has replaced the row's value, or if the tracks disagree
        about the replacement.
        """
        values = {}
        for name, changes in self.changes.items():
            replacements = [new for old, new in changes if old == album[name]]
            if len(replacements) == 1:
                values[name] = replacements[0]
        return values

    def tracks_behind(self, tracks: Sequence[Item]) -> Iterator[tuple[Item, list[str]]]:
        """Yield each track that is not `handled` and still has a name that others have given up.

        Each track comes with the fields, out of `NAMES`, in which it has such a name.
        """
        for track in tracks:
            fields = [name for name in NAMES if self._was_given_up(name, items.get(track, name))]
            if fields and items.get(track, "id") not in self.handled:
                yield track, fields

    def _was_given_up(self, name: str, value: Value) -> bool:
        return any(old == value for old, _ in self.changes.get(name, ()))


def bring_along(
    lib: Library,
    album_id: int,
    noted: AlbumChanges,
    read_unread: Callable[[Item, list[str]], object],
) -> None:
    """Let an album's other tracks and its row follow the changes `noted` for some of its tracks.

    `read_unread` makes a track take the given fields from its own file. The row stays as it is
    while a track in the library's directory has followed, but has not been handled by a command
    itself. That track's record keeps the row's old values in `album_behind`.
    """
    if not noted.changes:
        return
    album = lib.get_album(album_id)
    if not album:
        return

    tracks = list(album.items())
    behind_ids = set()
    for track in tracks:
        if record_table.load(track).album_behind:
            behind_ids.add(items.get(track, "id"))
    for track, fields in noted.tracks_behind(tracks):
        read_unread(track, fields)
        behind_ids.add(items.get(track, "id"))

    row_changes = _row_changes(album, tracks, noted)
    # Paths are made from the row. If it changed before every track has had its turn, the next edit
    # of one track would move that track alone to a new folder.
    awaited_ids = (behind_ids & _ids_in_directory(lib, tracks)) - noted.handled
    with lib.transaction():
        for track in tracks:
            album_behind = {}
            if items.get(track, "id") in awaited_ids:
                album_behind = {name: album[name] for name in row_changes}
            record = record_table.load(track)
            if record.album_behind != album_behind:
                record_table.save(track, record._replace(album_behind=album_behind))
        if row_changes and not awaited_ids:
            album.update(row_changes)
            database.store_quietly(album)


def _row_changes(album: Album, tracks: Sequence[Item], noted: AlbumChanges) -> Values:
    """Return the row's new values for the fields in which no track has the old value any more."""
    changes = {}
    for name, value in noted.for_row(album).items():
        if all(items.get(track, name) != album[name] for track in tracks):
            changes[name] = value
    return changes


def _ids_in_directory(lib: Library, tracks: Sequence[Item]) -> set[int]:
    """Return the ids of the tracks in the library's directory, which an edit may move."""
    prefix = os.path.join(lib.directory, b"")
    return {items.get(track, "id") for track in tracks if track.path.startswith(prefix)}


def import_adjustments(
    album: Album, values_by_id: Mapping[int, Values], changing_ids: Collection[int]
) -> dict[int, Values]:
    """Return, by track id, the values that an import would put in place of some of the new values.

    For example, an import gives all tracks one album artist. `values_by_id` has the new values of
    some of the album's tracks, and the other tracks count as they are. Nothing is changed.

    `changing_ids` are all tracks that the command was to change, including those that it skips.
    """
    from beets.importer import Action, ImportTask

    copies = {items.get(track, "id"): track for track in album.items()}
    if all(values.get("albumartist") == "" for values in values_by_id.values()):
        _clear_made_up_album_artists(copies, changing_ids)
    for item_id, values in values_by_id.items():
        copies[item_id].update(values)

    task = ImportTask(None, None, list(copies.values()))
    task.set_choice(Action.ASIS)
    task.align_album_level_fields()

    adjustments = {}
    for item_id, values in values_by_id.items():
        aligned = {name: items.get(copies[item_id], name) for name in values}
        adjustments[item_id] = {name: new for name, new in aligned.items() if new != values[name]}
    return adjustments


def _clear_made_up_album_artists(copies: Mapping[int, Item], changing_ids: Collection[int]) -> None:
    """Clear the album artist in the `copies` of an album's tracks whose files presumably had none.

    This is for an album in which some files are known to have had no album artist. The same is
    assumed of the other files that the command changes, and of tracks with the name that an import
    gives to compilations. Their album artists would otherwise outvote the artists.
    """
    various_artists = config["va_name"].as_str()
    for item_id, copy in copies.items():
        if item_id in changing_ids or copy.albumartist == various_artists:
            copy.albumartist = ""


def follow_tracks(album: Album) -> None:
    """Store in the album's row each album-level value on which all its tracks agree.

    The album must have at least one track.
    """
    first, *rest = album.items()
    agreed = {}
    for name in Album.item_keys:
        if all(track[name] == first[name] for track in rest):
            agreed[name] = first[name]
    album.update(agreed)
    album.store(inherit=False)


def drop_abandoned(album: Album, fields: set[str]) -> None:
    """Replace the album's values for `fields` where none of its tracks has that value any more.

    As in an import, the row gets the value of the first track, which is the one with the lowest id.
    The row is stored. Fields that an album does not have are ignored.
    """
    names = fields.intersection(Album.item_keys)
    if not names:
        return
    tracks = sorted(album.items(), key=lambda track: items.get(track, "id"))
    changes = {}
    for name in names:
        if all(items.get(track, name) != album[name] for track in tracks):
            changes[name] = items.get(tracks[0], name)
    if changes:
        album.update(changes)
        database.store_quietly(album)
