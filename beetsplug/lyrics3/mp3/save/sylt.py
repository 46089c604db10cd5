"""Keep ID3v2's SYLT frames, which hold timed lyrics, in step with the lyrics.

A SYLT frame is a list of *cues*, each of which is a line or a syllable with its time. A tag can
have several such frames. Only the lyrics' *own* frames, which time the words that the track had,
are ever replaced. A translation, or a list of chords, stays as it is.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from mutagen.id3 import ID3, SYLT, Encoding
from mutagen.mp3 import MPEGInfo

from ...formats import lrc
from ...mapping import timing
from .. import frame_values

#: The latest time, in milliseconds, that a cue can have.
_LATEST_TIME = 2**32 - 1
#: A frame has the words of the lyrics if it shares more than this part of them.
_MOSTLY = 0.5


class Lyrics(NamedTuple):
    """A track's lyrics before and after a write."""

    old: str
    new: str
    is_changed: bool
    #: The language of the USLT frame that the lyrics are in.
    language: str


def update(
    tags: ID3, before: Sequence[SYLT], lyrics: Lyrics, stream: MPEGInfo, *, add: bool, ensure: bool
) -> list[str]:
    """Make the SYLT frames in `tags` follow the lyrics, and return warnings.

    `before` are the SYLT frames that the file has, and `stream` describes its audio. `add` allows a
    new frame for timed lyrics that have none. `ensure` says that nothing else in the file is going
    to hold the timing, so a frame is added unless an old frame already has that timing.
    """
    may_add = add or ensure
    # A frame that the file lacks was passed to this write, as beets' lyrics plugin does.
    passed_frames = _without(frame_values.frames(tags, "SYLT"), before)
    if not lyrics.is_changed and not passed_frames:
        if may_add and lrc.is_timed(lyrics.new):
            _add_if_missing(tags, before, lyrics, stream, ensure=ensure)
        return []

    own_frames = _own_frames(before, lyrics)
    # This also brings back the frames that mediafile has dropped to make room for a passed frame.
    tags.setall("SYLT", _without(before, own_frames))
    cues, lost_lines = _new_cues(own_frames, lyrics, stream, may_add=may_add)

    is_cleared = bool(lyrics.old) and not lyrics.new
    if passed_frames and not is_cleared:
        cues = _better_cues(list(passed_frames[0].text), cues, lyrics.new)
        lost_lines = 0

    if own_frames:
        _add_frame(tags, cues, own_frames[0].lang, own_frames[0].desc)
    else:
        _add_frame(tags, cues, _normal_language(lyrics.language))
    return _warn_of_lost_timing(lost_lines)


def _without(frames: Iterable[SYLT], excluded: Sequence[SYLT]) -> list[SYLT]:
    """Return the frames that are not among the `excluded` objects. mutagen's `==` compares text."""
    excluded_ids = set(map(id, excluded))
    return [frame for frame in frames if id(frame) not in excluded_ids]


def _add_if_missing(
    tags: ID3, before: Sequence[SYLT], lyrics: Lyrics, stream: MPEGInfo, *, ensure: bool
) -> None:
    """Add a SYLT frame for timed lyrics that have not changed, unless they already have one.

    With `ensure`, an existing frame counts only if it has the timing of the lyrics.
    """
    own_frames = _own_frames(before, lyrics)
    if own_frames and not ensure:
        return
    if own_frames and _has_timing(own_frames, lyrics.new, stream):
        return
    cues = lrc.to_cues(lrc.parse(lyrics.new))
    _add_frame(tags, cues, _normal_language(lyrics.language))


def _has_timing(frames: Sequence[SYLT], lyrics: str, stream: MPEGInfo) -> bool:
    """Tell whether one of the `frames` has a cue in every second in which a timed line starts.

    The lines are those of `lyrics` that have text. `stream` describes the audio, for times that are
    counted in MPEG frames.
    """
    line_seconds = {line.time // 1000 for line in lrc.parse(lyrics) if line.text}
    for frame in frames:
        cue_seconds = {time // 1000 for _, time in frame_values.cues_of(frame, stream)}
        if line_seconds <= cue_seconds:
            return True
    return False


def _new_cues(
    own_frames: Sequence[SYLT], lyrics: Lyrics, stream: MPEGInfo, *, may_add: bool
) -> tuple[list[lrc.Cue], int]:
    """Return the cues for the new lyrics, and the number of old lines whose timing is lost.

    `own_frames` are the frames that time the old lyrics, and plain new lyrics take over the old
    times where their lines match. `may_add` says that a new SYLT frame is allowed. If it is False,
    there are cues only if the new lyrics are plain and there is an own frame. Empty new lyrics give
    no cues, and do not count as a loss.
    """
    if own_frames:
        old_lines = lrc.from_cues(frame_values.cues_of(own_frames[0], stream))
    else:
        old_lines = lrc.parse(lyrics.old)
    if not lyrics.new:
        return [], 0
    new_lines, lost_lines = timing.retime_edited(old_lines, lyrics.new)
    cues = lrc.to_cues(new_lines)
    if may_add:
        return cues, lost_lines

    # The user wants no SYLT, so a frame is written only to keep timing that an old frame had.
    if lrc.is_timed(lyrics.new):
        return [], 0
    if own_frames:
        return cues, lost_lines
    return [], len(old_lines)


def _better_cues(passed: list[lrc.Cue], from_lyrics: list[lrc.Cue], lyrics: str) -> list[lrc.Cue]:
    """Return either the cues that the caller has `passed`, or those made from the `lyrics`.

    beets' lyrics plugin sees only the first stamp of a line, and no offset. So for timed lyrics,
    `from_lyrics` wins if it has more cues, if the lyrics have an offset, or if stamps are left in
    the passed texts. Otherwise the passed cues win.
    """
    if not from_lyrics or not lrc.is_timed(lyrics):
        return passed
    has_leftover_stamps = lrc.is_timed("".join(text for text, _ in passed))
    if len(from_lyrics) > len(passed) or lrc.has_offset(lyrics) or has_leftover_stamps:
        return from_lyrics
    return passed


def _warn_of_lost_timing(lost_lines: int) -> list[str]:
    if not lost_lines:
        return []
    count = "1 line" if lost_lines == 1 else f"{lost_lines} lines"
    return [f"the timing of {count} is dropped, since no line of the new lyrics matches"]


def _add_frame(tags: ID3, cues: Sequence[lrc.Cue], language: str, description: str = "") -> None:
    """Add a SYLT frame with these cues, unless they are all blank.

    If a frame with this language and description exists, "Lyrics" is appended to the new frame's
    description, so that both are kept.
    """
    if not any(text.strip() for text, _ in cues):
        return
    storable = [(text.replace("\0", ""), min(time, _LATEST_TIME)) for text, time in cues]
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


def _own_frames(all_frames: Sequence[SYLT], lyrics: Lyrics) -> list[SYLT]:
    """Return the SYLT frames that time the old lyrics, or [] if there were no lyrics.

    They are the frames in the language of the lyrics, though a frame with a description must also
    share most of their words. If there is no such frame, the frame that shares the largest part of
    the words is chosen, provided that it shares most of them or has neither a language nor a
    description.
    """
    frames = list(filter(frame_values.is_timed_lyrics, all_frames))
    if not lyrics.old or not frames:
        return []
    language = _normal_language(lyrics.language)
    in_language = [frame for frame in frames if frame.lang == language]
    if len(frames) == 1 and in_language and not frames[0].desc:
        return frames  # This is the usual case, and it needs no comparison of words.

    words = lrc.vocabulary(lyrics.old)
    own_frames = []
    for frame in in_language:
        if not frame.desc or _likeness(frame, words) > _MOSTLY:
            own_frames.append(frame)
    if own_frames:
        return own_frames

    closest = max(frames, key=lambda frame: (_likeness(frame, words), _is_unnamed(frame)))
    if _likeness(closest, words) > _MOSTLY or _is_unnamed(closest):
        return [closest]
    return []


def _likeness(frame: SYLT, words: set[str]) -> float:
    """Return how much the frame's words overlap with `words`, from 0 to 1.

    That is the number of shared words, divided by the size of the smaller of the two sets.
    """
    frame_words = lrc.vocabulary(lrc.render(lrc.from_cues(frame.text)))
    smaller_size = min(len(words), len(frame_words))
    return len(words & frame_words) / max(smaller_size, 1)


def _is_unnamed(frame: SYLT) -> bool:
    """Tell whether the frame has neither a description nor a language."""
    return not frame.desc and _normal_language(frame.lang) == frame_values.NO_LANGUAGE


def _normal_language(language: str) -> str:
    r"""Return the language code, or `NO_LANGUAGE` for any way of naming no language.

    >>> _normal_language("deu"), _normal_language("und"), _normal_language("\0\0\0")
    ('deu', 'XXX', 'XXX')
    """
    is_code = language.isascii() and language.isalpha()
    if is_code and language.lower() not in ("xxx", "und"):
        return language
    return frame_values.NO_LANGUAGE
