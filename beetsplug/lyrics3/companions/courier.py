"""Take a track's linked images and its sidecar along when it is copied or moved.

Nothing is ever overwritten. An original goes only after its copy is whole, and only if its track
has gone and no other needs it.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from beets import util
from beets.library import Album, Item
from mediafile import TYPES

from .. import tail
from ..errors import cause
from ..fields import IMAGES, TAGS
from ..formats import img
from ..library import edits, items, records
from ..library.session import Session
from ..mapping import contents, text
from . import files, image_cleanup, links, sidecars, supplies
from .image_cleanup import Leftover

_AUDIO = {"m4a", "mp4", "m4b", "wma", "oga", "aif", *TYPES}


class Courier:
    def __init__(self, session: Session, *, is_patient: bool) -> None:
        """A patient courier leaves sidecars until the end, since another plugin may move them."""
        self.session, self.is_patient = session, is_patient
        self.finder = sidecars.Finder()
        #: The copies of images that this command has made.
        self.copies: set[str] = set()
        self._leftovers: dict[str, Leftover] = {}
        #: The sidecars that may yet have to go: where each track was and is, and its roots.
        self._sidecars: dict[str, tuple[str, str, list[str]]] = {}
        #: The sidecar that each track is waiting for, if the courier is patient.
        self._awaited: dict[str, str] = {}

    def carry(self, item: Item, source: bytes, destination: bytes, *, moved: bool) -> None:
        if self.session.options.images:
            self.carry_images(item, source, destination, moved=moved)
        if self.session.options.sidecars and source != destination:
            self._carry_sidecar(item, os.fsdecode(source), os.fsdecode(destination), moved=moved)

    def tidy(self) -> None:
        """Call at the end of a command."""
        waiting, self._sidecars, self._awaited = self._sidecars, {}, {}
        self.finder = sidecars.Finder()
        for sidecar, (old, new, roots) in waiting.items():
            is_moved = not files.exists(old)
            if self.is_patient and files.is_file(sidecar) and not _was_taken(sidecar, new):
                self._deliver_sidecar(sidecar, new, moved=False)
            if is_moved and files.have_same_content(sidecar, sidecars.path_for(new)):
                self._remove_sidecar(sidecar, new)
                for root in roots if not files.exists(sidecar) else ():
                    image_cleanup.prune(os.path.dirname(sidecar), root)
        left, self._leftovers = self._leftovers, {}
        self.copies.clear()
        image_cleanup.tidy(left)

    # Sidecars.

    def _carry_sidecar(self, item: Item, old: str, new: str, *, moved: bool) -> None:
        sidecar = self.finder.find(old)
        self.finder.note(old, exists=not moved)
        self.finder.note(new, exists=True)
        # A track that moves twice is still waiting for its sidecar from the first time.
        if earlier := self._awaited.pop(old, None):
            sidecar, old = earlier, self._sidecars[earlier][0]
        if not sidecar:
            return
        if self.is_patient:
            self._awaited[new] = sidecar
        else:
            self._deliver_sidecar(sidecar, new, moved=moved)
        # An import that copies may delete its sources later.
        if self.is_patient or not moved:
            self._sidecars[sidecar] = old, new, supplies.roots_of(item)

    def _deliver_sidecar(self, sidecar: str, track: str, *, moved: bool) -> None:
        target = self.finder.find(track)
        if target in (None, sidecar) or not files.exists(target or ""):
            target = sidecars.path_for(track)
        try:
            if not files.exists(target):
                files.copy(sidecar, target)
                self.finder.note(target, exists=True)
            elif not files.have_same_content(sidecar, target):
                self.session.warn(sidecar, f"left where it is, since {target} is different")
                return
        except OSError as error:
            self.session.warn(sidecar, f"not copied: {cause(error)}")
            return
        if moved:
            self._remove_sidecar(sidecar, track)

    def _remove_sidecar(self, sidecar: str, track: str) -> None:
        """Remove an original, unless it is the copy itself or serves another format of the song."""
        others = [one for one in self.finder.namesakes(sidecar) if one != track]
        is_shared = any(one.rpartition(".")[2].lower() in _AUDIO for one in others)
        if not is_shared and not util.samefile(
            os.fsencode(sidecar), os.fsencode(sidecars.path_for(track))
        ):
            with suppress(OSError):
                files.remove(sidecar)
                self.finder.note(sidecar, exists=False)

    # Images.

    def carry_images(self, item: Item, source: bytes, destination: bytes, *, moved: bool) -> None:
        old, new = files.folder_of(source), files.folder_of(destination)
        if old == new or not items.library_of(item):
            return
        text, roots = self._links(item, destination), supplies.roots_of(item)
        relinked = text
        for link in links.parse(text):
            if not (image := links.find(link, old, roots)):
                continue
            try:
                copy = self._deliver_image(item, link, image, old, new)
            except OSError as error:
                self.session.warn(image, f"not copied: {cause(error)}")
                continue
            if not files.have_same_content(links.find(link, new, roots[:1]) or "", image):
                relinked = img.relink(relinked, link.file, links.text_for(copy, new))
            root = next((root for root in roots if files.is_inside(image, root)), None)
            if moved and root and not util.samefile(os.fsencode(image), os.fsencode(copy)):
                self._leftovers[image] = Leftover(item.db, copy, old, root)
        if relinked != text:
            edits.supply(item, IMAGES, relinked)

    def _links(self, item: Item, path: bytes) -> str:
        """The track's links. A library that is older than the plugin has not read them."""
        known: str = items.get(item, IMAGES)
        if known or items.get(item, TAGS) or supplies.imported_from(item):
            return known
        if items.may_be_mp3(item):
            with suppress(OSError):
                found = contents.read(tail.read(util.syspath(path)), self.session.options)
                if IMAGES in found.raw and IMAGES not in records.current(item).edits:
                    return text.clean(found.text(IMAGES))
        return ""

    def _deliver_image(self, item: Item, link: img.Link, image: str, old: str, new: str) -> str:
        """Put the picture in `image` where a track in `new` can link to it."""
        library = os.fsdecode(item.db.directory)
        found = links.find(link, new, [library])
        if found and files.have_same_content(found, image):
            return found
        name = os.path.basename(image)
        target = os.path.join(new, name)
        if link.is_relative and not found:
            parallel = os.path.normpath(os.path.join(new, os.path.relpath(image, old)))
            folder = links.match_case(os.path.dirname(parallel), new) or os.path.dirname(parallel)
            home = library if files.is_inside(os.path.join(new, ""), library) else new
            if files.is_inside(os.path.join(files.real(folder), ""), files.real(home)):
                target = os.path.join(folder, name)
        stem, extension = os.path.splitext(name)
        number = 0
        while (taken := links.match_case(target, new)) and not files.have_same_content(
            taken, image
        ):
            number += 1
            target = os.path.join(new, f"{stem}.{number}{extension}")
        return taken or self._copy(image, target)

    def _copy(self, image: str, target: str) -> str:
        files.copy(image, target)
        self.copies.add(target)
        return target

    @contextmanager
    def moving_art(self, album: Album, item_dir: bytes | None) -> Iterator[None]:
        """Around beets' own move of the album's art, which may be a linked image too."""
        old = album.artpath or b""
        source = os.fsdecode(old)
        if self.copies:
            target = os.fsdecode(album.art_destination(old, item_dir))
            # Our copy is in the way, and beets would move the art to cover.1.jpg.
            if target in self.copies and target != source and files.have_same_content(target, old):
                files.remove(target)
        yield
        new = album.artpath
        if new and not files.exists(source) and files.is_folder(os.path.dirname(source)):
            # Tracks may still link to it there, so it is put back until `tidy` has found out.
            if self.copies or any(items.get(item, IMAGES) for item in album.items()):
                with suppress(OSError):
                    self._copy(os.fsdecode(new), source)
                    library = os.fsdecode(album.db.directory)
                    left = Leftover(album.db, os.fsdecode(new), files.folder_of(old), library)
                    self._leftovers[source] = left


def _was_taken(sidecar: str, track: str) -> bool:
    """Whether another plugin has put a copy beside the track, under whatever name."""
    folder = os.path.dirname(track)
    names = (os.path.join(folder, name) for name in files.names_in(folder))
    lrc_files = (one for one in names if one.lower().endswith(".lrc") and one != sidecar)
    return any(files.have_same_content(one, sidecar) for one in lrc_files)
