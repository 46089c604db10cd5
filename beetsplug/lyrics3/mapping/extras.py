"""The values that a file has for unmapped fields, in a place where plain beets does not look.

beets writes every field, so the library has to take such a value before a write, just once.
"""

from __future__ import annotations

from collections.abc import Mapping

from ..fields import Value, Values
from . import text
from .decoded import DecodedTags
from .record import Extra
from .state import ItemState
from .text import digest


def taken(item: ItemState, tags: DecodedTags) -> Values:
    """Those that the library has not read, and has nothing of its own for."""
    found = {}
    for field, value in tags.extras.items():
        mine, was = item.others.get(field), tags.record.extras.get(field)
        if was:
            is_unread = was.library == digest(mine) and was.source != digest(value)
        else:
            is_unread = text.is_empty(mine) or _is_stand_in(field, item, tags)
        if is_unread and field not in item.dirty and mine != value:
            found[field] = value
    return found


def are_recorded(tags: DecodedTags) -> bool:
    known = {field: extra.source for field, extra in tags.record.extras.items()}
    return known == {field: digest(value) for field, value in tags.offered.items()}


def recorded(tags: DecodedTags, library: Mapping[str, Value], new: Values) -> dict[str, Extra]:
    """The record once a library that agreed with the file on some values has taken `new` ones."""
    found = {}
    for field, value in tags.offered.items():
        was = tags.record.extras.get(field)
        if field in new or (field in library and not was):
            found[field] = Extra(digest(new.get(field, library.get(field))), digest(value))
        else:
            found[field] = Extra(was.library if was else "-", digest(value))
    return found


def after_write(tags: DecodedTags, written: Mapping[str, Value]) -> dict[str, Extra]:
    return recorded(tags, {}, dict(written))


def _is_stand_in(field: str, item: ItemState, tags: DecodedTags) -> bool:
    """Whether the library's value is what beets misread, or what an import made up."""
    mine, unseen = item.others.get(field), tags.raw.unseen
    if unseen and field in unseen.others and text.same(mine, unseen.others[field][0]):
        return True
    artists = item.values["artist"], tags.plain_name("artist")
    return field == "albumartist" and (mine in artists or bool(item.others.get("comp")))
