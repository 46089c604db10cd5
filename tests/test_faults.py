import os
import shutil
import sqlite3
from contextlib import closing
from functools import partial
from itertools import count

import pytest

from . import faults
from .builders import LYR, ape, audio, fields_of, full_tail, lyrics3, tail_of, v1, v2_of

OLD = ape() + full_tail()
EDITS = {"growing": "lyrics=" + "New words " * 30, "shrinking": "lyrics=x", "ID3v1": "year=2004"}


def failures(beet, command, kind):
    """Run `command` with each of its writes failing in turn, from the same start."""
    path = beet.add(OLD)
    # ID3v2 gets its final size first: mutagen's resizing is outside the promise.
    beet.modify("grouping=" + "x" * 900)
    beet.modify("grouping=" + "x" * 400)
    library = beet.home / "library.db"
    start = {file: file.read_bytes() for file in (path, library)}
    for step in count(1):
        for file, data in start.items():
            file.write_bytes(data)
        for leftover in (beet.undo, beet.home / "library.db-journal"):
            leftover.unlink(missing_ok=True)
        result = beet(*command, status=None, before=partial(faults.inject, step, kind))
        if result.status == 0 and not result.err:
            assert step > 2
            return
        yield path, result


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
@pytest.mark.parametrize("kind", ["kill", "broken"])
@pytest.mark.parametrize("cure", [["lyrics3", "check", "--fix"], ["write", "-f"]], ids=" ".join)
def test_a_write_that_dies_at_any_step_is_recovered(beet, edit, kind, cure):
    for path, _ in failures(beet, ["modify", "-y", edit], kind):
        tail_of(path)
        assert kind == "broken" or "interrupted-write" in beet.codes()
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


def test_a_kill_between_the_two_tags_takes_the_tail_back(beet):
    path = beet.add(OLD)
    beet.modify("lyrics=New", before=faults.kill_before_id3v2, status=faults.KILLED)
    assert fields_of(path)["LYR"] == b"New"
    assert "recovered" in beet.modify("bpm=90").err
    assert tail_of(path) == OLD


def test_recovery_leaves_a_tail_that_was_since_rewritten(beet):
    path = beet.add(OLD)
    beet.modify("lyrics=New", before=faults.kill_before_id3v2, status=faults.KILLED)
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


def test_no_tail_changes_without_a_usable_undo_store(beet):
    path = beet.add(OLD)
    beet.undo.write_bytes(b"not a database" * 100)
    assert "undo store" in beet.modify("lyrics=New").err
    assert tail_of(path) == OLD
    beet.undo.unlink()
    with closing(sqlite3.connect(beet.undo)) as db:
        db.execute("PRAGMA user_version = 2")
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
