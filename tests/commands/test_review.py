"""`review` asks about what only the user can decide."""

import pytest

from ..builders import audio, fields_of, garbled_v2, lyrics3, v1, v2, v2_of
from ..harness import has, snapshot, split_command

DIFFERING = lyrics3(IND="10", LYR="Same\r\nTheirs") + v1("Track 11")
TURKISH = garbled_v2("cp1254", TIT2="Şimdi", TPE1="One")


@pytest.fixture
def mixed(beet):
    """A folder of singles that beets takes for one album."""
    beet.file(name="1.mp3", head=TURKISH)
    beet.file(name="2.mp3", head=garbled_v2("cp1251", TIT2="Письмо с маяка", TPE1="Волнов"))
    beet.file(DIFFERING, "3.mp3", v2(TIT2="Good name", USLT="Same\nOurs"))
    beet("import", "-AC", beet.source)
    assert beet.codes() == ["doubtful-encoding", "lyrics-differ"]
    return beet


def row(beet, name):
    return next(item for item in beet.items if item["path"].name == name)


def test_it_shows_the_readings_and_a_diff_and_changes_no_other_track(mixed):
    other, before = row(mixed, "2.mp3"), snapshot(mixed.source)
    out = mixed.typing("22", "lyrics3", "review").out
    assert "Şimdi" in out
    assert "    Same\n  - Ours\n  + Theirs\n" in out
    assert "2.mp3" not in out
    assert f"2. {row(mixed, '1.mp3')['lyrics3_encoding']}: {row(mixed, '1.mp3')['title']}" in out
    has(row(mixed, "3.mp3"), title="Good name", lyrics="Same\nTheirs")
    assert (row(mixed, "2.mp3"), snapshot(mixed.source), mixed.codes()) == (other, before, [])
    assert mixed.typing("", "lyrics3", "review").out == "There is nothing to review.\n"


def test_the_diff_leaves_out_stamps_that_only_one_side_has(beet):
    beet.add(
        lyrics3(IND="11", LYR="[00:01]Same\r\n[00:02]Theirs") + v1("T"), head=v2(USLT="Same\nOurs")
    )
    out = beet("lyrics3", "review").out
    assert "    Same\n  - Ours\n  + Theirs\n  Only those of Lyrics3 are timed." in out


@pytest.mark.parametrize(("keys", "left"), [("1q", "lyrics-differ"), ("s1", "doubtful-encoding")])
def test_it_can_skip_and_quit_and_keeps_what_was_settled(mixed, keys, left):
    assert "Settled 1, and left 1." in mixed.typing(keys, "lyrics3", "review").out
    assert mixed.codes() == [left]


def test_keeping_the_lyrics_of_id3v2_replaces_those_of_lyrics3(mixed):
    mixed.typing("s1", "lyrics3", "review")
    path = mixed.source / "3.mp3"
    assert fields_of(path)["LYR"] == b"Same\r\nOurs"
    assert v2_of(path).getall("USLT")[0].text == "Same\nOurs"


@pytest.mark.windows
def test_without_a_terminal_it_prints_the_command_for_each_choice(mixed):
    before = mixed.items, snapshot(mixed.source)
    lines = mixed("lyrics3", "review", stdin="1\n1\n").out.splitlines()
    assert (mixed.items, snapshot(mixed.source)) == before
    commands = [split_command(line)[1:] for line in lines if line.startswith("     beet ")]
    for command in (commands[0], commands[-1]):
        mixed(*command)
    assert mixed.codes() == []


def test_an_albums_tracks_share_one_question(beet):
    beet.config["lyrics3"]["mend"] = False
    for number in range(3):
        head = garbled_v2("cp1251", TIT2=f"Письмо {number}", TPE1="Волнов", TALB="Приливы")
        beet.file(name=f"{number}.mp3", head=head, sound=audio(number))
    beet("import", "-AC", beet.source)
    assert "(1 of 1)" in beet.typing("1", "lyrics3", "review").out
    assert {item["artist"] for item in beet.items} == {"Волнов"}
    has(beet.album, album="Приливы")


@pytest.mark.parametrize("flags", [["--encoding", "auto"], ["-f"]], ids=str)
def test_a_chosen_code_page_can_be_given_back_to_the_guess(beet, flags):
    beet.add(head=garbled_v2("cp1251", TIT2="Письмо с маяка"))
    beet("lyrics3", "read", "--encoding", "cp1253")
    has(beet.item, lyrics3_encoding="cp1253")
    beet("lyrics3", "read", *flags)
    has(beet.item, title="Письмо с маяка", lyrics3_encoding="cp1251")


@pytest.mark.parametrize(("query", "codec"), [([], "cp1251"), (["id:1"], "cp1253")])
def test_a_code_page_for_the_whole_library_needs_a_yes(beet, query, codec):
    beet.add(head=garbled_v2("cp1251", TIT2="Письмо с маяка"))
    beet.typing("n", "lyrics3", "read", "--encoding", "cp1253", *query)
    has(beet.item, lyrics3_encoding=codec)
