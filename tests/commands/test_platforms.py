"""What differs between Linux, Windows and macOS. `make windows` runs these under Wine."""

import os
import subprocess
import sys
from functools import partial

import pytest

from beetsplug.lyrics3.errors import plain_path
from beetsplug.lyrics3.terminal import command

from .. import faults
from ..builders import LONG_TITLE, LYRICS, fields_of, full_tail, lyrics3, png, tail_of, v1
from ..harness import start_waiting

pytestmark = pytest.mark.windows


def test_an_album_is_imported_edited_stripped_and_restored(beet):
    tails = [full_tail(track=number, IMG="FRONT.PNG") for number in (1, 2)]
    for number, tail in enumerate(tails):
        beet.file(tail, f"Прилив/{number}.mp3")
    (beet.source / "Прилив" / "front.png").write_bytes(png())
    beet.file(v1("T", "A", "B"), "single/a.mp3").with_suffix(".lrc").write_text("[00:01]Beside")
    beet("import", "-A", beet.source)
    album = [item for item in beet.items if item["title"] == LONG_TITLE]
    assert [item["lyrics"] for item in album] == [LYRICS] * 2
    assert "front.png" in os.listdir(album[0]["path"].parent)

    beet.modify("title:Ballad", "lyrics=New")
    beet.modify("title:=T", "title=Moved")
    assert fields_of(album[0]["path"])["LYR"] == b"New"
    assert [path.name for path in beet.music.rglob("*.lrc")] == ["00 Moved.lrc"]
    beet("lyrics3", "strip", "-y")
    assert [fields_of(item["path"]) for item in beet.items] == [None] * 3
    beet("lyrics3", "restore", "-y", "--original", "title:Ballad")
    assert [tail_of(item["path"]) for item in album] == tails
    assert not list(beet.home.glob("*journal*"))


def test_a_path_beyond_260_characters_is_written(beet):
    beet.config["paths"] = {"default": "/".join(["x" * 90] * 3) + "/$title"}
    beet.file(full_tail(IMG=""))
    beet("import", "-A", beet.source)
    beet.modify("lyrics=New")
    assert beet("lyrics3", "show", "--json").records[0]["lyrics3"]["LYR"] == "New"


def test_the_journal_of_a_running_command_is_left_to_it(beet):
    path = beet.add(full_tail())
    with start_waiting(beet, "modify", "-y", "lyrics=New"):
        (journal,) = beet.home.glob("*lyrics3-journal*")
        assert "recovered" not in beet.modify("bpm=90").err
        assert journal.exists()
    assert fields_of(path)["LYR"] == b"New"
    assert not journal.exists()


def test_a_killed_copy_over_the_old_file_is_finished(beet):
    path = beet.add(full_tail())
    os.link(path, beet.home / "link.mp3")
    beet.modify("lyrics=New", before=faults.kill_while_overwriting, status=faults.KILLED)
    assert "did not finish (fixed)" in beet("lyrics3", "check", "--fix", status=None).out
    assert fields_of(path)["LYR"] == b"New"
    assert os.listdir(beet.source) == [path.name]


def test_a_next_line_can_be_pasted_into_the_shell(beet):
    beet.file(lyrics3(IND="10", LYR="Words"), "Rock & Roll, Ke$ha's 100%OS% (live)/a.mp3")
    (folder,) = beet.source.iterdir()
    for line in beet("lyrics3", "check", folder, status=1).out.splitlines():
        if line.startswith("Next: beet"):
            line = command([sys.executable, "-m", "beets"]) + line.removeprefix("Next: beet")
            env = os.environ | {"BEETSDIR": str(beet.home)}
            typed = {"input": f"{line}\nexit\n".encode(), "capture_output": True}
            subprocess.run(["cmd" if os.name == "nt" else "sh"], env=env, check=True, **typed)
    assert beet.item["path"].parent == folder
    assert beet.codes() == []


@pytest.mark.parametrize(
    ("shell", "word", "quoted"),
    [
        ({"PROMPT": "$P$G"}, r"C:\Music\a.mp3", r"C:\Music\a.mp3"),
        ({"PROMPT": "$P$G"}, "C:\\My Music\\", '"C:\\My Music\\\\"'),
        ({"PROMPT": "$P$G", "PSModulePath": "x"}, "Ke$ha %OS%", '"Ke$ha %"O"S%"'),
        ({"PSModulePath": "x"}, "Ke$ha `1% “a”", '"Ke`$ha ``1% `“a`”"'),
        ({"PSModulePath": "x"}, ",", '","'),
        ({"MSYSTEM": "MINGW64"}, "Ke$ha", "'Ke$ha'"),
    ],
)
def test_each_shell_of_windows_gets_its_own_quotes(monkeypatch, shell, word, quoted):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        patch.setattr(os, "environ", shell)
        assert command([word]) == quoted


@pytest.mark.parametrize(
    ("path", "shown"),
    [(r"\\?\C:\a.mp3", r"C:\a.mp3"), (r"\\?\UNC\nas\a.mp3", r"\\nas\a.mp3"), (b"/a", "/a")],
)
def test_a_path_is_shown_without_the_prefix_for_long_ones(path, shown):
    assert plain_path(path) == shown


def _offer_a_full_sync(works):
    """Stand in for macOS, with another request that does no harm or with one that fails."""
    import fcntl

    fcntl.F_FULLFSYNC, real = fcntl.F_GETFD if works else -1, os.fsync
    os.fsync = lambda descriptor: print("plain fsync") or real(descriptor)


@pytest.mark.skipif(sys.platform == "win32", reason="there is no fcntl")
@pytest.mark.parametrize("works", [True, False])
def test_a_full_sync_is_asked_for_where_there_is_one(beet, works):
    path = beet.add(full_tail())
    result = beet.modify("lyrics=New", before=partial(_offer_a_full_sync, works))
    assert ("plain fsync" in result.out) != works
    assert fields_of(path)["LYR"] == b"New"
