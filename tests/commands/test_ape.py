"""APE tags are read, follow edits, and can be moved into ID3v2."""

import itertools
import json
import shutil
import subprocess

import pytest

from beetsplug.lyrics3.formats import ape
from beetsplug.lyrics3.mapping.read import ape_fields

from ..builders import AUDIO, LONG_TITLE, ape_of, lyrics3, picture, tail_of, v1, v2, v2_of
from ..harness import has

READ_ONLY, BINARY = 1, 2
RIP = {
    "Title": "Paper Kite",
    "ARTIST": "Mötley Band",
    "album": "Tides",
    "Year": "1999-05-17",
    "Track": "3/12",
    "Disc": "1/2",
    "Comment": "From tape",
    "Genre": "Rock\0Shanty",
    "Lyrics": "One line\r\nAnother",
    "Album Artist": "The Bands",
    "Composer": "Glinka",
    "REPLAYGAIN_TRACK_GAIN": "-3.125000 dB",
    "MUSICBRAINZ_TRACKID": "0123",
    "Ripper": "By hand",
}
ROW = {"title": "Paper Kite", "artist": "Mötley Band", "album": "Tides", "comments": "From tape"}
ROW |= {"year": 1999, "month": 5, "track": 3, "tracktotal": 12, "disc": 1, "disctotal": 2}
ROW |= {"genres": "Rock\\␀Shanty", "lyrics": "One line\nAnother", "albumartist": "The Bands"}
ROW |= {"composers": "Glinka", "rg_track_gain": -3.125, "mb_trackid": "0123"}
COVER = ("Cover Art (Front)", b"front.png\0" + picture(size=300_000), BINARY)


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("way", ["import", "update", "lyrics3 read", "modify -y bpm=90", "scrub"])
def test_its_values_are_taken(beet, enable, way):
    enable("scrub", auto=False)
    path = beet.add(ape_of(RIP), plain=way != "import")
    if way != "import":
        assert beet.codes() == ["unread-values"]
        beet.update("-M") if way == "update" else beet(*way.split())
    has(beet.item, **ROW)
    assert b"APETAGEX" not in tail_of(path) if way == "scrub" else tail_of(path) == ape_of(RIP)
    assert beet.codes() == []
    assert beet("write", "-p").out == ""


@pytest.mark.parametrize("shape", [(True, 2000), (False, 2000), (False, 1000)], ids=str)
def test_it_ranks_between_lyrics3_and_id3v1_in_any_order(beet, shape):
    items = {"Title": "APE", "Artist": "APE", "Album": "APE"}
    blocks = ape_of(items, *shape), lyrics3(EAR="Lyrics3"), v1("V1", "", "V1", "1999")
    for number, order in enumerate(itertools.permutations(blocks)):
        beet.file(b"".join(order), f"{number}.mp3", v2(TIT2="V2"))
    beet("import", "-ACs", beet.source)
    for item in beet.items:
        has(item, title="V2", artist="Lyrics3", album="APE", year=1999)
    beet.modify("album=New")
    for item in beet.items:
        assert ape_of(items | {"Album": "New"}, *shape) in item["path"].read_bytes()
    beet.assert_in_step()


@pytest.mark.parametrize("head", [b"", v2(TIT2=LONG_TITLE[:30])], ids=["alone", "copied"])
def test_it_completes_a_name_that_id3v1_has_cut(beet, head):
    beet.add(ape_of({"Title": LONG_TITLE}) + v1(LONG_TITLE), head=head)
    has(beet.item, title=LONG_TITLE)


def test_the_tracks_of_an_album_keep_their_own_artists_and_share_a_guess(beet):
    for name in ("Волнов и друзья", "Ёж"):
        texts = {"Artist": name, "Album": "Письмо с дальнего маяка", "Composer": "Глинка"}
        beet.file(
            ape_of({key: text.encode("cp1251") for key, text in texts.items()}), f"{len(name)}.mp3"
        )
    beet("import", "-AC", beet.source)
    assert {item["artist"] for item in beet.items} == {"Волнов и друзья", "Ёж"}
    has(beet.items[0], composers="Глинка", lyrics3_encoding="cp1251")
    beet("lyrics3", "read", "--encoding", "cp1253")
    has(beet.items[0], composers="Глинка".encode("cp1251").decode("cp1253"))


@pytest.mark.windows
def test_an_edit_changes_only_its_own_items(beet):
    items = [
        ("Title", "Kite", READ_ONLY),
        COVER,
        ("Artist", "One\0Two"),
        ("Track", "3/12"),
        ("x-y", b"\xff"),
    ]
    path = beet.add(ape_of([*items, ("Composer", "Glinka"), ("Comment", "Old")]))
    beet.modify("title=Hawk", "track=4", "composers=", "comments=", "album=Not there")
    items[0], items[3] = ("Title", "Hawk", READ_ONLY), ("Track", "4/12")
    assert tail_of(path) == ape_of(items)
    beet.assert_in_step()
    has(beet.item, composers="", comments="", artist="One")


@pytest.mark.parametrize("plain", [False, True], ids=["new", "old library"])
def test_an_edit_that_is_written_later_reaches_it(beet, plain):
    path = beet.add(ape_of(RIP), plain=plain)
    beet.modify("-W", "composers=Other", "title=Hawk")
    beet("write")
    assert tail_of(path) == ape_of(RIP | {"Composer": "Other", "Title": "Hawk"})


def test_a_stale_name_stays_until_lyrics3_write(beet):
    tail = ape_of({"Title": "Stale", "Composer": "Stale"})
    path = beet.add(tail, head=v2(TIT2="Kite", TCOM="Glinka"))
    beet.modify("bpm=90")
    assert tail_of(path) == tail
    (record,) = beet("lyrics3", "diff", "--json").records
    assert [(row["field"], row["ape"]) for row in record["fields"]] == [
        ("title", "Stale"),
        ("composers", ["Stale"]),
    ]
    assert "APE" in beet("lyrics3", "diff").out
    assert "APE Title: Stale -> Kite" in beet("lyrics3", "write", "-p").out


@pytest.mark.parametrize("way", ["update", "write"])
def test_a_new_gain_replaces_our_copy_of_the_old_one(beet, way):
    old, new = (ape_of({"REPLAYGAIN_TRACK_GAIN": gain}) for gain in ("-3.10 dB", "+1.40 dB"))
    path = beet.add(old)
    beet.modify("bpm=90")
    path.write_bytes(path.read_bytes().replace(old, new))
    for _ in range(2):
        beet.update() if way == "update" else beet("write", "-f")
        has(beet.item, rg_track_gain=1.4)
    beet("write", "-f")
    assert (tail_of(path), v2_of(path)["TXXX:REPLAYGAIN_TRACK_GAIN"]) == (new, "1.40 dB")


def test_show_prints_the_items(beet):
    path = beet.file(ape_of([("Title", "Kite\x1b[2J"), ("Genre", "Rock\0Pop"), COVER]))
    (record,) = beet("lyrics3", "show", "--json", path).records
    size = len(COVER[1])
    assert record["ape"] == {
        "Title": "Kite\x1b[2J",
        "Genre": ["Rock", "Pop"],
        COVER[0]: {"size": size},
    }
    out = beet("lyrics3", "show", path).out
    assert f"Cover Art (Front) ({size:,} bytes)" in out
    assert "\x1b" not in out


def test_strip_moves_everything_and_restore_brings_it_back(beet, program):
    more = [COVER, ("Notes", b"\0\1\2", BINARY), ("Artist", "One\0Two"), ("Catalog", "X-1")]
    tail = ape_of([*RIP.items(), *more]) + v1("Paper Kite")
    path = beet.add(tail, head=v2(TALB="Other"))
    assert beet("lyrics3", "strip", "-y").out == (
        "There is nothing to strip.\n"
        "1 file is waiting for a write. To update the tags, run:\n  beet lyrics3 write\n"
    )
    beet("lyrics3", "strip", "-y", "--ape")
    tags = v2_of(path)
    assert tail_of(path) == v1("Paper Kite")
    assert {frame.desc: frame.text for frame in tags.getall("TXXX")}.items() >= {
        "album": ["Tides"],
        "Ripper": ["By hand"],
        "Artist": ["One", "Two"],
        "REPLAYGAIN_TRACK_GAIN": ["-3.125000 dB"],
    }.items()
    assert "TXXX:Title" not in tags
    assert (tags["APIC:front.png"].data, tags["GEOB:Notes"].data) == (COVER[1][10:], b"\0\1\2")
    assert beet.update("-M").out == ""
    has(beet.item, **ROW | {"album": "Other", "catalognum": "X-1"})
    assert beet.undo.stat().st_size < len(COVER[1])
    (found,) = json.loads(run(program("exiftool"), "-j", path))
    has(found, Title="Paper Kite", Band="The Bands", PictureType="Front Cover")
    assert "By hand" in run(program("kid3-cli"), "-c", "get all 2", path)
    assert "put back ape" in beet("lyrics3", "restore", "-y").out
    assert tail_of(path) == tail


def test_kid3_and_exiftool_read_an_edited_tag(beet, program):
    path = beet.add(ape_of(RIP) + v1("Kite"))
    beet.modify("title=Ястреб")
    assert run(program("exiftool"), "-s3", "-APE:Title", path) == "Ястреб\n"
    assert run(program("kid3-cli"), "-c", "get title 3", path) == "Ястреб\n"


def test_mp3gain_can_undo_its_gain_after_a_strip(beet, program):
    path = beet.source / "tone.mp3"
    flags = "-f lavfi -i sine=d=2 -id3v2_version 0 -write_xing 0".split()
    run(program("ffmpeg"), *flags, path)
    sound = path.read_bytes()
    run(program("mp3gain"), "-r", "-c", "-s", "a", path)
    assert sound not in path.read_bytes()
    beet("import", "-AC", path)
    beet("lyrics3", "strip", "-y", "--ape")
    beet.modify("title=Tone")
    assert b"APETAGEX" not in path.read_bytes()
    run("mp3gain", "-s", "i", "-u", path)
    assert sound in path.read_bytes()


@pytest.mark.parametrize("flags", [[], ["--original"]], ids=str)
@pytest.mark.parametrize("then", ["", "bpm=90"])
def test_restore_leaves_a_tag_that_another_program_has_changed(beet, flags, then):
    path = beet.add(ape_of({"Title": "Kite"}) + v1("Kite"))
    beet.modify("title=Hawk")
    theirs = ape_of({"Title": "Hawk", "MP3GAIN_UNDO": "+001,+001,N"})
    path.write_bytes(path.read_bytes().replace(ape_of({"Title": "Hawk"}), theirs))
    if then:
        beet.modify(then)
    for _ in range(2):
        beet("lyrics3", "restore", "-y", *flags)
        assert tail_of(path) == theirs + v1("Kite")


def test_restore_goes_without_a_cover_that_another_program_removed(beet):
    path = beet.add(ape_of([("Title", "Kite"), COVER]))
    beet.modify("title=Hawk")
    path.write_bytes(path.read_bytes().replace(tail_of(path), b""))
    assert "has removed" in beet("lyrics3", "restore", "-y", "--id3v2").err
    assert path.read_bytes() == AUDIO + ape_of({"Title": "Kite"})


BROKEN = {
    "item 1 of the APE tag is damaged": lambda: ape_of({"Title": "Kite"}).replace(
        b"\4\0\0\0", b"\x40\0\0\0"
    ),
    "larger than 16 MiB": lambda: ape_of([("Title", "Kite"), ("Big", bytes(ape.MAX_SIZE), BINARY)]),
    "more than 1,000 items": lambda: ape_of([("Title", "Kite")] * 1001),
    "size of the APE tag is wrong": lambda: ape_of({"Title": "Kite"})[40:],
}


@pytest.mark.parametrize("message", BROKEN)
def test_a_tag_that_cannot_be_read_keeps_its_bytes(beet, message):
    path = beet.file(tail := BROKEN[message]())
    assert message in beet("import", "-AC", path).err
    beet.modify("title=Hawk")
    assert message in beet("lyrics3", "strip", "-y", "--ape", status=1).err
    assert beet.codes() == ["damaged-block"]
    assert tail_of(path) == tail


def test_switched_off_it_is_neither_read_nor_changed_and_then_counts_as_unread(beet):
    beet.config["lyrics3"]["ape"] = False
    path = beet.add(ape_of(RIP))
    beet.modify("title=Hawk")
    has(beet.item, artist="", composers="")
    assert beet("lyrics3", "show", "--json").records[0]["ape"] is None
    assert "ape: yes" in beet("lyrics3", "strip", "-y", "--ape", status=1).err
    assert tail_of(path) == ape_of(RIP)
    beet.config["lyrics3"]["ape"] = True
    beet.modify("bpm=90")
    has(beet.item, **ROW | {"title": "Hawk"})


def test_the_real_samples(beet, samples):
    for name in ("SDL-Mixer-X/APEv1+ID3v1tag.mp3", "mutagen/apev2-lyricsv2.mp3"):
        shutil.copy(samples / name, beet.source)
    beet("import", "-ACs", beet.source)
    assert all(item["title"] for item in beet.items)
    assert any(item["rg_track_gain"] for item in beet.items)
    before = [item["path"].read_bytes() for item in beet.items]
    beet("lyrics3", "strip", "-yf", "--ape")
    assert beet.update("-M").out == ""
    beet("lyrics3", "restore", "-y", "--id3v2")
    assert [item["path"].read_bytes() for item in beet.items] == before


@pytest.mark.parametrize(
    ("key", "old", "new", "spelled"),
    [
        ("Track", "03/12", {"track": 10}, "10/12"),
        ("Track", "3/12", {"tracktotal": 0}, "3"),
        ("Track", "3", {"tracktotal": 9}, "3"),
        ("Track", "A1", {"track": 2}, "2"),
        ("Track", "3/12", {"track": 0}, None),
        ("Year", "1999-05-17", {"year": 2004, "month": 6}, "2004-06-17"),
        ("Year", "1997/1998", {"year": 2004}, "2004"),
        ("Year", "1997/1998", {"month": 2}, "1997/1998"),
        ("Genre", "Rock", {"genres": ["Folk", "Pop"]}, "Folk\0Pop"),
        ("Lyrics", "a\r\nb", {"lyrics": "c\nd"}, "c\r\nd"),
        ("Compilation", "1", {"comp": False}, None),
        ("replaygain_track_gain", "1 dB", {"rg_track_gain": 0.0}, "+0.000000 dB"),
    ],
)
def test_how_an_edit_is_spelled(key, old, new, spelled):
    items = ape_fields.edited([ape.Item(key, old.encode())], new, bytes.decode)
    assert items == ([ape.Item(key, spelled.encode())] if spelled else [])
