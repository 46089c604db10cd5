"""Compute the digests by which a file's audio and its ends are recognised later.

Journals and undo stores hold these digests, so the way in which they are computed must not change.
"""

import hashlib
from collections.abc import Iterable
from typing import BinaryIO, NamedTuple

from .. import head
from ..tail import audio_start, read_at
from . import disk

#: Long audio is identified by this many samples of this size.
_SAMPLE_COUNT = 16
_SAMPLE_SIZE = 16 * 1024


class Audio(NamedTuple):
    """The size and the digest by which a file's audio is recognised."""

    size: int
    #: Empty in a change that leaves the tail alone. The size then includes the tail.
    digest: bytes


def audio_starts(file: BinaryIO) -> list[int]:
    """Return where the audio starts, and then where version 1 took it to start, if that differs.

    Version 1 of the stored formats counted a second ID3v2 tag as audio.
    """
    start = len(head.scan(file).data)
    former_start = audio_start(file)
    if former_start == start:
        return [start]
    return [start, former_start]


def identify(file: BinaryIO, start: int, size: int) -> Audio:
    """Return the identity of the `size` bytes of audio at `start`.

    Short audio is digested whole. Of long audio, only evenly spaced samples are, so that the cost
    does not grow with the file.
    """
    digest = hashlib.sha256()
    if size <= _SAMPLE_COUNT * _SAMPLE_SIZE:
        digest.update(read_at(file, start, max(size, 0)))
    else:
        positions = []
        for number in range(_SAMPLE_COUNT):
            offset = (size - _SAMPLE_SIZE) * number // (_SAMPLE_COUNT - 1)
            positions.append(start + offset)
        disk.announce_reads(file, positions, _SAMPLE_SIZE)
        for position in positions:
            digest.update(read_at(file, position, _SAMPLE_SIZE))
    return Audio(size, digest.digest())


def ends_digest(head_bytes: bytes, tail_bytes: bytes) -> bytes:
    """Return the digest by which the log recognises both ends of a file."""
    digest = hashlib.sha256(b"%d:" % len(head_bytes))
    digest.update(head_bytes)
    digest.update(tail_bytes)
    return digest.digest()[:16]


def tail_digest(tail_bytes: bytes) -> bytes:
    """Return the digest by which earlier releases recognised the tail of a file."""
    return hashlib.sha256(tail_bytes).digest()


def foreign_digest(blocks: Iterable[bytes]) -> str:
    """Return one digest for the bytes of all the foreign blocks of a tail."""
    return hashlib.sha256(b"".join(blocks)).hexdigest()[:16]
