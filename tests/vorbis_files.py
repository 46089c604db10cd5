"""Make the smallest FLAC, Ogg Vorbis and Opus files that beets accepts, and tag them."""

import struct

import mutagen
from mutagen.ogg import OggPage

from .builders import flac

#: An empty vendor string, and no comments.
_NO_COMMENTS = bytes(8)


def _ogg(*packets):
    """One page for each packet. The last page ends after 48,000 samples."""
    pages = []
    for number, packet in enumerate(packets):
        page = OggPage()
        page.packets = [packet]
        page.sequence = number
        page.first = number == 0
        page.last = number == len(packets) - 1
        page.position = 48_000 if page.last else 0
        pages.append(page.write())
    return b"".join(pages)


#: The bytes of a file without tags, by its extension.
SOUNDS = {
    "flac": flac(),
    "ogg": _ogg(
        b"\x01vorbis" + struct.pack("<IBIiiiBB", 0, 2, 48_000, 0, 128_000, 0, 0xB8, 1),
        b"\x03vorbis" + _NO_COMMENTS + b"\x01",
        bytes(200),
    ),
    "opus": _ogg(
        b"OpusHead" + struct.pack("<BBHIhB", 1, 2, 0, 48_000, 0, 0),
        b"OpusTags" + _NO_COMMENTS,
        bytes(200),
    ),
}


def with_comments(path, comments):
    """Add the comments to the file, with their keys spelled as given, and return its path."""
    file = mutagen.File(path)
    if file.tags is None:
        file.add_tags()
    file.tags.extend(comments.items())
    file.save()
    return path


def comments_of(path):
    """The file's pairs of a key and a text, in their order."""
    return list(mutagen.File(path).tags)
