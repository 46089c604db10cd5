"""Keep ID3v2's SYLT frames in step with the lyrics.

Only the frames that belong to the track's lyrics are ever replaced. A translation, or a list of
chords, stays as it is.
"""

from collections.abc import Sequence
from typing import NamedTuple

from mutagen.id3 import ID3, SYLT, Encoding
from mutagen.mp3 import MPEGInfo

from ...formats import lrc
from ...mapping import timing
from .. import frame_values

_LATEST = 2**32 - 1


class Lyrics(NamedTuple):
    """A track's lyrics before and after a write."""

    old: str
    new: str
    is_changed: bool
    #: The language of the USLT frame that they are in.
    language: str


def update(
    tags: ID3, before: Sequence[SYLT], lyrics: Lyrics, stream: MPEGInfo, *, add: bool, ensure: bool
) -> list[str]:
    """Make SYLT follow the lyrics, and return warnings. `before` are the frames that the file has.

    `add` allows a frame for timed lyrics that have none. `ensure` adds one unless a frame has their
    very timing, since nothing else in the file is going to have it.
    """
    # Any other frame was passed to this write, and mediafile has dropped all the rest for it.
    passed = [f for f in frame_values.frames(tags, "SYLT") if not any(f is one for one in before)]
    if not (lyrics.is_changed or passed or ((add or ensure) and lrc.is_timed(lyrics.new))):
        return []
    own = _own([*filter(frame_values.is_timed_lyrics, before)], lyrics)
    if not (lyrics.is_changed or passed):
        if not own or (ensure and not _has_timing(own, lyrics.new, stream)):
            _add(tags, lrc.to_cues(lrc.parse(lyrics.new)), _known(lyrics.language), "")
        return []

    kept = [frame for frame in before if not any(frame is one for one in own)]
    tags.setall("SYLT", kept)
    was = lrc.from_cues(frame_values.cues_of(own[0], stream)) if own else lrc.parse(lyrics.old)
    lines, lost = timing.follow(was, lyrics.new) if lyrics.new else ([], 0)
    cues = lrc.to_cues(lines)
    if not (add or ensure or (own and not lrc.is_timed(lyrics.new))):
        cues, lost = [], len(was) if lyrics.new and not lrc.is_timed(lyrics.new) else 0
    if passed and (lyrics.new or not lyrics.old):
        cues, lost = _fuller(list(passed[0].text), cues, lyrics.new), 0
    language, name = (own[0].lang, own[0].desc) if own else (_known(lyrics.language), "")
    _add(tags, cues, language, name)
    if not lost:
        return []
    count = "1 line" if lost == 1 else f"{lost} lines"
    return [f"the timing of {count} is dropped, since no new line matches"]


def _fuller(passed: list[lrc.Cue], ours: list[lrc.Cue], lyrics: str) -> list[lrc.Cue]:
    """beets' lyrics plugin sees only the first stamp of a line, and no offset."""
    has_stamps = lrc.is_timed("".join(text for text, _ in passed))
    is_better = len(ours) > len(passed) or lrc.has_offset(lyrics) or has_stamps
    return ours if ours and is_better and lrc.is_timed(lyrics) else passed


def _add(tags: ID3, cues: Sequence[lrc.Cue], language: str, description: str) -> None:
    if not any(text.strip() for text, _ in cues):
        return
    storable = ((text.replace("\0", ""), min(time, _LATEST)) for text, time in cues)
    frame = SYLT(
        encoding=Encoding.UTF8,
        lang=language,
        format=frame_values.MILLISECONDS,
        type=frame_values.LYRICS_TYPE,
        desc=description,
        text=sorted(storable, key=lambda cue: cue[1]),
    )
    while frame.HashKey in tags:
        frame.desc = f"{frame.desc} Lyrics".lstrip()
    tags.add(frame)


def _has_timing(frames: Sequence[SYLT], lyrics: str, stream: MPEGInfo) -> bool:
    wanted = {line.time // 1000 for line in lrc.parse(lyrics) if line.text}
    return any(wanted <= {at // 1000 for _, at in frame_values.cues_of(f, stream)} for f in frames)


def _own(frames: Sequence[SYLT], lyrics: Lyrics) -> list[SYLT]:
    """The frames that time the old lyrics: those in their language, or else with their words."""
    if not lyrics.old or not frames:
        return []
    language = _known(lyrics.language)
    if len(frames) == 1 and frames[0].lang == language and not frames[0].desc:
        return list(frames)
    words = lrc.vocabulary(lyrics.old)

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
    return not frame.desc and _known(frame.lang) == frame_values.NO_LANGUAGE


def _known(language: str) -> str:
    named = language.isascii() and language.isalpha() and language.lower() not in ("xxx", "und")
    return language if named else frame_values.NO_LANGUAGE
