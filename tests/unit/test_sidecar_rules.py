"""The rules for sidecars: whose lyrics win, and which file is a track's sidecar."""

import pytest

from beetsplug.lyrics3.companions import files, sidecar_names
from beetsplug.lyrics3.mapping.field_text import digest
from beetsplug.lyrics3.mapping.merge.sidecar import SidecarMerge, Verdict
from beetsplug.lyrics3.mapping.record import Record

PLAIN = "Lamps along the pier\nTide is coming in"
TIMED = "[00:01.25]Lamps along the pier\n[00:05.00]Tide is coming in"
RETIMED = TIMED.replace("05.00", "07.00")
QUAY = TIMED.replace("pier", "quay")
DOCK = TIMED.replace("pier", "dock")
OTHER = "[00:02.00]Snow on the hill"
CREDITED = f"[00:00.00]By Me\n{TIMED.lower()}"
IN_SYNC, TAKE, DIFFERS = Verdict


def synced(library, sidecar, **choice):
    return SidecarMerge(library, sidecar, Record()).record_in_sync(library, **choice)


NEW = Record()
SAME = synced(TIMED, TIMED)
BOTH = synced(OTHER, TIMED, keeps_both=True)
OLD = Record(sidecar=digest(TIMED))
# The record, the library, the sidecar, the verdict, and the new lyrics if there are any.
CASES = {
    "new, no lyrics": (NEW, "", TIMED, TAKE, TIMED),
    "new, no timing": (NEW, PLAIN, TIMED, TAKE, TIMED),
    "new, one word": (NEW, PLAIN.replace("pier", "quay"), TIMED, TAKE, QUAY),
    "new, an edit": (Record(edits={"lyrics": PLAIN}), "", TIMED, DIFFERS, None),
    "new, the same": (NEW, TIMED, f"[ar:Me]\n{TIMED}", IN_SYNC, None),
    "new, without stamps": (NEW, TIMED, PLAIN, IN_SYNC, None),
    "new, a rounded copy": (NEW, TIMED.replace(".25", ".00"), TIMED, IN_SYNC, None),
    "new, other timing": (NEW, RETIMED, TIMED, DIFFERS, None),
    "new, timed and one word": (NEW, QUAY, TIMED, DIFFERS, None),
    "new, other words": (NEW, "Snow on the hill", TIMED, DIFFERS, None),
    "unchanged": (synced(QUAY, TIMED), QUAY, TIMED, IN_SYNC, None),
    "retimed": (SAME, TIMED, RETIMED, TAKE, RETIMED),
    "retimed, own words": (synced(QUAY, TIMED), QUAY, RETIMED, TAKE, QUAY.replace("05.", "07.")),
    "reworded, own words": (synced(QUAY, TIMED), QUAY, DOCK, TAKE, DOCK),
    "reworded without stamps": (SAME, TIMED, PLAIN.replace("pier", "quay"), TAKE, QUAY),
    "stamps removed": (SAME, TIMED, PLAIN, IN_SYNC, None),
    "replaced": (SAME, TIMED, OTHER, TAKE, OTHER),
    "edited": (SAME, QUAY, TIMED, DIFFERS, None),
    "edited in case": (SAME, TIMED.lower(), TIMED, DIFFERS, None),
    "cleared": (SAME, "", TIMED, DIFFERS, None),
    "both changed": (SAME, QUAY, RETIMED, DIFFERS, None),
    "both changed alike": (SAME, QUAY, QUAY, IN_SYNC, None),
    "both kept": (BOTH, OTHER, TIMED, IN_SYNC, None),
    "both kept, retimed": (BOTH, OTHER, RETIMED, DIFFERS, None),
    "old release": (OLD, TIMED, TIMED, IN_SYNC, None),
    "old release, timing only": (Record(sidecar=digest(CREDITED)), TIMED, CREDITED, IN_SYNC, None),
    "old release, retimed": (OLD, TIMED, RETIMED, TAKE, RETIMED),
    "old release, edited": (OLD, QUAY, TIMED, DIFFERS, None),
    "old release, both changed": (OLD, QUAY, RETIMED, DIFFERS, None),
}


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_side_that_alone_has_changed_wins(case):
    record, library, sidecar, verdict, new_lyrics = case
    lyrics = new_lyrics or library
    merge = SidecarMerge(library, sidecar, record)
    assert merge.outcome() == (verdict, lyrics)
    if verdict is not DIFFERS:
        again = SidecarMerge(lyrics, sidecar, merge.record_in_sync(lyrics))
        assert again.outcome() == (IN_SYNC, lyrics)
        assert again.record_in_sync(lyrics) == again.record


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("a.lrc a.mp3.lrc a.en.lrc", "a.lrc"),
        ("a.mp3.lrc a.en.lrc", "a.mp3.lrc"),
        ("A.MP3.LRC", "A.MP3.LRC"),
        ("a.en.lrc a.flac.lrc a.bak.lrc a.1.lrc a.en.txt", "a.en.lrc"),
        ("a.pt-BR.lrc", "a.pt-BR.lrc"),
        ("a.deu.lrc", "a.deu.lrc"),
        ("a.en.lrc a.de.lrc", None),
        ("a.en.lrc a.en.flac", None),
        ("a.en.lrc a.en.flac a.de.lrc", "a.de.lrc"),
        ("a.mp3.lrc a.mp3.ogg", None),
        ("A.en.lrc A.mp3", None),
        ("a.live.lrc a.wv.lrc", None),
    ],
)
def test_a_sidecar_has_its_tracks_name_and_no_other_tracks(monkeypatch, names, expected):
    monkeypatch.setattr(files, "names_in", lambda _: ["a.mp3", *names.split()])
    assert sidecar_names.Finder().find("a.mp3") == expected


def test_a_large_folder_is_listed_once_however_many_others_come_between(monkeypatch):
    listed = []

    def names_in(folder):
        listed.append(folder)
        return [f"{number}.mp3" for number in range(500 if folder == "flat" else 2)]

    monkeypatch.setattr(files, "names_in", names_in)
    finder = sidecar_names.Finder()
    for number in range(300):
        finder.find(f"flat/{number}.mp3")
        finder.find(f"album {number}/1.mp3")
    assert listed.count("flat") == 1
