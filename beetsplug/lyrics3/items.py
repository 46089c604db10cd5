"""The library's side: what an item has read, what the user changed, and what it must adopt.

An empty or cut library value can mean two things: the library never read the tail, or the user
wants it so. The first is assumed, since that loses nothing. An edit that could be mistaken for
it is noted in the item's `lyrics3_pending` field from when it is stored until it is written.
The same field notes, with a `+`, a value that the plugin supplied and the file does not have
yet, so that `beet update` does not take it away.
"""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

from beets.library import Album, Item, Library

from .fields import EMPTY, IMAGES, OWN, TAGS, Values
from .mapping import precedence
from .track import Track

PENDING = "lyrics3_pending"
#: The fields that an album shares with its tracks.
ALBUM_FIELDS = ("album", "albumartist", "genres", "year")
#: Attribute of an item: the values that it last exchanged with its file.
_EXCHANGED = "_lyrics3_exchanged"
_SPARSE = (*OWN, TAGS, PENDING)

#: Field to the value that an item had, and the one that it takes from its file.
Adoption = dict[str, tuple[Any, Any]]


def get(item: Item, field: str) -> Any:
    """The item's own value. `item[field]` would ask its album too, and is ten times slower."""
    if field in _SPARSE:
        return item._values_flex.get(field) or EMPTY.get(field, "")
    value = item._values_fixed.get(field)
    return item[field] if value is None else value


def values(item: Item) -> Values:
    return {field: get(item, field) for field in EMPTY}


def assign(item: Item, changes: Mapping[str, Any]) -> None:
    """Set values that the file already has, which is no reason to reset the mtime."""
    mtime = item.mtime
    for field, value in changes.items():
        if value or field not in _SPARSE:
            item[field] = value
        elif field in item._values_flex:
            del item[field]
    item.mtime = mtime


def store(item: Item, changes: Mapping[str, Any]) -> None:
    """Assign and store `changes` alone; the caller may have edits that it means to drop."""
    changes = {field: value for field, value in changes.items() if get(item, field) != value}
    if not changes:
        return
    was_dirty = set(item._dirty)
    assign(item, changes)
    if item._db and item.id and (stored := item._db.get_item(item.id)):
        assign(stored, changes)
        setattr(stored, _EXCHANGED, values(stored))
        stored.store()
        item._dirty &= was_dirty


def notes(item: Item) -> set[str]:
    return set(get(item, PENDING).split())


def supply(item: Item, field: str, value: str) -> None:
    item[field] = value
    item[PENDING] = " ".join(sorted(notes(item) | {f"+{field}"}))


def edited(item: Item) -> set[str]:
    return item._dirty.union(note.lstrip("+") for note in notes(item)).intersection(EMPTY)


def has_read_file(item: Item) -> bool:
    return hasattr(item, _EXCHANGED)


def mark_exchanged(item: Item, exchanged: Values) -> None:
    setattr(item, _EXCHANGED, exchanged)


def unread(item: Item, track: Track) -> Values:
    """What the library should take from the file before it can write to it safely."""
    skipped = edited(item)
    found = track.unread({f: value for f, value in values(item).items() if f not in skipped})
    return with_albumartist(item, found)


def facts(item: Item, track: Track) -> Values:
    """The read-only values that are out of date in the library."""
    found = {TAGS: track.tags} | ({"length": track.length} if track.length else {})
    return {field: value for field, value in found.items() if get(item, field) != value}


def adoption(item: Item, changes: Values) -> Adoption:
    return {field: (get(item, field), new) for field, new in changes.items()}


def with_albumartist(item: Item, changes: Values) -> Values:
    """An import as-is copies the artist to the album artist, cut or garbled as it is."""
    if changes.get("artist") and item.artist and item.albumartist == item.artist:
        return changes | {"albumartist": changes["artist"]}
    return changes


def before_read(item: Item) -> Values:
    """What `after_read` needs to know of an item that is about to be read again."""
    if not item._db:
        return {}
    fields = ("artist", "albumartist", "lyrics", IMAGES, PENDING)
    return {field: get(item, field) for field in fields}


def after_read(item: Item, track: Track | None, before: Values, had: Collection[str]) -> None:
    """`had` are the flexible fields that the item had before."""
    for field in (*OWN, TAGS):
        if not item._values_flex.get(field):
            del item._values_flex[field]
            if field not in had:
                item._dirty.discard(field)
    if track:
        mark_exchanged(item, track.reading.values)
    if not before:
        return
    supplied = {note[1:] for note in before[PENDING].split() if note.startswith("+")}
    kept = {field: before[field] for field in supplied if field == IMAGES or not item[field]}
    kept[PENDING] = " ".join(sorted(f"+{field}" for field in kept))
    artist = before["artist"]
    if track and artist and before["albumartist"] == artist and not item.albumartist:
        if track.unread({"artist": artist}):
            kept["albumartist"] = item.artist
    assign(item, kept)


def before_store(item: Item, fields: Collection[str] | None, ignored: Collection[str]) -> None:
    """Note the edits that look like unread values, and keep empty rows out."""
    if not item._dirty:
        return
    dirty = item._dirty.intersection(EMPTY)
    if fields is not None:
        dirty = {field for field in dirty if field in fields or field in OWN}
    dirty.difference_update(ignored)
    old = getattr(item, _EXCHANGED, None)
    if dirty and old is None and item._db and item.id and (stored := item._db.get_item(item.id)):
        old = values(stored)
    if dirty and old is not None:
        noted = {
            field
            for field in (dirty if get(item, TAGS) else dirty & {"lyrics", *OWN})
            if precedence.could_pass_for_unread(field, old[field], get(item, field))
            and (field in OWN or item.format == "MP3")
        }
        if noted:
            item[PENDING] = " ".join(sorted(notes(item) - {f"+{f}" for f in noted} | noted))
    for field in item._dirty.intersection(_SPARSE):
        if not item._values_flex.get(field):
            del item._values_flex[field]


def forget(item: Item) -> None:
    """Drop from an item in memory those of our fields that its file is the source of."""
    for field in (*OWN, TAGS):
        if f"+{field}" not in notes(item):
            del item._values_flex[field]


def album_changes(album: Album, adoptions: Iterable[Adoption]) -> Values:
    """What an album's row should take over from its tracks, where they agree."""
    offers: dict[str, list[Any]] = {}
    for adoption in adoptions:
        for field, (old, new) in adoption.items():
            if field in ALBUM_FIELDS and album[field] == old:
                offers.setdefault(field, []).append(new)
    return {field: new[0] for field, new in offers.items() if new.count(new[0]) == len(new)}


def paths(lib: Library) -> Iterator[tuple[int, str, str]]:
    """The id, path and image links of every item, without the cost of building items."""
    with lib.transaction() as tx:
        rows = tx.query(
            "SELECT items.id, path, value FROM items LEFT JOIN item_attributes "
            "ON entity_id = items.id AND key = ? WHERE path IS NOT NULL",
            [IMAGES],
        )
    for id, path, links in rows:
        yield id, absolute(lib, path), links or ""


def absolute(lib: Library, stored: bytes | str) -> str:
    """beets stores the paths inside its directory relative to it."""
    return os.path.normpath(os.path.join(os.fsdecode(lib.directory), os.fsdecode(stored)))
