"""Take a track's linked images along when the track is copied or moved.

An image is always copied. Other tracks may link to the original, so `ImageMover.tidy` decides at
the end of the command whether it can be removed.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from beets import util
from beets.library import Album, Item

from .. import tail
from ..errors import cause
from ..fields import IMAGES, TAGS
from ..formats import img
from ..library import edit_tracking, items, record_table
from ..library.database import folder_of_library, library_of
from ..library.session import Session
from ..mapping import field_text
from ..mapping.read import tail_fields
from . import files, image_cleanup, image_links, import_origin
from .image_cleanup import Leftover


class ImageMover:
    """Carries the linked images of the tracks that one command copies or moves."""

    def __init__(self, session: Session) -> None:
        self.session = session
        #: The copies of images that this command has made.
        self.copies: set[str] = set()
        #: The images that `tidy` may remove, by their paths.
        self._leftovers: dict[str, Leftover] = {}

    def carry(self, item: Item, source: bytes, destination: bytes, *, moved: bool) -> None:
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

    def tidy(self) -> None:
        """Remove the originals that no track needs any more."""
        image_cleanup.tidy(self._leftovers)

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
        if root and not files.is_same_file(image, copy):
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
                    library_of(album),
                    copy=new_path,
                    folder=old_folder,
                    root=folder_of_library(album),
                )


def _place_for_image(
    item: Item, link: img.Link, image: str, old_folder: str, new_folder: str
) -> str:
    """Return the path that a linked `image` is to have once its track has moved to `new_folder`.

    That is an existing file with the same content, or else a free path to copy the image to. `link`
    is the link that led to the image from `old_folder`.
    """
    library_folder = folder_of_library(item)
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
