"""Recovery and the stores beside the library, in the harder cases."""

import os
import stat
import sys
from functools import partial

import pytest

from .. import faults
from ..builders import AUDIO, fields_of, full_tail, tail_of, v2, v2_of
from ..harness import BEETS, start_waiting


def test_restore_sees_the_writes_of_a_command_that_is_still_running(beet):
    path = beet.add(full_tail())
    with start_waiting(beet, "modify", "-y", "lyrics=New"):
        assert "Would restore 1" in beet("lyrics3", "restore", "-p").out
        beet("lyrics3", "restore", "-y")
        assert tail_of(path) == full_tail()
        beet.modify("lyrics=Later")
        second = tail_of(path)
        beet.modify("lyrics=Last")
    # When it ends, its change must not count as the latest.
    beet("lyrics3", "restore", "-y")
    assert tail_of(path) == second


@pytest.mark.parametrize("kill", [faults.kill_while_overwriting, faults.kill_between_the_tags])
@pytest.mark.parametrize("looks_first", [False, True])
def test_recovery_works_after_the_music_folder_has_been_renamed(beet, kill, looks_first):
    if BEETS < (2, 10):
        pytest.skip("this beets stores absolute paths, and loses the tracks itself")
    beet.file(full_tail(IMG=""))
    beet("import", "-A", beet.source)
    if kill is faults.kill_between_the_tags:
        beet.modify("bpm=1")
    os.link(beet.item["path"], beet.home / "link.mp3")
    beet.modify("lyrics=New", before=kill, status=faults.KILLED)
    beet.music = beet.music.rename(beet.home / "renamed")
    if looks_first:  # The configuration has not been told yet.
        beet("lyrics3", "check", "--fix", status=None)
    beet.config["directory"] = str(beet.music)
    assert "(fixed)" in beet("lyrics3", "check", "--fix", status=None).out
    path = beet.item["path"]
    assert (fields_of(path)["LYR"] == b"New") == (v2_of(path).getall("USLT")[0].text == "New")
    assert not [*beet.home.rglob(".lyrics3-*"), *beet.home.glob("*journal*")]


def _measure_memory():
    import tracemalloc

    from beets import plugins

    def report(lib):
        print("peak", tracemalloc.get_traced_memory()[1])

    import beetsplug.lyrics3.commands.actions.check  # noqa: F401

    plugins.BeetsPlugin.listeners["cli_exit"].append(report)
    tracemalloc.start()


def test_recovery_of_a_large_file_streams(beet):
    sound = AUDIO * 4000
    path = beet.add(full_tail(IMG=""), sound=sound)
    os.link(path, beet.home / "link.mp3")
    beet.modify("lyrics=New", before=faults.kill_while_overwriting, status=faults.KILLED)
    result = beet("lyrics3", "check", "--fix", before=_measure_memory, status=None)
    assert fields_of(path, sound)["LYR"] == b"New"
    assert int(result.out.split()[-1]) < len(sound) / 2


@pytest.mark.parametrize("since", ["nothing", "a power cut", "another program"])
def test_a_change_that_was_written_and_not_synced_is_finished(beet, since):
    path = beet.add(full_tail(IMG=""))
    beet.modify("grouping=" + "a" * 2000)
    old = path.read_bytes()
    beet.modify("grouping=" + "b" * 2000, before=faults.kill_at_the_end, status=faults.KILLED)
    wanted = new = path.read_bytes()
    sector = (new.index(b"bbbb") // 512 + 1) * 512
    if since == "a power cut":
        path.write_bytes(new[:sector] + old[sector : sector + 512] + new[sector + 512 :])
    elif since == "another program":
        path.write_bytes(wanted := new.replace(b"bb", b"ab"))
    assert ("interrupted-write" in beet.codes()) == (since == "a power cut")
    beet("lyrics3", "check", "--fix")
    assert path.read_bytes() == wanted
    assert not list(beet.home.glob("*journal*"))


@pytest.mark.skipif(sys.platform == "win32", reason="it has no modes")
def test_the_undo_store_gets_the_permissions_of_the_library(beet):
    beet.add(full_tail())
    library = beet.home / "library.db"
    library.chmod(0o664)
    if os.geteuid() == 0:
        os.chown(library, 1234, 2345)
    beet.modify("lyrics=New", before=partial(os.umask, 0o077))
    store, model = beet.undo.stat(), library.stat()
    assert (stat.S_IMODE(store.st_mode), store.st_uid, store.st_gid) == (
        0o664,
        model.st_uid,
        model.st_gid,
    )


@pytest.mark.windows
def test_a_long_command_is_undone_from_a_journal_that_has_room_to_spare(beet):
    """Earlier releases wrote zeros behind the notes. The files are synced side by side."""
    paths = [beet.file(name=f"{n}.mp3", head=v2(TIT2="T", USLT="Words " * 200)) for n in range(20)]
    beet("import", "-AC", beet.source)
    beet.modify("bpm=90")
    before = [path.read_bytes() for path in paths]
    with start_waiting(beet, "modify", "-y", "title=Longer"):
        (journal,) = beet.home.glob("*lyrics3-journal*")
        with journal.open("ab") as file:
            file.write(bytes(1000))
        beet("lyrics3", "restore", "-y", "--id3v2")
    assert [path.read_bytes() for path in paths] == before
