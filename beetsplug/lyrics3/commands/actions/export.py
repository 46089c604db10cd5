"""`beet lyrics3 export`: write each track's timed lyrics to NAME.lrc, its sidecar.

The sidecar has one line for each time stamp, in order of time, as simple players need.
"""

import os
from contextlib import suppress
from functools import partial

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
    """Export the lyrics of the matching tracks, whatever their format."""
    tracks = run.tracks(run.args, is_mp3=None)
    count = run.change_each(tracks, partial(_export, run))
    run.say_summary("Wrote", "Would write", count, "There are no new timed lyrics to export.")


def _export(run: Run, item: Item) -> bool:
    """Write one track's sidecar, and tell whether there was anything new to write."""
    item.current_mtime()  # This fails for a missing track, which is reported and gets no sidecar.
    lyrics = _timed_lyrics(run, item)
    content = lrc.render(lrc.parse(lyrics))
    if not content:
        return False

    track_path = os.fsdecode(item.path)
    path = run.session.mover.finder.find(track_path) or sidecars.path_for(track_path)
    old_content = ""
    if files.exists(path):
        with suppress(Lyrics3Error):  # A sidecar that cannot be read counts as different.
            old_content = sidecars.read(path, run.options.encodings)
            if lrc.render(lrc.parse(old_content)) == content or _is_source(old_content, lyrics):
                return False
        if not run.flags.force:
            raise UnsafeError(f"{os.path.basename(path)} exists and is different; -f overwrites it")

    if run.flags.pretend:
        change = value_changes.change("lyrics", old_content, content)
        run.listing.add(item, printable(path), [change])
    else:
        _write_sidecar(run, item, path, content)
    return True


def _write_sidecar(run: Run, item: Item, path: str, content: str) -> None:
    """Write the sidecar, and note in the track's record that the plugin wrote it."""
    run.say(printable(path))
    files.write(path, f"{content}\n".encode(errors="replace"))
    run.session.mover.finder.note(path, exists=True)
    # If the lyrics are cleared later, our own export must not bring them back.
    old_record = record_table.load(item)
    new_record = old_record._replace(
        sidecar=field_text.digest(content), own_sidecar=sidecars.digest(path)
    )
    record_table.store(item, {}, new_record, old_record)


def _timed_lyrics(run: Run, item: Item) -> str:
    """Return the library's lyrics, completed with any words or timing that only the file has."""
    lyrics: str = items.get(item, "lyrics")
    if lrc.is_timed(lyrics) or not items.may_be_mp3(item):
        return lyrics
    _, merge = sync.load_file(run.session, item)
    lyrics = merge.on_read().values.get("lyrics", lyrics)
    return timing.with_timing(lyrics, merge.tags.best["lyrics"]) or lyrics


def _is_source(sidecar: str, lyrics: str) -> bool:
    """Tell whether the lyrics got their timing from this sidecar, which may have credits too."""
    return timing.with_timing(lrc.words(lyrics), sidecar) == lyrics
