"""Find the limits that a track is past, for the problem `past-limit`.

The limits of the tags at the end are not here. `tail` finds those as it scans, and they count as
`damaged-block`.
"""

import os
from collections.abc import Iterator
from contextlib import suppress

from beets.util import syspath

from ... import head
from ...companions import image_links, sidecars
from ...errors import LimitError
from ...formats import img, lrc


def of_id3v2(path: str) -> str:
    """Say which limit the file's ID3v2 tag is past, or return "" if there is none."""
    try:
        with open(path, "rb", buffering=0) as file:
            head.scan(file)
    except LimitError as error:
        return f"{error}, so the file can be neither imported nor written"
    return ""


def of_lyrics(lyrics: str) -> Iterator[str]:
    """Report timed lyrics that are too long once their repeats are written out."""
    # Each stamp repeats no more than the whole text, so ordinary lyrics need not be parsed.
    if lyrics.count("[") * len(lyrics) <= lrc.MAX_EXPANDED:
        return
    try:
        lrc.parse(lyrics)
    except LimitError as error:
        yield f"{error}, so they are neither exported nor written as a SYLT frame"


def of_links(images: str) -> Iterator[str]:
    """Report image links that are too many to be followed."""
    limit = image_links.MAX_LINKS
    if len(img.parse(images)) > limit:
        yield f"there are more than {limit} image links, and the rest are not followed"


def of_sidecar(path: str) -> Iterator[str]:
    """Report an .lrc file that is too large to be read."""
    with suppress(OSError):
        if os.path.getsize(syspath(path)) > sidecars.MAX_SIZE:
            name = os.path.basename(path)
            yield f"{name} is larger than {sidecars.MAX_SIZE >> 20} MiB, and is not read"
