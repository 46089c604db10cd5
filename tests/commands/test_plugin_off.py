"""What plain beets did in the meantime: an update is undone, and an edit stands."""

import os
import struct

import pytest

from ..builders import AUDIO, LONG_TITLE, ape_of, fields_of, lyrics3, tail_of, v1, v2, v2_of
from ..harness import has

#: With a Xing header, plain beets reads the true length, so that an update leaves no mark there.
XING = (AUDIO[:36] + b"Xing" + struct.pack(">II", 1, 24)).ljust(417, b"\0") + AUDIO
SOUNDS = pytest.mark.parametrize("sound", [AUDIO, XING], ids=["no Xing", "Xing"])
GAIN_AND_COMPOSER = ape_of({"REPLAYGAIN_TRACK_GAIN": "-3.100000 dB", "Composer": "Glinka"})
TAIL = (
    ape_of({"Composer": "Glinka", "Comment": "Tape", "Label": "Harbour"})
    + lyrics3(IND="10", ETT=LONG_TITLE, AUT="Volnov", LYR="Words")
    + v1(LONG_TITLE)
)


@SOUNDS
@pytest.mark.parametrize("artist", [{}, {"TPE1": "Band"}], ids=["mtime kept", "mtime reset"])
def test_an_update_does_not_delete_what_only_ape_has(beet, sound, artist):
    path = beet.add(GAIN_AND_COMPOSER, head=v2(TIT2="Kite", **artist), sound=sound)
    beet.touch()
    beet.plain("update")
    has(beet.item, composers="", rg_track_gain=None)
    beet.modify("bpm=90")
    has(beet.item, composers="Glinka", rg_track_gain=-3.1)
    assert tail_of(path, sound) == GAIN_AND_COMPOSER


def test_an_update_does_not_put_our_old_copy_of_a_gain_into_ape(beet):
    path = beet.add(GAIN_AND_COMPOSER)
    beet.modify("bpm=90")
    path.write_bytes(path.read_bytes().replace(b"-3.100000", b"+1.400000"))
    beet.update()
    beet.plain("update")
    has(beet.item, rg_track_gain=-3.1)
    beet.modify("bpm=91")
    has(beet.item, rg_track_gain=1.4)
    assert b"+1.400000 dB" in tail_of(path)


@SOUNDS
@pytest.mark.parametrize("was_written", [False, True], ids=["imported", "old library"])
def test_an_update_is_undone_in_every_field(beet, sound, was_written):
    path = beet.add(TAIL, sound=sound, plain=was_written)
    if was_written:
        beet.plain("write", "-f")
        beet("lyrics3", "read")
    beet.touch()
    beet.plain("update")
    beet.modify("bpm=90")
    has(beet.item, lyrics="Words", title=LONG_TITLE, lyricists="Volnov", composers="Glinka")
    assert b"Glinka" in tail_of(path, sound)


@pytest.mark.parametrize("first", ["version", "modify -y bpm=80"], ids=["imported", "written"])
@pytest.mark.parametrize(
    ("field", "new", "old"),
    [
        ("lyrics", "", b"Words"),
        ("lyrics", "Other", b"Words"),
        ("lyricists", "", b"Volnov"),
        ("comments", "", b"Tape"),
        ("title", LONG_TITLE[:30].strip(), LONG_TITLE.encode()),
    ],
    ids=["lyrics", "new lyrics", "lyricists", "comments", "a shorter title"],
)
def test_an_edit_stands_after_the_file_was_copied_to_a_new_disk(beet, first, field, new, old):
    path = beet.add(TAIL)
    beet(*first.split())
    beet.plain("modify", "-y", f"{field}={new}")
    beet.touch()
    beet.modify("bpm=90")
    assert beet.item[field] == new
    assert old not in tail_of(path)
    beet.assert_in_step()


def test_a_read_in_between_does_not_bring_cleared_values_back(beet):
    path = beet.add(TAIL)
    beet.plain("modify", "-y", "lyrics=", "composers=")
    beet.touch()
    for _ in range(2):
        beet("lyrics3", "read")
    beet.modify("bpm=90")
    has(beet.item, lyrics="", composers="", label="Harbour")
    assert "LYR" not in fields_of(path)
    assert b"Glinka" not in path.read_bytes()


def test_lyrics_stay_cleared_in_a_file_that_plain_beets_had_written_before(beet):
    path = beet.add(TAIL, plain=True)
    beet.plain("write", "-f")
    beet("lyrics3", "read")
    beet.plain("modify", "-y", "lyrics=", before=_write_a_minute_later)
    beet.touch()
    beet.modify("bpm=90")
    has(beet.item, lyrics="")
    assert "LYR" not in fields_of(path)


def _write_a_minute_later():
    """beets keeps whole seconds, and a test runs several commands in one."""
    from beets import plugins

    def delay(item, path):
        item.mtime += 60
        os.utime(path, (item.mtime, item.mtime))

    plugins.BeetsPlugin.listeners["after_write"].append(delay)


def test_lyrics_that_were_cleared_in_id3v2_stay_cleared_after_an_update(beet):
    path = beet.add(TAIL)
    beet.modify("bpm=80")
    beet.plain("modify", "-y", "lyrics=")
    beet.touch()
    beet.plain("update")
    beet.modify("bpm=90")
    assert "LYR" not in fields_of(path)
    assert not any(frame.text for frame in v2_of(path).getall("USLT"))


def test_an_update_and_then_a_write_do_not_delete_what_only_ape_has(beet):
    path = beet.add(GAIN_AND_COMPOSER, head=v2(TIT2="Kite"), sound=XING)
    beet.touch()
    beet.plain("update")
    beet.plain("modify", "-y", "bpm=80", before=_write_a_minute_later)
    beet.modify("bpm=90")
    has(beet.item, composers="Glinka", rg_track_gain=-3.1)
    assert tail_of(path, XING) == GAIN_AND_COMPOSER


def test_all_ape_values_can_be_cleared_ahead_of_the_write(beet):
    path = beet.add(ape_of({"Composer": "Glinka", "Label": "Harbour"}), sound=XING)
    beet.modify("-W", "composers=", "label=")
    beet("write")
    has(beet.item, composers="", label="")
    assert tail_of(path, XING) == b""


def test_lyrics_stay_cleared_in_a_file_that_plain_beets_wrote_before_the_import(beet):
    path = beet.add(TAIL, plain=True)
    beet.plain("write", "-f")
    beet.plain("remove", "-f")
    beet("import", "-AC", path)
    beet.plain("modify", "-y", "lyrics=", before=_write_a_minute_later)
    beet.touch()
    beet.modify("bpm=90")
    assert "LYR" not in fields_of(path)
