"""Run read-only work in a `ProcessPoolExecutor` that can be stopped at any moment.

The executor hands out the batches, and passes a worker's exception on with its traceback. This
module adds what a command needs besides: Ctrl-C does not wait for the batches under way, a killed
worker cannot make the command hang, and no worker outlives the command.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import ExitStack, suppress
from multiprocessing import connection
from typing import Any, TypeVar

from ..host.patching import UserError
from .run import interrupts_deferred

Batch = TypeVar("Batch")
Result = TypeVar("Result")

#: Each worker has one batch to work on, and one more that is waiting for it.
_BATCHES_PER_WORKER = 2
#: Seconds between two checks that the workers are still alive.
_CHECK_INTERVAL = 0.2


def map_in_workers(
    function: Callable[[Batch], Result],
    batches: Iterable[Batch],
    worker_count: int,
    start_method: str,
) -> Iterator[Result]:
    """Yield `function(batch)` for each batch, in order, with only a few batches in flight.

    `start_method` is that of `multiprocessing`, such as "fork". If the system cannot start the
    workers, the work is done in this process. Raise a `UserError` if a worker dies.
    """
    with ExitStack() as cleanup:
        try:
            # A forked worker inherits this protection until it can ignore Ctrl-C by itself.
            with interrupts_deferred():
                pool = _Pool(worker_count, start_method)
                cleanup.callback(pool.kill)
                pool.submit(os.getpid)  # The first task starts the workers.
        except (OSError, NotImplementedError):  # The system lacks processes or semaphores.
            cleanup.close()
            yield from map(function, batches)
            return
        try:
            yield from pool.map_in_order(function, batches)
        except BrokenProcessPool:
            raise UserError("a worker process died, so the output is incomplete") from None


class _Pool(ProcessPoolExecutor):
    """An executor whose workers may be killed, by the command or by anyone else."""

    def __init__(self, worker_count: int, start_method: str) -> None:
        context = multiprocessing.get_context(start_method)
        super().__init__(worker_count, context, initializer=_prepare_worker)
        self._most_in_flight = worker_count * _BATCHES_PER_WORKER

    def map_in_order(
        self, function: Callable[[Batch], Result], batches: Iterable[Batch]
    ) -> Iterator[Result]:
        """Do as `map` does, but without taking all the batches into memory first."""
        in_flight: deque[futures.Future[Result]] = deque()
        for batch in batches:
            with interrupts_deferred():
                in_flight.append(self.submit(function, batch))
            if len(in_flight) == self._most_in_flight:
                yield self._wait_for(in_flight.popleft())
        while in_flight:
            yield self._wait_for(in_flight.popleft())

    def _wait_for(self, future: futures.Future[Result]) -> Result:
        """Return the result of a batch, or raise `BrokenProcessPool` if a worker has died.

        The executor notices most deaths by itself. But if a worker dies while it is sending a
        result, the executor waits for the rest of that result for ever.
        """
        while not futures.wait([future], timeout=_CHECK_INTERVAL).done:
            sentinels = [worker.sentinel for worker in self._processes.values()]
            if connection.wait(sentinels, timeout=0):
                raise BrokenProcessPool
        return future.result()

    def kill(self) -> None:
        """End the workers at once, and shut the executor down.

        The executor's threads may be in the middle of sending a batch or of receiving a result.
        They give up only when the other end of their pipe is closed in every process, including
        this one. The executor has no public way to do that.
        """
        calls: Any = self._call_queue  # type: ignore[attr-defined]
        results: Any = self._result_queue
        with interrupts_deferred():
            if sys.version_info < (3, 11, 5):  # Later versions close this end themselves.
                with suppress(OSError):
                    calls._reader.close()
            results._writer.close()
            for worker in self._processes.values():
                worker.kill()
            self.shutdown()


def _prepare_worker() -> None:
    """Make a new worker leave Ctrl-C to the command, and end if the command is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """Wait until the command's process has ended, and then end this worker at once."""
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os._exit(1)
