"""Cache three lists that beets and mediafile work out anew at every access to a field.

They pay for some of the plugin's own work. Nothing depends on them, so one that has moved is left.
"""

from __future__ import annotations

from functools import lru_cache, wraps
from typing import Any

from beets import plugins
from mediafile import MediaFile

from . import seams


def install() -> None:
    """Call when all plugins have been loaded."""
    _cache_field_names("fields")
    _cache_field_names("sorted_fields")
    _cache_computed_fields()


def _cache_field_names(method: str) -> None:
    original = vars(MediaFile).get(method)
    if not isinstance(original, classmethod):
        return
    names = lru_cache(4)(lambda cls, *_: dict.fromkeys(original.__func__(cls)).keys())

    @wraps(original.__func__)
    def cached(cls: type) -> Any:
        # Other plugins add fields too, which changes the class's attributes.
        attributes = cls.__dict__
        return names(cls, len(attributes), next(reversed(attributes)))

    seams.replace(MediaFile, method, classmethod(cached))


def _cache_computed_fields() -> None:
    if not (original := getattr(plugins, "item_field_getters", None)):
        return
    loaded = plugins.find_plugins()
    #: Each plugin's own fields as they were when they were last merged, and the result.
    seen: list[dict[str, Any]] = []
    merged: dict[str, Any] = {}

    @wraps(original)
    def cached() -> dict[str, Any]:
        nonlocal seen, merged
        now = [plugin.template_fields for plugin in loaded]
        if now != seen:
            merged, seen = original(), [dict(fields) for fields in now]
        return merged.copy()

    seams.replace(plugins, "item_field_getters", cached)
