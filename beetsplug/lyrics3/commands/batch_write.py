"""Change many files in batches, which share the journal's sync and the library's transaction."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

from beets.library import Item

from ..fields import Values
from ..library import failures, items, sync, write_events
from ..library.sync import Failure, PlannedWrite, Written
from ..mapping import limits
from ..mapping.write.request import WriteKind, WriteRequest
from ..mp3.open_mp3 import OpenMp3
from .run import Run

#: Ctrl-C waits for a batch, so its files have no more than this many bytes together.
MOST_BYTES = 32 * 1024 * 1024
#: Gives the goal for a track's file, or None if there is nothing to do.
FindGoal = Callable[[Item, OpenMp3], WriteRequest | None]


def rewrite_each(run: Run, tracks: Sequence[Item], goal_for: FindGoal) -> Iterator[PlannedWrite]:
    """Carry out or preview each track's goal, and give the plans that succeeded."""
    for batch in run.batches(tracks, MOST_BYTES):
        yield from rewrite(run, batch, goal_for)


def rewrite(run: Run, batch: Sequence[Item], goal_for: FindGoal) -> list[PlannedWrite]:
    with run.uninterrupted():
        plans: list[PlannedWrite] = []
        for item in batch:
            with run.attempt(item.path):
                plans += filter(None, [_announced(run, item, goal_for)])
        return plans if run.flags.pretend else commit(run, plans)


def commit(run: Run, plans: Sequence[PlannedWrite]) -> list[PlannedWrite]:
    """Carry out the plans, report those that fail, and give the rest."""
    done = []
    for result in _results(run, plans):
        plan = result.plan
        with run.attempt(plan.rewrite.path):
            if isinstance(result, Failure):
                raise result.error
            done.append(plan)
            assert plan.item
            if plan.rewrite.is_needed:
                write_events.after_write(plan.item)
    return done


def _results(run: Run, plans: Sequence[PlannedWrite]) -> list[Written | Failure]:
    """Commit the plans together, less those for which the library's part cannot be worked out."""
    ready = []
    for plan in plans:
        with run.attempt(plan.rewrite.path):
            delta = cache(plan.delta)
            delta()
            ready.append(plan._replace(delta=delta))

    def fail_all(cause: str) -> None:
        for plan in ready:
            run.fail(plan.rewrite.path, cause)

    with failures.contained(fail_all):
        return sync.commit(run.session, ready)
    return []


def preview(run: Run, item: Item, goal_for: FindGoal) -> PlannedWrite | None:
    return _plan(run, item, goal_for, {}, adopts=False)


def _announced(run: Run, item: Item, goal_for: FindGoal) -> PlannedWrite | None:
    """Plan a track's write, and tell the `write` listeners, which may change file or tags."""
    plan = _plan(run, item, goal_for, {}, adopts=not run.flags.pretend)
    if plan and not run.flags.pretend:
        if not plan.rewrite.is_needed:
            return None
        if (tags := write_events.before_write(item)) is not None:
            return _plan(run, item, goal_for, tags, adopts=True)
    return plan


def _plan(
    run: Run, item: Item, goal_for: FindGoal, tags: Values, *, adopts: bool
) -> PlannedWrite | None:
    mp3 = run.session.reader.open(items.path_of(item))
    if not (request := goal_for(item, mp3)):
        return None
    merge = sync.load(run.session, item, mp3.raw, quiet=True)
    if adopts:
        sync.take_from_file(run.session, item, merge, merge.on_write(request))
    if request.kind is WriteKind.STRIP:
        sync.overlay(mp3, merge, request)
        mp3.update(tags)
    plan = sync.plan(item, mp3, merge, request)
    if request.kind is WriteKind.REPLACE and plan.rewrite.changes_tail:
        limits.ensure_tail_readable(plan.after.raw.tail.blocks)
    return plan
