"""`beet lyrics3 strip`. It moves the file's own values; the library's edits stay unwritten."""

from __future__ import annotations

from contextlib import suppress

from beets import config
from beets.library import Item

from .. import items, tail
from ..mapping import stripping
from ..track import Intent
from .run import Run, Skip, name_of, open_mp3, path_of


def main(run: Run) -> None:
    def is_due(item: Item) -> bool:
        return stripping.is_needed(tail.read(path_of(item)), id3v1=run.flags.id3v1)

    if (due := run.confirmed("strip", is_due)) is not None:
        changed = run.change_each(due, lambda item: _strip(run, item))
        run.report("Stripped", "Would strip", len(changed), "There is nothing to strip.")


def _strip(run: Run, item: Item) -> bool:
    hooks, path, pretend = run.plugin.hooks, path_of(item), run.flags.pretend

    def stop(*_: object) -> None:
        raise Skip

    if not pretend:
        hooks.recover(hooks.file_of(item, path), path)
    media, track = open_mp3(path, id3v23=config["id3v23"].get(bool))
    if not stripping.is_needed(track.reading.contents.tail, id3v1=run.flags.id3v1):
        return False
    before = track.tags
    intent = Intent(strip=True, strip_id3v1=run.flags.id3v1, force=run.flags.force)
    with hooks.job(item, path, intent) as job, suppress(Skip):
        if pretend:
            job.review, job.pretend = stop, True
        else:
            hooks.adopt(item, track)
        media.save()
        items.store(item, job.saved)
    run.say(f"{name_of(item)}: {before}" + ("" if pretend else f" -> {track.tags or 'no tail'}"))
    return True
