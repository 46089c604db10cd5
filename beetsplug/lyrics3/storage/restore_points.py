"""What `restore` puts back: our blocks in the tail, or with `--id3v2` both ends of the file."""

import io
from collections.abc import Iterator, Sequence
from itertools import product
from typing import BinaryIO, NamedTuple

from .. import head
from ..errors import UnsafeError
from ..formats import ape, id3v2
from ..tail import DAMAGED, OURS, Block, Tail, read_at, scan
from .change import (
    Ends,
    Owner,
    audio_starts,
    bytes_of,
    foreign_digest,
    identify,
    payloads_of,
    read_ends,
    read_tail,
)
from .packing import Gap, Packed
from .undo import Found, UndoStore

#: Stands in for the audio when a recorded tail is scanned.
_SILENCE = bytes(16)


class RestorePoints(NamedTuple):
    """The earlier tails. Foreign blocks that another program has changed since are as they are."""

    #: The part of the file to replace.
    current: Tail
    #: The tail before the last change, and as first seen; None where the file has that already.
    previous: Tail | None
    first: Tail | None


class EarlierEnds(NamedTuple):
    """Both ends of a file as they were."""

    #: The part of the tail to replace.
    current: Tail
    head: bytes
    #: None if the file has that tail already.
    tail: Tail | None
    #: The names of the large frames and blocks that another program has removed since.
    missing: Sequence[str]


class _Match(NamedTuple):
    """A row of the undo store, with the part of the file's tail that follows its audio."""

    found: Found
    part: Tail
    current: bytes
    #: Where the row takes the audio to start.
    start: int


def find(undo: UndoStore, file: BinaryIO, owner: Owner, path: str) -> RestorePoints | None:
    """The file's earlier tails. Raises UnsafeError if they belong to other audio."""
    ends = read_ends(file)
    for match in _matches(undo, file, ends, owner, path):
        history = match.found.history
        if history.previous_tail and history.first_tail:
            previous, first = (
                _tail_without(*_unpacked(undo, ends, match, one))
                for one in (history.previous_tail, history.first_tail)
            )
            foreign, known = _foreign(match.part, match.current), history.foreign
            is_ours = known.digest == foreign_digest(foreign)
            # Version 1 changed no foreign block, but its `scrub` removed them.
            was_scrubbed = not known.digest and match.found.is_untouched and not foreign
            if was_scrubbed or (is_ours and known.is_ours_since_previous):
                foreign = _foreign(_parse(previous), previous)
            wanted = [_combine(previous, foreign), _combine(first, foreign)]
            if is_ours and known.is_ours_since_first:
                wanted[1] = first
            return RestorePoints(match.part, *(_unless_current(one, match) for one in wanted))
    if undo.latest(owner).previous_tail:
        raise UnsafeError("the recorded tail belongs to different audio")
    return None


def find_ends(
    undo: UndoStore, file: BinaryIO, owner: Owner, path: str, *, original: bool
) -> EarlierEnds | None:
    """The ends before the last write, or before the first. None if the store does not have them."""
    ends = read_ends(file)
    if not (matches := list(_matches(undo, file, ends, owner, path))):
        if undo.latest(owner).last:
            raise UnsafeError("the recorded tags belong to different audio")
        return None
    match = min(matches, key=lambda one: one.found.row) if original else matches[0]
    if not (packed := match.found.history.original if original else match.found.history.last):
        return None
    (data, lost), (tail, lost_blocks) = (_unpacked(undo, ends, match, end) for end in packed)
    data, missing = _without(data, lost) if lost else (data, [])
    if lost_blocks:
        missing.append("a large part of the tail")
    tail = _tail_without(tail, lost_blocks)
    data = _up_to_the_audio(data, file, match.start, len(ends.head.data))
    return EarlierEnds(match.part, data, _unless_current(tail, match), missing)


def _matches(
    undo: UndoStore, file: BinaryIO, ends: Ends, owner: Owner, path: str
) -> Iterator[_Match]:
    tail = ends.tail
    # Removing a tag can uncover what looks like another, so the audio may end later.
    for start, skipped in product(_possible_starts(undo, file, owner), range(len(tail.blocks) + 1)):
        part = Tail(tail.blocks[skipped:], tail.end)
        current = read_tail(file, part)
        if found := undo.find(owner, path, identify(file, start, part.start - start), current):
            yield _Match(found, part, current, start)


def _possible_starts(undo: UndoStore, file: BinaryIO, owner: Owner) -> list[int]:
    """List where a row may take the audio to start.

    Earlier releases misjudged the end of some tags. If such a tag has been put back, the size of
    the recorded head shows where they took it to end.
    """
    starts = audio_starts(file)
    if original := undo.latest(owner).original:
        starts.append(original.head.size)
    return list(dict.fromkeys(starts))


def _up_to_the_audio(recorded: bytes, file: BinaryIO, row_start: int, start: int) -> bytes:
    """Adjust a head that was recorded for audio at `row_start` to audio at the real `start`."""
    if row_start <= start:
        return recorded + read_at(file, row_start, start - row_start)
    return recorded.removesuffix(read_at(file, start, row_start - start))


def _unpacked(
    undo: UndoStore, ends: Ends, match: _Match, packed: Packed
) -> tuple[bytes, list[Gap]]:
    in_file = _payloads_in_file(ends, match) if packed.gaps else {}
    return packed.unpack(lambda digest: in_file.get(digest) or undo.payload(digest))


def _payloads_in_file(ends: Ends, match: _Match) -> dict[str, bytes]:
    """Return the file's payloads, also as a release saw them that took the head to be shorter."""
    payloads = payloads_of(Ends(ends.head, match.part), match.current)
    if match.start < len(ends.head.data):
        shorter_head = head.scan(io.BytesIO(ends.head.data[: match.start]))
        payloads |= payloads_of(Ends(shorter_head, match.part), match.current)
    return payloads


def _without(data: bytes, lost: Sequence[Gap]) -> tuple[bytes, list[str]]:
    """ID3v2 tags without the frames whose content is `lost`, and the names of those."""
    old_head = head.scan(io.BytesIO(data))
    tags, names = [data[: old_head.start]], []
    for tag, whole in zip(old_head.tags, old_head.bytes_of_tags(), strict=True):
        gone = [f for f in tag.frames if any(gap.digest.encode() in f.body for gap in lost)]
        names += [frame.id for frame in gone]
        body = id3v2.encode((frame for frame in tag.frames if frame not in gone), tag.version)
        tags.append(id3v2.join(body, tag.version) if gone else whole)
    return b"".join(tags), names


def _tail_without(data: bytes, lost: Sequence[Gap]) -> bytes:
    """A tail without the APE items and the other blocks whose content is `lost`."""
    if not lost:
        return data
    parts = []
    for block in _new(data).blocks:
        gone = [item for item in block.items if any(gap.filler in item.value for gap in lost)]
        if not any(gap.filler in block.data for gap in lost):
            parts.append(block.data)
        elif items := [item for item in block.items if item not in gone]:
            parts.append(ape.join(items, block.data))
    rest = b"".join(parts)
    for gap in lost:  # A block that is all gone cannot be told from damage.
        rest = rest.replace(gap.filler, b"")
    return rest


def _unless_current(data: bytes, match: _Match) -> Tail | None:
    return None if data == match.current else _new(data)


def _parse(data: bytes) -> Tail:
    """The blocks of a recorded tail. Whatever the scan cannot account for counts as damage."""
    found = scan(io.BytesIO(_SILENCE + data))
    blocks = [block for block in found.blocks if block.span.start >= len(_SILENCE)]
    start = blocks[0].span.start if blocks else found.end
    if rest := data[: start - len(_SILENCE)]:
        blocks.insert(0, Block(DAMAGED, rest, range(len(_SILENCE), start)))
    return Tail(tuple(blocks), found.end)


def _foreign(tail: Tail, data: bytes) -> list[bytes]:
    return [bytes_of(block, data, tail.start) for block in tail.blocks if block.is_foreign]


def _combine(recorded: bytes, foreign: list[bytes]) -> bytes:
    """The recorded tail with `foreign` for its own foreign blocks, in their places if they fit."""
    tail = _parse(recorded)
    if len(foreign) == sum(block.is_foreign for block in tail.blocks):
        rest = iter(foreign)
        return b"".join(next(rest) if block.is_foreign else block.data for block in tail.blocks)
    damaged = [block.data for block in tail.blocks if block.kind == DAMAGED]
    ours = [block.data for block in tail.blocks if block.kind in OURS]
    return b"".join([*damaged, *foreign, *ours])


def _new(data: bytes) -> Tail:
    """Blocks that are yet to be written, and so carry their own bytes."""
    tail = _parse(data)
    blocks = (b._replace(data=bytes_of(b, data, tail.start), span=range(0)) for b in tail.blocks)
    return Tail(tuple(blocks), 0)
