"""Spread a long, read-only job over a few processes, in order and in bounded memory."""

import os
import sys
from collections.abc import Callable, Generator, Iterable
from itertools import chain, islice
from typing import TypeVar

Batch = TypeVar("Batch")
Result = TypeVar("Result")

#: How `multiprocessing` starts the workers, or None to do without them. The pool also works with
#: "spawn", but each worker then has to load beets again, and only Linux can fork safely.
_START_METHOD = "fork" if sys.platform == "linux" else None
_MOST_WORKERS = 4
#: Workers are started only if at least this many batches follow the first.
_FEWEST_BATCHES = 2


def imap(
    function: Callable[[Batch], Result], batches: Iterable[Batch]
) -> Generator[Result, None, None]:
    """Yield `function(batch)` for each batch in order, from worker processes if the job is long.

    The function, the batches and the results must be picklable. The caller has to close the
    generator, which ends the workers.
    """
    batches = iter(batches)
    # The first batch is always done here, so that the output starts at once.
    yield from map(function, islice(batches, 1))
    next_batches = list(islice(batches, _FEWEST_BATCHES))
    remaining = chain(next_batches, batches)

    worker_count = min(os.cpu_count() or 1, _MOST_WORKERS)
    if _START_METHOD and worker_count > 1 and len(next_batches) == _FEWEST_BATCHES:
        # A short job is spared the time that it takes to import `multiprocessing`.
        from ..worker_pool import map_in_workers

        yield from map_in_workers(function, remaining, worker_count, _START_METHOD)
    else:
        yield from map(function, remaining)
