"""`beet lyrics3 write`: beets' own write for the whole tail, where that changes something."""

from __future__ import annotations

from typing import Any

from beets import config
from beets.library import Item

from ..fields import TAGS, Values
from ..host import models
from ..library import items
from ..library.writes import Job
from ..mapping import text
from ..mp3 import saving
from ..mp3.open_mp3 import OpenMp3
from ..mp3.saving import Write
from . import display
from .rewriting import MOST_BYTES
from .run import Run, name_of

#: beets' own change display takes two numbers for equal if they are this close.
_CLOSE = 0.01


def main(run: Run) -> None:
    if not run.flags.pretend:
        run.session.writer().recover()
    count = run.change_each(run.tracks(run.args), lambda item: _write(run, item), MOST_BYTES)
    run.report("Wrote", "Would write", count, "All files are up to date.")


def _write(run: Run, item: Item) -> bool:
    write = Write(complete=True, force=run.flags.force)
    trial = models.job_for(run.session, item, write)
    lines = _preview(trial, item, run.session.reader.open(trial.path))
    if run.flags.pretend:
        run.say(*[name_of(item), *lines] * bool(lines))
        return bool(lines)
    record = trial.record
    if not (lines or record.lost or record.due or record.edits or record.supplied):
        run.session.catch_up(item, spare=False)
        return False
    job = models.job_for(run.session, item, write)
    models.carry_out(job, item.write)
    item.store()
    if job.changed:
        tail = items.get(item, TAGS) or "no tail"
        parts = ["id3v2"] * ("id3v2" in job.changed) + [tail] * ("tail" in job.changed)
        run.say(f"{name_of(item)}: {' '.join(parts)}")
    return bool(job.changed)


def _preview(job: Job, item: Item, track: OpenMp3) -> list[str]:
    """What the write would change. No other plugin hears of it."""
    job.meet(track.raw, pretend=True)
    job.show(track)
    assert job.exchange
    adopted = {field: new for field, (_, new) in job.adopted.items()}
    others = _differences(item, track, adopted)
    track.present(job.exchange.ours)
    update = job.plan(track)
    lines = display.in_file(*job.readings(track, update))
    if others and not lines and config["id3v23"].get(bool):
        # ID3v2.3 cannot hold every value, so the bytes have the last word.
        track.media.update({field: new for field, (_, new) in others.items()})
        if saving.render(track, update, v2_version=3) == track.ends.head:
            return []
    return [display.change(f"ID3v2 {f}", *pair) for f, pair in sorted(others.items())] + lines


def _differences(item: Item, track: OpenMp3, adopted: Values) -> dict[str, tuple[Any, Any]]:
    """The file's and the library's value for each unmapped field in which they differ."""
    found = {}
    for field in items.unmapped_fields():
        old, new = getattr(track.media, field), adopted.get(field, items.get(item, field))
        if (old or new) and not text.same(old := items.as_held(field, old), new):
            if not (isinstance(old, float) and isinstance(new, float) and abs(old - new) < _CLOSE):
                found[field] = old, items.as_held(field, new)
    return found
