"""Find, read and spell the time stamps in timed text. This module is a private part of `lrc`.

A *stamp* such as `[01:02.50]` says when a line starts, and a *word stamp* such as `<01:02.50>` says
when a word does. Times are in milliseconds. A *row* is a line of the text as it is written.
"""

import re
from typing import NamedTuple

#: The last millisecond that four digits of minutes can spell.
LATEST = 10_000 * 60_000 - 1

# Hours count only beside a decimal fraction, since [01:02:50] is also a way to write 62.5 s.
_HOURS = r"(?:(?P<hours>[0-9]{1,2}):(?=[0-9]{2}:[0-9]{2}[.,][0-9]))?"
_MINUTES_AND_SECONDS = r"(?P<minutes>[0-9]{1,4}):(?P<seconds>[0-9]{2})"
_FRACTION = r"(?:(?P<separator>[.:,])(?P<fraction>[0-9]{1,3}))?"
_TIME = _HOURS + _MINUTES_AND_SECONDS + _FRACTION

#: NetEase stamps its credits "[00:00.00-1]".
CREDIT_STAMP = re.compile(rf"\[{_TIME}-1\]")
STAMP = re.compile(rf"\[{_TIME}(?:-1)?\]")
WORD_STAMP = re.compile(rf"<{_TIME}>")
#: The end of a stamp that is finer than a whole second.
NONZERO_FRACTION = re.compile(r":[0-9]{2}[.:,]0{0,2}[1-9][0-9]{0,2}\]")
_LEADING_STAMPS = re.compile(rf"(?:\s*{STAMP.pattern})*")


class Run(NamedTuple):
    """One or more stamps in a row, and the text that is sung at each of their times."""

    times: list[int]
    text: str


def time_of(stamp: re.Match[str]) -> int:
    """Return the time of a stamp or a word stamp.

    >>> [time_of(stamp) for stamp in STAMP.finditer("[01:02] [01:02:50] [1:00:02.5]")]
    [62000, 62500, 3602500]
    """
    hours, minutes, seconds, _, fraction = stamp.groups(default="0")
    whole_seconds = int(hours) * 3600 + int(minutes) * 60 + int(seconds)
    return whole_seconds * 1000 + int(fraction.ljust(3, "0"))


def spell(time: int, separator: str, digits: int) -> str:
    """Return a stamp whose fraction follows `separator`, and is cut to so many `digits`."""
    seconds, milliseconds = divmod(time, 1000)
    minutes, seconds = divmod(seconds, 60)
    fraction = f"{milliseconds:03}"[:digits]
    return f"[{minutes:02}:{seconds:02}{separator}{fraction}]"


def spell_exactly(time: int) -> str:
    """Return a stamp with two digits after the point, or with three if the time needs them."""
    digits = 3 if time % 10 else 2
    return spell(time, ".", digits)


def normal_form(stamp: re.Match[str]) -> str:
    """Return the spelling that `stamp` shares with every other stamp of the same time."""
    return spell_exactly(min(time_of(stamp), LATEST))


def end_of_leading(row: str) -> int:
    """Return the position at which the stamps at the start of a row end."""
    leading = _LEADING_STAMPS.match(row)
    return leading.end() if leading else 0


def times_words(row: str) -> bool:
    """Tell whether the stamps in the middle of a row time its words, as some players write them.

    >>> times_words("[00:01.00]la [00:01.50]la"), times_words("[00:01]la [00:02]la")
    (True, False)
    """
    if not NONZERO_FRACTION.search(row):
        return False
    text_start = end_of_leading(row)
    if text_start == 0:
        return False
    inner_stamps = list(STAMP.finditer(row, text_start))
    return bool(inner_stamps) and all(stamp["fraction"] for stamp in inner_stamps)


def mark_words(row: str) -> str:
    """Return the row with angle brackets around all stamps that time its words.

    >>> mark_words("[00:01.00]la [00:01.50]la")
    '[00:01.00]la <00:01.50>la'
    """
    if not times_words(row):
        return row
    text_start = end_of_leading(row)
    return row[:text_start] + STAMP.sub(_as_word_stamp, row[text_start:])


def runs(row: str) -> list[Run]:
    """Split a row into its runs. Text ahead of all stamps joins the first run.

    >>> runs("[00:01][00:05]la [00:09]di")
    [Run(times=[1000, 5000], text='la '), Run(times=[9000], text='di')]
    """
    row = mark_words(row)
    stamp = STAMP.search(row)
    if not stamp:
        return []
    unstamped_text = row[: stamp.start()]
    row_runs = []
    times = []
    while stamp:
        times.append(time_of(stamp))
        next_stamp = STAMP.search(row, stamp.end())
        text_end = next_stamp.start() if next_stamp else len(row)
        text = row[stamp.end() : text_end]
        if not next_stamp or text.strip():
            row_runs.append(Run(times, unstamped_text + text))
            times = []
            unstamped_text = ""
        stamp = next_stamp
    return row_runs


def _as_word_stamp(stamp: re.Match[str]) -> str:
    return "<" + normal_form(stamp).strip("[]") + ">"
