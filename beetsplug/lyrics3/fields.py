"""The library fields that a tail maps to, and the plugin's own among them."""

from __future__ import annotations

from typing import Any

import mediafile
from beets.dbcore import query, types

#: Library field to value, in the library's own types.
Values = dict[str, Any]

INFO, IMAGES, NOSHUFFLE = "lyrics3_info", "lyrics3_images", "lyrics3_noshuffle"
TAGS, ENCODING, PENDING = "lyrics3_tags", "lyrics3_encoding", "lyrics3_pending"
NAMES = ("title", "artist", "album")
OWN = (INFO, IMAGES, NOSHUFFLE)
#: The read-only fields, which describe the file.
FACTS = (TAGS, ENCODING)
#: Every mapped field, with the value that stands for none.
EMPTY: Values = {
    **dict.fromkeys((*NAMES, "lyrics", "comments", INFO, IMAGES), ""),
    "lyricists": [],
    "genres": [],
    "year": 0,
    "track": 0,
    NOSHUFFLE: False,
}


class _FlagQuery(query.BooleanQuery):
    @classmethod
    def value_match(cls, pattern: Any, value: Any) -> bool:
        return bool(pattern) == bool(value)


class _Flag(types.Boolean):
    """A boolean that is false for a track without it."""

    query = _FlagQuery
    null = None


class _Text(types.String):
    """Text whose absence is None, so that reading a file without it changes nothing."""

    null = None


class _SparseField(mediafile.MediaField):  # type: ignore[misc]
    """A media field that leaves no frame when it is empty."""

    def __set__(self, media: mediafile.MediaFile, value: object) -> None:
        if value:
            super().__set__(media, value)
        else:
            self.__delete__(media)


ITEM_TYPES: dict[str, types.Type[Any, Any]] = {
    INFO: _Text(),
    IMAGES: _Text(),
    NOSHUFFLE: _Flag(),
    TAGS: _Text(),
    ENCODING: _Text(),
}
MEDIA_FIELDS = {
    name: _SparseField(
        mediafile.MP3DescStorageStyle(name.upper()),
        mediafile.MP4StorageStyle(f"----:com.apple.iTunes:{name.upper()}"),
        mediafile.StorageStyle(name.upper()),
        mediafile.ASFStorageStyle(name.upper()),
        out_type=type(EMPTY[name]),
    )
    for name in OWN
}
