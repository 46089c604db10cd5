"""Replace a tail in place, so that it can always be put back.

No byte ahead of the tail is written. The old tail is in the undo store before the first byte
changes, and the file grows before anything is overwritten, so a full disk fails early. After
an error the old tail is put back at once, and after a kill by `recover`.
"""

from __future__ import annotations

import hashlib
import io
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import BinaryIO

from .errors import LimitError, Lyrics3Error, UnsafeError
from .tail import Block, Tail, audio_start, read_at, scan
from .undo import Audio, Change, History

MAX_TAIL = 64 * 1024 * 1024
_SAMPLES, _SAMPLE = 16, 16 * 1024


class TailFile:
    """An MP3, by path or as an open file, with its history if it has one."""

    def __init__(self, target: str | BinaryIO, history: History | None) -> None:
        self.target = target
        self.history = history

    @contextmanager
    def open(self, *, write: bool = False) -> Iterator[BinaryIO]:
        if isinstance(self.target, str):
            with open(self.target, "r+b" if write else "rb", buffering=0) as file:
                yield file
        else:
            position = self.target.tell()
            yield self.target
            self.target.seek(position)

    def rewind(self) -> str | BinaryIO:
        """The target as mutagen expects it."""
        if not isinstance(self.target, str):
            self.target.seek(0)
        return self.target

    def scan(self) -> Tail:
        with self.open() as file:
            return scan(file)

    def replace(self, tail: Tail, blocks: Sequence[Block], *, keep_previous: bool = False) -> None:
        with self.replacing(tail, blocks, keep_previous=keep_previous):
            pass

    @contextmanager
    def replacing(
        self, tail: Tail, blocks: Sequence[Block], *, keep_previous: bool = False
    ) -> Iterator[None]:
        """Write the new tail, and put the old one back if the body fails.

        ID3v2 may have been resized since `tail` was scanned, and the body may resize it.
        """
        if tuple(blocks) == tail.blocks:
            with self._trimmed_on_failure(tail.end):
                yield
            return
        with self.open(write=True) as file:
            change = _describe(file, tail, blocks)._replace(keep_previous=keep_previous)
            if self.history:
                self.history.begin(change)
            try:
                _overwrite(file, change.audio, change.old, change.new)
                size = file.seek(0, os.SEEK_END)
                with self._trimmed_on_failure(size):
                    yield
            except BaseException:
                # If this fails too, the change stays pending for `recover`.
                with suppress(OSError, Lyrics3Error):
                    self._settle(file, change, failed=True)
                raise
        if self.history:
            self.history.finish(change)

    def is_interrupted(self) -> bool:
        return bool(self.history and self.history.pending())

    def recover(self) -> bool:
        """Clear up after an interrupted write. True if there was one."""
        change = self.history.pending() if self.history else None
        if change:
            with self.open(write=True) as file:
                self._settle(file, change)
        return bool(change)

    def earlier(self, *, original: bool) -> tuple[Tail, bytes] | None:
        """The part of the file to replace, and the recorded tail for it, if they differ."""
        if not self.history:
            return None
        with self.open() as file:
            tail = scan(file)
            _check_size(tail)
            # Removing a tag can uncover what looks like another, so the audio may end later.
            for skipped in range(len(tail.blocks) + 1):
                part = Tail(tail.blocks[skipped:], tail.end)
                audio = _identify(file, part.start - audio_start(file))
                current = read_at(file, part.start, part.end - part.start)
                tails = self.history.tails(audio, current)
                if tails:
                    wanted = tails.first if original else tails.previous
                    return None if wanted == current else (part, wanted)
        if self.history.knows_other_audio():
            raise UnsafeError("the recorded tail belongs to different audio")
        return None

    def _settle(self, file: BinaryIO, change: Change, *, failed: bool = False) -> None:
        """Undo a change that did not finish, unless the file has moved on from it."""
        start = audio_start(file) + change.audio.size
        size = file.seek(0, os.SEEK_END) - start
        current = None
        if 0 <= size <= max(len(change.old), len(change.new)):
            if _identify(file, change.audio.size) == change.audio:
                current = read_at(file, start, size)
        # A kill may have come after both tags were written.
        done = not failed and current == change.new and _id3v2_digest(file) != change.id3v2_digest
        if current is not None and not done and _is_mixture(current, change.old, change.new):
            _overwrite(file, change.audio, current, change.old)
            if self.history:
                self.history.abandon()
        elif self.history:
            self.history.finish(change)

    @contextmanager
    def _trimmed_on_failure(self, size: int) -> Iterator[None]:
        """mutagen appends zeros to make room for ID3v2, and leaves them on most errors."""
        try:
            yield
        except BaseException:
            with suppress(OSError), self.open(write=True) as file:
                extra = file.seek(0, os.SEEK_END) - size
                if 0 < extra <= MAX_TAIL and not read_at(file, size, extra).strip(b"\0"):
                    file.truncate(size)
            raise


def _check_size(tail: Tail) -> None:
    if tail.end - tail.start > MAX_TAIL:
        raise LimitError(f"the tags at the end are larger than {MAX_TAIL >> 20} MiB")


def _describe(file: BinaryIO, tail: Tail, blocks: Sequence[Block]) -> Change:
    _check_size(tail)
    now = scan(file)
    shift = now.end - tail.end
    later = now.blocks[len(now.blocks) - len(tail.blocks) :]
    if [(b.data, len(b.span)) for b in later] != [(b.data, len(b.span)) for b in tail.blocks]:
        raise UnsafeError("another program changed the file meanwhile")
    audio_size = tail.start + shift - audio_start(file)
    if audio_size < 0:
        raise UnsafeError("the tags at the end overlap ID3v2")
    old = read_at(file, tail.start + shift, tail.end - tail.start)
    new = b"".join(
        old[block.span.start - tail.start : block.span.stop - tail.start]
        if block.span
        else block.data
        for block in blocks
    )
    return Change(_identify(file, audio_size), _id3v2_digest(file), old, new)


def _identify(file: BinaryIO, size: int) -> Audio:
    """All of short audio, and even samples of long audio, so that the cost is bounded."""
    start = audio_start(file)
    digest = hashlib.sha256()
    if size <= _SAMPLES * _SAMPLE:
        digest.update(read_at(file, start, max(size, 0)))
    else:
        for sample in range(_SAMPLES):
            offset = (size - _SAMPLE) * sample // (_SAMPLES - 1)
            digest.update(read_at(file, start + offset, _SAMPLE))
    return Audio(size, digest.digest())


def _id3v2_digest(file: BinaryIO) -> bytes:
    """mutagen writes pictures last, so any change of text shows early."""
    return hashlib.sha256(read_at(file, 0, min(audio_start(file), _SAMPLES * _SAMPLE))).digest()


def _is_mixture(current: bytes, old: bytes, new: bytes) -> bool:
    """Whether a torn write explains `current`. After a power cut, new space can read as zeros."""
    if len(current) < min(len(old), len(new)):
        return False
    size = len(current)
    columns = zip(current, old.ljust(size, b"\0"), new.ljust(size, b"\0"), strict=False)
    return all(byte in (one, other) for byte, one, other in columns)


def _overwrite(file: BinaryIO, audio: Audio, old: bytes, new: bytes) -> None:
    if old == new:
        return
    start = audio_start(file) + audio.size
    _write_at(file, start + len(old), new[len(old) :])
    # An APE tag with a picture can be large, and is seldom what changes.
    starts = range(0, len(new), _SAMPLE)
    shared = next((at for at in starts if old[at : at + _SAMPLE] != new[at : at + _SAMPLE]), 0)
    _write_at(file, start + shared, new[shared : len(old)])
    if len(new) < len(old):
        file.truncate(start + len(new))
    file.flush()
    with suppress(io.UnsupportedOperation, AttributeError):
        os.fsync(file.fileno())


def _write_at(file: BinaryIO, position: int, data: bytes) -> None:
    file.seek(position)
    while data:
        data = data[file.write(data) :]
