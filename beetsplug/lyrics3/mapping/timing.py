"""Carry the timing of lyrics from one text to another that has the same words, or nearly.

This is needed in two places. When a file is read, its words may be in one tag and their timing in
another, and `with_timing` joins the two. When the user has edited the lyrics, `follow` keeps the
times that SYLT has for them.

In this module, a *row* is a line of text, and a `Line` is a sung line with its time.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from difflib import SequenceMatcher

from ..errors import LimitError
from ..formats import lrc
from ..formats.lrc import Cue, Line

#: How alike two lines must be, from 0 to 1, for the second to count as an edit of the first.
_ALIKE = 0.5
#: Comparing lines takes quadratic time, so beyond these sizes only identical lines are paired.
_MOST_LINES = 2000
_MOST_PAIRS = 2500
#: For the same reason, only this many characters of a line are compared.
_LONGEST_LINE = 300
_NOT_A_LETTER = re.compile(r"\W+")

#: A step of difflib's comparison: its kind, a range of the old text, and a range of the new text.
_Opcode = tuple[str, int, int, int, int]


def lacks_timing(plain: str, timed: str) -> bool:
    """Tell whether `plain` has the words of `timed`, as written or as sung, and no stamps.

    >>> lacks_timing("la la", "[00:01.00]la la")
    True
    """
    if lrc.is_timed(plain) or not lrc.is_timed(timed):
        return False
    words = lrc.untimed(plain)
    if words == lrc.untimed(timed):
        return True
    with suppress(LimitError):
        return words == lrc.untimed(lrc.words(timed))
    return False


def with_timing(plain: str, timed: str) -> str | None:
    r"""Return `plain` with the stamps of `timed`, or None if the two have different words.

    >>> with_timing("[Chorus]\nLa, la!", "[00:01.00]la la")
    '[Chorus]\n[00:01.00]La, la!'
    >>> with_timing("di da", "[00:01.00]la la") is None
    True
    """
    if lacks_timing(plain, timed):
        # `timed` is taken as it is, unless that would lose the gaps between verses.
        would_lose_gaps = "\n\n" in plain and "\n\n" not in timed
        if would_lose_gaps:
            return _stamped(plain, timed, strict=True) or timed
        return timed
    if lrc.is_timed(plain):
        return None
    return _stamped(plain, timed, strict=False)


def _stamped(plain: str, timed: str, *, strict: bool) -> str | None:
    """Put a stamp from `timed` ahead of each row of `plain`, or return None if that fails.

    Case and punctuation make no difference. Every row but a heading must have a timed line, in the
    same order. More than half of the timed lines must be used, which allows for a few credits. If
    `strict`, this also fails where it would lose word stamps or pauses.
    """
    try:
        lines = lrc.parse(timed)
    except LimitError:
        return None
    if strict and any(line.pieces or not line.text for line in lines):
        return None

    sung = [line for line in lines if _letters(line.text)]
    rows = []
    next_index = 0
    stamp_count = 0
    for row in plain.split("\n"):
        letters = _letters(row)
        if not letters:
            rows.append(row)
            continue
        index = _find_line(sung, letters, next_index)
        if index is not None:
            rows.append(lrc.stamp_for(sung[index].time) + row)
            next_index = index + 1
            stamp_count += 1
        elif lrc.HEADING.fullmatch(row):
            rows.append(row)
        else:
            return None

    if 2 * stamp_count <= len(sung):
        return None
    return "\n".join(rows)


def _find_line(lines: Sequence[Line], letters: str, start: int) -> int | None:
    """Return the index of the first line from `start` on that has exactly these letters."""
    for index in range(start, len(lines)):
        if _letters(lines[index].text) == letters:
            return index
    return None


def retime_edited(old: Sequence[Line], lyrics: str) -> tuple[list[Line], int]:
    """Return the timed lines for edited lyrics, and how many `old` lines have lost their timing.

    >>> retime_edited([Line(1000, "la la la"), Line(2000, "oh")], "la la laa")
    ([Line(time=1000, text='la la laa', pieces=())], 1)
    """
    if lrc.is_timed(lyrics):
        return _follow_timed(old, lyrics), 0
    return _follow_plain(old, lyrics)


def _follow_timed(old: Sequence[Line], lyrics: str) -> list[Line]:
    """Parse lyrics that have their own stamps, and keep the syllables that only SYLT had timed."""
    # Lines are matched by their time, in hundredths of a second.
    with_pieces = {line.time // 10: line for line in old if line.pieces}
    lines = lrc.parse(lyrics)
    for index, line in enumerate(lines):
        if line.pieces:
            continue
        if old_line := with_pieces.pop(line.time // 10, None):
            lines[index] = _reworded(old_line, line.text)
    return lines


def _follow_plain(old: Sequence[Line], lyrics: str) -> tuple[list[Line], int]:
    """Give lyrics without stamps the times of the `old` lines, and count the lines left over."""
    sung = [line for line in old if line.text]
    rows = [row.strip() for row in lyrics.split("\n") if row.strip()]
    row_by_index = _pair([line.text for line in sung], rows)
    # A line that is sung several times may be written only once.
    row_by_text = {sung[index].text: row for index, row in row_by_index.items()}

    lines = []
    for index, line in enumerate(sung):
        row = row_by_index.get(index) or row_by_text.get(line.text)
        if row:
            lines.append(_reworded(line, row))
    lost_count = len(sung) - len(lines)

    if lines:
        pauses = [line for line in old if not line.text]
        lines += pauses
    return sorted(lines, key=lambda line: line.time), lost_count


def _pair(old: list[str], new: list[str]) -> dict[int, str]:
    """Map the index of each old row to the new row that it has become, if there is any."""
    identical = _pair_identical(old, new)
    if max(len(old), len(new)) > _MOST_LINES:
        return identical

    # Where most rows stay, a row that is rewritten from scratch still has its place.
    most_rows_stay = 2 * len(identical) >= len(old)
    matcher = SequenceMatcher(None, [*map(_letters, old)], [*map(_letters, new)], autojunk=False)
    paired: dict[int, str] = {}
    for kind, old_start, old_stop, new_start, new_stop in matcher.get_opcodes():
        indexes = range(old_start, old_stop)
        rows = new[new_start:new_stop]
        if kind == "equal" or (most_rows_stay and len(indexes) == len(rows)):
            paired |= zip(indexes, rows, strict=True)
        elif len(indexes) * len(rows) <= _MOST_PAIRS:
            paired |= _pair_similar(old, indexes, rows)
    return identical | paired


def _pair_identical(old: list[str], new: list[str]) -> dict[int, str]:
    """Map the index of each old row to a new row with the same letters, wherever that row is."""
    new_by_letters = {_letters(row) or row: row for row in new}
    paired = {}
    for index, old_row in enumerate(old):
        if new_row := new_by_letters.get(_letters(old_row) or old_row):
            paired[index] = new_row
    return paired


def _pair_similar(old: list[str], indexes: range, candidates: list[str]) -> dict[int, str]:
    """Map each of the old rows at `indexes` to the most similar candidate, keeping their order."""
    paired = {}
    for index in indexes:
        scores = [_likeness(old[index], row) for row in candidates]
        if scores and max(scores) >= _ALIKE:
            best = scores.index(max(scores))
            paired[index] = candidates[best]
            candidates = candidates[best + 1 :]
    return paired


def _likeness(first: str, second: str) -> float:
    """Return how alike the letters of two rows are, from 0 to 1."""
    first_letters = _letters(first)[:_LONGEST_LINE]
    second_letters = _letters(second)[:_LONGEST_LINE]
    return SequenceMatcher(None, first_letters, second_letters).ratio()


def _reworded(line: Line, text: str) -> Line:
    """Return the line with other words.

    If the words are much alike, the line keeps its timed pieces. Each piece then ends where its
    counterpart in the new text does.
    """
    if text == line.text:
        return line
    old_text = "".join(piece for piece, _ in line.pieces)
    is_too_long = max(len(old_text), len(text)) > _LONGEST_LINE
    if not old_text or is_too_long or _likeness(old_text, text) < _ALIKE:
        return Line(line.time, text)

    opcodes = SequenceMatcher(None, old_text, text, autojunk=False).get_opcodes()
    pieces: list[Cue] = []
    old_stop = 0
    start = 0
    for old_piece, time in line.pieces:
        old_stop += len(old_piece)
        stop = _new_position(old_stop, opcodes, default=len(text))
        if new_piece := text[start:stop]:
            pieces.append((new_piece, time))
        start = max(start, stop)
    return Line(line.time, text, tuple(pieces))


def _new_position(old_position: int, opcodes: Sequence[_Opcode], *, default: int) -> int:
    """Translate a position in the old text to the new text. Past the end, return `default`."""
    for _, old_start, old_stop, new_start, new_stop in opcodes:
        if old_start <= old_position < old_stop:
            return min(new_start + old_position - old_start, new_stop)
    return default


def _letters(row: str) -> str:
    """Reduce a row to what is compared: its letters and digits, in lower case."""
    return _NOT_A_LETTER.sub("", row).casefold()
