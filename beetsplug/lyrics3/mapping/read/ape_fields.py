"""Which item of an APE tag holds which library field, and how a value is spelled there."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from mediafile import ListMediaField, MediaFile
from mediafile.utils import safe_cast

from ...fields import EMPTY, Value, Values
from ...formats.ape import Item
from .. import field_text

Decode = Callable[[bytes], str]


class Place(NamedTuple):
    """Where a field is."""

    field: str
    #: `list`, or the type of its one value.
    kind: type
    #: Which of the item's numbers it is, as the total is the second in "3/12".
    part: int | None = None


#: The fields that are found under the keys which mediafile has for them, in APE or in TXXX.
_USUAL = """
    title artist album comments lyrics genres lyricists composers arrangers remixers albumartist
    albumartists artists artist_sort albumartist_sort composer_sort artist_credit albumartist_credit
    artists_sort albumartists_sort artists_credit albumartists_credit disctitle disctotal tracktotal
    bpm comp grouping label catalognum barcode asin isrc media country script language encoder
    albumstatus albumtype albumtypes albumdisambig initial_key acoustid_id acoustid_fingerprint
    rg_track_gain rg_track_peak rg_album_gain rg_album_peak mb_trackid mb_releasetrackid mb_albumid
    mb_artistid mb_artistids mb_albumartistid mb_albumartistids mb_releasegroupid mb_workid
"""
_OTHER_KEYS = {"lyrics": ["UNSYNCED LYRICS", "UNSYNCEDLYRICS"], "catalognum": ["CATALOG"]}
#: The keys whose items have several numbers, and the fields of those.
_NUMBERS = {
    ("TRACK", "TRACKNUMBER"): ("track", "tracktotal"),
    ("DISC", "DISCNUMBER"): ("disc", "disctotal"),
    ("YEAR", "DATE"): ("year", "month", "day"),
    ("ORIGINALDATE", "ORIGINALYEAR"): ("original_year", "original_month", "original_day"),
}
_PARTS = re.compile(r"\s*(\d{1,9})(?:\s*[-/]\s*(\d{1,9})(?:-(\d{1,2}))?)?\s*", re.ASCII)
#: A number, which may be a gain with its unit.
NUMBER = re.compile(r"([-+]?\d*\.?\d+)(?: ?dB)?", re.ASCII)
#: ID3v2.3 keeps only the year of a date that ends in one of these fields.
_CUT_BY_ID3V23 = ("month", "original_month", "original_day")
#: Two gains or peaks are one if they are this close, since mediafile rounds them.
_CLOSE = 0.0051


@cache
def places() -> dict[str, list[Place]]:
    """The fields under each key, in capitals."""
    table: dict[str, list[Place]] = {}
    for name in _USUAL.split():
        field = vars(MediaFile)[name]
        place = Place(name, list if isinstance(field, ListMediaField) else field.out_type)
        keys = [style.key for style in field._styles if "APEv2File" in style.formats]
        keys += [s.description for s in field._styles if s.key == "TXXX"] + _OTHER_KEYS.get(
            name, []
        )
        for key in {key.upper() for key in keys} - {"DESCRIPTION"}:
            table.setdefault(key, []).append(place)
    for spellings, names in _NUMBERS.items():
        parts = [Place(name, int, part) for part, name in enumerate(names)]
        table |= dict.fromkeys(spellings, parts)
    return table


def held(items: Sequence[Item]) -> Iterator[tuple[Item, Place]]:
    """Each item of text with each of its fields. A locator only says where a value is."""
    for item in items:
        if item.texts and not item.is_locator:
            yield from ((item, place) for place in places().get(item.key.upper(), ()))


def values(items: Sequence[Item], decode: Decode) -> Values:
    """The value of each field that the items have one for. The first of several counts."""
    found: Values = {}
    for item, place in held(items):
        if (value := value_of(item, place, decode)) or isinstance(value, float):
            found.setdefault(place.field, value)
    return found


def value_of(item: Item, place: Place, decode: Decode) -> Value:
    texts = [field_text.clean(decode(one)) for one in item.texts]
    if place.part is not None:
        numbers = _PARTS.match(texts[0])
        is_odd_date = (
            numbers and place.field.endswith(("year", "month", "day")) and not _is_date(numbers)
        )
        return (
            int(numbers[place.part + 1] or 0) if numbers and not (is_odd_date and place.part) else 0
        )
    if place.field in EMPTY:
        return field_text.to_value(
            place.field, "; ".join(texts) if place.kind is list else texts[0]
        )
    if place.kind is float and not re.match(r"[-+]?\.?\d", texts[0]):
        return None
    value: Value = texts if place.kind is list else safe_cast(place.kind, texts[0])
    return None if isinstance(value, int) and abs(value) >= 2**31 else value


def is_whole(item: Item, final: Mapping[str, Value], decode: Decode) -> bool:
    """Tell whether the fields, which have these `final` values, say all that the item does."""
    own = [place for _, place in held([item])]
    if not own:
        return False
    texts = [field_text.clean(decode(raw)) for raw in item.texts]
    if own[0].part is not None:
        return len(texts) == 1 and _are_same_numbers(texts[0], own, final)
    return any(_is_same_text(texts, place, final[place.field]) for place in own)


def _are_same_numbers(spelled: str, own: Sequence[Place], final: Mapping[str, Value]) -> bool:
    """Tell whether a text such as "03/12" has nothing but the values of its first few fields."""
    match = _PARTS.fullmatch(spelled)
    if not match:
        return False
    numbers = [int(digits) for digits in match.groups() if digits]
    places_used = own[: len(numbers)]
    if places_used[-1].field in _CUT_BY_ID3V23:
        return False
    return all(numbers) and numbers == [final[place.field] for place in places_used]


def _is_same_text(texts: list[str], place: Place, value: Value) -> bool:
    """Tell whether the value is exactly the texts, apart from the padding of a number."""
    if place.kind is list:
        return field_text.flatten(texts) == field_text.flatten(value)
    if len(texts) > 1:
        return False
    if place.field == "lyrics":
        return field_text.same(field_text.to_lyrics(texts[0]), value)
    if place.kind is str:
        return field_text.same(texts[0], value)
    number = NUMBER.fullmatch(texts[0])
    # A field that is zero counts as empty, unless it is a gain.
    is_filled = bool(value) or isinstance(value, float)
    return bool(number and is_filled and float(number[1]) == value)


def agree(one: Value, other: Value) -> bool:
    if isinstance(one, float) and isinstance(other, float):
        return abs(one - other) < _CLOSE
    return field_text.same(one, other)


def edited(items: Iterable[Item], new: Mapping[str, Value], decode: Decode) -> list[Item]:
    """The items with the `new` values. One that is cleared goes, and none is added."""
    result = []
    for item in items:
        is_cleared = False
        for _, place in list(held([item])):
            value = new.get(place.field)
            if place.field in new and item.texts and not _says(item, place, value, decode):
                item = item._replace(value=_spelled(item, place, value, decode).encode())
                is_cleared = not item.value
        if not is_cleared:
            result.append(item)
    return result


def _says(item: Item, place: Place, value: Value, decode: Decode) -> bool:
    old = value_of(item, place, decode)
    return field_text.same(old, value) or (bool(place.part) and not old)


def _is_date(numbers: re.Match[str]) -> bool:
    """A year such as "1997/1998" has no month."""
    return int(numbers[2] or 0) <= 12 and int(numbers[3] or 0) <= 31


def _spelled(item: Item, place: Place, value: Value, decode: Decode) -> str:
    old = decode(item.texts[0])
    if place.part is not None:
        numbers, part = _PARTS.match(old), place.part + 1
        if not numbers or (place.field.endswith("year") and not _is_date(numbers)):
            return str(value or "")
        start, stop = numbers.span(part)
        if not value:
            return old[:start].rstrip("-/ ")
        return old[:start] + str(value).zfill(min(stop - start, 2) if part > 1 else 1) + old[stop:]
    if isinstance(value, float):
        return f"{value:+.6f} dB" if place.field.endswith("gain") else f"{value:.6f}"
    if isinstance(value, list):
        return "\0".join(filter(None, map(field_text.clean, value)))
    new = field_text.clean(str(int(value) if isinstance(value, bool) else value)) if value else ""
    return new.replace("\n", "\r\n") if "\r\n" in old else new
