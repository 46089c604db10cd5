"""Read a track again on purpose: in another encoding, or with the tail preferred.

These are the options of `beet lyrics3 read`. Each function starts from the `LibraryDelta` of an
ordinary read, and returns a delta with the second reading added.
"""

from collections.abc import Collection, Mapping

from ... import charsets
from ...charsets import Guess
from ...fields import EMPTY, ENCODING, Value, Values
from .. import field_text, timing
from ..read import masks
from ..read.decoded_tags import DecodedTags
from ..read.garbled_text import AlbumContext
from ..record import Record
from .item_state import LibraryDelta
from .whole_item import Merge, only_fields, record_in_sync, waiting_mends, without_fields


def in_charset(
    merge: Merge, delta: LibraryDelta, guess: Guess, *, is_chosen: bool
) -> tuple[DecodedTags, LibraryDelta]:
    """Decode the original bytes of the track's text again, in the charset of `guess`.

    Return the file's tags as they read in that charset, and `delta` with the new values added.
    Edited fields are left alone. `is_chosen` says that the user named the encoding. Otherwise it is
    a guess, and changes another program's text in ID3v2 only if that text is surely garbled.
    """
    old_tags = merge.tags.with_record(delta.record)
    values = without_fields(_values_after(merge, delta), merge.edited)
    texts = _non_ascii_texts(values, old_tags)
    if not is_chosen:
        texts -= _not_garbled(old_tags, guess)

    in_tail = old_tags.tail_undecoded.legacy()
    provenance, new_readings = delta.record.provenance.read_again(guess.charset, texts, in_tail)
    if charsets.is_western(provenance.encoding) and not in_tail:
        provenance = provenance._replace(encoding="")
    provenance = provenance._replace(rivals=guess.rivals, is_chosen=is_chosen)
    new_tags = old_tags.with_record(delta.record._replace(provenance=provenance))

    changes = _changed_values(values, new_readings)
    out_of_date = set(delta.record.out_of_date)
    for field in EMPTY.keys() - merge.edited:
        if _tags_must_follow(field, values[field], changes, old_tags, new_tags):
            out_of_date.add(field)

    mends = waiting_mends(new_tags, values | changes)
    record = record_in_sync(new_tags, only_fields(changes, delta.record.agreed))
    record = record._replace(out_of_date=frozenset(out_of_date), mends=mends)
    file_info = delta.file_info | {ENCODING: provenance.encoding}
    return new_tags, LibraryDelta(delta.values | changes, file_info, record)


def _non_ascii_texts(values: Values, tags: DecodedTags) -> set[str]:
    """Return the texts of the library and of ID3v2 that could read differently in another codec."""
    texts = list(field_text.texts(values))
    for value in values.values():
        if isinstance(value, list):  # beets may have split one text into these elements.
            texts.append(field_text.flatten(value))
    texts += tags.raw.texts
    return {text for text in texts if not text.isascii()}


def _not_garbled(tags: DecodedTags, guess: Guess) -> set[str]:
    """Return other programs' texts in ID3v2 that a first reading under `guess` would not mend."""
    without_judgements = tags.record.provenance._replace(
        encoding="", judged_right=frozenset(), tail={}
    )
    record = tags.record._replace(provenance=without_judgements)
    first_reading = tags.with_record(record).within(AlbumContext(guess))
    return first_reading.suspects.keys() - first_reading.mends.keys()


def _changed_values(values: Values, new_readings: Mapping[str, str]) -> Values:
    """Replace each text that has a new reading, and return the values that this changes.

    >>> _changed_values({"title": "Äà", "album": "Hits"}, {"Äà": "Да"})
    {'title': 'Да'}
    """

    def read_again(text: str) -> str:
        if text in new_readings:
            return field_text.clean(new_readings[text])
        return text

    changes = {}
    for field, value in values.items():
        new_value = field_text.replaced(value, read_again)
        if not field_text.same(new_value, value):
            changes[field] = new_value
    return changes


def _tags_must_follow(
    field: str, old_value: Value, changes: Values, old_tags: DecodedTags, new_tags: DecodedTags
) -> bool:
    """Tell whether a change of encoding leaves the field out of date in some tag of the file.

    `old_value` is the library's value before the change, and `changes` has the new values.
    `old_tags` and `new_tags` are the file's tags as read in the old and the new encoding.

    The tail is out of date if it had the old value and lacks the new value. Lyrics that have
    changed are out of date in any case, unless the tail has other lyrics.
    """
    if field in old_tags.tail_undecoded.raw:
        if not old_tags.tail_has(field, old_value):
            return False
        if not new_tags.tail_has(field, changes.get(field, old_value)):
            return True
    # The lyrics may also be in frames that the plugin made from them.
    return field == "lyrics" and field in changes


def narrowed(before: LibraryDelta, again: LibraryDelta, only: Collection[str]) -> LibraryDelta:
    """Return the delta `before`, with the fields in `only` taken from the delta `again`.

    `before` is the result of an ordinary read, and `again` is that of `in_charset`.
    """
    values = before.values | only_fields(again.values, only)
    record = before.record.with_fields_from(again.record, only)
    return LibraryDelta(values, again.file_info, record)


def with_tail_preferred(
    merge: Merge, tags: DecodedTags, delta: LibraryDelta, only: Collection[str] | None
) -> LibraryDelta:
    """Return `delta` with the tail's values added wherever they differ from the library's.

    This is `beet lyrics3 read --force`, and APE's values are not taken. `tags` are the file's tags
    in the encoding to use. `only` names the fields to consider, and None stands for all fields. An
    album artist that equals the old artist follows a new artist, unless somebody has chosen it.

    A difference that the limits of the tail's format explain does not count. A value that has
    question marks for the letters of a known name is never taken. Lyrics without stamps keep the
    timing of the library's, if the words are nearly the same.
    """
    in_library = _values_after(merge, delta)
    taken: Values = {}
    for field, tail_value in tags.tail_decoded.values().items():
        if only is not None and field not in only:
            continue
        library_value = in_library[field]
        if _is_written_by_us(field, library_value, tags, delta.record):
            continue
        if _masks_known_name(field, tail_value, library_value, tags):
            continue
        if not tags.tail_has(field, library_value):
            taken[field] = tail_value
    if "lyrics" in taken:
        taken["lyrics"] = timing.borrow(taken["lyrics"], in_library["lyrics"]) or taken["lyrics"]
    record = record_in_sync(tags.with_record(delta.record), taken, out_of_date=taken)

    # An import "as is" copies the artist to the album artist.
    old_artist = in_library["artist"]
    is_copy = old_artist and old_artist == in_library["albumartist"]
    if "artist" in taken and is_copy and not record.is_chosen_albumartist(old_artist):
        taken["albumartist"] = taken["artist"]
    return LibraryDelta(delta.values | taken, delta.file_info, record)


def _is_written_by_us(field: str, library_value: Value, tags: DecodedTags, record: Record) -> bool:
    """Tell whether the tail's text for the field is only a poorer copy that the plugin wrote.

    That is a cut, rounded or transliterated copy, or the plugin's earlier reading of the legacy
    bytes that `library_value` was decoded from.
    """
    tail_digest = field_text.digest(tags.tail_decoded.raw.get(field))
    if tail_digest in record.copies:
        return True
    # The tail may still have the plugin's earlier reading of the same bytes.
    if field not in record.out_of_date or tail_digest not in record.provenance.written_by_us:
        return False
    texts = field_text.strings(library_value)
    return any(field_text.digest(text) in record.provenance.origins for text in texts)


def _masks_known_name(
    field: str, tail_value: Value, library_value: Value, tags: DecodedTags
) -> bool:
    """Tell whether `tail_value` has question marks for letters that are known from elsewhere.

    It is compared with the `library_value`, with ID3v2's value and with the tail's best value.
    """
    real_values = (library_value, tags.id3v2_mended[field], tags.in_tail.get(field))
    return any(masks.is_mask(field, tail_value, real) for real in real_values)


def _values_after(merge: Merge, delta: LibraryDelta) -> Values:
    """Return the item's values once it has taken `delta`."""
    assert merge.item
    return {**merge.item.unmapped, **merge.item.values, **delta.values}
