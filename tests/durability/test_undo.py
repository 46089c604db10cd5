"""`restore --id3v2` puts back both ends of a file, byte for byte."""

import sqlite3
from contextlib import closing

import pytest
from mutagen import id3

from beetsplug.lyrics3.formats.id3v2 import unsynchronise

from ..builders import (
    AUDIO,
    LYRICS,
    ape,
    audio,
    full_tail,
    garbled_v2,
    musicmatch,
    picture,
    raw_v2,
    seven_bits,
    uslt,
    v1,
    v2,
    v2_of,
)
from ..harness import has, retag

COVER = id3.APIC(mime="image/png", type=3, data=picture())
NAMES = {"TIT2": "Paper Kite", "TPE1": "Band", "TALB": "Tides"}


def unsynchronised(tag):
    body = unsynchronise(tag[10:])
    return tag[:5] + b"\x80" + seven_bits(len(body)) + body


WITH_COVER = raw_v2([("TIT2", b"\0Kite"), ("APIC", b"\0image/png\0\3\0" + picture())])
FILES = {
    "bare": (b"", b""),
    "tail": (b"", full_tail(IMG="")),
    "id3v2": (v2(COVER, uslt("Words"), **NAMES), b""),
    "garbled": (garbled_v2("cp1251", TIT2="Письмо с маяка", TPE1="Волнов"), v1("Letter")),
    "unsynchronised": (unsynchronised(WITH_COVER), b""),
    "stacked": (v2(**NAMES) + WITH_COVER, ape() + full_tail(IMG="")),
    "musicmatch": (v2(**NAMES), musicmatch(picture(2)) + v1("Kite")),
}
STEPS = [
    "modify -y title=Hawk artist=Other lyrics=New label=Harbour rating=5",
    "modify -ya albumartist=Somebody year=2004",
    "lyrics3 strip -yf --id3v1",
    "embedart -y -f art.png",
    "clearart -y",
    "scrub",
    "move",
]


def back(beet, *flags):
    return beet("lyrics3", "restore", "--id3v2", "-y", *flags)


def contents(beet):
    return [item["path"].read_bytes() for item in beet.items]


def tags(row):
    return row | {"path": None, "mtime": None, "length": round(row["length"], 6)}


@pytest.fixture
def collection(beet, enable):
    enable("embedart", auto=False)
    enable("scrub", auto=False)
    (beet.home / "art.png").write_bytes(picture(1))
    for name, (head, tail) in FILES.items():
        beet.file(tail, f"{name}/a.mp3", head)
    beet("import", "-AC", beet.source)
    return beet


@pytest.mark.windows
def test_the_imported_files_come_back_and_the_library_agrees(collection):
    beet = collection
    first, rows = contents(beet), beet.items
    albums = beet("ls", "-a", "-f", "$id $albumartist $album $year").out
    for step in STEPS:
        beet(*step.split())
    changed = contents(beet)
    preview = beet("lyrics3", "restore", "--id3v2", "--original", "-p").out
    assert "Hawk -> Paper Kite" in preview
    assert "frames that change: APIC" in preview
    assert contents(beet) == changed
    assert not back(beet, "--original").err
    assert contents(beet) == first
    for row, was in zip(beet.items, rows, strict=True):
        assert tags(row).items() ^ tags(was).items() == {("rating", "5")}
    assert beet("ls", "-a", "-f", "$id $albumartist $album $year").out == albums
    assert back(beet, "--original").out == "There is nothing to restore.\n"
    assert beet.update("-M").out == ""


def test_each_write_can_be_taken_back_and_so_can_that(collection):
    beet = collection
    for step in (STEPS[0], *STEPS[3:6]):
        before = contents(beet)
        beet(*step.split())
        after = contents(beet)
        back(beet)
        assert contents(beet) == before, step
        back(beet)
        assert contents(beet) == after, step


def test_a_track_that_cannot_go_back_does_not_stop_its_album(beet):
    for name in "ab":
        beet.file(v1(name), f"{name}.mp3", v2(**NAMES))
    beet("import", "-AC", beet.source)
    first = contents(beet)
    beet.modify("title=Hawk")
    changed = contents(beet)
    with closing(sqlite3.connect(beet.config["library"])) as db, db:
        db.execute("UPDATE lyrics3_records SET version = 99 WHERE item_id = 1")
    result = beet("lyrics3", "restore", "--id3v2", "-y", status=1)
    assert "a.mp3: its record in the library is from a newer" in result.err
    assert contents(beet) == [changed[0], first[1]]


def stored_pictures(beet):
    with closing(sqlite3.connect(beet.undo)) as db:
        return [data for (data,) in db.execute("SELECT data FROM payloads")]


def test_a_picture_is_stored_once_and_only_while_its_files_lack_it(beet, enable):
    enable("embedart", auto=False)
    for number in range(3):
        beet.file(name=f"{number}.mp3", head=v2(COVER, **NAMES), sound=audio(number))
    beet("import", "-AC", beet.source)
    beet.modify("bpm=90")
    assert stored_pictures(beet) == []
    beet("clearart", "-y")
    assert stored_pictures(beet) == [picture()]
    back(beet, "--original")
    assert stored_pictures(beet) == []


def test_an_ordinary_track_takes_less_than_2_kb(beet):
    head = v2(COVER, uslt(LYRICS), **NAMES)
    for number in range(100):
        beet.file(full_tail(IMG=""), f"{number}.mp3", head, audio(number, frames=4))
    beet("import", "-AC", beet.source)
    beet.modify("id:1", "bpm=80")
    empty = beet.undo.stat().st_size
    for change in ("title=Hawk", "bpm=90", "lyrics=Other words"):
        beet.modify(change)
    assert beet.undo.stat().st_size - empty < 100 * 2048


def test_a_picture_that_another_program_removed_is_named_and_the_rest_goes_back(beet):
    path = beet.add(head=v2(COVER, **NAMES))
    beet.modify("title=Hawk")
    retag(path, APIC=None)
    assert "another program has removed APIC" in back(beet, "--original").err
    assert {key: str(frame) for key, frame in v2_of(path).items()} == NAMES
    has(beet.item, title="Paper Kite")


def test_a_file_that_starts_with_junk_goes_back(beet):
    path = beet.add(v1("Kite"), sound=b"junk" * 75_000 + AUDIO)
    before = path.read_bytes()
    beet.modify("title=Hawk")
    back(beet)
    assert path.read_bytes() == before


def test_it_asks_only_about_the_files_that_would_change(beet):
    for name in ("a", "b"):
        beet.add(name=f"{name}.mp3", head=v2(**NAMES), sound=audio(ord(name)))
    beet.modify("title=Hawk")
    back(beet, "--original", "id:1")
    out = beet("lyrics3", "restore", "--id3v2", "--original", stdin="y\n").out
    assert "Really restore 1 file?" in out


def test_other_audio_gets_nothing(beet):
    path = beet.add(head=v2(**NAMES))
    beet.modify("title=Hawk")
    path.write_bytes(other := v2(TIT2="Other") + audio(5))
    assert "different audio" in beet("lyrics3", "restore", "--id3v2", "-y", status=1).err
    assert path.read_bytes() == other


def test_a_sidecar_is_read_as_by_an_import(beet):
    (beet.source / "track.lrc").write_text("[00:01.00]Beside")
    path = beet.add(head=v2(**NAMES))
    beet.modify("lyrics=Typed")
    back(beet, "--original")
    assert path.read_bytes() == v2(**NAMES) + AUDIO
    has(beet.item, lyrics="[00:01.00]Beside")
    assert back(beet, "--original").out == "There is nothing to restore.\n"


def test_a_store_that_cannot_be_used_holds_up_no_change_to_id3v2(beet):
    path = beet.add(head=v2(**NAMES))
    beet.undo.write_bytes(b"Not a database, and long enough to be read as one." * 9)
    assert "kept for later" in beet.modify("title=Hawk").err
    beet.undo.unlink()
    back(beet)
    assert path.read_bytes() == v2(**NAMES) + AUDIO


def test_another_programs_work_is_announced_listed_and_can_be_brought_back(beet):
    path = beet.add(head=v2(**NAMES))
    beet.modify("title=Hawk")
    tags = id3.ID3(path)
    for frame in (COVER, id3.TCOM(text="Glinka"), id3.TXXX(desc="Ripper", text="By hand")):
        tags.add(frame)
    tags.save()
    theirs = path.read_bytes()
    preview = beet("lyrics3", "restore", "--id3v2", "-p")
    assert "another program has changed it" in preview.err
    for line in ("(TCOM): Glinka -> ", "TXXX:Ripper: By hand -> ", "frames that change: APIC"):
        assert line in preview.out
    assert "another program has changed it" in back(beet).err
    beet.modify("bpm=90")
    for _ in range(2):
        beet("lyrics3", "undo", "-y")
    assert path.read_bytes() == theirs


@pytest.mark.parametrize("version", [3, 4])
def test_long_lyrics_that_another_program_saved_in_utf_8_stay(beet, version):
    words = "Ветер стих у пристани\n" * 500 + "The end"
    tags = id3.ID3()
    tags.add(id3.USLT(encoding=1, lang="rus", text=words))
    tags.add(id3.USLT(encoding=1, lang="eng", text="A translation"))
    path = beet.file()
    tags.save(path, v2_version=version)
    beet("import", "-AC", path)
    beet.modify("title=Hawk")
    tags = id3.ID3(path)
    for frame in tags.getall("USLT"):
        frame.encoding = id3.Encoding.UTF8
    tags.save()
    assert "has rewritten USLT" in back(beet).err
    frames = v2_of(path)
    assert sorted(frame.text for frame in frames.values()) == ["A translation", words]
    assert version == 4 or frames["USLT::rus"].encoding == id3.Encoding.UTF16


def _count_opened_files():
    from beets import plugins

    from beetsplug.lyrics3.mp3.open_mp3 import OpenMp3

    opened = []
    initialise = OpenMp3.__init__

    def counting(*args):
        opened.append(None)
        initialise(*args)

    OpenMp3.__init__ = counting
    plugins.BeetsPlugin.listeners["cli_exit"].append(lambda lib: print(len(opened)))


def test_a_folder_of_garbled_singles_is_not_read_again_for_each(beet):
    for number in range(12):
        beet.file(name=f"{number}.mp3", head=garbled_v2("cp1251", TIT2=f"Письмо с маяка {number}"))
    beet("import", "-ACs", beet.source)
    for action in (["undo"], ["restore", "--id3v2"]):
        beet.modify("title=Hawk")
        result = beet("lyrics3", *action, "-y", before=_count_opened_files)
        assert int(result.out.split()[-1]) <= 3 * 12
        assert all(item["title"].startswith("Письмо с маяка") for item in beet.items)
