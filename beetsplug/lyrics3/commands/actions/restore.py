"""`beet lyrics3 restore`. Without `--id3v2` it changes only our blocks in the tail."""

from beets.library import Item

from ...library import items
from ...library.session import owner_of
from ...library.sync import PlannedWrite
from ...mapping.read import tail_fields
from ...mapping.read.tail_fields import families
from ...mapping.write.request import WriteKind, WriteRequest
from ...mp3.open_mp3 import OpenMp3
from ...storage import restore_points
from ...storage.restore_points import RestorePoints
from ...tail import Tail
from ...terminal import command
from ..batch_write import rewrite_each
from ..output import value_changes
from ..problems import next_steps
from ..run import Run, files, name_of
from .restore_id3v2 import Revert


def main(run: Run) -> None:
    restore = _Restore(run)
    if run.flags.pretend:
        run.session.writer().interrupted()  # This hands finished changes to the undo store.
    revert = Revert(run, restore.find) if run.flags.id3v2 else None
    if (due := run.confirmed("restore", (revert or restore).find)) is not None:
        count, due = revert.carry_out(due) if revert else (0, due)
        for plan in rewrite_each(run, due, restore.request):
            count += 1
            with run.attempt(plan.rewrite.path):
                restore.list(plan)
        run.say_summary("Restored", "Would restore", count, "There is nothing to restore.")
    if restore.with_more and not revert:
        run.say(f"The tags as first seen hold more than that for {files(len(restore.with_more))}.")
        for query in next_steps.for_ids(restore.with_more):
            run.say(f"Next: beet lyrics3 restore --original {command(query)}")


class _Restore:
    """Finds the tail to put back for each track, and says what that changes."""

    def __init__(self, run: Run) -> None:
        self.run = run
        #: The ids of the tracks whose first tail has a tag or a field that this one lacks.
        self.with_more: set[int] = set()

    def find(self, item: Item) -> tuple[RestorePoints, Tail] | None:
        """The track's recorded tails, and the one to put back, if there is one."""
        path, original = items.path_of(item), self.run.flags.original
        with self.run.session.writer().history() as undo, open(path, "rb", buffering=0) as file:
            found = restore_points.find(undo, file, owner_of(item), path) if undo else None
        if not found:
            return None
        wanted = found.first if original else found.previous
        if found.first and found.first != wanted:
            if self._parts(found.first) - self._parts(wanted or found.current):
                self.with_more.add(items.get(item, "id"))
        return (found, wanted) if wanted else None

    def request(self, item: Item, mp3: OpenMp3) -> WriteRequest | None:
        if not (due := self.find(item)):
            return None
        found, wanted = due
        kept = len(mp3.ends.tail.blocks) - len(found.current.blocks)
        # After a plain restore, a second one must find nothing to do.
        return WriteRequest(
            WriteKind.REPLACE, blocks=wanted.blocks, kept=kept, is_undo=not self.run.flags.original
        )

    def list(self, plan: PlannedWrite) -> None:
        assert plan.item
        name = name_of(plan.item)
        if self.run.flags.pretend:
            self.run.listing.add(plan.item, name, value_changes.of_plan(plan))
        else:
            self.run.say(f"{name}: {self._put_back(plan.before.raw.tail, plan.after.raw.tail)}")

    def _parts(self, tail: Tail) -> set[str]:
        found = tail_fields.parse(tail, self.run.options)
        return {*families(found.tags), *found.raw}

    def _put_back(self, current: Tail, wanted: Tail) -> str:
        """Say in a few words what has changed in the tail."""
        old, new = (tail_fields.parse(tail, self.run.options) for tail in (current, wanted))
        back = families(new.tags) - families(old.tags)
        gone = families(old.tags) - families(new.tags)
        differing = [f for f in {**new.raw, **old.raw} if old.raw.get(f) != new.raw.get(f)]
        if old.v1 and new.v1:
            numbers = ("year", "track", "genre")
            differing += [
                name for name in numbers if getattr(old.v1, name) != getattr(new.v1, name)
            ]
        back |= {"ape"} if new.ape and new.ape != old.ape else set()
        changes = {"put back": back, "removed": gone}
        parts = [f"{verb} {' and '.join(sorted(tags))}" for verb, tags in changes.items() if tags]
        if not parts:
            where = " and ".join(sorted(families(new.tags))) or "the tail"
            parts = [f"put back the earlier {', '.join(differing) or 'bytes'} in {where}"]
        return "; ".join(parts)
