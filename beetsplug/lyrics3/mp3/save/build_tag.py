"""Build the new ID3v2 tag.

A frame that has not changed is *carried over*: its raw bytes go into the new tag, in its old place.
Only the slots that have changed get *fresh* frames, which mutagen renders. That is how a write
keeps whatever mutagen does not know, cannot parse or would spell differently.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...formats import id3v2
from ...formats.foreign import ID3V2_HEADER
from ...formats.id3v2 import Frame as RawFrame
from ...head import Head
from ...mapping.write.request import WriteRequest
from .. import raw_frames
from ..field_slots import users_of
from ..frame_copies import Frozen, differing, is_blank
from ..open_mp3 import Original
from . import convert_version
from .edited_fields import Edits

#: A write that frees space gives it back if it would leave more padding than this.
_MOST_PADDING = 64 * 1024


class NewFrames(NamedTuple):
    """The frames of the new tag."""

    frames: list[RawFrame]
    #: The names of the old frames that the new version cannot hold.
    dropped: list[str]


class _Place(NamedTuple):
    """One position in the new tag's order of frames, which follows the order of the old tag."""

    slot: str
    #: The old frame that stays here. If it is None, the slot's fresh frames go here.
    carried: RawFrame | None = None


def new_frames(old: Original, wanted: Frozen, edits: Edits, request: WriteRequest) -> NewFrames:
    """Return the frames of the new tag, in the version that the `request` asks for.

    `wanted` are the parsed frames that the tag should have. Each slot in which they differ from the
    `old` tag is rewritten, and the other frames are carried over. `edits` tells which fields the
    caller has edited, and an edit also replaces the field's unreadable frames.
    """
    places, slots_to_rewrite = _lay_out(old, wanted, edits, request)
    fresh_by_slot = _fresh_frames(wanted, slots_to_rewrite, request)

    carried_ids = {place.carried.id for place in places if place.carried}
    converter = convert_version.Converter(old, request, carried_ids)
    frames: list[RawFrame] = []
    for slot, carried in places:
        if carried:
            frames += converter.convert(slot, carried)
        else:
            frames += fresh_by_slot.pop(slot, ())
    return NewFrames(_with_new_slots(frames, fresh_by_slot), converter.dropped)


def _lay_out(
    old: Original, wanted: Frozen, edits: Edits, request: WriteRequest
) -> tuple[list[_Place], set[str]]:
    """Return the places that the old frames leave in the new tag, and the slots to rewrite.

    An old frame is carried over if its slot is the same in `wanted`, or if mutagen cannot parse the
    frame. But if a field was edited, and its slot has changed or could not be read, all frames of
    that slot are replaced. The arguments are those of `new_frames`.
    """
    slots_to_rewrite = set(map(raw_frames.slot_for, differing(old.parsed, wanted)))
    parsed_slots = set(map(raw_frames.slot_for, old.parsed))
    places = []
    for frame in _old_frames(old, request):
        readable = raw_frames.in_true_encoding(frame)
        slot = raw_frames.slot_of_raw(readable)
        is_changed = slot in slots_to_rewrite
        is_unread = slot not in parsed_slots
        if (is_changed or is_unread) and edits.is_slot_edited(slot):
            # An edit of a field replaces all its frames, readable or not.
            slots_to_rewrite.add(slot)
            places.append(_Place(slot))
        elif not is_changed:
            # The encoding is corrected only in the frames that beets reads.
            carried = readable if users_of(slot).fields else frame
            places.append(_Place(slot, carried))
        elif is_unread or not _can_be_parsed(readable, old.version):
            # What mutagen could not read stays, behind any fresh frames of its slot.
            if is_unread and _needs_no_placeholder(frame, slot, edits):
                slots_to_rewrite.discard(slot)
            places.append(_Place(slot))
            places.append(_Place(slot, frame))
        else:
            places.append(_Place(slot))
    return places, slots_to_rewrite


def _old_frames(old: Original, request: WriteRequest) -> Iterator[RawFrame]:
    """Yield the raw frames of the old tag, some of them cut after their first value.

    ID3v2.3 ignores text after the terminator of a frame that has one value. That text is cut off if
    the tag is becoming ID3v2.4, where it would be a further value, or if the frame's encoding needs
    correcting.
    """
    for frame in old.raw:
        if old.version == 4:
            yield frame
        elif request.version == 4 or raw_frames.in_true_encoding(frame) is not frame:
            yield raw_frames.without_ignored_text(frame)
        else:
            yield frame


def _can_be_parsed(frame: RawFrame, version: int) -> bool:
    """Tell whether mutagen reads a frame that is not blank from this raw frame.

    TDAT and TIME always count as parsed, since mutagen reads them only together with a year.
    """
    if frame.id in ("TDAT", "TIME"):  # They mean nothing by themselves.
        return True
    parsed = raw_frames.parse_frames([frame], version)
    return not all(map(is_blank, parsed.values()))


def _needs_no_placeholder(unread_frame: RawFrame, slot: str, edits: Edits) -> bool:
    """Tell whether to leave out the frame that beets has made for a slot that it could not read.

    beets writes a zero for a number that it lacks. That placeholder is left out if `unread_frame`,
    the old frame that mutagen could not parse, has any content. The result is False if no field is
    stored in the `slot`, or if `edits` says that the caller was shown a frame there.
    """
    if edits.was_shown(slot) or not users_of(slot).fields:
        return False
    return bool(unread_frame.body[1:].strip(b"\0"))


def _fresh_frames(
    wanted: Frozen, slots: set[str], request: WriteRequest
) -> dict[str, list[RawFrame]]:
    """Render the `wanted` frames of these slots, and return them by their slot."""
    to_render = [frame for key, frame in wanted.items() if raw_frames.slot_for(key) in slots]
    fresh_by_slot: dict[str, list[RawFrame]] = {}
    for frame in convert_version.render(to_render, request.version, request.separator):
        fresh_by_slot.setdefault(raw_frames.slot_of_raw(frame), []).append(frame)
    return fresh_by_slot


def _with_new_slots(
    frames: list[RawFrame], fresh_by_slot: dict[str, list[RawFrame]]
) -> list[RawFrame]:
    """Return the `frames` together with the fresh frames that have no place in the old tag.

    Pictures stay last, since some players stop reading at a large frame.
    """
    pictures_start = len(frames)
    while pictures_start and frames[pictures_start - 1].id == "APIC":
        pictures_start -= 1
    leading = frames[:pictures_start]
    pictures = frames[pictures_start:]
    for slot, fresh in fresh_by_slot.items():
        if slot == "APIC":
            pictures += fresh
        else:
            leading += fresh
    return leading + pictures


def first_tag(frames: Sequence[RawFrame], version: int, old_tag: bytes, padding: int) -> bytes:
    """Return the bytes of a tag with these frames, padded to the size of `old_tag` if possible.

    `old_tag` is the bytes that the new tag replaces. The tag gets `padding` bytes of padding
    instead if the frames do not fit, or if they are smaller than the old frames and would leave
    more than `_MOST_PADDING` bytes unused.
    """
    body = id3v2.encode(frames, version)
    needed_size = ID3V2_HEADER + len(body)
    free_space = len(old_tag) - needed_size
    is_wasteful = free_space > _MOST_PADDING and len(old_tag.rstrip(b"\0")) > needed_size
    if free_space < 0 or is_wasteful:
        return id3v2.join(body, version, needed_size + padding)
    return id3v2.join(body, version, len(old_tag))


def further_tags(head: Head, edits: Edits) -> bytes:
    """Return the tags stacked behind the first, without the frames of the edited fields.

    Each tag keeps its size, and a tag that loses no frame keeps its very bytes.
    """
    new_tags = []
    for tag, old_bytes in zip(head.tags[1:], head.bytes_of_tags()[1:], strict=True):
        kept = [frame for frame in tag.frames if not edits.is_slot_edited(_slot_in(tag, frame))]
        if len(kept) == len(tag.frames):
            new_tags.append(old_bytes)
        else:
            body = id3v2.encode(kept, tag.version)
            new_tags.append(id3v2.join(body, tag.version, tag.size))
    return b"".join(new_tags)


def _slot_in(tag: id3v2.Tag, frame: RawFrame) -> str:
    """Return the slot of one of the tag's frames, which may have a short name of ID3v2.2."""
    frame_alone = tag._replace(frames=(frame,))
    return raw_frames.slot_of_raw(next(raw_frames.upgraded(frame_alone)))
