"""What all actions share: output, progress, failures, Ctrl-C and the exit status."""

from __future__ import annotations

import optparse
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from beets import plugins, ui, util
from beets.exceptions import UserError
from beets.library import FileOperationError, Item, Library
from mediafile import MediaFile, UnreadableFileError

from .. import host
from ..errors import Lyrics3Error, MalformedError, cause
from ..terminal import printable

if TYPE_CHECKING:
    from .. import Lyrics3Plugin
    from ..track import Track

T = TypeVar("T")
#: Seconds between two flushes of the output, and before progress first shows.
_TICK, _PATIENCE = 0.1, 0.5
_FAILURES = (OSError, Lyrics3Error, UnreadableFileError, FileOperationError)


class Skip(Exception):
    """Stops a write before its first byte."""


class Run:
    def __init__(
        self, plugin: Lyrics3Plugin, lib: Library, flags: optparse.Values, args: list[str]
    ) -> None:
        self.plugin, self.lib, self.flags, self.args = plugin, lib, flags, args
        self.options = plugin.options
        self.failures = 0
        self.problems_remain = False
        self._lines: list[str] = []
        self._progress = ""

    def perform(self, action: Callable[[Run], None]) -> None:
        try:
            try:
                action(self)
            finally:
                self.flush()
            status = int(bool(self.failures or self.problems_remain))
        except BrokenPipeError:
            # Python flushes once more at exit, and would complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            status = 1
        except KeyboardInterrupt:
            self.plugin.log.warning("interrupted; no file was left half written")
            status = 130
        if status:
            plugins.send("cli_exit", lib=self.lib)
            sys.exit(status)

    def say(self, line: str) -> None:
        """Queue a line, which must be printable."""
        self._lines.append(line)

    def flush(self) -> None:
        if self._progress:
            self._show_progress("")
        if self._lines:
            lines, self._lines = self._lines, []
            ui.print_("\n".join(lines))

    def report(self, done: str, would: str, count: int, nothing: str) -> None:
        if count:
            self.say(f"{would if self.flags.pretend else done} {files(count)}.")
        elif not self.failures:
            self.say(nothing)

    def fail(self, path: str | bytes, error: BaseException) -> None:
        self.flush()
        self.failures += 1
        self.plugin.warn(path, cause(getattr(error, "reason", error)))

    def tracks(self, query: list[str], *, only_mp3: bool = True) -> list[Item]:
        found = [i for i in self.lib.items(query) if i.format == "MP3" or not only_mp3]
        if not found:
            raise UserError(f"No matching {'MP3 ' * only_mp3}tracks found.")
        return found

    def each(
        self, things: Iterable[T], path: Callable[[T], str | bytes], work: Callable[[T], object]
    ) -> None:
        """Work through `things`. One that fails is named, and the rest go on."""
        total = f" of {len(things):,}" if isinstance(things, Sized) else ""
        started = flushed = time.monotonic()
        for count, thing in enumerate(things, 1):
            try:
                work(thing)
            except BrokenPipeError:
                raise
            except _FAILURES as error:
                self.fail(path(thing), error)
            if (now := time.monotonic()) - flushed > _TICK:
                flushed = now
                self.flush()
                if now - started > _PATIENCE and sys.stderr.isatty():
                    self._show_progress(f"{count:,}{total} files")
        self.flush()

    def change_each(self, tracks: Iterable[Item], change: Callable[[Item], bool]) -> list[Item]:
        """Run `change` on each track without interruption, and list those that it changed."""
        changed = []

        def work(item: Item) -> None:
            with self.changing(item):
                if change(item):
                    changed.append(item)

        self.each(tracks, lambda item: item.path, work)
        return changed

    @contextmanager
    def changing(self, item: Item) -> Iterator[None]:
        """Ctrl-C waits, and a library that was up to date with the file stays so."""
        with _interrupts_deferred():
            before = item.current_mtime()
            was_current = before <= item.mtime
            yield
            if was_current and not self.flags.pretend and item.current_mtime() != before:
                item.mtime = item.current_mtime()
                item.store()

    def confirmed(self, verb: str, is_due: Callable[[Item], object]) -> list[Item] | None:
        """The matching tracks that are due or need recovery; None if the user says no."""
        due = []

        def survey(item: Item) -> None:
            if self.plugin.hooks.file_of(item, path_of(item)).is_interrupted() or is_due(item):
                due.append(item)

        self.each(self.tracks(self.args), lambda item: item.path, survey)
        if self.flags.yes or self.flags.pretend or not due:
            return due
        for item in due:
            self.say(name_of(item))
        self.flush()
        agreed = ui.input_yn(f"Really {verb} {files(len(due))}? (y/n)", require=True)
        return due if agreed else None

    def _show_progress(self, text: str) -> None:
        sys.stderr.write(f"\r{text.ljust(len(self._progress))}\r")
        sys.stderr.flush()
        self._progress = text


def open_mp3(path: str, *, id3v23: bool = False) -> tuple[MediaFile, Track]:
    media = MediaFile(path, id3v23=id3v23)
    if not (track := host.track_of(media)):
        raise MalformedError("not an MP3 file")
    return media, track


def path_of(item: Item) -> str:
    return util.syspath(item.path)


def name_of(item: Item) -> str:
    return printable(os.fsdecode(item.path))


def files(count: int) -> str:
    return f"{count:,} file{'s' * (count != 1)}"


@contextmanager
def _interrupts_deferred() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    previous = signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if caught:
            signal.raise_signal(signal.SIGINT)
