"""`beet lyrics3 write`: write the library's values to all tags of each file that needs it.

The write goes through beets' own `Item.write`, and also brings the whole tail up to date.
"""

from functools import partial

from beets.library import Item

from ...companions import album_art
from ...fields import TAGS, Value, Values
from ...host import on_item
from ...library import items, sync
from ...library.sync import PlannedWrite
from ...mapping import field_text
from ...mapping.merge import waiting
from ...mapping.merge.whole_item import Merge
from ...mapping.record import Record
from ...mapping.write.request import WriteKind, WriteRequest
from ...mp3 import field_frames
from ...mp3.open_mp3 import OpenMp3
from .. import waiting_note
from ..batch_write import MOST_BYTES
from ..output import value_changes
from ..run import Run, files, name_of

#: beets' own change display takes two numbers for equal if they are this close.
_CLOSE = 0.01


def main(run: Run) -> None:
    """Write each track that the query matches, and report how many files have changed."""
    if not run.flags.pretend:
        run.session.writer().recover()
    were_waiting: list[bool] = []
    write = partial(write_one, run, force=run.flags.force, were_waiting=were_waiting)
    count = run.change_each(run.tracks(run.args), write, MOST_BYTES)
    run.say_summary("Wrote", "Would write", count, "All files are up to date.")
    if any(were_waiting) and not all(were_waiting):
        # This explains why the count is higher than the count of the waiting files was.
        others = files(were_waiting.count(False))
        run.say(f"That includes {others} with only other changes, such as a new album artist.")
    waiting_note.say(run, even_if_none=bool(count))
    run.say_how_to_undo(count)


def write_one(run: Run, item: Item, *, force: bool, were_waiting: list[bool] | None = None) -> bool:
    """Write one track's file if it needs that, and return whether the file changes.

    With `--pretend`, only list the changes. Otherwise the library takes the file's unread values,
    even if nothing is written. `force` also overwrites lyrics in Lyrics3 that differ from the
    library's. If the preview finds changes, a boolean is appended to `were_waiting`, which says
    whether the file counted as waiting for a write.
    """
    request = WriteRequest(
        WriteKind.COMPLETE,
        force=force,
        version=run.id3v2_version,
        art=partial(album_art.link_for, item),
    )
    mp3 = run.session.reader.open(items.path_of(item))
    merge = sync.prepare(run.session, item, mp3, request, takes=False)
    lines = _preview(item, mp3, merge, request)
    if lines and were_waiting is not None:
        were_waiting.append(waiting.is_waiting(merge))
    delta = merge.on_write(request)
    if run.flags.pretend:
        run.count_as_taken(item, delta.values)
        if lines:
            run.listing.add(item, name_of(item), lines)
        return bool(lines)

    if not lines and not _awaits_write(delta.record):
        sync.take_from_file(run.session, item, merge, delta)
        run.session.note_waiting(item, False)
        return False

    written = on_item.write_for(item, request, item.write)
    item.store()
    changed_tags = _changed_tags(item, written)
    if changed_tags:
        heading = f"{name_of(item)}: {' '.join(changed_tags)}"
        in_summary = [f"  wrote {tags}" for tags in changed_tags]
        run.listing.add(item, heading, in_summary=in_summary)
    return bool(changed_tags)


def _awaits_write(record: Record) -> bool:
    """Tell whether the record notes anything that only a write clears."""
    return bool(record.lost) or waiting.has_unwritten_values(record)


def _changed_tags(item: Item, written: list[PlannedWrite]) -> list[str]:
    """Name what the `written` plans have changed, for the track's line of output.

    The list has "id3v2" if the head has changed. If the tail has changed, it has one more entry,
    which names all the tags that the tail now has.
    """
    rewrites = [plan.rewrite for plan in written]
    names = []
    if any(rewrite.head != rewrite.old.head.data for rewrite in rewrites):
        names.append("id3v2")
    if any(rewrite.changes_tail for rewrite in rewrites):
        names.append(items.get(item, TAGS) or "(no tags at the end)")
    return names


def _preview(item: Item, mp3: OpenMp3, merge: Merge, request: WriteRequest) -> list[str]:
    """Return a line for each change that the write would make, or none if the file would stay.

    `mp3` must have been overlaid, and its tag in memory is given the new values. Nothing is saved,
    and no event is sent to other plugins.
    """
    differences = _unmapped_differences(item, mp3, merge.on_write(request).values)
    mp3.show_values(merge.with_edits)
    mp3.update({field: new for field, (_, new) in differences.items()})
    plan = sync.plan(item, mp3, merge, request)
    if not plan.rewrite.is_needed:  # ID3v2.3 cannot hold every value, so the bytes decide.
        return []

    # The overlay already shows the hidden values, but they are new to ID3v2.
    for field, value in merge.tags.hidden_and_missing.items():
        differences.setdefault(field, (mp3.raw.unmapped.get(field), value))
    lines = []
    for field, (old, new) in sorted(differences.items()):
        lines.append(value_changes.change(f"ID3v2 {field}", old, new))
    lines += value_changes.in_head(plan)
    lines += value_changes.in_file(plan.before, plan.after)
    return lines


def _unmapped_differences(
    item: Item, mp3: OpenMp3, taken: Values
) -> dict[str, tuple[Value, Value]]:
    """Return the file's and the library's value for each unmapped field in which they differ.

    `taken` has the values that the library is about to take from the file.
    """
    vacant = field_frames.vacant(mp3.tags)
    differences = {}
    for field in items.unmapped_fields():
        in_file = None if field in vacant else getattr(mp3.media, field)
        in_library = taken[field] if field in taken else items.get(item, field)
        if not in_file and not in_library:
            continue
        in_file = items.as_held(field, in_file)
        if not _is_same(in_file, in_library):
            differences[field] = (in_file, items.as_held(field, in_library))
    return differences


def _is_same(old: Value, new: Value) -> bool:
    """Tell whether two values are the same, or are numbers that beets would show as the same."""
    if field_text.same(old, new):
        return True
    return isinstance(old, float) and isinstance(new, float) and abs(old - new) < _CLOSE
