"""`undo` takes back one command, and `history` lists the commands."""

import json
import os
import sys
from datetime import datetime

import pytest
from mutagen import id3

from beetsplug.lyrics3.commands.run import BATCH

from .. import faults
from ..builders import (
    LONG_TITLE,
    audio,
    fields_of,
    full_tail,
    garbled_v2,
    picture,
    tail_of,
    v1,
    v2,
    v2_of,
)
from ..harness import has, retag, snapshot

pytestmark = pytest.mark.windows

NAMES = {"TIT2": "Paper Kite", "TPE1": "Band", "TALB": "Tides"}


def undo(beet, *args, **kwargs):
    return beet("lyrics3", "undo", "-y", *args, **kwargs)


def history(beet, *query):
    return beet("lyrics3", "history", "--json", *query).records


def contents(beet):
    return [item["path"].read_bytes() for item in beet.items]


def rows(beet):
    """The tracks and their album, without what any write or move changes."""
    ignored = {"path": None, "mtime": None, "length": None}
    return [row | ignored for row in (*beet.items, beet.album)]


@pytest.fixture
def pair(beet):
    """The paths of an album of two tracks."""
    paths = [beet.file(name=f"{n}.mp3", head=v2(**NAMES), sound=audio(n)) for n in (1, 2)]
    beet("import", "-AC", beet.source)
    return paths


def test_each_undo_goes_one_command_further_back_in_the_files_and_the_library(beet, enable):
    enable("embedart", auto=False)
    (beet.home / "art.png").write_bytes(picture(1))
    cover = id3.APIC(mime="image/png", type=3, data=picture())
    beet.file(full_tail(IMG=""), "1.mp3", sound=audio(1))
    beet.file(v1("Letter"), "2.mp3", garbled_v2("cp1251", TIT2="Письмо с маяка"), audio(2))
    beet.file(name="3.mp3", head=v2(cover, **NAMES), sound=audio(3))
    beet("import", "-AC", beet.source)
    # As in plain beets, an update drops the album artist that the import made up and did not write.
    update_after_import = beet.update("-Mp").out
    steps = [
        "modify -y title=Hawk lyrics=New label=Harbour rg_track_gain=0",
        "modify -ya albumartist=Somebody year=2004",
        "lyrics3 strip -yf --id3v1",
        "embedart -y -f art.png",
    ]
    states = []
    for step in steps:
        states.append((contents(beet), rows(beet)))
        beet(*step.split())
    for step in reversed(steps):
        result = undo(beet)
        assert f": beet {step}\n" in result.out
        assert not result.err
        assert (contents(beet), rows(beet)) == states.pop(), step
    assert undo(beet).out == "There is nothing to undo.\n"
    assert beet.update("-Mp").out == update_after_import


def test_the_history_lists_commands_and_an_undo_can_be_redone(beet, pair):
    assert beet("lyrics3", "history").out == "The history is empty.\n"
    assert not beet.undo.exists()
    beet.modify("bpm=90")
    beet.modify("id:1", "title=Hawk")
    edited = contents(beet)
    assert "`beet lyrics3 undo -n 3` reverses" in undo(beet).out
    records = history(beet)
    assert all(datetime.fromisoformat(record.pop("time")).tzinfo for record in records)
    assert records == [
        {"number": 3, "command": "beet lyrics3 undo -y", "files": 1, "undone": False},
        {"number": 2, "command": "beet modify -y id:1 title=Hawk", "files": 1, "undone": True},
        {"number": 1, "command": "beet modify -y bpm=90", "files": 2, "undone": False},
    ]
    assert [(record["number"], record["files"]) for record in history(beet, "id:2")] == [(1, 1)]
    assert "undone already" in undo(beet, "-n", "2").out

    undo(beet, "-n", "3")
    assert contents(beet) == edited
    has(beet.items[0], title="Hawk")
    lines = beet("lyrics3", "history").out.splitlines()
    assert lines[1].endswith("1 file  beet lyrics3 undo -y  (takes back 2; undone)")
    assert lines[2].endswith("title=Hawk")
    assert "no command 9" in undo(beet, "-n", "9", status=1).err
    assert "needs a number" in undo(beet, "-n", "last", status=1).err


def test_a_preview_the_history_and_a_no_change_nothing(beet, pair):
    beet.modify("title=Hawk", "bpm=90")
    before = snapshot(beet.source), (beet.home / "library.db").read_bytes(), beet.undo.read_bytes()
    preview = beet("lyrics3", "undo", "-p", "-l").out
    assert "ID3v2 title (TIT2): Hawk -> Paper Kite" in preview
    assert "library bpm: 90 -> 0" in preview
    assert "Would put back 2 files." in preview
    question = beet("lyrics3", "undo", stdin="n\n").out
    assert question.index("title=Hawk bpm=90") < question.index("undo its changes to 2 files?")
    history(beet, "id:1")
    after = snapshot(beet.source), (beet.home / "library.db").read_bytes(), beet.undo.read_bytes()
    assert after == before


def test_a_file_that_has_changed_since_is_skipped_unless_forced(beet, pair):
    first = contents(beet)
    beet.modify("title=Hawk")
    retag(pair[0], TCOM="Glinka")
    theirs = pair[0].read_bytes()
    result = beet("lyrics3", "undo", stdin="y\n", status=1)
    assert "1.mp3: skipped, because another program has changed it since" in result.err
    assert contents(beet) == [theirs, first[1]]
    assert "(undone for 1 file)" in beet("lyrics3", "history").out

    undo(beet, "-f")
    assert contents(beet) == first
    undo(beet, "-n", "3")
    assert contents(beet) == [theirs, first[1]]


def test_an_older_command_is_taken_back_where_no_later_command_is_in_the_way(beet, pair):
    first = contents(beet)
    beet.modify("title=Hawk")
    beet.modify("id:2", "bpm=90")
    later = pair[1].read_bytes()
    assert "a later command (2) has changed it" in undo(beet, "-n", "1", status=1).err
    assert contents(beet) == [first[0], later]


def test_a_query_limits_the_undo_and_picks_the_command(beet, pair):
    first = contents(beet)
    beet.modify("title=Hawk")
    beet.modify("id:2", "bpm=90")
    later = pair[1].read_bytes()
    assert "changed none of these tracks" in undo(beet, "-n", "2", "id:1").out
    undo(beet, "id:1")
    assert contents(beet) == [first[0], later]


def test_unwritten_edits_to_other_fields_stay_and_are_written_later(beet):
    path = beet.add(full_tail(IMG=""))
    beet.modify("year=2004")
    beet.modify("-W", "lyrics=", "label=Harbour", "rating=5")
    undo(beet)
    has(beet.item, year=1999, lyrics="", label="Harbour", rating="5", title=LONG_TITLE)
    beet("write")
    assert "LYR" not in fields_of(path)
    assert v2_of(path)["TPUB"] == "Harbour"


def _add_weather_field():
    import mediafile
    from beets.library import Item

    field = mediafile.MediaField(mediafile.MP3DescStorageStyle("Weather"))
    mediafile.MediaFile.add_field("weather", field)
    Item._media_fields.add("weather")
    Item._media_tag_fields.add("weather")


def test_the_media_field_of_another_plugin_goes_back(beet):
    beet.add(head=v2(**NAMES))
    for weather in ("Fog", "Gale"):
        beet.modify(f"weather={weather}", before=_add_weather_field)
    undo(beet, before=_add_weather_field)
    has(beet.item, weather="Fog")


def test_strip_and_write_name_undo_and_the_track_is_stripped_as_before(beet):
    path = beet.add(full_tail(IMG=""))
    hint = "`beet lyrics3 undo` takes this command back.\n"
    assert beet("lyrics3", "strip", "-y").out.endswith(hint)
    assert beet("lyrics3", "write").out.endswith(hint)
    undo(beet)
    beet.modify("lyrics=New")
    assert fields_of(path) is None
    undo(beet)
    undo(beet)
    assert tail_of(path) == full_tail(IMG="")
    beet.modify("lyrics=New")
    assert fields_of(path)["LYR"] == b"New"


def test_lyrics_from_a_sidecar_stay_in_the_library(beet):
    (beet.source / "track.lrc").write_text("[00:01.00]Beside")
    beet.add(head=v2(**NAMES))
    beet.modify("bpm=90")
    undo(beet)
    has(beet.item, lyrics="[00:01.00]Beside", bpm=0)


def test_it_says_that_files_stay_where_they_are_and_that_only_mp3s_are_covered(beet):
    beet.file(head=v2(**NAMES))
    beet("import", "-A", beet.source)
    beet.modify("title=Hawk")
    beet.script(_add_flac)
    out = undo(beet).out
    assert beet.items[0]["path"].stem.endswith("Hawk")
    assert "Undoing moves no file, and 1 file had another path" in out
    assert "covers only MP3 files" in out


def _add_flac(lib):
    from beets.library import Item

    lib.add(Item(path=os.path.abspath(b"other.flac"), format="FLAC"))


def test_a_removed_track_is_named_once_and_does_not_block_the_way_back(beet, pair):
    first = contents(beet)
    beet.modify("id:1", "title=Hawk")
    beet.modify("id:2", "title=Gull")
    beet("remove", "-fd", "id:2")
    assert "2.mp3: skipped, because it is not in the library" in undo(beet, status=1).err
    undo(beet)
    assert contents(beet) == first[:1]


def test_other_audio_gets_nothing_even_with_force(beet):
    path = beet.add(head=v2(**NAMES))
    beet.modify("title=Hawk")
    path.write_bytes(other := v2(TIT2="Other") + audio(5))
    assert "different audio" in undo(beet, "-f", status=1).err
    assert path.read_bytes() == other


def test_a_command_line_is_printed_safely(beet):
    beet.add(head=v2(**NAMES))
    odd = "\x1b[2J\n" if sys.platform == "win32" else "\x1b[2J\n" + os.fsdecode(b"\xff")
    beet.modify("bpm=90", "id:1", ",", f"path:{beet.source / odd}")
    for action in (["history"], ["undo", "-p"], ["history", "--json"]):
        out = beet("lyrics3", *action).out
        assert "\x1b" not in out
        assert "\\x1b[2J\\n" in out or "--json" in action
    assert odd in json.loads(out)["command"]


def _edit_as_commands(count, lib):
    from beets import plugins

    for bpm in range(1, count + 1):
        plugins.send("library_opened", lib=lib)
        _edit(lib.get_item(1), bpm)
        if bpm == 2:
            _edit(lib.get_item(2), bpm)
        plugins.send("cli_exit", lib=lib)


def _edit(item, bpm):
    item.bpm = bpm
    item.try_sync(write=True, move=False)


def test_the_last_ten_commands_of_a_track_and_its_original_are_kept(beet, pair):
    first = contents(beet)
    beet.script(_edit_as_commands, 13)
    assert [record["number"] for record in history(beet)] == [*range(13, 3, -1), 2]
    assert "For 1 file it is too late" in undo(beet, "-n", "2", status=1).out
    undo(beet, "-f", "-n", "4")
    has(beet.items[0], bpm=3)
    beet("lyrics3", "restore", "-y", "--id3v2", "--original")
    assert contents(beet) == first


def _edit_often(lib):
    for bpm in range(1, 15):
        for item in lib.items():
            _edit(item, bpm)


def test_a_script_is_one_command_however_often_it_writes(beet, pair):
    first = contents(beet)
    beet.script(_edit_often)
    assert [record["files"] for record in history(beet)] == [2]
    undo(beet)
    assert contents(beet) == first


def _edit_around_another_program(lib):
    item = lib.get_item(1)
    _edit(item, 1)
    retag(os.fsdecode(item.path), TPE3="Conductor")
    _edit(item, 2)


def test_what_another_program_did_during_a_script_is_not_undone_with_it(beet, pair):
    beet.script(_edit_around_another_program)
    assert "while that command was running" in undo(beet, status=1).err
    assert "TPE3" in v2_of(pair[0])


def _file_after_each_write_and_die():
    from beetsplug.lyrics3.storage import writer

    writer._MOST_ENTRIES = 2
    faults.kill_at_the_end()


def test_a_killed_command_with_several_journals_is_one_command(beet):
    for number in range(3):
        beet.file(name=f"{number}.mp3", head=v2(**NAMES), sound=audio(number))
    beet("import", "-AC", beet.source)
    first = contents(beet)
    beet.modify("bpm=90", before=_file_after_each_write_and_die, status=faults.KILLED)
    (record,) = history(beet)
    has(record, command="beet modify -y bpm=90", files=3)
    undo(beet)
    assert contents(beet) == first


def test_a_shifted_cover_is_in_the_journal_once_and_survives_a_torn_write(beet):
    cover = id3.APIC(mime="image/png", type=3, data=picture(size=100_000))
    path = beet.add(head=v2(cover, **NAMES))
    beet.modify("bpm=90")
    old = path.read_bytes()
    beet.modify("title=A Longer Title", before=faults.kill_at_the_end, status=faults.KILLED)
    new = path.read_bytes()
    (journal,) = beet.home.glob("*lyrics3-journal*")
    assert journal.stat().st_size < 110_000
    path.write_bytes(new[:51_200] + old[51_200:])
    beet("lyrics3", "check", "--fix", status=None)
    assert path.read_bytes() == new
    undo(beet)
    assert path.read_bytes() == old


@pytest.mark.windows
@pytest.mark.parametrize("cover_seeds", [(1, 1, 1, 1), (1, 1, 2, 2), (1, 2, 3, 4)], ids=str)
def test_tracks_share_their_cover_in_the_journal_and_each_survives_a_torn_write(beet, cover_seeds):
    paths = []
    for number, seed in enumerate(cover_seeds):
        cover = id3.APIC(mime="image/png", type=3, data=picture(seed, size=100_000))
        head = v2(cover, TIT2="Tide " * (number + 1), TRCK=str(number + 1), TPUB="Ebb")
        paths.append(beet.file(name=f"{number}.mp3", head=head, sound=audio(number)))
    beet("import", "-AC", beet.source)
    beet.modify("bpm=90")
    old_files = [path.read_bytes() for path in paths]
    beet.modify("label=A Longer Label", before=faults.kill_at_the_end, status=faults.KILLED)
    new_files = [path.read_bytes() for path in paths]
    (journal,) = beet.home.glob("*lyrics3-journal*")
    assert journal.stat().st_size // 100_000 == len(set(cover_seeds))

    for path, old, new in zip(paths, old_files, new_files, strict=True):
        path.write_bytes(new[:51_200] + old[51_200:])
    assert beet.codes().count("interrupted-write") == len(paths)
    beet("lyrics3", "check", "--fix", status=None)
    assert [path.read_bytes() for path in paths] == new_files
    undo(beet)
    assert [path.read_bytes() for path in paths] == old_files


def _hold_few_patches_and_die():
    from beetsplug.lyrics3.storage import writer

    writer._MOST_PATCH_BYTES = 150_000
    faults.kill_at_the_end()


def test_a_journal_is_retired_when_its_shared_covers_would_fill_the_memory(beet):
    cover = id3.APIC(mime="image/png", type=3, data=picture(size=100_000))
    for number in range(2):
        beet.file(name=f"{number}.mp3", head=v2(cover, **NAMES), sound=audio(number))
    beet("import", "-AC", beet.source)
    beet.modify("bpm=90", before=_hold_few_patches_and_die, status=faults.KILLED)
    assert not list(beet.home.glob("*lyrics3-journal*"))
    (record,) = history(beet)
    has(record, files=2)


@pytest.mark.parametrize("with_id3v2", [True, False])
def test_text_reads_as_it_did_although_later_writes_replaced_it(beet, with_id3v2):
    """The title alone is too short for a guess, so its code page has to be remembered."""
    title = "Ёж"
    head = garbled_v2("cp1251", TIT2=title) if with_id3v2 else b""
    beet.file(v1(title.encode("cp1251")), head=head)
    beet("import", "-AC", beet.source)
    beet("lyrics3", "read", "--encoding", "cp1251")
    states = []
    for step in ["lyrics3 write", "modify -y title=Hawk", "modify -y title=Ærø"]:
        states.append(rows(beet))
        beet(*step.split())
    while states:
        undo(beet)
        assert rows(beet) == states.pop()
    assert beet.items[0]["title"] == title


def test_a_guessed_code_page_survives_two_undos(beet):
    beet.file(v1("Письмо с маяка".encode("cp1251")), "1.mp3", sound=audio(1))
    beet.file(name="2.mp3", head=garbled_v2("cp1251", TIT2="Ёж"), sound=audio(2))
    beet("import", "-AC", beet.source)
    before = rows(beet)
    assert {row.get("title") for row in before} >= {"Ёж"}
    beet("lyrics3", "write")
    beet("modify", "-y", "title=Hawk")
    undo(beet)
    undo(beet)
    assert rows(beet) == before


def test_a_code_page_chosen_since_the_command_holds_for_the_old_text(beet):
    beet.file(head=garbled_v2("cp1251", TIT2="Письмо с маяка", TPE1="Северный ветер"))
    beet("import", "-AC", beet.source)
    beet("modify", "-y", "title=Hawk")
    beet("lyrics3", "read", "--encoding", "koi8-r")
    undo(beet)
    assert beet.items[0]["title"] == "Письмо с маяка".encode("cp1251").decode("koi8-r")


@pytest.mark.parametrize(
    ("command", "way_back"),
    [
        ("write -f", "undo -y"),
        ("write -f", "undo -y title:Song 7"),
        ("write -f", "restore -y --id3v2"),
        ("modify -ya albumartist=Somebody", "undo -y"),
    ],
)
def test_a_compilation_of_more_than_one_batch_stays_a_compilation(beet, command, way_back):
    for number in range(BATCH + 26):
        head = v2(TIT2=f"Song {number}", TPE1=f"Band {number}", TALB="Harbour Nights")
        beet.file(name=f"{number}.mp3", head=head, sound=audio(number))
    beet("import", "-AC", beet.source)
    beet(*command.split())
    beet("lyrics3", *way_back.split())
    assert {(row["albumartist"], row["comp"]) for row in rows(beet)} == {("Various Artists", True)}


def test_a_track_whose_audio_is_known_only_by_samples_is_put_back(beet):
    path = beet.add(full_tail(), sound=audio(frames=1000))
    before = path.read_bytes()
    beet.modify("lyrics=New")
    assert path.read_bytes() != before
    undo(beet)
    assert path.read_bytes() == before
