"""Move into ID3v2 those items of an APE tag that no library field carries."""

from mediafile.utils import image_mime_type
from mutagen.id3 import APIC, GEOB, ID3, Encoding, PictureType

from ..formats.ape import Item
from ..mapping import ape_fields, ape_writes
from ..mapping.contents import TailFields
from . import id3v2
from .open_mp3 import OpenMp3

_COVER = "COVER ART ("
_SIDES = {"FRONT": "COVER_FRONT", "BACK": "COVER_BACK", "LEAFLET": "LEAFLET_PAGE"}


def move(mp3: OpenMp3, old: TailFields) -> dict[str, list[str]]:
    """Add the binary items to the tag in memory. Gives the texts that have to go into TXXX."""
    fields = {place.field for _, place in ape_fields.held(old.ape)}
    in_txxx = {
        frame.desc.lower(): frame.text
        for key, frame in mp3.original.parsed.items()
        if key.startswith("TXXX:")
    }
    final = {field: getattr(mp3.media, field) for field in fields} | mp3.final()
    texts, binary = ape_writes.moved(old, final, in_txxx)
    for name in texts:
        for frame in id3v2.frames(mp3.tags, "TXXX:"):
            if frame.desc.lower() == name.lower():
                if name.lower() in in_txxx:  # An earlier strip has left it.
                    texts[name] = list(dict.fromkeys([*frame.text, *texts[name]]))
                del mp3.tags[frame.HashKey]
    for item in binary:
        _add(mp3.tags, item, old)
    return texts


def _add(tags: ID3, item: Item, old: TailFields) -> None:
    """A cover has a file name ahead of the image."""
    name, _, data = item.value.partition(b"\0")
    if image_mime_type(item.value):
        name, data = b"", item.value
    mime = image_mime_type(data) if data and item.key.upper().startswith(_COVER) else None
    if mime:
        side = item.key.upper().removeprefix(_COVER).rstrip(")")
        kind = getattr(PictureType, _SIDES.get(side, side), PictureType.OTHER)
        frame = APIC(mime=mime, type=kind, desc=old.decode_ape(name), data=data)
    else:
        frame = GEOB(mime="application/octet-stream", desc=item.key, data=item.value)
    frame.encoding = Encoding.UTF8
    if all(other.data != frame.data for other in tags.getall(frame.FrameID)):
        while frame.HashKey in tags:
            frame.desc += " (APE)"
        tags.add(frame)
