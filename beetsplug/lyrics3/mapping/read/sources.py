"""List the *sources*: the tags of the tail that hold whole values.

Another program may edit a source and leave the other tags alone, so the record keeps a digest for
each source. The merge knows the sources only as the rows of `SOURCES`. ID3v1 is not among them,
because it holds cut copies and many programs rebuild it blindly.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from ...fields import NAMES, NOSHUFFLE, Values
from ...formats.id3v1 import WIDTH
from .tail_fields import FIELD_IDS, TailFields


class Source(NamedTuple):
    """A tag of the tail that holds whole values, and the functions that read it."""

    #: The source's name in a stored record.
    name: str
    #: Returns the tag's bytes for each field. The result is empty if the tag is absent, and None
    #: if the options say that the tag is not to be read.
    held: Callable[[TailFields], Mapping[str, bytes] | None]
    #: Returns the tag's decoded values. Values of unmapped fields become hidden values.
    values: Callable[[TailFields], Values]
    #: Whether a change in this tag alone counts even where ID3v2 has a value.
    overrules_id3v2: bool


def _held_in_lyrics3(contents: TailFields) -> dict[str, bytes]:
    """Return the bytes that Lyrics3, TAG+ or EXT has for each library field.

    A Lyrics3 name is included even if it is stale, which means that it no longer fits ID3v1. For a
    name in TAG+ or EXT, only the part after ID3v1's 30 bytes is given. The result is empty if these
    tags have no text at all, and otherwise has b"" for the Lyrics3 fields that they lack.
    """
    if not contents.fields and not contents.extended:
        return {}
    held = {}
    for field, field_id in FIELD_IDS.items():
        held[field] = contents.fields.get(field_id, b"").strip()
    for field in contents.extended:
        if not held.get(field):
            # The text is from TAG+ or EXT, which hold only the part of a name that ID3v1 lacks.
            start = WIDTH if field in NAMES else 0
            held[field] = contents.raw.get(field, b"")[start:]
    held[NOSHUFFLE] = contents.fields.get("IND", b"")[2:3]
    return held


def _values_in_lyrics3(contents: TailFields) -> Values:
    """Return the decoded values that come from Lyrics3, TAG+ or EXT."""
    values: Values = {}
    for field in contents.extended:
        if field in contents.raw:
            values[field] = contents.value(field)
    values[NOSHUFFLE] = contents.noshuffle
    return values


def _held_in_ape(contents: TailFields) -> dict[str, bytes] | None:
    """Return the bytes of each field in APE, or None if the `ape` option is off."""
    if not contents.reads_ape:
        return None
    return contents.ape_raw()


#: The sources, best first.
SOURCES = (
    Source("lyrics3", _held_in_lyrics3, _values_in_lyrics3, overrules_id3v2=True),
    Source("ape", _held_in_ape, TailFields.ape_values, overrules_id3v2=False),
)
