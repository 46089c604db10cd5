"""The ID3v2 side of a track, through mediafile and mutagen."""

from __future__ import annotations

import copy
import io
from collections.abc import Iterable, Mapping
from typing import Any, BinaryIO

from mediafile import MediaFile
from mutagen.id3 import COMM, ID3, TXXX, Encoding

from .fields import EMPTY, Values
from .tail import audio_start, read_at

#: Where mutagen puts the ID3v1 comment, out of beets' sight.
_V1_COMMENT = "ID3v1 Comment"


def values(media: MediaFile) -> Values:
    return {field: getattr(media, field) or empty for field, empty in EMPTY.items()}


def plain_values(id3v2: Values, id3v1: Mapping[str, Any]) -> Values:
    """What beets reads by itself, given the frames that mutagen makes of ID3v1."""
    found: Values = {}
    for key, frame in id3v1.items():
        text = str(frame)
        if field := {"TIT2": "title", "TPE1": "artist", "TALB": "album"}.get(key):
            found[field] = text
        elif field := {"TDRC": "year", "TYER": "year", "TRCK": "track"}.get(key):
            found[field] = int(text) if text.isascii() and text.isdigit() else 0
        elif key == "TCON":
            found["genres"] = frame.genres
    return {field: value or found.get(field, value) for field, value in id3v2.items()}


def v1_comment(tags: ID3) -> str:
    return next((str(frame) for frame in _described(tags, "COMM", _V1_COMMENT)), "")


def set_v1_comment(tags: ID3, comment: str) -> None:
    _remove(tags, "COMM", _V1_COMMENT)
    if comment:
        tags.add(COMM(encoding=Encoding.UTF8, lang="eng", desc=_V1_COMMENT, text=[comment]))


def erase(tags: ID3, field: str) -> None:
    """Remove a field in every language; mediafile removes only the first."""
    _remove(tags, {"lyrics": "USLT", "comments": "COMM"}[field], "")


def set_user_text(tags: ID3, name: str, texts: list[str]) -> None:
    _remove(tags, "TXXX", name)
    if texts:
        tags.add(TXXX(encoding=Encoding.UTF8, desc=name, text=texts))


def differs(media: MediaFile, on_disk: MediaFile, fields: Iterable[str], file: BinaryIO) -> bool:
    """Whether saving `media` would change a value. Empty frames are no values."""

    def summary(one: MediaFile) -> list[object]:
        tags = one.mgfile.tags
        timed = {frame.HashKey: frame.text for frame in tags.getall("SYLT")}
        return [timed, v1_comment(tags), *(getattr(one, field) or None for field in fields)]

    if summary(media) == summary(on_disk):
        return False
    # ID3v2.3 cannot hold every value, so the bytes have the last word.
    tags = copy.deepcopy(media.mgfile.tags)
    if media.id3v23:
        tags.update_to_v23()
    head = read_at(file, 0, audio_start(file))
    # The zeros keep mutagen from taking the end of the tag for ID3v1.
    trial = io.BytesIO(head + bytes(256))
    tags.save(trial, v2_version=3 if media.id3v23 else 4, padding=lambda info: max(info.padding, 0))
    return trial.getvalue()[:-256] != head


def _described(tags: ID3, kind: str, description: str) -> list[Any]:
    return [frame for frame in tags.getall(kind) if frame.desc == description]


def _remove(tags: ID3, kind: str, description: str) -> None:
    for frame in _described(tags, kind, description):
        del tags[frame.HashKey]
