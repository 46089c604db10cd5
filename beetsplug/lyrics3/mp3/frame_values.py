"""Read and change the frames of an ID3v2 tag in memory, through mediafile and mutagen."""

import re
from collections.abc import Mapping
from functools import lru_cache

from mediafile.utils import safe_cast
from mutagen.id3 import COMM, ID3, TXXX, Encoding, Frame
from mutagen.mp3 import MPEGInfo

from ..fields import EMPTY, FIELDS, OWN, Value, Values
from ..formats.lrc import Cue
from ..mapping.read.raw_tags import CUE_SEPARATOR, RawTags, Timed, Words
from ..tail import Tail

#: Where mutagen puts the ID3v1 comment, out of beets' sight.
V1_COMMENT = "ID3v1 Comment"
#: Marks cleared lyrics, so that those in another language do not take their place.
CLEARED = "LYRICS3_NO_LYRICS"
#: The frame of each field that can come in several languages.
WORDS = {"lyrics": "USLT", "comments": "COMM"}
#: The language of a frame that names none.
NO_LANGUAGE = "XXX"
#: SYLT's content type for lyrics, and its two units of time.
LYRICS_TYPE, MPEG_FRAMES, MILLISECONDS = 1, 1, 2

_TXXX_LYRICS = ("lyrics", "uslt", "unsyncedlyrics")
_FIELDS = {field.frame: name for name, field in FIELDS.items() if name not in OWN}
_MAPPED = re.compile(rf"(?:{'|'.join(_FIELDS)})(?:::...)?\Z|TXXX:(?i:{'|'.join(OWN)})\Z", re.DOTALL)


@lru_cache(1024)
def _field_of(key: str) -> str | None:
    """The mapped field that mediafile reads from the frame with this key."""
    return _FIELDS.get(key[:4]) or key[5:].lower() if _MAPPED.match(key) else None


@lru_cache(1024)
def is_of_interest(key: str) -> bool:
    is_txxx_lyrics = key.startswith("TXXX:") and key[5:].lower() in _TXXX_LYRICS
    return bool(_field_of(key)) or is_txxx_lyrics or key.startswith(("USLT", "COMM", "SYLT"))


def snapshot(tags: ID3, tail: Tail, stream: MPEGInfo) -> RawTags:
    """What the tag holds. `stream` is how mutagen sees the audio."""
    found: Values = {}
    words: dict[str, list[Words]] = {}
    sylt, txxx, texts, comment = [], [], [], ""
    unicode: set[str] = set()
    for key, frame in tags.items():
        own = texts_of(frame)
        if not "".join(own).isascii():
            texts += [text for text in own if not text.isascii()]
            if frame.encoding != Encoding.LATIN1:
                unicode.update(own)
        if not is_of_interest(key):
            continue
        kind = key[:4]
        if kind == "USLT" or key.startswith("COMM::"):
            words.setdefault(_FIELDS[kind], []).append(Words(key, [*own, ""][0], bool(frame.desc)))
        elif field := _field_of(key):
            found.setdefault(field, _value(field, frame.text))
        elif kind == "SYLT" and is_timed_lyrics(frame):
            sylt.append(Timed(frame.lang, cues_of(frame, stream)))
        elif kind == "TXXX":
            txxx.append(Words(key, "\n".join(own)))
        elif kind == "COMM" and frame.desc == V1_COMMENT:
            comment = comment or str(frame)
    txxx.sort(key=lambda frame: _TXXX_LYRICS.index(frame.key[5:].lower()))
    cleared = f"TXXX:{CLEARED}" in tags
    return RawTags(
        tail, True, found, words, sylt, txxx, comment, cleared, sorted(texts), frozenset(unicode)
    )


def mapped(tags: ID3) -> dict[str, Frame]:
    """The frame that mediafile reads each field from, in one pass where it takes one each."""
    return {field: frame for key, frame in reversed(tags.items()) if (field := _field_of(key))}


def values(frames: Mapping[str, Frame]) -> Values:
    """What mediafile's getters give for a tag with these `mapped` frames."""
    return EMPTY | {field: _value(field, frame.text) for field, frame in frames.items()}


def _value(field: str, texts: str | list[str]) -> Value:
    """A field's value, given the `text` of its frame. That of USLT is no list."""
    empty = FIELDS[field].empty
    if not texts or isinstance(texts, str):
        return texts or empty
    if isinstance(empty, list):
        return list(texts)
    return str(texts[0]) if isinstance(empty, str) else _number(field, str(texts[0]))


@lru_cache(1024)
def _number(field: str, text: str) -> Value:
    empty = FIELDS[field].empty
    return safe_cast(type(empty), text.split("-")[0] if field == "year" else text) or empty


def texts_of(frame: Frame) -> list[str]:
    """The texts of a frame of any kind. The cues of a SYLT frame count as one."""
    text = getattr(frame, "text", None)
    if type(text) is list and (not text or type(text[0]) is str):
        return text
    if text is None:
        return [name for pair in getattr(frame, "people", ()) for name in pair]
    if isinstance(text, str):
        return [text]
    return [CUE_SEPARATOR.join([cue for cue, _ in text])] if frame.FrameID == "SYLT" else []


def set_texts(frame: Frame, texts: list[str]) -> None:
    """The reverse of `texts_of`."""
    frame.encoding = Encoding.UTF8
    if frame.FrameID == "SYLT":
        cues = zip(texts[0].split(CUE_SEPARATOR), frame.text, strict=False)
        frame.text = [(cue, time) for cue, (_, time) in cues]
    elif hasattr(frame, "people"):
        frame.people = [texts[at : at + 2] for at in range(0, len(texts), 2)]
    else:
        frame.text = texts[0] if isinstance(frame.text, str) else texts


def mend(tags: ID3, mends: Mapping[str, str]) -> None:
    for frame in tags.values() if mends else ():
        if not mends.keys().isdisjoint(texts := texts_of(frame)):
            set_texts(frame, [mends.get(text, text) for text in texts])


def is_timed_lyrics(frame: Frame) -> bool:
    """Whether a SYLT frame holds lyrics, and not chords or the like."""
    is_known = frame.type == LYRICS_TYPE and frame.format in (MPEG_FRAMES, MILLISECONDS)
    return is_known and any(text.strip() for text, _ in frame.text)


def cues_of(frame: Frame, stream: MPEGInfo) -> list[Cue]:
    """A SYLT frame's cues in milliseconds. An MPEG frame lasts too long to give three digits."""
    if frame.format == MILLISECONDS:
        return list(frame.text)
    short = stream.layer == 3 and stream.version != 1
    samples = 384 if stream.layer == 1 else 576 if short else 1152
    return [(text, at * samples * 100 // stream.sample_rate * 10) for text, at in frame.text]


def frames(tags: ID3, prefix: str) -> list[Frame]:
    """As `tags.getall`, for any start of a key."""
    size = len(prefix)
    return [frame for key, frame in tags.items() if key[:size] == prefix]


def set_v1_comment(tags: ID3, comment: str) -> None:
    _remove(tags, "COMM", V1_COMMENT)
    if comment:
        tags.add(COMM(encoding=Encoding.UTF8, lang="eng", desc=V1_COMMENT, text=[comment]))


def set_user_text(tags: ID3, name: str, texts: list[str]) -> None:
    _remove(tags, "TXXX", name)
    if texts:
        tags.add(TXXX(encoding=Encoding.UTF8, desc=name, text=texts))


def _remove(tags: ID3, kind: str, description: str) -> None:
    for frame in frames(tags, f"{kind}:{description}"):
        if frame.desc == description:
            del tags[frame.HashKey]
