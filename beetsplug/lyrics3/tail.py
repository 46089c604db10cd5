"""Find the tags at the end of a file.

The *tail* is everything after the audio, and each tag in it is a *block*. The search goes backwards
from the end of the file, one block at a time, until the bytes ahead are not the end of any block.

The blocks of a `Tail` lie back to back from its start to the end of the file, and no audio is among
them. Where the start of a block is in doubt, the search stops at a damaged block that covers only
what is certain. A usual tail takes one read, and no input takes more than a bounded number.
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

#: The fewest bytes that are read at a time.
_WINDOW = 8192
#: Enough bytes for any footer, and for the largest block of a fixed size.
_LAST_BYTES = 227
#: The most start markers that are tried for a Lyrics3 block whose stated size is wrong.
_MAX_BEGINS = 64
_MAX_V1_BLOCK = len(BEGIN) + lyrics3.MAX_V1_TEXT + len(END_V1)
_MAX_V2_BLOCK = lyrics3.MAX_SIZE + FOOTER_SIZE
_BEGIN = re.compile(BEGIN)
# Audio has a NUL or the start of a Layer III frame in every few kilobytes, and text has neither.
_AUDIO = re.compile(rb"\x00|\xff[\xfa\xfb\xf2\xf3][\x10-\x1f\x80-\x9f]")


class Block(NamedTuple):
    """One tag of the tail."""

    kind: str
    #: Empty for a block that is not read, which can be large and is copied from `span` when needed.
    data: bytes
    #: Where the block lies in the file. It is empty for a block that is yet to be written.
    span: range = range(0)
    #: The fields of a Lyrics3 block.
    fields: tuple[Field, ...] = ()
    #: What is wrong with a damaged block.
    fault: str = ""
    #: Whether the fields of a Lyrics3 block are all there, and only its size is misstated.
    wrong_size: bool = False
    #: The items of an APE tag.
    items: tuple[ape.Item, ...] = ()
    #: Why the items of an APE tag cannot be read, although its start and end are certain.
    flaw: str = ""

    @property
    def is_foreign(self) -> bool:
        """Tell whether this is an intact block other than Lyrics3, ID3v1, TAG+ and EXT."""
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
        """Return the position at which the audio ends and the tail starts."""
        return self.blocks[0].span.start if self.blocks else self.end

    @property
    def faults(self) -> list[str]:
        return [block.fault for block in self.blocks if block.fault]

    @property
    def kinds(self) -> list[str]:
        return [block.kind for block in self.blocks]

    def split_at_damage(self) -> tuple[tuple[Block, ...], tuple[Block, ...]]:
        """Return the blocks up to and including the last damaged one, and the blocks after it.

        A write leaves the first group as it is. That group is empty if nothing is damaged.
        """
        boundary = 0
        for index, block in enumerate(self.blocks):
            if block.fault:
                boundary = index + 1
        return self.blocks[:boundary], self.blocks[boundary:]


def read_at(file: BinaryIO, start: int, count: int) -> bytes:
    """Read `count` bytes from `start` on, or fewer only if the file ends first."""
    file.seek(start)
    data = file.read(count)
    while len(data) < count:
        more = file.read(count - len(data))
        if not more:
            break
        data += more
    return data


def audio_start(file: BinaryIO) -> int:
    """Return where the ID3v2 tag at offset 0 says that it ends, or 0 if no tag starts there.

    A footer is counted only if it is really there. Unlike `head.scan`, this does not look for stray
    bytes, further tags or a wrong size.
    """
    header = read_at(file, 0, foreign.ID3V2_HEADER)
    is_tag = len(header) == foreign.ID3V2_HEADER and header.startswith(b"ID3")
    if not is_tag:
        return 0
    stated_size = foreign.id3v2_size(header)
    header_without_flags = header[:5] + b"\0" + header[6:]
    size_without_footer = foreign.id3v2_size(header_without_flags)
    # A flag that announces a footer which is not there must not cost ten bytes of audio.
    announces_footer = stated_size != size_without_footer
    if announces_footer and read_at(file, size_without_footer, 3) != b"3DI":
        return size_without_footer
    return stated_size


def read(path: str) -> Tail:
    """Return the tail of the file at `path`."""
    with open(path, "rb", buffering=0) as file:
        return scan(file)


def is_in_wav(path: str) -> bool:
    """Tell whether the file is an MP3 inside a WAV header. A file that cannot be read is not."""
    with suppress(OSError), open(path, "rb", buffering=0) as file:
        return riff.wraps_mp3(read_at(file, 0, riff.START))
    return False


def scan(file: BinaryIO) -> Tail:
    r"""Return the tail of an open file.

    >>> from io import BytesIO
    >>> tags = lyrics3.encode([Field("ETT", b"Song")]) + id3v1.encode(id3v1.Tag(b"Song"))
    >>> tail = scan(BytesIO(b"audio" + tags))
    >>> tail.start, tail.kinds
    (5, ['lyrics3v2', 'id3v1'])
    """
    file_size = file.seek(0, os.SEEK_END)
    scanner = _Scanner(file)
    last_bytes = scanner.before(file_size, _LAST_BYTES)
    blocks: list[Block] = []
    position = file_size
    while block := scanner.block_before(position, blocks):
        if len(blocks) == MAX_BLOCKS:
            block = _damaged(
                position, b"", f"there are more than {MAX_BLOCKS} tags at the end of the file"
            )
        blocks.append(block)
        if _ends_search(block):
            break
        position = block.span.start
    return Tail(tuple(reversed(blocks)), file_size, last_bytes)


def _ends_search(block: Block) -> bool:
    """Tell whether a block is damaged in a way that leaves the bytes ahead of it in doubt.

    The search goes on past a damaged Lyrics3 v2 block that has both its start and its end marker.
    """
    has_both_markers = block.data.endswith(END_V2, len(BEGIN))
    return bool(block.fault) and not has_both_markers


def _block(kind: str, end: int, data: bytes, fields: tuple[Field, ...] = ()) -> Block:
    """Return a block of these bytes that ends at `end`."""
    return Block(kind, data, range(end - len(data), end), fields)


def _damaged(end: int, data: bytes, fault: str, fields: tuple[Field, ...] = ()) -> Block:
    """Return a damaged block that ends at `end`. `fault` says what is wrong with it.

    `data` is the bytes that the block covers, and `fields` are its readable Lyrics3 fields.
    """
    return _block(DAMAGED, end, data, fields)._replace(fault=fault)


def _fixed_size_block(end: int, last_bytes: bytes, *, ends_file: bool) -> Block | None:
    """Return the TAG+, EXT or ID3v1 block that ends at the offset `end`, or None.

    These blocks have no footer, and are known by their start. `last_bytes` are the bytes ahead of
    `end`. `ends_file` says that nothing follows them, in which case ID3v1 is recognised more
    leniently, and EXT is not recognised.
    """
    data = last_bytes[-id3v1.SIZE :]
    if id3v1.is_tag(data, strict=not ends_file):
        return _block("id3v1", end, data)
    for kind, layout in extensions.LAYOUTS.items():
        # These can end a file whose ID3v1 was deleted, but "EXT" alone is too weak a sign.
        if ends_file and kind == "ext":
            continue
        data = last_bytes[-layout.size :]
        if layout.matches(data):
            return _block(kind, end, data)
    for size in range(id3v1.MIN_SIZE, id3v1.SIZE):
        data = last_bytes[-size:]
        if id3v1.is_tag(data, strict=True):
            return _block("id3v1", end, data)
    return None


def _fields_up_to_footer(data: bytes, start: int) -> tuple[Field, ...] | None:
    """Return the Lyrics3 fields that follow the BEGIN marker at the offset `start` in `data`.

    `data` must end with the block's footer. The result is None unless the fields end exactly where
    the footer starts.
    """
    footer_start = len(data) - FOOTER_SIZE
    fields, stop = lyrics3.fields_at(data, start, footer_start)
    return fields if stop == footer_start else None


def _with_damaged_fields(end: int, data: bytes) -> Block:
    """Return a damaged block for a Lyrics3 v2 tag whose fields cannot all be read.

    `data` is the whole tag, whose own size is stated correctly, and which ends at the offset `end`.
    The block has only the fields that are certain.
    """
    fields = lyrics3.certain_fields(data)
    if len(fields) == lyrics3.MAX_FIELDS:
        fault = f"the Lyrics3 tag has more than {lyrics3.MAX_FIELDS:,} fields"
    else:
        fault = "a field of the Lyrics3 tag has a wrong size"
    return _damaged(end, data, fault, fields)


class _Scanner:
    """Finds the blocks of a file from back to front. It keeps the bytes of its latest read."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._window_start = 0
        self._window = b""

    def before(self, end: int, count: int) -> bytes:
        """Return up to `count` bytes that end at `end`."""
        start = max(end - count, 0)
        window_end = self._window_start + len(self._window)
        if start < self._window_start or end > window_end:
            self._window_start = max(min(start, end - _WINDOW), 0)
            self._window = read_at(self._file, self._window_start, end - self._window_start)
        return self._window[start - self._window_start : end - self._window_start]

    def block_before(self, end: int, later_blocks: Sequence[Block]) -> Block | None:
        """Return the block that ends at the offset `end`, or None if the audio ends there.

        `later_blocks` are the blocks that have been found after `end`. Footers are tried before
        ID3v1's start marker, because lyrics may contain the word `TAG`.
        """
        last_bytes = self.before(end, _LAST_BYTES)
        if last_bytes.endswith(END_V2):
            return self._lyrics3v2(end)
        if last_bytes.endswith(END_V1):
            return self._lyrics3v1(end)
        if block := self._foreign(end, last_bytes):
            return block
        if block := _fixed_size_block(end, last_bytes, ends_file=not later_blocks):
            return block
        if any(block.kind in LYRICS3 for block in later_blocks):
            return None
        return self._unfinished_lyrics3(end)

    def _foreign(self, end: int, last_bytes: bytes) -> Block | None:
        """Return the APE, appended ID3v2 or MusicMatch block that ends at `end`, or None.

        `last_bytes` are the bytes ahead of `end`, in which the footer is looked for. If the tag's
        start cannot be found, the result is a damaged block without bytes.
        """
        has_ape_magic = last_bytes[-foreign.APE_FOOTER :].startswith(foreign.APE_MAGIC)
        if has_ape_magic and end >= foreign.APE_FOOTER:
            find_start = foreign.ape
        elif last_bytes[-foreign.ID3V2_HEADER : -5] == b"3DI\x04\x00":
            find_start = foreign.appended_id3v2
        elif last_bytes[-foreign.MUSICMATCH_FOOTER :].startswith(foreign.MUSICMATCH_MAGIC):
            find_start = foreign.musicmatch
        else:
            return None
        try:
            kind, start = find_start(self.before, end)
        except MalformedError as error:
            return _damaged(end, b"", str(error))
        block = Block(kind, b"", range(start, end))
        if kind in APE:
            return self._with_ape_items(block)
        return block

    def _with_ape_items(self, block: Block) -> Block:
        """Return the APE `block` with its bytes and items read from the file.

        If the tag is too large or cannot be parsed, the block gets only a `flaw` that says why.
        """
        if len(block.span) > ape.MAX_SIZE:
            return block._replace(flaw=f"the APE tag is larger than {ape.MAX_SIZE >> 20} MiB")
        data = self.before(block.span.stop, len(block.span))
        try:
            return block._replace(data=data, items=ape.split(data))
        except Lyrics3Error as error:
            return block._replace(flaw=str(error))

    def _lyrics3v1(self, end: int) -> Block:
        """Return the Lyrics3 v1 block whose end marker ends at `end`.

        If there is no start marker, the result is a damaged block that covers only the end marker.
        """
        data = self.before(end, _MAX_V1_BLOCK)
        start = lyrics3.find_v1(data)
        if start < 0:
            return _damaged(end, END_V1, "the Lyrics3 v1 tag has no start marker")
        data = data[start:]
        return _block("lyrics3v1", end, data, lyrics3.decode_v1(data))

    def _lyrics3v2(self, end: int) -> Block:
        """Return the Lyrics3 v2 block whose end marker ends at `end`.

        Its start is found by its stated size, or else by its fields. The block is marked as damaged
        unless its fields fill the stated size, with or without the footer.
        """
        digits = self.before(end, FOOTER_SIZE)[: -len(END_V2)]
        stated_size = None
        stated_bytes = b""
        if digits.isdigit():
            stated_size = int(digits) + FOOTER_SIZE
            stated_bytes = self.before(end, stated_size)

        # Some writers count the footer in the size, so that the block starts that much later.
        for data in (stated_bytes, stated_bytes[FOOTER_SIZE:]):
            if not data.startswith(BEGIN):
                continue
            fields = _fields_up_to_footer(data, 0)
            if fields is not None:
                block = _block("lyrics3v2", end, data, fields)
                return block._replace(wrong_size=len(data) != stated_size)

        candidates = self._lyrics3v2_by_fields(end)
        if len(candidates) == 1:
            return candidates[0]
        if stated_bytes.startswith(BEGIN) and len(stated_bytes) == stated_size:
            return _with_damaged_fields(end, stated_bytes)
        return _damaged(end, END_V2, "the Lyrics3 tag does not start where its size says it should")

    def _lyrics3v2_by_fields(self, end: int) -> list[Block]:
        """List the possible Lyrics3 v2 blocks that end at `end`, ignoring the stated size.

        There is one, marked as damaged, for each BEGIN whose fields run up to the footer.
        """
        data = self.before(end, _MAX_V2_BLOCK)
        blocks = []
        for begin in islice(_BEGIN.finditer(data), _MAX_BEGINS):
            fields = _fields_up_to_footer(data, begin.start())
            if fields is not None:
                fault = "the size of the Lyrics3 tag is wrong"
                block = _damaged(end, data[begin.start() :], fault, fields)
                blocks.append(block._replace(wrong_size=True))
        return blocks

    def _unfinished_lyrics3(self, end: int) -> Block | None:
        """Return a damaged block for Lyrics3 without an end marker, or None if there is none.

        The block runs from a BEGIN marker outside the ID3v2 tag up to the offset `end`. Such a
        block is never rewritten, so nothing is lost if some of it is audio after all.
        """
        data = self.before(end, _MAX_V1_BLOCK)
        if BEGIN not in data and not _AUDIO.search(data):
            data = self.before(end, _MAX_V2_BLOCK)  # This may be the text of a long block.
        if BEGIN not in data:
            return None
        data_start = end - len(data)
        bytes_of_id3v2 = max(audio_start(self._file) - data_start, 0)
        start = data.find(BEGIN, bytes_of_id3v2)
        if start < 0:
            return None
        data = data[start:]
        fields = lyrics3.certain_fields(data)
        return _damaged(end, data, "the Lyrics3 tag has no end marker", fields)
