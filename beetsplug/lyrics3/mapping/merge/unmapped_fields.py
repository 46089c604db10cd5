"""The values that a file has for unmapped fields, in a place where plain beets does not look.

beets writes every field, so the library has to take such a value before a write, just once.
"""

from collections.abc import Mapping

from ...fields import Value, Values
from .. import field_text
from ..field_text import digest
from ..read.ape_fields import agree
from ..read.decoded_tags import DecodedTags
from ..record import HiddenField
from .item_state import ItemState


def taken(item: ItemState, tags: DecodedTags) -> Values:
    """Give the values that the library has not read, and has nothing of its own for."""
    return {
        field: value
        for field, value in tags.hidden_and_missing.items()
        if field not in item.dirty
        and item.unmapped.get(field) != value
        and _is_unread(field, item, tags)
    }


def cleared(item: ItemState, tags: DecodedTags) -> frozenset[str]:
    """Find the fields that the user is known to have cleared, and that the file still has."""
    empty = {field for field in tags.hidden_and_missing if not item.unmapped.get(field)}
    known = tags.record.cleared & empty
    if item.was_written and not item.was_reread:
        had = {field for field, extra in tags.record.hidden_fields.items() if extra.library}
        # An update and then a write leave the same marks, but they spare none of the values.
        wiped_by_update = had.intersection(tags.hidden_and_missing) - {"albumartist"}
        if len(wiped_by_update) < 2 or not wiped_by_update <= empty:
            return known | (had & empty)
    return known


def plain_value(field: str, tags: DecodedTags) -> Value:
    """Give the value that plain beets reads for one of the extras."""
    unseen = tags.raw.unseen
    if unseen and field in unseen.unmapped:
        return unseen.unmapped[field][0]
    return tags.raw.unmapped.get(field)


def recorded(tags: DecodedTags, new: Mapping[str, Value]) -> dict[str, HiddenField]:
    """The record once the library has taken these `new` values."""
    found = {}
    for field, value in tags.hidden_values.items():
        in_file = tags.hidden_and_missing.get(field, tags.raw.unmapped.get(field))
        was = tags.record.hidden_fields.get(field, HiddenField(digest(in_file), ""))
        library = digest(new[field]) if field in new else was.library
        found[field] = was._replace(library=library, source=digest(value))
    return found


def after_write(tags: DecodedTags, written: Mapping[str, Value]) -> dict[str, HiddenField]:
    """The record for a file that has these `tags` since the library's values were `written`."""
    found = recorded(tags, written)
    for field, value in tags.raw.unmapped.items():
        if field in found and agree(value, tags.hidden_values[field]):
            found[field] = found[field]._replace(copy=digest(value))
    return found


def is_edit(field: str, value: Value, tags: DecodedTags) -> bool:
    """Whether a value that differs from ID3v2's is new in the library, and not just overruled."""
    was = tags.record.hidden_fields.get(field)
    return not was or was.library != digest(value)


def _is_unread(field: str, item: ItemState, tags: DecodedTags) -> bool:
    mine = item.unmapped.get(field)
    was = tags.record.hidden_fields.get(field)
    if not was:
        return field_text.is_empty(mine) or _is_stand_in(field, item, tags)
    if field in cleared(item, tags):
        return False
    # `beet update` has wiped it if it ran while the plugin was off.
    if item.was_reread and digest(mine) == digest(plain_value(field, tags)):
        return True
    if not mine and not item.has_unwritten:
        return True
    return was.library == digest(mine) and was.source != digest(tags.hidden_and_missing[field])


def _is_stand_in(field: str, item: ItemState, tags: DecodedTags) -> bool:
    """Whether the library's value is what beets misread, or what an import made up."""
    mine, unseen = item.unmapped.get(field), tags.raw.unseen
    if unseen and field in unseen.unmapped and field_text.same(mine, unseen.unmapped[field][0]):
        return True
    artists = item.values["artist"], tags.plain_name("artist")
    if field != "albumartist" or tags.record.is_chosen_albumartist(mine):
        return False
    return mine in artists or bool(item.unmapped.get("comp"))
