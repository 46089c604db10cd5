"""What an import does besides reading each file: albums, sidecars and linked images."""

from __future__ import annotations

import os
from functools import partial
from typing import TYPE_CHECKING

from ..companions import art, files, supplies
from ..companions.courier import Courier
from ..fields import IMAGES
from ..library import edits, items, reads, records
from ..library.session import Session

if TYPE_CHECKING:
    from beets.importer import ImportTask
    from beets.library import Album, Item, Library


class Importing:
    def __init__(self, session: Session, courier: Courier) -> None:
        self.session, self.courier = session, courier
        self._ids: dict[str, int] | None = None
        #: The tracks with links, by the id of the album that they have just been put in.
        self._linking: dict[int | None, list[Item]] = {}

    def task_created(self, lib: Library, task: ImportTask) -> None:
        tracks = task.items or ()
        if tracks:
            reads.for_import(self.session, tracks, partial(self._item_at, lib))
        for item in tracks:
            lyrics, record = items.get(item, "lyrics"), records.current(item)
            if offer := supplies.from_sidecar(
                self.session, self.courier.finder, item, lyrics, record
            ):
                edits.supply(item, "lyrics", offer.lyrics, sidecar=offer.sidecar)
            if task.toppath:
                supplies.note_import(item, task.toppath)

    def _item_at(self, lib: Library, path: str) -> Item | None:
        """The track that the library had there before this import. Paths have no index."""
        if self._ids is None:
            self._ids = {known: number for number, known, _ in items.paths(lib)}
        item = lib.get_item(self._ids[path]) if path in self._ids else None
        return item if item and os.fsdecode(item.path) == path else None

    def task_filed(self, task: ImportTask) -> None:
        linking = [item for item in task.imported_items() if items.get(item, IMAGES)]
        if linking and task.is_album and self.session.options.images:
            self._linking[task.album.id] = linking

    def album_imported(self, album: Album) -> None:
        if not (tracks := self._linking.pop(album.id, None)):
            return
        in_place = True
        for item in tracks:
            source = supplies.imported_from(item)
            in_place &= source in (None, item.path)
            if source:
                # fetchart replaces whatever has the name that it wants, so the images go again.
                self.courier.carry_images(item, source, item.path, moved=not files.exists(source))
                if items.dirty(item):
                    item.store()
        if cover := art.cover_for(album, [(t, items.get(t, IMAGES)) for t in tracks]):
            art.set_cover(album, cover, self.session.warn, in_place=in_place)
