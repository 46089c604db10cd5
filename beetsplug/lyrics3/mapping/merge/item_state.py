"""The library's side of a merge, and what a merge asks the library to change.

Both are plain values, so that the rules of the merge need no library and can be tested from tables.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ...fields import Value, Values
from ..record import Record


class ItemState(NamedTuple):
    """A snapshot of a library item, with all that the merge needs to know about it."""

    #: The values of the mapped fields.
    values: Values
    #: The fields that are known to be edited, each with its earlier value, or None if that is
    #: not known.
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
    audio_digest: str = ""
    #: The tags that the library knows the file to have, as in `lyrics3_tags`.
    tags: str = ""
    #: The mapped values that the item in memory still has, though its row has newer values.
    outdated: Mapping[str, Value] = {}
    #: The values of the unmapped fields for which the file could have a better value.
    unmapped: Mapping[str, Value] = {}
    #: The fields that have been set and not yet stored.
    dirty: Collection[str] = ()
    #: The texts that a user or a plugin has put into the `dirty` fields.
    typed: Collection[str] = ()


class LibraryDelta(NamedTuple):
    """What the library takes from a file, with the record that says so."""

    #: The new value of each field that changes.
    values: Values
    #: The current `lyrics3_tags` and `lyrics3_encoding`, and the corrected `length` if there is
    #: one. Unlike `values`, these are given whether or not they have changed.
    file_info: Values
    #: The record to store together with the values.
    record: Record
    #: Whether the file has just been written, and so has the item's unstored edits too.
    is_written: bool = False
