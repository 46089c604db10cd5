"""Who has changed a field since the record, and what that means for its value.

No decision here rests on how a value looks, except where there is no record, and beets itself says
that the library has no unwritten edit.
"""

from enum import Enum, auto
from typing import NamedTuple

from ...fields import EMPTY, IMAGES, Value
from ...formats import lrc
from .. import field_text, timing
from ..field_text import digest
from ..read import masks, precedence
from ..read.decoded_tags import DecodedTags
from ..read.sources import SOURCES
from ..record import Digests
from .item_state import ItemState


class FieldChange(Enum):
    """What has become of a field in the file."""

    NONE = auto()
    #: The file has a value that the library never read. Everybody takes it.
    UNREAD = auto()
    #: It was changed in the tail alone. All take it but `beet write`, which announces its own.
    TAIL = auto()
    #: A change that plain beets sees too. As there, `update` takes it and a write overwrites it.
    OUTSIDE = auto()
    #: The library lacks a value that only a spare frame has, which no write touches. It may have
    #: been cleared under plain beets, so only `beet lyrics3 read` takes it.
    SECONDARY_ONLY = auto()


class Outcome(NamedTuple):
    """The result of the merge for one field."""

    #: The value for the library and the file, if the file is now written.
    with_edits: Value
    #: The value if the library's edits are dropped, and the file is believed.
    from_file: Value
    #: The value that the library last had from the file.
    base: Value
    change: FieldChange = FieldChange.NONE
    is_edited: bool = False
    #: Whether some tag lags behind `theirs`.
    is_out_of_date: bool = False


class _InFile(NamedTuple):
    """The file's value now, how it came about, and whether the other tags must follow."""

    value: Value
    change: FieldChange = FieldChange.NONE
    is_out_of_date: bool = False


def outcome(field: str, item: ItemState, tags: DecodedTags) -> Outcome:
    """Merge one field three ways: the library's value, the file's, and the record of both."""
    value, record = item.values[field], tags.record
    was, name = record.agreed.get(field), digest(value)
    is_edited = field in item.edits
    is_supplied = not is_edited and record.supplied.get(field) == name
    if was is None:
        return _supplied(field, value, tags) if is_supplied else _unrecorded(field, item, tags)

    seen = value
    if is_edited or not (is_supplied or name == was.library):
        if not is_edited and _is_wiped(field, item, was.tags, tags):
            return _taken(value, tags.best[field])
        is_edited, seen = True, item.edits.get(field)
        if seen is None or digest(seen) not in (was.library, record.supplied.get(field)):
            seen = tags.best[field]
    found = (
        _InFile(seen) if was.tags == tags.digests[field] else _in_file(field, seen, was.tags, tags)
    )
    if not is_edited and _reads_better(field, was.tags, tags):
        found = _InFile(tags.best[field], FieldChange.UNREAD)
    if _is_respelled(field, seen, was.tags, tags):
        found = _InFile(tags.id3v2_mended[field], FieldChange.OUTSIDE)
    elif found.change is not FieldChange.NONE and field_text.same(found.value, seen):
        found = _InFile(seen)
    if found.change is not FieldChange.NONE and masks.is_mask(field, found.value, seen):
        found = _InFile(seen, is_out_of_date=True)
    is_due = found.is_out_of_date or (
        found.change is FieldChange.NONE and field in record.out_of_date
    )
    is_due |= is_supplied and field == IMAGES

    ours = value
    if found.change in (FieldChange.UNREAD, FieldChange.TAIL):
        ours = _merged_lists(value, seen, found.value) if is_edited else found.value
    return Outcome(ours, found.value, seen, found.change, is_edited, is_due)


def _is_wiped(field: str, item: ItemState, was: Digests, tags: DecodedTags) -> bool:
    """Tell whether the library's value is only what `beet update` read without the plugin."""
    value = item.values[field]
    if not (item.was_reread and field_text.same(value, tags.as_beets_reads[field])):
        return False
    if was.id3v2 == tags.digests[field].id3v2:
        return True
    # A value that somebody has put into ID3v2, or has cleared there, is meant.
    in_file = _in_file(field, tags.best[field], was, tags)
    return not (in_file.change is FieldChange.OUTSIDE and field_text.same(in_file.value, value))


def _reads_better(field: str, was: Digests, tags: DecodedTags) -> bool:
    """Whether the field is as it was, and has a better value than an earlier release found."""
    if (unseen := tags.raw.unseen) and field in unseen.fields:
        return was.id3v2 != tags.digests[field].id3v2 and was.id3v2 in (
            "",
            digest(unseen.plain[field]),
        )
    is_scrambled = not tags.scrambled.keys().isdisjoint(
        field_text.strings(tags.id3v2_raw.get(field))
    )
    is_mended = field in tags.masked or (is_scrambled and tags.options.mend)
    return is_mended and was.id3v2 == tags.digests[field].id3v2


def _is_respelled(field: str, seen: Value, was: Digests, tags: DecodedTags) -> bool:
    """Whether another tagger has changed ID3v2's value, if only in its spaces or its splitting."""
    if was.exact == tags.digests[field].exact:
        return False
    value = tags.id3v2_mended[field]
    if value == seen or not field_text.same(value, seen):
        return False
    # A record of version 1 cannot tell. The one respelling that a write makes is ID3v2.3's slash.
    is_our_slash = isinstance(seen, list) and value == ["/".join(seen)]
    return bool(was.exact) or (bool(was.id3v2) and not is_our_slash)


def _in_file(field: str, seen: Value, was: Digests, tags: DecodedTags) -> _InFile:
    """What has happened to a field whose digests are not the recorded ones."""
    now, fresh = tags.digests[field], tags.best[field]
    # mutagen copies ID3v1 into ID3v2 whenever it saves.
    is_copy = not was.id3v2 and bool(was.id3v1) and was.id3v1 in (now.id3v2, now.secondary)
    in_id3v2 = now.id3v2 != was.id3v2 and not is_copy and tags.raw.has_id3v2

    in_tail, at = False, tags.best_source(field)
    if at is not None and now.sources[at] and now.sources[at] != was.sources[at]:
        if was.sources[at] is None:  # The library has never read that tag.
            if not in_id3v2 and field_text.same(fresh, tags.in_tail.get(field)):
                return _InFile(fresh, FieldChange.UNREAD)
        else:
            in_tail = SOURCES[at].overrules_id3v2 or is_copy or not (was.id3v2 or now.id3v2)

    if in_tail and field_text.is_empty(seen):
        return _InFile(fresh, FieldChange.UNREAD)
    if was.id3v2 and not tags.raw.has_id3v2 and not in_tail:
        # The whole tag has gone. The tail is all there is, but its cut copy replaces nothing.
        is_held = precedence.tail_matches(tags.tail_decoded, field, seen, tags.options)
        return _InFile(seen if is_held else fresh, FieldChange.OUTSIDE)
    if in_id3v2:
        return _InFile(_in_id3v2(field, seen, was, tags), FieldChange.OUTSIDE, not in_tail)
    if in_tail:
        return _InFile(tags.in_tail.get(field, EMPTY[field]), FieldChange.TAIL, True)
    if not (is_copy or was.id3v2 or now.id3v2):
        return _beyond_id3v2(field, seen, was, tags)
    is_retimed = field == "lyrics" and now.id3v2 and now.secondary not in ("", was.secondary)
    if is_retimed and timing.with_timing(tags.id3v2_mended[field], fresh):
        return _InFile(fresh, FieldChange.OUTSIDE, True)
    # Other programs rebuild ID3v1 and drop tails blindly.
    is_cut = is_copy and digest(seen) != was.id3v1
    return _InFile(
        seen, is_out_of_date=is_cut or (now.id3v1 != was.id3v1 and bool(tags.tail_undecoded.v1))
    )


def _in_id3v2(field: str, seen: Value, was: Digests, tags: DecodedTags) -> Value:
    """The value after another tagger has changed or deleted the field's frame."""
    now = tags.digests[field]
    found: Value = EMPTY[field]
    if now.id3v2:
        found = tags.best[field] if field == "lyrics" else tags.id3v2_mended[field]
    elif (
        now.secondary not in ("", was.secondary) and field == "lyrics"
    ):  # ffmpeg moves USLT to TXXX.
        found = next(tags.secondary_lyrics(), "")
    elif now.id3v1 and field not in tags.id3v2_raw and field != "comments":
        # Plain beets would fall back on ID3v1, whose cut copy must not replace the whole value.
        found = seen if now.id3v1 == was.id3v1 else tags.best[field]
    return found


def _beyond_id3v2(field: str, seen: Value, was: Digests, tags: DecodedTags) -> _InFile:
    """The same for a value that ID3v2 never had. It outlasts the loss of a whole tag."""
    now = tags.digests[field]
    had = (source for source, held in zip(SOURCES, was.sources, strict=True) if held)
    lost_source = now.id3v1 in ("", was.id3v1) and any(
        not one.held(tags.tail_undecoded) for one in had
    )
    lost_id3v1 = was.id3v1 and not tags.tail_undecoded.v1
    lost_id3v2 = was.secondary and field in ("lyrics", "comments") and not tags.raw.has_id3v2
    # Nothing has changed if all that is new is that one more of the sources is read.
    is_same = now._replace(sources=()) == was._replace(sources=()) and all(
        old in (None, new) for old, new in zip(was.sources, now.sources, strict=True)
    )
    if lost_source or lost_id3v1 or lost_id3v2 or is_same:
        return _InFile(seen)
    return _InFile(
        tags.best[field], FieldChange.UNREAD if field_text.is_empty(seen) else FieldChange.OUTSIDE
    )


def _unrecorded(field: str, item: ItemState, tags: DecodedTags) -> Outcome:
    """Without a record, the library is taken to have had what plain beets reads."""
    value, fresh = item.values[field], tags.best[field]
    is_edited = field in item.edits
    if not is_edited:
        if field_text.same(value, fresh):
            return Outcome(
                value, fresh, value, FieldChange.NONE if value == fresh else FieldChange.OUTSIDE
            )
        if field_text.is_empty(value) and tags.is_only_secondary(field):
            return Outcome(value, value, value, FieldChange.SECONDARY_ONLY)
        if _is_unread(field, item, tags):
            return _taken(value, fresh)
        if not item.has_unwritten:
            return Outcome(value, fresh, value, FieldChange.OUTSIDE)

    plain, earlier = tags.as_beets_reads[field], item.edits.get(field)
    seen = plain if earlier is None else earlier
    if not (field_text.is_empty(seen) or field_text.same(seen, plain)):
        return Outcome(value, fresh, seen, FieldChange.OUTSIDE, is_edited=True)
    if plain and isinstance(value, list):  # They are the same elements, and at most mended.
        mended: dict[str, str] = dict(zip(field_text.strings(seen), fresh, strict=False))
        names = [mended.get(one, one) for one in field_text.strings(value)]
        return Outcome(names, fresh, seen, FieldChange.UNREAD, True)
    return Outcome(
        _merged_lists(value, seen, fresh), fresh, seen, FieldChange.UNREAD, is_edited=True
    )


def _is_unread(field: str, item: ItemState, tags: DecodedTags) -> bool:
    value, fresh = item.values[field], tags.best[field]
    if field_text.same(value, tags.as_beets_reads[field]) or field_text.same(
        value, tags.id3v2_raw.get(field)
    ):
        return True
    # The first release read a stamp to the hundredth of a second.
    if field == "lyrics" and field_text.same(value, lrc.coarse(fresh)):
        return True
    if item.has_unwritten or field not in tags.in_tail:
        return False
    return field_text.is_empty(value) or precedence.is_reduced(tags.tail_decoded, field, value)


def _supplied(field: str, value: str, tags: DecodedTags) -> Outcome:
    """A sidecar's lyrics give way to other words in the file. A changed image link does not."""
    fresh = tags.best[field]
    if field == "lyrics" and not (field_text.is_empty(fresh) or timing.with_timing(fresh, value)):
        return _taken(value, fresh)
    return Outcome(value, value, value, is_out_of_date=field == IMAGES)


def _taken(value: Value, fresh: Value) -> Outcome:
    return Outcome(fresh, fresh, value, FieldChange.UNREAD)


def _merged_lists(value: Value, seen: Value, theirs: Value) -> Value:
    """An edited value. A list also keeps the elements that the library never saw."""
    if not isinstance(value, list):
        return value
    known = {*field_text.strings(seen), *value}
    return [*(element for element in field_text.strings(theirs) if element not in known), *value]
