"""Read an ID3v2 tag of which mutagen alone would miss a part, or that it would refuse.

mutagen is given the frames that the splitter has found, in a tag without faults.
"""

import io
from collections.abc import Callable
from typing import BinaryIO

from mediafile import MediaFile
from mutagen.mp3 import MPEGInfo

from ..fields import EMPTY
from ..formats import id3v2 as format
from ..formats import mpeg
from ..head import Head
from ..mapping import field_text
from ..mapping.read.raw_tags import RawTags, Unseen
from ..storage.change import Ends
from ..tail import read_at
from . import frame_values, raw_frames
from .field_frames import with_frames
from .open_mp3 import OpenMp3


def is_needed(head: Head) -> bool:
    if not head.tags or head.tags[0].version not in format.VERSIONS:
        return False
    first = head.tags[0]
    if len(head.tags) > 1 or not first.is_plain:
        return True
    raw = raw_frames.upgraded(first) if first.version == 2 else first.frames
    return any(raw_frames.as_meant(frame, first.version) is not frame for frame in raw)


def reopened(
    media: MediaFile, ends: Ends, file: BinaryIO, open: Callable[[BinaryIO], object]
) -> OpenMp3 | None:
    """Parse `media` again, by having it `open` a stand-in. None if that is no MP3.

    `media` is as mutagen parsed the `file` itself, if it could.
    """
    plain = raw_frames.twin_of(media) if getattr(media, "type", None) else None
    thing, version = media.filething, max(ends.head.tags[0].version, 3)
    raw = (frame for frame in raw_frames.readable(ends.head.tags) if len(frame.id) == 4)
    body = format.encode(
        [raw_frames.as_meant(frame, version)._replace(group=b"") for frame in raw], version
    )
    open(io.BytesIO(format.join(body, version) + read_at(file, len(ends.head.data), mpeg.SAMPLE)))
    media.filething = thing
    if media.type != "mp3":
        return None
    media.mgfile.info = MPEGInfo(file, len(ends.head.data))
    mp3 = OpenMp3(media, ends)
    mp3.raw = mp3.raw._replace(unseen=_unseen(mp3, plain or with_frames(media, {})))
    return mp3


def _unseen(mp3: OpenMp3, plain: MediaFile) -> Unseen:
    """Where the repaired tag reads otherwise than in plain beets."""
    fields, values = [], {}
    for field in MediaFile.fields():
        old, new = getattr(plain, field), getattr(mp3.media, field)
        if new and old != new and field in EMPTY:
            fields.append(field)
        elif (
            new
            and old != new
            and (isinstance(new, str | int | float) or field_text.texts_only(new))
        ):
            values[field] = old, new
    as_plain: RawTags = frame_values.snapshot(plain.mgfile.tags, mp3.ends.tail, mp3.stream)
    return Unseen(as_plain.plain(), frozenset(fields), values)
