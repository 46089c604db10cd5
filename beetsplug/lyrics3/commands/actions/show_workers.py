"""Spread a long, read-only job over a few processes, in order and in bounded memory."""

from __future__ import annotations

import os
import signal
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, TypeVar

from ...host.patching import UserError

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

T = TypeVar("T")
R = TypeVar("R")
_MOST_WORKERS = 4


def imap(function: Callable[[T], R], batches: Iterable[T]) -> Generator[R, None, None]:
    """`map`, with the first batches done here, so that a short job starts no process."""
    batches = iter(batches)
    yield from map(function, islice(batches, 1))
    ahead = list(islice(batches, 2))
    # Only Linux can fork safely, and a new process would have to load beets again.
    count = min(os.cpu_count() or 1, _MOST_WORKERS) if sys.platform == "linux" else 1
    idle = deque(_start(function, count) if len(ahead) == 2 and count > 1 else ())
    if not idle:
        yield from map(function, chain(ahead, batches))
        return
    pipes, busy = list(idle), deque[Any]()
    try:
        for batch in chain(ahead, batches):
            # A worker has one batch at a time, so neither side can block the other.
            done = []
            if not idle:
                done.append(_talk(busy[0].recv))
                idle.append(busy.popleft())
            _talk(idle[0].send, batch)
            busy.append(idle.popleft())
            yield from done
        for pipe in busy:
            yield _talk(pipe.recv)
    finally:
        for pipe in pipes:
            pipe.close()


def _talk(call: Callable[..., Any], *args: Any) -> Any:
    try:
        return call(*args)
    except (EOFError, OSError):
        raise UserError("a worker process died, so the output is incomplete") from None


def _start(function: Callable[[Any], Any], count: int) -> list[Connection]:
    """Fork up to `count` workers, and give the pipe to each."""
    import multiprocessing

    context = multiprocessing.get_context("fork")
    pipes: list[Connection] = []
    for _ in range(count):
        mine, theirs = context.Pipe()
        try:
            context.Process(
                target=_serve, args=(function, theirs, [*pipes, mine]), daemon=True
            ).start()
        except OSError:
            break
        finally:
            theirs.close()
        pipes.append(mine)
    return pipes


def _serve(function: Callable[[Any], Any], pipe: Connection, others: list[Connection]) -> None:
    """A worker leaves Ctrl-C to its parent, and ends quietly when that closes its pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for other in others:
        other.close()
    try:
        while True:
            pipe.send(function(pipe.recv()))
    finally:
        os._exit(0)
