"""List what there is to say about tracks, with each album's said together."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from beets.library import Item

from ..companions.files import common_folders
from ..library import items
from ..terminal import colorize, path_text

#: The most lines for one album, if it has no more kinds of line than that.
_MOST_LINES = 27


class _Entry(NamedTuple):
    path: str
    heading: str
    lines: Sequence[str]


class Listing:
    """Takes the tracks of an album one after another. A line is `  label: text`."""

    def __init__(self, say: Callable[..., None], *, is_long: bool, names_files: bool = False):
        """With `names_files`, an album is summed up only if it takes too much room in full."""
        self._say, self._is_long, self._names_files = say, is_long, names_files
        self._album: Hashable = None
        self._entries: list[_Entry] = []

    def add(self, track: Item | str, heading: str, lines: Sequence[str] = ()) -> None:
        """A file that the library lacks is given by its path, and goes with its folder."""
        path = track if isinstance(track, str) else os.fsdecode(items.get(track, "path"))
        album = os.path.dirname(path) if isinstance(track, str) else items.get(track, "album_id")
        if album != self._album:
            self.flush()
        self._album = album
        self._entries.append(_Entry(path, heading, lines))
        if self._is_long or not album:
            self.flush()

    def flush(self) -> None:
        entries, self._entries = self._entries, []
        in_full = [line for entry in entries for line in (entry.heading, *entry.lines)]
        if len(entries) < 2 or (self._names_files and len(in_full) <= _MOST_LINES):
            self._say(*in_full)
            return
        folder, *_ = common_folders([os.path.dirname(entry.path) for entry in entries])
        self._say(colorize("action", f"{path_text(folder)} ({len(entries)} tracks)"))
        self._say(*_summed_up(entries))


def by_album(tracks: Sequence[Item]) -> list[list[Item]]:
    """The tracks of each album together, and each other track by itself."""
    groups: dict[int, list[Item]] = {}
    for item in tracks:
        groups.setdefault(items.get(item, "album_id") or -items.get(item, "id"), []).append(item)
    return list(groups.values())


def _summed_up(entries: Sequence[_Entry]) -> list[str]:
    """Each line once. Of those with one label, as many as there is room for, and at least one."""
    by_label: dict[str, Counter[str]] = {}
    for entry in entries:
        for line in dict.fromkeys(entry.lines):
            by_label.setdefault(line.partition(": ")[0], Counter())[line] += 1
    room, said = _MOST_LINES - len(by_label), {}
    for label in sorted(by_label, key=lambda label: "title" not in label):
        counts = by_label[label]
        if len(counts) - 1 <= room:
            room -= len(counts) - 1
            said[label] = [line + _of(count, len(entries)) for line, count in counts.items()]
        else:
            ((line, count),) = counts.most_common(1)
            said[label] = [f"{line}  (and {counts.total() - count} more)"]
    return [line for label in by_label for line in said[label]]


def _of(count: int, total: int) -> str:
    return "  (all)" if count == total else f"  ({count} tracks)" if count > 1 else ""
