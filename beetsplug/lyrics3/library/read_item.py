"""Read a file into an item, for an import or for `beet update`.

beets reads ID3v2 first, and the functions here then give the item what the rest of the file adds.
The item's new record is left pending, because beets decides later whether to store the item.
"""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from beets.library import Item

from ..fields import FILE_INFO, OWN, Values
from ..mapping import field_text, timing
from ..mapping.merge import waiting
from ..mapping.merge.file_change import FieldChange
from ..mapping.merge.tally import Gains
from ..mapping.merge.whole_item import Merge
from ..mapping.read import album_context
from ..mapping.read.decoded_tags import DecodedTags
from ..mapping.read.garbled_text import AlbumContext
from ..mapping.read.raw_tags import RawTags
from ..mapping.record import Record
from . import album_reader, album_updates, items, pending_record, record_table, sync
from .pending_record import PendingRecord
from .session import Session

_PLUGIN_FIELDS = (*OWN, *FILE_INFO)


class BeforeRead(NamedTuple):
    """An item as it was before beets read its file again."""

    #: A copy of the item. None if the item is not in a library.
    copy: Item | None
    #: The plugin's flexible fields that the item had, even if they were empty.
    sparse_values: Values


class _ImportedMp3(NamedTuple):
    """A track of an import task that has been read from its MP3, without its album's help."""

    item: Item
    #: The item that the library already has at the same path.
    old_item: Item | None
    tags: DecodedTags
    #: What beets read, for the fields that the plugin has changed since.
    unmended: Values


def before_read(item: Item) -> BeforeRead:
    """Remember what `after_read` needs to know of the item, before beets overwrites its values."""
    copy = None
    if items.is_stored(item):
        copy = item.copy()
        pending_record.hold(copy, pending_record.of(item))
    return BeforeRead(copy, items.sparse_values(item))


def after_read(session: Session, item: Item, raw: RawTags | None, before: BeforeRead) -> None:
    """Give an item, into which beets has just read ID3v2, what the rest of its file adds.

    `raw` has the file's tags, and is None if the file is no MP3. `before` is the result of
    `before_read`.
    """
    for field in _PLUGIN_FIELDS:
        if items.get(item, field):
            continue
        if field in before.sparse_values:
            items.assign(item, {field: ""})
        else:  # beets has added the field with no value, which is no change to store.
            items.withdraw(item, [field])

    old_item = before.copy
    if raw is None:
        _take_other_format(item, old_item)
    elif old_item and items.path_of(old_item) == items.path_of(item):
        _take(item, sync.load(session, old_item, raw), {})
    else:
        _take(item, sync.load(session, None, raw, alone=True), {})
    items.drop_empty(item)


def after_update(session: Session, item: Item, old_names: Values) -> None:
    """Have the album's other tracks read the names that have changed in this track.

    `old_names` has the track's `album` and `albumartist` from before the update. `beet update`
    copies the first track's album name to the rest, so all must have the whole name.
    """
    changes = {}
    for field in album_updates.NAMES:
        new_name = items.get(item, field)
        if new_name != old_names[field]:
            changes[field] = [(old_names[field], new_name)]

    lib = items.library_of(item)
    album_id = items.get(item, "album_id")
    if lib and album_id and changes:
        noted = album_updates.AlbumChanges({items.get(item, "id")}, changes)
        for track, fields in noted.tracks_behind(album_reader.of_album(lib, album_id)):
            sync.read_unread(session, track, fields)


def for_import(
    session: Session, tracks: Sequence[Item], find_old_item: Callable[[Item], Item | None]
) -> None:
    """Read the tracks of one import task again as an album, which helps to guess their code page.

    `find_old_item` returns the item that the library already has at a track's path, if any, and the
    track is then merged with that item. Damaged tails are warned of. Nothing is stored for a new
    item: its values and its record wait until the importer stores it.
    """
    mp3s = []
    for item in tracks:
        if mp3 := _read_alone(session, item, find_old_item(item)):
            session.warn_of_damage(mp3.tags)
            mp3s.append(mp3)

    contexts = _album_contexts(session, [mp3.tags for mp3 in mp3s], len(tracks))
    for mp3, context in zip(mp3s, contexts, strict=True):
        if mp3.old_item or not mp3.tags.agrees_with(context):
            merge = sync.load(session, mp3.old_item, mp3.tags.raw, context=context, alone=True)
            _take(mp3.item, merge, mp3.unmended)

    artists = set()
    for item in tracks:
        artists.add(items.get(item, "artist"))
        artists.add(items.get(item, "albumartist"))
    for item in tracks:
        if pending := pending_record.of(item):
            pending_record.hold(item, pending.note_import(artists))


def _read_alone(session: Session, item: Item, old_item: Item | None) -> _ImportedMp3 | None:
    """Return an imported MP3 with its tags as they are decoded without its album's help.

    `old_item` is the library's item at the same path, if any. Return None if beets has not just
    read the track from an MP3. In that case, if there is an `old_item`, the track is updated from
    it here, by `_take_from_library` or `_take_other_format`.
    """
    pending = pending_record.of(item)
    if pending and pending.decoded:
        tags = pending.decoded
        if old_item:
            tags = sync.load(session, old_item, tags.raw, alone=True).tags
        return _ImportedMp3(item, old_item, tags, dict(pending.unmended))

    if old_item and items.library_of(item):
        _take_from_library(session, item, old_item)
    elif old_item:
        _take_other_format(item, old_item)
    return None


def _album_contexts(
    session: Session, decoded: list[DecodedTags], track_count: int
) -> Sequence[AlbumContext | None]:
    """Return, for each MP3 in `decoded`, what its album says about the code page of its text.

    `track_count` is the number of the task's tracks in any format. If the task has only one, the
    other MP3s in its folder serve as the album.
    """
    if track_count == len(decoded) == 1:
        return [session.reader.with_album_tracks(decoded[0]).context]
    if any(map(album_context.needs_album_tracks, decoded)):
        return list(album_context.contexts(decoded, session.options))
    return [tags.context for tags in decoded]


def _take(item: Item, merge: Merge, unmended: Values) -> None:
    """Give the item the file's values from `merge`, and a pending record.

    If this is the second call for the item, `unmended` has the values that beets had read for the
    unmapped fields that the first call changed. Otherwise it is empty.
    """
    tags = merge.tags
    as_read = _unmapped_as_read(item, tags) | unmended
    delta = merge.on_update(as_read)
    record = delta.record
    if not merge.item and record.agreed:
        with suppress(OSError):
            record = record._replace(mtime=int(os.path.getmtime(tags.raw.path)))

    changes = unmended | delta.values | delta.file_info
    has_albumartist = changes.get("albumartist", as_read["albumartist"])
    if not has_albumartist and _albumartist_follows_artist(merge, changes):
        changes["albumartist"] = changes["artist"]
    differing = {
        field: value for field, value in changes.items() if value != items.get(item, field)
    }
    items.assign(item, differing)

    pending = PendingRecord.note_read(
        record,
        from_file=merge.from_file,
        texts=_texts_from_file(tags, changes),
        # Only a new item is compared with another later, and `update` keeps all items in memory.
        decoded=None if merge.item else tags,
        unmended={field: value for field, value in as_read.items() if field in delta.values},
        gains=_gains(merge, as_read, delta.values),
        has_recovered_values=waiting.has_recovered_values(tags, merge.from_file),
    )
    pending_record.hold(item, pending)


def _unmapped_as_read(item: Item, tags: DecodedTags) -> Values:
    """Return the item's values for the unmapped fields that the plugin may correct.

    These are the album artist, the fields that have a hidden value, and, if the file has text to
    mend, the fields whose text is not ASCII. Call this just after beets has read the item.
    """
    as_read = {}
    if tags.mends:
        as_read = items.non_ascii_values(item, items.unmapped_fields())
    for field in ("albumartist", *tags.hidden_values):
        as_read[field] = items.get(item, field)
    return as_read


def _albumartist_follows_artist(merge: Merge, changes: Values) -> bool:
    """Tell whether the library's album artist is a copy of an artist that the plugin changes.

    `changes` has the values that the item is about to get. The album artist then has to change too,
    because beets keeps an album artist that is not in the file only while it equals the artist.
    """
    if not merge.item:
        return False
    old_artist = merge.item.values["artist"]
    if old_artist != merge.item.unmapped["albumartist"] or old_artist == changes["artist"]:
        return False
    return merge.outcomes["artist"].change is not FieldChange.OUTSIDE


def _texts_from_file(tags: DecodedTags, changes: Values) -> set[str]:
    """Return the texts that the file has given the item, and the parts of those that are lists."""
    texts = {*tags.raw.texts, *tags.mends.values(), *field_text.texts(changes)}
    parts = set()
    for text in texts:
        parts.update(text.split("; "))
    return texts | parts


def _gains(merge: Merge, as_read: Values, new_values: Values) -> Gains:
    """Return the `new_values` that neither plain beets nor the library would have had.

    Each field is mapped to its old and its new value. The old value is the library's, or for a new
    track what plain beets reads. `as_read` has the unmapped fields as beets has read them.
    """
    tags = merge.tags
    if not (tags.raw.tail.blocks or tags.mends or tags.raw.unseen or new_values["lyrics"]):
        return {}
    in_library: Values = {}
    if merge.item:
        in_library = {**merge.item.unmapped, **merge.item.values}

    gains = {}
    for field, value in new_values.items():
        if not value or value == in_library.get(field):
            continue
        plain_value = tags.as_beets_reads.get(field, as_read.get(field))
        if value != plain_value:
            old_value = in_library.get(field) if merge.item else plain_value
            gains[field] = (old_value, value)
    return gains


def _take_other_format(item: Item, old_item: Item | None) -> None:
    """Finish reading a file that is no MP3: keep the supplied values, and set a pending record.

    `old_item` is the track as the library had it, if it did. Its supplied values, such as a
    sidecar's lyrics or changed image links, are not in the file yet, so the read has dropped them.
    Lyrics from which the user has removed the stamps are kept too.
    """
    record = Record()
    kept = {}
    if old_item:
        record = record_table.current(old_item)
        for field in record.supplied:
            in_library = items.get(old_item, field)
            in_file = items.get(item, field)
            if field != "lyrics" or _sidecar_prevails(record, in_file, in_library):
                kept[field] = in_library
        untimed_lyrics = items.get(old_item, "lyrics")
        if record.is_untimed_by_choice(untimed_lyrics, items.get(item, "lyrics")):
            items.assign(item, {"lyrics": untimed_lyrics})
    items.assign(item, kept)

    supplied = {field: field_text.digest(value) for field, value in kept.items()}
    record = record.of_sidecars()._replace(supplied=supplied, untimed=record.untimed)
    pending_record.hold(item, PendingRecord.begin(record, items.values(item)))


def _sidecar_prevails(record: Record, in_file: str, from_sidecar: str) -> bool:
    """Tell whether the lyrics `from_sidecar` are to be kept in place of the lyrics `in_file`.

    They are kept if the file has no lyrics, if the sidecar supplies timing for the file's lyrics,
    or if the `record` says that the sidecar has replaced these very lyrics before.
    """
    if not in_file or timing.with_timing(in_file, from_sidecar):
        return True
    last_sync = record.sidecar_sync
    return last_sync is not None and last_sync.replaced == field_text.digest(in_file)


def _take_from_library(session: Session, item: Item, old_item: Item) -> None:
    """Give an item that is imported from the library itself the record of `old_item`, its old row.

    The item then takes its file's unread values. `import -L` and a merge of duplicates add such
    items again, under new ids.
    """
    texts = field_text.texts(items.non_ascii_values(item, items.tag_fields()))
    record = record_table.load(old_item)
    pending_record.hold(item, PendingRecord.begin(record, items.values(item), texts))
    sync.read_unread(session, item)
