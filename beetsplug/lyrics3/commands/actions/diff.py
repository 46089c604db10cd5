"""`beet lyrics3 diff`: show what the library and each tag hold, where they disagree."""

import json
import os
import shutil
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import zip_longest

from beets.library import Item

from ...fields import Value
from ...library import sync
from ...terminal import colorize
from ..output import sources_table, value_changes
from ..output.sources_table import SOURCES, Row
from ..run import Run, files, name_of

#: The indentation of a table, and the space between its columns.
_INDENT = 4
_GAP = 2
_NARROWEST_COLUMN = 12


def main(run: Run) -> None:
    """Compare the sources of each matching track, and print the fields in which they differ."""
    count = 0
    for item in run.progress(run.tracks(run.args)):
        with run.attempt(item.path):
            _, merge = sync.load_file(run.session, item)
            rows = [row for row in sources_table.rows(merge) if row.differs]
            if not rows:
                continue
            count += 1
            if run.flags.json:
                _print_json(run, item, rows)
            else:
                _print_table(run, item, rows)
    if run.flags.json:
        return
    if count:
        run.say(f"The sources disagree in {files(count)}. * marks what the next write keeps.")
    elif not run.failures:
        run.say("The library and the tags agree.")


def _print_json(run: Run, item: Item, rows: list[Row]) -> None:
    """Print a track's rows as one JSON object. docs/commands.md describes its keys."""
    fields = [
        {"field": row.field, **row.by_source, "keeps": row.kept_source, "kept": row.kept}
        for row in rows
    ]
    run.say(json.dumps({"path": os.fsdecode(item.path), "fields": fields}))


def _print_table(run: Run, item: Item, rows: list[Row]) -> None:
    """Print a track's rows as a table with a column for each source. APE's may be left out."""
    sources = list(SOURCES)
    if not any(row.by_source["ape"] for row in rows):
        sources.remove("ape")
    room = shutil.get_terminal_size().columns - _INDENT
    width = max(room // len(sources) - _GAP, _NARROWEST_COLUMN)

    headings = [SOURCES[source] for source in sources]
    run.say(colorize("action", name_of(item)), _table_line(headings, width))
    for row in rows:
        run.say(f"  {row.field}")
        columns = [list(_wrapped(_cell(row, source), width)) for source in sources]
        for cells in zip_longest(*columns, fillvalue=""):
            run.say(_table_line(cells, width))
        if not row.kept_source:
            run.say(f"    *{value_changes.brief(row.kept)}")
    run.say("")


def _cell(row: Row, source: str) -> str:
    """Return a source's value in brief, with a star if it is the value that a write keeps."""
    value = row.by_source[source]
    text = value_changes.brief(value, _first_other_value(row, value)) or "-"
    return f"*{text}" if source == row.kept_source else text


def _first_other_value(row: Row, value: Value) -> Value:
    """Return the first value in the row that differs from `value`, or "" if there is none."""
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
