"""Every limit in docs/safety.md: a file that is past it, and a write that would take it past."""

import pytest

from beetsplug.lyrics3.formats import ape
from beetsplug.lyrics3.formats.id3v2 import MAX_FRAMES
from beetsplug.lyrics3.storage.change import MAX_TAIL

from ..builders import (
    ape_of,
    fields_of,
    lyrics3,
    lyrics3v1,
    musicmatch,
    raw_v2,
    v1,
    v2,
    v2_of,
)
from ..harness import has

BINARY = 2
BLOCK = lyrics3(IND="10", LYR="Words")
REPEATS = "[00:01]" * 2100 + "la " * 400


def frames(count):
    return raw_v2([("PRIV", b"%d\0x" % number) for number in range(count)], version=4)


def fields(count, size=1):
    """A Lyrics3 tag of IND and `count` fields that no program knows."""
    names = (f"{'XYZ'[number // 1000]}{number // 26 % 26 + 10:02d}" for number in range(count))
    body = b"LYRICSBEGININD0000200"
    for name in names:
        body += b"%s%05d%s" % (name.encode(), size, b"x" * size)
    return body + b"%06dLYRICS200" % len(body)


def ape_of_size(size):
    items = [("Title", "Kite"), ("Big", b"", BINARY)]
    filling = b"\1" * (size - len(ape_of(items)))
    return ape_of([items[0], ("Big", filling, BINARY)])


def tail_of_size(size):
    return musicmatch(bytes(size - len(musicmatch(b"")) - 128)) + v1("T")


def test_check_reports_too_many_frames(beet):
    beet.file(v1("T"), "good.mp3")
    path = beet.add(head=frames(MAX_FRAMES + 1), plain=True)
    before = path.read_bytes()
    for target in ([], [beet.source]):
        report = beet("lyrics3", "check", *target, status=1).out
        assert "past-limit: the ID3v2 tag has more than 10,000 frames" in report
        assert "No problems found" not in report
    assert beet("ls", "-p", "lyrics3_problem:past-limit").out == f"{path}\n"
    assert "more than 10,000 frames" in beet("lyrics3", "write", status=1).err
    assert "more than 10,000 frames" in beet.modify("bpm=90").err
    assert path.read_bytes() == before


PAST = {
    "more than 32 tags": lambda: BLOCK * 32 + v1("T"),
    "more than 1,000 fields": lambda: fields(1000) + v1("T"),
    "no start marker": lambda: lyrics3v1("x" * 5101) + v1("T"),
    "larger than 64 MiB": lambda: tail_of_size(MAX_TAIL + 1),
}


@pytest.mark.parametrize("message", PAST)
def test_a_tail_past_a_limit_is_reported_and_keeps_its_bytes(beet, message):
    tail = PAST[message]()
    path = beet.file(tail)
    assert message in beet("import", "-AC", path).err
    report = beet("lyrics3", "check", status=1).out
    assert "damaged-block: " in report
    assert message in report
    assert message in beet.modify("lyrics=New").err
    assert path.read_bytes().endswith(tail)


# The ends of a file that is just within a limit, and the edit that would take it past.
AT_THE_LIMIT = {
    "more than 10,000 frames": (lambda: (frames(MAX_FRAMES), b""), "bpm=90"),
    "larger than 16 MiB": (lambda: (b"", ape_of_size(ape.MAX_SIZE)), "title=Kites"),
    "more than 32 tags": (lambda: (b"", musicmatch() * 31 + v1("T")), "lyrics=New"),
    "larger than 64 MiB": (lambda: (b"", tail_of_size(MAX_TAIL)), "lyrics=New"),
    "more than 1,000 fields": (lambda: (b"", fields(999) + v1("T")), "lyrics=New"),
    "larger than 999,999 bytes": (lambda: (b"", fields(10, 99_989) + v1("T")), "lyrics=New"),
}


@pytest.mark.parametrize("message", AT_THE_LIMIT)
def test_a_write_that_would_pass_a_limit_is_refused(beet, message):
    ends, edit = AT_THE_LIMIT[message]
    head, tail = ends()
    path = beet.add(tail, head=head)
    before = path.read_bytes()
    assert beet.codes() == []
    error = beet.modify(edit).err
    assert message in error
    assert path.name in error
    assert message in beet("lyrics3", "write", "-p", status=1).err
    assert path.read_bytes() == before


def test_a_write_up_to_a_limit_is_carried_out(beet):
    path = beet.add(ape_of_size(ape.MAX_SIZE - 1))
    assert beet.modify("title=Kites").err == ""
    assert b"Title\0Kites" in path.read_bytes()
    assert beet.codes() == []


def test_a_fix_that_would_pass_a_limit_is_left(beet):
    path = beet.add(musicmatch() * 31 + BLOCK)
    before = path.read_bytes()
    report = beet("lyrics3", "check", "--fix", status=1).out
    assert "no ID3v1 tag follows the Lyrics3 tag (left: " in report
    assert "Next:" not in report
    assert path.read_bytes() == before


def test_unedited_lyrics_that_would_outgrow_their_field_in_a_new_codec_stay(beet):
    lyrics = ("Ветер стих у пристани\r\n" * 3000).strip().encode("cp1251")
    path = beet.add(lyrics3(IND="10", LYR=lyrics) + v1("T"), head=v2(USLT="Other"))
    beet.modify("title=灯台")
    assert fields_of(path)["LYR"] == lyrics
    assert v2_of(path)["TIT2"] == "灯台"


def test_lyrics_with_too_many_repeats_are_reported(beet):
    beet.add(head=v2(USLT=REPEATS))
    has(beet.item, lyrics=REPEATS)
    assert "over 2,000,000 characters" in beet("lyrics3", "check", status=1).out
    assert "about 1 file" in beet("lyrics3", "report").out
    assert "SYLT left out" in beet("lyrics3", "write").err


def test_a_sidecar_that_is_too_large_is_reported(beet):
    beet.add().with_suffix(".lrc").write_bytes(b"[00:01]la\n" * 110_000)
    assert "track.lrc is larger than 1 MiB" in beet("lyrics3", "check", status=1).out


def test_too_many_image_links_are_reported(beet):
    beet.add(lyrics3(IMG="a.png\r\n" * 101) + v1("T"))
    assert "more than 100 image links" in beet("lyrics3", "check", status=1).out
