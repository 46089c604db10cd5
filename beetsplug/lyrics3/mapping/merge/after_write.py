"""How a file is going to read after a write, and what the library then has to record."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ...fields import IMAGES, OWN, Value, Values
from ...tail import Block, Tail
from .. import field_text
from ..read import precedence, tail_fields
from ..read.decoded_tags import DecodedTags
from ..read.raw_tags import RawTags
from ..read.tail_fields import families
from ..record import Agreed, Record
from ..write.plan_tail import NewTail
from ..write.request import WriteKind, WriteRequest
from . import replay_gain, unmapped_fields
from .item_state import LibraryDelta
from .one_field import FieldChange
from .whole_item import Merge, file_info, record_in_sync, worth_keeping


class Draft(NamedTuple):
    """What a write makes of a file's tags."""

    raw: RawTags
    #: The mapped values, and those of the fields that go to every tag.
    values: Values
    changed: Collection[str]
    tail: NewTail
    warnings: Sequence[str] = ()
    #: What a strip saves in TXXX frames, by their names; None if this is no strip.
    rescued: Mapping[str, list[str]] | None = None
    #: What ID3v2 has for the unmapped fields that are among the `extras`.
    others: Mapping[str, Value] = {}


def tags_after(
    merge: Merge, request: WriteRequest, before: DecodedTags, draft: Draft
) -> DecodedTags:
    """The tags after a write to a file that reads as `before`."""
    was, item = merge.on_write(request).record, merge.item
    typed = {f: draft.values[f] for f in draft.changed if not item or f in merge.edited}
    known = was.text.with_typed([*field_text.texts(typed), *(item.typed if item else ())])
    alive = [
        *draft.raw.texts,
        *field_text.texts(draft.values),
        *field_text.texts(item.unmapped if item else {}),
    ]
    in_tail = tail_fields.parse(draft.raw.tail, before.options).legacy()
    known = known.after_write(before.raw.texts, alive, in_tail, draft.tail.codec)
    return DecodedTags(draft.raw, before.options, was._replace(text=known), None, draft.values)


def of_write(
    merge: Merge, request: WriteRequest, before: DecodedTags, after: DecodedTags, draft: Draft
) -> LibraryDelta:
    """What the library records once the file reads as `after`."""
    was = merge.on_write(request).record
    starts_afresh = request.kind in (WriteKind.SCRUB, WriteKind.ERASE)
    spare = (
        () if starts_afresh else merge.changed(FieldChange.SECONDARY_ONLY).difference(draft.changed)
    )
    kinds, ours = families(after.tail_undecoded.tags), merge.with_edits
    record = record_in_sync(
        after, {f: value for f, value in draft.values.items() if f not in spare}
    )
    written = draft.others if request.writes_item else {}
    record = replay_gain.after_write(record, merge.item, before, after, written)
    record = record._replace(
        edits={
            field: old
            for field, old in was.edits.items()
            if not request.writes_item and not field_text.same(ours[field], draft.values[field])
        },
        supplied={},
        mends=frozenset(),
        hidden_fields=unmapped_fields.after_write(after, written),
        cleared=was.cleared.intersection(after.hidden_and_missing),
        mtime=None,
        copies=_copies(before, after, draft.values),
        art_link=draft.tail.art or was.art_link,
        lost=frozenset()
        if starts_afresh or request.kind is WriteKind.COMPLETE
        else was.lost - kinds,
        stripped=(was.stripped or draft.rescued is not None) and "lyrics3" not in kinds,
    )
    new = file_info(after) | ({IMAGES: draft.tail.art} if draft.tail.art else {})
    return LibraryDelta({}, new, worth_keeping(record, after), is_written=True)


def of_new_tail(
    merge: Merge, was: Record, blocks: Sequence[Block]
) -> tuple[DecodedTags, LibraryDelta]:
    """The same for a file that gets these `blocks` and keeps its ID3v2.

    The library takes the values that it lacks or has only cut, and the fields that only Lyrics3
    knows. `was` is its record once it has taken what the file had before.
    """
    before = merge.tags
    raw = before.raw._replace(tail=Tail(tuple(blocks), before.raw.tail.end))
    after = DecodedTags(raw, before.options, was, None, before.id3v2_raw)
    values, agreed = {}, dict(was.agreed)
    for field, outcome in merge.outcomes.items():
        mine, old, now = outcome.with_edits, before.digests[field], after.digests[field]
        if (now.sources, now.id3v1) != (old.sources, old.id3v1) and not outcome.is_edited:
            lacks = field_text.is_empty(mine) and field in after.in_tail
            if lacks or field in OWN or precedence.is_reduced(after.tail_decoded, field, mine):
                mine = after.best[field]
        if not field_text.same(mine, outcome.with_edits):
            values[field] = mine
        if field in agreed:
            library, tags = agreed[field]
            spare = tags.secondary if field in ("lyrics", "comments") else now.secondary
            tags = tags._replace(id3v1=now.id3v1, secondary=spare, sources=now.sources)
            agreed[field] = Agreed(field_text.digest(mine) if field in values else library, tags)
    kinds = families(after.tail_undecoded.tags)
    record = was._replace(
        agreed=agreed,
        text=after.provenance,
        mtime=None,
        lost=was.lost - kinds,
        stripped=was.stripped and "lyrics3" not in kinds,
    )
    return after, LibraryDelta(values, file_info(after), worth_keeping(record, after))


def losses(merge: Merge, before: DecodedTags, draft: Draft) -> list[str]:
    """A warning if the write replaces text in the tail that the library never had."""
    found, unseen = before.tail_decoded, []
    if not merge.item or draft.tail.blocks == found.tail.blocks:
        return []
    for field in sorted({*draft.changed} & found.raw.keys() & {*found.extended, "comments"}):
        outcome = merge.outcomes[field]
        known = [outcome.base] if outcome.is_edited else [outcome.base, outcome.with_edits]
        is_known = any(precedence.tail_matches(found, field, one, before.options) for one in known)
        if not (is_known or _keeps(draft.values[field], found.value(field))):
            unseen.append(field)
    if not unseen:
        return []
    message = f"replaced {', '.join(unseen)} that the library had never read"
    return [f"{message}; `beet lyrics3 restore` brings the old tag back"]


def _copies(before: DecodedTags, after: DecodedTags, values: Values) -> frozenset[str]:
    """The digests of the texts in the new tail that are our own lesser copies of the `values`."""
    old = before.tail_undecoded.raw
    return frozenset(
        field_text.digest(raw)
        for field, raw in after.tail_undecoded.raw.items()
        if field_text.digest(raw) in after.record.copies
        or (
            raw != old.get(field)
            and not field_text.same(after.tail_decoded.value(field), values[field])
        )
    )


def _keeps(new: Value, old: Value) -> bool:
    return (
        {*old} <= {*field_text.strings(new)} if isinstance(old, list) else field_text.same(new, old)
    )
