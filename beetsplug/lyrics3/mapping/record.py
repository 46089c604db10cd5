"""The record: what the library and the file held when they last exchanged values."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple, TypeVar

from ..fields import EMPTY, Value
from .field_text import digest
from .provenance import Provenance

T = TypeVar("T")


class Digests(NamedTuple):
    """What each tag has for one field. Each is a digest, and is empty where there is no value."""

    id3v2: str = ""
    #: ID3v2's value to the letter. A record of version 1 does not have it.
    exact: str = ""
    #: As far as mutagen reads it.
    id3v1: str = ""
    #: The lesser places: SYLT and TXXX for lyrics, mutagen's copy of the comment, and ID3v1.3.
    secondary: str = ""
    #: One for each of the tail's `SOURCES`; None if that was not read.
    sources: tuple[str | None, ...] = ()


class Agreed(NamedTuple):
    """One field at the last exchange."""

    #: The digest of the library's value.
    library: str
    tags: Digests


class HiddenField(NamedTuple):
    """The same for one of the `extras`: the digests of the library's value and of the file's."""

    library: str
    source: str
    #: That of ID3v2's value, if a write has copied it there from the other place.
    copy: str = ""


class Record(NamedTuple):
    """All that the plugin remembers of a track."""

    #: A field that is missing here has never been exchanged.
    agreed: Mapping[str, Agreed] = {}
    #: The fields that were edited and not yet written, with their earlier value if it is known.
    edits: Mapping[str, Value] = {}
    #: The fields that some of the file's tags have yet to follow.
    out_of_date: frozenset[str] = frozenset()
    #: The fields that the library has mended, and that ID3v2 has garbled until the next write.
    mends: frozenset[str] = frozenset()
    #: The digests of values that the plugin supplied and the file does not have yet.
    supplied: Mapping[str, str] = {}
    #: The keys of the frames with lyrics and with comments. The library's come from the first.
    frames: Mapping[str, list[str]] = {}
    text: Provenance = Provenance()
    #: The tags that another program has removed from the file.
    lost: frozenset[str] = frozenset()
    #: Whether the track was stripped, and so gets no Lyrics3 tag unasked.
    stripped: bool = False
    #: The digest of the lyrics in the sidecar that was last read or written. It is not read again.
    sidecar: str = ""
    #: The digest of the bytes of a sidecar that the plugin has put beside the track.
    own_sidecar: str = ""
    #: The digests of the texts in the tail that the plugin wrote cut, rounded or transliterated.
    copies: frozenset[str] = frozenset()
    #: The link to the album's art, if it is the plugin that added it.
    art_link: str = ""
    #: The values that the album's own row has yet to give up, once all its tracks can move.
    album_behind: Mapping[str, Value] = {}
    hidden_fields: Mapping[str, HiddenField] = {}
    #: Those of the `extras` that the user is known to have cleared, and that the file still has.
    cleared: frozenset[str] = frozenset()
    #: The gains and peaks that the library took from APE, and the digest of their audio.
    gains: Mapping[str, float] = {}
    sound: str = ""
    #: A time that the row's mtime passes only if beets writes the file. None if it is not known.
    mtime: int | None = None
    #: The digest of an album artist that a user or a metadata source has set or confirmed.
    albumartist: str = ""

    def is_chosen_albumartist(self, name: Value) -> bool:
        """Tell whether somebody chose this album artist, so that it is no copy of a cut artist."""
        return bool(self.albumartist) and digest(name) == self.albumartist

    def taking(self, other: Record, fields: Collection[str]) -> Record:
        """This record after `fields` alone have been stored from the exchange `other`."""

        if all(field in fields for field in EMPTY):
            return other

        def mixed(old: Mapping[str, T], new: Mapping[str, T]) -> dict[str, T]:
            kept = {field: value for field, value in old.items() if field not in fields}
            return kept | {field: value for field, value in new.items() if field in fields}

        return other._replace(
            agreed=mixed(self.agreed, other.agreed),
            edits=mixed(self.edits, other.edits),
            out_of_date=self.out_of_date.difference(fields)
            | other.out_of_date.intersection(fields),
            supplied=mixed(self.supplied, other.supplied),
            frames=mixed(self.frames, other.frames),
        )

    def of_sidecars(self) -> Record:
        """The part that holds whatever the track's own file has."""
        return Record(sidecar=self.sidecar, own_sidecar=self.own_sidecar)
