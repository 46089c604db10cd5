"""Define the session object that every wrapper and listener gets as its first argument."""

from collections.abc import Callable
from functools import cached_property, partial
from logging import Logger

from beets import logging, plugins
from beets.library import Item, Library

from ..companions.mover import Mover
from ..library import album_updates, database, items, sync
from ..library.session import Session
from ..mapping.merge import tally, waiting
from ..mp3.open_mp3 import OpenMp3
from ..options import Options
from ..terminal import path_text, printable
from .patching import Call


class Context(Session):
    """A `Session` that can also log warnings, move sidecars and images, and follow an import."""

    def __init__(
        self,
        lib: Library | None,
        options: Callable[[], Options],
        open_mp3: Callable[[str], OpenMp3],
        log: Logger,
    ) -> None:
        super().__init__(lib, options, open_mp3)
        self.log = log
        #: Lets a command take its progress bar and its queued output out of the way.
        self.before_warning: Callable[[], object] = lambda: None
        #: Whether tracks are being imported.
        self.is_import = False
        #: For an import: the ids that the library had before, since beets has no index of paths.
        self.ids_by_path: dict[str, int] | None = None
        #: For an import: the tracks with linked images, by the album that they were just put in.
        self.linked_tracks: dict[int | None, list[Item]] = {}

    @cached_property
    def mover(self) -> Mover:
        """The mover of sidecars and images. It is created when it is first needed."""
        loaded = {plugin.name for plugin in plugins.find_plugins()}
        return Mover(self, defers_sidecars="filetote" in loaded, sets_modes="permissions" in loaded)

    def warn(self, path: str | bytes, message: str) -> None:
        """Log a warning about a file, with its path and the message made safe for a terminal."""
        self.before_warning()
        self.log.warning("{}: {}", path_text(path), printable(message))

    def follow_albums(self) -> None:
        """Pass the names that tracks have taken from their files on to the rest of their albums.

        This covers the changes noted since the last call. `album_updates.bring_along` updates each
        album's other tracks and its row.
        """
        albums = self.albums
        self.albums = {}
        for (lib, album_id), noted in albums.items():
            album_updates.bring_along(lib, album_id, noted, partial(sync.read_unread, self))

    def announce_changes(self) -> None:
        """Send `database_change` for the rows that the plugin has stored without that event."""
        if self.lib:
            database.announce_changes(self.lib)

    def finish(self) -> None:
        """End the session: clear away moved files, update albums, and close the journal.

        A summary of what the library has gained is logged last. It is safe to call this again.
        """
        self.ids_by_path = None
        self.reader.forget_skipped_folders()
        try:
            # A session that has moved no track has no mover. This also lets go of its library.
            if mover := vars(self).pop("mover", None):
                mover.tidy()
            self.follow_albums()
            self.announce_changes()
        except BaseException:
            self.abandon()
            raise
        self.close()
        for line in self._closing_lines():
            # Inside a listener, beets lets a plugin's own log say nothing below a warning.
            logging.getLogger("beets").info("{}", line)
        self.tally.clear()
        self.waiting.clear()

    def _closing_lines(self) -> list[str]:
        """Return the lines that say what the library has gained, and whether a write is needed."""
        lines = []
        if counts := tally.sentence(self.tally):
            lines.append(f"{counts} (lyrics3).")
        if self.lib and (counts or self.is_import) and any(self.waiting.values()):
            lines += self._waiting_note(self.lib)
        elif counts and self.waiting:
            lines.append("None of these files is waiting for a write.")
        return lines

    def _waiting_note(self, lib: Library) -> list[str]:
        """Return the lines that advise `beet lyrics3 write`, or no lines if no track is waiting.

        If the library has tracks that this session has not handled, the advised command is limited
        to the ids from the first waiting track to the last.
        """
        # An import may have removed a track again, as the duplicate of a later track.
        in_library = items.ids(lib)
        ids = sorted(id for id in in_library if self.waiting.get(id))
        if not ids:
            return []
        command = "beet lyrics3 write"
        if any(id not in self.waiting for id in in_library):
            command += f" id:{ids[0]}" if len(ids) == 1 else f" id:{ids[0]}..{ids[-1]}"
        return waiting.note(len(ids), [command])


def call_through(_: Context, original: Call, /, *args: object, **kwargs: object) -> object:
    """Call `original` unchanged. This wrapper only keeps one session open for the whole call."""
    return original(*args, **kwargs)
