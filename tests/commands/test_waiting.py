"""The output says which files are waiting for a write, and its command really writes them."""

import os
import re
import subprocess
import sys

import pytest

from ..builders import (
    LONG_TITLE,
    ape_of,
    audio,
    full_tail,
    garbled_v2,
    lyrics3,
    v1,
    v2,
)
from ..harness import snapshot, split_command
from ..tools import demo

WORDS = lyrics3(IND="10", LYR="Words")
RUSSIAN = "Письмо с маяка"
DONE = "No problems found.\nNone of these files is waiting for a write, so they are finished.\n"
#: Files as their ID3v2 tag and their tail. Other players miss something in the first kind.
WAITING = {
    "garbled": (garbled_v2("cp1251", TIT2=RUSSIAN), b""),
    "garbled label": (garbled_v2("cp1251", TIT2="Kite", TPUB=RUSSIAN), b""),
    "garbled ID3v1": (b"", v1(RUSSIAN.encode("cp1251"))),
    "long": (b"", full_tail(IMG="")),
    "lyrics": (v2(TIT2="T"), WORDS + v1("T")),
    "APE": (b"", ape_of({"Title": "Kite", "Composer": "Ada"})),
    "two ID3v2 tags": (v2(TIT2="Kite") + v2(TPE1="Ada", TCOM="Bo"), b""),
}
COMPLETE = {
    "ordinary": (v2(TIT2="Kite", USLT="Words"), b""),
    "ID3v1": (b"", v1("Kite", "Ada")),
    "copies": (v2(TIT2="T", USLT="Words"), WORDS + v1("T")),
}


def waiting(text):
    """Return the number of waiting files, and the arguments of the command that is advised."""
    match = re.search(r"(\d+) files? (?:is|are) waiting for a write.*\n  beet (.*)", text)
    return (int(match[1]), split_command(match[2])) if match else (0, [])


def garbled_album(beet, folder="album", count=3):
    for number in range(1, count + 1):
        head = garbled_v2("cp1251", TIT2=f"{RUSSIAN} {number}", TALB="Приливы")
        beet.file(name=f"{folder}/{number}.mp3", head=head, sound=audio(number))
    return beet.source / folder


@pytest.mark.parametrize(
    "options", [{}, {"uslt": "plain", "sylt": False}, {"mode": "strip"}], ids=str
)
def test_import_and_check_count_the_same_files_and_a_write_leaves_none(beet, options):
    beet.config["lyrics3"] = options
    beet.config["id3v23"] = "uslt" in options
    paths = [
        beet.file(tail, f"{n}/a.mp3", head) for n, (head, tail) in (WAITING | COMPLETE).items()
    ]
    note = (len(WAITING), ["lyrics3", "write"])
    assert waiting(beet("import", "-ACs", *paths).err) == note
    assert waiting(beet("lyrics3", "check", status=None).out) == note
    assert beet("lyrics3", "write").out.endswith(
        "No file is waiting for a write.\n`beet lyrics3 undo` takes this command back.\n"
    )
    assert "No file is waiting" in beet("lyrics3", "check", status=None).out


def test_the_note_leaves_the_exit_status_and_names_only_the_new_tracks(beet):
    old = beet.add(WORDS + v1("T"))
    count, command = waiting(beet("import", "-AC", garbled_album(beet)).err)
    assert (count, command) == (3, ["lyrics3", "write", "id:2..4"])
    assert waiting(beet("lyrics3", "check", status=0).out)[0] == 4
    before = old.read_bytes()
    assert "(3 tracks)\n  wrote id3v2  (all)\n" in beet(*command).out
    assert old.read_bytes() == before
    assert beet("lyrics3", "check", beet.source / "album").out.endswith(DONE)
    beet("lyrics3", "write")
    assert beet("lyrics3", "check").out.endswith("so there is nothing left to do.\n")


def test_an_edit_that_was_not_written_is_waiting(beet):
    beet.add(head=v2(TIT2="Kite"))
    beet.modify("-W", "id:1", "title=Kites")
    assert waiting(beet("lyrics3", "check", status=None).out)[0] == 1


def test_an_old_library_is_summed_up_by_album_from_check_to_write(beet):
    beet.plain("import", "-AC", garbled_album(beet, count=4))
    beet.add(v1("Kite"), name="other/a.mp3", head=v2(TIT2="Kite"), plain=True)

    def lyrics3_out(*args):
        return beet("lyrics3", *args, status=None).out

    assert lyrics3_out("check").count("  garbled-text: ") == 1
    assert lyrics3_out("check", "-l").count("  garbled-text: ") == 4
    assert "id3v1" not in lyrics3_out("read", "-p")
    assert "lyrics3_tags:  -> id3v1" in lyrics3_out("read", "-p", "-l")
    assert "Only the list of tags would be updated" in lyrics3_out("read", "-p", "title:Kite")

    # The query stops matching once the names are mended, so the advice cannot repeat it.
    garbled_name = "Приливы".encode("cp1251").decode("latin-1")
    count, command = waiting(lyrics3_out("read", f"album:{garbled_name}"))
    assert (count, command) == (4, ["lyrics3", "write", "id:1..4"])
    assert "  title (1.mp3 and 3 more)\n" in lyrics3_out("diff")
    assert lyrics3_out("diff", "-l").count("  title\n") == 4
    assert "mended" not in lyrics3_out("write", "-p")
    assert "Wrote 4 files." in beet(*command).out


def test_damage_is_mentioned_only_by_import_check_and_a_write(beet):
    damage = "the size of the Lyrics3 tag is wrong"
    path = beet.file(lyrics3(7, IND="10", LYR="Words") + v1("T"))
    assert beet("import", "-AC", path).err.count(damage) == 1
    beet.touch()
    for command in ("lyrics3 read", "lyrics3 diff", "lyrics3 write -p", "write -p", "update -M"):
        assert damage not in beet(*command.split()).err
    assert damage in beet("lyrics3", "check", status=1).out
    assert beet.modify("bpm=90").err.count(damage) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
@pytest.mark.parametrize(
    "names",
    [["Bj\udcf6rk"], ["Stop,"], ["two\nlines"], list("abcdefg")],
    ids=["Latin-1", "comma", "line break", "many"],
)
def test_advice_stays_inside_the_folders_that_were_checked(beet, names):
    paths = [beet.file(lyrics3(ETT=LONG_TITLE), f"{name}/a.mp3") for name in [*names, "sibling"]]
    beet("import", "-ACs", *paths)
    folders = [path.parent for path in paths[:-1]]
    sibling = snapshot(beet.source / "sibling")
    out = beet("lyrics3", "check", *folders, status=1).out
    steps = re.findall(r"^(?:Next:| ) beet (.*)", out, re.MULTILINE)
    assert len(steps) == 2
    for step in steps:
        words = subprocess.run(["sh", "-c", f"printf '%s\\0' {step}"], capture_output=True).stdout
        beet(*os.fsdecode(words).split("\0")[:-1])
    assert beet.codes(*folders) == []
    assert snapshot(beet.source / "sibling") == sibling


def test_the_demo_survives_an_empty_file(beet, tmp_path, monkeypatch, capsys):
    beet.file(full_tail())
    beet.file(name="empty.mp3", sound=b"")
    monkeypatch.setenv("MUSIC", str(beet.source))
    (home := tmp_path / "demo").mkdir()
    demo.main(home, home / "report.html")
    assert "beets could not read empty.mp3." in capsys.readouterr().out
    assert (home / "report.html").exists()
