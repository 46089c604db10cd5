"""Read and write Lyrics3 and ID3v1.0-1.3, the tags at the end of MP3 files.

beets carries on without a plugin that fails to load, and would then write unprotected. So this
module imports next to nothing by itself, and keeps any failure until it can stop `beet` with it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import beets
from beets import plugins, ui

if TYPE_CHECKING:
    from .host import Host

OLDEST_BEETS = (2, 9)


class Lyrics3Plugin(plugins.BeetsPlugin):
    """What beets loads for `plugins: lyrics3`."""

    def __init__(self) -> None:
        super().__init__()
        self._host: Host | BaseException
        try:
            self._host = self._install()
        except Exception as error:  # noqa: BLE001
            self._host = error if isinstance(error, _user_error()) else _refusal(str(error))
        self.register_listener("pluginload", self._loaded)

    def commands(self) -> list[ui.Subcommand]:
        if isinstance(self._host, BaseException):
            raise self._host
        from .commands import Command

        return [Command(self._host)]

    def _install(self) -> Host:
        """Wrap beets, and give it the plugin's options, fields and query."""
        if tuple(map(int, beets.__version__.split(".")[:2])) < OLDEST_BEETS:
            needed = ".".join(map(str, OLDEST_BEETS))
            raise _user_error()(
                f"lyrics3 needs beets {needed} or later, and this is {beets.__version__}. "
                "Upgrade beets, or take lyrics3 out of `plugins`."
            )
        from . import fields, options
        from .commands.query import ProblemQuery
        from .host import Host

        self.config.add(options.DEFAULTS)
        host = Host(self.config, self._log, _refusal)
        host.install(self.register_listener)
        self.item_types = fields.ITEM_TYPES
        self.item_queries = self.album_queries = {fields.PROBLEM: ProblemQuery.within(host)}
        self.template_fields[fields.PENDING] = host.calling("models.pending_names")
        return host

    def _loaded(self) -> None:
        if isinstance(self._host, BaseException):
            raise self._host
        self._host.join(self.register_listener)


def _user_error() -> type[Exception]:
    """The kind of error that `beet` prints in one line."""
    return getattr(ui, "UserError", RuntimeError)


def _refusal(what: str) -> Exception:
    import mutagen

    return _user_error()(
        f"lyrics3 cannot work with beets {beets.__version__} and mutagen "
        f"{mutagen.version_string}, where this has changed: {what}. Upgrade beets-lyrics3, or "
        "take it out of `plugins`."
    )
