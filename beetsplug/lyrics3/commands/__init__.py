"""`beet lyrics3`: its options, and the dispatch to one module an action."""

from __future__ import annotations

import optparse
from importlib import import_module
from typing import TYPE_CHECKING

from beets import ui
from beets.exceptions import UserError

if TYPE_CHECKING:
    from beets.library import Library

    from .. import Lyrics3Plugin

_FLAGS = {
    "json": ("--json", "print JSON Lines"),
    "fix": ("--fix", "mend what has one certain answer"),
    "pretend": ("-p --pretend", "show what would change, and change nothing"),
    "force": ("-f --force", "overrule what the action protects; see above"),
    "yes": ("-y --yes", "do not ask first"),
    "id3v1": ("--id3v1", "remove ID3v1 as well"),
    "original": ("--original", "go back to the tail as first seen"),
}
_ACTIONS = {
    "show": ("json", "Print the tags at the end of each file."),
    "check": ("json fix pretend", "List the files with problems, then counts."),
    "read": (
        "pretend force",
        "Fill the library's empty, cut and garbled values from the files.\n"
        "Your own edits stay, unless -f prefers the tail. No file is moved.",
    ),
    "write": (
        "pretend force",
        "Bring ID3v2 and the tail up to date with the library.\n"
        "-f also replaces a LYR field that differs from the lyrics.",
    ),
    "strip": (
        "pretend yes force id3v1",
        "Move everything into ID3v2, then remove Lyrics3, TAG+ and EXT.\n"
        "A file whose lyrics would be lost is skipped, unless -f.",
    ),
    "restore": ("pretend yes original", "Put back the tail as it was before its last change."),
    "export": (
        "pretend force",
        "Write timed lyrics to NAME.lrc beside each track.\n-f overwrites a different one.",
    ),
}


def _spelling(flag: str) -> str:
    return _FLAGS[flag][0].split()[0]


class Command(ui.Subcommand):
    def __init__(self, plugin: Lyrics3Plugin) -> None:
        super().__init__("lyrics3", help="show, check, migrate or restore Lyrics3 and ID3v1 tags")
        self.plugin = plugin
        self.func = self._run
        usage = ["%prog ACTION [options] [QUERY]", "", "Actions:"]
        for name, (flags, text) in _ACTIONS.items():
            usage.append(" ".join([f"  {name}", *(f"[{_spelling(f)}]" for f in flags.split())]))
            usage += [f"      {line}" for line in text.splitlines()]
        usage += ["", "show and check also take files and folders, in the library or not."]
        self.parser.usage = "\n".join(usage)
        for flag, (names, text) in _FLAGS.items():
            self.parser.add_option(
                *names.split(), dest=flag, action="store_true", default=False, help=text
            )

    def _run(self, lib: Library, flags: optparse.Values, args: list[str]) -> None:
        if not args or args[0] not in _ACTIONS:
            problem = f"unknown action {args[0]!r}" if args else "no action given"
            raise UserError(f"{problem}; choose from {', '.join(_ACTIONS)}")
        action, *query = args
        for flag in _FLAGS:
            if getattr(flags, flag) and flag not in _ACTIONS[action][0].split():
                raise UserError(f"{'/'.join(_FLAGS[flag][0].split())} is not an option of {action}")
        if action == "check" and flags.pretend and not flags.fix:
            raise UserError("check takes -p/--pretend only with --fix")

        from .run import Run

        Run(self.plugin, lib, flags, query).perform(import_module(f".{action}", __name__).main)
