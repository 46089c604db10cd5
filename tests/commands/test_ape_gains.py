"""Our copy of APE's gain goes when mp3gain takes the gain back, and only then."""

import subprocess

import pytest
from mediafile import MediaFile

from ..builders import AUDIO, ape_of, audio, v2, v2_of
from ..harness import has

ITEMS = {"REPLAYGAIN_TRACK_GAIN": "-3.125000 dB", "REPLAYGAIN_TRACK_PEAK": "0.500000"}
GAIN = ape_of(ITEMS)
WAYS = pytest.mark.parametrize("way", ["update", "lyrics3 read", "modify -y bpm=91"])


def run(*command):
    subprocess.run(command, capture_output=True, check=True)


def replace(path, old, new):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new))


def meet_and_write(beet, way):
    beet.touch()
    beet(*way.split())
    beet("write")


@WAYS
def test_the_gain_goes_after_mp3gain_has_undone_and_deleted_it(beet, program, way):
    path = beet.source / "tone.mp3"
    run(program("ffmpeg"), *"-f lavfi -i sine=d=2 -id3v2_version 0".split(), path)
    run(program("mp3gain"), "-r", "-c", path)
    beet("import", "-AC", path)
    beet.modify("bpm=90")
    assert MediaFile(path).rg_track_gain
    run("mp3gain", "-u", path)
    run("mp3gain", "-s", "d", path)
    for _ in range(2):
        beet.touch()
        beet(*way.split())
        has(beet.item, rg_track_gain=None, rg_track_peak=None)
    beet("write")
    assert not [key for key in v2_of(path) if "replaygain" in key.lower() or "iTunNORM" in key]
    beet.assert_in_step()
    assert beet.codes() == []


@WAYS
def test_it_goes_when_ape_keeps_its_other_items(beet, way):
    path = beet.add(ape_of(ITEMS | {"Title": "Kite"}))
    beet.modify("bpm=90")
    replace(path, ape_of(ITEMS | {"Title": "Kite"}), ape_of({"Title": "Kite"}))
    meet_and_write(beet, way)
    assert beet.item["rg_track_gain"] is MediaFile(path).rg_track_gain is None


@WAYS
def test_it_stays_when_a_tagger_drops_the_tail(beet, way):
    path = beet.add(GAIN)
    beet.modify("bpm=90")
    replace(path, GAIN, b"")
    meet_and_write(beet, way)
    assert MediaFile(path).rg_track_gain == -3.12
    has(beet.item, rg_track_peak=0.5)
    assert beet.codes() == []


@pytest.mark.parametrize("setter", ["the user", "a tagger before", "a tagger after", "strip"])
def test_a_gain_that_is_not_our_copy_stays(beet, setter):
    head = v2(TIT2="Kite")
    path = beet.file(GAIN, head=head)
    if setter == "a tagger before":
        set_gain(path, -3.12)
    beet("import", "-AC", path)
    beet.modify("rg_track_gain=2.5" if setter == "the user" else "bpm=90")
    if setter == "strip":
        beet("lyrics3", "strip", "-y", "--ape")
    if setter == "a tagger after":
        set_gain(path, 2.5)
    gain = MediaFile(path).rg_track_gain
    path.write_bytes(path.read_bytes().partition(AUDIO)[0] + audio(seed=1))
    meet_and_write(beet, "update")
    assert gain
    assert beet.item["rg_track_gain"] == MediaFile(path).rg_track_gain == gain


def set_gain(path, gain):
    media = MediaFile(path)
    media.rg_track_gain = gain
    media.save()


def test_it_stays_while_ape_is_not_read(beet):
    path = beet.add(GAIN)
    beet.modify("bpm=90")
    replace(path, AUDIO, audio(seed=1))
    beet.config["lyrics3"]["ape"] = False
    meet_and_write(beet, "update")
    assert MediaFile(path).rg_track_gain == -3.12


def test_check_reports_a_gain_whose_audio_was_never_recorded(beet):
    path = beet.add(GAIN)
    replace(path, AUDIO + GAIN, audio(seed=1))
    beet.modify("bpm=90")
    has(beet.item, rg_track_gain=-3.125)
    assert beet.codes() == ["doubtful-gain"]
    beet.modify("rg_track_gain!", "rg_track_peak!")
    assert beet.codes() == []
