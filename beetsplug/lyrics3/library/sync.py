"""Bring an item and its file into sync. This module holds the order of every read and write.

1. `load` merges an item with its file. It changes nothing.
2. `take_from_file` stores what the library takes, its row and its record together or neither. A
   write does that first, since it is about to overwrite what the library has not read.
3. `overlay` shows the merged values through mediafile, and the caller then sets its own values.
4. `plan` works out both new ends of the file, and how the file then reads. A preview stops here.
5. `commit` commits the library's transaction, changes the files, and stores the new records.

A write calls `prepare` for the first three steps. If the process is killed between any two steps,
the library has every value that the file has lost.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from beets.library import Item

from ..errors import UndoError
from ..fields import EMPTY, Value, Values
from ..mapping import limits
from ..mapping.merge import after_undo, after_write, tally, waiting
from ..mapping.merge.item_state import LibraryDelta
from ..mapping.merge.whole_item import Merge, only_fields, without_fields
from ..mapping.read.decoded_tags import DecodedTags
from ..mapping.read.garbled_text import AlbumContext
from ..mapping.read.raw_tags import RawTags
from ..mapping.record import Record
from ..mapping.write.request import WriteKind, WriteRequest
from ..mp3.open_mp3 import OpenMp3
from ..mp3.save import plan_ends
from ..storage import earlier_ends, streams
from ..storage.change import Owner, Rewrite
from ..storage.earlier_ends import EarlierEnds
from ..storage.writer import WriteFailure
from ..tail import LYRICS3
from . import database, items, pending_record, record_json, record_table, snapshots, vorbis_lyrics
from .failures import FAILURES, contained
from .pending_record import PendingRecord
from .session import Session

_LYRICS3_SKIPPED_FOR_APE = (
    "no Lyrics3 tag was added, because it would hide the file's APE tag from some programs; "
    "run `beet lyrics3 write` to add it anyway"
)


class PlannedWrite(NamedTuple):
    """A write of one file that has been worked out in memory, and that `commit` can carry out."""

    #: None if the library is to stay as it is.
    item: Item | None
    mp3: OpenMp3
    request: WriteRequest
    rewrite: Rewrite
    #: How the file reads before and after the write.
    before: DecodedTags
    after: DecodedTags
    old_record: Record
    #: Returns what the library takes after the write. It is lazy, since few previews need it.
    delta: Callable[[], LibraryDelta]
    #: The details of the new ends. None for a revert, or if the tail is only replaced.
    saved: plan_ends.PlannedEnds | None = None

    @property
    def rescued(self) -> Mapping[str, list[str]]:
        """The texts that a strip moves from the tail to ID3v2, so that they are not lost."""
        if not self.saved:
            return {}
        return self.saved.draft.rescued or {}


def load(
    session: Session,
    item: Item | None,
    raw: RawTags,
    *,
    record: Record | None = None,
    context: AlbumContext | None = None,
    alone: bool = False,
) -> Merge:
    """Merge a file's tags with its item, if it has an item.

    The file is decoded with the help of its album. That help is the `context` if one is given, and
    otherwise the files of the album's other tracks, unless the file is to be read `alone`.
    A `record` takes the place of the item's own record.
    """
    if record is None:
        record = record_table.current(item) if item else Record()
    library_values = None
    if item:
        if not record.agreed and _was_stripped_without_record(session, item, raw):
            record = record._replace(stripped=True)
        library_values = {field: items.get(item, field) for field in raw.words}

    tags = DecodedTags(raw, session.options, record, context, library_values)
    if not context and not alone:
        tags = session.reader.with_album_tracks(tags, item)
    item_state = snapshots.of(item, tags) if item else None
    return Merge(item_state, tags)


def load_file(session: Session, item: Item) -> tuple[OpenMp3, Merge]:
    """Open the item's own file, and return the open file and its merge with the item."""
    mp3 = session.reader.open(items.path_of(item))
    return mp3, load(session, item, mp3.raw)


def prepare(
    session: Session,
    item: Item,
    mp3: OpenMp3,
    request: WriteRequest,
    *,
    takes: bool = True,
    overlays: bool = True,
    note_changes_in: dict[str, tuple[Value, Value]] | None = None,
) -> Merge:
    """Get ready to write: `load` the item's file, `take_from_file`, and `overlay` the file.

    A preview and a write to a copy turn off `takes`, and so leave the library as it is. A caller
    that overlays the file later, or does not touch ID3v2, turns off `overlays`.

    Some callers hold values that were copied from the item earlier. To correct such copies, they
    pass `note_changes_in`, which gains the old and the new value of each field that is to be taken.
    """
    merge = load(session, item, mp3.raw)
    if takes or note_changes_in is not None:
        delta = merge.on_write(request)
        if note_changes_in is not None:
            note_changes_in.update(items.changes_as_written(item, delta.values))
        if takes:
            take_from_file(session, item, merge, delta)
    if overlays:
        overlay(mp3, merge, request)
    return merge


def take_from_file(session: Session, item: Item, merge: Merge, delta: LibraryDelta) -> None:
    """Store what the item takes from its file, count it, and have the album follow at the end."""
    session.note_album(item, delta)
    if delta.values:
        session.tally += tally.count(items.gains(item, delta.values))
    store_delta(item, delta, merge.tags.record)


def store_delta(item: Item, delta: LibraryDelta, old_record: Record) -> None:
    """Give the item the values and the record in `delta`, and store both in one transaction.

    `old_record` is the record that the item was merged with. A field that the caller has set and
    not stored changes only in memory, with its part of the record, until the caller stores the
    item.
    """
    changes = dict(delta.values)
    for field, value in delta.file_info.items():
        if items.get(item, field) != value:
            changes[field] = value

    pending = pending_record.of(item)
    if not items.is_stored(item):  # It has no row yet, so everything waits.
        pending = pending or PendingRecord.begin(old_record, items.values(item))
        items.assign(item, changes)
        _hold_until_stored(item, pending, delta, changes)
        return

    deferred = {*EMPTY, *changes} & items.dirty(item)
    stored_record = record_table.load(item) if pending else old_record
    record = stored_record.with_fields_from(delta.record, EMPTY.keys() - deferred)
    record_table.store(item, without_fields(changes, deferred), record, stored_record)
    if delta.values or (record.stripped and not stored_record.stripped):
        database.mark_uncommitted(database.library_of(item))
    items.assign(item, only_fields(changes, deferred))
    if pending or (deferred and delta.is_written):
        _hold_until_stored(item, pending or PendingRecord.begin(old_record, {}), delta, changes)


def _hold_until_stored(
    item: Item, pending: PendingRecord, delta: LibraryDelta, changes: Values
) -> None:
    """Give the item `pending`, updated with the record of `delta` and the `changes` from its file.

    A later `item.store()` then does not take those changes for edits.
    """
    taken = without_fields(changes, delta.record.edits)
    if delta.is_written:
        pending = pending.note_write(delta.record, taken, written=items.values(item))
    else:
        pending = pending.note_taken(delta.record, taken)
    pending_record.hold(item, pending)


def read_unread(session: Session, item: Item, only: Collection[str] | None = None) -> None:
    """Let the item take and store the values in its file that the library has not read.

    `only` limits this to some fields, which are then not counted as gains or passed on to the
    album. A file that is no MP3 can give only the lyrics under its other keys, and is skipped if
    `only` is given. A file that cannot be read is skipped silently, and an unexpected error becomes
    a warning.
    """
    if not items.may_be_mp3(item):
        if only is None:
            _read_other_keys(item)
        return
    with contained(partial(session.warn, item.path)), suppress(*FAILURES):
        session.writer().recover(items.path_of(item))
        _, merge = load_file(session, item)
        if only is None:
            take_from_file(session, item, merge, merge.on_read())
        else:
            store_delta(item, merge.on_read(only), merge.tags.record)


def _read_other_keys(item: Item) -> None:
    """Take the lyrics that a file which is no MP3 has under keys that the library has not read."""
    if values := vorbis_lyrics.unread_if_readable(item):
        record = record_table.current(item)
        store_delta(item, LibraryDelta(values, {}, record), record)


def overlay(mp3: OpenMp3, merge: Merge, request: WriteRequest) -> None:
    """Put the merged values into the tag in memory, so that a save can tell which were changed.

    For a scrub, the tag is wiped before its first overlay. A file that was wiped, or is not the one
    in `merge`, gets the best values of its own tags instead.
    """
    if request.is_scrub and not mp3.shown:
        mp3.wipe()
    if merge.tags.raw is mp3.raw:
        mp3.overlay(merge.tags, merge.from_file)
        return
    # A copy, or a file that has been wiped, is not what was merged, and is decoded afresh.
    record = Record(provenance=merge.on_write(request).record.provenance)
    tags = DecodedTags(mp3.raw, merge.tags.options, record, None, merge.with_edits)
    mp3.overlay(tags, tags.best)


def as_imported(mp3: OpenMp3, merge: Merge) -> Values:
    """Return the value of every field that beets writes to files, as an import would read it.

    `mp3` is overlaid with `merge` for that purpose.
    """
    overlay(mp3, merge, WriteRequest(WriteKind.SAVE))
    values = {}
    for field in items.unmapped_fields():
        values[field] = items.as_held(field, getattr(mp3.media, field))
    return values | merge.on_update(values).values


def plan(item: Item | None, mp3: OpenMp3, merge: Merge, request: WriteRequest) -> PlannedWrite:
    """Work out the write of a file that has been overlaid, or whose tail is only replaced.

    `item` is None for a file that is not in the library. Neither the file nor the library changes.
    """
    old_record = merge.on_write(request).record
    if request.replaces_tail:
        return _plan_new_tail(item, mp3, merge, request, old_record)

    ends = mp3.ends
    before = mp3.decoded
    owner = None if request.is_copy else Owner()  # `commit` fills it in.
    saved = _new_ends(mp3, merge, request, old_record)
    draft = saved.draft
    if owner:
        losses = after_write.loss_warnings(merge, before, draft)
        draft = draft._replace(warnings=(*draft.warnings, *losses))
    after = after_write.tags_after(merge, request, before, draft)
    rewrite = Rewrite(mp3.raw.path, ends, saved.head, draft.tail.blocks, owner)
    limits.ensure_readable(rewrite)
    return PlannedWrite(
        item=item if owner else None,
        mp3=mp3,
        request=request,
        rewrite=rewrite,
        before=before,
        after=after,
        old_record=old_record,
        delta=partial(after_write.delta_for_write, merge, request, before, after, draft),
        saved=saved._replace(draft=draft),
    )


def _new_ends(
    mp3: OpenMp3, merge: Merge, request: WriteRequest, record: Record
) -> plan_ends.PlannedEnds:
    """Work out the head and the tail that an overlaid file is to get.

    `record` says whether the track was stripped, and which tags another program has removed. A
    request that updates the whole tail adds those tags again.
    """
    if request.is_erase:
        return plan_ends.erase(mp3, request)
    out_of_date = merge.out_of_date
    if request.writes_item:
        out_of_date = out_of_date | merge.edited
    if request.updates_whole_tail:  # Bring back the tags that another program has removed.
        request = request._replace(add=request.add | record.lost)
    return plan_ends.save(mp3, request, out_of_date, items.as_held, was_stripped=record.stripped)


def _plan_new_tail(
    item: Item | None, mp3: OpenMp3, merge: Merge, request: WriteRequest, old_record: Record
) -> PlannedWrite:
    """Work out a write that keeps the head and the first `request.kept` blocks of the tail.

    The tail's other blocks are replaced by `request.blocks`.
    """
    ends = mp3.ends
    kept = ends.tail.blocks[: request.kept]
    replaced = ends.tail.blocks[request.kept :]
    after, delta = after_write.delta_for_new_tail(merge, old_record, (*kept, *request.blocks))
    old_ends = ends._replace(tail=ends.tail._replace(blocks=replaced))
    rewrite = Rewrite(
        mp3.raw.path, old_ends, ends.head.data, request.blocks, Owner(), request.is_undo
    )
    return PlannedWrite(item, mp3, request, rewrite, merge.tags, after, old_record, lambda: delta)


def plan_revert(
    item: Item,
    mp3: OpenMp3,
    ends: EarlierEnds,
    before: DecodedTags,
    after: DecodedTags,
    new: LibraryDelta,
    kind: WriteKind,
) -> PlannedWrite:
    """Work out the write that puts back a file's earlier `ends`.

    `before` and `after` are the file's tags as they read now and with those ends. `new` has the
    values and the record that the item is to have afterwards, including values that it has already.
    `kind` is `WriteKind.REVERT` or `WriteKind.UNDO`.
    """
    tail = ends.tail or ends.current
    request = WriteRequest(kind, blocks=tail.blocks)
    old_ends = mp3.ends._replace(tail=ends.current)
    rewrite = Rewrite(mp3.raw.path, old_ends, ends.head, request.blocks, Owner())

    old_values = {field: items.get(item, field) for field in new.values}
    changes = after_undo.differences(old_values, new.values)
    record = new.record._replace(own_sidecar=before.record.own_sidecar)
    delta = LibraryDelta(changes, new.file_info, record, is_written=True)
    return PlannedWrite(item, mp3, request, rewrite, before, after, before.record, lambda: delta)


def commit(session: Session, plans: Sequence[PlannedWrite]) -> Sequence[WriteFailure | None]:
    """Change the files of some plans for one library, and then record what the files hold.

    Return for each plan its error, or None if it was carried out. The file of a plan that has
    failed is as it was.
    """
    if not plans:
        return []
    sets_mtime = [_needs_new_mtime(plan) for plan in plans]
    deltas = [plan.delta() for plan in plans]
    errors = _change_files(session, plans)
    for plan, delta, error, needs_mtime in zip(plans, deltas, errors, sets_mtime, strict=True):
        if not error:
            _conclude(session, plan, delta, sets_mtime=needs_mtime)
    return errors


def commit_one(session: Session, plan: PlannedWrite) -> None:
    """`commit` a single plan, and raise its error if it fails."""
    (error,) = commit(session, [plan])
    if error:
        raise error


def _change_files(session: Session, plans: Sequence[PlannedWrite]) -> Sequence[WriteFailure | None]:
    """Carry out the plans' rewrites, and return for each its error, or None.

    What the library has taken is committed before any file changes. A plan for a file object must
    be the only plan. It is written without the journal, and its error is raised.
    """
    first = plans[0]
    if not first.rewrite.path:  # A script has opened a file object, which is saved on its own.
        streams.rewrite(first.mp3.media.filething.fileobj, first.rewrite)
        return [None]
    rewrites = [_for_the_log(session, plan) for plan in plans]
    # After a kill the library must know what it had read, or those values would look like edits.
    if first.item and items.is_stored(first.item):
        if any(rewrite.is_needed for rewrite in rewrites):
            database.commit(database.library_of(first.item))
    return session.writer().apply(rewrites)


def _for_the_log(session: Session, plan: PlannedWrite) -> Rewrite:
    """Return the plan's rewrite, with what the undo store keeps about the track beside its tags.

    That is the track's identity, whether it was stripped, and how its text was decoded. A rewrite
    of a copy, or one that changes nothing, is left as it is.
    """
    rewrite = plan.rewrite
    if not rewrite.owner or not rewrite.is_needed:
        return rewrite
    return rewrite._replace(
        owner=session.owner_for_write(plan.item),
        was_stripped=plan.old_record.stripped,
        provenance=record_json.encode_provenance(plan.before.provenance),
    )


def _conclude(
    session: Session, plan: PlannedWrite, delta: LibraryDelta, *, sets_mtime: bool
) -> None:
    """Give a finished write's warnings, and bring the open file and the item up to date.

    The item takes `delta`. With `sets_mtime`, it also gets the file's new time of modification.
    """
    path = plan.rewrite.path
    if plan.saved and plan.rewrite.is_needed:
        session.warn_of_damage(plan.after)
    if plan.saved:
        draft = plan.saved.draft
        plan.mp3.note_saved(plan.after, draft.values, plan.saved.original)
        for warning in draft.warnings:
            session.warn(path, warning)
        if draft.tail.skips_lyrics3_for_ape:
            session.warn_once(_LYRICS3_SKIPPED_FOR_APE, path, _LYRICS3_SKIPPED_FOR_APE)

    item = plan.item
    if not item:
        return
    if sets_mtime:
        delta = delta._replace(file_info=delta.file_info | {"mtime": item.current_mtime()})
    if delta.values:
        session.note_album(item, delta)
    store_delta(item, delta, plan.old_record)
    if plan.saved:
        lacks_values = waiting.has_recovered_values(plan.after, plan.saved.draft.values)
        session.note_waiting(item, lacks_values or waiting.has_unwritten_values(delta.record))


def _needs_new_mtime(plan: PlannedWrite) -> bool:
    """Tell whether the row is to get the file's mtime after the write. Call before the write.

    After a strip, a replaced tail or an undo, it is if the row's mtime was up to date before. After
    `restore --id3v2`, it always is. beets sets the mtime after its own writes.
    """
    if plan.item and plan.request.kind in (WriteKind.STRIP, WriteKind.REPLACE, WriteKind.UNDO):
        with suppress(OSError):
            return bool(0 < plan.item.current_mtime() <= items.get(plan.item, "mtime"))
    return plan.request.is_revert


def _was_stripped_without_record(session: Session, item: Item, raw: RawTags) -> bool:
    """Tell whether the first release, which kept no record, took the track's Lyrics3 tag away."""
    if "lyrics" not in raw.words or any(kind in LYRICS3 for kind in raw.tail.kinds):
        return False
    if not items.get(item, "id"):
        return False
    owner = Owner(items.get(item, "id"), items.get(item, "added"))
    with suppress(UndoError), session.writer().log() as log:
        return bool(log and earlier_ends.was_stripped_by_first_release(log, owner))
    return False
