"""Timed text: the one model behind LYR, LRC files and SYLT.

The text itself is the stored form, and only its stamps are ever respelled. `parse` turns it
into lines in time order, with repeats expanded and the offset applied. All of it runs in
time linear in the text.
"""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..errors import LimitError

#: Characters after repeats are expanded; a short text can ask for far more.
MAX_EXPANDED = 2_000_000
#: The last millisecond that four digits of minutes can spell.
_LATEST = 10_000 * 60_000 - 1

# Hours count only beside a decimal fraction, since [01:02:50] is also a way to write 62.5 s.
_HOURS = r"(?:([0-9]{1,2}):(?=[0-9]{2}:[0-9]{2}[.,][0-9]))?"
_TIME = _HOURS + r"([0-9]{1,4}):([0-9]{2})(?:([.:,])([0-9]{1,3}))?"
# NetEase stamps its credits "[00:00.00-1]".
_STAMP = re.compile(rf"\[{_TIME}(?:-1)?\]")
# These two only save time: the usual stamps then need no call back into Python.
_END_OF_PLAIN_STAMP = re.compile(r"\](?<=\[[0-9]{2}:[0-9]{2}\])")
_UNUSUAL_STAMP = re.compile(rf"\[(?![0-9]{{2}}:[0-9]{{2}}\.[0-9]{{2}}\]){_TIME}(?:-1)?\]")
_FRACTION = re.compile(r":[0-9]{2}[.:,]0{0,2}[1-9][0-9]{0,2}\]")
_LEADING_STAMPS = re.compile(rf"(?:\s*{_STAMP.pattern})*")
_CREDIT = re.compile(r'^\{"[tc]":[^\n]{0,4000}\}[ \t\r]*$', re.MULTILINE)
_CREDIT_STAMP = re.compile(rf"\[{_TIME}-1\]")
#: A row such as "[Chorus]", which is not sung.
HEADING = re.compile(r"\s*\[[^][]*\]\s*")
_WORD_STAMP = re.compile(rf"<{_TIME}>")
_OFFSET = re.compile(r"\[offset: {0,9}([-+]?[0-9]{1,9}) {0,9}\]", re.IGNORECASE)
# A list, because "[Chorus: both]" is text.
_ID_TAG = re.compile(
    r"\[(?:al|ar|au|by|id|la|lr|re|ti|ve|album|artist|author|encoding|hash|lang|length|offset"
    r"|sign|title|tool|total|version|#):[^][\n]{0,250}\]",
    re.IGNORECASE,
)
_WORD = re.compile(r"\w+")

#: Text and milliseconds, as in SYLT.
Cue = tuple[str, int]


class Line(NamedTuple):
    """A line that is sung, from so many milliseconds on."""

    time: int
    text: str
    #: The same text in timed pieces, if it has word stamps.
    pieces: tuple[Cue, ...] = ()


def is_timed(text: str) -> bool:
    return bool(_STAMP.search(text))


def has_fractions(text: str) -> bool:
    """Whether any stamp is finer than a whole second."""
    return bool(_FRACTION.search(text))


def normalise(text: str) -> str:
    """Spell every stamp `[mm:ss.xx]` or `[mm:ss.xxx]`, the kinds that beets counts as synced."""
    text = tidy_credits(text)
    if not _FRACTION.search(text):
        return _UNUSUAL_STAMP.sub(_normal, _END_OF_PLAIN_STAMP.sub(".00]", text))
    rows = text.split("\n")
    for index, row in enumerate(rows):
        # Beside a fraction, ".00" would turn a whole-second stamp in mid-line into a word stamp.
        end = _lead(row) if _FRACTION.search(row) and not _times_words(row) else len(row)
        rows[index] = _UNUSUAL_STAMP.sub(_normal, row[:end]) + row[end:]
    return "\n".join(rows)


def tidy_credits(text: str) -> str:
    """Turn NetEase's credit lines, which are JSON or oddly stamped, into ordinary ones."""
    if '{"' in text:
        text = _CREDIT.sub(_credit, text)
    return _CREDIT_STAMP.sub(_normal, text) if "-1]" in text else text


def respell(text: str, like: str = "") -> str:
    """`text` with the specification's `[mm:ss]` stamps, or with the fractions of `like`."""
    fractions = [stamp for stamp in _STAMP.finditer(like) if stamp[5]]
    if not fractions:
        text = _WORD_STAMP.sub("", "\n".join(map(_mark_words, text.split("\n"))))
        return _STAMP.sub(lambda stamp: _spell(_time(stamp), "", 0), text)
    model = max(fractions, key=lambda stamp: len(stamp[5]))
    # A stamp that has not changed keeps the spelling that it had.
    known = {_normal(stamp): stamp[0] for stamp in fractions}
    return _STAMP.sub(
        lambda stamp: known.get(stamp[0]) or _spell(_time(stamp), model[4], len(model[5])), text
    )


def coarse(text: str) -> str:
    """`text` with its stamps cut to hundredths of a second."""
    return _STAMP.sub(lambda stamp: _spell(_time(stamp), ".", 2), text)


def words(text: str) -> str:
    """The lyrics for a reader: no stamps, and repeated lines written out in the order sung."""
    if not is_timed(text):
        return text
    rows = [row for row in text.split("\n") if not row.strip() or _ID_TAG.sub("", row).strip()]
    if any(len(times) > 1 for row in rows for times, _ in _runs(row)):
        loose = [row for row, times in _timed_rows(rows) if not times and row.strip()]
        rows = [*(line.text for line in parse(text)), *loose]
    bare = (_WORD_STAMP.sub("", _STAMP.sub("", _ID_TAG.sub("", row))) for row in rows)
    return "\n".join(" ".join(filter(None, row.split(" "))) for row in bare).strip("\n")


def untimed(text: str) -> str:
    """What is sung, without stamps, ID tags or any white space."""
    return "".join(_ID_TAG.sub("", _WORD_STAMP.sub("", _STAMP.sub("", text))).split())


def vocabulary(text: str) -> set[str]:
    return set(_WORD.findall(_ID_TAG.sub("", _WORD_STAMP.sub("", _STAMP.sub("", text))).casefold()))


def has_offset(text: str) -> bool:
    return _offset(text) != 0


def parse(text: str) -> list[Line]:
    """The timed lines, in time order. A whole-second stamp in mid-line starts a new one."""
    offset = _offset(text)
    lines = []
    size = 0
    for _, runs in _timed_rows(_ID_TAG.sub("", tidy_credits(text)).splitlines()):
        for times, sung in runs:
            size += len(times) * (len(sung) + 1)
            if size > MAX_EXPANDED:
                raise LimitError(f"the timed lyrics expand to over {MAX_EXPANDED:,} characters")
            plain = _WORD_STAMP.sub("", sung) if "<" in sung else sung
            first = min(times)
            pieces = _pieces(sung, first) if plain != sung else []
            if pieces:
                plain = "".join(piece for piece, _ in pieces)
            for time in times:
                shifted = _shifted(pieces, time - first - offset) if pieces else ()
                lines.append(Line(max(time - offset, 0), plain.strip(), shifted))
    return sorted(lines, key=lambda line: line.time)


def render(lines: Iterable[Line]) -> str:
    return "\n".join(stamp_for(line.time) + line.text for line in lines)


def stamp_for(time: int) -> str:
    """The stamp for so many milliseconds, with a third digit only where that is needed."""
    return _spell(time, ".", 3 if time % 10 else 2)


def to_cues(lines: Sequence[Line]) -> list[Cue]:
    """One cue a line, as beets writes them; or one a word, with a newline ahead of each line."""
    if not any(line.pieces for line in lines):
        return [(line.text, line.time) for line in lines]
    cues: list[Cue] = []
    for line in lines:
        (first, time), *rest = line.pieces or [(line.text, line.time)]
        for piece, at in [("\n" + first if cues else first, time), *rest]:
            # SYLT is in time order, so a translation waits for the last word of its line.
            cues.append((piece, max(at, cues[-1][1]) if cues else at))
    return cues


def from_cues(cues: Iterable[Cue]) -> list[Line]:
    """Whole lines, from cues that are lines or syllables."""
    ordered = [
        (text.replace("\r\n", "\n").replace("\r", "\n"), time)
        for text, time in sorted(cues, key=lambda cue: cue[1])
    ]
    syllables = _are_syllables([text for text, _ in ordered])
    rows: list[list[Cue]] = []
    open_row = False
    for text, time in ordered:
        for index, part in enumerate(text.split("\n")):
            if open_row and not index:
                if part:
                    rows[-1].append((part, time))
            elif open_row := bool(part) or not text.strip("\n"):
                rows.append([(part, time)])
                open_row = bool(part)
        open_row = open_row and syllables
    return [
        Line(row[0][1], "".join(part for part, _ in row).strip(), tuple(row) if row[1:] else ())
        for row in rows
    ]


def _are_syllables(texts: list[str]) -> bool:
    if any(text.startswith("\n") or text.endswith("\n") for text in texts):
        return True
    single_words = not any(" " in text.strip() for text in texts)
    return single_words and any(text != text.strip() for text in texts)


def _timed_rows(rows: Iterable[str]) -> Iterator[tuple[str, list[tuple[list[int], str]]]]:
    """Each row with its runs. An unstamped row directly under a line shares that line's stamps."""
    above: list[int] = []
    for row in rows:
        runs = _runs(row)
        if not runs and above and row.strip() and not HEADING.fullmatch(row):
            runs = [(above, row)]
        above = runs[-1][0] if runs and runs[-1][1].strip() else []
        yield row, runs


def _lead(row: str) -> int:
    """Where the stamps at the start of a row end."""
    found = _LEADING_STAMPS.match(row)
    return found.end() if found else 0


def _times_words(row: str) -> bool:
    """Whether the stamps in the middle of a row time its words, as some players write them."""
    if row.count("[") < 2 or not _FRACTION.search(row) or not (lead := _lead(row)):
        return False
    inner = list(_STAMP.finditer(row, lead))
    return bool(inner) and all(stamp[5] for stamp in inner)


def _mark_words(row: str) -> str:
    """Spell a row's word stamps with angle brackets, whichever kind it has."""
    if not _times_words(row):
        return row
    lead = _lead(row)
    return row[:lead] + _STAMP.sub(lambda stamp: f"<{_normal(stamp)[1:-1]}>", row[lead:])


def _credit(row: re.Match[str]) -> str:
    try:
        credit = json.loads(row[0])
        text = " ".join("".join(part["tx"] for part in credit["c"]).split())
        time = min(max(int(credit.get("t", 0)), 0), _LATEST)
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return row[0]
    return stamp_for(time) + text.replace("\0", "").encode(errors="ignore").decode()


def _runs(row: str) -> list[tuple[list[int], str]]:
    """Each run of stamps in a row, with its text. Text ahead of all stamps joins the first."""
    if row.count("[") == 1 and (only := _STAMP.match(row)):  # Nearly every row is like this.
        return [([_time(only)], row[only.end() :])]
    runs, stamps = [], list(_STAMP.finditer(row := _mark_words(row)))
    lead = row[: stamps[0].start()] if stamps else ""
    times: list[int] = []
    for stamp, after in zip(stamps, [*stamps[1:], None], strict=False):
        times.append(_time(stamp))
        sung = row[stamp.end() : after.start() if after else None]
        if sung.strip() or not after:
            runs.append((times, lead + sung))
            times, lead = [], ""
    return runs


def _pieces(sung: str, time: int) -> list[Cue]:
    """Split at word stamps. In SYLT the space between two words belongs to the second."""
    pieces: list[Cue] = []
    at, spaced = 0, False
    for stamp in [*_WORD_STAMP.finditer(sung), None]:
        part = sung[at : stamp.start() if stamp else None]
        if word := part.strip():
            gap = " " if pieces and (spaced or part[0].isspace()) else ""
            pieces.append((gap + word, time))
        if part:
            spaced = part[-1].isspace()
        if stamp:
            at, time = stamp.end(), _time(stamp)
    return pieces


def _shifted(pieces: Iterable[Cue], by: int) -> tuple[Cue, ...]:
    return tuple((piece, max(at + by, 0)) for piece, at in pieces)


def _offset(text: str) -> int:
    """Milliseconds by which the lyrics come sooner."""
    match = _OFFSET.search(text)
    return int(match[1]) if match else 0


def _time(stamp: re.Match[str]) -> int:
    hours, minutes, seconds, _, fraction = stamp.groups("0")
    whole = (int(hours) * 60 + int(minutes)) * 60 + int(seconds)
    return whole * 1000 + int(fraction.ljust(3, "0"))


def _normal(stamp: re.Match[str]) -> str:
    return stamp_for(min(_time(stamp), _LATEST))


def _spell(time: int, separator: str, digits: int) -> str:
    seconds, fraction = divmod(time, 1000)
    return f"[{seconds // 60:02}:{seconds % 60:02}{separator}{f'{fraction:03}'[:digits]}]"
