"""The command `beet lyrics3`: its flags, its help, and the choice of the action to run.

Each action is a module in `actions/`. It is imported only when it runs, because beets loads this
module for every command.
"""

from __future__ import annotations

import optparse
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from beets import ui

from ..host.installation import Host
from ..host.patching import UserError

if TYPE_CHECKING:
    from beets.library import Library


class _Flag(NamedTuple):
    """One option of the command line."""

    #: The ways to spell the flag, separated by spaces, such as "-p --pretend".
    names: str
    help: str
    #: For a flag that takes a value: its name in the help, and what optparse does with it.
    metavar: str | None = None
    action: str = "store_true"


class _Action(NamedTuple):
    """What the help says of an action, and the flags that it takes."""

    #: The action's keys in `_FLAGS`, separated by spaces.
    flags: str
    summary: str
    example: str
    #: What `-f` does, if it is among the flags.
    force_help: str = ""
    takes_paths: bool = False

    @property
    def targets(self) -> str:
        """The action's arguments, as its usage line spells them."""
        return "[QUERY or PATH]" if self.takes_paths else "[QUERY]"


_FLAGS = {
    "json": _Flag("--json", "print one line of JSON for each file"),
    "fix": _Flag("--fix", "repair the problems that need no decision from you"),
    "pretend": _Flag("-p --pretend", "show what would change, without changing anything"),
    "long": _Flag("-l --long", "list every track instead of summing up each album"),
    "force": _Flag("-f --force", "overwrite values that are normally kept"),
    "yes": _Flag("-y --yes", "do not ask for confirmation"),
    "id3v1": _Flag("--id3v1", "also remove the ID3v1 tag"),
    "ape": _Flag("--ape", "also move the APE tag's values into ID3v2 and remove that tag"),
    "id3v2": _Flag("--id3v2", "also put back ID3v2, and read the file again"),
    "original": _Flag("--original", "go back to before the first change, not the last"),
    "number": _Flag("-n --number", "the command's number in `history`", "NUMBER", "store"),
    "keep": _Flag(
        "--keep",
        "settle each differing sidecar without asking: library, sidecar or both",
        "WHICH",
        "store",
    ),
    "fields": _Flag("-F --field", "read only this field; may be repeated", "FIELD", "append"),
    "encoding": _Flag(
        "--encoding",
        "read the text again in this code page, such as cp1251, or guess again with `auto`",
        "CODEC",
        "store",
    ),
    "output": _Flag(
        "-o --output", "the file to write (default: lyrics3-report.html)", "FILE", "store"
    ),
}
_ACTIONS = {
    "show": _Action(
        "json", "Print the tags at the end of each file.", "~/Music/Old", takes_paths=True
    ),
    "check": _Action(
        "json fix pretend long",
        "List the files that have problems, and say what to run next.",
        "--fix -p ~/Music/Old",
        takes_paths=True,
    ),
    "diff": _Action(
        "json long",
        "Show the fields in which the library and a file's tags disagree.",
        "album:Tides",
    ),
    "read": _Action(
        "pretend long force yes fields encoding",
        "Read full names, lyrics and mended text into the library.",
        "--encoding cp1251 album:Tides",
        force_help="let the tags at the end replace the library's values, even your edits",
    ),
    "review": _Action(
        "keep", "Choose between likely code pages, and between versions of lyrics.", "album:Tides"
    ),
    "write": _Action(
        "pretend long force",
        "Write the library's values to all of a file's tags.",
        "-p album:Tides",
        force_help="also overwrite lyrics in Lyrics3 that differ from the library's",
    ),
    "strip": _Action(
        "pretend long yes force id3v1 ape",
        "Copy all values into ID3v2, then remove Lyrics3, TAG+ and EXT tags.",
        "-p --id3v1 album:Tides",
        force_help="strip a file even if that discards lyrics that only Lyrics3 has",
    ),
    "history": _Action("json", "List the commands that have changed MP3 files.", "album:Tides"),
    "undo": _Action(
        "pretend long yes force number",
        "Take back the last command, or any other in the history.",
        "-p -n 12",
        force_help="also put back a file that has changed since that command",
    ),
    "restore": _Action(
        "pretend long yes force original id3v2",
        "Put back the tags as they were before their last change.",
        "--id3v2 --original album:Tides",
        force_help="also use tags from an earlier release that may be a duplicate's",
    ),
    "export": _Action(
        "pretend long force",
        "Write timed lyrics to NAME.lrc beside each track.",
        "-p album:Tides",
        force_help="overwrite an existing NAME.lrc that has other content",
    ),
    "report": _Action(
        "output",
        "Write an overview of the files and their problems as a web page.",
        "-o old.html ~/Music/Old",
        takes_paths=True,
    ),
}


class Command(ui.Subcommand):
    """The plugin's only subcommand, whose first argument is the action."""

    def __init__(self, host: Host) -> None:
        super().__init__("lyrics3", help="read, check and repair Lyrics3, ID3v1 and APE tags")
        self.host = host
        self.func = self._run
        self.parser.usage = _usage()
        # optparse's own --help would exit before the action is known.
        self.parser.remove_option("--help")
        self.parser.add_option("-h", "--help", action="store_true", help="show this help")
        for name in _FLAGS:
            _add_flag(self.parser, name)

    def _run(self, lib: Library, flags: optparse.Values, args: list[str]) -> None:
        """Check the action and its flags, and run the action. With `--help`, only print help."""
        if flags.help:
            ui.print_(self._help(args))
            return
        action = _chosen_action(args)
        _check_flags(action, flags)
        try:
            run_module = import_module(".run", __name__)
            action_module = import_module(f".actions.{action}", __name__)
        except ImportError as error:
            raise self.host.refuse(f"an import ({error})") from None
        with self.host.sessions.using([lib]) as session:
            run = run_module.Run(session, lib, flags, args[1:])
            run.perform(action_module.main)

    def _help(self, args: list[str]) -> str:
        """Return the help of the action that `args` name, or else that of the whole command."""
        if args and args[0] in _ACTIONS:
            return _action_help(args[0])
        return self.parser.format_help().rstrip()


def _chosen_action(args: list[str]) -> str:
    """Return the first argument, or raise a `UserError` if it is not an action."""
    choices = ", ".join(_ACTIONS)
    if not args:
        raise UserError(f"no action given; choose from {choices}")
    if args[0] not in _ACTIONS:
        raise UserError(f"unknown action {args[0]!r}; choose from {choices}")
    return args[0]


def _check_flags(action: str, flags: optparse.Values) -> None:
    """Raise a `UserError` if a flag was given that the action does not take.

    `check` takes `--pretend` only together with `--fix`.
    """
    allowed = _ACTIONS[action].flags.split()
    for name, flag in _FLAGS.items():
        if getattr(flags, name) and name not in allowed:
            spellings = "/".join(flag.names.split())
            raise UserError(f"{spellings} is not an option of {action}")
    if action == "check" and flags.pretend and not flags.fix:
        raise UserError("check takes -p/--pretend only with --fix")


def _add_flag(parser: optparse.OptionParser, name: str, help: str = "") -> None:
    """Add a row of `_FLAGS` to the parser. `help` replaces the flag's general description."""
    flag = _FLAGS[name]
    parser.add_option(
        *flag.names.split(),
        dest=name,
        action=flag.action,
        metavar=flag.metavar,
        default=None if flag.metavar else False,
        help=help or flag.help,
    )


def _usage() -> str:
    """Return the top of the command's help, which lists every action with its flags."""
    lines = ["%prog ACTION [options] [QUERY]", "", "Actions:"]
    for name, action in _ACTIONS.items():
        words = [name]
        for flag in action.flags.split():
            shortest_spelling = _FLAGS[flag].names.split()[0]
            words.append(f"[{shortest_spelling}]")
        words.append(action.targets)
        lines.append("  " + " ".join(words))
        lines.append(f"      {action.summary}")
    lines += ["", "`%prog ACTION --help` shows an action's options and an example."]
    return "\n".join(lines)


def _action_help(name: str) -> str:
    """Return the text that `beet lyrics3 NAME --help` prints."""
    action = _ACTIONS[name]
    usage = f"beet lyrics3 {name} [options] {action.targets}"
    parser = optparse.OptionParser(usage, description=action.summary)
    for flag in action.flags.split():
        if flag == "force":
            _add_flag(parser, flag, action.force_help)
        else:
            _add_flag(parser, flag)
    return f"{parser.format_help()}\nExample:\n  beet lyrics3 {name} {action.example}"
