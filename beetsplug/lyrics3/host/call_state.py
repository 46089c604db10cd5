"""Pass the plugin's state from an outer wrapper, through beets' own code, to an inner wrapper.

`Item.read` and `Item.write` open and save a `MediaFile` themselves, and take no argument that could
carry anything down to the wrappers of `MediaFile`. So the outer wrapper sets attributes of
`current` with `passing`, and the inner wrapper reads them. Each thread has its own attributes.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from beets.library import Item

    from ..fields import Value
    from ..library.sync import PlannedWrite
    from ..mapping.merge.whole_item import Merge
    from ..mapping.write.request import WriteRequest
    from ..mp3.open_mp3 import OpenMp3
    from ..storage.change import Ends
    from .context import Context

#: The attribute in which a `MediaFile` has its `OpenMp3`.
MP3 = "_lyrics3_mp3"


@dataclass
class Writing:
    """An `Item.write` that is under way."""

    item: Item
    path: str
    request: WriteRequest
    #: The merge of the item with its own file; None if that is no MP3.
    merge: Merge | None = None
    #: The file that was parsed for that merge. It is kept here until beets opens the file.
    parsed: OpenMp3 | None = None
    #: The file that beets has opened, and that has been overlaid for this write.
    opened: OpenMp3 | None = None
    #: The old and the new value of each field that the item took from its file only after beets
    #: had copied the item's values.
    taken_late: dict[str, tuple[Value, Value]] = field(default_factory=dict)
    #: The plans that have been carried out. A listener may save the file a second time.
    written: list[PlannedWrite] = field(default_factory=list)


class _CallState(threading.local):
    """What the outer wrappers of one thread are passing to the inner wrappers."""

    #: The session of the outermost call into the plugin. The calls inside it share that session.
    session: Context | None = None
    #: While a `MediaFile` is being opened, the ends of its file are collected here.
    ends: list[Ends] | None = None
    #: If set, MP3s are opened as ID3v2 alone describes them, and are collected here.
    unmerged: list[OpenMp3] | None = None
    #: The write that the next `Item.write` of its item is to carry out.
    requested: Writing | None = None
    #: The write that is under way.
    writing: Writing | None = None


current = _CallState()


@contextmanager
def passing(**values: object) -> Iterator[None]:
    """Set the named attributes of `current` inside a `with` block, and restore them afterwards."""
    outer = {name: getattr(current, name) for name in values}
    vars(current).update(values)
    try:
        yield
    finally:
        vars(current).update(outer)
