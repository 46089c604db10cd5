"""The one place where something is passed across beets' own frames.

`Item.read` and `Item.write` open and save a `MediaFile` themselves, and take no argument that could
carry our side of the matter down to it. So that waits here, for the thread that makes the call.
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
    #: The file that was parsed for that merge, until beets opens it, and the one that it opened.
    parsed: OpenMp3 | None = None
    opened: OpenMp3 | None = None
    #: What was adopted only after beets had taken the item's values, each with the old value.
    late: dict[str, tuple[Value, Value]] = field(default_factory=dict)
    written: list[PlannedWrite] = field(default_factory=list)


class _Handover(threading.local):
    """What one thread has lent to the frames of beets that it is calling."""

    #: The session of the outermost call into the plugin. The calls inside it share that session.
    session: Context | None = None
    #: While a `MediaFile` is being opened, the ends of its file are collected here.
    ends: list[Ends] | None = None
    #: If set, MP3s are opened as ID3v2 alone describes them, and are collected here.
    bare: list[OpenMp3] | None = None
    #: The write that the next `Item.write` of its item is to be, and the one that is under way.
    wanted: Writing | None = None
    writing: Writing | None = None


current = _Handover()


@contextmanager
def passing(**values: object) -> Iterator[None]:
    outer = {name: getattr(current, name) for name in values}
    vars(current).update(values)
    try:
        yield
    finally:
        vars(current).update(outer)
