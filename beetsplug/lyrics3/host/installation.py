"""Put the wrappers and the listeners in place."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import mutagen.id3
from beets import config, plugins, ui
from beets.importer import tasks
from beets.library import Album, FileOperationError, Item, ReadError, WriteError
from mediafile import MediaFile

from .. import options
from ..errors import Lyrics3Error
from ..fields import ENCODING, FACTS, MEDIA_FIELDS, OWN, TAGS
from . import adapters, caches, handover, seams
from .seams import Call, MovedError, UserError

if TYPE_CHECKING:
    from logging import Logger

    from beets.library import Library
    from confuse import ConfigView

    from .work import Work

Listen = Callable[[Any, Call], None]
#: The events that are listened to, each with its method of `Work`.
_LISTENERS = {
    "import_task_created": "task_created",
    "import_task_files": "task_filed",
    "album_imported": "album_imported",
    "import": "imported",
    "item_removed": "item_removed",
    "before_item_moved": "before_move",
    "item_moved": "item_moved",
    **dict.fromkeys(
        ["item_copied", "item_linked", "item_hardlinked", "item_reflinked"], "item_copied"
    ),
}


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
        for event, method in _LISTENERS.items():
            listen(event, self._handing_to(method))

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
            self._handing_to("finish")()

    def pending_names(self, item: Item) -> str:
        return str(self._handing_to("pending_names")(item))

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
            (Item, "remove", "remove_item", "delete"),
            (Album, "remove", "remove_album", "delete"),
            (tasks.ImportTask, "remove_duplicates", "remove_duplicates", "lib"),
            (tasks.SingletonImportTask, "remove_duplicates", "remove_duplicates", "lib"),
            (Album, "move_art", "move_art", "operation"),
            (Album, "set_art", "set_art"),
            (ui, "show_model_changes", "show_changes", "new", "old"),
        ):
            seams.wrap(owner, str(name), self._handing_to(str(method)), *map(str, parameters))
        if hasattr(tasks, "remux_mpeglayer3_wav"):  # It came with beets 2.14.
            seams.wrap(tasks, "remux_mpeglayer3_wav", self._handing_to("remux"), "path")

    def _handing_to(self, method: str) -> Call:
        def around(*args: Any, **kwargs: Any) -> Any:
            try:
                return getattr(self.work, method)(*args, **kwargs)
            except MovedError as error:
                raise self._refuse(str(error)) from None
            except Lyrics3Error as error:
                raise UserError(f"lyrics3: {error}") from None

        return around

    def _library_opened(self, lib: Library) -> None:
        self._lib = lib
        if "work" in vars(self):
            self.work.session.lib = lib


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
            decoded = getattr(vars(media).get("_lyrics3_track"), "decoded", None)
            return (describe(decoded) if decoded else "") or None

        return property(get)

    def remove() -> None:
        Item._media_fields.difference_update(OWN, FACTS)
        Item._media_tag_fields.difference_update(OWN)

    for name, field in MEDIA_FIELDS.items():
        seams.replace(MediaFile, name, field)
    seams.replace(MediaFile, TAGS, fact(lambda decoded: " ".join(decoded.parsed.tags)))
    seams.replace(MediaFile, ENCODING, fact(lambda decoded: str(decoded.provenance.encoding)))
    Item._media_fields.update(OWN, FACTS)
    Item._media_tag_fields.update(OWN)
    seams.on_uninstall(remove)
