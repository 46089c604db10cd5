"""Give each library a session of its own, and decide when that session ends.

Some work waits for the end of a session: albums follow their tracks, moved images are cleared
away, and the journal is emptied into the undo store. Under `beet`, the session of the command's
library lasts for the whole command. A script has no such end, so there a session lasts for one call
into beets, such as `item.write()` or `ImportSession.run()`. Between those calls, the plugin has no
open file and no reference to the library.
"""

from __future__ import annotations

import atexit
import os
import sqlite3
import threading
import weakref
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from beets.importer import ImportSession
from beets.library import LibModel, Library

from ..storage.command import Command
from . import call_state, patching

if TYPE_CHECKING:
    from .context import Context


class Sessions:
    """The open sessions of this process, by their libraries. Threads share them."""

    def __init__(self, create: Callable[[Library | None], Context]) -> None:
        self._create = create
        #: Guards the two tables below. No other lock is taken while it is held.
        self._lock = threading.Lock()
        self._open: dict[Library | None, Context] = {}
        self._calls_under_way: Counter[Context] = Counter()
        #: The library of the `beet` command that is running, if any.
        self._command_library: Library | None = None
        #: What the log lists changes under: the `beet` command, or else this whole script. A forked
        #: process goes on under the same command.
        self._command = Command()
        #: The library for files and items that name none: that of the last command or import.
        self._default_library: Callable[[], Library | None] = lambda: None
        #: The sessions of the parent of a forked process. SQLite forbids closing their connections.
        self._inherited: list[Context] = []

    def install(self) -> None:
        """Register hooks for the exit of the process and for a fork.

        The hook for the exit is needed because `beet` sends no event if it ends with an error.
        """
        atexit.register(self._end_failed_command)
        patching.on_uninstall(self._uninstall)
        if hasattr(os, "register_at_fork"):
            # A hook cannot be removed again, so it must not keep this object alive.
            start_afresh = weakref.WeakMethod(self._start_afresh)

            def after_fork() -> None:
                if method := start_afresh():
                    method()

            os.register_at_fork(after_in_child=after_fork)

    def begin_command(self, lib: Library) -> None:
        """End any earlier command, and keep this library's session open until `end_command`.

        The library also becomes the default for calls whose arguments belong to no library.
        """
        self.end_command()
        self._command = Command()
        self._command_library = lib
        self._default_library = weakref.ref(lib)

    def note_arguments(
        self,
        parse: patching.Call,
        parser: object,
        /,
        args: list[str],
        *more: object,
        **kwargs: object,
    ) -> object:
        """Note the command line for `beet lyrics3 history`, and then call beets' own `parse`.

        This wraps `parse_subcommand`, since `sys.argv` is wrong if a program calls beets' `main`.
        """
        self._command.words = ["beet", *map(os.fsdecode, args)]
        return parse(parser, args, *more, **kwargs)

    def end_command(self) -> None:
        """End the session of the running command's library, if it has a session.

        If the library's lock is still taken, the session is abandoned instead of being finished.
        """
        library = self._command_library
        self._command_library = None
        with self._lock:
            session = self._open.pop(library, None) if library else None
        if not session:
            return
        # Ctrl-C or a failed commit can leave beets' lock taken, and nobody would release it.
        library_lock = getattr(library, "_db_lock", None)
        if library_lock and library_lock.locked():
            session.abandon()
        else:
            _finish(session)

    def _end_failed_command(self) -> None:
        """End the session of a command that has stopped with an error, as the process exits.

        If the library is locked, the albums stay as they are. beets has already reported why the
        command stopped, which may well be that lock.
        """
        with suppress(sqlite3.OperationalError):
            self.end_command()

    @contextmanager
    def using(self, arguments: Iterable[object]) -> Iterator[Context]:
        """Provide the session of the library that a wrapped call's `arguments` belong to.

        If they belong to none, the enclosing call's session is used, or else that of the default
        library. The session ends with the `with` block, unless another call or a `beet` command is
        using it. After a database error or Ctrl-C, it ends without using the library.
        """
        library = self._library_for(arguments)
        outer_session = call_state.current.session
        if outer_session and library in (None, outer_session.lib):
            yield outer_session
            return

        session = self._join(library or self._default_library())
        may_use_library = True
        try:
            with call_state.passing(session=session):
                yield session
                session.announce_changes()
        except (sqlite3.Error, KeyboardInterrupt):
            may_use_library = False
            raise
        finally:
            if self._leave(session):
                if may_use_library:
                    _finish(session)
                else:
                    session.abandon()

    def _library_for(self, arguments: Iterable[object]) -> Library | None:
        """Return the library of the first item, album, library or import session among `arguments`.

        Return None if there is no such argument, or if the item or album is in no library. An
        import session also makes its library the default, unless a `beet` command has a library.
        """
        for argument in arguments:
            if isinstance(argument, LibModel):
                library: Library | None = vars(argument).get("_db")
                return library
            if isinstance(argument, Library):
                return argument
            if isinstance(argument, ImportSession):
                # The importer's threads read files into items that are in no library yet.
                self._default_library = weakref.ref(self._command_library or argument.lib)
                return argument.lib
        return None

    def _join(self, library: Library | None) -> Context:
        """Count a call as under way, and return its library's session, which may be new."""
        with self._lock:
            if library not in self._open:
                self._open[library] = self._create(library)
                self._open[library].command = self._command
            session = self._open[library]
            self._calls_under_way[session] += 1
        return session

    def _leave(self, session: Context) -> bool:
        """Count a call as done, and return whether its session has to end now."""
        with self._lock:
            if session in self._inherited:
                return False
            self._calls_under_way[session] -= 1
            if self._calls_under_way[session]:
                return False
            del self._calls_under_way[session]
            if session.lib and session.lib is self._command_library:
                return False
            if self._open.get(session.lib) is session:
                del self._open[session.lib]
            return True

    def _start_afresh(self) -> None:
        """In a forked process, forget the open sessions, which the parent goes on using.

        The child's own sessions then end with each call, since it may exit without any clean-up.
        """
        for session in self._open.values():
            session.leave_to_parent()
            self._inherited.append(session)
        self._lock = threading.Lock()
        self._open = {}
        self._calls_under_way = Counter()
        self._command_library = None
        call_state.current.session = None

    def _uninstall(self) -> None:
        """Abandon all open sessions, and remove the hook for the exit of the process."""
        atexit.unregister(self._end_failed_command)
        for session in self._open.values():
            session.abandon()
        self._open = {}
        self._command_library = None


def _finish(session: Context) -> None:
    """Finish a session, and let any wrapper that is called meanwhile use that same session."""
    with call_state.passing(session=session):
        session.finish()
