"""What is wrong with the structure of a tail, and the tail with all mended that is certain.

Each finder gives a message for each time that its problem occurs.
"""

from collections.abc import Callable, Iterable, Iterator

from ...errors import LimitError
from ...fields import EMPTY, FIELDS, OWN, Values
from ...formats import lyrics3
from ...options import Options
from ...tail import LYRICS3, Block
from .. import field_text, limits
from ..read import tail_fields
from ..read.tail_fields import TailFields
from . import plan_tail
from . import rebuild_blocks as rebuild
from .request import WriteKind, WriteRequest

Finder = Callable[[TailFields], Iterable[str]]


def damage(found: TailFields) -> list[str]:
    return found.faults


def missing_id3v1(found: TailFields) -> Iterator[str]:
    _, blocks = found.tail.split_at_damage()
    if stack := _stack(found):
        after = [block.kind for block in blocks[blocks.index(stack[-1]) + 1 :]]
        if "id3v1" not in after:
            yield "no ID3v1 tag follows the Lyrics3 tag"
        elif after[0] != "id3v1":
            yield f"{after[0]} lies between Lyrics3 and ID3v1"


def duplicates(found: TailFields) -> Iterator[str]:
    kinds = [block.kind for block in found.tail.split_at_damage()[1]]
    for name, count in (("Lyrics3", len(_stack(found))), ("ID3v1", kinds.count("id3v1"))):
        if count > 1:
            yield f"there are {count} {name} tags"


def stale_fields(found: TailFields) -> Iterator[str]:
    if found.stale and (_stack(found) or not found.tail.faults):
        yield from (f"{where} does not continue the ID3v1 field" for where in found.stale.values())


def wrong_sizes(found: TailFields) -> Iterator[str]:
    for block in _stack(found):
        if block.wrong_size:
            yield "the size of the Lyrics3 tag counts its footer"


def wrong_flags(found: TailFields) -> Iterator[str]:
    for block in _stack(found):
        if (flags := dict(block.fields).get("IND")) is None:
            continue
        true = rebuild.true_indications(block.fields, flags, noshuffle=flags[2:3] == b"1")
        if block.fields[0].id != "IND":
            yield "IND is not the first field"
        elif flags != true:
            said, meant = (one[:3].decode("latin-1") for one in (flags, true))
            yield f"IND is {said!r} and should be {meant!r}"


def _stack(found: TailFields) -> list[Block]:
    return [block for block in found.tail.split_at_damage()[1] if block.kind in LYRICS3]


def in_structure(found: TailFields) -> dict[Finder, list[str]]:
    """The messages of each finder that has any."""
    finders = damage, missing_id3v1, duplicates, stale_fields, wrong_sizes, wrong_flags
    return {find: messages for find in finders if (messages := list(find(found)))}


def repaired(found: TailFields, values: Values, options: Options) -> TailFields:
    """Mend the tail's structure, unless that would take it past a limit.

    `values` only fill an ID3v1 tag that it lacked.
    """
    try:
        new = _mended(found, values, options)
        limits.ensure_tail_readable(new.tail.blocks)
    except LimitError:
        return found
    return new


def _mended(found: TailFields, values: Values, options: Options) -> TailFields:
    """Correct the sizes of the Lyrics3 tags, and rebuild the tail if that ends more problems."""

    def reread(blocks: tuple[Block, ...]) -> TailFields:
        parsed = tail_fields.parse(found.tail._replace(blocks=blocks), options)
        return parsed._replace(charset=found.charset)

    resized = reread(
        tuple(
            Block("lyrics3v2", lyrics3.encode(block.fields), fields=block.fields)
            if block.wrong_size
            else block
            for block in found.tail.blocks
        )
    )
    remaining = in_structure(resized).keys() - {damage}
    own = EMPTY | resized.values()
    was_damaged = len(found.tail.faults) > len(resized.tail.faults)
    # The damage kept these edits out of the tag. If they stayed out, it would overrule them.
    missed = {f for f in OWN if was_damaged and not field_text.same(values[f], own[f])}
    if not remaining and not missed:
        return resized
    borrowed = [name for name, field in FIELDS.items() if field.id3v1 and not resized.v1]
    own |= {f: values[f] for f in (*borrowed, *missed) if f in missed or not own[f]}
    keep = options._replace(mode="keep", id3v1="existing")
    new = reread(plan_tail.plan(resized, own, missed, WriteRequest(WriteKind.REPAIR), keep).blocks)
    helped = missed or remaining - in_structure(new).keys()
    return new if helped else resized
