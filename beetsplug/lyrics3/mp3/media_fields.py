"""mediafile's fields, and the slots of ID3v2 that they are stored in. mediafile is asked for both.

It has about a hundred fields, and a file has frames for few of them. Knowing which spares a write
from setting all the others to nothing, one search of the tag at a time.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from mediafile import ListMediaField, MediaFile
from mutagen.id3 import ID3, Frame
from mutagen.mp3 import MP3

from ..fields import Value
from .frames import is_blank, slot_for, twin_of

#: Whether setting a field to an empty value of some type leaves a frame, once that has been tried.
_leaves_frame: dict[tuple[object, type], bool] = {}


class Users(NamedTuple):
    """The fields that are stored in a slot."""

    fields: tuple[str, ...] = ()
    has_list: bool = False


def users_of(slot: str) -> Users:
    table = _users(len(vars(MediaFile)))
    # A field finds its comment in any language.
    return table.get(slot) or table.get(slot[:-4] if slot[:4] in ("COMM", "USLT") else "", Users())


def vacant(tags: ID3, to_fill: Iterable[str] = ()) -> set[str]:
    """The fields that surely have no frame, even once those `to_fill` have been set."""
    homes = _homes(len(vars(MediaFile)))
    used = {*map(_home_of, tags.keys())}.union(*(homes.get(field, ()) for field in to_fill))
    return {field for field, own in homes.items() if used.isdisjoint(own)}


def effective(media: MediaFile, values: Mapping[str, Value]) -> dict[str, Value]:
    """The `values` without those that have no frame now, and would get none."""
    to_fill = [field for field, value in values.items() if _fills(media, field, value)]
    idle = vacant(media.mgfile.tags, to_fill)
    return {field: value for field, value in values.items() if field not in idle}


def with_frames(media: MediaFile, frames: Mapping[str, Frame]) -> MediaFile:
    """A twin of `media` whose getters read these frames."""
    twin, tags = twin_of(media), ID3()
    twin.mgfile = twin_of(media.mgfile)
    tags.version, twin.mgfile.tags = media.mgfile.tags.version, tags
    for key, frame in frames.items():
        tags[key] = frame
    return twin


def _fills(media: MediaFile, field: str, value: Value) -> bool:
    """Whether the value makes a frame that is saved. Even an empty one does for a few fields."""
    if value or value == 0:
        return True
    key = vars(MediaFile).get(field), type(value)
    if key not in _leaves_frame:
        trial = with_frames(media, {})
        trial.update({field: value})
        _leaves_frame[key] = not all(map(is_blank, trial.mgfile.tags.values()))
    return _leaves_frame[key]


@lru_cache(1024)
def _home_of(key: str) -> str:
    """Where a field looks for its frame: in one TXXX, or among all frames of another name."""
    return slot_for(key) if key.startswith("TXXX:") else key[:4]


def _storage() -> Iterator[tuple[str, str, object]]:
    """Each field with each of its slots, and with the storage style that puts it there."""
    for name in MediaFile.fields():
        field = vars(MediaFile)[name]
        holder = getattr(field, "date_field", field)
        # `art` is another view of `images`, and has no storage of its own.
        for style in holder.styles(object.__new__(MP3)) if name != "art" else ():
            described = getattr(style, "description", None)
            yield (
                name,
                style.key if described is None else f"{style.key}:{described.lower()}",
                style,
            )


@lru_cache(4)
def _users(_attributes: int) -> dict[str, Users]:
    """The number of mediafile's attributes changes when a plugin adds a field."""
    table: dict[str, Users] = {}
    for name, slot, _ in _storage():
        fields, has_list = table.get(slot, Users())
        is_list = isinstance(vars(MediaFile)[name], ListMediaField)
        table[slot] = Users((*fields, name), has_list or is_list)
    return table


@lru_cache(4)
def _homes(_attributes: int) -> dict[str, set[str]]:
    """A field that a plugin stores with code of its own may be anywhere, and is left out."""
    homes: dict[str, set[str]] = {}
    unknown = set()
    for name, slot, style in _storage():
        homes.setdefault(name, set()).add(_home_of(slot))
        if not all(
            type(part).__module__.startswith(("mediafile.", "beetsplug.lyrics3."))
            for part in (style, vars(MediaFile)[name])
        ):
            unknown.add(name)
    return {name: own for name, own in homes.items() if name not in unknown}
