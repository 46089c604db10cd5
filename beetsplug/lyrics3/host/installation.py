"""Put the wrappers and the listeners in place. The two tables here name them all."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from beets import config, plugins
from beets.library import FileOperationError, Item, ReadError, WriteError
from mediafile import MediaFile

from .. import options
from ..errors import Lyrics3Error
from ..fields import FILE_INFO, MEDIA_FIELDS, OWN
from . import adapters, call_state, patching, speedups
from .patching import Call, MovedError, UserError
from .sessions import Sessions

if TYPE_CHECKING:
    from logging import Logger

    from beets.library import Library
    from confuse import ConfigView

    from .context import Context

Listen = Callable[[Any, Call], None]


class Patch(NamedTuple):
    """Names a function of another package, and the plugin's function that wraps it."""

    #: A module, and after a colon the name in it.
    wrapped: str
    #: A module of this package and its function, which gets the context and the wrapped one first.
    wrapper: str
    #: The parameters that the wrapper relies on.
    parameters: str = ""


_PATCHES = (
    Patch("mediafile:MediaFile.__init__", "on_mediafile.open"),
    Patch("mediafile:MediaFile.update", "on_mediafile.update"),
    Patch("mediafile:MediaFile.save", "on_mediafile.save"),
    Patch("mediafile:MediaFile.delete", "on_mediafile.delete"),
    Patch("mutagen.id3:ID3._pre_load_header", "on_mediafile.before_id3v2", "fileobj"),
    Patch("mutagen.id3._file:find_id3v1", "on_mediafile.find_id3v1", "fileobj"),
    Patch("beets.library:Item.read", "on_item.read", "read_path"),
    Patch("beets.library:Item.write", "on_item.write", "path tags"),
    Patch("beets.library:Item.store", "on_item.store", "fields"),
    Patch("beets.ui:show_model_changes", "on_item.show_changes", "new old"),
    Patch("beets.library:Item.remove", "on_move.remove_item", "delete"),
    Patch("beets.library:Album.move_art", "on_move.move_art", "operation"),
    Patch("beets.library:Album.set_art", "on_move.set_art", "path"),
    Patch("beets.importer:ImportTask.find_duplicates", "on_duplicates.find", "lib"),
    Patch("beets.importer:SingletonImportTask.find_duplicates", "on_duplicates.find", "lib"),
    Patch("beets.importer:ImportTask.remove_duplicates", "on_duplicates.remove", "lib"),
    Patch("beets.importer:SingletonImportTask.remove_duplicates", "on_duplicates.remove", "lib"),
)
#: beets has this function from the given version on. The plugin can work without wrapping it.
_WAV_PATCH = Patch("beets.importer.tasks:remux_mpeglayer3_wav", "on_import.remux", "path")
_FIRST_BEETS_THAT_UNWRAPS = (2, 10)
_WAV_UNPROTECTED = (
    "this version of beets has changed {}, so the plugin cannot keep an import from deleting an "
    ".mp3 file that has a WAV header. It has turned off the option import.remux_mp3_in_wav "
    "instead. Upgrade beets-lyrics3."
)
#: Calls of several steps. They are wrapped only so that, in a script, the steps share one session.
_LONG_CALLS = (
    "beets.importer:ImportSession.run",
    "beets.library:Item.try_sync",
    "beets.library:Item.move",
    "beets.library:Album.move",
)
#: It is wrapped to learn the command line, for `beet lyrics3 history`.
_SUBCOMMAND_PARSER = "beets.ui:SubcommandsOptionParser.parse_subcommand"
#: The events that are listened to, each with its function.
_LISTENERS = {
    "import_task_created": "on_import.task_created",
    "import_task_start": "on_import.task_created",  # A merge of duplicates sends only this one.
    "import_task_apply": "on_import.task_applied",
    "import_task_files": "on_import.task_filed",
    "album_imported": "on_import.album_imported",
    "item_imported": "on_import.item_imported",
    "import": "on_import.finished",
    "album_removed": "on_move.album_removed",
    "item_removed": "on_import.item_removed",
    "before_item_moved": "on_move.before_move",
    "item_moved": "on_move.item_moved",
    "item_copied": "on_move.item_copied",
    "item_linked": "on_move.item_copied",
    "item_hardlinked": "on_move.item_copied",
    "item_reflinked": "on_move.item_copied",
}


class Host:
    """Connects the plugin to beets. The wrappers' modules are imported only when first called."""

    def __init__(
        self, view: ConfigView, log: Logger, listen: Listen, refuse: Callable[[str], Exception]
    ) -> None:
        """Prepare the host. Nothing is patched until `install` is called.

        `view` is the plugin's section of the configuration, and `listen` registers a listener for
        an event. `refuse` is given the name of something that has moved in beets, and returns the
        error with which `beet` is to stop.
        """
        self._view = view
        self._log = log
        self._listen = listen
        self.refuse = refuse
        #: The configuration's latest source when the options were last read, and those options.
        self._options: tuple[object, options.Options] | None = None
        self.sessions = Sessions(self._new_session)

    def options(self) -> options.Options:
        """Return the options, which are read again only if the configuration has been set since."""
        latest_source = next(iter(config.sources), None)
        if not self._options or self._options[0] is not latest_source:
            self._options = (latest_source, options.load(self._view))
        return self._options[1]

    def install(self, beets_version: tuple[int, ...]) -> None:
        """Wrap beets' functions, add the plugin's fields, and listen to beets' events.

        Any earlier patches are removed first. `beets_version` decides whether the importer's
        unwrapping of MP3s in a WAV header has to be wrapped. Raise MovedError if a required name is
        missing.
        """
        patching.uninstall()
        patching.require(Item, "_media_fields", "_media_tag_fields", "_setitem")
        patching.require(Item(), "_dirty", "_values_fixed", "_values_flex", "_db")
        for patch in _PATCHES:
            self._wrap(patch)
        for place in _LONG_CALLS:
            with suppress(MovedError):  # Each of its steps then has a session of its own.
                self._wrap(Patch(place, "context.call_through"))
        if beets_version >= _FIRST_BEETS_THAT_UNWRAPS:
            self._protect_mp3s_in_wav()
        _add_fields()
        _fix_error_messages()
        self.sessions.install()
        with suppress(MovedError):  # The log then takes the command line from `sys.argv`.
            parser, name = patching.locate(_SUBCOMMAND_PARSER)
            patching.wrap(parser, name, self.sessions.note_arguments, "args")
        self._listen("library_opened", self.sessions.begin_command)
        for event, function in _LISTENERS.items():
            self._listen(event, self.calling(function))

    def join(self) -> None:
        """Check the options, adapt the other plugins, install the caches, and listen to `cli_exit`.

        Call once all plugins are loaded.
        """
        self.options()
        for plugin in plugins.find_plugins():
            adapters.adapt(plugin, self.calling, self.refuse)
        speedups.install()
        # This comes after the other plugins' listeners, which may move sidecars themselves.
        self._listen("cli_exit", self.sessions.end_command)

    def calling(self, name: str) -> Call:
        """Return a function that calls the function `name` with a session as its first argument.

        `name` is a module of this package and a function in it, such as "on_item.write". The result
        imports the module on its first call, and turns the plugin's errors into errors that `beet`
        prints in one line.
        """
        find = cache(lambda: self._find(name))

        def call(*args: object, **kwargs: object) -> object:
            function = find()
            try:
                with self.sessions.using([*args, *kwargs.values()]) as session:
                    return function(session, *args, **kwargs)
            except MovedError as error:
                raise self.refuse(str(error)) from None
            except Lyrics3Error as error:
                raise UserError(f"lyrics3: {error}") from None

        return call

    def _wrap(self, patch: Patch) -> None:
        owner, name = patching.locate(patch.wrapped)
        patching.wrap(owner, name, self.calling(patch.wrapper), *patch.parameters.split())

    def _protect_mp3s_in_wav(self) -> None:
        """Wrap beets' `remux_mpeglayer3_wav`, which can delete an `.mp3` that has a WAV header.

        If the function has moved, warn and turn off the option `import.remux_mp3_in_wav`.
        """
        try:
            self._wrap(_WAV_PATCH)
        except MovedError as error:
            config["import"]["remux_mp3_in_wav"] = False
            self._log.warning(_WAV_UNPROTECTED, error)

    def _new_session(self, lib: Library | None) -> Context:
        create = self._find("context.Context")
        session: Context = create(lib, self.options, self._find("on_mediafile.open_mp3"), self._log)
        return session

    def _find(self, name: str) -> Call:
        """Import and return the object of this package that a name such as "on_item.read" means.

        If the import fails, raise the error that `refuse` returns.
        """
        module, _, attribute = name.partition(".")
        try:
            function: Call = getattr(import_module(f".{module}", __package__), attribute)
        except (ImportError, AttributeError) as error:
            raise self.refuse(f"an import ({error})") from None
        return function


def _fix_error_messages() -> None:
    """Make `ReadError` and `WriteError` name the file and the cause, if this beets omits them."""
    for kind, verb in ((ReadError, "reading"), (WriteError, "writing")):
        if "<super" in str(kind(b"", Exception())):

            def message(error: FileOperationError, verb: str = verb) -> str:
                return f"error {verb} {FileOperationError.__str__(error)}"

            patching.replace(kind, "__str__", message)


def _add_fields() -> None:
    """Add the plugin's fields to `MediaFile` and to the fields that beets reads and writes.

    The read-only fields, such as `lyrics3_tags`, get their values from the file's `OpenMp3`.
    """

    def file_info_property(name: str) -> property:
        def get(media: MediaFile) -> object:
            mp3 = vars(media).get(call_state.MP3)
            return mp3.file_info_value(name) if mp3 else None

        return property(get)

    def remove() -> None:
        Item._media_fields.difference_update(OWN, FILE_INFO)
        Item._media_tag_fields.difference_update(OWN)

    for name, field in MEDIA_FIELDS.items():
        patching.replace(MediaFile, name, field)
    for name in FILE_INFO:
        patching.replace(MediaFile, name, file_info_property(name))
    Item._media_fields.update(OWN, FILE_INFO)
    Item._media_tag_fields.update(OWN)
    patching.on_uninstall(remove)
