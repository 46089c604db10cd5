"""Describe what a write to a file is for.

Every change to a file takes the same path, whether it comes from `beet write`, from `scrub` or
from `beet lyrics3 restore`. A `WriteRequest` travels along that path, and each step asks it what
is wanted.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from ...tail import Block


class WriteKind(Enum):
    """The kinds of write. WRITE, COPY, COMPLETE and SCRUB write the values of a library item."""

    #: beets' own write.
    WRITE = auto()
    #: beets' write to a copy of the file, such as `convert` makes. It leaves the library as it is.
    COPY = auto()
    #: `beet lyrics3 write`, which also brings the whole tail up to date.
    COMPLETE = auto()
    #: The write of the `scrub` plugin, which starts from a file without tags.
    SCRUB = auto()
    #: A save through mediafile that no write of an item has asked for.
    SAVE = auto()
    #: `beet lyrics3 strip`, which fails where it is not safe.
    STRIP = auto()
    #: Repair the structure of the tail, even if no value changes.
    REPAIR = auto()
    #: Remove ID3v2, and leave only the request's `blocks` in the tail.
    ERASE = auto()
    #: Put the request's `blocks` in the place of the tail, and leave ID3v2 as it is.
    REPLACE = auto()
    #: Put back both ends as they were, after which the library has only what the file says.
    REVERT = auto()
    #: Put back both ends as they were, after which the library takes only what reads differently.
    UNDO = auto()


class WriteRequest(NamedTuple):
    """A kind of write, with its arguments.

    The properties answer the questions that the steps of a write ask about its kind:

    >>> request = WriteRequest(WriteKind.SCRUB)
    >>> request.writes_item, request.starts_without_tags, request.is_copy
    (True, True, False)
    """

    kind: WriteKind = WriteKind.WRITE
    #: Whether lyrics in the tail that differ from the track's may be overwritten or removed.
    force: bool = False
    #: The kinds of tag to write even if the options would not.
    add: frozenset[str] = frozenset()
    #: The kinds of tag to remove.
    remove: frozenset[str] = frozenset()
    #: The new tail, for the kinds of write that bring their own.
    blocks: tuple[Block, ...] = ()
    #: How many blocks at the start of the old tail stay in front of `blocks`.
    kept: int = 0
    #: Whether the write takes back the last change, so that the next `restore` must not undo it.
    is_undo: bool = False
    #: The version of ID3v2 to write: 3 or 4.
    version: int = 4
    #: The text that joins the values of a frame in ID3v2.3.
    separator: str | None = "/"
    #: A function that returns a link to the album's art, for a Lyrics3 tag that has no link.
    art: Callable[[], str] = str

    @property
    def writes_item(self) -> bool:
        """Tell whether the values to write are the item's, as opposed to the file's own."""
        return self.kind in (WriteKind.WRITE, WriteKind.COPY, WriteKind.COMPLETE, WriteKind.SCRUB)

    @property
    def is_ordinary_save(self) -> bool:
        """Tell whether this is a plain write of an item to its own file, or a mediafile save."""
        return self.kind in (WriteKind.WRITE, WriteKind.SAVE)

    @property
    def is_copy(self) -> bool:
        """Tell whether the file is a copy of the item's, so that the library must not change."""
        return self.kind is WriteKind.COPY

    @property
    def is_scrub(self) -> bool:
        """Tell whether the file's tags are dropped and then written anew from the item."""
        return self.kind is WriteKind.SCRUB

    @property
    def is_strip(self) -> bool:
        """Tell whether the user ran `beet lyrics3 strip`, as opposed to setting `mode: strip`."""
        return self.kind is WriteKind.STRIP

    @property
    def is_erase(self) -> bool:
        """Tell whether the file's tags are removed, and no values are written in their place."""
        return self.kind is WriteKind.ERASE

    @property
    def is_revert(self) -> bool:
        """Tell whether both ends are put back, and the library reads the whole file anew."""
        return self.kind is WriteKind.REVERT

    @property
    def starts_without_tags(self) -> bool:
        """Tell whether the write discards the tags that the file has, as scrub and erase do."""
        return self.kind in (WriteKind.SCRUB, WriteKind.ERASE)

    @property
    def updates_whole_tail(self) -> bool:
        """Tell whether to bring the whole tail up to date, and not only the changed values.

        Such a write adds what the tail lacks, makes its names follow the item's, and encodes its
        text as configured.
        """
        return self.kind is WriteKind.COMPLETE

    @property
    def repairs_tail(self) -> bool:
        """Tell whether to repair the structure of the tail even if no value changes."""
        return self.kind in (WriteKind.COMPLETE, WriteKind.REPAIR)

    @property
    def replaces_tail(self) -> bool:
        """Tell whether `blocks` take the place of the tail while ID3v2 stays as it is."""
        return self.kind is WriteKind.REPLACE
