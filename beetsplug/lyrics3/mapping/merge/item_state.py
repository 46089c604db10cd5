"""The library's side of a merge, and what a merge asks it to change."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ...fields import Value, Values
from ..record import Record


class ItemState(NamedTuple):
    """A snapshot of an item."""

    #: The mapped fields.
    values: Values
    #: The fields that are known to be edited, with their earlier value if that is known too.
    edits: Mapping[str, Value] = {}
    #: Whether beets has marked the track as having changes that are not in the file.
    has_unwritten: bool = True
    #: Whether beets has read the file into this row again while the plugin was off.
    was_reread: bool = False
    #: Whether beets has written this row to the file while the plugin was off.
    was_written: bool = False
    #: The later of the row's and the file's modification times.
    mtime: int = 0
    #: The digest of a sample of the file's audio, if the track has a gain from APE.
    sound: str = ""
    #: The tags that the library knows the file to have, as in `lyrics3_tags`.
    tags: str = ""
    #: The mapped values that the item in memory still has, though its row has newer ones.
    outdated: Mapping[str, Value] = {}
    #: Those of the other fields that the file could have a better value for.
    unmapped: Mapping[str, Value] = {}
    #: The fields that have been set and not stored, and the texts that somebody put into them.
    dirty: Collection[str] = ()
    typed: Collection[str] = ()


class LibraryDelta(NamedTuple):
    """What the library takes from a file, with the record that says so."""

    #: The new value of each field that changes.
    values: Values
    #: The fields that describe the file, changed or not.
    file_info: Values
    record: Record
    #: Whether the file has just been written, and so has the item's unstored edits too.
    is_written: bool = False
