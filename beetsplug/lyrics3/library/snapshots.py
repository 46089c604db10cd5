"""Take the snapshot of an item that a merge works on.

The record says nothing of what beets did while the plugin was off. Two things matter there, and
both leave a row that differs from its record. `beet update` wipes the values that only the plugin
reads, and they have to come back. An edit may clear the same values, and they have to stay cleared.
The marks that tell the two apart are looked for here.
"""

import math
import os
from contextlib import suppress

from beets.library import Item

from ..fields import EMPTY, OWN, TAGS
from ..mapping import field_text
from ..mapping.merge import replay_gain, unmapped_fields
from ..mapping.merge.item_state import ItemState
from ..mapping.read.decoded_tags import DecodedTags
from ..storage import streams
from . import database, edit_tracking, items

#: How many bytes from the middle of the audio stand for all of it. mp3gain changes every frame.
_SOUND_SAMPLE = 16 * 1024


def of(item: Item, tags: DecodedTags) -> ItemState:
    """The item's side of a merge with its file, whose `tags` say how much of it matters."""
    record, values, dirty = tags.record, items.values(item), frozenset(items.dirty(item))
    known = {**edit_tracking.in_memory(item), **record.edits}
    others = {"albumartist": items.get(item, "albumartist")}
    if tags.raw.texts or record.text.encoding or tags.needs_guess:
        others |= items.legacy_values(item, items.unmapped_fields())
    if tags.hidden_values:
        others |= {field: items.get(item, field) for field in (*tags.hidden_values, "comp")}
    file_mtime = _mtime_of_file(item)
    state = ItemState(
        values,
        known,
        tags=items.get(item, TAGS),
        unmapped=others,
        dirty=dirty,
        typed=edit_tracking.typed_texts(item),
        mtime=max(file_mtime, int(items.get(item, "mtime") or 0)),
        sound=_sound(tags),
    )
    unexplained = [
        field
        for field, value in values.items()
        if field not in known
        and (field not in record.agreed or field_text.digest(value) != record.agreed[field].library)
    ]
    if not unexplained and all(
        others[field] == value for field, value in tags.hidden_and_missing.items()
    ):
        return state

    row = item
    if items.is_stored(item) and (record.agreed or "mtime" in dirty):
        row = database.library_of(item).get_item(items.get(item, "id")) or item
    # The item in hand may have been loaded before the library took a value through another copy.
    newer = {field: items.get(row, field) for field in unexplained if field not in dirty}
    was_written = _was_written(row, tags)
    return state._replace(
        values=values | newer,
        outdated={field: values[field] for field, new in newer.items() if new != values[field]},
        has_unwritten=not items.get(row, "mtime") and items.get(item, "format") == "MP3",
        was_written=was_written,
        was_reread=_counts_the_tail(row, tags)
        or (not was_written and _looks_updated(row, tags, file_mtime)),
    )


def _counts_the_tail(row: Item, tags: DecodedTags) -> bool:
    """Tell whether the row has the length that only plain beets reads, which proves an update."""
    lengths = tags.raw.lengths
    return bool(lengths and math.isclose(items.get(row, "length") or 0, lengths.with_tail))


def _looks_updated(row: Item, tags: DecodedTags, file_mtime: int) -> bool:
    """Tell whether `beet update` has read a file that beets has not written since the record.

    `update` reads only a file that is newer than the row's mtime, and leaves that mtime as it is.
    An edit resets it to zero. But so does an import that adds an album artist, and then the only
    mark of an update is that it spares no value.
    """
    if row_mtime := items.get(row, "mtime"):
        return bool(file_mtime > row_mtime)
    return _has_lost_everything(row, tags)


def _has_lost_everything(row: Item, tags: DecodedTags) -> bool:
    """Tell whether the row had several values that plain beets cannot read, and has none left."""
    record = tags.record
    recorded = {field: agreed.library for field, agreed in record.agreed.items()}
    plain = {field: tags.as_beets_reads[field] for field in EMPTY if field not in OWN}
    # `update` keeps an album artist that equals the artist.
    for field in tags.hidden_and_missing.keys() & record.hidden_fields.keys() - {"albumartist"}:
        recorded[field] = record.hidden_fields[field].library
        plain[field] = unmapped_fields.plain_value(field, tags)

    lost = 0
    for field in plain.keys() & recorded.keys() - record.edits.keys():
        in_row = field_text.digest(items.get(row, field))
        if in_row != field_text.digest(plain[field]):
            return False
        if in_row != recorded[field]:
            lost += 1
    return lost > 1


def _was_written(row: Item, tags: DecodedTags) -> bool:
    """Tell whether plain beets has written the file since the record.

    Its write always leaves a frame for the lyrics, even a blank one, and moves the row's mtime on.
    Copying or touching the file does neither.
    """
    record, row_mtime = tags.record, items.get(row, "mtime")
    frames = tags.raw.words.get("lyrics", ())
    if not (row_mtime and frames and "lyrics" in record.agreed):
        return False
    if record.mtime is not None and row_mtime > record.mtime:
        return True
    if row_mtime < int(items.get(row, "added") or 0):
        return False
    ours = "", record.agreed["lyrics"].library
    is_new = not record.frames.get("lyrics")
    return is_new and all(field_text.digest(frame.text) in ours for frame in frames)


def _mtime_of_file(item: Item) -> int:
    try:
        return int(os.path.getmtime(items.path_of(item)))
    except OSError:
        return 0


def _sound(tags: DecodedTags) -> str:
    """Give the digest of a sample of the audio, if a gain from APE depends on it."""
    path = tags.raw.path
    has_gain = tags.record.gains or not replay_gain.PLACES.keys().isdisjoint(
        tags.hidden_and_missing
    )
    if path and has_gain:
        with suppress(OSError), open(path, "rb") as file:
            ends = streams.ends_of(file)
            start = (len(ends.head.data) + ends.tail.start) // 2
            file.seek(start)
            return field_text.digest(file.read(min(_SOUND_SAMPLE, ends.tail.start - start)))
    return ""
