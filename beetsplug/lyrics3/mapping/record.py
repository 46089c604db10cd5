"""The record: what the library and the file held when they last exchanged values."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, TypeVar

from .provenance import Origin, Provenance

VERSION = 2
T = TypeVar("T")


class Digests(NamedTuple):
    """One field at the last exchange. Each is a digest, and is empty where there was no value."""

    library: str = ""
    id3v2: str = ""
    #: Lyrics3, TAG+ or EXT.
    lyrics3: str = ""
    #: As far as mutagen reads it.
    id3v1: str = ""
    #: The lesser sources: SYLT and TXXX for lyrics, mutagen's copy of the comment, and ID3v1.3.
    spare: str = ""
    #: ID3v2's value to the letter. Version 1 did not have it.
    exact: str = ""


class Record(NamedTuple):
    #: A field that is missing here has never been exchanged.
    held: Mapping[str, Digests] = {}
    #: The fields that were edited and not yet written, with their earlier value if it is known.
    edits: Mapping[str, Any] = {}
    #: The fields that some of the file's tags have yet to follow.
    due: frozenset[str] = frozenset()
    #: The digests of values that the plugin supplied and the file does not have yet.
    supplied: Mapping[str, str] = {}
    #: The keys of the frames with lyrics and with comments. The library's come from the first.
    frames: Mapping[str, list[str]] = {}
    text: Provenance = Provenance()
    #: The tags that another program has removed from the file.
    lost: frozenset[str] = frozenset()
    #: Whether the track was stripped, and so gets no Lyrics3 tag unasked.
    stripped: bool = False
    #: The digest of the sidecar that was last read or written, which is not read again.
    sidecar: str = ""
    #: The digests of the texts in the tail that the plugin wrote cut, rounded or transliterated.
    copies: frozenset[str] = frozenset()
    #: The link to the album's art, if it is the plugin that added it.
    art_link: str = ""
    #: The values that the album's own row has yet to give up, once all its tracks can move.
    album_lags: Mapping[str, Any] = {}

    def taking(self, other: Record, fields: Collection[str]) -> Record:
        """This record after `fields` alone have been stored from the exchange `other`."""

        def mixed(old: Mapping[str, T], new: Mapping[str, T]) -> dict[str, T]:
            kept = {field: value for field, value in old.items() if field not in fields}
            return kept | {field: value for field, value in new.items() if field in fields}

        return other._replace(
            held=mixed(self.held, other.held),
            edits=mixed(self.edits, other.edits),
            due=self.due.difference(fields) | other.due.intersection(fields),
            supplied=mixed(self.supplied, other.supplied),
            frames=mixed(self.frames, other.frames),
        )


def to_json(record: Record) -> str:
    names: dict[Origin, list[str]] = {}
    for name, origin in record.text.origins.items():
        names.setdefault(origin, []).append(name)
    origins = [[raw.hex(), codec, *known_as] for (raw, codec), known_as in names.items()]
    text = _filled(record.text._asdict() | {"origins": origins})
    held = {field: " ".join(one).rstrip() for field, one in record.held.items()}
    facts = _filled(record._asdict() | {"held": held, "text": text})
    return json.dumps(facts, default=sorted, separators=(",", ":"))


def from_json(data: str) -> Record:
    facts = json.loads(data)
    if text := facts.get("text"):
        text["origins"] = {
            name: Origin(bytes.fromhex(raw), codec)
            for raw, codec, *known_as in text.get("origins", ())
            for name in known_as
        }
        text["rivals"] = tuple(text.get("rivals", ()))
        facts["text"] = Provenance(**_with_sets(text, "settled", "typed", "ours"))
    facts["held"] = {
        field: Digests(*one.split(" ")) for field, one in facts.get("held", {}).items()
    }
    return Record(**_with_sets(facts, "due", "lost", "copies"))


def _filled(facts: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in facts.items() if value}


def _with_sets(facts: dict[str, Any], *names: str) -> dict[str, Any]:
    return facts | {name: frozenset(facts[name]) for name in names if name in facts}
