"""Keep beets away from music files when the plugin cannot protect them.

That is the case if beets is too old, or has changed something that the plugin relies on. Commands
that use only the database, such as `ls`, go on working. This module must not depend on any name
that may have moved.
"""

from collections.abc import Callable
from typing import Any, NoReturn

import mediafile
from beets import plugins, ui
from beets.plugins import BeetsPlugin

from . import patching

#: These events come before beets changes a file in a way that does not need mediafile.
_EVENTS_BEFORE_A_CHANGE = ("import_begin", "before_item_moved")


class Lockout:
    """Blocks access to music files when the plugin's wrappers cannot be installed.

    Creating a lockout removes all patches. From then on, opening or moving a music file, starting
    an import, and the query `lyrics3_problem` all raise `error`.
    """

    def __init__(self, plugin: BeetsPlugin, error: Exception) -> None:
        self._plugin = plugin
        self._error = error
        patching.uninstall()
        patching.replace(mediafile.MediaFile, "__init__", self.refuse)
        queries = {"lyrics3_problem": self.refuse}
        vars(plugin).update(item_queries=queries, album_queries=queries)
        listen: Callable[[Any, patching.Call], None] = plugin.register_listener
        for event in _EVENTS_BEFORE_A_CHANGE:
            listen(event, self.refuse)
        # A command that is refused does not get this far, and so prints only its error.
        listen("cli_exit", self._warn)

    def refuse(self, *_: object, **__: object) -> NoReturn:
        """Raise the lockout's error, whatever the arguments are."""
        raise self._error

    def join(self) -> None:
        """Stop `scrub`, which changes files through mutagen. Call once all plugins are loaded."""
        for plugin in plugins.find_plugins():
            if plugin.name == "scrub":
                stop_commands(plugin, self._error)

    def command(self) -> ui.Subcommand:
        """Return a stand-in for the `lyrics3` command, which raises the lockout's error."""
        command = ui.Subcommand("lyrics3", help="not available with this version of beets")
        command.parser.disable_interspersed_args()
        command.func = self.refuse
        return command

    def _warn(self) -> None:
        self._plugin._log.warning("{} Until then, no music file is read or written.", self._error)


def stop_commands(plugin: BeetsPlugin, error: Exception) -> None:
    """Make all commands of another plugin fail with `error`."""

    def fail(*_: object, **__: object) -> NoReturn:
        raise error

    def failing_commands(original: Callable[[], list[ui.Subcommand]]) -> list[ui.Subcommand]:
        commands = original()
        for command in commands:
            command.func = fail
        return commands

    patching.wrap(plugin, "commands", failing_commands)
