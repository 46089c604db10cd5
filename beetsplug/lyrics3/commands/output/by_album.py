"""List what there is to say about tracks, with each album's said together."""

import os
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from beets.library import Item

from ...companions.files import common_folders
from ...library import items
from ...terminal import colorize, path_text

#: The most lines for one album, if it has no more kinds of line than that.
_MOST_LINES = 27
_FEW = 3


class _Entry(NamedTuple):
    """What there is to say about one track."""

    path: str
    heading: str
    lines: Sequence[str]


class Listing:
    """Takes the tracks of an album one after another. A line is `  label: text`."""

    def __init__(self, say: Callable[..., None], *, is_long: bool, names_files: bool = False):
        """With `names_files`, an album or a folder is summed up only if it is too long in full."""
        self._say, self._is_long, self._names_files = say, is_long, names_files
        self._album: Hashable = None
        self._entries: list[_Entry] = []

    def add(self, track: Item | str, heading: str, lines: Sequence[str] = ()) -> None:
        """A file that the library lacks is given by its path."""
        path = track if isinstance(track, str) else os.fsdecode(items.get(track, "path"))
        album = None if isinstance(track, str) else items.get(track, "album_id")
        if not album and self._names_files:
            album = os.path.dirname(path)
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
        self._say(*_summed_up(entries, names_files=self._names_files))


def by_album(tracks: Sequence[Item]) -> list[list[Item]]:
    """The tracks of each album together, and each other track by itself."""
    groups: dict[int, list[Item]] = {}
    for item in tracks:
        groups.setdefault(items.get(item, "album_id") or -items.get(item, "id"), []).append(item)
    return list(groups.values())


def _summed_up(entries: Sequence[_Entry], *, names_files: bool) -> list[str]:
    """Each line once. Of those with one label: all titles, a few of others, and at least one."""
    by_label: dict[str, dict[str, list[str]]] = {}
    for entry in entries:
        for line in dict.fromkeys(entry.lines):
            by_label.setdefault(line.partition(": ")[0], {}).setdefault(line, []).append(entry.path)

    def whose(paths: list[str]) -> str:
        if len(paths) > 1:
            return "  (all)" if len(paths) == len(entries) else f"  ({len(paths)} tracks)"
        return f"  ({path_text(os.path.basename(paths[0]))})" if names_files else ""

    room, said = _MOST_LINES - len(by_label), {}
    for label in sorted(by_label, key=lambda label: "title" not in label):
        lines = by_label[label]
        if len(lines) - 1 <= room and ("title" in label or len(lines) <= _FEW):
            room -= len(lines) - 1
            said[label] = [line + whose(paths) for line, paths in lines.items()]
        else:
            (line, paths), *others = lines.items()
            said[label] = [f"{line}{whose(paths)}  (and {sum(len(p) for _, p in others)} more)"]
    return [line for label in by_label for line in said[label]]
