"""Show the lines in which two lyrics differ, for the user to choose between them."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from beets.util.color import ColorName

from ...errors import LimitError
from ...formats import lrc
from ...mapping import alignment, timing
from ...terminal import colorize, printable

#: How many equal lines are shown on each side of a difference.
_CONTEXT = 2
_COLOURS: dict[str, ColorName] = {"-": "text_error", "+": "text_success"}


class Side(NamedTuple):
    """One of the two lyrics that are compared, with the name of the place that has them."""

    #: The place that has the lyrics, such as "Lyrics3".
    place: str
    lyrics: str


def lines(old: Side, new: Side) -> list[str]:
    """Return a diff of the two lyrics, with an empty line before and after it.

    If only one side is timed and `old` is not empty, the words are compared without their stamps,
    and a note says which side has the timing.
    """
    notes = []
    old_text, new_text = old.lyrics, new.lyrics
    if old_text and lrc.is_timed(old_text) != lrc.is_timed(new_text):
        timed, plain = (old, new) if lrc.is_timed(old_text) else (new, old)
        notes.append(f"  Only those of {timed.place} are timed.")
        if timing.borrow(plain.lyrics, timed.lyrics):
            notes.append("  The words that you choose keep that timing.")
        # The stamps are left out, or every line would differ.
        with suppress(LimitError):
            old_text, new_text = lrc.words(old_text), lrc.words(new_text)
    return ["", *_differences(old_text.splitlines(), new_text.splitlines()), *notes, ""]


def _differences(old: Sequence[str], new: Sequence[str]) -> list[str]:
    """List the removed and the added rows, with a few of the equal rows around them."""
    shown = []
    stretches = alignment.stretches(old, new)
    for number, stretch in enumerate(stretches):
        if not stretch.is_equal:
            shown += [_line("-", old[index]) for index in stretch.old]
            shown += [_line("+", new[index]) for index in stretch.new]
            continue
        equal = [_line(" ", old[index]) for index in stretch.old]
        if number == 0:
            shown += equal[-_CONTEXT:]
        elif number == len(stretches) - 1:
            shown += equal[:_CONTEXT]
        elif len(equal) > 2 * _CONTEXT:
            shown += [*equal[:_CONTEXT], "    ...", *equal[-_CONTEXT:]]
        else:
            shown += equal
    return shown


def _line(sign: str, row: str) -> str:
    """Format a line of the diff. `sign` is "-" if it is removed, "+" if added, and else a space."""
    line = f"  {sign} {printable(row)}"
    if sign in _COLOURS:
        return colorize(_COLOURS[sign], line)
    return line
