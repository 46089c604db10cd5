"""What happens when beets reads, writes, stores or compares an item."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress

from beets import util
from beets.library import Item, ReadError, WriteError
from mediafile import FileTypeError

from ..companions import album_art
from ..errors import Lyrics3Error, cause
from ..fields import EMPTY, OWN, Value
from ..library import album_updates, database, edit_tracking, items, read_item, record_table, sync
from ..library.failures import FAILURES
from ..library.sync import PlannedWrite
from ..mapping.merge import tally
from ..mapping.write.request import WriteKind, WriteRequest
from ..mp3.open_mp3 import OpenMp3
from ..storage.staging import is_staged_name
from ..terminal import path_text
from . import call_state, on_mediafile
from .call_state import Writing
from .context import Context
from .patching import Call


def read(
    context: Context,
    original: Call,
    item: Item,
    /,
    read_path: bytes | None = None,
    *args: object,
    **kwargs: object,
) -> object:
    """Let beets read ID3v2, and then give the item what the rest of the file adds."""
    target = items.get(item, "path") if read_path is None else util.normpath(read_path)
    with _reported_as(ReadError, target):
        context.writer().recover(path := util.syspath(target))
    if is_staged_name(path):
        raise ReadError(target, FileTypeError(path))
    before, opened = read_item.before_read(item), list[OpenMp3]()
    with call_state.passing(bare=opened):
        result = original(item, read_path, *args, **kwargs)
    with _reported_as(ReadError, target):
        read_item.after_read(context, item, opened[-1].raw if opened else None, before)
    return result


def write_for(
    item: Item, request: WriteRequest, write: Callable[[], object], parsed: OpenMp3 | None = None
) -> list[PlannedWrite]:
    """Call the item's `write` or `try_write`, with all its listeners, for this goal."""
    writing = Writing(item, items.path_of(item), request, parsed=parsed)
    with call_state.passing(wanted=writing):
        write()
    return writing.written


def write(
    context: Context,
    original: Call,
    item: Item,
    /,
    path: bytes | None = None,
    tags: Mapping[str, Value] | None = None,
    *args: object,
    **kwargs: object,
) -> object:
    """Merge the item with its own file and adopt, ahead of every `write` listener."""
    writing = call_state.current.wanted
    if not (writing and writing.item is item and path is None):
        target = item.path if path is None else util.normpath(path)
        is_own = target == item.path or util.samefile(target, item.path)
        writing = Writing(
            item, util.syspath(target), WriteRequest(WriteKind.WRITE if is_own else WriteKind.COPY)
        )
    is_copy, adopted = writing.request.kind is WriteKind.COPY, {}
    if not is_copy:
        writing.request = writing.request._replace(art=lambda: album_art.link_for(item))
    with _reported_as(WriteError, item.path):
        context.writer().recover(writing.path)
        mp3 = writing.parsed
        if not mp3 and items.may_be_mp3(item):
            with suppress(*FAILURES):  # beets meets the same error, and reports it.
                mp3 = context.reader.open(items.path_of(item))
        if mp3:
            writing.merge = merge = sync.load(context, item, mp3.raw)
            delta = merge.on_write(writing.request)
            adopted = items.changes_as_written(item, delta.values)
            if not is_copy:
                sync.take_from_file(context, item, merge, delta)
                writing.parsed = mp3
        # `beet zero` passes a copy of the whole item, made before the adoption.
        tags = on_mediafile.with_taken_values({**_cleared(writing), **(tags or {})}, adopted)
    with call_state.passing(writing=writing, wanted=None):
        result = original(item, path, tags, *args, **kwargs)
    if not (writing.merge or is_copy):
        record_table.written(item)
    return result


def store(
    context: Context,
    original: Call,
    item: Item,
    /,
    fields: Collection[str] | None = None,
    *args: object,
    **kwargs: object,
) -> None:
    """Store the item with its record, and count what it has gained from its file."""
    database.forget_former_library(item)
    waiting = record_table.unstored(item)
    is_update = fields is not None and waiting and items.is_stored(item)
    was = None
    if is_update and not items.dirty(item).isdisjoint(album_updates.NAMES):
        was = database.library_of(item).get_item(items.get(item, "id"))
    # Flexible fields are stored anyway, and older beets would take ours for columns.
    columns = None if fields is None else [name for name in fields if name not in items.SPARSE]
    with _reported_as(WriteError, items.get(item, "path")):
        edit_tracking.store(item, fields, lambda: original(item, columns, *args, **kwargs))
    if waiting and waiting.gains:
        stored = {f: pair for f, pair in waiting.gains.items() if fields is None or f in fields}
        context.tally += tally.count(
            {f: p for f, p in stored.items() if p[1] == items.get(item, f)}
        )
    if was and fields is not None:
        old = {
            name: items.get(was if name in fields else item, name) for name in album_updates.NAMES
        }
        read_item.after_update(context, item, old)


def show_changes(
    context: Context,
    original: Call,
    /,
    new: object,
    old: object = None,
    *args: object,
    **kwargs: object,
) -> bool:
    """`beet write` must announce what it is going to do, and no loss that will not happen."""
    notes: list[str] = []
    if isinstance(new, Item) and old is None:
        items.drop_empty(new)  # Or a deleted field of ours would show the album's value.
    elif isinstance(new, Item) and isinstance(old, Item):
        try:
            new, notes = read_item.as_written(context, new, old) or (new, notes)
        except FAILURES:  # The write meets the same error, and reports it.
            return True
        for note in notes:
            context.log.info("{}: {}", path_text(new.path), note)
    return bool(original(new, old, *args, **kwargs)) or bool(notes)


def pending_names(_: Context, item: Item) -> str:
    """The value of the field `lyrics3_pending`."""
    record = record_table.current(item)
    supplied = (f"+{field}" for field in record.supplied)
    return " ".join(sorted({*record.edits, *record.out_of_date, *record.mends, *supplied}))


def _cleared(writing: Writing) -> dict[str, Value]:
    """Our fields that have to be written as empty.

    beets writes only the flexible fields that an item has, or that its album has in its stead.
    """
    item, merge = writing.item, writing.merge
    if writing.request.kind is WriteKind.COPY:
        held = {*OWN}
    elif merge:
        held = {
            field
            for field in OWN
            if merge.outcomes[field].from_file or field in merge.tags.id3v2_raw
        }
    else:
        held = {*record_table.current(item).edits, *items.dirty(item)}.intersection(OWN)
    return {f: EMPTY[f] for f in held | items.inherited(item) if not items.get(item, f)}


@contextmanager
def _reported_as(kind: type[ReadError | WriteError], path: bytes) -> Iterator[None]:
    try:
        yield
    except Lyrics3Error as error:
        raise kind(path, Lyrics3Error(cause(error))) from error
