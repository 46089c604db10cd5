"""Libraries that plain beets filled before the plugin was enabled."""

import os

import pytest

from ..builders import (
    LONG_ALBUM,
    LONG_ARTIST,
    LONG_TITLE,
    LYR,
    LYRICS,
    audio,
    fields_of,
    full_tail,
    lyrics3,
    sylt,
    tag_plus,
    tail_of,
    v1,
    v1_of,
    v2,
    v2_of,
)
from ..harness import has, snapshot


@pytest.mark.parametrize("written", [False, True], ids=["only imported", "written by plain beets"])
@pytest.mark.parametrize(
    "command",
    [
        ["modify", "-y", "bpm=90"],
        ["modify", "-ya", "label=Pier"],
        ["write"],
        ["write", "-f"],
        ["lyrics3", "write"],
    ],
    ids=" ".join,
)
def test_everything_survives_the_first_write_and_the_next(beet, written, command):
    path = beet.add(full_tail(), plain=True)
    before = fields_of(path)
    if written:
        beet.plain("modify", "-y", "bpm=80")
    for step in (command, ["modify", "-y", "bpm=100"], ["write", "-f"]):
        beet(*step)
        assert fields_of(path) == before
    has(beet.item, title=LONG_TITLE, lyrics=LYRICS, lyrics3_noshuffle="1")
    if written:  # The comment has moved to a frame that no write touches, and may be a cleared one.
        assert v2_of(path)["COMM:ID3v1 Comment:eng"] == "From tape"
        beet("lyrics3", "read")
    has(beet.item, comments="From tape")
    has(beet.album, album=LONG_ALBUM, albumartist=LONG_ARTIST)
    beet.assert_in_step()


def test_write_does_not_announce_a_loss_that_will_not_happen(beet):
    beet.add(full_tail(), plain=True)
    result = beet("write", "-p")
    assert "Lamps" not in result.out
    assert "the library takes" in result.err
    has(beet.item, lyrics="")


def test_the_users_own_edits_win(beet):
    path = beet.add(full_tail(), plain=True)
    beet.plain("modify", "-yW", "title=My title", "lyrics=My words")
    beet("write")
    assert "ETT" not in fields_of(path)
    has(fields_of(path), LYR=b"My words", EAR=LONG_ARTIST.encode())


def test_lyrics_can_be_cleared_as_the_first_thing(beet):
    path = beet.add(full_tail(), head=v2(USLT="Lamps"), plain=True)
    beet.modify("lyrics=")
    assert b"Lamps" not in path.read_bytes()


def test_a_partial_update_does_not_pass_for_having_read_the_lyrics(beet):
    path = beet.add(full_tail(), plain=True)
    beet.touch()
    beet("update", "-F", "bpm")
    beet.modify("-a", "label=Pier")
    assert fields_of(path)["LYR"] == LYR.encode()


def test_update_keeps_the_album_artist(beet):
    beet.add(full_tail(), plain=True)
    beet.touch()
    beet("update")
    has(beet.album, album=LONG_ALBUM, albumartist=LONG_ARTIST)


def test_what_another_program_added_since_the_import_survives(beet):
    path = beet.add(v1("T"))
    beet.file(lyrics3(IND="10", LYR="Added") + v1("T"))
    beet.modify("bpm=90")
    assert fields_of(path)["LYR"] == b"Added"


def test_sylt_alone_is_adopted(beet):
    path = beet.add(head=v2(sylt([("One", 1000)])), plain=True)
    beet.modify("bpm=90")
    assert v2_of(path).getall("SYLT")[0].text == [("One", 1000)]
    has(beet.item, lyrics="[00:01.00]One")


def test_names_taken_from_inside_the_lyrics_are_replaced(beet):
    block = lyrics3(IND="10", LYR="TAG" + "x" * 110)
    path = beet.add(block, plain=True)
    assert beet.item["title"] == "x" * 30
    beet.modify("bpm=90")
    assert tail_of(path) == block
    has(beet.item, title="", genres="", lyrics="TAG" + "x" * 110)


def test_a_space_that_plain_beets_trimmed_still_joins_tag_plus(beet):
    beet.add(tag_plus("the end") + v1("a" * 29 + " "), plain=True)
    beet.plain("modify", "-y", "bpm=80")
    beet.modify("bpm=90")
    has(beet.item, title="a" * 29 + " the end")


def test_garbled_names_are_mended_in_their_own_encoding(beet):
    title = "Александр идёт домой".encode("cp1251")
    path = beet.add(v1(title), plain=True)
    beet.plain("modify", "-y", "bpm=80")
    beet.modify("bpm=90")
    assert v2_of(path)["TIT2"] == beet.item["title"] == "Александр идёт домой"
    assert v1_of(path)["title"] == title


def test_a_write_to_one_track_does_not_split_its_album(beet):
    for number in (1, 2):
        beet.file(full_tail(track=number), f"{number}.mp3", sound=audio(number))
    beet.plain("import", "-A", beet.source)
    for query in (["track:2"], []):
        beet.modify(*query, "bpm=90")
        assert len({item["path"].parent for item in beet.items}) == 1
    has(beet.album, album=LONG_ALBUM)


def test_update_spreading_a_cut_album_name_does_not_cost_eal(beet):
    head = v2(TPE2="Someone")
    paths = [beet.file(full_tail(track=n), f"{n}.mp3", head=head) for n in (1, 2)]
    beet.plain("import", "-AC", beet.source)
    beet.plain("write", "-f")
    os.utime(paths[1], (2e9, 2e9))
    beet("update")
    beet.modify("bpm=90")
    assert [fields_of(path)["EAL"] for path in paths] == [LONG_ALBUM.encode()] * 2


def test_read_backfills_items_and_albums_and_touches_no_file(beet):
    """The story "I have used beets for years"."""
    for number in (1, 2):
        beet.file(full_tail(track=number), f"{number}.mp3")
    beet.plain("import", "-A", beet.source)
    beet.plain("modify", "-yW", "track:2", "title=My title")
    files, rows = snapshot(beet.music), beet.items

    assert beet.codes().count("unread-values") == 2
    preview = beet("lyrics3", "read", "-p").out
    assert f"title: {LONG_TITLE[:30].strip()} -> {LONG_TITLE}" in preview
    assert beet.items == rows

    beet("lyrics3", "read")
    assert [item["title"] for item in beet.items] == [LONG_TITLE, "My title"]
    for item in beet.items:
        has(item, lyrics=LYRICS, album=LONG_ALBUM, albumartist=LONG_ARTIST)
    has(beet.album, album=LONG_ALBUM, albumartist=LONG_ARTIST)
    assert snapshot(beet.music) == files
    assert beet("lyrics3", "read").out == (
        "The library has read everything.\n"
        "2 files are waiting for a write. To update the tags, run:\n  beet lyrics3 write\n"
    )


def test_read_with_force_prefers_the_tail_but_not_its_cut(beet):
    head = v2(TIT2=LONG_TITLE, TPE1="Edited", USLT="Edited")
    beet.add(lyrics3(LYR="Original") + v1(LONG_TITLE, "Original"), head=head)
    beet("lyrics3", "read", "-f")
    has(beet.item, title=LONG_TITLE, artist="Original", lyrics="Original")
    has(beet.album, albumartist="Original")
    assert beet("lyrics3", "read", "-f").out == (
        "The library has read everything.\n"
        "1 file is waiting for a write. To update the tags, run:\n  beet lyrics3 write\n"
    )
