"""The tail that `restore` puts back: our blocks as they were, and foreign ones as they are now."""

from __future__ import annotations

import io
from itertools import product
from typing import BinaryIO, NamedTuple

from ..errors import UnsafeError
from ..tail import DAMAGED, OURS, Block, Tail, scan
from .change import Owner, audio_starts, bytes_of, identify, read_tail
from .undo import UndoStore

#: Stands in for the audio when a recorded tail is scanned.
_SILENCE = bytes(16)


class RestorePoints(NamedTuple):
    #: The part of the file to replace.
    current: Tail
    #: The tail before the last change, and as first seen; None where the file has that already.
    previous: Tail | None
    first: Tail | None


def find(undo: UndoStore, file: BinaryIO, owner: Owner, path: str) -> RestorePoints | None:
    tail = scan(file)
    # Removing a tag can uncover what looks like another, so the audio may end later.
    for start, skipped in product(audio_starts(file), range(len(tail.blocks) + 1)):
        part = Tail(tail.blocks[skipped:], tail.end)
        current = read_tail(file, part)
        audio = identify(file, start, part.start - start)
        if tails := undo.tails(owner, path, audio, current):
            foreign = _foreign(part, current)
            if tails.is_untouched and not foreign:
                # If the tail before had any, it was `scrub` that removed them.
                foreign = _foreign(_parse(tails.previous), tails.previous)
            wanted = [_combine(recorded, foreign) for recorded in (tails.previous, tails.first)]
            return RestorePoints(
                part, *(None if data == current else _new(data) for data in wanted)
            )
    if undo.last_replaced(owner) is not None:
        raise UnsafeError("the recorded tail belongs to different audio")
    return None


def _parse(data: bytes) -> Tail:
    """The blocks of a recorded tail. Whatever the scan cannot account for counts as damage."""
    found = scan(io.BytesIO(_SILENCE + data))
    blocks = [block for block in found.blocks if block.span.start >= len(_SILENCE)]
    start = blocks[0].span.start if blocks else found.end
    if rest := data[: start - len(_SILENCE)]:
        blocks.insert(0, Block(DAMAGED, rest, range(len(_SILENCE), start)))
    return Tail(tuple(blocks), found.end)


def _is_foreign(block: Block) -> bool:
    return block.kind not in (*OURS, DAMAGED)


def _foreign(tail: Tail, data: bytes) -> list[bytes]:
    return [bytes_of(block, data, tail.start) for block in tail.blocks if _is_foreign(block)]


def _combine(recorded: bytes, foreign: list[bytes]) -> bytes:
    """The recorded tail with `foreign` for its own foreign blocks, in their places if they fit."""
    tail = _parse(recorded)
    if len(foreign) == sum(map(_is_foreign, tail.blocks)):
        rest = iter(foreign)
        return b"".join(next(rest) if _is_foreign(block) else block.data for block in tail.blocks)
    damaged = [block.data for block in tail.blocks if block.kind == DAMAGED]
    ours = [block.data for block in tail.blocks if block.kind in OURS]
    return b"".join([*damaged, *foreign, *ours])


def _new(data: bytes) -> Tail:
    """Blocks that are yet to be written, and so carry their own bytes."""
    tail = _parse(data)
    blocks = (b._replace(data=bytes_of(b, data, tail.start), span=range(0)) for b in tail.blocks)
    return Tail(tuple(blocks), 0)
