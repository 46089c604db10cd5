"""Read and write Lyrics3 and ID3v1.0-1.3, the tags at the end of MP3 files.

beets carries on without a plugin that fails to load, and would then write unprotected. So this
module imports next to nothing by itself. If the rest fails to load, it locks beets out of the
files.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import beets
from beets import plugins, ui

from .host.lockout import Lockout
from .host.patching import UserError

if TYPE_CHECKING:
    from .host.installation import Host

OLDEST_BEETS = (2, 9)


class Lyrics3Plugin(plugins.BeetsPlugin):
    """What beets loads for `plugins: lyrics3`."""

    def __init__(self) -> None:
        super().__init__()
        self._host: Host | Lockout
        try:
            self._host = self._install()
        except UserError as error:
            self._host = Lockout(self, error)
        except Exception as error:  # noqa: BLE001
            self._host = Lockout(self, _refusal(str(error)))
        self.register_listener("pluginload", self._host.join)

    def commands(self) -> list[ui.Subcommand]:
        if isinstance(self._host, Lockout):
            return [self._host.command()]
        from .commands import Command

        return [Command(self._host)]

    def _install(self) -> Host:
        """Patch beets, give it the plugin's options, fields and query, and return the `Host`.

        Raises UserError if beets is too old, or has changed something that the plugin needs.
        """
        version = tuple(map(int, beets.__version__.split(".")[:2]))
        if version < OLDEST_BEETS:
            needed = ".".join(map(str, OLDEST_BEETS))
            raise UserError(
                f"lyrics3 needs beets {needed} or later, and this is {beets.__version__}. "
                "Upgrade beets, or take lyrics3 out of `plugins`."
            )
        from . import fields, options
        from .commands.problems.query import ProblemQuery
        from .host.installation import Host

        self.config.add(options.DEFAULTS)
        self.item_types = fields.ITEM_TYPES
        host = Host(self.config, self._log, self.register_listener, _refusal)
        host.install(version)
        self.item_queries = self.album_queries = {fields.PROBLEM: ProblemQuery.within(host)}
        self.template_fields[fields.PENDING] = host.calling("on_item.pending_names")
        return host


def _refusal(what: str) -> Exception:
    """Return the error for a beets or mutagen that cannot be used. `what` says what has changed."""
    import mutagen

    return UserError(
        f"lyrics3 cannot work with beets {beets.__version__} and mutagen "
        f"{mutagen.version_string}, where this has changed: {what}. Upgrade beets-lyrics3, or "
        "take it out of `plugins`."
    )
