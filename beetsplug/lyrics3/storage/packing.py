"""Take pictures and other large parts out of an end of a file, so that the end is cheap to keep.

Such a part is called a *payload*, and is known by its digest. Packing leaves a *gap* where a
payload was. Unpacking fills the gap from the file itself for as long as the file has the payload,
and otherwise from the undo store.

>>> packed = pack(b"before PICTURE after", {"digest": b"PICTURE"})
>>> packed.rest
b'before  after'
>>> packed.unpack({"digest": b"PICTURE"}.get)
(b'before PICTURE after', [])
"""

from __future__ import annotations

import hashlib
import json
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from ..formats import id3v2
from ..head import Head
from ..tail import Block

#: A picture of at least this many bytes is a payload.
_SMALLEST_PICTURE = 256
#: Any other frame or block of at least this many bytes is a payload.
_SMALLEST_OTHER = 16 * 1024
#: How many bytes of a payload are searched for at first.
_PROBE_SIZE = 256
#: Finds where the image itself starts. What lies ahead of it changes with the version of the tag.
_IMAGE_START = re.compile(rb"\xff\xd8\xff|\x89PNG|GIF8[79]a|RIFF|BM")
#: The last few payloads, with their digests. A cover is in the old and the new tag, and often in
#: every track of its album, and comparing it is faster than digesting it again.
_recent: deque[tuple[bytes, str]] = deque(maxlen=4)


class Gap(NamedTuple):
    """The place from which a payload was cut. Its fields are stored by position."""

    #: The position in `Packed.rest`.
    at: int
    size: int
    digest: str
    #: Whether the tag held the payload in ID3v2's unsynchronised form.
    is_unsynchronised: bool

    @property
    def filler(self) -> bytes:
        """Return the bytes that stand in for a missing payload: its digest, over and over."""
        repeats = self.size // len(self.digest) + 1
        return (self.digest.encode() * repeats)[: self.size]


class Packed(NamedTuple):
    """Some bytes without their payloads, and the gaps where the payloads were."""

    rest: bytes
    gaps: tuple[Gap, ...] = ()

    @property
    def size(self) -> int:
        """Return the number of bytes, with the payloads."""
        return len(self.rest) + sum(gap.size for gap in self.gaps)

    def encode(self) -> bytes:
        """Return the stored form: a line of JSON with the gaps, and then the remaining bytes."""
        return json.dumps(self.gaps).encode() + b"\n" + self.rest

    @classmethod
    def decode(cls, data: bytes) -> Packed:
        """Read the stored form that `encode` returns."""
        line, _, rest = data.partition(b"\n")
        return cls(rest, tuple(Gap(*gap) for gap in json.loads(line)))

    def unpack(self, payload: Callable[[str], bytes | None]) -> tuple[bytes, list[Gap]]:
        """Put the payloads back, which the function `payload` looks up by their digests.

        Return the bytes, and the gaps that only have their filler because the payload is missing.
        """
        parts = []
        missing = []
        start = 0
        for gap in self.gaps:
            data = payload(gap.digest)
            if data is None:
                missing.append(gap)
                data = gap.filler
            elif gap.is_unsynchronised:
                data = id3v2.unsynchronise(data)[: gap.size]
            parts += [self.rest[start : gap.at], data]
            start = gap.at
        parts.append(self.rest[start:])
        return b"".join(parts), missing


class PackedEnds(NamedTuple):
    """Both ends of a file at one time."""

    head: Packed
    tail: Packed


def payloads(head: Head, foreign: Iterable[Block]) -> Iterator[bytes]:
    """Yield each picture or other large part of the ID3v2 tags and of the foreign blocks."""
    for tag in head.tags:
        for frame in tag.frames:
            if len(frame.body) >= _SMALLEST_PICTURE:
                yield from _payload_of(frame.body, is_picture=frame.id in ("APIC", "PIC"))
    for block in foreign:
        for item in block.items:
            yield from _payload_of(item.value, is_picture=item.is_binary)
        if not block.items:
            yield from _payload_of(block.data, is_picture=False)


def _payload_of(content: bytes, *, is_picture: bool) -> Iterator[bytes]:
    """Yield the payload of a frame, an APE item or a block, if it is large enough to have one."""
    start = 0
    smallest = _SMALLEST_OTHER
    if is_picture:
        smallest = _SMALLEST_PICTURE
        if image := _IMAGE_START.search(content, 0, 1024):
            start = image.start()
    if len(content) - start >= smallest:
        yield content[start:]


def may_have_any(new_head: bytes, old_payloads: Mapping[str, bytes]) -> bool:
    """Tell whether a new ID3v2 tag is worth searching for payloads."""
    return bool(old_payloads) or b"PIC" in new_head or len(new_head) > _SMALLEST_OTHER


def by_digest(payloads: Iterable[bytes]) -> dict[str, bytes]:
    """Return the payloads by their digests."""
    return {_digest_of(payload): payload for payload in payloads}


def _digest_of(payload: bytes) -> str:
    for recent_payload, digest in tuple(_recent):  # Another thread may add to them meanwhile.
        if payload == recent_payload:
            return digest
    digest = hashlib.sha256(payload).hexdigest()[:32]
    _recent.append((payload, digest))
    return digest


def pack(data: bytes, payloads: Mapping[str, bytes]) -> Packed:
    """Cut every occurrence of the payloads out of `data`."""
    occurrences: list[Gap] = []
    for digest, payload in payloads.items():
        occurrences += _occurrences(data, digest, payload)

    kept_parts = []
    kept_size = 0
    gaps = []
    start = 0
    for occurrence in sorted(occurrences):
        if occurrence.at < start:  # It overlaps a payload that has been cut out.
            continue
        kept_parts.append(data[start : occurrence.at])
        kept_size += occurrence.at - start
        gaps.append(occurrence._replace(at=kept_size))
        start = occurrence.at + occurrence.size
    kept_parts.append(data[start:])
    return Packed(b"".join(kept_parts), tuple(gaps))


def _occurrences(data: bytes, digest: str, payload: bytes) -> Iterator[Gap]:
    """Yield a gap for each place where `data` has the payload, with its position in `data`."""
    if len(data) < len(payload) - 1:  # It cannot be there in either form.
        return
    as_stored = payload
    position = _find(data, as_stored)
    is_unsynchronised = position < 0
    if is_unsynchronised:
        # A last byte of 0xFF is followed by a zero, or not, depending on what comes next.
        as_stored = id3v2.unsynchronise(payload)[:-1]
        position = data.find(as_stored)
    while position >= 0:
        yield Gap(position, len(as_stored), digest, is_unsynchronised)
        position = data.find(as_stored, position + len(as_stored))


def _find(data: bytes, payload: bytes) -> int:
    """Return `data.find(payload)`, which takes long to prepare its search for a large payload."""
    position = data.find(payload[:_PROBE_SIZE])
    if position < 0 or data.startswith(payload, position):
        return position
    return data.find(payload, position)
