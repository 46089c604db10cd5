"""mediafile's fields, and the slots of ID3v2 that they are stored in. mediafile is asked for both.

beets sets about a hundred fields at every write, and nearly all of them to no effect. `effective`
passes over those. It has no rule for that: it tries a value once, and remembers what mediafile did.
"""

from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from mediafile import ListMediaField, MediaFile
from mutagen.id3 import ID3, TextFrame
from mutagen.mp3 import MP3

from ..fields import Value
from .raw_frames import Frozen, differing, frozen, slot_for, twin_of

#: For each trial, whether it changed a frame. A new album soon makes the older ones useless.
_trials: dict[str, bool] = {}
_MOST_TRIALS = 2000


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
    """The `values` without those that are known to leave the tag as it is."""
    tags, alone = media.mgfile.tags, _alone(len(vars(MediaFile)))
    idle = vacant(tags, [field for field, value in values.items() if _fills(media, field, value)])
    for id in alone.keys() & tags.keys():
        if isinstance(frame := tags[id], TextFrame):
            given = {field: values[field] for field in alone[id] if field in values}
            if not _changes(media, f"{id}{frame.text}{given}", {id: frame}, given):
                idle.update(given)
    return {field: value for field, value in values.items() if field not in idle}


def with_frames(media: MediaFile, frames: Frozen) -> MediaFile:
    """A twin of `media` whose getters read these frames."""
    twin, tags = twin_of(media), ID3()
    twin.mgfile = twin_of(media.mgfile)
    tags.version, twin.mgfile.tags = media.mgfile.tags.version, tags
    for key, frame in frames.items():
        tags[key] = frame
    return twin


def _fills(media: MediaFile, field: str, value: Value) -> bool:
    """Whether the value makes a frame that is saved. Even an empty one does for a few fields."""
    return bool(value) or value == 0 or _changes(media, f"{field}{value!r}", {}, {field: value})


def _changes(media: MediaFile, name: str, old: Frozen, values: Mapping[str, Value]) -> bool:
    """Whether the `values` change a tag with just the `old` frames. `name` stands for both."""
    if (result := _trials.get(name)) is None:
        trial = with_frames(media, frozen(old))
        trial.update(values)
        if len(_trials) >= _MOST_TRIALS:
            _trials.clear()
        result = _trials[name] = bool(differing(frozen(old), frozen(trial.mgfile.tags)))
    return result


@lru_cache(1024)
def _home_of(key: str) -> str:
    """Where a field looks for its frame: in one TXXX, or among all frames of another name."""
    return slot_for(key) if key.startswith("TXXX:") else key[:4]


def _storage() -> Iterator[tuple[str, str, object]]:
    """Each field with each of its slots, and with the storage style that puts it there."""
    for name in MediaFile.fields():
        field = vars(MediaFile)[name]
        holder = getattr(field, "date_field", field)
        # A field without storage of its own is a view of another, as `art` is of `images`.
        for style in holder.styles(object.__new__(MP3)) if hasattr(holder, "_styles") else ():
            described = getattr(style, "description", None)
            slot = str(style.key) if described is None else f"{style.key}:{described.lower()}"
            yield name, slot, style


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


@lru_cache(4)
def _alone(attributes: int) -> dict[str, tuple[str, ...]]:
    """The frames that are all there is to their fields, and so can be tried by themselves."""
    homes = _homes(attributes)
    return {
        id: fields
        for id, (fields, _) in _users(attributes).items()
        if len(id) == 4 and all(homes.get(field) == {id} for field in fields)
    }
