"""What an MP3 holds, as it stands in the file: nothing is decoded, mended or preferred yet."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from mutagen.id3 import ParseID3v1

from ...fields import EMPTY, FIELDS, NAMES, OWN, Value, Values
from ...formats import id3v1
from ...formats.lrc import Cue
from ...tail import Tail
from .. import field_text

#: Joins the cues of a SYLT frame into one text, so that they are mended together.
CUE_SEPARATOR = "\x1f"
_FROM_ID3V1 = {f.frame: name for name, f in FIELDS.items() if f.id3v1 and f.frame != "COMM"}


class Words(NamedTuple):
    """A frame of lyrics or comments. A file can have one for each language and description."""

    #: mutagen's name for the frame.
    key: str
    text: str
    is_described: bool = False


class Timed(NamedTuple):
    """A SYLT frame of lyrics."""

    language: str
    cues: Sequence[Cue]


class Lengths(NamedTuple):
    """A track's length in seconds."""

    true: float
    with_tail: float


class Unseen(NamedTuple):
    """What plain beets misses in an ID3v2 tag that is damaged, or that has another behind it."""

    #: The mapped values as it reads them, and those of the fields that ID3v2 has more for.
    plain: Values
    fields: frozenset[str]
    #: For each of the other fields that it misreads: its value, and the right one.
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
    #: Whether we cleared the lyrics while others, such as a translation, stayed in the file.
    lyrics_cleared: bool = False
    #: Every text in ID3v2 that is not ASCII.
    texts: Sequence[str] = ()
    #: Those of them whose frames declare Unicode.
    in_unicode: frozenset[str] = frozenset()
    #: Set if mutagen counted the tail as audio.
    lengths: Lengths | None = None
    unseen: Unseen | None = None
    #: What ID3v2 has for those unmapped fields that the tail has too.
    unmapped: Mapping[str, Value] = {}
    #: Empty for an open file that a script has handed over.
    path: str = ""

    def frame_of(self, field: str, keys: Sequence[str] = (), value: str = "") -> Words | None:
        """The frame that the lyrics or the comment come from.

        It is the one that did before. That is the first of the recorded `keys`, or else the one
        with the library's `value`. Otherwise it is the first that has words, and one without a
        description if there is any. A blank frame never wins.
        """
        frames = sorted(self.words.get(field, ()), key=lambda frame: frame.is_described)
        if keys or len(frames) > 1:
            worded = [frame for frame in frames if not field_text.is_empty(frame.text)]
            known = [frame for frame in worded if keys and frame.key == keys[0]]
            if known := known or [frame for frame in worded if field_text.same(frame.text, value)]:
                return known[0]
        # If it has gone, a new frame can take its place, and a known translation cannot.
        frames = [frame for frame in frames if frame.key not in keys]
        if keys and all(field_text.is_empty(frame.text) for frame in frames):
            return Words(keys[0], "")
        if field == "lyrics" and self.lyrics_cleared:
            frames = [frame for frame in frames[:1] if not frame.is_described]
        filled = (frame for frame in frames if not field_text.is_empty(frame.text))
        return next(filled, None) or next((f for f in frames if not f.is_described), None)

    def plain(self) -> Values:
        """What beets reads from the file without this plugin."""
        if self.unseen:
            return self.unseen.plain
        values = EMPTY | self._as_mutagen_reads_id3v1() | dict(self.frames)
        for field, frames in self.words.items():
            values[field] = next((frame.text for frame in frames if not frame.is_described), "")
        return values | {field: EMPTY[field] for field in OWN}

    def _as_mutagen_reads_id3v1(self) -> Values:
        """mutagen takes the first `TAG` in the last 131 bytes for ID3v1, even inside lyrics."""
        last = self.tail.last[-131:]
        start = last.find(b"TAG")
        if start < 0 or last[:start].endswith(b"APE"):
            return {}
        tag = last[start:]
        is_overruled = self.frames.keys() >= {*NAMES, "track"}
        return _parsed(id3v1.year_and_genre(tag) if is_overruled else tag)


@lru_cache(8)
def _parsed(tag: bytes) -> Values:
    """Without their names and numbers, the tracks of an album mostly have the same tag."""
    values: Values = {}
    for name, frame in (ParseID3v1(tag) or {}).items():
        if name == "TCON":
            values["genres"] = frame.genres
        elif field := _FROM_ID3V1.get(name):
            first = str(frame.text[0])
            is_number = isinstance(EMPTY[field], int)
            values[field] = int(first) if is_number and first.isdecimal() else first
    return {f: value for f, value in values.items() if isinstance(value, type(EMPTY[f]))}
