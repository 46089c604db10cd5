"""The work of a command grows in step with the collection. These tests count, and do not time."""

import os
import sys
from functools import partial

import pytest

from beetsplug.lyrics3.companions import spellings

from ..builders import audio, garbled_v2, lyrics3, png, v1, v2


def report_event(wanted, before):
    """For `before`: print a line to stderr each time that Python raises this audit event."""
    if before:
        before()

    def hook(event, args):
        if event == wanted:
            os.write(2, f"{event}: {args[0]!r}\n".encode())

    sys.addaudithook(hook)


def count_events(beet, event, path_ending, *command, before=None):
    result = beet(*command, before=partial(report_event, event, before), status=None)
    lines = [line for line in result.err.splitlines() if line.startswith(f"{event}: ")]
    return sum(line.rstrip("'").endswith(path_ending) for line in lines)


def remember_few_folders():
    from beetsplug.lyrics3.library import album_reader

    album_reader._MOST_CONTEXTS = 1


@pytest.fixture
def alternating_singles(beet):
    """Twelve Russian singles in three folders. The library's order changes folder at each."""
    for number in range(12):
        title = f"Ветер стих у пристани {number}".encode("cp1251")
        tail = v1(title, f"Artist {number:02}")
        beet.file(tail, f"{number % 3}/{number}.mp3", sound=audio(number))
    beet.plain("import", "-ACs", beet.source)


@pytest.mark.usefixtures("alternating_singles")
def test_a_second_read_guesses_each_folder_once(beet):
    beet("lyrics3", "read")
    opens = count_events(beet, "open", ".mp3", "lyrics3", "read")
    assert 12 <= opens <= 2 * 12


@pytest.mark.usefixtures("alternating_singles")
def test_a_large_library_reads_each_folder_together_once(beet):
    command = ["lyrics3", "read"]
    opens = count_events(beet, "open", ".mp3", *command, before=remember_few_folders)
    assert 12 <= opens <= 2 * 12


def count_guesses_in_small_batches():
    """For `before`: put back two files at a time, and print a line for each guess at a folder."""
    from beetsplug.lyrics3.commands import revert
    from beetsplug.lyrics3.mapping.read import album_context

    revert.BATCH = 2
    contexts = album_context.contexts

    def counted(readings, options):
        print("GUESSED")
        return contexts(readings, options)

    album_context.contexts = counted


@pytest.mark.windows
@pytest.mark.parametrize("import_flags", ["-ACs", "-AC"])
def test_a_restore_of_several_batches_guesses_once_from_all_the_restored_names(beet, import_flags):
    """The titles of the first batch are too short for a guess, and need those of later batches."""
    titles = ["Ёж", "Да", *(f"Ветер стих у старой пристани {number}" for number in range(4))]
    for number, title in enumerate(titles):
        head = garbled_v2("cp1251", TIT2=title, TPE1="Band", TRCK=str(number + 1))
        beet.file(name=f"{number}.mp3", head=head, sound=audio(number))
    beet("import", import_flags, beet.source)
    beet.modify("title=Edited")

    command = ["lyrics3", "restore", "-y", "--id3v2", "--original"]
    result = beet(*command, before=count_guesses_in_small_batches)
    assert result.out.count("GUESSED") == 1
    assert sorted(item["title"] for item in beet.items) == sorted(titles)


def test_a_crowded_folder_is_not_listed_for_each_image_link(beet):
    for number in range(12):
        beet.file(lyrics3(IMG=f"SCAN{number}.PNG") + v1("Title"), f"singles/{number}.mp3")
    folder = beet.source / "singles"
    for number in range(6, 6 + spellings.CROWDED):
        (folder / f"scan{number}.png").write_bytes(png())

    assert beet.codes(folder).count("broken-image-link") == 6
    assert count_events(beet, "os.listdir", "singles", "lyrics3", "check", folder) in (1, 2)


def test_deleting_sidecars_lists_their_folder_once_more_than_beets_does(beet):
    beet.config["paths"] = {"singleton": "singles/$title"}
    for number in range(12):
        beet.file(lyrics3(LYR="[00:01]Ebb") + v1(f"Song {number}"), f"{number}.mp3")
    beet("import", "-As", beet.source)
    beet("lyrics3", "export")
    assert len(list(beet.music.rglob("*.lrc"))) == 12

    # beets itself lists the folder after each track.
    assert count_events(beet, "os.listdir", "singles", "remove", "-df") <= 12 + 2
    assert not (beet.music / "singles").exists()


def count_updates_in_small_batches():
    """For `before`: put back two files at a time, and print a line for each update of an album."""
    from beets import plugins
    from beets.library import Album

    from beetsplug.lyrics3.commands import revert

    def report(lib, model):
        if isinstance(model, Album):
            print("UPDATED")

    revert.BATCH = 2
    plugins.BeetsPlugin.listeners["database_change"].append(report)


@pytest.mark.parametrize("action", ["undo -y", "restore -y --id3v2"])
def test_an_album_of_several_batches_follows_its_tracks_once(beet, action):
    for number in range(5):
        head = v2(TIT2=f"Song {number}", TALB="Tides", TPE1="Band")
        beet.file(name=f"{number}.mp3", head=head, sound=audio(number))
    beet("import", "-AC", beet.source)
    beet.modify("-a", "album=Edited")

    result = beet("lyrics3", *action.split(), before=count_updates_in_small_batches)
    assert result.out.count("UPDATED") == 1
    assert beet.album["album"] == "Tides"


def count_alignments_in_small_batches():
    """For `before`: put back two files at a time, and print a line for each vote of an album."""
    from beets.importer import ImportTask

    from beetsplug.lyrics3.commands import revert

    revert.BATCH = 2
    align = ImportTask.align_album_level_fields

    def counted(task):
        print("ALIGNED")
        align(task)

    ImportTask.align_album_level_fields = counted


#: For each kind of album: the artist and the album artist of each file, where "" is no frame.
ALBUMS = {
    "one album artist": [("Band", "Crew")] * 7,
    "no album artist": [("Band", "")] * 7,
    "guests come first": [("Guest", "")] * 2 + [("Band", "")] * 5,
    "a compilation": [(f"Band {number}", "") for number in range(7)],
    "only the last have one": [(f"Band {number}", "") for number in range(3)] + [("X", "Crew")] * 4,
    "only the first have one": [("X", "Crew")] * 2
    + [(f"Band {number}", "") for number in range(5)],
    "a garbled artist": [("Guest", "")] * 2 + [("Ветер старой пристани", "")] * 5,
}


@pytest.mark.parametrize("action", ["undo -y", "restore -y --id3v2"])
@pytest.mark.parametrize("kind", ALBUMS)
def test_an_album_of_several_batches_gets_back_the_album_artist_of_its_import(beet, action, kind):
    for number, (artist, album_artist) in enumerate(ALBUMS[kind]):
        frames = {
            "TIT2": f"Song {number}",
            "TALB": "Tides",
            "TPE1": artist,
            "TRCK": str(number + 1),
        }
        if album_artist:
            frames["TPE2"] = album_artist
        beet.file(name=f"{number}.mp3", head=garbled_v2("cp1251", **frames), sound=audio(number))
    beet("import", "-AC", beet.source)
    names = ["ls", "-f", "$track $artist $albumartist $comp", "track+"]
    as_imported = beet(*names).out
    beet.modify("-a", "albumartist=Edited")
    beet.config["sort_item"] = "track+"

    result = beet("lyrics3", *action.split(), before=count_alignments_in_small_batches)
    assert beet(*names).out == as_imported
    assert result.out.count("ALIGNED") == 1


def test_a_kept_listing_follows_changes_that_leave_the_mtime_alone(tmp_path):
    for number in range(spellings.CROWDED):
        (tmp_path / f"scan{number}.png").touch()
    status = tmp_path.stat()
    assert spellings.of("SCAN1.PNG", str(tmp_path)) == ["scan1.png"]

    def spellings_after(change, name):
        change()
        os.utime(tmp_path, ns=(status.st_atime_ns, status.st_mtime_ns))
        return spellings.of(name, str(tmp_path))

    assert spellings_after((tmp_path / "scan1.png").unlink, "SCAN1.PNG") == []
    assert spellings_after((tmp_path / "front.png").touch, "front.png") == ["front.png"]
