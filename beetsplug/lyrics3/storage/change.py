"""Describe what a write does to a file, well enough to finish the write or to take it back.

A caller asks for a `Rewrite`: the file's two ends as they were read, and the ends that it should
have. `describe` checks the request against the open file, and turns it into a `FileChange`, which
holds plain bytes and so can go into the journal.

A change never holds the audio. It knows the audio by its size and a digest, which is enough to
recognise the file again after a crash or a move.
"""

import io
import os
from collections.abc import Mapping, Sequence
from typing import BinaryIO, NamedTuple

from .. import head
from ..errors import LimitError, UnsafeError
from ..head import Head
from ..tail import Block, Tail, audio_start, read_at, scan
from . import packing
from .byte_comparison import SECTOR, difference
from .fingerprints import Audio, ends_digest, foreign_digest, identify, tail_digest
from .packing import PackedEnds

MAX_TAIL = 64 * 1024 * 1024


class Ends(NamedTuple):
    """The two ends of an MP3, between which lies the audio."""

    head: Head
    tail: Tail


class Owner(NamedTuple):
    """The row of the library that a file belongs to. The fields are stored by position.

    beets reuses ids, so a row is known by its id together with the two marks that
    `library/row_identity.py` gives it. Earlier releases had only the time at which the item was
    added, which can change and need not be unique.
    """

    #: None for a file that is in no library.
    item: int | None = None
    added: float | None = None
    #: The library's token. It is empty until the library has one, and for an earlier release.
    library: str = ""
    #: The number that the row got when it was added, or 0 if it is older than the token.
    serial: int = 0
    #: The highest number of any row at the time. A row with a higher number was added later.
    newest_serial: int = 0

    def is_same_row(self, current: "Owner") -> bool:
        """Tell whether this recorded owner is the row that the library has now."""
        if not self.item or self.item != current.item:
            return False
        if self.library:
            return (self.library, self.serial) == (current.library, current.serial)
        return self.added == current.added and not current.serial


class Rewrite(NamedTuple):
    """A request to give a file new ends."""

    path: str
    #: The ends as they were when the file was read.
    old: Ends
    #: The new head, and the blocks of the new tail.
    head: bytes
    blocks: Sequence[Block]
    #: None for a copy made for export, whose old tail is not worth keeping.
    owner: Owner | None = None
    #: Set by `restore`, since the next `restore` should not undo this write.
    keep_previous: bool = False
    #: Whether the track counts as stripped, which `undo` has to put back along with the tags.
    was_stripped: bool = False
    #: The library's notes on how the old text was decoded. The log keeps them unread, for `undo`.
    provenance: str = ""

    @property
    def changes_tail(self) -> bool:
        return tuple(self.blocks) != self.old.tail.blocks

    @property
    def is_needed(self) -> bool:
        """Tell whether either end would change."""
        return self.changes_tail or self.head != self.old.head.data


class UndoData(NamedTuple):
    """What the undo store keeps of a change."""

    #: The undo store finds the track by this. Unlike `FileChange.audio`, it always has a digest.
    audio: Audio
    #: Both ends of the old file.
    ends: PackedEnds
    #: The size of the old file.
    size: int
    #: The digest of the new tail.
    tail_digest: bytes
    #: The payloads that the change removes from the file, by their digests.
    dropped: Mapping[str, bytes]
    #: The digests of the payloads that the new file has.
    in_file: Sequence[str]
    #: The `foreign_digest` of the old tail and of the new one. Empty if the tail does not change.
    foreign: Sequence[str]
    #: The `ends_digest` of the old and the new file, and the size of the new file. A journal of
    #: version 2 has none of these.
    old_digest: bytes = b""
    new_digest: bytes = b""
    new_size: int = 0
    #: As in `Rewrite`.
    was_stripped: bool = False
    provenance: str = ""


class FileChange(NamedTuple):
    """A rewrite as the journal holds it."""

    path: str
    owner: Owner | None
    keep_previous: bool
    audio: Audio
    #: Both are empty if the change leaves the tail alone.
    old_tail: bytes
    new_tail: bytes
    #: Whether ID3v2 changes its size, so that the audio moves and a new file is built.
    is_staged: bool = False
    #: If the change is not staged: where ID3v2 changes, and its old and new bytes there.
    offset: int = 0
    old_patch: bytes = b""
    new_patch: bytes = b""
    #: The audio as version 1 of the undo store identified it, if that is different.
    former_audio: Audio | None = None
    #: None for a file without an owner, and in a journal of version 1.
    undo_data: UndoData | None = None

    @property
    def changes_tail(self) -> bool:
        return self.old_tail != self.new_tail

    @property
    def is_logged(self) -> bool:
        """Tell whether the change belongs in the log. A journal of version 1 has only the tails."""
        return bool(self.undo_data or (self.owner and self.changes_tail))

    @property
    def is_atomic(self) -> bool:
        """Tell whether the change lies within one sector, so that a power cut cannot tear it."""
        if self.is_staged or self.changes_tail:
            return False
        last_byte = self.offset + len(self.new_patch) - 1
        return self.offset // SECTOR == last_byte // SECTOR


def read_ends(file: BinaryIO) -> Ends:
    """Scan the head and the tail of an open file."""
    return Ends(head.scan(file), scan(file))


# Describing a change.


def describe(file: BinaryIO, rewrite: Rewrite) -> FileChange:
    """Work out the bytes that a rewrite changes in the open file.

    Raise UnsafeError if the file is no longer as it was when the rewrite was planned.
    """
    if not _is_as_read(file, rewrite):
        raise UnsafeError("another program changed the file meanwhile")
    change = _describe_tail(file, rewrite)
    if rewrite.owner:
        undo_data = _undo_data(file, rewrite, change)
        former_audio = _former_audio(file, rewrite.old.head, undo_data.audio)
        change = change._replace(undo_data=undo_data, former_audio=former_audio)

    old_head = rewrite.old.head.data
    if len(rewrite.head) != len(old_head):
        return change._replace(is_staged=True)
    start, stop = difference(old_head, rewrite.head)
    return change._replace(
        offset=start, old_patch=old_head[start:stop], new_patch=rewrite.head[start:stop]
    )


def _is_as_read(file: BinaryIO, rewrite: Rewrite) -> bool:
    """Tell whether the file still has its old head and size, and the blocks to be replaced."""
    old_head = rewrite.old.head.data
    old_tail = rewrite.old.tail
    if read_at(file, 0, len(old_head)) != old_head:
        return False
    if file.seek(0, os.SEEK_END) != old_tail.end:
        return False
    if not rewrite.changes_tail:
        return True
    # `restore` may replace only the last few blocks, so only those are compared.
    blocks = scan(file).blocks
    return blocks[len(blocks) - len(old_tail.blocks) :] == old_tail.blocks


def _describe_tail(file: BinaryIO, rewrite: Rewrite) -> FileChange:
    """Return a `FileChange` for the rewrite, with the fields for the head left at their defaults.

    If the tail changes, the result has the audio's size and digest, and the bytes of the old and
    the new tail. Raise UnsafeError if that tail overlaps the head. If the tail does not change,
    both tails and the digest are empty, and the audio's size includes the tail.
    """
    head_size = len(rewrite.old.head.data)
    tail = rewrite.old.tail
    if rewrite.changes_tail:
        if tail.start < head_size:
            raise UnsafeError("the tags at the end overlap ID3v2")
        audio = identify(file, head_size, tail.start - head_size)
        old_tail = read_tail(file, tail)
        new_tail = b"".join(bytes_of(block, old_tail, tail.start) for block in rewrite.blocks)
    else:
        audio = Audio(tail.end - head_size, digest=b"")
        old_tail = new_tail = b""
    return FileChange(rewrite.path, rewrite.owner, rewrite.keep_previous, audio, old_tail, new_tail)


def _former_audio(file: BinaryIO, old_head: Head, audio: Audio) -> Audio | None:
    """Return the audio's identity as version 1 of the undo store computed it, if that differs.

    Version 1 took the audio to start at the stated end of the first ID3v2 tag, and so counted a
    second tag as audio. Return None if the audio really does start there.

    Also return None if that point lies inside the first tag. A history that was filed under it has
    only a part of the tag, and continuing it would make `restore --original` lose the rest.
    """
    head_size = len(old_head.data)
    start = audio_start(io.BytesIO(old_head.data))
    if start == head_size or start < old_head.start + old_head.tags[0].size:
        return None
    end = head_size + audio.size
    return identify(file, start, end - start)


def _undo_data(file: BinaryIO, rewrite: Rewrite, change: FileChange) -> UndoData:
    """Pack both old ends for the undo store, with the payloads that the change drops."""
    old_head, tail = rewrite.old
    new_blocks = rewrite.blocks
    if rewrite.changes_tail:
        audio = change.audio
        old_tail = change.old_tail
        new_tail = change.new_tail
    else:
        head_size = len(old_head.data)
        if tail.start < head_size or tail.end - tail.start > MAX_TAIL:
            # A tail that overlaps ID3v2, or is too large to keep, counts as audio.
            tail = Tail((), tail.end)
            new_blocks = ()
        audio = identify(file, head_size, tail.start - head_size)
        old_tail = new_tail = read_tail(file, tail)

    old_payloads = payloads_of(Ends(old_head, tail), old_tail)
    new_foreign = _foreign_blocks(new_blocks, old_tail, tail.start)
    new_payloads = _payloads_after(rewrite.head, new_foreign, old_payloads)
    dropped = {digest: data for digest, data in old_payloads.items() if digest not in new_payloads}

    foreign_digests = []
    if rewrite.changes_tail:
        old_foreign = _foreign_blocks(tail.blocks, old_tail, tail.start)
        foreign_digests = [
            foreign_digest(block.data for block in old_foreign),
            foreign_digest(block.data for block in new_foreign),
        ]
    return UndoData(
        audio=audio,
        ends=PackedEnds(
            head=packing.pack(old_head.data, old_payloads),
            tail=packing.pack(old_tail, old_payloads),
        ),
        size=tail.end,
        tail_digest=tail_digest(new_tail),
        dropped=dropped,
        in_file=list(new_payloads),
        foreign=foreign_digests,
        old_digest=ends_digest(old_head.data, old_tail),
        new_digest=ends_digest(rewrite.head, new_tail),
        new_size=len(rewrite.head) + audio.size + len(new_tail),
        was_stripped=rewrite.was_stripped,
        provenance=rewrite.provenance,
    )


# Payloads and foreign blocks.


def payloads_of(ends: Ends, tail: bytes) -> dict[str, bytes]:
    """Return the payloads of a file by their digests, given the bytes of its tail."""
    foreign = _foreign_blocks(ends.tail.blocks, tail, ends.tail.start)
    return packing.by_digest(packing.payloads(ends.head, foreign))


def _payloads_after(
    new_head: bytes, new_foreign: Sequence[Block], old_payloads: Mapping[str, bytes]
) -> dict[str, bytes]:
    """Return the payloads that the file will have after a change, by their digests."""
    scanned_head = Head()
    if packing.may_have_any(new_head, old_payloads):
        scanned_head = head.scan(io.BytesIO(new_head))
    return packing.by_digest(packing.payloads(scanned_head, new_foreign))


def _foreign_blocks(blocks: Sequence[Block], tail: bytes, start: int) -> list[Block]:
    """Return the blocks that are foreign, each with its bytes filled in by `bytes_of`."""
    return [
        block._replace(data=bytes_of(block, tail, start)) for block in blocks if block.is_foreign
    ]


# Reading the tail.


def read_tail(file: BinaryIO, tail: Tail) -> bytes:
    """Read the bytes of a scanned tail. Raise LimitError if there are too many."""
    size = tail.end - tail.start
    if size > MAX_TAIL:
        raise LimitError(f"the tags at the end are larger than {MAX_TAIL >> 20} MiB")
    return read_at(file, tail.start, size)


def bytes_of(block: Block, tail: bytes, start: int) -> bytes:
    """Return a block's bytes, given the bytes of the tail that lay at `start` when it was scanned.

    A new block has no place in that tail, and carries its own bytes.
    """
    if not block.span:
        return block.data
    return tail[block.span.start - start : block.span.stop - start]
