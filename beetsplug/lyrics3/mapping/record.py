"""The record: what the library and each tag of the file held at their last sync.

A *sync* is a read or a write, in which values pass between the library and the file. By comparing
the record with the present values, the merge can tell which side has changed a field since then.
The record mostly holds digests (see `field_text.digest`) in place of the values themselves.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import NamedTuple, TypeVar

from ..fields import EMPTY, Value
from .field_text import digest
from .provenance import Provenance

T = TypeVar("T")


class Digests(NamedTuple):
    """The digest of what each tag has for one field. A digest is "" where there is no value."""

    id3v2: str = ""
    #: The `exact_digest` of ID3v2's value. A record of version 1 does not have it.
    exact: str = ""
    #: The part of ID3v1's value that mutagen reads.
    id3v1: str = ""
    #: The secondary places: SYLT and TXXX for lyrics, mutagen's copy of the ID3v1 comment, and the
    #: continuations of ID3v1.3.
    secondary: str = ""
    #: A digest for each of the tail's `SOURCES`, or None for a source that was not read.
    sources: tuple[str | None, ...] = ()


class Agreed(NamedTuple):
    """The state of one mapped field at the last sync."""

    #: The digest of the library's value.
    library: str
    tags: Digests


class HiddenField(NamedTuple):
    """The state at the last sync of an unmapped field whose value plain beets does not see."""

    #: The digest of the library's value.
    library: str
    #: The digest of the hidden value, which is in APE or in a damaged or second ID3v2 tag.
    source: str
    #: The digest of ID3v2's value, if a write has copied the hidden value there.
    copy: str = ""


class SidecarSync(NamedTuple):
    """The state at the library's last sync with the sidecar, in addition to `Record.sidecar`."""

    #: The digest of the library's lyrics.
    library: str = ""
    #: The digest of the sidecar's words, without their stamps.
    words: str = ""
    #: The digest of the lyrics in the tags, if the library has taken the sidecar's in their place.
    replaced: str = ""
    #: Whether the two have different lyrics, and the user has chosen to keep both.
    keeps_both: bool = False


class Record(NamedTuple):
    """All that the plugin remembers of a track."""

    #: The state of each mapped field. A field that is missing here has never been synced.
    agreed: Mapping[str, Agreed] = {}
    #: The fields that were edited and not yet written, with their earlier value if it is known.
    edits: Mapping[str, Value] = {}
    #: The fields for which some tag of the file does not have the current value yet.
    out_of_date: frozenset[str] = frozenset()
    #: The fields that are mended in the library, and stay garbled in ID3v2 until the next write.
    mends: frozenset[str] = frozenset()
    #: The digests of values that the plugin supplied and the file does not have yet.
    supplied: Mapping[str, str] = {}
    #: The keys of the frames with lyrics, and of the frames with comments. In each list, the
    #: first key is the frame that the library's value comes from.
    frames: Mapping[str, list[str]] = {}
    #: Where the track's texts came from, and the encoding that they were read in.
    provenance: Provenance = Provenance()
    #: The tags that another program has removed from the file.
    lost: frozenset[str] = frozenset()
    #: Whether the track was stripped. It then gets a Lyrics3 tag only if the user asks for it.
    stripped: bool = False
    #: The digest of the lyrics in the sidecar that was last read or written. A sidecar with these
    #: lyrics is not read again.
    sidecar: str = ""
    #: The rest of the state at the last sync with the sidecar. None if there was no such sync, or
    #: if an earlier release made it.
    sidecar_sync: SidecarSync | None = None
    #: The digest of the bytes of a sidecar that the plugin has put beside the track.
    own_sidecar: str = ""
    #: The digests of the texts in the tail that the plugin wrote cut, rounded or transliterated.
    copies: frozenset[str] = frozenset()
    #: The link to the album's art, if the plugin added that link.
    art_link: str = ""
    #: Old values that the album's own row still has. The row changes once all its tracks can move.
    album_behind: Mapping[str, Value] = {}
    #: The state of each unmapped field that has a hidden value.
    hidden_fields: Mapping[str, HiddenField] = {}
    #: The fields that the user is known to have cleared, while the file still has a hidden value.
    cleared: frozenset[str] = frozenset()
    #: The gains and peaks that the library took from APE.
    gains: Mapping[str, float] = {}
    #: The digest of the audio that `gains` belong to.
    sound: str = ""
    #: A time that the row's mtime passes only if beets writes the file. None if it is not known.
    mtime: int | None = None
    #: The digest of an album artist that a user or a metadata source has set or confirmed.
    albumartist: str = ""
    #: For a file that is no MP3, the `digest_of_untimed` of lyrics that were edited to have no
    #: stamps while the file keeps their timing under another key.
    untimed: str = ""

    @staticmethod
    def digest_of_untimed(in_library: str, in_file: str) -> str:
        """Return one digest for the library's lyrics and the timed lyrics of the file."""
        return digest(digest(in_library) + digest(in_file))

    def is_untimed_by_choice(self, in_library: str, in_file: str) -> bool:
        """Tell whether the user removed the stamps from the library's lyrics on purpose.

        That is so if the library's lyrics, `in_library`, and the file's timed lyrics, `in_file`,
        are still the pair that was noted in `untimed` at the time of the edit.
        """
        return bool(self.untimed) and self.untimed == self.digest_of_untimed(in_library, in_file)

    def is_chosen_albumartist(self, name: Value) -> bool:
        """Tell whether a user or a metadata source has set or confirmed `name` as album artist.

        Such a name is never taken for an import's copy of a cut artist.
        """
        return bool(self.albumartist) and digest(name) == self.albumartist

    def with_fields_from(self, other: Record, fields: Collection[str]) -> Record:
        """Return the record that results if only `fields` of a newer sync are stored.

        `other` is the record of that sync. The remaining mapped fields keep their state from this
        record, and everything else comes from `other`.

        >>> old = Record(edits={"title": "A", "album": "B"})
        >>> old.with_fields_from(Record(), ["title"]).edits
        {'album': 'B'}
        """
        if all(field in fields for field in EMPTY):
            return other

        def combined(old: Mapping[str, T], new: Mapping[str, T]) -> dict[str, T]:
            kept = {field: value for field, value in old.items() if field not in fields}
            taken = {field: value for field, value in new.items() if field in fields}
            return kept | taken

        still_out_of_date = self.out_of_date.difference(fields)
        newly_out_of_date = other.out_of_date.intersection(fields)
        return other._replace(
            agreed=combined(self.agreed, other.agreed),
            edits=combined(self.edits, other.edits),
            out_of_date=still_out_of_date | newly_out_of_date,
            supplied=combined(self.supplied, other.supplied),
            frames=combined(self.frames, other.frames),
        )

    def of_sidecars(self) -> Record:
        """Return a new record that keeps only what this record says about the sidecar.

        That part stays true whatever the track's file holds.
        """
        return Record(
            sidecar=self.sidecar, sidecar_sync=self.sidecar_sync, own_sidecar=self.own_sidecar
        )
