"""The library fields that are mapped to the tail, and the fields that this plugin adds to beets.

To map another field, add a row to `FIELDS`. For example, this row would keep beets' `label` in a
Lyrics3 field called LBL:

    "label": FieldSpec("", "TPUB", lyrics3="LBL"),

Reading, writing, the merge and the commands all follow from the row. A row whose frame is TXXX
adds a new field to beets, which can be a text or a flag. `tests/unit/test_fields.py` checks each
row, so that one with a mistake is not silently ignored.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import mediafile
from beets.dbcore import query, types

#: What a library field can hold.
Value = str | int | float | list[str] | None
#: Library field to value. Which kind of value depends on the field.
Values = dict[str, Any]

INFO = "lyrics3_info"
IMAGES = "lyrics3_images"
NOSHUFFLE = "lyrics3_noshuffle"
TAGS = "lyrics3_tags"
ENCODING = "lyrics3_encoding"
PENDING = "lyrics3_pending"
#: This is not a field, but a query that is spelled like one.
PROBLEM = "lyrics3_problem"
#: The read-only fields, which describe the file.
FILE_INFO = (TAGS, ENCODING)


class FieldSpec(NamedTuple):
    """The place that a mapped library field has in each tag."""

    #: The value of a track that does not have the field. It also gives the field's type.
    empty: Value
    #: The ID3v2 frame in which mediafile keeps the field.
    frame: str
    #: The three-letter id of the field in Lyrics3 v2.00, if it has one. It holds text or a list.
    lyrics3: str = ""
    #: The attribute of `formats.id3v1.Tag` that holds the field, if there is one.
    id3v1: str = ""
    is_multiline: bool = False
    #: Whether a value in this field is a reason to add a Lyrics3 tag to an MP3 that has none.
    earns_lyrics3: bool = False


FIELDS = {
    "title": FieldSpec("", "TIT2", lyrics3="ETT", id3v1="title"),
    "artist": FieldSpec("", "TPE1", lyrics3="EAR", id3v1="artist"),
    "album": FieldSpec("", "TALB", lyrics3="EAL", id3v1="album"),
    "lyrics": FieldSpec("", "USLT", lyrics3="LYR", is_multiline=True, earns_lyrics3=True),
    "comments": FieldSpec("", "COMM", id3v1="comment"),
    INFO: FieldSpec("", "TXXX", lyrics3="INF", is_multiline=True, earns_lyrics3=True),
    IMAGES: FieldSpec("", "TXXX", lyrics3="IMG", is_multiline=True, earns_lyrics3=True),
    "lyricists": FieldSpec([], "TEXT", lyrics3="AUT"),
    "genres": FieldSpec([], "TCON", lyrics3="GRE", id3v1="genre"),
    "year": FieldSpec(0, "TDRC", id3v1="year"),
    "track": FieldSpec(0, "TRCK", id3v1="track"),
    NOSHUFFLE: FieldSpec(False, "TXXX", earns_lyrics3=True),  # It is a flag in Lyrics3's IND.
}
#: The mapped fields, each with its empty value.
EMPTY: Values = {field: spec.empty for field, spec in FIELDS.items()}
#: The texts that begin in ID3v1 and are whole in Lyrics3: title, artist and album.
NAMES = tuple(
    field for field, spec in FIELDS.items() if spec.lyrics3 and spec.id3v1 and spec.empty == ""
)
#: The mapped fields that this plugin adds to beets.
OWN = tuple(field for field, spec in FIELDS.items() if spec.frame == "TXXX")


class _FlagQuery(query.BooleanQuery):
    """A query that treats a track without the flag as a track whose flag is false."""

    @classmethod
    def value_match(cls, pattern: object, value: object) -> bool:
        return bool(pattern) == bool(value)


class _Flag(types.Boolean):
    """A boolean field that is false for a track that does not have it."""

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


def _type_of(field: str) -> types.Type[Any, Any]:
    """Return beets' type for one of the fields that this plugin adds: a flag or a text."""
    is_flag = isinstance(EMPTY.get(field), bool)
    return _Flag() if is_flag else _Text()


#: What beets and mediafile need to know about the fields that this plugin adds.
ITEM_TYPES = {field: _type_of(field) for field in (*OWN, *FILE_INFO)}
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
