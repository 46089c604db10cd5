"""Merge the hidden values of a file.

A *hidden value* belongs to an unmapped field, such as `composers`, and lies where plain beets does
not look: in APE, or in a damaged or second ID3v2 tag. beets writes every field, so the library has
to take such a value before a write. It takes the value only once, so that a field that the user
has cleared stays cleared. The record's `hidden_fields` say what has been taken.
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
    """Return the hidden values that the library should take from the file now, by field.

    `_is_unread` has the rules. A field that has been set and not yet stored is left alone.
    """
    values = {}
    for field, value in tags.hidden_and_missing.items():
        if field in item.dirty or item.unmapped.get(field) == value:
            continue
        if _is_unread(field, item, tags):
            values[field] = value
    return values


def cleared(item: ItemState, tags: DecodedTags) -> frozenset[str]:
    """Return the fields that the user is known to have cleared, and that still have a hidden value.

    These are the record's `cleared` fields that are still empty. If beets wrote the track while the
    plugin was off, fields that were filled at the last sync and are empty now count too, unless
    `beet update` may have wiped them.
    """
    empty = {field for field in tags.hidden_and_missing if not item.unmapped.get(field)}
    still_cleared = tags.record.cleared & empty
    if not item.was_written or item.was_reread:
        return still_cleared

    # Plain beets has written the track, so a value that has gone from the library was cleared.
    once_filled = {field for field, hidden in tags.record.hidden_fields.items() if hidden.library}
    # An update followed by a write leaves the same marks, but it wipes all of these values.
    update_would_wipe = once_filled.intersection(tags.hidden_and_missing) - {"albumartist"}
    looks_like_update = len(update_would_wipe) >= 2 and update_would_wipe <= empty
    if looks_like_update:
        return still_cleared
    return still_cleared | (once_filled & empty)


def plain_value(field: str, tags: DecodedTags) -> Value:
    """Return the value that plain beets reads for a field that has a hidden value."""
    unseen = tags.raw.unseen
    if unseen and field in unseen.unmapped:
        misread, _ = unseen.unmapped[field]
        return misread
    return tags.raw.unmapped.get(field)


def recorded(tags: DecodedTags, new: Mapping[str, Value]) -> dict[str, HiddenField]:
    """Return the record's `hidden_fields` once the library has taken these `new` values.

    There is an entry for each hidden value in `tags`, and for no other field. A field without an
    earlier entry or a `new` value is recorded as if the library had the file's value.
    """
    entries = {}
    for field, hidden_value in tags.hidden_values.items():
        entry = tags.record.hidden_fields.get(field)
        if entry is None:
            in_file = tags.hidden_and_missing.get(field, tags.raw.unmapped.get(field))
            entry = HiddenField(library=digest(in_file), source="")
        if field in new:
            entry = entry._replace(library=digest(new[field]))
        entries[field] = entry._replace(source=digest(hidden_value))
    return entries


def after_write(tags: DecodedTags, written: Mapping[str, Value]) -> dict[str, HiddenField]:
    """Return the record's `hidden_fields` after the library's values have been `written`.

    `tags` are the file's tags after the write. Where ID3v2 now has a copy of a hidden value, the
    entry says so.
    """
    entries = recorded(tags, written)
    for field, in_id3v2 in tags.raw.unmapped.items():
        if field in entries and agree(in_id3v2, tags.hidden_values[field]):
            entries[field] = entries[field]._replace(copy=digest(in_id3v2))
    return entries


def is_edit(field: str, value: Value, tags: DecodedTags) -> bool:
    """Tell whether the library's `value`, which differs from ID3v2's, has changed since the sync.

    If it has not, the difference comes from ID3v2, and is not the user's edit. A field that has no
    entry in the record's `hidden_fields` always counts as edited.
    """
    entry = tags.record.hidden_fields.get(field)
    return not entry or entry.library != digest(value)


def _is_unread(field: str, item: ItemState, tags: DecodedTags) -> bool:
    """Tell whether the library should take the field's hidden value in the place of its own.

    A field that the record does not know takes it if it is empty or `_is_stand_in`. Any other field
    takes it if `beet update` has wiped the field, if the field is empty and the track has no
    unwritten changes, or if only the file has changed. A field that is `cleared` never takes it.
    """
    in_library = item.unmapped.get(field)
    entry = tags.record.hidden_fields.get(field)
    if not entry:
        return field_text.is_empty(in_library) or _is_stand_in(field, item, tags)
    if field in cleared(item, tags):
        return False
    # `beet update` wipes the value if it runs while the plugin is off.
    if item.was_reread and digest(in_library) == digest(plain_value(field, tags)):
        return True
    if not in_library and not item.has_unwritten:
        return True
    library_is_unchanged = entry.library == digest(in_library)
    file_has_changed = entry.source != digest(tags.hidden_and_missing[field])
    return library_is_unchanged and file_has_changed


def _is_stand_in(field: str, item: ItemState, tags: DecodedTags) -> bool:
    """Tell whether the library's value is what beets misread, or an album artist from an import.

    An album artist counts if it equals the artist or the track is on a compilation, unless a user
    or a metadata source has chosen it.
    """
    in_library = item.unmapped.get(field)
    unseen = tags.raw.unseen
    is_misread = unseen and field in unseen.unmapped
    if is_misread and field_text.same(in_library, plain_value(field, tags)):
        return True

    if field != "albumartist" or tags.record.is_chosen_albumartist(in_library):
        return False
    # An import fills an empty album artist with the artist, or with the name for compilations.
    is_copy_of_artist = in_library in (item.values["artist"], tags.plain_name("artist"))
    return is_copy_of_artist or bool(item.unmapped.get("comp"))
