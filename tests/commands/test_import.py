import pytest
from mutagen import id3

from ..builders import (
    LONG_ALBUM,
    LONG_ARTIST,
    LONG_TITLE,
    LYR,
    LYRICS,
    fields_of,
    flac,
    full_tail,
    lyrics3,
    lyrics3v1,
    tail_of,
    v1,
    v2,
)
from ..harness import has, symlink

EVERYTHING = {
    "title": LONG_TITLE,
    "artist": LONG_ARTIST,
    "album": LONG_ALBUM,
    "lyrics": LYRICS,
    "lyricists": "The keeper",
    "genres": "Rock",
    "comments": "From tape",
    "year": 1999,
    "track": 3,
    "lyrics3_info": "Taped in a boathouse\nMixed at home",
    "lyrics3_images": "front.png||Album cover||[00:10]",
    "lyrics3_noshuffle": "1",
    "lyrics3_tags": "lyrics3v2 id3v1.1",
}


@pytest.mark.parametrize("how", ["copy", "move", "link", "hardlink"])
@pytest.mark.parametrize("singleton", [[], ["-s"]], ids=["album", "singleton"])
def test_an_import_as_is_reads_everything_and_writes_nothing(beet, how, singleton):
    before = beet.file(full_tail()).read_bytes()
    if how == "link":
        symlink(beet.home / "probe", beet.source)
    beet.config["import"] |= {"copy": False, how: True}
    beet("import", "-A", *singleton, beet.source)
    has(beet.item, **EVERYTHING)
    assert beet.item["path"].name.endswith(f"{LONG_TITLE}.mp3")
    assert beet.item["path"].read_bytes() == before
    assert not beet.undo.exists()


@pytest.mark.parametrize("singleton", [[], ["-s"]], ids=["album", "singleton"])
def test_the_autotagger_sees_long_names_and_its_match_reaches_the_tail(beet, singleton):
    source = beet.file(full_tail())
    beet.config["plugins"].append("shelf")
    beet.config["match"] = {"strong_rec_thresh": 0.3}
    beet("import", *singleton, beet.source)
    has(beet.item, title=f"{LONG_TITLE}!", lyrics=LYRICS, lyricists="The keeper")
    assert "lyrics3_pending" not in beet.item
    has(fields_of(beet.item["path"]), ETT=f"{LONG_TITLE}!".encode(), LYR=LYR.encode())
    assert tail_of(source) == full_tail()
    beet.assert_in_step()


def test_importing_again_takes_the_files_values(beet):
    path = beet.add(full_tail())
    beet.file(lyrics3(INF="Newer") + v1("Short"))
    beet("import", "-AC", path)
    has(beet.item, lyrics3_info="Newer", lyrics3_images=None, lyrics3_tags="lyrics3v2 id3v1.0")


def test_importing_the_library_again_keeps_everything(beet):
    beet.add(full_tail())
    beet("import", "-AL", "Ballad")
    has(beet.item, **EVERYTHING)


def test_update_picks_up_another_programs_edit(beet):
    beet.add(full_tail())
    beet.file(lyrics3(IND="10", LYR="Other words") + v1("Other", LONG_ARTIST))
    assert "Other words" in beet("write", "-p").out
    beet.touch()
    beet("update")
    has(beet.item, title="Other", lyrics="Other words", lyrics3_info=None, lyrics3_noshuffle=None)


def test_an_edit_of_inf_outranks_our_own_copy_in_id3v2(beet):
    path = beet.add(full_tail())
    beet.modify("bpm=90")
    path.write_bytes(
        path.read_bytes().replace(b"Taped in a boathouse\r", b"Taped in a farmhouse\r")
    )
    beet.touch()
    beet("update")
    assert "farmhouse" in beet.item["lyrics3_info"]


READINGS = {
    "ID3v2 wins": (v2(TIT2="Other", USLT="Own"), full_tail(), {"title": "Other", "lyrics": "Own"}),
    "but not when empty": (v2(USLT=""), full_tail(), {"lyrics": LYRICS}),
    "nor when only the cut": (v2(TIT2=LONG_TITLE[:30]), full_tail(), {"title": LONG_TITLE}),
    "nor without the timing": (
        v2(USLT="Lamps along the pier\nTide is coming in\nHum to the end"),
        full_tail(),
        {"lyrics": LYRICS},
    ),
    "ID3v1.3 does not outrank ID3v2": (
        v2(TIT2="t" * 30),
        v1("t" * 30, comment="\0rest"),
        {"title": "t" * 30, "lyrics3_tags": "id3v1.3"},
    ),
    "ID3v1.3": (b"", v1("t" * 30, comment="\0rest"), {"title": "t" * 30 + "rest", "comments": ""}),
    "a stale ETT": (b"", lyrics3(ETT=LONG_TITLE) + v1("Renamed"), {"title": "Renamed"}),
    "ETT beside a blank field": (b"", lyrics3(ETT=" Spaced ") + v1(), {"title": "Spaced"}),
    "GRE": (b"", lyrics3(GRE="Shanty") + v1("T"), {"genres": "Shanty"}),
    "GRE beside a genre byte": (b"", lyrics3(GRE="Shanty") + v1(genre=17), {"genres": "Rock"}),
    "line ends": (b"", lyrics3(LYR="a\rb\r\nc\r\n  ") + v1(), {"lyrics": "a\nb\nc"}),
    "a long IND": (b"", lyrics3(IND="0010X", INF="i") + v1(), {"lyrics3_noshuffle": "1"}),
    "the longest Lyrics3 v1": (b"", lyrics3v1("x" * 5100) + v1(), {"lyrics": "x" * 5100}),
    "a comment that plain beets moved": (
        v2(id3.COMM(encoding=0, lang="eng", desc="ID3v1 Comment", text="From tape")),
        v1("T"),
        {"comments": "From tape"},
    ),
}


@pytest.mark.parametrize(("head", "tail", "values"), READINGS.values(), ids=READINGS)
def test_the_best_source_wins(beet, head, tail, values):
    beet.add(tail, head=head)
    has(beet.item, **values)


def test_id3v13_can_be_switched_off(beet):
    beet.config["lyrics3"]["id3v13"] = False
    beet.add(v1("t" * 30, comment="\0rest"))
    has(beet.item, title="t" * 30, lyrics3_tags="id3v1.0")


def test_the_new_fields_can_be_queried(beet):
    beet.file(full_tail(), "a.mp3")
    beet.file(v1("Plain"), "b.mp3")
    beet("import", "-A", beet.source)

    def titles(query):
        return beet("ls", "-f", "$title", query).out.splitlines()

    assert titles("lyrics3_tags:lyrics3v2") == titles("lyrics3_noshuffle:true") == [LONG_TITLE]
    assert titles("lyrics3_noshuffle:false") == ["Plain"]


@pytest.mark.parametrize(
    ("name", "kind"),
    [("a.mp3", {"head": v2(TIT2="Bare")}), ("a.flac", {"sound": flac()})],
    ids=["mp3", "flac"],
)
def test_other_files_fare_as_without_the_plugin(beet, name, kind):
    outcomes = []
    for run in (beet.plain, beet):
        path = beet.file(name=name, **kind)
        run("import", "-AC", path)
        run("modify", "-y", f"title={LONG_TITLE}", "comments=Hello")
        outcomes.append((path.read_bytes(), beet.item | {"added": 0, "mtime": 0}))
        run("remove", "-f")
    assert outcomes[0] == outcomes[1]
