"""What happens when beets reads, writes or stores an item."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from beets import util
from beets.library import Item, ReadError, WriteError
from mediafile import FileTypeError

from ..companions import art
from ..errors import Lyrics3Error, cause
from ..library import albums, edits, items, reads, records
from ..library.session import FAILURES, Session
from ..library.writes import Job
from ..mp3.open_mp3 import OpenMp3
from ..mp3.saving import Write
from ..storage.staging import is_staged_name
from . import handover
from .seams import Call


def read(session: Session, original: Call, item: Item, read_path: Any = None) -> None:
    target = items.get(item, "path") if read_path is None else util.normpath(read_path)
    with _reported_as(ReadError, target):
        session.writer(item).recover(path := util.syspath(target))
    if is_staged_name(path):
        raise ReadError(target, FileTypeError(path))
    before, opened = reads.before_read(item), list[OpenMp3]()
    with handover.passing(unshown=opened):
        original(item, read_path)
    with _reported_as(ReadError, target):
        reads.after_read(session, item, opened[-1].raw if opened else None, before)


def job_for(session: Session, item: Item, write: Write, path: Any = None) -> Job:
    """The job that writes the item's values to its own file, or to a copy at `path`."""
    target = item.path if path is None else util.normpath(path)
    is_copy = target != item.path and not util.samefile(target, item.path)
    if not is_copy:
        write = write._replace(art=lambda: art.link_for(item))
    return Job(session, item, util.syspath(target), write, takes_item=True, is_copy=is_copy)


def carry_out(job: Job, write: Callable[[], object], opened: OpenMp3 | None = None) -> None:
    """Call the item's `write` or `try_write`, with all its listeners, for this job."""
    with handover.passing(job=job, opened=opened):
        write()


def write(
    session: Session,
    original: Call,
    item: Item,
    path: Any = None,
    tags: Any = None,
    *args: Any,
    **kwargs: Any,
) -> None:
    job, track = handover.current.job, handover.current.opened
    if not (job and job.item is item and path is None and not job.has_begun):
        job, track = job_for(session, item, Write(), path), None
    job.has_begun = True
    with _reported_as(WriteError, item.path):
        session.writer(item).recover(job.path)
        if not track and items.may_be_mp3(item):
            with suppress(*FAILURES):  # beets meets the same error, and reports it.
                track = session.reader.open(items.path_of(item))
        if track:
            job.meet(track.raw)
        tags = job.tags_for(item, dict(tags or {}))
    with handover.passing(job=job, opened=None if job.is_copy else track):
        original(item, path, tags, *args, **kwargs)
    if not (job.exchange or job.is_copy):
        records.written(item)


def store(
    session: Session, original: Call, item: Item, fields: Collection[str] | None = None
) -> None:
    is_update = fields is not None and records.unstored(item) and items.is_stored(item)
    was = None
    if is_update and not items.dirty(item).isdisjoint(albums.NAMES):
        was = item.db.get_item(items.get(item, "id"))
    # Flexible fields are stored anyway, and older beets would take ours for columns.
    columns = None if fields is None else [name for name in fields if name not in items.SPARSE]
    with _reported_as(WriteError, items.get(item, "path")):
        edits.store(item, fields, lambda: original(item, columns))
    if was and fields is not None:
        old = {name: items.get(was if name in fields else item, name) for name in albums.NAMES}
        reads.after_update(session, item, old)


@contextmanager
def _reported_as(kind: type[ReadError | WriteError], path: bytes) -> Iterator[None]:
    try:
        yield
    except Lyrics3Error as error:
        raise kind(path, Lyrics3Error(cause(error))) from error
