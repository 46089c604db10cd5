"""List what an action has to say about tracks, and sum up the tracks of each album together.

Each track has a heading and some lines of the form `  label: text`. In an album's summary, a line
that several tracks share is printed only once, followed by `(3 tracks)` or `(all)`.
"""

import os
from collections.abc import Callable, Collection, Hashable, Sequence
from typing import NamedTuple

from beets.library import Item

from ...companions.files import common_folders
from ...library import items
from ...terminal import colorize, path_text

#: What a command says after it has summed up an album.
HOW_TO_LIST_ALL = "Tracks are summed up by album. Add -l to list every track."
#: The most lines in an album's summary, unless it has more labels than that.
_MOST_LINES = 27
#: The most lines that a summary lists under one label, other than that of the titles.
_MOST_LINES_PER_LABEL = 3
#: The most files that a summary names after one line.
_MOST_NAMED_FILES = 3

#: The different lines that have one label, each with the paths of the tracks that it is about.
_PathsByLine = dict[str, list[str]]


class _Entry(NamedTuple):
    """What there is to say about one track."""

    path: str
    heading: str
    lines: Sequence[str]
    #: The lines that stand for the track in a summary.
    summary_lines: Sequence[str]


class Listing:
    """Collects tracks until one of another album arrives, and then prints them or their summary."""

    def __init__(
        self,
        say: Callable[..., None],
        *,
        is_long: bool,
        names_files: bool = False,
        one_example_of: Collection[str] = (),
    ) -> None:
        """Start a listing that prints through `say`.

        With `is_long`, nothing is summed up. With `names_files`, the tracks that have no album are
        grouped by folder, and a summary names the file of a line that only a few tracks have.
        A summary shows just the first line of each label that is in `one_example_of`.
        """
        self._say = say
        self._is_long = is_long
        self._names_files = names_files
        self._one_example_of = one_example_of
        #: Whether any tracks have been summed up so far.
        self.has_summed_up = False
        #: The album id or the folder that the collected tracks share.
        self._group: Hashable = None
        self._entries: list[_Entry] = []

    def add(
        self,
        track: Item | str,
        heading: str | Callable[[], str],
        lines: Sequence[str] = (),
        *,
        in_summary: Sequence[str] = (),
    ) -> None:
        """Add a track. A file that is not in the library is given by its path.

        If the track is listed alone, its `heading` is printed with the `lines` below it. An album's
        summary has no headings of tracks, and uses the lines `in_summary` in place of `lines` if
        they are given. A heading that is slow to make can be given as a function, which is not
        called for an album's later tracks.
        """
        if isinstance(track, str):
            path = track
            group = None
        else:
            path = os.fsdecode(items.get(track, "path"))
            group = items.get(track, "album_id")
        if not group and self._names_files:
            group = os.path.dirname(path)

        if group != self._group:
            self.flush()
        self._group = group
        if callable(heading):
            heading = "" if self._entries else heading()
        self._entries.append(_Entry(path, heading, lines, in_summary or lines))
        if self._is_long or not group:
            self.flush()

    def flush(self) -> None:
        """Print the collected tracks: a single track in full, and several as one summary."""
        entries = self._entries
        self._entries = []
        if len(entries) < 2:
            for entry in entries:
                self._say(entry.heading, *entry.lines)
            return
        self.has_summed_up = True
        self._say(album_heading([entry.path for entry in entries]))
        self._say(*_summary(entries, self._one_example_of, names_files=self._names_files))


def album_heading(paths: Sequence[str]) -> str:
    """Return the heading of a summary, which names the tracks' folder and counts them."""
    folder, *_ = common_folders([os.path.dirname(path) for path in paths])
    return colorize("action", f"{path_text(folder)} ({len(paths)} tracks)")


def by_album(tracks: Sequence[Item]) -> list[list[Item]]:
    """Group the tracks by album. A track that has no album is a group by itself."""
    groups: dict[int, list[Item]] = {}
    for item in tracks:
        # A track's own id is negated, so that it cannot be taken for the id of an album.
        key = items.get(item, "album_id") or -items.get(item, "id")
        groups.setdefault(key, []).append(item)
    return list(groups.values())


def _summary(
    entries: Sequence[_Entry], one_example_of: Collection[str], *, names_files: bool
) -> list[str]:
    """Return each different line once, or only the first of a label that has too many lines.

    Each line says how many tracks it is about. With `names_files`, it names them if they are few.
    The labels in `one_example_of` get only their first line.
    """

    def with_tracks(line: str, paths: list[str]) -> str:
        """Add to a line which tracks it is about."""
        if names_files and len(paths) <= _MOST_NAMED_FILES:
            return f"{line}  ({file_names(paths)})"
        if len(paths) == len(entries):
            return f"{line}  (all)"
        if len(paths) > 1:
            return f"{line}  ({len(paths)} tracks)"
        return line

    by_label = _lines_by_label(entries)
    complete_labels = _labels_to_list_in_full(by_label, one_example_of)
    summary = []
    for label, paths_by_line in by_label.items():
        first_line, *omitted_lines = paths_by_line
        first_paths = paths_by_line[first_line]
        omitted_count = sum(len(paths_by_line[line]) for line in omitted_lines)
        if label in complete_labels or not omitted_lines:
            summary += [with_tracks(line, paths) for line, paths in paths_by_line.items()]
        elif names_files:
            others = len(first_paths) - 1 + omitted_count
            summary.append(f"{first_line}  ({file_names(first_paths[:1])} and {others} more)")
        else:
            summary.append(f"{with_tracks(first_line, first_paths)}  (and {omitted_count} more)")
    return summary


def file_names(paths: Sequence[str]) -> str:
    """Name a few files without their folder. Of many files, name the first and count the rest.

    >>> file_names(["a/1.mp3", "a/2.mp3"]), file_names(["1.mp3", "2.mp3", "3.mp3", "4.mp3"])
    ('1.mp3, 2.mp3', '1.mp3 and 3 more')
    """
    names = [path_text(os.path.basename(path)) for path in paths]
    if len(names) > _MOST_NAMED_FILES:
        return f"{names[0]} and {len(names) - 1} more"
    return ", ".join(names)


def _lines_by_label(entries: Sequence[_Entry]) -> dict[str, _PathsByLine]:
    """Group the lines of all tracks by the text ahead of their first colon."""
    by_label: dict[str, _PathsByLine] = {}
    for entry in entries:
        for line in dict.fromkeys(entry.summary_lines):
            label = line.partition(": ")[0]
            paths_by_line = by_label.setdefault(label, {})
            paths_by_line.setdefault(line, []).append(entry.path)
    return by_label


def _labels_to_list_in_full(
    by_label: dict[str, _PathsByLine], excluded: Collection[str]
) -> set[str]:
    """Choose the labels whose lines are all shown, other than the `excluded` labels.

    Every label gets one line. The remaining room goes first to the titles, and then to the labels
    that have only a few lines.
    """
    room = _MOST_LINES - len(by_label)
    chosen = set()
    titles_first = sorted(by_label, key=lambda label: "title" not in label)
    for label in titles_first:
        if any(name in label for name in excluded):  # A label may have the codes of a colour.
            continue
        line_count = len(by_label[label])
        extra_lines = line_count - 1
        is_wanted = "title" in label or line_count <= _MOST_LINES_PER_LABEL
        if is_wanted and extra_lines <= room:
            room -= extra_lines
            chosen.add(label)
    return chosen
