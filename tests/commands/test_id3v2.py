"""ID3v2 loses nothing through a write, and is read better than by plain beets."""

import json
import subprocess
import zlib

import pytest
from mutagen import id3

from beetsplug.lyrics3 import charsets
from beetsplug.lyrics3.formats.id3v2 import MAX_FRAMES

from ..builders import AUDIO, frames_of, picture, raw_v2, seven_bits, tail_of, v1, v2, v2_of
from ..harness import has

TITLE = ("TIT2", b"\0Paper Kite")
AWKWARD = {
    "unknown": [("XSOP", b"\0Kite, Paper"), ("NCON", b"\1\2\xff\xfb"), ("RGAD", bytes(range(8)))],
    "only in 2.3": [("TRDA", b"\x004th June"), ("RVAD", b"\3\x10\1\2\3\4"), ("TSIZ", b"\x00123")],
    "only in 2.4": [("TSOP", b"\0Kite, Paper"), ("TSOA", b"\0Tides"), ("TMOO", b"\0Calm")],
    "second artist": [("TPE1", b"\0One\0Two")],
    "two years": [("TYER", b"\x001997/1998")],
    "second comment": [("COMM", b"\0eng\0First"), ("COMM", b"\0eng\0Second")],
    "repeated": [("TPE3", b"\0One"), ("TPE3", b"\0Two"), ("PRIV", b"a\0b"), ("PRIV", b"a\0b")],
    "iTunNORM": [("COMM", b"\0engiTunNORM\0" + b" 00000A2B 00000B3C" * 5)],
    "undecodable": [("TPE4", b"\x09What"), ("TCOM", b"\x07What"), ("APIC", b"\0")],
    "two catalogue numbers": [("TXXX", b"\0CATALOGNUMBER\0A-1\0B-2")],
    "no number": [("TBPM", b"\0fast"), ("TRCK", b"\0A1"), ("TPOS", b"\x0001/02")],
}


def texts(path):
    """The frames, but for the zero that may end a text."""
    return [(id, body.removesuffix(b"\0")) for id, body in frames_of(path)]


@pytest.mark.parametrize("id3v23", [False, True], ids=["as 2.4", "as 2.3"])
def test_an_unrelated_edit_keeps_every_frame(beet, id3v23):
    beet.config["id3v23"] = id3v23
    paths = {n: beet.file(name=f"{n}.mp3", head=raw_v2([TITLE, *f])) for n, f in AWKWARD.items()}
    beet("import", "-ACs", beet.source)
    for label in ("One", "Two"):
        assert not beet.modify(f"label={label}").err
        for name, frames in AWKWARD.items():
            wanted = [(id, body.removesuffix(b"\0")) for id, body in frames]
            assert [frame for frame in texts(paths[name]) if frame in wanted] == wanted, name
            assert tail_of(paths[name]) == b""
    assert beet.update("-M").out == ""


def test_an_edit_leaves_no_old_value_behind(beet):
    frames = [frame for frames in AWKWARD.values() for frame in frames]
    path = beet.add(head=raw_v2([TITLE, *frames]))
    beet.modify("artist=New", "year=2001", "comments=New", "bpm=90", "artist_sort=New")
    for old in (b"Two\0TYER", b"One\0Two", b"1997", b"First", b"Second", b"fast", b"Kite, Paper"):
        assert old not in path.read_bytes()
    assert b"4th June" in path.read_bytes()


def test_scrub_and_zero_remove_what_cannot_be_read(beet, enable):
    enable("scrub", auto=False)
    enable("zero", auto=False, fields=["comments", "bpm"])
    path = beet.add(head=raw_v2([TITLE, *(f for frames in AWKWARD.values() for f in frames)]))
    beet("zero", "Paper")
    assert not any(old in path.read_bytes() for old in (b"First", b"Second", b"fast"))
    beet("scrub")
    assert not {"XSOP", "NCON", "RGAD", "TRDA", "TPE4"} & dict(frames_of(path)).keys()


def test_compressed_and_encrypted_frames_go_into_the_other_version(beet):
    words = b"\0" + b"Conductor " * 20
    packed = len(words).to_bytes(4, "big") + zlib.compress(words)
    body = b"TPE3" + len(packed).to_bytes(4, "big") + b"\0\x80" + packed
    body += b"TPE4\0\0\0\7\0\x40\x81secret"
    path = beet.add(head=b"ID3\3\0\0" + seven_bits(len(body)) + body)
    beet.modify("bpm=90")
    assert v2_of(path)["TPE3"] == "Conductor " * 20
    assert b"TPE4\0\0\0\7\0\x04\x81secret" in path.read_bytes()


@pytest.mark.parametrize("plain", [False, True], ids=["new", "old library"])
def test_latin1_that_claims_to_be_utf8_is_read_and_kept(beet, plain):
    frames = [("TIT2", "\3Déjà là"), ("USLT", "\3eng\0Près du quai"), ("TPUB", "\3Marée")]
    path = beet.add(head=raw_v2(frames, 4), plain=plain)
    beet.modify("bpm=90")
    has(beet.item, title="Déjà là", lyrics="Près du quai", label="Marée")
    assert [v2_of(path)[name] for name in ("TIT2", "TPUB")] == ["Déjà là", "Marée"]
    beet.assert_in_step()


PICTURE = ("APIC", b"\0image/jpeg\0\3\0\xff\xd8\xff\xe0\xff\0\xff\0\xff\0 and so on")
LATER = [("TALB", b"\0Tides"), ("TPUB", b"\0Harbour")]
DAMAGED = {
    "false unsynchronisation": raw_v2([TITLE, PICTURE, *LATER], flags=0x80),
    "overstated": raw_v2([TITLE, PICTURE, *LATER], size_error=2000),
    "overstated without padding": raw_v2([TITLE, PICTURE, *LATER], padding=0, size_error=417),
    "beyond the file": raw_v2([TITLE, PICTURE, *LATER], size_error=10**6),
    "understated": raw_v2([TITLE, PICTURE, *LATER], padding=0, size_error=-25),
    "no extended header": raw_v2([TITLE, PICTURE, *LATER], flags=0x40),
    "no footer": raw_v2([TITLE, PICTURE, *LATER], 4, flags=0x10),
    "unknown flag": raw_v2([TITLE, PICTURE, *LATER], flags=0x01),
}


@pytest.mark.parametrize("head", DAMAGED.values(), ids=DAMAGED)
def test_wrong_flags_and_sizes_cost_no_frame_and_no_audio(beet, head):
    path = beet.add(head=head)
    has(beet.item, title="Paper Kite", album="Tides", label="Harbour")
    assert beet.codes() == ["damaged-id3v2"]
    assert "ID3v2 is rebuilt" in beet("lyrics3", "write", "-p").out
    beet("lyrics3", "write")
    assert tail_of(path) == b""
    assert {TITLE, PICTURE, *LATER} <= set(frames_of(path))
    assert beet.codes() == []
    beet("lyrics3", "restore", "--id3v2", "-y")
    assert path.read_bytes() == head + AUDIO


def test_a_tag_that_cannot_be_read_to_its_end_is_rewritten_with_a_warning_and_a_copy(beet):
    head = raw_v2([TITLE, ("t?x!", b"Something"), *LATER])
    path = beet.add(head=head)
    assert "19 bytes that cannot be read" in beet.modify("bpm=90").err
    assert {TITLE, *LATER} <= set(frames_of(path))
    beet("lyrics3", "restore", "--id3v2", "-y")
    assert path.read_bytes() == head + AUDIO


def test_audio_is_kept_when_the_last_frame_claims_it_too(beet):
    head = raw_v2([TITLE, ("TPUB", b"\0Harbour")], padding=0, size_error=200)
    path = beet.add(head=head.replace(b"TPUB\0\0\0\x08", b"TPUB\0\0\0\xd0"))
    beet.modify("bpm=90")
    assert (tail_of(path), beet.item["label"]) == (b"", "Harbour")


def test_a_frame_that_only_id3v22_has_is_left_out_with_a_warning(beet):
    beet.add(head=b"ID3\2\0\0\0\0\0\x14TT2\0\0\5\0KiteCM1\0\0\3abc")
    assert "CM1, which only ID3v2.2 can hold" in beet.modify("bpm=90").err


def test_too_many_frames_are_refused(beet):
    path = beet.file(head=raw_v2([("PRIV", b"a\0b")] * (MAX_FRAMES + 1)))
    result = beet("import", "-AC", path)
    assert "more than 10,000 frames" in result.err
    assert path.name in result.err
    assert not beet.items


@pytest.mark.parametrize("plain", [False, True], ids=["new", "old library"])
def test_a_stacked_tag_fills_what_the_first_lacks(beet, plain):
    second = raw_v2([("TIT2", b"\0Older"), ("TPE1", b"\0Band"), *LATER, ("PRIV", b"a\0b")])
    path = beet.add(head=raw_v2([TITLE, ("TPE1", b"\0")]) + second, plain=plain)
    assert "stacked-id3v2" in beet.codes()
    beet.modify("bpm=90")
    has(beet.item, title="Paper Kite", artist="Band", album="Tides", label="Harbour")
    assert path.read_bytes().endswith(second + AUDIO)
    beet.modify("artist=", "label=")
    assert beet.update("-M").out == ""
    has(beet.item, artist="", label="")
    assert b"PRIV" in path.read_bytes()


@pytest.mark.parametrize("plain", [False, True], ids=["new", "old library"])
def test_question_marks_give_way_to_the_name_in_id3v1(beet, plain):
    tail = v1(
        "Ветер стих".encode("cp1251"), "Волнов и друзья".encode("cp1251"), "Другое".encode("cp1251")
    )
    path = beet.add(
        tail, head=v2(TIT2="????? ????", TPE1="?????? ? ??????", TALB="What?? No"), plain=plain
    )
    beet("lyrics3", "read")
    has(beet.item, title="Ветер стих", artist="Волнов и друзья", album="What?? No")
    beet.modify("bpm=90")
    assert (v2_of(path)["TIT2"], tail_of(path)) == ("Ветер стих", tail)
    beet.modify("title=????? ????")
    beet.update()
    has(beet.item, title="????? ????")


def test_nothing_but_question_marks_gives_way_whatever_their_number(beet):
    beet.add(v1("Письмо с маяка".encode("cp1251")), head=v2(TIT2="????? ???"))
    has(beet.item, title="Письмо с маяка")


def twice(text):
    return text.encode().decode("latin-1").encode().decode("latin-1")


@pytest.mark.parametrize("plain", [False, True], ids=["new", "old library"])
def test_swapped_and_twice_garbled_text_is_mended(beet, plain):
    frames = [
        ("TIT2", b"\1" + "Paper Kite".encode("utf-16-be")),
        ("TPE1", b"\3" + twice("Mötley Crüe").encode()),
        ("TPUB", b"\1" + "Приливы".encode("utf-16-be")),
        ("TALB", b"\1" + "一刀".encode("utf-16-le")),
    ]
    path = beet.add(head=raw_v2(frames, 4), plain=plain)
    beet.modify("bpm=90")
    has(beet.item, title="Paper Kite", artist="Mötley Crüe", label="Приливы", album="一刀")
    assert [v2_of(path)[name] for name in ("TIT2", "TPE1")] == ["Paper Kite", "Mötley Crüe"]
    beet.assert_in_step()


@pytest.mark.parametrize(
    "text",
    [
        "一刀",
        "开怀",
        "最开怀",
        "戀戀",
        "一",
        "老七",
        "灯台",
        "丁一",
        "가각",
        "Déjà là",
        "Ã©",
        "一言",
        "、。",
    ],
)
def test_real_text_is_not_unscrambled(text):
    assert charsets.unscrambled(text) is None


def test_freed_padding_is_given_back(beet, enable):
    enable("embedart", auto=False)
    path = beet.add(head=v2(id3.APIC(mime="image/png", type=3, data=picture(size=200_000))))
    beet("clearart", "-y")
    assert path.stat().st_size < len(AUDIO) + 4096


@pytest.mark.parametrize("id3v23", [False, True], ids=["as 2.4", "as 2.3"])
def test_exiftool_and_kid3_read_what_was_kept(beet, program, id3v23):
    beet.config["id3v23"] = id3v23
    names = ("unknown", "only in 2.3", "only in 2.4", "second artist", "second comment")
    frames = [TITLE, *(frame for name in names for frame in AWKWARD[name]), *LATER]
    path = beet.add(head=raw_v2(frames))
    beet.modify("bpm=90")
    command = [program("exiftool"), "-j", "-a", "-u", "-G4", path]
    (found,) = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    wanted = {"Paper Kite", "One/Two", "First", "Second", "Calm", "4th June", "Harbour", "90"}
    assert wanted <= set(map(str, found.values()))
    command = [program("kid3-cli"), "-c", "get all 2", path]
    listing = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert all(text in listing for text in ("Paper Kite", "First", "Second", "Calm", "Harbour"))
