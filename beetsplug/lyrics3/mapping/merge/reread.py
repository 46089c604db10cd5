"""Read a track again on purpose: in another encoding, or with the tail preferred."""

from collections.abc import Collection

from ... import charsets
from ...charsets import Guess
from ...fields import EMPTY, ENCODING, Values
from .. import field_text
from ..read import masks, precedence
from ..read.decoded_tags import DecodedTags
from ..read.garbled_text import AlbumContext
from .item_state import LibraryDelta
from .whole_item import Merge, record_in_sync, waiting_mends


def in_charset(
    merge: Merge, delta: LibraryDelta, guess: Guess, *, is_chosen: bool
) -> tuple[DecodedTags, LibraryDelta]:
    """Add to `delta` the track's text as its original bytes read under `guess`."""
    old = merge.tags.with_record(delta.record)
    values = {f: value for f, value in _values(merge, delta).items() if f not in merge.edited}
    wholes = [field_text.flatten(value) for value in values.values() if isinstance(value, list)]
    texts = {
        one for one in (*field_text.texts(values), *wholes, *old.raw.texts) if not one.isascii()
    }
    if not is_chosen:
        texts -= _not_garbled(old, guess)
    known, better = delta.record.text.read_again(guess.charset, texts, old.tail_undecoded.legacy())
    if charsets.is_western(known.encoding) and not old.tail_undecoded.legacy():
        known = known._replace(encoding="")
    known = known._replace(rivals=guess.rivals, is_chosen=is_chosen)
    new = old.with_record(delta.record._replace(text=known))

    changes = {}
    for field, value in values.items():
        again = field_text.replaced(
            value, lambda one: field_text.clean(better[one]) if one in better else one
        )
        if not field_text.same(again, value):
            changes[field] = again
    due = set(delta.record.out_of_date)
    for field in EMPTY.keys() - merge.edited:
        # The tail follows where it had the old reading and now lacks the new one.
        was, now = values[field], changes.get(field, values[field])
        is_held = field in old.tail_undecoded.raw
        if is_held and not precedence.tail_matches(old.tail_decoded, field, was, old.options):
            continue
        lags = is_held and not precedence.tail_matches(new.tail_decoded, field, now, new.options)
        # The lyrics may also be in frames that we made from them.
        if lags or (field == "lyrics" and field in changes):
            due.add(field)
    mapped = {field: value for field, value in changes.items() if field in delta.record.agreed}
    mends = waiting_mends(new, values | changes)
    record = record_in_sync(new, mapped)._replace(out_of_date=frozenset(due), mends=mends)
    facts = delta.file_info | {ENCODING: known.encoding}
    return new, LibraryDelta(delta.values | changes, facts, record)


def narrowed(before: LibraryDelta, again: LibraryDelta, only: Collection[str]) -> LibraryDelta:
    """Of a second reading, just these fields."""
    values = before.values | {f: value for f, value in again.values.items() if f in only}
    return LibraryDelta(values, again.file_info, before.record.taking(again.record, only))


def with_tail_preferred(
    merge: Merge, tags: DecodedTags, delta: LibraryDelta, only: Collection[str] | None
) -> LibraryDelta:
    """Add the tail's values where they differ from the library's by more than its limits.

    A value that has question marks for the letters of a known name is never taken.
    """
    found, record, current = tags.tail_decoded, delta.record, _values(merge, delta)
    overruled: Values = {}
    for field, value in found.values().items():
        name = field_text.digest(found.raw.get(field))
        # The tail may still have our own earlier reading of the same bytes.
        is_reread = any(
            field_text.digest(one) in record.text.origins
            for one in field_text.strings(current[field])
        )
        is_ours = name in record.copies or (
            is_reread and field in record.out_of_date and name in record.text.written_by_us
        )
        names = current[field], tags.id3v2_mended[field], tags.in_tail.get(field)
        is_mask = any(masks.is_mask(field, value, name) for name in names)
        if (only is None or field in only) and not (is_ours or is_mask):
            if not precedence.tail_matches(found, field, current[field], tags.options):
                overruled[field] = value
    record = record_in_sync(tags.with_record(record), overruled, overruled)
    # An import as it is copies the artist to the album artist.
    if "artist" in overruled and current["artist"] and current["artist"] == current["albumartist"]:
        overruled["albumartist"] = overruled["artist"]
    return LibraryDelta(delta.values | overruled, delta.file_info, record)


def _values(merge: Merge, delta: LibraryDelta) -> Values:
    """The item's values once it has taken `delta`."""
    assert merge.item
    return {**merge.item.unmapped, **merge.item.values, **delta.values}


def _not_garbled(tags: DecodedTags, guess: Guess) -> set[str]:
    """The texts of other programs in ID3v2 that a first reading under `guess` would leave."""
    known = tags.record.text
    afresh = tags.record._replace(
        text=known._replace(encoding="", judged_right=frozenset(), tail={})
    )
    first = tags.with_record(afresh).within(AlbumContext(guess))
    return first.suspects.keys() - first.mends.keys()
