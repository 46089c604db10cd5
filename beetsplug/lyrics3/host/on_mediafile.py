"""What happens when any code opens, saves or empties an MP3 through mediafile."""

import builtins
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

from beets import plugins
from beets.library import Item
from mediafile import MediaFile, UnreadableFileError
from mutagen import MutagenError
from mutagen.id3 import ID3

from ..errors import Lyrics3Error, MalformedError, UnsafeError, cause, plain_path
from ..fields import Value
from ..library import items, sync
from ..mapping.merge.whole_item import Merge
from ..mapping.write.request import WriteKind, WriteRequest
from ..mp3 import damaged_tag
from ..mp3.open_mp3 import OpenMp3
from ..storage import streams
from ..storage.change import Ends, read_ends
from ..tail import OURS, is_in_wav
from . import call_state
from .call_state import Writing
from .context import Context
from .patching import Call, MovedError

LEFT_IN_WAV = "an MP3 in a WAV header, left as it is; see `beet lyrics3 check`"


def open_mp3(path: str | BinaryIO) -> OpenMp3:
    """A file as ID3v2 alone describes it, with its tail found and not yet merged."""
    with call_state.passing(bare=[]):
        if not (mp3 := _mp3_of(MediaFile(path))):
            raise MalformedError("not an MP3 file")
    return mp3


def open(context: Context, original: Call, media: MediaFile, /, *args: Any, **kwargs: Any) -> None:
    """Parse the file, unless a write has done so already, and overlay its merged values."""
    bare, writing = call_state.current.bare, call_state.current.writing
    if bare is not None or not (writing and args and args[0] == writing.path):
        writing = None
    mp3 = None
    # An argument of a later mediafile may change how the file is parsed.
    if writing and len(args) + len(kwargs.keys() - {"id3v23"}) == 1:
        mp3 = _reused(writing, media, kwargs.get("id3v23", False))
    is_merged = bool(mp3)
    if not (mp3 := mp3 or _parsed(original, media, *args, **kwargs)):
        return
    vars(media)[call_state.MP3] = mp3
    if bare is not None:
        bare.append(mp3)
    elif writing:
        _overlay_for(context, writing, mp3, is_merged=is_merged)
    else:
        merge = sync.load(context, None, mp3.raw, alone=True, quiet=True)
        sync.overlay(mp3, merge, WriteRequest(WriteKind.SAVE))


def before_id3v2(_: Context, original: Call, tags: ID3, fileobj: BinaryIO) -> None:
    """Read both ends of the file while mutagen has it open. AIFF and WAV do not come this way."""
    if (seen := call_state.current.ends) is not None:
        position = fileobj.tell()
        seen.append(read_ends(fileobj))
        fileobj.seek(position)
    original(tags, fileobj)


def find_id3v1(_: Context, original: Call, *args: object, **kwargs: object) -> object:
    """Keep mutagen from mixing ID3v1's values into those of ID3v2."""
    if not (seen := call_state.current.ends):
        return original(*args, **kwargs)
    # With ID3v1, mutagen opens even a file whose version of ID3v2 it does not know.
    return {} if b"TAG" in seen[-1].tail.last else None, 0


def update(
    _: Context,
    original: Call,
    media: MediaFile,
    /,
    dict: Mapping[str, Value],
    *args: object,
    **kwargs: object,
) -> None:
    """Set the fields, and remember which values the caller has passed."""
    mp3 = _mp3_of(media)
    if not mp3:
        original(media, dict, *args, **kwargs)
        return
    values = dict
    writing = call_state.current.writing
    if writing and writing.opened is mp3:
        values = with_taken_values(values, writing.late)
    mp3.update(values, *args, **kwargs)


def with_taken_values(
    tags: Mapping[str, Value], adopted: Mapping[str, tuple[Value, Value]]
) -> dict[str, Value]:
    """Values that were taken from an item before an adoption, with the new in place of the old."""
    return {**tags, **{f: new for f, (old, new) in adopted.items() if tags.get(f, old) == old}}


def save(
    context: Context,
    original: Call,
    media: MediaFile,
    /,
    *args: object,
    **options: Any,
) -> None:
    """Plan and commit the write. The `options` are those of mutagen's `save`."""
    if not (mp3 := _mp3_of(media)):
        _refuse_mp3_in_wav(media)
        original(media, *args, **options)
        return
    with _as_media_error(media):
        writing = call_state.current.writing
        item: Item | None
        if writing and writing.path == mp3.raw.path:
            if writing.opened is not mp3:  # A listener has opened or saved the same file since.
                mp3.refresh()
                _overlay_for(context, writing, mp3, is_merged=False)
            assert writing.merge
            item, merge, request = writing.item, writing.merge, writing.request
        else:
            # This is mutagen's own switch for ID3v1: 0 removes it, and 2 adds it.
            v1, tag, none = options.get("v1", 1), frozenset(["id3v1"]), frozenset[str]()
            request = WriteRequest(
                WriteKind.SAVE, add=tag if v1 == 2 else none, remove=tag if v1 == 0 else none
            )
            (item, merge), writing = _merged_again(context, mp3, request), None
        version = 3 if media.id3v23 else options.get("v2_version", 4)
        request = request._replace(version=version, separator=options.get("v23_sep", "/"))
        plan = sync.plan(item, mp3, merge, request)
        sync.commit_one(context, plan)
        if writing:
            writing.written.append(plan)
            # A further save, by an `after_write` listener, builds on the tags that there are now.
            writing.opened = None
            if request.kind is WriteKind.SCRUB:
                writing.request = request._replace(kind=WriteKind.WRITE)


def delete(
    context: Context, original: Call, media: MediaFile, /, *args: object, **kwargs: object
) -> None:
    if not (mp3 := _mp3_of(media)):
        _refuse_mp3_in_wav(media)
        original(media, *args, **kwargs)
        return
    with _as_media_error(media):
        item, merge = _merged_again(context, mp3, WriteRequest(WriteKind.ERASE))
        sealed, rest = mp3.ends.tail.split_at_damage()
        request = WriteRequest(
            WriteKind.ERASE, blocks=(*sealed, *(one for one in rest if one.kind not in OURS))
        )
        sync.commit_one(context, sync.plan(item, mp3, merge, request))


def _refuse_mp3_in_wav(media: MediaFile) -> None:
    """Keep mutagen's WAV writer, which has no journal and no undo, away from an `.mp3` file."""
    writing = call_state.current.writing
    if (
        media.type != "wav"
        or not media.path
        or (writing and writing.request.kind is WriteKind.COPY)
    ):
        return
    path = os.fsdecode(media.path)
    if path.lower().endswith(".mp3") and is_in_wav(path):
        with _as_media_error(media):
            raise UnsafeError(LEFT_IN_WAV)


def _mp3_of(media: MediaFile) -> OpenMp3 | None:
    mp3: OpenMp3 | None = vars(media).get(call_state.MP3)
    return mp3


def _parsed(original: Call, media: MediaFile, *args: object, **kwargs: object) -> OpenMp3 | None:
    """Have mediafile parse the file, with a damaged ID3v2 tag repaired. None if it is no MP3."""
    seen: list[Ends] = []
    failure = None
    try:
        with call_state.passing(ends=seen):
            original(media, *args, **kwargs)
    except UnreadableFileError as error:
        if not (seen and damaged_tag.is_needed(seen[-1].head)):
            raise
        failure = error
    if not failure and media.type != "mp3":
        return None
    if not seen:
        raise MovedError("how mutagen reads ID3v2")
    if failure or damaged_tag.is_needed(seen[-1].head):
        plain = dict(vars(media))
        with suppress(OSError, MutagenError, UnreadableFileError):
            if mp3 := _repaired(original, media, seen[-1]):
                return mp3
        if failure:
            raise failure
        vars(media).update(plain)
    return OpenMp3(media, seen[-1])


def _repaired(original: Call, media: MediaFile, ends: Ends) -> OpenMp3 | None:
    thing, id3v23 = media.filething, getattr(media, "id3v23", False)

    def parse(stand_in: BinaryIO) -> None:
        with call_state.passing(ends=[]):
            original(media, stand_in, id3v23)

    if thing.filename:
        with builtins.open(thing.filename, "rb") as file:
            return damaged_tag.reopened(media, ends, file, parse)
    return damaged_tag.reopened(media, ends, thing.fileobj, parse)


def _reused(writing: Writing, media: MediaFile, id3v23: bool) -> OpenMp3 | None:
    """The file as it was parsed for the merge, unless a `write` listener has changed it since."""
    mp3, writing.parsed = writing.parsed, None
    has_listeners = plugins.BeetsPlugin.listeners.get("write")
    with suppress(OSError):
        if mp3 and (not has_listeners or streams.ends_of(writing.path) == mp3.ends):
            vars(media).update(vars(mp3.media), id3v23=id3v23)
            return mp3
    return None


def _overlay_for(context: Context, writing: Writing, mp3: OpenMp3, *, is_merged: bool) -> None:
    """Overlay the file of a write. If it is not as it was merged, merge and adopt again first."""
    item, merge = writing.item, writing.merge
    if writing.request.kind is WriteKind.COPY:
        merge = merge or sync.load(context, None, mp3.raw, alone=True, quiet=True)
    elif not (merge and is_merged):
        merge = sync.load(context, item, mp3.raw)
        delta = merge.on_write(writing.request)
        writing.late |= items.changes_as_written(item, delta.values)
        sync.take_from_file(context, item, merge, delta)
    writing.merge, writing.opened = merge, mp3
    sync.overlay(mp3, merge, writing.request)


def _merged_again(
    context: Context, mp3: OpenMp3, request: WriteRequest
) -> tuple[Item | None, Merge]:
    """For a save that no `Item.write` has asked for. The library may have the file all the same.

    The file may have changed since it was opened, if only by an earlier save.
    """
    path, known = mp3.raw.path, mp3.decoded
    item = items.at_paths(context.lib, [path]).get(path) if context.lib and path else None
    if path:
        context.writer().recover(path)
    mp3.refresh()
    if item:
        merge = sync.load(context, item, mp3.raw)
        sync.take_from_file(context, item, merge, merge.on_write(request))
    else:
        record = known.record._replace(text=known.provenance)
        merge = sync.load(context, None, mp3.raw, record=record, alone=True, quiet=True)
    sync.overlay(mp3, merge, request)
    return item, merge


@contextmanager
def _as_media_error(media: MediaFile) -> Iterator[None]:
    """Fail as mediafile does, which beets reports in one line."""
    try:
        yield
    except (OSError, Lyrics3Error, MutagenError, UnicodeError) as error:
        raise UnreadableFileError(plain_path(media.filename), cause(error)) from error
