"""Find the blocks at the end of a file.

The blocks of a `Tail` lie back to back from its start to the end of the file, and no audio is
among them: where the start of a block is in doubt, the search stops at a damaged block that
covers only what is certain. A usual tail takes one read, and no input takes more than a
bounded number.
"""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from typing import BinaryIO, NamedTuple

from .errors import Lyrics3Error, MalformedError
from .formats import ape, extensions, foreign, id3v1, lyrics3, riff
from .formats.lyrics3 import BEGIN, END_V1, END_V2, FOOTER_SIZE, Field

MAX_BLOCKS = 32
DAMAGED = "damaged"
LYRICS3 = ("lyrics3v1", "lyrics3v2")
#: The kinds of block that this plugin rewrites.
OURS = (*LYRICS3, *extensions.LAYOUTS, "id3v1")
APE = ("apev1", "apev2")

_WINDOW = 8192
#: Enough for any footer, and for the largest block of a fixed size.
_LAST = 227
_MAX_BEGINS = 64
_V1_SPAN = len(BEGIN) + lyrics3.MAX_V1_TEXT + len(END_V1)
_V2_SPAN = lyrics3.MAX_SIZE + FOOTER_SIZE
_FOOTER = re.compile(b"%s|%s|3DI" % (foreign.APE_MAGIC, foreign.MUSICMATCH_MAGIC))
_BEGIN = re.compile(BEGIN)
# Audio has a NUL or the start of a Layer III frame in every few kilobytes, and text has neither.
_AUDIO = re.compile(rb"\x00|\xff[\xfa\xfb\xf2\xf3][\x10-\x1f\x80-\x9f]")


class Block(NamedTuple):
    """One tag of the tail."""

    kind: str
    #: Empty for a block that is not read, which can be large and is copied from `span` when needed.
    data: bytes
    #: Where it lies in the file; empty for a block that is yet to be written.
    span: range = range(0)
    fields: tuple[Field, ...] = ()
    #: What is wrong with a damaged block.
    fault: str = ""
    #: Whether its fields are all there and only its size is misstated.
    wrong_size: bool = False
    #: The items of an APE tag, or why it has none that can be read.
    items: tuple[ape.Item, ...] = ()
    flaw: str = ""

    @property
    def is_foreign(self) -> bool:
        return self.kind not in (*OURS, DAMAGED)


class Tail(NamedTuple):
    """The tags after the audio, in file order."""

    blocks: tuple[Block, ...]
    #: The size of the file.
    end: int
    #: The file's last bytes, among which mutagen looks for ID3v1.
    last: bytes = b""

    @property
    def start(self) -> int:
        return self.blocks[0].span.start if self.blocks else self.end

    @property
    def faults(self) -> list[str]:
        return [block.fault for block in self.blocks if block.fault]

    @property
    def kinds(self) -> list[str]:
        return [block.kind for block in self.blocks]

    def split_at_damage(self) -> tuple[tuple[Block, ...], tuple[Block, ...]]:
        """The blocks up to the last damaged one, which stay as they are, and the rest."""
        edge = max((at + 1 for at, block in enumerate(self.blocks) if block.fault), default=0)
        return self.blocks[:edge], self.blocks[edge:]


def read_at(file: BinaryIO, start: int, count: int) -> bytes:
    file.seek(start)
    data = file.read(count)
    while len(data) < count and (more := file.read(count - len(data))):
        data += more
    return data


def audio_start(file: BinaryIO) -> int:
    """Where the ID3v2 tag at the head of the file says that it ends."""
    header = read_at(file, 0, foreign.ID3V2_HEADER)
    is_tag = len(header) == foreign.ID3V2_HEADER and header.startswith(b"ID3")
    if not is_tag:
        return 0
    size = foreign.id3v2_size(header)
    # A flag that announces a footer which is not there must not cost ten bytes of audio.
    bare = foreign.id3v2_size(header[:5] + b"\0" + header[6:])
    return size if size == bare or read_at(file, bare, 3) == b"3DI" else bare


def read(path: str) -> Tail:
    with open(path, "rb", buffering=0) as file:
        return scan(file)


def is_in_wav(path: str) -> bool:
    """Whether the file is an MP3 inside a WAV header."""
    with suppress(OSError), open(path, "rb", buffering=0) as file:
        return riff.wraps_mp3(read_at(file, 0, riff.START))
    return False


def scan(file: BinaryIO) -> Tail:
    end = position = file.seek(0, os.SEEK_END)
    scanner = _Scanner(file)
    last = scanner.before(end, _LAST)
    blocks: list[Block] = []
    while block := scanner.block_before(position, blocks):
        if len(blocks) == MAX_BLOCKS:
            block = _damaged(position, b"", f"there are more than {MAX_BLOCKS} tags in a stack")
        blocks.append(block)
        if block.fault and not block.data.endswith(END_V2, len(BEGIN)):
            break
        position = block.span.start
    return Tail(tuple(reversed(blocks)), end, last)


def _damaged(end: int, data: bytes, fault: str, fields: tuple[Field, ...] = ()) -> Block:
    return Block(DAMAGED, data, range(end - len(data), end), fields, fault)


class _Scanner:
    """Reads a file backwards, through one window."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._start = 0
        self._data = b""

    def before(self, end: int, count: int) -> bytes:
        """Up to `count` bytes that end at `end`."""
        start = end - count if end > count else 0
        if start < self._start or end > self._start + len(self._data):
            self._start = max(min(start, end - _WINDOW), 0)
            self._data = read_at(self._file, self._start, end - self._start)
        return self._data[start - self._start : end - self._start]

    def block_before(self, end: int, later: Sequence[Block]) -> Block | None:
        """Find the block that ends at `end`. Footers are tried first, as lyrics may say `TAG`."""
        last = self.before(end, _LAST)
        if last.endswith(END_V2):
            return self._lyrics3v2(end)
        if last.endswith(END_V1):
            return self._lyrics3v1(end)
        if _FOOTER.search(last, len(last) - foreign.MUSICMATCH_FOOTER):
            if block := self._foreign(end, last):
                return block
        if b"TAG" in last or b"EXT" in last:
            if block := self._fixed(end, last, outermost=not later):
                return block
        for block in later:
            if block.kind in LYRICS3:
                return None
        return self._unfinished(end)

    def _foreign(self, end: int, last: bytes) -> Block | None:
        if last[-foreign.APE_FOOTER :].startswith(foreign.APE_MAGIC) and end >= foreign.APE_FOOTER:
            find = foreign.ape
        elif last[-foreign.ID3V2_HEADER : -5] == b"3DI\x04\x00":
            find = foreign.appended_id3v2
        elif last[-foreign.MUSICMATCH_FOOTER :].startswith(foreign.MUSICMATCH_MAGIC):
            find = foreign.musicmatch
        else:
            return None
        try:
            kind, start = find(self.before, end)
        except MalformedError as error:
            return _damaged(end, b"", str(error))
        block = Block(kind, b"", range(start, end))
        return self._with_items(block) if kind in APE else block

    def _with_items(self, block: Block) -> Block:
        if len(block.span) > ape.MAX_SIZE:
            return block._replace(flaw=f"the APE tag is larger than {ape.MAX_SIZE >> 20} MiB")
        data = self.before(block.span.stop, len(block.span))
        try:
            return block._replace(data=data, items=ape.split(data))
        except Lyrics3Error as error:
            return block._replace(flaw=str(error))

    def _fixed(self, end: int, last: bytes, *, outermost: bool) -> Block | None:
        """Find a TAG+, EXT or ID3v1 block. These have no footer, and are known by their start."""
        if id3v1.is_tag(data := last[-id3v1.SIZE :], strict=not outermost):
            return Block("id3v1", data, range(end - len(data), end))
        for kind, layout in extensions.LAYOUTS.items():
            # These can end a file whose ID3v1 was deleted, but "EXT" alone is too weak a sign.
            if not (outermost and kind == "ext") and layout.matches(data := last[-layout.size :]):
                return Block(kind, data, range(end - layout.size, end))
        for size in range(id3v1.MIN_SIZE, id3v1.SIZE):
            if id3v1.is_tag(data := last[-size:], strict=True):
                return Block("id3v1", data, range(end - len(data), end))
        return None

    def _lyrics3v1(self, end: int) -> Block:
        data = self.before(end, _V1_SPAN)
        start = lyrics3.find_v1(data)
        if start < 0:
            return _damaged(end, END_V1, "the Lyrics3 v1 tag has no start marker")
        data = data[start:]
        return Block("lyrics3v1", data, range(end - len(data), end), lyrics3.decode_v1(data))

    def _lyrics3v2(self, end: int) -> Block:
        """Find the block by its stated size, or else by its fields, or else call it damaged."""
        digits = self.before(end, FOOTER_SIZE)[: -len(END_V2)]
        stated = self.before(end, int(digits) + FOOTER_SIZE) if digits.isdigit() else b""
        # Some writers count the footer in the size.
        for data in (stated, stated[FOOTER_SIZE:]):
            if data.startswith(BEGIN):
                fields, stop = lyrics3.fields_at(data, 0, len(data) - FOOTER_SIZE)
                if stop == len(data) - FOOTER_SIZE:
                    span = range(end - len(data), end)
                    return Block("lyrics3v2", data, span, fields, "", stop != int(digits))

        if len(found := self._chains_to(end)) == 1:
            return found[0]
        if stated.startswith(BEGIN) and len(stated) == int(digits) + FOOTER_SIZE:
            fields = lyrics3.certain_fields(stated)
            fault = "a field of the Lyrics3 tag has a wrong size"
            if len(fields) == lyrics3.MAX_FIELDS:
                fault = f"the Lyrics3 tag has more than {lyrics3.MAX_FIELDS:,} fields"
            return _damaged(end, stated, fault, fields)
        return _damaged(end, END_V2, "the Lyrics3 tag has no start marker where its size says")

    def _chains_to(self, end: int) -> list[Block]:
        """Find every block whose fields run cleanly up to the footer, whatever its size says."""
        data = self.before(end, _V2_SPAN)
        footer = len(data) - FOOTER_SIZE
        found = []
        for begin in islice(_BEGIN.finditer(data), _MAX_BEGINS):
            fields, stop = lyrics3.fields_at(data, begin.start(), footer)
            if stop == footer:
                fault = "the size of the Lyrics3 tag is wrong"
                found.append(
                    _damaged(end, data[begin.start() :], fault, fields)._replace(wrong_size=True)
                )
        return found

    def _unfinished(self, end: int) -> Block | None:
        """A Lyrics3 block that begins and never ends.

        It is left alone for good, so nothing is lost if some of it is audio after all.
        """
        data = self.before(end, _V1_SPAN)
        if BEGIN not in data:
            if _AUDIO.search(data) or BEGIN not in (data := self.before(end, _V2_SPAN)):
                return None
        start = data.find(BEGIN, max(audio_start(self._file) - (end - len(data)), 0))
        if start < 0:
            return None
        data = data[start:]
        return _damaged(
            end, data, "the Lyrics3 tag has no end marker", lyrics3.certain_fields(data)
        )
