"""Read and rewrite an MP3 that a script hands over as an open file, which no journal can name."""

from typing import BinaryIO

from ..tail import read_at
from .change import Ends, Rewrite, describe, read_ends
from .disk import write_at


def ends_of(target: str | BinaryIO) -> Ends:
    if not isinstance(target, str):
        return read_ends(target)
    with open(target, "rb", buffering=0) as file:
        return read_ends(file)


def rewrite(file: BinaryIO, request: Rewrite) -> None:
    change = describe(file, request)
    audio = read_at(file, len(request.old.head.data), change.audio.size)
    data = request.head + audio + change.new_tail
    write_at(file, 0, data)
    file.truncate(len(data))
    file.flush()
