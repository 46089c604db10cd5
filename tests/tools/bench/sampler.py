"""Run `beet` under a sampling profiler: `python sampler.py RESULT.json ARGUMENTS…`.

The result lists each call stack that was seen, with its wall time in seconds. A stack is a list of
pairs of a module and a function, the innermost first. Python's own profiler would make small
functions look far slower than they are. This one needs `setitimer`, which Windows lacks.
"""

import json
import os
import signal
import sys
import time
from collections import Counter
from pathlib import Path

_INTERVAL = 0.001


class Sampler:
    """Gives the time since the last sample to the stack that is running now."""

    def __init__(self):
        self.seconds_by_stack = Counter()
        self._last_sample = 0.0

    def start(self):
        signal.signal(signal.SIGALRM, self._sample)
        self._await_next_sample()

    def stop(self):
        signal.signal(signal.SIGALRM, signal.SIG_IGN)

    def _await_next_sample(self):
        self._last_sample = time.perf_counter()
        signal.setitimer(signal.ITIMER_REAL, _INTERVAL)

    def _sample(self, _signal_number, frame):
        elapsed = time.perf_counter() - self._last_sample
        stack = []
        while frame:
            stack.append((frame.f_globals.get("__name__"), frame.f_code.co_name))
            frame = frame.f_back
        self.seconds_by_stack[tuple(stack)] += elapsed
        self._await_next_sample()


def main():
    result_path, *arguments = sys.argv[1:]
    os.cpu_count = lambda: 1  # Otherwise `show` starts workers, which are not sampled.
    sampler = Sampler()
    sampler.start()
    from beets import ui

    ui.main(arguments)
    sampler.stop()
    Path(result_path).write_text(json.dumps(list(sampler.seconds_by_stack.items())))


if __name__ == "__main__":
    main()
