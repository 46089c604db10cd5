"""What a release wrote and stored for an ID3v2 tag that it misjudged can still be restored."""

import pytest

from .. import releases
from ..builders import AUDIO, full_tail, picture
from ..commands.test_id3v2_bounds import NAMES, TAG, cover, in_utf16, with_integer_size

RELEASE = "c2482c1"
HEADS = {
    "stacked": in_utf16(TPE1="Carter Little", TALB="Best of Fire Long", TIT2="Bob")
    + in_utf16(TPE1="Carter", TALB="Winter Live"),
    "integer": with_integer_size([cover(picture(size=20_000)), *NAMES], padding=100),
    "stray": b"\n" + TAG,
}


@pytest.fixture
def edited(beet, tmp_path_factory):
    """The files, after the release has imported and edited them."""
    released = releases.runner(beet, RELEASE, tmp_path_factory.mktemp("released"))
    paths = {name: beet.file(full_tail(), f"{name}.mp3", head) for name, head in HEADS.items()}
    released("import", "-ACs", beet.source)
    released("modify", "-y", "title=New")
    return paths


def contents(paths):
    return {name: path.read_bytes() for name, path in paths.items()}


ORIGINALS = {name: head + AUDIO + full_tail() for name, head in HEADS.items()}


def test_its_edit_is_taken_back_and_reapplied(beet, edited):
    as_edited = contents(edited)
    beet("lyrics3", "restore", "--id3v2", "-y")
    assert contents(edited) == ORIGINALS
    beet("lyrics3", "restore", "--id3v2", "-y")
    assert contents(edited) == as_edited


def test_the_original_comes_back_after_further_edits(beet, edited):
    for _ in range(2):
        beet.modify("bpm=90")
        beet("lyrics3", "restore", "--id3v2", "--original", "-y")
        assert contents(edited) == ORIGINALS
