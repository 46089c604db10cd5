"""Take apart and put together the bytes of a tail that come from the log."""

import io
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ..formats import ape
from ..tail import DAMAGED, OURS, Block, Tail, scan
from .change import bytes_of
from .packing import Gap

#: Stands in for the audio when a recorded tail is scanned.
_SILENCE = bytes(16)
_LARGE_PART = "a large part of the tail"


class LostParts(NamedTuple):
    """The names of the large parts that are neither in the file nor in the undo store."""

    #: The parts that the file's current part of the same kind stands in for, and the others.
    replaced: list[str]
    removed: list[str]


# The steps of one restore parse the same tail several times.
@lru_cache(2)
def parse(data: bytes) -> Tail:
    """Return the blocks of a recorded tail. What the scan cannot account for counts as damage."""
    scanned = scan(io.BytesIO(_SILENCE + data))
    blocks = [block for block in scanned.blocks if block.span.start >= len(_SILENCE)]
    start = blocks[0].span.start if blocks else scanned.end
    if rest := data[: start - len(_SILENCE)]:
        blocks.insert(0, Block(DAMAGED, rest, range(len(_SILENCE), start)))
    return Tail(tuple(blocks), scanned.end)


def to_write(data: bytes) -> Tail:
    """Return a recorded tail as blocks that are yet to be written, and so carry their own bytes."""
    tail = parse(data)
    blocks = []
    for block in tail.blocks:
        blocks.append(block._replace(data=bytes_of(block, data, tail.start), span=range(0)))
    return Tail(tuple(blocks), 0)


def foreign_blocks(tail: Tail, data: bytes) -> list[bytes]:
    """Return the bytes of each foreign block of a tail, given the bytes of the whole tail."""
    return [bytes_of(block, data, tail.start) for block in tail.blocks if block.is_foreign]


def with_foreign_blocks(data: bytes, foreign: Sequence[bytes]) -> bytes:
    """Replace the foreign blocks of a recorded tail, in their places if there are as many."""
    blocks = parse(data).blocks
    if len(foreign) == sum(block.is_foreign for block in blocks):
        replacements = iter(foreign)
        return b"".join(next(replacements) if block.is_foreign else block.data for block in blocks)
    damaged = [block.data for block in blocks if block.kind == DAMAGED]
    ours = [block.data for block in blocks if block.kind in OURS]
    return b"".join([*damaged, *foreign, *ours])


def without_gaps(data: bytes, gaps: Sequence[Gap], current: bytes) -> tuple[bytes, LostParts]:
    """Deal with the APE items and the blocks of a recorded tail whose payloads are lost.

    Each gives way to its counterpart in the file's `current` tail, or is left out if it has none.
    """
    current_blocks = to_write(current).blocks
    parts = []
    lost = LostParts([], [])
    for block in to_write(data).blocks:
        if not _has_gap(block.data, gaps):
            parts.append(block.data)
        elif block.items:
            parts.append(_ape_without_gaps(block, gaps, current_blocks, lost))
        elif counterparts := [other.data for other in current_blocks if other.kind == block.kind]:
            parts += counterparts
            lost.replaced.append(_LARGE_PART)

    tail = b"".join(parts)
    for gap in gaps:  # A block that is all gone cannot be told from damage.
        tail = tail.replace(gap.filler, b"")
    if not lost.replaced and not lost.removed:
        lost.removed.append(_LARGE_PART)
    return tail, lost


def _has_gap(data: bytes, gaps: Sequence[Gap]) -> bool:
    return any(gap.filler in data for gap in gaps)


def _ape_without_gaps(
    block: Block, gaps: Sequence[Gap], current: Sequence[Block], lost: LostParts
) -> bytes:
    """Return an APE tag with the `current` items in place of the lost, and add those to `lost`."""
    current_items: dict[str, ape.Item] = {}
    for current_block in current:
        current_items |= {item.key.lower(): item for item in current_block.items}
    items = []
    for item in block.items:
        if not _has_gap(item.value, gaps):
            items.append(item)
        elif counterpart := current_items.get(item.key.lower()):
            items.append(counterpart)
            lost.replaced.append(f"the APE item {item.key}")
        else:
            lost.removed.append(f"the APE item {item.key}")
    return ape.join(items, block.data) if items else b""
