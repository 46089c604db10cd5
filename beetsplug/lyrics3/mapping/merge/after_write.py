"""Work out how a file is going to read after a write, and what the library then has to record.

All of this happens before the file is touched, so that a preview and a real write agree. In this
module, `before` and `after` are the file's tags on either side of the write.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ...fields import IMAGES, OWN, Value, Values
from ...tail import Block, Tail
from .. import field_text
from ..read import precedence, tail_fields
from ..read.decoded_tags import DecodedTags
from ..read.raw_tags import RawTags
from ..read.tail_fields import families
from ..record import Agreed, Digests, Record
from ..write.draft_tail import NewTail
from ..write.request import WriteRequest
from . import replay_gain, unmapped_fields
from .file_change import FieldChange
from .item_state import LibraryDelta
from .one_field import Outcome
from .whole_item import Merge, file_info, record_in_sync, record_to_store, without_fields


class Draft(NamedTuple):
    """The planned result of a write: what the file's tags will hold once it is carried out."""

    #: What the tags are going to hold.
    raw: RawTags
    #: The values of the mapped fields.
    values: Values
    #: The mapped fields that are written to every tag.
    changed: Collection[str]
    tail: NewTail
    warnings: Sequence[str] = ()
    #: What a strip saves in TXXX frames, by the frames' names. None if the write is not a strip.
    rescued: Mapping[str, list[str]] | None = None
    #: What ID3v2 is going to have for the unmapped fields that also have a hidden value.
    unmapped: Mapping[str, Value] = {}


def tags_after(
    merge: Merge, request: WriteRequest, before: DecodedTags, draft: Draft
) -> DecodedTags:
    """Return the file's tags as they are going to read once the `draft` is written.

    Their record notes which texts were typed or are written by the plugin, and forgets the texts
    that have gone. The rest of the record is as it was just before the write.
    """
    record = merge.on_write(request).record
    provenance = record.provenance.with_typed(_typed_texts(merge, draft))

    texts_in_use = [*draft.raw.texts, *field_text.texts(draft.values)]
    if merge.item:
        texts_in_use += field_text.texts(merge.item.unmapped)
    in_tail = tail_fields.parse(draft.raw.tail, before.options).legacy()
    provenance = provenance.after_write(before.raw.texts, texts_in_use, in_tail, draft.tail.codec)

    record = record._replace(provenance=provenance)
    return DecodedTags(draft.raw, before.options, record, None, draft.values)


def _typed_texts(merge: Merge, draft: Draft) -> list[str]:
    """Return the texts that a user or a plugin has put into the item, which are never mended.

    If the merge has no item, all texts in the fields that the `draft` changes count as typed.
    """
    edits = {}
    for field in draft.changed:
        if not merge.item or field in merge.edited:
            edits[field] = draft.values[field]
    texts = field_text.texts(edits)
    if merge.item:
        texts += merge.item.typed
    return texts


def delta_for_write(
    merge: Merge, request: WriteRequest, before: DecodedTags, after: DecodedTags, draft: Draft
) -> LibraryDelta:
    """Return what the library records once the `draft` is written and the file reads as `after`.

    The delta has no `values`, only the new record and the `file_info`. If the write links the
    album's art, `file_info` also has that link as `lyrics3_images`.
    """
    old_record = merge.on_write(request).record
    tags_present = families(after.tail_undecoded.tags)

    in_sync = draft.values
    if not request.starts_without_tags:
        # A value that only a secondary frame has stays there, and the library has not taken it.
        left_alone = merge.changed(FieldChange.SECONDARY_ONLY).difference(draft.changed)
        in_sync = without_fields(draft.values, left_alone)

    if request.writes_item:
        written_unmapped = draft.unmapped
        unwritten_edits = {}
    else:
        written_unmapped = {}
        unwritten_edits = _unwritten_edits(merge, old_record, draft)

    lost = old_record.lost - tags_present
    if request.starts_without_tags or request.updates_whole_tail:
        lost = frozenset()
    was_stripped = old_record.stripped or draft.rescued is not None

    record = record_in_sync(after, in_sync)
    record = replay_gain.after_write(record, merge.item, before, after, written_unmapped)
    record = record._replace(
        edits=unwritten_edits,
        supplied={},
        mends=frozenset(),
        hidden_fields=unmapped_fields.after_write(after, written_unmapped),
        cleared=old_record.cleared.intersection(after.hidden_and_missing),
        mtime=None,
        copies=_lossy_copies(before, after, draft.values),
        art_link=draft.tail.art or old_record.art_link,
        lost=lost,
        stripped=was_stripped and "lyrics3" not in tags_present,
    )

    info = file_info(after)
    if draft.tail.art:
        info[IMAGES] = draft.tail.art
    return LibraryDelta({}, info, record_to_store(record, after), is_written=True)


def _unwritten_edits(merge: Merge, record: Record, draft: Draft) -> Values:
    """Return the entries of `record.edits` that the file still lacks once `draft` is written.

    Each entry maps an edited field to its value before the edit, or to None if that is not known.
    """
    in_library = merge.with_edits
    edits = {}
    for field, base in record.edits.items():
        if not field_text.same(in_library[field], draft.values[field]):
            edits[field] = base
    return edits


def _lossy_copies(before: DecodedTags, after: DecodedTags, values: Values) -> frozenset[str]:
    """Return the digests of the new tail's texts that the plugin cut, rounded or transliterated.

    `values` are the whole values that the write is given. Such copies from earlier writes are
    included if the tail still has them.
    """
    digests = set()
    for field, raw in after.tail_undecoded.raw.items():
        raw_digest = field_text.digest(raw)
        if raw_digest in after.record.copies:  # An earlier write made this copy.
            digests.add(raw_digest)
            continue
        is_rewritten = raw != before.tail_undecoded.raw.get(field)
        if is_rewritten and not field_text.same(after.tail_decoded.value(field), values[field]):
            digests.add(raw_digest)
    return frozenset(digests)


def delta_for_new_tail(
    merge: Merge, old_record: Record, blocks: Sequence[Block]
) -> tuple[DecodedTags, LibraryDelta]:
    """Return the file's new tags and the library's delta, if the tail is replaced with `blocks`.

    ID3v2 stays as it is. From the new tail, the library takes the values that it lacks or has only
    in a cut form, and the `lyrics3_` fields. `merge` is the item's merge with the file as it is
    now, and `old_record` is the record once the library has taken that file's values.
    """
    before = merge.tags
    raw = before.raw._replace(tail=Tail(tuple(blocks), before.raw.tail.end))
    after = DecodedTags(raw, before.options, old_record, None, before.id3v2_raw)

    values: Values = {}
    agreed = dict(old_record.agreed)
    for field, outcome in merge.outcomes.items():
        value = _value_with_new_tail(field, outcome, before, after)
        if not field_text.same(value, outcome.with_edits):
            values[field] = value
        if field not in agreed:
            continue
        library_digest = agreed[field].library
        if field in values:
            library_digest = field_text.digest(value)
        tag_digests = _digests_with_new_tail(field, agreed[field].tags, after.digests[field])
        agreed[field] = Agreed(library_digest, tag_digests)

    tags_present = families(after.tail_undecoded.tags)
    record = old_record._replace(
        agreed=agreed,
        provenance=after.provenance,
        mtime=None,
        lost=old_record.lost - tags_present,
        stripped=old_record.stripped and "lyrics3" not in tags_present,
    )
    return after, LibraryDelta(values, file_info(after), record_to_store(record, after))


def _value_with_new_tail(
    field: str, outcome: Outcome, before: DecodedTags, after: DecodedTags
) -> Value:
    """Return the library's value for a field once the tail has been replaced.

    `outcome` is the field's merge with the old file. The value stays if it is edited, or if the two
    tails have the same for the field. Otherwise the new best value fills an empty field, and
    replaces a `lyrics3_` field or a cut, misread or untimed form of the new tail's text.
    """
    value = outcome.with_edits
    old = before.digests[field]
    new = after.digests[field]
    is_same_in_tail = new.sources == old.sources and new.id3v1 == old.id3v1
    if is_same_in_tail or outcome.is_edited:
        return value

    is_lacking = field_text.is_empty(value) and field in after.in_tail
    if is_lacking or field in OWN or precedence.is_reduced(after.tail_decoded, field, value):
        value = after.best[field]
    return value


def _digests_with_new_tail(field: str, recorded: Digests, current: Digests) -> Digests:
    """Return the `recorded` digests of a field, with those of the tail taken from `current`."""
    # The secondary places of lyrics and comments are in ID3v2. That of a name is ID3v1.3.
    secondary = current.secondary
    if field in ("lyrics", "comments"):
        secondary = recorded.secondary
    return recorded._replace(id3v1=current.id3v1, secondary=secondary, sources=current.sources)


def loss_warnings(merge: Merge, before: DecodedTags, draft: Draft) -> list[str]:
    """Return a warning if the write replaces text in the tail that the library never had.

    Only the comment and the texts in Lyrics3, TAG+ and EXT are checked. The result is a list of
    that one warning, or an empty list, as it always is if the merge has no item.
    """
    old_tail = before.tail_decoded
    if not merge.item or draft.tail.blocks == old_tail.tail.blocks:
        return []

    overwritten = set(draft.changed) & old_tail.raw.keys()
    at_risk = overwritten & {*old_tail.extended, "comments"}
    lost = []
    for field in sorted(at_risk):
        if _library_had_text(field, merge.outcomes[field], before):
            continue
        if not _preserves(draft.values[field], old_tail.value(field)):
            lost.append(field)
    if not lost:
        return []
    message = f"replaced {', '.join(lost)} that the library had never read"
    return [f"{message}; `beet lyrics3 restore` brings the old tag back"]


def _library_had_text(field: str, outcome: Outcome, tags: DecodedTags) -> bool:
    """Tell whether the library has or had the text that the tail holds for the field.

    The tail is compared with the `outcome`'s base, and with its `with_edits` value unless that is
    an edit.
    """
    if tags.tail_has(field, outcome.base):
        return True
    if outcome.is_edited:
        return False
    return tags.tail_has(field, outcome.with_edits)


def _preserves(new: Value, old: Value) -> bool:
    """Tell whether the `new` value still has all of the `old` value.

    >>> _preserves(["A", "B"], ["A"]), _preserves(["B"], ["A"]), _preserves("A ", "A")
    (True, False, True)
    """
    if isinstance(old, list):
        return set(old) <= set(field_text.strings(new))
    return field_text.same(new, old)
