"""The errors that this package raises. Each message reads well after a file name."""

import os
from collections.abc import Callable


class Lyrics3Error(Exception):
    """The root of all errors of this package."""


class MalformedError(Lyrics3Error):
    """The bytes are not what their format allows."""


class LimitError(Lyrics3Error):
    """The input is past one of the documented limits."""


class UnsafeError(Lyrics3Error):
    """Going on could lose something, so nothing was changed."""


class UndoError(Lyrics3Error):
    """The undo store or the journal cannot be used."""


#: Tells the user of a problem with a file, given its path and a message.
Warn = Callable[[str | bytes, str], None]


def plain_path(path: str | bytes) -> str:
    """The path as a user knows it, without the prefix that beets adds on Windows for long ones."""
    name = os.fsdecode(path)
    if name.startswith("\\\\?\\UNC\\"):
        return "\\" + name.removeprefix("\\\\?\\UNC")
    return name.removeprefix("\\\\?\\")


def cause(error: BaseException) -> str:
    """Why `error` happened, without the file name that most exceptions repeat."""
    inner: BaseException | None = error
    while inner is not None and not isinstance(inner, Lyrics3Error):
        if isinstance(inner, OSError) and inner.strerror:
            return inner.strerror
        error, inner = inner, inner.__cause__ or inner.__context__
    error = inner or error
    return str(getattr(error, "message", error))
