"""Map the items of an APE tag to library fields, and read and change their values.

An APE tag is a list of items, each with a key and a value. Most items hold a single field, under a
key that mediafile knows. A few hold several numbers: "Track" may be "3/12", which gives both
`track` and `tracktotal`. A `Place` says which field an item holds, and where in its text.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from mediafile import ListMediaField, MediaFile
from mediafile.utils import safe_cast

from ...fields import EMPTY, OWN, Value, Values
from ...formats.ape import Item
from .. import field_text

#: A function that decodes the bytes of an item's text.
Decode = Callable[[bytes], str]


class Place(NamedTuple):
    """A library field that an APE item holds."""

    field: str
    #: `list`, or the type of the field's single value.
    kind: type
    #: The field's index among the item's numbers, if it has several. In "3/12", the total is 1.
    part: int | None = None


#: The unmapped fields that are found under the keys which mediafile has for them, in APE or TXXX.
_UNMAPPED = """
    composers arrangers remixers albumartist
    albumartists artists artist_sort albumartist_sort composer_sort artist_credit albumartist_credit
    artists_sort albumartists_sort artists_credit albumartists_credit disctitle disctotal tracktotal
    bpm comp grouping label catalognum barcode asin isrc media country script language encoder
    albumstatus albumtype albumtypes albumdisambig initial_key acoustid_id acoustid_fingerprint
    rg_track_gain rg_track_peak rg_album_gain rg_album_peak mb_trackid mb_releasetrackid mb_albumid
    mb_artistid mb_artistids mb_albumartistid mb_albumartistids mb_releasegroupid mb_workid
"""
#: The mapped texts and lists are found in the same way, unless this plugin has added them to beets.
_MAPPED = [field for field, empty in EMPTY.items() if empty in ("", []) and field not in OWN]
#: Keys that other taggers use and mediafile does not know.
_OTHER_KEYS = {"lyrics": ["UNSYNCED LYRICS", "UNSYNCEDLYRICS"], "catalognum": ["CATALOG"]}
#: The keys whose items have several numbers, with the field of each number.
_NUMBERS = {
    ("TRACK", "TRACKNUMBER"): ("track", "tracktotal"),
    ("DISC", "DISCNUMBER"): ("disc", "disctotal"),
    ("YEAR", "DATE"): ("year", "month", "day"),
    ("ORIGINALDATE", "ORIGINALYEAR"): ("original_year", "original_month", "original_day"),
}
#: Up to three numbers, as in "3", "3/12" or "1997-05-01".
_PARTS = re.compile(r"\s*(\d{1,9})(?:\s*[-/]\s*(\d{1,9})(?:-(\d{1,2}))?)?\s*", re.ASCII)
#: A number, which may be a gain with its unit.
NUMBER = re.compile(r"([-+]?\d*\.?\d+)(?: ?dB)?", re.ASCII)
_START_OF_NUMBER = re.compile(r"[-+]?\.?\d")
#: An integer of this size or more is ignored.
_INTEGER_LIMIT = 2**31
#: ID3v2.3 keeps only the year of a date that ends in one of these fields.
_CUT_BY_ID3V23 = ("month", "original_month", "original_day")
#: Two gains or peaks count as equal if they are this close, since mediafile rounds them.
_CLOSE = 0.0051


@cache
def places() -> dict[str, list[Place]]:
    """Return the fields that each APE key holds. The keys are in capitals.

    >>> [place.field for place in places()["TRACK"]]
    ['track', 'tracktotal']
    """
    table: dict[str, list[Place]] = {}
    for field in [*_MAPPED, *_UNMAPPED.split()]:
        media_field = vars(MediaFile)[field]
        kind = list if isinstance(media_field, ListMediaField) else media_field.out_type
        for key in _keys_of(field):
            table.setdefault(key, []).append(Place(field, kind))
    for keys, fields in _NUMBERS.items():
        parts = [Place(field, int, part) for part, field in enumerate(fields)]
        table |= dict.fromkeys(keys, parts)
    return table


def _keys_of(field: str) -> set[str]:
    """Return, in capitals, the keys under which APE may hold one of beets' fields."""
    styles = vars(MediaFile)[field]._styles
    keys = [style.key for style in styles if "APEv2File" in style.formats]
    keys += [style.description for style in styles if style.key == "TXXX"]
    keys += _OTHER_KEYS.get(field, [])
    return {key.upper() for key in keys} - {"DESCRIPTION"}


def items_with_places(items: Sequence[Item]) -> Iterator[tuple[Item, Place]]:
    """Yield a pair of an item and a `Place` for each library field that a text item holds.

    Locators, which are links to a value outside the file, are left out.
    """
    for item in items:
        if item.texts and not item.is_locator:
            for place in places().get(item.key.upper(), ()):
                yield item, place


def values(items: Sequence[Item], decode: Decode) -> Values:
    """Return the value of each field that the items fill. Of several items, the first counts.

    >>> values([Item("Track", b"3/12")], bytes.decode)
    {'track': 3, 'tracktotal': 12}
    """
    field_values: Values = {}
    for item, place in items_with_places(items):
        value = value_of(item, place, decode)
        if is_filled(value):
            field_values.setdefault(place.field, value)
    return field_values


def is_filled(value: Value) -> bool:
    """Tell whether a field has a value. Zero counts as empty, except for a gain or a peak."""
    return bool(value) or isinstance(value, float)


def value_of(item: Item, place: Place, decode: Decode) -> Value:
    """Return the value that an item has for the field at `place`.

    A number that cannot be read gives 0 or None, and an integer that is too large gives None. If
    the item has several texts, only the first counts unless the field is a list.
    """
    texts = [field_text.clean(decode(raw)) for raw in item.texts]
    if place.part is not None:
        return _number_in(texts[0], place.field, place.part)
    if place.field in EMPTY:
        text = "; ".join(texts) if place.kind is list else texts[0]
        return field_text.to_value(place.field, text)
    if place.kind is list:
        return texts
    if place.kind is float and not _START_OF_NUMBER.match(texts[0]):
        return None
    value: Value = safe_cast(place.kind, texts[0])
    if isinstance(value, int) and abs(value) >= _INTEGER_LIMIT:
        return None
    return value


def _number_in(text: str, field: str, part: int) -> int:
    """Return one of the numbers in a text such as "3/12" or "1997-05-01", or 0 if it is absent.

    `part` is the index of the number, from 0, and `field` is the library field that it is for. A
    month or a day counts only if the numbers can be a date.
    """
    numbers = _PARTS.match(text)
    if not numbers:
        return 0
    if field.endswith(("month", "day")) and not _is_date(numbers):
        return 0
    return int(numbers[part + 1] or 0)


def _is_date(numbers: re.Match[str]) -> bool:
    """Tell whether a match of `_PARTS` can be a date. "1997/1998" cannot, as 1998 is no month."""
    month = int(numbers[2] or 0)
    day = int(numbers[3] or 0)
    return month <= 12 and day <= 31


def is_whole(item: Item, final: Mapping[str, Value], decode: Decode) -> bool:
    """Tell whether library fields hold all of the item, so that removing it would lose nothing.

    `final` has the values that the fields are going to have in ID3v2. The result is False for an
    item that belongs to no field.
    """
    item_places = _places_of(item)
    if not item_places:
        return False
    texts = [field_text.clean(decode(raw)) for raw in item.texts]
    if item_places[0].part is not None:
        return len(texts) == 1 and _are_same_numbers(texts[0], item_places, final)
    return any(_is_same_text(texts, place, final[place.field]) for place in item_places)


def _are_same_numbers(text: str, item_places: Sequence[Place], final: Mapping[str, Value]) -> bool:
    """Tell whether a text such as "03/12" is just the `final` values of the item's fields.

    `item_places` has a field for each number, in order. The result is False if a number is zero, or
    if the text is a date of which ID3v2.3 would keep only the year.
    """
    match = _PARTS.fullmatch(text)
    if not match:
        return False
    numbers = [int(digits) for digits in match.groups() if digits]
    places_used = item_places[: len(numbers)]
    if places_used[-1].field in _CUT_BY_ID3V23:
        return False
    return all(numbers) and numbers == [final[place.field] for place in places_used]


def _is_same_text(texts: list[str], place: Place, value: Value) -> bool:
    """Tell whether the `value` of the field at `place` holds everything in an item's `texts`.

    Padding does not count, and neither does the spelling of a number or a stamp. The result is
    False if there are several texts and the field is not a list.
    """
    if place.kind is list:
        return field_text.flatten(texts) == field_text.flatten(value)
    if len(texts) > 1:
        return False
    if place.field == "lyrics":
        return field_text.same(field_text.to_lyrics(texts[0]), value)
    if place.kind is str:
        return field_text.same(texts[0], value)
    number = NUMBER.fullmatch(texts[0])
    if not number or not is_filled(value):
        return False
    return float(number[1]) == value


def agree(first: Value, second: Value) -> bool:
    """Tell whether two values are the same, allowing for the rounding of gains and peaks."""
    if isinstance(first, float) and isinstance(second, float):
        return abs(first - second) < _CLOSE
    return field_text.same(first, second)


def edited(items: Iterable[Item], new: Mapping[str, Value], decode: Decode) -> list[Item]:
    """Return the items with the `new` values. A cleared item is dropped, and no item is added.

    >>> edited([Item("Track", b"3/12")], {"track": 4, "title": "Song"}, bytes.decode)
    [Item(key='Track', value=b'4/12', flags=0)]
    """
    edited_items = []
    for item in items:
        is_cleared = False
        for place in _places_of(item):
            if place.field not in new or not item.texts:
                continue
            value = new[place.field]
            if _needs_change(item, place, value, decode):
                item = item._replace(value=_spelled(item, place, value, decode).encode())
                is_cleared = not item.value
        if not is_cleared:
            edited_items.append(item)
    return edited_items


def _places_of(item: Item) -> list[Place]:
    """Return the library fields that an item holds, which may be none."""
    return [place for _, place in items_with_places([item])]


def _needs_change(item: Item, place: Place, value: Value, decode: Decode) -> bool:
    """Tell whether the item must be rewritten to give the field at `place` this `value`.

    A total, a month or a day is never added to an item that lacks it.
    """
    old_value = value_of(item, place, decode)
    is_later_number = bool(place.part)
    if is_later_number and not old_value:
        return False
    return not field_text.same(old_value, value)


def _spelled(item: Item, place: Place, value: Value, decode: Decode) -> str:
    """Return the item's text once a field has this value, or "" if nothing is left of the item."""
    old_text = decode(item.texts[0])
    if place.part is not None:
        return _with_number(old_text, place.field, place.part, value)
    if isinstance(value, float):
        return f"{value:+.6f} dB" if place.field.endswith("gain") else f"{value:.6f}"
    if isinstance(value, list):
        elements = map(field_text.clean, value)
        return "\0".join(filter(None, elements))
    if not value:
        return ""
    if isinstance(value, bool):
        return "1"
    text = field_text.clean(str(value))
    if "\r\n" in old_text:
        return text.replace("\n", "\r\n")
    return text


def _with_number(text: str, field: str, part: int, value: Value) -> str:
    """Return the text with its number at index `part`, which belongs to `field`, set to `value`.

    Clearing a number also drops the numbers after it. A text that cannot be read as such numbers is
    replaced as a whole.

    >>> _with_number("1997-05-01", "month", 1, 6)
    '1997-06-01'
    >>> _with_number("1997-05-01", "month", 1, 0)
    '1997'
    """
    numbers = _PARTS.match(text)
    if not numbers or (field.endswith("year") and not _is_date(numbers)):
        return str(value or "")
    start, stop = numbers.span(part + 1)
    if not value:
        return text[:start].rstrip("-/ ")
    digits = str(value)
    if part > 0:  # A total, a month or a day that had two digits keeps two.
        digits = digits.zfill(min(stop - start, 2))
    return text[:start] + digits + text[stop:]
