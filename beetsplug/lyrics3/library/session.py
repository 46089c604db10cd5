"""What the reads and writes of one library share, during a command or one call of a script."""

import os
import threading
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext

from beets.library import Item, Library
from beets.util import syspath

from ..mapping.merge.item_state import LibraryDelta
from ..mapping.read.decoded_tags import DecodedTags
from ..mp3.open_mp3 import OpenMp3
from ..options import Options
from ..storage.change import Owner
from ..storage.command import Command
from ..storage.writer import SafeWriter
from . import album_updates, items, row_identity
from .album_reader import AlbumReader

#: The attribute in which a library has its `AlbumReader`.
_READER = "_lyrics3_reader"


class Session(ABC):
    """Holds what the reads and writes of one library share, such as its reader and writer."""

    def __init__(
        self,
        lib: Library | None,
        options: Callable[[], Options],
        open_mp3: Callable[[str], OpenMp3],
    ) -> None:
        """Start a session for `lib`, which is None for a script that works on files alone.

        `options` returns the current options, and `open_mp3` opens a file without overlaying it.
        """
        #: None for a script that works on files alone.
        self.lib = lib
        self._options = options
        self.reader = AlbumReader(open_mp3)
        if lib:
            # The reader outlasts the session, or a script would read a whole album for each track.
            self.reader = vars(lib).setdefault(_READER, self.reader)
        #: What the tracks of each album have taken, for the album to follow.
        self.albums: dict[tuple[Library, int], album_updates.AlbumChanges] = {}
        #: How many values of each kind the library has gained, for the command's last line.
        self.tally: Counter[str] = Counter()
        #: Whether each track that was read or written is now waiting for a write, by its id.
        self.waiting: dict[int, bool] = {}
        #: The command or script that the log lists this session's changes under.
        self.command = Command()
        self._writer: SafeWriter | None = None
        self._writer_creation = threading.Lock()
        self._warned_topics: set[object] = set()

    @property
    def options(self) -> Options:
        return self._options()

    @abstractmethod
    def warn(self, path: str | bytes, message: str) -> None:
        """Tell the user of a problem with a file."""

    def writer(self) -> SafeWriter:
        """Return the writer, which has the library's journal and undo store."""
        with self._writer_creation:
            if not self._writer:
                library_lock = self.lib.transaction if self.lib else nullcontext
                self._writer = SafeWriter(
                    self._database(), library_lock, self._locate, self.warn, self.command
                )
            return self._writer

    def close(self) -> None:
        """Empty the journal into the undo store, and close both."""
        self._warned_topics = set()
        if self._writer:
            self._writer.close()
            self._writer = None

    def abandon(self) -> None:
        """End the session without using the library. The next session deals with the journal."""
        if self._writer:
            self._writer.abandon()

    def leave_to_parent(self) -> None:
        """In a forked process, stop sharing the lock on the parent's journal."""
        if self._writer:
            self._writer.let_go_of_journal()

    def _database(self) -> str | None:
        """Return the path of the library's file, or None if there is no library on disk."""
        if not self.lib:
            return None
        path = os.fsdecode(self.lib.path)
        if os.path.basename(path) == ":memory:":
            return None
        return syspath(os.path.abspath(path))

    def _locate(self, owner: Owner) -> str | None:
        """Return the current path of the track `owner`, or None if the library no longer has it."""
        if not self.lib or not owner.item:
            return None
        if not owner.is_same_row(row_identity.of_id(self.lib, owner.item)):
            return None
        item = self.lib.get_item(owner.item)
        return items.path_of(item) if item else None

    def owner_of(self, item: Item) -> Owner:
        """Return the identity under which the undo store knows a track. This changes nothing.

        The identity is empty if the session has no library, or the track has no row.
        """
        if not self.lib:
            return Owner()
        return row_identity.of_id(self.lib, items.get(item, "id"))

    def owner_for_write(self, item: Item | None) -> Owner:
        """Return the identity of the item's row, for the journal and the undo store to record.

        It is empty if there is no item, or no library on disk. Unlike `owner_of`, this may add the
        tables of `row_identity` to the library.
        """
        if not self.lib or not item or not self._database():
            return Owner()
        return row_identity.for_write(self.lib, item)

    def warn_once(self, topic: object, path: str | bytes, message: str) -> None:
        """Warn of a file, unless the session has already warned with the same key `topic`."""
        if topic not in self._warned_topics:
            self._warned_topics.add(topic)
            self.warn(path, message)

    def warn_of_damage(self, tags: DecodedTags) -> None:
        """Warn if a file that is being imported or written has a damaged tail.

        A session warns only once of the same tail, since an import may read a file under one name
        and then write it under another.
        """
        faults = tags.tail_undecoded.faults
        if not faults:
            return
        tail = tags.raw.tail
        block_hashes = tuple(hash(block.data) for block in tail.blocks)
        topic = (faults[-1], block_hashes, tail.start)
        self.warn_once(
            topic, tags.raw.path, f"{faults[-1]}; that tag is left alone (see `beet lyrics3 check`)"
        )

    def note_waiting(self, item: Item, is_waiting: bool) -> None:
        """Note for the closing line whether a track of the library is waiting for a write."""
        if items.is_stored(item):
            self.waiting[items.get(item, "id")] = is_waiting

    def note_album(self, item: Item, delta: LibraryDelta) -> None:
        """Note a track's changes for its album to follow. Call before the item takes `delta`."""
        lib = items.library_of(item)
        album_id = items.get(item, "album_id")
        if lib and album_id:
            noted = self.albums.setdefault((lib, album_id), album_updates.AlbumChanges())
            noted.add(item, delta.values, delta.record.album_behind)
