"""The merge: who changed each field since the record, and what that means for its value.

This is the one rule for every caller. An import and `beet update` take `theirs`; a write and
`beet lyrics3 read` take `ours`. No decision here rests on how a value looks, except where there is
no record, and beets itself says that the library has no unwritten edit.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

from ..fields import EMPTY, IMAGES, NOSHUFFLE, Values
from ..formats import lrc
from . import precedence, text, timing
from .decoded import DecodedTags
from .record import Digests, Record
from .text import digest


class Row(NamedTuple):
    """The library's side."""

    values: Values
    #: The fields that are known to be edited, with their earlier value if that is known too.
    edits: Mapping[str, Any] = {}
    #: Whether beets has marked the track as having changes that are not in the file.
    has_unwritten: bool = True
    #: Whether beets has read the file into this row again while the plugin was off.
    was_reread: bool = False
    #: The tags that the library knows the file to have, as in `lyrics3_tags`.
    tags: str = ""


class Change(Enum):
    """What has become of a field in the file."""

    NONE = auto()
    #: The file has a value that the library never read. Everybody takes it.
    UNREAD = auto()
    #: A Lyrics3 editor changed it. All take it but `beet write`, which announces its own value.
    LYRICS3 = auto()
    #: A change that plain beets sees too. As there, `update` takes it and a write overwrites it.
    OUTSIDE = auto()
    #: The library lacks a value that only a spare frame has, which no write touches. It may have
    #: been cleared under plain beets, so only `beet lyrics3 read` takes it.
    SPARE = auto()


class Outcome(NamedTuple):
    #: The value for the library and the file, if the file is now written.
    ours: Any
    #: The value if the library's edits are dropped, and the file is believed.
    theirs: Any
    change: Change = Change.NONE
    is_edited: bool = False
    #: Whether some tag lags behind `theirs`.
    is_due: bool = False
    #: The value that the library last had from the file.
    seen: Any = None


def merge(row: Row, decoded: DecodedTags) -> dict[str, Outcome]:
    return {field: _merge(field, row, decoded) for field in EMPTY}


def undisputed(values: Values) -> dict[str, Outcome]:
    """The outcomes for a file that is new to the library, or where neither side has changed."""
    return {field: Outcome(value, value, seen=value) for field, value in values.items()}


def settled(decoded: DecodedTags, values: Values, due: Collection[str] = ()) -> Record:
    """The record after the library has taken these `values` from the exchange."""
    record = decoded.record
    held = {f: Digests(digest(value), *decoded.digests[f][1:]) for f, value in values.items()}
    frames = {field: decoded.frame_keys(field) for field in decoded.frames if field in values}
    supplied = record.supplied.items()
    return record._replace(
        held={**record.held, **held},
        edits={field: old for field, old in record.edits.items() if field not in values},
        due=record.due.difference(values).union(due),
        supplied={f: name for f, name in supplied if f not in held or held[f].library == name},
        frames={**record.frames, **frames},
        text=decoded.provenance,
    )


def _merge(field: str, row: Row, decoded: DecodedTags) -> Outcome:
    value, record = row.values[field], decoded.record
    was, name = record.held.get(field), digest(value)
    is_edited = field in row.edits
    is_supplied = not is_edited and record.supplied.get(field) == name
    if was is None:
        return _supplied(field, value, decoded) if is_supplied else _unrecorded(field, row, decoded)

    seen = value
    if is_edited or not (is_supplied or name == was.library):
        if not is_edited and row.was_reread and text.same(value, decoded.plain[field]):
            return _outcome(value, value, decoded.values[field], Change.UNREAD)
        is_edited, seen = True, row.edits.get(field)
        if seen is None or digest(seen) not in (was.library, record.supplied.get(field)):
            seen = decoded.values[field]
    theirs, change, is_due = seen, Change.NONE, False
    if was[1:] != decoded.digests[field][1:]:
        theirs, change, is_due = _in_file(field, seen, was, decoded)
    if _is_respelled(field, seen, was, decoded):
        theirs, change, is_due = decoded.id3v2[field], Change.OUTSIDE, False
    elif change is not Change.NONE and text.same(theirs, seen):
        theirs, change, is_due = seen, Change.NONE, False
    is_due |= change is Change.NONE and field in record.due
    is_due |= is_supplied and field == IMAGES
    return _outcome(value, seen, theirs, change, is_edited=is_edited, is_due=is_due)


def _is_respelled(field: str, seen: Any, was: Digests, decoded: DecodedTags) -> bool:
    """Whether another tagger has changed ID3v2's value, if only in its spaces or its splitting."""
    value = decoded.id3v2[field]
    if value == seen or text.is_empty(value) or not text.same(value, seen):
        return False
    if was.exact:
        return was.exact != decoded.digests[field].exact
    # A record of version 1 cannot tell. The one respelling that a write makes is ID3v2.3's slash.
    return bool(was.id3v2) and not (isinstance(seen, list) and value == ["/".join(seen)])


def _in_file(field: str, seen: Any, was: Digests, decoded: DecodedTags) -> tuple[Any, Change, bool]:
    """The file's value after another program wrote to it, and whether other tags must follow."""
    now, fresh = decoded.digests[field], decoded.values[field]
    in_lyrics3 = bool(now.lyrics3) and now.lyrics3 != was.lyrics3
    in_lyrics3 &= field in decoded.contents.extended or field == NOSHUFFLE
    in_id3v1 = now.id3v1 != was.id3v1
    # mutagen copies ID3v1 into ID3v2 whenever it saves.
    is_copy = not was.id3v2 and bool(was.id3v1) and was.id3v1 in (now.id3v2, now.spare)

    if in_lyrics3 and text.is_empty(seen):
        return fresh, Change.UNREAD, False
    if was.id3v2 and not decoded.raw.has_id3v2 and not in_lyrics3:
        # The whole tag has gone. The tail is all there is, but its cut copy replaces nothing.
        is_held = precedence.tail_matches(decoded.contents, field, seen, decoded.options)
        return seen if is_held else fresh, Change.OUTSIDE, False
    if now.id3v2 != was.id3v2 and not is_copy and decoded.raw.has_id3v2:
        return _in_id3v2(field, seen, was, decoded), Change.OUTSIDE, not in_lyrics3
    if in_lyrics3:
        return decoded.in_tail.get(field, EMPTY[field]), Change.LYRICS3, True
    if is_copy or was.id3v2 or now.id3v2:
        if field == "lyrics" and now.spare not in ("", was.spare) and now.id3v2:
            if timing.with_timing(decoded.id3v2[field], fresh):
                return fresh, Change.OUTSIDE, True
        # Other programs rebuild ID3v1 and drop tails blindly.
        is_cut = is_copy and digest(seen) != was.id3v1
        return seen, Change.NONE, is_cut or (in_id3v1 and bool(decoded.parsed.v1))
    return _beyond_id3v2(field, seen, was, decoded)


def _in_id3v2(field: str, seen: Any, was: Digests, decoded: DecodedTags) -> Any:
    now, fresh = decoded.digests[field], decoded.values[field]
    if now.id3v2:
        return fresh if field == "lyrics" else decoded.id3v2[field]
    if now.spare not in ("", was.spare) and field == "lyrics":  # ffmpeg moves USLT to TXXX.
        return next(decoded.spare_lyrics(), "")
    if now.id3v1 and field not in decoded.stored and field != "comments":
        # Plain beets would fall back on ID3v1, whose cut copy must not replace the whole value.
        return seen if now.id3v1 == was.id3v1 else fresh
    return EMPTY[field]


def _beyond_id3v2(
    field: str, seen: Any, was: Digests, decoded: DecodedTags
) -> tuple[Any, Change, bool]:
    """The same for a value that ID3v2 never had. It outlasts the loss of the whole tag."""
    now, found = decoded.digests[field], decoded.parsed
    has_lyrics3 = bool(found.fields or found.extended)
    lost_lyrics3 = was.lyrics3 and not has_lyrics3 and now.id3v1 in ("", was.id3v1)
    lost_id3v1 = was.id3v1 and not found.v1
    lost_id3v2 = was.spare and field in ("lyrics", "comments") and not decoded.raw.has_id3v2
    if lost_lyrics3 or lost_id3v1 or lost_id3v2:
        return seen, Change.NONE, False
    change = Change.UNREAD if text.is_empty(seen) else Change.OUTSIDE
    return decoded.values[field], change, False


def _unrecorded(field: str, row: Row, decoded: DecodedTags) -> Outcome:
    """Without a record, the library is taken to have had what plain beets reads."""
    value, fresh = row.values[field], decoded.values[field]
    is_edited = field in row.edits
    if not is_edited and text.same(value, fresh):
        change = Change.NONE if value == fresh else Change.OUTSIDE
        return Outcome(value, fresh, change, seen=value)
    plain = decoded.plain[field]
    if not is_edited and text.is_empty(value) and decoded.is_spare(field):
        return Outcome(value, value, Change.SPARE, seen=value)
    seen = row.edits[field] if row.edits.get(field) is not None else plain
    if not is_edited and _is_unread(field, row, decoded):
        return _outcome(value, value, fresh, Change.UNREAD)
    if is_edited or row.has_unwritten:
        is_unread = text.is_empty(seen) or text.same(seen, plain)
        change = Change.UNREAD if is_unread else Change.OUTSIDE
        return _outcome(value, seen, fresh, change, is_edited=True, plain=plain)
    return _outcome(value, value, fresh, Change.OUTSIDE)


def _is_unread(field: str, row: Row, decoded: DecodedTags) -> bool:
    value, fresh = row.values[field], decoded.values[field]
    if text.same(value, decoded.plain[field]) or text.same(value, decoded.stored.get(field)):
        return True
    # An earlier release read a stamp to the hundredth of a second.
    if field == "lyrics" and text.same(value, lrc.coarse(fresh)):
        return True
    if row.has_unwritten or field not in decoded.in_tail:
        return False
    return text.is_empty(value) or precedence.is_reduced(decoded.contents, field, value)


def _supplied(field: str, value: Any, decoded: DecodedTags) -> Outcome:
    """A sidecar's lyrics give way to other words in the file. A changed image link does not."""
    fresh = decoded.values[field]
    if field == "lyrics" and not (text.is_empty(fresh) or timing.with_timing(fresh, value)):
        return _outcome(value, value, fresh, Change.UNREAD)
    return Outcome(value, value, is_due=field == IMAGES, seen=value)


def _outcome(
    value: Any,
    seen: Any,
    theirs: Any,
    change: Change,
    *,
    is_edited: bool = False,
    is_due: bool = False,
    plain: Any = None,
) -> Outcome:
    ours = value
    if change in (Change.UNREAD, Change.LYRICS3):
        if not is_edited:
            ours = theirs
        elif isinstance(value, list):
            ours = _merged_lists(value, seen, theirs, is_reread=bool(plain))
    return Outcome(ours, theirs, change, is_edited, is_due, seen)


def _merged_lists(
    value: list[str], seen: list[str], theirs: list[str], *, is_reread: bool
) -> list[str]:
    """Keep what the edit added and removed, and the elements that the library never saw."""
    if is_reread:  # They are the same elements, and at most mended.
        mended = dict(zip(seen, theirs, strict=False))
        return [mended.get(element, element) for element in value]
    unseen = [element for element in theirs if element not in seen and element not in value]
    return [*unseen, *value]
