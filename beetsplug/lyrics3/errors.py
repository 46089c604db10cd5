"""The errors that this package raises. Each message reads well after a file name."""

import os
from collections.abc import Callable

# Windows accepts a path of more than 260 characters only with one of these prefixes.
_LONG_PATH_PREFIX = "\\\\?\\"
_LONG_NETWORK_PATH_PREFIX = "\\\\?\\UNC\\"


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


#: A function that tells the user of a problem with a file, given its path and a message.
Warn = Callable[[str | bytes, str], None]


def plain_path(path: str | bytes) -> str:
    r"""Return the path as a user knows it, without the prefix that beets adds on Windows.

    >>> print(plain_path(r"\\?\C:\Music"), plain_path(r"\\?\UNC\server\Music"))
    C:\Music \\server\Music
    """
    text = os.fsdecode(path)
    if text.startswith(_LONG_NETWORK_PATH_PREFIX):
        return "\\\\" + text.removeprefix(_LONG_NETWORK_PATH_PREFIX)
    return text.removeprefix(_LONG_PATH_PREFIX)


def cause(error: BaseException) -> str:
    """Return why `error` happened, without the file name that most exceptions repeat.

    The chain of exceptions is followed to the first that comes from this package or from the
    operating system, or else to its end.

    >>> cause(FileNotFoundError(2, "No such file or directory", "song.mp3"))
    'No such file or directory'
    """
    while not isinstance(error, Lyrics3Error):
        if isinstance(error, OSError) and error.strerror:
            return error.strerror
        inner_error = error.__cause__ or error.__context__
        if inner_error is None:
            break
        error = inner_error
    return str(getattr(error, "message", error))
