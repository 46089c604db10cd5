"""Spare beets, mediafile and mutagen some lists that they build anew at every access to a field.

This pays for some of the plugin's own work. Nothing depends on it, so a moved name is left.
"""

from __future__ import annotations

from functools import lru_cache, wraps
from operator import attrgetter
from typing import Any

from beets import plugins
from beets.library import Album, Item
from mediafile import MediaFile
from mutagen.id3 import ID3

from . import seams


def install() -> None:
    """Call when all plugins have been loaded."""
    _cache_field_names("fields")
    _cache_field_names("sorted_fields")
    _cache_computed_fields(Item, "template_fields")
    _cache_computed_fields(Album, "album_template_fields")
    _list_frames_directly()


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


def _cache_computed_fields(model: type, attribute: str) -> None:
    """`attribute` is where a plugin keeps the computed fields that it adds to this `model`."""
    original = vars(model).get("_getters")
    if not isinstance(original, classmethod):
        return
    loaded, fields_of = plugins.find_plugins(), attrgetter(attribute)
    #: Each plugin's own fields as they were when they were last merged, and the result.
    seen: list[dict[str, Any]] | None = None
    merged: dict[str, Any] = {}

    @wraps(original.__func__)
    def cached(cls: type) -> dict[str, Any]:
        nonlocal seen, merged
        now = [*map(fields_of, loaded)]
        if now != seen:
            merged, seen = original.__func__(cls), [dict(fields) for fields in now]
        return merged

    seams.replace(model, "_getters", classmethod(cached))


def _list_frames_directly() -> None:
    """mutagen fetches a tag's frames one by one, and invites overriding that for speed."""
    if hasattr(ID3(), "_DictProxy__dict"):
        seams.replace(ID3, "items", lambda tags: [*tags._DictProxy__dict.items()])
        seams.replace(ID3, "values", lambda tags: [*tags._DictProxy__dict.values()])
        seams.replace(ID3, "__contains__", lambda tags, key: key in tags._DictProxy__dict)
