"""Spare beets and mediafile two lists that they build anew at every access to a field.

Each cache gives what the original gives, in an object of the same kind that is the caller's own.
Nothing depends on them, so a name that has moved is left.
"""

from collections.abc import Iterator
from functools import lru_cache, wraps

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
    #: The plugins as they were when they were last asked, their own fields then, and the result.
    known: tuple[object, list[tuple[object, object]], dict[str, object]] = None, [], {}

    @wraps(original.__func__)
    def cached(cls: type) -> dict[str, object]:
        nonlocal known
        loaded, seen, merged = known
        if plugins.find_plugins() == loaded:
            for plugin, fields in seen:
                if getattr(plugin, attribute) != fields:
                    break
            else:
                return merged.copy()
        loaded, merged = list(plugins.find_plugins()), dict(original.__func__(cls))
        known = loaded, [(plugin, dict(getattr(plugin, attribute))) for plugin in loaded], merged
        return merged.copy()

    seams.replace(model, "_getters", classmethod(cached))
