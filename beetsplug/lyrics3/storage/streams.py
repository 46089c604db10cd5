"""Read and rewrite an MP3 that a script hands over as an open file.

Such a file has no path that a journal could name, so it is simply written from start to end.
"""

from typing import BinaryIO

from ..tail import read_at
from .change import Ends, Rewrite, describe, read_ends
from .disk import write_at


def ends_of(target: str | BinaryIO) -> Ends:
    """Read both ends of an MP3, given either its path or the open file."""
    if not isinstance(target, str):
        return read_ends(target)
    with open(target, "rb", buffering=0) as file:
        return read_ends(file)


def rewrite(file: BinaryIO, request: Rewrite) -> None:
    """Give the open file its new ends. The whole file passes through memory."""
    change = describe(file, request)
    audio = read_at(file, len(request.old.head.data), change.audio.size)
    data = request.head + audio + change.new_tail
    write_at(file, 0, data)
    file.truncate(len(data))
    file.flush()
