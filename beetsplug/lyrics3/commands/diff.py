"""`beet lyrics3 diff`: what each of a track's sources holds, where they disagree."""

from __future__ import annotations

import json
import os
import shutil
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import zip_longest

from beets.library import Item

from .. import charsets
from ..fields import Values
from ..library import items, sync
from ..mapping import contents, precedence, text, timing
from ..mapping.ape_fields import agree
from ..mapping.contents import FIELD_IDS, TailFields
from ..mapping.goal import Goal
from ..mapping.merge import Merge
from ..options import Options
from ..terminal import colorize
from . import display
from .run import Run, files, name_of

_SOURCES = {
    "library": "library",
    "id3v2": "ID3v2",
    "lyrics3": "Lyrics3",
    "ape": "APE",
    "id3v1": "ID3v1",
}
_GAP, _NARROWEST = 2, 12


def main(run: Run) -> None:
    count = 0
    for item in run.progress(run.tracks(run.args)):
        with run.attempt(item.path):
            if rows := list(_disagreements(item, sync.load_file(run.session, item)[1])):
                count += 1
                _print(run, item, rows)
    if count and not run.flags.json:
        run.say(f"The sources disagree in {files(count)}. * marks what the next write keeps.")
    elif not (run.failures or run.flags.json):
        run.say("The library and the tags agree.")


def _disagreements(item: Item, merge: Merge) -> Iterator[Values]:
    """A source that lacks a value, or has it only as far as its format allows, agrees."""
    decoded = merge.tags
    tails = dict(zip(("lyrics3", "id3v1"), _apart(decoded.contents, decoded.options), strict=True))
    in_ape, taken = decoded.contents.ape_values(), merge.on_write(Goal()).values
    others = {f: taken.get(f, items.get(item, f)) for f in in_ape if f not in merge.outcomes}
    for field, kept in (merge.ours | others).items():
        held: Values = {
            "library": items.get(item, field),
            "id3v2": decoded.stored.get(field, decoded.raw.others.get(field)),
            "ape": in_ape.get(field),
        }
        held |= {name: values.get(field) for name, (_, values) in tails.items()}
        agrees = {name: agree(held[name] or "", kept or "") for name in _SOURCES}
        if field == "lyrics" and held["id3v2"]:
            agrees["id3v2"] |= bool(timing.with_timing(text.clean(held["id3v2"]), kept))
        for name, (found, _) in tails.items():
            agrees[name] |= bool(held[name]) and precedence.tail_matches(
                found, field, kept, decoded.options
            )
        if not agrees["library"] or any(held[name] and not agrees[name] for name in _SOURCES):
            origin = next(
                (name for name in _SOURCES if agrees[name] and (held[name] or not kept)), None
            )
            row = {name: held[name] or None for name in _SOURCES}
            yield {"field": field, **row, "keeps": origin, "kept": kept or None}


def _apart(found: TailFields, options: Options) -> Iterator[tuple[TailFields, Values]]:
    """The tail twice: what Lyrics3, TAG+ and EXT hold, and what ID3v1 holds."""
    raw = {field: found.raw[field] for field in found.extended if field in found.raw}
    raw |= {f: data.strip() for f, id in FIELD_IDS.items() if (data := found.fields.get(id))}
    extended = found._replace(raw=raw, extended=set(raw), v1=None)
    yield extended, extended.values()
    blocks = tuple(block for block in found.tail.blocks if block.kind == "id3v1")
    id3v1 = contents.parse(found.tail._replace(blocks=blocks), options)
    # A cut field is in the encoding of the whole one.
    codecs = {
        id3v1.raw[f]: found.charset.codec_of(found.raw[f]) for f in id3v1.raw if f in found.raw
    }
    id3v1 = id3v1._replace(charset=charsets.with_exceptions(found.charset, codecs))
    yield id3v1, id3v1.values()


def _print(run: Run, item: Item, rows: list[Values]) -> None:
    if run.flags.json:
        run.say(json.dumps({"path": os.fsdecode(item.path), "fields": rows}))
        return
    shown = [name for name in _SOURCES if name != "ape" or any(row[name] for row in rows)]
    width = max((shutil.get_terminal_size().columns - 4) // len(shown) - _GAP, _NARROWEST)

    def line(cells: Iterable[str]) -> str:
        padded = (cell + " " * (width + _GAP - _width(cell)) for cell in cells)
        return f"    {''.join(padded)}".rstrip()

    run.say(colorize("action", name_of(item)), line(_SOURCES[name] for name in shown))
    for row in rows:
        run.say(f"  {row['field']}")
        cells = []
        for name in shown:
            other = next((row[one] for one in _SOURCES if row[one] and row[one] != row[name]), "")
            cell = "*" * (name == row["keeps"]) + (display.brief(row[name], other) or "-")
            cells.append(list(_wrapped(cell, width)))
        run.say(*map(line, zip_longest(*cells, fillvalue="")))
        if not row["keeps"]:
            run.say(f"    *{display.brief(row['kept'])}")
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
