"""Take a track's linked images and its sidecar along when the track is copied or moved.

Nothing is ever overwritten. A companion is always copied first. Its original is removed only after
the copy is complete, and only if its track has gone and no other track needs it. Often that is not
known until the command ends, so `Mover.tidy` does the rest of the work then.
"""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

from beets import util
from beets.library import Album, Item

from .. import tail
from ..errors import Lyrics3Error, cause
from ..fields import IMAGES, TAGS
from ..formats import img
from ..library import edit_tracking, items, record_table
from ..library.database import library_of
from ..library.session import Session
from ..mapping import field_text
from ..mapping.read import tail_fields
from . import files, image_cleanup, image_links, import_origin, sidecar_names, sidecars
from .image_cleanup import Leftover
from .sidecar_names import form_of


class _TrackMove(NamedTuple):
    """A track that has been copied or moved, and whose sidecar is still at the old place."""

    item: Item
    old_path: str
    new_path: str


class Mover:
    """Carries the companions of the tracks that one command copies, moves or deletes."""

    def __init__(self, session: Session, *, defers_sidecars: bool, sets_modes: bool) -> None:
        """Set up a mover for one session.

        `defers_sidecars` leaves sidecars until `tidy`, since another plugin may move them.
        `sets_modes` says that another plugin sets the permissions of imported tracks.
        """
        self.session = session
        self.defers_sidecars = defers_sidecars
        self.sets_modes = sets_modes
        self.finder = sidecar_names.Finder()
        #: The copies of images that this command has made.
        self.copies: set[str] = set()
        #: The images that `tidy` may remove, by their paths.
        self._leftovers: dict[str, Leftover] = {}
        #: The sidecars that `tidy` may have to deliver or remove, by their paths. Each has the
        #: moves of its tracks by their new paths, since `a.mp3` and `a.flac` can share one sidecar.
        self._pending_sidecars: dict[str, dict[str, _TrackMove]] = {}
        #: The deferred sidecar of each track, by the track's new path.
        self._deferred_by_track: dict[str, str] = {}
        #: For `tidy`, the `.lrc` files that each folder had before any was delivered to it.
        self._lrc_files: dict[str, dict[str, list[str]]] = {}
        #: The folders that have lost a sidecar, each with the root below which it may be removed.
        self._thinned_folders: set[tuple[str, str]] = set()
        self._imported: list[Item] = []

    def carry(self, item: Item, source: bytes, destination: bytes, *, moved: bool) -> None:
        """Take a track's sidecar and linked images from beside `source` to beside `destination`.

        Both are paths of the track. `moved` is true if the track has left `source`, and false if it
        was copied or linked. The options `images` and `sidecars` can each turn their part off.
        """
        if self.session.options.images:
            self.carry_images(item, source, destination, moved=moved)
        if self.session.options.sidecars and source != destination:
            self._carry_sidecar(item, os.fsdecode(source), os.fsdecode(destination), moved=moved)

    def tidy(self) -> None:
        """Deliver deferred sidecars, remove needless originals, and set permissions.

        Call this at the end of a command.
        """
        pending_sidecars = self._pending_sidecars
        self._pending_sidecars = {}
        self._deferred_by_track = {}
        self._lrc_files = {}
        self.finder = sidecar_names.Finder()  # Other plugins may have changed the folders.
        for sidecar, moves in pending_sidecars.items():
            *earlier_moves, last_move = moves.values()
            for move in earlier_moves:  # The original has to stay for the last track.
                self._deliver_if_deferred(sidecar, move, moved=False)
            self._finish_sidecar(sidecar, last_move)
        image_cleanup.prune(self._thinned_folders)
        self._thinned_folders = set()

        leftovers = self._leftovers
        self._leftovers = {}
        image_cleanup.tidy(leftovers)

        for item in self._imported:
            self._copy_mode_to_companions(item)

    def note_imported(self, tracks: Iterable[Item]) -> None:
        """Have the companions of these tracks get the tracks' permissions in `tidy`."""
        self._imported += tracks

    def _copy_mode_to_companions(self, item: Item) -> None:
        """Give the track's permissions to its sidecar, and to the new copies of its images."""
        track = os.fsdecode(item.path)
        roots = import_origin.roots_of(item)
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
                self.session.warn(companion, f"its permissions could not be set: {cause(error)}")

    # Sidecars.

    def own_sidecar(self, item: Item) -> str | None:
        """Return the path of the track's sidecar, if the plugin put it there and it is unchanged.

        Otherwise return None, as also if sidecars are turned off or the record cannot be loaded.
        """
        with suppress(Lyrics3Error):
            if not self.session.options.sidecars:
                return None
            recorded_digest = record_table.current(item).own_sidecar
            if not recorded_digest:
                return None
            sidecar = self.finder.find(os.fsdecode(item.path))
            if sidecar and sidecars.digest(sidecar) == recorded_digest:
                return sidecar
        return None

    def delete_sidecar(self, sidecar: str, item: Item) -> None:
        """Remove the sidecar of a track that has been deleted, unless another track uses it.

        `tidy` removes the folders in the library that are then empty. An OSError is ignored.
        """
        track = os.fsdecode(item.path)
        self.finder.note(track, exists=False)
        if self._is_shared(sidecar, track):
            return
        with suppress(OSError):
            files.remove(sidecar)
            self.finder.note(sidecar, exists=False)
            self._thinned_folders.add((os.path.dirname(sidecar), _library_folder(item)))

    def _carry_sidecar(self, item: Item, old_path: str, new_path: str, *, moved: bool) -> None:
        """Copy the track's sidecar to beside `new_path`, or leave that to `tidy` if it is deferred.

        `moved` is true if the track has left `old_path`. The old sidecar is then removed as well.
        """
        sidecar = self.finder.find(old_path)
        self.finder.note(old_path, exists=not moved)
        self.finder.note(new_path, exists=True)
        # A track that moves twice is still waiting for its sidecar from the first time.
        if deferred := self._deferred_by_track.pop(old_path, None):
            sidecar = deferred
            old_path = self._pending_sidecars[deferred].pop(old_path).old_path
        if not sidecar:
            return
        move = _TrackMove(item, old_path, new_path)
        if self.defers_sidecars:
            self._deferred_by_track[new_path] = sidecar
        else:
            self._deliver_sidecar(sidecar, move, moved=moved)
        # An import that copies may delete its sources later.
        if self.defers_sidecars or not moved:
            self._pending_sidecars.setdefault(sidecar, {})[new_path] = move

    def _finish_sidecar(self, sidecar: str, move: _TrackMove) -> None:
        """Deliver a deferred sidecar, or remove a copied sidecar's original if its track has left.

        If the old track and its sidecar are both gone, their folder is noted, so that it is removed
        if it ends up empty.
        """
        is_moved = not files.exists(move.old_path)
        was_waiting = self._deliver_if_deferred(sidecar, move, moved=is_moved)
        if is_moved and not was_waiting:
            target = self._target_for_sidecar(sidecar, move)
            if files.have_same_content(sidecar, target):
                self._remove_sidecar(sidecar, move, target)
        if is_moved and not files.exists(sidecar):
            for root in import_origin.roots_of(move.item):
                self._thinned_folders.add((os.path.dirname(sidecar), root))

    def _deliver_if_deferred(self, sidecar: str, move: _TrackMove, *, moved: bool) -> bool:
        """Deliver a deferred sidecar that no other plugin has taken along, or else return False."""
        if not self.defers_sidecars or not self._is_undelivered(sidecar, move.new_path):
            return False
        self._deliver_sidecar(sidecar, move, moved=moved)
        _store_own_sidecar(move.item, move.new_path)
        return True

    def _deliver_sidecar(self, sidecar: str, move: _TrackMove, *, moved: bool) -> None:
        """Copy a sidecar to its track's new place, and note the copy in the track's pending record.

        If the track was `moved` and not copied, remove the old sidecar, unless it is still in use.
        If a different sidecar is at the new place, or the copy fails, warn and leave the old one. A
        sidecar that another plugin has already moved is skipped.
        """
        if not files.exists(sidecar):  # Another plugin has moved it since its folder was listed.
            self.finder.note(sidecar, exists=False)
            target = self.finder.path_after_move(sidecar, move.old_path, move.new_path)
            self.finder.note(target, exists=files.exists(target))
            return
        target = self._target_for_sidecar(sidecar, move)
        is_new_copy = not files.exists(target)
        try:
            if is_new_copy:
                files.copy(sidecar, target, with_status=moved)
                self.finder.note(target, exists=True)
                with suppress(Lyrics3Error):
                    edit_tracking.amend(move.item, own_sidecar=sidecars.digest(target))
            elif not files.have_same_content(sidecar, target):
                self.session.warn(
                    sidecar, f"left where it is, because a different file exists at {target}"
                )
                return
        except OSError as error:
            self.session.warn(sidecar, f"not copied: {cause(error)}")
            return
        if moved:
            self._remove_sidecar(sidecar, move, target, is_new_copy=is_new_copy)

    def _is_undelivered(self, sidecar: str, track: str) -> bool:
        """Tell whether the sidecar still exists, and no other plugin has copied it to the track.

        Such a copy counts under any name, as long as it is an `.lrc` file in the track's folder.
        """
        if not files.is_file(sidecar):
            return False
        folder = os.path.dirname(track)
        if folder not in self._lrc_files:
            self._lrc_files[folder] = _lrc_files_by_digest(folder)
        same_files = self._lrc_files[folder].get(sidecars.digest(sidecar), [])
        return not any(path != sidecar and files.exists(path) for path in same_files)

    def _target_for_sidecar(self, sidecar: str, move: _TrackMove) -> str:
        """Return the path that the sidecar is to have beside the track's new path.

        If the track already has a sidecar there whose name is of the same or a better `Form`,
        return that sidecar's path, since it would be found in place of the new one.
        """
        target = self.finder.path_after_move(sidecar, move.old_path, move.new_path)
        existing = self.finder.find(move.new_path)
        if not existing or existing == sidecar or not files.exists(existing):
            return target
        if form_of(existing, move.new_path) > form_of(target, move.new_path):
            return target
        return existing

    def _remove_sidecar(
        self, sidecar: str, move: _TrackMove, target: str, *, is_new_copy: bool = False
    ) -> None:
        """Remove the original of a delivered sidecar, unless this track or another still uses it.

        `target` is the delivered file. `is_new_copy` says that the mover has just made it, and the
        original is then moved over it.
        """
        if _is_same_file(sidecar, target) or self._is_shared(sidecar, move.old_path, move.new_path):
            return
        with suppress(OSError):
            if is_new_copy:
                files.finish_move(sidecar, target)
            else:
                files.remove(sidecar)
            self.finder.note(sidecar, exists=False)

    def _is_shared(self, sidecar: str, old_path: str, new_path: str = "") -> bool:
        """Tell whether another audio file uses the sidecar too, as `a.flac` beside `a.mp3` does.

        `old_path` is the track that has gone, and `new_path` is where it went, if it was moved.
        """
        other_formats = set(self.finder.tracks_named_like(old_path)) - {old_path, new_path}
        return any(self.finder.find(track) == sidecar for track in other_formats)

    # Images.

    def carry_images(self, item: Item, source: bytes, destination: bytes, *, moved: bool) -> None:
        """Copy the track's linked images to its new folder, and update links that would break.

        `source` and `destination` are the track's old and new paths. Nothing is done if they are in
        one folder, or if the item is in no library. New links are set on the item, which is not
        stored. If the track was `moved` and not copied, the old images are noted for `tidy` to
        remove.
        """
        old_folder = files.folder_of(source)
        new_folder = files.folder_of(destination)
        if old_folder == new_folder or not items.library_of(item):
            return
        old_links = self._links_of(item, destination)
        if not old_links:
            return

        new_links = old_links
        roots = import_origin.roots_of(item)
        for link in image_links.parse(old_links):
            image = image_links.find(link, old_folder, roots)
            if not image:
                continue
            try:
                copy = _place_for_image(item, link, image, old_folder, new_folder)
                if not files.exists(copy):
                    self._copy_image(image, copy, with_status=moved)
            except OSError as error:
                self.session.warn(image, f"not copied: {cause(error)}")
                continue
            # Later commands know only the first root, which is the library's folder.
            reached = image_links.find(link, new_folder, roots[:1])
            if not files.have_same_content(reached or "", image):
                new_links = img.relink(new_links, link.file, image_links.text_for(copy, new_folder))
            if moved:
                self._note_leftover(item, image, copy, old_folder, roots)
        if new_links != old_links:
            edit_tracking.supply(item, IMAGES, new_links)

    def _links_of(self, item: Item, path: bytes) -> str:
        """Return the text of the track's image links, or "" if it has none.

        If the plugin has never read the track, the links are read from its file, which is at
        `path`.
        """
        in_library: str = items.get(item, IMAGES)
        if in_library or items.get(item, TAGS) or import_origin.imported_from(item):
            return in_library
        if items.may_be_mp3(item):
            with suppress(OSError):
                fields = tail_fields.read(tail.read(util.syspath(path)), self.session.options)
                if IMAGES in fields.raw and IMAGES not in record_table.current(item).edits:
                    return field_text.clean(fields.text(IMAGES))
        return ""

    def _copy_image(self, image: str, target: str, *, with_status: bool) -> None:
        """Copy an image as `files.copy` does, and note the `target` in `copies`."""
        files.copy(image, target, with_status=with_status)
        self.copies.add(target)

    def _note_leftover(
        self, item: Item, image: str, copy: str, old_folder: str, roots: Sequence[str]
    ) -> None:
        """Let `tidy` remove an `image` that has a `copy`, if it lies inside one of the `roots`.

        `old_folder` is the folder that the track has left. An image that is the same file as its
        copy is not noted.
        """
        root = next((root for root in roots if files.is_inside(image, root)), None)
        if root and not _is_same_file(image, copy):
            self._leftovers[image] = Leftover(
                library_of(item), copy, old_folder, root, is_new_copy=copy in self.copies
            )

    @contextmanager
    def moving_art(self, album: Album, item_dir: bytes | None) -> Iterator[None]:
        """Keep links working while beets moves the album's art, which may be a linked image.

        Put the `with` block around `Album.move_art`. `item_dir` is that method's argument: the
        folder that the art moves to, or None for the folder of the album's tracks.
        """
        old_art = album.artpath or b""
        self._remove_copy_of_art(album, old_art, item_dir)
        yield
        self._put_art_back(album, os.fsdecode(old_art))

    def _remove_copy_of_art(self, album: Album, art: bytes, item_dir: bytes | None) -> None:
        """Remove the mover's own copy of the art from the place that beets will move the art to.

        With the copy in the way, beets would move the art to `cover.1.jpg`.
        """
        if not self.copies:
            return
        target = os.fsdecode(album.art_destination(art, item_dir))
        if target in self.copies and target != os.fsdecode(art):
            if files.have_same_content(target, art):
                files.remove(target)

    def _put_art_back(self, album: Album, old_path: str) -> None:
        """Copy the album's moved art back to `old_path`, where a track may still link to it.

        `tidy` removes the copy if no track does. No copy is made if the old folder is gone, or if
        the album has no links and the mover has copied no image.
        """
        new_art = album.artpath
        old_folder = os.path.dirname(old_path)
        if not new_art or files.exists(old_path) or not files.is_folder(old_folder):
            return
        if self.copies or any(items.get(item, IMAGES) for item in album.items()):
            new_path = os.fsdecode(new_art)
            with suppress(OSError):
                self._copy_image(new_path, old_path, with_status=True)
                self._leftovers[old_path] = Leftover(
                    library_of(album), copy=new_path, folder=old_folder, root=_library_folder(album)
                )


def _lrc_files_by_digest(folder: str) -> dict[str, list[str]]:
    """Return the paths of the `.lrc` files in a folder, grouped by their content."""
    paths_by_digest: dict[str, list[str]] = {}
    for name in filter(sidecar_names.has_lrc_extension, files.names_in(folder)):
        path = os.path.join(folder, name)
        paths_by_digest.setdefault(sidecars.digest(path), []).append(path)
    return paths_by_digest


def _store_own_sidecar(item: Item, track: str) -> None:
    """Store the record's `own_sidecar`, if the library still has the item at the path `track`.

    A fresh copy of the item is stored, so that nothing else that is set on `item` goes with it.
    """
    if not items.is_stored(item):
        return
    stored_item = library_of(item).get_item(items.get(item, "id"))
    if stored_item and os.fsdecode(stored_item.path) == track:
        edit_tracking.amend(stored_item, own_sidecar=record_table.current(item).own_sidecar)
        stored_item.store()


def _place_for_image(
    item: Item, link: img.Link, image: str, old_folder: str, new_folder: str
) -> str:
    """Return the path that a linked `image` is to have once its track has moved to `new_folder`.

    That is an existing file with the same content, or else a free path to copy the image to. `link`
    is the link that led to the image from `old_folder`.
    """
    library_folder = _library_folder(item)
    reached = image_links.find(link, new_folder, [library_folder])
    if reached and files.have_same_content(reached, image):
        return reached

    folder = new_folder
    if link.is_relative and not reached:
        folder = _folder_for_relative_link(image, old_folder, new_folder, library_folder)
    name = os.path.basename(image)
    target = os.path.join(folder, name)

    # If a different file has that name, try NAME.1.jpg, NAME.2.jpg and so on beside the track.
    stem, extension = os.path.splitext(name)
    number = 0
    while existing := image_links.match_case(target, new_folder):
        if files.have_same_content(existing, image):
            return existing
        number += 1
        target = os.path.join(new_folder, f"{stem}.{number}{extension}")
    return target


def _folder_for_relative_link(
    image: str, old_folder: str, new_folder: str, library_folder: str
) -> str:
    """Return the folder in which a copy of the image lets a relative link stay as it is.

    That folder must lie inside the library, or inside `new_folder` if the track is outside the
    library. Otherwise `new_folder` is returned.
    """
    relative_path = os.path.relpath(image, old_folder)
    folder = os.path.dirname(os.path.normpath(os.path.join(new_folder, relative_path)))
    folder = image_links.match_case(folder, new_folder) or folder
    boundary = library_folder if _is_or_is_inside(new_folder, library_folder) else new_folder
    if _is_or_is_inside(files.real(folder), files.real(boundary)):
        return folder
    return new_folder


def _is_or_is_inside(folder: str, outer_folder: str) -> bool:
    return files.is_inside(os.path.join(folder, ""), outer_folder)


def _is_same_file(first: str, second: str) -> bool:
    return util.samefile(os.fsencode(first), os.fsencode(second))


def _library_folder(model: Item | Album) -> str:
    return os.fsdecode(library_of(model).directory)
