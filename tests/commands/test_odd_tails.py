import pytest

from ..builders import (
    LONG_TITLE,
    ape,
    appended_id3v2,
    ext,
    fields_of,
    lyrics3,
    lyrics3v1,
    musicmatch,
    tag_plus,
    tail_of,
    v1,
    v1_of,
    v2,
    v2_of,
)
from ..harness import has

BLOCK = lyrics3(IND="10", LYR="Words")
NEW = lyrics3(IND="10", LYR="New")
V1 = v1("T")
MARKERS = "LYRICSEND 000019LYRICS200 LYRICSBEGIN TAG APETAGEX"

# The tail, its `lyrics3_tags`, its lyrics, and the tail after the lyrics become "New".
SHAPES = {
    "no ID3v1": (BLOCK, "lyrics3v2", "Words", NEW + v1()),
    "TAG in the text where ID3v1 would be": (
        lyrics3(IND="10", LYR="TAG" + "x" * 110),
        "lyrics3v2",
        "TAG" + "x" * 110,
        NEW + v1(),
    ),
    "TAG+ in the text where that block would be": (
        lyrics3(IND="10", LYR="TAG+" + "x" * 80) + V1,
        "lyrics3v2 id3v1.0",
        "TAG+" + "x" * 80,
        NEW + V1,
    ),
    "APE first": (ape() + BLOCK + V1, "apev2 lyrics3v2 id3v1.0", "Words", ape() + NEW + V1),
    "APE between": (BLOCK + ape() + V1, "lyrics3v2 apev2 id3v1.0", "Words", ape() + NEW + V1),
    "APE last": (BLOCK + V1 + ape(), "lyrics3v2 id3v1.0 apev2", "Words", ape() + NEW + V1),
    "APEv1": (
        ape(False, 1000) + BLOCK + V1,
        "apev1 lyrics3v2 id3v1.0",
        "Words",
        ape(False, 1000) + NEW + V1,
    ),
    "appended ID3v2": (
        BLOCK + V1 + appended_id3v2(),
        "lyrics3v2 id3v1.0 id3v2.4",
        "Words",
        appended_id3v2() + NEW + V1,
    ),
    "MusicMatch": (
        BLOCK + musicmatch() + V1,
        "lyrics3v2 musicmatch id3v1.0",
        "Words",
        musicmatch() + NEW + V1,
    ),
    "stacked": (
        lyrics3(LYR="Older") + ape() + BLOCK + V1,
        "lyrics3v2 apev2 lyrics3v2 id3v1.0",
        "Words",
        ape() + NEW + V1,
    ),
    "stacked v1": (
        lyrics3v1("Older") + lyrics3v1("Words") + V1,
        "lyrics3v1 lyrics3v1 id3v1.0",
        "Words",
        lyrics3(IND="100", LYR="New") + V1,
    ),
    "doubled ID3v1": (BLOCK + V1 + V1, "lyrics3v2 id3v1.0 id3v1.0", "Words", NEW + V1),
    "short ID3v1": (BLOCK + V1[:93] + V1[97:], "lyrics3v2 id3v1.0", "Words", NEW + V1),
    "empty fields": (lyrics3(IND="10", INF="", LYR="") + V1, "lyrics3v2 id3v1.0", "", NEW + V1),
    "size with footer": (
        lyrics3(15, IND="10", LYR="Words") + V1,
        "lyrics3v2 id3v1.0",
        "Words",
        NEW + V1,
    ),
    "padding and junk": (
        BLOCK + v1("T\0junk", year="-1", pad=b" "),
        "lyrics3v2 id3v1.0",
        "Words",
        NEW + v1("T\0junk", year="-1", pad=b" "),
    ),
    "markers in the lyrics": (
        lyrics3(IND="10", LYR=MARKERS) + V1,
        "lyrics3v2 id3v1.0",
        MARKERS,
        NEW + V1,
    ),
    "markers in v1 lyrics": (
        lyrics3v1(MARKERS) + V1,
        "lyrics3v1 id3v1.0",
        MARKERS,
        lyrics3(IND="100", LYR="New") + V1,
    ),
}


@pytest.mark.parametrize(("tail", "tags", "lyrics", "rewritten"), SHAPES.values(), ids=SHAPES)
def test_an_odd_tail_is_read_kept_and_rewritten(beet, tail, tags, lyrics, rewritten):
    path = beet.add(tail)
    has(beet.item, lyrics3_tags=tags, lyrics=lyrics, year=0)
    assert beet.modify("bpm=90").err == ""
    assert tail_of(path) == tail
    beet.modify("lyrics=New")
    assert tail_of(path) == rewritten
    beet.assert_in_step()
    beet("lyrics3", "restore", "-y")
    assert tail_of(path) == tail


def test_what_only_an_earlier_stacked_tag_has_is_read_and_kept(beet):
    path = beet.add(lyrics3(INF="Note", LYR="Other") + BLOCK + V1)
    has(beet.item, lyrics3_info="Note", lyrics="Words")
    beet.modify("lyricists=Me")
    has(fields_of(path), INF=b"Note", LYR=b"Words", AUT=b"Me")
    assert tail_of(path).startswith(lyrics3(IND="100", LYR="Other"))


def test_a_strip_says_where_the_lyrics_of_an_earlier_stacked_tag_can_be_seen(beet):
    path = beet.add(tail := lyrics3(LYR="Other") + BLOCK + V1)
    assert "an earlier Lyrics3 tag has lyrics" in beet("lyrics3", "strip", "-y", status=1).err
    assert tail_of(path) == tail
    assert "Other" in beet("lyrics3", "show").out
    beet("lyrics3", "strip", "-yf")
    assert tail_of(path) == V1


def test_a_doubled_id3v1_loses_only_what_was_changed(beet):
    path = beet.add(v1("T", comment="Only here") + V1)
    beet.modify("title=U")
    assert tail_of(path) == v1(comment="Only here") + v1("U")


@pytest.mark.parametrize("block", [tag_plus, ext])
def test_tag_plus_and_ext_are_read_and_never_left_stale(beet, block):
    title = "Twenty-nine bytes and a space in between"
    path = beet.add(block(title[30:], genre="Shanty") + v1(title))
    has(beet.item, title=title, genres="Shanty")
    beet.modify(f"title={LONG_TITLE}")
    assert tail_of(path)[:-128] == block(LONG_TITLE[30:], genre="Shanty")
    beet.modify("title=Short", "genres=Rock")
    assert tail_of(path) == v1("Short", genre=17)
    beet.assert_in_step()


def test_tag_plus_gives_way_to_lyrics3_unless_it_has_more_than_names(beet):
    names = beet.add(tag_plus(LONG_TITLE[30:]) + v1(LONG_TITLE), name="a.mp3")
    times = beet.add(tag_plus(LONG_TITLE[30:], start="000:05") + v1(LONG_TITLE), name="b.mp3")
    beet.modify("lyrics=Words")
    assert tail_of(names).startswith(b"LYRICSBEGIN")
    assert tail_of(times).startswith(tag_plus(LONG_TITLE[30:], start="000:05") + b"LYRICSBEGIN")
    assert fields_of(names)["ETT"] == fields_of(times)["ETT"] == LONG_TITLE.encode()


def test_a_short_name_outlives_the_lyrics3_tag_that_alone_held_it(beet):
    path = beet.add(lyrics3(EAL="Tides", LYR="Words") + v1("T"))
    beet.modify("lyrics=")
    assert tail_of(path) == v1("T", album="Tides")


def test_a_doubled_ape_tag_hides_nothing(beet):
    beet.add(lyrics3(LYR="Words") + ape(header=False) * 2 + v1("T"))
    has(beet.item, lyrics="Words", lyrics3_tags="lyrics3v2 apev2 apev2 id3v1.0")


def test_an_earlier_tag_plus_loses_nothing_of_its_own(beet):
    path = beet.add(tag_plus(genre="Shanty", end="001:00") + v1() + tag_plus(end="002:00") + v1())
    has(beet.item, genres="Shanty")
    beet("lyrics3", "strip", "-y")
    assert v2_of(path)["TXXX:TAG+_END"].text == ["001:00", "002:00"]


def test_show_has_the_fields_of_tag_plus(beet):
    path = beet.file(tag_plus(genre="Shanty", speed=2, end="001:00") + v1("T"))
    (record,) = beet("lyrics3", "show", "--json", path).records
    assert record["id3v1"]["tag+"] == {"speed": "2", "genre": "Shanty", "end": "001:00"}


def test_ext_continues_the_comment(beet):
    beet.add(ext(comment="and more") + v1("T", comment="c" * 28, track=1))
    has(beet.item, comments="c" * 28 + "and more")


LONG = lyrics3(IND="10", LYR="la " * 9000)
# The block, the cause named, and the lyrics that are certain.
DAMAGE = {
    "size too small": (lyrics3(-3, IND="10", LYR="Words"), "size", "Words"),
    "size too large": (lyrics3(400, IND="10", LYR="Words"), "size", "Words"),
    "size past the file's start": (lyrics3(900_000, LYR="Words"), "size", "Words"),
    "size not a number": (BLOCK[:-15] + b"00x034LYRICS200", "size", "Words"),
    "field size": (BLOCK.replace(b"LYR00005", b"LYR00003"), "field", ""),
    "no start marker": (BLOCK.replace(b"BEGIN", b"#####"), "does not start where", ""),
    "no end marker": (BLOCK[:-4] + b"####", "end marker", "Words"),
    "no end marker, long": (LONG[:-4] + b"####", "end marker", ("la " * 9000).strip()),
    "cut off": (BLOCK[:-18], "end marker", ""),
    "v1 without start": (b"WordsLYRICSEND", "start marker", ""),
    "v1 without end": (b"LYRICSBEGINWords", "end marker", ""),
    "APE size": (ape(False).replace(b"\x46\0\0\0", b"\x60\0\0\0"), "APE", ""),
}


@pytest.mark.parametrize(("block", "cause", "lyrics"), DAMAGE.values(), ids=DAMAGE)
def test_damage_gets_one_warning_and_is_left_alone(beet, block, cause, lyrics):
    path = beet.file(block + V1)
    errors = beet("import", "-A", beet.source).err
    (warning,) = [line for line in errors.splitlines() if "lyrics3: " in line]
    assert str(path) in warning
    assert cause in warning
    has(beet.item, title="T", lyrics=lyrics, lyrics3_tags="damaged id3v1.0")
    assert "ID3v2 alone" in beet.modify("lyrics=New", "title=U").err
    assert tail_of(beet.item["path"]) == block + v1("U")


def test_markers_in_id3v2_are_not_taken_for_a_tail(beet):
    sound = (b"\xff\xfb\x10\x00" + bytes(100)) * 6
    path = beet.add(V1, head=v2(USLT=MARKERS), sound=sound)
    has(beet.item, lyrics3_tags="id3v1.0")
    beet.modify("bpm=90")
    assert fields_of(path, sound)["LYR"] == MARKERS.encode()


def test_audio_that_happens_to_say_tag_is_not_overwritten(beet):
    noise = b"TAG" + bytes(range(1, 26)) * 5
    path = beet.add(noise)
    beet.modify("title=T", "lyrics=Words")
    assert tail_of(path).startswith(noise + b"LYRICSBEGIN")
    assert v1_of(path)["title"] == b"T"


def test_a_footer_that_id3v2_announces_and_lacks_costs_no_audio(beet):
    head = v2(TIT2="T")
    path = beet.add(BLOCK + V1, head=head[:5] + b"\x10" + head[6:])
    beet.modify("lyrics=New")
    assert tail_of(path) == NEW + V1


def test_an_id3v2_of_an_unknown_version_is_not_overwritten(beet):
    path = beet.add(V1, head=b"ID3\5" + v2(TIT2="From the future")[4:])
    before = path.read_bytes()
    assert "ID3v2.5 is not supported" in beet.modify("bpm=90").err
    assert path.read_bytes() == before


def test_too_many_stacked_tags_are_refused(beet):
    path = beet.add(BLOCK * 500 + V1)
    has(beet.item, lyrics="Words")
    assert "more than 32 tags" in beet.modify("lyrics=New").err
    assert tail_of(path) == BLOCK * 500 + V1
