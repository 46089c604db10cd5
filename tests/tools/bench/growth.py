"""Run every command on a collection, and on a collection ten times its size.

A command that grows in step with the collection takes at most ten times as long. There are three
layouts, since the plugin reads a track together with its album, or else with its folder.
"""

import shutil
from functools import partial

from . import tracks
from .library import WITHOUT_PLUGIN, Library
from .measuring import peak_megabytes, print_heading, print_row, take_turns, typical_seconds

#: For each layout: the function that generates it, and the command that imports it.
_LAYOUTS = {
    "Albums": (tracks.small, "import -A"),
    "Singles in one folder": (tracks.singles, "import -A -s"),
    "The same folder as one album": (tracks.singles, "import -A"),
}
#: These commands run in this order, on a library that plain beets has imported in place.
_COMMANDS = [
    "lyrics3 show --json SOURCE",
    "lyrics3 check SOURCE",
    "lyrics3 report -o HOME/report.html SOURCE",
    "lyrics3 diff",
    "lyrics3 review",
    "lyrics3 read",
    "lyrics3 check --fix",
    "lyrics3 export",
    "lyrics3 write",
    "modify -y -M title=Edited",
    "update -M",
    "lyrics3 strip -y -f",
    "lyrics3 restore -y",
    "lyrics3 restore -y --id3v2 --original",
    "lyrics3 history",
    "lyrics3 undo -y",
    "move",
    "remove -d -f",
]
#: Stands for the time that beets needs to start.
_START = "version"


def every_command(home, settings):
    counts = (settings.growth_tracks, settings.growth_tracks * 10)
    for layout, (generate, import_command) in _LAYOUTS.items():
        runs = [
            partial(_run_all, home / "beets", settings, generate, import_command, count)
            for count in counts
        ]
        few, many = take_turns(settings.growth_rounds, *runs)
        sizes = [f"{count:,} tracks" for count in counts]
        print_heading(layout, "Command", *sizes, "Growth")
        for command in few[0]:
            if command != _START:
                _print_growth(command, few, many)


def _run_all(home, settings, generate, import_command, count):
    """Generate a collection, and return the cost of each command on it."""
    library = Library(home, home / "source", settings)
    generate(home / "source", count)
    (home / "music").mkdir()  # Otherwise `update` asks whether the library's disk is missing.
    costs = {_START: library.run(_START)}
    costs[import_command] = library.run(f"-l HOME/copy.db -d HOME/copy {import_command} SOURCE")
    library.run(f"{WITHOUT_PLUGIN} {import_command} -C SOURCE")
    for command in _COMMANDS:
        costs[command] = library.run(command)
    shutil.rmtree(home)
    return costs


def _print_growth(command, few, many):
    """Print a command's row. `few` and `many` have the costs of all commands in each round."""
    cells = []
    working_times = []
    for rounds in (few, many):
        costs = [costs_by_command[command] for costs_by_command in rounds]
        starts = [costs_by_command[_START] for costs_by_command in rounds]
        cells.append(f"{typical_seconds(costs):.1f} s, {peak_megabytes(costs):.0f} MB")
        working_times.append(typical_seconds(costs) - typical_seconds(starts))

    shorter, longer = working_times
    growth = f"{longer / shorter:.1f}×" if shorter > 0 else "too fast to tell"
    label = command.replace("HOME/", "").replace("SOURCE", "FOLDER")
    print_row(f"`{label}`", *cells, growth)
