"""Carry the timing of lyrics from one text to another that has the same words, or nearly.

This is needed in two places. When a file is read, its words may be in one tag and their timing in
another, and `borrow` joins the two. When the user has edited the lyrics, `retime_edited` keeps the
times that SYLT has for them. Both pair the lines by the same rule.

In this module, a *row* is a line of text, and a `Line` is a sung line with its time.
"""

import re
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from difflib import SequenceMatcher
from functools import lru_cache

from ..errors import LimitError
from ..formats import lrc
from ..formats.lrc import Cue, Line
from . import alignment

#: How alike two lines must be, from 0 to 1, for the second to count as an edit of the first.
_ALIKE = 0.5
#: The share of a text's words that another text must have, for the two to be nearly the same.
_NEARLY_ALL = 0.75
#: Looking for similar lines takes quadratic time, so a stretch with more pairs is not searched.
_MOST_PAIRS = 2500
#: For the same reason, only this many characters of a line are compared.
_LONGEST_LINE = 300
_NOT_A_LETTER = re.compile(r"\W+")
#: Finds a word, or one character of a script without spaces, such as Thai, Chinese or Japanese.
_WORD = re.compile(r"[^\W\u0e00-\u0eff\u2e80-\u9fff]+|\w")

#: A step of difflib's comparison: its kind, a range of the old text, and a range of the new text.
_Opcode = tuple[str, int, int, int, int]


def without_stamps(lyrics: str) -> str:
    """Return the lyrics without stamps, or as they are if they repeat too much to write out."""
    try:
        return lrc.words(lyrics)
    except LimitError:
        return lyrics


def lacks_timing(plain: str, timed: str) -> bool:
    """Tell whether `plain` is the `timed` lyrics with their stamps removed.

    A row with several stamps may be in `plain` once, as it is written, or once for each time that
    it is sung. The result is False if `plain` has stamps, or if `timed` has none.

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
    r"""Return `plain` with the stamps of `timed`, if the two have the same words.

    Case, punctuation and headings make no difference. The result is None if the words differ, if
    `plain` has stamps already, or if `timed` has none.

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
    indexes_by_letters: dict[str, list[int]] = {}
    for position, line in enumerate(sung):
        indexes_by_letters.setdefault(_letters(line.text), []).append(position)

    rows = []
    next_index = 0
    stamp_count = 0
    for row in plain.split("\n"):
        letters = _letters(row)
        if not letters:
            rows.append(row)
            continue
        index = _first_from(next_index, indexes_by_letters.get(letters, []))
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


def _first_from(start: int, indexes: Sequence[int]) -> int | None:
    """Return the first of the sorted `indexes` that is at least `start`, or None if none is."""
    position = bisect_left(indexes, start)
    return indexes[position] if position < len(indexes) else None


# One command decodes a file several times.
@lru_cache(8)
def borrow(plain: str, timed: str) -> str | None:
    r"""Return `plain` with the timing of `timed`, if the two have the same words or nearly.

    The result is None if `plain` has stamps already, if `timed` has none, or if the words differ
    too much. A row that has no counterpart in `timed` gets no stamp.

    >>> borrow("Lamps along the quay\nEbb", "[00:01.00]Lamps along the pier\n[00:05.00]Ebb")
    '[00:01.00]Lamps along the quay\n[00:05.00]Ebb'
    >>> borrow("Lampen am Kai", "[00:01.00]Lamps along the pier") is None
    True
    """
    if lrc.is_timed(plain) or not lrc.is_timed(timed):
        return None
    with suppress(LimitError):
        return with_timing(plain, timed) or _stamped_by_likeness(plain, lrc.parse(timed))
    return None


def _stamped_by_likeness(plain: str, lines: Sequence[Line]) -> str | None:
    """Return `plain` with each row stamped with the time of the timed line that it resembles.

    The result is None unless the `lines` have nearly all the words of `plain`, and more than half
    of the sung rows and of the times find a counterpart.
    """
    rows = plain.split("\n")
    sung_rows = [number for number, row in enumerate(rows) if _is_sung(row)]
    sung_lines = [number for number, line in enumerate(lines) if _is_sung(line.text)]
    row_texts = [rows[number].strip() for number in sung_rows]
    line_texts = [lines[number].text for number in sung_lines]
    if not _has_nearly_all_words(line_texts, of=row_texts):
        return None

    paired = _pair(line_texts, row_texts)
    row_by_line = {sung_lines[old]: sung_rows[new] for old, new in sorted(paired.items())}
    # A line and its translation have the same time, and count as one.
    all_times = {lines[number].time for number in sung_lines}
    used_times = {lines[number].time for number in row_by_line}
    if 2 * len(used_times) <= len(all_times) or 2 * len(set(paired.values())) <= len(sung_rows):
        return None
    return _render_stamped(rows, lines, row_by_line)


def _is_sung(row: str) -> bool:
    """Tell whether a row has letters or digits, and is not a heading such as "[Chorus]"."""
    return bool(_letters(row)) and not lrc.HEADING.fullmatch(row)


def _has_nearly_all_words(rows: Sequence[str], *, of: Sequence[str]) -> bool:
    """Tell whether at least 75% of the words in the rows `of` also occur somewhere in `rows`."""
    vocabulary = set(_WORD.findall(" ".join(rows).casefold()))
    words = _WORD.findall(" ".join(of).casefold())
    known_count = sum(word in vocabulary for word in words)
    return known_count >= _NEARLY_ALL * len(words)


def _render_stamped(rows: Sequence[str], lines: Sequence[Line], row_by_line: dict[int, int]) -> str:
    """Join the `rows` into one text, with the stamps of the timed `lines` that belong to them.

    `row_by_line` maps an index in `lines` to an index in `rows`. If a pause, which is a line
    without text, follows one of those lines, its stamp is added on a row of its own.
    """
    lines_by_row: dict[int, list[Line]] = {}
    pauses_by_row: dict[int, list[str]] = {}
    for line_number, row_number in row_by_line.items():
        lines_by_row.setdefault(row_number, []).append(lines[line_number])
        for following in lines[line_number + 1 : line_number + 2]:
            if not following.text:
                pauses_by_row.setdefault(row_number, []).append(lrc.stamp_for(following.time))

    stamped = []
    for row_number, row in enumerate(rows):
        stamped.append(_with_stamps(row, lines_by_row.get(row_number, [])))
        stamped += pauses_by_row.get(row_number, [])
    return "\n".join(stamped)


def _with_stamps(row: str, lines: Sequence[Line]) -> str:
    """Return the row with the stamp of each of the `lines` ahead of it.

    If the first line has word stamps and much the same words, the row gets those stamps too.
    """
    stamps = "".join(lrc.stamp_for(line.time) for line in lines)
    if lines and (pieces := _reworded(lines[0], row.strip()).pieces):
        row = lrc.render_pieces(pieces)
    return stamps + row


def retime_edited(old: Sequence[Line], lyrics: str) -> tuple[list[Line], int]:
    """Return the timed lines for the edited `lyrics`, and how many `old` lines lost their timing.

    `old` are the timed lines from before the edit. Lyrics that have stamps keep their own times,
    and the count is then 0. Otherwise each row takes the time of the old line that it has come
    from, and a row without such a line is left out.

    >>> retime_edited([Line(1000, "la la la"), Line(2000, "oh")], "la la laa")
    ([Line(time=1000, text='la la laa', pieces=())], 1)
    """
    if lrc.is_timed(lyrics):
        return _follow_timed(old, lyrics), 0
    return _follow_plain(old, lyrics)


def _follow_timed(old: Sequence[Line], lyrics: str) -> list[Line]:
    """Return the timed lines of `lyrics`, with word timing from the `old` lines.

    A line without word stamps takes the timed pieces of the old line that has the same time, if the
    two lines have much the same words.
    """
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
    """Return the result of `retime_edited` for `lyrics` that have no stamps.

    Each row takes the time of its `old` line, and the old pauses stay unless no row has a time. The
    number is that of the old lines with words for which no row was found.
    """
    sung = [line for line in old if line.text]
    rows = [row.strip() for row in lyrics.split("\n") if row.strip()]
    paired = _pair([line.text for line in sung], rows)
    lines = [_reworded(sung[index], rows[paired[index]]) for index in sorted(paired)]
    lost_count = len(sung) - len(lines)

    if lines:
        pauses = [line for line in old if not line.text]
        lines += pauses
    return sorted(lines, key=lambda line: line.time), lost_count


def _pair(old: list[str], new: list[str]) -> dict[int, int]:
    """Map the index of each old row to the index of the new row that it has become.

    Rows are paired by equal letters, by their place among unchanged rows, or by similarity. An old
    row without a counterpart is left out, and several old rows may map to the same new row.
    """
    old_letters = [_letters(row) or row for row in old]
    new_letters = [_letters(row) or row for row in new]
    # A row that has moved is found by its letters, wherever it is.
    identical = _look_up(old_letters, {row: index for index, row in enumerate(new_letters)})

    # Where most rows stay, a row that is rewritten from scratch still has its place.
    most_rows_stay = 2 * len(identical) >= len(old)
    in_order: dict[int, int] = {}
    for is_equal, old_range, new_range in alignment.stretches(old_letters, new_letters):
        if is_equal or (most_rows_stay and len(old_range) == len(new_range)):
            in_order |= zip(old_range, new_range, strict=True)
        elif len(old_range) * len(new_range) <= _MOST_PAIRS:
            in_order |= _pair_similar(old, old_range, new, new_range)
    paired = identical | in_order

    # A line that is sung several times may be written only once.
    index_by_text = {old[old_index]: new_index for old_index, new_index in paired.items()}
    return _look_up(old, index_by_text) | paired


def _look_up(old: list[str], new_indexes: dict[str, int]) -> dict[int, int]:
    """Map the index of each old row to the index that `new_indexes` has for that row, if any."""
    return {index: new_indexes[row] for index, row in enumerate(old) if row in new_indexes}


def _pair_similar(
    old: list[str], old_range: range, new: list[str], candidates: range
) -> dict[int, int]:
    """Map each index in `old_range` to the index of the most similar row of `new`.

    Only the indexes in `candidates` are considered, and the pairs keep their order. An old row that
    resembles no candidate is left out.
    """
    paired = {}
    for index in old_range:
        scores = [_likeness(old[index], new[candidate]) for candidate in candidates]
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
    """Return a line that has the time of `line` and the new `text`.

    If `text` is much like the line's old text and neither is very long, the line keeps its timed
    pieces, which come from word stamps. Each piece then ends where its counterpart in `text` does.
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
    """Return the character position in the new text that corresponds to `old_position`.

    `opcodes` are difflib's comparison of the old text with the new. If the position is past the end
    of the old text, the result is `default`.
    """
    for _, old_start, old_stop, new_start, new_stop in opcodes:
        if old_start <= old_position < old_stop:
            return min(new_start + old_position - old_start, new_stop)
    return default


def _letters(row: str) -> str:
    """Reduce a row to what is compared: its letters and digits, in lower case."""
    return _NOT_A_LETTER.sub("", row).casefold()
