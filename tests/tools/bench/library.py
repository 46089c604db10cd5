"""A library that the benchmark runs its commands in."""

import os

from ..sandbox import Sandbox
from .measuring import measure

#: Goes ahead of a command to turn the plugin off.
WITHOUT_PLUGIN = "-P lyrics3"


class Library:
    """A sandbox, and the folder of generated tracks that belongs to it.

    In a command, SOURCE stands for that folder, and HOME for the sandbox's own.
    """

    def __init__(self, home, source, settings, *, plugin="lyrics3"):
        self.sandbox = Sandbox(home, plugin=plugin)
        self.home = home
        self._source = source
        self._settings = settings

    def run(self, command):
        """Run a `beet` command, and return its `Cost`."""
        arguments = self.prepare(command)
        self.warm_cache(command)
        may_fail = command.startswith("lyrics3 check")
        return measure(arguments, self.sandbox.env, cpu=self._settings.cpu, may_fail=may_fail)

    def prepare(self, command):
        """Return the arguments of a command's process. For `update`, also touch every file."""
        if command.startswith("update"):
            self._touch_files()
        words = []
        for word in command.split():
            if word == "SOURCE":
                word = self._source
            elif word.startswith("HOME/"):
                word = self.home / word.removeprefix("HOME/")
            words.append(word)
        return self.sandbox.command(*words)

    def warm_cache(self, command):
        """Read the files that the command will read, so that no side pays for the disk.

        A virtual machine may have dropped them from its cache since the last command.
        """
        folder = self._source if "SOURCE" in command else self.home
        for path in folder.rglob("*.mp3"):
            path.read_bytes()

    def _touch_files(self):
        for path in self.home.rglob("*.mp3"):
            later = path.stat().st_mtime + 10
            os.utime(path, (later, later))
