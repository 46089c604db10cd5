"""Who changed a value is recorded, and the merge follows from that."""

import sqlite3
from contextlib import closing
from functools import partial

import pytest

from ..builders import (
    LONG_TITLE,
    LYR,
    LYRICS,
    fields_of,
    flac,
    full_tail,
    lyrics3,
    png,
    tail_of,
    v1,
    v2,
    v2_of,
)
from ..harness import BEETS, CAN_ADD, has, retag, snapshot


def in_beet(work):
    """A `before` that calls `work` with the library at the end of a command, as a plugin might."""
    from beets import plugins

    plugins.BeetsPlugin.listeners["cli_exit"].append(work)


@pytest.mark.parametrize("plain", [False, True], ids=["new library", "old library"])
@pytest.mark.parametrize(
    "steps",
    [
        ["modify -ya genres= year=0"],
        ["modify -yW genres= year=0", "write"],
        ["-P lyrics3 modify -yW genres= year=0", "write"],
    ],
    ids=lambda steps: steps[0],
)
def test_a_cleared_genre_and_year_stay_cleared(beet, plain, steps):
    path = beet.add(v1("T", year="1999", genre=17), plain=plain)
    for step in steps:
        beet(*step.split())
    has(beet.item, genres="", year=0)
    assert tail_of(path) == v1("T")
    beet.assert_in_step()


@pytest.mark.parametrize("partial_update", ["-F year", "-e lyrics -e lyrics3_info"])
def test_a_partial_update_leaves_other_edits_to_be_written(beet, partial_update):
    path = beet.add(full_tail())
    beet.modify("-W", "lyrics=", "lyrics3_info=mine")
    beet.update(*partial_update.split())
    assert (
        beet("ls", "-f", "$lyrics3_pending", "lyrics3_pending:info").out == "lyrics lyrics3_info\n"
    )
    beet("write")
    has(fields_of(path), LYR=None, INF=b"mine")
    assert beet("ls", "lyrics3_pending::.").out == ""


def test_a_full_update_drops_an_unwritten_edit(beet):
    path = beet.add(full_tail())
    beet.modify("-W", "lyrics=", "title=Other", "lyrics3_info=mine")
    beet.update()
    has(beet.item, lyrics=LYRICS, title=LONG_TITLE)
    beet("write", "-f")
    assert tail_of(path) == full_tail()


@pytest.mark.parametrize("lyrics", ["x", "[00:01.00]x"])
def test_lyrics_that_another_tagger_deleted_are_cleared(beet, lyrics):
    path = beet.add(v1("T"))
    beet.modify(f"lyrics={lyrics}")
    retag(path, USLT=None)
    for step in (["update"], ["import", "-AC", path]):
        beet.touch()
        beet(*step)
        has(beet.item, lyrics="")
    beet("write")
    assert (fields_of(path), v2_of(path).getall("SYLT")) == (None, [])


def test_a_change_in_id3v2_reaches_the_tail_at_the_next_write(beet):
    path = beet.add(full_tail())
    beet.modify("bpm=90")
    retag(path, USLT="Other words", TEXT="Other author")
    beet.update()
    assert "lyrics-differ" not in beet.codes()
    beet("write")
    has(fields_of(path), LYR=b"Other words", AUT=b"Other author")
    beet.assert_in_step()


@pytest.mark.parametrize("step", ["update", "modify -y bpm=91"])
def test_a_change_in_lyrics3_alone_reaches_the_library_and_id3v2(beet, step):
    path = beet.add(lyrics3(LYR="Lamps") + v1("T"))
    beet.modify("bpm=90")
    path.write_bytes(path.read_bytes().replace(b"00005Lamps", b"00005Gulls"))
    beet.touch()
    beet(*step.split())
    beet("write")
    assert beet.item["lyrics"] == v2_of(path).getall("USLT")[0].text == "Gulls"


def test_beet_write_overwrites_the_change_that_it_shows(beet):
    path = beet.add(lyrics3(IND="10", LYR="Lamps") + v1("T"))
    beet.file(lyrics3(IND="10", LYR="Gulls") + v1("T"))
    result = beet("write")
    assert "Gulls -> Lamps" in result.out
    assert "restore" in result.err
    assert fields_of(path)["LYR"] == b"Lamps"


def test_where_both_tags_changed_id3v2_wins_and_check_says_so(beet):
    path = beet.add(lyrics3(LYR="Lamps") + v1("T"))
    beet.modify("bpm=90")
    retag(path, USLT="Tides")
    path.write_bytes(path.read_bytes().replace(b"00005Lamps", b"00005Gulls"))
    beet.update()
    beet.modify("bpm=91")
    assert (beet.item["lyrics"], fields_of(path)["LYR"]) == ("Tides", b"Gulls")
    assert beet.codes() == ["lyrics-differ"]


def test_what_mutagen_copies_from_id3v1_is_no_change(beet):
    title = "t" * 30 + "rest"
    path = beet.add(v1(title, comment="\0rest"))
    retag(path, TBPM="90")
    beet.update()
    has(beet.item, title=title, bpm=90)
    beet("write")
    assert v2_of(path)["TIT2"] == title


def test_a_transliteration_never_replaces_the_original(beet):
    path = beet.add(full_tail())
    beet.config["lyrics3"]["encoding"] = "latin-1"
    beet.modify("lyrics3_info=Записано дома")
    assert fields_of(path)["INF"] == b"Zapisano doma"
    beet.config["lyrics3"]["encoding"] = "auto"
    beet.modify("bpm=90")
    beet.modify("bpm=91")
    beet.assert_in_step()
    beet("remove", "-f")
    beet("import", "-AC", path)
    assert beet.item["lyrics3_info"] == v2_of(path)["TXXX:LYRICS3_INFO"] == "Записано дома"


@pytest.mark.parametrize("later", [[], ["-W"]], ids=["at once", "written later"])
def test_adding_to_a_list_keeps_what_the_library_had_not_read(beet, later):
    path = beet.add(lyrics3(AUT="A") + v1("T"), plain=True)
    beet.modify(*later, "lyricists+=B" if CAN_ADD else "lyricists=B")
    assert not beet("write").err.count("restore")
    assert (v2_of(path)["TEXT"].text, fields_of(path)["AUT"]) == (["A", "B"], b"A; B")
    beet.modify("lyricists=B")
    assert fields_of(path)["AUT"] == b"B"


def test_an_edit_that_replaces_an_unread_value_warns_and_names_restore(beet):
    beet.add(full_tail(), plain=True)
    assert (
        "lyrics that the library had never read; `beet lyrics3 restore`"
        in beet.modify("lyrics=x").err
    )
    assert beet.modify("lyrics=y", "title=Other").err == ""


def test_a_relinked_image_keeps_the_other_links_of_an_old_library(beet):
    links = "a.png||Front||[00:10]\r\nb.png||Back||[00:20]"
    beet.file(lyrics3(IMG=links) + v1("T", "Artist", "Album"))
    (beet.music / "Artist/Album").mkdir(parents=True)
    for shade, name in enumerate(["source/a.png", "source/b.png", "music/Artist/Album/a.png"]):
        (beet.home / name).write_bytes(png(shade))
    beet.plain("import", "-AC", beet.source)
    beet("move")
    beet("write")
    assert fields_of(beet.item["path"])["IMG"] == links.replace("a.png", "a.1.png").encode()


@pytest.mark.parametrize("singleton", [[], ["-s"]], ids=["album", "singleton"])
def test_importing_an_old_library_again_prefers_lyr_to_a_sidecar(beet, singleton):
    path = beet.file(full_tail())
    beet.plain("import", "-AC", *singleton, path)
    path.with_suffix(".lrc").write_text("[00:01]Other words")
    beet("import", "-ACL", *singleton)
    beet("write", "-f")
    assert tail_of(path) == full_tail()
    has(beet.item, lyrics=LYRICS, title=LONG_TITLE)


@pytest.mark.parametrize("head", [b"", v2(USLT="Words")], ids=["LYR", "LYR and USLT"])
def test_the_values_of_an_mp3_that_replaces_a_flac_are_adopted(beet, enable, head):
    if BEETS < (2, 12):
        pytest.skip("`beet replace` itself fails in this release")
    beet.add(name="a.flac", sound=flac())
    beet.modify("title=Mine")
    new = beet.file(lyrics3(IND="10", AUT="A", LYR="Words") + v1("T"), "new.mp3", head=head)
    enable("replace")
    beet("replace", "Mine", new, stdin="1\ny\n")
    beet("write")
    has(fields_of(beet.source / "a.mp3"), LYR=b"Words", AUT=b"A")
    has(beet.item, lyrics="Words", lyricists="A", title="Mine")


def _add_a_tail(path, **_):
    with open(path, "ab") as file:
        file.write(lyrics3(IND="10", LYR="Words") + v1("T"))


def _listen(listener):
    from beets import plugins

    plugins.BeetsPlugin.listeners["write"].append(listener)


def test_what_turns_up_in_the_file_during_a_write_is_adopted_too(beet):
    path = beet.add(head=v2(TIT2="T"))
    beet.modify("bpm=90", before=partial(_listen, _add_a_tail))
    assert (beet.item["lyrics"], fields_of(path)["LYR"]) == ("Words", b"Words")


@pytest.mark.parametrize("plain", [False, True], ids=["new library", "old library"])
def test_an_unrelated_edit_rewrites_nothing_that_id3v1_has_otherwise(beet, plain):
    tail = v1("Track 11", year="1999", genre=40)
    path = beet.add(tail, head=v2(TIT2="T", TCON="Alternative Rock", TDRC="2001"), plain=plain)
    beet.modify("bpm=90")
    assert tail_of(path) == tail
    beet.modify("year=2002")
    assert tail_of(path) == v1("Track 11", year="2002", genre=40)
    beet("lyrics3", "write")
    assert tail_of(path) == v1("T", year="2002", genre=40)


def _write_copy(copy, lib):
    lib.items().get().write(path=copy)


def test_a_cleared_value_goes_from_an_older_copy(beet):
    beet.add(full_tail())
    copy = beet.file(full_tail(), "copy.mp3")
    beet.modify("lyrics3_info=")
    beet("version", before=partial(in_beet, partial(_write_copy, bytes(copy))))
    has(fields_of(copy), INF=None, LYR=LYR.encode())


def test_an_update_with_the_plugin_off_is_no_edit(beet):
    path = beet.add(full_tail())
    beet.touch()
    beet.plain("update")
    has(beet.item, lyrics="")
    beet.modify("bpm=90")
    assert tail_of(path) == full_tail()


def test_lyrics_that_were_cleared_with_the_plugin_off_stay_cleared(beet):
    path = beet.add(full_tail())
    beet.modify("bpm=90")
    beet.plain("modify", "-y", "lyrics=")
    beet("write")
    assert "LYR" not in fields_of(path)


def test_a_record_does_not_outlive_its_item_while_the_plugin_is_off(beet):
    path = beet.add(full_tail())
    beet.plain("import", "-AC", path)
    beet.modify("bpm=90")
    assert tail_of(path) == full_tail()


def test_the_record_is_in_no_field_and_a_newer_one_is_refused(beet):
    beet.add(full_tail())
    beet.modify("-W", "lyrics=")
    ours = {key for key in beet.item if key.startswith("lyrics3")}
    assert ours == {"lyrics3_tags", "lyrics3_info", "lyrics3_images", "lyrics3_noshuffle"}
    with closing(sqlite3.connect(beet.config["library"])) as db, db:
        db.execute("UPDATE lyrics3_records SET version = 99")
    before = snapshot(beet.source)
    assert "newer beets-lyrics3" in beet("write", "-f", status=None).err
    assert snapshot(beet.source) == before
