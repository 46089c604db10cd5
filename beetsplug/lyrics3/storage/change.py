"""What a write does to a file, described well enough to finish it or take it back."""

import hashlib
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import BinaryIO, NamedTuple

from .. import head
from ..errors import LimitError, UnsafeError
from ..head import Head
from ..tail import Block, Tail, audio_start, read_at, scan
from . import packing
from .history import PackedEnds

MAX_TAIL = 64 * 1024 * 1024
_SAMPLES, _SAMPLE = 16, 16 * 1024
#: A disk writes this many aligned bytes whole or not at all.
SECTOR = 512


class Ends(NamedTuple):
    """The two ends of an MP3, between which lies the audio."""

    head: Head
    tail: Tail


class Owner(NamedTuple):
    """A library item. beets reuses ids, so the time it was added is part of its name."""

    item: int | None = None
    added: float | None = None


class Rewrite(NamedTuple):
    """A request to give a file new ends."""

    path: str
    old: Ends
    head: bytes
    blocks: Sequence[Block]
    #: None for a copy made for export, whose old tail is not worth keeping.
    owner: Owner | None = None
    #: Set by `restore`, since the next `restore` should not undo it.
    keep_previous: bool = False

    @property
    def changes_tail(self) -> bool:
        return tuple(self.blocks) != self.old.tail.blocks

    @property
    def is_needed(self) -> bool:
        return self.changes_tail or self.head != self.old.head.data


class Audio(NamedTuple):
    """What a file's audio is known by."""

    size: int
    #: Empty when the tail does not change, and is counted as audio.
    digest: bytes


class UndoData(NamedTuple):
    """What the undo store keeps of a change."""

    #: What the audio is known by, whether or not the tail changes.
    audio: Audio
    ends: PackedEnds
    #: The size of the old file, and the digest of the new tail.
    size: int
    tail_digest: bytes
    #: The payloads that the change drops, and the digests of those that the new file has.
    dropped: Mapping[str, bytes]
    in_file: Sequence[str]
    #: The `foreign_digest` of the old tail and of the new.
    foreign: Sequence[str]


class FileChange(NamedTuple):
    """A rewrite as the journal holds it."""

    path: str
    owner: Owner | None
    keep_previous: bool
    audio: Audio
    old_tail: bytes
    new_tail: bytes
    #: Whether ID3v2 changes its size, so that the audio moves and a new file is built.
    is_staged: bool = False
    #: Otherwise, where ID3v2 changes, and its old and new bytes there.
    offset: int = 0
    old_patch: bytes = b""
    new_patch: bytes = b""
    #: What version 1 of the undo store knew the audio as, if that is another.
    former_audio: Audio | None = None
    #: None for a file without an owner, and in a journal of version 1.
    past: UndoData | None = None

    @property
    def changes_tail(self) -> bool:
        return self.old_tail != self.new_tail

    @property
    def is_atomic(self) -> bool:
        """Whether it lies in one sector, so that a power cut cannot tear it."""
        last = self.offset + len(self.new_patch) - 1
        in_one = self.offset // SECTOR == last // SECTOR
        return in_one and not (self.is_staged or self.changes_tail)


def read_ends(file: BinaryIO) -> Ends:
    return Ends(head.scan(file), scan(file))


def describe(file: BinaryIO, rewrite: Rewrite) -> FileChange:
    """Fill in a rewrite from the open file, which must still be as it was read."""
    old, tail = rewrite.old.head.data, rewrite.old.tail
    is_same = read_at(file, 0, len(old)) == old and file.seek(0, os.SEEK_END) == tail.end
    if is_same and rewrite.changes_tail:
        # `restore` may replace only the last of the blocks.
        now = scan(file).blocks
        is_same = now[len(now) - len(tail.blocks) :] == tail.blocks
    if not is_same:
        raise UnsafeError("another program changed the file meanwhile")
    audio, old_tail, new_tail = Audio(tail.end - len(old), b""), b"", b""
    if rewrite.changes_tail:
        if tail.start < len(old):
            raise UnsafeError("the tags at the end overlap ID3v2")
        audio = identify(file, len(old), tail.start - len(old))
        old_tail = read_tail(file, tail)
        new_tail = b"".join(bytes_of(block, old_tail, tail.start) for block in rewrite.blocks)
    change = FileChange(
        rewrite.path, rewrite.owner, rewrite.keep_previous, audio, old_tail, new_tail
    )
    if rewrite.owner:
        past = _past(file, rewrite, change)
        change, end = change._replace(past=past), len(old) + past.audio.size
        if (start := _former_start(rewrite.old.head)) is not None:
            change = change._replace(former_audio=identify(file, start, end - start))
    if len(rewrite.head) != len(old):
        return change._replace(is_staged=True)
    start, stop = difference(old, rewrite.head)
    return change._replace(
        offset=start, old_patch=old[start:stop], new_patch=rewrite.head[start:stop]
    )


def _former_start(old: Head) -> int | None:
    """Return where version 1 of the undo store took the audio to start, if that is elsewhere.

    A start ahead of the first tag's end does not count. A history that is filed under it has only
    a part of that tag, and carrying it on would make `restore --original` lose the other part.
    """
    start = audio_start(io.BytesIO(old.data))
    if start == len(old.data) or start < old.start + old.tags[0].size:
        return None
    return start


def payloads_of(ends: Ends, tail: bytes) -> dict[str, bytes]:
    """The payloads of a file, given the bytes of its tail."""
    foreign = _foreign(ends.tail.blocks, tail, ends.tail.start)
    return packing.named(packing.payloads(ends.head, foreign), {})


def _past(file: BinaryIO, rewrite: Rewrite, change: FileChange) -> UndoData:
    """Pack both old ends for the undo store, with the payloads that the change drops."""
    (old, tail), blocks = rewrite.old, rewrite.blocks
    audio, old_tail, new_tail = change.audio, change.old_tail, change.new_tail
    if not rewrite.changes_tail:
        if tail.start < len(old.data) or tail.end - tail.start > MAX_TAIL:  # It counts as audio.
            tail, blocks = Tail((), tail.end), ()
        audio = identify(file, len(old.data), tail.start - len(old.data))
        old_tail = new_tail = read_tail(file, tail)
    had = payloads_of(Ends(old, tail), old_tail)
    foreign = _foreign(blocks, old_tail, tail.start)
    new = head.scan(io.BytesIO(rewrite.head)) if packing.may_have_any(rewrite.head, had) else Head()
    has = packing.named(packing.payloads(new, foreign), had)
    ends = PackedEnds(packing.pack(old.data, had), packing.pack(old_tail, had))
    dropped = {digest: data for digest, data in had.items() if digest not in has}
    both = (_foreign(tail.blocks, old_tail, tail.start), foreign) if rewrite.changes_tail else ()
    digests = [foreign_digest(block.data for block in one) for one in both]
    return UndoData(
        audio, ends, tail.end, hashlib.sha256(new_tail).digest(), dropped, [*has], digests
    )


def foreign_digest(blocks: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(blocks)).hexdigest()[:16]


def _foreign(blocks: Sequence[Block], tail: bytes, start: int) -> list[Block]:
    """The foreign ones, each with its bytes."""
    return [one._replace(data=bytes_of(one, tail, start)) for one in blocks if one.is_foreign]


def read_tail(file: BinaryIO, tail: Tail) -> bytes:
    if tail.end - tail.start > MAX_TAIL:
        raise LimitError(f"the tags at the end are larger than {MAX_TAIL >> 20} MiB")
    return read_at(file, tail.start, tail.end - tail.start)


def bytes_of(block: Block, tail: bytes, start: int) -> bytes:
    """A block's bytes, given those of the tail that lay at `start` when it was scanned."""
    return tail[block.span.start - start : block.span.stop - start] if block.span else block.data


def audio_starts(file: BinaryIO) -> list[int]:
    """Where the audio starts, and where it did for version 1, which counted a second tag in."""
    return list(dict.fromkeys([len(head.scan(file).data), audio_start(file)]))


def identify(file: BinaryIO, start: int, size: int) -> Audio:
    """Digest all of short audio, and even samples of long audio, so that the cost is bounded."""
    digest = hashlib.sha256()
    if size <= _SAMPLES * _SAMPLE:
        digest.update(read_at(file, start, max(size, 0)))
    else:
        for sample in range(_SAMPLES):
            offset = (size - _SAMPLE) * sample // (_SAMPLES - 1)
            digest.update(read_at(file, start + offset, _SAMPLE))
    return Audio(size, digest.digest())


def current_tail(file: BinaryIO, change: FileChange) -> bytes | None:
    """What follows the change's audio now; None if the file is no longer the one that it meant."""
    starts = audio_starts(file)
    if change.past and change.changes_tail:
        # The scan may no longer find the old start, if ID3v2 is torn or a release misjudged it.
        starts.append(change.past.size - len(change.old_tail) - change.audio.size)
    for start in starts:
        size = file.seek(0, os.SEEK_END) - start - change.audio.size
        if 0 <= size <= max(len(change.old_tail), len(change.new_tail)):
            if not change.audio.digest or identify(file, start, change.audio.size) == change.audio:
                return read_at(file, start + change.audio.size, size)
    return None


def difference(one: bytes, other: bytes) -> tuple[int, int]:
    """The start and the end of the span in which two strings of one length differ."""
    step = max(SECTOR, len(one) // 256)
    steps = range(0, len(one), step)
    unlike = [at for at in steps if one[at : at + step] != other[at : at + step]]
    if not unlike:
        return 0, 0
    first, last = (
        int.from_bytes(one[at : at + step], "little")
        ^ int.from_bytes(other[at : at + step], "little")
        for at in (unlike[0], unlike[-1])
    )
    start = unlike[0] + ((first & -first).bit_length() - 1) // 8
    return start, unlike[-1] + (last.bit_length() + 7) // 8


def is_mixture(current: bytes, old: bytes, new: bytes) -> bool:
    """Whether a torn write explains `current`. After a power cut, new space can read as zeros."""
    size = len(current)
    if not min(len(old), len(new)) <= size <= max(len(old), len(new)):
        return False
    old, new = old.ljust(size, b"\0"), new.ljust(size, b"\0")
    for at in range(0, size, _SAMPLE):
        part, one, other = (data[at : min(at + _SAMPLE, size)] for data in (current, old, new))
        if part not in (one, other):
            if not all(byte in pair for byte, *pair in zip(part, one, other, strict=True)):
                return False
    return True
