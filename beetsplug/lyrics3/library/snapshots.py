"""Take the snapshot of an item that a merge works on."""

import math
import os
from contextlib import suppress

from beets.library import Item

from ..fields import TAGS
from ..mapping import text
from ..mapping.decoded import DecodedTags
from ..mapping.state import ItemState
from . import edits, items


def of(item: Item, tags: DecodedTags) -> ItemState:
    """The item's side of a merge with its file, whose `tags` say how much of it matters."""
    record, values, dirty = tags.record, items.values(item), frozenset(items.dirty(item))
    known = {**edits.in_memory(item), **record.edits}
    others = {"albumartist": items.get(item, "albumartist")}
    if tags.raw.texts or record.text.encoding or tags.needs_guess:
        others |= items.legacy_values(item, items.unmapped_fields())
    if tags.offered:
        others |= {field: items.get(item, field) for field in (*tags.offered, "comp")}
    state = ItemState(
        values,
        known,
        tags=items.get(item, TAGS),
        others=others,
        dirty=dirty,
        typed=edits.typed_texts(item),
    )
    unexplained = [
        field
        for field, value in values.items()
        if field not in known
        and (field not in record.agreed or text.digest(value) != record.agreed[field].library)
    ]
    if not unexplained and all(others[field] for field in tags.extras):
        return state

    row = item
    if items.is_stored(item) and (record.agreed or "mtime" in dirty):
        row = item.db.get_item(items.get(item, "id")) or item
    # The item in hand may have been loaded before the library took a value through another copy.
    newer = {field: items.get(row, field) for field in unexplained if field not in dirty}
    return state._replace(
        values=values | newer,
        outdated={field: values[field] for field, new in newer.items() if new != values[field]},
        has_unwritten=not items.get(row, "mtime") and items.get(item, "format") == "MP3",
        was_reread=_was_reread(row, tags),
    )


def _was_reread(row: Item, tags: DecodedTags) -> bool:
    """Whether the row bears a mark that `beet update` leaves, and an edit does not.

    Without the plugin, `update` stores a length that counts the tail. And it reads only a file that
    is newer than the row's mtime, and leaves that as it is, where an edit resets it.
    """
    lengths = tags.raw.lengths
    if lengths and math.isclose(items.get(row, "length") or 0, lengths.with_tail):
        return True
    with suppress(OSError):
        mtime = items.get(row, "mtime")
        return bool(mtime and int(os.path.getmtime(items.path_of(row))) > mtime)
    return False
