"""Build the new ID3v2 tag. A frame that has not changed is carried over raw, in its old place."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from mutagen.id3 import ID3, Frame, Frames

from ...formats import id3v2
from ...formats.foreign import ID3V2_HEADER
from ...formats.id3v2 import Frame as RawFrame
from ...head import Head
from ...mapping.write.request import WriteRequest
from .. import raw_frames
from ..field_frames import users_of
from ..open_mp3 import Original
from ..raw_frames import Frozen
from .edited_fields import Edits

#: A write that frees space gives it back if it would leave more padding than this.
_MOST_PADDING = 64 * 1024
#: For each version, the frames that it has under other names.
_RENAMED = {3: ("TDRC", "TDOR", "TIPL", "TMCL"), 4: ("TYER", "TDAT", "TIME", "TORY", "IPLS")}
#: The frames whose content is laid out anew in another version.
_RELAID = ("CHAP", "CTOC", "TCON")
_ENCODINGS = (b"\0", b"\1", b"\2", b"\3")


class NewFrames(NamedTuple):
    """The frames of the new tag."""

    frames: list[RawFrame]
    #: The slots that do not have their old frames.
    rewritten: set[str]
    #: The names of the frames that the new version cannot hold.
    dropped: list[str]


def new_frames(old: Original, now: Frozen, edited: Edits, request: WriteRequest) -> NewFrames:
    """The `old` frames, with those slots rewritten that are otherwise `now`."""
    changed = set(map(raw_frames.slot_for, raw_frames.differing(old.parsed, now)))
    known = set(map(raw_frames.slot_for, old.parsed))
    kept: list[tuple[str, RawFrame | None]] = []
    for raw in _to_carry(old, request):
        readable = raw_frames.in_true_encoding(raw)
        slot = raw_frames.slot_of_raw(readable)
        is_unread = slot not in known
        if (slot in changed or is_unread) and edited.touch(slot):
            changed.add(slot)
            kept.append((slot, None))
        elif slot in changed and (is_unread or not _is_parsed(readable, old.version)):
            # It keeps what mutagen could not read, and needs no zero from beets beside it.
            if (
                is_unread
                and not edited.was_shown(slot)
                and users_of(slot).fields
                and raw.body[1:].strip(b"\0")
            ):
                changed.discard(slot)
            kept += [(slot, None), (slot, raw)]
        elif slot in changed:
            kept.append((slot, None))
        else:
            kept.append((slot, readable if users_of(slot).fields else raw))

    fresh: dict[str, list[RawFrame]] = {}
    wanted = (frame for key, frame in now.items() if raw_frames.slot_for(key) in changed)
    for raw in _rendered(wanted, request):
        fresh.setdefault(raw_frames.slot_of_raw(raw), []).append(raw)
    result: list[RawFrame] = []
    converter = _Converter(old, request, {raw.id for _, raw in kept if raw})
    for slot, carried in kept:
        result += converter.convert(slot, carried) if carried else fresh.pop(slot, ())
    # Pictures stay last, since some players stop reading at a large frame.
    at = len(result)
    while at and result[at - 1].id == "APIC":
        at -= 1
    pictures = fresh.pop("APIC", [])
    result[at:at] = [raw for group in fresh.values() for raw in group]
    return NewFrames(result + pictures, changed, converter.dropped)


def first_tag(new: Sequence[RawFrame], version: int, old: bytes, padding: int) -> bytes:
    """The tag in the space of the `old` one if it fits, and otherwise with this much `padding`."""
    body = id3v2.encode(new, version)
    size = ID3V2_HEADER + len(body)
    is_wasteful = len(old) - size > _MOST_PADDING and len(old.rstrip(b"\0")) > size
    return id3v2.join(body, version, size + padding if size > len(old) or is_wasteful else len(old))


def further_tags(head: Head, edited: Edits) -> bytes:
    """The tags stacked behind the first, each in its old space, less the edited fields' frames."""
    parts = []
    for tag, data in zip(head.tags[1:], head.bytes_of_tags()[1:], strict=True):
        slots = (
            raw_frames.slot_of_raw(next(raw_frames.upgraded(tag._replace(frames=(one,)))))
            for one in tag.frames
        )
        kept = [one for one, slot in zip(tag.frames, slots, strict=True) if not edited.touch(slot)]
        if len(kept) < len(tag.frames):
            data = id3v2.join(id3v2.encode(kept, tag.version), tag.version, tag.size)
        parts.append(data)
    return b"".join(parts)


def _to_carry(old: Original, request: WriteRequest) -> Iterator[RawFrame]:
    """Yield the old frames. Text that ID3v2.3 ignores stays only where it does no harm."""
    for raw in old.raw:
        if old.version == 4:
            yield raw
        elif request.version == 4 or raw_frames.in_true_encoding(raw) is not raw:
            yield raw_frames.without_ignored_text(raw)
        else:
            yield raw


def _is_parsed(raw: RawFrame, version: int) -> bool:
    """Whether mutagen gets anything from the frame."""
    if raw.id in ("TDAT", "TIME"):  # They mean nothing by themselves.
        return True
    return not all(map(raw_frames.is_blank, raw_frames.parse_frames([raw], version).values()))


def _rendered(wanted: Iterable[Frame], request: WriteRequest) -> list[RawFrame]:
    """Frames of ID3v2.4 in the goal's version. Those that only 2.4 knows are written even so."""
    if request.version == 4:
        return raw_frames.render(wanted, 4, None)
    joined, apart, renamed = [], [], ID3()
    for frame in wanted:
        fields, has_list = users_of(raw_frames.slot_of(frame))
        if frame.FrameID in _RENAMED[3]:
            renamed.add(frame)
        elif fields and not has_list:  # Joined to the first value, a further one would change it.
            apart.append(frame)
        else:
            joined.append(frame)
    renamed.update_to_v23()
    return raw_frames.render([*apart, *renamed.values()], 3, None) + raw_frames.render(
        joined, 3, request.separator
    )


class _Converter:
    """Carries unchanged frames into the version that is being written."""

    def __init__(self, old: Original, request: WriteRequest, carried: set[str]) -> None:
        """`carried` are the names of all those frames."""
        self._old, self._goal, self._carried = old, request, carried
        self._is_other = old.version != request.version
        #: For each slot whose frames have other names now, what those would convert back to.
        self._back: dict[str, ID3] = {}
        self.dropped: list[str] = []

    def convert(self, slot: str, raw: RawFrame) -> list[RawFrame]:
        version = self._goal.version
        if len(raw.id) == 3:
            self.dropped.append(raw.id)
            return []
        if self._is_other and raw.id in _RENAMED[version]:
            return self._renamed("TIPL" if raw.id == "TMCL" else slot, raw)
        has_encoding = version == 3 and raw.body[:1] in _ENCODINGS and _has_encoding(raw.id)
        is_illegal = has_encoding and (raw.body[0] > 1 or self._is_other)
        if is_illegal or (self._is_other and raw.id in _RELAID):
            parsed = raw_frames.parse_frames([raw], self._old.version, translate=raw.id == "TCON")
            if raw.id in _RENAMED[3]:
                return [_in_latin1(raw)]
            return _rendered(parsed.values(), self._goal) or [raw]
        return [_trimmed(raw) if self._is_other and raw.id[0] == "T" else raw]

    def _renamed(self, slot: str, raw: RawFrame) -> list[RawFrame]:
        """The slot's frames under their new names, and the old frame too if they lose any of it."""
        new: list[RawFrame] = []
        if slot not in self._back:
            keys = ("TIPL", "TMCL") if slot == "TIPL" and self._goal.version == 3 else (slot,)
            parsed = [
                raw_frames.twin_of(self._old.parsed[key]) for key in keys if key in self._old.parsed
            ]
            new = _rendered(parsed, self._goal)
            self._back[slot] = back = raw_frames.parse_frames(new, self._goal.version)
            if self._goal.version == 4:
                back.update_to_v23()
        had = raw_frames.parse_frames([raw], self._old.version, translate=False).get(raw.id)
        kept = self._back[slot].get(raw.id)
        is_whole = had is not None and kept is not None and had.pprint() == kept.pprint()
        is_zero = not raw.body[1:].strip(b"0\0")  # That is how beets writes no date.
        new = [one for one in new if one.id not in self._carried]
        if is_whole or is_zero:
            return new
        if self._goal.version == 3 and had is not None and raw.id in ("TIPL", "TMCL"):
            return new + raw_frames.render([had], 3, None)
        return [*new, _in_latin1(raw)]


@lru_cache(256)
def _has_encoding(id: str) -> bool:
    return id in Frames and hasattr(Frames[id](), "encoding")


def _in_latin1(raw: RawFrame) -> RawFrame:
    """A date, which mutagen would respell, in an encoding that every version has."""
    return (
        raw._replace(body=b"\0" + raw.body[1:])
        if raw.body[:1] == b"\3" and raw.body.isascii()
        else raw
    )


def _trimmed(raw: RawFrame) -> RawFrame:
    """Text without the padding of ID3v2.3, which 2.4 would take for further, empty values."""
    body, end = raw.body, b"\0\0" if raw.body[:1] in (b"\1", b"\2") else b"\0"
    if raw.is_opaque or raw.id == "TXXX" or (len(body) - 1) % len(end):
        return raw
    size = len(body.rstrip(b"\0")) or 1
    return raw._replace(body=body[: size + (size - 1) % len(end) + len(end)])
