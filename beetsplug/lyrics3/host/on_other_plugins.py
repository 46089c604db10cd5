"""The wrappers that `adapters` puts around functions of beets' bundled plugins."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

from beets import config
from beets.library import Item

from ..errors import MalformedError, cause
from ..fields import Value
from ..formats import lrc
from ..library import edit_tracking, items, pending_record, sync, write_events
from ..library.failures import FAILURES
from ..mapping import field_text
from ..mapping.write.request import WriteKind, WriteRequest
from ..mp3.open_mp3 import OpenMp3
from ..terminal import printable
from . import on_item, patching
from .context import Context
from .on_mediafile import LEFT_IN_WAV
from .patching import Call


def scrub(context: Context, original: Call, /, *args: object, **kwargs: object) -> None:
    """Scrub an MP3 in one safe write, and leave other formats to the `scrub` plugin.

    On its own, `scrub` would remove the tags directly through mutagen, and save several times. An
    MP3 that has a WAV header, or that cannot be read or written, is skipped with a warning. A
    MalformedError, as for a file that turns out to be no MP3, hands the file to `scrub`.
    """
    named = patching.arguments(original, *args, **kwargs)
    item = named["item"]
    path = items.path_of(item)
    if items.is_mp3_in_wav(item):
        context.warn(path, f"not scrubbed: {LEFT_IN_WAV}")
        return
    if not items.may_be_mp3(item):  # The plugin is about to remove any other keys with lyrics.
        sync.read_unread(context, item)
    try:
        context.writer().recover(path)
        mp3 = context.reader.open(path)
        if named["restore"]:
            on_item.write_for(item, WriteRequest(WriteKind.SCRUB), item.try_write, mp3)
        else:
            _erase(context, item, path, mp3)
    except (*FAILURES, *write_events.REFUSALS) as error:
        if isinstance(error, MalformedError) or not items.may_be_mp3(item):
            original(*args, **kwargs)
        else:
            context.warn(path, f"not scrubbed: {cause(error)}")


def _erase(context: Context, item: Item, path: str, mp3: OpenMp3) -> None:
    """Remove a track's tags and write none, after the library has taken its unread values.

    `mp3` is the open file at `path`. The tail stays up to any damage. The events `write` and
    `after_write` are sent, but tags that a listener sets are not written.
    """
    if write_events.before_write(item) is not None:  # A listener may have changed the file.
        mp3 = context.reader.open(path)
    up_to_damage, _ = mp3.ends.tail.split_at_damage()
    request = WriteRequest(WriteKind.ERASE, blocks=up_to_damage)
    merge = sync.prepare(context, item, mp3, request)
    sync.commit_one(context, sync.plan(item, mp3, merge, request))
    write_events.after_write(item)


def fetch_lyrics(context: Context, original: Call, /, *args: object, **kwargs: object) -> object:
    """Let a track take its file's unread values before the `lyrics` plugin fetches lyrics for it.

    The file is read only if the track has no lyrics, or if that plugin's option `force` is on.
    """
    item = patching.arguments(original, *args, **kwargs)["item"]
    if config["lyrics"]["force"] or not item.lyrics:
        sync.read_unread(context, item)
    return original(*args, **kwargs)


def convert(context: Context, original: Call, /, *args: object, **kwargs: object) -> object:
    """Take the tracks' unread values before `beet convert --keep-new` converts them.

    With that flag, the converted file replaces the original in the library before any write.
    """
    named = patching.arguments(original, *args, **kwargs)
    if not named["keep_new"] or named.get("pretend", config["convert"]["pretend"]):
        return original(*args, **kwargs)
    # These are the very items that it converts, so they must not be used up here.
    tracks = list(named["items"])
    for item in tracks:
        sync.read_unread(context, item)
    args = tuple(tracks if arg is named["items"] else arg for arg in args)
    if "items" in kwargs:
        kwargs["items"] = tracks
    return original(*args, **kwargs)


def resync(context: Context, original: Call, /, *args: object, **kwargs: object) -> object:
    """Run `mbsync` or `bpsync`, and record as edits even the fetched values that are not new.

    beets sees no change where the item already has the fetched value. Without the recorded edit,
    the next write could replace that value with a longer one from the file.
    """
    is_pretend = patching.arguments(original, *args, **kwargs)["pretend"]
    confirmed: list[Item] = []

    def update(
        wrapped: Call, item: Item, values: Mapping[str, Value], *args: object, **kwargs: object
    ) -> None:
        if _confirm_unchanged(context, item, values):
            confirmed.append(item)
        wrapped(item, values, *args, **kwargs)

    with patching.wrapping(Item, "update", update):
        result = original(*args, **kwargs)
    for item in confirmed:
        if pending_record.of(item) and not is_pretend:
            item.store()
    return result


def _confirm_unchanged(context: Context, item: Item, values: Mapping[str, Value]) -> bool:
    """Keep the file from replacing those fetched `values` that the item has already.

    beets sees no edit when a field is set to the value that it has. So each such field that a read
    of the file could change is marked as edited in the item's pending record. Return True if the
    file was read, in which case the item may have to be stored.
    """
    unchanged = []
    for field, value in values.items():
        if value and field_text.same(item.get(field), value):
            unchanged.append(field)
    if not (unchanged and items.is_stored(item) and items.may_be_mp3(item)):
        return False

    with suppress(*FAILURES):
        _, merge = sync.load_file(context, item)
        at_risk = set(merge.on_read().values)
        # Another track of the album may yet turn out to have a longer artist.
        if merge.tags.raw.tail.blocks and not merge.tags.record.albumartist:
            at_risk.add("albumartist")
        edit_tracking.confirm(item, at_risk.intersection(unchanged))
        return True
    return False


def print_info(
    _: Context, original: Call, /, data: Mapping[str, object], *args: object, **kwargs: object
) -> object:
    """Format the cues of a SYLT frame for `beet info`, which can print only lists of text."""
    cues = data.get("synced_lyrics")
    if isinstance(cues, list):
        lines = [lrc.stamp_for(time) + words.strip() for words, time in cues]
        data = {**data, "synced_lyrics": [printable(line) for line in lines]}
    return original(data, *args, **kwargs)


def export_csv(
    _: Context,
    original: Call,
    exporter: object,
    rows: Iterable[dict[str, object]],
    /,
    *args: object,
    **kwargs: object,
) -> object:
    """Add every row's columns to the first row, from which `beet export` takes its CSV header."""
    table = list(rows)
    for row in table[1:]:
        for column in row:
            table[0].setdefault(column, "")
    return original(exporter, table, *args, **kwargs)
