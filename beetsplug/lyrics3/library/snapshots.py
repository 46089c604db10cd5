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

from ..fields import EMPTY, OWN, TAGS, Values
from ..mapping import field_text
from ..mapping.merge import replay_gain, unmapped_fields
from ..mapping.merge.item_state import ItemState
from ..mapping.read.decoded_tags import DecodedTags
from ..mapping.record import Record
from ..storage import streams
from . import database, edit_tracking, items

#: How many bytes from the middle of the audio stand for all of it. mp3gain changes every frame.
_SAMPLE_SIZE = 16 * 1024


def of(item: Item, tags: DecodedTags) -> ItemState:
    """Return the snapshot of the item for a merge with its file.

    The file's `tags` supply the record, and decide which unmapped fields the snapshot needs.
    """
    values = items.values(item)
    dirty = frozenset(items.dirty(item))
    edits = {**edit_tracking.unstored_edits(item), **tags.record.edits}
    unmapped = _unmapped_values(item, tags)
    file_mtime = _mtime_of_file(item)
    state = ItemState(
        values,
        edits,
        tags=items.get(item, TAGS),
        unmapped=unmapped,
        dirty=dirty,
        typed=edit_tracking.typed_texts(item),
        mtime=max(file_mtime, int(items.get(item, "mtime") or 0)),
        audio_digest=_audio_digest(tags),
    )
    unexplained = _unexplained_fields(state, tags.record)
    if not unexplained and _has_hidden_values(state, tags):
        return state
    return _with_evidence_from_row(state, item, tags, unexplained, file_mtime)


def _unmapped_values(item: Item, tags: DecodedTags) -> Values:
    """Return the item's values for the unmapped fields that the merge has to look at.

    These are the album artist, any text that may be garbled, and, if the file has hidden values,
    their fields and `comp`.
    """
    values = {"albumartist": items.get(item, "albumartist")}
    if tags.raw.texts or tags.record.provenance.encoding or tags.needs_guess:
        values |= items.non_ascii_values(item, items.unmapped_fields())
    if tags.hidden_values:
        for field in (*tags.hidden_values, "comp"):
            values[field] = items.get(item, field)
    return values


def _unexplained_fields(state: ItemState, record: Record) -> list[str]:
    """Return the mapped fields whose value is neither a known edit nor the value on record."""
    unexplained = []
    for field, value in state.values.items():
        if field in state.edits:
            continue
        if field not in record.agreed or field_text.digest(value) != record.agreed[field].library:
            unexplained.append(field)
    return unexplained


def _has_hidden_values(state: ItemState, tags: DecodedTags) -> bool:
    """Tell whether the item has every unmapped value that plain beets misses in the file."""
    return all(state.unmapped[field] == value for field, value in tags.hidden_and_missing.items())


def _with_evidence_from_row(
    state: ItemState, item: Item, tags: DecodedTags, unexplained: list[str], file_mtime: int
) -> ItemState:
    """Return `state` with what the item's row shows that beets did while the plugin was off.

    `unexplained` lists the fields that differ from the record without a known edit. Unless they are
    dirty, they get the row's values. `file_mtime` is the file's modification time.
    """
    row = item
    if items.is_stored(item) and (tags.record.agreed or "mtime" in state.dirty):
        row = database.library_of(item).get_item(items.get(item, "id")) or item

    # The item in hand may have been loaded before the library took a value through another copy.
    values = dict(state.values)
    outdated = {}
    for field in unexplained:
        if field not in state.dirty:
            values[field] = items.get(row, field)
            if values[field] != state.values[field]:
                outdated[field] = state.values[field]

    was_written = _was_written(row, tags)
    was_reread = _counts_the_tail(row, tags)
    if not was_reread and not was_written:
        was_reread = _looks_updated(row, tags, file_mtime)
    return state._replace(
        values=values,
        outdated=outdated,
        has_unwritten=not items.get(row, "mtime") and items.get(item, "format") == "MP3",
        was_written=was_written,
        was_reread=was_reread,
    )


def _counts_the_tail(row: Item, tags: DecodedTags) -> bool:
    """Tell whether the row's `length` counts the tail as audio, as only plain beets does.

    That proves that beets has read the file while the plugin was off.
    """
    lengths = tags.raw.lengths
    return bool(lengths and math.isclose(items.get(row, "length") or 0, lengths.with_tail))


def _looks_updated(row: Item, tags: DecodedTags, file_mtime: int) -> bool:
    """Tell whether the row looks as if `beet update` has read the file while the plugin was off.

    Call this only if beets has not written the file since the record. `update` reads only a file
    that is newer than the row's mtime, and leaves that mtime as it is, so a later `file_mtime` is
    the sign. If an edit or an import has reset the row's mtime to zero, `_has_lost_everything`
    decides.
    """
    if row_mtime := items.get(row, "mtime"):
        return bool(file_mtime > row_mtime)
    return _has_lost_everything(row, tags)


def _has_lost_everything(row: Item, tags: DecodedTags) -> bool:
    """Tell whether the row has fallen back to what plain beets reads from the file.

    That is so if every recorded, unedited field has plain beets' value, and at least two of them
    had another value on record. The plugin's own fields are not compared, nor is the album artist.
    """
    record = tags.record
    recorded = {field: agreed.library for field, agreed in record.agreed.items()}
    plain = {field: tags.as_beets_reads[field] for field in EMPTY if field not in OWN}
    # `update` keeps an album artist that equals the artist.
    hidden_on_record = record.hidden_fields.keys() - {"albumartist"}
    for field in tags.hidden_and_missing.keys() & hidden_on_record:
        recorded[field] = record.hidden_fields[field].library
        plain[field] = unmapped_fields.plain_value(field, tags)

    lost = 0
    unedited = recorded.keys() - record.edits.keys()
    for field in plain.keys() & unedited:
        in_row = field_text.digest(items.get(row, field))
        if in_row != field_text.digest(plain[field]):
            return False
        if in_row != recorded[field]:
            lost += 1
    return lost > 1


def _was_written(row: Item, tags: DecodedTags) -> bool:
    """Tell whether plain beets has written the file since the record was made.

    A write by plain beets always leaves a frame for the lyrics, even a blank one, and advances the
    row's mtime. Copying or touching the file does neither.
    """
    record = tags.record
    row_mtime = items.get(row, "mtime")
    frames = tags.raw.words.get("lyrics", ())
    if not (row_mtime and frames and "lyrics" in record.agreed):
        return False
    if record.mtime is not None and row_mtime > record.mtime:
        return True
    if row_mtime < int(items.get(row, "added") or 0):
        return False
    if record.frames.get("lyrics"):  # The frame is not new, so it proves nothing.
        return False
    beets_would_write = ("", record.agreed["lyrics"].library)
    return all(field_text.digest(frame.text) in beets_would_write for frame in frames)


def _mtime_of_file(item: Item) -> int:
    """Return the mtime of the item's file in whole seconds, or 0 if it cannot be found."""
    try:
        return int(os.path.getmtime(items.path_of(item)))
    except OSError:
        return 0


def _audio_digest(tags: DecodedTags) -> str:
    """Return the digest of a sample of the audio if the track has ReplayGain from APE, or else "".

    Such a gain is valid only as long as the audio stays the same.
    """
    path = tags.raw.path
    has_gain = (
        tags.record.gains or replay_gain.DECIMAL_PLACES.keys() & tags.hidden_and_missing.keys()
    )
    if path and has_gain:
        with suppress(OSError), open(path, "rb") as file:
            ends = streams.ends_of(file)
            start = (len(ends.head.data) + ends.tail.start) // 2
            file.seek(start)
            sample = file.read(min(_SAMPLE_SIZE, ends.tail.start - start))
            return field_text.digest(sample)
    return ""
