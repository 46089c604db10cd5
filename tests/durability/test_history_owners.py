"""A history belongs to one track of one library, whatever duplicates there are."""

import os
import sqlite3
from contextlib import closing

import pytest

from ..builders import AUDIO, v2
from ..harness import retag, symlink

TO_ORIGINAL = ("lyrics3", "restore", "-y", "--id3v2", "--original")


def copy_called(beet, title):
    """Every copy has the same audio, and the same time for `importadded` to take."""
    path = beet.file(name=f"{title}.mp3", head=v2(TIT2=title, TALB=title))
    os.utime(path, (1_000_000_000, 1_000_000_000))
    return path


def original(title):
    return v2(TIT2=title, TALB=title) + AUDIO


def test_a_duplicate_does_not_get_the_tags_of_a_removed_track(beet):
    paths = [copy_called(beet, title) for title in ("Gone", "Kept")]
    beet("import", "-ACs", *paths)
    beet.modify("title:Gone", "bpm=90")
    beet("remove", "-fd", "title:Gone")
    beet.modify("bpm=91")
    beet(*TO_ORIGINAL)
    assert paths[1].read_bytes() == original("Kept")


def test_an_older_duplicate_with_the_very_same_bytes_gets_no_history(beet):
    paths = [beet.file(name=name, head=v2(TIT2="Same")) for name in ("a.mp3", "b.mp3")]
    beet("import", "-ACs", *paths)
    beet.modify("id:1", "title=Hawk")
    beet("lyrics3", "undo", "-y")
    beet("remove", "-fd", "id:1")
    assert beet("lyrics3", "restore", "-y", "--id3v2").out == "There is nothing to restore.\n"


@pytest.mark.parametrize("how", ["plugin off", "new library", "lost trigger"])
def test_a_track_with_the_id_and_the_time_of_another_has_its_own_history(beet, enable, how):
    enable("importadded")
    beet("import", "-ACs", copy_called(beet, "Gone"))
    beet.modify("bpm=90")
    first = beet.item
    if how == "lost trigger":
        with closing(sqlite3.connect(beet.config["library"])) as db:
            db.execute("DROP TRIGGER lyrics3_number_row")
    beet.plain("remove", "-fd")
    if how == "new library":
        os.remove(beet.config["library"])
    path = copy_called(beet, "Kept").rename(first["path"])
    beet.plain("import", "-ACs", path)
    assert (beet.item["id"], beet.item["added"]) == (first["id"], first["added"])
    beet.modify("bpm=91")
    beet(*TO_ORIGINAL)
    assert path.read_bytes() == original("Kept")


def test_a_track_keeps_its_history_when_added_is_edited(beet):
    path = copy_called(beet, "Kite")
    beet("import", "-ACs", path)
    beet.modify("bpm=90")
    beet.modify("added=2001-02-03 04:05:06", "bpm=91")
    retag(path, TCOM="Glinka")
    beet(*TO_ORIGINAL)
    assert path.read_bytes() == original("Kite")


@pytest.mark.windows
def test_undo_finds_a_file_that_was_removed_renamed_and_imported_again(beet):
    paths = [copy_called(beet, title) for title in ("Kite", "Retagged")]
    beet("import", "-ACs", *paths)
    beet.modify("bpm=90")
    beet("remove", "-f")
    renamed = paths[0].rename(beet.source / "renamed.mp3")
    retag(paths[1], TCOM="Glinka")
    theirs = paths[1].read_bytes()
    beet("import", "-ACs", beet.source)
    assert len(beet("lyrics3", "history", "--json", "title:Kite").records) == 1
    assert "not in the library any more" in beet("lyrics3", "undo", "-y", "-f", status=1).err
    assert (renamed.read_bytes(), paths[1].read_bytes()) == (original("Kite"), theirs)


def test_libraries_whose_names_differ_only_in_the_extension_share_nothing(beet, enable):
    enable("importadded")
    paths = {name: copy_called(beet, name) for name in ("home", "car", "db")}
    for name, path in paths.items():
        beet.config["library"] = str(beet.home / f"music.{name}")
        beet("import", "-ACs", path)
        beet.modify(f"label={name}")
    for name, path in paths.items():
        beet.config["library"] = str(beet.home / f"music.{name}")
        (record,) = beet("lyrics3", "history", "--json").records
        assert record["command"].endswith(f"label={name}")
        beet(*TO_ORIGINAL)
        assert path.read_bytes() == original(name)


def test_a_library_has_the_same_history_under_any_path(beet):
    path = copy_called(beet, "Kite")
    beet("import", "-ACs", path)
    symlink(beet.music / "link.blb", beet.home / "library.db")
    beet("-l", "music/link.blb", "modify", "-y", "bpm=90")
    beet("-l", "source/../library.db", "lyrics3", "undo", "-y")
    assert path.read_bytes() == original("Kite")
    assert list(beet.home.rglob("*undo.db")) == [beet.undo]
