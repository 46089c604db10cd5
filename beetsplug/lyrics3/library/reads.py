"""Read a file into an item: for an import, for `beet update`, and for `beet write` to compare."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import NamedTuple

from beets.library import Item

from ..fields import FACTS, OWN, PENDING, Values
from ..mapping import pooling, text, timing
from ..mapping.decoded import DecodedTags
from ..mapping.merge import Change
from ..mapping.raw import RawTags
from ..mapping.record import Record
from . import album_reader, albums, items, records
from .exchange import Exchange, row_of
from .records import Unstored
from .session import Session

_OURS = (*OWN, *FACTS)


class Before(NamedTuple):
    """An item as it was before beets read its file again."""

    copy: Item | None
    #: Those of our flexible fields that it had.
    had: list[str]


def before_read(item: Item) -> Before:
    copy = None
    if items.is_stored(item):
        copy = item.copy()
        records.hold(copy, records.unstored(item))
    return Before(copy, [field for field in _OURS if items.get(item, field)])


def after_read(session: Session, item: Item, source: RawTags | None, before: Before) -> None:
    """beets has read ID3v2 alone, or a file of another format if there is no `source`."""
    old = before.copy
    items.withdraw(item, [f for f in _OURS if not items.get(item, f) and f not in before.had])
    items.assign(item, {field: "" for field in before.had if not items.get(item, field)})
    if source is None:
        _take_other_format(item, old)
        return
    path = items.path_of(item)
    if old and items.path_of(old) == path:
        decoded = session.decoded(old, source)
    else:
        decoded, old = DecodedTags(source, session.options), None
    _take(item, decoded, old, {})
    session.warn_of(path, decoded)
    if old and (waiting := records.unstored(item)):
        # Nothing compares it with another item later, and `update` keeps all its items in memory.
        records.hold(item, waiting._replace(decoded=None))


def after_update(session: Session, item: Item, was: Values) -> None:
    """`beet update` copies the first track's album name to the rest, so all must have it whole."""
    new = {name: items.get(item, name) for name in albums.NAMES}
    lib, album_id = items.library_of(item), items.get(item, "album_id")
    changes = {name: [(was[name], value)] for name, value in new.items() if value != was[name]}
    if lib and album_id and changes:
        noted = albums.Noted({items.get(item, "id")}, changes)
        for track, names in noted.laggards(album_reader.of_album(lib, album_id)):
            session.catch_up(track, names)


def for_import(session: Session, tracks: Sequence[Item], at: Callable[[str], Item | None]) -> None:
    """Read the tracks of one import task together. `at` gives the library's item at a path."""
    tracks = [item for item in tracks if not getattr(records.unstored(item), "is_imported", False)]
    paths = [os.fsdecode(items.get(item, "path")) for item in tracks]
    fresh: list[tuple[Item, Item | None, DecodedTags, Values]] = []
    for item, path in zip(tracks, paths, strict=True):
        old, waiting = at(path), records.unstored(item)
        if waiting and waiting.decoded:
            decoded = session.reading_alone(old, waiting.decoded.raw) if old else waiting.decoded
            fresh.append((item, old, decoded, dict(waiting.unmended)))
        elif old and items.library_of(item):
            _take_from_library(session, item, old)
        elif old:
            _take_other_format(item, old)

    readings = [decoded for _, _, decoded, _ in fresh]
    if len(tracks) == len(readings) == 1:
        readings = [session.reader.read(items.path_of(tracks[0]), readings[0])]
    elif any(map(pooling.needs_mates, readings)):
        contexts = pooling.contexts(readings, session.options)
        readings = [one.within(context) for one, context in zip(readings, contexts, strict=True)]
    for (item, old, alone, unmended), decoded in zip(fresh, readings, strict=True):
        if old or not decoded.agrees_with(alone):
            _take(item, decoded, old, unmended)
    # beets gives all tracks one album artist, which it may take from any of them.
    artists = {items.get(item, field) for item in tracks for field in ("artist", "albumartist")}
    for item in tracks:
        if waiting := records.unstored(item):
            texts = {*waiting.texts, *artists}
            records.hold(item, waiting._replace(texts=texts, decoded=None, is_imported=True))


def as_written(session: Session, item: Item, from_file: Item) -> tuple[Item, list[str]] | None:
    """For `beet write`: the item as it is going to be written, and what else that write does.

    `from_file` was read without the record, and is changed to what the file says with it. None
    if it is not the item's file.
    """
    waiting = records.unstored(from_file)
    if not (waiting and waiting.decoded and items.is_stored(item)):
        return None
    if items.path_of(item) != items.path_of(from_file):
        return None
    exchange = session.exchange(item, waiting.decoded.raw)
    decoded, outcomes = exchange.decoded, exchange.outcomes
    # What `beet write` shows as a change, it carries out.
    overruled = {f for f, one in outcomes.items() if one.change is Change.LYRICS3}
    records.overrule(item, overruled - exchange.edited)
    taken = {f: v for f, v in exchange.adoption().values.items() if f not in overruled}

    in_file = exchange.theirs | dict(waiting.unmended)
    unmapped = items.legacy_values(from_file, items.unmapped_fields()) | dict(waiting.unmended)
    in_file |= exchange.others(exchange.theirs, unmapped)
    lagging = (exchange.due | exchange.edited | decoded.record.supplied.keys()) - overruled
    for field in lagging:
        tags = decoded.id3v2[field], decoded.in_tail.get(field, exchange.ours[field])
        others = [value for value in tags if not text.same(value, exchange.ours[field])]
        if others and text.same(in_file[field], exchange.ours[field]):
            in_file[field] = others[0]
    items.assign(from_file, in_file)

    notes = [f"the library takes {', '.join(sorted(taken))} from the file"] * bool(taken)
    notes += ["its garbled text is mended"] * bool(decoded.mends)
    if unseen := [f for f in sorted(lagging) if text.same(in_file[f], exchange.ours[f])]:
        notes.append(f"its other tags follow in {', '.join(unseen)}")
    shown = item.copy() if taken else item
    items.assign(shown, taken)
    return shown, notes


def forget(item: Item) -> None:
    """A re-import copies the old item's flexible fields over those just read from the file."""
    items.withdraw(item, (*_OURS, PENDING))


def _take(item: Item, decoded: DecodedTags, old: Item | None, unmended: Values) -> None:
    """Give the item the file's values. `old` is what the library has for that file, if anything."""
    exchange = Exchange(item, decoded, row_of(old, decoded, with_edits=False) if old else None)
    as_read = items.legacy_values(item, items.unmapped_fields()) if decoded.mends else {}
    as_read |= {"albumartist": items.get(item, "albumartist")} | unmended
    taken = exchange.update(as_read)
    changes = unmended | taken.values | taken.facts
    if (
        old
        and not as_read["albumartist"]
        and exchange.outcomes["artist"].change is not Change.OUTSIDE
    ):
        # beets keeps an album artist that is not in the file only while it equals the artist.
        artist = items.get(old, "artist")
        if artist == items.get(old, "albumartist") != taken.values["artist"]:
            changes["albumartist"] = taken.values["artist"]
    items.assign(item, {f: value for f, value in changes.items() if value != items.get(item, f)})

    texts = {*decoded.raw.texts, *decoded.mends.values(), *items.texts(changes)}
    texts |= {part for one in texts if "; " in one for part in one.split("; ")}
    unmended = {field: value for field, value in as_read.items() if field in taken.values}
    records.hold(item, Unstored(taken.record, exchange.theirs, texts, decoded, unmended))


def _take_other_format(item: Item, old: Item | None) -> None:
    """Keep a sidecar's lyrics and changed image links, which the file does not have yet."""
    record = records.current(old) if old else Record()
    kept = {}
    for field in record.supplied if old else ():
        mine, theirs = items.get(old or item, field), items.get(item, field)
        if field != "lyrics" or not theirs or timing.with_timing(theirs, mine):
            kept[field] = mine
    items.assign(item, kept)
    supplied = {field: text.digest(value) for field, value in kept.items()}
    waiting = Unstored(Record(supplied=supplied, sidecar=record.sidecar), items.values(item))
    records.hold(item, waiting)


def _take_from_library(session: Session, item: Item, old: Item) -> None:
    """`import -L` reads no file. It adds the library's own items again, under new ids."""
    texts = items.texts(items.legacy_values(item, items.tag_fields()))
    records.hold(item, Unstored(records.load(old), items.values(item), texts))
    session.catch_up(item)
