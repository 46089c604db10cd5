"""Take a track's linked images and its sidecar along when the track is copied or moved.

Nothing is ever overwritten. A companion is always copied first. Its original is removed only after
the copy is complete, and only if its track has gone and no other track needs it. Often that is not
known until the command ends, so `Mover.tidy` does the rest of the work then. This module moves the
sidecars itself, and leaves the images to `image_mover`.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

from beets.library import Item

from ..errors import Lyrics3Error, cause
from ..fields import IMAGES
from ..library import edit_tracking, items, record_table
from ..library.database import folder_of_library, library_of
from ..library.session import Session
from . import (
    files,
    image_cleanup,
    image_links,
    import_origin,
    sidecar_lyrics,
    sidecar_names,
    sidecars,
)
from .image_mover import ImageMover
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
        self.images = ImageMover(session)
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
            self.images.carry(item, source, destination, moved=moved)
        if self.session.options.sidecars and source != destination:
            self._carry_sidecar(item, os.fsdecode(source), os.fsdecode(destination), moved=moved)

    def tidy(self) -> None:
        """Deliver deferred sidecars, remove needless originals, and set permissions.

        Call this once, at the end of a command, and do not use the mover afterwards.
        """
        self.finder = sidecar_names.Finder()  # Other plugins may have changed the folders.
        for sidecar, moves in self._pending_sidecars.items():
            *earlier_moves, last_move = moves.values()
            for move in earlier_moves:  # The original has to stay for the last track.
                self._deliver_if_deferred(sidecar, move, moved=False)
            self._finish_sidecar(sidecar, last_move)
        image_cleanup.prune(self._thinned_folders)
        self.images.tidy()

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
            if image in self.images.copies:
                companions.append(image)
        if sidecar := sidecar_lyrics.sidecar_of(self.session, self.finder, track):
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
            self._thinned_folders.add((os.path.dirname(sidecar), folder_of_library(item)))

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
        if files.is_same_file(sidecar, target) or self._is_shared(
            sidecar, move.old_path, move.new_path
        ):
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
