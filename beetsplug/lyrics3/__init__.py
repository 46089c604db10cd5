"""Read and write Lyrics3 and ID3v1.0-1.3, the tags at the end of MP3 files.

Every `beet` command loads this module, so the rest is imported when it is first needed.
"""

from __future__ import annotations

import os
from functools import cached_property
from typing import TYPE_CHECKING

from beets import config, plugins
from beets.exceptions import UserError

from . import fields, host, options

if TYPE_CHECKING:
    from beets.importer import ImportTask
    from beets.library import Album, Item, Library
    from beets.ui import Subcommand

    from .hooks import Hooks
    from .importing import Importing
    from .options import Options


class Lyrics3Plugin(plugins.BeetsPlugin):
    item_types = fields.ITEM_TYPES

    def __init__(self) -> None:
        super().__init__()
        self.config.add(options.DEFAULTS)
        self.log = self._log
        self.lib: Library | None = None
        self._options: tuple[object, Options] | None = None
        self._hinted = False
        self._failure: UserError | None = None
        try:
            host.install(lambda: self.hooks)
        except UserError as error:
            self._failure = error

        self.register_listener("pluginload", self._loaded)
        self.register_listener("library_opened", self._library_opened)
        self.register_listener("cli_exit", self.finish)
        self.register_listener("import", self.finish)
        self.register_listener("import_task_created", self._task_created)
        self.register_listener("import_task_files", self._task_filed)
        self.register_listener("album_imported", self._album_imported)
        self.register_listener("item_removed", self._item_removed)
        self.register_listener("item_moved", self._item_moved)
        for event in ("item_copied", "item_linked", "item_hardlinked", "item_reflinked"):
            self.register_listener(event, self._item_copied)

    def commands(self) -> list[Subcommand]:
        from .commands import Command

        return [Command(self)]

    @property
    def options(self) -> Options:
        """Read again only when the configuration has been set since."""
        latest = next(iter(config.sources), None)
        if not self._options or self._options[0] is not latest:
            self._options = latest, options.load(self.config)
        return self._options[1]

    @cached_property
    def hooks(self) -> Hooks:
        from .hooks import Hooks

        return Hooks(self)

    @cached_property
    def _importing(self) -> Importing:
        from .importing import Importing

        return Importing(self)

    def warn(self, path: str | bytes, message: str) -> None:
        from .terminal import printable

        self._log.warning("{}: {}", printable(os.fsdecode(path)), printable(message))

    def hint_at_detector(self) -> None:
        """Call when an encoding was in doubt."""
        from .guess import detector

        if not self._hinted and not self.options.encoding and not detector():
            self._hinted = True
            self._log.warning(
                "chardetng-py is not installed, so tags in other scripts may be garbled; "
                "install it, or set the `encoding` option"
            )

    def finish(self, **_: object) -> None:
        vars(self).pop("_importing", None)
        if "hooks" in vars(self):
            self.hooks.finish()

    def _loaded(self) -> None:
        # After an error in __init__ beets would carry on without us, and write unprotected.
        if self._failure:
            raise self._failure
        options.load(self.config)
        host.join(plugins.find_plugins(), lambda: self.hooks)

    def _library_opened(self, lib: Library) -> None:
        self.lib = lib

    def _task_created(self, task: ImportTask, **_: object) -> None:
        self._importing.task_created(task)

    def _task_filed(self, task: ImportTask, **_: object) -> None:
        self._importing.task_filed(task)

    def _album_imported(self, album: Album, **_: object) -> None:
        self._importing.album_imported(album)

    def _item_removed(self, item: Item) -> None:
        # A re-import copies the old item's flexible fields over those just read from the file.
        from .items import forget

        forget(item)

    def _item_moved(self, item: Item, source: bytes, destination: bytes) -> None:
        if self.options.images:
            self.hooks.courier.carry(item, source, destination, moved=True)

    def _item_copied(self, item: Item, source: bytes, destination: bytes) -> None:
        if self.options.images:
            self.hooks.courier.carry(item, source, destination, moved=False)
