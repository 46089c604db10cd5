import os
import re
import subprocess
import sys

import pytest

from ..builders import (
    LONG_ALBUM,
    LONG_ARTIST,
    LONG_TITLE,
    LYR,
    LYRICS,
    ape,
    ext,
    fields_of,
    flac,
    full_tail,
    lyrics3,
    tag_plus,
    tail_of,
    v1,
    v1_of,
    v2,
    v2_of,
)
from ..harness import has, snapshot, symlink

BLOCK = lyrics3(IND="10", LYR="Words")
ACTIONS = ["show", "check", "diff", "read", "write", "strip", "restore", "export"]


def test_show_and_check_tell_what_is_in_a_folder(beet):
    """The story "What is in my files?"."""
    beet.file(full_tail(), "a/full.mp3")
    beet.file(BLOCK, "b/orphan.MP3")
    beet.file(name="bare.mp3")
    (beet.source / "notes.txt").write_text("not music")
    before = snapshot(beet.source)

    shown = beet("lyrics3", "show", beet.source).out
    assert f"    ETT title   {LONG_TITLE}\n" in shown
    assert "no tags at the end" in shown
    full, orphan, bare = beet("lyrics3", "show", "--json", beet.source).records
    assert list(full) == ["path", "tags", "encoding", "lyrics3", "id3v1", "ape"]
    has(full, tags=["lyrics3v2", "id3v1.1"], encoding="ascii")
    has(full["lyrics3"], ETT=LONG_TITLE, LYR=LYR.replace("\r", ""), CRC="0A1B2C3D")
    has(full["id3v1"], year="1999", track=3, genre="Rock", comment="From tape")
    has(orphan, id3v1=None)
    has(bare, tags=[], lyrics3=None)

    report = beet("lyrics3", "check", beet.source, status=1).out
    summary = " ".join(report[report.index("Checked") :].split())
    assert summary.startswith("Checked 3 files. Tags: lyrics3v2 2 id3v1.1 1 none 1 Problems:")
    assert "no-id3v1 1 Next: beet import" in summary
    assert "not in the library" in beet("lyrics3", "check", "--fix", beet.source, status=1).out
    assert snapshot(beet.source) == before


# The code, the tail, and the tail after `--fix`.
MENDED = [
    ("no-id3v1", lyrics3(IND="00", ETT="t" * 31), None),
    ("no-id3v1", BLOCK + ape() + v1("T"), ape() + BLOCK + v1("T")),
    ("damaged-block", lyrics3(7, IND="10", LYR="Words") + v1("T"), BLOCK + v1("T")),
    ("size-includes-footer", lyrics3(15, IND="10", LYR="Words") + v1("T"), BLOCK + v1("T")),
    ("duplicate-blocks", BLOCK * 3 + v1("T"), BLOCK + v1("T")),
    ("duplicate-blocks", v1("T") * 2, v1("T")),
    ("stale-extended-field", lyrics3(IND="10", ETT="Old", LYR="Words") + v1("T"), BLOCK + v1("T")),
    ("stale-extended-field", ext("old rest") + v1("T"), v1("T")),
    ("wrong-ind", lyrics3(IND="01", LYR="Words") + v1("T"), BLOCK + v1("T")),
    ("wrong-ind", lyrics3(LYR="Words", IND="10") + v1("T"), BLOCK + v1("T")),
]


@pytest.mark.parametrize(("code", "tail", "mended"), MENDED, ids=[case[0] for case in MENDED])
def test_check_mends_what_is_certain_and_records_the_old_tail(beet, code, tail, mended):
    head = v2(TIT2="In ID3v2")
    path = beet.add(tail, head=head)
    assert beet.codes() == [code]
    assert "Next: beet lyrics3 check --fix" in beet("lyrics3", "check", status=1).out
    before = snapshot(beet.source)
    assert "would be fixed" in beet("lyrics3", "check", "--fix", "-p", status=1).out
    assert snapshot(beet.source) == before

    assert "(fixed)" in beet("lyrics3", "check", "--fix", beet.source).out
    assert tail_of(path) == (mended or tail + v1("t" * 30, comment="\0t"))
    assert path.read_bytes().startswith(head)
    beet("lyrics3", "restore", "-y")
    assert tail_of(path) == tail


def test_mending_a_size_keeps_the_edits_that_the_damage_kept_out(beet):
    path = beet.add(lyrics3(7, IND="000", INF="Old") + v1("T"))
    beet.modify("lyrics3_info=New")
    beet("lyrics3", "check", "--fix")
    assert fields_of(path)["INF"] == b"New"
    has(beet.item, lyrics3_info="New")


LEFT = [
    ("damaged-block", b"WordsLYRICSEND" + v1("T"), b""),
    ("duplicate-blocks", lyrics3(LYR="Other") + BLOCK + v1("T"), b""),
    ("duplicate-blocks", v1("T", comment="Only here") + v1("T"), b""),
    ("lyrics-differ", BLOCK + v1("T"), v2(USLT="Other")),
    ("broken-image-link", lyrics3(IMG="gone.jpg") + v1("T"), b""),
]


@pytest.mark.parametrize(("code", "tail", "head"), LEFT, ids=[case[0] for case in LEFT])
def test_check_says_why_it_leaves_the_rest(beet, code, tail, head):
    beet.add(tail, head=head)
    before = snapshot(beet.source)
    assert beet.codes() == [code]
    assert "(left: " in beet("lyrics3", "check", "--fix", status=1).out
    assert snapshot(beet.source) == before


@pytest.mark.parametrize("plain", [False, True], ids=["new library", "old library"])
def test_strip_moves_everything_and_restore_brings_it_back(beet, plain):
    """The story "Get rid of it"."""
    tail = ape() + full_tail(XYZ="A field from the future")
    beet.file(tail)
    (beet.plain if plain else beet)("import", "-A", beet.source)
    beet("lyrics3", "strip", stdin="y\n")

    path = beet.item["path"]
    assert tail_of(path) == ape() + tail[-128:]
    tags = {key: str(frame) for key, frame in v2_of(path).items()}
    has(tags, TIT2=LONG_TITLE, TPE1=LONG_ARTIST, TALB=LONG_ALBUM, TEXT="The keeper")
    assert tags["USLT::XXX"] == LYRICS
    assert tags["TXXX:LYRICS3_INFO"] == "Taped in a boathouse\nMixed at home"
    assert tags["TXXX:LYRICS3_IMAGES"] == "front.png||Album cover||[00:10]"
    assert tags["TXXX:LYRICS3_NOSHUFFLE"] == "1"
    assert tags["TXXX:LYRICS3_XYZ"] == "A field from the future"
    has(beet.item, lyrics=LYRICS, lyrics3_tags="apev2 id3v1.1")

    beet.config["paths"] = {"default": "elsewhere/$title"}
    beet("move")
    beet("lyrics3", "restore", stdin="y\n")
    assert beet.item["path"] != path
    assert tail_of(beet.item["path"]) == tail


def test_ffmpeg_decodes_a_stripped_file_without_complaint(beet, program):
    path = beet.add(full_tail(INF="la " * 2000))

    def complaints():
        command = [program("ffmpeg"), "-v", "error", "-i", path, "-f", "null", "-"]
        return subprocess.run(command, capture_output=True, check=False).stderr

    assert complaints()
    beet("lyrics3", "strip", "-y")
    assert not complaints()


def test_strip_saves_what_no_library_field_holds(beet):
    tail = (
        tag_plus(genre="Shanty", start="000:05") + lyrics3(AUT="Me") + v1(comment="Old", genre=17)
    )
    path = beet.add(tail, head=v2(TEXT="You", COMM="New"))
    beet("lyrics3", "strip", "-y", "--id3v1")
    assert tail_of(path) == b""
    assert {"Shanty", "000:05", "Me", "Old"} <= {str(frame) for frame in v2_of(path).values()}


def test_strip_skips_a_file_whose_lyrics_would_be_lost(beet):
    path = beet.add(BLOCK + v1("T"), head=v2(USLT="Other"))
    before = snapshot(beet.source)
    assert str(path) in beet("lyrics3", "strip", "-y", status=1).err
    assert snapshot(beet.source) == before
    beet("lyrics3", "strip", "-yf")
    assert tail_of(path) == v1("T")


def test_strip_mode_strips_on_every_write_that_loses_nothing(beet):
    beet.config["lyrics3"]["mode"] = "strip"
    safe = beet.add(full_tail(), name="a.mp3")
    unsafe = beet.add(BLOCK + v1("T"), head=v2(USLT="Other"), name="b.mp3")
    assert f"{unsafe}: not stripped" in beet.modify("bpm=90").err
    assert (tail_of(safe), tail_of(unsafe)) == (full_tail()[-128:], BLOCK + v1("T"))
    beet.assert_in_step()


def test_write_prepares_files_for_an_old_player(beet):
    """The story "My old player reads only ID3v1 and Lyrics3"."""
    title = "Письмо с самого дальнего северного маяка"
    sung = beet.add(head=v2(TIT2=title, USLT="[00:01.20]Ветер стих"), name="a.mp3")
    plain = beet.add(v1("Маяк".encode()), name="b.mp3")
    beet.config["lyrics3"] |= {"id3v1": "always", "encoding": "cp1251"}
    assert "Wrote 2 files" in beet("lyrics3", "write").out
    texts = {id: data.decode("cp1251") for id, data in fields_of(sung).items()}
    assert texts == {"IND": "110", "ETT": title, "LYR": "[00:01]Ветер стих"}
    assert v1_of(plain)["title"] == "Маяк".encode("cp1251")
    before = snapshot(beet.source)
    assert beet("lyrics3", "write").out == "All files are up to date.\n"
    assert snapshot(beet.source) == before


def test_write_replaces_a_differing_lyr_only_with_force(beet):
    path = beet.add(BLOCK + v1("T"), head=v2(USLT="Other"))
    beet("lyrics3", "write")
    assert fields_of(path)["LYR"] == b"Words"
    beet("lyrics3", "write", "-f")
    assert fields_of(path)["LYR"] == b"Other"


@pytest.mark.parametrize("action", ["read", "write", "strip -y", "restore -y", "export"])
def test_pretending_changes_nothing_and_neither_does_a_second_run(beet, action):
    beet.add(full_tail(), plain=True)
    if action.startswith("restore"):
        beet.modify("title=New")
    command = ["lyrics3", *action.split()]

    def state():
        return snapshot(beet.source), beet.items, beet.undo.exists() and beet.undo.read_bytes()

    before = state()
    assert "Would" in beet(*command, "-p").out
    assert state() == before
    beet(*command)
    assert (after := state()) != before
    beet(*command)
    assert state() == after


@pytest.mark.parametrize("action", ["strip", "restore"])
def test_answering_no_changes_nothing(beet, action):
    beet.add(full_tail())
    beet.modify("title=New")
    before = snapshot(beet.source)
    assert "Really" in beet("lyrics3", action, stdin="n\n").out
    assert snapshot(beet.source) == before


@pytest.mark.parametrize("action", ACTIONS)
def test_no_match_is_an_error(beet, action):
    beet.add(full_tail())
    assert "No matching" in beet("lyrics3", action, "title:absent", status=1).err


@pytest.mark.parametrize("action", ACTIONS)
def test_a_missing_file_is_named_and_the_run_goes_on(beet, action):
    gone = beet.add(full_tail(), name="a.mp3")
    kept = beet.add(full_tail(title="Kept"), name="b.mp3", plain=action in ("read", "diff"))
    if action == "restore":
        beet.modify("year=2004")
    gone.unlink()
    result = beet("lyrics3", action, status=1, stdin="y\n")
    assert re.search(
        re.escape(f"{gone}: ") + "(No such file|.* not found|.* cannot find)", result.err
    )
    assert kept.stem + "." in result.out or "Kept" in result.out


@pytest.mark.parametrize("action", ["show", "check"])
def test_what_is_not_an_mp3_is_named(beet, action):
    paths = [beet.file(name="a.flac", sound=flac()), beet.file(name="b.mp3", sound=b"text")]
    errors = beet("lyrics3", action, *paths, beet.source / "c.mp3", status=1).err.splitlines()
    causes = [line.rpartition(": ")[2] for line in errors]
    assert causes == ["not an MP3 file", "not an MP3 file", "No such file or directory"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux allows such names")
def test_a_name_that_is_not_utf8_is_handled(beet):
    path = beet.add(BLOCK, name=os.fsdecode(b"caf\xe9.mp3"))
    assert "caf\\xe9.mp3" in beet("lyrics3", "show", beet.source).out
    assert beet("lyrics3", "show", "--json").records[0]["path"] == str(path)
    beet("lyrics3", "check", "--fix", beet.source)
    beet("lyrics3", "strip", "-y")
    assert tail_of(path) == v1()


@pytest.mark.parametrize(
    "action", ["show", "show --json", "check", "read -p", "write -p", "strip -p", "diff"]
)
def test_tag_text_cannot_steer_the_terminal(beet, action):
    text = "\x1b]0;x\x07 \x1b[2J {0} %s $title"
    beet.add(lyrics3(LYR=text, IMG=text, GRE=text) + v1(text, text, text), plain=True)
    result = beet("lyrics3", *action.split(), status=None)
    assert "{0} %s $title" in result.out or (action == "diff" and "$title" in result.out)
    assert not {"\x1b", "\x07"} & set(result.out + result.err)


def test_a_large_folder_is_shown_whole_and_in_order(beet):
    for number in range(1500):
        beet.file(v1(str(number)), f"{number:04}.mp3")
    symlink(beet.source / "0700x.mp3", "gone")
    result = beet("lyrics3", "show", "--json", beet.source, status=1)
    assert [int(record["id3v1"]["title"]) for record in result.records] == list(range(1500))
    assert "0700x.mp3: No such file" in result.err


def _kill_the_workers():
    from beetsplug.lyrics3 import tail

    parent, read = os.getpid(), tail.read
    tail.read = lambda path: read(path) if os.getpid() == parent else os.kill(os.getpid(), 9)


@pytest.mark.skipif(sys.platform != "linux" or os.cpu_count() < 2, reason="there are no workers")
def test_show_ends_with_an_error_when_a_worker_dies(beet):
    for number in range(1500):
        beet.file(v1("T"), f"{number // 10}/{number}.mp3")
    assert "worker" in beet("lyrics3", "show", beet.source, before=_kill_the_workers, status=1).err


def test_a_closed_pipe_ends_quietly(beet):
    for number in range(1500):
        beet.file(full_tail(), f"{number}.mp3")
    beet("version")
    command = [sys.executable, "-m", "beets", "lyrics3", "show", beet.source]
    env = os.environ | {"BEETSDIR": str(beet.home)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, env=env, **pipes) as process:
        assert len(process.stdout.read(500_000)) == 500_000
        process.stdout.close()
        assert process.stderr.read() == b""


def test_help_explains_every_action(beet):
    text = beet("help", "lyrics3").out
    assert all(f"\n  {action} [" in text for action in ACTIONS)


@pytest.mark.parametrize(
    "command",
    [
        "",
        "frobnicate",
        "show -f",
        "read --json",
        "read -F nope",
        "read --encoding x",
        "write --id3v1",
        "strip --original",
    ],
)
def test_a_wrong_action_or_flag_is_an_error(beet, command):
    beet.add(full_tail())
    assert beet("lyrics3", *command.split(), status=1).err.startswith("error: ")
