"""Find the histories that `restore` may use for a track, and say when their owner is uncertain.

Only a history from an earlier release can be uncertain; see `storage/ownership.py`.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from beets.library import Item

from ..errors import UnsafeError
from ..library import items
from ..storage import earlier_ends, entries
from ..storage.change import Ends
from ..storage.earlier_ends import Match
from ..storage.entries import Entry
from ..storage.log import Log
from ..storage.ownership import Certainty, History
from .run import Run

_UNCERTAIN = (
    "an earlier release recorded these tags, and it is not certain that they were this track's; "
    "`beet lyrics3 undo` takes the restore back"
)
_TOO_UNCERTAIN = (
    "left as it is; an earlier release recorded tags for a removed track with the same audio, but "
    "it is uncertain whether that was this track or a duplicate; `restore -f` uses them anyway"
)


class Lookup:
    """Looks up tracks in the log for one run of `restore`."""

    def __init__(self, run: Run) -> None:
        self._run = run
        #: False until the user has agreed. Only then is an uncertain history given to its track.
        self.is_confirmed = False

    @contextmanager
    def matches(self, item: Item, current: Ends, *, tail_only: bool) -> Iterator[list[Match]]:
        """Provide the track's histories, newest first, and the use of the log for the block.

        Raise UnsafeError if the track has a history, but its file now has other audio.
        """
        session = self._run.session
        with session.writer().log() as log:
            if not log:
                yield []
                return
            owner = session.owner_of(item)
            matches = list(earlier_ends.find(log, items.path_of(item), owner, current))
            if not matches:
                _ensure_same_audio(log, log.histories_of(owner), tail_only=tail_only)
            yield [match for match in matches if self._may_use(item, match, tail_only=tail_only)]

    def _may_use(self, item: Item, match: Match, *, tail_only: bool) -> bool:
        """Tell whether a history is certain enough. If it is not, tell the user."""
        if match.certainty is not Certainty.POSSIBLE or self._run.flags.force:
            return True
        # For the tail alone, a tail that is exactly as the entry left it is evidence enough.
        if tail_only and match.is_as_left and match.ends.tail.blocks:
            return True
        if not tail_only or entries.last_tail_change(match.entries):
            self._warn_once(item, _TOO_UNCERTAIN)
        return False

    def use(self, item: Item, match: Match, entry: Entry) -> None:
        """Note that the state before an entry is going to be put back into the track's file."""
        if match.certainty is Certainty.CERTAIN or entry.digest:
            return
        self._warn_once(item, _UNCERTAIN)
        session = self._run.session
        if match.certainty is Certainty.POSSIBLE and self.is_confirmed:
            with session.writer().log() as log:
                assert log
                log.adopt(match.history, session.owner_for_write(item))

    def _warn_once(self, item: Item, message: str) -> None:
        self._run.session.warn_once((message, item.path), item.path, message)


def _ensure_same_audio(log: Log, histories: list[History], *, tail_only: bool) -> None:
    """Raise UnsafeError if a row's histories, none of which fits its file, have what is wanted."""
    for history in histories[-1:]:
        if not history.owner.library and history.is_uncertain:  # It may be another library's.
            return
        if not tail_only:
            raise UnsafeError("the recorded tags belong to different audio")
        if entries.last_tail_change(log.entries(history)):
            raise UnsafeError("the recorded tail belongs to different audio")
