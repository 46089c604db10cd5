"""The benchmark's command line."""

import argparse
import compileall
import os
import platform
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path

from .. import bench
from ..sandbox import Sandbox
from . import beside_beets, disk_use, growth, profiles, scanning, tracks

PARTS = {
    "ordinary": beside_beets.ordinary_tracks,
    "small": beside_beets.small_tracks,
    "start": beside_beets.start_up,
    "show": scanning.show,
    "profile": profiles.every_profile,
    "growth": growth.every_command,
    "store": disk_use.undo_store,
    "calls": disk_use.system_calls,
    "unread": beside_beets.unread_tracks,
    "report": scanning.report,
}
#: These parts take minutes, and run only if they are named.
SLOW_PARTS = ("unread", "report")


def parse_arguments():
    parser = argparse.ArgumentParser(
        prog="make bench ARGS=...",
        description=bench.__doc__,
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    usual_parts = [name for name in PARTS if name not in SLOW_PARTS]
    add("parts", nargs="*", default=usual_parts, help=f"any of {', '.join(PARTS)}")
    add("--rounds", type=int, default=4, help="how often each comparison is repeated")
    add("--cpu", action="store_true", help="give CPU time, which is steadier on a busy machine")
    add("--ordinary-tracks", type=int, default=300, metavar="N", help="for `ordinary`")
    add("--small-tracks", type=int, default=1000, metavar="N", help="for `small`")
    add("--show-files", type=int, default=20_000, metavar="N", help="for `show`")
    add("--report-files", type=int, default=50_000, metavar="N", help="for `report`")
    add("--growth-tracks", type=int, default=50, metavar="N", help="the smaller size in `growth`")
    add("--growth-rounds", type=int, default=1, metavar="N", help="the rounds of `growth`")
    settings = parser.parse_args()
    for name in settings.parts:
        if name not in PARTS:
            parser.error(f"there is no part called {name}")
    return settings


def compile_bytecode(folder):
    """Give all later processes bytecode to load, as they have after an installation with pip.

    A checkout has none, and nor have packages that uv has installed.
    """
    sys.pycache_prefix = str(folder / "bytecode")
    os.environ["PYTHONPYCACHEPREFIX"] = sys.pycache_prefix
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    compileall.compile_dir(Path(__file__).parents[3] / "beetsplug", quiet=1)
    # Python compiles the modules of other packages when these commands first import them.
    tracks.small(folder / "source", 10)
    sandbox = Sandbox(folder / "beets", plugin="lyrics3")
    sandbox("import", "-A", folder / "source")
    sandbox("modify", "-y", "label=First")


def main():
    settings = parse_arguments()
    machine = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    clock = "CPU time" if settings.cpu else "wall time"
    print(f"{machine}, Python {platform.python_version()}, beets {version('beets')}, {clock}")
    with tempfile.TemporaryDirectory() as shared:
        compile_bytecode(Path(shared))
        for name in settings.parts:
            start = time.perf_counter()
            with tempfile.TemporaryDirectory() as scratch:
                PARTS[name](Path(scratch), settings)
            print(f"({name} took {time.perf_counter() - start:.0f} s)", file=sys.stderr)


if __name__ == "__main__":
    main()
