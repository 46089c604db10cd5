"""Get and set an item's fields cheaply, and without side effects that beets would add."""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, cast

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


def library_of(item: Item) -> Library | None:
    """A deep copy of an item has none, not even None."""
    return vars(item).get("_db")


def is_stored(item: Item) -> bool:
    return bool(library_of(item) and get(item, "id"))


def get(item: Item, field: str) -> Any:
    """The item's own value. `item[field]` would ask its album too, and is ten times slower."""
    if field in SPARSE:
        return item._values_flex[field] or EMPTY.get(field, "")
    value = item._values_fixed[field]
    if value is None and field not in item._fields:  # Another plugin has added it.
        value = item._values_flex[field]
    return EMPTY.get(field) if value is None else value


def path_of(item: Item) -> str:
    return syspath(get(item, "path") or b"")


def values(item: Item) -> Values:
    return {field: get(item, field) for field in EMPTY}


def changes_as_written(item: Item, new: Mapping[str, Value]) -> dict[str, tuple[Value, Value]]:
    """Return what beets would write for each field now, and once the item has the `new` values.

    Those differ from the item's own values where a plugin such as `rewrite` computes the field.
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
    return {field: (get(item, field), value) for field, value in new.items()}


def dirty(item: Item) -> set[str]:
    """The fields that have been set since the item was loaded or stored."""
    return item._dirty


def tag_fields() -> Collection[str]:
    """The fields that beets writes to a file."""
    return Item._media_tag_fields


def unmapped_fields() -> set[str]:
    """Those of them that the tail has no place for."""
    return set(tag_fields()) - EMPTY.keys()


def as_held(field: str, value: object) -> Value:
    """A value from mediafile as the library would hold it."""
    held: Value = Item._type(field).normalize(value)
    return held


def inherited(item: Item) -> set[str]:
    """Our fields for which beets falls back on a value of the item's album."""
    album = item._cached_album
    return {field for field in OWN if album._values_flex[field]} if album else set()


def legacy_values(item: Item, fields: Iterable[str]) -> Values:
    """Those of `fields` that hold text which is not ASCII."""
    found = {}
    for field in fields:
        value = get(item, field)
        if value and not "".join(field_text.strings(value)).isascii():
            found[field] = value
    return found


def may_be_mp3(item: Item) -> bool:
    """Whether the item's file may be one that mediafile opens as an MP3."""
    return is_named_mp3(item) and not (get(item, "format") == "WAVE" and is_in_wav(path_of(item)))


def is_named_mp3(item: Item) -> bool:
    """`beet replace` changes the file and leaves the format as it was."""
    return get(item, "format") in ("MP3", "", None) or path_of(item).lower().endswith(".mp3")


def assign(item: Item, changes: Mapping[str, Value]) -> None:
    """Set values that come from the file, which is no reason to reset the mtime."""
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


def sparse(item: Item) -> Values:
    """Those of the `SPARSE` fields that the item has, even if they are empty."""
    return {field: item._values_flex[field] for field in SPARSE if field in item._values_flex}


def drop_empty(item: Item) -> None:
    """Keep our empty fields out of the database, unless the album's value would show through."""
    empty = {field for field in item._dirty.intersection(SPARSE) if not item._values_flex[field]}
    shadowing = inherited(item) if not empty.isdisjoint(OWN) else ()
    for field in empty:
        if field in shadowing:
            item._values_flex[field] = EMPTY[field]
        else:
            del item._values_flex[field]


def store_alone(item: Item, changes: Mapping[str, Value]) -> None:
    """Assign and store `changes` and nothing else. The caller may have edits that it will drop."""
    others, item._dirty = item._dirty - changes.keys(), set()
    try:
        assign(item, changes)
        item._dirty.update(changes)
        drop_empty(item)
        database.store_quietly(item, [field for field in changes if field in item._fields])
    finally:
        item._dirty = others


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


def album_art(item: Item) -> str | None:
    """The path of its album's art, without the cost of building the album."""
    if not (lib := library_of(item)):
        return None
    with lib.transaction() as tx:
        rows = tx.query("SELECT artpath FROM albums WHERE id = ?", [get(item, "album_id")])
    return next((absolute(lib, path) for (path,) in rows if path), None)


def at_paths(lib: Library, wanted: Iterable[str]) -> dict[str, Item]:
    """The items that the library has at these absolute paths."""
    spellings = {os.fsencode(plain_path(path)): path for path in wanted}
    inside = os.path.join(lib.directory, b"")
    for data, path in list(spellings.items()):
        if data.startswith(inside):
            spellings[data[len(inside) :].replace(os.fsencode(os.sep), b"/")] = path
        spellings[data.replace(os.fsencode(os.sep), b"/")] = path
    keys, found = list(spellings), dict[str, Item]()
    for start in range(0, len(keys), 500):
        some = keys[start : start + 500]
        with lib.transaction() as tx:
            query = f"SELECT id, path FROM items WHERE path IN ({','.join('?' * len(some))})"
            rows = tx.query(query, [memoryview(key) for key in some])
        found |= {spellings[path]: item for id, path in rows if (item := lib.get_item(id))}
    return found


def absolute(lib: Library, stored: bytes | str) -> str:
    """beets stores the paths inside its directory relative to it."""
    return os.path.normpath(os.path.join(os.fsdecode(lib.directory), os.fsdecode(stored)))
