"""What the reads and writes of one `beet` command share."""

from __future__ import annotations

import os
from collections.abc import Callable, Collection
from contextlib import suppress

from beets.library import Item, Library
from beets.util import syspath
from mediafile import UnreadableFileError

from .. import charsets
from ..errors import Lyrics3Error, UndoError, Warn
from ..mapping.decoded import DecodedTags
from ..mapping.raw import RawTags
from ..mapping.record import Record
from ..mp3.open_mp3 import OpenMp3
from ..options import Options
from ..storage.change import Owner
from ..storage.writer import SafeWriter
from ..tail import LYRICS3
from . import albums, items, records
from .album_reader import AlbumReader
from .exchange import Exchange, Taken, row_of
from .records import Unstored

#: What can go wrong with one file.
FAILURES = (OSError, Lyrics3Error, UnreadableFileError)
_NO_DETECTOR = (
    "chardetng-py is not installed, so tags in other scripts may be garbled; "
    "install it, or set the `encoding` option"
)


class Session:
    def __init__(
        self, options: Callable[[], Options], open_mp3: Callable[[str], OpenMp3], warn: Warn
    ) -> None:
        """`open_mp3` gives a track that has not been shown yet."""
        self._options, self._open, self.warn = options, open_mp3, warn
        #: The library that `beet` has opened, if any.
        self.lib: Library | None = None
        self.reader = AlbumReader(open_mp3)
        self._writers: dict[Library | None, SafeWriter] = {}
        self._albums: dict[tuple[Library, int], albums.Noted] = {}
        self._said: set[object] = set()

    @property
    def options(self) -> Options:
        return self._options()

    def finish(self) -> None:
        """Call at the end of a command."""
        try:
            self.follow_albums()
        finally:
            self.close()
            self.reader, self._said = AlbumReader(self._open), set()

    def close(self) -> None:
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

    def warn_of(self, path: str, decoded: DecodedTags) -> None:
        """Warn about a damaged tail once per track, although an import opens it under two names."""
        tail = decoded.raw.tail
        if faults := tail.faults:
            topic = faults[-1], tuple(hash(block.data) for block in tail.blocks), tail.start
            self.warn_once(topic, path, f"{faults[-1]}; its bytes are left alone")
        if decoded.needs_guess and not decoded.guess.charset.sure:
            self.hint_at_detector(path)

    def hint_at_detector(self, path: str) -> None:
        """Call when an encoding was in doubt."""
        if not self.options.encoding and not charsets.has_detector():
            self.warn_once(_NO_DETECTOR, path, _NO_DETECTOR)

    def decoded(self, item: Item, source: RawTags, record: Record | None = None) -> DecodedTags:
        """How the item's own file reads, given its record and its mates."""
        return self.reader.read(items.path_of(item), self.reading_alone(item, source, record), item)

    def reading_alone(
        self, item: Item, source: RawTags, record: Record | None = None
    ) -> DecodedTags:
        library = {field: items.get(item, field) for field in source.words}
        record = records.current(item) if record is None else record
        if not record.held and self._was_stripped_earlier(item, source):
            record = record._replace(stripped=True)
        return DecodedTags(source, self.options, record, None, library)

    def _was_stripped_earlier(self, item: Item, source: RawTags) -> bool:
        """Whether an earlier release, which kept no record, took the track's Lyrics3 tag away."""
        if "lyrics" not in source.words or any(kind in LYRICS3 for kind in source.tail.kinds):
            return False
        with suppress(UndoError), self.writer(item).history() as undo:
            return bool(undo and b"LYRICSBEGIN" in (undo.last_replaced(owner_of(item)) or b""))
        return False

    def exchange(self, item: Item, source: RawTags, record: Record | None = None) -> Exchange:
        """Merge the item with its own file."""
        decoded = self.decoded(item, source, record)
        return Exchange(item, decoded, row_of(item, decoded))

    def adopt(self, item: Item, taken: Taken, was: Record, *, note_album: bool = True) -> None:
        """Give the item what it has taken, and store that apart from the caller's own edits."""
        if note_album:
            self.note_album(item, taken)
        changes, waiting = taken.values | taken.facts, records.unstored(item)
        if waiting or not items.is_stored(item):
            waiting = waiting or Unstored(was, items.values(item))
            new = {f: value for f, value in changes.items() if f not in taken.record.edits}
            texts = {*waiting.texts, *items.texts(new)}
            items.assign(item, changes)
            records.hold(item, Unstored(taken.record, waiting.values | new, texts))
            return
        # A list that was merged with an edit in memory waits with that edit.
        unstored = items.dirty(item) & taken.values.keys()
        items.assign(item, {field: changes.pop(field) for field in unstored})
        record = was.taking(taken.record, taken.record.held.keys() - unstored) if unstored else None
        records.store(item, changes, record or taken.record, was)

    def catch_up(
        self, item: Item, only: Collection[str] | None = None, *, spare: bool = True
    ) -> None:
        """Adopt what the library has not read. A file that cannot be read is left to beets."""
        if items.may_be_mp3(item):
            with suppress(*FAILURES):
                self.writer(item).recover(items.path_of(item))
                exchange = self.exchange(item, self.reader.open(items.path_of(item)).raw)
                taken = exchange.adoption(only, spare=spare)
                self.adopt(item, taken, exchange.decoded.record, note_album=only is None)

    def note_album(self, item: Item, taken: Taken) -> None:
        if (lib := items.library_of(item)) and (album_id := items.get(item, "album_id")):
            noted = self._albums.setdefault((lib, album_id), albums.Noted())
            noted.add(item, taken.values, taken.record.album_lags)

    def follow_albums(self) -> None:
        noted, self._albums = self._albums, {}
        for (lib, album_id), changes in noted.items():
            albums.bring_along(lib, album_id, changes, self.catch_up)


def owner_of(item: Item | None) -> Owner:
    return Owner(items.get(item, "id"), items.get(item, "added")) if item else Owner()
