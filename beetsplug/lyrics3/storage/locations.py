"""Name the files that lie beside a library: its undo store and its journals.

The names come from the library's real path, so they are the same under any path that leads to it.
No two libraries get the same names:

| Library | Undo store | Journals |
|---|---|---|
| `music.db` | `music.lyrics3-undo.db` | `music.lyrics3-journal-…` |
| `music.car` | `music.car-lyrics3-undo.db` | `music.car-lyrics3-journal-…` |

Up to version 2 of the formats, the names came from the path as it was spelled, without any
extension. Such *former* names are still looked for, and may be shared with another library.
"""

import os
from contextlib import suppress

from . import disk

_STORE = "lyrics3-undo.db"
_JOURNAL = "lyrics3-journal-"
#: The size of every SQLite database is a multiple of this.
_SMALLEST_PAGE = 512


class Locations:
    """The paths of one library's undo store and journals."""

    def __init__(self, library: str) -> None:
        self.library = disk.resolved(library)
        stem, extension = os.path.splitext(self.library)
        prefix = stem + "." if extension == ".db" else self.library + "-"
        self.store = prefix + _STORE
        #: What the path of a new journal starts with.
        self.journal_prefix = prefix + _JOURNAL

        folder, name = os.path.split(library)
        as_spelled = os.path.join(disk.resolved(folder), os.path.splitext(name)[0])
        self._former_stems = list(dict.fromkeys([stem, as_spelled]))

    def former_stores(self) -> list[str]:
        """Return the paths of the existing stores that have a former name, and not today's."""
        paths = [f"{stem}.{_STORE}" for stem in self._former_stems]
        return [path for path in paths if path != self.store and os.path.exists(path)]

    def journals(self) -> list[str]:
        """Return the paths of the journals under today's name or a former name, oldest first."""
        former_prefixes = [f"{stem}.{_JOURNAL}" for stem in self._former_stems]
        modified = {}
        for prefix in {self.journal_prefix, *former_prefixes}:
            for path in _paths_starting_with(prefix):
                with suppress(OSError):  # Its process has just removed it.
                    modified[path] = os.path.getmtime(path)
        return sorted(modified, key=modified.__getitem__)

    def is_shared(self, former_path: str) -> bool:
        """Tell whether another library had the same former name as this store or journal."""
        stem = former_path.rpartition(".lyrics3-")[0]
        for path in _paths_starting_with(stem):
            if os.path.splitext(path)[0] == stem and self._is_another_database(path):
                return True
        return False

    def _is_another_database(self, path: str) -> bool:
        """Judge a file by its size. Opening and closing a database would drop SQLite's locks."""
        with suppress(OSError):
            is_sqlite_helper = path.endswith(("-journal", "-wal", "-shm"))
            if os.path.isfile(path) and not is_sqlite_helper:
                size = os.path.getsize(path)
                is_whole_pages = size > 0 and size % _SMALLEST_PAGE == 0
                return is_whole_pages and not os.path.samefile(path, self.library)
        return False


def _paths_starting_with(prefix: str) -> list[str]:
    folder, start = os.path.split(prefix)
    try:
        names = os.listdir(folder)
    except OSError:
        return []
    return [os.path.join(folder, name) for name in names if name.startswith(start)]
