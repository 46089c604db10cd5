"""End an action's output by saying which of its tracks are waiting for a write."""

import os

from beets.library import Item

from ..library import failures, items, sync
from ..mapping.merge import waiting
from .problems import next_steps
from .run import Run


def say(run: Run, *, even_if_none: bool = True) -> None:
    """Say how many of the matched tracks are waiting for a write, and give the command for it.

    A track's file is opened unless the session has already noted its state. A preview says nothing.
    If no track is waiting, that is said only with `even_if_none`. An action turns that off if it
    has just said that it found nothing to do.
    """
    if run.flags.pretend:
        return
    noted = run.session.waiting
    mp3s = {items.get(item, "id"): item for item in run.matched if items.may_be_mp3(item)}
    if unknown := [item for id, item in mp3s.items() if id not in noted]:
        for item in run.progress(unknown):
            _note_state(run, item)

    tracks = []
    for id, item in mp3s.items():
        if noted.get(id):
            tracks.append(next_steps.Track(os.fsdecode(items.get(item, "path")), id))
    if tracks:
        run.say(*waiting.note(len(tracks), next_steps.writes(tracks, (), run.args)))
    elif even_if_none and mp3s and not run.failures:
        subject = "None of these files" if run.args else "No file"
        run.say(f"{subject} is waiting for a write.")


def _note_state(run: Run, item: Item) -> None:
    """Open a track's file, and note in the session whether it is waiting for a write.

    A failure is ignored, since the action has already reported it.
    """
    with failures.contained(lambda _: None):
        _, merge = sync.load_file(run.session, item)
        run.session.note_waiting(item, waiting.is_waiting(merge))
