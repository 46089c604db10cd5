"""Before a strip removes an APE tag, move into ID3v2 the items that no library field carries."""

from collections.abc import Mapping

from mutagen.id3 import APIC, GEOB, ID3, Encoding, Frame

from ...formats.ape import Item
from ...mapping.read import ape_covers, ape_fields
from ...mapping.read.tail_fields import TailFields
from ...mapping.write import update_ape
from .. import field_slots, frame_values, raw_frames
from ..open_mp3 import OpenMp3


def move(mp3: OpenMp3, old_tail: TailFields) -> dict[str, list[str]]:
    """Add the binary APE items to the tag in memory, and return the texts that must go into TXXX.

    `old_tail` is the decoded tail that is being stripped. The result maps the description of each
    TXXX frame to its texts. Any frame that already has such a description is removed, and the new
    frames are not added here.
    """
    fields_in_ape = {place.field for _, place in ape_fields.items_with_places(old_tail.ape)}
    txxx_in_file = _txxx_in_file(mp3)
    final_values = {field: getattr(mp3.media, field) for field in fields_in_ape}
    final_values |= mp3.final()
    texts_by_name, binary_items = update_ape.items_to_save(
        old_tail, final_values, txxx_in_file, _is_name_of_field
    )
    _absorb_txxx_frames(mp3.tags, texts_by_name, txxx_in_file)
    for item in binary_items:
        _add_binary_item(mp3.tags, item, old_tail)
    return texts_by_name


def _txxx_in_file(mp3: OpenMp3) -> dict[str, list[str]]:
    """Return the texts of the file's TXXX frames, by their names in lower case."""
    return {
        frame.desc.lower(): frame.text
        for key, frame in mp3.original.parsed.items()
        if key.startswith("TXXX:")
    }


def _is_name_of_field(name: str) -> bool:
    """Tell whether mediafile stores a field in the TXXX frame with this name."""
    return bool(field_slots.users_of(raw_frames.txxx_slot(name)).fields)


def _absorb_txxx_frames(
    tags: ID3, texts_by_name: dict[str, list[str]], txxx_in_file: Mapping[str, list[str]]
) -> None:
    """Remove from `tags` the TXXX frames that `texts_by_name` names, in any letter case.

    If `txxx_in_file` shows that the file has such a frame, an earlier strip has left it. Its texts
    are then added to `texts_by_name`, ahead of the new texts.
    """
    for name in texts_by_name:
        for frame in frame_values.frames(tags, "TXXX:"):
            if frame.desc.lower() != name.lower():
                continue
            if name.lower() in txxx_in_file:
                all_texts = [*frame.text, *texts_by_name[name]]
                texts_by_name[name] = list(dict.fromkeys(all_texts))
            del tags[frame.HashKey]


def _add_binary_item(tags: ID3, item: Item, old_tail: TailFields) -> None:
    """Add a cover as APIC and any other item as GEOB, unless the tag has it already.

    `old_tail` decodes the description of a cover. If another frame has the same description,
    "(APE)" is appended to the new frame's, so that both are kept.
    """
    new_frame: Frame
    cover = ape_covers.parse(item, old_tail.decode_ape)
    if cover:
        new_frame = APIC(mime=cover.mime, type=cover.type, desc=cover.description, data=cover.data)
        similar = [frame for frame in tags.getall("APIC") if frame.type == cover.type]
    else:
        new_frame = GEOB(mime="application/octet-stream", desc=item.key, data=item.value)
        similar = [frame for frame in tags.getall("GEOB") if frame.desc.startswith(item.key)]
    if any(frame.data == new_frame.data for frame in similar):
        return
    new_frame.encoding = Encoding.UTF8
    while new_frame.HashKey in tags:
        new_frame.desc += " (APE)"
    tags.add(new_frame)
