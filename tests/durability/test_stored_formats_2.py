"""Version 2 of the journal and the undo store, in the very bytes that it wrote.

`released/version2/` was made by commit c2482c1, in a folder that is gone now. It changed the lyrics
of `edited.mp3` twice, removed the picture of `cover.mp3`, and stripped `stripped.mp3`. It was then
killed at the end of an edit of `unfiled.mp3`, and between the two tags of `torn.mp3`. `states/` has
each file as it was before its first write, and before its last where that was another.
"""

import json
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from .. import faults
from ..builders import audio, tail_of, v2
from ..harness import symlink

RELEASED = Path(__file__).parents[1] / "released" / "version2"
ADDED = json.loads((RELEASED / "added.json").read_text("utf-8"))
NAMES = list(ADDED)
TO_ORIGINAL = ("lyrics3", "restore", "-y", "--id3v2", "--original")


def install(beet, library="library.db"):
    """Make a library with the recorded ids and times, and put the old files beside it."""
    beet.config["library"] = str(beet.home / library)
    paths = [shutil.copy(RELEASED / name, beet.source) for name in NAMES]
    beet.plain("import", "-ACs", *paths)
    with closing(sqlite3.connect(beet.config["library"])) as db, db:
        for item in beet.items:
            item_id, added = ADDED[item["path"].name]
            assert item_id == item["id"]
            db.execute("UPDATE items SET added = ? WHERE id = ?", [added, item_id])
    for path in RELEASED.glob("library.lyrics3-*"):
        shutil.copy(path, beet.home)


def state(kind, name):
    path = RELEASED / "states" / f"{kind}-{name}"
    return path.read_bytes() if path.exists() else state("first", name)


def assert_files_are(beet, kind, names=NAMES):
    for name in names:
        assert (beet.source / name).read_bytes() == state(kind, name), name


@pytest.mark.parametrize("is_written_since", [False, True])
def test_the_originals_come_back(beet, is_written_since):
    install(beet)
    if is_written_since:
        beet.modify("year=1968")
    assert "certain" not in beet(*TO_ORIGINAL).err
    assert_files_are(beet, "first")
    assert not list(beet.home.glob("*journal*"))


def test_the_last_write_is_taken_back_and_that_can_be_undone(beet):
    install(beet)
    names = ["edited.mp3", "cover.mp3", "stripped.mp3", "unfiled.mp3"]
    library = (beet.home / "library.db").read_bytes()
    assert beet("lyrics3", "history").out == "The history is empty.\n"
    assert "Would restore" in beet("lyrics3", "restore", "-p", "--id3v2").out
    assert (beet.home / "library.db").read_bytes() == library
    beet("lyrics3", "restore", "-y", "--id3v2")
    assert_files_are(beet, "last", names)
    beet("lyrics3", "undo", "-y")
    for name in names:
        assert (beet.source / name).read_bytes() == (RELEASED / name).read_bytes()


@pytest.mark.parametrize(("flags", "kind"), [([], "last"), (["--original"], "first")])
def test_the_tails_come_back(beet, flags, kind):
    install(beet)
    beet("lyrics3", "restore", "-y", *flags)
    for name, number in {"edited.mp3": 1, "stripped.mp3": 3}.items():
        sound = audio(number, frames=8)
        assert tail_of(beet.source / name, sound) == state(kind, name).partition(sound)[2]


def _die_half_way():
    from beetsplug.lyrics3.storage import migration

    add_history = migration._add_history

    def add_or_die(db, row, **kwargs):
        db.execute("PRAGMA cache_size = 1")  # Changed pages then reach the file before the commit.
        if row["id"] == 3:
            os._exit(faults.KILLED)
        return add_history(db, row, **kwargs)

    migration._add_history = add_or_die


@pytest.mark.parametrize("library", ["library.db", "library.blb"])
def test_a_migration_that_is_killed_loses_nothing(beet, library):
    install(beet, library)
    beet(*TO_ORIGINAL, before=_die_half_way, status=faults.KILLED)
    beet(*TO_ORIGINAL)
    assert_files_are(beet, "first")
    assert len(list(beet.home.glob("*lyrics3-*"))) == 1


def test_a_shared_store_stays_for_the_library_that_it_belongs_to(beet):
    install(beet, "library.home")
    beet.config["library"] = str(beet.home / "library.db")
    path = beet.add(name="other/copy.mp3", head=v2(TIT2="Copy"), sound=audio(2, frames=8))
    before = path.read_bytes()
    beet.modify("bpm=90")
    beet(*TO_ORIGINAL)
    assert path.read_bytes() == before

    beet.config["library"] = str(beet.home / "library.home")
    assert "not certain" in beet(*TO_ORIGINAL).err
    assert_files_are(beet, "first")


def test_what_may_be_a_duplicate_is_restored_only_with_force(beet):
    install(beet)
    path = beet.source / "cover.mp3"
    beet("remove", "-f", f"path:{path}")
    beet("import", "-ACs", path)
    assert "or a duplicate" in beet(*TO_ORIGINAL, f"path:{path}").err
    assert path.read_bytes() == (RELEASED / path.name).read_bytes()
    assert "not certain" in beet(*TO_ORIGINAL, "-f", f"path:{path}").err
    assert_files_are(beet, "first", [path.name])


def test_a_damaged_row_is_reported_and_holds_up_no_other(beet):
    install(beet)
    with closing(sqlite3.connect(beet.undo)) as db, db:
        db.execute("UPDATE tracks SET history = x'00ff' WHERE item = 1")
    assert "edited.mp3: its entry in the undo store is damaged" in beet(*TO_ORIGINAL, status=1).err
    assert_files_are(beet, "first", NAMES[1:])
    before = (beet.source / "edited.mp3").read_bytes()
    beet.modify("id:1", "bpm=90")
    beet("lyrics3", "undo", "-y")
    assert (beet.source / "edited.mp3").read_bytes() == before


def test_a_store_beside_a_link_to_the_library_is_found(beet):
    install(beet)
    real = (beet.home / "library.db").rename(beet.music / "library.db")
    symlink(beet.home / "library.db", real)
    beet(*TO_ORIGINAL)
    assert_files_are(beet, "first")
    assert list(beet.home.rglob("*lyrics3-*")) == [beet.music / "library.lyrics3-undo.db"]
