"""Spare beets and mediafile two lists that they build anew at every access to a field.

Each cache gives what the original gives, in an object of the same kind that is the caller's own.
Nothing depends on them, so a name that has moved is left.
"""

from collections.abc import Iterator
from functools import lru_cache, wraps
from operator import attrgetter

from beets import plugins
from beets.library import Album, Item
from mediafile import MediaFile

from . import seams


def install() -> None:
    """Call when all plugins have been loaded."""
    _cache_field_names("fields")
    _cache_field_names("sorted_fields")
    _cache_computed_fields(Item, "template_fields")
    _cache_computed_fields(Album, "album_template_fields")


def _cache_field_names(method: str) -> None:
    original = vars(MediaFile).get(method)
    if not isinstance(original, classmethod):
        return
    names = lru_cache(4)(lambda cls, *_: tuple(original.__func__(cls)))

    @wraps(original.__func__)
    def cached(cls: type) -> Iterator[str]:
        # Other plugins add fields too, which changes the class's attributes.
        attributes = cls.__dict__
        yield from names(cls, len(attributes), next(reversed(attributes)))

    seams.replace(MediaFile, method, classmethod(cached))


def _cache_computed_fields(model: type, attribute: str) -> None:
    """`attribute` is where a plugin keeps the computed fields that it adds to this `model`."""
    original = vars(model).get("_getters")
    if not isinstance(original, classmethod):
        return
    fields_of = attrgetter(attribute)
    #: Each plugin's own fields as they were when they were last merged, and the result.
    seen: list[dict[str, object]] | None = None
    merged: dict[str, object] = {}

    @wraps(original.__func__)
    def cached(cls: type) -> dict[str, object]:
        nonlocal seen, merged
        now = [*map(fields_of, plugins.find_plugins())]
        if now != seen:
            merged, seen = original.__func__(cls), [dict(fields) for fields in now]
        return merged.copy()

    seams.replace(model, "_getters", classmethod(cached))
