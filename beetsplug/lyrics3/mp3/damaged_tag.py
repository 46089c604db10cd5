"""Read an ID3v2 tag of which mutagen alone would miss a part, or that it would refuse.

The plugin's own splitter finds the frames of such a tag. They are put into a tag without faults,
and mutagen parses a *stand-in*: a file in memory that has this tag and the start of the audio.
"""

import io
from collections.abc import Callable
from typing import BinaryIO

from mediafile import MediaFile
from mutagen.mp3 import MPEGInfo

from ..fields import EMPTY
from ..formats import id3v2, mpeg
from ..head import Head
from ..mapping import field_text
from ..mapping.read.raw_tags import Unseen
from ..storage.change import Ends
from ..tail import read_at
from . import field_slots, frame_values, raw_frames
from .open_mp3 import OpenMp3


def needs_repair(head: Head) -> bool:
    """Tell whether mutagen has to be given a stand-in to read all that the head holds.

    That is so if there are several tags, if the first tag has faults or flags, or if one of its
    frames needs correcting by `raw_frames.as_meant`. The result is False if there is no tag, or if
    the first tag's version is unknown.
    """
    if not head.tags:
        return False
    first_tag = head.tags[0]
    if first_tag.version not in id3v2.VERSIONS:
        return False
    if len(head.tags) > 1 or not first_tag.is_plain:
        return True
    frames = raw_frames.upgraded(first_tag) if first_tag.version == 2 else first_tag.frames
    return any(raw_frames.as_meant(frame, first_tag.version) is not frame for frame in frames)


def reopened(
    media: MediaFile, ends: Ends, file: BinaryIO, open: Callable[[BinaryIO], object]
) -> OpenMp3 | None:
    """Parse `media` again from a stand-in, and return its `OpenMp3`, or None if it is no MP3.

    `ends` are the head and the tail of the real `file`. On entry, `media` holds what mutagen made
    of that file, if it could parse it. `open` must initialise `media` anew from the file that it is
    given.
    """
    plain_media = None
    if getattr(media, "type", None):
        plain_media = field_slots.copy_of(media)
    real_file = media.filething
    audio_start = len(ends.head.data)

    stand_in = _repaired_tag(ends.head) + read_at(file, audio_start, mpeg.SAMPLE)
    open(io.BytesIO(stand_in))
    media.filething = real_file
    if media.type != "mp3":
        return None
    media.mgfile.info = MPEGInfo(file, audio_start)

    mp3 = OpenMp3(media, ends)
    if plain_media is None:  # Plain beets reads nothing from this file.
        plain_media = field_slots.with_frames(media, {})
    mp3.raw = mp3.raw._replace(unseen=_unseen(mp3, plain_media))
    return mp3


def _repaired_tag(head: Head) -> bytes:
    """Return one tag without faults that has all the readable frames of the head."""
    version = max(head.tags[0].version, 3)
    frames = []
    for frame in raw_frames.readable(head.tags):
        if len(frame.id) == 4:  # A frame with a shorter name exists only in ID3v2.2.
            frames.append(raw_frames.as_meant(frame, version))
    return id3v2.join(id3v2.encode(frames, version), version)


def _unseen(mp3: OpenMp3, plain_media: MediaFile) -> Unseen:
    """Return the values of the repaired tag that plain beets misses or misreads.

    `mp3` has the repaired tag, and `plain_media` is the file as plain beets reads it.
    """
    mapped_fields = set()
    unmapped_values = {}
    for field in MediaFile.fields():
        plain_value = getattr(plain_media, field)
        true_value = getattr(mp3.media, field)
        if not true_value or true_value == plain_value:
            continue
        if field in EMPTY:
            mapped_fields.add(field)
        elif isinstance(true_value, str | int | float) or field_text.is_list_of_strings(true_value):
            unmapped_values[field] = (plain_value, true_value)
    plain_tags = frame_values.snapshot(plain_media.mgfile.tags, mp3.ends.tail, mp3.stream)
    return Unseen(plain_tags.as_beets_reads(), frozenset(mapped_fields), unmapped_values)
