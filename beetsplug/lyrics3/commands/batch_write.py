"""Change many files in batches, which share the journal's sync and the library's transaction."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

from beets.library import Item

from ..fields import Values
from ..library import failures, items, sync, write_events
from ..library.sync import PlannedWrite
from ..mapping import limits
from ..mapping.write.request import WriteRequest
from ..mp3.open_mp3 import OpenMp3
from ..storage.writer import WriteFailure
from .run import Run

#: Ctrl-C waits for a batch, so its files have no more than this many bytes together.
MOST_BYTES = 32 * 1024 * 1024
#: Returns the request for a track's file, or None if there is nothing to do.
FindRequest = Callable[[Item, OpenMp3], WriteRequest | None]


def rewrite_each(
    run: Run, tracks: Sequence[Item], find_request: FindRequest
) -> Iterator[PlannedWrite]:
    """Write the tracks batch by batch, as `rewrite` does, and yield the plans that succeeded."""
    for batch in run.batches(tracks, MOST_BYTES):
        yield from rewrite(run, batch, find_request)


def rewrite(run: Run, batch: Sequence[Item], find_request: FindRequest) -> list[PlannedWrite]:
    """Write the tracks of one batch, and return the plans that succeeded.

    `find_request` is given each track and its open file, and returns the write to make, or None to
    skip the track. A track that fails is reported, and a file that would not change is skipped.
    With `--pretend`, every plan is returned without being carried out, even if it changes nothing.
    """
    with run.uninterrupted():
        plans = []
        for item in batch:
            with run.attempt(item.path):
                if plan := _plan_and_announce(run, item, find_request):
                    plans.append(plan)
        if run.flags.pretend:
            return plans
        return commit(run, plans)


def commit(run: Run, plans: Sequence[PlannedWrite]) -> list[PlannedWrite]:
    """Carry out the plans, report the plans that fail, and return the rest.

    The event `after_write` is sent for each file that has changed.
    """
    done = []
    for plan, error in _commit_together(run, _with_deltas(run, plans)):
        with run.attempt(plan.rewrite.path):
            if error:
                raise error
            done.append(plan)
            assert plan.item
            if plan.rewrite.is_needed:
                write_events.after_write(plan.item)
    return done


def preview(run: Run, item: Item, find_request: FindRequest) -> PlannedWrite | None:
    """Plan a track's write without changing the library or telling any listener.

    Return None if `find_request` has no request for the track.
    """
    return _plan(run, item, find_request, {}, takes=False)


def _with_deltas(run: Run, plans: Sequence[PlannedWrite]) -> list[PlannedWrite]:
    """Return the plans with their deltas computed, without those for which that fails.

    Such a failure is reported here, so that it stops only its own track and not the whole batch.
    """
    ready = []
    for plan in plans:
        with run.attempt(plan.rewrite.path):
            delta = cache(plan.delta)
            delta()
            ready.append(plan._replace(delta=delta))
    return ready


def _commit_together(
    run: Run, plans: Sequence[PlannedWrite]
) -> list[tuple[PlannedWrite, WriteFailure | None]]:
    """Commit the plans, and pair each with its error, if any.

    If the whole batch fails, report that for each track and return an empty list.
    """

    def fail_all(cause: str) -> None:
        for plan in plans:
            run.fail(plan.rewrite.path, cause)

    with failures.contained(fail_all):
        errors = sync.commit(run.session, plans)
        return list(zip(plans, errors, strict=True))
    return []


def _plan_and_announce(run: Run, item: Item, find_request: FindRequest) -> PlannedWrite | None:
    """Plan a track's write and send the `write` event. Return None if there is nothing to write.

    Listeners may change the file or the values, so the write is planned again if there are any.
    With `--pretend`, no event is sent, and the result is that of `preview`.
    """
    if run.flags.pretend:
        return preview(run, item, find_request)
    plan = _plan(run, item, find_request, {}, takes=True)
    if not plan or not plan.rewrite.is_needed:
        return None
    changed_tags = write_events.before_write(item)
    if changed_tags is None:  # Nobody listens, so the plan still holds.
        return plan
    return _plan(run, item, find_request, changed_tags, takes=True)


def _plan(
    run: Run, item: Item, find_request: FindRequest, changed_tags: Values, *, takes: bool
) -> PlannedWrite | None:
    """Open a track's file and plan its write. Return None if `find_request` has no request.

    With `takes`, the library first stores the values that it has not read from the file. With
    `--pretend`, those values are counted for the summary. `changed_tags` are the values that
    `write` listeners have changed, which only a strip writes. Raise an error if the request
    replaces the tail with one that is past the limits for reading.
    """
    mp3 = run.session.reader.open(items.path_of(item))
    request = find_request(item, mp3)
    if not request:
        return None
    # Of the batched writes, only a strip changes ID3v2.
    merge = sync.prepare(run.session, item, mp3, request, takes=takes, overlays=request.is_strip)
    if run.flags.pretend:
        run.count_as_taken(item, merge.on_write(request).values)
    if request.is_strip:
        mp3.update(changed_tags)
    plan = sync.plan(item, mp3, merge, request)
    if request.replaces_tail and plan.rewrite.changes_tail:
        limits.ensure_tail_readable(plan.after.raw.tail.blocks)
    return plan
