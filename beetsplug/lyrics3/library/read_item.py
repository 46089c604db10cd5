"""Read a file into an item: for an import, for `beet update`, and for `beet write` to compare."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from beets.library import Item

from ..fields import FILE_INFO, OWN, Values
from ..mapping import field_text, timing
from ..mapping.merge.one_field import FieldChange
from ..mapping.merge.tally import Gains
from ..mapping.merge.whole_item import Merge
from ..mapping.read import album_context
from ..mapping.read.raw_tags import RawTags
from ..mapping.record import Record
from ..mapping.write.request import WriteRequest
from . import album_reader, album_updates, items, record_table, sync
from .record_table import Unstored
from .session import Session

_OURS = (*OWN, *FILE_INFO)


class Before(NamedTuple):
    """An item as it was before beets read its file again."""

    copy: Item | None
    #: Those of our flexible fields that it had.
    had: Values


def before_read(item: Item) -> Before:
    copy = None
    if items.is_stored(item):
        copy = item.copy()
        record_table.hold(copy, record_table.unstored(item))
    return Before(copy, items.sparse(item))


def after_read(session: Session, item: Item, raw: RawTags | None, before: Before) -> None:
    """beets has read ID3v2 alone, or a file of another format if there are no `raw` tags."""
    old, absent = before.copy, [field for field in _OURS if not items.get(item, field)]
    items.withdraw(item, [field for field in absent if field not in before.had])
    items.assign(item, {field: "" for field in absent if field in before.had})
    if raw is None:
        _take_other_format(item, old)
    elif old and items.path_of(old) == items.path_of(item):
        _take(item, sync.load(session, old, raw), {})
    else:
        _take(item, sync.load(session, None, raw, alone=True), {})
    items.drop_empty(item)


def after_update(session: Session, item: Item, was: Values) -> None:
    """`beet update` copies the first track's album name to the rest, so all must have it whole."""
    new = {name: items.get(item, name) for name in album_updates.NAMES}
    lib, album_id = items.library_of(item), items.get(item, "album_id")
    changes = {name: [(was[name], value)] for name, value in new.items() if value != was[name]}
    if lib and album_id and changes:
        noted = album_updates.Noted({items.get(item, "id")}, changes)
        for track, names in noted.tracks_behind(album_reader.of_album(lib, album_id)):
            sync.read_unread(session, track, names)


def for_import(session: Session, tracks: Sequence[Item], at: Callable[[Item], Item | None]) -> None:
    """Read the tracks of one import task together. `at` gives the library's item at one's path."""
    fresh: list[tuple[Item, Item | None, Merge, Values]] = []
    for item in tracks:
        old, waiting = at(item), record_table.unstored(item)
        if waiting and waiting.decoded:
            alone = Merge(None, waiting.decoded)
            if old:
                alone = sync.load(session, old, waiting.decoded.raw, alone=True)
            fresh.append((item, old, alone, dict(waiting.unmended)))
        elif old and items.library_of(item):
            _take_from_library(session, item, old)
        elif old:
            _take_other_format(item, old)

    decoded = [alone.tags for _, _, alone, _ in fresh]
    contexts = [one.context for one in decoded]
    if len(tracks) == len(decoded) == 1:
        contexts = [session.reader.with_album_tracks(decoded[0]).context]
    elif any(map(album_context.needs_album_tracks, decoded)):
        contexts = [*album_context.contexts(decoded, session.options)]
    for (item, old, alone, unmended), context in zip(fresh, contexts, strict=True):
        if old or not alone.tags.agrees_with(context):
            _take(
                item, sync.load(session, old, alone.tags.raw, context=context, alone=True), unmended
            )
    # beets gives all tracks one album artist, which it may take from any of them.
    artists = {items.get(item, field) for item in tracks for field in ("artist", "albumartist")}
    for item in tracks:
        if waiting := record_table.unstored(item):
            record_table.hold(
                item, waiting._replace(texts={*waiting.texts, *artists}, decoded=None)
            )


def as_written(session: Session, item: Item, from_file: Item) -> tuple[Item, list[str]] | None:
    """For `beet write`: the item as it is going to be written, and what else that write does.

    `from_file` was read without the record, and is changed to what the file says with it. None
    if it is not the item's file.
    """
    waiting = record_table.unstored(from_file)
    if not (waiting and waiting.decoded and items.is_stored(item)):
        return None
    if items.path_of(item) != items.path_of(from_file):
        return None
    merge = sync.load(session, item, waiting.decoded.raw)
    tags, ours = merge.tags, merge.with_edits
    # What `beet write` shows as a change, it carries out.
    overruled = merge.changed(FieldChange.TAIL)
    record_table.confirm(item, overruled - merge.edited)
    taken = {
        f: new for f, new in merge.on_write(WriteRequest()).values.items() if f not in overruled
    }

    in_file = merge.from_file | dict(waiting.unmended)
    unmapped = items.legacy_values(from_file, items.unmapped_fields()) | dict(waiting.unmended)
    in_file |= merge.mended_unmapped(merge.from_file, unmapped)
    in_file |= {
        f: value for f, value in tags.hidden_and_missing.items() if not tags.raw.unmapped.get(f)
    }
    lagging = (merge.out_of_date | merge.edited | tags.record.supplied.keys()) - overruled
    for field in lagging:
        in_tags = tags.id3v2_mended[field], tags.in_tail.get(field, ours[field])
        others = [value for value in in_tags if not field_text.same(value, ours[field])]
        if others and field_text.same(in_file[field], ours[field]):
            in_file[field] = others[0]
    items.assign(from_file, in_file)

    notes = []
    if taken:
        notes.append(f"the library takes {', '.join(sorted(taken))} from the file")
    if tags.mends:
        notes.append("its garbled text is mended")
    if unseen := [
        field for field in sorted(lagging) if field_text.same(in_file[field], ours[field])
    ]:
        notes.append(f"its other tags follow in {', '.join(unseen)}")
    # A value of the album's, which beets shows for a track that has none, is not written.
    inherited = [field for field in items.inherited(item) if not ours[field]]
    shown = item.copy() if taken or inherited else item
    items.assign(shown, taken)
    shown.update(dict.fromkeys(inherited))
    return shown, notes


def _take(item: Item, merge: Merge, unmended: Values) -> None:
    """Give the item the file's values. Its record waits until it is stored.

    `unmended` is what beets read, for the fields that an earlier call has changed.
    """
    tags, old = merge.tags, merge.item
    as_read = items.legacy_values(item, items.unmapped_fields()) if tags.mends else {}
    as_read |= {field: items.get(item, field) for field in ("albumartist", *tags.hidden_values)}
    as_read |= unmended
    delta = merge.on_update(as_read)
    if not old and delta.record.agreed:
        with suppress(OSError):
            mtime = int(os.path.getmtime(tags.raw.path))
            delta = delta._replace(record=delta.record._replace(mtime=mtime))
    changes = unmended | delta.values | delta.file_info
    if old and not changes.get("albumartist", as_read["albumartist"]):
        # beets keeps an album artist that is not in the file only while it equals the artist.
        is_copy = old.values["artist"] == old.unmapped["albumartist"] != changes["artist"]
        if is_copy and merge.outcomes["artist"].change is not FieldChange.OUTSIDE:
            changes["albumartist"] = changes["artist"]
    items.assign(item, {f: value for f, value in changes.items() if value != items.get(item, f)})

    texts = {*tags.raw.texts, *tags.mends.values(), *field_text.texts(changes)}
    texts |= {part for one in texts if "; " in one for part in one.split("; ")}
    unmended = {field: value for field, value in as_read.items() if field in delta.values}
    # Only a new item is compared with another later, and `update` keeps all its items in memory.
    decoded, gains = None if old else tags, _gains(merge, as_read, delta.values)
    record_table.hold(
        item, Unstored(delta.record, merge.from_file, texts, decoded, unmended, gains)
    )


def _gains(merge: Merge, as_read: Values, new: Values) -> Gains:
    """The `new` values that neither plain beets nor the library would have had."""
    tags, old = merge.tags, merge.item
    if not (tags.raw.tail.blocks or tags.mends or tags.raw.unseen or new["lyrics"]):
        return {}
    plain = as_read | tags.as_beets_reads
    had = {**old.unmapped, **old.values} if old else plain
    return {f: (had.get(f), v) for f, v in new.items() if v and v not in (plain.get(f), had.get(f))}


def _take_other_format(item: Item, old: Item | None) -> None:
    """Keep a sidecar's lyrics and changed image links, which the file does not have yet."""
    record = record_table.current(old) if old else Record()
    kept = {}
    for field in record.supplied if old else ():
        mine, theirs = items.get(old or item, field), items.get(item, field)
        if field != "lyrics" or not theirs or timing.with_timing(theirs, mine):
            kept[field] = mine
    items.assign(item, kept)
    supplied = {field: field_text.digest(value) for field, value in kept.items()}
    record_table.hold(
        item, Unstored(record.of_sidecars()._replace(supplied=supplied), items.values(item))
    )


def _take_from_library(session: Session, item: Item, old: Item) -> None:
    """`import -L` and a merge of duplicates add the library's own items again, under new ids."""
    texts = field_text.texts(items.legacy_values(item, items.tag_fields()))
    record_table.hold(item, Unstored(record_table.load(old), items.values(item), texts))
    sync.read_unread(session, item)
