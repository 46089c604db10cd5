"""Spell the `Next:` commands, so that each names the reported tracks and no others."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable, Iterator
from itertools import groupby

from ..companions.files import is_inside
from .run import import_in_place

#: SQLite limits the depth of an expression, and a shell the length of a line.
_MOST_TERMS = 100


def for_ids(ids: Iterable[int], paths: Iterable[str] = ()) -> Iterator[list[str]]:
    """Queries that together match these tracks. Those at `paths` are yet to be imported."""
    terms = []
    for _, pairs in groupby(enumerate(sorted(ids)), lambda pair: pair[1] - pair[0]):
        first, *rest = (id for _, id in pairs)
        terms.append(f"id:{first}..{rest[-1]}" if rest else f"id:{first}")
    terms += [f"path:{path}" for path in paths]
    for some in _chunks(terms):
        yield [word for term in some for word in (",", term)][1:]


def imports(outside: Collection[str], named: Collection[str], known: Iterable[str]) -> list[str]:
    """The commands that import the `outside` files, and none of the `known` ones again.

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
    commands = [import_in_place(some) for some in _chunks(list(folders))]
    return commands + [import_in_place(some, "-s") for some in _chunks(singles)]


def _is_free(folder: str, taken: Collection[str]) -> bool:
    return all(os.path.normcase(form(folder)) not in taken for form in (str, os.path.realpath))


def _is_within(folder: str, named: Collection[str]) -> bool:
    return any(is_inside(os.path.join(folder, ""), top) for top in named)


def _chunks(words: list[str]) -> Iterator[list[str]]:
    return (words[at : at + _MOST_TERMS] for at in range(0, len(words), _MOST_TERMS))
