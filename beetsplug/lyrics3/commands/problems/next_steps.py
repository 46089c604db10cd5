"""Build the commands that an action advises in its `Next:` lines.

Such a command has to be short and safe to paste, and must never reach beyond the files and
folders that the user has named.
"""

import os
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ...companions.files import is_inside
from ...fields import PROBLEM
from ...terminal import command
from ..run import import_in_place

#: The most paths, or ranges of ids, that one line names.
_MOST_TERMS = 20
#: A command names tracks by their ids if it would otherwise need more paths than this.
_MOST_PATHS = _MOST_TERMS // 4


class Track(NamedTuple):
    """A track that a command has to reach."""

    #: The path that the library has for the track, or is going to have after an import.
    path: str
    #: None if the track is not in the library.
    id: int | None


def for_ids(ids: Iterable[int]) -> Iterator[list[str]]:
    """Yield queries, each short enough for one line, that together match the items with these ids.

    >>> list(for_ids([7, 1, 2, 3]))
    [['id:1..3', ',', 'id:7']]
    """
    terms = [[term] for term in _id_terms(ids)]
    for start in range(0, len(terms), _MOST_TERMS):
        yield _any_of(terms[start : start + _MOST_TERMS])


def _id_terms(ids: Iterable[int]) -> list[str]:
    """Return a query term for each run of consecutive ids, such as "id:1..3" or "id:7"."""
    terms = []
    for first, last in _consecutive_ranges(ids):
        terms.append(f"id:{first}" if first == last else f"id:{first}..{last}")
    return terms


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


def steps(
    action: str,
    codes: Collection[str],
    tracks: Collection[Track],
    paths: Sequence[str],
    query: Sequence[str],
) -> list[str]:
    """Return command lines that run an `action`, such as "check --fix", on the `tracks`.

    `paths` and `query` are the user's arguments that selected the tracks. If problem `codes` are
    given, the commands match only the tracks that have one of those problems.
    """
    scopes = _scopes(tracks, paths, query)
    # beets' queries have no brackets, so each pair of a scope and a code is spelled out.
    conditions = [[f"{PROBLEM}:{code}"] for code in sorted(codes)] or [[]]
    commands = []
    for start in range(0, len(scopes), _MOST_TERMS):
        queries = []
        for scope in scopes[start : start + _MOST_TERMS]:
            queries += [[*scope, *condition] for condition in conditions]
        commands.append(command(["beet", "lyrics3", *action.split(), *_any_of(queries)]))
    return commands


def writes(tracks: Collection[Track], paths: Sequence[str], query: Sequence[str]) -> list[str]:
    """Return command lines that run `beet lyrics3 write` on the `tracks`.

    `paths` and `query` are the user's arguments that selected the tracks. If the query depends on
    values that may since have changed, such as names, the commands give the tracks' ids instead.
    """
    if all(map(_matches_whatever_the_tags, query)):
        return steps("write", (), tracks, paths, query)
    # A query for a garbled name, say, stops matching as soon as the library has mended the name.
    ids = {track.id for track in tracks if track.id}
    return [command(["beet", "lyrics3", "write", *terms]) for terms in for_ids(ids)]


def _matches_whatever_the_tags(word: str) -> bool:
    """Tell whether a word of a query selects tracks by their place or their id alone."""
    is_path = os.sep in word and os.path.exists(os.path.expanduser(word))
    return is_path or word == "," or word.startswith(("path:", "id:"))


def _scopes(
    tracks: Collection[Track], paths: Sequence[str], query: Sequence[str]
) -> list[list[str]]:
    """Return queries that together match the `tracks`, and nothing that the user did not name.

    Without `paths`, these are the alternatives of the user's `query`. Otherwise they are those of
    the `paths` that hold any of the tracks. A track is named by its id instead if the paths would
    be too many, or if none holds it, as when the path is a symbolic link.
    """
    if not paths:
        return _alternatives(query)

    # beets finds nothing under a path that has a line break in it.
    nameable = {os.path.normcase(path): path for path in paths if "\n" not in path}
    tracks_by_path: dict[str | None, list[Track]] = {}
    for track in tracks:
        tracks_by_path.setdefault(_named_path(track.path, nameable), []).append(track)
    by_id = tracks_by_path.pop(None, [])

    has_many_paths = len(tracks_by_path) > _MOST_PATHS
    scopes = []
    for path, inside in tracks_by_path.items():
        if has_many_paths and all(track.id for track in inside):
            by_id += inside
        elif path:
            scopes.append([_path_term(path)])
    ids = {track.id for track in by_id if track.id}
    return scopes + [[term] for term in _id_terms(ids)]


def _named_path(path: str, named: Mapping[str, str]) -> str | None:
    """Return the path among those that the user has `named` that is or contains `path`, or None.

    `named` maps the case-normalised form of each such path to the path as it was given.
    """
    path = os.path.normcase(path)
    while path not in named:
        parent = os.path.dirname(path)
        if parent == path:
            return None
        path = parent
    return named[path]


def _path_term(path: str) -> str:
    """Return the query for a path. A comma at the end of a word would mean "or" to beets."""
    return f"path:{path}{os.sep}" if path.endswith(",") else f"path:{path}"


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
    """Return the highest folder above a file that can be imported whole, or None.

    Such a folder lies within the paths that the user has `named`, and is not among the `occupied`
    folders, which hold tracks of the library.
    """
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
    """Return lines that give an import command with these `flags` for the `paths`.

    The command names at most `_MOST_TERMS` paths. A line ahead of it counts any that are left.
    """
    lines = []
    left = len(paths) - _MOST_TERMS
    if left > 0:
        lines.append(f"{left:,} more paths need an import. Run `check` again after this one:")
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
