"""Read and write timed text, which is the one model behind LYR, LRC files and SYLT.

Timed text has *stamps* such as `[01:02.50]`, which say when a line is sung, and may have *word
stamps* such as `<01:02.50>` and *ID tags* such as `[ar:Band]`. A *row* is a line of the text as it
is written, whereas a `Line` is a line as it is sung: a row with two stamps gives two lines. A *run*
is a part of a row that consists of one or more stamps and the text after them. A *cue* is a piece
of text with its time, as SYLT stores it.

The text itself is the stored form, and only its stamps are ever respelled. `parse` turns it into
lines in time order, with repeats expanded and the offset applied. All times are in milliseconds,
and every function runs in time linear in the text.
"""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..errors import LimitError
from . import _lrc_stamps as stamps
from ._lrc_stamps import STAMP, WORD_STAMP, Run

#: The most characters after repeats are expanded. A short text can ask for far more.
MAX_EXPANDED = 2_000_000
#: A row such as "[Chorus]", which is not sung.
HEADING = re.compile(r"\s*\[[^][]*\]\s*")

# The look-behind does the job of "^", with which the search would be much slower.
_JSON_CREDIT = re.compile(r'\{(?<![^\n]\{)"[tc]":[^\n]{0,4000}\}[ \t\r]*$', re.MULTILINE)
_OFFSET = re.compile(r"\[offset: {0,9}([-+]?[0-9]{1,9}) {0,9}\]", re.IGNORECASE)
# Only known LRC keys count as ID tags, so that "[Chorus: both]" stays in the lyrics.
_ID_TAG = re.compile(
    r"\[(?:al|ar|au|by|id|la|lr|re|ti|ve|album|artist|author|encoding|hash|lang|length|offset"
    r"|sign|title|tool|total|version|#):[^][\n]{0,250}\]",
    re.IGNORECASE,
)
_WORD = re.compile(r"\w+")

#: A piece of text and its time, as in SYLT.
Cue = tuple[str, int]


class Line(NamedTuple):
    """A line of the lyrics, and the time at which it starts."""

    time: int
    text: str
    #: The same text in timed pieces, if it has word stamps.
    pieces: tuple[Cue, ...] = ()


def is_timed(text: str) -> bool:
    """Tell whether the text has any stamp."""
    return bool(STAMP.search(text))


def has_fractions(text: str) -> bool:
    """Tell whether any stamp is finer than a whole second."""
    return bool(stamps.NONZERO_FRACTION.search(text))


def has_offset(text: str) -> bool:
    """Tell whether an `[offset:…]` tag shifts the times."""
    return _offset(text) != 0


def normalise(text: str) -> str:
    r"""Spell every stamp `[mm:ss.xx]` or `[mm:ss.xxx]`, the kinds that beets counts as synced.

    >>> normalise("[00:05]la\n[1:02,5]di")
    '[00:05.00]la\n[01:02.50]di'
    """
    text = tidy_credits(text)
    if not has_fractions(text):
        return STAMP.sub(_normalise_whole_second, text)
    return "\n".join(map(_normalise_row, text.split("\n")))


def tidy_credits(text: str) -> str:
    """Turn NetEase's credit rows, which are JSON or oddly stamped, into ordinary rows.

    >>> tidy_credits('{"t":1000,"c":[{"tx":"Words: "},{"tx":"Ann"}]}')
    '[00:01.00]Words: Ann'
    """
    text = _JSON_CREDIT.sub(_credit_as_row, text)
    return stamps.CREDIT_STAMP.sub(stamps.normal_form, text)


def respell(text: str, like: str = "") -> str:
    """Return `text` with the Lyrics3 specification's `[mm:ss]` stamps, and without word stamps.

    `like` is timed text to imitate, such as the lyrics that are being replaced. If its stamps have
    fractions, the stamps are spelled in its way instead, and word stamps are kept.

    >>> respell("[00:05.50]la")
    '[00:05]la'
    >>> respell("[00:05.50]la", like="[00:01:25]di")
    '[00:05:50]la'
    """
    examples = [stamp for stamp in STAMP.finditer(like) if stamp["fraction"]]
    if not examples:
        return _in_whole_seconds(text)
    finest = max(examples, key=lambda stamp: len(stamp["fraction"]))
    old_spellings = {stamps.normal_form(stamp): stamp[0] for stamp in examples}

    def respelled(stamp: re.Match[str]) -> str:
        # A stamp that has not changed keeps the spelling that it had.
        if stamp[0] in old_spellings:
            return old_spellings[stamp[0]]
        return stamps.spell(stamps.time_of(stamp), finest["separator"], len(finest["fraction"]))

    return STAMP.sub(respelled, text)


def coarse(text: str) -> str:
    """Return `text` with its stamps cut to hundredths of a second."""
    return _respell_all(text, separator=".", digits=2)


def words(text: str) -> str:
    r"""Return the lyrics for a reader: without stamps, and with repeats in the order sung.

    >>> words("[ar:Band]\n[00:01][00:09]la la\n[00:05]di")
    'la la\ndi\nla la'
    """
    if not is_timed(text):
        return text
    rows = [row for row in text.split("\n") if not _has_only_id_tags(row)]
    if any(map(_is_repeated, rows)):
        sung_rows = [line.text for line in parse(text)]
        rows = sung_rows + _untimed_rows(rows)
    return "\n".join(map(_words_of_row, rows)).strip("\n")


def untimed(text: str) -> str:
    """Return what is sung, without stamps, ID tags or any white space.

    >>> untimed("[ti:Song][00:01]La <00:02>di")
    'Ladi'
    """
    return "".join(_without_markup(text).split())


def vocabulary(text: str) -> set[str]:
    """Return the distinct words that are sung, with their case folded."""
    return set(_WORD.findall(_without_markup(text).casefold()))


def parse(text: str) -> list[Line]:
    r"""Return the timed lines, in time order. A whole-second stamp in mid-row starts a new line.

    Raises LimitError if the repeats expand to more than `MAX_EXPANDED` characters.

    >>> [(line.time, line.text) for line in parse("[offset:500]\n[00:01][00:09]la [00:05]di")]
    [(500, 'la'), (4500, 'di'), (8500, 'la')]
    >>> parse("[00:01]la <00:02>di")
    [Line(time=1000, text='la di', pieces=(('la', 1000), (' di', 2000)))]
    """
    offset = _offset(text)
    rows = _ID_TAG.sub("", tidy_credits(text)).splitlines()
    lines = []
    expanded_size = 0
    for _, runs in _rows_with_runs(rows):
        for run in runs:
            expanded_size += len(run.times) * (len(run.text) + 1)
            if expanded_size > MAX_EXPANDED:
                raise LimitError(f"the timed lyrics expand to over {MAX_EXPANDED:,} characters")
            lines += _lines_of_run(run, offset)
    return sorted(lines, key=lambda line: line.time)


def render(lines: Iterable[Line]) -> str:
    """Return timed text with a row for each line, and without word stamps."""
    return "\n".join(stamp_for(line.time) + line.text for line in lines)


def stamp_for(time: int) -> str:
    """Return the stamp for so many milliseconds, with a third digit only where that is needed.

    >>> stamp_for(62500), stamp_for(62505)
    ('[01:02.50]', '[01:02.505]')
    """
    return stamps.spell_exactly(time)


def render_pieces(pieces: Iterable[Cue]) -> str:
    """Return the timed words of a line, each behind its word stamp.

    >>> render_pieces([("la ", 1000), ("di", 1500)])
    '<00:01.00>la <00:01.50>di'
    """
    return "".join(f"<{stamp_for(time)[1:-1]}>{piece}" for piece, time in pieces)


def to_cues(lines: Sequence[Line]) -> list[Cue]:
    r"""Return the cues for SYLT: a cue for each line, as beets writes them.

    If any line has timed words, there is a cue for each word, and a newline starts each new line.

    >>> to_cues(parse("[00:01]la <00:02>di\n[00:03]da"))
    [('la', 1000), (' di', 2000), ('\nda', 3000)]
    """
    if not any(line.pieces for line in lines):
        return [(line.text, line.time) for line in lines]
    cues: list[Cue] = []
    for line in lines:
        pieces = line.pieces or [(line.text, line.time)]
        for index, (piece, time) in enumerate(pieces):
            if not cues:
                cues.append((piece, time))
                continue
            line_break = "\n" if index == 0 else ""
            # SYLT is in time order, so a translation waits for the last word of its line.
            _, previous_time = cues[-1]
            cues.append((line_break + piece, max(time, previous_time)))
    return cues


def from_cues(cues: Iterable[Cue]) -> list[Line]:
    r"""Return whole lines, from cues that are either lines or syllables.

    >>> render(from_cues([("la", 1000), ("di", 2000)]))
    '[00:01.00]la\n[00:02.00]di'
    >>> render(from_cues([("la", 1000), ("di", 2000), ("\nda", 3000)]))
    '[00:01.00]ladi\n[00:03.00]da'
    """
    ordered_cues = []
    for text, time in sorted(cues, key=lambda cue: cue[1]):
        ordered_cues.append((text.replace("\r\n", "\n").replace("\r", "\n"), time))
    return [_line_of_pieces(pieces) for pieces in _group_by_line(ordered_cues)]


def _normalise_row(row: str) -> str:
    """Normalise the stamps of a row, except where that would change their meaning."""
    end = len(row)
    if has_fractions(row) and not stamps.times_words(row):
        # Beside a fraction, ".00" would turn a whole-second stamp in mid-row into a word stamp.
        end = stamps.end_of_leading(row)
    return STAMP.sub(_normalise_stamp, row[:end]) + row[end:]


def _normalise_stamp(stamp: re.Match[str]) -> str:
    """Return a stamp's normal form, but leave `[mm:ss.xx]` alone even if it has over 59 seconds."""
    is_in_hundredths = stamp["separator"] == "." and len(stamp["fraction"]) == 2
    if is_in_hundredths and _starts_with_mm_ss(stamp):
        return stamp[0]
    return stamps.normal_form(stamp)


def _normalise_whole_second(stamp: re.Match[str]) -> str:
    """Return the normal form of a stamp in a text whose stamps are all whole seconds.

    `[mm:ss]` only gains ".00", so that it keeps its digits even if it has over 59 seconds.
    """
    if not stamp["fraction"] and _starts_with_mm_ss(stamp):
        return stamp[0].replace("]", ".00]")
    return _normalise_stamp(stamp)


def _starts_with_mm_ss(stamp: re.Match[str]) -> bool:
    return not stamp["hours"] and len(stamp["minutes"]) == 2


def _credit_as_row(row: re.Match[str]) -> str:
    """Return a JSON credit as a stamped row. A row that is not such a credit stays as it is."""
    try:
        credit = json.loads(row[0])
        text = "".join(part["tx"] for part in credit["c"])
        time = int(credit.get("t", 0))
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return row[0]
    time = min(max(time, 0), stamps.LATEST)
    text = " ".join(text.split())
    # JSON can spell a NUL or half of a surrogate pair, and a tag can hold neither.
    text = text.replace("\0", "").encode(errors="ignore").decode()
    return stamp_for(time) + text


def _in_whole_seconds(text: str) -> str:
    """Return `text` with `[mm:ss]` stamps, and without word stamps of either kind."""
    text = "\n".join(map(stamps.mark_words, text.split("\n")))
    return _respell_all(WORD_STAMP.sub("", text), separator="", digits=0)


def _respell_all(text: str, *, separator: str, digits: int) -> str:
    """Spell every stamp with a fraction of so many `digits`, which follows `separator`."""
    return STAMP.sub(lambda stamp: stamps.spell(stamps.time_of(stamp), separator, digits), text)


def _without_stamps(text: str) -> str:
    return WORD_STAMP.sub("", STAMP.sub("", text))


def _without_markup(text: str) -> str:
    return _ID_TAG.sub("", _without_stamps(text))


def _words_of_row(row: str) -> str:
    """Return a row without ID tags, stamps, or the extra spaces that those leave behind."""
    bare_row = _without_stamps(_ID_TAG.sub("", row))
    return " ".join(word for word in bare_row.split(" ") if word)


def _has_only_id_tags(row: str) -> bool:
    return bool(row.strip()) and not _ID_TAG.sub("", row).strip()


def _is_repeated(row: str) -> bool:
    """Tell whether some text in the row is sung more than once."""
    return any(len(run.times) > 1 for run in stamps.runs(row))


def _untimed_rows(rows: Iterable[str]) -> list[str]:
    """List the rows that have text but no time, which `parse` leaves out."""
    return [row for row, runs in _rows_with_runs(rows) if not runs and row.strip()]


def _rows_with_runs(rows: Iterable[str]) -> Iterator[tuple[str, list[Run]]]:
    """Yield each row with its runs.

    A row without stamps, such as a translation, shares the times of the text directly above it.
    """
    times_above: list[int] = []
    for row in rows:
        runs = stamps.runs(row)
        if not runs and times_above and _is_sung(row):
            runs = [Run(times_above, row)]
        times_above = []
        if runs and runs[-1].text.strip():
            times_above = runs[-1].times
        yield row, runs


def _is_sung(row: str) -> bool:
    return bool(row.strip()) and not HEADING.fullmatch(row)


def _offset(text: str) -> int:
    """Return the milliseconds by which the text's `[offset:…]` tag makes the lyrics come sooner."""
    offset_tag = _OFFSET.search(text)
    return int(offset_tag[1]) if offset_tag else 0


def _lines_of_run(run: Run, offset: int) -> list[Line]:
    """Return a line for each time of a run, made earlier by `offset` milliseconds.

    Word stamps give the times of the first occurrence, so they are shifted for each repeat.
    """
    first_time = min(run.times)
    text = run.text
    pieces = []
    if WORD_STAMP.search(text):
        pieces = _word_pieces(text, first_time)
        text = "".join(piece for piece, _ in pieces)
    text = text.strip()
    lines = []
    for time in run.times:
        line = Line(max(time - offset, 0), text)
        if pieces:
            line = line._replace(pieces=_shifted(pieces, by=time - first_time - offset))
        lines.append(line)
    return lines


def _word_pieces(text: str, start_time: int) -> list[Cue]:
    """Split a line's text at its word stamps, and return each piece with its time.

    Text ahead of the first word stamp gets `start_time`. A space between two pieces starts the
    second, as in SYLT.
    """
    pieces: list[Cue] = []
    follows_space = False
    for part, time in _split_at_word_stamps(text, start_time):
        if not part:
            continue
        word = part.strip()
        if word:
            is_after_gap = follows_space or part[0].isspace()
            if pieces and is_after_gap:
                word = " " + word
            pieces.append((word, time))
        follows_space = part[-1].isspace()
    return pieces


def _split_at_word_stamps(text: str, start_time: int) -> Iterator[Cue]:
    """Yield the parts of the text before, between and after its word stamps, with their times."""
    start = 0
    time = start_time
    for stamp in WORD_STAMP.finditer(text):
        yield text[start : stamp.start()], time
        start = stamp.end()
        time = stamps.time_of(stamp)
    yield text[start:], time


def _shifted(pieces: Iterable[Cue], by: int) -> tuple[Cue, ...]:
    """Return the pieces with `by` milliseconds added to each time, which never goes below zero."""
    return tuple((piece, max(time + by, 0)) for piece, time in pieces)


def _group_by_line(cues: Sequence[Cue]) -> list[list[Cue]]:
    """Return the pieces of each line, from cues that are in time order.

    A line ends at each newline. Unless the cues are syllables, it also ends with each cue.
    """
    are_syllables = _are_syllables([text for text, _ in cues])
    lines: list[list[Cue]] = []
    line_is_open = False
    for text, time in cues:
        is_blank_cue = not text.strip("\n")
        for index, part in enumerate(text.split("\n")):
            if line_is_open and index == 0:
                if part:
                    lines[-1].append((part, time))
                continue
            if part or is_blank_cue:
                lines.append([(part, time)])
            line_is_open = bool(part)
        if not are_syllables:
            line_is_open = False
    return lines


def _are_syllables(texts: list[str]) -> bool:
    """Tell whether the texts of some cues are parts of lines, and not whole lines."""
    if any(text.startswith("\n") or text.endswith("\n") for text in texts):
        return True
    are_single_words = not any(" " in text.strip() for text in texts)
    return are_single_words and any(text != text.strip() for text in texts)


def _line_of_pieces(pieces: list[Cue]) -> Line:
    """Join timed pieces into a line, which starts at the time of the first piece."""
    _, time = pieces[0]
    text = "".join(piece for piece, _ in pieces).strip()
    if len(pieces) == 1:
        return Line(time, text)
    return Line(time, text, tuple(pieces))
