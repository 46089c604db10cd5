"""Timed text: the one model behind LYR, LRC files and SYLT.

The text itself is the stored form, and only its stamps are ever respelled. `parse` turns it
into lines in time order, with repeats expanded and the offset applied. All of it runs in
time linear in the text.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..errors import LimitError

#: Characters after repeats are expanded; a short text can ask for far more.
MAX_EXPANDED = 2_000_000

_TIME = r"([0-9]{1,4}):([0-9]{2})(?:([.:,])([0-9]{1,3}))?"
_STAMP = re.compile(rf"\[{_TIME}\]")
# Both only save time: the usual stamps then need no call back into Python.
_END_OF_PLAIN_STAMP = re.compile(r"\](?<=\[[0-9]{2}:[0-9]{2}\])")
_UNUSUAL_STAMP = re.compile(rf"\[(?![0-9]{{2}}:[0-9]{{2}}\.[0-9]{{2}}\]){_TIME}\]")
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
    time: int
    text: str
    #: The same text in timed pieces, if it has word stamps.
    pieces: tuple[Cue, ...] = ()


def is_timed(text: str) -> bool:
    return bool(_STAMP.search(text))


def normalise(text: str) -> str:
    """Every line stamp as `[mm:ss.xx]`, the only kind that beets counts as synced."""
    return _UNUSUAL_STAMP.sub(_normal, _END_OF_PLAIN_STAMP.sub(".00]", text))


def respell(text: str, like: str = "") -> str:
    """`text` with the specification's `[mm:ss]` stamps, or with the fractions of `like`."""
    fractions = [stamp for stamp in _STAMP.finditer(like) if stamp[4]]
    if not fractions:
        text = _WORD_STAMP.sub("", text)
        return _STAMP.sub(lambda stamp: _spell(_time(stamp), "", 0), text)
    model = max(fractions, key=lambda stamp: len(stamp[4]))
    # A stamp that only lost its third digit in the library gets it back.
    known = {_normal(stamp): stamp[0] for stamp in fractions}
    return _STAMP.sub(
        lambda stamp: known.get(stamp[0]) or _spell(_time(stamp), model[3], len(model[4])), text
    )


def untimed(text: str) -> str:
    """What is sung, without stamps, ID tags or any white space."""
    return "".join(_ID_TAG.sub("", _WORD_STAMP.sub("", _STAMP.sub("", text))).split())


def vocabulary(text: str) -> set[str]:
    return set(_WORD.findall(_ID_TAG.sub("", _WORD_STAMP.sub("", _STAMP.sub("", text))).casefold()))


def has_offset(text: str) -> bool:
    return _offset(text) != 0


def parse(text: str) -> list[Line]:
    """The stamped lines. A stamp in mid-line starts a new one."""
    offset = _offset(text)
    lines = []
    size = 0
    for row in _ID_TAG.sub("", text).splitlines():
        for times, sung in _runs(row):
            size += len(times) * (len(sung) + 1)
            if size > MAX_EXPANDED:
                raise LimitError(f"the timed lyrics expand to over {MAX_EXPANDED:,} characters")
            plain = _WORD_STAMP.sub("", sung)
            first = min(times)
            pieces = _pieces(sung, first) if plain != sung else []
            if pieces:
                plain = "".join(piece for piece, _ in pieces)
            for time in times:
                shift = time - first - offset
                shifted = tuple((piece, max(at + shift, 0)) for piece, at in pieces)
                lines.append(Line(max(time - offset, 0), plain.strip(), shifted))
    return sorted(lines, key=lambda line: line.time)


def render(lines: Iterable[Line]) -> str:
    return "\n".join(_spell(line.time, ".", 2) + line.text for line in lines)


def to_cues(lines: Sequence[Line]) -> list[Cue]:
    """One cue a line, as beets writes them; or one a word, with a newline ahead of each line."""
    if not any(line.pieces for line in lines):
        return [(line.text, line.time) for line in lines]
    cues: list[Cue] = []
    for line in lines:
        (first, time), *rest = line.pieces or [(line.text, line.time)]
        cues += [("\n" + first if cues else first, time), *rest]
    return sorted(cues, key=lambda cue: cue[1])


def from_cues(cues: Iterable[Cue]) -> list[Line]:
    """Whole lines, from cues that are lines or syllables."""
    ordered = [
        (text.replace("\r\n", "\n").replace("\r", "\n"), time)
        for text, time in sorted(cues, key=lambda cue: cue[1])
    ]
    syllables = _are_syllables([text for text, _ in ordered])
    rows: list[tuple[int, list[str]]] = []
    open_row = False
    for text, time in ordered:
        for index, part in enumerate(text.split("\n")):
            if open_row and not index:
                rows[-1][1].append(part)
            elif open_row := bool(part) or not text.strip("\n"):
                rows.append((time, [part]))
                open_row = bool(part)
        open_row = open_row and syllables
    return [Line(time, "".join(parts).strip()) for time, parts in rows]


def _are_syllables(texts: list[str]) -> bool:
    if any(text.startswith("\n") or text.endswith("\n") for text in texts):
        return True
    single_words = not any(" " in text.strip() for text in texts)
    return single_words and any(text != text.strip() for text in texts)


def _runs(row: str) -> Iterator[tuple[list[int], str]]:
    """Each run of stamps in a row, with its text. Text ahead of all stamps joins the first."""
    stamps = list(_STAMP.finditer(row))
    lead = row[: stamps[0].start()] if stamps else ""
    times: list[int] = []
    for stamp, after in zip(stamps, [*stamps[1:], None], strict=False):
        times.append(_time(stamp))
        sung = row[stamp.end() : after.start() if after else None]
        if sung.strip() or not after:
            yield times, lead + sung
            times, lead = [], ""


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


def _offset(text: str) -> int:
    """Milliseconds by which the lyrics come sooner."""
    match = _OFFSET.search(text)
    return int(match[1]) if match else 0


def _time(stamp: re.Match[str]) -> int:
    minutes, seconds, _, fraction = stamp.groups("")
    return (int(minutes) * 60 + int(seconds)) * 1000 + int(fraction.ljust(3, "0"))


def _normal(stamp: re.Match[str]) -> str:
    minutes, seconds, _, fraction = stamp.groups("")
    return f"[{minutes.zfill(2)}:{seconds}.{fraction.ljust(2, '0')[:2]}]"


def _spell(time: int, separator: str, digits: int) -> str:
    seconds, fraction = divmod(time, 1000)
    return f"[{seconds // 60:02}:{seconds % 60:02}{separator}{f'{fraction:03}'[:digits]}]"
