"""The ID3v2 side of a track, through mediafile and mutagen."""

from __future__ import annotations

import copy
import io
import re
from collections.abc import Iterable, Mapping
from typing import Any, BinaryIO

from mediafile import MediaFile
from mediafile.utils import safe_cast
from mutagen.id3 import COMM, ID3, TXXX, Encoding, Frames

from .fields import EMPTY, OWN, Values
from .tail import audio_start, read_at

#: Where mutagen puts the ID3v1 comment, out of beets' sight.
_V1_COMMENT = "ID3v1 Comment"
_FIELDS = {
    "TIT2": "title",
    "TPE1": "artist",
    "TALB": "album",
    "TEXT": "lyricists",
    "TCON": "genres",
    "TDRC": "year",
    "TYER": "year",
    "TRCK": "track",
    "USLT": "lyrics",
    "COMM": "comments",
}
_MAPPED = re.compile(
    rf"T(?:IT2|PE1|ALB|EXT|CON|DRC|RCK)|(?:USLT|COMM)::...\Z|TXXX:(?i:{'|'.join(OWN)})\Z", re.DOTALL
)


def values(tags: ID3) -> Values:
    """What mediafile's getters give, in one pass over the frames where they take one each."""
    found = dict(EMPTY)
    seen = set()
    for key in filter(_MAPPED.match, tags.keys()):
        frame = tags[key]
        field = _FIELDS.get(key[:4]) or frame.desc.lower()
        if field not in seen:
            seen.add(field)
            found[field] = _value(field, frame.text) or EMPTY[field]
    return found


def _value(field: str, texts: Any) -> Any:
    kind = type(EMPTY[field])
    if field == "lyrics" or kind is list:
        return kind(texts)
    first = str(texts[0]) if texts else ""
    return (
        first if kind is str else safe_cast(kind, first.split("-")[0] if field == "year" else first)
    )


def put(media: MediaFile, field: str, value: Any) -> None:
    """Set a field. mediafile's way is slow for the two frames that old files most often lack."""
    key = {"year": "TDRC", "genres": "TCON"}.get(field)
    if key and value and key not in media.mgfile.tags:
        text = f"{value:04}" if field == "year" else value
        media.mgfile.tags[key] = Frames[key](encoding=Encoding.UTF8, text=text)
    else:
        setattr(media, field, value)


def plain_values(id3v2: Values, id3v1: Mapping[str, Any]) -> Values:
    """What beets reads by itself, given the frames that mutagen makes of ID3v1."""
    found = {
        field: frame.genres if field == "genres" else _value(field, frame.text)
        for key, frame in id3v1.items()
        if (field := _FIELDS[key]) != "comments"
    }
    return {field: value or found.get(field, value) for field, value in id3v2.items()}


def frames(tags: ID3, prefix: str) -> list[Any]:
    """As `tags.getall`, which fetches every frame to look at its key."""
    return [tags[key] for key in tags.keys() if key.startswith(prefix)]  # noqa: SIM118


def v1_comment(tags: ID3) -> str:
    return next(map(str, frames(tags, f"COMM:{_V1_COMMENT}:")), "")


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


def _remove(tags: ID3, kind: str, description: str) -> None:
    for frame in frames(tags, f"{kind}:{description}"):
        if frame.desc == description:
            del tags[frame.HashKey]
