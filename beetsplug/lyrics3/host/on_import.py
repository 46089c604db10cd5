"""What an import does besides reading each file: albums, sidecars and linked images."""

from __future__ import annotations

import os
from functools import partial
from typing import TYPE_CHECKING

from beets.util import syspath

from ..companions import album_art, files, import_origin, sidecar_lyrics
from ..fields import IMAGES, NAMES
from ..library import edit_tracking, items, pending_record, read_item, record_table
from ..mapping.merge.item_state import LibraryDelta
from ..tail import is_in_wav
from .context import Context
from .on_mediafile import LEFT_IN_WAV
from .patching import Call

if TYPE_CHECKING:
    from beets.importer import ImportSession, ImportTask
    from beets.library import Album, Item, Library

#: The attribute in which an item has its `plain_names`, once an import has dealt with the item.
_PLAIN_NAMES = "_lyrics3_plain_names"
#: The attribute with what the record said about the sidecar before this import.
_OLD_SIDECAR = "_lyrics3_old_sidecar"


def remux(
    context: Context, original: Call, /, path: bytes, *args: object, **kwargs: object
) -> object:
    """Keep beets from unwrapping an MP3 in a WAV header where that would destroy a file.

    beets unwraps NAME.wav into NAME.mp3 and deletes the source. That destroys a file if the source
    is itself called NAME.mp3, or if another file has that name. In those cases return None, and
    otherwise return beets' result.
    """
    name = os.fsdecode(path)
    if name.lower().endswith(".mp3"):  # It is warned of once it has been read.
        return None
    if files.exists(os.path.splitext(name)[0] + ".mp3") and is_in_wav(syspath(path)):
        context.warn(path, LEFT_IN_WAV)
        return None
    return original(path, *args, **kwargs)


def task_created(context: Context, session: ImportSession, task: ImportTask, **_: object) -> None:
    """Read the tracks of an import task as one album, and then read their sidecars.

    Each track also remembers its `plain_names` and where it was found, and an MP3 in a WAV header
    is warned of. A track that an earlier task has read is skipped. That happens if the user
    regroups or merges the tracks.
    """
    tracks = [item for item in task.items or () if _PLAIN_NAMES not in vars(item)]
    if not tracks:
        return
    context.is_import = True
    plain_readings = [_as_plain_beets_reads(item) for item in tracks]
    read_item.for_import(context, tracks, partial(_item_at, context, session.lib))
    for item, plain_reading in zip(tracks, plain_readings, strict=True):
        vars(item)[_PLAIN_NAMES] = _differing_names(item, plain_reading)
        vars(item)[_OLD_SIDECAR] = record_table.current(item).of_sidecars()
        _read_sidecar(context, item)
        if items.is_mp3_in_wav(item):
            context.warn(item.path, LEFT_IN_WAV)
        if task.toppath:
            import_origin.note_import(item, task.toppath)


def plain_names(item: Item) -> dict[str, str]:
    """Map each name of a new item to what plain beets would have read, where the two differ."""
    names: dict[str, str] = vars(item).get(_PLAIN_NAMES, {})
    return names


def task_applied(context: Context, task: ImportTask, **_: object) -> None:
    """Read the sidecar again for each track that has no lyrics once its match has been applied.

    The option `from_scratch` clears the lyrics that `task_created` has read.
    """
    for item in task.imported_items():
        if not items.get(item, "lyrics") and _OLD_SIDECAR in vars(item):
            _read_sidecar(context, item)


def task_filed(context: Context, task: ImportTask, **_: object) -> None:
    """Remember an album's tracks that have linked images, for `album_imported`."""
    linked_tracks = [item for item in task.imported_items() if items.get(item, IMAGES)]
    if linked_tracks and task.is_album and context.options.images:
        context.linked_tracks[task.album.id] = linked_tracks


def album_imported(context: Context, album: Album, **_: object) -> None:
    """Give a newly imported album that has no art the cover that its tracks link to.

    Whether or not the album has art, the linked images are first carried to its folder again. If
    the `permissions` plugin is loaded, the sidecars and copied images are also noted, to get their
    tracks' permissions at the end of the session.
    """
    if context.mover.sets_modes:
        context.mover.note_imported(album.items())
    tracks = context.linked_tracks.pop(album.id, None)
    if not tracks:
        return

    in_place = True
    for item in tracks:
        source = import_origin.imported_from(item)
        if source not in (None, item.path):
            in_place = False
        if source:
            # fetchart replaces whatever has the name that it wants, so the images go again.
            context.mover.images.carry(item, source, item.path, moved=not files.exists(source))
            if items.dirty(item):
                item.store()

    links = [(item, items.get(item, IMAGES)) for item in tracks]
    if cover := album_art.cover_for(album, links):
        album_art.set_cover(album, cover, context.warn, in_place=in_place)


def item_imported(context: Context, item: Item, **_: object) -> None:
    """Note a new singleton, so that its sidecar and copied images get the track's permissions.

    This is done only if the `permissions` plugin is loaded.
    """
    if context.mover.sets_modes:
        context.mover.note_imported([item])


def finished(context: Context, **_: object) -> None:
    """Finish the session when an import ends, unless another plugin may still move sidecars."""
    if not context.mover.defers_sidecars:
        context.finish()


def item_removed(_: Context, item: Item, **__: object) -> None:
    """Drop the plugin's fields from a removed item, in memory only.

    A re-import would otherwise copy them over the newly read values.
    """
    items.withdraw(item, items.SPARSE)


def _as_plain_beets_reads(item: Item) -> dict[str, str]:
    """Return the title, artist, album and album artist as plain beets would have read them.

    The keys are the fields. The result is empty unless the item has just been read from an MP3.
    """
    pending = pending_record.of(item)
    if not pending or not pending.decoded:
        return {}
    albumartist = pending.unmended.get("albumartist") or items.get(item, "albumartist")
    names = {"albumartist": str(albumartist)}
    for field in NAMES:
        names[field] = pending.decoded.plain_name(field)
    return names


def _differing_names(item: Item, plain_reading: dict[str, str]) -> dict[str, str]:
    """Map each of the item's names to what plain beets reads instead, where the two differ.

    `plain_reading` is the result of `_as_plain_beets_reads`.
    """
    names = {items.get(item, field): plain for field, plain in plain_reading.items()}
    return {whole: plain for whole, plain in names.items() if whole != plain}


def _read_sidecar(context: Context, item: Item) -> None:
    """Give an imported track the lyrics that it takes from its sidecar, if it has a sidecar.

    The merge uses what the record said about the sidecar before this import. The lyrics and the new
    record stay in memory until the item is stored.
    """
    old = vars(item)[_OLD_SIDECAR]
    record = record_table.current(item)._replace(sidecar=old.sidecar, sidecar_sync=old.sidecar_sync)
    nothing_taken = LibraryDelta({}, {}, record)
    delta = sidecar_lyrics.with_sidecar(context, context.mover.finder, item, nothing_taken)
    if lyrics := delta.values.get("lyrics"):
        edit_tracking.supply(item, "lyrics", lyrics, sidecar=delta.record.sidecar)
    if delta.record != record:
        edit_tracking.amend(item, **delta.record._asdict())


def _item_at(context: Context, lib: Library, item: Item) -> Item | None:
    """Return the track that the library already has at an imported item's path, or None.

    The library's paths are listed once for each import. A track that was added after that is found
    only if `item` itself belongs to a library.
    """
    path = os.fsdecode(items.get(item, "path"))
    if context.ids_by_path is None:
        context.ids_by_path = {track_path: item_id for item_id, track_path, _ in items.paths(lib)}
    if path in context.ids_by_path:
        old_item = lib.get_item(context.ids_by_path[path])
        if old_item and os.fsdecode(old_item.path) == path:
            return old_item
    # One of the library's own items may have been added by this very import.
    if items.library_of(item):
        return items.at_paths(lib, [path]).get(path)
    return None
