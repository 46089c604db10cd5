"""The parts of the plugin that a command which touches a file needs, put together."""

from __future__ import annotations

import atexit
import os
from collections.abc import Callable
from functools import cached_property
from logging import Logger
from typing import TYPE_CHECKING, Any

from beets import plugins
from beets.library import Album, Item, Library
from beets.util import syspath

from ..companions import art, files
from ..companions.courier import Courier
from ..library import reads, records
from ..library.session import FAILURES, Session
from ..options import Options
from ..tail import is_in_wav
from ..terminal import path_text, printable
from . import media, models, scrubbing, seams
from .importing import Importing
from .seams import Call

if TYPE_CHECKING:
    from beets.importer import ImportSession, ImportTask


class Work:
    """Each public method is the body of one wrapper or listener."""

    def __init__(self, options: Callable[[], Options], log: Logger) -> None:
        self.log = log
        #: Lets a command take its progress bar and its queued output out of the way.
        self.before_warning: Callable[[], object] = tuple
        self.session = Session(options, media.open_mp3, self.warn)
        # A script sends no event at its end.
        atexit.register(self.session.close)
        seams.on_uninstall(lambda: atexit.unregister(self.session.close))

    @cached_property
    def courier(self) -> Courier:
        has_filetote = any(plugin.name == "filetote" for plugin in plugins.find_plugins())
        return Courier(self.session, is_patient=has_filetote)

    @cached_property
    def importing(self) -> Importing:
        return Importing(self.session, self.courier)

    def warn(self, path: str | bytes, message: str) -> None:
        self.before_warning()
        self.log.warning("{}: {}", path_text(path), printable(message))

    def finish(self) -> None:
        vars(self).pop("importing", None)
        try:
            if "courier" in vars(self):
                self.courier.tidy()
        finally:
            self.session.finish()

    def open_media(self, original: Call, *args: Any, **kwargs: Any) -> None:
        media.open(self.session, original, *args, **kwargs)

    def update_media(self, original: Call, file: Any, dict: dict[str, Any]) -> None:
        original(file, dict)
        if track := media.mp3_of(file):
            track.deleted.update(name for name, value in dict.items() if value is None)

    def save_media(self, original: Call, file: Any, **kwargs: Any) -> None:
        if track := media.mp3_of(file):
            media.save(self.session, file, track, **kwargs)
        else:
            original(file, **kwargs)

    def delete_media(self, original: Call, file: Any) -> None:
        if track := media.mp3_of(file):
            media.delete(self.session, file, track)
        else:
            original(file)

    def read_item(self, *args: Any, **kwargs: Any) -> None:
        models.read(self.session, *args, **kwargs)

    def write_item(self, *args: Any, **kwargs: Any) -> None:
        models.write(self.session, *args, **kwargs)

    def store_item(self, *args: Any, **kwargs: Any) -> None:
        models.store(self.session, *args, **kwargs)

    def scrub_item(self, original: Call, *args: Any, **kwargs: Any) -> None:
        named = seams.arguments(original, *args, **kwargs)
        if not scrubbing.scrub(self.session, named["item"], restore=named["restore"]):
            original(*args, **kwargs)

    def move_art(self, original: Call, album: Album, *args: Any, **kwargs: Any) -> None:
        if not album.artpath or not self.session.options.images:
            original(album, *args, **kwargs)
            return
        item_dir = kwargs.get("item_dir", args[1] if len(args) > 1 else None)
        if not art.is_beside_its_name(album, item_dir):
            with self.courier.moving_art(album, item_dir):
                original(album, *args, **kwargs)

    def set_art(self, original: Call, album: Album, path: bytes, *args: Any, **kwargs: Any) -> None:
        with art.replacing(album, path, self.courier.copies):
            original(album, path, *args, **kwargs)

    def remove_item(
        self, original: Call, item: Item, delete: bool = False, *args: Any, **kwargs: Any
    ) -> None:
        if delete and (album := item.get_album()) and album.artpath and len(album.items()) == 1:
            art.spare(album)
        original(item, delete, *args, **kwargs)

    def remove_album(
        self, original: Call, album: Album, delete: bool = False, *args: Any, **kwargs: Any
    ) -> None:
        if delete:
            art.spare(album)
        original(album, delete, *args, **kwargs)

    def remove_duplicates(self, original: Call, task: ImportTask, lib: Library) -> None:
        for old in task.find_duplicates(lib):
            album = old if isinstance(old, Album) else None
            if album and getattr(task, "_upgrade_superseded", None) is None:
                art.spare(album)
        original(task, lib)

    def remux(self, original: Call, path: bytes) -> object:
        """beets unwraps NAME.wav into NAME.mp3 and deletes it, whatever has either name."""
        name = os.fsdecode(path)
        is_taken = name.lower().endswith(".mp3") or files.exists(os.path.splitext(name)[0] + ".mp3")
        if is_taken and is_in_wav(syspath(path)):
            self.warn(path, "an MP3 in a WAV header, left as it is; see `beet lyrics3 check`")
            return None
        return original(path)

    def show_changes(
        self, original: Call, new: Any, old: Any = None, *args: Any, **kwargs: Any
    ) -> bool:
        """`beet write` must announce what it is going to do, and no loss that will not happen."""
        notes: list[str] = []
        if isinstance(new, Item) and isinstance(old, Item):
            try:
                new, notes = reads.as_written(self.session, new, old) or (new, notes)
            except FAILURES:  # The write meets the same error, and reports it.
                return True
        for note in notes:
            self.log.info("{}: {}", path_text(new.path), note)
        return bool(original(new, old, *args, **kwargs)) or bool(notes)

    def pending_names(self, item: Item) -> str:
        return records.pending_names(item)

    def task_created(self, session: ImportSession, task: ImportTask, **_: object) -> None:
        self.importing.task_created(session.lib, task)

    def task_filed(self, task: ImportTask, **_: object) -> None:
        self.importing.task_filed(task)

    def album_imported(self, album: Album, **_: object) -> None:
        self.importing.album_imported(album)

    def imported(self, **_: object) -> None:
        if not self.courier.is_patient:
            self.finish()

    def item_removed(self, item: Item, **_: object) -> None:
        reads.forget(item)

    def before_move(self, item: Item, **_: object) -> None:
        self.session.writer(item).recover()

    def item_moved(self, item: Item, source: bytes, destination: bytes, **_: object) -> None:
        self.courier.carry(item, source, destination, moved=True)

    def item_copied(self, item: Item, source: bytes, destination: bytes, **_: object) -> None:
        self.courier.carry(item, source, destination, moved=False)
