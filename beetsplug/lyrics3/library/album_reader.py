"""Find the tracks that a file is read together with: its album, or else its folder."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress

from beets.dbcore.query import MatchQuery
from beets.library import Item, Library
from beets.util import syspath

from ..mapping.read import album_context
from ..mapping.read.decoded_tags import DecodedTags
from ..mapping.read.garbled_text import AlbumContext
from ..mapping.record import Record
from ..mp3.open_mp3 import OpenMp3
from . import failures, items, record_table

#: A folder with more MP3s than this is no album, and its tracks are read one by one.
MOST_TRACKS = 500
_MOST_CONTEXTS = 20_000
#: How many bytes of ID3v2 the files that are kept open for their own turn may have.
_MOST_BYTES = 32 * 1024 * 1024


def is_mp3_name(name: str) -> bool:
    """macOS leaves a "._" file beside each file on a foreign disk."""
    return name[-4:].lower() == ".mp3" and not name.startswith("._")


def beside(path: str) -> list[str]:
    """The MP3s in a file's folder; none if there are too many."""
    folder = os.path.dirname(path)
    with suppress(OSError), os.scandir(syspath(folder)) as listing:
        names = sorted(
            entry.name for entry in listing if is_mp3_name(entry.name) and entry.is_file()
        )
        return [os.path.join(folder, name) for name in names] if len(names) <= MOST_TRACKS else []
    return []


class AlbumReader:
    """Opens files, and reads each together with its mates where that makes a difference."""

    def __init__(self, open_mp3: Callable[[str], OpenMp3]) -> None:
        self._open = open_mp3
        #: What the album says about each file, with the file's size and mtime at that time.
        self._contexts: dict[str, tuple[AlbumContext, tuple[int, int] | None]] = {}
        #: The last album's files, each with its size and mtime, so that none is parsed twice.
        self._opened: dict[str, tuple[OpenMp3, tuple[int, int] | None]] = {}

    def open(self, path: str) -> OpenMp3:
        if kept := self._opened.pop(path, None):
            if kept[1] == _stamp(path):
                return kept[0]
        return self._open(path)

    def with_album_tracks(self, decoded: DecodedTags, item: Item | None = None) -> DecodedTags:
        """A file's tags in the light of its mates, if they could make a difference."""
        path = decoded.raw.path
        if not album_context.needs_album_tracks(decoded):
            return decoded
        context, stamp = self._contexts.get(path, (None, None))
        if context and stamp == _stamp(path):
            return decoded.within(context)
        together = self.together(decoded, item)
        contexts = album_context.contexts(list(together.values()), decoded.options)
        by_path = dict(zip(together, contexts, strict=True))
        if len(self._contexts) > _MOST_CONTEXTS:
            self._contexts = {}
        for track_path, track_context in by_path.items():
            self._contexts[track_path] = track_context, _stamp(track_path)
        return decoded.within(by_path[path])

    def together(self, decoded: DecodedTags, item: Item | None) -> dict[str, DecodedTags]:
        """The tags of a track and its mates, by path. One that cannot be read is left out."""
        path = decoded.raw.path
        readings, self._opened, size = {path: decoded}, {}, 0
        for other, record in _members(path, item):
            # A track that fails is reported when its own turn comes.
            with failures.contained(lambda _: None):
                if other != path:
                    stamp, track = _stamp(other), self._open(other)
                    readings[other] = DecodedTags(track.raw, decoded.options, record)
                    if (size := size + len(track.ends.head.data)) < _MOST_BYTES:
                        self._opened[other] = track, stamp
        return dict(sorted(readings.items()))


def of_album(lib: Library | None, album_id: int | None) -> Sequence[Item]:
    return list(lib.items(MatchQuery("album_id", album_id))) if lib and album_id else ()


def _members(path: str, item: Item | None) -> list[tuple[str, Record]]:
    lib = items.library_of(item) if item else None
    if item and (tracks := of_album(lib, items.get(item, "album_id"))):
        mp3s = filter(items.may_be_mp3, tracks) if len(tracks) <= MOST_TRACKS else ()
        return [(items.path_of(one), record_table.load(one)) for one in mp3s]
    paths = beside(path)
    # What a user has typed into a neighbour is no evidence.
    known = items.at_paths(lib, paths) if lib and len(paths) > 1 else {}
    return [(one, record_table.load(known[one]) if one in known else Record()) for one in paths]


def _stamp(path: str) -> tuple[int, int] | None:
    """Return the file's modification time and size, which show whether it has changed."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
