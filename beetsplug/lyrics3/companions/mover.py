"""Take a track's linked images and its sidecar along when it is copied or moved.

Nothing is ever overwritten. An original goes only after its copy is whole, and only if its track
has gone and no other needs it.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from beets import util
from beets.library import Album, Item
from mediafile import TYPES

from .. import tail
from ..errors import Lyrics3Error, cause
from ..fields import IMAGES, TAGS
from ..formats import img
from ..library import edit_tracking, items, record_table
from ..library.database import library_of
from ..library.session import Session
from ..mapping import field_text
from ..mapping.read import tail_fields
from . import files, image_cleanup, image_links, sidecars, supplies
from .image_cleanup import Leftover

_AUDIO = {"m4a", "mp4", "m4b", "wma", "oga", "aif", *TYPES}


class _Waiting(NamedTuple):
    """A sidecar that may yet have to go: its track, where that was, and where it is."""

    item: Item
    old: str
    new: str


class Mover:
    """Carries the companions of the tracks that one command copies, moves or deletes."""

    def __init__(self, session: Session, *, defers_sidecars: bool, sets_modes: bool) -> None:
        """A patient courier leaves sidecars until the end, since another plugin may move them.

        `sets_modes` says that another plugin sets the permissions of imported tracks.
        """
        self.sets_modes = sets_modes
        self._imported: list[Item] = []
        self.session, self.defers_sidecars = session, defers_sidecars
        self.finder = sidecars.Finder()
        #: The copies of images that this command has made.
        self.copies: set[str] = set()
        self._leftovers: dict[str, Leftover] = {}
        self._sidecars: dict[str, _Waiting] = {}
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
        for sidecar, (item, old, new) in waiting.items():
            is_moved = not files.exists(old)
            if self.defers_sidecars and files.is_file(sidecar) and not _was_taken(sidecar, new):
                self._deliver_sidecar(item, sidecar, new, moved=is_moved)
                row = (
                    library_of(item).get_item(items.get(item, "id"))
                    if items.is_stored(item)
                    else None
                )
                if row and os.fsdecode(row.path) == new:
                    edit_tracking.amend(row, own_sidecar=record_table.current(item).own_sidecar)
                    row.store()
            elif is_moved and files.have_same_content(sidecar, sidecars.path_for(new)):
                self._remove_sidecar(sidecar, new)
            if is_moved and not files.exists(sidecar):
                for root in supplies.roots_of(item):
                    image_cleanup.prune(os.path.dirname(sidecar), root)
        left, self._leftovers = self._leftovers, {}
        image_cleanup.tidy(left)
        for item in self._imported:
            self._copy_mode_to_companions(item)

    def note_imported(self, tracks: Iterable[Item]) -> None:
        """Have the companions of these tracks get the tracks' permissions in `tidy`."""
        self._imported += tracks

    def _copy_mode_to_companions(self, item: Item) -> None:
        """Give the track's mode to its sidecar, and to the linked images that came with it."""
        track = os.fsdecode(item.path)
        roots = supplies.roots_of(item)
        companions = []
        for link in image_links.parse(items.get(item, IMAGES)):
            image = image_links.find(link, files.folder_of(track), roots)
            if image in self.copies:
                companions.append(image)
        if self.session.options.sidecars and (sidecar := self.finder.find(track)):
            companions.append(sidecar)
        for companion in companions:
            try:
                files.copy_mode(track, companion)
            except OSError as error:
                self.session.warn(companion, f"its permissions are not set: {cause(error)}")

    # Sidecars.

    def own_sidecar(self, item: Item) -> str | None:
        """The track's sidecar, if the plugin has carried or written it and it is unchanged."""
        with suppress(Lyrics3Error):
            if self.session.options.sidecars and (name := record_table.current(item).own_sidecar):
                sidecar = self.finder.find(os.fsdecode(item.path))
                return sidecar if sidecar and sidecars.digest(sidecar) == name else None
        return None

    def delete_sidecar(self, sidecar: str, item: Item) -> None:
        """Remove the sidecar of a track that has been deleted."""
        self.finder.note(track := os.fsdecode(item.path), exists=False)
        if not self._is_shared(sidecar, track):
            with suppress(OSError):
                files.remove(sidecar)
                self.finder.note(sidecar, exists=False)
                image_cleanup.prune(
                    os.path.dirname(sidecar), os.fsdecode(library_of(item).directory)
                )

    def _carry_sidecar(self, item: Item, old: str, new: str, *, moved: bool) -> None:
        sidecar = self.finder.find(old)
        self.finder.note(old, exists=not moved)
        self.finder.note(new, exists=True)
        # A track that moves twice is still waiting for its sidecar from the first time.
        if earlier := self._awaited.pop(old, None):
            sidecar, old = earlier, self._sidecars[earlier].old
        if not sidecar:
            return
        if self.defers_sidecars:
            self._awaited[new] = sidecar
        else:
            self._deliver_sidecar(item, sidecar, new, moved=moved)
        # An import that copies may delete its sources later.
        if self.defers_sidecars or not moved:
            self._sidecars[sidecar] = _Waiting(item, old, new)

    def _deliver_sidecar(self, item: Item, sidecar: str, track: str, *, moved: bool) -> None:
        """Copy a sidecar to its track's new place, unless a different one is there."""
        if not files.exists(sidecar):  # Another plugin has moved it since its folder was listed.
            self.finder.note(sidecar, exists=False)
            target = sidecars.path_for(track)
            self.finder.note(target, exists=files.exists(target))
            return
        target = self.finder.find(track) or ""
        if target in ("", sidecar) or not files.exists(target):
            target = sidecars.path_for(track)
        try:
            if is_new := not files.exists(target):
                files.copy(sidecar, target, with_status=moved)
                self.finder.note(target, exists=True)
                with suppress(Lyrics3Error):
                    edit_tracking.amend(item, own_sidecar=sidecars.digest(target))
            elif not files.have_same_content(sidecar, target):
                self.session.warn(sidecar, f"left where it is, since {target} is different")
                return
        except OSError as error:
            self.session.warn(sidecar, f"not copied: {cause(error)}")
            return
        if moved:
            self._remove_sidecar(sidecar, track, target if is_new else None)

    def _remove_sidecar(self, sidecar: str, track: str, copy: str | None = None) -> None:
        """Remove an original that is not the track's sidecar now. It replaces a `copy` of ours."""
        is_the_same = util.samefile(os.fsencode(sidecar), os.fsencode(sidecars.path_for(track)))
        if not (is_the_same or self._is_shared(sidecar, track)):
            with suppress(OSError):
                files.finish_move(sidecar, copy) if copy else files.remove(sidecar)
                self.finder.note(sidecar, exists=False)

    def _is_shared(self, sidecar: str, track: str) -> bool:
        """Whether it serves another format of the song too."""
        others = (one for one in self.finder.namesakes(sidecar) if one != track)
        return any(one.rpartition(".")[2].lower() in _AUDIO for one in others)

    # Images.

    def carry_images(self, item: Item, source: bytes, destination: bytes, *, moved: bool) -> None:
        """Copy the track's linked images to its new folder, and mend the links that would break."""
        old, new = files.folder_of(source), files.folder_of(destination)
        if old == new or not (items.library_of(item) and (text := self._links(item, destination))):
            return
        relinked, roots = text, supplies.roots_of(item)
        for link in image_links.parse(text):
            if not (image := image_links.find(link, old, roots)):
                continue
            try:
                copy = self._place_for(item, link, image, old, new)
                if not files.exists(copy):
                    self._copy(image, copy, with_status=moved)
            except OSError as error:
                self.session.warn(image, f"not copied: {cause(error)}")
                continue
            if not files.have_same_content(image_links.find(link, new, roots[:1]) or "", image):
                relinked = img.relink(relinked, link.file, image_links.text_for(copy, new))
            root = next((root for root in roots if files.is_inside(image, root)), None)
            if moved and root and not util.samefile(os.fsencode(image), os.fsencode(copy)):
                self._leftovers[image] = Leftover(
                    library_of(item), copy, old, root, copy in self.copies
                )
        if relinked != text:
            edit_tracking.supply(item, IMAGES, relinked)

    def _links(self, item: Item, path: bytes) -> str:
        """The track's links. A library that is older than the plugin has not read them."""
        known: str = items.get(item, IMAGES)
        if known or items.get(item, TAGS) or supplies.imported_from(item):
            return known
        if items.may_be_mp3(item):
            with suppress(OSError):
                found = tail_fields.read(tail.read(util.syspath(path)), self.session.options)
                if IMAGES in found.raw and IMAGES not in record_table.current(item).edits:
                    return field_text.clean(found.text(IMAGES))
        return ""

    def _place_for(self, item: Item, link: img.Link, image: str, old: str, new: str) -> str:
        """Where a track in the folder `new` can link to the picture: a copy, or a free name."""
        library = os.fsdecode(library_of(item).directory)
        found = image_links.find(link, new, [library])
        if found and files.have_same_content(found, image):
            return found
        name = os.path.basename(image)
        target = os.path.join(new, name)
        if link.is_relative and not found:
            parallel = os.path.normpath(os.path.join(new, os.path.relpath(image, old)))
            folder = image_links.match_case(os.path.dirname(parallel), new) or os.path.dirname(
                parallel
            )
            home = library if files.is_inside(os.path.join(new, ""), library) else new
            if files.is_inside(os.path.join(files.real(folder), ""), files.real(home)):
                target = os.path.join(folder, name)
        stem, extension = os.path.splitext(name)
        number = 0
        while (taken := image_links.match_case(target, new)) and not files.have_same_content(
            taken, image
        ):
            number += 1
            target = os.path.join(new, f"{stem}.{number}{extension}")
        return taken or target

    def _copy(self, image: str, target: str, *, with_status: bool) -> None:
        files.copy(image, target, with_status=with_status)
        self.copies.add(target)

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
                    self._copy(os.fsdecode(new), source, with_status=True)
                    library = os.fsdecode(library_of(album).directory)
                    left = Leftover(
                        library_of(album), os.fsdecode(new), files.folder_of(old), library
                    )
                    self._leftovers[source] = left


def _was_taken(sidecar: str, track: str) -> bool:
    """Whether another plugin has put a copy beside the track, under whatever name."""
    folder = os.path.dirname(track)
    names = (os.path.join(folder, name) for name in files.names_in(folder))
    lrc_files = (one for one in names if one.lower().endswith(".lrc") and one != sidecar)
    return any(files.have_same_content(one, sidecar) for one in lrc_files)
