"""The rules for lyrics that are not in the usual place, but under some other key of the tag.

The usual place is the frame USLT in an MP3, and the comment LYRICS in FLAC, Ogg Vorbis and Opus.
An *other key* is the description of a TXXX frame, or the name of another comment. Its text is
either a *copy* of the track's lyrics, which follows an edit, or something else such as a
translation, which is left alone.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

from ..errors import LimitError
from ..formats import lrc
from ..formats.lrc import Line
from . import field_text, timing

#: The key that marks cleared lyrics, so that a translation does not take their place.
CLEARED = "LYRICS3_NO_LYRICS"

_SYNCED = "syncedlyrics"
_UNSYNCED = ("unsyncedlyrics", "unsynced lyrics")
#: Stands for `LYRICS-` and any language.
_IN_LANGUAGE = "lyrics-LANGUAGE"
#: The other keys of FLAC, Ogg Vorbis and Opus, in order of preference.
VORBIS_KEYS = (*_UNSYNCED, _SYNCED)
#: The other keys of an MP3, in order of preference.
_TXXX_KEYS = ("lyrics", "uslt", *_UNSYNCED, _IN_LANGUAGE, _SYNCED)
#: Release 0.1.0 read only these, so the digests in its records cover no others.
_TXXX_KEYS_OF_OLD_RECORDS = ("lyrics", "uslt", "unsyncedlyrics")

#: A language code with an optional region, or what ffmpeg makes of a USLT frame: its description
#: if it has any, and then its language, which may be blank.
_LANGUAGE_KEY = re.compile(r"lyrics-(?:[a-z]{2}(?:[-_][a-z]{2})?|(?:.+-)?[a-z]{3}| {0,3})")
#: These endings look like a language, but the frame says where the lyrics are from.
_NOT_LANGUAGES = ("-url", "-uri", "-src", "-by")


def txxx_rank(description: str) -> int | None:
    """Return how strongly a TXXX frame with this description is preferred as a source of lyrics.

    Rank 0 is the best. The result is None if the description is not a key for lyrics.

    >>> [txxx_rank(description) for description in ("Lyrics", "lyrics-eng", "LYRICS-URL")]
    [0, 4, None]
    """
    key = _IN_LANGUAGE if names_language(description) else description.lower()
    return _TXXX_KEYS.index(key) if key in _TXXX_KEYS else None


def names_language(description: str) -> bool:
    """Tell whether the description of a TXXX frame is `LYRICS-` and a language."""
    key = description.lower()
    return bool(_LANGUAGE_KEY.fullmatch(key)) and not key.endswith(_NOT_LANGUAGES)


def is_in_old_records(description: str) -> bool:
    """Tell whether release 0.1.0 read this TXXX frame as lyrics, so that its records cover it."""
    return description.lower() in _TXXX_KEYS_OF_OLD_RECORDS


def completed(lyrics: str, other_texts: Iterable[str]) -> str:
    """Return the `lyrics`, completed from the texts that the file has under other keys.

    Empty lyrics are replaced by the first of the `other_texts` that is not empty. Lyrics without
    stamps then take the timing of the first text that has nearly the same words.

    >>> completed("", ["Ebb", "Ebbe", "[00:01]Ebb"])
    '[00:01.00]Ebb'
    >>> completed("Flood", ["[00:01]Ebb"])
    'Flood'
    """
    texts = [text for text in map(field_text.to_lyrics, other_texts) if text]
    if texts and field_text.is_empty(lyrics):
        lyrics = texts[0]
    for text in texts:
        if timed := timing.borrow(field_text.clean(lyrics), text):
            return timed
    return lyrics


def is_copy(text: str, lyrics: str) -> bool:
    """Tell whether the `text` under another key is a copy of the track's `lyrics`.

    A copy has the same words. If either side has stamps, nearly the same words are enough. The
    result is False if either side is empty.
    """
    text = field_text.to_lyrics(text)
    lyrics = field_text.to_lyrics(lyrics)
    if not text or not lyrics:
        return False
    if lrc.untimed(text) == lrc.untimed(lyrics) or timing.borrow(text, lyrics):
        return True
    return bool(timing.borrow(timing.without_stamps(lyrics), text))


def after_edit(key: str, copy: str, old: str, new: str, *, in_usual_place: str) -> str:
    """Return the new text for another key after the lyrics were edited from `old` to `new`.

    `copy` is the present text under that `key`, and is a copy of the `old` lyrics. `in_usual_place`
    is the form of the `new` lyrics that USLT or LYRICS gets. A copy with stamps keeps its timing,
    and a key that is meant for plain words gets no stamps. The result is "" if the key is to be
    removed.

    >>> after_edit("SYNCEDLYRICS", "[00:01]Ebb tide", "Ebb tide", "Ebb tides", in_usual_place="")
    '[00:01.00]Ebb tides'
    """
    if lrc.is_timed(copy):
        with suppress(LimitError):
            if retimed := _timed_after_edit(field_text.to_lyrics(copy), old, new):
                return retimed
        return "" if key.lower() == _SYNCED else in_usual_place
    if key.lower() in _UNSYNCED:
        return timing.without_stamps(new)
    return in_usual_place


def _timed_after_edit(copy: str, old: str, new: str) -> str:
    """Apply an edit of the lyrics, from `old` to `new`, to a `copy` of them that has stamps.

    The copy stays as it is if `new` is only its words without stamps. Lines that only the copy has,
    such as translations, are kept even if the lyrics are cleared. Return "" if no line is left, and
    raise LimitError if either text is too large to parse.
    """
    if new and timing.lacks_timing(new, copy):
        return copy
    own_lines, extra_lines = _split_off_extra_lines(lrc.parse(copy), old)
    if lrc.is_timed(new) and not extra_lines:
        return new
    new_lines, _ = timing.retime_edited(own_lines, new)
    in_order = sorted([*new_lines, *extra_lines], key=lambda line: line.time)
    return "\n".join(map(_render, in_order))


def _split_off_extra_lines(lines: Sequence[Line], lyrics: str) -> tuple[list[Line], list[Line]]:
    """Split a copy's timed `lines` into the lines that the `lyrics` have too, and the rest.

    The rest are lines that only the copy has, such as translations.
    """
    paired_lines, _ = timing.retime_edited(lines, timing.without_stamps(lyrics))
    # A translation has the time of its line, and comes after that line.
    count_by_time = Counter(line.time for line in paired_lines)
    own_lines = []
    extra_lines = []
    for line in lines:
        if count_by_time[line.time]:
            count_by_time[line.time] -= 1
            own_lines.append(line)
        else:
            extra_lines.append(line)
    return own_lines, extra_lines


def _render(line: Line) -> str:
    """Format a line with its stamp, and with the stamps of its words if it has any."""
    words = lrc.render_pieces(line.pieces) or line.text
    return lrc.stamp_for(line.time) + words
