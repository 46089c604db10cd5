"""Carry the timing of lyrics from one text to another that has the same words, or nearly."""

import re
from collections.abc import Sequence
from contextlib import suppress
from difflib import SequenceMatcher

from ..errors import LimitError
from ..formats import lrc
from ..formats.lrc import Cue, Line

#: How alike two lines must be for one to be an edit of the other.
_ALIKE = 0.5
#: Beyond these sizes only identical lines are paired, since comparing them is quadratic.
_MOST_LINES, _MOST_PAIRS, _LONGEST_LINE = 2000, 2500, 300
_NOT_A_LETTER = re.compile(r"\W+")


def lacks_timing(plain: str, timed: str) -> bool:
    """Whether `plain` has the words of `timed`, as written or as sung, and no stamps."""
    if lrc.is_timed(plain) or not lrc.is_timed(timed):
        return False
    words = lrc.untimed(plain)
    if words == lrc.untimed(timed):
        return True
    with suppress(LimitError):
        return words == lrc.untimed(lrc.words(timed))
    return False


def with_timing(plain: str, timed: str) -> str | None:
    """`plain` with the stamps of `timed`; None unless that times the same words."""
    if lacks_timing(plain, timed):
        # `timed` is taken as it is, unless that would lose the gaps between verses.
        if "\n\n" not in plain or "\n\n" in timed:
            return timed
        return _stamped(plain, timed, strict=True) or timed
    return None if lrc.is_timed(plain) else _stamped(plain, timed, strict=False)


def _stamped(plain: str, timed: str, *, strict: bool) -> str | None:
    """Stamp the rows of `plain`. Case, punctuation and a few credits make no difference."""
    try:
        lines = lrc.parse(timed)
    except LimitError:
        return None
    if strict and any(line.pieces or not line.text for line in lines):
        return None
    sung = [line for line in lines if _key(line.text)]
    rows, at, count = [], 0, 0
    for row in plain.split("\n"):
        if key := _key(row):
            found = next((n for n in range(at, len(sung)) if _key(sung[n].text) == key), None)
            if found is not None:
                row, at, count = lrc.stamp_for(sung[found].time) + row, found + 1, count + 1
            elif not lrc.HEADING.fullmatch(row):
                return None
        rows.append(row)
    return "\n".join(rows) if 2 * count > len(sung) else None


def follow(old: Sequence[Line], lyrics: str) -> tuple[list[Line], int]:
    """The timed lines for edited `lyrics`, and the number of `old` ones whose timing is lost."""
    if lrc.is_timed(lyrics):
        # The text has no stamps for the syllables that only SYLT timed.
        detailed = {line.time // 10: line for line in old if line.pieces}
        lines = lrc.parse(lyrics)
        for at, line in enumerate(lines):
            if not line.pieces and (was := detailed.pop(line.time // 10, None)):
                lines[at] = _reworded(was, line.text)
        return lines, 0
    sung = [line for line in old if line.text]
    rows = [row.strip() for row in lyrics.split("\n") if row.strip()]
    paired = _pair([line.text for line in sung], rows)
    # A repeated line may be written only once.
    by_text = {sung[at].text: row for at, row in paired.items()}
    kept = [
        _reworded(line, row)
        for at, line in enumerate(sung)
        if (row := paired.get(at) or by_text.get(line.text))
    ]
    pauses = [line for line in old if not line.text] if kept else []
    return sorted([*kept, *pauses], key=lambda line: line.time), len(sung) - len(kept)


def _pair(old: list[str], new: list[str]) -> dict[int, str]:
    """For each old line that has one, the new line that it has become."""
    by_key = {_key(row) or row: row for row in new}
    moved = {at: row for at, line in enumerate(old) if (row := by_key.get(_key(line) or line))}
    if max(len(old), len(new)) > _MOST_LINES:
        return moved
    matcher = SequenceMatcher(None, [*map(_key, old)], [*map(_key, new)], autojunk=False)
    paired: dict[int, str] = {}
    for kind, start, stop, first, last in matcher.get_opcodes():
        rows = new[first:last]
        # Among lines that stay, one that is rewritten from scratch still has its place.
        if kind == "equal" or (stop - start == len(rows) and 2 * len(moved) >= len(old)):
            paired |= zip(range(start, stop), rows, strict=True)
        elif (stop - start) * len(rows) <= _MOST_PAIRS:
            for at in range(start, stop):
                scores = [_likeness(old[at], row) for row in rows]
                if scores and max(scores) >= _ALIKE:
                    best = scores.index(max(scores))
                    paired[at], rows = rows[best], rows[best + 1 :]
    return moved | paired


def _likeness(one: str, other: str) -> float:
    return SequenceMatcher(None, _key(one)[:_LONGEST_LINE], _key(other)[:_LONGEST_LINE]).ratio()


def _reworded(line: Line, text: str) -> Line:
    """`line` with other words. Its pieces end where their counterparts in the new text do."""
    old = "".join(piece for piece, _ in line.pieces)
    if text == line.text:
        return line
    if not old or max(len(old), len(text)) > _LONGEST_LINE or _likeness(old, text) < _ALIKE:
        return Line(line.time, text)
    opcodes = SequenceMatcher(None, old, text, autojunk=False).get_opcodes()
    pieces: list[Cue] = []
    edge = start = 0
    for piece, time in line.pieces:
        edge += len(piece)
        stop = next((min(c + edge - a, d) for _, a, b, c, d in opcodes if a <= edge < b), len(text))
        if text[start:stop]:
            pieces.append((text[start:stop], time))
        start = max(start, stop)
    return Line(line.time, text, tuple(pieces))


def _key(row: str) -> str:
    return _NOT_A_LETTER.sub("", row).casefold()
