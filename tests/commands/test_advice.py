"""Commands show what they will do, and their advice is safe to follow."""

import os
import re
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ..builders import (
    AUDIO,
    LONG_ARTIST,
    LONG_TITLE,
    full_tail,
    garbled_v2,
    lyrics3,
    v1,
    v2,
    v2_of,
)
from ..harness import Beets, has, snapshot, terminal

BLOCK = lyrics3(IND="10", LYR="Words")
#: What can be wrong with a file, as its ID3v2 and its tail.
MESSES = {
    "fine": (v2(TIT2="Fine"), b""),
    "ripper": (v2(TIT2="Good name", TPE1="Good artist"), v1("Track 11", "Unknown Artist")),
    "lyrics differ": (v2(TIT2="Good name", USLT="Other"), BLOCK + v1("Track 11")),
    "no ID3v1": (b"", BLOCK),
    "stale": (b"", lyrics3(IND="10", ETT="Old", LYR="Words") + v1("T")),
    "wrong size": (v2(USLT="Other"), lyrics3(7, IND="10", LYR="Words") + v1("T")),
    "long": (b"", full_tail(IMG="")),
    "garbled": (garbled_v2("cp1251", TIT2="Письмо с маяка"), b""),
    "doubtful": (garbled_v2("cp1254", TIT2="Şimdi"), b""),
    "dropped": (b"", BLOCK + v1("T")),
}
EXAMPLES = 150 if os.environ.get("HYPOTHESIS_PROFILE") == "long" else 12
_folders = st.tuples(
    st.lists(st.sampled_from(list(MESSES)), min_size=1, max_size=3),
    st.sampled_from(["new", "old", "outside", "partly"]),
)


@settings(max_examples=EXAMPLES)
@given(st.lists(_folders, min_size=2, max_size=4), st.sampled_from(["copy", "move", "link"]))
def test_following_each_next_line_ends_the_report_and_changes_no_other_track(folders, how):
    with tempfile.TemporaryDirectory() as home:
        beet = Beets(Path(home).resolve())
        for number, (messes, state) in enumerate(folders):
            names = [f"it's {number}/{at} {mess}.mp3" for at, mess in enumerate(messes)]
            paths = [
                beet.file(MESSES[m][1], n, MESSES[m][0]) for n, m in zip(names, messes, strict=True)
            ]
            if state != "outside":
                what = paths[0] if state == "partly" else paths[0].parent
                (beet.plain if state == "old" else beet)("import", "-AC", what)
        for path in beet.source.rglob("*dropped.mp3"):
            path.write_bytes(AUDIO)
        beet.config["import"][how] = True
        files, rows = (
            snapshot(beet.source),
            beet.items if (beet.home / "library.db").exists() else [],
        )
        reported = beet("lyrics3", "check", "--json", beet.source, status=None).records

        for step in beet("lyrics3", "check", beet.source, status=None).next_steps:
            beet.typing("1" * 24, *step) if "review" in step else beet(*step, status=None)
        assert beet("lyrics3", "check", beet.source).next_steps == []
        assert sorted(item["path"] for item in beet.items) == sorted(files)
        others = files.keys() - {Path(record["path"]) for record in reported}
        assert all(snapshot(beet.source)[path] == files[path] for path in others)
        now = {item["path"]: item for item in beet.items}
        assert all(now[row["path"]] == row for row in rows if row["path"] in others)
        beet("write")
        for path in beet.source.rglob("*ripper.mp3"):
            assert v2_of(path)["TIT2"] == "Good name"


def test_the_advice_never_picks_a_winner(beet):
    for name in ("ripper", "lyrics differ", "doubtful"):
        beet.add(MESSES[name][1], head=MESSES[name][0], name=f"{name}.mp3")
    (step,) = beet("lyrics3", "check", status=1).next_steps
    assert " ".join(step) == (
        "lyrics3 review lyrics3_problem:doubtful-encoding , lyrics3_problem:lyrics-differ"
    )
    hint = beet("lyrics3", "strip", "-y", status=1).err
    assert "review" in hint
    assert "-f" not in hint


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such a name")
def test_the_advice_is_short_and_works_in_a_shell_for_names_that_are_not_utf8(beet):
    odd = os.fsdecode(b"caf\xe9 $HOME")
    for number in range(60):
        beet.file(BLOCK + v1("T"), f"{odd}/{odd} {number}.mp3")
    beet.plain("import", "-ACs", *sorted((beet.source / odd).iterdir())[1:])
    lines = beet("lyrics3", "check", beet.source / odd, status=1).out.splitlines()
    steps = [line.removeprefix("Next: beet ") for line in lines if line.startswith("Next:")]
    assert (len(steps), len(lines) < 40) == (2, True)
    for step in steps:
        words = subprocess.run(["sh", "-c", f"printf '%s\\0' {step}"], capture_output=True).stdout
        beet(*os.fsdecode(words).split("\0")[:-1])
    assert (beet.codes(), len(beet.items)) == ([], 60)


@pytest.mark.windows
def test_the_query_matches_what_check_reports_in_any_command(beet):
    for name in ("fine", "no ID3v1", "stale"):
        beet.add(MESSES[name][1], head=MESSES[name][0], name=f"{name}/a.mp3")
    queries = {"lyrics3_problem:no-id3v1": "2", "lyrics3_problem:": "23", "^lyrics3_problem:": "1"}
    for query, ids in queries.items():
        for flags in ([], ["-a"]):
            assert "".join(sorted(beet("ls", *flags, "-f", "$id", query).out.split())) == ids
    assert "one of interrupted-write" in beet("ls", "lyrics3_problem:typo", status=1).err


def test_strip_says_how_to_import_a_folder_in_place(beet):
    beet.file(full_tail())
    assert f"beet import -A -C {beet.source}" in beet("lyrics3", "strip", beet.source, status=1).err


PREVIEWS = {
    "read": [f"title: {LONG_TITLE[:30].strip()} -> {LONG_TITLE}", "lyrics:  -> (3 timed lines)"],
    "write": [f"ID3v2 title (TIT2):  -> {LONG_TITLE}", "ID3v2 bpm: 0 -> 90", "(IND): 001 -> 111"],
    "strip": ["ID3v2 lyrics (USLT):  -> (3 timed lines)", "Lyrics3 author (AUT): The keeper -> \n"],
    "check --fix": ["Lyrics3 flags (IND): 001 -> 111", "library lyricists:  -> The keeper"],
    "restore": [f"Lyrics3 title (ETT):  -> {LONG_TITLE}", "ID3v1 title: New -> The Ballad"],
}


@pytest.mark.parametrize(("action", "lines"), PREVIEWS.items(), ids=PREVIEWS)
def test_a_preview_shows_old_and_new_values_and_sums_up_lyrics(beet, action, lines):
    beet.add(full_tail(IND="001"), plain=True)
    beet.modify(*["title=New"] if action == "restore" else ["-W", "bpm=90"])
    shown = beet("lyrics3", *action.split(), "-p", status=None).out
    assert [line for line in lines if line not in shown] == []
    assert "Hum to the end" not in shown


def test_diff_compares_the_sources_where_they_disagree(beet):
    head = v2(TIT2="Good name", TPE1=LONG_ARTIST, USLT="Other")
    beet.add(BLOCK + v1("Track 11", LONG_ARTIST), head=head)
    beet.add(full_tail(), name="agrees.mp3")
    beet.modify("-W", "id:1", "year=2004", "lyrics=Mine")
    (record,) = beet("lyrics3", "diff", "--json").records
    title, lyrics = record["fields"]
    has(
        title, field="title", library="Good name", id3v2="Good name", lyrics3=None, id3v1="Track 11"
    )
    has(lyrics, library="Mine", id3v2="Other", lyrics3="Words", keeps="library", kept="Mine")
    shown = beet("lyrics3", "diff").out
    assert re.search(r"\*Mine +Other +Words +-\n", shown)


def test_diff_says_when_a_write_keeps_the_files_value(beet):
    beet.add(BLOCK + v1("T"), plain=True)
    (record,) = beet("lyrics3", "diff", "--json").records
    has(record["fields"][0], field="lyrics", library=None, keeps="lyrics3")


needs_terminal = pytest.mark.skipif(sys.platform == "win32", reason="there is no pty")


@needs_terminal
@pytest.mark.parametrize(
    ("flags", "typed", "title"),
    [("-f", b"n\n", "Good name"), ("-f", b"y\n", "Track 11"), ("-fy", b"", "Track 11")],
)
def test_read_with_force_asks_on_a_terminal(beet, flags, typed, title):
    beet.add(MESSES["ripper"][1], head=MESSES["ripper"][0])
    shown = beet("lyrics3", "read", flags, before=partial(terminal, 0, typed)).out
    assert (shown.count("Good name -> Track 11"), "Really" in shown) == (1, bool(typed))
    has(beet.item, title=title)


@needs_terminal
@pytest.mark.parametrize("action", ["show", "read"])
def test_progress_shows_on_a_terminal_alone(beet, action):
    beet.add(full_tail())
    args = ["lyrics3", action, beet.source]
    assert re.search(r"0/1 \[00:00<.*files/s", beet(*args, before=partial(terminal, 2)).err)
    assert beet(*args).err == ""
