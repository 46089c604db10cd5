"""Ways of beets and its plugins that go round the usual events. The metadata source is local."""

import os
import sqlite3
from contextlib import closing
from inspect import isgenerator
from pathlib import Path

import pytest
from beets.library import Item
from mediafile import MediaFile

from beetsplug.lyrics3.host import speedups

from ..builders import (
    AUDIO,
    LONG_ALBUM,
    LONG_ARTIST,
    LONG_TITLE,
    LYR,
    audio,
    fields_of,
    full_tail,
    lyrics3,
    png,
    tail_of,
    v1,
    v2_of,
)
from ..harness import has


def with_sidecar(beet, name="a.mp3", words="Words", **kwargs):
    path = beet.file(v1("T", "Artist", "Album"), name, **kwargs)
    path.with_suffix(".lrc").write_text(f"[00:01]{words}")
    return path


def sidecars(folder):
    return [path.read_text() for path in folder.rglob("*.lrc")]


@pytest.mark.parametrize("in_one_run", [False, True])
def test_merging_a_duplicate_album_keeps_the_old_tracks_records(beet, in_one_run):
    beet.config["import"] |= {"duplicate_action": "merge", "quiet_fallback": "asis"}
    old = beet.file(full_tail(IMG=""), "old/1.mp3")
    new = beet.file(full_tail("Second", 4, IMG=""), "new/2.mp3")
    if in_one_run:
        beet.config["threaded"] = False
        beet("import", "-CW", old.parent, new.parent)
        beet.modify("-W", "track:3", "lyrics=")
    else:
        beet("import", "-AC", old.parent)
        beet.modify("-W", "lyrics=")
        beet("import", "-CW", new.parent)
    assert len({item["album_id"] for item in beet.items}) == 1
    beet.modify("bpm=90")
    has(fields_of(old), LYR=None, ETT=LONG_TITLE.encode())


@pytest.mark.parametrize("flags", ["-A", "-As"])
@pytest.mark.parametrize("garbled", [False, True])
def test_a_duplicate_of_what_the_library_has_not_read_is_noticed(beet, flags, garbled):
    names = ("Письмо с маяка".encode("cp1251"), "Александр Волнов".encode("cp1251"), "Live")
    beet.file(v1(*names) if garbled else full_tail())
    beet.plain("import", flags, beet.source)
    beet.config["import"]["duplicate_action"] = "skip"
    beet("import", flags, beet.source)
    assert len(beet.items) == 1


def test_another_album_whose_name_is_cut_the_same_is_no_duplicate(beet):
    beet.file(full_tail(EAL=f"{LONG_ALBUM} 1"), "1/a.mp3")
    beet.plain("import", "-A", beet.source)
    beet.config["import"]["duplicate_action"] = "remove"
    beet("import", "-A", beet.file(full_tail(EAL=f"{LONG_ALBUM} 2"), "2/a.mp3").parent)
    assert len(beet.items) == 2


def test_merging_duplicates_copies_no_pending_edits(beet, enable):
    kept = beet.add(lyrics3(ETT=LONG_TITLE) + v1(LONG_TITLE, "A", "B"), name="a.mp3", plain=True)
    beet.add(full_tail(), name="b.mp3")
    beet.modify("-W", "id:2", "title=Other", "bpm=1")
    beet.plain("modify", "-yW", "id:1", "bpm=1")
    enable("duplicates", tiebreak={"items": ["title"]})
    beet("duplicates", "-k", "bpm", "--merge")
    assert beet.items[0].get("lyrics3_tags") is None
    beet("write", "id:1")
    assert fields_of(kept)["ETT"] == LONG_TITLE.encode()


@pytest.mark.parametrize("change", ["lyrics3_info=", "lyrics3_info!"])
def test_a_value_of_the_album_stays_cleared_on_one_track(beet, change):
    paths = [beet.file(v1("T", "A", "B", track=number), f"{number}.mp3") for number in (1, 2)]
    beet("import", "-AC", beet.source)
    beet.modify("-a", "lyrics3_info=x")
    beet.modify("track:1", change)
    for step in ("modify -y bpm=90", "write -f", "update", "modify -y bpm=91", "lyrics3 write"):
        beet.touch()
        beet(*step.split())
        assert [(fields_of(path) or {}).get("INF") for path in paths] == [None, b"x"]
        assert beet("ls", "-f", "[$lyrics3_info]").out == "[]\n[x]\n"
    beet.assert_in_step()


@pytest.mark.parametrize("flags", ["-AC", "-ACs"])
@pytest.mark.parametrize("sync", [[], ["-W"], ["-p"]])
def test_a_value_that_a_source_confirms_is_not_completed(beet, enable, flags, sync):
    cut = LONG_TITLE[:30]
    beet.file(full_tail())
    beet.plain("import", flags, beet.source)
    beet.plain("modify", "-yW", "mb_trackid=shelf-1", "data_source=Shelf")
    if flags == "-AC":
        beet.plain("modify", "-yaW", "mb_albumid=shelf", "data_source=Shelf")
    enable("shelf", title=cut, album=LONG_ALBUM)
    enable("mbsync")
    beet("mbsync", "-M", *sync)
    beet.modify("bpm=90")
    has(beet.item, title=LONG_TITLE if sync == ["-p"] else cut, lyricists="The keeper")


BAND = "Joan Jett and the Blackhearts"


def add_track_with_guest(beet):
    """Its artist is cut to the band's name in ID3v1, and plain beets makes that the album's."""
    artist = f"{BAND} feat. Guest"
    path = beet.file(lyrics3(EAR=artist) + v1("T", artist, "Live", track=1))
    beet.plain("import", "-AC", beet.source)
    has(beet.album, albumartist=BAND)
    return path


@pytest.mark.parametrize("sync", [[], ["-W"]])
def test_an_album_artist_that_a_source_confirms_gains_no_guest(beet, enable, sync):
    path = add_track_with_guest(beet)
    beet.plain("modify", "-yW", "mb_trackid=shelf-1", "data_source=Shelf")
    beet.plain("modify", "-yaW", "mb_albumid=shelf", "data_source=Shelf")
    enable("shelf", title="T", album="Live", artist=BAND, track_artist=f"{BAND} feat. Guest")
    enable("mbsync")
    beet("mbsync", "-M", *sync)
    for command in ("lyrics3 read", "modify -y bpm=90", "update -M", "lyrics3 strip -y"):
        beet.touch()
        beet(*command.split())
        has(beet.item, albumartist=BAND, artist=f"{BAND} feat. Guest")
        has(beet.album, albumartist=BAND)
    assert v2_of(path)["TPE2"] == BAND


def test_an_album_artist_that_the_user_has_set_gains_no_guest(beet):
    add_track_with_guest(beet)
    beet.modify("-aW", "albumartist=Other")
    beet.modify("-aW", f"albumartist={BAND}")
    beet.modify("bpm=90")
    has(beet.item, albumartist=BAND, artist=f"{BAND} feat. Guest")


def test_a_forced_read_leaves_an_album_artist_that_the_user_has_set(beet):
    add_track_with_guest(beet)
    beet.modify("-aW", "albumartist=The Lanterns")
    beet.modify("-W", "artist=The Lanterns")
    beet("lyrics3", "read", "-fy")
    has(beet.item, albumartist="The Lanterns", artist=f"{BAND} feat. Guest")


def test_from_scratch_reads_the_sidecar(beet, enable):
    path = beet.file(lyrics3(ETT=LONG_TITLE, EAR=LONG_ARTIST) + v1(LONG_TITLE, LONG_ARTIST))
    path.with_suffix(".lrc").write_text("[00:01]Words")
    enable("shelf")
    beet.config["import"]["from_scratch"] = True
    beet.config["match"] = {"strong_rec_thresh": 0.5}
    beet("import", "-s", beet.source)
    has(beet.item, mb_trackid="shelf-1", lyrics="[00:01.00]Words")


@pytest.mark.parametrize("how", ["-c", "-m"])
def test_the_sidecar_follows_a_track_that_is_converted_on_import(beet, enable, program, how):
    with_sidecar(beet)
    command = f'"{Path(program("ffmpeg")).as_posix()}" -v quiet -i $source -y $dest'
    enable("convert", auto=True, format="flac", formats={"flac": command}, max_bitrate=1)
    beet("import", "-A", how, beet.source)
    assert beet.item["path"].with_suffix(".lrc").read_text() == "[00:01]Words"
    assert sidecars(beet.source) == ["[00:01]Words"]  # The original track has stayed too.


@pytest.mark.parametrize("flags", ["-df", "-adf"])
@pytest.mark.parametrize("origin", ["carried", "exported", "moved on"])
def test_a_sidecar_of_ours_goes_with_its_track(beet, flags, origin):
    if origin == "exported":
        beet.file(lyrics3(LYR=LYR) + v1("T"))
    else:
        with_sidecar(beet)
    beet("import", "-A", beet.source)
    beet("lyrics3", "export")
    if origin == "moved on":
        beet.modify("title=Other")
    assert len(sidecars(beet.music)) == 1
    beet("remove", flags)
    assert list(beet.music.iterdir()) == []


@pytest.mark.parametrize("why", ["changed", "not ours", "only removed", "track was gone"])
def test_any_other_sidecar_stays(beet, why):
    with_sidecar(beet)
    beet("import", "-AC" if why == "not ours" else "-A", beet.source)
    sidecar = beet.item["path"].with_suffix(".lrc")
    if why == "changed":
        sidecar.write_text("[00:01]Words\n[by:me]")
    if why == "track was gone":
        beet.item["path"].unlink()
    beet("remove", "-f" if why == "only removed" else "-df")
    assert sidecar.exists()


@pytest.mark.parametrize("flags", ["-A", "-As"])
def test_a_track_that_replaces_a_duplicate_does_not_get_its_sidecar(beet, flags):
    beet.config["import"]["duplicate_action"] = "remove"
    beet("import", flags, with_sidecar(beet, "old/a.mp3").parent)
    beet("import", flags, beet.file(v1("T", "Artist", "Album"), "new/a.mp3", sound=audio(1)).parent)
    beet("lyrics3", "read")
    assert (sidecars(beet.music), beet.item["lyrics"]) == ([], "")


def test_a_moved_sidecar_and_image_keep_their_mode_and_time(beet):
    path = beet.file(lyrics3(IMG="front.png\r\nband.png") + v1("T"))
    companions = [path.with_suffix(".lrc"), path.with_name("band.png")]
    for file, data in zip(companions, (b"[00:01]Words", png()), strict=True):
        file.write_bytes(data)
        file.chmod(0o640)
        os.utime(file, (1e9, 1e9))
    before = [(one.st_mode, one.st_mtime, one.st_ino) for one in map(os.stat, companions)]
    beet("import", "-Am", beet.source)
    path = beet.item["path"]
    after = map(os.stat, [path.with_suffix(".lrc"), path.with_name("band.png")])
    assert [(one.st_mode, one.st_mtime, one.st_ino) for one in after] == before


def _keep_checksums():
    """As beets-check does, but for leaving it to us to store the item."""
    import zlib

    from beets import plugins
    from beets.library import ReadError

    def checksum(path):
        return str(zlib.crc32(Path(os.fsdecode(path)).read_bytes()))

    def verify(item, path, tags):
        if item.get("checksum") not in (None, checksum(path)):
            raise ReadError(path, Exception("wrong checksum"))
        tags["grouping"] = "Checked"

    def update(item, path):
        item["checksum"] = checksum(path)

    plugins.BeetsPlugin.listeners["write"].append(verify)
    plugins.BeetsPlugin.listeners["after_write"].append(update)


def test_strip_sends_both_events_and_stores_what_their_listeners_change(beet):
    good, bad = (beet.add(full_tail(), name=name) for name in ("good.mp3", "bad.mp3"))
    beet.modify("bpm=90", before=_keep_checksums)
    sums = [item["checksum"] for item in beet.items]
    bad.write_bytes(corrupt := bad.read_bytes().replace(AUDIO, audio(1)))
    result = beet("lyrics3", "strip", "-y", before=_keep_checksums, status=1)
    assert f"{bad}: wrong checksum" in result.err
    assert (bad.read_bytes(), fields_of(good), v2_of(good)["TIT1"]) == (corrupt, None, "Checked")
    assert [item["checksum"] == old for item, old in zip(beet.items, sums, strict=True)] == [
        False,
        True,
    ]
    beet("lyrics3", "restore", "-y", "id:1", before=_keep_checksums)
    assert tail_of(good) == full_tail()


@pytest.mark.parametrize(
    "title", [LONG_TITLE, LONG_TITLE * 3, "Письмо с самого дальнего маяка " * 3]
)
def test_our_own_id3v13_is_no_disagreement(beet, title):
    beet.add(v1("T", "Artist"))
    beet.modify(f"title={title}", f"comments={LONG_ALBUM}")
    has(beet.item, lyrics3_tags="id3v1.3")
    assert beet("lyrics3", "diff", "--json").records == []


@pytest.mark.usefixtures("plugin")
def test_a_cache_keeps_the_contract_of_its_host():
    first = next(MediaFile.fields())
    speedups.install()
    assert next(MediaFile.fields()) == first
    assert isgenerator(MediaFile.sorted_fields())
    Item._getters()["tide"] = str
    assert "tide" not in Item._getters()


@pytest.mark.parametrize(
    ("command", "count"),
    [
        ("update", 0),
        ("lyrics3 read", 0),
        ("lyrics3 diff", 0),
        ("write -f", 1),
        ("lyrics3 write", 1),
    ],
)
def test_only_a_write_repeats_the_warning_about_a_damaged_tag(beet, command, count):
    beet.add(b"WordsLYRICSEND" + v1("T"), plain=True)
    beet.touch()
    assert beet(*command.split()).err.count("no start marker") == count


@pytest.mark.parametrize(
    "damage", ["{", "[]", '{"held":3}', '{"text":{"encoding":"nope"}}', b"\xff\0", "null"]
)
def test_a_damaged_record_gives_one_warning_and_counts_as_none(beet, damage):
    paths = [beet.add(full_tail(), name=name) for name in ("a.mp3", "b.mp3")]
    with closing(sqlite3.connect(beet.config["library"])) as db, db:
        db.execute("UPDATE lyrics3_records SET record = ? WHERE item_id = 1", [damage])
    (line,) = beet.modify("bpm=90").err.splitlines()
    assert f"{paths[0]}: its record in the library is damaged" in line
    assert [(tail_of(path), v2_of(path)["TBPM"]) for path in paths] == [(full_tail(), "90")] * 2
    assert beet.modify("bpm=91").err == ""
