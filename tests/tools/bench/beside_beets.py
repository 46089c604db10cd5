"""Time commands with the plugin, beside the nearest commands of plain beets.

In each round, two fresh libraries go through the same list of steps, one with the plugin and one
without. Each step finds the files as the step before it left them.
"""

import shutil
from functools import partial
from typing import NamedTuple

from . import tracks
from .library import WITHOUT_PLUGIN, Library
from .measuring import print_heading, print_row, ratio, take_turns, time_text


class Step(NamedTuple):
    """A command that is run with the plugin."""

    command: str
    #: The row's label. A step without a label only prepares the next.
    label: str = ""
    #: The most that the ratio should be.
    target: float | None = None
    #: The command of plain beets, if it is not the same. Steps that name the same share one run.
    plain: str = ""

    @property
    def plain_command(self):
        return self.plain or self.command


PLAIN_IMPORT = Step(f"{WITHOUT_PLUGIN} import -A SOURCE")
ORDINARY_STEPS = [
    Step("import -A SOURCE", "`import -A`, copying", 1.10),
    # This comes ahead of the writes, while both libraries still have the same bytes to read.
    Step("update -M", "`update`, with every file touched", 1.15),
    Step("modify -y -M label=First", "The first `modify`", 1.30),
    Step("modify -y -M label=Afterwards", "A later `modify label=…`", 1.30),
    Step("modify -y -M label=Beforehand", "The same, with a value of equal length"),
]
MIGRATION_STEPS = [
    PLAIN_IMPORT,
    Step("lyrics3 read", "`lyrics3 read`", 0.9, plain="write -p"),
    Step("lyrics3 write -p", "`lyrics3 write -p`", 1.3, plain="write -p"),
    Step("lyrics3 strip -y", "`lyrics3 strip`", 0.8, plain="write -f"),
    Step("lyrics3 restore -y", "`lyrics3 restore`", 0.5, plain="write -f"),
    Step("modify -y -M bpm=90", "`modify bpm=90`", 1.3),
    Step("lyrics3 undo -y", "`lyrics3 undo` of that", 1.0, plain="write -f"),
]


def ordinary_tracks(home, settings):
    count = settings.ordinary_tracks
    tracks.ordinary(home / "source", count)
    _print_heading(f"{count:,} ordinary tracks")
    _compare(home, settings, ORDINARY_STEPS)


def small_tracks(home, settings):
    count = settings.small_tracks
    tracks.small(home / "source", count)
    _print_heading(f"{count:,} small tracks with Lyrics3")
    _compare(home, settings, MIGRATION_STEPS)


def unread_tracks(home, settings):
    """Time the first edit in a library that plain beets has imported."""
    _print_heading("The first `modify` in a library that the plugin has not read")
    collections = [
        ("ordinary tracks", tracks.ordinary, settings.ordinary_tracks),
        ("small tracks with Lyrics3", tracks.small, settings.small_tracks),
    ]
    for kind, generate, count in collections:
        generate(home / "source", count)
        edit = Step("modify -y -M label=First", f"{count:,} {kind}")
        _compare(home, settings, [PLAIN_IMPORT, edit])
        shutil.rmtree(home / "source")


def start_up(home, settings):
    runs = []
    for plugin in ("lyrics3", None):
        library = Library(home / str(plugin), None, settings, plugin=plugin)
        runs.append(partial(library.run, "version"))
    # One run is so short that it takes many to get a steady figure.
    costs, plain_costs = take_turns(settings.rounds * 7, *runs)
    _print_heading("Starting beets")
    _print_comparison(Step("version", "`version`", 1.03), costs, plain_costs)


def _compare(home, settings, steps):
    """Go through the steps once a round, and print a row for each step that has a label."""
    rounds = []
    for number in range(settings.rounds):
        rounds.append(_run_round(home, settings, steps, plain_goes_first=bool(number % 2)))
    for step in steps:
        if step.label:
            costs = [ours[step.command] for ours, _ in rounds]
            plain_costs = [plain[step.plain_command] for _, plain in rounds]
            _print_comparison(step, costs, plain_costs)


def _run_round(home, settings, steps, *, plain_goes_first):
    """Return the cost of each command with the plugin, and the cost of each without."""
    ours = Library(home / "ours", home / "source", settings)
    plain = Library(home / "plain", home / "source", settings, plugin=None)
    costs = {ours: {}, plain: {}}
    for step in steps:
        turns = [(ours, step.command), (plain, step.plain_command)]
        if plain_goes_first:
            turns.reverse()
        for library, command in turns:
            if command not in costs[library]:
                costs[library][command] = library.run(command)
    shutil.rmtree(ours.home)
    shutil.rmtree(plain.home)
    return costs[ours], costs[plain]


def _print_heading(caption):
    print_heading(caption, "Work", "With the plugin", "Plain beets", "Ratio", "Target")


def _print_comparison(step, costs, plain_costs):
    plain_time = time_text(plain_costs)
    if step.plain:
        plain_time = f"`{step.plain}`, {plain_time}"
    measured = round(ratio(costs, plain_costs), 2)
    target = ""
    if step.target:
        target = f"≤ {step.target:.2f}×"
        if measured > step.target:
            target += ", missed"
    print_row(step.label, time_text(costs), plain_time, f"{measured:.2f}×", target)
