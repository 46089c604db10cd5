"""`beet lyrics3`: its options, and the dispatch to one module an action."""

from __future__ import annotations

import optparse
from importlib import import_module
from typing import TYPE_CHECKING

from beets import ui

from ..host import Host
from ..host.seams import UserError

if TYPE_CHECKING:
    from beets.library import Library

_FLAGS = {
    "json": ("--json", "print JSON Lines"),
    "fix": ("--fix", "mend what has one certain answer"),
    "pretend": ("-p --pretend", "show what would change, and change nothing"),
    "force": ("-f --force", "overrule what the action protects; see above"),
    "yes": ("-y --yes", "do not ask first"),
    "id3v1": ("--id3v1", "remove ID3v1 as well"),
    "ape": ("--ape", "remove APE as well"),
    "id3v2": ("--id3v2", "put back ID3v2 as well, byte for byte"),
    "original": ("--original", "go back to the tags as first seen"),
    "fields": ("-F --field", "read only this field; may be repeated"),
    "encoding": ("--encoding", "read the original bytes again in this code page"),
}
#: The flags that take a value: its name in the help, and what optparse does with it.
_VALUES = {"fields": ("FIELD", "append"), "encoding": ("CODEC", "store")}
_ACTIONS = {
    "show": ("json", "Print the tags at the end of each file."),
    "check": ("json fix pretend", "List the files with problems, then counts."),
    "diff": ("json", "Compare the library, ID3v2, Lyrics3 and ID3v1 where they disagree."),
    "read": (
        "pretend force yes fields encoding",
        "Fill the library's empty, cut and garbled values from the files.\n"
        "Your edits stay, unless -f prefers Lyrics3 and ID3v1. No file changes.",
    ),
    "write": (
        "pretend force",
        "Bring ID3v2, Lyrics3 and ID3v1 up to date with the library.\n"
        "-f also replaces a LYR field that differs from the lyrics.",
    ),
    "strip": (
        "pretend yes force id3v1 ape",
        "Move everything into ID3v2, then remove Lyrics3, TAG+ and EXT.\n"
        "A file whose lyrics would be lost is skipped, unless -f.",
    ),
    "restore": (
        "pretend yes original id3v2",
        "Put back Lyrics3 and ID3v1 as before their last change.\n"
        "--id3v2 takes back the whole last write, and the library reads the file anew.",
    ),
    "export": (
        "pretend force",
        "Write timed lyrics to NAME.lrc beside each track.\n-f overwrites a different one.",
    ),
}


def _spelling(flag: str) -> str:
    return " ".join([_FLAGS[flag][0].split()[0], *_VALUES.get(flag, ())[:1]])


class Command(ui.Subcommand):
    def __init__(self, host: Host) -> None:
        super().__init__("lyrics3", help="show, check, migrate or restore Lyrics3 and ID3v1 tags")
        self.host = host
        self.func = self._run
        usage = ["%prog ACTION [options] [QUERY]", "", "Actions:"]
        for name, (flags, text) in _ACTIONS.items():
            usage.append(" ".join([f"  {name}", *(f"[{_spelling(f)}]" for f in flags.split())]))
            usage += [f"      {line}" for line in text.splitlines()]
        usage += ["", "show and check also take files and folders, in the library or not."]
        self.parser.usage = "\n".join(usage)
        for flag, (names, text) in _FLAGS.items():
            metavar, action = _VALUES.get(flag, (None, "store_true"))
            default = None if metavar else False
            self.parser.add_option(
                *names.split(),
                dest=flag,
                action=action,
                metavar=metavar,
                default=default,
                help=text,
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

        try:
            run, module = import_module(".run", __name__), import_module(f".{action}", __name__)
        except ImportError as error:
            raise self.host.refuse(f"an import ({error})") from None
        run.Run(self.host.context, lib, flags, query).perform(module.main)
