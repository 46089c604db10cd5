"""Take pictures and other large parts out of an end of a file, so that it is cheap to keep.

Such a *payload* is known by its digest. It is put back from the file itself for as long as that has
it, and otherwise from the undo store.
"""

from __future__ import annotations

import hashlib
import json
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

from ..formats import id3v2
from ..head import Head
from ..tail import Block

#: A picture of this many bytes is a payload, and so is any other frame or block of that many.
_PICTURE, _LARGE = 256, 16 * 1024
#: Where the image itself starts. What lies ahead of it changes with the version of the tag.
_IMAGE = re.compile(rb"\xff\xd8\xff|\x89PNG|GIF8[79]a|RIFF|BM")


class Gap(NamedTuple):
    """The place of a payload."""

    at: int
    size: int
    digest: str
    is_unsynchronised: bool

    @property
    def filler(self) -> bytes:
        """What stands there if the payload is missing."""
        return (self.digest.encode() * (self.size // len(self.digest) + 1))[: self.size]


class Packed(NamedTuple):
    """Some bytes, less their payloads."""

    rest: bytes
    gaps: tuple[Gap, ...] = ()

    @property
    def size(self) -> int:
        """Return the number of bytes, with the payloads."""
        return len(self.rest) + sum(gap.size for gap in self.gaps)

    def encode(self) -> bytes:
        return json.dumps(self.gaps).encode() + b"\n" + self.rest

    @classmethod
    def decode(cls, data: bytes) -> Packed:
        line, _, rest = data.partition(b"\n")
        return cls(rest, tuple(Gap(*gap) for gap in json.loads(line)))

    def unpack(self, payload: Callable[[str], bytes | None]) -> tuple[bytes, list[Gap]]:
        """The bytes, and the gaps that only have their filler."""
        parts, missing, start = [], [], 0
        for gap in self.gaps:
            if (data := payload(gap.digest)) is None:
                missing.append(gap)
                data = gap.filler
            elif gap.is_unsynchronised:
                data = id3v2.unsynchronise(data)[: gap.size]
            parts += [self.rest[start : gap.at], data]
            start = gap.at
        return b"".join([*parts, self.rest[start:]]), missing


def payloads(head: Head, foreign: Iterable[Block]) -> Iterator[bytes]:
    """Those of a file with this `head`, and with these `foreign` blocks in its tail."""
    for tag in head.tags:
        for frame in tag.frames:
            if len(frame.body) >= _PICTURE:
                yield from _payload_of(frame.body, is_picture=frame.id in ("APIC", "PIC"))
    for block in foreign:
        for item in block.items:
            yield from _payload_of(item.value, is_picture=item.is_binary)
        if not block.items:
            yield from _payload_of(block.data, is_picture=False)


def may_have_any(head: bytes, had: Mapping[str, bytes]) -> bool:
    """Whether a new ID3v2 tag is worth searching for payloads, given those of the old one."""
    return bool(had) or b"PIC" in head or len(head) > _LARGE


def named(found: Iterable[bytes], known: Mapping[str, bytes]) -> dict[str, bytes]:
    """The payloads by their digests. Comparing with the `known` ones is faster than digesting."""
    result = {}
    for data in found:
        digest = next((name for name, other in known.items() if other == data), None)
        result[digest or hashlib.sha256(data).hexdigest()[:32]] = data
    return result


def pack(data: bytes, payloads: Mapping[str, bytes]) -> Packed:
    """Cut those of the `payloads` out that `data` has, each as often as it occurs."""
    found = []
    for digest, payload in payloads.items():
        is_unsynchronised = payload not in data
        # A last byte of 0xFF is followed by a zero, or not, depending on what comes next.
        form = id3v2.unsynchronise(payload)[:-1] if is_unsynchronised else payload
        at = data.find(form)
        while at >= 0:
            found.append(Gap(at, len(form), digest, is_unsynchronised))
            at = data.find(form, at + len(form))
    parts, gaps, start, size = [], [], 0, 0
    for gap in sorted(found):
        if gap.at >= start:
            parts.append(data[start : gap.at])
            size += gap.at - start
            gaps.append(gap._replace(at=size))
            start = gap.at + gap.size
    return Packed(b"".join([*parts, data[start:]]), tuple(gaps))


def compressed(data: bytes, level: int) -> bytes:
    """As `zlib.compress`, which takes longer to set up its 256 KiB than to compress a tag."""
    window = min(max(len(data).bit_length(), 9), zlib.MAX_WBITS)
    compressor = zlib.compressobj(level, wbits=window, memLevel=max(window - 10, 1))
    return compressor.compress(data) + compressor.flush()


def _payload_of(content: bytes, *, is_picture: bool) -> Iterator[bytes]:
    start = found.start() if is_picture and (found := _IMAGE.search(content, 0, 1024)) else 0
    if len(content) - start >= (_PICTURE if is_picture else _LARGE):
        yield content[start:]
