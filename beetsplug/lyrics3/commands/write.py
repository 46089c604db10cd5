"""`beet lyrics3 write`: beets' own write for the whole tail, where that changes something."""

from __future__ import annotations

from beets.library import Item
from mediafile import MediaFile

from .. import host, id3v2
from ..mapping import contents
from ..track import Intent, Track, Update
from .run import Run, Skip, name_of, open_mp3, path_of


def main(run: Run) -> None:
    changed = run.change_each(run.tracks(run.args), lambda item: _write(run, item))
    run.report("Wrote", "Would write", len(changed), "All files are up to date.")


def _write(run: Run, item: Item) -> bool:
    path = path_of(item)
    parts: list[str] = []

    def review(media: MediaFile, track: Track, update: Update) -> None:
        fields = track.assigned.intersection(MediaFile.fields())
        with open(path, "rb") as file:
            if id3v2.differs(media, host.open_bare(path), fields, file):
                parts.append("id3v2")
        if update.changes_tail:
            parts.extend(contents.tag_names(update.blocks, run.options) or ["no tail"])
        if run.flags.pretend or not parts:
            raise Skip

    open_mp3(path)
    with run.plugin.hooks.job(item, path, Intent(complete=True, force=run.flags.force)) as job:
        job.review, job.pretend = review, run.flags.pretend
        try:
            item.write()
            item.store()
        except Skip:
            pass
    if parts:
        run.say(f"{name_of(item)}: {' '.join(parts)}")
    return bool(parts)
