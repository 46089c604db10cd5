"""A folder or an album with too many tracks to be read together is not listed for each track."""

import os
import sys
from functools import partial

import pytest

from beetsplug.lyrics3.library import album_reader

from ..builders import v1

TRACKS = 12


def count_listings(folder):
    """For `before`: lower the limit, and print a line for each listing of the folder or album."""
    album_reader.MOST_TRACKS = TRACKS - 1
    of_album = album_reader.of_album

    def note_folder(event, args):
        if event in ("os.scandir", "os.listdir") and not isinstance(args[0], int | None):
            if os.path.basename(os.fsdecode(args[0])) == folder:
                print("LISTED")

    def note_album(lib, album_id):
        if album_id:
            print("LISTED")
        return of_album(lib, album_id)

    sys.addaudithook(note_folder)
    album_reader.of_album = note_album


@pytest.mark.parametrize("import_flags", [None, "-ACs", "-AC"])
def test_the_listings_do_not_grow_with_the_tracks(beet, import_flags):
    for number in range(TRACKS):
        beet.file(v1(f"Письмо с маяка {number}".encode("cp1251")), f"crowd/{number}.mp3")
    commands = [["report", beet.source], ["check", beet.source]]
    if import_flags:
        beet.plain("import", import_flags, beet.source)
        commands += [["diff"], ["read"]]
    for command in commands:
        result = beet("lyrics3", *command, status=None, before=partial(count_listings, "crowd"))
        assert result.err == ""
        assert result.out.count("LISTED") <= 4, command
