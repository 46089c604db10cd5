"""What the reads and writes of one `beet` command share."""

import os
from collections import Counter
from collections.abc import Callable

from beets.library import Item, Library
from beets.util import syspath
from mediafile import UnreadableFileError

from .. import charsets
from ..errors import Lyrics3Error, Warn
from ..mapping.decoded import DecodedTags
from ..mapping.state import LibraryDelta
from ..mp3.open_mp3 import OpenMp3
from ..options import Options
from ..storage.change import Owner
from ..storage.writer import SafeWriter
from . import albums, items
from .album_reader import AlbumReader

#: What can go wrong with one file.
FAILURES = (OSError, Lyrics3Error, UnreadableFileError)
_NO_DETECTOR = (
    "chardetng-py is not installed, so tags in other scripts may be garbled; "
    "install it, or set the `encoding` option"
)


class Session:
    """The options, the open files, the writer of each library, and what has been said already."""

    def __init__(
        self, options: Callable[[], Options], open_mp3: Callable[[str], OpenMp3], warn: Warn
    ) -> None:
        """`open_mp3` gives a file that has not been overlaid yet."""
        self._options, self._open, self.warn = options, open_mp3, warn
        #: The library that `beet` has opened, if any.
        self.lib: Library | None = None
        self.reader = AlbumReader(open_mp3)
        #: What the tracks of each album have taken, for the album to follow.
        self.albums: dict[tuple[Library, int], albums.Noted] = {}
        #: How many values of each kind the library has gained, for the command's last line.
        self.tally: Counter[str] = Counter()
        self._writers: dict[Library | None, SafeWriter] = {}
        self._said: set[object] = set()

    @property
    def options(self) -> Options:
        return self._options()

    def close(self) -> None:
        """Call at the end of a command."""
        self.reader, self._said = AlbumReader(self._open), set()
        writers, self._writers = self._writers, {}
        for writer in writers.values():
            writer.close()

    def writer(self, item: Item | None = None) -> SafeWriter:
        lib = (items.library_of(item) if item else None) or self.lib
        if writer := self._writers.get(lib):
            return writer

        def locate(owner: Owner) -> str | None:
            found = lib.get_item(owner.item) if lib and owner.item else None
            return items.path_of(found) if found and found.added == owner.added else None

        path = os.fsdecode(lib.path) if lib else ":memory:"
        is_file = os.path.basename(path) != ":memory:"
        writer = SafeWriter(syspath(os.path.abspath(path)) if is_file else None, locate, self.warn)
        return self._writers.setdefault(lib, writer)

    def warn_once(self, topic: object, path: str | bytes, message: str) -> None:
        if topic not in self._said:
            self._said.add(topic)
            self.warn(path, message)

    def warn_of(self, tags: DecodedTags) -> None:
        """Warn about a damaged tail once per track, although an import opens it under two names."""
        path, tail = tags.raw.path, tags.raw.tail
        if faults := tags.parsed.faults:
            topic = faults[-1], tuple(hash(block.data) for block in tail.blocks), tail.start
            self.warn_once(topic, path, f"{faults[-1]}; its bytes are left alone")
        if tags.needs_guess and not tags.guess.charset.sure:
            self.hint_at_detector(path)

    def hint_at_detector(self, path: str) -> None:
        """Call when an encoding was in doubt."""
        if not self.options.encoding and not charsets.has_detector():
            self.warn_once(_NO_DETECTOR, path, _NO_DETECTOR)

    def note_album(self, item: Item, delta: LibraryDelta) -> None:
        """Call before the item takes `delta`."""
        if (lib := items.library_of(item)) and (album_id := items.get(item, "album_id")):
            noted = self.albums.setdefault((lib, album_id), albums.Noted())
            noted.add(item, delta.values, delta.record.album_lags)


def owner_of(item: Item | None) -> Owner:
    return Owner(items.get(item, "id"), items.get(item, "added")) if item else Owner()
