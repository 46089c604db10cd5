"""Change many files in batches, which share the journal's sync and the library's transaction."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from beets import plugins
from beets.library import Item

from ..library import items, writes
from ..library.writes import Job
from ..storage.change import Rewrite
from .run import Run

#: Ctrl-C waits for a batch, so its files have no more than this many bytes together.
MOST_BYTES = 32 * 1024 * 1024


class Planned(NamedTuple):
    job: Job
    rewrite: Rewrite
    #: Brings the library up to date once the file has changed.
    conclude: Callable[[], None]
    #: What to print for it.
    lines: Sequence[str]


def rewrite_each(run: Run, tracks: Sequence[Item], plan: Callable[[Item], Planned | None]) -> int:
    """Carry out or preview each track's plan, and count those that had one."""
    count = 0
    for batch in run.batches(tracks, MOST_BYTES):
        with run.uninterrupted():
            plans: list[Planned] = []
            for item in batch:
                with run.attempt(item.path):
                    plans += filter(None, [plan(item)])
            count += len(carry_out(run, plans))
    return count


def carry_out(run: Run, plans: Sequence[Planned]) -> list[Planned]:
    """Gives the plans that succeeded."""
    done = [] if not run.flags.pretend else list(plans)
    if not run.flags.pretend:
        tracks = [plan.job.item for plan in plans if plan.job.item]
        # A library that was up to date with the file stays so.
        were_current = [0 < item.current_mtime() <= items.get(item, "mtime") for item in tracks]
        errors = writes.apply(run.session, [(plan.job, plan.rewrite) for plan in plans])
        for plan, item, was_current, error in zip(plans, tracks, were_current, errors, strict=True):
            with run.attempt(item.path):
                if error:
                    raise error
                plan.job.extra = {"mtime": item.current_mtime()} if was_current else {}
                plan.conclude()
                plugins.send("after_write", item=item, path=item.path)
                done.append(plan)
    for plan in done:
        run.say(*plan.lines)
    return done
