"""Put the wrappers and the listeners in place."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import mutagen.id3
from beets import config, plugins, ui
from beets.library import Album, FileOperationError, Item, ReadError, WriteError
from mediafile import MediaFile

from .. import options
from ..fields import ENCODING, FACTS, MEDIA_FIELDS, OWN, TAGS
from . import adapters, caches, handover, seams
from .seams import Call, MovedError

if TYPE_CHECKING:
    from logging import Logger

    from beets.importer import ImportSession, ImportTask
    from beets.library import Library
    from confuse import ConfigView

    from .work import Work

Listen = Callable[[Any, Call], None]
_COPIED = ("item_copied", "item_linked", "item_hardlinked", "item_reflinked")


class Host:
    def __init__(self, view: ConfigView, log: Logger, refuse: Callable[[str], Exception]) -> None:
        """`refuse` gives the error that stops `beet` when something that we rely on has moved."""
        self._view, self._log, self._refuse = view, log, refuse
        self._options: tuple[object, options.Options] | None = None
        self._lib: Library | None = None

    def options(self) -> options.Options:
        """The options, which are read again only if the configuration has been set since."""
        latest = next(iter(config.sources), None)
        if not self._options or self._options[0] is not latest:
            self._options = latest, options.load(self._view)
        return self._options[1]

    @cached_property
    def work(self) -> Work:
        try:
            from .work import Work
        except (ImportError, AttributeError) as error:
            raise self._refuse(f"an import ({error})") from None
        work = Work(self.options, self._log)
        work.session.lib = self._lib
        return work

    def install(self, listen: Listen) -> None:
        """It can be repeated. Raises MovedError if a seam is missing."""
        seams.uninstall()
        try:
            self._wrap()
        except MovedError:
            seams.uninstall()
            raise
        _add_fields()
        _mend_error_messages()
        listen("library_opened", self._library_opened)
        listen("import_task_created", self._task_created)
        listen("import_task_files", self._task_filed)
        listen("album_imported", self._album_imported)
        listen("import", self._imported)
        listen("item_removed", self._item_removed)
        listen("before_item_moved", self._before_move)
        listen("item_moved", self._item_moved)
        for event in _COPIED:
            listen(event, self._item_copied)

    def join(self, listen: Listen) -> None:
        """Call when all plugins have been loaded."""
        self.options()
        for plugin in plugins.find_plugins():
            adapters.adapt(plugin, lambda: self.work, self._refuse)
        caches.install()
        # This comes after the other plugins' listeners, which may move sidecars themselves.
        listen("cli_exit", self.finish)

    def finish(self, **_: object) -> None:
        if "work" in vars(self):
            self.work.finish()

    def pending_names(self, item: Item) -> str:
        return self.work.pending_names(item)

    def _wrap(self) -> None:
        seams.require(Item, "_media_fields", "_media_tag_fields", "_setitem")
        seams.require(Item(), "_dirty", "_values_fixed", "_values_flex", "_db")
        seams.wrap(getattr(mutagen.id3, "_file", mutagen.id3), "find_id3v1", _find_id3v1, "fileobj")
        for owner, name, method, *parameters in (
            (MediaFile, "__init__", "open_media"),
            (MediaFile, "update", "update_media"),
            (MediaFile, "save", "save_media"),
            (MediaFile, "delete", "delete_media"),
            (Item, "read", "read_item", "read_path"),
            (Item, "write", "write_item", "path", "tags"),
            (Item, "store", "store_item", "fields"),
            (Album, "move_art", "move_art", "operation"),
            (Album, "set_art", "set_art"),
            (ui, "show_model_changes", "show_changes", "new", "old"),
        ):
            seams.wrap(owner, str(name), self._handing_to(str(method)), *map(str, parameters))

    def _handing_to(self, method: str) -> Call:
        def around(*args: Any, **kwargs: Any) -> Any:
            try:
                return getattr(self.work, method)(*args, **kwargs)
            except MovedError as error:
                raise self._refuse(str(error)) from None

        return around

    def _library_opened(self, lib: Library) -> None:
        self._lib = lib
        if "work" in vars(self):
            self.work.session.lib = lib

    def _task_created(self, session: ImportSession, task: ImportTask, **_: object) -> None:
        self.work.importing.task_created(session.lib, task)

    def _task_filed(self, task: ImportTask, **_: object) -> None:
        self.work.importing.task_filed(task)

    def _album_imported(self, album: Album, **_: object) -> None:
        self.work.importing.album_imported(album)

    def _imported(self, **_: object) -> None:
        if not self.work.courier.is_patient:
            self.finish()

    def _item_removed(self, item: Item) -> None:
        self.work.forget(item)

    def _before_move(self, item: Item, **_: object) -> None:
        self.work.session.vault(item).recover()

    def _item_moved(self, item: Item, source: bytes, destination: bytes) -> None:
        self.work.courier.carry(item, source, destination, moved=True)

    def _item_copied(self, item: Item, source: bytes, destination: bytes) -> None:
        self.work.courier.carry(item, source, destination, moved=False)


def _find_id3v1(original: Call, fileobj: Any, *args: Any, **kwargs: Any) -> Any:
    stand_in = handover.current.find_id3v1
    return stand_in(fileobj) if stand_in else original(fileobj, *args, **kwargs)


def _mend_error_messages() -> None:
    """Some releases of beets leave the file and the cause out of the errors that we raise."""
    for kind, verb in ((ReadError, "reading"), (WriteError, "writing")):
        if "<super" in str(kind(b"", Exception())):

            def message(error: FileOperationError, verb: str = verb) -> str:
                return f"error {verb} {FileOperationError.__str__(error)}"

            seams.replace(kind, "__str__", message)


def _add_fields() -> None:
    def fact(describe: Callable[[Any], str]) -> property:
        def get(media: MediaFile) -> str | None:
            reading = getattr(vars(media).get("_lyrics3_track"), "reading", None)
            return (describe(reading) if reading else "") or None

        return property(get)

    def remove() -> None:
        Item._media_fields.difference_update(OWN, FACTS)
        Item._media_tag_fields.difference_update(OWN)

    for name, field in MEDIA_FIELDS.items():
        seams.replace(MediaFile, name, field)
    seams.replace(MediaFile, TAGS, fact(lambda reading: " ".join(reading.parsed.tags)))
    seams.replace(MediaFile, ENCODING, fact(lambda reading: str(reading.provenance.encoding)))
    Item._media_fields.update(OWN, FACTS)
    Item._media_tag_fields.update(OWN)
    seams.on_uninstall(remove)
