"""What happens when beets opens, reads, writes, stores or scrubs a track."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any, BinaryIO

from beets import config, util
from beets.dbcore.query import PathQuery
from beets.library import Item, Library, WriteError
from mediafile import MediaFile, UnreadableFileError

from . import host, items, tail, undo
from .errors import Lyrics3Error, cause
from .fields import IMAGES, OWN, TAGS, Values
from .mapping import contents
from .rewrite import TailFile
from .terminal import printable
from .track import Intent, Track, Update, V1Frames

if TYPE_CHECKING:
    from . import Lyrics3Plugin
    from .artwork import Courier

_WARNED = "_lyrics3_warned"


class Job:
    """One item's write, as far as `MediaFile.save` needs to know of it."""

    def __init__(self, item: Item, path: str, intent: Intent) -> None:
        self.item = item
        self.path = path
        self.intent = intent
        #: Sees the update before anything is written, and may raise to stop it.
        self.review: Callable[[MediaFile, Track, Update], None] | None = None
        self.pretend = False
        self.is_copy = False
        self.recovered = False
        self.file: TailFile | None = None
        #: The file as opened to adopt from it, which beets can go on with while it is unchanged.
        self.opened: tuple[MediaFile, tuple[int, int]] | None = None
        #: The track that beets went on with, whose tail need not be scanned again.
        self.fresh: Track | None = None
        self.saved: Values = {}


class _Thread(threading.local):
    job: Job | None = None
    #: The MP3 that was opened last, and the item that was read from it.
    track: Track | None = None
    item: Item | None = None


class Hooks:
    def __init__(self, plugin: Lyrics3Plugin) -> None:
        self.plugin = plugin
        self._thread = _Thread()
        self._warned: set[object] = set()
        self._albums: dict[tuple[Library, int], list[items.Adoption]] = {}
        self._updating = False

    @cached_property
    def courier(self) -> Courier:
        from .artwork import Courier

        return Courier(self.plugin)

    def finish(self) -> None:
        """At the end of a command. An album row changed sooner would move half its tracks."""
        for (lib, id), adoptions in self._albums.items():
            if album := lib.get_album(id):
                tracks = list(album.items())
                for field, value in items.album_changes(album, adoptions).items():
                    if all(track[field] != album[field] for track in tracks):
                        album[field] = value
                album.store(inherit=False)
        self._albums.clear()
        self._warned.clear()
        self._updating = False
        if "courier" in vars(self):
            self.courier.tidy()

    # Reading.

    def scan(self, file: BinaryIO) -> tail.Tail:
        position = file.tell()
        found = tail.scan(file)
        file.seek(position)
        return found

    def opened(self, media: MediaFile, found: tail.Tail, v1_frames: V1Frames) -> Track:
        track = self._thread.track = Track(media, found, v1_frames, self.plugin.options)
        if not track.reading.contents.charset.sure:
            self.plugin.hint_at_detector()
        return track

    @contextmanager
    def reading(self, item: Item) -> Iterator[None]:
        before, had = items.before_read(item), set(item._values_flex)
        self._updating |= bool(before)
        self._thread.track = self._thread.item = None
        yield
        self._thread.item = item
        items.after_read(item, self._thread.track, before, had)
        self._warn_of_damage(item, self._thread.track)

    def _warn_of_damage(self, item: Item, track: Track | None) -> None:
        """Once a track, though an import goes on to write it under another name."""
        faults = track.reading.contents.tail.faults if track else ()
        if faults and item.path not in self._warned and not hasattr(item, _WARNED):
            self.plugin.warn(item.path, f"{faults[-1]}; its bytes are left alone")
            self._warned.add(item.path)
            setattr(item, _WARNED, True)

    def as_written(self, new: Any, old: Any) -> Any:
        """`beet write` must not announce that it wipes the values that it is going to adopt."""
        track, read = self._thread.track, self._thread.item
        if track is None or read is None or old is not read or not isinstance(new, Item):
            return new
        if new.path != read.path or not (unread := items.unread(new, track)):
            return new
        self.plugin.log.info(
            "{}: the library takes {} from the file",
            printable(os.fsdecode(new.path)),
            ", ".join(sorted(unread)),
        )
        shown = new.copy()
        items.assign(shown, unread)
        return shown

    def storing(self, item: Item, fields: Collection[str] | None) -> None:
        # `beet update` copies the first track's album name, cut or not, to the rest. No edit.
        copied = self._updating and not items.has_read_file(item) and items.get(item, "album")
        items.before_store(item, fields, ignored=["album"] if copied else [])

    # Writing.

    def file_of(self, item: Item | None, path: str, *, is_copy: bool = False) -> TailFile:
        lib = (item._db if item else None) or self.plugin.lib
        library = os.fsdecode(lib.path) if lib else str(config["library"].as_path())
        if os.path.basename(library) == ":memory:":
            return TailFile(path, None)

        def exists(owner: undo.Owner) -> bool:
            found = lib.get_item(owner.item) if lib and owner.item else None
            return bool(found and found.added == owner.added)

        owner = undo.Owner(item.id, item.added) if item and not is_copy else undo.Owner()
        store = undo.path_beside(library)
        return TailFile(path, undo.History(store, os.fsencode(path), owner, exists, not is_copy))

    def adopt(self, item: Item, track: Track) -> items.Adoption:
        """Store what the library has never read from this file."""
        unread = items.unread(item, track)
        adoption = items.adoption(item, unread)
        items.store(item, unread | items.facts(item, track))
        if not unread.keys().isdisjoint(items.ALBUM_FIELDS) and item.album_id and item._db:
            self._albums.setdefault((item._db, item.album_id), []).append(adoption)
        return adoption

    def catch_up(self, item: Item) -> None:
        """Adopt ahead of a plugin that would act on what the library lacks. No file changes."""
        if not items.has_read_file(item):
            job = Job(item, util.syspath(item.path), Intent())
            job.pretend = True
            if track := self._open_source(job):
                self.adopt(item, track)

    @contextmanager
    def job(self, item: Item, path: str, intent: Intent | None = None) -> Iterator[Job]:
        """A write inside a command's or a scrub's job for the same item carries it on."""
        outer = self._thread.job
        if outer and outer.item is item and outer.path == path:
            yield outer
            return
        job = self._thread.job = Job(item, path, intent or Intent())
        try:
            yield job
        finally:
            self._thread.job = outer

    def _file_of_job(self, job: Job) -> TailFile:
        job.file = job.file or self.file_of(job.item, job.path, is_copy=job.is_copy)
        return job.file

    def _open_source(self, job: Job) -> Track | None:
        """The item's own MP3, recovered if need be. beets reports a file that cannot be read."""
        item = job.item
        if items.get(item, "format") not in ("MP3", ""):
            return None
        source = util.syspath(item.path) if job.is_copy else job.path
        if not (job.is_copy or job.pretend or job.recovered):
            try:
                self.recover(self._file_of_job(job), source)
            except (OSError, Lyrics3Error) as error:
                raise WriteError(item.path, Lyrics3Error(cause(error))) from error
            job.recovered = True
        try:
            stamp = _stamp(source)
            media = MediaFile(source)
        except (OSError, UnreadableFileError):
            return None
        track = host.track_of(media)
        job.opened = (media, stamp) if track and not job.is_copy else None
        self._warn_of_damage(item, track)
        return track

    def recover(self, file: TailFile, path: str) -> None:
        if file.recover():
            self.plugin.warn(path, "recovered from an interrupted write")

    def already_open(self, target: object) -> MediaFile | None:
        job = self._thread.job
        if job and job.opened and target == job.path:
            (media, stamp), job.opened = job.opened, None
            with suppress(OSError):
                if _stamp(job.path) == stamp:
                    job.fresh = host.track_of(media)
                    return media
        return None

    @contextmanager
    def writing(self, item: Item, path: Any, tags: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
        """Around `Item.write`; gives the tags to pass on to it."""
        target = item.path if path is None else util.normpath(path)
        with self.job(item, util.syspath(target)) as job:
            job.is_copy = path is not None and not util.samefile(target, item.path)
            final = {f: "" for f in items.edited(item) if f in OWN and not items.get(item, f)}
            final.update(tags)
            if track := self._open_source(job):
                if job.is_copy or job.pretend:
                    adoption = items.adoption(item, items.unread(item, track))
                else:
                    adoption = self.adopt(item, track)
                # `beet zero` passes a copy of the whole item, made before the adoption.
                final |= {f: new for f, (old, new) in adoption.items() if tags.get(f, old) == old}
            if not job.is_copy:
                job.intent = job.intent._replace(art=lambda: self.courier.link_to_art(item))
            yield final
            if not job.is_copy:
                items.store(item, job.saved | {items.PENDING: ""})
                items.mark_exchanged(item, items.values(item))

    def _target(self, media: MediaFile) -> tuple[TailFile, Job | None]:
        if not media.path:
            return TailFile(media.filething.fileobj, None), None
        path, job = os.fsdecode(media.path), self._thread.job
        if job and job.path == path:
            return self._file_of_job(job), job
        path, lib = os.path.abspath(path), self.plugin.lib
        item = lib.items(PathQuery("path", os.fsencode(path))).get() if lib else None
        return self.file_of(item, path), None

    def save(self, media: MediaFile, track: Track, save_id3v2: Callable[[], None], v1: int) -> None:
        file, job = self._target(media)
        intent = job.intent if job else Intent()
        intent = intent._replace(strip_id3v1=intent.strip_id3v1 or v1 == 0, add_id3v1=v1 == 2)

        with _as_media_error(media):
            if not (job and (job.recovered or job.pretend)):
                self.recover(file, media.filename)
            fresh = job and job.fresh is track
            found = track.reading.contents.tail if fresh else file.scan()
            update = track.prepare(media, found, intent)
            if job and job.review:
                job.review(media, track, update)
            track.commit(media, update, file, intent, save_id3v2)
        for warning in update.warnings:
            self.plugin.warn(media.filename, warning)
        if job:
            job.fresh = None
            job.saved = {TAGS: track.tags} | ({IMAGES: update.art} if update.art else {})

    def delete(self, media: MediaFile) -> None:
        file, _ = self._target(media)
        with _as_media_error(media):
            self.recover(file, media.filename)
            found = file.scan()
            sealed, rest = found.split_at_damage()
            file.replace(found, (*sealed, *(b for b in rest if b.kind not in tail.OURS)))
            file.rewind()

    # The scrub plugin.

    @contextmanager
    def scrubbing(self, item: Item) -> Iterator[None]:
        with self.job(item, util.syspath(item.path)) as job:
            with suppress(WriteError):  # `scrub` meets the same error, and reports it.
                if track := self._open_source(job):
                    self.adopt(item, track)
            job.opened = None
            yield
            items.store(item, job.saved)

    def scrub(self, path: bytes) -> bool | None:
        """Remove an MP3's tail. False for another format; None if the scrub must not go on."""
        name = util.syspath(path)
        try:
            media = MediaFile(name)
        except UnreadableFileError:
            return False
        if not host.track_of(media):
            return False
        file, job = self._target(media)
        try:
            self.recover(file, name)
            found = file.scan()
            kept, removed = found.split_at_damage()
            file.replace(found, kept)
        except (OSError, Lyrics3Error) as error:
            self.plugin.warn(path, f"not scrubbed: {cause(error)}")
            return None
        if job:
            job.intent = job.intent._replace(keep_previous=bool(removed))
            job.saved = {TAGS: " ".join(contents.tag_names(kept, self.plugin.options))}
        return True


def _stamp(path: str) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_mtime_ns, status.st_size


@contextmanager
def _as_media_error(media: MediaFile) -> Iterator[None]:
    """Fail as mediafile does, which beets reports in one line."""
    try:
        yield
    except (OSError, Lyrics3Error) as error:
        raise UnreadableFileError(media.filename, cause(error)) from error
