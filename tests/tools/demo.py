"""Import an album without the plugin and with it. MUSIC names a folder to copy it from.

The argument is where to write a report. Without MUSIC, that is about a generated collection, which
stays beside it so that it can be played.
"""

import os
import shutil
import sys
import tempfile
from itertools import islice
from pathlib import Path

from beetsplug.lyrics3.terminal import printable

from .. import builders as make
from . import messy
from .sandbox import Sandbox

MOST = 50
FIELDS = ("title", "artist", "album", "comments", "lyricists", "lyrics")


def generate(folder):
    artist, album = make.LONG_ARTIST, make.LONG_ALBUM
    names = {"EAL": album, "EAR": artist}
    title, words = (text.encode("cp1251") for text in ("Письмо с маяка", "Ветер стих у пристани"))
    tails = [
        make.lyrics3(IND="110", **names, ETT=make.LONG_TITLE, AUT="The keeper", LYR=make.LYR)
        + make.v1(make.LONG_TITLE, artist, album, "1999", "From tape", 1, 80),
        make.lyrics3(IND="100", **names, LYR=words)
        + make.v1(title, artist, album, "1999", "", 2, 80),
    ]
    for number, tail in enumerate(tails, 1):
        (folder / f"{number}.mp3").write_bytes(make.audio(number) + tail)


def copy(music, folder):
    tracks = (path for path in music.rglob("*.[mM][pP]3") if path.is_file())
    tracks = sorted(islice(tracks, MOST))
    if not tracks:
        sys.exit(f"There are no MP3 files in {music}.")
    for track in tracks:
        target = folder / track.relative_to(music)
        target.parent.mkdir(parents=True, exist_ok=True)
        for source in (track, track.with_suffix(".lrc"), track.with_suffix(".LRC")):
            if source.is_file():
                shutil.copyfile(source, target.with_name(source.name))
    print(f"Working on copies of {len(tracks)} files from {music} (at most {MOST}).")
    return [track.resolve() for track in tracks]


def imported(beet, folder):
    """Each file's values, by its name."""
    beet("import", "-AC", folder)
    template = "\x1f".join(f"${field}" for field in ("path", *FIELDS)) + "\x1e"
    rows = (row.strip("\r\n").split("\x1f") for row in beet("ls", "-f", template).split("\x1e"))
    return {row[0]: row[1:] for row in rows if len(row) == len(FIELDS) + 1}


def brief(value):
    first, *more = value.splitlines() or ["-"]
    return printable(first) + (f"  (+{len(more)} lines)" if more else "")


def main(home, report):
    folder = home / "album"
    folder.mkdir()
    if music := os.environ.get("MUSIC"):
        originals = copy(Path(music).expanduser(), folder)
    else:
        generate(folder)
    beet = Sandbox(home / "with", plugin="lyrics3")
    plain, full = imported(Sandbox(home / "without", plugin=None), folder), imported(beet, folder)
    if not full:
        sys.exit("beets could not read any of the files.")

    for path in sorted(folder.rglob("*.[mM][pP]3")):
        if str(path) not in full:
            print(f"beets could not read {printable(str(path.relative_to(folder)))}.")

    print("\n== beet import, without the plugin and with it")
    for path, values in sorted(full.items()):
        print(f"\n{printable(os.path.relpath(path, folder))}")
        for field, old, new in zip(FIELDS, plain.get(path, values), values, strict=True):
            if old != new:
                print(f"  {field:10} without: {brief(old)}\n  {'':10} with:    {brief(new)}")
            elif new:
                print(f"  {field:10} both:    {brief(new)}")

    edit = "title=A New Title That Is Too Long for ID3v1", "lyrics=[00:02.00]A new first line"
    print(f"\n== beet modify id:1 '{edit[0]}' '{edit[1]}'")
    beet("modify", "-y", "id:1", *edit)
    print("== beet lyrics3 show id:1\n")
    print(beet("lyrics3", "show", "id:1"), end="")

    report.parent.mkdir(exist_ok=True)
    if music:
        print("== beet lyrics3 report, on the same files where they are\n")
        # A file that cannot be read makes the exit status 1, but the report is still written.
        print(beet("lyrics3", "report", "-o", report, *originals, may_fail=True), end="")
    else:
        messy.generate(collection := report.with_suffix(""))
        old = Sandbox(home / "old", plugin="lyrics3")
        old("-P", "lyrics3", "import", "-AC", collection)
        print("== beet lyrics3 report, on a larger library that plain beets has imported\n")
        print(old("lyrics3", "report", "-o", report), end="")


if __name__ == "__main__":
    sys.stdout.reconfigure(errors="replace")
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch).resolve(), Path(sys.argv[1]).resolve())
