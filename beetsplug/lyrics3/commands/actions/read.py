"""`beet lyrics3 read`: fill the library's empty, cut and garbled values from the files.

The tracks are read first. Then each album follows what its tracks have taken. No file is written
or moved.
"""

import os
import sqlite3
import sys
from collections.abc import Collection, Sequence
from typing import NamedTuple

from beets.library import Album, Item

from ... import charsets
from ...charsets import Charset, Guess
from ...companions import album_art, sidecar_lyrics
from ...fields import FILE_INFO, IMAGES, Values
from ...host.patching import UserError
from ...library import album_reader, album_updates, items, record_table, sync, vorbis_lyrics
from ...mapping.merge import reread, waiting
from ...mapping.merge.item_state import LibraryDelta
from ...mapping.merge.whole_item import Merge
from ...mapping.read import album_context
from ...mapping.read.decoded_tags import DecodedTags
from ...mapping.record import Record
from ...options import codec_named
from ...terminal import printable
from .. import waiting_note
from ..output import value_changes
from ..run import Run, files

#: The value of `--encoding` that asks for a new guess.
AUTO = "auto"
_NO_MP3_TO_DECODE = "--encoding applies only to MP3 files, and no matching track is an MP3."


class ReadRequest(NamedTuple):
    """What the flags `--encoding`, `--force` and `-F` ask a `ReadPass` to do."""

    #: The codec to read the original bytes in again, or AUTO for a new guess.
    codec: str | None = None
    #: Whether the tail's values replace those of ID3v2 and the library.
    force: bool = False
    #: The fields to read, or None for all fields.
    only: Collection[str] | None = None


def main(run: Run) -> None:
    """Read the matching tracks into the library, and sum up.

    If `_should_ask` says so, the changes are first previewed, and made only if the user agrees.
    """
    request = _request_from_flags(run)
    tracks = run.tracks(run.args, is_mp3=None)
    asks_first = _should_ask(run, request)
    if asks_first:
        count = ReadPass(run, request, pretend=True).read_all(tracks)
        run.session.tally.clear()
        if count and not run.user_agrees("change", count):
            return
        run.failed.clear()  # The second pass counts them again.
    read_pass = ReadPass(run, request, pretend=run.flags.pretend, quiet=asks_first)
    count = read_pass.read_all(tracks)
    nothing_read = _nothing_read(read_pass)
    if request.codec and tracks and not any(map(items.may_be_mp3, tracks)):
        nothing_read = _NO_MP3_TO_DECODE
        if count or run.failures:
            run.say(_NO_MP3_TO_DECODE)
    run.say_summary("Read", "Would read", count, nothing_read)
    waiting_note.say(run, even_if_none=bool(count))


def _nothing_read(read_pass: "ReadPass") -> str:
    """Return the summary of a pass in which no track has a new value."""
    if not read_pass.file_info_count:
        return "The library has read everything."
    verb = "would be" if read_pass.pretend else "was"
    count = files(read_pass.file_info_count)
    return f"There are no new values. Only the list of tags {verb} updated, for {count}."


def _request_from_flags(run: Run) -> ReadRequest:
    """Check the values of `-F` and `--encoding`, and return what the flags ask for."""
    flags = run.flags
    unknown = set(flags.fields or ()) - {*items.tag_fields(), "artpath"}
    if unknown:
        raise UserError(f"-F: {min(unknown)!r} is not a field that is read from tags")
    codec = flags.encoding
    if codec not in (None, AUTO):
        try:
            codec = codec_named(codec)
        except ValueError as error:
            raise UserError(f"--encoding: must be auto or {error}") from None
    return ReadRequest(codec, flags.force, flags.fields)


def _should_ask(run: Run, request: ReadRequest) -> bool:
    """Tell whether to preview the changes and ask the user before storing them.

    That is done for `--force`, and for `--encoding` without a query, but only on a terminal and
    never with `--yes` or `--pretend`.
    """
    if run.flags.yes or run.flags.pretend:
        return False
    is_sweeping = request.force or (request.codec and not run.args)
    return bool(is_sweeping) and sys.stdin.isatty()


class ReadPass:
    """One pass that reads tracks into the library.

    With `pretend` it stores nothing, and with `quiet` it does not list the changes.
    """

    def __init__(
        self, run: Run, request: ReadRequest, *, pretend: bool = False, quiet: bool = False
    ) -> None:
        self.run = run
        self.session = run.session
        self.request = request
        self.pretend = pretend
        self.quiet = quiet
        #: The number of tracks in which only `lyrics3_tags` or `lyrics3_encoding` changes.
        self.file_info_count = 0
        #: What the tracks of each album have taken, by album id.
        self._albums: dict[int, album_updates.AlbumChanges] = {}
        #: The tracks that have image links, each with its links, by album id.
        self._image_links: dict[int, list[tuple[Item, str]]] = {}
        #: The new guesses by album id and path. The id is None for the singles of any folder.
        self._guesses: dict[int | None, dict[str, Guess]] = {}

    def read_all(self, tracks: Sequence[Item]) -> int:
        """Read the tracks, and then update their albums.

        Return the number of tracks that have a new value or, if there are none, the number of
        albums that change.
        """
        if not self.pretend:
            self.session.writer().recover()
        try:
            track_count = self.run.change_each(tracks, self._read_track)
        except sqlite3.Error:
            raise  # A failed commit leaves beets' lock taken, so the albums would wait for ever.
        except BaseException:
            # Even after Ctrl-C, the albums have to follow the tracks that were read.
            self._update_albums(tracks)
            raise
        album_count = self._update_albums(tracks)
        return track_count or album_count

    def _is_wanted(self, field: str) -> bool:
        return not self.request.only or field in self.request.only

    @property
    def _reads_again(self) -> bool:
        """Whether the flags ask to replace values that the library has already read."""
        return bool(self.request.codec or self.request.force)

    def _read_track(self, item: Item) -> bool:
        """Read a track's file and sidecar into the library, and tell whether it has a new value.

        The new values are also noted for the later update of the track's album.
        """
        delta, old_record = self._from_file(item, self.request.only, again=self._reads_again)
        if self._is_wanted("lyrics"):
            delta = sidecar_lyrics.with_sidecar(
                self.session, self.session.mover.finder, item, delta
            )
        if delta.record.supplied:
            self.session.note_waiting(item, True)
        delta = _without_unchanged(item, delta)
        self._note_for_album(item, delta.values, old_record)
        return self._apply(item, delta, old_record)

    def _read_names(self, item: Item, names: Collection[str]) -> None:
        """Read the fields in `names` for a track of the album that the query has left out."""
        delta, old_record = self._from_file(item, names, again=False)
        self._apply(item, _without_unchanged(item, delta), old_record)

    def _from_file(
        self, item: Item, only: Collection[str] | None, *, again: bool
    ) -> tuple[LibraryDelta, Record]:
        """Return what the library would take from the file, and the track's present record.

        `only` has the fields to read, or is None for all. With `again`, `--encoding` and `--force`
        apply. Formats other than MP3 can have only lyrics to take.
        """
        if not items.may_be_mp3(item):
            record = record_table.load(item)
            wants_lyrics = not only or "lyrics" in only
            values = vorbis_lyrics.unread(item) if wants_lyrics else {}
            return LibraryDelta(values, {}, record), record
        _, merge = sync.load_file(self.session, item)
        record = merge.tags.record
        delta = merge.on_read(only)
        if again:
            delta = self._read_again(item, merge, delta)
        else:
            self.session.note_waiting(item, waiting.is_waiting(merge))
        return delta, record

    def _note_for_album(self, item: Item, values: Values, old_record: Record) -> None:
        """Note a track's new values and its image links, for when its album is updated."""
        album_id = items.get(item, "album_id")
        if not album_id:
            return
        noted = self._albums.setdefault(album_id, album_updates.AlbumChanges())
        noted.add(item, values, old_record.album_behind)
        if links := values.get(IMAGES, items.get(item, IMAGES)):
            self._image_links.setdefault(album_id, []).append((item, links))

    def _apply(self, item: Item, delta: LibraryDelta, old_record: Record) -> bool:
        """List, count and store a track's `delta`, and tell whether it has a new value.

        `old_record` is the track's record before the read. A change to `lyrics3_tags` or
        `lyrics3_encoding` alone is no new value, and is listed only with `--long`.
        """
        file_info = {
            field: delta.file_info[field] for field in FILE_INFO if field in delta.file_info
        }
        shown = delta.values | file_info
        if file_info and not delta.values:
            self.file_info_count += 1
        is_listed = delta.values or (file_info and self.run.flags.long)
        if is_listed and not self.quiet:
            old_values = {field: items.get(item, field) for field in shown}
            lines = value_changes.in_library(shown, old_values)
            self.run.listing.add(item, lambda: printable(format(item)), lines)
        self.run.count_as_taken(item, delta.values)
        if not self.pretend:
            record = delta.record._replace(album_behind={})
            sync.store_delta(item, delta._replace(record=record), old_record)
        return bool(delta.values)

    def _read_again(self, item: Item, merge: Merge, delta: LibraryDelta) -> LibraryDelta:
        """Return the `delta` of a plain read, with what `--encoding` and `--force` change."""
        only = self.request.only
        tags = merge.tags
        if guess := self._new_guess(item, tags):
            is_chosen = self.request.codec not in (None, AUTO)
            tags, recoded = reread.in_charset(merge, delta, guess, is_chosen=is_chosen)
            delta = reread.narrowed(delta, recoded, only) if only else recoded
        if self.request.force:
            delta = reread.with_tail_preferred(merge, tags, delta, only)
        return delta

    def _new_guess(self, item: Item, tags: DecodedTags) -> Guess | None:
        """Return the charset in which to decode the track's legacy bytes again, or None not to.

        A codec given with `--encoding` is always used. Otherwise a new guess is made, if the
        library has read the track before and it has legacy text. For `--force` without
        `--encoding`, there is no guess with `-F`, and a guess is dropped if it reads far worse than
        a recorded codec that the user did not choose.
        """
        codec = self.request.codec
        if codec and codec != AUTO:
            return Guess(Charset(codec))
        has_read_legacy_text = tags.record.agreed and tags.evidence().pieces
        if not has_read_legacy_text:
            return None
        if self.request.only and not codec:
            return None

        guess = self._guess_with_album(item, tags)
        if codec == AUTO or tags.record.provenance.is_chosen:
            return guess
        # The option `encoding` may name the code page to write in, and not that of this track.
        if recorded_codec := tags.record.provenance.encoding:
            if charsets.is_far_worse(tags.evidence().pieces, guess.charset.codec, recorded_codec):
                return None
        return guess

    def _guess_with_album(self, item: Item, tags: DecodedTags) -> Guess:
        """Guess a track's charset together with the album's other tracks, once for all of them."""
        path = tags.raw.path
        guess_by_path = self._guesses.setdefault(items.get(item, "album_id"), {})
        if path not in guess_by_path:
            tags_by_path = self.session.reader.together(tags, item)
            guesses = album_context.guesses(list(tags_by_path.values()), self.run.options)
            guess_by_path.update(zip(tags_by_path, guesses, strict=True))
        return guess_by_path[path]

    def _update_albums(self, tracks: Sequence[Item]) -> int:
        """Update the albums of the tracks that were read, and return how many albums change.

        If an album fails, the error is reported under the path of one of its `tracks`.
        """
        track_paths = {items.get(item, "album_id"): items.get(item, "path") for item in tracks}
        count = 0
        with self.run.uninterrupted():
            for album_id, noted in self._albums.items():
                with self.run.attempt(track_paths[album_id]):
                    count += self._update_album(album_id, noted)
        return count

    def _update_album(self, album_id: int, noted: album_updates.AlbumChanges) -> bool:
        """Update an album's row and cover from its tracks, and tell whether either changes.

        `noted` has what the tracks have taken. If the album's names change, they may also be read
        for its tracks that the query left out.
        """
        links = self._image_links.get(album_id, []) if self.run.options.images else []
        if not noted.changes and not links:
            return False
        album = self.run.lib.get_album(album_id)
        if not album:
            return False

        self._read_tracks_behind(album_id, noted)
        changes = self._album_changes(album, noted)
        cover = None
        if self._is_wanted("artpath"):
            cover = album_art.cover_for(album, links)
        shown = dict(changes)
        if cover:
            shown["artpath"] = os.fsdecode(cover)
        self._list_album(album, noted, shown)

        if not self.pretend:
            if changes:
                album.update(changes)
                album.store(inherit=False)
            if cover:
                album_art.set_cover(album, cover, self.session.warn, in_place=True)
        return bool(shown)

    def _read_tracks_behind(self, album_id: int, noted: album_updates.AlbumChanges) -> None:
        """If an album's names have changed, read them for its tracks that the query left out.

        Nothing is read with `--encoding` or `--force`, which apply only to the matching tracks.
        """
        if noted.changes.keys().isdisjoint(album_updates.NAMES):
            return
        if self._reads_again or not self.run.args:
            return
        album_tracks = album_reader.of_album(self.run.lib, album_id)
        for track, names in noted.tracks_behind(album_tracks):
            with self.run.attempt(track.path):
                self._read_names(track, names)

    def _album_changes(self, album: Album, noted: album_updates.AlbumChanges) -> Values:
        """Return the values that the album's own row takes from its tracks' changes in `noted`.

        With `--encoding`, a field is left out if a track that was not read still has the album's
        present value.
        """
        changes = noted.for_row(album)
        if not changes or not self.request.codec:
            return changes
        # One track of a mixed folder does not rename the album, whose other tracks keep the name.
        unread_tracks = [track for track in album.items() if track.id not in noted.handled]
        return {
            field: value
            for field, value in changes.items()
            if all(track[field] != album[field] for track in unread_tracks)
        }

    def _list_album(self, album: Album, noted: album_updates.AlbumChanges, changes: Values) -> None:
        """Print an album's `changes`, unless the pass is quiet or all the new values are empty.

        If `noted` shows that the tracks have changed too, only a new cover is printed, except with
        `--long`.
        """
        # Without `-l`, what the album takes from its tracks has already been listed with them.
        if noted.changes and not self.run.flags.long:
            changes = {"artpath": changes.get("artpath")}
        if self.quiet or not any(changes.values()):
            return
        old_values = {field: album[field] for field in changes} | {"artpath": ""}
        self.run.say(printable(format(album)), *value_changes.in_library(changes, old_values))


def _without_unchanged(item: Item, delta: LibraryDelta) -> LibraryDelta:
    """Return the delta without the values and file info that the item already has."""

    def changed(values: Values) -> Values:
        return {field: new for field, new in values.items() if new != items.get(item, field)}

    return LibraryDelta(changed(delta.values), changed(delta.file_info), delta.record)
