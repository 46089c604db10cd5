"""Spread a long, read-only job over a few processes, in order and in bounded memory."""

from __future__ import annotations

import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from itertools import chain, islice
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from multiprocessing.pool import AsyncResult, Pool

T = TypeVar("T")
R = TypeVar("R")
_BATCH = 200
_MOST_WORKERS = 4


def imap(function: Callable[[T], R], things: Iterable[T]) -> Generator[R, None, None]:
    """`map`, with the first batch done here, so that a short job starts no process."""
    things = iter(things)
    yield from map(function, islice(things, _BATCH))
    batches = iter(lambda: list(islice(things, _BATCH)), [])
    second = next(batches, [])
    workers = min(os.cpu_count() or 1, _MOST_WORKERS)
    pool = _pool(workers) if len(second) == _BATCH and workers > 1 else None
    if not pool:
        yield from map(function, chain(second, things))
        return
    with pool:
        running: deque[AsyncResult[list[R]]] = deque()
        for batch in chain([second], batches):
            running.append(pool.map_async(function, batch, chunksize=_BATCH))
            if len(running) > 2 * workers:
                yield from running.popleft().get()
        for result in running:
            yield from result.get()


def _pool(workers: int) -> Pool | None:
    """Only where a process can be forked safely; a new one would have to load beets again."""
    import multiprocessing

    if sys.platform != "linux":
        return None
    try:
        return multiprocessing.get_context("fork").Pool(workers, _end_quietly)
    except (OSError, ImportError):  # Some containers have no semaphores.
        return None


def _end_quietly() -> None:
    """A worker leaves Ctrl-C to its parent, and says nothing if that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
