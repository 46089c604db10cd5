"""Measure how many real names are read right, through the real import.

The names are other projects' data, and are not in this one: `../shared/samples/album-names.jsonl`
has an album a line, with its `codec` and its `tracks`. A third of the artists are held out. Tune on
the rest, with --tuning, and look at the held-out albums only for their totals.
"""

import argparse
import json
import os
import shutil
import sqlite3
import sys
import tempfile
import zlib
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from .. import builders as make
from ..harness import SAMPLES
from .sandbox import Sandbox

NAMES = {"title": "TIT2", "artist": "TPE1", "album": "TALB"}
WESTERN, SOUND = "cp1252", make.audio(frames=8)
# Whether the text is Western, where it is, whether its codec is configured, and the target.
ROWS = [
    (True, "ID3v1 alone", False, "≥ 99.9%"),
    (True, "ID3v2 as well", False, "100%"),
    (False, "ID3v1 alone", False, "≥ 98%"),
    (False, "Both, as Latin-1", False, "≥ 95%"),
    (False, "ID3v2 alone, as Latin-1", False, "≥ 93%"),
    (False, "ID3v1, codec named", True, "≥ 99.5%"),
]


def is_held_out(album):
    return zlib.crc32(album["tracks"][0]["artist"].encode()) % 3 == 0


def build(track, codec, where):
    """A file's bytes, and the names that a perfect reader finds in it."""
    # A codec may have one code for two characters, and then only one of them can come back.
    names = {name: track[name].encode(codec).decode(codec) for name in NAMES}
    frames = {NAMES[name]: text for name, text in names.items() if text}
    tail = make.v1(*(text.encode(codec) for text in names.values()))
    if where.startswith("ID3v1"):
        cut = {
            name: text.encode(codec)[:30].decode(codec, "ignore") for name, text in names.items()
        }
        return SOUND + tail, {name: text.strip() for name, text in cut.items()}
    head = make.v2(**frames) if codec == WESTERN else make.garbled_v2(codec, **frames)
    return head + SOUND + tail * (not where.startswith("ID3v2 alone")), names


def measure(home, albums, where, codec):
    """Gives each album with its tracks that are not ASCII, each as wanted and as read."""
    beet, wanted = Sandbox(home, plugin="lyrics3", options={"encoding": codec or "auto"}), {}
    for number, album in enumerate(albums):
        (folder := home / "source" / str(number)).mkdir(parents=True)
        for at, track in enumerate(album["tracks"]):
            data, wanted[number, at] = build(track, album["codec"], where)
            (folder / f"{at}.mp3").write_bytes(data)
    beet("import", "-AC", home / "source")

    def key(path):
        return int(Path(path).parent.name), int(Path(path).stem)

    with closing(sqlite3.connect(home / "library.db")) as db:
        rows = db.execute(f"SELECT path, {', '.join(NAMES)} FROM items").fetchall()
    read = {key(os.fsdecode(path)): dict(zip(NAMES, names, strict=True)) for path, *names in rows}
    reports = map(json.loads, beet("lyrics3", "check", "--json", may_fail=True).splitlines())
    flagged = {key(report["path"])[0] for report in reports}
    shutil.rmtree(home)
    for number, album in enumerate(albums):
        pairs = [(wanted[number, at], read[number, at]) for at in range(len(album["tracks"]))]
        pairs = [pair for pair in pairs if not "".join(pair[0].values()).isascii()]
        misses = [pair for pair in pairs if not is_right(*pair, album["tracks"])]
        yield album, len(pairs), misses, number in flagged


def is_right(wanted, read, tracks):
    """A cut name may also have been completed from an album mate's."""
    return all(
        read[name] == text or (read[name].startswith(text) and read[name] in wholes)
        for name, text in wanted.items()
        if (wholes := {track[name] for track in tracks})
    )


def row(scratch, albums, show_misses, number):
    is_western, where, is_named, target = ROWS[number]
    albums = [album for album in albums if (album["codec"] == WESTERN) == is_western]
    counts = Counter()
    for codec in sorted({album["codec"] for album in albums}) if is_named else [None]:
        some = [album for album in albums if codec in (None, album["codec"])]
        for album, tracks, misses, is_flagged in measure(scratch / str(number), some, where, codec):
            verdict = "wrong" if misses else "right"
            counts.update({"tracks": tracks, "misses": len(misses), verdict: bool(tracks)})
            counts[verdict, "flagged"] += is_flagged
            if misses and show_misses:
                print(f"  {where}, {album['codec']}: {misses[0]}", file=sys.stderr)
    share = f"{100 * (1 - counts['misses'] / counts['tracks']):.2f}% of {counts['tracks']:,}"
    flags = [f"{counts[verdict, 'flagged']} of {counts[verdict]}" for verdict in ("wrong", "right")]
    return " | ".join(["", "Western" if is_western else "Other", where, share, target, *flags, ""])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="?", type=Path, default=SAMPLES / "album-names.jsonl")
    parser.add_argument("--tuning", action="store_true", help="use the rest, and print the misses")
    args = parser.parse_args()
    if not args.names.is_file():
        sys.exit(f"There is nothing to measure on, since {args.names} is absent.")
    albums = map(json.loads, args.names.read_text("utf-8").splitlines())
    albums = [album for album in albums if is_held_out(album) != args.tuning]
    print(f"{len(albums):,} albums, {'for tuning' if args.tuning else 'held out'}\n")
    print("| Text | Where | Tracks right | Target | Wrong albums flagged | Right albums flagged |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(os.cpu_count()) as pool:
        for line in pool.map(
            lambda n: row(Path(scratch), albums, args.tuning, n), range(len(ROWS))
        ):
            print(line.strip(), flush=True)


if __name__ == "__main__":
    main()
