"""Count what the plugin stores, and how often it turns to the disk. These figures repeat."""

import re
import shutil

from . import tracks
from .beside_beets import MIGRATION_STEPS, ORDINARY_STEPS
from .library import WITHOUT_PLUGIN, Library
from .measuring import measure, print_heading, print_row

_STORED_TRACKS = 100
_TRACED_TRACKS = 30
_WRITES = 10
#: The path of a track or of its staged copy, as strace prints it.
_TRACK = r'[^>"\n]*(?:\.mp3|\.tmp)'
#: Finds the opens of tracks, the reads of tracks, and the syncs of any file in strace's output.
_CALL_PATTERNS = (rf'openat\([^"]*"{_TRACK}"', rf"read(?:64)?\(\d+<{_TRACK}>", r"sync\(")


def undo_store(home, settings):
    """Print the size of the undo store for each track, after one write and after ten."""
    print_heading("The undo store", "Tracks", "After one write", f"After {_WRITES} writes")
    for kind, generate in (("Ordinary", tracks.ordinary), ("Small", tracks.small)):
        source = home / kind / "source"
        library = Library(home / kind, source, settings)
        generate(source, _STORED_TRACKS)
        library.run(f"{WITHOUT_PLUGIN} import -AC SOURCE")
        sizes = []
        for number in range(_WRITES):
            library.run(f"modify -y -M label=Label{number}")
            size = sum(path.stat().st_size for path in library.home.glob("*lyrics3-*"))
            sizes.append(f"{size / _STORED_TRACKS:,.0f} bytes")
        print_row(kind, sizes[0], sizes[-1])


def system_calls(home, settings):
    """Print the calls for each track, which are what a command costs on a network share."""
    if not shutil.which("strace"):
        print("\nThe system calls are not counted, because strace is not installed.")
        return
    print_heading("Calls for each track", "Work", "Opens", "Reads", "Syncs", "Plain beets")
    collections = [(tracks.ordinary, ORDINARY_STEPS), (tracks.small, MIGRATION_STEPS)]
    for generate, steps in collections:
        folder = home / generate.__name__
        generate(folder / "source", _TRACED_TRACKS)
        ours = Library(folder / "ours", folder / "source", settings)
        plain = Library(folder / "plain", folder / "source", settings, plugin=None)
        for step in steps:
            counts = _count_calls(ours, step.command)
            plain_counts = _count_calls(plain, step.plain_command)
            if step.label:
                print_row(step.label, *counts, ", ".join(plain_counts))


def _count_calls(library, command):
    """Run a command under strace, and return its count for each of the `_CALL_PATTERNS`."""
    log = library.home / "calls.log"
    strace = ["strace", "--seccomp-bpf", "-fy", "-o", log]
    strace += ["-e", "trace=openat,read,pread64,fsync,fdatasync"]
    measure([*strace, *library.prepare(command)], library.sandbox.env)
    calls = log.read_text(errors="replace")
    counts = [len(re.findall(pattern, calls)) for pattern in _CALL_PATTERNS]
    return [f"{count / _TRACED_TRACKS:.1f}" for count in counts]
