"""Work out what the library takes when `undo` gives a file its earlier tags.

The library changes only the fields that read differently in the restored file. Every other field
keeps its value and its place in the record, so an unwritten edit is still an edit afterwards, and
an unread value is still unread. In this module, `before` and `after` are the file's tags on either
side of the undo.
"""

from collections.abc import Mapping

from ...fields import EMPTY, Value, Values
from ..read.decoded_tags import DecodedTags
from ..read.tail_fields import families
from ..record import Record
from . import replay_gain, unmapped_fields
from .item_state import LibraryDelta
from .whole_item import Merge, file_info, record_in_sync, record_to_store, waiting_mends


def values_of(tags: DecodedTags, as_read: Mapping[str, Value]) -> Values:
    """Return the mapped and unmapped values that the plugin reads from a file with these `tags`.

    `as_read` has the unmapped fields of interest, as mediafile reads them from ID3v2. The result
    adds the hidden values to them, and has garbled text mended.
    """
    unmapped = {**as_read, **tags.hidden_and_missing}
    return unmapped | Merge(None, tags).mended_unmapped(tags.best, unmapped) | tags.best


def differences(old: Values, new: Values) -> Values:
    """Return the `new` values that differ from the `old` values.

    None, "" and 0 all mean that a field is empty, and so count as equal. The float 0.0 is a real
    value, since a gain can be zero.

    >>> differences({"bpm": 90, "label": None, "gain": 0.0}, {"bpm": 0, "label": "", "gain": None})
    {'bpm': 0, 'gain': None}
    """
    changes = {}
    for field, value in new.items():
        old_value = old.get(field)
        is_gain = isinstance(value, float) or isinstance(old_value, float)
        if value != old_value and (value or old_value or is_gain):
            changes[field] = value
    return changes


def delta(merge: Merge, after: DecodedTags, changes: Values, *, was_stripped: bool) -> LibraryDelta:
    """Return what the library stores when an undo gives the file the tags `after`.

    `merge` is the item's merge with the file before the undo, and `changes` are the values that
    read differently afterwards. `was_stripped` says that the track counted as stripped in the state
    that is restored. It does so again unless the restored file has a Lyrics3 tag.
    """
    assert merge.item
    before = merge.tags
    library_values = {**merge.item.unmapped, **merge.item.values, **changes}

    in_sync = {}
    for field in EMPTY:
        is_same = library_values[field] == after.best[field] and field not in merge.item.edits
        if field in changes or is_same:
            in_sync[field] = library_values[field]
    record = record_in_sync(after, in_sync)
    record = _with_new_digests(record, before, after, EMPTY.keys() - in_sync.keys())

    tags_present = families(after.tail_undecoded.tags)
    record = record._replace(
        hidden_fields=unmapped_fields.recorded(after, changes),
        cleared=record.cleared.intersection(after.hidden_and_missing).difference(changes),
        gains={field: gain for field, gain in record.gains.items() if field not in changes},
        mends=waiting_mends(after, library_values),
        mtime=None,
        lost=record.lost - tags_present,
        stripped=was_stripped and "lyrics3" not in tags_present,
    )
    record = replay_gain.noted(record, merge.item, after, library_values)
    return LibraryDelta(changes, file_info(after), record_to_store(record, after), is_written=True)


def _with_new_digests(
    record: Record, before: DecodedTags, after: DecodedTags, fields: set[str]
) -> Record:
    """Return the record with the digests of the restored tags for these `fields`.

    Otherwise the undo would look like another program's change. A field that another program really
    had changed before the undo keeps its old digests, so that the change is still seen.
    """
    agreed = dict(record.agreed)
    for field in fields & agreed.keys():
        if agreed[field].tags == before.digests[field]:
            agreed[field] = agreed[field]._replace(tags=after.digests[field])
    return record._replace(agreed=agreed)
