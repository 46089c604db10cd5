import pytest
from mutagen import id3

from ..builders import (
    LONG_ALBUM,
    LONG_ARTIST,
    LONG_TITLE,
    LYR,
    fields_of,
    flac,
    full_tail,
    lyrics3,
    lyrics3v1,
    tail_of,
    v1,
    v1_of,
    v2,
    v2_of,
)
from ..harness import has


def test_an_unrelated_edit_leaves_the_tail_byte_identical(beet):
    path = beet.add(full_tail())
    beet.modify("bpm=90")
    assert tail_of(path) == full_tail()
    assert v2_of(path)["TIT2"] == LONG_TITLE
    assert beet("lyrics3", "restore", "-y").out == "There is nothing to restore.\n"
    beet.assert_in_step()


def test_names_year_track_and_genre_follow_the_library(beet):
    path = beet.add(full_tail())
    beet.modify("title=Short", f"artist={LONG_ARTIST} II", "year=2004", "track=9", "genres=Shanty")
    fields = fields_of(path)
    assert list(fields) == ["IND", "EAL", "EAR", "INF", "AUT", "IMG", "LYR", "CRC", "GRE"]
    has(fields, IND=b"111", EAR=f"{LONG_ARTIST} II".encode(), GRE=b"Shanty", LYR=LYR.encode())
    has(v1_of(path), title=b"Short", year=b"2004", track=9, genre=255, comment=b"From tape")
    beet.modify("genres=Jazz")
    assert "GRE" not in fields_of(path)
    assert v1_of(path)["genre"] == 8
    beet.assert_in_step()


def test_lyrics_are_embedded_and_clearing_them_is_for_good(beet):
    path = beet.add(head=v2(TIT2=LONG_TITLE, TPE1="Someone"))
    beet.modify("lyrics=[00:01.50]One\nTwo")
    assert fields_of(path) == {
        "IND": b"110",
        "ETT": LONG_TITLE.encode(),
        "LYR": b"[00:01]One\r\nTwo",
    }
    has(beet.item, lyrics3_tags="lyrics3v2 id3v1.3")
    beet.assert_in_step()
    beet.modify("lyrics=", "title=Short")
    assert tail_of(path) == v1("Short", "Someone")
    assert b"One" not in path.read_bytes()
    beet.assert_in_step()


def test_lyrics_already_in_id3v2_are_embedded_by_any_write(beet):
    path = beet.add(head=v2(TIT2="T", USLT="Words"))
    beet.modify("bpm=90")
    assert fields_of(path) == {"IND": b"100", "LYR": b"Words"}


CLEARED = {
    "lyrics": b"Lamps",
    "lyricists": b"The keeper",
    "comments": b"From tape",
    "lyrics3_info": b"boathouse",
    "lyrics3_images": b"front.png",
    "title": b"Ballad",
    "album": b"Gulls",
}


@pytest.mark.parametrize(("field", "trace"), CLEARED.items())
@pytest.mark.parametrize("later", [False, True], ids=["at once", "written later"])
def test_a_cleared_value_is_gone_from_every_tag(beet, field, trace, later):
    path = beet.add(full_tail())
    if later:
        beet.modify("-W", f"{field}!")
        beet("write")
    else:
        beet.modify(f"{field}=")
    assert trace not in path.read_bytes()
    assert not beet.item.get(field)
    assert "lyrics3_pending" not in beet.item
    assert "" not in [value for key, value in beet.item.items() if key.startswith("lyrics3_")]
    beet.assert_in_step()


def test_an_album_can_be_shortened_to_just_its_cut(beet):
    path = beet.add(full_tail())
    beet.modify("-a", f"album={LONG_ALBUM[:30].strip()}")
    assert "EAL" not in fields_of(path)
    has(beet.item, album=LONG_ALBUM[:30].strip())


def test_the_shuffle_flag_goes_on_and_off_and_unknown_flags_stay(beet):
    path = beet.add(lyrics3(IND="100XY", LYR="Words") + v1("T"))
    beet.modify("lyrics3_noshuffle=true")
    assert fields_of(path)["IND"] == b"101XY"
    beet.modify("lyrics3_noshuffle=false")
    assert fields_of(path)["IND"] == b"100XY"
    assert not v2_of(path).getall("TXXX:LYRICS3_NOSHUFFLE")
    beet.assert_in_step()


def test_a_differing_lyr_and_comment_survive_other_edits(beet):
    head = v2(USLT="Other words", COMM="Other comment", TEXT="Other author")
    path = beet.add(full_tail(), head=head)
    beet.modify("title=New")
    has(fields_of(path), LYR=LYR.encode(), AUT=b"The keeper")
    assert v1_of(path)["comment"] == b"From tape"


def test_a_comment_that_a_new_track_number_cuts_is_saved(beet):
    comment = "c" * 28 + "!?"
    beet.config["lyrics3"]["id3v13"] = False
    path = beet.add(v1("T", comment=comment), head=v2(COMM="Other"))
    beet.modify("track=1")
    assert v2_of(path)["COMM:ID3v1 Comment:eng"] == comment


@pytest.mark.parametrize(
    ("old", "written"),
    [("[00:01]a", b"[00:02]b"), ("[00:01:50]a", b"[00:02:25]b"), ("[00:01.500]a", b"[00:02.250]b")],
)
def test_stamps_are_written_in_the_tags_own_dialect(beet, old, written):
    path = beet.add(lyrics3(IND="11", LYR=old) + v1("T"))
    beet.modify("lyrics=[00:02.25]b")
    assert fields_of(path) == {"IND": b"11", "LYR": written}


def test_lyrics3_v1_becomes_v2_only_once_it_has_to_change(beet):
    path = beet.add(lyrics3v1("Old words") + v1("T"))
    beet.modify("title=U")
    assert tail_of(path) == lyrics3v1("Old words") + v1("U")
    beet.modify("lyrics3_info=Note")
    assert fields_of(path) == {"IND": b"100", "LYR": b"Old words", "INF": b"Note"}


def test_a_stale_extended_field_is_dropped_at_the_next_write(beet):
    path = beet.add(lyrics3(IND="10", ETT=LONG_TITLE, LYR="Words") + v1("Renamed"))
    beet.modify("bpm=90")
    assert tail_of(path) == lyrics3(IND="10", LYR="Words") + v1("Renamed")


def test_overlong_lyrics_are_left_out_with_a_warning(beet):
    path = beet.add(full_tail())
    result = beet.modify("lyrics=" + "la " * 33_334)
    assert "LYR left out" in result.err
    assert "LYR" not in fields_of(path)
    assert len(v2_of(path).getall("USLT")[0].text) == 100_002


def test_keep_mode_adds_no_tag_but_keeps_one_current(beet):
    beet.config["lyrics3"]["mode"] = "keep"
    bare = beet.add(name="a.mp3")
    short = beet.add(v1("T"), name="b.mp3")
    full = beet.add(full_tail(), name="c.mp3")
    beet.modify("lyrics=New", "title=U")
    assert (tail_of(bare), tail_of(short), fields_of(full)["LYR"]) == (b"", v1("U"), b"New")


@pytest.mark.parametrize("v13", [True, False])
def test_id3v1_always_gives_every_mp3_a_tag(beet, v13):
    beet.config["lyrics3"] |= {"id3v1": "always", "id3v13": v13}
    path = beet.add(head=v2(TIT2=LONG_TITLE))
    other = beet.add(name="a.flac", sound=flac())
    beet.modify("lyricists=Someone")
    assert tail_of(path) == v1(LONG_TITLE, comment="\0" + LONG_TITLE[30:] * v13)
    assert b"TAG" not in other.read_bytes()


def test_id3v23_is_written_when_configured(beet):
    beet.config["id3v23"] = True
    path = beet.add(full_tail())
    beet.modify("lyrics=[00:01.00]Привет", "genres=Rock; Pop", "lyricists=One; Two")
    tags = v2_of(path)
    assert tags.version == (2, 3, 0)
    assert tags.getall("SYLT")[0].encoding == id3.Encoding.UTF16
    assert fields_of(path)["AUT"] == b"One; Two"
    beet("lyrics3", "write")
    assert "up to date" in beet("lyrics3", "write").out


@pytest.mark.parametrize(
    ("option", "value", "choices"),
    [
        ("mode", "embedd", "keep"),
        ("id3v1", "never", "always"),
        ("sylt", "perhaps", "yes or no"),
        ("encoding", "klingon", "cp1251"),
        ("encoding", "utf-16", "cp1251"),
        ("encoding", "rot13", "cp1251"),
    ],
)
def test_a_bad_option_is_a_configuration_error(beet, option, value, choices):
    beet.config["lyrics3"][option] = value
    error = beet("ls", status=1).err
    assert f"configuration error: lyrics3.{option}" in error
    assert choices in error
