"""`beet lyrics3 history`: list the commands that have changed MP3 files, newest first."""

import json
import shlex
from collections.abc import Iterator
from datetime import datetime

from ...library import items
from ...storage.log import Log, LoggedCommand
from ...terminal import printable
from ..owners import Owners
from ..run import Run, files

#: A command line with more characters than this is cut, except in JSON.
_LONGEST_LINE = 200


def main(run: Run) -> None:
    """Print a line or a JSON object for each logged command that changed a matching track."""
    item_ids = matching_ids(run)
    writer = run.session.writer()
    writer.interrupted()  # This hands the finished changes of other commands to the log.
    with writer.log() as log:
        rows = list(_commands(run, log, item_ids)) if log else []

    if run.flags.json:
        run.say(*(_as_json(command, is_undone) for command, is_undone, _ in rows))
    elif rows:
        number_width = max(len(str(command.number)) for command, _, _ in rows)
        files_width = max(len(files(command.files)) for command, _, _ in rows)
        for command, _, note in rows:
            number = f"{command.number:>{number_width}}"
            count = f"{files(command.files):>{files_width}}"
            run.say(f"{number}  {time_of(command)}  {count}  {line_of(command)}{note}")
    elif run.args:
        run.say("The history has no command that changed these tracks.")
    else:
        run.say("The history is empty.")


def matching_ids(run: Run) -> set[int] | None:
    """Return the ids of the tracks that the query matches, or None if there is no query."""
    if not run.args:
        return None
    return {items.get(item, "id") for item in run.tracks(run.args)}


def time_of(command: LoggedCommand) -> str:
    """Return when the command ran, in local time and to the minute."""
    return f"{datetime.fromtimestamp(command.time):%Y-%m-%d %H:%M}"


def line_of(command: LoggedCommand) -> str:
    """Return the command line in a form that is safe to print, and not too long."""
    line = shlex.join(command.words)
    if len(line) > _LONGEST_LINE:
        line = line[: _LONGEST_LINE - 1] + "…"
    return printable(line)


def _commands(
    run: Run, log: Log, item_ids: set[int] | None
) -> Iterator[tuple[LoggedCommand, bool, str]]:
    """Yield each logged command, whether it has been undone, and the note that ends its line.

    Unless `item_ids` is None, only the files of those tracks count, and a command that changed none
    of them is left out.
    """
    owners = Owners(run.lib, log) if item_ids else None
    for command, progress in log.commands():
        if item_ids is not None:
            matching = owners.among(progress.histories, item_ids) if owners else set()
            if not matching:
                continue
            progress = progress.limited_to(matching)
            command = command._replace(files=len(matching))

        notes = []
        if command.undoes:
            notes.append(f"takes back {command.undoes}")
        if progress.is_undone:
            notes.append("undone")
        elif progress.undone:
            notes.append(f"undone for {files(len(progress.undone))}")
        note = f"  ({'; '.join(notes)})" if notes else ""
        yield command, progress.is_undone, note


def _as_json(command: LoggedCommand, is_undone: bool) -> str:
    """Return the line of JSON for one command. docs/undo.md describes its keys."""
    time = datetime.fromtimestamp(command.time).astimezone()
    record = {
        "number": command.number,
        "time": time.isoformat(timespec="seconds"),
        "command": shlex.join(command.words),
        "files": command.files,
        "undone": is_undone,
    }
    return json.dumps(record)
