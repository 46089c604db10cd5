"""Time processes, compare the results, and print them as Markdown."""

import math
import os
import subprocess
import sys
import tempfile
import time
from statistics import median
from typing import NamedTuple

#: `ru_maxrss` counts bytes on macOS, and kibibytes elsewhere.
_RSS_UNIT = 1 if sys.platform == "darwin" else 1024


class Cost(NamedTuple):
    """What one run of a process took."""

    seconds: float
    #: The peak memory of the process, or of its largest child. It is NaN on Windows.
    megabytes: float


def measure(command, env=None, *, cpu=False, may_fail=False):
    """Run a command and return its `Cost`. With `cpu`, the time is user plus system time.

    `may_fail` allows the exit status 1, with which `lyrics3 check` says that it found problems.
    """
    if hasattr(os, "sync") and not cpu:
        os.sync()  # Otherwise this run would pay for the writes of the last.
    with tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, env=env, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=errors
        )
        usage = _wait_for(process)
        wall_seconds = time.perf_counter() - start
        errors.seek(0)
        messages = errors.read().decode(errors="replace")

    allowed_statuses = (0, 1) if may_fail else (0,)
    if process.returncode not in allowed_statuses or "Traceback" in messages:
        sys.exit(f"failed: {command}\n{messages[-2000:]}")
    if usage.seconds is None or not cpu:
        return usage._replace(seconds=wall_seconds)
    return usage


def _wait_for(process):
    """Wait for the process to end, and return its CPU time and memory if the system tells them."""
    if not hasattr(os, "wait4"):
        process.wait()
        return Cost(seconds=None, megabytes=math.nan)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return Cost(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * _RSS_UNIT / 1e6)


def take_turns(rounds, *contenders):
    """Call each function once a round, in a rotating order. Return a list of results for each."""
    results = [[] for _ in contenders]
    for turn in range(rounds):
        for offset in range(len(contenders)):
            index = (turn + offset) % len(contenders)
            results[index].append(contenders[index]())
    return results


def typical_seconds(costs):
    return median(cost.seconds for cost in costs)


def peak_megabytes(costs):
    return max(cost.megabytes for cost in costs)


def ratio(costs, baselines):
    """Return the median of the rounds' ratios."""
    pairs = zip(costs, baselines, strict=True)
    return median(cost.seconds / baseline.seconds for cost, baseline in pairs)


def time_text(costs):
    return f"{typical_seconds(costs):.2f} s"


def print_heading(caption, *columns):
    """Print a caption, and the head of a table with these columns."""
    print(f"\n{caption}\n")
    print_row(*columns)
    print("|" + "---|" * len(columns))


def print_row(*cells):
    print("|", " | ".join(cells), "|", flush=True)
