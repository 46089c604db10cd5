"""The values that a file has for unmapped fields, in a place where plain beets does not look.

beets writes every field, so the library has to take such a value before a write, just once.
"""

from collections.abc import Mapping

from ..fields import Value, Values
from . import text
from .ape_fields import agree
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
            # `beet update` has wiped it if it ran while the plugin was off.
            is_wiped = not mine and (item.was_reread or not item.has_unwritten)
            is_unread = is_wiped or (was.library == digest(mine) and was.source != digest(value))
        else:
            is_unread = text.is_empty(mine) or _is_stand_in(field, item, tags)
        if is_unread and field not in item.dirty and mine != value:
            found[field] = value
    return found


def are_recorded(tags: DecodedTags) -> bool:
    known = {field: extra.source for field, extra in tags.record.extras.items()}
    return known == {field: digest(value) for field, value in tags.offered.items()}


def recorded(tags: DecodedTags, new: Mapping[str, Value]) -> dict[str, Extra]:
    """The record once the library has taken these `new` values."""
    found = {}
    for field, value in tags.offered.items():
        in_file = tags.extras.get(field, tags.raw.others.get(field))
        was = tags.record.extras.get(field, Extra(digest(in_file), ""))
        library = digest(new[field]) if field in new else was.library
        found[field] = was._replace(library=library, source=digest(value))
    return found


def after_write(tags: DecodedTags, written: Mapping[str, Value]) -> dict[str, Extra]:
    """The record for a file that has these `tags` since the library's values were `written`."""
    found = recorded(tags, written)
    for field, value in tags.raw.others.items():
        if field in found and agree(value, tags.offered[field]):
            found[field] = found[field]._replace(copy=digest(value))
    return found


def is_edit(field: str, value: Value, tags: DecodedTags) -> bool:
    """Whether a value that differs from ID3v2's is new in the library, and not just overruled."""
    was = tags.record.extras.get(field)
    return not was or was.library != digest(value)


def _is_stand_in(field: str, item: ItemState, tags: DecodedTags) -> bool:
    """Whether the library's value is what beets misread, or what an import made up."""
    mine, unseen = item.others.get(field), tags.raw.unseen
    if unseen and field in unseen.others and text.same(mine, unseen.others[field][0]):
        return True
    artists = item.values["artist"], tags.plain_name("artist")
    return field == "albumartist" and (mine in artists or bool(item.others.get("comp")))
