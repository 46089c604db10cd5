"""The library fields that a tail maps to, and the plugin's own among them."""

from __future__ import annotations

from typing import Any, NamedTuple

import mediafile
from beets.dbcore import query, types

#: What a library field can hold.
Value = str | int | float | list[str] | None
#: Library field to value. Which kind of value depends on the field.
Values = dict[str, Any]

INFO, IMAGES, NOSHUFFLE = "lyrics3_info", "lyrics3_images", "lyrics3_noshuffle"
TAGS, ENCODING, PENDING = "lyrics3_tags", "lyrics3_encoding", "lyrics3_pending"
#: No field, but a query that is spelled like one.
PROBLEM = "lyrics3_problem"
#: The read-only fields, which describe the file.
FILE_INFO = (TAGS, ENCODING)


class FieldSpec(NamedTuple):
    """A library field that is mapped to the tail, and its place in each tag."""

    #: The value that stands for none.
    empty: Value
    frame: str
    lyrics3: str = ""
    id3v1: str = ""
    is_multiline: bool = False
    #: Whether having a value earns an MP3 a Lyrics3 tag.
    earns_lyrics3: bool = False


FIELDS = {
    "title": FieldSpec("", "TIT2", "ETT", "title"),
    "artist": FieldSpec("", "TPE1", "EAR", "artist"),
    "album": FieldSpec("", "TALB", "EAL", "album"),
    "lyrics": FieldSpec("", "USLT", "LYR", is_multiline=True, earns_lyrics3=True),
    "comments": FieldSpec("", "COMM", id3v1="comment"),
    INFO: FieldSpec("", "TXXX", "INF", is_multiline=True, earns_lyrics3=True),
    IMAGES: FieldSpec("", "TXXX", "IMG", is_multiline=True, earns_lyrics3=True),
    "lyricists": FieldSpec([], "TEXT", "AUT"),
    "genres": FieldSpec([], "TCON", "GRE", "genre"),
    "year": FieldSpec(0, "TDRC", id3v1="year"),
    "track": FieldSpec(0, "TRCK", id3v1="track"),
    NOSHUFFLE: FieldSpec(False, "TXXX", earns_lyrics3=True),  # It is a flag in Lyrics3's IND.
}
EMPTY: Values = {name: field.empty for name, field in FIELDS.items()}
#: The texts that ID3v1 starts and Lyrics3 continues.
NAMES = tuple(name for name, f in FIELDS.items() if f.lyrics3 and f.id3v1 and f.empty == "")
#: The fields that this plugin adds to beets.
OWN = tuple(name for name, field in FIELDS.items() if field.frame == "TXXX")


class _FlagQuery(query.BooleanQuery):
    """Takes a track without the flag for one where it is false."""

    @classmethod
    def value_match(cls, pattern: object, value: object) -> bool:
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
