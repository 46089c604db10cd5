"""`beet lyrics3 strip`. It moves the file's own values; the library's edits stay unwritten."""

from beets.library import Item

from ... import tail
from ...host.patching import UserError
from ...library import items
from ...library.sync import PlannedWrite
from ...mapping.merge import tally
from ...mapping.write import strip_tail
from ...mapping.write.request import WriteKind, WriteRequest
from ...mp3.open_mp3 import OpenMp3
from ...terminal import path_text
from ..batch_write import preview, rewrite_each
from ..output import value_changes
from ..run import Run


def main(run: Run) -> None:
    """Ask unless told not to, and then strip each track that has something to strip."""
    if run.flags.ape and not run.options.ape:
        raise UserError("--ape needs the option `ape: yes`, so that its values are read first")
    also = frozenset(tail.APE if run.flags.ape else ()) | ({"id3v1"} if run.flags.id3v1 else set())
    request = WriteRequest(WriteKind.STRIP, run.flags.force, remove=also, version=run.version)

    def goal_for(_: Item, mp3: OpenMp3) -> WriteRequest | None:
        return request if strip_tail.is_needed(mp3.ends.tail, also) else None

    def is_due(item: Item) -> object:
        """It fails for a file that would be skipped, so that the question has a true count."""
        is_needed = strip_tail.is_needed(tail.read(items.path_of(item)), also)
        return is_needed and preview(run, item, goal_for)

    if (due := run.confirmed("strip", is_due)) is not None:
        count = 0
        for plan in rewrite_each(run, due, goal_for):
            count += 1
            with run.attempt(plan.rewrite.path):
                _list(run, plan)
        run.report("Stripped", "Would strip", count, "There is nothing to strip.")


def _list(run: Run, plan: PlannedWrite) -> None:
    assert plan.item
    name = path_text(plan.rewrite.path)
    if not run.flags.pretend:
        old, new = (" ".join(tags.tail_undecoded.tags) for tags in (plan.before, plan.after))
        run.say(f"{name}: {old} -> {new or 'no tail'}")
        return
    lines = [
        value_changes.change(f"ID3v2 TXXX:{key}", "", texts) for key, texts in plan.rescued.items()
    ]
    run.listing.add(plan.item, name, [*value_changes.in_file(plan.before, plan.after), *lines])
    run.session.tally += tally.count(value_changes.gains(plan))
