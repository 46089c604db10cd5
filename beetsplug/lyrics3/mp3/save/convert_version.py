"""Put frames into the version of ID3v2 that is being written, which is 2.3 or 2.4.

The versions differ in the names of the frames for dates and credits, in the encodings that they
allow, and in the layout of a few frames. mutagen's own conversion drops whatever has no exact
counterpart. Here, an old frame stays beside its conversion if that would lose any of its content.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

from mutagen.id3 import ID3, Frame, Frames

from ...formats.id3v2 import Frame as RawFrame
from ...mapping.write.request import WriteRequest
from .. import raw_frames
from ..field_slots import users_of
from ..frame_copies import without_blank
from ..open_mp3 import Original
from ..raw_frames import CODECS, LATIN1, UTF8, UTF16_BE

#: For each version, the frames of the other version whose content it has under other names.
_RENAMED_IN = {
    3: ("TDRC", "TDOR", "TIPL", "TMCL"),
    4: ("TYER", "TDAT", "TIME", "TORY", "IPLS"),
}
#: The two lists of credits in ID3v2.4. ID3v2.3 has both in one frame, IPLS.
_CREDITS = ("TIPL", "TMCL")
#: The frames whose content is laid out differently in the two versions.
_LAYOUT_DIFFERS = ("CHAP", "CTOC", "TCON")


class _Conversion(NamedTuple):
    """All that the conversion of a frame depends on, apart from the frame."""

    old_version: int
    version: int
    #: Joins the values of a frame in ID3v2.3.
    separator: str | None


class _Renaming(NamedTuple):
    """The frames that take over the content of some renamed frames."""

    frames: tuple[RawFrame, ...]
    #: What the new frames convert back to: the content of each frame as text, by its old name.
    round_trip: Mapping[str, str]


def render(frames: Iterable[Frame], version: int, separator: str | None) -> list[RawFrame]:
    """Return the raw frames that hold these parsed frames in ID3v2.`version`.

    For ID3v2.3, dates and credits are renamed, and other frames of ID3v2.4 keep their names. There,
    `separator` joins the values of a frame, unless it is None or the frame's field reads only the
    first value.
    """
    if version == 4:
        return raw_frames.render(frames, 4, separator=None)
    to_rename = ID3()
    values_apart = []
    values_joined = []
    for frame in frames:
        users = users_of(raw_frames.slot_of(frame))
        if frame.FrameID in _RENAMED_IN[3]:
            to_rename.add(frame)
        elif users.fields and not users.has_list:
            # The field is the first value, so joining a further value to it would change it.
            values_apart.append(frame)
        else:
            values_joined.append(frame)
    to_rename.update_to_v23()
    values_apart += to_rename.values()
    rendered = raw_frames.render(values_apart, 3, separator=None)
    return rendered + raw_frames.render(values_joined, 3, separator)


class Converter:
    """Carries the unchanged frames of one tag into the version that is being written."""

    def __init__(self, old: Original, request: WriteRequest, carried_ids: set[str]) -> None:
        """Prepare to convert frames of the `old` tag to the version that `request` asks for.

        `carried_ids` are the names, such as "TYER", of all old frames that are being carried over.
        """
        self._old = old
        self._conversion = _Conversion(old.version, request.version, request.separator)
        self._carried_ids = carried_ids
        self._is_version_changed = old.version != request.version
        #: The groups of slots whose frames have been renamed so far.
        self._renamed_slots: set[tuple[str, ...]] = set()
        #: The names of the frames that were left out, because only ID3v2.2 has them.
        self.dropped: list[str] = []

    def convert(self, slot: str, frame: RawFrame) -> list[RawFrame]:
        """Return the frames that take the place of `frame`, an old frame in this `slot`.

        The result is the frame itself if it suits the version that is being written. It is empty
        for a frame that only ID3v2.2 has, whose name is added to `dropped`, and may be empty if an
        earlier call has returned the frame's content, as TDAT goes with TYER.
        """
        if len(frame.id) == 3:
            self.dropped.append(frame.id)
            return []
        if self._is_version_changed:
            return self._in_other_version(slot, frame)
        has_encoding_of_v24 = frame.body[:1] in (UTF16_BE, UTF8)
        if self._conversion.version == 3 and has_encoding_of_v24 and _has_encoding(frame.id):
            return _rendered_again(frame, self._conversion)
        return [frame]

    def _in_other_version(self, slot: str, frame: RawFrame) -> list[RawFrame]:
        """Convert a frame from ID3v2.3 to 2.4, or from 2.4 to 2.3."""
        version = self._conversion.version
        if frame.id in _RENAMED_IN[version]:
            return self._renamed(slot, frame)
        if version == 3 and frame.body[:1] in CODECS and _has_encoding(frame.id):
            return _rendered_again(frame, self._conversion)
        if frame.id in _LAYOUT_DIFFERS:
            return _rendered_again(frame, self._conversion)
        if frame.id[0] == "T":
            return [_without_padding(frame)]
        return [frame]

    def _renamed(self, slot: str, frame: RawFrame) -> list[RawFrame]:
        """Convert an old date or list of credits to the frames that the new version has for it.

        The old `frame` is returned too if the new frames lose any of its content. Several old
        frames can share a `slot`, as TYER and TDAT do, and the new frames are returned for the
        first of them only. A new frame is left out if an old frame of that name is being carried
        over.
        """
        slots = _CREDITS if frame.id in _CREDITS else (slot,)
        old_frames = tuple(old for old in self._old.raw if raw_frames.slot_for(old.id) in slots)
        renaming = _rename(old_frames, slots, self._conversion)
        leftovers = _leftovers(frame, renaming.round_trip.get(frame.id), self._old.version)
        if slots in self._renamed_slots:
            return list(leftovers)
        self._renamed_slots.add(slots)
        new_frames = [new for new in renaming.frames if new.id not in self._carried_ids]
        return [*new_frames, *leftovers]


def _rendered_again(frame: RawFrame, conversion: _Conversion) -> list[RawFrame]:
    """Return the frame as mutagen parses it and renders it in the new version.

    A frame that mutagen cannot parse stays as it is. A date or a list of credits of ID3v2.4 is not
    rendered, and only goes through `_in_latin1`.
    """
    if frame.id in _RENAMED_IN[3]:  # mutagen would rename the frame, or respell its date.
        return [_in_latin1(frame)]
    if frame.id == "TCON":
        return list(_converted_genre(frame, conversion))
    parsed = raw_frames.parse_frames([frame], conversion.old_version, translate=False)
    return render(parsed.values(), conversion.version, conversion.separator) or [frame]


# The next three functions are cached, since many tracks have the same dates and genres.
@lru_cache(256)
def _converted_genre(frame: RawFrame, conversion: _Conversion) -> tuple[RawFrame, ...]:
    """Convert a TCON frame, in which mutagen replaces the numbers of genres by their names."""
    parsed = raw_frames.parse_frames([frame], conversion.old_version)
    return tuple(render(parsed.values(), conversion.version, conversion.separator) or [frame])


@lru_cache(256)
def _rename(
    old_frames: tuple[RawFrame, ...], slots: tuple[str, ...], conversion: _Conversion
) -> _Renaming:
    """Convert `old_frames`, the old frames of these `slots`, to the frames of the new version.

    The result also has what the new frames convert back to, by which `_leftovers` finds any loss.
    """
    readable = [raw_frames.as_meant(frame, conversion.old_version) for frame in old_frames]
    parsed = without_blank(raw_frames.parse_frames(readable, conversion.old_version))
    in_slots = [parsed[slot] for slot in slots if slot in parsed]
    new_frames = render(in_slots, conversion.version, conversion.separator)

    converted_back = raw_frames.parse_frames(new_frames, conversion.version)  # It is in ID3v2.4.
    if conversion.version == 4:
        converted_back.update_to_v23()
    round_trip = {key: frame.pprint() for key, frame in converted_back.items()}
    return _Renaming(tuple(new_frames), round_trip)


@lru_cache(256)
def _leftovers(frame: RawFrame, round_trip: str | None, old_version: int) -> tuple[RawFrame, ...]:
    """Return the old frame if renaming it loses some of its content, or else an empty tuple.

    `round_trip` is the frame's content, as text, after a conversion to the new version and back, or
    None if nothing came back. A frame that is empty or all zeros is never kept. A frame that stays
    is given an encoding that both versions allow where that is possible.
    """
    parsed = raw_frames.parse_frames([frame], old_version, translate=False).get(frame.id)
    is_whole = parsed is not None and parsed.pprint() == round_trip
    is_zero = not frame.body[1:].strip(b"0\0")  # That is how beets writes no date.
    if is_whole or is_zero:
        return ()
    if parsed is not None and frame.id in _CREDITS:
        return tuple(raw_frames.render([parsed], 3, separator=None))
    return (_in_latin1(frame),)


@lru_cache(256)
def _has_encoding(frame_id: str) -> bool:
    """Tell whether mutagen knows this kind of frame, and its first byte names an encoding."""
    return frame_id in Frames and hasattr(Frames[frame_id](), "encoding")


def _in_latin1(frame: RawFrame) -> RawFrame:
    """Relabel a UTF-8 frame as Latin-1 if its text is ASCII. Return any other frame as it is."""
    if frame.body[:1] == UTF8 and frame.body.isascii():
        return frame._replace(body=LATIN1 + frame.body[1:])
    return frame


def _without_padding(frame: RawFrame) -> RawFrame:
    r"""Cut the zeros that pad a text in ID3v2.3, which 2.4 would take for further, empty values.

    One terminator stays.

    >>> _without_padding(RawFrame("TIT2", b"\0Kite\0\0\0")).body
    b'\x00Kite\x00'
    """
    body = frame.body
    unit_size = len(raw_frames.terminator_of(body))
    ends_in_half_a_unit = (len(body) - 1) % unit_size != 0
    if frame.is_opaque or frame.id == "TXXX" or ends_in_half_a_unit:
        return frame
    text_size = len(body[1:].rstrip(b"\0"))
    text_size += text_size % unit_size  # In UTF-16, the last character may end in a zero byte.
    return frame._replace(body=body[: 1 + text_size + unit_size])
