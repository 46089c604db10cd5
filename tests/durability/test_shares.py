"""A library and its music on a network share, whose refusals are simulated."""

import builtins
import errno
import io
import os
from functools import partial

import pytest

from ..builders import fields_of, full_tail, v2
from ..harness import start_waiting


def _bar_reading_of_journals():
    """On an SMB share, one process's lock on a file keeps all others from reading it."""
    real_open = builtins.open

    class Barred(io.FileIO):
        def read(self, size=-1):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))

    def share_open(path, mode="r", *args, **kwargs):
        if mode == "r+b" and "lyrics3-journal" in os.fsdecode(path):
            return Barred(path, "r+")
        return real_open(path, mode, *args, **kwargs)

    builtins.open = share_open


def test_commands_work_beside_a_journal_that_they_may_not_read(beet):
    first, second = (beet.add(full_tail(IMG=""), name=name) for name in ("a.mp3", "b.mp3"))
    before = first.read_bytes(), second.read_bytes()
    with start_waiting(beet, "modify", "-y", "id:1", "lyrics=First"):
        beet.modify("id:2", "lyrics=Second", before=_bar_reading_of_journals)
        beet("lyrics3", "check", before=_bar_reading_of_journals)
    assert [fields_of(path)["LYR"] for path in (first, second)] == [b"First", b"Second"]
    beet("lyrics3", "restore", "-y", "--id3v2")
    assert (first.read_bytes(), second.read_bytes()) == before


def _refuse_to_sync(code):
    def refuse(descriptor):
        raise OSError(code, os.strerror(code))

    os.fsync = os.fdatasync = refuse


@pytest.mark.parametrize("code", [errno.EINVAL, errno.ENOTSUP])
def test_everything_works_where_nothing_can_be_synced(beet, code):
    on_share = partial(beet, before=partial(_refuse_to_sync, code))
    for number in range(12):
        path = beet.file(full_tail(track=number, IMG=""), f"{number}.mp3", v2(TIT3="Sub" * 300))
        path.with_suffix(".lrc").write_text("[00:01]Words")
    on_share("import", "-A", beet.source)
    before = [item["path"].read_bytes() for item in beet.items]
    for command in ("modify -y lyrics=[00:02]New", "modify -y grouping=G", "lyrics3 strip -y"):
        assert on_share(*command.split()).err == ""
    assert [fields_of(item["path"]) for item in beet.items] == [None] * 12
    on_share("lyrics3", "restore", "-y", "--id3v2", "--original")
    assert [item["path"].read_bytes() for item in beet.items] == before
    assert len(list(beet.music.rglob("*.lrc"))) == 12
