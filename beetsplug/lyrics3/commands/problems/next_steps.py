"""Spell the `Next:` commands: short, safe to paste, and for the reported tracks alone."""

import os
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import groupby

from ...companions.files import common_folders, is_inside
from ...fields import PROBLEM
from ...terminal import command, printable
from ..run import import_in_place

#: The most paths, or ranges of ids, that one line names.
_MOST_TERMS = 20


def for_ids(ids: Iterable[int]) -> Iterator[list[str]]:
    """Queries that together match these tracks."""
    terms = []
    for _, pairs in groupby(enumerate(sorted(ids)), lambda pair: pair[1] - pair[0]):
        first, *rest = (id for _, id in pairs)
        terms.append([f"id:{first}..{rest[-1]}" if rest else f"id:{first}"])
    return (_any_of(terms[at : at + _MOST_TERMS]) for at in range(0, len(terms), _MOST_TERMS))


def step(action: str, codes: Iterable[str], paths: Sequence[str], query: Sequence[str]) -> str:
    """The action for the tracks under the `paths`, or of the `query`, with these problems."""
    if len(paths) > _MOST_TERMS // 4:
        paths = common_folders(paths)
    scopes = [[f"path:{_nameable(path)}"] for path in paths]
    scopes += _alternatives(query) if query or not paths else []
    terms = [[*scope, f"{PROBLEM}:{code}"] for scope in scopes for code in sorted(codes)]
    return command(["beet", "lyrics3", *action.split(), *_any_of(terms)])


def imports(outside: Collection[str], named: Collection[str], known: Iterable[str]) -> list[str]:
    """The lines that advise to import the `outside` files, and none of the `known` ones again.

    They name the largest folders in which the library has nothing, up to those that were `named`.
    """
    taken: set[str] = set()
    for path in known:
        while (parent := os.path.dirname(path)) != path and parent not in taken:
            taken.add(path := parent)
    folders: dict[str, None] = {}
    singles = []
    for path in outside:
        top, folder = None, os.path.dirname(path)
        while _is_free(folder, taken) and _is_within(folder, named) and folder != top:
            top, folder = folder, os.path.dirname(folder)
        if top:
            folders[top] = None
        else:
            singles.append(path)
    lines = []
    for paths, flags in ((list(folders), ()), (singles, ("-s",))):
        if (more := len(paths) - _MOST_TERMS) > 0:
            lines.append(f"{more:,} more await an import; `check` names the next ones after these.")
        if paths:
            lines.append(f"Next: {import_in_place(paths[:_MOST_TERMS], *flags)}")
    return lines


def _alternatives(query: Sequence[str]) -> list[list[str]]:
    """The parts of a query between its commas."""
    parts: list[list[str]] = [[]]
    for word in query:
        if word != ",":
            parts[-1].append(word.removesuffix(","))
        if word.endswith(","):
            parts.append([])
    return parts


def _any_of(queries: Iterable[Sequence[str]]) -> list[str]:
    return [word for query in queries for word in (",", *query)][1:]


def _nameable(path: str) -> str:
    """The path, or the nearest folder above it that can be printed and stand in a query."""
    while printable(path) != path or path.endswith(","):
        path = os.path.dirname(path)
    return path


def _is_free(folder: str, taken: Collection[str]) -> bool:
    return all(os.path.normcase(form(folder)) not in taken for form in (str, os.path.realpath))


def _is_within(folder: str, named: Collection[str]) -> bool:
    return any(is_inside(os.path.join(folder, ""), top) for top in named)
