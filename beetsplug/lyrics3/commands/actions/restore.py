"""`beet lyrics3 restore`: put back the tail of each file, or with `--id3v2` both of its ends."""

from collections.abc import Sequence
from typing import NamedTuple

from beets.library import Item

from ...library import items
from ...library.sync import PlannedWrite
from ...mapping.read import tail_fields
from ...mapping.read.tail_fields import TailFields, families
from ...mapping.write.request import WriteKind, WriteRequest
from ...mp3.open_mp3 import OpenMp3
from ...storage import streams
from ...storage.change import Ends
from ...storage.earlier_ends import EarlierTails
from ...tail import Tail
from ...terminal import command
from ..batch_write import rewrite_each
from ..output import value_changes
from ..problems import next_steps
from ..restore_lookup import Lookup
from ..run import Run, files, name_of
from .restore_id3v2 import RestoreBothEnds

_ONLY_THE_TAIL = "an earlier release first changed it; only its tail can go back"


def main(run: Run) -> None:
    """Restore each track that has something to put back. Ask first, unless `-y` or `-p` is set."""
    if run.flags.pretend:
        run.session.writer().interrupted()  # This hands finished changes to the log.
    lookup = Lookup(run)
    tails = _RestoreTails(run, lookup)
    both_ends = RestoreBothEnds(run, lookup)

    def would_change(item: Item) -> bool:
        if not run.flags.id3v2:
            return tails.would_change(item)
        if both_ends.would_change(item):
            return True
        return items.get(item, "id") in both_ends.with_tail_only and tails.would_change(item)

    tracks = run.confirmed("restore", would_change)
    if tracks is not None:
        lookup.is_confirmed = not run.flags.pretend
        if run.flags.id3v2:
            count = _restore_both_ends(run, both_ends, tracks)
            count += tails.carry_out(list(both_ends.with_tail_only.values()))
        else:
            count = tails.carry_out(tracks)
        run.say_summary("Restored", "Would restore", count, "There is nothing to restore.")
    if tails.with_more and not run.flags.id3v2:
        run.say(f"The original tags hold more than that for {files(len(tails.with_more))}.")
        for query in next_steps.for_ids(tails.with_more):
            run.say(f"Next: beet lyrics3 restore --original {command(query)}")


def _restore_both_ends(run: Run, both_ends: RestoreBothEnds, tracks: Sequence[Item]) -> int:
    """Carry out or preview `--id3v2`, and return the number of tracks that it changes."""
    count = 0
    for plan in both_ends.carry_out(tracks):
        assert plan.item
        count += 1
        if not run.flags.pretend:
            run.say(f"{name_of(plan.item)}: put back all its tags")
    return count


class _Replacement(NamedTuple):
    """The part of a file's tail that goes, and the tail that takes its place."""

    current: Tail
    wanted: Tail


class _RestoreTails:
    """Finds the tail to put back for each track, and says what that changes."""

    def __init__(self, run: Run, lookup: Lookup) -> None:
        self._run = run
        self._lookup = lookup
        #: The ids of the tracks whose first tail has a tag or a field that the restored one lacks.
        self.with_more: set[int] = set()

    def would_change(self, item: Item) -> bool:
        """Tell whether the track has an earlier tail that differs from its file's."""
        return bool(self._find(item, streams.ends_of(items.path_of(item))))

    def carry_out(self, tracks: Sequence[Item]) -> int:
        """Put back or preview the tails, and return the number of files that change."""
        count = 0
        for plan in rewrite_each(self._run, tracks, self._request):
            count += 1
            with self._run.attempt(plan.rewrite.path):
                self._report(plan)
        return count

    def _find(self, item: Item, current: Ends) -> _Replacement | None:
        """Return the tail to put back into a file with the `current` ends, and what it replaces.

        Return None if the track has no earlier tail, or if its file has that tail already. The
        track is added to `with_more` if its original tail has a tag or a field that the file is
        going to lack. `Lookup.use` may warn about the history, and record it as the track's own.
        """
        original = self._run.flags.original
        with self._lookup.matches(item, current, tail_only=True) as matches:
            for match in matches:
                if tails := match.earlier_tails():
                    break
            else:
                return None
        wanted = tails.first if original else tails.previous
        if self._first_has_more(tails, wanted):
            self.with_more.add(items.get(item, "id"))
        if not wanted:
            return None
        self._lookup.use(item, match, tails.first_entry if original else tails.previous_entry)
        return _Replacement(tails.current, wanted)

    def _first_has_more(self, tails: EarlierTails, wanted: Tail | None) -> bool:
        """Tell whether the original tail has a tag or a field that the file is going to lack.

        `wanted` is the tail that is to be put back, or None if the current tail stays.
        """
        if not tails.first or tails.first == wanted:
            return False
        return bool(self._parts(tails.first) - self._parts(wanted or tails.current))

    def _parts(self, tail: Tail) -> set[str]:
        """Return the names of a tail's tags and of its fields."""
        parsed = tail_fields.parse(tail, self._run.options)
        return {*families(parsed.tags), *parsed.raw}

    def _request(self, item: Item, mp3: OpenMp3) -> WriteRequest | None:
        """Return the request that puts back the track's earlier tail, or None if there is none."""
        replacement = self._find(item, mp3.ends)
        if not replacement:
            return None
        return WriteRequest(
            WriteKind.REPLACE,
            blocks=replacement.wanted.blocks,
            kept=len(mp3.ends.tail.blocks) - len(replacement.current.blocks),
            # After a plain restore, a second one must find nothing to do.
            is_undo=not self._run.flags.original,
        )

    def _report(self, plan: PlannedWrite) -> None:
        """Say what a restore has changed in one file, or in a preview what it would change.

        With `--id3v2`, also warn that only the tail of this file can be put back.
        """
        assert plan.item
        run = self._run
        name = name_of(plan.item)
        if run.flags.id3v2:
            run.session.warn(plan.rewrite.path, _ONLY_THE_TAIL)
        if run.flags.pretend:
            run.listing.add(plan.item, name, value_changes.of_plan(plan))
        else:
            old = tail_fields.parse(plan.before.raw.tail, run.options)
            new = tail_fields.parse(plan.after.raw.tail, run.options)
            run.say(f"{name}: {_describe(old, new)}")


def _describe(old: TailFields, new: TailFields) -> str:
    """Say in a few words how a restore turned the `old` tail into the `new` tail.

    The words name the tags that were put back or removed or, if there are none, the changed fields.
    """
    old_tags = families(old.tags)
    new_tags = families(new.tags)
    put_back = set(new_tags - old_tags)
    if new.ape and new.ape != old.ape:
        put_back.add("ape")

    parts = []
    if put_back:
        parts.append(f"put back {' and '.join(sorted(put_back))}")
    if removed := old_tags - new_tags:
        parts.append(f"removed {' and '.join(sorted(removed))}")
    if parts:
        return "; ".join(parts)
    what = ", ".join(_differing_fields(old, new)) or "bytes"
    where = " and ".join(sorted(new_tags)) or "the tail"
    return f"put back the earlier {what} in {where}"


def _differing_fields(old: TailFields, new: TailFields) -> list[str]:
    """Return the fields that differ between two tails: first the texts, then ID3v1's numbers."""
    fields = [field for field in {**new.raw, **old.raw} if old.raw.get(field) != new.raw.get(field)]
    if old.v1 and new.v1:
        for name in ("year", "track", "genre"):
            if getattr(old.v1, name) != getattr(new.v1, name):
                fields.append(name)
    return fields
