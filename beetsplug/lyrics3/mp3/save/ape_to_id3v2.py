"""Move into ID3v2 those items of an APE tag that no library field carries."""

from mutagen.id3 import APIC, GEOB, ID3, Encoding, Frame

from ...formats.ape import Item
from ...mapping.read import ape_covers, ape_fields
from ...mapping.read.tail_fields import TailFields
from ...mapping.write import update_ape
from .. import field_frames, frame_values
from ..open_mp3 import OpenMp3


def move(mp3: OpenMp3, old: TailFields) -> dict[str, list[str]]:
    """Add the binary items to the tag in memory. Gives the texts that have to go into TXXX."""
    fields = {place.field for _, place in ape_fields.held(old.ape)}
    in_txxx = {
        frame.desc.lower(): frame.text
        for key, frame in mp3.original.parsed.items()
        if key.startswith("TXXX:")
    }
    final = {field: getattr(mp3.media, field) for field in fields} | mp3.final()
    texts, binary = update_ape.moved(old, final, in_txxx, _is_field)
    for name in texts:
        for frame in frame_values.frames(mp3.tags, "TXXX:"):
            if frame.desc.lower() == name.lower():
                if name.lower() in in_txxx:  # An earlier strip has left it.
                    texts[name] = list(dict.fromkeys([*frame.text, *texts[name]]))
                del mp3.tags[frame.HashKey]
    for item in binary:
        _add(mp3.tags, item, old)
    return texts


def _is_field(name: str) -> bool:
    return bool(field_frames.users_of(f"TXXX:{name.lower()}").fields)


def _add(tags: ID3, item: Item, old: TailFields) -> None:
    """Add a cover as APIC and any other item as GEOB, unless the tag has it already."""
    frame: Frame
    if cover := ape_covers.parse(item, old.decode_ape):
        frame = APIC(mime=cover.mime, type=cover.type, desc=cover.description, data=cover.data)
        alike = [other for other in tags.getall("APIC") if other.type == cover.type]
    else:
        frame = GEOB(mime="application/octet-stream", desc=item.key, data=item.value)
        alike = [other for other in tags.getall("GEOB") if other.desc.startswith(item.key)]
    if any(other.data == frame.data for other in alike):
        return
    frame.encoding = Encoding.UTF8
    while frame.HashKey in tags:
        frame.desc += " (APE)"
    tags.add(frame)
