"""The output fits a large collection, and its counts are true."""

import pytest

from beetsplug.lyrics3.mapping.merge import tally

from ..builders import LONG_ALBUM, LONG_TITLE, audio, full_tail, garbled_v2, lyrics3, v1, v2

ACTIONS = "show check diff read review write strip restore export report".split()


@pytest.fixture
def album(beet):
    for number in range(1, 13):
        tail = full_tail(f"{LONG_TITLE} {number}", number, IMG="", LYR=f"[00:01]Song {number}")
        beet.file(tail, f"{number:02}.mp3", sound=audio(number))
    beet.plain("import", "-AC", beet.source)
    return beet


@pytest.mark.parametrize("action", ["read", "write", "strip", "check --fix"])
def test_a_preview_sums_up_an_album_and_ends_with_counts(album, action):
    short, long = (
        album("lyrics3", *action.split(), "-p", *flags, status=None).out for flags in ([], ["-l"])
    )
    assert len(short.partition("\n\n")[0].splitlines()) <= 30
    assert "(12 tracks)" in short
    assert "names completed, 12 lyrics found" in short
    assert max(line.count(LONG_ALBUM) for line in short.splitlines()) == 1
    assert short.count(LONG_ALBUM) <= 2
    assert all(f"{LONG_TITLE} {number}" in long for number in range(1, 13))


@pytest.mark.parametrize("command", ["modify -y bpm=90", "write", "update -M", "lyrics3 read"])
def test_any_command_that_adopts_says_so_once(album, command):
    album.touch()
    _, out, err = album(*command.split())
    assert (out + err).count("names completed, 12 lyrics found") == 1
    album.touch()
    assert "completed" not in "".join(album(*command.split())[1:])


def test_an_import_says_what_it_mended_and_the_mend_is_pending(beet):
    beet.file(head=garbled_v2("cp1251", TIT2="Письмо с маяка", TPUB="Приливы"))
    assert beet("import", "-AC", beet.source).err.endswith(
        "2 mended (lyrics3).\n"
        "1 file is waiting for a write. To update the tags, run:\n  beet lyrics3 write\n"
    )
    assert beet("ls", "-f", "$lyrics3_pending").out == "label title\n"
    beet("write")
    assert beet("ls", "-f", "$lyrics3_pending").out == "\n"


def test_an_ordinary_import_says_nothing(beet):
    beet.file(v1("Kite"), head=v2(TIT2="Kite", USLT="Words"))
    assert "lyrics3" not in beet("import", "-AC", beet.source).err


def test_strip_asks_about_the_files_that_it_can_strip_and_counts_the_rest(beet):
    for name, words in (("a", "Words"), ("b", "Words"), ("c", "Other")):
        beet.add(lyrics3(IND="10", LYR="Words") + v1(name), name=f"{name}.mp3", head=v2(USLT=words))
    out = beet("lyrics3", "strip", stdin="y\n", status=1).out
    assert "Really strip 2 files?" in out
    assert "Stripped 2 files.\nSkipped 1 file," in out


@pytest.mark.parametrize("mode", ["embed", "keep"])
def test_strip_explains_its_preview_and_says_if_the_tags_can_come_back(beet, mode):
    beet.config["lyrics3"] = {"mode": mode}
    beet.add(lyrics3(IND="10", LYR="Words") + v1("T"), head=v2(USLT="Words"))
    assert "ID3v2 already has stay there" in beet("lyrics3", "strip", "-p").out
    assert ("`mode: keep`" in beet("lyrics3", "strip", "-y").out) == (mode == "embed")


def test_fix_does_not_say_that_it_leaves_what_it_mends(beet):
    beet.add(lyrics3(7, IND="10", LYR="Words") + v1("T"))
    result = beet("lyrics3", "check", "--fix")
    assert "(fixed)" in result.out
    assert "left alone" not in result.out + result.err


def test_show_prints_both_of_two_stacked_tags(beet):
    path = beet.file(lyrics3(LYR="Older") + v1("First") + lyrics3(LYR="Newer") + v1("Second"))
    out = beet("lyrics3", "show", path).out
    assert all(text in out for text in ("Older", "First", "Newer", "Second"))


@pytest.mark.parametrize("action", ACTIONS)
def test_each_action_has_its_own_help_with_an_example_that_it_accepts(beet, action):
    out = beet("lyrics3", action, "--help").out
    assert out.startswith(f"Usage: beet lyrics3 {action} ")
    assert max(map(len, out.splitlines())) <= 80
    assert ("--original" in out) == (action == "restore")
    example = out.partition("Example:\n")[2].split()
    assert example[:3] == ["beet", "lyrics3", action]
    assert "option" not in beet(*example[1:], status=1).err


@pytest.mark.parametrize(
    ("gains", "sentence"),
    [
        ({"title": ("Pap", "Paper"), "album": ("", "Tides")}, "2 names completed"),
        ({"title": ("Äîì", "Дом"), "artist": ("???", "Ёжи"), "lyrics": ("Äîì", "Дом")}, "3 mended"),
        (
            {"lyrics": ("", "Words"), "year": (0, 1999)},
            "1 track's lyrics found, 1 other value read",
        ),
        ({"title": ("Kite", "Kite "), "album": ("Tides", ""), "lyrics3_tags": ("", "apev2")}, ""),
    ],
)
def test_what_counts_as_what(gains, sentence):
    assert tally.sentence(tally.count(gains)) == sentence
