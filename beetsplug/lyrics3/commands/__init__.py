"""`beet lyrics3`: its options, and the dispatch to one module an action."""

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

    names: str
    help: str
    #: For a flag that takes a value: its name in the help, and what optparse does with it.
    value: str | None = None
    action: str = "store_true"


class _Action(NamedTuple):
    """What the help says of an action, and the flags that it takes."""

    flags: str
    summary: str
    example: str
    #: What `-f` does, if it is among the flags.
    force: str = ""
    takes_paths: bool = False

    @property
    def targets(self) -> str:
        return "[QUERY or PATH]" if self.takes_paths else "[QUERY]"


_FLAGS = {
    "json": _Flag("--json", "print JSON Lines"),
    "fix": _Flag("--fix", "mend what has one certain answer"),
    "pretend": _Flag("-p --pretend", "show what would change, and change nothing"),
    "long": _Flag("-l --long", "list every track, and do not sum up albums"),
    "force": _Flag("-f --force", "overrule what the action protects"),
    "yes": _Flag("-y --yes", "do not ask first"),
    "id3v1": _Flag("--id3v1", "remove ID3v1 as well"),
    "ape": _Flag("--ape", "move APE into ID3v2 and remove it as well"),
    "id3v2": _Flag("--id3v2", "put back ID3v2 as well, and read the file anew"),
    "original": _Flag("--original", "go back to the tags as first seen"),
    "fields": _Flag("-F --field", "read only this field; may be repeated", "FIELD", "append"),
    "encoding": _Flag("--encoding", "read again in this code page, or `auto`", "CODEC", "store"),
    "output": _Flag("-o --output", "the file to write; lyrics3-report.html", "FILE", "store"),
}
_ACTIONS = {
    "show": _Action("json", "Print the tags at the end of each file.", "~/Music/Old", "", True),
    "check": _Action(
        "json fix pretend long",
        "List the files with problems, and what to run next.",
        "--fix -p ~/Music/Old",
        takes_paths=True,
    ),
    "diff": _Action("json", "Compare the library and each tag where they disagree.", "album:Tides"),
    "read": _Action(
        "pretend long force yes fields encoding",
        "Fill the library's empty, cut and garbled values from the files.",
        "--encoding cp1251 album:Tides",
        "prefer the tags at the end, even to your edits",
    ),
    "review": _Action("", "Ask about doubtful encodings and differing lyrics.", "album:Tides"),
    "write": _Action(
        "pretend long force",
        "Bring all of a file's tags up to date with the library.",
        "-p album:Tides",
        "also replace differing lyrics in Lyrics3",
    ),
    "strip": _Action(
        "pretend long yes force id3v1 ape",
        "Move everything into ID3v2, then remove Lyrics3, TAG+ and EXT.",
        "-p --id3v1 album:Tides",
        "strip even a file whose lyrics in Lyrics3 are then lost",
    ),
    "restore": _Action(
        "pretend long yes original id3v2",
        "Put back the tags as they were before their last change.",
        "--id3v2 --original album:Tides",
    ),
    "export": _Action(
        "pretend long force",
        "Write timed lyrics to NAME.lrc beside each track.",
        "-p album:Tides",
        "overwrite a different NAME.lrc",
    ),
    "report": _Action(
        "output", "Write an overview as one HTML file.", "-o old.html ~/Music/Old", takes_paths=True
    ),
}


def _add(parser: optparse.OptionParser, name: str, help: str = "") -> None:
    flag = _FLAGS[name]
    parser.add_option(
        *flag.names.split(),
        dest=name,
        action=flag.action,
        metavar=flag.value,
        default=None if flag.value else False,
        help=help or flag.help,
    )


def _help_for(name: str) -> str:
    action = _ACTIONS[name]
    usage = f"beet lyrics3 {name} [options] {action.targets}"
    parser = optparse.OptionParser(usage, description=action.summary)
    for flag in action.flags.split():
        _add(parser, flag, action.force if flag == "force" else "")
    return f"{parser.format_help()}\nExample:\n  beet lyrics3 {name} {action.example}"


class Command(ui.Subcommand):
    """The one subcommand, whose first argument is the action."""

    def __init__(self, host: Host) -> None:
        super().__init__("lyrics3", help="show, check, migrate or restore the tags that end an MP3")
        self.host = host
        self.func = self._run
        usage = ["%prog ACTION [options] [QUERY]", "", "Actions:"]
        for name, action in _ACTIONS.items():
            flags = [f"[{_FLAGS[flag].names.split()[0]}]" for flag in action.flags.split()]
            usage += [" ".join([f"  {name}", *flags, action.targets]), f"      {action.summary}"]
        usage += ["", "`%prog ACTION --help` has the options of one action, and an example."]
        self.parser.usage = "\n".join(usage)
        self.parser.remove_option("--help")
        self.parser.add_option("-h", "--help", action="store_true", help="show this help")
        for name in _FLAGS:
            _add(self.parser, name)

    def _run(self, lib: Library, flags: optparse.Values, args: list[str]) -> None:
        """Check the action and its flags, and run its module."""
        is_known = args and args[0] in _ACTIONS
        if flags.help:
            ui.print_(_help_for(args[0]) if is_known else self.parser.format_help().rstrip())
            return
        if not is_known:
            problem = f"unknown action {args[0]!r}" if args else "no action given"
            raise UserError(f"{problem}; choose from {', '.join(_ACTIONS)}")
        action, *query = args
        for name, flag in _FLAGS.items():
            if getattr(flags, name) and name not in _ACTIONS[action].flags.split():
                raise UserError(f"{'/'.join(flag.names.split())} is not an option of {action}")
        if action == "check" and flags.pretend and not flags.fix:
            raise UserError("check takes -p/--pretend only with --fix")

        try:
            run, module = (
                import_module(".run", __name__),
                import_module(f".actions.{action}", __name__),
            )
        except ImportError as error:
            raise self.host.refuse(f"an import ({error})") from None
        with self.host.sessions.using([lib]) as session:
            run.Run(session, lib, flags, query).perform(module.main)
