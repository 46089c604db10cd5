"""Version 1 of the record, the journal and the undo store, in the very bytes that it wrote.

`released/` was made by commit 6cb23ed, in a folder `/music` that is gone now. It stripped two
tracks, stored an edit of one without writing it, and was killed between the two tags of another.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from ..builders import LYR, audio, fields_of, full_tail, v1_of, v2_of
from ..harness import has, retag

RELEASED = Path(__file__).parents[1] / "released"
TRACKS = json.loads((RELEASED / "library.json").read_text("utf-8"))


@pytest.fixture
def beet(beet):
    """Plain beets makes the tables, since they differ from release to release."""
    for name in TRACKS:
        shutil.copy(RELEASED / name, beet.source)
    beet.plain("import", "-ACs", beet.source)
    ids = {item["path"].name: item["id"] for item in beet.items}
    with closing(sqlite3.connect(beet.config["library"])) as db, db:
        db.execute("CREATE TABLE lyrics3_records (item_id INTEGER PRIMARY KEY, version, record)")
        for name, track in TRACKS.items():
            row, id = track["row"], ids[name]
            assert row["id"] == id
            columns = ", ".join(f"{column} = :{column}" for column in row)
            db.execute(f"UPDATE items SET {columns} WHERE id = :id", row)
            db.execute("INSERT INTO lyrics3_records VALUES (?, ?, ?)", [id, *track["record"]])
            for pair in track["flexible"].items():
                db.execute("INSERT INTO item_attributes VALUES (NULL, ?, ?, ?)", [id, *pair])
    for path in RELEASED.glob("library.lyrics3-*"):
        shutil.copy(path, beet.home)
    return beet


def row(beet, name):
    return next(item for item in beet.items if item["path"].name == name)


def test_the_record_keeps_its_edits_and_its_original_bytes(beet):
    assert beet("ls", "-f", "$lyrics3_pending", "year:2004").out == "lyrics year\n"
    beet("write", "year:2004")
    path = beet.source / "edited.mp3"
    assert (fields_of(path, audio(2)), v1_of(path)["year"]) == (None, b"2004")
    beet("lyrics3", "read", "--encoding", "cp1252", "year:2004")
    has(row(beet, path.name), artist="Волнов".encode("cp1251").decode("cp1252"))


def test_the_record_notices_a_small_change_by_another_tagger(beet):
    retag(beet.source / "edited.mp3", TCON=["Rock", "Pop"])
    beet.update()
    has(row(beet, "edited.mp3"), genres="Rock\\␀Pop")


def test_the_journal_is_recovered(beet):
    path = beet.source / "torn.mp3"
    assert v2_of(path).getall("USLT")[0].text == "New"
    assert "interrupted-write" in beet.codes()
    beet("lyrics3", "check", "--fix", status=None)
    assert "Lamps" in v2_of(path).getall("USLT")[0].text
    assert fields_of(path, audio(1))["LYR"] == LYR.encode()
    assert not list(beet.home.glob("*journal*"))


@pytest.mark.parametrize("is_written_since", [False, True])
def test_the_undo_store_gives_back_its_tails(beet, is_written_since):
    if is_written_since:
        beet.modify("year=1968")
    beet("lyrics3", "restore", "-y", "--original")
    assert (beet.source / "stripped.mp3").read_bytes().endswith(audio() + full_tail(IMG=""))
    tail = full_tail("Stacked", IMG="")
    assert (beet.source / "stacked.mp3").read_bytes().endswith(audio(3) + tail)


@pytest.mark.parametrize("is_written_since", [False, True])
def test_of_a_track_that_version_1_changed_only_the_tail_can_go_back(beet, is_written_since):
    path = beet.source / "stripped.mp3"
    if is_written_since:
        before = path.read_bytes()
        beet.modify(f"path:{path}", "bpm=90")
        beet("lyrics3", "restore", "-y", "--id3v2", f"path:{path}")
        assert path.read_bytes() == before
    result = beet("lyrics3", "restore", "-y", "--id3v2", "--original", f"path:{path}")
    assert "only its tail can go back" in result.err
    assert path.read_bytes().endswith(audio() + full_tail(IMG=""))


def test_an_ape_tag_that_version_1_never_read_counts_as_unread(beet):
    path = beet.source / "gain.mp3"
    assert row(beet, path.name)["rg_track_gain"] is None
    beet.modify(f"path:{path}", "bpm=90")
    has(row(beet, path.name), rg_track_gain=-3.1)
