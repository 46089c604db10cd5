"""Put frames into the version of ID3v2 that is being written, which is 2.3 or 2.4.

The versions differ in the names of the frames for dates and credits, in the encodings that they
allow, and in the layout of a few frames. mutagen's own conversion drops whatever has no exact
counterpart. Here, an old frame stays beside its conversion if that would lose any of its content.
"""

import copy
from collections.abc import Iterable
from functools import lru_cache

from mutagen.id3 import ID3, Frame, Frames

from ...formats.id3v2 import Frame as RawFrame
from ...mapping.write.request import WriteRequest
from .. import raw_frames
from ..field_slots import users_of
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


def render(frames: Iterable[Frame], request: WriteRequest) -> list[RawFrame]:
    """Render parsed frames in the request's version, including those that only ID3v2.4 knows."""
    if request.version == 4:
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
    return rendered + raw_frames.render(values_joined, 3, request.separator)


class Converter:
    """Carries the unchanged frames of one tag into the version that is being written."""

    def __init__(self, old: Original, request: WriteRequest, carried_ids: set[str]) -> None:
        """Prepare to convert frames of the `old` tag. `carried_ids` are the names of them all."""
        self._old = old
        self._request = request
        self._carried_ids = carried_ids
        self._is_version_changed = old.version != request.version
        #: For each slot whose frames have been renamed, what the new frames convert back to.
        self._round_trips: dict[str, ID3] = {}
        #: The names of the frames that were left out, because only ID3v2.2 has them.
        self.dropped: list[str] = []

    def convert(self, slot: str, frame: RawFrame) -> list[RawFrame]:
        """Return the frames that take the place of an old frame in the new tag."""
        if len(frame.id) == 3:
            self.dropped.append(frame.id)
            return []
        if self._is_version_changed:
            return self._in_other_version(slot, frame)
        has_encoding_of_v24 = frame.body[:1] in (UTF16_BE, UTF8)
        if self._request.version == 3 and has_encoding_of_v24 and _has_encoding(frame.id):
            return self._rendered_again(frame)
        return [frame]

    def _in_other_version(self, slot: str, frame: RawFrame) -> list[RawFrame]:
        """Convert a frame from ID3v2.3 to 2.4, or from 2.4 to 2.3."""
        version = self._request.version
        if frame.id in _RENAMED_IN[version]:
            return self._renamed(slot, frame)
        if version == 3 and frame.body[:1] in CODECS and _has_encoding(frame.id):
            return self._rendered_again(frame)
        if frame.id in _LAYOUT_DIFFERS:
            return self._rendered_again(frame)
        if frame.id[0] == "T":
            return [_without_padding(frame)]
        return [frame]

    def _rendered_again(self, frame: RawFrame) -> list[RawFrame]:
        """Have mutagen parse and render the frame. If it cannot, the frame stays as it is."""
        if frame.id in _RENAMED_IN[3]:  # mutagen would rename the frame, or respell its date.
            return [_in_latin1(frame)]
        is_genre = frame.id == "TCON"
        parsed = raw_frames.parse_frames([frame], self._old.version, translate=is_genre)
        return render(parsed.values(), self._request) or [frame]

    def _renamed(self, slot: str, frame: RawFrame) -> list[RawFrame]:
        """Return the slot's frames under their new names, and the old frame if they lose any of it.

        Several old frames can share a slot, as TYER and TDAT do. The new frames are returned for
        the first of them only.
        """
        if frame.id in _CREDITS:
            slot = "TIPL"
        new_frames = []
        if slot not in self._round_trips:
            new_frames = self._convert_slot(slot)

        parsed_alone = raw_frames.parse_frames([frame], self._old.version, translate=False)
        parsed = parsed_alone.get(frame.id)
        is_whole = _are_alike(parsed, self._round_trips[slot].get(frame.id))
        is_zero = not frame.body[1:].strip(b"0\0")  # That is how beets writes no date.
        if is_whole or is_zero:
            return new_frames
        if parsed is not None and frame.id in _CREDITS:
            return new_frames + raw_frames.render([parsed], 3, separator=None)
        return [*new_frames, _in_latin1(frame)]

    def _convert_slot(self, slot: str) -> list[RawFrame]:
        """Return a slot's frames under their new names, and note what they convert back to.

        A new frame is left out if the old tag already has a frame of that name.
        """
        version = self._request.version
        keys = _CREDITS if slot == "TIPL" and version == 3 else (slot,)
        parsed = [copy.copy(self._old.parsed[key]) for key in keys if key in self._old.parsed]
        new_frames = render(parsed, self._request)

        round_trip = raw_frames.parse_frames(new_frames, version)  # This is in ID3v2.4.
        if version == 4:
            round_trip.update_to_v23()
        self._round_trips[slot] = round_trip
        return [frame for frame in new_frames if frame.id not in self._carried_ids]


def _are_alike(first: Frame | None, second: Frame | None) -> bool:
    """Tell whether both frames exist and show the same content."""
    if first is None or second is None:
        return False
    return bool(first.pprint() == second.pprint())


@lru_cache(256)
def _has_encoding(frame_id: str) -> bool:
    """Tell whether mutagen knows this kind of frame, and its first byte names an encoding."""
    return frame_id in Frames and hasattr(Frames[frame_id](), "encoding")


def _in_latin1(frame: RawFrame) -> RawFrame:
    """Relabel a frame of ASCII text, such as a date, from UTF-8 to an encoding of every version."""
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
