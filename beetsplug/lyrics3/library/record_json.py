"""How a record is stored: as JSON, in which empty parts are left out.

`held` has a field's digests, joined by spaces. In version 1 they are those of the library, ID3v2,
Lyrics3, ID3v1 and the spare places. In version 2 they are those of the library, ID3v2, its exact
value, ID3v1, the spare places, and then of the tags that `sources` names, or `-` for an unread one.
A part that a reader does not know is ignored, so an optional part needs no new version.
"""

import codecs
import json
from functools import lru_cache

from ..errors import MalformedError
from ..mapping.provenance import Origin, Provenance
from ..mapping.read.sources import SOURCES
from ..mapping.record import Agreed, Digests, HiddenField, Record

VERSION = 2
_SOURCE_NAMES = [source.name for source in SOURCES]


def encode(record: Record) -> str:
    """The record as JSON, in the current version."""
    known = record.text
    names: dict[Origin, list[str]] = {}
    for name, origin in known.origins.items():
        names.setdefault(origin, []).append(name)
    text = {
        "encoding": known.encoding,
        "rivals": known.rivals,
        "is_chosen": known.is_chosen,
        "origins": [[raw.hex(), codec, *known_as] for (raw, codec), known_as in names.items()],
        "settled": known.judged_right,
        "typed": known.typed,
        "tail": known.tail,
        "ours": known.written_by_us,
    }
    parts = {
        "held": {field: _encode_agreed(one) for field, one in record.agreed.items()},
        "sources": record.agreed and _SOURCE_NAMES,
        "edits": record.edits,
        "due": record.out_of_date,
        "mends": record.mends,
        "supplied": record.supplied,
        "frames": record.frames,
        "text": {name: part for name, part in text.items() if part},
        "lost": record.lost,
        "stripped": record.stripped,
        "sidecar": record.sidecar,
        "own_sidecar": record.own_sidecar,
        "copies": record.copies,
        "art_link": record.art_link,
        "album_lags": record.album_behind,
        "extras": record.hidden_fields,
        "cleared": record.cleared,
        "albumartist": record.albumartist,
        "gains": record.gains,
        "sound": record.sound,
        "mtime": record.mtime,
    }
    filled = {name: part for name, part in parts.items() if part}
    return json.dumps(filled, default=sorted, separators=(",", ":"))


def decode(data: str, version: int) -> Record:
    """Raises MalformedError if `data` is no record."""
    try:
        parts = json.loads(data)
        text = parts.get("text", {})
        sources = tuple(parts.get("sources", ())) if version > 1 else None
        known = Provenance(
            encoding=_codec(text.get("encoding", "")),
            rivals=tuple(map(_codec, text.get("rivals", ()))),
            is_chosen=bool(text.get("is_chosen")),
            origins={
                name: Origin(bytes.fromhex(raw), _codec(codec))
                for raw, codec, *known_as in text.get("origins", ())
                for name in known_as
            },
            judged_right=frozenset(text.get("settled", ())),
            typed=frozenset(text.get("typed", ())),
            tail={name: _codec(codec) for name, codec in text.get("tail", {}).items()},
            written_by_us=frozenset(text.get("ours", ())),
        )
        return Record(
            agreed={f: _decode_agreed(one, sources) for f, one in parts.get("held", {}).items()},
            edits=dict(parts.get("edits", {})),
            out_of_date=frozenset(parts.get("due", ())),
            mends=frozenset(parts.get("mends", ())),
            supplied=dict(parts.get("supplied", {})),
            frames={field: [*map(str, keys)] for field, keys in parts.get("frames", {}).items()},
            text=known,
            lost=frozenset(parts.get("lost", ())),
            stripped=bool(parts.get("stripped")),
            sidecar=str(parts.get("sidecar", "")),
            own_sidecar=str(parts.get("own_sidecar", "")),
            copies=frozenset(parts.get("copies", ())),
            art_link=str(parts.get("art_link", "")),
            album_behind=dict(parts.get("album_lags", {})),
            hidden_fields={
                field: HiddenField(*pair) for field, pair in parts.get("extras", {}).items()
            },
            albumartist=str(parts.get("albumartist", "")),
            cleared=frozenset(parts.get("cleared", ())),
            gains={field: float(gain) for field, gain in parts.get("gains", {}).items()},
            sound=str(parts.get("sound", "")),
            mtime=int(parts["mtime"]) if "mtime" in parts else None,
        )
    except (ValueError, TypeError, AttributeError, LookupError) as error:
        raise MalformedError("its record in the library is damaged") from error


@lru_cache(64)
def _encode_agreed(agreed: Agreed) -> str:
    tags = agreed.tags
    words = [agreed.library, tags.id3v2, tags.exact, tags.id3v1, tags.secondary, *tags.sources]
    return " ".join(["-" if word is None else word for word in words]).rstrip()


@lru_cache(64)
def _decode_agreed(text: str, sources: tuple[str, ...] | None) -> Agreed:
    """`sources` is None for version 1. An album's tracks have most of their fields in common."""
    words = text.split(" ") + [""] * (5 + len(sources or ()))
    if sources is None:
        library, id3v2, lyrics3, id3v1, spare, *_ = words
        exact, read = "", {"lyrics3": lyrics3}
    else:
        library, id3v2, exact, id3v1, spare, *rest = words
        read = {name: one for name, one in zip(sources, rest, strict=False) if one != "-"}
    return Agreed(library, Digests(id3v2, exact, id3v1, spare, tuple(map(read.get, _SOURCE_NAMES))))


def _codec(name: str) -> str:
    if name:
        codecs.lookup(name)
    return name
