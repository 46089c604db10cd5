"""Spare mediafile its list of fields, which it builds anew whenever beets sets a field.

The cache gives what the original gives. Nothing depends on it, so a name that has moved is left.
"""

from collections.abc import Iterator
from functools import lru_cache, wraps

from mediafile import MediaFile

from . import patching


def install() -> None:
    """Call when all plugins have been loaded."""
    _cache_field_names("fields")
    _cache_field_names("sorted_fields")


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

    patching.replace(MediaFile, method, classmethod(cached))
