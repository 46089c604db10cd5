"""`beet lyrics3 export`: write each track's timed lyrics to its sidecar, as a rule NAME.lrc.

The sidecar has one line for each time stamp, in order of time, as simple players need.
"""

import os
from contextlib import suppress
from functools import partial

from beets.library import Item

from ...companions import files, sidecar_lyrics, sidecar_names, sidecars
from ...errors import Lyrics3Error, UnsafeError
from ...formats import lrc
from ...library import items, record_table, sync
from ...mapping import timing
from ...mapping.merge.sidecar import SidecarMerge, Verdict
from ...terminal import printable
from ..output import value_changes
from ..run import Run


def main(run: Run) -> None:
    """Export the lyrics of the matching tracks, whatever their format."""
    tracks = run.tracks(run.args, is_mp3=None)
    count = run.change_each(tracks, partial(_export, run))
    run.say_summary("Wrote", "Would write", count, "There are no new timed lyrics to export.")


def _export(run: Run, item: Item) -> bool:
    """Write one track's sidecar, and tell whether there was anything new to write.

    The track's record then notes that the sidecar is in sync. With `--pretend`, the change is only
    listed. Without `--force`, raise UnsafeError if a sidecar exists and is different or unreadable.
    """
    item.current_mtime()  # This fails for a missing track, which is reported and gets no sidecar.
    lyrics = _timed_lyrics(run, item)
    content = lrc.render(lrc.parse(lyrics))
    if not content:
        return False

    track_path = os.fsdecode(item.path)
    path = run.session.mover.finder.find(track_path) or sidecar_names.path_for(track_path)
    record = record_table.load(item)
    old_content = ""
    if files.exists(path):
        with suppress(Lyrics3Error):  # A sidecar that cannot be read counts as different.
            old_content = sidecars.read(path, run.options.encodings)
            if _is_up_to_date(SidecarMerge(lyrics, old_content, record), force=run.flags.force):
                return False
        if not run.flags.force:
            raise UnsafeError(f"{os.path.basename(path)} exists and is different; -f overwrites it")

    if run.flags.pretend:
        change = value_changes.change("lyrics", old_content, content)
        run.listing.add(item, printable(path), [change])
        return True

    new_record = sidecar_lyrics.replace(run.session.mover.finder, path, content, record)
    # If the lyrics are cleared later, our own export must not bring them back.
    new_record = SidecarMerge(lyrics, content, new_record).record_in_sync(lyrics)
    record_table.store(item, {}, new_record, record)
    run.listing.add(item, printable(path), in_summary=["  wrote a sidecar"])
    return True


def _is_up_to_date(merge: SidecarMerge, *, force: bool) -> bool:
    """Tell whether an existing sidecar can stay as it is, instead of being overwritten.

    `merge` has the lyrics to export and the sidecar's text. The sidecar can stay if it has the same
    timed lines. It also can if it is timed and in sync with the library, although it may have
    further lines such as credits. With `force`, it must then have exactly the library's words.
    """
    lyrics, sidecar = merge.in_library, merge.in_sidecar
    if lrc.render(lrc.parse(sidecar)) == lrc.render(lrc.parse(lyrics)):
        return True
    verdict, _ = merge.outcome()
    if verdict is not Verdict.IN_SYNC or not lrc.is_timed(sidecar):
        return False
    return not force or timing.with_timing(lrc.words(lyrics), sidecar) == lyrics


def _timed_lyrics(run: Run, item: Item) -> str:
    """Return the lyrics to export, which may have no timing or be empty.

    These are the library's lyrics. If they are not timed and the track is an MP3, they are
    completed with any words or timing that only the file has.
    """
    lyrics: str = items.get(item, "lyrics")
    if lrc.is_timed(lyrics) or not items.may_be_mp3(item):
        return lyrics
    _, merge = sync.load_file(run.session, item)
    lyrics = merge.on_read().values.get("lyrics", lyrics)
    return timing.borrow(lyrics, merge.tags.best["lyrics"]) or lyrics
