"""`beet lyrics3 restore --id3v2`: both ends go back, and the library reads the file anew."""

from collections.abc import Sequence

from beets.library import Album, Item

from ...companions import sidecar_lyrics
from ...fields import EMPTY, Values
from ...library import album_updates, items, sync
from ...library.sync import PlannedWrite
from ...mapping.merge.whole_item import Merge
from ...mapping.record import Record
from ...mapping.write.request import WriteKind
from ...storage import streams
from ...storage.change import Ends
from ...storage.earlier_ends import EarlierEnds, Match
from ...storage.entries import Entry
from ..restore_lookup import Lookup
from ..revert import Revert, Target
from ..run import Run


class RestoreBothEnds(Revert):
    """Gives files the ends that they had before their last write, or before their first."""

    def __init__(self, run: Run, lookup: Lookup) -> None:
        super().__init__(run)
        self._lookup = lookup
        #: The tracks whose history has only earlier tails, by their ids.
        self.with_tail_only: dict[int, Item] = {}

    def would_change(self, item: Item) -> bool:
        """Tell whether the restore would change the file, or drop an unwritten edit of the item."""
        current = streams.ends_of(items.path_of(item))
        ends = self.find_ends(item, current)
        return bool(ends and not (ends.are_current(current) and items.get(item, "mtime")))

    def find_ends(self, item: Item, current: Ends) -> EarlierEnds | None:
        """Return the ends from before the track's last write, or with `--original` its first.

        Return None if the track has no usable history, or if only an earlier tail is known, in
        which case it is noted in `with_tail_only`. The result may equal the `current` ends. If it
        does not, warn of any changes by another program that putting it back would discard.
        """
        with self._lookup.matches(item, current, tail_only=False) as found:
            matches = list(found)
            if not matches:
                return None
            if self.run.flags.original:
                match = min(matches, key=_age)
                entry = match.entries[0]
            else:
                match = matches[0]
                entry = match.entries[-1]
            ends = match.ends_before(entry)
        if not ends:
            self.with_tail_only[items.get(item, "id")] = item
        elif not ends.are_current(current):
            self._lookup.use(item, match, entry)
            self._warn_of_outside_changes(item, match, entry, matches[0])
        return ends

    def _warn_of_outside_changes(
        self, item: Item, match: Match, entry: Entry, newest: Match
    ) -> None:
        """Warn if another program has changed the file since `entry`, whose change is taken back.

        `match` is the history that has the entry, and `newest` is the track's latest history.
        """
        was_changed_between = match.entries[-1].outside_changes != entry.outside_changes
        if was_changed_between or not newest.is_as_left:
            message = (
                "another program has changed it since the plugin wrote it, and those changes go "
                "as well; `beet lyrics3 undo` brings them back"
            )
            self.run.session.warn_once((message, item.path), item.path, message)

    def record_for(self, item: Item, ends: EarlierEnds) -> Record:
        """Return an empty record, since the file is read as an import would read it."""
        return Record()

    def new_values(self, target: Target) -> Values:
        """Return the value of every field, as an import would read it from the restored file."""
        return sync.as_imported(target.stand_in, Merge(None, target.after))

    def plan(self, targets: Sequence[Target]) -> list[PlannedWrite]:
        """Plan each write, with the values that an import of the restored files would give.

        A track is left out if neither its file nor its item would change.
        """
        session = self.run.session
        all_values = [self.new_values(target) for target in targets]
        all_adjustments = self.import_adjustments(targets, all_values)

        plans = []
        for target, as_read, adjusted in zip(targets, all_values, all_adjustments, strict=True):
            item = target.item
            values = as_read | adjusted
            unmapped = {field: value for field, value in values.items() if field not in EMPTY}
            delta = Merge(None, target.after).on_update(unmapped)._replace(values=values)
            delta = sidecar_lyrics.with_sidecar(session, session.mover.finder, item, delta)
            before = sync.load(session, item, target.mp3.raw, alone=True).tags
            plan = sync.plan_revert(
                item, target.mp3, target.ends, before, target.after, delta, WriteKind.REVERT
            )
            if plan.rewrite.is_needed or plan.delta().values:
                plans.append(plan)
        return plans

    def update_album(self, album: Album, fields: set[str]) -> None:
        """Give the album's row every value on which its tracks now agree."""
        album_updates.follow_tracks(album)


def _age(match: Match) -> tuple[bool, int]:
    """Return a key that sorts histories oldest first. An earlier release's come before the rest."""
    return match.entries[0].digest is not None, match.history.id
