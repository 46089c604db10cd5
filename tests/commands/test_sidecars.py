"""A sidecar is kept in step with the library, and is never overwritten without being asked."""

import sys

import pytest
from mediafile import MediaFile

from .. import releases
from ..builders import audio, fields_of, flac, lyrics3, uslt, v1, v2, v2_of
from ..harness import has, snapshot, split_command

PLAIN = "Lamps along the pier\nTide is coming in"
TIMED = "[00:01.00]Lamps along the pier\n[00:05.00]Tide is coming in"
RETIMED = TIMED.replace("05.00", "07.50")
FLAC = {"name": "track.flac", "sound": flac()}
any_format = pytest.mark.parametrize("kind", [{}, FLAC], ids=["mp3", "flac"])


def quay(lyrics):
    return lyrics.replace("pier", "quay")


def imported(beet, lyrics=TIMED, **kind):
    """Import a track with its sidecar, and return the sidecar."""
    path = beet.file(**kind)
    path.with_suffix(".lrc").write_text(lyrics)
    beet("import", "-AC", path)
    return path.with_suffix(".lrc")


def advised(out):
    return [split_command(line)[1:] for line in out.splitlines() if line.startswith("     beet ")]


def test_a_sidecar_with_one_other_word_gives_its_timing_again_and_again(beet):
    words = [f"Wave number {number} rolls in" for number in range(12)]
    timed = "\n".join(f"[00:{10 + number}.00]{row}" for number, row in enumerate(words))
    sidecar = imported(beet, timed.replace("3 rolls", "3 comes"), head=v2(uslt("\n".join(words))))
    has(beet.item, lyrics=timed)
    assert beet.codes() == []
    assert "no new timed lyrics" in beet("lyrics3", "export").out
    sidecar.write_text(sidecar.read_text().replace("10.00", "09.00"))
    beet("lyrics3", "read")
    has(beet.item, lyrics=timed.replace("10.00", "09.00"))


@any_format
def test_read_takes_a_sidecar_that_alone_has_changed(beet, kind):
    sidecar = imported(beet, **kind)
    beet("write")
    sidecar.write_text(RETIMED)
    checked = beet("lyrics3", "check", beet.source, status=1)
    assert "unread-values: the library has not read the lyrics in track.lrc" in checked.out
    (record,) = beet("lyrics3", "diff", "--json").records
    has(record["fields"][0], field="lyrics", library=TIMED, sidecar=RETIMED)
    beet(*checked.next_steps[0])
    beet.update("-M")
    has(beet.item, lyrics=RETIMED)
    beet("write")
    assert MediaFile(beet.item["path"]).lyrics == RETIMED
    if not kind:
        assert v2_of(beet.item["path"]).getall("SYLT")[0].text[1][1] == 7500
    assert (beet.codes(), sidecar.read_text()) == ([], RETIMED)


@any_format
@pytest.mark.parametrize("command", ["lyrics3 check --fix", "import -AC source"])
def test_fix_and_another_import_take_it_too(beet, kind, command):
    imported(beet, **kind).write_text(RETIMED)
    beet(*command.split())
    has(beet.item, lyrics=RETIMED)


def test_update_drops_an_edit_and_goes_back_to_the_sidecars_lyrics(beet):
    imported(beet, head=v2(uslt(TIMED))).write_text(RETIMED)
    beet("lyrics3", "read")
    beet.modify("-W", "lyrics=Typed")
    beet.update("-M")
    assert (beet.item["lyrics"], beet.codes()) == (RETIMED, [])


def test_a_sidecar_that_only_repeated_the_tag_is_followed_too(beet):
    imported(beet, head=v2(uslt(TIMED))).write_text(RETIMED)
    assert "would be fixed" in beet("lyrics3", "check", "--fix", "-p", status=1).out
    beet("lyrics3", "read")
    has(beet.item, lyrics=RETIMED)


@any_format
def test_an_edit_is_reported_and_review_overwrites_the_sidecar_when_asked(beet, kind):
    sidecar = imported(beet, **kind)
    sidecar.chmod(0o600)
    beet.modify(f"lyrics={quay(TIMED)}")
    checked = beet("lyrics3", "check", status=1)
    assert "sidecar-differs" in checked.out
    assert "sidecar" in beet("lyrics3", "diff").out
    beet("lyrics3", "read")
    assert (beet.item["lyrics"], sidecar.read_text()) == (quay(TIMED), TIMED)

    out = beet.typing("1", *checked.next_steps[0]).out
    assert "  - [00:01.00]Lamps along the quay\n  + [00:01.00]Lamps along the pier\n" in out
    assert f"Wrote {sidecar}" in out
    assert (sidecar.read_text(), beet.codes()) == (quay(TIMED) + "\n", [])
    assert sys.platform == "win32" or sidecar.stat().st_mode & 0o777 == 0o600
    assert len(list(beet.source.iterdir())) == 2


@any_format
def test_when_both_have_changed_the_sidecar_can_be_chosen(beet, kind):
    sidecar = imported(beet, **kind)
    beet.modify("lyrics=Written")
    beet.modify("-W", "lyrics=Not written")
    sidecar.write_text(RETIMED)
    before = snapshot(beet.source)
    beet(*advised(beet("lyrics3", "review").out)[1])
    beet.update("-M")
    assert (beet.item["lyrics"], beet.codes()) == (RETIMED, [])
    assert snapshot(beet.source)[sidecar] == before[sidecar]
    beet("write")
    assert MediaFile(beet.item["path"]).lyrics == RETIMED


def test_words_without_stamps_keep_the_timing_of_the_sidecar_that_they_replace(beet):
    sidecar = imported(beet)
    beet.modify(f"lyrics={quay(PLAIN)}")
    beet("lyrics3", "review", "--keep", "library")
    assert (beet.item["lyrics"], sidecar.read_text()) == (quay(TIMED), quay(TIMED) + "\n")
    assert beet.codes() == []


def test_cleared_lyrics_cost_the_sidecar_only_if_the_user_says_so(beet):
    sidecar = imported(beet)
    beet.modify("lyrics=")
    assert "must be one of" in beet("lyrics3", "review", "--keep", "mine", status=1).err
    assert "and delete track.lrc" in beet.typing("s", "lyrics3", "review").out
    assert sidecar.exists()
    assert f"Deleted {sidecar}" in beet.typing("1", "lyrics3", "review").out
    assert (sidecar.exists(), beet.codes()) == (False, [])


def test_a_translation_can_stay_and_never_replaces_the_lyrics(beet):
    sidecar = imported(beet, "[00:01.00]Lampen am Kai", head=v2(uslt(PLAIN)))
    assert beet.codes() == ["sidecar-differs"]
    beet("lyrics3", "review", "--keep", "both")
    beet("lyrics3", "read")
    assert beet.codes() == []
    sidecar.write_text("[00:02.00]Lampen am Kai")
    beet("lyrics3", "read")
    assert (beet.item["lyrics"], beet.codes()) == (PLAIN, ["sidecar-differs"])


@pytest.mark.parametrize("form", ["en", "mp3"])
def test_a_sidecar_keeps_the_form_of_its_name(beet, form):
    beet.config["paths"] = {"default": "$title"}
    beet.file(v1("One"))
    (beet.source / f"track.{form}.lrc").write_text(TIMED)
    beet("import", "-Am", beet.source)
    has(beet.item, lyrics=TIMED)
    beet.modify("title=Two", f"lyrics={RETIMED}")
    beet("lyrics3", "export", "-f")
    sidecar = beet.music / f"Two.{form}.lrc"
    assert (list(beet.home.rglob("*.lrc")), sidecar.read_text()) == ([sidecar], RETIMED + "\n")
    assert beet.codes() == []
    beet("remove", "-df")
    assert not sidecar.exists()


def test_a_name_that_belongs_to_another_track_goes_with_that_track(beet):
    beet.config["paths"] = {"default": "$title"}
    beet.file(v1("English"), "song.en.mp3", sound=audio(1))
    beet.file(v1("Original"), "song.mp3")
    (beet.source / "song.en.lrc").write_text(TIMED)
    beet("import", "-Am", beet.source)
    assert {item["title"]: item["lyrics"] for item in beet.items}["Original"] == ""
    assert list(beet.home.rglob("*.lrc")) == [beet.music / "English.lrc"]


def test_a_sidecar_with_a_language_stays_for_another_format(beet):
    beet.add(v1("T"))
    beet.file(**FLAC)
    (beet.source / "track.en.lrc").write_text(TIMED)
    beet("move")
    assert [path.name.endswith(".en.lrc") for path in beet.home.rglob("*.lrc")] == [True, True]


def test_what_the_last_release_has_read_is_not_reported(beet, tmp_path_factory):
    released = releases.runner(beet, "c2482c1", tmp_path_factory.mktemp("released"))
    heads = {"taken": b"", "timing": v2(uslt(PLAIN.upper())), "same": v2(uslt(TIMED))}
    for name, head in heads.items():
        beet.file(v1(name), f"{name}.mp3", head).with_suffix(".lrc").write_text(TIMED)
    beet.file(**FLAC).with_suffix(".lrc").write_text(TIMED)
    beet.file(lyrics3(IND="11", LYR="[00:01]Lamps along the pier") + v1("T"), "rounded.mp3")
    (beet.source / "rounded.lrc").write_text("[00:01.75]Lamps along the pier")
    released("import", "-AC", beet.source)
    released("write")
    assert beet.codes() == []
    (beet.source / "taken.lrc").write_text(RETIMED)
    assert beet.codes() == ["unread-values"]


DIFFERING = lyrics3(IND="11", LYR="[00:01]Lamps along the pier\r\n[00:05]Tide is coming in")


@pytest.mark.parametrize("importer", ["plugin", "plain", "c2482c1"])
def test_the_words_of_id3v2_keep_the_timing_of_lyrics3(beet, importer, tmp_path_factory):
    path = beet.file(DIFFERING + v1("T"), head=v2(uslt(quay(PLAIN))))
    run = {"plugin": beet, "plain": beet.plain}.get(importer)
    run = run or releases.runner(beet, importer, tmp_path_factory.mktemp("released"))
    run("import", "-AC", path)
    assert f"Wrote {path}" in beet.typing("1", "lyrics3", "review").out
    assert fields_of(path)["LYR"] == b"[00:01]Lamps along the quay\r\n[00:05]Tide is coming in"
    assert (beet.item["lyrics"], beet.codes()) == (quay(TIMED), [])


def test_the_words_of_lyrics3_keep_the_timing_of_id3v2(beet):
    beet.add(lyrics3(IND="10", LYR=PLAIN) + v1("T"), head=v2(uslt(quay(TIMED))))
    assert "keep that timing" in beet.typing("2", "lyrics3", "review").out
    assert (beet.item["lyrics"], beet.codes()) == (TIMED, [])


def test_review_writes_no_tag_if_beets_is_set_not_to(beet):
    beet.config["import"]["write"] = False
    path = beet.add(DIFFERING + v1("T"), head=v2(uslt(quay(PLAIN))))
    before = snapshot(beet.source)
    out = beet.typing("1", "lyrics3", "review").out
    assert "was not written" in out
    assert "beet lyrics3 write" in out
    assert (snapshot(beet.source), beet.codes()) == (before, [])
    beet("lyrics3", "write")
    assert fields_of(path)["LYR"].startswith(b"[00:01]Lamps along the quay")


def test_review_shows_only_the_differences_of_long_repetitive_lyrics(beet):
    rows = ["la la"] * 1000
    other_rows = ["la lo" if number % 100 == 50 else row for number, row in enumerate(rows)]
    beet.add(
        lyrics3(IND="10", LYR="\r\n".join(rows)) + v1("T"), head=v2(USLT="\n".join(other_rows))
    )
    out = beet("lyrics3", "review").out
    assert (out.count("  - la lo\n  + la la\n"), out.count("    ...\n")) == (10, 9)


def test_a_sidecar_with_a_large_hole_of_zero_bytes_is_refused(beet):
    """An unfinished download has such holes."""
    path = beet.file()
    path.with_suffix(".lrc").write_bytes(b"[00:01.00]Lamps" + bytes(500_000) + b" along\n")
    assert "track.lrc: not read: not text" in beet("import", "-AC", path).err
    has(beet.item, lyrics="")
