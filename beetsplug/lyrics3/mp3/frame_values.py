"""Read and change the values in an ID3v2 tag that mutagen holds in memory.

mediafile searches the whole tag for each field. The readers here give the same values for the
mapped fields, but find them all in one pass over the frames.

mutagen knows a frame by a *key* such as `TIT2`, `TXXX:description` or `COMM:description:eng`.
"""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

from mediafile.utils import safe_cast
from mutagen.id3 import COMM, ID3, TXXX, Encoding, Frame
from mutagen.mp3 import MPEGInfo

from ..fields import EMPTY, FIELDS, OWN, Value, Values
from ..formats.lrc import Cue
from ..mapping import other_keys
from ..mapping.read.raw_tags import CUE_SEPARATOR, RawTags, Timed, Words
from ..tail import Tail

#: The description of the COMM frame in which mutagen puts the ID3v1 comment, out of beets' sight.
V1_COMMENT = "ID3v1 Comment"
#: The frame of each field that can come in several languages.
WORDS = {"lyrics": "USLT", "comments": "COMM"}
#: The language of a frame that names none.
NO_LANGUAGE = "XXX"
#: SYLT's content type for lyrics.
LYRICS_TYPE = 1
#: SYLT's two units of time.
MPEG_FRAMES, MILLISECONDS = 1, 2

#: The mapped fields that have a standard frame. The plugin's own fields are in TXXX frames.
_FIELD_BY_FRAME = {spec.frame: field for field, spec in FIELDS.items() if field not in OWN}
#: The key of such a frame, which may have a language but no description.
_STANDARD_KEY = re.compile(rf"(?:{'|'.join(_FIELD_BY_FRAME)})(?:::...)?", re.DOTALL)
_OWN_KEY = re.compile(rf"TXXX:(?i:{'|'.join(OWN)})")


@lru_cache(1024)
def _field_of(key: str) -> str | None:
    """Return the mapped field that mediafile reads from the frame with this key, if any.

    >>> _field_of("TIT2"), _field_of("COMM::eng"), _field_of("COMM:iTunNORM:eng")
    ('title', 'comments', None)
    """
    if _STANDARD_KEY.fullmatch(key):
        return _FIELD_BY_FRAME[key[:4]]
    if _OWN_KEY.fullmatch(key):
        return _txxx_name(key)
    return None


def _txxx_name(key: str) -> str:
    """Return the description in the key of a TXXX frame, in lower case."""
    return key.removeprefix("TXXX:").lower()


@lru_cache(1024)
def is_of_interest(key: str) -> bool:
    """Tell whether the frame with this key may hold a mapped field, lyrics or a comment."""
    if _field_of(key) or key.startswith(("USLT", "COMM", "SYLT")):
        return True
    return key.startswith("TXXX:") and other_keys.txxx_rank(_txxx_name(key)) is not None


def snapshot(tags: ID3, tail: Tail, stream: MPEGInfo) -> RawTags:
    """Return the undecoded values of the ID3v2 tag `tags`, together with the file's `tail`.

    `stream` describes the audio, and is needed for SYLT times that are counted in MPEG frames.
    """
    field_values: Values = {}
    words: dict[str, list[Words]] = {}
    sylt = []
    txxx_lyrics = []
    v1_comment = ""
    keys_and_frames = list(tags.items())
    for key, frame in keys_and_frames:
        if not is_of_interest(key):
            continue
        frame_id = key[:4]
        if key.startswith(("USLT", "COMM::")):
            words.setdefault(_FIELD_BY_FRAME[frame_id], []).append(_words_in(key, frame))
        elif field := _field_of(key):
            field_values.setdefault(field, _value(field, frame.text))
        elif frame_id == "SYLT" and is_timed_lyrics(frame):
            sylt.append(Timed(frame.lang, cues_of(frame, stream)))
        elif frame_id == "TXXX":
            txxx_lyrics.append(Words(key, "\n".join(texts_of(frame))))
        elif frame_id == "COMM" and frame.desc == V1_COMMENT:
            v1_comment = v1_comment or str(frame)
    txxx_lyrics.sort(key=lambda lyrics: other_keys.txxx_rank(_txxx_name(lyrics.key)) or 0)
    non_ascii, in_unicode = _non_ascii_texts(frame for _, frame in keys_and_frames)
    return RawTags(
        tail,
        has_id3v2=True,
        frames=field_values,
        words=words,
        sylt=sylt,
        txxx_lyrics=txxx_lyrics,
        v1_comment=v1_comment,
        lyrics_cleared=f"TXXX:{other_keys.CLEARED}" in tags,
        texts=non_ascii,
        in_unicode=in_unicode,
    )


def _words_in(key: str, frame: Frame) -> Words:
    """Return the content of a USLT or COMM frame. Only its first text counts."""
    texts = texts_of(frame)
    first_text = texts[0] if texts else ""
    return Words(key, first_text, is_described=bool(frame.desc))


def _non_ascii_texts(all_frames: Iterable[Frame]) -> tuple[list[str], frozenset[str]]:
    """Return a sorted list of the frames' texts that are not ASCII, and a set of Unicode texts.

    The set has every text of each frame that declares Unicode and is not all ASCII.
    """
    non_ascii: list[str] = []
    in_unicode: set[str] = set()
    for frame in all_frames:
        texts = texts_of(frame)
        if "".join(texts).isascii():
            continue
        non_ascii += [text for text in texts if not text.isascii()]
        if frame.encoding != Encoding.LATIN1:
            in_unicode.update(texts)
    return sorted(non_ascii), frozenset(in_unicode)


def mapped(tags: ID3) -> dict[str, Frame]:
    """Map each mapped field that has a frame to its first frame, which is what mediafile reads."""
    frame_by_field = {}
    for key, frame in reversed(tags.items()):
        field = _field_of(key)
        if field:
            frame_by_field[field] = frame
    return frame_by_field


def values(frames: Mapping[str, Frame]) -> Values:
    """Return the value that mediafile reads for every mapped field, given the result of `mapped`.

    A field that has no frame gets its empty value.
    """
    return EMPTY | {field: _value(field, frame.text) for field, frame in frames.items()}


def _value(field: str, texts: str | list[str]) -> Value:
    """Return a field's value, given the `text` of its frame. That is a list, except in USLT.

    >>> _value("title", ["Ebb", "Flood"]), _value("track", ["3/12"]), _value("year", ["1999-02"])
    ('Ebb', 3, 1999)
    """
    empty = FIELDS[field].empty
    if not texts:
        return empty
    if isinstance(texts, str):
        return texts
    if isinstance(empty, list):
        return list(texts)
    first_text = str(texts[0])
    if isinstance(empty, str):
        return first_text
    return _number(field, first_text)


@lru_cache(1024)
def _number(field: str, text: str) -> Value:
    """Return the value of a numeric field, as mediafile reads it from the text."""
    empty = FIELDS[field].empty
    if field == "year":
        text = text.split("-")[0]
    return safe_cast(type(empty), text) or empty


def texts_of(frame: Frame) -> list[str]:
    """Return the texts of a frame of any kind, or [] for a date or a frame without text.

    The cues of a SYLT frame are joined into one text. A list of credits gives its roles and names
    in turn.
    """
    text = getattr(frame, "text", None)
    if type(text) is list and (not text or type(text[0]) is str):  # Not dates, and not cues.
        return text
    if text is None:  # A list of credits has pairs of a role and a name instead.
        return [name for pair in getattr(frame, "people", ()) for name in pair]
    if isinstance(text, str):
        return [text]
    if frame.FrameID == "SYLT":
        return [CUE_SEPARATOR.join([cue for cue, _ in text])]
    return []


def set_texts(frame: Frame, texts: list[str]) -> None:
    """Give the frame new `texts`, in the form that `texts_of` returns, and make it UTF-8."""
    frame.encoding = Encoding.UTF8
    if frame.FrameID == "SYLT":
        cue_texts = texts[0].split(CUE_SEPARATOR)
        times = [time for _, time in frame.text]
        frame.text = list(zip(cue_texts, times, strict=False))
    elif hasattr(frame, "people"):
        frame.people = [texts[start : start + 2] for start in range(0, len(texts), 2)]
    elif isinstance(frame.text, str):
        frame.text = texts[0]
    else:
        frame.text = texts


def mend(tags: ID3, mends: Mapping[str, str]) -> None:
    """Replace each garbled text in the tag by the right text, which `mends` maps it to."""
    if not mends:
        return
    for frame in tags.values():
        texts = texts_of(frame)
        if not mends.keys().isdisjoint(texts):
            set_texts(frame, [mends.get(text, text) for text in texts])


def is_timed_lyrics(frame: Frame) -> bool:
    """Tell whether a SYLT frame holds lyrics, and not chords or the like.

    The result is also False if all its cues are blank, or if its unit of time is unknown.
    """
    if frame.type != LYRICS_TYPE:
        return False
    if frame.format not in (MPEG_FRAMES, MILLISECONDS):
        return False
    return any(text.strip() for text, _ in frame.text)


def cues_of(frame: Frame, stream: MPEGInfo) -> list[Cue]:
    """Return the cues of a SYLT frame, with their times in milliseconds.

    A time in MPEG frames is rounded down to a hundredth of a second, since an MPEG frame lasts
    too long to give three digits.
    """
    if frame.format == MILLISECONDS:
        return list(frame.text)
    samples = _samples_per_mpeg_frame(stream)
    cues = []
    for text, mpeg_frames in frame.text:
        hundredths = mpeg_frames * samples * 100 // stream.sample_rate
        cues.append((text, hundredths * 10))
    return cues


def _samples_per_mpeg_frame(stream: MPEGInfo) -> int:
    if stream.layer == 1:
        return 384
    if stream.layer == 3 and stream.version != 1:
        return 576
    return 1152


def frames(tags: ID3, prefix: str) -> list[Frame]:
    """Return the frames whose keys start with `prefix`.

    Unlike in mutagen's `getall`, the prefix may end anywhere in a key.
    """
    return [frame for key, frame in tags.items() if key.startswith(prefix)]


def set_v1_comment(tags: ID3, comment: str) -> None:
    """Replace the copy of the ID3v1 comment, or remove it if `comment` is empty."""
    _remove(tags, "COMM", V1_COMMENT)
    if comment:
        tags.add(COMM(encoding=Encoding.UTF8, lang="eng", desc=V1_COMMENT, text=[comment]))


def set_user_text(tags: ID3, name: str, texts: list[str]) -> None:
    """Replace the TXXX frame with this name, or remove it if there are no `texts`."""
    _remove(tags, "TXXX", name)
    if texts:
        tags.add(TXXX(encoding=Encoding.UTF8, desc=name, text=texts))


def _remove(tags: ID3, frame_id: str, description: str) -> None:
    """Remove the frames that have exactly this description, in any language."""
    for frame in frames(tags, f"{frame_id}:{description}"):
        if frame.desc == description:
            del tags[frame.HashKey]
