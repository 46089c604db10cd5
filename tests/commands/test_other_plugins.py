"""Beside beets' own plugins, in either load order."""

import csv
import io
import json
import sys
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from importlib.util import find_spec
from pathlib import Path

import pytest
from mediafile import MediaFile
from mutagen import id3
from mutagen.flac import FLAC

from .. import faults
from ..builders import (
    LONG_ARTIST,
    LONG_TITLE,
    LYR,
    LYRICS,
    ape,
    audio,
    fields_of,
    flac,
    full_tail,
    lyrics3,
    musicmatch,
    png,
    sylt,
    tag_plus,
    tail_of,
    v1,
    v2,
    v2_of,
)
from ..harness import has, set_art_at_exit


@pytest.fixture(params=["first", "last"])
def enable(request, beet):
    def enable(name, **options):
        beet.config["plugins"].insert(0 if request.param == "first" else 9, name)
        beet.config[name] = options

    return enable


@pytest.mark.parametrize("plain", [False, True], ids=["new library", "old library"])
@pytest.mark.parametrize("command", [["write", "-f"], ["zero", "Ballad"]], ids=" ".join)
def test_a_zeroed_value_is_in_no_tag(beet, enable, plain, command):
    moved = id3.COMM(encoding=0, lang="eng", desc="ID3v1 Comment", text="From tape")
    path = beet.add(full_tail(), head=v2(moved, sylt([("Lamps along the pier", 1)])), plain=plain)
    enable("zero", fields="lyrics comments lyrics3_info")
    beet(*command)
    for trace in (b"Lamps", b"From tape", b"boathouse"):
        assert trace not in path.read_bytes()
    has(fields_of(path), ETT=LONG_TITLE.encode(), AUT=b"The keeper")


def test_zero_patterns_see_values_that_the_library_had_not_read(beet, enable):
    path = beet.add(full_tail(), plain=True)
    enable("zero", fields="comments", comments=["tape"])
    beet.modify("bpm=90")
    assert b"From tape" not in path.read_bytes()


def test_zero_keeps_only_the_listed_fields(beet, enable):
    path = beet.add(full_tail())
    enable("zero", keep_fields="title lyrics")
    beet("write", "-f")
    assert list(fields_of(path)) == ["IND", "ETT", "LYR", "CRC"]


JUNK = musicmatch() + ape() + tag_plus(start="000:05")


@pytest.mark.parametrize("tail", [JUNK + full_tail(), lyrics3(LYR="TAG" + "x" * 110)], ids=len)
def test_scrub_without_writing_leaves_bare_audio(beet, enable, tail):
    path = beet.add(tail, head=v2(TIT2="T"))
    enable("scrub")
    beet("scrub", "-W")
    assert path.read_bytes() == audio()
    has(beet.item, lyrics3_tags=None)


@pytest.mark.parametrize("plain", [False, True], ids=["new library", "old library"])
def test_scrub_writes_afresh_and_can_be_undone(beet, enable, plain):
    path = beet.add(JUNK + full_tail(), plain=plain)
    enable("scrub")
    beet("scrub")
    assert tail_of(path).startswith(b"LYRICSBEGIN")
    has(fields_of(path), LYR=LYR.encode(), ETT=LONG_TITLE.encode(), CRC=None)
    beet("lyrics3", "restore", "-y")
    assert tail_of(path) == JUNK + full_tail()


def test_scrub_on_import_follows_the_mode(beet, enable):
    source = beet.file(full_tail())
    beet.config["lyrics3"]["mode"] = "keep"
    enable("scrub")
    beet("import", "-A", beet.source)
    assert (tail_of(beet.item["path"]), tail_of(source)) == (b"", full_tail())
    assert v2_of(beet.item["path"]).getall("USLT")[0].text == LYRICS
    has(beet.item, lyrics3_tags=None)


@pytest.fixture(params=["mp3", "flac"])
def kind(request, beet, enable, program):
    """The format that `convert` is set up to make."""
    kind = request.param
    command = f'"{Path(program("ffmpeg")).as_posix()}" -v quiet -i $source -y $dest'
    formats = {kind: {"command": command, "extension": kind}}
    enable("convert", dest=str(beet.home / "out"), format=kind, formats=formats, max_bitrate=1)
    return kind


@pytest.mark.parametrize("plain", [False, True], ids=["new library", "old library"])
def test_convert_tags_the_copy_and_leaves_the_source(beet, plain, kind):
    source = beet.add(full_tail(), plain=plain)
    beet("convert", "-y")
    (copy,) = (beet.home / "out").rglob(f"*.{kind}")
    assert source.read_bytes() == audio() + full_tail()
    media = MediaFile(copy)
    assert (media.title, media.lyrics) == (LONG_TITLE, LYRICS)
    assert (b"LYRICS200" in copy.read_bytes()) == (kind == "mp3")
    if kind == "flac":
        assert FLAC(copy)["LYRICS3_NOSHUFFLE"] == ["1"]


@pytest.mark.parametrize("plain", [False, True], ids=["new library", "old library"])
def test_a_conversion_that_stays_in_the_library_has_every_value(beet, plain, kind):
    beet.add(full_tail(), plain=plain)
    rows = beet.items
    beet("convert", "--keep-new", "--pretend")
    assert beet.items == rows
    beet("convert", "--keep-new", "-y")
    (original,) = (beet.home / "out").rglob("*.mp3")
    assert original.read_bytes() == audio() + full_tail()
    has(beet.item, format=kind.upper(), title=LONG_TITLE, lyrics=LYRICS, lyrics3_noshuffle="1")
    assert MediaFile(beet.item["path"]).lyrics == LYRICS


def test_convert_tags_its_copy_when_the_librarys_folder_is_read_only(beet, kind):
    beet.add(full_tail(), plain=True)
    rows = beet.items
    beet("convert", "-y", before=partial(faults.deny_creating, beet.home))
    (copy,) = (beet.home / "out").rglob("*.*")
    assert (MediaFile(copy).title, MediaFile(copy).lyrics) == (LONG_TITLE, LYRICS)
    assert (beet.items, list(beet.home.glob("library.lyrics3*"))) == (rows, [])


@pytest.mark.parametrize("how", ["copy", "move"])
@pytest.mark.parametrize("extensions", [".lrc", ".cue"])
def test_a_sidecar_is_not_doubled_beside_filetote(beet, enable, how, extensions):
    if not find_spec("beetsplug.filetote"):
        pytest.skip("beets-filetote is not installed")
    sidecar = beet.file(v1("T", "Artist", "Album")).with_suffix(".lrc")
    sidecar.write_text("[00:01]Words")
    enable("filetote", extensions=extensions)
    beet.config["import"][how] = True
    beet("import", "-A", beet.source)
    assert [path.read_text() for path in beet.music.rglob("*.lrc")] == ["[00:01]Words"]
    assert sidecar.exists() == (how == "copy")


@pytest.mark.parametrize("how", ["copy", "move"])
def test_a_shared_sidecar_reaches_both_of_its_tracks_beside_filetote(beet, enable, how):
    if not find_spec("beetsplug.filetote"):
        pytest.skip("beets-filetote is not installed")
    sidecar = beet.file(v1("T", "Artist", "Album")).with_suffix(".lrc")
    sidecar.write_text("[00:01]Words")
    beet.file(name="track.flac", sound=flac())
    enable("filetote", extensions=".cue")
    beet.config["import"][how] = True
    beet.config["paths"] = {"singleton": "$format/song"}
    beet("import", "-As", beet.source)
    assert sorted(path.parent.name for path in beet.music.rglob("*.lrc")) == ["FLAC", "MP3"]
    assert sidecar.exists() == (how == "copy")


def test_new_art_does_not_cost_a_linked_cover_in_place(beet, enable):
    beet.file(lyrics3(IMG="front.png") + v1("T"))
    (beet.source / "front.png").write_bytes(png(1))
    beet("import", "-AC", beet.source)
    (beet.source / "album.png").write_bytes(png(2))
    beet("version", before=partial(set_art_at_exit, bytes(beet.source / "album.png")))
    assert (beet.source / "front.png").read_bytes() == png(1)
    assert beet.album["artpath"].read_bytes() == png(2)


def test_embedart_leaves_the_tail_alone(beet, enable):
    path = beet.add(full_tail(), plain=True)
    enable("embedart")
    (beet.home / "art.png").write_bytes(png())
    beet("embedart", "-y", "-f", beet.home / "art.png")
    assert v2_of(path).getall("APIC")[0].data == png()
    assert tail_of(path) == full_tail()
    has(beet.item, lyrics=LYRICS)


@pytest.mark.parametrize("move", [False, True], ids=["copy", "move"])
def test_a_linked_cover_works_with_fetchart_and_embedart(beet, enable, move):
    beet.file(full_tail())
    (beet.source / "front.png").write_bytes(png())
    enable("fetchart", sources="filesystem")
    enable("embedart")
    beet.config["import"]["move"] = move
    beet("import", "-A", beet.source)
    path = beet.item["path"]
    assert beet.album["artpath"].read_bytes() == v2_of(path).getall("APIC")[0].data == png()
    assert sorted(image.name for image in path.parent.glob("*.png")) == ["cover.png", "front.png"]


def test_fetchart_does_not_cost_a_linked_image_of_the_same_name(beet, enable):
    beet.file(lyrics3(IMG="cover.png") + v1("T"))
    (beet.source / "cover.png").write_bytes(png(1))
    (beet.source / "album.png").write_bytes(png(2))
    enable("fetchart", sources="filesystem", cover_names="album")
    beet.config["import"]["move"] = True
    beet("import", "-A", beet.source)
    assert beet.album["artpath"].read_bytes() == png(2)
    assert (beet.item["path"].parent / beet.item["lyrics3_images"]).read_bytes() == png(1)


def test_the_threaded_importer_keeps_tracks_apart(beet, enable):
    for number in range(12):
        tail = lyrics3(LYR=f"Words {number}") + v1("T", album=str(number))
        beet.file(tail, f"{number}/a.mp3", sound=audio(number))
    enable("scrub")
    beet.config["threaded"] = True
    beet("import", "-A", beet.source)
    assert len(beet.items) == 12
    for item in beet.items:
        number = int(item["album"])
        assert fields_of(item["path"], audio(number))["LYR"] == b"Words %d" % number


class _LocalLyrics(BaseHTTPRequestHandler):
    def do_GET(self):
        song = {"id": 1, "duration": 3, "instrumental": False, "plainLyrics": "One\nTwo"}
        song["syncedLyrics"] = "[00:00.50] One\n[00:01.25] Two"
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps([song] if "search" in self.path else song).encode())

    def log_message(self, *args):
        pass


def _use_source(url):
    import os

    from beetsplug.lyrics import LRCLib

    os.environ["no_proxy"] = os.environ["NO_PROXY"] = "127.0.0.1"
    LRCLib.GET_URL, LRCLib.SEARCH_URL = f"{url}/get", f"{url}/search"


@pytest.fixture
def fetch(beet, enable):
    """Runs `beet lyrics` on a local source, which knows a song of three seconds."""
    enable("lyrics", sources=["lrclib"], synced=True, auto=False)
    with HTTPServer(("127.0.0.1", 0), _LocalLyrics) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        url = f"http://127.0.0.1:{server.server_port}"
        yield partial(beet, "lyrics", before=partial(_use_source, url))
        server.shutdown()


def test_fetching_replaces_unread_lyrics_only_by_force(beet, fetch):
    sound = audio(frames=115)
    path = beet.add(full_tail(), sound=sound, plain=True)
    assert "already present" in fetch().err
    assert path.read_bytes() == sound + full_tail()
    has(beet.item, lyrics=LYRICS, title=LONG_TITLE)
    fetch("-f")
    assert fields_of(path, sound)["LYR"] == b"[00:00] One\r\n[00:01] Two"


def _say_whether_synced():
    from beets import plugins
    from beets.util.lyrics import Lyrics

    def say(lib):
        print(Lyrics.from_item(lib.items().get()).synced)

    plugins.BeetsPlugin.listeners["cli_exit"].append(say)


def test_lyrics_with_milliseconds_count_as_synced_in_every_beets(beet, enable):
    beet.add(lyrics3(LYR="[00:01.234]Words") + v1("T"))
    enable("lyrics", auto=False)
    assert beet("ls", "-f", "$lyrics", before=_say_whether_synced).out == "[00:01.234]Words\nTrue\n"


def test_fetched_lyrics_land_in_lyr_and_in_one_sylt(beet, fetch):
    sound = audio(frames=115)
    chords = sylt([("Am", 0)], type=5)
    path = beet.add(head=v2(chords, TIT2="T", TPE1="A"), sound=sound)
    fetch()
    assert fields_of(path, sound) == {"IND": b"110", "LYR": b"[00:00] One\r\n[00:01] Two"}
    frames = sorted((frame.type, frame.text) for frame in v2_of(path).getall("SYLT"))
    assert frames == [(1, [("One", 500), ("Two", 1250)]), (5, [("Am", 0)])]
    beet.assert_in_step()


@pytest.mark.parametrize("flags", [[], ["--summarize"]])
def test_info_prints_a_track_that_has_been_given_a_sylt_frame(beet, enable, flags):
    beet.add(full_tail())
    beet.modify("bpm=90")
    enable("info")
    shown = beet("info", *flags, "id:1").out
    assert "synced_lyrics: [00:01.00]Lamps along the pier; [00:05.00]Tide" in shown


def test_a_csv_export_has_a_column_that_only_a_later_track_fills(beet, enable):
    beet.add(name="a.mp3", head=v2(TPE1="A"))
    beet.add(full_tail(), name="b.mp3")
    enable("export")
    rows = csv.DictReader(io.StringIO(beet("export", "-l", "-f", "csv").out))
    assert [row["lyrics3_tags"] for row in rows] == ["", "lyrics3v2 id3v1.1"]


@pytest.mark.parametrize(
    "options",
    [{"fields": None, "keep_fields": "title"}, {"fields": "lyrics3_info", "keep_fields": None}],
)
def test_zero_may_have_an_empty_option_beside_the_other(beet, enable, options):
    path = beet.add(lyrics3(ETT=LONG_TITLE, INF="Notes", LYR=LYR) + v1(LONG_TITLE))
    enable("zero", **options)
    beet("write", "-f")
    assert "INF" not in (fields_of(path) or {})
    assert v2_of(path)["TIT2"] == LONG_TITLE


@pytest.mark.parametrize("pattern", ["The Northern", ".*Orchestra"], ids=["cut too", "whole only"])
@pytest.mark.parametrize("command", ["write -f", "modify -y bpm=90", "zero id:1"])
def test_a_rewrite_rule_reaches_the_file_at_its_first_write(beet, enable, pattern, command):
    path = beet.add(full_tail(), plain=True)
    enable("rewrite", **{f"artist {pattern}": "Lanterns"})
    enable("zero", fields="grouping")
    beet(*command.split())
    assert (v2_of(path)["TPE1"], v2_of(path)["TPE2"]) == ("Lanterns", "Lanterns")
    has(beet.item, artist=LONG_ARTIST)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no modes")
@pytest.mark.parametrize("flags", ["-A", "-Am", "-AC", "-As"])
def test_companions_get_the_permissions_of_their_track(beet, enable, flags):
    path = beet.file(lyrics3(IMG="front.png\r\nband.png") + v1("T", "A", "B"))
    for name, data in [("track.lrc", b"[00:01]Words"), ("band.png", png()), ("front.png", png(1))]:
        path.with_name(name).write_bytes(data)
        path.with_name(name).chmod(0o600)
    enable("permissions", file=664)
    beet("import", flags, beet.source)
    track = beet.item["path"]
    assert track.with_suffix(".lrc").stat().st_mode == track.stat().st_mode == 0o100664
    image_mode = 0o100600 if flags == "-AC" else 0o100664
    assert track.with_name("band.png").stat().st_mode == image_mode


def test_another_plugin_may_move_the_sidecar(beet, enable):
    for number in (1, 2):
        path = beet.file(v1(f"T{number}", "A", "B"), f"{number}.mp3")
        path.with_suffix(".lrc").write_text(f"[00:01]Words {number}")
    enable("lrcmover")
    errors = beet("import", "-Am", beet.source).err + beet.modify("-a", "album=New").err
    assert ".lrc" not in errors
    sidecars = [item["path"].with_suffix(".lrc") for item in beet.items]
    assert [path.read_text() for path in sidecars] == ["[00:01]Words 1", "[00:01]Words 2"]
    assert sorted(beet.home.rglob("*.lrc")) == sidecars
