"""Convert a record to and from the JSON in which it is stored. Empty parts are left out.

The key `held` has the digests of each field, joined by spaces. Their order depends on the version:

1. The library, ID3v2, Lyrics3, ID3v1, and the secondary frames.
2. The library, ID3v2, ID3v2's exact value, ID3v1, the secondary frames, and then each of the tags
   that the key `sources` names. A tag that was not read has `-` in place of a digest.

A part that a reader does not know is ignored, so an optional part needs no new version. Stored keys
keep their spelling, and so some differ from the names of the attributes.
"""

import codecs
import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ..errors import MalformedError
from ..mapping.provenance import Origin, Provenance
from ..mapping.read.sources import SOURCES
from ..mapping.record import Agreed, Digests, HiddenField, Record, SidecarSync

VERSION = 2
_SOURCE_NAMES = [source.name for source in SOURCES]
_NOT_READ = "-"
_SIGNS_OF_DAMAGE = (ValueError, TypeError, AttributeError, LookupError)
#: Returns compact JSON, in which a set becomes a sorted list.
_to_json = json.JSONEncoder(default=sorted, separators=(",", ":"), check_circular=False).encode


def encode(record: Record) -> str:
    """Return the record as JSON, in the current version.

    >>> encode(Record(edits={"title": "Old Title"}, stripped=True))
    '{"edits":{"title":"Old Title"},"stripped":true}'
    """
    parts = {
        "held": {field: _encode_agreed(agreed) for field, agreed in record.agreed.items()},
        "sources": _SOURCE_NAMES if record.agreed else [],
        "edits": record.edits,
        "due": record.out_of_date,
        "mends": record.mends,
        "supplied": record.supplied,
        "frames": record.frames,
        "text": _provenance_parts(record.provenance),
        "lost": record.lost,
        "stripped": record.stripped,
        "sidecar": record.sidecar,
        "sidecar_sync": record.sidecar_sync,
        "own_sidecar": record.own_sidecar,
        "copies": record.copies,
        "art_link": record.art_link,
        "album_lags": record.album_behind,
        "extras": record.hidden_fields,
        "cleared": record.cleared,
        "albumartist": record.albumartist,
        "gains": record.gains,
        "sound": record.sound,
        "untimed": record.untimed,
        "mtime": record.mtime,
    }
    return _to_json(_without_empty(parts))


# `beet update` loads a record when it reads the track, and again when it stores it.
@lru_cache(1)
def decode(data: str, version: int) -> Record:
    """Return the record that `data` holds. Raise MalformedError if it holds no record.

    >>> decode('{"due":["title"]}', VERSION).out_of_date
    frozenset({'title'})
    """
    try:
        return _decode_record(json.loads(data), version)
    except _SIGNS_OF_DAMAGE as error:
        raise MalformedError("its record in the library is damaged") from error


def encode_provenance(provenance: Provenance) -> str:
    """Return a record's provenance alone as JSON, which the undo store keeps with each write.

    >>> encode_provenance(Provenance(encoding="cp1251"))
    '{"encoding":"cp1251"}'
    """
    return _to_json(_provenance_parts(provenance))


def decode_provenance(data: str) -> Provenance:
    """Read what `encode_provenance` returns. Raise MalformedError if `data` is damaged."""
    try:
        return _provenance_from(json.loads(data))
    except _SIGNS_OF_DAMAGE as error:
        raise MalformedError("its entry in the undo store is damaged") from error


def _decode_record(parts: dict[str, Any], version: int) -> Record:
    """Build a record from parsed JSON. Each part is converted, so that a wrong type fails here."""
    sources = tuple(parts.get("sources", ())) if version > 1 else None
    held = parts.get("held", {})
    frames = parts.get("frames", {})
    hidden_fields = parts.get("extras", {})
    return Record(
        agreed={field: _decode_agreed(digests, sources) for field, digests in held.items()},
        edits=dict(parts.get("edits", {})),
        out_of_date=frozenset(parts.get("due", ())),
        mends=frozenset(parts.get("mends", ())),
        supplied=dict(parts.get("supplied", {})),
        frames={field: list(map(str, keys)) for field, keys in frames.items()},
        provenance=_provenance_from(parts.get("text", {})),
        lost=frozenset(parts.get("lost", ())),
        stripped=bool(parts.get("stripped")),
        sidecar=str(parts.get("sidecar", "")),
        sidecar_sync=SidecarSync(*parts["sidecar_sync"]) if "sidecar_sync" in parts else None,
        own_sidecar=str(parts.get("own_sidecar", "")),
        copies=frozenset(parts.get("copies", ())),
        art_link=str(parts.get("art_link", "")),
        album_behind=dict(parts.get("album_lags", {})),
        hidden_fields={field: HiddenField(*digests) for field, digests in hidden_fields.items()},
        albumartist=str(parts.get("albumartist", "")),
        cleared=frozenset(parts.get("cleared", ())),
        gains={field: float(gain) for field, gain in parts.get("gains", {}).items()},
        sound=str(parts.get("sound", "")),
        untimed=str(parts.get("untimed", "")),
        mtime=int(parts["mtime"]) if "mtime" in parts else None,
    )


def _provenance_parts(provenance: Provenance) -> dict[str, object]:
    """Return the part `text`. Each origin is stored once, with the digests of all its texts."""
    digests_by_origin: dict[Origin, list[str]] = {}
    for digest, origin in provenance.origins.items():
        digests_by_origin.setdefault(origin, []).append(digest)
    origins = [[raw.hex(), codec, *digests] for (raw, codec), digests in digests_by_origin.items()]
    parts = {
        "encoding": provenance.encoding,
        "rivals": provenance.rivals,
        "is_chosen": provenance.is_chosen,
        "origins": origins,
        "settled": provenance.judged_right,
        "typed": provenance.typed,
        "tail": provenance.tail,
        "ours": provenance.written_by_us,
    }
    return _without_empty(parts)


def _provenance_from(parts: dict[str, Any]) -> Provenance:
    """Build a `Provenance` from the part `text` of a stored record."""
    origins = {}
    for raw, codec, *digests in parts.get("origins", ()):
        for digest in digests:
            origins[digest] = Origin(bytes.fromhex(raw), _checked_codec(codec))
    return Provenance(
        encoding=_checked_codec(parts.get("encoding", "")),
        rivals=tuple(map(_checked_codec, parts.get("rivals", ()))),
        is_chosen=bool(parts.get("is_chosen")),
        origins=origins,
        judged_right=frozenset(parts.get("settled", ())),
        typed=frozenset(parts.get("typed", ())),
        tail={key: _checked_codec(codec) for key, codec in parts.get("tail", {}).items()},
        written_by_us=frozenset(parts.get("ours", ())),
    )


# This function and the next are cached, since an album's tracks have most fields in common.
@lru_cache(64)
def _encode_agreed(agreed: Agreed) -> str:
    """Return one field's digests, joined by spaces. Empty digests at the end are left out."""
    tags = agreed.tags
    digests = [agreed.library, tags.id3v2, tags.exact, tags.id3v1, tags.secondary, *tags.sources]
    words = [_NOT_READ if digest is None else digest for digest in digests]
    return " ".join(words).rstrip()


@lru_cache(64)
def _decode_agreed(text: str, sources: tuple[str, ...] | None) -> Agreed:
    """Parse one field's entry under the key `held`, which is its digests joined by spaces.

    `sources` names the tags that the last digests belong to, and is None in version 1.
    """
    padding = [""] * (5 + len(sources or ()))
    words = text.split(" ") + padding
    if sources is None:
        library, id3v2, lyrics3, id3v1, secondary, *_ = words
        exact = ""
        by_source = {"lyrics3": lyrics3}
    else:
        library, id3v2, exact, id3v1, secondary, *rest = words
        by_source = {}
        for source, digest in zip(sources, rest, strict=False):
            if digest != _NOT_READ:
                by_source[source] = digest
    source_digests = tuple(map(by_source.get, _SOURCE_NAMES))
    return Agreed(library, Digests(id3v2, exact, id3v1, secondary, source_digests))


def _without_empty(parts: Mapping[str, object]) -> dict[str, object]:
    return {key: part for key, part in parts.items() if part}


def _checked_codec(name: str) -> str:
    """Return the name of a codec, which may be empty. Raise LookupError if Python lacks it."""
    if name:
        codecs.lookup(name)
    return name
