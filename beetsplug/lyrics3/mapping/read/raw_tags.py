"""Describe what an MP3 holds, as it stands in the file.

The `mp3` package fills in a `RawTags`, and all rules for reading start from there. At this stage,
no legacy text is decoded, no garbled text is mended, and no tag is preferred to another.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mutagen.id3 import ParseID3v1

from ...fields import EMPTY, FIELDS, OWN, Value, Values
from ...formats.lrc import Cue
from ...tail import Tail
from .. import field_text

#: Joins the cues of a SYLT frame into one text, so that they are mended together.
CUE_SEPARATOR = "\x1f"
#: The library field of each frame that mutagen makes from ID3v1. beets does not read the comment.
_FIELD_OF_ID3V1_FRAME = {
    spec.frame: field for field, spec in FIELDS.items() if spec.id3v1 and spec.frame != "COMM"
}


class Words(NamedTuple):
    """A frame of lyrics or comments. A file can have a frame for each language and description."""

    #: mutagen's name for the frame.
    key: str
    text: str
    #: Whether the frame has a description.
    is_described: bool = False


class Timed(NamedTuple):
    """A SYLT frame of lyrics."""

    language: str
    cues: Sequence[Cue]


class Lengths(NamedTuple):
    """A track's length in seconds."""

    #: The length of the audio alone.
    true: float
    #: The length that results from counting the tail as audio.
    with_tail: float


class Unseen(NamedTuple):
    """What plain beets misses in an ID3v2 tag that is damaged, or has a second tag behind it."""

    #: The mapped values as plain beets reads them.
    as_beets_reads: Values
    #: The mapped fields for which ID3v2 has more than plain beets reads.
    fields: frozenset[str]
    #: For each unmapped field that plain beets misreads: the value it reads, and the right value.
    unmapped: Mapping[str, tuple[Value, Value]]


class RawTags(NamedTuple):
    """The tail of one file, and what its ID3v2 tag has for the mapped fields."""

    tail: Tail
    has_id3v2: bool = False
    #: The value of each mapped field that has a frame. Lyrics and comments are in `words`.
    frames: Mapping[str, Value] = {}
    #: The USLT frames, and the COMM frames without a description, by field and in file order.
    words: Mapping[str, Sequence[Words]] = {}
    sylt: Sequence[Timed] = ()
    #: The TXXX frames that hold lyrics.
    txxx_lyrics: Sequence[Words] = ()
    #: The copy of the ID3v1 comment that mutagen leaves in ID3v2.
    v1_comment: str = ""
    #: Whether the plugin cleared the lyrics and left other lyrics, such as a translation.
    lyrics_cleared: bool = False
    #: Every text in ID3v2 that is not ASCII.
    texts: Sequence[str] = ()
    #: All the texts of those frames in `texts` that declare Unicode.
    in_unicode: frozenset[str] = frozenset()
    #: Set if mutagen counted the tail as audio.
    lengths: Lengths | None = None
    #: Set if plain beets misses a part of ID3v2.
    unseen: Unseen | None = None
    #: What ID3v2 has for the unmapped fields that the tail has too.
    unmapped: Mapping[str, Value] = {}
    #: False if the end of a damaged ID3v2 tag cannot be found, so that a write would be refused.
    is_writable: bool = True
    #: The file's path. It is empty for an open file that a script has handed over.
    path: str = ""

    def frame_of(self, field: str, keys: Sequence[str] = (), value: str = "") -> Words | None:
        """Return the frame that the field "lyrics" or "comments" is read from, or None.

        `keys` are the keys of the field's frames in the record, the chosen frame first, and `value`
        is the library's value. The choice stays with the frame that supplied the value before.
        Failing that, the first frame with words wins, and frames without a description come first.
        A blank frame never wins over a frame that has words.

        If the recorded frame has gone and no new frame takes its place, the result is an empty
        frame with the recorded key.
        """
        frames = sorted(self.words.get(field, ()), key=lambda frame: frame.is_described)
        if keys or len(frames) > 1:
            if previous := _previous_frame(frames, keys, value):
                return previous

        # A new frame can take the place of a frame that has gone. A known translation cannot.
        new_frames = [frame for frame in frames if frame.key not in keys]
        if keys and not _with_words(new_frames):
            return Words(keys[0], "")
        if field == "lyrics" and self.lyrics_cleared:
            # Only the frame that plain beets reads can bring back lyrics that were cleared.
            return _first_without_description(new_frames)
        if worded := _with_words(new_frames):
            return worded[0]
        return _first_without_description(new_frames)

    def as_beets_reads(self) -> Values:
        """Return the mapped values that beets reads from the file without this plugin."""
        if self.unseen:
            return self.unseen.as_beets_reads
        values = dict(EMPTY)
        if any(field not in self.frames for field in _FIELD_OF_ID3V1_FRAME.values()):
            values |= self._as_mutagen_reads_id3v1()
        values |= self.frames
        for field, frames in self.words.items():
            frame = _first_without_description(frames)
            values[field] = frame.text if frame else ""
        for field in OWN:
            values[field] = EMPTY[field]
        return values

    def _as_mutagen_reads_id3v1(self) -> Values:
        """Return the values that mutagen finds in ID3v1, apart from the comment.

        mutagen takes the first `TAG` in the last 131 bytes for ID3v1, even inside lyrics. Its only
        exception is the `TAG` in APE's marker, `APETAGEX`.
        """
        last_bytes = self.tail.last[-131:]
        start = last_bytes.find(b"TAG")
        if start < 0 or last_bytes[:start].endswith(b"APE"):
            return {}
        return _parse_with_mutagen(last_bytes[start:])


def _previous_frame(frames: Sequence[Words], keys: Sequence[str], value: str) -> Words | None:
    """Return the frame that supplied the library's `value`, or None if it is gone or blank.

    That is the frame with the first of the recorded `keys`, or else a frame that has `value`.
    """
    worded = _with_words(frames)
    for frame in worded:
        if keys and frame.key == keys[0]:
            return frame
    for frame in worded:
        if field_text.same(frame.text, value):
            return frame
    return None


def _with_words(frames: Sequence[Words]) -> list[Words]:
    return [frame for frame in frames if not field_text.is_empty(frame.text)]


def _first_without_description(frames: Sequence[Words]) -> Words | None:
    for frame in frames:
        if not frame.is_described:
            return frame
    return None


def _parse_with_mutagen(id3v1_tag: bytes) -> Values:
    """Convert the frames that mutagen makes of an ID3v1 tag to library values."""
    frames = ParseID3v1(id3v1_tag) or {}
    values: Values = {}
    for frame_id, frame in frames.items():
        if frame_id == "TCON":
            values["genres"] = frame.genres
        elif field := _FIELD_OF_ID3V1_FRAME.get(frame_id):
            text = str(frame.text[0])
            if isinstance(EMPTY[field], str):
                values[field] = text
            elif text.isdecimal():
                values[field] = int(text)
    return values
