"""`beet lyrics3 strip`: move the values of the tail into ID3v2, and remove the tags that held them.

Only the file's own values are moved. Edits in the library stay unwritten.
"""

from beets.library import Item

from ... import tail
from ...host.patching import UserError
from ...library import items
from ...library.sync import PlannedWrite
from ...mapping.write import strip_tail
from ...mapping.write.request import WriteKind, WriteRequest
from ...mp3.open_mp3 import OpenMp3
from ...terminal import path_text
from .. import waiting_note
from ..batch_write import preview, rewrite_each
from ..output import value_changes
from ..run import Run


def main(run: Run) -> None:
    """Strip each track that has something to strip, after asking unless `-y` or `-p` is set."""
    if run.flags.ape and not run.options.ape:
        raise UserError("--ape needs the option `ape: yes`, so that its values are read first")
    also_removed = _optional_tags_to_remove(run)
    request = WriteRequest(
        WriteKind.STRIP, run.flags.force, remove=also_removed, version=run.id3v2_version
    )

    def request_for(_: Item, mp3: OpenMp3) -> WriteRequest | None:
        return request if strip_tail.is_needed(mp3.ends.tail, also_removed) else None

    def would_change(item: Item) -> bool:
        """Tell whether the file has tags to strip. Raise an error if the strip cannot be planned.

        The user is then not asked about a file that would be skipped.
        """
        if not strip_tail.is_needed(tail.read(items.path_of(item)), also_removed):
            return False
        return preview(run, item, request_for) is not None

    tracks = run.confirmed("strip", would_change)
    if tracks is None:
        return
    count = 0
    for plan in rewrite_each(run, tracks, request_for):
        count += 1
        with run.attempt(plan.rewrite.path):
            if run.flags.pretend:
                _list_preview(run, plan)
            else:
                _say_stripped(run, plan)
    run.say_summary("Stripped", "Would strip", count, "There is nothing to strip.")
    if count:
        _say_what_follows(run)
    waiting_note.say(run, even_if_none=bool(count))
    run.say_how_to_undo(count)


def _optional_tags_to_remove(run: Run) -> frozenset[str]:
    """Return the kinds of block that `--ape` and `--id3v1` add to the blocks that always go."""
    kinds: set[str] = set()
    if run.flags.ape:
        kinds.update(tail.APE)
    if run.flags.id3v1:
        kinds.add("id3v1")
    return frozenset(kinds)


def _say_what_follows(run: Run) -> None:
    """Explain the removals in a preview. After a real strip, say if the tags can come back."""
    if run.flags.pretend:
        run.say("The values that ID3v2 already has stay there, and are not listed.")
    elif run.options.mode == "embed":
        run.say("Set the option `mode: keep`, or `beet lyrics3 write` adds Lyrics3 tags again.")


def _say_stripped(run: Run, plan: PlannedWrite) -> None:
    """Say which tags the file had at its end, and which are left."""
    assert plan.item
    old_tags = " ".join(plan.before.tail_undecoded.tags)
    new_tags = " ".join(plan.after.tail_undecoded.tags) or "none"
    change = f"{old_tags} -> {new_tags}"
    heading = f"{path_text(plan.rewrite.path)}: {change}"
    run.listing.add(plan.item, heading, in_summary=[f"  tags at the end: {change}"])


def _list_preview(run: Run, plan: PlannedWrite) -> None:
    """List every value that stripping would change in the file."""
    assert plan.item
    lines = value_changes.in_file(plan.before, plan.after)
    for key, texts in plan.rescued.items():
        lines.append(value_changes.change(f"ID3v2 TXXX:{key}", "", texts))
    run.listing.add(plan.item, path_text(plan.rewrite.path), lines)
