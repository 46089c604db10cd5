"""Show where the time goes, for the commands that miss their targets."""

import json
import shutil
import subprocess
import sys
from collections import Counter
from importlib.util import find_spec
from pathlib import Path
from statistics import median

from . import tracks
from .library import WITHOUT_PLUGIN, Library
from .measuring import print_heading, print_row

_PLUGIN = "beetsplug.lyrics3"
#: The functions of each step. A sample counts for the innermost of them that is running.
_STEPS = {
    "Importing modules": ["importlib._bootstrap:_find_and_load"],
    "beets lists the changes": ["beets.ui:show_model_changes"],
    "mutagen parses the file": ["mutagen._file:File"],
    "Finding both ends and their values": [
        f"{_PLUGIN}.storage.change:read_ends",
        f"{_PLUGIN}.host.on_mediafile:_parse",
        f"{_PLUGIN}.tail:read",
        f"{_PLUGIN}.mapping.read.tail_fields:parse",
    ],
    "Guessing code pages": [f"{_PLUGIN}.charsets.guess:pool"],
    "Loading the record, and the merge": [
        f"{_PLUGIN}.library.sync:prepare",
        f"{_PLUGIN}.library.sync:overlay",
        f"{_PLUGIN}.library.read_item:after_read",
    ],
    "beets gets or sets the fields": [
        "beets.library.models:read",
        "beets.library.models:write",
        f"{_PLUGIN}.host.on_item:_fields_to_clear",
    ],
    "Building the new tags, which plain beets also saves": [
        "mediafile:save",
        f"{_PLUGIN}.library.sync:plan",
    ],
    "Digesting the tags and the audio for undo": [f"{_PLUGIN}.storage.change:describe"],
    "The journal, the write and the undo store": [
        f"{_PLUGIN}.storage.writer:apply",
        f"{_PLUGIN}.storage.writer:close",
    ],
    "Storing the row and the record": [
        "beets.library.models:store",
        f"{_PLUGIN}.host.on_item:store",
        f"{_PLUGIN}.library.sync:commit",
    ],
    "The plugin's output": [
        f"{_PLUGIN}.commands.actions.write:_preview",
        f"{_PLUGIN}.commands.actions.show:_show_file",
    ],
}
_OTHER = "Everything else"
_STEP_OF = {place: step for step, places in _STEPS.items() for place in places}


def ordinary_tracks(home, settings):
    """Profile `update` and two edits, with the plugin and without."""
    count = settings.ordinary_tracks
    tracks.ordinary(home / "source", count)
    commands = {
        "`update`": "update -M",
        "First `modify`": "modify -y -M label=First",
        "Later `modify`": "modify -y -M label=Afterwards",
    }
    rounds = []
    for _ in range(settings.rounds):
        ours = Library(home / "ours", home / "source", settings)
        plain = Library(home / "plain", home / "source", settings, plugin=None)
        ours.run("import -A SOURCE")
        plain.run("import -A SOURCE")
        profiles = []
        for command in commands.values():
            profiles += [_profile(ours, command, count), _profile(plain, command, count)]
        rounds.append(profiles)
        shutil.rmtree(ours.home)
        shutil.rmtree(plain.home)
    columns = [column for label in commands for column in (label, "Plain")]
    _print_table("Milliseconds for each ordinary track", columns, rounds)


def small_tracks(home, settings):
    """Profile `lyrics3 write -p` beside the `write -p` of plain beets."""
    count = settings.small_tracks
    tracks.small(home / "source", count)
    ours = Library(home / "ours", home / "source", settings)
    plain = Library(home / "plain", home / "source", settings, plugin=None)
    ours.run(f"{WITHOUT_PLUGIN} import -A SOURCE")
    ours.run("lyrics3 read")
    plain.run("import -A SOURCE")
    rounds = []
    for _ in range(settings.rounds):
        preview = _profile(ours, "lyrics3 write -p", count)
        rounds.append([preview, _profile(plain, "write -p", count)])
    _print_table("Milliseconds for each small track", ["`lyrics3 write -p`", "Plain"], rounds)


def scan(home, settings):
    """Profile `show --json`."""
    count = settings.show_files
    tracks.small(home / "source", count, all_have_lyrics3=False)
    library = Library(home / "beets", home / "source", settings)
    command = "lyrics3 show --json SOURCE"
    rounds = [[_profile(library, command, count, unit=1e-6)] for _ in range(settings.rounds)]
    _print_table("Microseconds for each file, in one process", ["`show --json`"], rounds)


def every_profile(home, settings):
    for profile in (ordinary_tracks, small_tracks, scan):
        profile(home / profile.__name__, settings)


def _profile(library, command, track_count, unit=1e-3):
    """Run a command under the profiler, and return each step's time for one track.

    The times are in the `unit`, which is given in seconds.
    """
    _ensure_steps_exist()
    result_path = library.home / "profile.json"
    _python, _flag, _beets, *arguments = library.prepare(command)
    library.warm_cache(command)
    sampler = Path(__file__).with_name("sampler.py")
    subprocess.run(
        [sys.executable, sampler, result_path, *arguments],
        env=library.sandbox.env,
        capture_output=True,
        check=True,
    )
    times = Counter()
    for stack, seconds in json.loads(result_path.read_text()):
        times[_step_of(stack)] += seconds / unit / track_count
    return times


def _step_of(stack):
    for module, function in stack:
        if step := _STEP_OF.get(f"{module}:{function}"):
            return step
    return _OTHER


def _ensure_steps_exist():
    """Stop if one of the plugin's functions has moved, since its time would go to another step."""
    for place in _STEP_OF:
        module, _, function = place.partition(":")
        if module.startswith(_PLUGIN):
            source = Path(find_spec(module).origin).read_text("utf-8")
            if f"def {function}(" not in source:
                sys.exit(f"the profile names {place}, which no longer exists")


def _print_table(caption, columns, rounds):
    """Print each step's median. `rounds` has, for each round, a profile for each column."""
    print_heading(caption, "Step", *columns)
    profiles_by_column = list(zip(*rounds, strict=True))
    totals = [0.0] * len(columns)
    for step in (*_STEPS, _OTHER):
        times = [median(profile[step] for profile in column) for column in profiles_by_column]
        totals = [total + time for total, time in zip(totals, times, strict=True)]
        if any(times):
            print_row(step, *(f"{time:.2f}" if time else "" for time in times))
    print_row("Total", *(f"{total:.2f}" for total in totals))
