import os
import shutil
import sqlite3
import subprocess
from contextlib import closing, suppress
from functools import partial

import pytest

from .. import faults
from ..builders import (
    LONG_TITLE,
    LYR,
    ape,
    ape_of,
    audio,
    fields_of,
    full_tail,
    lyrics3,
    tail_of,
    v1,
    v2,
    v2_of,
)
from ..harness import has, snapshot, symlink

OLD = ape() + full_tail()
EDITS = {"growing": "lyrics=" + "New words " * 30, "shrinking": "lyrics=x", "ID3v1": "year=2004"}


def failures(beet, command, kind):
    """Run `command` with each of its writes failing in turn, from the same start."""
    path = beet.add(OLD)
    beet.modify("bpm=1")  # Now ID3v2 has room, and the writes are in place.
    library = beet.home / "library.db"
    start = {file: file.read_bytes() for file in (path, library)}
    for step in range(1, 40):
        for file, data in start.items():
            file.write_bytes(data)
        for leftover in (*beet.home.glob("library.lyrics3-*"), beet.home / "library.db-journal"):
            leftover.unlink(missing_ok=True)
        result = beet(*command, status=None, before=partial(faults.inject, step, kind))
        if result.status == 0 and "Input/output error" not in result.err:
            assert step > 2
            return
        yield path, result
    pytest.fail("the command never got through")


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
@pytest.mark.parametrize("kind", ["kill", "broken"])
@pytest.mark.parametrize("cure", [["lyrics3", "check", "--fix"], ["write", "-f"]], ids=" ".join)
def test_a_write_that_dies_at_any_step_is_recovered(beet, edit, kind, cure):
    for path, _ in failures(beet, ["modify", "-y", edit], kind):
        tail_of(path)
        assert "interrupted-write" in beet.codes() or kind == "broken"
        beet(*cure, status=None)
        assert tail_of(path).startswith(ape() + b"LYRICSBEGIN")
        assert fields_of(path)["CRC"] == b"0A1B2C3D"
        assert not {"interrupted-write", "damaged-block"} & set(beet.codes())


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_an_io_error_at_any_step_leaves_the_old_tail(beet, edit):
    for path, result in failures(beet, ["modify", "-y", edit], "error"):
        assert str(path) in result.err
        assert "Input/output error" in result.err
        assert tail_of(path) == OLD


def test_a_killed_strip_is_recovered_and_can_be_undone(beet):
    for path, _ in failures(beet, ["lyrics3", "strip", "-y", "--id3v1"], "kill"):
        beet("lyrics3", "strip", "-y", "--id3v1")
        assert tail_of(path) == ape()
        beet("lyrics3", "restore", "-y")
        assert tail_of(path) == OLD


def test_ctrl_c_waits_for_the_file_in_hand(beet):
    for path, result in failures(beet, ["lyrics3", "strip", "-y"], "interrupt"):
        assert result.status == 130
        assert b"LYRICS" not in tail_of(path)
        assert beet.item["lyrics3_tags"] == "apev2 id3v1.1"


def test_a_kill_between_the_two_tags_takes_both_back(beet):
    path = beet.add(OLD)
    beet.modify("bpm=1")
    before = path.read_bytes()
    beet.modify("lyrics=New", before=faults.kill_between_the_tags, status=faults.KILLED)
    assert (v2_of(path).getall("USLT")[0].text, tail_of(path)) == ("New", OLD)
    assert "recovered" in beet.modify("bpm=1", "flavour=salt").err
    assert path.read_bytes() == before


def test_recovery_leaves_a_tail_that_was_since_rewritten(beet):
    path = beet.add(OLD)
    beet.modify("bpm=1")
    beet.modify("lyrics=New", before=faults.kill_between_the_tags, status=faults.KILLED)
    beet.file(v1("Retagged"))
    assert "did not finish (fixed)" in beet("lyrics3", "check", "--fix", status=None).out
    assert tail_of(path) == v1("Retagged")


@pytest.mark.parametrize("room", [10, 600], ids=["for the tail", "for ID3v2"])
def test_a_full_disk_leaves_the_file_as_it_was(beet, room):
    pytest.importorskip("resource")
    path = beet.add(OLD, sound=audio(frames=1000))
    before = path.read_bytes()
    limit = partial(faults.limit_file_size, len(before) + room)
    assert "File too large" in beet.modify(EDITS["growing"], before=limit).err
    assert path.read_bytes() == before
    beet("write")
    assert fields_of(path, audio(frames=1000))["LYR"].startswith(b"New words")


def test_a_read_only_file_gets_a_clear_error_and_the_edit_waits(beet):
    path = beet.add(OLD)
    error = beet.modify("lyrics=", before=faults.deny_writing).err
    assert str(path) in error
    assert "Permission denied" in error
    assert tail_of(path) == OLD
    beet("write")
    assert "LYR" not in fields_of(path)


def test_links_and_mode_survive_a_write(beet):
    path = beet.add(OLD)
    path.chmod(0o640)
    os.link(path, other := beet.home / "link.mp3")
    before = path.stat()
    beet.modify("lyrics=New")
    assert (path.stat().st_ino, path.stat().st_mode) == (before.st_ino, before.st_mode)
    assert fields_of(other)["LYR"] == b"New"


def test_a_rename_keeps_symlink_mode_owner_and_attributes(beet):
    real = beet.file(OLD, "elsewhere/real.mp3")
    symlink(link := beet.source / "link.mp3", real)
    beet("import", "-AC", link)
    real.chmod(0o640)
    attributes = {}
    with suppress(OSError, AttributeError):
        os.chown(real, 1234, 2345)
    with suppress(OSError, AttributeError):
        os.setxattr(real, "user.tide", b"high")
        attributes = {"user.tide": b"high"}
    before = real.stat()
    beet.modify("lyrics=New")
    assert link.is_symlink()
    assert fields_of(real)["LYR"] == b"New"
    assert real.stat()[0:1] + real.stat()[4:6] == before[0:1] + before[4:6]
    assert {name: os.getxattr(real, name) for name in attributes} == attributes
    assert os.listdir(real.parent) == ["real.mp3"]


def test_a_folder_that_cannot_be_written_is_no_obstacle(beet):
    path = beet.add(OLD)
    inode = path.stat().st_ino
    beet.modify("lyrics=New", before=partial(faults.deny_creating, beet.source))
    assert (path.stat().st_ino, fields_of(path)["LYR"]) == (inode, b"New")
    assert not list(beet.home.rglob(".lyrics3-*"))


@pytest.mark.parametrize("hard_link", [False, True])
def test_a_disk_too_full_for_the_staged_copy_leaves_nothing_behind(beet, hard_link):
    pytest.importorskip("resource")
    path = beet.add(OLD, sound=audio(frames=1000))
    if hard_link:
        os.link(path, beet.home / "link.mp3")
    before = snapshot(beet.source)
    error = beet.modify("bpm=90", before=partial(faults.limit_file_size, 300_000)).err
    assert str(path) in error
    assert "File too large" in error
    assert snapshot(beet.source) == before


def test_id3v2_never_shrinks_and_grows_enough_for_the_next_edits(beet):
    path = beet.add(OLD)
    beet.modify("bpm=90")
    inode, size = path.stat().st_ino, v2_of(path).size
    beet.modify("lyrics=" + "[00:01]A line that is sung at some length\n" * 50)
    assert (path.stat().st_ino, v2_of(path).size) == (inode, size)
    beet.modify("grouping=" + "x" * 50_000)
    size = v2_of(path).size
    beet.modify("grouping=")
    assert v2_of(path).size == size


def test_two_tracks_that_are_one_file_are_not_written_in_one_batch(beet):
    path = beet.file(OLD, "a.mp3")
    os.link(path, beet.source / "b.mp3")
    beet("import", "-AC", beet.source)
    assert "link to a file" in beet("lyrics3", "strip", "-y", status=1).err
    assert tail_of(path) == ape() + OLD[-128:]


def test_an_import_never_takes_a_staged_file_for_a_track(beet):
    beet.config |= {"ignore": [], "ignore_hidden": False}
    beet.file(OLD)
    beet.file(OLD, ".lyrics3-0123456789abcdef.tmp", head=v2(TIT2="Staged"))
    beet("import", "-AC", beet.source)
    assert beet.item["path"].name == "track.mp3"


def test_restore_leaves_an_ape_tag_that_came_later(beet):
    path = beet.add(full_tail())
    beet.modify("title=New")
    tail = tail_of(path)
    path.write_bytes(path.read_bytes()[: -len(tail)] + ape() + tail)
    beet("lyrics3", "restore", "-y")
    assert tail_of(path) == OLD


def test_restore_leaves_what_mp3gain_wrote(beet, program):
    path = beet.add(full_tail(), sound=audio(frames=200))
    beet.modify("title=New")
    subprocess.run([program("mp3gain"), path], capture_output=True, check=True)
    beet.modify("title=Newer")
    gain = tail_of(path, audio(frames=200)).partition(b"LYRICSBEGIN")[0]
    assert b"APETAGEX" in gain
    beet("lyrics3", "restore", "-y", "--original")
    assert tail_of(path, audio(frames=200)) == gain + full_tail()


def test_restore_does_not_bring_back_an_ape_tag_that_was_removed_or_changed(beet):
    path = beet.add(OLD)
    for foreign in (ape(value=b"+1.00 dB"), b""):
        beet.modify("title=New")
        tail = tail_of(path)
        ours = tail[tail.index(b"LYRICSBEGIN") :]
        path.write_bytes(path.read_bytes()[: -len(tail)] + foreign + ours)
        beet("lyrics3", "restore", "-y", "--original")
        assert tail_of(path) == foreign + full_tail()
        beet.modify("title=Other")


def test_restore_says_what_it_put_back_and_points_to_the_original(beet):
    path = beet.add(full_tail())
    beet("lyrics3", "strip", "-y")
    beet.modify("year=1968")
    result = beet("lyrics3", "restore", "-y")
    assert "put back the earlier year in id3v1" in result.out
    (step,) = result.next_steps
    assert "put back lyrics3" in beet(*step, "-y").out
    assert tail_of(path) == full_tail()


@pytest.mark.parametrize("mode", ["embed", "keep"])
@pytest.mark.parametrize("updated", [False, True])
def test_a_tail_that_another_program_dropped_is_reported_and_written_back(beet, mode, updated):
    beet.config["lyrics3"] |= {"mode": mode, "images": False}
    path = beet.add(full_tail())
    beet.file(ape_of({"MP3GAIN_MINMAX": "000,210"}))
    if updated:
        beet.touch()
        beet("update")
    assert beet.codes() == ["missing-tail"]
    (step,) = beet("lyrics3", "check", status=1).next_steps
    beet(*step)
    has(fields_of(path), LYR=LYR.encode(), ETT=LONG_TITLE.encode(), AUT=b"The keeper")
    assert beet.codes() == []


def test_a_stripped_track_stays_stripped_until_it_is_asked_for(beet):
    path = beet.add(full_tail())
    beet("lyrics3", "strip", "-y")
    for step in (["modify", "-y", "bpm=90"], ["import", "-AC", path], ["modify", "-y", "lyrics=x"]):
        beet(*step)
        assert fields_of(path) is None
    assert "missing-tail" not in beet.codes()
    beet("lyrics3", "write")
    assert fields_of(path)["LYR"] == b"x"


def test_lyrics3_is_not_added_where_it_would_hide_an_ape_tag(beet):
    tails = {"a.mp3": ape(), "b.mp3": ape() + v1("T")}
    paths = [beet.add(tail, name=name, head=v2(USLT="Words")) for name, tail in tails.items()]
    assert beet.modify("bpm=90").err.count("APE tag") == 1
    assert [tail_of(path) for path in paths] == list(tails.values())
    beet("lyrics3", "write")
    assert fields_of(paths[0])["LYR"] == b"Words"


def test_no_tail_changes_without_a_usable_undo_store(beet):
    path = beet.add(OLD)
    beet.undo.write_bytes(b"not a database" * 100)
    assert "undo store" in beet.modify("lyrics=New").err
    assert tail_of(path) == OLD
    beet.undo.unlink()
    with closing(sqlite3.connect(beet.undo)) as db:
        db.execute("PRAGMA user_version = 99")
    assert "newer" in beet("write").err
    assert tail_of(path) == OLD


def test_restore_goes_back_one_change_or_to_the_start(beet):
    path = beet.add(OLD)
    beet.modify("lyrics=Second")
    second = tail_of(path)
    beet.modify("lyrics=Third")
    for _ in range(2):
        beet("lyrics3", "restore", "-y")
        assert tail_of(path) == second
    beet("lyrics3", "restore", "-y", "--original")
    assert tail_of(path) == OLD
    assert v2_of(path).getall("USLT")[0].text == "Third"


def test_restored_lyrics_that_were_cleared_stay_restored(beet):
    path = beet.add(OLD)
    beet.modify("lyrics=")
    beet("lyrics3", "restore", "-y")
    beet.modify("bpm=90")
    assert fields_of(path)["LYR"] == LYR.encode()


def test_tracks_with_the_same_audio_have_their_own_history(beet):
    tails = {name: lyrics3(IND="10", LYR=name) + v1(name) for name in "abc"}
    for name, tail in tails.items():
        beet.file(tail, f"{name}.mp3")
    beet("import", "-A", beet.source)
    beet("lyrics3", "strip", "-y", "--id3v1", "^title:c")
    beet.modify("-a", "album=Moved")
    beet("import", "-A", beet.music)
    beet("lyrics3", "restore", "-y", "--original")
    for item in beet.items:
        assert tail_of(item["path"]) == tails[item["title"]]


def test_history_follows_a_track_that_is_removed_and_imported_elsewhere(beet):
    path = beet.add(OLD)
    beet("lyrics3", "strip", "-y")
    beet("remove", "-f")
    moved = shutil.move(path, beet.source / "renamed.mp3")
    beet("import", "-AC", moved)
    beet("lyrics3", "restore", "-y")
    assert tail_of(moved) == OLD


def test_a_tail_is_never_restored_to_different_audio(beet):
    beet.add(OLD)
    beet("lyrics3", "strip", "-y")
    path = beet.file(v1("T"), sound=audio(1))
    assert "different audio" in beet("lyrics3", "restore", "-y", status=1).err
    assert tail_of(path, audio(1)) == v1("T")


def _append_while_planning():
    from mutagen.id3 import ID3

    save = ID3.save

    def append_and_save(*args, **kwargs):
        with open("source/track.mp3", "ab") as file:
            file.write(b"Theirs")
        ID3.save = save
        return save(*args, **kwargs)

    ID3.save = append_and_save


@pytest.mark.parametrize("command", ["modify -y lyrics=New", "lyrics3 strip -y"])
def test_a_file_that_another_program_changes_meanwhile_is_left_to_it(beet, command):
    path = beet.add(OLD)
    before = path.read_bytes()
    result = beet(*command.split(), before=_append_while_planning, status=None)
    assert "another program changed the file meanwhile" in result.err
    assert path.read_bytes() == before + b"Theirs"


def _lose_in_rendering(kind):
    from mutagen import id3

    id3.Frames[kind]._writeData = lambda *_: b""


@pytest.mark.parametrize("kind", ["USLT", "TEXT", "SYLT", "TXXX"])
def test_a_strip_whose_values_do_not_read_back_is_refused(beet, kind):
    path = beet.add(full_tail(XYZ="Unknown"))
    result = beet("lyrics3", "strip", "-y", before=partial(_lose_in_rendering, kind), status=1)
    assert "did not read back" in result.err
    assert path.read_bytes() == audio() + full_tail(XYZ="Unknown")


def test_every_batch_of_a_long_run_is_carried_out(beet):
    tails = [lyrics3(IND="10", LYR=f"Words {number}") + v1("T") for number in range(130)]
    paths = [beet.file(tail, f"{number:03}.mp3") for number, tail in enumerate(tails)]
    beet.plain("import", "-AC", beet.source)
    assert "Stripped 130 files" in beet("lyrics3", "strip", "-y").out
    assert [item["lyrics"] for item in beet.items] == [f"Words {n}" for n in range(130)]
    assert {tail_of(path) for path in paths} == {v1("T")}
    assert "Restored 130 files" in beet("lyrics3", "restore", "-y").out
    assert [tail_of(path) for path in paths] == tails
