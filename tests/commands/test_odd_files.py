"""No single file stops a command, whatever it holds and whatever goes wrong with it."""

from functools import partial

import pytest

from ..builders import ape_of, lyrics3, v1, v2
from ..harness import symlink

BLANKS = ["\xa0\r\n\xa0", "\xa0" * 120, "\x0b\n\x0c", "\x85\r\n\x1c", "\u3000\n\u2028\n\u2003"]
PREVIEWS = [
    ["show"],
    ["diff"],
    ["report"],
    ["review"],
    ["read", "-p", "-f"],
    ["write", "-p", "-f"],
    ["strip", "-p", "-f", "--ape"],
    ["export", "-p"],
]


def test_values_of_odd_white_space_are_shown_as_blank(beet):
    for number, blank in enumerate(BLANKS):
        data = blank.encode()
        block = lyrics3(IND="10", LYR=data, INF=data, AUT=data, ETT=data, IMG=data, GRE=data)
        beet.file(block + v1(data), f"{number}/tail.mp3", head=v2(USLT="Words", TIT2="Kite"))
        texts = dict.fromkeys(["USLT", "TIT2", "TPE1", "TALB", "TCOM", "COMM"], blank)
        beet.file(lyrics3(IND="10", LYR="Words") + v1("T"), f"{number}/v2.mp3", head=v2(**texts))
        beet.file(ape_of({"Lyrics": blank, "Title": blank, "Note": blank}), f"{number}/ape.mp3")
    beet.file(lyrics3(IND="10", LYR="\xa0\r\n\xa0") + v1("T"), "latin/1.mp3")
    beet.plain("import", "-AC", beet.source)
    assert "lyrics:  -> (blank)" in beet("lyrics3", "read", "-p", "-l").out
    for action in PREVIEWS:
        assert "unexpected" not in beet("lyrics3", *action).err
    assert "(blank)" in beet("lyrics3", "diff").out
    assert "unexpected" not in beet("lyrics3", "check", "--fix", "-p", status=1).err


def test_show_loses_no_text_after_a_first_line_of_white_space(beet):
    path = beet.file(lyrics3(LYR="\xa0\r\nLamps along the pier") + v1("T"))
    assert "Lamps along the pier" in beet("lyrics3", "show", path).out


def fail_on_marked_tails(error):
    """For `before`: stand in for a bug that only the file with the title "Bad" sets off."""
    from beetsplug.lyrics3.formats import id3v1

    decode = id3v1.decode

    def faulty(data, **options):
        if data.startswith(b"TAGBad"):
            raise error
        return decode(data, **options)

    id3v1.decode = faulty


@pytest.fixture
def bad(beet):
    """The second of three files, each with something for every action to do."""
    for number, title in enumerate(["First", "Bad", "Last"]):
        tail = lyrics3(IND="10", LYR="Words") + v1(title)
        beet.file(tail, f"{number}/{title}.mp3", head=v2(TIT2=title, USLT="Other"))
    beet("import", "-AC", beet.source)
    beet.modify("lyricists=Me")
    return beet.source / "1" / "Bad.mp3"


@pytest.mark.parametrize(
    ("action", "sign_of_going_on"),
    [
        ("show", "Last.mp3"),
        ("check", "Last.mp3"),
        ("diff", "Last.mp3"),
        ("report", "about 2 files"),
        ("review", "Last.mp3"),
        ("read -f", "Read 2 files"),
        ("write -f", "Wrote 2 files"),
        ("strip -y -f", "Stripped 2 files"),
        ("restore -y", "Restored 2 files"),
        ("restore -y --id3v2", "Restored 2 files"),
        ("export", ""),
    ],
)
def test_an_unexpected_error_names_its_file_and_the_run_goes_on(
    beet, bad, action, sign_of_going_on
):
    before = bad.read_bytes()
    bug = partial(fail_on_marked_tails, IndexError("out of range"))
    result = beet("lyrics3", *action.split(), before=bug, status=1)
    assert f"{bad}: unexpected error (IndexError: out of range)" in result.err
    assert sign_of_going_on in result.out
    assert bad.read_bytes() == before


def test_an_unexpected_error_does_not_stop_a_query_for_problems(beet, bad):
    bug = partial(fail_on_marked_tails, IndexError("out of range"))
    result = beet("ls", "-f", "$title", "lyrics3_problem:lyrics-differ", before=bug)
    assert sorted(result.out.split()) == ["First", "Last"]
    assert f"{bad}: unexpected error" in result.err


def test_ctrl_c_is_not_taken_for_the_failure_of_a_file(beet, bad):
    interrupt = partial(fail_on_marked_tails, KeyboardInterrupt())
    assert "Last.mp3" not in beet("lyrics3", "check", before=interrupt, status=130).out


@pytest.mark.parametrize("action", ["show", "check"])
def test_a_link_to_itself_fails_alone(beet, action):
    symlink(beet.source / "a.mp3", beet.source / "a.mp3")
    beet.file(v1("T"), "b.mp3")
    result = beet("lyrics3", action, beet.source, status=1)
    assert "a.mp3: " in result.err
    assert "id3v1.0" in result.out
    assert "No problems found" not in result.out
