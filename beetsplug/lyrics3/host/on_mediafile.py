"""The wrappers through which any code opens, saves or empties an MP3 with mediafile.

An MP3 is opened in one of three ways, which `call_state` tells apart. For a read, it is left as
ID3v2 alone describes it. For an `Item.write`, it shows the values of that write's merge. For anyone
else, such as a script, it shows the best values of its own tags. Every save goes through `sync`.
"""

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
from ..library import items, sync, vorbis_lyrics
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

LEFT_IN_WAV = "this is an MP3 in a WAV header, left as it is; see `beet lyrics3 check`"


def open_mp3(path: str | BinaryIO) -> OpenMp3:
    """Open an MP3 without an overlay, so that mediafile shows only the values of ID3v2.

    Raise MalformedError if the file is not an MP3.
    """
    with call_state.passing(unmerged=[]):
        mp3 = _mp3_of(MediaFile(path))
    if not mp3:
        raise MalformedError("not an MP3 file")
    return mp3


def open(context: Context, original: Call, media: MediaFile, /, *args: Any, **kwargs: Any) -> None:
    """Wrap `MediaFile.__init__`: parse the file, and overlay an MP3 unless it is opened for a read.

    A file that `Item.write` has already parsed is reused if it has not changed. A file with Vorbis
    comments that is opened for a read also shows the lyrics under its other keys.
    """
    unmerged = call_state.current.unmerged
    writing = None
    if unmerged is None and args:
        writing = _writing_to(args[0])

    reused = None
    # An argument of a later mediafile may change how the file is parsed.
    argument_count = len(args) + len(kwargs.keys() - {"id3v23"})
    if writing and argument_count == 1:
        reused = _reuse_parsed(writing, media, kwargs.get("id3v23", False))
    mp3 = reused or _parse(original, media, *args, **kwargs)
    if not mp3:
        if unmerged is not None:
            vorbis_lyrics.show(media)
        return

    vars(media)[call_state.MP3] = mp3
    if unmerged is not None:
        unmerged.append(mp3)
    elif writing:
        _overlay_for(context, writing, mp3, is_as_merged=bool(reused))
    else:
        merge = sync.load(context, None, mp3.raw, alone=True)
        sync.overlay(mp3, merge, WriteRequest(WriteKind.SAVE))


def before_id3v2(_: Context, original: Call, tags: ID3, fileobj: BinaryIO) -> None:
    """Read the file's ends into `call_state.current.ends`, just before mutagen reads ID3v2.

    The ends are read only while the plugin parses a file. At other times, this only calls
    `original`. mutagen does not call the wrapped method for AIFF or WAV.
    """
    ends_read = call_state.current.ends
    if ends_read is not None:
        position = fileobj.tell()
        ends_read.append(read_ends(fileobj))
        fileobj.seek(position)
    original(tags, fileobj)


def find_id3v1(_: Context, original: Call, *args: object, **kwargs: object) -> object:
    """Keep mutagen from mixing ID3v1's values into those of ID3v2.

    While the plugin parses a file, mutagen gets an ID3v1 tag with no frames, or None if the file
    has no such tag. The second part of the result is the tag's offset, which is given as 0.
    """
    ends_read = call_state.current.ends
    if not ends_read:
        return original(*args, **kwargs)
    # With ID3v1, mutagen opens even a file whose version of ID3v2 it does not know.
    if b"TAG" in ends_read[-1].tail.last:
        return {}, 0
    return None, 0


def update(
    _: Context,
    original: Call,
    media: MediaFile,
    /,
    dict: Mapping[str, Value],
    *args: object,
    **kwargs: object,
) -> None:
    """Wrap `MediaFile.update`: set the fields in `dict`, and remember the values for an MP3's save.

    If an item is being written to a file with Vorbis comments, its other lyrics keys follow too.
    """
    mp3 = _mp3_of(media)
    values = dict
    if not mp3:
        if writing := _writing_to(media.path):
            values = vorbis_lyrics.before_update(writing.item, media, values)
        original(media, values, *args, **kwargs)
        return
    writing = call_state.current.writing
    if writing and writing.opened is mp3:
        values = with_taken_values(values, writing.taken_late)
    mp3.update(values, *args, **kwargs)


def with_taken_values(
    tags: Mapping[str, Value], taken: Mapping[str, tuple[Value, Value]]
) -> dict[str, Value]:
    """Correct `tags` that were copied from an item before the item took values from its file.

    `taken` has the old and the new value of each such field. A tag that the caller has set to a
    third value stays as it is.

    >>> taken = {"title": ("Cut", "Cut No More"), "album": ("Cut", "Cut No More")}
    >>> with_taken_values({"title": "Cut", "album": "Edited"}, taken)
    {'title': 'Cut No More', 'album': 'Edited'}
    """
    corrected = dict(tags)
    for field, (old_value, new_value) in taken.items():
        if tags.get(field, old_value) == old_value:
            corrected[field] = new_value
    return corrected


def save(
    context: Context,
    original: Call,
    media: MediaFile,
    /,
    *args: object,
    **options: Any,
) -> None:
    """Wrap `MediaFile.save`: plan and commit the write of an MP3, and let mediafile save the rest.

    The `options` are those of mutagen's `save`. For an MP3, only `v1`, `v2_version` and `v23_sep`
    are used, and `v1` is ignored during an `Item.write`. Raise UnreadableFileError if the write
    fails, or if the file is an `.mp3` with a WAV header and is not a copy.
    """
    mp3 = _mp3_of(media)
    if not mp3:
        _refuse_mp3_in_wav(media)
        original(media, *args, **options)
        return
    with _as_media_error(media):
        writing = _writing_to(mp3.raw.path)
        item: Item | None
        if writing:
            if writing.opened is not mp3:  # A listener has opened or saved the same file since.
                mp3.refresh()
                _overlay_for(context, writing, mp3, is_as_merged=False)
            assert writing.merge
            item = writing.item
            merge = writing.merge
            request = writing.request
        else:
            request = _save_request(options.get("v1", 1))
            item, merge = _prepare_direct_save(context, mp3, request)

        version = 3 if media.id3v23 else options.get("v2_version", 4)
        request = request._replace(version=version, separator=options.get("v23_sep", "/"))
        plan = sync.plan(item, mp3, merge, request)
        sync.commit_one(context, plan)
        if writing:
            writing.written.append(plan)
            # A further save, by an `after_write` listener, builds on the tags that there are now.
            writing.opened = None
            if request.is_scrub:
                writing.request = request._replace(kind=WriteKind.WRITE)


def delete(
    context: Context, original: Call, media: MediaFile, /, *args: object, **kwargs: object
) -> None:
    """Wrap `MediaFile.delete`: remove an MP3's ID3v2, Lyrics3, ID3v1, TAG+ and EXT tags.

    Foreign blocks stay, and so does the tail up to any damage. If the file is in the library, its
    item first takes the unread values. Other formats are left to mediafile, except that an `.mp3`
    with a WAV header is refused as in `save`.
    """
    mp3 = _mp3_of(media)
    if not mp3:
        _refuse_mp3_in_wav(media)
        original(media, *args, **kwargs)
        return
    with _as_media_error(media):
        item, merge = _prepare_direct_save(context, mp3, WriteRequest(WriteKind.ERASE))
        up_to_damage, rest = mp3.ends.tail.split_at_damage()
        foreign = [block for block in rest if block.kind not in OURS]
        request = WriteRequest(WriteKind.ERASE, blocks=(*up_to_damage, *foreign))
        sync.commit_one(context, sync.plan(item, mp3, merge, request))


def _writing_to(path: object) -> Writing | None:
    """Return the `Item.write` that is under way, if it writes to this path."""
    writing = call_state.current.writing
    if writing and path == writing.path:
        return writing
    return None


def _save_request(v1: int) -> WriteRequest:
    """Return the request for mutagen's switch `v1`, with which 0 removes ID3v1 and 2 adds it."""
    if v1 == 0:
        return WriteRequest(WriteKind.SAVE, remove=frozenset(["id3v1"]))
    if v1 == 2:
        return WriteRequest(WriteKind.SAVE, add=frozenset(["id3v1"]))
    return WriteRequest(WriteKind.SAVE)


def _refuse_mp3_in_wav(media: MediaFile) -> None:
    """Raise UnreadableFileError for an `.mp3` file that has a WAV header, unless it is a copy.

    mutagen would change such a file with its WAV writer, which has no journal and no undo.
    """
    if media.type != "wav" or not media.path:
        return
    writing = call_state.current.writing
    if writing and writing.request.is_copy:
        return
    path = os.fsdecode(media.path)
    if path.lower().endswith(".mp3") and is_in_wav(path):
        with _as_media_error(media):
            raise UnsafeError(LEFT_IN_WAV)


def _mp3_of(media: MediaFile) -> OpenMp3 | None:
    """Return the `OpenMp3` that belongs to an open `MediaFile`, or None if the file is no MP3."""
    mp3: OpenMp3 | None = vars(media).get(call_state.MP3)
    return mp3


def _parse(original: Call, media: MediaFile, *args: object, **kwargs: object) -> OpenMp3 | None:
    """Have mediafile parse a file into `media`, and return its `OpenMp3`, or None if it is no MP3.

    `original` is mediafile's own `MediaFile.__init__`. A damaged ID3v2 tag is repaired in memory if
    that is possible.
    """
    ends_read: list[Ends] = []
    failure = None
    try:
        with call_state.passing(ends=ends_read):
            original(media, *args, **kwargs)
    except UnreadableFileError as error:
        if not ends_read or not damaged_tag.needs_repair(ends_read[-1].head):
            raise
        failure = error
    if failure:
        if repaired := _parse_repaired(original, media, ends_read[-1]):
            return repaired
        raise failure

    if media.type != "mp3":
        return None
    if not ends_read:
        raise MovedError("how mutagen reads ID3v2")
    ends = ends_read[-1]
    if damaged_tag.needs_repair(ends.head):
        as_first_parsed = dict(vars(media))
        if repaired := _parse_repaired(original, media, ends):
            return repaired
        vars(media).update(as_first_parsed)
    return OpenMp3(media, ends)


def _parse_repaired(original: Call, media: MediaFile, ends: Ends) -> OpenMp3 | None:
    """Parse the file again with its ID3v2 tag repaired in memory. Return None if that fails."""
    with suppress(OSError, MutagenError, UnreadableFileError):
        source = media.filething
        id3v23 = getattr(media, "id3v23", False)

        def parse(stand_in: BinaryIO) -> None:
            with call_state.passing(ends=[]):
                original(media, stand_in, id3v23)

        if not source.filename:
            return damaged_tag.reopened(media, ends, source.fileobj, parse)
        with builtins.open(source.filename, "rb") as file:
            return damaged_tag.reopened(media, ends, file, parse)
    return None


def _reuse_parsed(writing: Writing, media: MediaFile, id3v23: bool) -> OpenMp3 | None:
    """Fill `media` with the file that `writing` has already parsed, and return that file.

    Return None if there is no such file, or if a listener has changed it since. `id3v23` is the
    argument of `MediaFile` that asks for a save as ID3v2.3.
    """
    mp3 = writing.parsed
    writing.parsed = None
    if not mp3:
        return None
    has_listeners = plugins.BeetsPlugin.listeners.get("write")
    with suppress(OSError):
        if not has_listeners or streams.ends_of(writing.path) == mp3.ends:
            vars(media).update(vars(mp3.media), id3v23=id3v23)
            return mp3
    return None


def _overlay_for(context: Context, writing: Writing, mp3: OpenMp3, *, is_as_merged: bool) -> None:
    """Overlay the file that beets has opened for an `Item.write`, and note it in `writing`.

    `is_as_merged` says that the file has not changed since `writing.merge` was made. Otherwise the
    item is merged with the file again, and takes any new values. A write to a copy takes nothing.
    """
    merge = writing.merge
    if writing.request.is_copy:
        merge = merge or sync.load(context, None, mp3.raw, alone=True)
    elif not merge or not is_as_merged:
        merge = sync.prepare(
            context,
            writing.item,
            mp3,
            writing.request,
            overlays=False,
            note_changes_in=writing.taken_late,
        )
    writing.merge = merge
    writing.opened = mp3
    sync.overlay(mp3, merge, writing.request)


def _prepare_direct_save(
    context: Context, mp3: OpenMp3, request: WriteRequest
) -> tuple[Item | None, Merge]:
    """Merge and overlay a file for a save that no `Item.write` has asked for.

    Return the library's item for the file, or None if there is no such item, and the merge. The
    file is read again, since it may have changed after it was opened, if only by an earlier save.
    """
    path = mp3.raw.path
    as_opened = mp3.decoded
    item = None
    if path:
        if context.lib:
            item = items.at_paths(context.lib, [path]).get(path)
        context.writer().recover(path)
    mp3.refresh()
    if item:
        return item, sync.prepare(context, item, mp3, request)

    record = as_opened.record._replace(provenance=as_opened.provenance)
    merge = sync.load(context, None, mp3.raw, record=record, alone=True)
    sync.overlay(mp3, merge, request)
    return None, merge


@contextmanager
def _as_media_error(media: MediaFile) -> Iterator[None]:
    """Raise a file's errors as mediafile's UnreadableFileError, which beets reports in one line."""
    try:
        yield
    except (OSError, Lyrics3Error, MutagenError, UnicodeError) as error:
        raise UnreadableFileError(plain_path(media.filename), cause(error)) from error
