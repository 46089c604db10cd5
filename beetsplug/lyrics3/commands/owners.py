"""Find the track of the library that a history in the undo store's log belongs to.

A *history* is the list of the recorded changes of one file. `storage/ownership.py` goes from a file
to its history. `undo` and `history` start from the log, and need the opposite. Nearly always the
history names its row. If that row is gone, the file may have been imported again, and is looked for
among the newer tracks that have the right size.
"""

import os
from collections.abc import Collection, Iterable
from contextlib import suppress
from functools import cached_property

from beets.library import Library
from beets.util import syspath

from ..library import items, row_identity
from ..library.failures import FAILURES
from ..storage import earlier_ends
from ..storage.change import Owner
from ..storage.log import Log


class Owners:
    """Maps histories to items, both given by their ids. It changes nothing."""

    def __init__(self, lib: Library, log: Log) -> None:
        self._lib = lib
        self._log = log
        self._rows = {row.item: row for row in row_identity.of_all(lib)}
        self._item_ids: dict[int, int | None] = {}
        #: The rows whose files have yet to be measured, the newest last.
        self._unmeasured = sorted(self._rows.values(), key=lambda row: row.serial)
        #: The rows whose files have been measured and not yet opened, by the files' sizes.
        self._unopened: dict[int, list[Owner]] = {}

    def item_id(self, history_id: int) -> int | None:
        """Return the id of the history's track, or None if the library does not have the track."""
        if history_id not in self._item_ids:
            history = self._log.history(history_id)
            row = self._rows.get(history.owner.item, Owner())
            if history.owner.is_same_row(row):
                self._item_ids[history_id] = row.item
            elif history.size:
                self._measure_rows_after(history.owner)
                self._open_files_of_size(history.size)
        return self._item_ids.setdefault(history_id, None)

    def among(self, history_ids: Iterable[int], item_ids: Collection[int]) -> set[int]:
        """Return those of the `history_ids` whose histories belong to any of the `item_ids`."""
        return {history_id for history_id in history_ids if self.item_id(history_id) in item_ids}

    @cached_property
    def _paths(self) -> dict[int | None, str]:
        return {item_id: syspath(path) for item_id, path, _ in items.paths(self._lib)}

    def _measure_rows_after(self, owner: Owner) -> None:
        """Look up the file size of each track that may have been added since `owner`'s last write.

        The tracks' rows move from `_unmeasured` to `_unopened`. A row whose file is missing or
        cannot be reached is dropped.
        """
        while self._unmeasured:
            row = self._unmeasured[-1]
            if owner.library and owner.library == row.library:
                if row.serial <= owner.newest_serial:
                    return
            self._unmeasured.pop()
            with suppress(OSError):
                size = os.path.getsize(self._paths.get(row.item, ""))
                self._unopened.setdefault(size, []).append(row)

    def _open_files_of_size(self, size: int) -> None:
        """Find the histories of the library's files that have `size` bytes, and note their owners.

        The results go into `_item_ids`. Only the files that are waiting in `_unopened` are opened,
        each at most once. A file that cannot be read is skipped.
        """
        for row in self._unopened.pop(size, []):
            with suppress(*FAILURES):
                for match in earlier_ends.find(self._log, self._paths[row.item], row):
                    self._item_ids[match.history.id] = row.item
