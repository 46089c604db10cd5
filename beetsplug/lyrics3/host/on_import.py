"""What an import does besides reading each file: albums, sidecars and linked images."""

from __future__ import annotations

import os
from functools import partial
from typing import TYPE_CHECKING

from beets.util import syspath

from ..companions import album_art, files, supplies
from ..fields import IMAGES, NAMES
from ..library import edit_tracking, items, read_item, record_table
from ..tail import is_in_wav
from .context import Context
from .on_mediafile import LEFT_IN_WAV
from .patching import Call

if TYPE_CHECKING:
    from beets.importer import ImportSession, ImportTask
    from beets.library import Album, Item, Library

#: Attributes of an item that an import has dealt with: its `plain_names`, and the digest of the
#: sidecar that the library had read for it before.
_PLAIN_NAMES, _OLD_SIDECAR = "_lyrics3_plain_names", "_lyrics3_old_sidecar"


def remux(
    context: Context, original: Call, /, path: bytes, *args: object, **kwargs: object
) -> object:
    """beets unwraps NAME.wav into NAME.mp3 and deletes it, whatever has either name."""
    name = os.fsdecode(path)
    if name.lower().endswith(".mp3"):  # It is warned of once it has been read.
        return None
    if files.exists(os.path.splitext(name)[0] + ".mp3") and is_in_wav(syspath(path)):
        context.warn(path, LEFT_IN_WAV)
        return None
    return original(path, *args, **kwargs)


def task_created(context: Context, session: ImportSession, task: ImportTask, **_: object) -> None:
    """Read the task's tracks together. They come by again if the user regroups or merges them."""
    tracks = [item for item in task.items or () if _PLAIN_NAMES not in vars(item)]
    as_read = [_as_plain_beets_reads(item) for item in tracks]
    if tracks:
        read_item.for_import(context, tracks, partial(_item_at, context, session.lib))
    for item, plain in zip(tracks, as_read, strict=True):
        names = {items.get(item, field): name for field, name in plain.items()}
        vars(item)[_PLAIN_NAMES] = {whole: name for whole, name in names.items() if whole != name}
        vars(item)[_OLD_SIDECAR] = record_table.current(item).sidecar
        _read_sidecar(context, item)
        if items.is_named_mp3(item) and not items.may_be_mp3(item):
            context.warn(item.path, LEFT_IN_WAV)
        if task.toppath:
            supplies.note_import(item, task.toppath)


def plain_names(item: Item) -> dict[str, str]:
    """For each name of a new item that plain beets would have read otherwise, that reading."""
    names: dict[str, str] = vars(item).get(_PLAIN_NAMES, {})
    return names


def task_applied(context: Context, task: ImportTask, **_: object) -> None:
    """`from_scratch` has cleared the lyrics, which is no reason to pass over the sidecar."""
    for item in task.imported_items():
        if not items.get(item, "lyrics") and _OLD_SIDECAR in vars(item):
            _read_sidecar(context, item)


def task_filed(context: Context, task: ImportTask, **_: object) -> None:
    linking = [item for item in task.imported_items() if items.get(item, IMAGES)]
    if linking and task.is_album and context.options.images:
        context.linking[task.album.id] = linking


def album_imported(context: Context, album: Album, **_: object) -> None:
    """Give an album without art its linked cover."""
    if context.courier.sets_modes:
        context.courier.note_imported(album.items())
    if not (tracks := context.linking.pop(album.id, None)):
        return
    in_place = True
    for item in tracks:
        source = supplies.imported_from(item)
        in_place &= source in (None, item.path)
        if source:
            # fetchart replaces whatever has the name that it wants, so the images go again.
            context.courier.carry_images(item, source, item.path, moved=not files.exists(source))
            if items.dirty(item):
                item.store()
    if cover := album_art.cover_for(album, [(item, items.get(item, IMAGES)) for item in tracks]):
        album_art.set_cover(album, cover, context.warn, in_place=in_place)


def item_imported(context: Context, item: Item, **_: object) -> None:
    if context.courier.sets_modes:
        context.courier.note_imported([item])


def finished(context: Context, **_: object) -> None:
    if not context.courier.defers_sidecars:
        context.finish()


def item_removed(_: Context, item: Item, **__: object) -> None:
    """A re-import copies the old item's flexible fields over those just read from the file."""
    items.withdraw(item, items.SPARSE)


def _as_plain_beets_reads(item: Item) -> dict[str, str]:
    waiting = record_table.unstored(item)
    if not (waiting and waiting.decoded):
        return {}
    albumartist = waiting.unmended.get("albumartist") or items.get(item, "albumartist")
    return {"albumartist": str(albumartist)} | {f: waiting.decoded.plain_name(f) for f in NAMES}


def _read_sidecar(context: Context, item: Item) -> None:
    record = record_table.current(item)._replace(sidecar=vars(item)[_OLD_SIDECAR])
    lyrics = items.get(item, "lyrics")
    if offer := supplies.from_sidecar(context, context.courier.finder, item, lyrics, record):
        edit_tracking.supply(item, "lyrics", offer.lyrics, sidecar=offer.sidecar)


def _item_at(context: Context, lib: Library, item: Item) -> Item | None:
    """The track that the library has at the item's path."""
    path = os.fsdecode(items.get(item, "path"))
    if context.ids is None:
        context.ids = {known: number for number, known, _ in items.paths(lib)}
    old = lib.get_item(context.ids[path]) if path in context.ids else None
    if old and os.fsdecode(old.path) == path:
        return old
    # One of the library's own items may have been added by this very import.
    return items.at_paths(lib, [path]).get(path) if items.library_of(item) else None
