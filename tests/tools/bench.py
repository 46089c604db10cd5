"""Measure the plugin beside getID3 and beside plain beets, on a generated collection.

Every figure is a whole process on a warm cache. The things compared take turns in a rotating
order; a time is the median of its rounds, and a ratio the median of the rounds' ratios. On a
noisy machine, --instructions counts them with valgrind instead, which is exact.
"""

import argparse
import compileall
import os
import platform
import random
import re
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from statistics import median

from .. import browser
from .. import builders as make
from .messy import WORDS
from .sandbox import Sandbox

GETID3 = """
require 'getid3/getid3.php';
$reader = new getID3;
foreach (new RecursiveIteratorIterator(new RecursiveDirectoryIterator($argv[1], 4096)) as $file) {
    $found = $reader->analyze((string) $file);
    $record = [(string) $file, $found['lyrics3'] ?? null, $found['id3v1'] ?? null];
    echo json_encode($record, JSON_INVALID_UTF8_SUBSTITUTE), "\\n";
}
"""
WITHOUT = """
from beets import ui
from beetsplug.lyrics3.host import speedups
from beetsplug.lyrics3.mp3 import field_frames
{}
ui.main()
"""
#: What saves time, and the statement that turns it off.
SHORTCUTS = {
    "the caches": "speedups.install = lambda: None",
    "idle fields passed over": "field_frames.effective = lambda _, values: values",
}
COPY = "import os, shutil, sys; shutil.copytree(*sys.argv[1:]); os.sync()"
PLUGINS = (None, "idle", "lyrics3")
SOUND = make.audio(frames=10)


def generate(folder, count, *, tails=True, migration=False, sound=SOUND):
    """Albums of ten, a fifth of them not ASCII. Half have Lyrics3 with 30 timed lines.

    For a `migration`, all have it, with 33.
    """
    rng = random.Random(count)
    for number in range(count // 10):
        codec = {0: "cp1251", 1: "cp1252"}.get(number // 2 % 10, "ascii")
        words = WORDS[codec].split()

        def phrase(length, words=words):
            return " ".join(rng.choices(words, k=length)).capitalize()

        album, artist = f"{phrase(2)} {number}", phrase(2)
        lines = "\r\n".join(f"[{n // 6:02}:{n % 6}0]{phrase(6)}" for n in range(30 + 3 * migration))
        place = folder / f"{number // 100:03}" / f"{number:05}"
        place.mkdir(parents=True)
        for track in range(1, 11):
            title = phrase(rng.randint(2, 8))
            names = [text.encode(codec) for text in (title, artist, album)]
            tail = make.v1(*names, "1999", "", track, 17)
            if number % 2 or migration:
                long = {"ETT": names[0]} if len(title) > 30 else {}
                tail = make.lyrics3(IND="110", **long, LYR=lines.encode(codec)) + tail
            texts = {"TIT2": title, "TPE1": artist, "TALB": album, "TRCK": str(track)}
            (place / f"{track:02}.mp3").write_bytes(_id3v2(texts) + sound + tail * tails)


def _id3v2(texts):
    """Without mutagen, which would take minutes over the large collection."""
    frames = b"".join(
        name.encode() + (len(data := text.encode()) + 1).to_bytes(4, "big") + b"\0\0\3" + data
        for name, text in texts.items()
    )
    return b"ID3\4\0\0\0\0\4\0" + frames.ljust(512, b"\0")


def run(command, env=None, statuses=(0,)):
    """Seconds, and peak memory in MB where the system tells."""
    if hasattr(os, "sync"):
        os.sync()  # Or this run would pay for the writes of the last.
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=env, **quiet) as process:
        memory = float("nan")
        if hasattr(os, "wait4"):
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            memory = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    if process.returncode not in statuses:
        sys.exit(f"failed: {command}")
    return time.perf_counter() - start, memory


def count_instructions(command, env):
    """In millions."""
    tool = [
        "valgrind",
        "--tool=cachegrind",
        "--cache-sim=no",
        f"--cachegrind-out-file={os.devnull}",
    ]
    env = env | {"PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"}
    report = subprocess.run([*tool, *command], env=env, capture_output=True, check=True).stderr
    return int(re.search(rb"I +refs: +([\d,]+)", report)[1].replace(b",", b"")) / 1e6, 0


def beet(args, sandbox, *words):
    measure = count_instructions if args.instructions else run
    return measure(sandbox.command(*words), sandbox.env)


def take_turns(rounds, contenders):
    """Each contender's results, round by round."""
    results = [[] for _ in contenders]
    for turn in range(rounds):
        for offset in range(len(contenders)):
            index = (turn + offset) % len(contenders)
            results[index].append(contenders[index](turn))
    return results


def typical(results):
    return median(cost for cost, _ in results)


def ratio(results, others):
    return median(one[0] / other[0] for one, other in zip(results, others, strict=True))


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def compare(args, work, target, measure, more=1):
    rounds, unit = (1, "{:,.0f} M") if args.instructions else (args.rounds * more, "{:.2f} s")
    without, idle, ours = take_turns(rounds, [partial(measure, plugin) for plugin in PLUGINS])
    figures = f"{unit.format(typical(ours))}, without {unit.format(typical(without))}"
    ratios = f"{ratio(ours, without):.3f}× (empty plugin {ratio(idle, without):.3f}×)"
    row(work, figures, ratios, target)


def bench_show(home, args):
    box = Sandbox(home / "show", plugin="lyrics3")
    generate(small := home / "small", args.files)
    generate(large := home / "large", args.files * 10)
    contenders = [
        lambda _, folder=folder: run(box.command("lyrics3", "show", "--json", folder), box.env)
        for folder in (small, large)
    ]
    php = ["php", "-r", GETID3, "--"]
    (empty := home / "empty").mkdir()
    if shutil.which("php") and not subprocess.run([*php, empty], capture_output=True).returncode:
        contenders.append(lambda _: run([*php, small]))
    ours, tenfold, *peer = take_turns(args.rounds, contenders)
    against = f"getID3 {typical(peer[0]):.2f} s" if peer else "getID3 is not installed"
    speed = f"{ratio(peer[0], ours):.1f}× as fast" if peer else "-"
    row(f"`show --json`, {args.files:,} files", f"{typical(ours):.2f} s, {against}", speed, "≥ 3×")
    figures = f"{typical(tenfold):.2f} s, {max(memory for _, memory in tenfold):.0f} MB"
    growth = f"{ratio(tenfold, ours):.1f}×"
    row(f"The same, {args.files * 10:,} files", figures, growth, "≤ 11×, 150 MB")
    shutil.rmtree(large)


def bench_report(home, args):
    box, page = Sandbox(home / "report", plugin="lyrics3"), home / "report.html"
    generate(folder := home / "files", args.report_files)
    commands = [("report", "-o", page), ("check",)]
    runs = [
        lambda _, words=words: run(box.command("lyrics3", *words, folder), box.env, statuses=(0, 1))
        for words in commands
    ]
    report, check = take_turns(min(args.rounds, 3), runs)
    figures = f"{typical(report):.1f} s, `check` {typical(check):.1f} s"
    row(f"`report`, {args.report_files:,} files", figures, f"{ratio(report, check):.2f}×", "≤ 1.5×")
    row("Its size", f"{page.stat().st_size / 1e6:.1f} MB", "-", "< 20 MB")
    if all(map(shutil.which, browser.PROGRAMS)) and find_spec("selenium"):
        with browser.chromium() as chromium:
            start = time.perf_counter()
            chromium.get(page.as_uri())
            chromium.find_element("css selector", ".album")
            row("Opening it in Chromium", f"{time.perf_counter() - start:.1f} s", "-", "about 2 s")


def bench_undo(home, args):
    generate(source := home / "source", args.tracks, migration=True)
    stage = Stage(home / "ours", source)
    for step in ("modify -y bpm=90", "lyrics3 strip -y"):
        stage.box(*step.split())
        size = (stage.box.home / "library.lyrics3-undo.db").stat().st_size / args.tracks
        row(f"The undo store after `{step}`", f"{size:,.0f} bytes a track", "-", "about 2 KB")


class Stage:
    """A library in some state, to which it can be put back before each run."""

    def __init__(self, home, source, *steps):
        self.box = Sandbox(home, plugin="lyrics3")
        shutil.copytree(source, home / "files")
        self.box("-P", "lyrics3", "import", "-AC", home / "files")
        for step in steps:
            self.box(*step.split())
        self.saved = shutil.copytree(home, home.with_name(f"{home.name}-saved"))

    def reset(self):
        shutil.rmtree(self.box.home)
        shutil.copytree(self.saved, self.box.home)

    def run(self, args, command):
        self.reset()
        return beet(args, self.box, *command.split())

    def count_calls(self, command, tracks):
        """Opens and reads of MP3s, and syncs of any file, for each track."""
        self.reset()
        log = self.box.home / "calls.log"
        trace = ["strace", "-fy", "-o", log, "-e", "trace=openat,read,pread64,fsync,fdatasync"]
        run([*trace, *self.box.command(*command.split())], self.box.env)
        text = log.read_text(errors="replace")
        audio = r"[^>\"\n]*(?:\.mp3|\.tmp)"
        calls = [rf'openat\([^"]*"{audio}"', rf"read(?:64)?\(\d+<{audio}>", r"sync\("]
        return [f"{len(re.findall(call, text)) / tracks:.2f}" for call in calls]


PLAIN = "-P lyrics3 "
# Our command, what the library has been through before it, plain beets' command, and the target.
MIGRATION = [
    ("lyrics3 read", [], "write -p", "≤ 0.9×"),
    ("lyrics3 write -p", ["lyrics3 read"], "write -p", "≤ 1.3×"),
    ("lyrics3 strip -y", ["lyrics3 read"], "write -f", "≤ 0.8×"),
    ("lyrics3 restore -y", ["lyrics3 strip -y"], "write -f", "≤ 0.5×"),
    ("modify -y bpm=90", ["modify -y bpm=80"], "modify -y bpm=90", "≤ 1.30×"),
    ("modify -y bpm=90", ["modify -y bpm=100"], "modify -y bpm=90", "≤ 1.30×"),
    ("modify -y bpm=90", [], "modify -y bpm=90", "-"),
]


def stages(home, args):
    """Each of our commands on its stage, beside plain beets' command on its own."""
    generate(source := home / "source", args.tracks, migration=True)
    for ours, steps, plain, target in MIGRATION:
        if args.command in ours:
            mine = Stage(home / "ours", source, *steps)
            # `modify` is compared on the very same files, and the rest with an untouched library.
            theirs = mine if ours == plain else Stage(home / "plain", source)
            after = f" after `{steps[0]}`" if steps else ", first run"
            yield f"`{ours}`{after}", (mine, ours), (theirs, PLAIN + plain), target
            for folder in (*home.glob("ours*"), *home.glob("plain*")):
                shutil.rmtree(folder)


def bench_migration(home, args):
    rounds, unit = (1, "{:,.0f} M") if args.instructions else (args.rounds, "{:.2f} s")
    for work, *both, target in stages(home, args):
        runs = [lambda _, stage=stage, words=words: stage.run(args, words) for stage, words in both]
        ours, plain = take_turns(rounds, runs)
        figures = f"{unit.format(typical(ours))}, `{both[1][1].removeprefix(PLAIN)}` "
        row(work, figures + unit.format(typical(plain)), f"{ratio(ours, plain):.2f}×", target)


def bench_caches(home, args):
    generate(source := home / "source", args.tracks, migration=True)
    stage = Stage(home / "ours", source, "modify -y bpm=80")
    fresh = ["-l", stage.box.home / "fresh.db", "import", "-A", source]

    def measure(words, change, _):
        stage.reset()
        return run([sys.executable, "-c", WITHOUT.format(change), *words], stage.box.env)

    for work, words in (("modify", "modify -y bpm=90".split()), ("import", fresh)):
        parts = {
            name: one for name, one in SHORTCUTS.items() if work == "modify" or "caches" in one
        }
        runs = [partial(measure, words, change) for change in ("", *parts.values())]
        whole, *others = take_turns(args.rounds, runs)
        for name, bare in zip(parts, others, strict=True):
            figures = f"{typical(whole):.2f} s, without {typical(bare):.2f} s"
            row(f"`{work}` with {name}", figures, f"{ratio(whole, bare):.2f}×", "-")


def bench_calls(home, args):
    for work, *both, _ in stages(home, args):
        ours, plain = (" / ".join(stage.count_calls(words, args.tracks)) for stage, words in both)
        row(f"{work}: opens / reads / syncs", ours, f"plain beets {plain}", "-")


def bench_large_files(home, args):
    count = 100
    generate(source := home / "source", count, migration=True, sound=SOUND * 1200)
    stage = Stage(home / "ours", source, "lyrics3 read")

    def copy(_):
        shutil.rmtree(home / "copy", ignore_errors=True)
        return run([sys.executable, "-c", COPY, source, home / "copy"])

    ours, plain = take_turns(args.rounds, [lambda _: stage.run(args, "lyrics3 strip -y"), copy])
    figures = f"{typical(ours):.2f} s, a synced copy {typical(plain):.2f} s"
    row(f"`lyrics3 strip -y`, {count} files of 5 MB", figures, f"{ratio(ours, plain):.2f}×", "-")


def bench_growth(home, args):
    """The commands one after another, on a library and on one ten times its size."""
    commands = ["ls", "lyrics3 read", "lyrics3 write -p", "lyrics3 strip -y", "lyrics3 restore -y"]
    counts = 2 * args.tracks, 20 * args.tracks

    def migrate(stage, _):
        stage.reset()
        return [run(stage.box.command(*words.split()), stage.box.env) for words in commands]

    contenders = []
    for count in counts:
        generate(source := home / f"source-{count}", count, migration=True)
        contenders.append(partial(migrate, Stage(home / str(count), source)))
    # A round takes minutes, so there are fewer.
    results = take_turns(min(args.rounds, 5), contenders)
    small, large = (dict(zip(commands, zip(*one, strict=True), strict=True)) for one in results)
    peaks = {words: max(memory for _, memory in large[words]) for words in commands}
    for words in commands[1:]:
        times = f"{typical(small[words]):.1f} s and {typical(large[words]):.1f} s"
        figures = f"{times}; {peaks[words]:.0f} MB, `ls` {peaks['ls']:.0f} MB"
        ratios = f"{ratio(large[words], small[words]):.1f}×; {peaks[words] / peaks['ls']:.2f}×"
        row(f"`{words}`, {counts[0]:,} and {counts[1]:,} tracks", figures, ratios, "≤ 11×; ≤ 1.5×")


def bench_import(home, args):
    for tails in (True, False):
        generate(source := home / f"source-{tails}", args.tracks, tails=tails, migration=True)

        def measure(plugin, _, source=source):
            box = Sandbox(home / "import", plugin=plugin)
            result = beet(args, box, "import", "-A", source)
            shutil.rmtree(box.home)
            return result

        work = f"`import -A`, {args.tracks:,} tracks {'with' if tails else 'without'} tails"
        compare(args, work, "≤ 1.10×", measure)


def bench_load(home, args):
    boxes = {plugin: Sandbox(home / f"load-{plugin}", plugin=plugin) for plugin in PLUGINS}
    compare(args, "`beet version`", "≤ 1.03×", lambda p, _: beet(args, boxes[p], "version"), 10)


def main():
    parts = {"migration": bench_migration, "import": bench_import, "load": bench_load}
    timed = {"show": bench_show, "large": bench_large_files, "growth": bench_growth}
    timed |= {"report": bench_report, "undo": bench_undo, "caches": bench_caches}
    parts |= timed | {"calls": bench_calls}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--command", default="", help="only the migration's commands with this")
    parser.add_argument("--files", type=int, default=20_000)
    parser.add_argument("--report-files", type=int, default=50_000)
    parser.add_argument("--tracks", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--instructions", action="store_true")
    args = parser.parse_args()
    # A count of instructions says nothing of several processes, of the disk or of memory.
    skipped = {*timed} if args.instructions else set()
    skipped |= set() if shutil.which("strace") else {"calls"}
    # As pip does on installing; a checkout may have no bytecode.
    compileall.compile_dir(Path(__file__).parents[2] / "beetsplug", quiet=1)
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, ", end="")
    print(f"Python {platform.python_version()}, beets {version('beets')}\n")
    print("| Work | Measured | Ratio | Target |\n|---|---|---|---|")
    for name in args.only or [name for name in parts if name not in skipped]:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch), args)


if __name__ == "__main__":
    main()
