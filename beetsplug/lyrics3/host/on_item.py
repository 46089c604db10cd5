"""The wrappers of beets' functions that read, write, store or compare an item.

Each wrapper gets the session (`context`), the wrapped function, and then the arguments of the call.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress

from beets import util
from beets.library import Item, ReadError, WriteError
from mediafile import FileTypeError

from ..companions import album_art
from ..errors import Lyrics3Error, cause
from ..fields import EMPTY, OWN, Value, Values
from ..library import (
    album_updates,
    database,
    edit_tracking,
    items,
    pending_record,
    read_item,
    record_table,
    sync,
    vorbis_lyrics,
    write_comparison,
)
from ..library.failures import FAILURES
from ..library.sync import PlannedWrite
from ..mapping.merge import tally, waiting
from ..mapping.merge.tally import Gains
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
    """Wrap `Item.read`: let beets read ID3v2, and then add the values of the file's other tags.

    `read_path` is a file to read in place of the item's. An interrupted write to the file is
    recovered first. Raise ReadError if that fails, or if the file is a write's temporary copy.
    """
    target = items.get(item, "path") if read_path is None else util.normpath(read_path)
    path = util.syspath(target)
    with _reported_as(ReadError, target):
        context.writer().recover(path)
    if is_staged_name(path):
        raise ReadError(target, FileTypeError(path))

    before = read_item.before_read(item)
    opened: list[OpenMp3] = []
    with call_state.passing(unmerged=opened):
        result = original(item, read_path, *args, **kwargs)
    raw = opened[-1].raw if opened else None
    with _reported_as(ReadError, target):
        read_item.after_read(context, item, raw, before)
    return result


def write_for(
    item: Item, request: WriteRequest, write: Callable[[], object], parsed: OpenMp3 | None = None
) -> list[PlannedWrite]:
    """Call `write`, and have the `Item.write` inside it carry out `request`.

    `write` is the item's `write` or `try_write` method, so beets' listeners run as usual. `parsed`
    is the item's file, if the caller has it open. Return the plans that were carried out.
    """
    writing = Writing(item, items.path_of(item), request, parsed=parsed)
    with call_state.passing(requested=writing):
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
    """Wrap `Item.write`: let the item take its file's unread values, and then let beets write.

    The values are stored ahead of every `write` listener. As in `Item.write`, `tags` has values to
    write in place of the item's, and a `path` other than the item's names a copy of the file. The
    copy gets the unread values too, but the library then takes nothing.
    """
    writing = _writing_for(item, path)
    is_copy = writing.request.is_copy
    if not is_copy:
        writing.request = writing.request._replace(art=lambda: album_art.link_for(item))

    taken: dict[str, tuple[Value, Value]] = {}
    with _reported_as(WriteError, item.path):
        context.writer().recover(writing.path)
        mp3 = writing.parsed or _open_own_file(context, item)
        if mp3:
            # The overlay has to wait until beets opens the file.
            writing.merge = sync.prepare(
                context,
                item,
                mp3,
                writing.request,
                takes=not is_copy,
                overlays=False,
                note_changes_in=taken,
            )
            if not is_copy:
                writing.parsed = mp3
        elif is_copy:
            taken = items.changes_as_written(item, vorbis_lyrics.unread_if_readable(item))
        # `beet zero` passes a copy of the whole item, made before the item took any values.
        passed = {**_fields_to_clear(writing), **(tags or {})}
        tags = on_mediafile.with_taken_values(passed, taken)

    with call_state.passing(writing=writing, requested=None):
        result = original(item, path, tags, *args, **kwargs)
    if not writing.merge and not is_copy:
        edit_tracking.note_other_format_written(item)
    return result


def _writing_for(item: Item, path: bytes | None) -> Writing:
    """Return the write that `write_for` has requested, or else a new `Writing` for the item.

    `path` is the argument of `Item.write`. If it names another file, the write is one to a copy.
    """
    requested = call_state.current.requested
    if requested and requested.item is item and path is None:
        return requested
    target = item.path if path is None else util.normpath(path)
    is_own_file = target == item.path or util.samefile(target, item.path)
    kind = WriteKind.WRITE if is_own_file else WriteKind.COPY
    return Writing(item, util.syspath(target), WriteRequest(kind))


def _open_own_file(context: Context, item: Item) -> OpenMp3 | None:
    """Open the item's file. Return None if it is no MP3 or cannot be read."""
    if items.may_be_mp3(item):
        with suppress(*FAILURES):  # beets meets the same error, and reports it.
            return context.reader.open(items.path_of(item))
    return None


def _fields_to_clear(writing: Writing) -> dict[str, Value]:
    """Return an empty value for each of the plugin's fields that has to be written as empty.

    beets writes only the flexible fields that an item has, or that its album has in its stead.
    """
    item = writing.item
    candidates = _fields_that_file_may_have(writing) | items.inherited(item)
    return {field: EMPTY[field] for field in candidates if not items.get(item, field)}


def _fields_that_file_may_have(writing: Writing) -> set[str]:
    """Return the plugin's fields for which the file that is being written may have a value.

    For a copy, these are all of the plugin's fields. For a file that is no MP3, they are the fields
    that are edited or dirty.
    """
    if writing.request.is_copy:
        return set(OWN)
    merge = writing.merge
    if not merge:  # The file is no MP3, and only an edit shows that there was a value.
        edited = {*record_table.current(writing.item).edits, *items.dirty(writing.item)}
        return edited.intersection(OWN)
    fields = set()
    for field in OWN:
        if merge.outcomes[field].from_file or field in merge.tags.id3v2_raw:
            fields.add(field)
    return fields


def store(
    context: Context,
    original: Call,
    item: Item,
    /,
    fields: Collection[str] | None = None,
    *args: object,
    **kwargs: object,
) -> None:
    """Store the item with its record, and count what it has gained from its file.

    `fields` limits which of beets' fixed fields are stored, and None stores all. If `beet update`
    has changed the album's names in this track, the album's other tracks read theirs too.
    """
    database.forget_former_library(item)
    pending = pending_record.of(item)
    old_row = None
    columns = None
    if fields is not None:
        # `beet update` reads an item, and then stores it with a list of fields.
        is_update = pending and items.is_stored(item)
        if is_update and not items.dirty(item).isdisjoint(album_updates.NAMES):
            old_row = database.library_of(item).get_item(items.get(item, "id"))
        # Flexible fields are stored anyway, and older beets would take the plugin's for columns.
        columns = [field for field in fields if field not in items.SPARSE]

    with _reported_as(WriteError, items.get(item, "path")):
        edit_tracking.store(item, fields, lambda: original(item, columns, *args, **kwargs))

    if pending and (pending.gains or pending.has_recovered_values):
        context.tally += tally.count(_stored_gains(item, pending.gains, fields))
        has_unwritten = waiting.has_unwritten_values(pending.record) and items.may_be_mp3(item)
        context.note_waiting(item, pending.has_recovered_values or has_unwritten)
    elif pending:
        context.waiting.setdefault(items.get(item, "id"), False)
    if old_row and fields is not None:
        read_item.after_update(context, item, _old_album_names(item, old_row, fields))


def _stored_gains(item: Item, gains: Gains, fields: Collection[str] | None) -> Gains:
    """Return the `gains` that were among the stored `fields`, and that the item still has.

    `gains` has the old and the new value of each field that the item took from its file. If
    `fields` is None, all fields were stored.
    """
    stored = {}
    for field, (old_value, new_value) in gains.items():
        is_stored = fields is None or field in fields
        if is_stored and new_value == items.get(item, field):
            stored[field] = (old_value, new_value)
    return stored


def _old_album_names(item: Item, old_row: Item, fields: Collection[str]) -> Values:
    """Return the track's `album` and `albumartist` as they were before `beet update` stored it.

    `old_row` is the item as the database had it then. A name that is not among the stored `fields`
    has not changed there, so the item's current value is returned for it.
    """
    names = {}
    for field in album_updates.NAMES:
        source = old_row if field in fields else item
        names[field] = items.get(source, field)
    return names


def show_changes(
    context: Context,
    original: Call,
    /,
    new: object,
    old: object = None,
    *args: object,
    **kwargs: object,
) -> bool:
    """Wrap `ui.show_model_changes`, so that `beet write` announces what it will really do.

    In that command, `new` is the library's item and `old` was just read from its file. Return
    whether anything differs, since beets writes the file only then.
    """
    notes: list[str] = []
    if isinstance(new, Item) and old is None:
        items.drop_empty(new)  # Or a deleted field of the plugin would show the album's value.
    elif isinstance(new, Item) and isinstance(old, Item):
        try:
            as_written = write_comparison.as_written(context, new, old)
        except FAILURES:  # The write meets the same error, and reports it.
            return True
        if as_written:
            new, notes = as_written
        for note in notes:
            context.log.info("{}: {}", path_text(new.path), note)
    shows_changes = original(new, old, *args, **kwargs)
    return bool(shows_changes or notes)


def pending_names(_: Context, item: Item) -> str:
    """Return the value of `lyrics3_pending`: the fields that the next write has to update."""
    record = record_table.current(item)
    supplied = (f"+{field}" for field in record.supplied)
    return " ".join(sorted({*record.edits, *record.out_of_date, *record.mends, *supplied}))


@contextmanager
def _reported_as(kind: type[ReadError | WriteError], path: bytes) -> Iterator[None]:
    """Turn a Lyrics3Error in a `with` block into a ReadError or WriteError about the file `path`.

    `kind` says which of the two is raised. beets reports either in one line, without a traceback.
    """
    try:
        yield
    except Lyrics3Error as error:
        raise kind(path, Lyrics3Error(cause(error))) from error
