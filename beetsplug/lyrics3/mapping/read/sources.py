"""The tags of the tail that hold whole values, and that another program may edit by themselves.

The merge knows them only as the rows of `SOURCES`. ID3v1 is not among them: it holds cut copies,
and many programs rebuild it blindly.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ...fields import NAMES, NOSHUFFLE, Values
from ...formats.id3v1 import WIDTH
from .tail_fields import FIELD_IDS, TailFields


class Source(NamedTuple):
    """One such tag."""

    #: Its name in a stored record.
    name: str
    #: The bytes that it has for each field. Empty if the tag is absent, and None if it is not read.
    held: Callable[[TailFields], Mapping[str, bytes] | None]
    #: They may be of unmapped fields too, which are then among the `extras`.
    values: Callable[[TailFields], Values]
    #: Whether a change in it alone counts even where ID3v2 has a value.
    overrules_id3v2: bool


def _held_in_lyrics3(found: TailFields) -> dict[str, bytes]:
    """The bytes of each field in Lyrics3, TAG+ or EXT, even where they no longer count."""
    if not found.fields and not found.extended:
        return {}
    held = {field: found.fields.get(id, b"").strip() for field, id in FIELD_IDS.items()}
    for field in found.extended:
        start = WIDTH if field in NAMES else 0
        held[field] = held.get(field) or found.raw.get(field, b"")[start:]
    return held | {NOSHUFFLE: found.fields.get("IND", b"")[2:3]}


def _values_in_lyrics3(found: TailFields) -> Values:
    values = {field: found.value(field) for field in found.extended if field in found.raw}
    return values | {NOSHUFFLE: found.noshuffle}


def _held_in_ape(found: TailFields) -> dict[str, bytes] | None:
    return found.ape_raw() if found.reads_ape else None


#: Best first.
SOURCES = (
    Source("lyrics3", _held_in_lyrics3, _values_in_lyrics3, overrules_id3v2=True),
    Source("ape", _held_in_ape, TailFields.ape_values, overrules_id3v2=False),
)
