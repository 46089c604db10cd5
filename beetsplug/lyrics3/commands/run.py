"""What all actions share: output, progress, failures, Ctrl-C and the exit status."""

from __future__ import annotations

import optparse
import os
import signal
import sqlite3
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import TYPE_CHECKING, NoReturn, TypeVar

from beets import config, plugins, ui
from beets.library import Item, Library

from ..companions import files as paths
from ..errors import Lyrics3Error
from ..fields import PROBLEM
from ..host.context import Context
from ..host.patching import UserError
from ..library import failures, items
from ..mapping.merge import tally
from ..terminal import command, printable
from .output.by_album import Listing, by_album

if TYPE_CHECKING:
    from tqdm import tqdm

T = TypeVar("T")
#: Seconds between two flushes of the output.
_TICK = 0.1
#: How many tracks share one transaction of the library.
BATCH = 64


class Run:
    """One `beet lyrics3` command."""

    def __init__(
        self, session: Context, lib: Library, flags: optparse.Values, args: list[str]
    ) -> None:
        self.session = session
        self.lib, self.flags, self.args = lib, flags, args
        self.options = self.session.options
        #: The version of ID3v2 that beets is set to write.
        self.version = 3 if config["id3v23"].get(bool) else 4
        self.failures = 0
        self.problems_remain = False
        self.listing = Listing(self._queue, is_long=flags.long)
        self._lines: list[str] = []
        self._flushed = time.monotonic()
        self._bar: tqdm[NoReturn] | None = None
        session.before_warning = self.flush

    def perform(self, action: Callable[[Run], None]) -> None:
        """Run the action, flush its output, and exit with a status unless all went well."""
        try:
            try:
                action(self)
            finally:
                self.listing.flush()
                self.flush()
            status = int(bool(self.failures or self.problems_remain))
        except BrokenPipeError:
            # Python flushes once more at exit, and would complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            status = 1
        except Lyrics3Error as error:
            raise UserError(printable(str(error))) from None
        except sqlite3.OperationalError as error:
            raise UserError(f"the library cannot be used: {error}") from None
        except KeyboardInterrupt:
            self.session.log.warning("interrupted; no file was left half written")
            status = 130
        if status:
            plugins.send("cli_exit", lib=self.lib)
            sys.exit(status)

    def say(self, *lines: str) -> None:
        """Queue lines for the output, after all that is listed. They must be printable."""
        self.listing.flush()
        self._queue(*lines)

    def _queue(self, *lines: str) -> None:
        self._lines += lines

    def flush(self) -> None:
        if self._bar is not None:
            self._bar.clear()
        if self._lines:
            lines, self._lines = self._lines, []
            ui.print_("\n".join(lines))

    def report(self, done: str, would: str, count: int, nothing: str) -> None:
        if count:
            self.say(f"{would if self.flags.pretend else done} {files(count)}.")
        elif not self.failures:
            self.say(nothing)
        if self.failures and count:
            self.say(f"Skipped {files(self.failures)}, for the reasons above.")
        self.say_tally()

    def say_tally(self) -> None:
        with self.uninterrupted(), self.attempt(self.lib.directory):
            self.session.follow_albums()
        if counts := tally.sentence(self.session.tally):
            self.say(f"{counts}.")
        self.session.tally.clear()

    def fail(self, path: str | bytes, cause: str) -> None:
        """Name a file that has failed, and count it for the exit status."""
        self.failures += 1
        self.session.warn(path, cause)

    def attempt(self, path: str | bytes) -> AbstractContextManager[None]:
        """If the work on one file fails, name it and go on."""
        return failures.contained(partial(self.fail, path))

    def tracks(
        self, query: list[str], is_mp3: Callable[[Item], bool] | None = items.may_be_mp3
    ) -> list[Item]:
        """The matching tracks, album by album; those of any format if `is_mp3` is None."""
        found = list(filter(is_mp3 or (lambda _: True), self.lib.items(query)))
        # An earlier step may have ended the problem that a `Next:` line names.
        if not found and not any(word.startswith(f"{PROBLEM}:") for word in query):
            message = f"No matching {'MP3 ' if is_mp3 else ''}tracks found."
            if outside := [arg for arg in query if paths.exists(os.path.expanduser(arg))]:
                step = import_in_place([os.path.abspath(os.path.expanduser(a)) for a in outside])
                message += f" To add these files to the library where they are, run: {step}"
            raise UserError(printable(message))
        return [item for album in by_album(found) for item in album]

    def progress(self, things: Iterable[T], count: Callable[[], int] | None = None) -> Iterator[T]:
        """Go through `things`, with a bar on a terminal. `count` is for those without a length."""
        if sys.stderr.isatty():
            from tqdm import tqdm

            total = len(things) if isinstance(things, Sized) else count() if count else None
            self._bar = tqdm(
                total=total, unit=" files", leave=False, dynamic_ncols=True, miniters=1
            )
        try:
            for thing in things:
                yield thing
                if (now := time.monotonic()) - self._flushed > _TICK:
                    self._flushed = now
                    self.flush()
                if self._bar is not None:
                    self._bar.update()
        finally:
            bar, self._bar = self._bar, None
            if bar is not None:
                bar.close()
        self.flush()

    def batches(self, tracks: Sequence[Item], most_bytes: int = 0) -> Iterator[list[Item]]:
        """The tracks in batches, whose files have no more than `most_bytes` if that is given."""
        batch: list[Item] = []
        size = 0
        for item in self.progress(tracks):
            batch.append(item)
            size += _size_of(item) if most_bytes else 0
            if len(batch) == BATCH or size > most_bytes:
                yield batch
                batch, size = [], 0
        if batch:
            yield batch

    @contextmanager
    def uninterrupted(self) -> Iterator[None]:
        """One transaction of the library, for whose end Ctrl-C waits."""
        with _interrupts_deferred(), self.lib.transaction():
            yield

    def change_each(
        self, tracks: Sequence[Item], change: Callable[[Item], bool], most_bytes: int = 0
    ) -> int:
        """Run `change` on each track, and count those that it changed."""
        count = 0
        for batch in self.batches(tracks, most_bytes):
            with self.uninterrupted():
                for item in batch:
                    with self.attempt(items.get(item, "path")):
                        count += change(item)
        return count

    def agrees(self, verb: str, count: int) -> bool:
        self.listing.flush()
        self.flush()
        return bool(ui.input_yn(f"Really {verb} {files(count)}? (y/n)", require=True))

    def confirmed(self, verb: str, is_due: Callable[[Item], object]) -> list[Item] | None:
        """The matching tracks, or those that are due if the user is asked. None if they say no."""
        tracks = self.tracks(self.args)
        if not self.flags.pretend:
            self.session.writer().recover()
        if self.flags.yes or self.flags.pretend:
            return tracks
        due, listing = [], Listing(self._queue, is_long=self.flags.long, names_files=True)
        for item in self.progress(tracks):
            with self.attempt(item.path):
                if is_due(item):
                    due.append(item)
                    listing.add(item, name_of(item))
        listing.flush()
        return due if not due or self.agrees(verb, len(due)) else None


def import_in_place(paths: Sequence[str], *flags: str) -> str:
    """The command that imports files as they are and where they are, whatever is configured."""
    from beets.ui.commands.import_ import import_cmd

    options = config["import"]
    flags = ("-A", "-C", *flags, "-I") if options["incremental"] else ("-A", "-C", *flags)
    others = [name for name in ("move", "link", "hardlink", "reflink") if options[name].get()]
    if others == ["move"] and import_cmd.parser.has_option("-M"):
        flags, others = (*flags, "-M"), []
    if not others:
        return command(["beet", "import", *flags, *paths])
    # No flag switches these off.
    override = os.path.join(os.path.dirname(__file__), "in-place.yaml")
    return command(["beet", "-c", override, "import", *flags, *paths])


def name_of(item: Item) -> str:
    return printable(os.fsdecode(items.get(item, "path")))


def files(count: int) -> str:
    return "1 file" if count == 1 else f"{count:,} files"


def _size_of(item: Item) -> int:
    """Near enough, and without asking the disk."""
    return int((items.get(item, "length") or 0) * (items.get(item, "bitrate") or 0) / 8)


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
