"""Find a file's history in the log, and work out the bytes that `undo` and `restore` put back.

`undo` and `restore --id3v2` put back both ends of an entry's state. A plain `restore` puts back
only the tail, and leaves the foreign blocks that another program has changed since.
"""

import io
from collections.abc import Generator, Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import BinaryIO, NamedTuple

from .. import head
from ..formats.lyrics3 import BEGIN
from ..tail import Tail, audio_start, read_at
from . import entries, recorded_tails
from .change import Ends, Owner, payloads_of, read_ends, read_tail
from .entries import Entry, State
from .fingerprints import ends_digest, foreign_digest, identify, tail_digest
from .log import Log
from .ownership import Claim, Sighting
from .packing import Gap, Packed
from .recorded_tails import LostParts


class EarlierEnds(NamedTuple):
    """Both ends of a file as they were."""

    #: The part of the file's tail to replace.
    current: Tail
    head: bytes
    #: None if the file has that tail already.
    tail: Tail | None
    #: Where the file was. It is empty if an earlier release recorded the ends.
    path: str
    #: As in `change.Rewrite`. It is empty if an earlier release recorded the ends.
    provenance: str
    #: The places in `head` whose payloads are neither in the file nor in the store.
    gaps_in_head: Sequence[Gap]
    #: The parts of the tail that are lost in the same way.
    lost_in_tail: LostParts

    def are_current(self, ends: Ends) -> bool:
        """Tell whether the file, which has these `ends` now, would stay as it is."""
        return not self.tail and self.head == ends.head.data


class EarlierTails(NamedTuple):
    """The tails that a plain `restore` can put back. Each is None if the file has it already."""

    #: The part of the file's tail to replace.
    current: Tail
    #: The tail before its last change, and before its first.
    previous: Tail | None
    first: Tail | None
    #: The entries that the two tails come from.
    previous_entry: Entry
    first_entry: Entry


class _Split(NamedTuple):
    """One way to divide a file into its head, its audio and its tail."""

    audio_start: int
    tail: Tail
    tail_bytes: bytes
    sighting: Sighting


class Match:
    """A history, together with the file that it belongs to."""

    def __init__(self, log: Log, claim: Claim, ends: Ends, split: _Split, leading: bytes) -> None:
        """`leading` is the file's head, and any further bytes that the history counts as head."""
        self._log = log
        self._split = split
        self._leading = leading
        #: The file's ends as they are now.
        self.ends = ends
        self.history = claim.history
        self.certainty = claim.certainty
        self.entries = log.entries(claim.history)

    @property
    def digest(self) -> bytes:
        """The `ends_digest` of the file as it is now."""
        return self._split.sighting.ends_digest

    @property
    def is_as_left(self) -> bool:
        """Tell whether the file is as the plugin's last write left it, as far as that is known."""
        if self.history.ends_digest:
            return self.history.ends_digest == self.digest
        return self.history.tail_digest == self._split.sighting.tail_digest

    def state(self, entry: Entry) -> State:
        """Return the state before an entry's write."""
        return State.decompress(entry.state, self.entries[0].state)

    def ends_before(self, entry: Entry) -> EarlierEnds | None:
        """Return both ends as they were before an entry, or None if it has only the tail."""
        state = self.state(entry)
        if not state.head:
            return None
        old_head, gaps_in_head = self._unpacked(state.head)
        old_tail, lost_in_tail = self._whole_tail(state)
        return EarlierEnds(
            current=self._split.tail,
            head=self._up_to_the_audio(old_head),
            tail=self._unless_current(old_tail),
            path=state.path,
            provenance=state.provenance,
            gaps_in_head=gaps_in_head,
            lost_in_tail=lost_in_tail,
        )

    def earlier_tails(self) -> EarlierTails | None:
        """Return the tails for a plain `restore`, or None if the plugin never changed the tail."""
        first_entry = entries.first_tail_change(self.entries)
        previous_entry = entries.last_tail_change(self.entries)
        if not first_entry or not previous_entry:
            return None
        first, _ = self._whole_tail(self.state(first_entry))
        previous = first
        if previous_entry is not first_entry:
            previous, _ = self._whole_tail(self.state(previous_entry))

        foreign = self._foreign_blocks
        # Version 1 changed no foreign block, but its `scrub` removed them.
        was_scrubbed = not self.entries[-1].foreign_digest and self.is_as_left and not foreign
        if was_scrubbed or self._are_foreign_blocks_ours_since(previous_entry):
            foreign = recorded_tails.foreign_blocks(recorded_tails.parse(previous), previous)
        previous = recorded_tails.with_foreign_blocks(previous, foreign)
        if not self._are_foreign_blocks_ours_since(first_entry):
            first = recorded_tails.with_foreign_blocks(first, foreign)
        return EarlierTails(
            current=self._split.tail,
            previous=self._unless_current(previous),
            first=self._unless_current(first),
            previous_entry=previous_entry,
            first_entry=first_entry,
        )

    @cached_property
    def _foreign_blocks(self) -> list[bytes]:
        return recorded_tails.foreign_blocks(self._split.tail, self._split.tail_bytes)

    def _are_foreign_blocks_ours_since(self, entry: Entry) -> bool:
        """Tell whether only the plugin has changed the foreign blocks since before an entry."""
        latest = self.entries[-1]
        is_as_left = latest.foreign_digest == foreign_digest(self._foreign_blocks)
        return is_as_left and latest.foreign_changes == entry.foreign_changes

    def _whole_tail(self, state: State) -> tuple[bytes, LostParts]:
        """Return a state's tail, and the parts that could not be put back into it."""
        data, gaps = self._unpacked(state.tail)
        if not gaps:
            return data, LostParts([], [])
        return recorded_tails.without_gaps(data, gaps, self._split.tail_bytes)

    def _unpacked(self, packed: Packed) -> tuple[bytes, list[Gap]]:
        return packed.unpack(lambda digest: self._payloads.get(digest) or self._log.payload(digest))

    @cached_property
    def _payloads(self) -> dict[str, bytes]:
        """The file's payloads, also as a release saw them that took the head to be shorter."""
        split = self._split
        payloads = payloads_of(Ends(self.ends.head, split.tail), split.tail_bytes)
        if split.audio_start < len(self.ends.head.data):
            shorter_head = head.scan(io.BytesIO(self._leading[: split.audio_start]))
            payloads |= payloads_of(Ends(shorter_head, split.tail), split.tail_bytes)
        return payloads

    def _up_to_the_audio(self, recorded_head: bytes) -> bytes:
        """Lengthen or shorten a recorded head, so that it ends where the audio really starts.

        An earlier release may have taken the audio to start elsewhere. The bytes between the two
        places are copied from the current file if the recorded head lacks them, or else removed.
        """
        recorded_start = self._split.audio_start
        real_start = len(self.ends.head.data)
        if recorded_start <= real_start:
            return recorded_head + self._leading[recorded_start:real_start]
        return recorded_head.removesuffix(self._leading[real_start:recorded_start])

    def _unless_current(self, data: bytes) -> Tail | None:
        """Return the tail `data` as blocks to write, or None if the file has that tail already."""
        if data == self._split.tail_bytes:
            return None
        return recorded_tails.to_write(data)


def find(
    log: Log, path: str, owner: Owner, ends: Ends | None = None
) -> Generator[Match, None, None]:
    """Yield the histories of the file at `path`, whose `ends` the caller may have read already.

    A file has more than one history if a write has moved the point at which its audio seems to end.
    The newest history normally comes first.
    """
    with open(path, "rb", buffering=0) as file:
        ends = ends or read_ends(file)
        for start, tail in _divisions(log, file, ends, owner):
            leading = ends.head.data
            if start > len(leading):
                leading = read_at(file, 0, start)
            tail_bytes = read_tail(file, tail)
            sighting = Sighting(
                owner=owner,
                path=path,
                audio=identify(file, start, tail.start - start),
                ends_digest=ends_digest(leading[:start], tail_bytes),
                tail_digest=tail_digest(tail_bytes),
            )
            for claim in log.claims(sighting):
                yield Match(log, claim, ends, _Split(start, tail, tail_bytes, sighting), leading)


def _divisions(log: Log, file: BinaryIO, ends: Ends, owner: Owner) -> Iterator[tuple[int, Tail]]:
    """Yield each start of the audio and each tail that a history may have been made with.

    Removing a tag can uncover audio that looks like another tag, so the tail may be shorter than
    it seems. Earlier releases also misjudged the end of some ID3v2 tags. If such a tag has been
    put back, the size of the recorded head shows where they took it to end.
    """
    blocks = ends.tail.blocks
    tails = [ends.tail._replace(blocks=blocks[skipped:]) for skipped in range(len(blocks) + 1)]
    real_start = len(ends.head.data)
    yield from product([real_start], tails)

    starts = {audio_start(file)}
    for history in log.histories_of(owner):
        first = log.entries(history)[0]
        if not first.digest and (original := State.decompress(first.state, first.state).head):
            starts.add(original.size)
    yield from product(sorted(starts - {real_start}), tails)


def was_stripped_by_first_release(log: Log, owner: Owner) -> bool:
    """Tell whether the last change to the track's tail is a migrated one, made to a Lyrics3 tag.

    The first release did not note in the library that a track was stripped. For a file that has no
    Lyrics3 tag now, this is the only evidence of a strip.
    """
    for history in log.histories_of(owner)[-1:]:
        history_entries = log.entries(history)
        entry = entries.last_tail_change(history_entries)
        if entry and not entry.digest:
            state = State.decompress(entry.state, history_entries[0].state)
            return BEGIN in state.tail.rest
    return False
