"""Time the commands that scan a folder, which need no library."""

import shutil
import subprocess
import time
from functools import partial
from importlib.util import find_spec

from ... import browser
from . import tracks
from .library import Library
from .measuring import (
    measure,
    peak_megabytes,
    print_heading,
    print_row,
    ratio,
    take_turns,
    time_text,
)

#: Does with getID3 what `show --json` does, for the folder that is its argument.
_GETID3_SCRIPT = """
require 'getid3/getid3.php';
$reader = new getID3;
$folder = new RecursiveDirectoryIterator($argv[1], FilesystemIterator::SKIP_DOTS);
foreach (new RecursiveIteratorIterator($folder) as $file) {
    $tags = $reader->analyze((string) $file);
    $record = [(string) $file, $tags['lyrics3'] ?? null, $tags['id3v1'] ?? null];
    echo json_encode($record, JSON_INVALID_UTF8_SUBSTITUTE), "\\n";
}
"""
_GETID3 = ["php", "-r", _GETID3_SCRIPT, "--"]
#: How many times as fast as getID3 `show --json` should be.
_TARGET_SPEED = 4


def show(home, settings):
    """Compare `show --json` with getID3, if Debian's php-cli and php-getid3 are installed."""
    folder = home / "files"
    tracks.small(folder, settings.show_files, all_have_lyrics3=False)
    library = Library(home / "beets", folder, settings)
    runs = [partial(library.run, "lyrics3 show --json SOURCE")]
    if _has_getid3(home):
        runs.append(partial(measure, [*_GETID3, folder], cpu=settings.cpu))
    costs, *others = take_turns(settings.rounds, *runs)

    getid3_time = "not installed"
    speed = ""
    target = f"≥ {_TARGET_SPEED}×"
    if others:
        getid3_time = time_text(others[0])
        measured = round(ratio(others[0], costs), 1)
        speed = f"{measured:.1f}× as fast"
        if measured < _TARGET_SPEED:
            target += ", missed"
    print_heading("Scanning a folder", "Work", "Time", "Memory", "getID3", "Speed", "Target")
    work = f"`show --json`, {settings.show_files:,} files"
    memory = f"{peak_megabytes(costs):.0f} MB"
    print_row(work, time_text(costs), memory, getid3_time, speed, target)


def _has_getid3(home):
    if not shutil.which("php"):
        return False
    empty_folder = home / "empty"
    empty_folder.mkdir()
    return subprocess.run([*_GETID3, empty_folder], capture_output=True).returncode == 0


def report(home, settings):
    """Compare `report` with `check`, once, and open the page if Chromium is installed."""
    folder = home / "files"
    tracks.small(folder, settings.report_files, all_have_lyrics3=False)
    library = Library(home / "beets", folder, settings)
    run_report = partial(library.run, "lyrics3 report -o HOME/report.html SOURCE")
    run_check = partial(library.run, "lyrics3 check SOURCE")
    reports, checks = take_turns(1, run_report, run_check)
    page = library.home / "report.html"

    print_heading(f"A report on {settings.report_files:,} files", "What", "Measured", "Target")
    times = f"{time_text(reports)}, {ratio(reports, checks):.2f}× the time of `check`"
    print_row("Writing it", times, "≤ 1.5×")
    print_row("Its size", f"{page.stat().st_size / 1e6:.1f} MB", "< 20 MB")
    if all(map(shutil.which, browser.PROGRAMS)) and find_spec("selenium"):
        print_row("Opening it in Chromium", f"{_seconds_to_open(page):.1f} s", "about 2 s")


def _seconds_to_open(page):
    with browser.chromium() as chromium:
        start = time.perf_counter()
        chromium.get(page.as_uri())
        chromium.find_element("css selector", ".album")
        return time.perf_counter() - start
