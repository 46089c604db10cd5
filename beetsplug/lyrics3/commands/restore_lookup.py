"""Find the histories that `restore` may use for a track, and say when their owner is uncertain.

A *history* is the list of the changes that the undo store has recorded for one file. Only a history
from an earlier release can be uncertain; see `storage/ownership.py`.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import chain, islice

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
    def matches(self, item: Item, current: Ends, *, tail_only: bool) -> Iterator[Iterator[Match]]:
        """Provide the histories that may be used for the track, newest first, in a `with` block.

        The log can be read until the block ends. The histories are looked for only as they are
        asked for, since each search reads samples of the audio.

        `current` has the file's present ends, and `tail_only` says that only the tail is to be
        restored, and not ID3v2. Raise UnsafeError if the track has a history, but its file now has
        other audio.
        """
        session = self._run.session
        with session.writer().log() as log:
            if not log:
                yield iter(())
                return
            owner = session.owner_of(item)
            with closing(earlier_ends.find(log, items.path_of(item), owner, current)) as found:
                newest = list(islice(found, 1))
                if not newest:
                    _ensure_same_audio(log, log.histories_of(owner), tail_only=tail_only)
                may_use = partial(self._may_use, item, tail_only=tail_only)
                yield filter(may_use, chain(newest, found))

    def _may_use(self, item: Item, match: Match, *, tail_only: bool) -> bool:
        """Tell whether a history is likely enough to be the track's. With `--force`, every one is.

        `tail_only` says that only the tail is to be restored, for which less evidence is needed. A
        refusal comes with a warning, unless `tail_only` is set and the history has no change of the
        tail.
        """
        if match.certainty is not Certainty.POSSIBLE or self._run.flags.force:
            return True
        # For the tail alone, a tail that is exactly as the entry left it is evidence enough.
        if tail_only and match.is_as_left and match.ends.tail.blocks:
            return True
        if not tail_only or entries.last_tail_change(match.entries):
            self._warn_once(item, _TOO_UNCERTAIN)
        return False

    def use(self, item: Item, match: Match, entry: Entry) -> None:
        """Warn if the state before `entry`, which is about to go back, may not be this track's.

        Once the user has confirmed the restore, a history that only possibly belongs to the track
        is also recorded as the track's own.
        """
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
    """Raise UnsafeError if a track would have something to restore, had its audio not changed.

    `histories` are those of the track's row, none of which fits its file. Only the last is looked
    at, and it is ignored if it may belong to another library. With `tail_only`, it counts only if
    it has a change of the tail.
    """
    for history in histories[-1:]:
        if not history.owner.library and history.is_uncertain:  # It may be another library's.
            return
        if not tail_only:
            raise UnsafeError("the recorded tags belong to different audio")
        if entries.last_tail_change(log.entries(history)):
            raise UnsafeError("the recorded tail belongs to different audio")
