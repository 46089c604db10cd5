"""Lyrics are found wherever they are, and no language and no timing is lost."""

import json
import subprocess
import unicodedata

import pytest
from mutagen import id3

from ..builders import (
    fields_of,
    flac,
    lyrics3,
    png,
    sylt,
    uslt,
    v1,
    v2,
    v2_of,
)
from ..harness import has, retag, snapshot

PLAIN = "Lamps along the pier\nTide is coming in"
TIMED = "[00:01.234]Lamps along the pier\n[00:05.00]Tide is coming in"
CUES = [("Lamps along the pier", 1234), ("Tide is coming in", 5000)]


def words_of(path, kind="USLT"):
    frames = (frame for frame in v2_of(path).getall(kind) if not frame.desc)
    return {frame.lang: str(frame) for frame in frames}


def cues_of(path):
    (frame,) = v2_of(path).getall("SYLT")
    return frame.text


def in_order(*frames):
    """ID3v2 with the frames in this order, which mutagen would change."""
    body = b"".join(v2(frame)[10:-200] for frame in frames)
    return b"ID3\4\0\0\0\0" + bytes(divmod(len(body), 128)) + body


@pytest.mark.parametrize("plain", [False, True], ids=["new library", "old library"])
@pytest.mark.parametrize(("kind", "field"), [("USLT", "lyrics"), ("COMM", "comments")])
@pytest.mark.parametrize("first", ["The longer English text", ""], ids=["English", "blank"])
def test_each_language_keeps_its_own_text(beet, plain, kind, field, first):
    texts = {"eng": first, "deu": "Deutsch", "fra": "Oui"}
    frames = [id3.Frames[kind](encoding=3, lang=lang, text=text) for lang, text in texts.items()]
    path = beet.add(head=in_order(*frames), plain=plain)
    own = "eng" if first else "deu"

    def filled(found):
        return {lang: text for lang, text in found.items() if text}

    beet.modify("bpm=90")
    assert (beet.item[field], filled(words_of(path, kind))) == (texts[own], filled(texts))
    assert next(iter(filled(words_of(path, kind)))) == own
    retag(path, TPE3="mutagen sorts the frames")
    for new in ("Edited", "", "Again"):
        beet.modify(f"{field}={new}")
        assert filled(words_of(path, kind)) == filled(texts | {own: new})
        beet.assert_in_step()


def test_cleared_lyrics_are_not_replaced_by_a_translation_in_another_library(beet):
    path = beet.add(head=in_order(uslt("English"), uslt("Deutsch", "deu")))
    beet.modify("lyrics=")
    beet("remove", "-f")
    beet("import", "-AC", path)
    has(beet.item, lyrics="")


def test_lyrics_in_a_described_frame_are_read_and_edited_there(beet):
    path = beet.add(head=v2(uslt("Words", desc="Lyrics")))
    has(beet.item, lyrics="Words")
    beet.modify("lyrics=New")
    assert [(frame.desc, frame.text) for frame in v2_of(path).getall("USLT")] == [("Lyrics", "New")]


@pytest.mark.parametrize("old", [TIMED, PLAIN], ids=["with stamps", "without"])
@pytest.mark.parametrize("plain", [False, True], ids=["new library", "old library"])
def test_fixing_a_typo_keeps_the_timing(beet, plain, old):
    path = beet.add(head=v2(uslt(PLAIN), sylt(CUES)), plain=plain)
    has(beet.item, lyrics=PLAIN if plain else TIMED)
    assert beet.modify(f"lyrics={old.replace('pier', 'quay')}").err == ""
    assert cues_of(path) == [("Lamps along the quay", 1234), CUES[1]]
    beet.assert_in_step()
    beet("lyrics3", "export")
    assert path.with_suffix(".lrc").read_text() == TIMED.replace("pier", "quay") + "\n"


def test_fixing_a_typo_keeps_the_timing_of_syllables(beet):
    path = beet.add(
        head=v2(sylt([("Lan", 1000), ("trens", 1200), (" glow", 1500), ("\nTide", 3000)]))
    )
    beet.modify("lyrics=[00:01.00]Lanterns glow\n[00:03.00]Tide")
    assert cues_of(path) == [("Lan", 1000), ("terns", 1200), (" glow", 1500), ("\nTide", 3000)]


def test_timing_that_no_line_can_keep_goes_with_a_warning(beet):
    path = beet.add(head=v2(uslt(PLAIN), sylt(CUES)))
    assert "timing of 1 line is dropped" in beet.modify("lyrics=Tide is coming in").err
    assert cues_of(path) == CUES[1:]


@pytest.mark.parametrize("plain", [False, True], ids=["new library", "old library"])
def test_a_uslt_without_stamps_stays_so_until_the_lyrics_are_edited(beet, plain):
    block = lyrics3(IND="11", LYR="[00:01]Lamps along the pier\r\n[00:05]Tide is coming in")
    path = beet.add(block + v1("T"), head=v2(uslt(PLAIN)), plain=plain)
    for step in ("modify -y bpm=90", "lyrics3 write", "lyrics3 strip -y"):
        beet(*step.split())
        assert words_of(path) == {"eng": PLAIN}
        beet.assert_in_step()
    assert cues_of(path) == [(CUES[0][0], 1000), CUES[1]]
    beet.modify(f"lyrics={TIMED}")
    assert words_of(path) == {"eng": TIMED}


@pytest.mark.parametrize("sylt", [True, False])
def test_uslt_plain_never_has_stamps_and_the_library_keeps_its_timing(beet, sylt):
    beet.config["lyrics3"] |= {"uslt": "plain", "sylt": sylt}
    path = beet.add(v1("T"))
    beet.modify(f"lyrics={TIMED}")
    assert (words_of(path), fields_of(path)["LYR"][:12]) == ({"XXX": PLAIN}, b"[00:01]Lamps")
    beet.assert_in_step()
    has(beet.item, lyrics=TIMED)


@pytest.mark.parametrize("name", ["USLT", "LYRICS", "UNSYNCEDLYRICS", "lyrics"])
def test_lyrics_in_txxx_are_read_and_go_when_cleared(beet, name):
    path = beet.add(head=v2(id3.TXXX(encoding=3, desc=name, text=PLAIN)))
    has(beet.item, lyrics=PLAIN)
    beet.modify("lyrics=Lamps")
    assert v2_of(path)[f"TXXX:{name}"] == "Lamps"
    beet.modify("lyrics=")
    assert b"Lamps" not in path.read_bytes()
    beet.assert_in_step()


@pytest.mark.parametrize("kind", [{}, {"name": "track.flac", "sound": flac()}], ids=["mp3", "flac"])
def test_read_takes_a_sidecar_that_came_later_and_takes_it_once(beet, kind):
    beet.add(**kind).with_suffix(".lrc").write_text(TIMED)
    assert "(2 timed lines)" in beet("lyrics3", "read").out
    assert beet.update().out == ""
    has(beet.item, lyrics=TIMED)
    beet("write")
    beet.modify("lyrics=")
    assert "everything" in beet("lyrics3", "read").out


def test_read_takes_a_linked_cover_that_came_later(beet):
    beet.add(lyrics3(IMG="front.png") + v1("T"))
    (beet.source / "front.png").write_bytes(png())
    before = snapshot(beet.source)
    assert "front.png" in beet("lyrics3", "read").out
    assert (beet.album["artpath"], snapshot(beet.source)) == (beet.source / "front.png", before)


def test_an_import_in_place_adds_no_file(beet):
    beet.file(lyrics3(IMG="front.png") + v1("T"))
    (beet.source / "front.png").write_bytes(png())
    before = snapshot(beet.source)
    beet("import", "-AC", beet.source)
    assert (beet.album["artpath"], snapshot(beet.source)) == (beet.source / "front.png", before)
    beet("move")
    assert beet.codes() == []


def test_a_sidecar_times_the_words_of_uslt(beet):
    path = beet.file(head=v2(uslt(PLAIN)))
    path.with_suffix(".lrc").write_text(TIMED.lower())
    beet("import", "-AC", path)
    beet("write")
    assert (beet.item["lyrics"], words_of(path), cues_of(path)) == (TIMED, {"eng": PLAIN}, CUES)
    beet.assert_in_step()


@pytest.mark.parametrize("how", ["copy", "move", "delete"])
def test_a_sidecar_follows_its_track(beet, how):
    sidecar = beet.file(v1("T", "Artist", "Album"), "in/track.mp3").with_suffix(".lrc")
    sidecar.write_text(content := f"[ar:Someone]\n{TIMED}")
    beet.config["import"][how] = True
    beet("import", "-A", beet.source)
    assert sidecar.exists() == sidecar.parent.exists() == (how == "copy")
    assert "no new timed lyrics" in beet("lyrics3", "export").out
    for edit in (["title=U"], ["title=u"], ["-a", "album=Other"]):
        beet.modify(*edit)
        path = beet.item["path"]
        assert sorted(beet.music.rglob("*.*")) == [path.with_suffix(".lrc"), path]
        assert path.with_suffix(".lrc").read_text() == content
    assert len(list(beet.music.glob("*/*"))) == 1


def test_a_sidecar_overwrites_nothing_and_stays_for_a_track_that_needs_it(beet):
    beet.config["paths"] = {"default": "$title"}
    for name in "ab":
        beet.add(v1(name), name=f"{name}.mp3").with_suffix(".lrc").write_text(name)
    beet.file(name="b.flac", sound=flac())
    (beet.music / "a.lrc").write_text("other")
    assert "a.lrc: left where it is" in beet("move").err
    found = {
        path.relative_to(beet.home).as_posix(): path.read_text()
        for path in beet.home.rglob("*.lrc")
    }
    assert found == {
        "source/a.lrc": "a",
        "music/a.lrc": "other",
        "source/b.lrc": "b",
        "music/b.lrc": "b",
    }


@pytest.mark.parametrize(
    ("name", "data", "lyrics"),
    [
        (unicodedata.normalize("NFD", "Été.lrc"), b"[00:01]a", "[00:01.00]a"),
        ("ÉTÉ.LRC", b"[00:01]a", "[00:01.00]a"),
        ("Été.lrc", "[00:01]Été".encode() + b"\xeb!", "[00:01.00]Été\ufffd!"),
        ("Été.lrc", "[00:01]海边".encode() + b"\xff", "[00:01.00]海边\ufffd"),
        ("Été.lrc", b"[00:01]a\0\n[00:02]b\0\0\r\n", "[00:01.00]a\n[00:02.00]b"),
        ("Été.lrc", b"[01:00:04.50]a", "[60:04.50]a"),
        ("Été.lrc", b'{"t":0,"c":[{"tx":"Me"}]}\n[00:00.00-1]a', "[00:00.00]Me\n[00:00.00]a"),
    ],
)
def test_a_sidecar_is_read_as_people_write_it(beet, name, data, lyrics):
    (beet.source / name).write_bytes(data)
    beet.add(name="Été.mp3")
    has(beet.item, lyrics=lyrics)


def test_word_timing_and_a_translation_are_one_line_each(beet):
    path = beet.add(v1("T"))
    beet.modify("lyrics=[00:17.12]海[00:17.30]边[00:17.47]的[00:18.00]\nBy the sea")
    assert fields_of(path)["LYR"].decode() == "[00:17]海边的\r\nBy the sea"
    assert "".join(text for text, _ in cues_of(path)) == "海边的\nBy the sea"
    beet("lyrics3", "export")
    assert path.with_suffix(".lrc").read_text("utf-8") == "[00:17.12]海边的\n[00:17.12]By the sea\n"


@pytest.fixture
def written(beet):
    beet.config["lyrics3"]["uslt"] = "plain"
    path = beet.add(head=in_order(uslt("Old"), uslt("Deutsch", "deu")))
    beet.modify(f"lyrics={TIMED}")
    return path


def test_ffprobe_reads_each_language(program, written):
    command = [program("ffprobe"), "-v", "quiet", "-of", "json", "-show_format", written]
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    has(found["format"]["tags"], **{"lyrics-eng": PLAIN, "lyrics-deu": "Deutsch"})


def test_kid3_reads_the_words_and_their_timing(program, written, tmp_path):
    def kid3(order):
        command = [program("kid3-cli"), "-c", order, written]
        env = {"HOME": str(tmp_path), "QT_QPA_PLATFORM": "offscreen"}
        return subprocess.run(command, capture_output=True, check=True, env=env).stdout.decode()

    assert kid3("get lyrics").strip() == PLAIN
    kid3(f"get SYLT:{tmp_path / 'kid3.lrc'}")
    assert "[00:01.23]Lamps along the pier" in (tmp_path / "kid3.lrc").read_text()
