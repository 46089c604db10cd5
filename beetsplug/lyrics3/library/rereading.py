"""Read a track again on purpose: in another encoding, or with the tail preferred."""

from __future__ import annotations

from collections.abc import Collection

from .. import charsets
from ..charsets import Guess
from ..fields import EMPTY, ENCODING, Values
from ..mapping import merge, precedence, text
from ..mapping.decoded import AlbumContext, DecodedTags
from . import items
from .exchange import Exchange, Taken


def in_charset(
    exchange: Exchange, taken: Taken, guess: Guess, *, is_chosen: bool
) -> tuple[DecodedTags, Taken]:
    """Add to what is `taken` the text as the original bytes read under `guess`."""
    old, item = exchange.decoded.with_record(taken.record), exchange.item
    values = items.legacy_values(item, items.tag_fields()) | taken.values
    values = {field: value for field, value in values.items() if field not in exchange.edited}
    wholes = [text.flatten(value) for value in values.values() if isinstance(value, list)]
    texts = {*items.texts(values), *wholes, *old.raw.texts}
    if not is_chosen:
        texts -= _not_garbled(old, guess)
    known, better = taken.record.text.read_again(guess.charset, texts, old.parsed.legacy())
    if charsets.is_western(known.encoding) and not old.parsed.legacy():
        known = known._replace(encoding="")
    known = known._replace(rivals=guess.rivals, is_chosen=is_chosen)
    new = old.with_record(taken.record._replace(text=known))

    changes = {}
    for field, value in values.items():
        again = text.replaced(value, lambda one: text.clean(better[one]) if one in better else one)
        if not text.same(again, value):
            changes[field] = again
    # The tail follows where it had the old reading and now lacks the new one.
    due = set(taken.record.due)
    for field in EMPTY.keys() - exchange.edited:
        was = values.get(field, exchange.ours[field])
        if field in old.parsed.raw and not precedence.tail_matches(
            old.contents, field, was, old.options
        ):
            continue
        now = changes.get(field, was)
        lags = field in old.parsed.raw and not precedence.tail_matches(
            new.contents, field, now, new.options
        )
        # The lyrics may also be in frames that we made from them.
        if lags or (field == "lyrics" and field in changes):
            due.add(field)
    mapped = {field: value for field, value in changes.items() if field in taken.record.held}
    record = merge.settled(new, mapped)._replace(due=frozenset(due))
    return new, Taken(taken.values | changes, taken.facts | {ENCODING: known.encoding}, record)


def narrowed(before: Taken, again: Taken, only: Collection[str]) -> Taken:
    """Of a second reading, just these fields."""
    values = before.values | {f: value for f, value in again.values.items() if f in only}
    return Taken(values, again.facts, before.record.taking(again.record, only))


def _not_garbled(decoded: DecodedTags, guess: Guess) -> set[str]:
    """The texts of other programs in ID3v2 that a first reading under `guess` would leave."""
    known = decoded.record.text
    afresh = decoded.record._replace(text=known._replace(encoding="", settled=frozenset(), tail={}))
    first = decoded.with_record(afresh).within(AlbumContext(guess))
    return first.suspects.keys() - first.mends.keys()


def with_tail_preferred(
    exchange: Exchange, decoded: DecodedTags, taken: Taken, only: Collection[str] | None
) -> Taken:
    """Add the tail's values where they differ from the library's by more than its limits."""
    found, item, known = decoded.contents, exchange.item, taken.record.text
    overruled: Values = {}
    for field, value in decoded.in_tail.items():
        current = taken.values.get(field, items.get(item, field))
        # The tail may still have our own earlier reading of the same bytes.
        is_superseded = (
            field in taken.record.due and text.digest(found.raw.get(field)) in known.ours
        )
        is_superseded &= any(text.digest(one) in known.origins for one in text.strings(current))
        is_superseded |= text.digest(found.raw.get(field)) in taken.record.copies
        is_asked = (only is None or field in only) and not is_superseded
        if is_asked and not precedence.tail_matches(found, field, current, decoded.options):
            overruled[field] = value
    record = merge.settled(decoded.with_record(taken.record), overruled, overruled)
    # An import as it is copies the artist to the album artist.
    artist = taken.values.get("artist", items.get(item, "artist"))
    albumartist = taken.values.get("albumartist", items.get(item, "albumartist"))
    if "artist" in overruled and artist and artist == albumartist:
        overruled["albumartist"] = overruled["artist"]
    return Taken(taken.values | overruled, taken.facts, record)
