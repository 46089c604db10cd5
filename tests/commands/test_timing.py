import pytest
from mutagen import id3

from beetsplug.lyrics3.formats import lrc

from ..builders import flac, lyrics3, sylt, v1, v2, v2_of
from ..harness import has, snapshot

CUES = {
    "[00:01]a": [("a", 1000)],
    "[0:01.5]a\n[00:02.25]b\n[00:03.125]c": [("a", 1500), ("b", 2250), ("c", 3125)],
    "[123:00]a": [("a", 7_380_000)],
    "[00:01:50]a": [("a", 1500)],
    "[00:09][00:01]a\n[00:05]b": [("a", 1000), ("b", 5000), ("a", 9000)],
    "[00:01]a [00:02]b": [("a", 1000), ("b", 2000)],
    "a[00:01]": [("a", 1000)],
    "[ar:Me]\n[00:01][Chorus]\n[Verse: both]\nuntimed": [("[Chorus]", 1000)],
    "[offset: -3000]\n[00:01]a": [("a", 4000)],
    "[offset:+3000]\n[00:01]a": [("a", 0)],
    "[01:00:04.50]a": [("a", 3_604_500)],
    "[00:17.12]海[00:17.30]边[00:17.47]的[00:18.00]": [("海", 17120), ("边", 17300), ("的", 17470)],
    "[00:01.50]a [00:02]b": [("a", 1500), ("b", 2000)],
    "[00:01]a\n[00:01]A\n[00:02]b\nB\n\nc": [("a", 1000), ("A", 1000), ("b", 2000), ("B", 2000)],
    "[00:01.10]a[00:01.50]b\nA": [("a", 1100), ("b", 1500), ("\nA", 1500)],
    '{"t":0,"c":[{"tx":"By: "},{"tx":"Me"}]}\n[00:00.00-1]Also': [("By: Me", 0), ("Also", 0)],
    "[00:01]a\n[00:02]": [("a", 1000), ("", 2000)],
    "[00:01]<00:01.00>a <00:01.50>b\n[00:02]c": [("a", 1000), (" b", 1500), ("\nc", 2000)],
}


@pytest.mark.parametrize(("text", "cues"), CUES.items())
def test_every_kind_of_stamp_is_understood(text, cues):
    assert lrc.to_cues(lrc.parse(text)) == cues
    assert lrc.to_cues(lrc.parse(lrc.normalise(text))) == cues


def frames(path):
    return sorted((f.lang, f.type, f.text) for f in v2_of(path).getall("SYLT"))


@pytest.mark.parametrize("id3v23", [False, True])
def test_timed_lyrics_write_sylt_with_the_offset_applied_once(beet, id3v23):
    beet.config["id3v23"] = id3v23
    path = beet.add(lyrics3(LYR="[offset: -3000]\r\n[00:09][00:01]Été\r\n[00:05]b") + v1("T"))
    for bpm in (90, 100):
        beet.modify(f"bpm={bpm}")
        assert frames(path) == [("XXX", 1, [("Été", 4000), ("b", 8000), ("Été", 12000)])]
    beet.assert_in_step()


def test_sylt_can_be_switched_off(beet):
    beet.config["lyrics3"]["sylt"] = False
    path = beet.add(head=v2(sylt([("Old", 1)])))
    beet.modify("lyrics=[00:01]New")
    assert frames(path) == []


SYLLABLES = [("Lan", 1000), ("terns", 1200), (" glow", 1500), ("\nTide", 3000), (" turns", 3400)]
GERMAN = ("deu", 1, [("Laternen", 1000)])
CHORDS = ("eng", 5, [("Am", 0)])


def test_sylt_stays_while_the_lyrics_do_and_others_always(beet):
    lyrics = id3.USLT(encoding=3, lang="eng", text="")
    others = sylt(GERMAN[2], "deu"), sylt(CHORDS[2], type=5, desc="chords")
    path = beet.add(head=v2(lyrics, sylt(SYLLABLES), *others))
    has(beet.item, lyrics="[00:01.00]Lanterns glow\n[00:03.00]Tide turns")
    beet.modify("bpm=90")
    assert frames(path) == [GERMAN, ("eng", 1, SYLLABLES), CHORDS]
    beet.modify("lyrics=[00:02]New")
    assert frames(path) == [GERMAN, ("eng", 1, [("New", 2000)]), CHORDS]
    beet.modify("lyrics=Untimed")
    assert frames(path) == [GERMAN, CHORDS]
    beet.modify("lyrics=")
    assert frames(path) == [GERMAN, CHORDS]
    beet.assert_in_step()


def test_sylt_in_mpeg_frames_is_read(beet):
    beet.add(head=v2(sylt([("One", 100), ("Two", 1000)], format=1)))
    has(beet.item, lyrics="[00:02.61]One\n[00:26.12]Two")


def test_lyrics_that_expand_without_end_get_no_sylt(beet):
    path = beet.add(v1("T"))
    assert "SYLT left out" in beet.modify("lyrics=" + "[00:01]" * 3000 + "x" * 1000).err
    assert frames(path) == []


SIDECAR = "[ti:Маяк]\n[00:01]Ветер стих у пристани\n[0:02.5]Мы поплыли\n"
AS_READ = "[ti:Маяк]\n[00:01.00]Ветер стих у пристани\n[00:02.50]Мы поплыли"


@pytest.mark.parametrize(
    ("name", "codec", "newline"),
    [
        ("track.lrc", "utf-8", "\n"),
        ("track.LRC", "utf-8-sig", "\r\n"),
        ("track.lrc", "utf-16", "\r\n"),
        ("track.lrc", "utf-16-be", "\n"),
        ("track.lrc", "cp1251", "\r"),
    ],
)
def test_a_sidecar_fills_empty_lyrics_and_is_left_alone(beet, name, codec, newline):
    beet.file(v1("T"))
    (beet.source / name).write_bytes(SIDECAR.replace("\n", newline).encode(codec))
    before = snapshot(beet.source)
    beet("import", "-A", beet.source)
    has(beet.item, lyrics=AS_READ)
    assert snapshot(beet.source) == before


def test_a_stray_byte_costs_a_sidecar_one_character_and_a_warning(beet):
    beet.file(v1("T"))
    (beet.source / "track.lrc").write_bytes("Été, déjà là où la marée était".encode() + b"\xeb!")
    assert "track.lrc: has bytes" in beet("import", "-A", beet.source).err
    has(beet.item, lyrics="Été, déjà là où la marée était\ufffd!")


def test_a_sidecars_lyrics_last_until_they_are_written(beet):
    beet.file(v1("T"))
    (beet.source / "track.lrc").write_text(SIDECAR, "utf-8")
    beet("import", "-A", beet.source)
    beet.touch()
    assert beet("update").out == ""
    beet("import", "-A", beet.music)
    beet("write")
    assert v2_of(beet.item["path"]).getall("USLT")[0].text == AS_READ
    assert "lyrics3_pending" not in beet.item


def test_a_sidecar_is_the_last_resort_and_can_be_switched_off(beet):
    for name in "abc":
        (beet.source / f"{name}.lrc").write_text("[00:01]Side")
    beet.add(lyrics3(LYR="Own") + v1("T"), name="a.mp3")
    beet.add(name="b.flac", sound=flac())
    beet.config["lyrics3"]["sidecars"] = False
    beet.add(name="c.mp3")
    assert [item["lyrics"] for item in beet.items] == ["Own", "[00:01.00]Side", ""]


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"[00:01]la\n" * 110_000, "larger than 1 MB"), (b"\x01\0\x02" + b"x" * 99, "not text")],
    ids=["large", "binary"],
)
def test_a_bad_sidecar_is_refused_by_name(beet, data, cause):
    beet.file(v1("T"))
    (sidecar := beet.source / "track.lrc").write_bytes(data)
    assert f"{sidecar}: not read: {cause}" in beet("import", "-A", beet.source).err
    has(beet.item, lyrics="")


def test_export_writes_one_line_a_stamp_in_time_order(beet):
    text = "[offset:-500]\r\n[00:09][00:01]<00:01.00>Été <00:01.50>là\r\n\r\nuntimed\r\n[00:05]b"
    beet.add(lyrics3(LYR=text) + v1("T"))
    beet.add(lyrics3(LYR="No stamps") + v1("T"), name="other.mp3")
    beet("lyrics3", "export")
    (sidecar,) = beet.source.glob("*.lrc")
    expected = "[00:01.50]Été là\n[00:05.50]b\n[00:09.50]Été là\n".encode()
    assert sidecar.read_bytes() == expected

    sidecar.write_text("Mine")
    assert "-f overwrites" in beet("lyrics3", "export", status=1).err
    assert sidecar.read_text() == "Mine"
    beet("lyrics3", "export", "-f")
    assert sidecar.read_bytes() == expected
