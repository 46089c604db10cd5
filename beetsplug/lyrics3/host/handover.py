"""The one place where something is passed across beets' own frames.

`Item.read` and `Item.write` open and save a `MediaFile` themselves, and take no argument that could
carry our side of the matter down to it. So that waits here, for the thread that makes the call.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..library.writes import Job
    from ..mp3.open_mp3 import OpenMp3
    from .seams import Call


class _Handover(threading.local):
    #: Stands in for mutagen's search for ID3v1.
    find_id3v1: Call | None = None
    #: If set, MP3s are opened as ID3v2 alone describes them, and are collected here.
    unshown: list[OpenMp3] | None = None
    #: The job that the next `Item.write` of its item carries out, or that is under way.
    job: Job | None = None
    #: The job's file, which was opened to adopt from it and need not be parsed again.
    opened: OpenMp3 | None = None


current = _Handover()


@contextmanager
def passing(**values: Any) -> Iterator[None]:
    outer = {name: getattr(current, name) for name in values}
    vars(current).update(values)
    try:
        yield
    finally:
        vars(current).update(outer)
