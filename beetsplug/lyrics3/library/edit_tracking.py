"""Record who changed a value, at the moment that the item is stored."""

from collections.abc import Callable, Collection

from beets.library import Item

from ..fields import EMPTY, FILE_INFO, OWN, PENDING, TAGS, Values
from ..mapping import field_text
from ..mapping.record import Record
from . import database, items, record_table
from .record_table import Unstored

#: In other formats only these can be confused with values that the library has not read.
_IN_ANY_FORMAT = ("lyrics", *OWN)


def in_memory(item: Item) -> Values:
    """The mapped fields that have been edited and not stored, with their earlier values."""
    waiting = record_table.unstored(item)
    before = dict(waiting.values) if waiting else {}
    dirty = items.dirty(item).intersection(EMPTY)
    if dirty - before.keys() and items.is_stored(item):
        stored = database.library_of(item).get_item(items.get(item, "id"))
        # A row that is only just being added has no path yet.
        before = (items.values(stored) if stored and items.path_of(stored) else {}) | before
    if waiting and waiting.record.supplied:
        supplied = waiting.record.supplied
        dirty = {f for f in dirty if supplied.get(f) != field_text.digest(items.get(item, f))}
    return {f: before[f] for f in dirty & before.keys() if before[f] != items.get(item, f)}


def typed_texts(item: Item) -> list[str]:
    """The texts that have been put into the item since it was loaded or read."""
    waiting = record_table.unstored(item)
    dirty = items.legacy_values(item, items.dirty(item).intersection(items.tag_fields()))
    return [one for one in field_text.texts(dirty) if not (waiting and one in waiting.texts)]


def supply(item: Item, field: str, value: str, *, sidecar: str = "") -> None:
    """Give the item a value that its file does not have, and that `beet update` must not drop."""
    waiting = record_table.unstored(item) or Unstored(record_table.load(item), {})
    record = waiting.record
    # Somebody's own edit stays theirs.
    if field not in record.edits and field not in in_memory(item):
        record = record._replace(supplied={**record.supplied, field: field_text.digest(value)})
    as_read = {name: old for name, old in waiting.values.items() if name != field}
    record = record._replace(sidecar=sidecar or record.sidecar)
    waiting = waiting._replace(record=record, values=as_read, texts={*waiting.texts, value})
    if sidecar:
        waiting = waiting._replace(gains={**waiting.gains, field: ("", value)})
    record_table.hold(item, waiting)
    items.assign(item, {field: value})


def amend(item: Item, **changes: str) -> None:
    """Change these parts of the item's record, which is stored when the item next is."""
    waiting = record_table.unstored(item) or Unstored(record_table.load(item), {})
    record_table.hold(item, waiting._replace(record=waiting.record._replace(**changes)))  # type: ignore[arg-type]


def store(item: Item, fields: Collection[str] | None, store_row: Callable[[], object]) -> None:
    """Store the item's record along with its row, which gets `fields` and every flexible one."""
    waiting = record_table.unstored(item)
    # These describe one file. `beet duplicates --merge` copies them from another track's.
    has_own_facts = waiting or "id" in items.dirty(item)  # It was just read, or is being added.
    copied = items.dirty(item).intersection([PENDING] if has_own_facts else [PENDING, *FILE_INFO])
    items.withdraw(item, [field for field in copied if items.get(item, field)])
    is_edited = not items.dirty(item).isdisjoint(items.tag_fields())
    edits = in_memory(item) if is_edited else {}
    typed = typed_texts(item) if is_edited and items.may_be_mp3(item) else []
    emptied = _emptied_fields(item) if is_edited else set()
    albumartist = _chosen_albumartist(item)
    if not (waiting or edits or typed or emptied or albumartist):
        items.drop_empty(item)
        store_row()
        return
    if waiting and fields is not None:
        # `beet update -F` has read everything, and must store only what it was asked for.
        unasked = {*OWN, *FILE_INFO}.difference(fields, edits, waiting.record.supplied)
        items.dirty(item).difference_update(unasked)
    stored = [f for f in EMPTY if fields is None or f in fields or f in items.dirty(item) & {*OWN}]

    with database.all_or_nothing(item):
        was = record_table.load(item)
        record = _with_edits(item, _exchanged(item, was, waiting, stored), edits, stored)
        record = record._replace(
            text=record.text.with_typed(typed),
            cleared=record.cleared | emptied.intersection(record.hidden_fields),
            albumartist=field_text.digest(albumartist) or record.albumartist,
        )
        if record != was or items.get(item, PENDING):
            record_table.save(item, record)
            items.assign(item, {PENDING: ""})
        items.drop_empty(item)
        # beets sends `database_change` with the row, and a listener may write the item at once.
        record_table.hold(item, None)
        try:
            store_row()
        except BaseException:
            record_table.hold(item, waiting)
            raise


def _emptied_fields(item: Item) -> set[str]:
    """Return the unmapped fields that have been cleared and not stored."""
    if not items.get(item, TAGS):
        return set()
    changed = items.dirty(item).intersection(items.unmapped_fields())
    return {field for field in changed if items.get(item, field) in (None, "", [], 0)}


def _chosen_albumartist(item: Item) -> str:
    """Return the album artist if somebody has set it, and a cut artist could be mistaken for it."""
    if "albumartist" not in items.dirty(item) or not items.may_be_mp3(item):
        return ""
    name: str = items.get(item, "albumartist")
    waiting = record_table.unstored(item)
    if waiting and waiting.texts:  # The item has just been read, so its tail is known.
        if name in waiting.texts or not items.get(item, TAGS):
            return ""
    return name


def _exchanged(item: Item, was: Record, waiting: Unstored | None, stored: list[str]) -> Record:
    if not waiting:
        return was
    # `Item.load` takes the values back to the database's, and leaves the exchange waiting.
    undone = {f for f, value in waiting.values.items() if value != items.get(item, f)}
    return was.taking(waiting.record, set(stored) - (undone - items.dirty(item)))


def _with_edits(item: Item, record: Record, edits: Values, stored: list[str]) -> Record:
    tracked = EMPTY if items.may_be_mp3(item) else _IN_ANY_FORMAT
    new = {field: old for field, old in edits.items() if field in stored and field in tracked}
    return record._replace(
        edits={**new, **record.edits},
        supplied={field: name for field, name in record.supplied.items() if field not in new},
    )
