"""The state of one `beet` command that touches a file. Every seam's function is given it."""

import atexit
from collections.abc import Callable
from functools import cached_property, partial
from logging import Logger

from beets import logging, plugins
from beets.library import Item

from ..companions.courier import Courier
from ..library import albums, sync
from ..library.session import Session
from ..mapping import tally
from ..mp3.open_mp3 import OpenMp3
from ..options import Options
from ..terminal import path_text, printable
from . import seams


class Context(Session):
    """A session, with what the layers above the library add to it."""

    def __init__(
        self, options: Callable[[], Options], open_mp3: Callable[[str], OpenMp3], log: Logger
    ) -> None:
        super().__init__(options, open_mp3, self._warn)
        self.log = log
        #: Lets a command take its progress bar and its queued output out of the way.
        self.before_warning: Callable[[], object] = tuple
        #: For an import: the ids that the library had before it by their paths, which have no
        #: index, and the tracks with links by the album that they have just been put in.
        self.ids: dict[str, int] | None = None
        self.linking: dict[int | None, list[Item]] = {}
        # A script sends no event at its end.
        atexit.register(self.close)
        seams.on_uninstall(lambda: atexit.unregister(self.close))

    @cached_property
    def courier(self) -> Courier:
        has_filetote = any(plugin.name == "filetote" for plugin in plugins.find_plugins())
        return Courier(self, is_patient=has_filetote)

    def follow_albums(self) -> None:
        """Let each album follow what its tracks have taken so far."""
        noted, self.albums = self.albums, {}
        for (lib, album_id), changes in noted.items():
            albums.bring_along(lib, album_id, changes, partial(sync.catch_up, self))

    def _warn(self, path: str | bytes, message: str) -> None:
        self.before_warning()
        self.log.warning("{}: {}", path_text(path), printable(message))


def finish(context: Context) -> None:
    """Call at the end of a command."""
    context.ids = None
    try:
        if "courier" in vars(context):
            context.courier.tidy()
        context.follow_albums()
        if counts := tally.sentence(context.tally):
            context.tally.clear()
            # Inside a listener, beets lets a plugin's own log say nothing below a warning.
            logging.getLogger("beets").info("{} (lyrics3).", counts)
    finally:
        context.close()
