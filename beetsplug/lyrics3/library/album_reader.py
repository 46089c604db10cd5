"""Find the tracks that a file is read together with: its album, or else its folder.

One short title says little about its encoding, but the titles of a whole album usually decide it.
"""

import os
from collections.abc import Callable, Sequence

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
#: For how many files outside the library the reader remembers what their folder says.
_MOST_CONTEXTS = 20_000
#: How many bytes of ID3v2 the files that are kept open for their own turn may have.
_MOST_BYTES = 32 * 1024 * 1024
#: A file's mtime and size, which show whether it has changed. None if the file cannot be found.
_Stamp = tuple[int, int] | None


def is_mp3_name(name: str) -> bool:
    """Tell whether a file name is that of an MP3.

    macOS leaves a "._" file beside each file on a foreign disk, and that holds no music.

    >>> is_mp3_name("Song.MP3"), is_mp3_name("._Song.mp3")
    (True, False)
    """
    return name[-4:].lower() == ".mp3" and not name.startswith("._")


def mp3s_beside(path: str) -> list[str]:
    """Return the sorted paths of the MP3s in a file's folder, including the file itself.

    The list is empty if the folder cannot be listed, or has more than `MOST_TRACKS` MP3s.
    """
    folder = os.path.dirname(path)
    names = []
    try:
        with os.scandir(syspath(folder)) as listing:
            for entry in listing:
                if is_mp3_name(entry.name) and entry.is_file():
                    names.append(entry.name)
                if len(names) > MOST_TRACKS:
                    return []
    except OSError:
        return []
    return [os.path.join(folder, name) for name in sorted(names)]


class AlbumReader:
    """Opens files, and reads each with its album's other tracks where that makes a difference."""

    def __init__(self, open_mp3: Callable[[str], OpenMp3]) -> None:
        self._open = open_mp3
        #: What the album says about each file, with the file's stamp at that time.
        self._contexts: dict[str, tuple[AlbumContext, _Stamp]] = {}
        #: The last album's files with their stamps, so that no file is parsed twice.
        self._opened: dict[str, tuple[OpenMp3, _Stamp]] = {}
        #: The folders in which each file is read alone, mostly because they have too many MP3s.
        self._skipped_folders: set[str] = set()

    def forget_skipped_folders(self) -> None:
        """Forget which folders had too many MP3s to be an album, since files may have left them."""
        self._skipped_folders = set()

    def open(self, path: str) -> OpenMp3:
        """Open an MP3, or reuse it if `together` has opened it and it has not changed since."""
        mp3, stamp = self._opened.pop(path, (None, None))
        if mp3 is not None and stamp == _stamp(path):
            return mp3
        return self._open(path)

    def with_album_tracks(self, decoded: DecodedTags, item: Item | None = None) -> DecodedTags:
        """Return a file's tags as decoded with its album's help, if the album could matter.

        `item` is the file's item. Without an item that has an album, the file's folder is the
        album.
        """
        path = decoded.raw.path
        if not album_context.needs_album_tracks(decoded):
            return decoded
        context, stamp = self._contexts.get(path, (None, None))
        if context and stamp == _stamp(path):
            return decoded.within(context)

        tags_by_path = self.together(decoded, item)
        contexts = album_context.contexts(list(tags_by_path.values()), decoded.options)
        contexts_by_path = dict(zip(tags_by_path, contexts, strict=True))
        # A scan goes folder by folder. The library's order may return to a folder at any time.
        if not item and len(self._contexts) > _MOST_CONTEXTS:
            self._contexts = {}
        for track_path, track_context in contexts_by_path.items():
            self._contexts[track_path] = (track_context, _stamp(track_path))
        return decoded.within(contexts_by_path[path])

    def together(self, decoded: DecodedTags, item: Item | None) -> dict[str, DecodedTags]:
        """Return the tags of a track and of its album's other tracks, by path and in sorted order.

        `decoded` and `item` are the track's own. Without an item that has an album, the folder is
        the album. A track that cannot be read is left out, and is reported when its own turn comes.
        """
        own_path = decoded.raw.path
        tags_by_path = {own_path: decoded}
        self._opened = {}
        total_size = 0
        for path, record in self._album_tracks(own_path, item):
            if path == own_path:
                continue
            with failures.contained(lambda _: None):
                stamp = _stamp(path)
                mp3 = self._open(path)
                tags_by_path[path] = DecodedTags(mp3.raw, decoded.options, record)
                total_size += len(mp3.ends.head.data)
                if total_size < _MOST_BYTES:
                    self._opened[path] = (mp3, stamp)
        return dict(sorted(tags_by_path.items()))

    def _album_tracks(self, path: str, item: Item | None) -> list[tuple[str, Record]]:
        """Return the path and the record of each MP3 in the item's album, or else beside `path`.

        The list is empty if the album or the folder has more than `MOST_TRACKS` tracks.
        """
        lib = items.library_of(item) if item else None
        album_id = items.get(item, "album_id") if item else None
        if lib and album_id and _has_too_many_tracks(lib, album_id):
            return []
        if tracks := of_album(lib, album_id):
            mp3s = filter(items.may_be_mp3, tracks)
            return [(items.path_of(track), record_table.load(track)) for track in mp3s]
        return _with_records(self._folder_tracks(path), lib)

    def _folder_tracks(self, path: str) -> list[str]:
        """Return `mp3s_beside(path)`, but do not list a crowded folder again for each file."""
        folder = os.path.dirname(path)
        if folder in self._skipped_folders:
            return []
        paths = mp3s_beside(path)
        if not paths:
            self._skipped_folders.add(folder)
        return paths


def of_album(lib: Library | None, album_id: int | None) -> Sequence[Item]:
    """Return the tracks of an album. Without a library or an album, there are none."""
    if not lib or not album_id:
        return ()
    return list(lib.items(MatchQuery("album_id", album_id)))


def _has_too_many_tracks(lib: Library, album_id: int) -> bool:
    """Tell whether an album has more than `MOST_TRACKS` tracks, without loading them."""
    query = "SELECT 1 FROM items WHERE album_id = ? LIMIT 1 OFFSET ?"
    with lib.transaction() as transaction:
        return bool(transaction.query(query, (album_id, MOST_TRACKS)))


def _with_records(paths: list[str], lib: Library | None) -> list[tuple[str, Record]]:
    """Pair each path with its track's record, which is empty for a file outside the library.

    The records tell which texts a user has typed, since those say nothing about the album's code
    page. A single path always gets an empty record, because it has no other track to help.
    """
    in_library = {}
    if lib and len(paths) > 1:
        in_library = items.at_paths(lib, paths)

    tracks = []
    for track_path in paths:
        record = Record()
        if track_path in in_library:
            record = record_table.load(in_library[track_path])
        tracks.append((track_path, record))
    return tracks


def _stamp(path: str) -> _Stamp:
    """Return the file's modification time and size, or None if the file cannot be found."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size
