"""What a write is for."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from ...tail import Block


class WriteKind(Enum):
    """The kinds of write. The first four write the item's values, and the rest the file's own."""

    #: beets' own write.
    WRITE = auto()
    #: The same to a copy, such as `convert` makes. It leaves the library as it is.
    COPY = auto()
    #: `beet lyrics3 write`, which also brings all of the tail up to date.
    COMPLETE = auto()
    #: `scrub`, which starts from a file without tags.
    SCRUB = auto()
    #: A save through mediafile that no write of an item has asked for.
    SAVE = auto()
    #: `beet lyrics3 strip`, which fails where it is not safe.
    STRIP = auto()
    #: Mend the structure of the tail, even if no value changes.
    REPAIR = auto()
    #: Remove ID3v2, and leave just the goal's `blocks` in the tail.
    ERASE = auto()
    #: Put the goal's `blocks` in the place of the tail, and leave ID3v2 as it is.
    REPLACE = auto()
    #: Put back both ends as they were, after which the library has just what the file says.
    REVERT = auto()


class WriteRequest(NamedTuple):
    """A kind of write, with its arguments."""

    kind: WriteKind = WriteKind.WRITE
    #: Let lyrics in the tail go that differ from the track's.
    force: bool = False
    #: The tags to write even if the options would not, and those to remove.
    add: frozenset[str] = frozenset()
    remove: frozenset[str] = frozenset()
    #: The new tail. It goes after the first so many of the old blocks, which are `kept`.
    blocks: tuple[Block, ...] = ()
    kept: int = 0
    #: Whether it takes back the last change, so that the next `restore` should not take it back.
    is_undo: bool = False
    #: The version of ID3v2 to write, and what joins the values of a frame in ID3v2.3.
    version: int = 4
    separator: str | None = "/"
    #: Gives a link to the album's art, for a Lyrics3 tag that is written and has none.
    art: Callable[[], str] = str

    @property
    def writes_item(self) -> bool:
        return self.kind in (WriteKind.WRITE, WriteKind.COPY, WriteKind.COMPLETE, WriteKind.SCRUB)
