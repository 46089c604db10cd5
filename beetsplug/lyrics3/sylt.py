"""Keep ID3v2's SYLT frames in step with the lyrics.

Only frames of the content type "lyrics" are read, and only those that belong to the track's
lyrics are ever replaced. A translation, or a list of chords, stays as it is.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from mutagen.id3 import ID3, SYLT, Encoding

from . import id3v2
from .formats import lrc

_LYRICS = 1
_MPEG_FRAMES, _MILLISECONDS = 1, 2
_NO_LANGUAGE = "XXX"
_LATEST = 2**32 - 1
#: Marks cleared lyrics, so that a SYLT in another language does not take their place.
_CLEARED = "LYRICS3_NO_LYRICS"


def read(tags: ID3, frames: Sequence[SYLT], stream: Any) -> str:
    """The timed lyrics in SYLT, if any. `stream` is mutagen's description of the audio."""
    frames = _lyrics_frames(frames)
    if not frames or f"TXXX:{_CLEARED}" in tags:
        return ""
    language = _language(tags)
    frame = next((frame for frame in frames if frame.lang == language), frames[0])
    cues = frame.text
    if frame.format == _MPEG_FRAMES:
        short = stream.layer == 3 and stream.version != 1
        samples = 384 if stream.layer == 1 else 576 if short else 1152
        cues = [(text, round(at * samples * 1000 / stream.sample_rate)) for text, at in cues]
    return lrc.render(lrc.from_cues(cues))


def update(tags: ID3, before: Sequence[SYLT], old: str, new: str, *, write: bool) -> None:
    """Follow the lyrics from `old` to `new`. `before` are the frames that the file has.

    Any other frame was passed to this write, and mediafile dropped all the rest for it.
    """
    passed = [
        frame for frame in id3v2.frames(tags, "SYLT") if not any(frame is one for one in before)
    ]
    if old == new and not passed and not (write and lrc.is_timed(new)):
        return
    language = _language(tags)
    own = _own(_lyrics_frames(before), old, language)
    if old == new and own and not passed:
        return
    others = [frame for frame in before if not any(frame is one for one in own)]
    tags.setall("SYLT", others)
    if old != new:
        id3v2.set_user_text(tags, _CLEARED, ["1"] if not new and _lyrics_frames(others) else [])

    cues = list(passed[0].text) if passed and (new or not old) else []
    if write:
        # beets' lyrics plugin sees only the first stamp of a line, and no offset.
        ours = lrc.to_cues(lrc.parse(new))
        if len(ours) > len(cues) or lrc.has_offset(new) or lrc.is_timed(_text(cues)):
            cues = ours
    if not any(text.strip() for text, _ in cues):
        return
    frame = SYLT(
        encoding=Encoding.UTF8,
        lang=own[0].lang if own else language,
        format=_MILLISECONDS,
        type=_LYRICS,
        desc=own[0].desc if own else "",
        text=sorted(((text.replace("\0", ""), min(at, _LATEST)) for text, at in cues), key=_time),
    )
    while frame.HashKey in tags:
        frame.desc = f"{frame.desc} Lyrics".lstrip()
    tags.add(frame)


def _own(frames: Sequence[SYLT], lyrics: str, language: str) -> list[SYLT]:
    """The frames that time `lyrics`: those in their language, or else with their words."""
    if not lyrics or not frames:
        return []
    words = lrc.vocabulary(lyrics)

    def likeness(frame: SYLT) -> float:
        other = lrc.vocabulary(lrc.render(lrc.from_cues(frame.text)))
        return len(words & other) / max(min(len(words), len(other)), 1)

    own = [f for f in frames if f.lang == language and (not f.desc or likeness(f) > 0.5)]
    if not own:
        best = max(frames, key=lambda frame: (likeness(frame), _is_unnamed(frame)))
        if likeness(best) > 0.5 or _is_unnamed(best):
            own = [best]
    return own


def _is_unnamed(frame: SYLT) -> bool:
    return not frame.desc and _known(frame.lang) == _NO_LANGUAGE


def _lyrics_frames(frames: Sequence[SYLT]) -> list[SYLT]:
    return [
        frame
        for frame in frames
        if frame.type == _LYRICS
        and frame.format in (_MPEG_FRAMES, _MILLISECONDS)
        and any(text.strip() for text, _ in frame.text)
    ]


def _language(tags: ID3) -> str:
    return next((_known(f.lang) for f in id3v2.frames(tags, "USLT::")), _NO_LANGUAGE)


def _known(language: str) -> str:
    named = language.isascii() and language.isalpha() and language.lower() not in ("xxx", "und")
    return language if named else _NO_LANGUAGE


def _text(cues: Sequence[lrc.Cue]) -> str:
    return "".join(text for text, _ in cues)


def _time(cue: lrc.Cue) -> int:
    return cue[1]
