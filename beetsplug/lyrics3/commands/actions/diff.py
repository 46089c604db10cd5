"""`beet lyrics3 diff`: show what the library, each tag and a sidecar hold, where they disagree."""

import json
import os
import shutil
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import groupby, zip_longest
from typing import NamedTuple

from beets.library import Item

from ...companions import sidecar_lyrics
from ...fields import Value
from ...library import items, sync
from ...mapping.merge import waiting
from ...mapping.merge.sidecar import Verdict
from ...terminal import colorize
from .. import targets, waiting_note
from ..output import sources_table, value_changes
from ..output.by_album import HOW_TO_LIST_ALL, album_heading, file_names
from ..output.sources_table import SOURCES, Row
from ..run import Run, files, name_of

#: The indentation of a table, and the space between its columns.
_INDENT = 4
_GAP = 2
_NARROWEST_COLUMN = 12
#: The key and the heading of the source that only some rows of lyrics have.
_SIDECAR = "sidecar"


class _Disagreement(NamedTuple):
    """A track, with the rows of the fields in which its sources differ."""

    item: Item
    rows: list[Row]

    @property
    def path(self) -> str:
        return os.fsdecode(items.get(self.item, "path"))

    @property
    def group(self) -> int | str:
        """The id of the track's album, or its folder if it has no album."""
        return items.get(self.item, "album_id") or os.path.dirname(self.path)


def main(run: Run) -> None:
    """Compare the sources of each matching track, and print the fields in which they differ."""
    if run.flags.json:
        for track in _disagreements(run):
            _print_json(run, track.item, track.rows)
        return

    count = 0
    has_summed_up = False
    for _, group in groupby(_disagreements(run), key=lambda track: track.group):
        tracks = list(group)
        count += len(tracks)
        if len(tracks) > 1 and not run.flags.long:
            _print_album(run, tracks)
            has_summed_up = True
            continue
        for track in tracks:
            labelled_rows = [(row.field, row) for row in track.rows]
            _print_table(run, colorize("action", name_of(track.item)), labelled_rows)
    if has_summed_up:
        run.say(HOW_TO_LIST_ALL)
    if count:
        run.say(f"The sources disagree in {files(count)}. * marks what the next write keeps.")
    elif not run.failures:
        run.say("The library and the tags agree.")
    waiting_note.say(run)


def _disagreements(run: Run) -> Iterator[_Disagreement]:
    """Yield each matching track whose sources differ in some field, album by album."""
    tracks = run.tracks(run.args, partial(targets.is_mp3_or_has_sidecar, run))
    for item in run.progress(tracks):
        rows = []
        with run.attempt(item.path):
            rows = [row for row in _rows(run, item) if row.differs]
        if rows:
            yield _Disagreement(item, rows)


def _rows(run: Run, item: Item) -> list[Row]:
    """Return a row for each field that has a value, with what each source of the track holds.

    The sidecar is a source of the lyrics unless it is in sync with the library. A track that is no
    MP3 gets at most that row. For an MP3, the session notes whether it is waiting for a write.
    """
    rows = {}
    if items.may_be_mp3(item):
        _, merge = sync.load_file(run.session, item)
        run.session.note_waiting(item, waiting.is_waiting(merge))
        rows = {row.field: row for row in sources_table.rows(merge)}
        delta = merge.on_read(["lyrics"])
    else:
        delta = sidecar_lyrics.from_other_format(item)

    sidecar = sidecar_lyrics.compare(run.session, run.session.mover.finder, item, delta)
    if sidecar and sidecar.verdict is not Verdict.IN_SYNC:
        row = rows.get("lyrics") or _row_of_library(items.get(item, "lyrics") or None)
        by_source = row.by_source | {_SIDECAR: sidecar.merge.in_sidecar}
        rows["lyrics"] = row._replace(by_source=by_source, differs=True)
    return list(rows.values())


def _row_of_library(lyrics: str | None) -> Row:
    """Return a row for the lyrics in which only the library has a value."""
    by_source = dict.fromkeys(SOURCES) | {"library": lyrics}
    return Row("lyrics", by_source, kept=lyrics, kept_source="library", differs=False)


def _print_album(run: Run, tracks: Sequence[_Disagreement]) -> None:
    """Print one table for several tracks, with the first track as the example for each field.

    A field gets a further example for each further source whose value is kept, so that an edit in
    one track is not hidden behind the other tracks.
    """
    alike: dict[tuple[str, str | None, bool], dict[str, Row]] = {}
    for track in tracks:
        for row in track.rows:
            kind = (row.field, row.kept_source, _SIDECAR in row.by_source)
            alike.setdefault(kind, {})[track.path] = row

    labelled_rows = []
    for rows_by_path in alike.values():
        example, *_ = rows_by_path.values()
        labelled_rows.append((f"{example.field} ({file_names(list(rows_by_path))})", example))
    _print_table(run, album_heading([track.path for track in tracks]), labelled_rows)


def _print_json(run: Run, item: Item, rows: list[Row]) -> None:
    """Print a track's rows as one JSON object. docs/scripts.md describes its keys."""
    fields = [
        {"field": row.field, **row.by_source, "keeps": row.kept_source, "kept": row.kept}
        for row in rows
    ]
    run.say(json.dumps({"path": os.fsdecode(item.path), "fields": fields}))


def _print_table(run: Run, heading: str, labelled_rows: Sequence[tuple[str, Row]]) -> None:
    """Print rows, each under its label, as a table with a column for each source.

    The columns for APE and the sidecar are left out unless some row needs them. If no source has
    the value that a write keeps, that value is printed below its row.
    """
    sources = list(SOURCES)
    if not any(row.by_source["ape"] for _, row in labelled_rows):
        sources.remove("ape")
    if any(_SIDECAR in row.by_source for _, row in labelled_rows):
        sources.append(_SIDECAR)
    room = shutil.get_terminal_size().columns - _INDENT
    width = max(room // len(sources) - _GAP, _NARROWEST_COLUMN)

    headings = [SOURCES.get(source, source) for source in sources]
    run.say(heading, _table_line(headings, width))
    for label, row in labelled_rows:
        run.say(f"  {label}")
        columns = [list(_wrapped(_cell(row, source), width)) for source in sources]
        for cells in zip_longest(*columns, fillvalue=""):
            run.say(_table_line(cells, width))
        if not row.kept_source:
            run.say(f"    *{value_changes.brief(row.kept)}")
    run.say("")


def _cell(row: Row, source: str) -> str:
    """Return a source's value in brief, with a star if it is the value that a write keeps."""
    value = row.by_source.get(source)
    text = value_changes.brief(value, _first_other_value(row, value)) or "-"
    return f"*{text}" if source == row.kept_source else text


def _first_other_value(row: Row, value: Value) -> Value:
    """Return the row's first value that is neither empty nor equal to `value`, or else ""."""
    candidates: Iterable[Value] = row.by_source.values()
    for candidate in candidates:
        if candidate and candidate != value:
            return candidate
    return ""


def _table_line(cells: Iterable[str], width: int) -> str:
    """Lay out cells side by side, in columns of this width."""
    line = " " * _INDENT
    for cell in cells:
        padding = width + _GAP - _width(cell)
        line += cell + " " * padding
    return line.rstrip()


def _wrapped(text: str, width: int) -> Iterator[str]:
    """Break a text into lines. `textwrap` does not know that some characters take two columns.

    >>> list(_wrapped("The Lighthouse Keeper", 14))
    ['The Lighthouse', 'Keeper']
    >>> list(_wrapped("灯台の歌", 6))
    ['灯台の', '歌']
    """
    while _width(text) > width:
        fitting = max(length for length in range(1, width + 1) if _width(text[:length]) <= width)
        last_space = text.rfind(" ", 1, fitting + 1)
        end = fitting if last_space == -1 else last_space
        yield text[:end]
        text = text[end:].lstrip(" ")
    yield text


def _width(text: str) -> int:
    """Return the number of columns that a text takes on a terminal."""
    wide = sum(unicodedata.east_asian_width(char) in "WF" for char in text)
    combining = sum(unicodedata.category(char) == "Mn" for char in text)
    return len(text) + wide - combining
