"""What format version 1 stored carries on. The release itself makes it, from git's history."""

import pytest

from .. import faults, releases
from ..builders import (
    fields_of,
    full_tail,
    tail_of,
    v1,
    v1_of,
)
from ..harness import BEETS, has

RELEASE = "336f73f"


@pytest.fixture
def released(beet, tmp_path_factory):
    """Runs `beet` with the released plugin."""
    if BEETS < (2, 12):
        pytest.skip("that release needs beets 2.12")
    return releases.runner(beet, RELEASE, tmp_path_factory.mktemp("released"))


def test_a_library_and_an_undo_store_of_the_first_release_carry_on(beet, released):
    names = ["edited", "interrupted", "stripped", "sidecar", "untouched"]
    paths = {name: beet.file(full_tail(name), f"{name}.mp3") for name in names}
    beet.file(v1("sidecar"), "sidecar.mp3").with_suffix(".lrc").write_text("[00:01]Beside")
    released("import", "-ACs", beet.source)
    released("modify", "-yW", "title:edited", "lyrics=", "lyrics3_info=", "year=2004")
    released("lyrics3", "strip", "-y", "title:stripped")
    kill = {"before": faults.kill_before_id3v2, "status": faults.KILLED}
    released("modify", "-y", "title:interrupted", "lyrics=Half", **kill)
    assert [item.get("lyrics3_pending") for item in beet.items].count(None) == 3
    assert fields_of(paths["interrupted"])["LYR"] == b"Half"

    assert beet("ls", "-f", "$title", "lyrics3_pending:lyrics", "title+").out == "edited\nsidecar\n"
    assert "interrupted-write" in beet.codes()
    beet("lyrics3", "read", "title:stripped")
    beet.update("-F", "bpm")
    beet.modify("bpm=90")
    has(fields_of(paths["edited"]), LYR=None, INF=None, AUT=b"The keeper")
    assert v1_of(paths["edited"])["year"] == b"2004"
    assert fields_of(paths["sidecar"])["LYR"] == b"[00:01]Beside"
    assert fields_of(paths["stripped"]) is None
    assert not any("lyrics3_pending" in item for item in beet.items)
    beet.assert_in_step()
    beet("lyrics3", "restore", "-y", "title:stripped")
    for name in ("interrupted", "stripped", "untouched"):
        assert tail_of(paths[name]) == full_tail(name)
