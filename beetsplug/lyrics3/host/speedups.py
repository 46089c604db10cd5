"""Cache mediafile's list of fields, which it builds anew whenever beets sets a field.

The cache gives the same names as mediafile does. It serves only speed, so it is left out if
mediafile's methods have moved.
"""

from collections.abc import Iterator
from functools import lru_cache, wraps

from mediafile import MediaFile

from . import patching


def install() -> None:
    """Put the caches in place. Call when all plugins have been loaded."""
    _cache_field_names("fields")
    _cache_field_names("sorted_fields")


def _cache_field_names(method: str) -> None:
    """Cache a class method of `MediaFile` that yields the names of fields."""
    original = vars(MediaFile).get(method)
    if not isinstance(original, classmethod):
        return

    @lru_cache(4)
    def names(cls: type, *_cache_key: object) -> tuple[str, ...]:
        return tuple(original.__func__(cls))

    @wraps(original.__func__)
    def cached(cls: type) -> Iterator[str]:
        # Other plugins add fields too, which changes the count and the last of the attributes.
        attributes = cls.__dict__
        last_attribute = next(reversed(attributes))
        yield from names(cls, len(attributes), last_attribute)

    patching.replace(MediaFile, method, classmethod(cached))
