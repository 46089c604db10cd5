"""The order of every read and write. No other module knows it.

1. `load` merges an item with its file. It changes nothing, and every command starts with it.
2. `keep` stores what the library takes, its row and its record together or neither. A write does
   that first, through `adopt`, since it is about to overwrite what the library has not read.
3. `overlay` shows the merged values through mediafile, and the caller sets its own.
4. `plan` works out both new ends of the file, and how it then reads. A preview stops here.
5. `commit` makes the adoption last, changes the files, and keeps the new records.

A kill between any two steps leaves a library that knows no less than its file has lost.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from beets.library import Item

from ..errors import UndoError
from ..fields import EMPTY, Values
from ..mapping import field_text, limits
from ..mapping.merge import after_write, tally
from ..mapping.merge.item_state import LibraryDelta
from ..mapping.merge.whole_item import Merge
from ..mapping.read.decoded_tags import DecodedTags
from ..mapping.read.garbled_text import AlbumContext
from ..mapping.read.raw_tags import RawTags
from ..mapping.record import Record
from ..mapping.write.request import WriteKind, WriteRequest
from ..mp3.open_mp3 import OpenMp3
from ..mp3.save import plan_ends
from ..storage import streams
from ..storage.change import Rewrite
from ..storage.restore_points import EarlierEnds
from ..storage.writer import WriteFailure
from ..tail import LYRICS3
from . import database, items, record_table, snapshots
from .failures import FAILURES, contained
from .record_table import Unstored
from .session import Session, owner_of

_LYRICS3_SKIPPED_FOR_APE = (
    "no Lyrics3 tag is added to a file with an APE tag, which it would hide from some programs; "
    "`beet lyrics3 write` adds one all the same"
)


class PlannedWrite(NamedTuple):
    """One write, worked out in memory."""

    #: None if the library is to stay as it is.
    item: Item | None
    mp3: OpenMp3
    request: WriteRequest
    rewrite: Rewrite
    #: How the file reads before and after.
    before: DecodedTags
    after: DecodedTags
    #: The record before, and what gives all that the library takes after. Few previews need that.
    was: Record
    delta: Callable[[], LibraryDelta]
    #: None if the tail is only replaced.
    saved: plan_ends.Saved | None = None

    @property
    def rescued(self) -> Mapping[str, list[str]]:
        return (self.saved and self.saved.draft.rescued) or {}


class Written(NamedTuple):
    """A plan that has been carried out."""

    plan: PlannedWrite


class Failure(NamedTuple):
    """A plan whose file is as it was."""

    plan: PlannedWrite
    error: WriteFailure


def load(
    session: Session,
    item: Item | None,
    raw: RawTags,
    *,
    record: Record | None = None,
    context: AlbumContext | None = None,
    alone: bool = False,
    quiet: bool = False,
) -> Merge:
    """Merge a file's tags with its item, or with none, and warn of damage unless `quiet`.

    The file is read in the light of its album: in the `context`, or else with its mates' files,
    unless it is to be read `alone`. `record` stands in for the item's.
    """
    if record is None:
        record = record_table.current(item) if item else Record()
    if item and not record.agreed and _was_stripped_without_record(session, item, raw):
        record = record._replace(stripped=True)
    library = {field: items.get(item, field) for field in raw.words} if item else None
    tags = DecodedTags(raw, session.options, record, context, library)
    if not (context or alone):
        tags = session.reader.with_album_tracks(tags, item)
    if not quiet:
        session.warn_of(tags)
    return Merge(snapshots.of(item, tags) if item else None, tags)


def load_file(session: Session, item: Item) -> tuple[OpenMp3, Merge]:
    """Open the item's own file, and `load` it."""
    mp3 = session.reader.open(items.path_of(item))
    return mp3, load(session, item, mp3.raw)


def store_delta(item: Item, delta: LibraryDelta, was: Record) -> None:
    """Give the item its new values and record, in place of the record that it `was` merged with.

    They are stored at once, apart from the caller's own edits. A field that the caller has set and
    not stored waits in memory, with its part of the record, until the item is stored.
    """
    changes = delta.values | {
        f: new for f, new in delta.file_info.items() if items.get(item, f) != new
    }
    waiting, is_stored = record_table.unstored(item), items.is_stored(item)
    baseline = waiting.values if waiting else {} if is_stored else items.values(item)
    later = {*EMPTY, *changes}
    if is_stored:
        later &= items.dirty(item)
        in_row = record_table.load(item) if waiting else was
        record = in_row.taking(delta.record, EMPTY.keys() - later) if later else delta.record
        now = {field: value for field, value in changes.items() if field not in later}
        record_table.store(item, now, record, in_row)
        if delta.values or (record.stripped and not in_row.stripped):
            database.mark_uncommitted(database.library_of(item))
    items.assign(item, {field: value for field, value in changes.items() if field in later})
    if waiting or not is_stored or (later and delta.is_written):
        new = {field: value for field, value in changes.items() if field not in delta.record.edits}
        values = items.values(item) if delta.is_written else baseline | new
        texts = {*(waiting.texts if waiting else ()), *field_text.texts(new)}
        record_table.hold(item, Unstored(delta.record, values, texts))


def take_from_file(session: Session, item: Item, merge: Merge, delta: LibraryDelta) -> None:
    """`keep` what the item takes from its file, and have its album follow at the end."""
    session.note_album(item, delta)
    if delta.values:
        session.tally += tally.count(items.gains(item, delta.values))
    store_delta(item, delta, merge.tags.record)


def read_unread(session: Session, item: Item, only: Collection[str] | None = None) -> None:
    """Take what the library has not read. A file that cannot be read is left to beets."""
    if items.may_be_mp3(item):
        with contained(partial(session.warn, item.path)), suppress(*FAILURES):
            session.writer().recover(items.path_of(item))
            raw = session.reader.open(items.path_of(item)).raw
            merge = load(session, item, raw, quiet=only is not None)
            if only is None:
                take_from_file(session, item, merge, merge.on_read())
            else:
                store_delta(item, merge.on_read(only), merge.tags.record)


def overlay(mp3: OpenMp3, merge: Merge, request: WriteRequest) -> None:
    """Put the merged values into the tag in memory, so that a save can tell which were changed."""
    if request.kind is WriteKind.SCRUB and not mp3.shown:
        mp3.wipe()
    if merge.tags.raw is mp3.raw:
        mp3.overlay(merge.tags, merge.from_file)
    else:  # A copy, or a file that has been wiped, is not what was merged.
        known = Record(text=merge.on_write(request).record.text)
        tags = DecodedTags(mp3.raw, merge.tags.options, known, None, merge.with_edits)
        mp3.overlay(tags, tags.best)


def plan(item: Item | None, mp3: OpenMp3, merge: Merge, request: WriteRequest) -> PlannedWrite:
    """Work out the write of a file that has been overlaid, or whose tail is only replaced."""
    was, ends = merge.on_write(request).record, mp3.ends
    owner = None if request.kind is WriteKind.COPY else owner_of(item)
    if request.kind is WriteKind.REPLACE:
        kept, replaced = ends.tail.blocks[: request.kept], ends.tail.blocks[request.kept :]
        after, delta = after_write.of_new_tail(merge, was, (*kept, *request.blocks))
        part = ends._replace(tail=ends.tail._replace(blocks=replaced))
        rewrite = Rewrite(
            mp3.raw.path, part, ends.head.data, request.blocks, owner, request.is_undo
        )
        return PlannedWrite(item, mp3, request, rewrite, merge.tags, after, was, lambda: delta)

    before = mp3.decoded
    if request.kind is WriteKind.ERASE:
        saved = plan_ends.erase(mp3, request)
    else:
        due = merge.out_of_date | merge.edited if request.writes_item else merge.out_of_date
        wanted = (
            request._replace(add=request.add | was.lost)
            if request.kind is WriteKind.COMPLETE
            else request
        )
        saved = plan_ends.save(mp3, wanted, due, items.as_held, was_stripped=was.stripped)
    draft = saved.draft
    if owner:
        draft = draft._replace(
            warnings=(*draft.warnings, *after_write.losses(merge, before, draft))
        )
    after = after_write.tags_after(merge, request, before, draft)
    recorded = partial(after_write.of_write, merge, request, before, after, draft)
    rewrite = Rewrite(mp3.raw.path, ends, saved.head, draft.tail.blocks, owner)
    limits.ensure_readable(rewrite)
    item, saved = item if owner else None, saved._replace(draft=draft)
    return PlannedWrite(item, mp3, request, rewrite, before, after, was, recorded, saved)


def as_imported(mp3: OpenMp3, merge: Merge) -> Values:
    """The value of every field that files hold, as an import of this file would give it."""
    overlay(mp3, merge, WriteRequest(WriteKind.SAVE))
    values = {f: items.as_held(f, getattr(mp3.media, f)) for f in items.unmapped_fields()}
    return values | merge.on_update(values).values


def plan_revert(
    session: Session,
    item: Item,
    mp3: OpenMp3,
    ends: EarlierEnds,
    after: DecodedTags,
    new: LibraryDelta,
) -> PlannedWrite:
    """Work out the write that puts back earlier `ends`. The library takes all that is `new`."""
    before = load(session, item, mp3.raw, alone=True, quiet=True).tags
    request = WriteRequest(WriteKind.REVERT, blocks=(ends.tail or ends.current).blocks)
    old = mp3.ends._replace(tail=ends.current)
    rewrite = Rewrite(mp3.raw.path, old, ends.head, request.blocks, owner_of(item))
    changes = {
        f: v for f, v in new.values.items() if v != (had := items.get(item, f)) and (v or had)
    }
    record = new.record._replace(own_sidecar=before.record.own_sidecar)
    delta = LibraryDelta(changes, new.file_info, record, is_written=True)
    return PlannedWrite(item, mp3, request, rewrite, before, after, before.record, lambda: delta)


def commit(session: Session, plans: Sequence[PlannedWrite]) -> list[Written | Failure]:
    """Change the files of some plans for one library, and then record what they hold."""
    if not plans:
        return []
    first = plans[0]
    # beets sets the mtime after its own writes. After ours, a row that was up to date stays so.
    sets_mtime = [_is_up_to_date(plan) for plan in plans]
    deltas = [plan.delta() for plan in plans]
    errors: Sequence[WriteFailure | None] = [None]
    if not first.rewrite.path:
        streams.rewrite(first.mp3.media.filething.fileobj, first.rewrite)
    else:
        # After a kill the library must know what it had read, or that would look like edits.
        if first.item and items.is_stored(first.item) and any(p.rewrite.is_needed for p in plans):
            database.commit(database.library_of(first.item))
        errors = session.writer().apply([plan.rewrite for plan in plans])
    for plan, delta, error, has_mtime in zip(plans, deltas, errors, sets_mtime, strict=True):
        if not error:
            _conclude(session, plan, delta, has_mtime)
    return [
        Failure(p, error) if error else Written(p) for p, error in zip(plans, errors, strict=True)
    ]


def commit_one(session: Session, plan: PlannedWrite) -> None:
    """`commit`, which raises if the write fails."""
    (result,) = commit(session, [plan])
    if isinstance(result, Failure):
        raise result.error


def _conclude(session: Session, plan: PlannedWrite, delta: LibraryDelta, sets_mtime: bool) -> None:
    item, path = plan.item, plan.rewrite.path
    if plan.saved:
        draft = plan.saved.draft
        plan.mp3.saved(plan.after, draft.values, plan.saved.original)
        for warning in draft.warnings:
            session.warn(path, warning)
        if draft.tail.skips_lyrics3_for_ape:
            session.warn_once(_LYRICS3_SKIPPED_FOR_APE, path, _LYRICS3_SKIPPED_FOR_APE)
    if item:
        if sets_mtime:
            delta = delta._replace(file_info=delta.file_info | {"mtime": item.current_mtime()})
        if delta.values:
            session.note_album(item, delta)
        store_delta(item, delta, plan.was)


def _is_up_to_date(plan: PlannedWrite) -> bool:
    if plan.item and plan.request.kind in (WriteKind.STRIP, WriteKind.REPLACE):
        with suppress(OSError):
            return bool(0 < plan.item.current_mtime() <= items.get(plan.item, "mtime"))
    return plan.request.kind is WriteKind.REVERT


def _was_stripped_without_record(session: Session, item: Item, raw: RawTags) -> bool:
    """Whether the first release, which kept no record, took the track's Lyrics3 tag away."""
    if "lyrics" not in raw.words or any(kind in LYRICS3 for kind in raw.tail.kinds):
        return False
    with suppress(UndoError), session.writer().history() as undo:
        previous = undo.latest(owner_of(item)).previous_tail if undo else None
        return bool(previous and b"LYRICSBEGIN" in previous.rest)
    return False
