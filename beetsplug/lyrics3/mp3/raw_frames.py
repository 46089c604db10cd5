"""Raw frames and mutagen's: which stands for which, and how to get from one to the other.

A frame's *slot* is the place that it fills in a tag, whatever the version: `TDRC` for TYER too, and
`COMM:itunnorm:eng` for one of many comments. The raw frames and the parsed ones of a slot hold the
same content, so a slot is kept or rewritten as a whole.
"""

import copy
import io
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import TypeVar

from mutagen import MutagenError
from mutagen.id3 import ID3, Frame, Frames_2_2, ID3Tags, ID3TimeStamp, TextFrame

from ..formats import id3v2
from ..formats.foreign import ID3V2_HEADER
from ..formats.id3v2 import Frame as RawFrame

#: The frames that fill the slot of another in some version, or in the hands of some tagger.
_STANDS_FOR = {"TYER": "TDRC", "TDAT": "TDRC", "TIME": "TDRC", "TORY": "TDOR", "IPLS": "TIPL"}
_STANDS_FOR |= {"XDOR": "TDOR", "XSOA": "TSOA", "XSOP": "TSOP", "XSOT": "TSOT"}
#: The frames of which there is one for each description, and how many bytes lie ahead of that.
_DESCRIBED = {"TXXX": 1, "WXXX": 1, "COMM": 4, "USLT": 4, "SYLT": 6}
#: The text frames that hold one value. Taggers do put lists into the others, such as artists and
#: genres, even in ID3v2.3.
_SINGLE_VALUED = frozenset(
    "TIT1 TIT2 TIT3 TALB TSST TPUB TCOP TENC TMED TKEY TSRC TBPM TCMP TRCK TPOS "
    "TYER TDAT TIME TORY TDRC TDOR".split()
)
_CODECS = ("latin-1", "utf-16", "utf-16-be", "utf-8")
_STRING = (re.compile(rb"[^\0]*"), re.compile(rb"(?:[^\0].|\0[^\0])*", re.DOTALL))
_MARKS = (b"\xff\xfe", b"\xfe\xff")
#: Keeps mutagen from taking the end of the tag for ID3v1.
_GUARD = bytes(256)
#: The parts of a frame that can be changed in place: its lists, its dates and a chapter's frames.
_CHANGEABLE = (list, ID3TimeStamp, ID3Tags)
T = TypeVar("T")
#: Frames by their keys, as they were at some moment.
Frozen = Mapping[str, Frame]


def slot_of(frame: Frame) -> str:
    return slot_for(frame.HashKey)


@lru_cache(1024)
def slot_for(key: str) -> str:
    """The slot of the frame that has this key in mutagen."""
    id = key[:4]
    if id in _DESCRIBED:
        return f"{id}:{key[5:].lower()}"
    return key if id == "UFID" else _STANDS_FOR.get(id, id)


def slot_of_raw(frame: RawFrame) -> str:
    id, body = frame.id, frame.body
    if id in _DESCRIBED:
        body = _inflated(frame) if frame.is_opaque else body
        encoding, start = body[0] if body else 0, _DESCRIBED[id]
        found = _STRING[encoding in (1, 2)].match(body, start)
        codec = _CODECS[encoding] if encoding < len(_CODECS) else "latin-1"
        name = found[0].decode(codec, "replace") if found else ""
        return slot_for(
            f"{id}:{name}:{body[1:4].decode('latin-1')}" if start > 1 else f"{id}:{name}"
        )
    if id == "UFID":
        return "UFID:" + body.partition(b"\0")[0].decode("latin-1")
    return _STANDS_FOR.get(id, id)


def is_blank(frame: Frame) -> bool:
    """Whether mutagen would leave the frame out."""
    return isinstance(frame, TextFrame) and len(frame.text) < 2 and not any(map(str, frame.text))


def twin_of(thing: T) -> T:
    """As `copy.copy` for a frame, a file or another plain object, in a fifth of the time."""
    twin = object.__new__(type(thing))
    vars(twin).update(vars(thing))
    return twin


def frozen(tags: Frozen) -> dict[str, Frame]:
    """Return copies of the frames that are not blank, which later changes do not reach."""
    return {key: detached(frame) for key, frame in tags.items() if not is_blank(frame)}


def detached(frame: Frame) -> Frame:
    """Copy a frame together with all its parts that can be changed in place."""
    duplicate = twin_of(frame)
    parts = vars(duplicate)
    for name, part in parts.items():
        if isinstance(part, _CHANGEABLE):
            parts[name] = _detached_part(part)
    return duplicate


def _detached_part(part: object) -> object:
    if isinstance(part, list):
        return [_detached_part(element) for element in part]
    if isinstance(part, ID3TimeStamp):
        return twin_of(part)
    if isinstance(part, ID3Tags):
        return copy.deepcopy(part)
    return part


def differing(old: Frozen, new: Frozen) -> set[str]:
    """Return the keys of the frames that have come, gone or changed in more than their encoding."""
    keys = old.keys() ^ new.keys()
    for key in old.keys() - keys:
        if not _has_same_content(old[key], new[key]):
            keys.add(key)
    return keys


def _has_same_content(old: Frame, new: Frame) -> bool:
    # mutagen's own comparison of two frames looks at one part only, such as a picture's bytes.
    if "sub_frames" in vars(old) and differing(old.sub_frames, new.sub_frames):
        return False
    ignored = {"encoding": None, "sub_frames": None}
    return vars(old) == vars(new) or {**vars(old), **ignored} == {**vars(new), **ignored}


def parse(head: bytes, *, translate: bool = True) -> ID3:
    return ID3(io.BytesIO(head), load_v1=False, translate=translate)


def parse_frames(frames: Iterable[RawFrame], version: int, *, translate: bool = True) -> ID3:
    """What mutagen makes of these frames in a tag of ID3v2.3 or 2.4, or 2.2 if they are from it."""
    if version < 4:
        frames = map(without_ignored_text, frames)
    try:
        return parse(id3v2.join(id3v2.encode(frames, version), version), translate=translate)
    except (MutagenError, ValueError):
        return ID3()


def render(frames: Iterable[Frame], version: int, separator: str | None) -> list[RawFrame]:
    """The frames as mutagen writes them, in its order. None is converted to another version."""
    tags = ID3()
    for frame in frames:
        tags[frame.HashKey] = frame
    if not tags:
        return []
    file = io.BytesIO(_GUARD)
    tags.save(file, v1=0, v2_version=version, v23_sep=separator, padding=lambda _: 0)
    return id3v2.decode(file.getvalue()[ID3V2_HEADER:], version)


def upgraded(tag: id3v2.Tag) -> Iterator[RawFrame]:
    """A tag's frames under their names in later versions. One without keeps its short name."""
    for frame in tag.frames:
        short = frame.id.rstrip("\0")
        kind = Frames_2_2.get(short) if len(short) == 3 else None
        if not kind or kind.__base__ is Frame:
            yield frame
        elif tag.version == 2 and short in ("PIC", "LNK"):  # Their layout has changed.
            yield from render(parse_frames([frame], 2).values(), 3, None) or [frame]
        else:
            yield frame._replace(id=kind.__base__.__name__)


def in_true_encoding(frame: RawFrame) -> RawFrame:
    """A frame of text that is not in the encoding which it claims, with the one that it is in.

    Bytes that are no UTF-8 are legacy text, and UTF-16 without a mark may be big-endian.
    """
    body, id = frame.body, frame.id
    if body[:1] not in (b"\1", b"\3") or body.isascii() or frame.is_opaque:
        return frame
    if id[0] != "T" and id not in ("COMM", "USLT", "IPLS"):
        return frame
    text = body[_DESCRIBED.get(id, 1) :]
    if body[0] == 3:
        return frame if _is_in(text, "utf-8") else frame._replace(body=b"\0" + body[1:])
    if (
        text.lstrip(b"\0").startswith(_MARKS)
        or _is_in(text, "utf-16-le")
        or not _is_in(text, "utf-16-be")
    ):
        return frame
    return frame._replace(body=b"\2" + body[1:])


def without_ignored_text(frame: RawFrame) -> RawFrame:
    """Cut a single-valued frame of ID3v2.2 or 2.3 after its terminator, if text follows that.

    Those versions ignore such text, but mutagen and ID3v2.4 take it for further values.
    """
    body = frame.body
    if frame.id not in _SINGLE_VALUED or frame.is_opaque or not body or body[0] >= len(_CODECS):
        return frame
    is_utf16 = body[0] in (1, 2)
    value = _STRING[is_utf16].match(body, 1)
    assert value  # The pattern matches an empty text too.
    end = value.end() + (2 if is_utf16 else 1)
    if not body[end:].strip(b"\0"):
        return frame
    return frame._replace(body=body[:end])


def as_meant(frame: RawFrame, version: int) -> RawFrame:
    """Return the frame as mutagen has to be given it, which is usually the very same object."""
    if version < 4:
        frame = without_ignored_text(frame)
    return in_true_encoding(frame)


def readable(tags: Sequence[id3v2.Tag]) -> list[RawFrame]:
    """The frames of the first tag, and then those with text that only a later tag has."""
    frames = list(upgraded(tags[0])) if tags else []
    for tag in tags[1:]:
        filled = {slot_of_raw(frame) for frame in frames if frame.body[1:].strip(b"\0\xff\xfe")}
        texts = (frame for frame in upgraded(tag) if frame.id[0] == "T" and len(frame.id) == 4)
        borrowed = [frame for frame in texts if slot_of_raw(frame) not in filled]
        if tag.version < 4:
            borrowed = list(map(without_ignored_text, borrowed))
        slots = set(map(slot_of_raw, borrowed))
        frames = [frame for frame in frames if slot_of_raw(frame) not in slots] + borrowed
    return frames


def _is_in(text: bytes, codec: str) -> bool:
    try:
        text.decode(codec)
    except UnicodeDecodeError:
        return False
    return True


def _inflated(frame: RawFrame) -> bytes:
    """The start of a compressed frame's content."""
    with suppress(zlib.error):
        return b"" if frame.encryption else zlib.decompressobj().decompress(frame.body, 1024)
    return b""
