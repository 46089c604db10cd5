"""Keep the failure of one file from stopping a command."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from beets import ui
from beets.dbcore.db import DBAccessError
from beets.library import FileOperationError
from confuse import ConfigError
from mediafile import UnreadableFileError

from ..errors import Lyrics3Error, cause

#: What is known to go wrong with one file.
FAILURES = (OSError, Lyrics3Error, UnreadableFileError)
_USER_ERROR: type[Exception] = getattr(ui, "UserError", RuntimeError)
#: These are not the fault of one file, and every later file would meet them too.
_OF_THE_WHOLE_RUN = (BrokenPipeError, _USER_ERROR, ConfigError, DBAccessError, sqlite3.Error)
_EXPECTED = (*FAILURES, FileOperationError)


@contextmanager
def contained(report: Callable[[str], object]) -> Iterator[None]:
    """Catch an exception in a `with` block that works on one file, and pass its cause to `report`.

    Errors that every later file would meet too, such as those of the database or the configuration,
    are not caught. Nor is Ctrl-C.
    """
    try:
        yield
    except _OF_THE_WHOLE_RUN:
        raise
    # This is the plugin's one catch-all. Old files hold things that nobody has foreseen, and a bug
    # that one of them sets off must not keep the user from all the others. Ctrl-C is no Exception.
    except Exception as error:  # noqa: BLE001
        report(describe(error))


def describe(error: BaseException) -> str:
    """Say why a file failed, in words that read well after its name."""
    if isinstance(error, _EXPECTED):
        return cause(getattr(error, "reason", error))
    return f"unexpected error ({type(error).__name__}: {error})"
