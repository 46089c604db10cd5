"""Build the commands that an action advises in its `Next:` lines.

Such a command has to be short and safe to paste, and must match only the reported tracks.
"""

import os
from collections.abc import Collection, Iterable, Iterator, Sequence

from ...companions.files import common_folders, is_inside
from ...fields import PROBLEM
from ...terminal import command, printable
from ..run import import_in_place

#: The most paths, or ranges of ids, that one line names.
_MOST_TERMS = 20
#: A command for problems names the folders that its paths share, if it has more paths than this.
_MOST_PATHS = _MOST_TERMS // 4


def for_ids(ids: Iterable[int]) -> Iterator[list[str]]:
    """Yield queries, each short enough for one line, that together match the items with these ids.

    >>> list(for_ids([7, 1, 2, 3]))
    [['id:1..3', ',', 'id:7']]
    """
    terms = []
    for first, last in _consecutive_ranges(ids):
        term = f"id:{first}" if first == last else f"id:{first}..{last}"
        terms.append([term])
    for start in range(0, len(terms), _MOST_TERMS):
        yield _any_of(terms[start : start + _MOST_TERMS])


def _consecutive_ranges(numbers: Iterable[int]) -> list[tuple[int, int]]:
    """Return the first and the last number of each run of consecutive numbers."""
    ranges: list[tuple[int, int]] = []
    for number in sorted(numbers):
        if ranges and ranges[-1][1] == number - 1:
            first, _ = ranges.pop()
            ranges.append((first, number))
        else:
            ranges.append((number, number))
    return ranges


def step(action: str, codes: Iterable[str], paths: Sequence[str], query: Sequence[str]) -> str:
    """Return a command that runs the action on the tracks that have one of these problems.

    It is limited to the tracks that are under the `paths` or that match the `query`.
    """
    if len(paths) > _MOST_PATHS:
        paths = common_folders(paths)
    scopes = [[f"path:{_nameable(path)}"] for path in paths]
    if query or not paths:
        scopes += _alternatives(query)
    # beets' queries have no brackets, so each pair of a scope and a code is spelled out.
    queries = []
    for scope in scopes:
        for code in sorted(codes):
            queries.append([*scope, f"{PROBLEM}:{code}"])
    return command(["beet", "lyrics3", *action.split(), *_any_of(queries)])


def imports(
    outside: Collection[str], named: Collection[str], in_library: Iterable[str]
) -> list[str]:
    """Return lines that advise importing the `outside` files, but no file `in_library` again.

    The lines name the largest folders in which the library has nothing, up to the paths that the
    user has `named`. A file that is in no such folder is imported as a singleton.
    """
    occupied = _folders_above(in_library)
    folders = []
    singletons = []
    for path in outside:
        if folder := _largest_free_folder(path, occupied, named):
            folders.append(folder)
        else:
            singletons.append(path)
    distinct_folders = list(dict.fromkeys(folders))
    return _import_lines(distinct_folders) + _import_lines(singletons, "-s")


def _folders_above(paths: Iterable[str]) -> set[str]:
    """Return every folder that holds one of the paths, at any depth."""
    folders: set[str] = set()
    for path in paths:
        folder = os.path.dirname(path)
        while folder not in folders:  # This ends at the root, which is its own parent.
            folders.add(folder)
            folder = os.path.dirname(folder)
    return folders


def _largest_free_folder(
    path: str, occupied: Collection[str], named: Collection[str]
) -> str | None:
    """Return the highest folder above a file that is within `named` and is not `occupied`."""
    largest = None
    folder = os.path.dirname(path)
    while _is_free(folder, occupied) and _is_within(folder, named) and folder != largest:
        largest = folder
        folder = os.path.dirname(folder)
    return largest


def _is_free(folder: str, occupied: Collection[str]) -> bool:
    """Tell whether the library has nothing in the folder, under this name or under its real one."""
    if os.path.normcase(folder) in occupied:
        return False
    return os.path.normcase(os.path.realpath(folder)) not in occupied


def _is_within(folder: str, named: Collection[str]) -> bool:
    """Tell whether the folder is one of the `named` paths, or lies below one of them."""
    return any(is_inside(os.path.join(folder, ""), top) for top in named)


def _import_lines(paths: Sequence[str], *flags: str) -> list[str]:
    """Advise importing as many of the paths as fit on one line, and say how many are left."""
    lines = []
    left = len(paths) - _MOST_TERMS
    if left > 0:
        lines.append(f"{left:,} more await an import; `check` names the next ones after these.")
    if paths:
        lines.append(f"Next: {import_in_place(paths[:_MOST_TERMS], *flags)}")
    return lines


def _alternatives(query: Sequence[str]) -> list[list[str]]:
    """Split a query at its commas, which mean "or".

    >>> _alternatives(["artist:Ada", "year:1999,", "album:Tides"])
    [['artist:Ada', 'year:1999'], ['album:Tides']]
    """
    parts: list[list[str]] = [[]]
    for word in query:
        if word != ",":
            parts[-1].append(word.removesuffix(","))
        if word.endswith(","):
            parts.append([])
    return parts


def _any_of(queries: Iterable[Sequence[str]]) -> list[str]:
    """Join queries with commas, so that a track has to match only one of them."""
    words: list[str] = []
    for query in queries:
        words += [",", *query]
    return words[1:]


def _nameable(path: str) -> str:
    """Return the path, or the nearest folder above it that can be printed and stand in a query."""
    while printable(path) != path or path.endswith(","):
        path = os.path.dirname(path)
    return path
