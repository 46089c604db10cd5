"""What an import does besides reading: sidecars, linked images and imports done again."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING

from . import items, sidecars
from .errors import Lyrics3Error, cause
from .fields import IMAGES

if TYPE_CHECKING:
    from beets.importer import ImportTask
    from beets.library import Album, Item

    from . import Lyrics3Plugin


class Importing:
    def __init__(self, plugin: Lyrics3Plugin) -> None:
        self.plugin = plugin
        self._sidecars = sidecars.Finder()
        #: The tracks with links, by the id of the album that they have just been put in.
        self._linking: dict[int | None, list[Item]] = {}

    def task_created(self, task: ImportTask) -> None:
        options = self.plugin.options
        for item in task.items or ():
            if options.sidecars and not items.get(item, "lyrics"):
                self._read_sidecar(item)
            if options.images and task.toppath and items.get(item, IMAGES):
                from .artwork import note_import

                note_import(item, task.toppath)

    def _read_sidecar(self, item: Item) -> None:
        if path := self._sidecars.find(os.fsdecode(item.path)):
            try:
                if lyrics := sidecars.read(path, self.plugin.options.encoding):
                    items.supply(item, "lyrics", lyrics)
                if "\ufffd" in lyrics:
                    self.plugin.warn(path, "has bytes that are not text in its encoding")
            except (OSError, Lyrics3Error) as error:
                self.plugin.warn(path, f"not read: {cause(error)}")

    def task_filed(self, task: ImportTask) -> None:
        tracks = task.imported_items()
        for item in tracks:
            for replaced in task.replaced_items.get(item, ()):
                # A sidecar's lyrics may never have been written, and it stayed behind.
                if "+lyrics" in items.notes(replaced) and not item.lyrics:
                    items.supply(item, "lyrics", replaced.lyrics)
                    item.store()
        linking = [item for item in tracks if items.get(item, IMAGES)]
        if linking and task.is_album and self.plugin.options.images:
            self._linking[task.album.id] = linking

    def album_imported(self, album: Album) -> None:
        if tracks := self._linking.pop(album.id, None):
            courier = self.plugin.hooks.courier
            for item in tracks:
                courier.carry_again(item)
            courier.set_cover(album, tracks)
