"""What happens when any code opens, saves or empties an MP3 through mediafile."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

from beets import plugins
from mediafile import MediaFile, UnreadableFileError
from mutagen import MutagenError

from ..errors import Lyrics3Error, MalformedError, cause, plain_path
from ..library import items, writes
from ..library.session import Session
from ..library.writes import Job
from ..mapping.decoded import DecodedTags
from ..mp3.open_mp3 import OpenMp3
from ..mp3.saving import Write
from ..storage import streams
from ..storage.change import Ends, Rewrite, read_ends
from ..tail import OURS
from . import handover
from .seams import Call, MovedError

TRACK = "_lyrics3_track"


def mp3_of(media: MediaFile) -> OpenMp3 | None:
    return getattr(media, TRACK, None)


def open_mp3(path: str) -> OpenMp3:
    """A file as ID3v2 alone describes it, with its tail found and not yet merged."""
    with handover.passing(unshown=[]):
        if not (track := mp3_of(MediaFile(path))):
            raise MalformedError("not an MP3 file")
    return track


def open(session: Session, original: Call, media: MediaFile, *args: Any, **kwargs: Any) -> None:
    state = handover.current
    job = state.job if state.unshown is None and args and state.job else None
    job = job if job and args[0] == job.path else None
    track = _reused(job, media, kwargs.get("id3v23", any(args[1:2]))) if job else None
    if not track:
        if not (track := _parsed(original, media, *args, **kwargs)):
            return
        if job and not job.is_copy:
            job.meet(track.raw)
    vars(media)[TRACK] = track
    if state.unshown is not None:
        state.unshown.append(track)
    elif job:
        job.show(track)
    else:
        decoded = DecodedTags(track.raw, session.options)
        track.show(decoded, decoded.values)


def _reused(job: Job, media: MediaFile, id3v23: bool) -> OpenMp3 | None:
    """The job's file as it was parsed, unless a `write` listener has changed either end since."""
    track, handover.current.opened = handover.current.opened, None
    has_listeners = plugins.BeetsPlugin.listeners.get("write")
    with suppress(OSError):
        if track and (not has_listeners or streams.ends_of(job.path) == track.ends):
            vars(media).update(vars(track.media), id3v23=id3v23)
            return track
    return None


def _parsed(original: Call, media: MediaFile, *args: Any, **kwargs: Any) -> OpenMp3 | None:
    seen: list[Ends] = []

    def withhold(file: BinaryIO) -> Any:
        position = file.tell()
        seen.append(read_ends(file))
        file.seek(position)
        return {} if b"TAG" in seen[-1].tail.last else None, 0

    with handover.passing(find_id3v1=withhold):
        original(media, *args, **kwargs)
    if media.type == "mp3":
        if not seen:
            raise MovedError("how mutagen finds ID3v1")
        return OpenMp3(media, seen[-1])
    if seen and b"TAG" in seen[-1].tail.last:
        # AIFF and WAV go through the same code, and get their ID3v1 as without us.
        if not media.path:
            media.filething.fileobj.seek(0)
        original(media, *args, **kwargs)
    return None


def save(session: Session, media: MediaFile, track: OpenMp3, **options: Any) -> None:
    with _as_media_error(media):
        job = handover.current.job
        if not (job and media.path and os.fsdecode(media.path) == job.path):
            # This is mutagen's own switch for ID3v1: 0 removes it, and 2 adds it.
            v1 = options.get("v1", 1)
            job = _job_of_its_own(
                session, track, Write(strip_id3v1=v1 == 0, wanted=["id3v1"] * (v1 == 2))
            )
        elif job.has_saved:  # A `write` listener has saved the same file.
            _catch_up_with(job, track)
        update, rewrite = job.prepare(
            track, **options | ({"v2_version": 3} if media.id3v23 else {})
        )
        _apply(session, job, media, rewrite)
        job.conclude(track, update, rewrite)


def delete(session: Session, media: MediaFile, track: OpenMp3) -> None:
    with _as_media_error(media):
        job = _job_of_its_own(session, track, Write())
        sealed, rest = track.ends.tail.split_at_damage()
        kept = (*sealed, *(block for block in rest if block.kind not in OURS))
        update, rewrite = job.prepare_removal(track, kept)
        _apply(session, job, media, rewrite)
        job.conclude(track, update, rewrite)


def _job_of_its_own(session: Session, track: OpenMp3, write: Write) -> Job:
    """For a save that no `Item.write` has asked for. The library may have the file all the same."""
    path = os.path.abspath(os.fsdecode(track.media.path)) if track.media.path else ""
    item = items.at_paths(session.lib, [path]).get(path) if session.lib and path else None
    job = Job(session, item, path, write)
    if path:
        session.writer(item).recover(path)
    _catch_up_with(job, track)
    return job


def _catch_up_with(job: Job, track: OpenMp3) -> None:
    """The file may have changed since it was opened, if only by an earlier save."""
    is_other = track.refresh(streams.ends_of(job.path or track.media.filething.fileobj))
    if not job.is_copy:
        job.meet(track.raw)
    if is_other or job.exchange:
        job.show(track)
    else:
        track.rescanned()


def _apply(session: Session, job: Job, media: MediaFile, rewrite: Rewrite) -> None:
    if not job.path:
        streams.rewrite(media.filething.fileobj, rewrite)
    elif error := writes.apply(session, [(job, rewrite)])[0]:
        raise error


@contextmanager
def _as_media_error(media: MediaFile) -> Iterator[None]:
    """Fail as mediafile does, which beets reports in one line."""
    try:
        yield
    except (OSError, Lyrics3Error, MutagenError, UnicodeError) as error:
        raise UnreadableFileError(plain_path(media.filename), cause(error)) from error
