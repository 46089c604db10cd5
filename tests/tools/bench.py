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
from pathlib import Path
from statistics import median

from .. import builders as make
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
WORDS = {
    "ascii": "lamps along the pier tide is coming in gulls over grey water we row home tonight",
    "cp1252": "la marée monte près du phare où la fenêtre brille et nous rentrons déjà ce soir",
    "cp1251": "ветер стих у старой пристани и мы плывём домой на свет далёкого маяка",
}
PLUGINS = (None, "idle", "lyrics3")
SOUND = make.audio(frames=10)


def generate(folder, count, *, tails=True):
    """Albums of ten. Half have Lyrics3 with 30 timed lines, the rest ID3v1; 20% are not ASCII."""
    rng = random.Random(count)
    for number in range(count // 10):
        codec = {0: "cp1251", 1: "cp1252"}.get(number // 2 % 10, "ascii")
        words = WORDS[codec].split()

        def phrase(length, words=words):
            return " ".join(rng.choices(words, k=length)).capitalize()

        album, artist = f"{phrase(2)} {number}", phrase(2)
        lines = "\r\n".join(f"[{n // 6:02}:{n % 6}0]{phrase(6)}" for n in range(30))
        place = folder / f"{number // 100:03}" / f"{number:05}"
        place.mkdir(parents=True)
        for track in range(1, 11):
            title = phrase(rng.randint(2, 8))
            names = [text.encode(codec) for text in (title, artist, album)]
            tail = make.v1(*names, "1999", "", track, 17)
            if number % 2:
                long = {"ETT": names[0]} if len(title) > 30 else {}
                tail = make.lyrics3(IND="110", **long, LYR=lines.encode(codec)) + tail
            texts = {"TIT2": title, "TPE1": artist, "TALB": album, "TRCK": str(track)}
            (place / f"{track:02}.mp3").write_bytes(_id3v2(texts) + SOUND + tail * tails)


def _id3v2(texts):
    """Without mutagen, which would take minutes over the large collection."""
    frames = b"".join(
        name.encode() + (len(data := text.encode()) + 1).to_bytes(4, "big") + b"\0\0\3" + data
        for name, text in texts.items()
    )
    return b"ID3\4\0\0\0\0\4\0" + frames.ljust(512, b"\0")


def run(command, env=None):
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
    if process.returncode:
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


def bench_import(home, args):
    for tails in (True, False):
        generate(source := home / f"source-{tails}", args.tracks, tails=tails)

        def measure(plugin, _, source=source):
            box = Sandbox(home / "import", plugin=plugin)
            result = beet(args, box, "import", "-A", source)
            shutil.rmtree(box.home)
            return result

        work = f"`import -A`, {args.tracks:,} tracks {'with' if tails else 'without'} tails"
        compare(args, work, "≤ 1.05×", measure)


def bench_modify(home, args):
    generate(source := home / "source", args.tracks)
    boxes = {plugin: Sandbox(home / f"modify-{plugin}", plugin=plugin) for plugin in PLUGINS}
    for box in boxes.values():
        # All get the same files and rows. The first write resizes ID3v2, and one changed tail
        # brings the undo store into being.
        box("-p", "lyrics3", "import", "-A", source)
        box("-p", "lyrics3", "modify", "-y", "bpm=1")
        box("-p", "lyrics3", "modify", "-y", "id:1", "year=2000")
    work = f"`modify bpm=…`, {args.tracks:,} tracks"
    compare(
        args, work, "≤ 1.10×", lambda p, n: beet(args, boxes[p], "modify", "-y", f"bpm={n + 2}")
    )


def bench_load(home, args):
    boxes = {plugin: Sandbox(home / f"load-{plugin}", plugin=plugin) for plugin in PLUGINS}
    compare(args, "`beet version`", "≤ 1.03×", lambda p, _: beet(args, boxes[p], "version"), 10)


def main():
    parts = {"show": bench_show, "import": bench_import, "modify": bench_modify, "load": bench_load}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--files", type=int, default=20_000)
    parser.add_argument("--tracks", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--instructions", action="store_true")
    args = parser.parse_args()
    if args.instructions:
        del parts["show"]  # Several processes, so no single count.
    # As pip does on installing; a checkout may have no bytecode.
    compileall.compile_dir(Path(__file__).parents[2] / "beetsplug", quiet=1)
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, ", end="")
    print(f"Python {platform.python_version()}, beets {version('beets')}\n")
    print("| Work | Measured | Ratio | Target |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in args.only or parts:
            parts[name](Path(scratch), args)


if __name__ == "__main__":
    main()
