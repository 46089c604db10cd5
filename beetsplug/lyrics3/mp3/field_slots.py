"""Tell which of mediafile's fields are stored in which slots of an ID3v2 tag.

The tables here are derived from mediafile's own storage styles, so they include the fields that
plugins add. `raw_frames` explains what a slot is.

A field's *homes* are where it looks for its frames: a particular TXXX slot, or all the frames of
any other name. For example, the home of `comments` is `COMM`, whatever the language.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from mediafile import ListMediaField, MediaFile
from mutagen.id3 import ID3
from mutagen.mp3 import MP3

from .frame_copies import Frozen, shallow_copy
from .raw_frames import slot_for

#: The fields and storage styles of these packages use no frame but the one that they name.
_TRUSTED_PACKAGES = ("mediafile.", "beetsplug.lyrics3.")


class Users(NamedTuple):
    """The fields that are stored in a slot."""

    fields: tuple[str, ...] = ()
    #: Whether any of the fields is a list.
    has_list: bool = False


class _Storage(NamedTuple):
    """One of the slots of a field, and mediafile's storage style that puts the field there."""

    field: str
    slot: str
    style: object


def users_of(slot: str) -> Users:
    """Return the fields that are stored in the slot.

    >>> users_of("TIT2").fields, users_of("PRIV").fields
    (('title',), ())
    """
    users_by_slot = _users_by_slot(_cache_key())
    if slot in users_by_slot:
        return users_by_slot[slot]
    if slot.startswith(("COMM", "USLT")):
        # A field finds its comment in any language, so try without the ending, such as ":eng".
        return users_by_slot.get(slot[:-4], Users())
    return Users()


@lru_cache(1024)
def home_of(key: str) -> str:
    """Return the home in which a field finds the frame that has this key or slot.

    >>> home_of("TXXX:ASIN"), home_of("COMM::eng")
    ('TXXX:asin', 'COMM')
    """
    if key.startswith("TXXX:"):
        return slot_for(key)
    return key[:4]


def homes_by_field() -> dict[str, set[str]]:
    """Return the homes of each field.

    A field that a plugin stores with code of its own may be anywhere, and is left out.
    """
    return _homes_by_field(_cache_key())


def self_contained_frames() -> dict[str, tuple[str, ...]]:
    """Map the name of each self-contained frame, such as TDRC, to the fields stored in it.

    A frame is self-contained if it has no description, and its fields use no other frame.
    """
    return _self_contained_frames(_cache_key())


def copy_of(media: MediaFile) -> MediaFile:
    """Return a shallow copy of `media`, which shares its tags.

    `copy.copy` would add `__slotnames__` to the class. That breaks `MediaFile.fields` if another
    thread, such as one of the importer's, is going through the class's attributes just then.
    """
    return shallow_copy(media)


def with_frames(media: MediaFile, frames: Frozen) -> MediaFile:
    """Return a copy of `media` whose fields are read from these frames and no others."""
    tags = ID3()
    tags.version = media.mgfile.tags.version
    for key, frame in frames.items():
        tags[key] = frame
    duplicate = copy_of(media)
    duplicate.mgfile = shallow_copy(media.mgfile)
    duplicate.mgfile.tags = tags
    return duplicate


def _cache_key() -> int:
    """Return a number that changes when a plugin adds a field, so that the tables are rebuilt."""
    return len(vars(MediaFile))


def _all_storage() -> Iterator[_Storage]:
    """Yield each slot of each of mediafile's fields."""
    any_mp3 = object.__new__(MP3)  # mediafile chooses the styles by the class alone.
    for field in MediaFile.fields():
        descriptor = vars(MediaFile)[field]
        # A year, a month and a day are stored by the field of their date.
        descriptor = getattr(descriptor, "date_field", descriptor)
        # A field without storage of its own is a view of another, as `art` is of `images`.
        if not hasattr(descriptor, "_styles"):
            continue
        for style in descriptor.styles(any_mp3):
            slot = str(style.key)
            description = getattr(style, "description", None)
            if description is not None:
                slot += f":{description.lower()}"
            yield _Storage(field, slot, style)


@lru_cache(4)
def _users_by_slot(cache_key: int) -> dict[str, Users]:
    """Map each slot to the fields stored in it. `cache_key` only tells cached results apart."""
    users_by_slot: dict[str, Users] = {}
    for field, slot, _ in _all_storage():
        users = users_by_slot.get(slot, Users())
        is_list = isinstance(vars(MediaFile)[field], ListMediaField)
        users_by_slot[slot] = Users((*users.fields, field), users.has_list or is_list)
    return users_by_slot


@lru_cache(4)
def _homes_by_field(cache_key: int) -> dict[str, set[str]]:
    """Build the table of `homes_by_field`. `cache_key` only tells cached results apart."""
    homes: dict[str, set[str]] = {}
    custom_fields = set()
    for field, slot, style in _all_storage():
        homes.setdefault(field, set()).add(home_of(slot))
        if _is_custom(style) or _is_custom(vars(MediaFile)[field]):
            custom_fields.add(field)
    for field in custom_fields:
        del homes[field]
    return homes


def _is_custom(field_or_style: object) -> bool:
    """Tell whether the class of a field or of a storage style comes from another plugin."""
    return not type(field_or_style).__module__.startswith(_TRUSTED_PACKAGES)


@lru_cache(4)
def _self_contained_frames(cache_key: int) -> dict[str, tuple[str, ...]]:
    """Build the table of `self_contained_frames`. `cache_key` only tells cached results apart."""
    homes = _homes_by_field(cache_key)
    fields_by_frame = {}
    for slot, users in _users_by_slot(cache_key).items():
        has_description = len(slot) != 4
        if has_description:
            continue
        if all(homes.get(field) == {slot} for field in users.fields):
            fields_by_frame[slot] = users.fields
    return fields_by_frame
