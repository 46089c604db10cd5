"""A real SIGKILL at each system call that changes something, sent by strace."""

import os
import re
import shutil
import signal
from collections import Counter
from functools import partial
from itertools import pairwise

import pytest

from .. import faults
from ..builders import LONG_TITLE, audio, full_tail, png, tail_of, v2
from ..harness import has

IS_LONG = os.environ.get("HYPOTHESIS_PROFILE") == "long"
#: A kill between two other calls leaves the files as one at the next of these does. SQLite's own
#: writes (pwrite64) are left to the long run, with the opens and closes.
CALLS = (
    "write,fsync,fdatasync,ftruncate,fchmod,fchown,?rename,?renameat,?renameat2,?unlink,unlinkat"
)
CALLS += ",pwrite64,close,flock" * IS_LONG
SOUND, TAIL = audio(frames=12), full_tail(IMG="")
SHAPES = ["no ID3v2", "little padding", "enough padding", "hard link"]
COMMANDS = {
    "modify": ["modify", "-y", "lyrics=[00:02]Other words, and more of them than before"],
    "write": ["write", "-f"],
    "import": ["import", "-C", "source"],
    "embedart": ["embedart", "-y", "-f", "art.png"],
    "scrub": ["scrub"],
    "scrub -W": ["scrub", "-W"],
    "strip": ["lyrics3", "strip", "-y"],
    "restore": ["lyrics3", "restore", "-y"],
    "restore --id3v2": ["lyrics3", "restore", "-y", "--id3v2", "--original"],
    "undo": ["lyrics3", "undo", "-y"],
}
QUICK = [("modify", shape) for shape in SHAPES] + [
    ("write", "little padding"),
    ("import", "no ID3v2"),
    ("embedart", "hard link"),
    ("scrub", "enough padding"),
    ("scrub -W", "hard link"),
    ("strip", "no ID3v2"),
    ("strip", "enough padding"),
    ("restore", "enough padding"),
    ("restore --id3v2", "no ID3v2"),
    ("undo", "little padding"),
]
CASES = [(command, shape) for command in COMMANDS for shape in SHAPES] if IS_LONG else QUICK


def prepare(beet, command, shape):
    """strip, restore and undo get two tracks, which share a batch."""
    beet.config |= {"threaded": False, "match": {"strong_rec_thresh": 0.3}}
    beet.config["plugins"] += {"import": ["shelf"], "embedart": ["embedart"]}.get(command, [])
    if command.startswith("scrub"):
        beet.config["plugins"].append("scrub")
        beet.config["scrub"] = {"auto": False}
    (beet.home / "art.png").write_bytes(png())
    head = b"" if shape == "no ID3v2" else v2(TPE3="Conductor")
    names = ["a.mp3", "b.mp3"] if command in ("strip", "restore", "undo") else ["a.mp3"]
    paths = [beet.file(TAIL, name, head=head, sound=SOUND) for name in names]
    beet("import", "-AC", beet.source)
    if shape == "enough padding":
        beet.modify("bpm=1")
        beet.modify("-W", "title=Waiting")
    if command.startswith(("restore", "undo")):
        beet("lyrics3", "strip", "-y")
    return paths


def kills(beet, args, paths, shape):
    """Run the command whole, then from the same start with a kill at each of its calls."""
    start, log = beet.home.with_name(beet.home.name + "-start"), f"{beet.home}.log"
    shutil.copytree(beet.home, start)

    def run(kill_at=None):
        shutil.rmtree(beet.home)
        shutil.copytree(start, beet.home)
        for path in paths if shape == "hard link" else ():
            os.link(path, beet.music / path.name)
        return beet(*args, status=None, before=partial(faults.trace, log, CALLS, kill_at))

    if (status := run().status) == faults.UNTRACEABLE:
        pytest.skip("strace cannot attach here")
    assert status == 0
    yield [path.read_bytes() for path in paths]
    seen = Counter()
    with open(log) as lines:
        calls = [(call[1], line) for line in lines if (call := re.match(r"(\w+)\(", line))]
    for name, line in calls:
        seen[name] += 1
        if str(beet.home) in line and not re.search("/std(out|err)>", line):
            assert run((name, seen[name])).status == -signal.SIGKILL
            yield line


@pytest.mark.parametrize(("command", "shape"), CASES)
def test_after_a_kill_at_any_call_each_file_is_the_old_or_the_new(beet, program, command, shape):
    program("strace")
    paths = prepare(beet, command, shape)
    old = [path.read_bytes() for path in paths]
    runs = kills(beet, COMMANDS[command], paths, shape)
    new, outcomes = next(runs), set()
    for call in runs:
        beet("lyrics3", "check", "--fix", status=None)
        for path, *either in zip(paths, old, new, strict=True):
            outcomes.add(either.index(path.read_bytes()) if path.read_bytes() in either else call)
            assert shape != "hard link" or path.samefile(beet.music / path.name)
        assert sorted(beet.source.iterdir()) == paths, call
        assert not [*beet.home.glob(".lyrics3-*"), *beet.home.glob("*lyrics3-journal*")], call
    assert outcomes == {0, 1}


@pytest.mark.parametrize("shape", ["no ID3v2", "hard link"])
def test_a_killed_first_write_on_an_old_library_loses_nothing(beet, program, shape):
    program("strace")
    path = beet.add(TAIL, sound=SOUND, plain=True)
    runs = kills(beet, ["modify", "-y", "bpm=90"], [path], shape)
    next(runs)
    for call in runs:
        beet.modify("bpm=91")
        assert tail_of(path, SOUND) == TAIL, call
        has(beet.item, title=LONG_TITLE)
        assert list(beet.source.iterdir()) == [path]


def test_a_killed_batch_of_strips_can_be_finished_and_undone(beet, program):
    program("strace")
    paths = prepare(beet, "strip", "little padding")
    runs = kills(beet, COMMANDS["strip"], paths, "little padding")
    next(runs)
    for call in runs:
        beet(*COMMANDS["strip"])
        beet(*COMMANDS["restore"])
        assert [tail_of(path, SOUND) for path in paths] == [TAIL, TAIL], call


@pytest.mark.parametrize("shape", ["no ID3v2", "little padding"])
def test_a_killed_write_to_id3v2_alone_can_be_undone(beet, program, shape):
    program("strace")
    (path,) = prepare(beet, "modify", shape)
    original, runs = path.read_bytes(), kills(beet, ["modify", "-y", "bpm=90"], [path], shape)
    next(runs)
    for call in runs:
        beet(*COMMANDS["restore --id3v2"])
        assert path.read_bytes() == original, call


def test_a_killed_command_and_a_killed_undo_of_it_can_be_undone(beet, program):
    program("strace")
    (path,) = prepare(beet, "modify", "enough padding")
    before = path.read_bytes()
    beet.modify("lyrics=New", before=faults.kill_at_the_end, status=faults.KILLED)
    runs = kills(beet, COMMANDS["undo"], [path], "enough padding")
    assert next(runs) == [before]
    for call in runs:
        beet(*COMMANDS["undo"], "-n", "2")
        assert path.read_bytes() == before, call
    records = beet("lyrics3", "history", "--json").records
    assert [record["undone"] for record in records] == [False, True, False]


ORDERS = {
    "enough padding": "write journal, fsync journal, fsync folder, write mp3, fsync mp3",
    "no ID3v2": "write journal, fsync journal, fsync folder, write staged, fsync staged, "
    "rename staged, fsync folder",
    "hard link": "write journal, fsync journal, fsync folder, write staged, fsync staged, "
    "fsync folder, write journal, fsync journal, write mp3, fsync mp3, write journal, "
    "fsync journal, unlink staged",
}


@pytest.mark.parametrize(("shape", "order"), ORDERS.items(), ids=ORDERS)
def test_the_syncs_come_in_an_order_that_survives_a_power_cut(beet, program, shape, order):
    program("strace")
    paths = prepare(beet, "modify", shape)
    next(kills(beet, COMMANDS["modify"], paths, shape))
    kinds = {"lyrics3-journal": "journal", r"\.tmp": "staged", r"\.mp3": "mp3"}
    kinds[f"<{re.escape(str(beet.home))}(/source)?>"] = "folder"
    steps = []
    with open(f"{beet.home}.log") as lines:
        for previous_line, line in pairwise(["", *lines]):
            if re.match(r"fsync\(.*\.db-journal>", previous_line):
                continue  # Some builds of SQLite use fsync too, for the folder of their journal.
            call = re.match(r"(write|fsync|rename|unlink)\w*\(([^,]*(, \"/[^,]*)?)", line)
            found = (
                kind for pattern, kind in kinds.items() if call and re.search(pattern, call[2])
            )
            if (kind := next(found, None)) and steps[-1:] != [f"{call[1]} {kind}"]:
                steps.append(f"{call[1]} {kind}")
    assert ", ".join(steps).startswith(order)
