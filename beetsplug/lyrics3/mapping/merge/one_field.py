"""Decide whose value wins for one mapped field: the library's or the file's.

This is a three-way merge. The *record* holds digests of what the library and each tag had when
they were last in sync, and so tells who has changed the field since. The merge gives two answers:
`with_edits`, which a write uses, and `from_file`, which an import or `beet update` uses.

    In the library   In the file               change    with_edits       from_file
    --------------   -----------------------   -------   --------------   -------------
    unchanged        unchanged                 NONE      the library's    the library's
    unchanged        a value never read        UNREAD    the file's       the file's
    unchanged        changed in the tail       TAIL      the file's       the file's
    unchanged        changed in ID3v2          OUTSIDE   the library's    the file's
    edited           unchanged                 NONE      the edit         the base
    edited           a value never read        UNREAD    the edit (1)     the file's
    edited           changed in the tail       TAIL      the edit (1)     the file's
    edited           changed in ID3v2          OUTSIDE   the edit         the file's
    wiped (2)        any                       UNREAD    the file's       the file's

    (1) An edited list also gains the file's elements that the library never had.
    (2) `beet update` ran without the plugin, and replaced a value that only the plugin reads.

The *base* is the value that the library last had from the file. `file_change` works out the second
column. For a field without a record, the base is taken to be what plain beets reads.

Who changed a value is never guessed from how the value looks, except where there is no record and
beets itself says that the library has no unwritten edit.
"""

from typing import NamedTuple

from ...fields import IMAGES, Value
from ...formats import lrc
from .. import field_text, timing
from ..field_text import digest
from ..read import precedence
from ..read.decoded_tags import DecodedTags
from ..record import Agreed, Digests
from . import file_change
from .file_change import FieldChange
from .item_state import ItemState


class Outcome(NamedTuple):
    """The result of the merge for one field."""

    #: The value for the library and the file, if the file is written now.
    with_edits: Value
    #: The value if the library's edits are dropped, and the file is believed.
    from_file: Value
    #: The value that the library last had from the file.
    base: Value
    #: What has happened to the field in the file.
    change: FieldChange = FieldChange.NONE
    #: Whether the library has an edit that is not in the file yet.
    is_edited: bool = False
    #: Whether some tag of the file does not have the value `from_file` yet.
    is_out_of_date: bool = False


def outcome(field: str, item: ItemState, tags: DecodedTags) -> Outcome:
    """Return the result of merging one field's values in the `item`, the file and the record.

    `tags` are the file's tags, and also carry the record.
    """
    agreed = tags.record.agreed.get(field)
    if agreed is not None:
        return _with_record(field, item, agreed, tags)
    if _is_supplied(field, item, tags):
        return _supplied_without_record(field, item.values[field], tags)
    return _without_record(field, item, tags)


def _with_record(field: str, item: ItemState, agreed: Agreed, tags: DecodedTags) -> Outcome:
    """Merge a field by the table in the module's docstring. `agreed` is its recorded state."""
    value = item.values[field]
    is_supplied = _is_supplied(field, item, tags)
    is_edited = field in item.edits
    if not is_edited and not is_supplied and digest(value) != agreed.library:
        # The library's value has changed without the plugin seeing it.
        if _is_wiped(field, item, agreed.tags, tags):
            return _taken_from_file(value, tags.best[field])
        is_edited = True

    base = value
    if is_edited:
        base = _value_before_edit(field, item, agreed, tags)
    in_file = file_change.since_record(field, base, agreed.tags, tags, is_edited=is_edited)

    is_out_of_date = in_file.is_out_of_date
    if in_file.change is FieldChange.NONE and field in tags.record.out_of_date:
        is_out_of_date = True
    if is_supplied and field == IMAGES:
        is_out_of_date = True

    if in_file.change not in (FieldChange.UNREAD, FieldChange.TAIL):
        with_edits = value
    elif is_edited:
        with_edits = _with_unread_elements(value, base, in_file.value)
    else:
        with_edits = in_file.value
    return Outcome(with_edits, in_file.value, base, in_file.change, is_edited, is_out_of_date)


def _is_supplied(field: str, item: ItemState, tags: DecodedTags) -> bool:
    """Tell whether the library's value came from the plugin, as a sidecar's lyrics do.

    The result is False once the field has been edited, or the record no longer notes the value.
    """
    if field in item.edits:
        return False
    return tags.record.supplied.get(field) == digest(item.values[field])


def _is_wiped(field: str, item: ItemState, recorded: Digests, tags: DecodedTags) -> bool:
    """Tell whether `beet update`, run without the plugin, has put a poorer value in the library.

    For example, it has replaced a whole title from Lyrics3 with the cut title in ID3v1. `recorded`
    has the digests of the field's tags at the last sync.
    """
    value = item.values[field]
    if not item.was_reread:
        return False
    if not field_text.same(value, tags.as_beets_reads[field]):
        return False
    if recorded.id3v2 == tags.digests[field].id3v2:
        return True
    # A value that somebody has put into ID3v2, or has cleared there, is meant.
    in_file = file_change.from_digests(field, tags.best[field], recorded, tags)
    is_meant = in_file.change is FieldChange.OUTSIDE and field_text.same(in_file.value, value)
    return not is_meant


def _value_before_edit(field: str, item: ItemState, agreed: Agreed, tags: DecodedTags) -> Value:
    """Return the base of an edited field.

    That is the earlier value that was noted with the edit, if the record confirms it. Otherwise
    the file's present value stands in.
    """
    earlier = item.edits.get(field)
    confirmed_digests = (agreed.library, tags.record.supplied.get(field))
    if earlier is not None and digest(earlier) in confirmed_digests:
        return earlier
    best: Value = tags.best[field]
    return best


def _without_record(field: str, item: ItemState, tags: DecodedTags) -> Outcome:
    """Merge a field that has no record, as in a library that plain beets has filled.

    A library value that is only a poorer reading of the file is replaced. Any other difference
    counts as an edit if beets has marked the track as having unwritten changes, and otherwise as
    another program's change. An empty field is not filled from a secondary frame.
    """
    value = item.values[field]
    best = tags.best[field]
    if field in item.edits:
        return _edited_without_record(field, item, tags)
    if value == best:
        return Outcome(value, best, value)
    if field_text.same(value, best):  # They differ only in padding, or in how a list is split.
        return Outcome(value, best, value, FieldChange.OUTSIDE)
    if field_text.is_empty(value) and tags.is_only_secondary(field):
        return Outcome(value, value, value, FieldChange.SECONDARY_ONLY)
    if _is_unread(field, item, tags):
        return _taken_from_file(value, best)
    if not item.has_unwritten:
        return Outcome(value, best, value, FieldChange.OUTSIDE)
    return _edited_without_record(field, item, tags)


def _edited_without_record(field: str, item: ItemState, tags: DecodedTags) -> Outcome:
    """Merge an edited field that has no record. The edit stays in `with_edits`.

    If the value from before the edit is not known, the base is taken to be what plain beets reads
    from the file. The change is OUTSIDE if the base is neither empty nor what plain beets reads,
    and otherwise UNREAD. In the second case, an edited list has its elements mended, or gains the
    file's elements if plain beets reads none.
    """
    value = item.values[field]
    best = tags.best[field]
    as_beets_reads = tags.as_beets_reads[field]
    base = item.edits.get(field)
    if base is None:
        base = as_beets_reads

    if not field_text.is_empty(base) and not field_text.same(base, as_beets_reads):
        return Outcome(value, best, base, FieldChange.OUTSIDE, is_edited=True)

    with_edits: Value
    if as_beets_reads and isinstance(value, list):
        # The library had the same elements as the file has, which at most are mended now.
        mended: dict[str, str] = dict(zip(field_text.strings(base), best, strict=False))
        with_edits = [mended.get(element, element) for element in field_text.strings(value)]
    else:
        with_edits = _with_unread_elements(value, base, best)
    return Outcome(with_edits, best, base, FieldChange.UNREAD, is_edited=True)


def _is_unread(field: str, item: ItemState, tags: DecodedTags) -> bool:
    """Tell whether the library's value, which has no record, is a poorer reading of the file's.

    That is so if it is what plain beets or the first release reads, or ID3v2's text unmended. If
    the track has no unwritten changes and the tail has the field, an empty value counts too, and so
    does the tail's text cut, misread or without its timing.
    """
    value = item.values[field]
    if field_text.same(value, tags.as_beets_reads[field]):
        return True
    if field_text.same(value, tags.id3v2_raw.get(field)):
        return True
    # The first release read a time stamp only to the hundredth of a second.
    if field == "lyrics" and field_text.same(value, lrc.coarse(tags.best[field])):
        return True
    if item.has_unwritten or field not in tags.in_tail:
        return False
    return field_text.is_empty(value) or precedence.is_reduced(tags.tail_decoded, field, value)


def _supplied_without_record(field: str, value: str, tags: DecodedTags) -> Outcome:
    """Merge a field that has no record, and whose library `value` was supplied by the plugin.

    The supplied value normally stays. The exception is a sidecar's lyrics: if the file has
    different words, the file's lyrics win, unless the sidecar's were taken in order to replace
    them.
    """
    if field in tags.record.out_of_date:
        return Outcome(value, value, value, is_out_of_date=True)
    best = tags.best[field]
    if field == "lyrics" and not field_text.is_empty(best):
        has_same_words = timing.with_timing(best, value)
        if not has_same_words:
            return _taken_from_file(value, best)
    return Outcome(value, value, value, is_out_of_date=field == IMAGES)


def _taken_from_file(in_library: Value, in_file: Value) -> Outcome:
    """Return the outcome in which the value `in_file` replaces `in_library`, even in a write."""
    return Outcome(in_file, in_file, in_library, FieldChange.UNREAD)


def _with_unread_elements(edited: Value, base: Value, in_file: Value) -> Value:
    """Return the `edited` value. A list also gets the elements of `in_file` that `base` lacks.

    `base` is the value that the library had before the edit. Here the user has replaced "A" with
    "C", and has never seen "B":

    >>> _with_unread_elements(["C"], base=["A"], in_file=["A", "B"])
    ['B', 'C']
    >>> _with_unread_elements("Mine", base="Old", in_file="New")
    'Mine'
    """
    if not isinstance(edited, list):
        return edited
    seen_by_user = {*field_text.strings(base), *edited}
    unread = [element for element in field_text.strings(in_file) if element not in seen_by_user]
    return [*unread, *edited]
