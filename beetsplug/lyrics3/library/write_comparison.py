"""Correct the two items that `beet write` compares, so that it announces what it will really do.

beets reads the file into a fresh item, shows how the library's item differs from that, and writes
the file only if it does differ. The fresh item has no record and stands for all of the file's tags
at once. Left alone, the comparison would announce the loss of values that the library is about to
take, and would miss a tag that is out of date.
"""

from collections.abc import Collection, Mapping

from beets.library import Item

from ..fields import Value, Values
from ..mapping import field_text
from ..mapping.merge.file_change import FieldChange
from ..mapping.merge.whole_item import Merge
from ..mapping.write.request import WriteRequest
from . import edit_tracking, items, pending_record, sync, vorbis_lyrics
from .session import Session


def as_written(session: Session, item: Item, file_item: Item) -> tuple[Item, list[str]] | None:
    """Return the item as it is going to be written, and notes on what else the write does.

    `file_item` is the fresh item that beets has read from the file, without the track's record. It
    is changed in place to what the file says when it is read with the record. Fields that another
    program has changed in the tail are marked as edited in `item`, so that the write overwrites
    them. Return None if `file_item` was not read from the item's own MP3. For another format, only
    its lyrics may be corrected.
    """
    pending = pending_record.of(file_item)
    if not (pending and items.is_stored(item)):
        return None
    if items.path_of(item) != items.path_of(file_item):
        return None
    if not pending.decoded:
        _hide_other_keys(item, file_item)
        return None

    merge = sync.load(session, item, pending.decoded.raw)
    # What `beet write` shows as a change, it carries out, even if it is the tail that has changed.
    overruled = merge.changed(FieldChange.TAIL)
    edit_tracking.confirm(item, overruled - merge.edited)
    delta = merge.on_write(WriteRequest())
    taken = {field: value for field, value in delta.values.items() if field not in overruled}

    in_file = _values_in_file(merge, file_item, pending.unmended)
    out_of_date = (merge.out_of_date | merge.edited | merge.tags.record.supplied.keys()) - overruled
    for field in out_of_date:
        in_file[field] = _value_to_show(merge, field, in_file[field])
    items.assign(file_item, in_file)

    notes = _notes(merge, taken, in_file, out_of_date)
    return _item_to_show(item, merge, taken), notes


def _hide_other_keys(item: Item, file_item: Item) -> None:
    """Give `file_item` the item's lyrics, if the two differ only by what other Vorbis keys add.

    The write does not touch those keys, so `beet write` must not show a change.
    """
    is_fresh_read = not items.is_stored(file_item)
    if is_fresh_read and vorbis_lyrics.is_in_step(item, items.get(file_item, "lyrics")):
        items.assign(file_item, {"lyrics": items.get(item, "lyrics")})


def _values_in_file(merge: Merge, file_item: Item, unmended: Mapping[str, Value]) -> Values:
    """Return the values that `beet write` is to show as the file's side of the comparison.

    `file_item` was read without the track's record, so its text may be mended in another code page.
    `unmended` has what beets had read before that, and is mended here as the record says.
    """
    values = merge.from_file | dict(unmended)
    unmapped = items.non_ascii_values(file_item, items.unmapped_fields()) | dict(unmended)
    values |= merge.mended_unmapped(merge.from_file, unmapped)
    for field, value in merge.tags.hidden_and_missing.items():
        if not merge.tags.raw.unmapped.get(field):
            values[field] = value
    return values


def _value_to_show(merge: Merge, field: str, best_value: Value) -> Value:
    """Return the value that `beet write` is to show as the file's for an out-of-date field.

    That is `best_value`, the best that the file has. If it equals the value to write, an older
    value from ID3v2 or the tail is returned, so that the user sees a change.
    """
    to_write = merge.with_edits[field]
    if not field_text.same(best_value, to_write):
        return best_value
    in_id3v2 = merge.tags.id3v2_mended[field]
    in_tail = merge.tags.in_tail.get(field, to_write)
    for value in (in_id3v2, in_tail):
        if not field_text.same(value, to_write):
            return value
    return best_value


def _notes(merge: Merge, taken: Values, in_file: Values, out_of_date: Collection[str]) -> list[str]:
    """Describe the effects of the write that beets' comparison of the two items does not show.

    `taken` has the values that the library takes first, `in_file` the values that are shown as the
    file's, and `out_of_date` the fields that the write updates.
    """
    notes = []
    if taken:
        notes.append(f"the library takes {', '.join(sorted(taken))} from the file")
    if merge.tags.mends:
        notes.append("the write mends garbled text in the file")
    to_write = merge.with_edits
    not_shown = [field for field in out_of_date if field_text.same(in_file[field], to_write[field])]
    if not_shown:
        notes.append(
            f"the write also updates the file's other tags: {', '.join(sorted(not_shown))}"
        )
    return notes


def _item_to_show(item: Item, merge: Merge, taken: Values) -> Item:
    """Return the item, or a copy of it with the values that the write will really use.

    The copy has the values `taken` from the file, and none that are only inherited from the album.
    """
    # A value of the album's, which beets shows for a track that has none, is not written.
    inherited = [field for field in items.inherited(item) if not merge.with_edits[field]]
    shown = item.copy() if taken or inherited else item
    items.assign(shown, taken)
    shown.update(dict.fromkeys(inherited))
    return shown
