"""`beet lyrics3 write`: beets' own write for the whole tail, where that changes something."""

from functools import partial

from beets.library import Item

from ...companions import album_art
from ...fields import TAGS, Value, Values
from ...host import on_item
from ...library import items, sync
from ...library.sync import PlannedWrite
from ...mapping import field_text
from ...mapping.merge import tally
from ...mapping.merge.whole_item import Merge
from ...mapping.write.request import WriteKind, WriteRequest
from ...mp3 import field_frames
from ...mp3.open_mp3 import OpenMp3
from ..batch_write import MOST_BYTES
from ..output import value_changes
from ..run import Run, name_of

#: beets' own change display takes two numbers for equal if they are this close.
_CLOSE = 0.01


def main(run: Run) -> None:
    if not run.flags.pretend:
        run.session.writer().recover()
    write = partial(write_one, run, force=run.flags.force)
    count = run.change_each(run.tracks(run.args), write, MOST_BYTES)
    run.report("Wrote", "Would write", count, "All files are up to date.")


def write_one(run: Run, item: Item, *, force: bool) -> bool:
    """Preview the write, and carry it out if it is needed. Gives whether the file changes."""
    request = WriteRequest(
        WriteKind.COMPLETE, force, version=run.version, art=partial(album_art.link_for, item)
    )
    mp3, merge = sync.load_file(run.session, item)
    plan, lines = _preview(item, mp3, merge, request)
    if run.flags.pretend:
        if lines:
            run.listing.add(item, name_of(item), lines)
            run.session.tally += tally.count(value_changes.gains(plan))
        return bool(lines)
    delta = merge.on_write(request)
    record = delta.record
    if not (lines or record.lost or record.out_of_date or record.edits or record.supplied):
        sync.take_from_file(run.session, item, merge, delta)
        return False
    rewrites = [plan.rewrite for plan in on_item.write_for(item, request, item.write)]
    item.store()
    parts = ["id3v2"] if any(one.head != one.old.head.data for one in rewrites) else []
    if any(one.changes_tail for one in rewrites):
        parts.append(items.get(item, TAGS) or "no tail")
    if parts:
        run.say(f"{name_of(item)}: {' '.join(parts)}")
    return bool(parts)


def _preview(
    item: Item, mp3: OpenMp3, merge: Merge, request: WriteRequest
) -> tuple[PlannedWrite, list[str]]:
    """What the write would change. No other plugin hears of it."""
    sync.overlay(mp3, merge, request)
    others = _differences(item, mp3, merge.on_write(request).values)
    mp3.present(merge.with_edits)
    mp3.update({field: new for field, (_, new) in others.items()})
    plan = sync.plan(item, mp3, merge, request)
    if not plan.rewrite.is_needed:  # ID3v2.3 cannot hold every value, so the bytes decide.
        return plan, []
    others = {
        f: (mp3.raw.unmapped.get(f), new) for f, new in merge.tags.hidden_and_missing.items()
    } | others
    lines = [
        value_changes.change(f"ID3v2 {field}", *pair) for field, pair in sorted(others.items())
    ]
    return plan, lines + value_changes.in_head(plan) + value_changes.in_file(
        plan.before, plan.after
    )


def _differences(item: Item, mp3: OpenMp3, adopted: Values) -> dict[str, tuple[Value, Value]]:
    """The file's and the library's value for each unmapped field in which they differ."""
    found, vacant = {}, field_frames.vacant(mp3.tags)
    for field in items.unmapped_fields():
        old = None if field in vacant else getattr(mp3.media, field)
        new = adopted[field] if field in adopted else items.get(item, field)
        if (old or new) and not field_text.same(old := items.as_held(field, old), new):
            if not (isinstance(old, float) and isinstance(new, float) and abs(old - new) < _CLOSE):
                found[field] = old, items.as_held(field, new)
    return found
