"""`beet lyrics3 export`: NAME.lrc, one line a stamp in time order, as simple players need."""

from __future__ import annotations

import os

from beets.library import Item

from .. import items, sidecars
from ..errors import UnsafeError
from ..formats import lrc
from ..terminal import printable
from .run import Run, open_mp3, path_of


def main(run: Run) -> None:
    finder = sidecars.Finder()
    tracks = run.tracks(run.args, only_mp3=False)
    changed = run.change_each(tracks, lambda item: _export(run, item, finder))
    run.report("Wrote", "Would write", len(changed), "There are no new timed lyrics to export.")


def _export(run: Run, item: Item, finder: sidecars.Finder) -> bool:
    track, lyrics = path_of(item), item.lyrics
    if item.format == "MP3" and not lrc.is_timed(lyrics):
        lyrics = items.unread(item, open_mp3(track)[1]).get("lyrics", lyrics)
    if not (lines := lrc.parse(lyrics)):
        return False
    content = lrc.render(lines) + "\n"
    path = finder.find(track) or sidecars.path_for(track)
    if os.path.lexists(path):
        if sidecars.holds(path, content):
            return False
        if not run.flags.force:
            name = os.path.basename(path)
            raise UnsafeError(f"{name} exists and is different; -f overwrites it")
    if not run.flags.pretend:
        sidecars.write(path, content)
    run.say(printable(path))
    return True
