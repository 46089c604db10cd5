"""What the undo store has of one track, and how that is stored: as one compressed string."""

from __future__ import annotations

import json
import zlib
from itertools import accumulate, pairwise
from typing import NamedTuple

from ..errors import UndoError
from .packing import Packed


class PackedEnds(NamedTuple):
    """Both ends of a file at one time."""

    head: Packed
    tail: Packed


class Foreign(NamedTuple):
    """What is known of the foreign blocks, such as APE, which `restore` may have to leave."""

    #: Their digest as the plugin last left them. Version 1 of the store did not note it.
    digest: str = ""
    #: Whether no other program had changed them by then, since the first and the previous tail.
    is_ours_since_first: bool = False
    is_ours_since_previous: bool = False


class History(NamedTuple):
    """A track's earlier ends. Each is None if there has been no such write."""

    #: The tail before its first change, before its last, and before the last plain `restore`.
    first_tail: Packed | None = None
    previous_tail: Packed | None = None
    displaced_tail: Packed | None = None
    #: Both ends before the first write. A track that version 1 of the store knew has none.
    original: PackedEnds | None = None
    #: Both ends before the last write.
    last: PackedEnds | None = None
    foreign: Foreign = Foreign()

    @property
    def digests(self) -> set[str]:
        """The payloads that it refers to."""
        return {gap.digest for part in self._parts() if part for gap in part.gaps}

    def encode(self) -> bytes:
        """A line of JSON that says which string each part is, and then the distinct strings."""
        parts = self._parts()
        distinct = [part for part in dict.fromkeys(parts) if part]
        strings = [part.encode() for part in distinct]
        numbers = [part and distinct.index(part) for part in parts]
        line = json.dumps([numbers, [len(string) for string in strings], self.foreign])
        return zlib.compress(b"".join([line.encode(), b"\n", *strings]), 3)

    @classmethod
    def decode(cls, data: bytes) -> History:
        try:
            line, _, rest = zlib.decompress(data).partition(b"\n")
            numbers, sizes, foreign = json.loads(line)
        except (zlib.error, ValueError):
            raise UndoError("its entry in the undo store is damaged") from None
        distinct = [Packed.decode(rest[a:b]) for a, b in pairwise(accumulate(sizes, initial=0))]
        first, previous, displaced, *ends = (None if n is None else distinct[n] for n in numbers)
        original, last = (
            PackedEnds(head, tail) if head and tail else None for head, tail in (ends[:2], ends[2:])
        )
        return cls(first, previous, displaced, original, last, Foreign(*foreign))

    def _parts(self) -> list[Packed | None]:
        ends = [part for one in (self.original, self.last) for part in one or (None, None)]
        return [self.first_tail, self.previous_tail, self.displaced_tail, *ends]
