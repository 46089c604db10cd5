"""Convert between raw ID3v2 frames and mutagen's, and tell which stands for which.

A *raw* frame is a name and bytes, as `formats.id3v2` splits them off. A *parsed* frame is the
object that mutagen makes of it, always in the terms of ID3v2.4.

A frame's *slot* is the place that it fills in a tag, whatever the version: `TDRC` for TYER too, and
`COMM:itunnorm:eng` for one of many comments. The raw frames and the parsed frames of a slot hold
the same content, so a slot is kept or rewritten as a whole.
"""

import io
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

from mutagen import MutagenError
from mutagen.id3 import ID3, Frame, Frames_2_2

from ..formats import id3v2
from ..formats.foreign import ID3V2_HEADER
from ..formats.id3v2 import Frame as RawFrame

#: The first byte of a frame that has text names the encoding of the text.
LATIN1, UTF16, UTF16_BE, UTF8 = b"\0", b"\1", b"\2", b"\3"
#: Python's codec for each of those encodings.
CODECS = {LATIN1: "latin-1", UTF16: "utf-16", UTF16_BE: "utf-16-be", UTF8: "utf-8"}

#: The frames that fill the slot of another in some version, or in the hands of some tagger.
_STANDS_FOR = {
    "TYER": "TDRC",
    "TDAT": "TDRC",
    "TIME": "TDRC",
    "TORY": "TDOR",
    "IPLS": "TIPL",
    "XDOR": "TDOR",
    "XSOA": "TSOA",
    "XSOP": "TSOP",
    "XSOT": "TSOT",
}
#: The frames that a tag can have once for each description, and where that starts in their body.
_DESCRIPTION_START = {"TXXX": 1, "WXXX": 1, "COMM": 4, "USLT": 4, "SYLT": 6}
#: The text frames that hold one value. Taggers do put lists into the others, such as artists and
#: genres, even in ID3v2.3.
_SINGLE_VALUED = frozenset(
    "TIT1 TIT2 TIT3 TALB TSST TPUB TCOP TENC TMED TKEY TSRC TBPM TCMP TRCK TPOS "
    "TYER TDAT TIME TORY TDRC TDOR".split()
)
#: For each terminator, the pattern of the string ahead of it.
_STRING_PATTERNS = {
    b"\0": re.compile(rb"[^\0]*"),
    b"\0\0": re.compile(rb"(?:[^\0].|\0[^\0])*", re.DOTALL),
}
_BYTE_ORDER_MARKS = (b"\xff\xfe", b"\xfe\xff")
#: Stands behind a rendered tag, to keep mutagen from taking the end of the tag for ID3v1.
_GUARD = bytes(256)


def slot_of(frame: Frame) -> str:
    """Return the slot of a parsed frame."""
    return slot_for(frame.HashKey)


@lru_cache(1024)
def slot_for(key: str) -> str:
    """Return the slot of the frame that has this key in mutagen.

    >>> slot_for("TYER"), slot_for("COMM:iTunNORM:eng"), slot_for("APIC:Front")
    ('TDRC', 'COMM:itunnorm:eng', 'APIC')
    """
    frame_id = key[:4]
    if frame_id in _DESCRIPTION_START:
        return f"{frame_id}:{key[5:].lower()}"
    if frame_id == "UFID":
        return key
    return _STANDS_FOR.get(frame_id, frame_id)


def txxx_slot(name: str) -> str:
    """Return the slot of the TXXX frame that has this description."""
    return slot_for(f"TXXX:{name}")


def slot_of_raw(frame: RawFrame) -> str:
    r"""Return the slot of a raw frame, even if mutagen cannot parse the frame.

    >>> slot_of_raw(RawFrame("COMM", b"\0engiTunNORM\0 0000"))
    'COMM:itunnorm:eng'
    """
    if frame.id in _DESCRIPTION_START:
        return slot_for(_key_of_described(frame))
    if frame.id == "UFID":
        owner = frame.body.partition(b"\0")[0]
        return "UFID:" + owner.decode("latin-1")
    return _STANDS_FOR.get(frame.id, frame.id)


def _key_of_described(frame: RawFrame) -> str:
    """Return the key that mutagen gives to a frame that has a description."""
    body = frame.body
    if frame.is_opaque:
        body = _inflated_start(frame)
    start = _DESCRIPTION_START[frame.id]
    codec = CODECS.get(body[:1], "latin-1")
    description = _string_at(body, start).decode(codec, "replace")
    has_language = start > 1
    if not has_language:
        return f"{frame.id}:{description}"
    language = body[1:4].decode("latin-1")
    return f"{frame.id}:{description}:{language}"


def _inflated_start(frame: RawFrame) -> bytes:
    """Return up to 1,024 bytes of a compressed frame's content, decompressed.

    The result is empty if the frame is encrypted or cannot be decompressed.
    """
    if frame.encryption:
        return b""
    try:
        return zlib.decompressobj().decompress(frame.body, 1024)
    except zlib.error:
        return b""


def terminator_of(body: bytes) -> bytes:
    """Return the bytes that end a string in the frame that has this body."""
    if body[:1] in (UTF16, UTF16_BE):
        return b"\0\0"
    return b"\0"


def _string_at(body: bytes, start: int) -> bytes:
    """Return the bytes of a frame's body from `start` up to the next terminator."""
    match = _STRING_PATTERNS[terminator_of(body)].match(body, start)
    assert match  # The pattern matches an empty string too.
    return match[0]


def parse_frames(frames: Iterable[RawFrame], version: int, *, translate: bool = True) -> ID3:
    """Return what mutagen makes of the frames in a tag of this version.

    The result is empty if mutagen refuses the tag. With `translate`, mutagen converts the frames
    to those of ID3v2.4.
    """
    if version < 4:
        frames = map(without_ignored_text, frames)
    try:
        tag = id3v2.join(id3v2.encode(frames, version), version)
        return ID3(io.BytesIO(tag), load_v1=False, translate=translate)
    except (MutagenError, ValueError):
        return ID3()


def render(frames: Iterable[Frame], version: int, separator: str | None) -> list[RawFrame]:
    """Return the raw frames that mutagen writes for these parsed frames in ID3v2.`version`.

    They come in mutagen's order, and are not renamed to suit the version. In ID3v2.3, the
    `separator` joins the values of a frame. If it is None, they stay apart.
    """
    tags = ID3()
    for frame in frames:
        tags[frame.HashKey] = frame
    if not tags:
        return []
    file = io.BytesIO(_GUARD)
    tags.save(file, v1=0, v2_version=version, v23_sep=separator, padding=lambda _: 0)
    return id3v2.decode(file.getvalue()[ID3V2_HEADER:], version)


def upgraded(tag: id3v2.Tag) -> Iterator[RawFrame]:
    """Yield a tag's frames, with the short names of ID3v2.2 replaced by those of later versions.

    A frame that no later version has keeps its short name.
    """
    for frame in tag.frames:
        short_id = frame.id.rstrip("\0")
        later_id = _later_id(short_id)
        if later_id is None:
            yield frame
        elif tag.version == 2 and short_id in ("PIC", "LNK"):  # Their layout has changed.
            parsed = parse_frames([frame], 2)
            yield from render(parsed.values(), 3, separator=None) or [frame]
        else:
            yield frame._replace(id=later_id)


def _later_id(short_id: str) -> str | None:
    """Return the name that a frame of ID3v2.2 has in later versions, if it has any.

    >>> _later_id("TT2"), _later_id("CRM"), _later_id("TIT2")
    ('TIT2', None, None)
    """
    if len(short_id) != 3 or short_id not in Frames_2_2:
        return None
    # mutagen derives the class of each such frame from the class of its successor.
    successor: type = Frames_2_2[short_id].__base__
    if successor is Frame:
        return None
    return successor.__name__


def in_true_encoding(frame: RawFrame) -> RawFrame:
    r"""Correct the encoding that a frame claims, or return the same object if it is right.

    Bytes that are not valid UTF-8 are legacy text, and UTF-16 without a byte-order mark may be
    big-endian.

    >>> in_true_encoding(RawFrame("TIT2", b"\3Caf\xe9")).body
    b'\x00Caf\xe9'
    """
    body = frame.body
    claimed = body[:1]
    if claimed not in (UTF16, UTF8) or body.isascii() or frame.is_opaque:
        return frame
    if frame.id[0] != "T" and frame.id not in ("COMM", "USLT", "IPLS"):
        return frame
    text = body[_DESCRIPTION_START.get(frame.id, 1) :]
    if claimed == UTF8 and not _is_valid(text, "utf-8"):
        return frame._replace(body=LATIN1 + body[1:])
    if claimed == UTF16 and _is_unmarked_big_endian(text):
        return frame._replace(body=UTF16_BE + body[1:])
    return frame


def _is_unmarked_big_endian(text: bytes) -> bool:
    """Tell whether UTF-16 text has no byte-order mark, and is valid only as big-endian."""
    if text.lstrip(b"\0").startswith(_BYTE_ORDER_MARKS):
        return False
    if _is_valid(text, "utf-16-le"):
        return False
    return _is_valid(text, "utf-16-be")


def _is_valid(text: bytes, codec: str) -> bool:
    try:
        text.decode(codec)
    except UnicodeDecodeError:
        return False
    return True


def without_ignored_text(frame: RawFrame) -> RawFrame:
    r"""Cut a single-valued frame of ID3v2.2 or 2.3 after its terminator, if text follows that.

    Those versions ignore such text, but mutagen and ID3v2.4 take it for further values. If there
    is nothing to cut, the result is the same object.

    >>> without_ignored_text(RawFrame("TIT2", b"\0Kite\0junk")).body
    b'\x00Kite\x00'
    """
    body = frame.body
    if frame.id not in _SINGLE_VALUED or frame.is_opaque or body[:1] not in CODECS:
        return frame
    value = _string_at(body, 1)
    end = 1 + len(value) + len(terminator_of(body))
    ignored_text = body[end:].strip(b"\0")
    if not ignored_text:
        return frame
    return frame._replace(body=body[:end])


def as_meant(frame: RawFrame, version: int) -> RawFrame:
    """Return a frame of ID3v2.`version`, corrected so that mutagen reads what its writer meant.

    The frame loses its group and any text that its version ignores, and gets its true encoding. If
    nothing needs correcting, the result is the same object.
    """
    if frame.group:  # mutagen would take the byte that names the group for content.
        frame = frame._replace(group=b"")
    if version < 4:
        frame = without_ignored_text(frame)
    return in_true_encoding(frame)


def readable(tags: Sequence[id3v2.Tag]) -> list[RawFrame]:
    """Return the frames of the first tag, and the text frames that later tags add to it.

    A later tag supplies only the slots that are missing or blank so far, and its frame replaces the
    blank frame. Frames of ID3v2.2 get their later names, as in `upgraded`.
    """
    if not tags:
        return []
    frames = list(upgraded(tags[0]))
    for later_tag in tags[1:]:
        borrowed = _missing_text_frames(frames, later_tag)
        # A borrowed frame replaces any blank frame in its slot.
        borrowed_slots = set(map(slot_of_raw, borrowed))
        frames = [frame for frame in frames if slot_of_raw(frame) not in borrowed_slots]
        frames += borrowed
    return frames


def _missing_text_frames(frames: Iterable[RawFrame], later_tag: id3v2.Tag) -> list[RawFrame]:
    """Return the text frames of `later_tag` for the slots in which `frames` have no text."""
    filled_slots = {slot_of_raw(frame) for frame in frames if _has_content(frame)}
    missing = []
    for frame in upgraded(later_tag):
        is_text_frame = frame.id[0] == "T" and len(frame.id) == 4
        if is_text_frame and slot_of_raw(frame) not in filled_slots:
            missing.append(frame)
    if later_tag.version < 4:
        return list(map(without_ignored_text, missing))
    return missing


def _has_content(frame: RawFrame) -> bool:
    """Tell whether a frame has more than an encoding, byte-order marks and terminators."""
    return bool(frame.body[1:].strip(b"\0\xff\xfe"))
