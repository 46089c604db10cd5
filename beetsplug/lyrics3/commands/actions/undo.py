"""`beet lyrics3 undo`: put back the files of one command, byte for byte."""

from collections.abc import Sequence
from typing import NamedTuple

from beets.library import Album, Item

from ...companions import sidecar_lyrics
from ...errors import UnsafeError
from ...fields import Values
from ...host.patching import UserError
from ...library import album_updates, items, record_json, record_table, sync
from ...library.sync import PlannedWrite
from ...mapping.merge import after_undo
from ...mapping.merge.item_state import LibraryDelta
from ...mapping.merge.whole_item import Merge
from ...mapping.record import Record
from ...mapping.write.request import WriteKind
from ...mp3 import field_slots, frame_copies
from ...mp3.open_mp3 import OpenMp3
from ...storage import earlier_ends, streams
from ...storage.change import Ends
from ...storage.earlier_ends import EarlierEnds, Match
from ...storage.entries import KEPT_COMMANDS, Entry
from ...storage.log import Log, LoggedCommand, Progress
from ..owners import Owners
from ..revert import Revert, Target
from ..run import Run, files, name_of
from .history import line_of, matching_ids, time_of

#: The fields that an import fills in for a whole album, where the files have no value.
_FILLED_BY_IMPORT = ("albumartist", "albumartists", "mb_albumartistid", "mb_albumartistids", "comp")


class _Choice(NamedTuple):
    """The command to take back, and the files that are concerned."""

    command: LoggedCommand
    #: The id of each track's history, by the track's id.
    histories: dict[int, int]
    #: The paths of the files that the library no longer has, by the ids of their histories.
    gone: dict[int, str]
    #: How many of the command's files the log has forgotten.
    forgotten: int


def main(run: Run) -> None:
    """Name the command to take back, and undo it, after asking unless `-y` or `-p` is set."""
    number = _number(run)
    item_ids = matching_ids(run)
    writer = run.session.writer()
    if run.flags.pretend:
        writer.interrupted()  # This hands the finished changes of other commands to the log.
    else:
        writer.recover()
    with writer.log() as log:
        choice = _choose(run, log, number, item_ids)
    if choice:
        _Undo(run, choice).perform()
    if not run.args and items.has_other_formats(run.lib):
        run.say("The history covers only MP3 files. Changes to other formats are not taken back.")


def _number(run: Run) -> int | None:
    """Return the value of `--number`, or None. Raise a `UserError` if it is no integer."""
    if run.flags.number is None:
        return None
    try:
        return int(run.flags.number)
    except ValueError:
        raise UserError("-n/--number needs a number from `beet lyrics3 history`") from None


def _choose(
    run: Run, log: Log | None, number: int | None, item_ids: set[int] | None
) -> _Choice | None:
    """Find the command with the `number`, or else the newest command that can be taken back.

    An undo is chosen only by its number. Unless `item_ids` is None, only the files of those tracks
    count. If there is nothing to undo, say so and return None. Raise a `UserError` if no command
    has the `number`.
    """
    if log:
        owners = Owners(run.lib, log)
        for command, progress in log.commands():
            is_wanted = not command.undoes if number is None else command.number == number
            if not is_wanted:
                continue
            forgotten = command.files - len(progress.histories)
            if item_ids is not None:
                progress = progress.limited_to(owners.among(progress.histories, item_ids))
                forgotten = 0
            due = progress.remaining if number is None else progress.histories - progress.undone
            if due:
                return _Choice(command, *_tracks(log, owners, due), forgotten)
            if number is not None:
                run.say(_why_not(command, progress))
                return None
    if number is not None:
        raise UserError(f"the history has no command {number}; see `beet lyrics3 history`")
    run.say("There is nothing to undo.")
    return None


def _why_not(command: LoggedCommand, progress: Progress) -> str:
    """Return the message for a command that the user chose, and that has nothing left to undo."""
    if progress.undone:
        return f"Command {command.number} has been undone already. There is nothing to undo."
    return f"Command {command.number} changed none of these tracks. There is nothing to undo."


def _tracks(
    log: Log, owners: Owners, history_ids: set[int]
) -> tuple[dict[int, int], dict[int, str]]:
    """Find the tracks that these histories belong to, and return two dictionaries.

    The first maps each track's id to its history's id. The second maps the id of each history whose
    track has left the library to its file's path. In the rare case that a track has two of the
    histories, only the newer is returned.
    """
    histories = {}
    gone = {}
    for history_id in sorted(history_ids):
        if item_id := owners.item_id(history_id):
            histories[item_id] = history_id
        else:
            gone[history_id] = log.history(history_id).path
    return histories, gone


class _Undo(Revert):
    """Takes back one command."""

    def __init__(self, run: Run, choice: _Choice) -> None:
        super().__init__(run)
        self._choice = choice
        self._number = choice.command.number
        #: The histories that a later `undo` need not come back to.
        self._settled = set(choice.gone)
        #: The ids of the tracks that counted as stripped before the command, of those that have
        #: been moved since, and of those that were skipped because they have changed.
        self._were_stripped: set[int] = set()
        self._moved: set[int] = set()
        self._changed: set[int] = set()

    def perform(self) -> None:
        """Name the command, ask the user if need be, put its files back, and sum up."""
        run = self.run
        self._introduce()
        tracks = items.with_ids(run.lib, self._choice.histories)
        if not run.flags.yes and not run.flags.pretend:
            tracks = self._that_can_go_back(tracks)
            if tracks and not run.user_agrees("undo its changes to", len(tracks)):
                return

        run.session.command.undoes = self._number
        undone_ids = {items.get(plan.item, "id") for plan in self.carry_out(tracks) if plan.item}
        if self._settled and not run.flags.pretend:
            with run.session.writer().log() as log:
                assert log
                log.settle(self._number, self._settled)
        nothing = "Its files are already as they were before it."
        run.say_summary("Put back", "Would put back", len(undone_ids), nothing)
        self._give_advice(undone_ids)

    def _introduce(self) -> None:
        """Name the command, and report its files that have left the library or the history."""
        run = self.run
        command = self._choice.command
        run.say(f"Command {command.number}, {time_of(command)}: {line_of(command)}")
        run.say(f"It changed {files(command.files)}.")
        for path in self._choice.gone.values():
            run.fail(path, "skipped, because it is not in the library any more")
        if self._choice.forgotten:
            run.problems_remain = True
            run.say(
                f"For {files(self._choice.forgotten)} it is too late, because the history keeps "
                f"only the last {KEPT_COMMANDS} commands of each track."
            )

    def _that_can_go_back(self, tracks: Sequence[Item]) -> list[Item]:
        """List and return the tracks that the undo would change, and report those that it skips.

        This runs before the user is asked.
        """
        due = []
        for item in self.run.progress(tracks):
            with self.run.attempt(item.path):
                if self.find_ends(item, streams.ends_of(items.path_of(item))):
                    due.append(item)
                    self.run.listing.add(item, name_of(item))
        return due

    def _give_advice(self, undone_ids: set[int]) -> None:
        """Say what the user may want to run next. `undone_ids` are the tracks that went back."""
        run = self.run
        if moved := undone_ids & self._moved:
            run.say(
                f"Undoing moves no file, and {files(len(moved))} had another path before. "
                "`beet move` makes the paths match the tags."
            )
        if self._changed:
            run.say(
                "With -f, the files that have changed are put back too, and that can be undone "
                "in turn. To take back another command, give its number with -n."
            )
        if undone_ids and not run.flags.pretend:
            if number := self._own_number():
                run.say(f"`beet lyrics3 undo -n {number}` reverses this undo.")

    def _own_number(self) -> int | None:
        """Hand this command's changes to the log now, and return the number that it gets."""
        writer = self.run.session.writer()
        writer.close()
        with writer.log() as log:
            return log.number_of(self.run.session.command) if log else None

    # Finding the earlier ends.

    def find_ends(self, item: Item, current: Ends) -> EarlierEnds | None:
        """Return the ends that the file had before the command, or None if it has them already.

        Raise UnsafeError if the file now has other audio or, without `--force`, if anything else
        has changed it during or since the command. What is found is also noted for the closing
        advice.
        """
        item_id = items.get(item, "id")
        path = items.path_of(item)
        with self.run.session.writer().log() as log:
            assert log
            match = self._match(log, item, current)
            writes = [entry for entry in match.entries if entry.command == self._number]
            ends = match.ends_before(writes[0])
        assert ends  # Every entry of a command has both ends.

        if ends.are_current(current):
            self._settled.add(match.history.id)
            return None
        if not self.run.flags.force and (reason := _later_change(match, writes[0], writes[-1])):
            self._changed.add(item_id)
            raise UnsafeError(f"skipped, because {reason}")
        if writes[0].was_stripped:
            self._were_stripped.add(item_id)
        if ends.path != path:
            self._moved.add(item_id)
        return ends

    def _match(self, log: Log, item: Item, current: Ends) -> Match:
        """Return the track's history that has the command, matched with the file's `current` ends.

        If the file now has other audio, mark that history as settled and raise UnsafeError.
        """
        history_id = self._choice.histories[items.get(item, "id")]
        owner = self.run.session.owner_of(item)
        for match in earlier_ends.find(log, items.path_of(item), owner, current):
            if match.history.id == history_id:
                return match
        self._settled.add(history_id)
        raise UnsafeError("skipped, because the recorded tags belong to different audio")

    # What the library takes.

    def record_for(self, item: Item, ends: EarlierEnds) -> Record:
        """Return the track's current record, since an undo keeps what the library has learned.

        The record gets back its notes on the text in `ends`, so that the text reads as it did.
        """
        record = record_table.current(item)
        earlier = record_json.decode_provenance(ends.provenance)
        return record._replace(provenance=record.provenance.before_write(earlier))

    def new_values(self, target: Target) -> Values:
        """Return the restored file's value for each field that the undo changes in the file."""
        return _changed_values(target, self._merge_before(target))

    def _merge_before(self, target: Target) -> Merge:
        return sync.load(self.run.session, target.item, target.mp3.raw, alone=True)

    def plan(self, targets: Sequence[Target]) -> list[PlannedWrite]:
        """Plan each write. The library takes only the values that the undo changes in the file.

        If the lyrics change, the track's sidecar is read again as well.
        """
        merges = [self._merge_before(target) for target in targets]
        all_changes = list(map(_changed_values, targets, merges))
        self._fill_as_an_import_would(targets, all_changes)

        plans = []
        for target, merge, changes in zip(targets, merges, all_changes, strict=True):
            item = target.item
            was_stripped = items.get(item, "id") in self._were_stripped
            delta = after_undo.delta(merge, target.after, changes, was_stripped=was_stripped)
            if "lyrics" in changes:
                delta = self._with_sidecar(item, delta)
            plan = sync.plan_revert(
                item, target.mp3, target.ends, merge.tags, target.after, delta, WriteKind.UNDO
            )
            plans.append(plan)
        return plans

    def _fill_as_an_import_would(
        self, targets: Sequence[Target], all_changes: Sequence[Values]
    ) -> None:
        """Where a restored file has no album artist, put the one of an import in its changes.

        The import made that value up, and the first write copied it into the files, so an undo
        would otherwise clear it. This applies to all of `_FILLED_BY_IMPORT`. `all_changes` has the
        new values for each of the `targets`, and is changed in place.
        """
        all_absent = list(map(_left_to_import, targets, all_changes))
        # If later tracks lack a value, these tracks have a say in it, so it is decided now.
        if not any(all_absent) and not self.has_later_tracks(targets):
            return
        all_adjustments = self.import_adjustments(targets, all_changes)
        for changes, absent, adjusted in zip(all_changes, all_absent, all_adjustments, strict=True):
            for field in adjusted.keys() & absent:
                changes[field] = adjusted[field]

    def update_album(self, album: Album, fields: set[str]) -> None:
        """Take out of the album's row the values that its tracks have given up."""
        album_updates.drop_abandoned(album, fields)

    def _with_sidecar(self, item: Item, delta: LibraryDelta) -> LibraryDelta:
        """Return `delta` with the lyrics that the sidecar would give if it had never been read.

        The restored file may lack lyrics that once came from the sidecar. If the sidecar changes no
        value, `delta` is returned as it is.
        """
        session = self.run.session
        unread = delta._replace(record=delta.record._replace(sidecar=""))
        with_sidecar = sidecar_lyrics.with_sidecar(session, session.mover.finder, item, unread)
        return delta if with_sidecar.values == delta.values else with_sidecar


def _later_change(match: Match, first: Entry, last: Entry) -> str:
    """Say who else has changed the file since a command's `first` write to it, or return "".

    `last` is that command's last write to the file, and `match` is the file's history.
    """
    start = match.entries.index(first)
    stop = match.entries.index(last)
    if first.outside_changes != last.outside_changes:
        return "another program changed it while that command was running"
    if any(entry.command != first.command for entry in match.entries[start:stop]):
        return "another command changed it while that command was running"
    if match.digest == last.digest:
        return ""
    latest = match.entries[-1]
    if not match.is_as_left or latest.outside_changes != last.outside_changes:
        return "another program has changed it since"
    return f"a later command ({latest.command}) has changed it since"


def _changed_values(target: Target, merge: Merge) -> Values:
    """Return the restored file's value for each field that reads differently than it does now.

    `merge` is the item's merge with the file as it is now.
    """
    fields = _unmapped_fields_that_may_differ(target.mp3, target.stand_in)
    fields.update(merge.tags.hidden_and_missing, target.after.hidden_and_missing)
    old = after_undo.values_of(merge.tags, _as_read(target.mp3, fields))
    new = after_undo.values_of(target.after, _as_read(target.stand_in, fields))
    return after_undo.differences(old, new)


def _unmapped_fields_that_may_differ(old: OpenMp3, new: OpenMp3) -> set[str]:
    """Return the unmapped fields whose frames differ between the files `old` and `new`.

    A field is always included if the plugin does not know which frames hold it.
    """
    changed_homes = set(map(field_slots.home_of, frame_copies.differing(old.tags, new.tags)))
    homes_by_field = field_slots.homes_by_field()
    fields = set()
    for field in items.unmapped_fields():
        if field not in homes_by_field or homes_by_field[field] & changed_homes:
            fields.add(field)
    return fields


def _as_read(mp3: OpenMp3, fields: set[str]) -> Values:
    return {field: items.as_held(field, getattr(mp3.media, field)) for field in fields}


def _left_to_import(target: Target, changes: Values) -> list[str]:
    """Return the fields that `changes` would clear, but that an import fills in for the file."""
    fields = []
    for field in changes.keys() & _FILLED_BY_IMPORT:
        if not changes[field] and getattr(target.stand_in.media, field) is None:
            fields.append(field)
    return fields
