"""Scrub an MP3 in one write. The scrub plugin would go round mediafile, and take several."""

from __future__ import annotations

from beets import plugins
from beets.library import Item

from ..errors import MalformedError, cause
from ..library import items, writes
from ..library.session import FAILURES, Session
from ..library.writes import Job
from ..mp3.open_mp3 import OpenMp3
from ..mp3.saving import Write
from . import models


def scrub(session: Session, item: Item, *, restore: bool) -> bool:
    """Remove all tags, and with `restore` write the library's. False if the file is no MP3."""
    path = items.path_of(item)
    try:
        session.writer(item).recover(path)
        track = session.reader.open(path)
        if restore:
            models.carry_out(
                models.job_for(session, item, Write(scrub=True)), item.try_write, track
            )
        else:
            _remove_tags(Job(session, item, path, Write(scrub=True)), track)
            plugins.send("after_write", item=item, path=item.path)
    except MalformedError:
        return False
    except FAILURES as error:
        if not items.may_be_mp3(item):
            return False
        session.warn(path, f"not scrubbed: {cause(error)}")
    return True


def _remove_tags(job: Job, track: OpenMp3) -> None:
    job.meet(track.raw)
    job.show(track)
    update, rewrite = job.prepare_removal(track, track.ends.tail.split_at_damage()[0])
    if error := writes.apply(job.session, [(job, rewrite)])[0]:
        raise error
    job.conclude(track, update, rewrite)
