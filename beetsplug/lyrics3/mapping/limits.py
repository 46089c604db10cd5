"""Refuse a write whose result the plugin could not read again.

The scanners in `head` and `tail` enforce the limits that docs/safety.md lists. A new tag is given
to those same scanners before anything is written, so a limit cannot hold for reading alone. Tags
that keep their bytes are not scanned again, which leaves the usual write with next to no work.
"""

import io
from collections.abc import Sequence

from .. import head, tail
from ..errors import LimitError
from ..formats.id3v2 import MAX_FRAMES
from ..storage.change import MAX_TAIL, Rewrite
from ..tail import MAX_BLOCKS, Block


def ensure_head_readable(new_head: bytes, frame_count: int) -> None:
    """Raise LimitError if the bytes `new_head` have too many frames to be read again.

    `frame_count` is the number of frames in the head's first ID3v2 tag. The head is scanned only if
    that number has reached the limit.
    """
    if frame_count < MAX_FRAMES:  # Only the first tag can gain frames.
        return
    try:
        head.scan(io.BytesIO(new_head))
    except LimitError as error:
        raise _refusal(str(error)) from None


def ensure_readable(rewrite: Rewrite) -> None:
    """Raise LimitError if the rewrite changes a tail that is too large, or makes it unreadable.

    The head is not checked, and neither is a tail that the rewrite leaves as it is.
    """
    if rewrite.changes_tail:
        if fault := size_fault(rewrite.old.tail.blocks):
            raise LimitError(fault)
        ensure_tail_readable(rewrite.blocks)


def ensure_tail_readable(blocks: Sequence[Block]) -> None:
    """Raise LimitError unless a tail of these blocks can be read as it was planned.

    The number of blocks and their total size are checked. Of the blocks themselves, only newly
    built Lyrics3 and APE tags are scanned.
    """
    if len(blocks) > MAX_BLOCKS:
        raise _refusal(f"there are more than {MAX_BLOCKS} tags at the end")
    if fault := size_fault(blocks):
        raise _refusal(fault)
    for block in blocks:
        is_rebuilt = not block.span and not block.fault
        if is_rebuilt and (block.fields or block.items):
            _ensure_block_readable(block)


def size_fault(blocks: Sequence[Block]) -> str:
    """Return a message if a tail of these blocks is too large to be changed, and otherwise ""."""
    size = sum(len(block.data) or len(block.span) for block in blocks)
    if size > MAX_TAIL:
        return f"the tags at the end are larger than {MAX_TAIL >> 20} MiB"
    return ""


def _ensure_block_readable(planned: Block) -> None:
    """Raise LimitError unless a new Lyrics3 or APE tag reads back with its planned contents."""
    scanned = tail.scan(io.BytesIO(planned.data)).blocks
    for block in scanned:
        if block.fault or block.flaw:
            raise _refusal(block.fault or block.flaw)
    contents = [(block.fields, block.items) for block in scanned]
    if contents != [(planned.fields, planned.items)]:
        raise _refusal(f"the new {planned.kind} tag would not read back as it was written")


def _refusal(fault: str) -> LimitError:
    """Return the error that refuses a write. `fault` says which limit the result would break."""
    return LimitError(f"not changed, because the result would be past a limit: {fault}")
