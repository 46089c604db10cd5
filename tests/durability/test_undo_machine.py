"""The promises of `undo` and `restore`, among duplicates, removals, moves and another tagger.

- Undoing commands one after another passes through each earlier state, byte for byte.
- No file ever receives tags that it did not have.
- A state that an undo or a restore replaced can be brought back.

All the tracks have the same audio. Each is known by a name in a frame that no command changes.
"""

import os
import re
import shutil
import sys
import tempfile
from itertools import count
from pathlib import Path

from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from ..builders import full_tail, v1, v2
from ..harness import Beets, retag

TAILS = [b"", v1("Kite"), full_tail(IMG="")]
picks = st.integers(0, 2)
#: The log keeps this many commands of each track.
KEPT = 10


class Duplicates(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.beet = Beets(Path(tempfile.mkdtemp()).resolve())
        self.numbers = count(1)
        #: The commands that are not undone. Each has a file's bytes before and after, by its name.
        self.stack = []
        self.commands = 0
        #: Each track's bytes as the plugin last left them, and all the bytes that it ever had.
        self.as_left = {}
        self.ever = {}
        #: The tracks imported again and not written since. Only their bytes prove their history.
        self.known_by_bytes = set()

    def teardown(self):
        try:
            while self.stack and not sys.exc_info()[0]:
                self.undo(force=True, redo=False)
        finally:
            shutil.rmtree(self.beet.home)

    def tracks(self):
        return {
            re.search(rb"Copy \d+", item["path"].read_bytes())[0]: item for item in self.beet.items
        }

    def files(self):
        files = {name: item["path"].read_bytes() for name, item in self.tracks().items()}
        return dict(sorted(files.items()))

    def pick(self, index):
        tracks = sorted(self.tracks().items())
        return tracks[index % len(tracks)]

    def run(self, *args, status=0):
        """Run a command, and return the bytes before and after of each file that it changes."""
        before = self.files()
        for name, data in before.items():
            self.ever.setdefault(name, set()).add(data)
        self.beet(*args, status=status)
        after = self.files()
        changes = {name: (before[name], after[name]) for name in after}
        changes = {name: change for name, change in changes.items() if change[0] != change[1]}
        self.as_left |= {name: after[name] for name in changes}
        self.known_by_bytes -= changes.keys()
        return changes

    def command(self, *args, status=0):
        if changes := self.run(*args, status=status):
            self.stack.append(changes)
            self.commands += 1
        return changes

    def forget(self, name):
        """The track's history is out of reach from now on."""
        self.as_left.pop(name, None)
        for changes in self.stack:
            if name in changes:
                changes[name] = None

    @initialize(tail=st.sampled_from(TAILS), importadded=st.booleans())
    def start(self, tail, importadded):
        self.beet.config["plugins"] += ["importadded"] * importadded
        self.tail = tail
        self.add_a_duplicate()
        self.add_a_duplicate()
        self.edit("bpm", None)

    @precondition(lambda self: len(self.beet.items) < 3)
    @rule()
    def add_a_duplicate(self):
        name = f"Copy {next(self.numbers)}"
        path = self.beet.file(self.tail, "song.mp3", v2(TIT2=name, TPE3=name))
        os.utime(path, (1_000_000_000, 1_000_000_000))
        self.beet("import", "-As", path)

    @precondition(lambda self: self.commands < KEPT)
    @rule(field=st.sampled_from(["bpm", "title", "lyrics"]), index=st.none() | picks)
    def edit(self, field, index):
        query = [] if index is None else [f"id:{self.pick(index)[1]['id']}"]
        self.command("modify", "-y", *query, f"{field}={next(self.numbers)}")

    @precondition(lambda self: self.commands < KEPT)
    @rule()
    def strip(self):
        self.command("lyrics3", "strip", "-y", "--id3v1", status=None)

    @precondition(lambda self: len(self.beet.items) > 1)
    @rule(index=picks, plugin_off=st.booleans())
    def remove(self, index, plugin_off):
        name, item = self.pick(index)
        (self.beet.plain if plugin_off else self.beet)("remove", "-fd", f"id:{item['id']}")
        self.forget(name)

    @rule(index=picks, elsewhere=st.booleans())
    def import_again(self, index, elsewhere):
        name, item = self.pick(index)
        path = item["path"]
        if elsewhere:
            self.beet("remove", "-f", f"id:{item['id']}")
            path = path.rename(path.with_name(f"{next(self.numbers)}.mp3"))
        self.beet("import", "-ACs", path)
        self.known_by_bytes.add(name)
        if path.read_bytes() != self.as_left.get(name):
            self.forget(name)

    @rule()
    def move(self):
        self.beet.config["paths"] = {"singleton": f"{next(self.numbers)}/$id"}
        self.beet("move")

    @rule(index=picks)
    def use_another_tagger(self, index):
        name, item = self.pick(index)
        retag(item["path"], TCOM=f"Composer {next(self.numbers)}")
        if name in self.known_by_bytes:
            self.forget(name)

    @precondition(lambda self: self.stack)
    @rule(force=st.booleans(), redo=st.booleans())
    def undo(self, force, redo):
        command = self.stack.pop()
        files = self.files()
        expected = {}
        skipped = {}
        for name, change in command.items():
            if change and files[name] != change[0]:
                is_due = force or files[name] == change[1]
                (expected if is_due else skipped)[name] = change
        status = int(bool(skipped) or None in command.values())
        changes = self.run("lyrics3", "undo", "-y", *["-f"] * force, status=status)
        assert changes == {name: (files[name], before) for name, (before, _) in expected.items()}

        if redo and changes:
            number = self.beet("lyrics3", "history", "--json").records[0]["number"]
            self.run("lyrics3", "undo", "-y", "-n", number)
            assert self.files() == files
            skipped |= expected
        if skipped:
            self.stack.append(skipped)

    @precondition(lambda self: self.commands < KEPT)
    @rule(flags=st.sampled_from(["", "--id3v2", "--id3v2 --original"]), take_back=st.booleans())
    def restore(self, flags, take_back):
        files = self.files()
        changes = self.command("lyrics3", "restore", "-y", *flags.split())
        if flags:
            assert all(after in self.ever[name] for name, (_, after) in changes.items())
        if changes and take_back:
            self.undo(force=False, redo=False)
            assert self.files() == files


IS_LONG = os.environ.get("HYPOTHESIS_PROFILE") == "long"
EXAMPLES = int(os.environ.get("MACHINE_EXAMPLES", 200 if IS_LONG else 8))
TestDuplicates = Duplicates.TestCase
# Shrinking would take minutes of commands, and a failure prints its few steps anyway.
TestDuplicates.settings = settings(
    max_examples=EXAMPLES, stateful_step_count=20 if IS_LONG else 12, phases=[Phase.generate]
)
