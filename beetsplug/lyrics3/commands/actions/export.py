"""`beet lyrics3 export`: NAME.lrc, one line a stamp in time order, as simple players need."""

import os
from contextlib import suppress

from beets.library import Item

from ...companions import files, sidecars
from ...errors import Lyrics3Error, UnsafeError
from ...formats import lrc
from ...library import items, record_table, sync
from ...mapping import field_text, timing
from ...terminal import printable
from ..output import value_changes
from ..run import Run


def main(run: Run) -> None:
    count = run.change_each(run.tracks(run.args, None), lambda item: _export(run, item))
    run.report("Wrote", "Would write", count, "There are no new timed lyrics to export.")


def _export(run: Run, item: Item) -> bool:
    """Write one track's sidecar. Gives whether there was anything new to write."""
    item.current_mtime()  # A track that is missing is reported, and gets no sidecar.
    lyrics, track = _timed_lyrics(run, item), os.fsdecode(item.path)
    if not (content := lrc.render(lrc.parse(lyrics))):
        return False
    path, old = run.session.courier.finder.find(track) or sidecars.path_for(track), ""
    if files.exists(path):
        with suppress(Lyrics3Error):
            old = sidecars.read(path, run.options.encodings)
            if lrc.render(lrc.parse(old)) == content or _is_source(old, lyrics):
                return False
        if not run.flags.force:
            raise UnsafeError(f"{os.path.basename(path)} exists and is different; -f overwrites it")
    if run.flags.pretend:
        run.listing.add(item, printable(path), [value_changes.change("lyrics", old, content)])
        return True
    run.say(printable(path))
    files.write(path, f"{content}\n".encode(errors="replace"))
    run.session.courier.finder.note(path, exists=True)
    # If the lyrics are cleared later, our own export must not bring them back.
    was = record_table.load(item)
    record_table.store(
        item,
        {},
        was._replace(sidecar=field_text.digest(content), own_sidecar=sidecars.digest(path)),
        was,
    )
    return True


def _timed_lyrics(run: Run, item: Item) -> str:
    """The library's lyrics, with what it has not read of them or of their timing."""
    lyrics: str = items.get(item, "lyrics")
    if lrc.is_timed(lyrics) or not items.may_be_mp3(item):
        return lyrics
    _, merge = sync.load_file(run.session, item)
    lyrics = merge.on_read().values.get("lyrics", lyrics)
    return timing.with_timing(lyrics, merge.tags.best["lyrics"]) or lyrics


def _is_source(sidecar: str, lyrics: str) -> bool:
    """Whether the lyrics got their timing from this sidecar, which may have credits too."""
    return timing.with_timing(lrc.words(lyrics), sidecar) == lyrics
