"""`beet lyrics3 strip`. It moves the file's own values; the library's edits stay unwritten."""

from __future__ import annotations

from functools import partial

from beets import config
from beets.library import Item

from .. import tail
from ..library import items
from ..library.writes import Job
from ..mapping import contents, stripping
from ..mp3.saving import Write
from . import display
from .rewriting import Planned, rewrite_each
from .run import Run, name_of


def main(run: Run) -> None:
    def is_due(item: Item) -> bool:
        return stripping.is_needed(tail.read(items.path_of(item)), id3v1=run.flags.id3v1)

    if (due := run.confirmed("strip", is_due)) is not None:
        write = Write(strip=True, strip_id3v1=run.flags.id3v1, force=run.flags.force)
        version = 3 if config["id3v23"].get(bool) else 4
        count = rewrite_each(
            run, due, lambda item: _plan(run, item, write, version) if is_due(item) else None
        )
        run.report("Stripped", "Would strip", count, "There is nothing to strip.")


def _plan(run: Run, item: Item, write: Write, version: int) -> Planned:
    job = Job(run.session, item, items.path_of(item), write)
    track = run.session.reader.open(job.path)
    job.meet(track.raw, pretend=run.flags.pretend)
    job.show(track)
    update, rewrite = job.prepare(track, v2_version=version)
    if run.flags.pretend:
        lines = [name_of(item), *display.in_file(*job.readings(track, update))]
        lines += [
            display.change(f"ID3v2 TXXX:{n}", "", v) for n, v in (update.leftovers or {}).items()
        ]
    else:
        old, new = (
            " ".join(contents.tag_names(blocks, run.options))
            for blocks in (track.ends.tail.blocks, update.blocks)
        )
        lines = [f"{name_of(item)}: {old} -> {new or 'no tail'}"]
    return Planned(job, rewrite, partial(job.conclude, track, update, rewrite), lines)
