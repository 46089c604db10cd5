"""`beet lyrics3 diff`: what each of a track's sources holds, where they disagree."""

import json
import os
import shutil
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import zip_longest

from beets.library import Item

from ...fields import Values
from ...library import sync
from ...terminal import colorize
from ..output import sources_table, value_changes
from ..output.sources_table import SOURCES
from ..run import Run, files, name_of

_GAP, _NARROWEST = 2, 12


def main(run: Run) -> None:
    count = 0
    for item in run.progress(run.tracks(run.args)):
        with run.attempt(item.path):
            _, merge = sync.load_file(run.session, item)
            if rows := [_record(row) for row in sources_table.rows(merge) if row.differs]:
                count += 1
                _print(run, item, rows)
    if count and not run.flags.json:
        run.say(f"The sources disagree in {files(count)}. * marks what the next write keeps.")
    elif not (run.failures or run.flags.json):
        run.say("The library and the tags agree.")


def _record(row: sources_table.Row) -> Values:
    return {"field": row.field, **row.held, "keeps": row.keeps, "kept": row.kept}


def _print(run: Run, item: Item, rows: list[Values]) -> None:
    """Print a track's rows as JSON, or as a table with a column for each source."""
    if run.flags.json:
        run.say(json.dumps({"path": os.fsdecode(item.path), "fields": rows}))
        return
    shown = [name for name in SOURCES if name != "ape" or any(row[name] for row in rows)]
    width = max((shutil.get_terminal_size().columns - 4) // len(shown) - _GAP, _NARROWEST)

    def line(cells: Iterable[str]) -> str:
        padded = (cell + " " * (width + _GAP - _width(cell)) for cell in cells)
        return f"    {''.join(padded)}".rstrip()

    run.say(colorize("action", name_of(item)), line(SOURCES[name] for name in shown))
    for row in rows:
        run.say(f"  {row['field']}")
        cells = []
        for name in shown:
            other = next((row[one] for one in SOURCES if row[one] and row[one] != row[name]), "")
            cell = value_changes.brief(row[name], other) or "-"
            if name == row["keeps"]:
                cell = f"*{cell}"
            cells.append(list(_wrapped(cell, width)))
        run.say(*map(line, zip_longest(*cells, fillvalue="")))
        if not row["keeps"]:
            run.say(f"    *{value_changes.brief(row['kept'])}")
    run.say("")


def _wrapped(cell: str, width: int) -> Iterator[str]:
    """As `textwrap`, which does not know that some characters take two columns."""
    while _width(cell) > width:
        fits = max(at for at in range(1, width + 1) if _width(cell[:at]) <= width)
        at = cell.rfind(" ", 1, fits + 1) if " " in cell[1 : fits + 1] else fits
        yield cell[:at]
        cell = cell[at:].lstrip(" ")
    yield cell


def _width(cell: str) -> int:
    wide = sum(unicodedata.east_asian_width(char) in "WF" for char in cell)
    return len(cell) + wide - sum(unicodedata.category(char) == "Mn" for char in cell)
