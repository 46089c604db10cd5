"""Get and set an item's fields cheaply, and without side effects that beets would add."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, cast

from beets.dbcore.query import InQuery
from beets.library import Item, Library
from beets.util import syspath

from ..errors import plain_path
from ..fields import EMPTY, FILE_INFO, IMAGES, OWN, PENDING, Value, Values
from ..mapping import field_text
from ..mapping.merge.tally import Gains
from ..tail import is_in_wav
from . import database

#: The flexible fields that have no row in the database while they are empty.
SPARSE = (*OWN, *FILE_INFO, PENDING)
#: How many paths or ids one query asks for, since SQLite limits the number of parameters.
_VALUES_PER_QUERY = 500


def library_of(item: Item) -> Library | None:
    """Return the item's library, if any. A deep copy of an item lacks even the attribute."""
    return vars(item).get("_db")


def is_stored(item: Item) -> bool:
    """Tell whether the item has a row in a library."""
    return bool(library_of(item) and get(item, "id"))


def get(item: Item, field: str) -> Any:
    """Return the item's own value for a field, without falling back on its album's.

    A mapped or `SPARSE` field that is not set gives its empty value. `item[field]` would ask the
    album, and is ten times slower.
    """
    if field in SPARSE:
        return item._values_flex[field] or EMPTY.get(field, "")
    value = item._values_fixed[field]
    if value is None and field not in item._fields:  # Another plugin has added it.
        value = item._values_flex[field]
    return EMPTY.get(field) if value is None else value


def path_of(item: Item) -> str:
    """Return the item's path in the form that the operating system takes."""
    return syspath(get(item, "path") or b"")


def values(item: Item) -> Values:
    """Return the item's value for each mapped field."""
    return {field: get(item, field) for field in EMPTY}


def changes_as_written(item: Item, new: Mapping[str, Value]) -> dict[str, tuple[Value, Value]]:
    """Map each field in `new` to what beets would write before and after the item takes `new`.

    These are usually the item's current value and the `new` value. For a field that a plugin such
    as `rewrite` computes, they are the computed values. The item itself is not changed.
    """
    if not new:
        return {}
    changed_item = item.copy()
    assign(changed_item, new)
    getters = item._getters()
    changes = {}
    for field, value in new.items():
        if field in getters:
            changes[field] = (
                cast(Value, getters[field](item)),
                cast(Value, getters[field](changed_item)),
            )
        else:
            changes[field] = get(item, field), value
    return changes


def gains(item: Item, new: Mapping[str, Value]) -> Gains:
    """Map each field in `new` to the item's current value and the new value, for `tally.count`."""
    return {field: (get(item, field), value) for field, value in new.items()}


def dirty(item: Item) -> set[str]:
    """Return beets' own set of the fields that were set since the item was loaded or stored."""
    return item._dirty


def tag_fields() -> Collection[str]:
    """Return the fields that beets writes to a file."""
    return Item._media_tag_fields


def unmapped_fields() -> set[str]:
    """Return the fields that beets writes to a file, and that the tail has no place for."""
    return set(tag_fields()) - EMPTY.keys()


def as_held(field: str, value: object) -> Value:
    """Convert a value from mediafile to the form in which the library would hold it."""
    held: Value = Item._type(field).normalize(value)
    return held


def inherited(item: Item) -> set[str]:
    """Return the plugin's fields for which beets falls back on a value of the item's album."""
    album = item._cached_album
    if not album:
        return set()
    return {field for field in OWN if album._values_flex[field]}


def non_ascii_values(item: Item, fields: Iterable[str]) -> Values:
    """Return the item's values for `fields` that have text beyond ASCII, and so may be garbled."""
    non_ascii = {}
    for field in fields:
        value = get(item, field)
        if value and not "".join(field_text.strings(value)).isascii():
            non_ascii[field] = value
    return non_ascii


def may_be_mp3(item: Item) -> bool:
    """Tell whether mediafile may open the item's file as an MP3.

    That is not so for an MP3 in a WAV header, which mediafile opens as a WAV file.
    """
    return is_named_mp3(item) and not is_mp3_in_wav(item)


def is_mp3_in_wav(item: Item) -> bool:
    """Tell whether the item's file is named as an MP3, but has a WAV header."""
    return get(item, "format") == "WAVE" and is_named_mp3(item) and is_in_wav(path_of(item))


def is_named_mp3(item: Item) -> bool:
    """Tell whether the item's format or file name says that it is an MP3, or it has no format.

    The name counts too, because `beet replace` changes the file and leaves the format as it was.
    """
    return get(item, "format") in ("MP3", "", None) or path_of(item).lower().endswith(".mp3")


def assign(item: Item, changes: Mapping[str, Value]) -> None:
    """Set fields of the item in memory, without resetting its mtime as an edit would.

    An empty value for one of the `SPARSE` fields deletes that field.
    """
    for field, value in changes.items():
        if value or field not in SPARSE:
            item._setitem(field, value)
        elif field in item._values_flex:
            del item[field]


def withdraw(item: Item, fields: Iterable[str]) -> None:
    """Drop flexible fields from the item in memory, and leave them as they are in the database."""
    for field in fields:
        del item._values_flex[field]
        item._dirty.discard(field)


def sparse_values(item: Item) -> Values:
    """Return the `SPARSE` fields that the item has, even if they are empty."""
    return {field: item._values_flex[field] for field in SPARSE if field in item._values_flex}


def drop_empty(item: Item) -> None:
    """Delete the `SPARSE` fields that are dirty and empty, so that they get no row when stored.

    A field for which the album has a value is kept as empty, or beets would show the album's value.
    """
    empty = {field for field in item._dirty.intersection(SPARSE) if not item._values_flex[field]}
    set_in_album = set()
    if not empty.isdisjoint(OWN):
        set_in_album = inherited(item)
    for field in empty:
        if field in set_in_album:
            item._values_flex[field] = EMPTY[field]
        else:
            del item._values_flex[field]


def store_alone(item: Item, changes: Mapping[str, Value]) -> None:
    """Assign and store `changes`, and leave any other changed fields of the item unstored.

    The caller may have made edits that it is going to drop.
    """
    still_dirty = item._dirty - changes.keys()
    item._dirty = set()
    try:
        assign(item, changes)
        item._dirty.update(changes)
        drop_empty(item)
        database.store_quietly(item, [field for field in changes if field in item._fields])
    finally:
        item._dirty = still_dirty


def paths(lib: Library) -> Iterator[tuple[int, str, str]]:
    """Yield the id, path and image links of every item, without the cost of building items."""
    with lib.transaction() as transaction:
        rows = transaction.query(
            "SELECT items.id, path, value FROM items LEFT JOIN item_attributes "
            "ON entity_id = items.id AND key = ? WHERE path IS NOT NULL",
            [IMAGES],
        )
    for item_id, path, links in rows:
        yield item_id, absolute(lib, path), links or ""


def ids(lib: Library) -> list[int]:
    """Return the id of every item, without the cost of building items."""
    with lib.transaction() as transaction:
        return [item_id for (item_id,) in transaction.query("SELECT id FROM items")]


def with_ids(lib: Library, wanted: Collection[int]) -> list[Item]:
    """Return the items with the `wanted` ids, sorted by their album's id and then their own."""
    sorted_ids = sorted(wanted)
    tracks: list[Item] = []
    for start in range(0, len(sorted_ids), _VALUES_PER_QUERY):
        tracks += lib.items(InQuery("id", sorted_ids[start : start + _VALUES_PER_QUERY]))
    return sorted(tracks, key=lambda item: (get(item, "album_id") or 0, get(item, "id")))


def has_other_formats(lib: Library) -> bool:
    """Tell whether the library has any track that is not an MP3."""
    with lib.transaction() as transaction:
        return bool(
            transaction.query("SELECT 1 FROM items WHERE format NOT IN ('MP3', '') LIMIT 1")
        )


def album_art(item: Item) -> str | None:
    """Return the path of the art of the item's album, or None, without building the album."""
    lib = library_of(item)
    if not lib:
        return None
    with lib.transaction() as transaction:
        rows = transaction.query("SELECT artpath FROM albums WHERE id = ?", [get(item, "album_id")])
    for (path,) in rows:
        if path:
            return absolute(lib, path)
    return None


def at_paths(lib: Library, wanted: Iterable[str]) -> dict[str, Item]:
    """Return the items that the library has at these absolute paths, by path."""
    spellings = _stored_spellings(lib, wanted)
    stored_paths = list(spellings)
    items_by_path = {}
    for start in range(0, len(stored_paths), _VALUES_PER_QUERY):
        batch = stored_paths[start : start + _VALUES_PER_QUERY]
        placeholders = ",".join("?" * len(batch))
        query = f"SELECT id, path FROM items WHERE path IN ({placeholders})"
        with lib.transaction() as transaction:
            rows = transaction.query(query, [memoryview(stored_path) for stored_path in batch])
        for item_id, stored_path in rows:
            if item := lib.get_item(item_id):
                items_by_path[spellings[stored_path]] = item
    return items_by_path


def _stored_spellings(lib: Library, wanted: Iterable[str]) -> dict[bytes, str]:
    """Map each form in which beets may have stored one of the `wanted` paths to that path.

    A stored path may be absolute or relative to the library's directory, and may have forward
    slashes on any platform.
    """
    spellings = {os.fsencode(plain_path(path)): path for path in wanted}
    directory = os.path.join(lib.directory, b"")
    separator = os.fsencode(os.sep)
    for encoded, path in list(spellings.items()):
        if encoded.startswith(directory):
            relative = encoded.removeprefix(directory)
            spellings[relative.replace(separator, b"/")] = path
        spellings[encoded.replace(separator, b"/")] = path
    return spellings


def absolute(lib: Library, stored: bytes | str) -> str:
    """Return a path from the database as an absolute path.

    beets may store a path inside the library's directory as relative to that directory.
    """
    return os.path.normpath(os.path.join(os.fsdecode(lib.directory), os.fsdecode(stored)))
