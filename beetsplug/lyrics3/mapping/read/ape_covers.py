"""Read a picture from an APE item: a file name, a NUL and the image, under "Cover Art (TYPE)"."""

import re
from typing import NamedTuple

from mediafile.utils import image_mime_type
from mutagen.id3 import PictureType

from ...formats.ape import Item
from .ape_fields import Decode

_KEY = re.compile(r"cover art(?: \((.*)\))?", re.IGNORECASE)
_PLAIN_TEXT = re.compile(rb"[ -~]+")
#: ID3v2's picture types, each with mediafile's name for it and then other taggers' names.
_NAMES = {
    PictureType.OTHER: ("other",),
    PictureType.FILE_ICON: ("icon", "png icon", "file icon"),
    PictureType.OTHER_FILE_ICON: ("other icon", "other file icon"),
    PictureType.COVER_FRONT: ("front",),
    PictureType.COVER_BACK: ("back",),
    PictureType.LEAFLET_PAGE: ("leaflet",),
    PictureType.MEDIA: ("media", "disc"),
    PictureType.LEAD_ARTIST: ("lead", "lead artist"),
    PictureType.ARTIST: ("artist",),
    PictureType.CONDUCTOR: ("conductor",),
    PictureType.BAND: ("band",),
    PictureType.COMPOSER: ("composer",),
    PictureType.LYRICIST: ("lyricist",),
    PictureType.RECORDING_LOCATION: ("studio", "recording location"),
    PictureType.DURING_RECORDING: ("recording", "during recording"),
    PictureType.DURING_PERFORMANCE: ("performance", "during performance"),
    PictureType.SCREEN_CAPTURE: ("movie scene", "video capture"),
    PictureType.FISH: ("colored fish", "fish", "a bright coloured fish"),
    PictureType.ILLUSTRATION: ("illustration",),
    PictureType.BAND_LOGOTYPE: ("band logo", "band logotype"),
    PictureType.PUBLISHER_LOGOTYPE: ("publisher logo", "publisher logotype"),
}
_TYPES = {name: picture_type for picture_type, names in _NAMES.items() for name in names}


class Cover(NamedTuple):
    """A picture, as an APIC frame holds it."""

    mime: str
    type: int
    description: str
    data: bytes


def parse(item: Item, decode: Decode) -> Cover | None:
    """Return the item's picture, or None if the item is not a cover in a known image format.

    `decode` turns the bytes of the file name into text, which becomes the picture's description.
    """
    key = _KEY.fullmatch(item.key)
    if not key:
        return None
    name, _, data = item.value.partition(b"\0")
    # Some taggers leave the name out. A name such as "BMG.png" only starts like an image.
    if not _mime_of(data) and not _PLAIN_TEXT.fullmatch(name):
        name = b""
        data = item.value
    mime = _mime_of(data)
    if not mime:
        return None

    description = decode(name)
    type_name = key[1] or "other"
    picture_type = _TYPES.get(type_name.lower())
    if picture_type is None:
        # ID3v2 has no such type, so the description keeps the item's key.
        return Cover(mime, PictureType.OTHER, f"{item.key} {description}".rstrip(), data)
    return Cover(mime, picture_type, description, data)


def _mime_of(data: bytes) -> str:
    """Return the MIME type of an image, or "" if the data is not an image."""
    if not data:
        return ""
    mime: str = image_mime_type(data) or ""
    return mime if mime.startswith("image/") else ""
