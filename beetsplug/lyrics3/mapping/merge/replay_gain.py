"""Drop the ReplayGain that came from APE once mp3gain has taken it back.

A gain that only APE has goes into the library, and from there into ID3v2. `mp3gain -u` changes the
loudness of the audio, and `mp3gain -s d` removes the gain from APE, which leaves both copies wrong.
A tagger that drops the whole tail removes the gain too, but then the copies are right, and are all
that is left of it. So the record notes which gains came from APE, and the audio that they describe.
"""

from collections.abc import Mapping

from ...fields import Value
from ..field_text import digest
from ..read.decoded_tags import DecodedTags
from ..record import Record
from .item_state import ItemState

#: The fields, and the number of decimal places that mediafile writes to ID3v2.
DECIMAL_PLACES = {"rg_track_gain": 2, "rg_album_gain": 2, "rg_track_peak": 6, "rg_album_peak": 6}


def withdrawn(item: ItemState | None, tags: DecodedTags) -> set[str]:
    """Return the fields whose gain came from APE, and has been taken back by another program.

    A gain counts as taken back if APE no longer has it, and either the APE tag is still there or
    the audio has changed. Without an `item`, the result is empty.
    """
    missing = _missing(tags)
    if not item or not missing:
        return set()
    # An APE tag that is still there shows that the tail was not simply dropped.
    has_other_items = bool(tags.tail_undecoded.ape)
    is_comparable = bool(item.audio_digest and tags.record.sound)
    has_other_audio = is_comparable and item.audio_digest != tags.record.sound
    if has_other_items or has_other_audio:
        return missing
    return set()


def doubtful(item: ItemState, tags: DecodedTags) -> set[str]:
    """Return the fields whose gain in the library may or may not have been taken back.

    The gain came from an APE tag that has gone, and the record has no digest of the audio with
    which to tell whether the loudness was changed too.
    """
    if tags.record.sound:
        return set()
    undecided = _missing(tags) - withdrawn(item, tags)
    return {field for field in undecided if _is_copy(field, item.unmapped.get(field), tags.record)}


def dropped(
    item: ItemState | None, tags: DecodedTags, values: Mapping[str, Value]
) -> dict[str, Value]:
    """Return the fields to clear, each with None as its new value.

    A field is cleared if its entry in `values` is a copy of a gain that has been `withdrawn`.
    """
    cleared: dict[str, Value] = {}
    for field in withdrawn(item, tags):
        if _is_copy(field, values.get(field), tags.record):
            cleared[field] = None
    return cleared


def noted(
    record: Record, item: ItemState | None, tags: DecodedTags, values: Mapping[str, Value]
) -> Record:
    """Return the `record` with a note of which of the library's `values` are gains from APE.

    A gain is added only if ID3v2 has no value of its own, and earlier notes are kept. While APE
    still has all the noted gains, the digest of the item's audio is noted with them.
    """
    in_ape = _in_ape(tags)
    gains = dict(record.gains)
    for field, gain in in_ape.items():
        if field in tags.hidden_and_missing and values.get(field) == gain:
            gains[field] = gain
    sound = record.sound
    ape_has_all_gains = gains.items() <= in_ape.items()
    if item and gains and ape_has_all_gains:  # The gains describe the audio as it is now.
        sound = item.audio_digest
    return record._replace(gains=gains, sound=sound)


def after_write(
    record: Record,
    item: ItemState | None,
    before: DecodedTags,
    after: DecodedTags,
    written: Mapping[str, Value],
) -> Record:
    """Return the `record` without the gains from APE that no longer apply after a write.

    `before` and `after` are the file's tags on either side of the write, and `written` has the
    unmapped values that it puts into ID3v2. A gain is forgotten if the write removes it from APE,
    or if its field is written and the gain has been withdrawn or replaced with another value.
    """
    removed_by_us = _in_ape(before).keys() - _in_ape(after).keys()
    taken_back = withdrawn(item, before)
    gains = {}
    for field, gain in record.gains.items():
        if field in removed_by_us:
            continue
        if field in written:
            if field in taken_back or not _is_rounded(field, written[field], gain):
                continue
        gains[field] = gain
    if not gains:
        return record._replace(gains={}, sound="")
    return record._replace(gains=gains)


def _in_ape(tags: DecodedTags) -> dict[str, float]:
    """Return the gains and peaks that the APE tag has."""
    if not tags.tail_undecoded.ape:
        return {}
    values = tags.tail_decoded.ape_values()
    return {field: values[field] for field in DECIMAL_PLACES if field in values}


def _missing(tags: DecodedTags) -> set[str]:
    """Return the fields whose gain the record has from APE, and that APE no longer has.

    The result is empty if the `ape` option is off or the tail is damaged.
    """
    if not tags.record.gains:
        return set()
    if not tags.tail_undecoded.reads_ape or tags.tail_undecoded.faults:
        return set()  # A tag that is not read, or cannot be read, may still have the gains.
    return tags.record.gains.keys() - _in_ape(tags).keys()


def _is_copy(field: str, value: Value, record: Record) -> bool:
    """Tell whether the value is APE's last gain, or an earlier gain that a write put into ID3v2."""
    if _is_rounded(field, value, record.gains[field]):
        return True
    entry = record.hidden_fields.get(field)
    if not value or not entry:
        return False
    return entry.copy == digest(value)


def _is_rounded(field: str, value: Value, gain: float) -> bool:
    """Tell whether the value is the gain, either exactly or as mediafile rounds it.

    >>> _is_rounded("rg_track_gain", -6.12, -6.123), _is_rounded("rg_track_gain", -6.1, -6.123)
    (True, False)
    """
    return value in (gain, round(gain, DECIMAL_PLACES[field]))
