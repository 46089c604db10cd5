"""What all actions share: output, progress, failures, Ctrl-C and the exit status.

An action is a function that takes a `Run`. It queues its output with `Run.say`, and does the work
on each file inside `Run.attempt`, so that one bad file does not stop the command. It makes its
changes inside `Run.uninterrupted`, so that Ctrl-C cannot come between a file and its library row.
"""

from __future__ import annotations

import gc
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
from itertools import chain
from typing import TYPE_CHECKING, NoReturn, TypeVar

from beets import config, plugins, ui
from beets.library import Item, Library

from ..companions import files as filesystem
from ..errors import Lyrics3Error
from ..fields import PROBLEM, Values
from ..host.context import Context
from ..host.patching import UserError
from ..library import failures, items
from ..mapping.merge import tally
from ..terminal import command, printable
from .output.by_album import HOW_TO_LIST_ALL, Listing, by_album

if TYPE_CHECKING:
    from tqdm import tqdm

T = TypeVar("T")
#: Seconds between two flushes of the output.
_FLUSH_INTERVAL = 0.1
#: How many tracks share one transaction of the library.
BATCH = 64
#: The exit status that shells give to a program that Ctrl-C has ended.
_INTERRUPTED = 130
#: How many new objects an action may hold before Python looks for garbage among them.
_GARBAGE_THRESHOLD = 50_000


class Run:
    """One run of `beet lyrics3`: its flags and arguments, its output, and its failures."""

    def __init__(
        self, session: Context, lib: Library, flags: optparse.Values, args: list[str]
    ) -> None:
        self.session = session
        self.lib = lib
        self.flags = flags
        #: The arguments after the name of the action.
        self.args = args
        self.options = self.session.options
        #: The version of ID3v2 that beets is set to write.
        self.id3v2_version = 3 if config["id3v23"].get(bool) else 4
        #: The tracks that `tracks` has returned last.
        self.matched: list[Item] = []
        #: The path of each file that has failed, and the cause.
        self.failed: list[tuple[str | bytes, str]] = []
        #: Whether `check` has found problems and left them, which makes the exit status 1.
        self.problems_remain = False
        self.listing = Listing(self._queue, is_long=flags.long)
        self._queued_lines: list[str] = []
        self._last_flush = time.monotonic()
        self._bar: tqdm[NoReturn] | None = None
        session.before_warning = self.flush

    def perform(self, action: Callable[[Run], None]) -> None:
        """Run the action, flush its output, and exit with a status unless all went well.

        The status is 1 if a file has failed, problems remain or the output's pipe is closed, and
        130 after Ctrl-C. An error of the plugin or of the library's database becomes a `UserError`.
        """
        try:
            try:
                with _fewer_collections():
                    action(self)
            finally:
                self.listing.flush()
                self.flush()
                self.session.waiting.clear()  # Each action ends with its own note about these.
            status = 1 if self.failures or self.problems_remain else 0
        except BrokenPipeError:
            # Python flushes once more at exit, and would complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            status = 1
        except Lyrics3Error as error:
            raise UserError(printable(str(error))) from None
        except sqlite3.OperationalError as error:
            raise UserError(f"the library cannot be used: {error}") from None
        except KeyboardInterrupt:
            self.session.log.warning("the command was interrupted; no file was left half written")
            status = _INTERRUPTED
        if status:
            plugins.send("cli_exit", lib=self.lib)
            sys.exit(status)

    def say(self, *lines: str) -> None:
        """Queue lines for the output, after any tracks that `listing` has yet to print.

        The lines are not escaped, so text from a file must have passed through `printable`.
        """
        self.listing.flush()
        self._queue(*lines)

    def _queue(self, *lines: str) -> None:
        self._queued_lines += lines

    def flush(self) -> None:
        """Take the progress bar off the screen, and print the queued lines."""
        if self._bar is not None:
            self._bar.clear()
        if self._queued_lines:
            text = "\n".join(self._queued_lines)
            self._queued_lines = []
            ui.print_(text)

    def say_summary(self, done: str, would: str, count: int, nothing: str) -> None:
        """Sum up an action that has changed `count` files, as in "Wrote 3 files."

        `done` is the verb, and `would` is the verb for a preview. `nothing` is the sentence to
        print if no file has changed and none has failed. The summary ends with `say_tally`, which
        also updates the albums.
        """
        self.listing.flush()
        if self.listing.has_summed_up:
            self.say("", HOW_TO_LIST_ALL)
        if count:
            verb = would if self.flags.pretend else done
            self.say(f"{verb} {files(count)}.")
            if self.failures:
                self.say(f"Skipped {files(self.failures)}, for the reasons above.")
        elif not self.failures:
            self.say(nothing)
        self.say_tally()

    def say_how_to_undo(self, count: int) -> None:
        """Say how to take the command back, unless it is a preview or its `count` of files is 0."""
        if count and not self.flags.pretend:
            self.say("`beet lyrics3 undo` takes this command back.")

    def say_tally(self) -> None:
        """Update the albums from their tracks, and say what the library has gained from the files.

        The counts of those gains, such as full names and lyrics, are then reset.
        """
        with self.uninterrupted(), self.attempt(self.lib.directory):
            self.session.follow_albums()
        if sentence := tally.sentence(self.session.tally):
            self.say(f"{sentence}.")
        self.session.tally.clear()

    def count_as_taken(self, item: Item, values: Values) -> None:
        """Count which of the `values` improve on the item's, for the sentence of `say_tally`.

        The values are those that the library takes from a file, or would take in a preview. The
        item must not have them yet.
        """
        self.session.tally += tally.count(items.gains(item, values))

    @property
    def failures(self) -> int:
        """The number of files that have failed so far."""
        return len(self.failed)

    def fail(self, path: str | bytes, cause: str) -> None:
        """Name a file that has failed, and count it for the exit status."""
        self.failed.append((path, cause))
        self.session.warn(path, cause)

    def attempt(self, path: str | bytes) -> AbstractContextManager[None]:
        """Return a context for the work on one file, which reports a failure and goes on."""
        return failures.contained(partial(self.fail, path))

    def tracks(
        self, query: list[str], is_mp3: Callable[[Item], bool] | None = items.may_be_mp3
    ) -> list[Item]:
        """Return the MP3s that match a query, album by album, or raise a `UserError` if none does.

        `is_mp3` decides which of the matching tracks are returned, and None accepts every format. A
        query for a problem may match nothing without an error. The result is also kept in
        `matched`.
        """
        matches = list(self.lib.items(query))
        if is_mp3:
            matches = list(filter(is_mp3, matches))
        # A `Next:` command may match nothing, because an earlier step has ended its problem.
        if not matches and not _asks_for_problem(query):
            raise UserError(_no_match_message(query, only_mp3=is_mp3 is not None))
        self.matched = list(chain.from_iterable(by_album(matches)))
        return self.matched

    def progress(
        self,
        things: Iterable[T],
        count: Callable[[], int] | None = None,
        files_in: Callable[[T], int] | None = None,
    ) -> Iterator[T]:
        """Yield the `things`, with a progress bar on a terminal, and flush the output meanwhile.

        Each thing counts as one file, unless `files_in` says how many files it stands for. `count`
        returns the number of files in all, if that is not the length of `things`.
        """
        if sys.stderr.isatty():
            self._bar = _progress_bar(things, count)
        try:
            for thing in things:
                yield thing
                self._flush_now_and_then()
                if self._bar is not None:
                    self._bar.update(files_in(thing) if files_in else 1)
        finally:
            bar = self._bar
            self._bar = None
            if bar is not None:
                bar.close()
        self.flush()

    def _flush_now_and_then(self) -> None:
        current_time = time.monotonic()
        if current_time - self._last_flush > _FLUSH_INTERVAL:
            self._last_flush = current_time
            self.flush()

    def batches(self, tracks: Sequence[Item], most_bytes: int = 0) -> Iterator[list[Item]]:
        """Yield the tracks in batches of at most `BATCH`, and show the progress.

        If `most_bytes` is given, a batch ends as soon as the estimated sizes of its files add up to
        more than that.
        """
        batch: list[Item] = []
        size = 0
        for item in self.progress(tracks):
            batch.append(item)
            if most_bytes:
                size += _estimated_size(item)
            if len(batch) == BATCH or size > most_bytes:
                yield batch
                batch = []
                size = 0
        if batch:
            yield batch

    @contextmanager
    def uninterrupted(self) -> Iterator[None]:
        """Open a transaction of the library, and make Ctrl-C wait until it has ended."""
        with interrupts_deferred(), self.lib.transaction():
            yield

    def change_each(
        self, tracks: Sequence[Item], change: Callable[[Item], bool], most_bytes: int = 0
    ) -> int:
        """Call `change` on each track, and return the number of calls that have returned True.

        A track that fails is reported and skipped. The tracks are handled in batches, during each
        of which Ctrl-C waits. `most_bytes` limits the size of a batch, as in `batches`.
        """
        count = 0
        for batch in self.batches(tracks, most_bytes):
            with self.uninterrupted():
                for item in batch:
                    with self.attempt(items.get(item, "path")):
                        count += change(item)
        return count

    def user_agrees(self, verb: str, count: int) -> bool:
        """Ask a question such as "Really strip 3 files?", and tell whether the answer is yes."""
        self.listing.flush()
        self.flush()
        return bool(ui.input_yn(f"Really {verb} {files(count)}? (y/n)", require=True))

    def confirmed(self, verb: str, would_change: Callable[[Item], object]) -> list[Item] | None:
        """Return the tracks to work on, or None if the user declines.

        With `--yes` or `--pretend`, these are all the matching tracks. Otherwise they are the
        tracks for which `would_change` is true, and the user sees them listed and is asked first.
        `verb` goes into the question, as in "Really strip 3 files?". Except in a preview, any
        interrupted writes are recovered before the tracks are examined.
        """
        tracks = self.tracks(self.args)
        if not self.flags.pretend:
            self.session.writer().recover()
        if self.flags.yes or self.flags.pretend:
            return tracks
        affected = []
        listing = Listing(self._queue, is_long=self.flags.long, names_files=True)
        for item in self.progress(tracks):
            with self.attempt(item.path):
                if would_change(item):
                    affected.append(item)
                    listing.add(item, name_of(item))
        listing.flush()
        if affected and not self.user_agrees(verb, len(affected)):
            return None
        return affected


def import_in_place(paths: Sequence[str], *extra_flags: str) -> str:
    """Return a command line that imports the `paths` without tagging, copying or moving them.

    It does so whatever the user's configuration says. `extra_flags` are passed to `beet import`.
    """
    from beets.ui.commands.import_ import import_cmd

    options = config["import"]
    flags = ["-A", "-C", *extra_flags]
    if options["incremental"]:
        flags.append("-I")
    transfers = [name for name in ("move", "link", "hardlink", "reflink") if options[name].get()]
    if not transfers:
        return command(["beet", "import", *flags, *paths])
    if transfers == ["move"] and import_cmd.parser.has_option("-M"):
        return command(["beet", "import", *flags, "-M", *paths])
    # No flag switches these options off, so a configuration file has to.
    override = os.path.join(os.path.dirname(__file__), "in-place.yaml")
    return command(["beet", "-c", override, "import", *flags, *paths])


def name_of(item: Item) -> str:
    """Return the track's path in a form that is safe to print."""
    return printable(os.fsdecode(items.get(item, "path")))


def files(count: int) -> str:
    """Spell a number of files.

    >>> files(1), files(1200)
    ('1 file', '1,200 files')
    """
    return "1 file" if count == 1 else f"{count:,} files"


@contextmanager
def interrupts_deferred() -> Iterator[None]:
    """Hold back Ctrl-C until the end of the block. Only the main thread ever receives it."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    previous_handler = signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous_handler)
        if caught:
            signal.raise_signal(signal.SIGINT)


@contextmanager
def _fewer_collections() -> Iterator[None]:
    """Let Python's garbage collector run less often inside a `with` block.

    A batch keeps thousands of objects alive until it is written, and by default the collector
    would go through them again and again. Nearly all of them are freed without it.
    """
    thresholds = gc.get_threshold()
    gc.set_threshold(_GARBAGE_THRESHOLD)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _asks_for_problem(query: list[str]) -> bool:
    return any(word.startswith(f"{PROBLEM}:") for word in query)


def _no_match_message(query: list[str], *, only_mp3: bool) -> str:
    """Say that nothing matches the query, and how to import any files that it names.

    `only_mp3` says that tracks of other formats were not considered.
    """
    message = "No matching MP3 tracks found." if only_mp3 else "No matching tracks found."
    paths = []
    for word in query:
        path = os.path.expanduser(word)
        if filesystem.exists(path):
            paths.append(os.path.abspath(path))
    if paths:
        step = import_in_place(paths)
        message += f" To add these files to the library where they are, run: {step}"
    return printable(message)


def _progress_bar(things: Iterable[object], count: Callable[[], int] | None) -> tqdm[NoReturn]:
    """Start a progress bar, with a total if the number of `things` can be known."""
    from tqdm import tqdm

    total = None
    if count:
        total = count()
    elif isinstance(things, Sized):
        total = len(things)
    return tqdm(total=total, unit=" files", leave=False, dynamic_ncols=True, miniters=1)


def _estimated_size(item: Item) -> int:
    """Estimate the size of the track's file in bytes, without asking the disk."""
    seconds = items.get(item, "length") or 0
    bits_per_second = items.get(item, "bitrate") or 0
    return int(seconds * bits_per_second / 8)
