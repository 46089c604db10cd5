"""`show` spreads a long scan over worker processes, and ends cleanly whatever happens to them."""

import errno
import multiprocessing
import os
import select
import signal
import struct
import subprocess
import sys
import time
from contextlib import closing, suppress
from functools import partial
from itertools import count, islice

import pytest

from beetsplug.lyrics3.commands import worker_pool
from beetsplug.lyrics3.host.patching import UserError

from ..builders import v1

FILES = 1300
#: Seconds after which a test gives up on a process that hangs.
PATIENCE = 100
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks workers")

#: Runs `beet` with two workers, each of which says that it has a batch and then never finishes.
BEET_WITH_STUCK_WORKERS = """
import os, signal, time
from beets import ui
from beetsplug.lyrics3 import tail

parent, read = os.getpid(), tail.read

def read_or_hang(path):
    if os.getpid() != parent:
        os.write(2, b"stuck\\n")
        time.sleep(1000)
    return read(path)

tail.read = read_or_hang
os.cpu_count = lambda: 2
signal.signal(signal.SIGINT, signal.default_int_handler)
ui.main()
"""


@pytest.fixture
def many_files(beet):
    for number in range(FILES):
        beet.file(v1(str(number)), f"{number // 10:03}/{number:04}.mp3")


@pytest.fixture
def stuck_show(beet, many_files):
    """`show` in a process group of its own, once both of its workers are busy."""
    beet.save_config()
    command = [sys.executable, "-c", BEET_WITH_STUCK_WORKERS, "lyrics3", "show", beet.source]
    with subprocess.Popen(
        command,
        env=os.environ | {"BEETSDIR": str(beet.home)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        bufsize=0,
        start_new_session=True,
    ) as process:
        try:
            errors = b""
            while errors.count(b"stuck\n") < 2:
                assert select.select([process.stderr], [], [], PATIENCE)[0], errors
                line = process.stderr.readline()
                assert line, errors
                errors += line
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@linux_only
@pytest.mark.parametrize("send", ["killpg", "kill"], ids=["to all", "to the command alone"])
def test_ctrl_c_does_not_wait_for_the_workers(stuck_show, send):
    getattr(os, send)(stuck_show.pid, signal.SIGINT)
    _, errors = stuck_show.communicate(timeout=PATIENCE)
    assert stuck_show.returncode == 130
    (message,) = errors.decode().splitlines()
    assert message.endswith("interrupted; no file was left half written")


@linux_only
def test_the_workers_end_when_the_command_is_killed(stuck_show):
    stuck_show.kill()
    # The pipe is closed only when the last worker has gone.
    _, errors = stuck_show.communicate(timeout=PATIENCE)
    assert errors == b""


def _use_spawned_workers():
    from beetsplug.lyrics3.commands.actions import show_workers

    os.cpu_count = lambda: 2
    show_workers._START_METHOD = "spawn"


def _allow_one_fork():
    os.cpu_count = lambda: 2
    fork = os.fork

    def refuse():
        raise OSError(errno.EAGAIN, "no more processes")

    def fork_once():
        os.fork = refuse
        return fork()

    os.fork = fork_once


@pytest.mark.parametrize(
    "before",
    [
        pytest.param(_use_spawned_workers, marks=pytest.mark.windows),
        pytest.param(_allow_one_fork, marks=linux_only),
    ],
)
def test_every_file_is_shown_in_order(beet, many_files, before):
    result = beet("lyrics3", "show", "--json", beet.source, before=before)
    assert [int(record["id3v1"]["title"]) for record in result.records] == list(range(FILES))
    assert result.err == ""


def _in_two_workers(function, batches):
    return worker_pool.map_in_workers(function, batches, 2, "fork")


def _take_a_few_of_endless_batches(lib):
    batches = count()
    with closing(_in_two_workers(str, batches)) as results:
        assert list(islice(results, 20)) == [str(number) for number in range(20)]
    assert next(batches) <= 24
    assert multiprocessing.active_children() == []


def _fail(batch):
    raise KeyError("a bug")


def _meet_a_bug(lib):
    with pytest.raises(KeyError, match="a bug") as caught:
        list(_in_two_workers(_fail, range(10)))
    assert "in _fail" in str(caught.value.__cause__)


def _die(batch):
    time.sleep(0.1)  # Meanwhile the batches that follow fill the pipe.
    os.kill(os.getpid(), signal.SIGKILL)


def _die_while_sending(batch):
    def send_a_part(pipe, data):
        os.write(pipe.fileno(), struct.pack("!i", len(data)) + data[:1])
        os.kill(os.getpid(), signal.SIGKILL)

    multiprocessing.connection.Connection.send_bytes = send_a_part


def _lose_a_worker(die, lib):
    larger_than_a_pipe = bytes(1_000_000)
    with pytest.raises(UserError, match="a worker process died"):
        list(_in_two_workers(die, [larger_than_a_pipe] * 10))


@linux_only
@pytest.mark.parametrize(
    "scenario",
    [
        pytest.param(_take_a_few_of_endless_batches, id="only a few batches are in flight"),
        pytest.param(_meet_a_bug, id="an error comes with the worker's traceback"),
        pytest.param(partial(_lose_a_worker, _die), id="a worker dies"),
        pytest.param(partial(_lose_a_worker, _die_while_sending), id="it dies while sending"),
    ],
)
def test_the_pool_lets_the_process_end_quietly(beet, scenario):
    assert beet.script(scenario).err == ""
