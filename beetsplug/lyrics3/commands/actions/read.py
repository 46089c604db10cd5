"""`beet lyrics3 read`: backfill the library. No file is written or moved."""

import os
import sys
from collections.abc import Collection, Sequence
from typing import NamedTuple

from beets.library import Item

from ... import charsets
from ...charsets import Charset, Guess
from ...companions import album_art, supplies
from ...fields import FILE_INFO, IMAGES, Values
from ...host.patching import UserError
from ...library import album_reader, album_updates, items, record_table, sync
from ...mapping.merge import reread, tally
from ...mapping.merge.item_state import LibraryDelta
from ...mapping.merge.whole_item import Merge
from ...mapping.read import album_context
from ...mapping.read.decoded_tags import DecodedTags
from ...options import codec_named
from ...terminal import printable
from ..output import value_changes
from ..run import Run

AUTO = "auto"


class Wanted(NamedTuple):
    """What the flags ask for."""

    #: The codec to read the original bytes in again, or AUTO for a new guess.
    codec: str | None = None
    #: Whether the tail is preferred.
    force: bool = False
    only: Collection[str] | None = None


def main(run: Run) -> None:
    """Read the tracks. A sweeping change is first previewed and asked about, on a terminal."""
    flags = run.flags
    if unknown := set(flags.fields or ()) - {*items.tag_fields(), "artpath"}:
        raise UserError(f"-F: {min(unknown)!r} is not a field that is read from tags")
    try:
        codec = flags.encoding if flags.encoding in (None, AUTO) else codec_named(flags.encoding)
    except ValueError as error:
        raise UserError(f"--encoding: must be auto or {error}") from None
    tracks, wanted = run.tracks(run.args, None), Wanted(codec, flags.force, flags.fields)
    is_sweeping = flags.force or (codec and not run.args)
    asks = bool(is_sweeping and not (flags.yes or flags.pretend) and sys.stdin.isatty())
    if asks:
        count = Read(run, wanted, pretend=True).all(tracks)
        run.session.tally.clear()
        if count and not run.agrees("change", count):
            return
        run.failures = 0
    count = Read(run, wanted, pretend=flags.pretend, quiet=asks).all(tracks)
    run.report("Read", "Would read", count, "The library has read everything.")


class Read:
    """One pass over the tracks, for a preview or in earnest."""

    def __init__(self, run: Run, wanted: Wanted, *, pretend: bool = False, quiet: bool = False):
        self.run, self.session, self.pretend, self.quiet = run, run.session, pretend, quiet
        self.codec, self.force, self.only = wanted
        self._albums: dict[int, album_updates.Noted] = {}
        #: The tracks that have links, with those links, by album.
        self._linking: dict[int, list[tuple[Item, str]]] = {}
        self._guesses: dict[str, Guess] = {}

    def all(self, tracks: Sequence[Item]) -> int:
        """Gives the number of tracks that change, or else of albums."""
        if not self.pretend:
            self.session.writer().recover()
        try:
            count = self.run.change_each(tracks, self._track)
        finally:
            with self.run.uninterrupted():
                rows = self._all_albums(tracks)
        return count or rows

    def _all_albums(self, tracks: Sequence[Item]) -> int:
        """Let the albums follow, and count those that change. A failure names one of its tracks."""
        paths = {items.get(item, "album_id"): items.get(item, "path") for item in tracks}
        count = 0
        for album_id, noted in self._albums.items():
            with self.run.attempt(paths[album_id]):
                count += self._album(album_id, noted)
        return count

    def _track(self, item: Item, only: Collection[str] | None = None) -> bool:
        """`only` restricts it to these fields, for a track that merely follows its album."""
        if items.may_be_mp3(item):
            _, merge = sync.load_file(self.session, item)
            was, taken = merge.tags.record, merge.on_read(only or self.only)
            if not only and (self.codec or self.force):
                taken = self._again(item, merge, taken)
        else:
            was = record_table.load(item)
            taken = LibraryDelta({}, {}, was)
        if not only and (not self.only or "lyrics" in self.only):
            taken = supplies.with_sidecar(self.session, self.session.courier.finder, item, taken)
        values = {f: new for f, new in taken.values.items() if new != items.get(item, f)}
        facts = {f: new for f, new in taken.file_info.items() if new != items.get(item, f)}
        if not only and (album_id := items.get(item, "album_id")):
            self._albums.setdefault(album_id, album_updates.Noted()).add(
                item, values, was.album_behind
            )
            if links := values.get(IMAGES, items.get(item, IMAGES)):
                self._linking.setdefault(album_id, []).append((item, links))
        shown = values | {field: facts[field] for field in FILE_INFO if field in facts}
        if shown and not self.quiet:
            lines = value_changes.in_library(shown, {f: items.get(item, f) for f in shown})
            self.run.listing.add(item, printable(format(item)), lines)
        self.session.tally += tally.count(items.gains(item, values))
        if not self.pretend:
            sync.store_delta(
                item, LibraryDelta(values, facts, taken.record._replace(album_behind={})), was
            )
        return bool(shown)

    def _again(self, item: Item, merge: Merge, taken: LibraryDelta) -> LibraryDelta:
        decoded, is_chosen = merge.tags, self.codec not in (None, AUTO)
        if guess := self._guess(item, decoded):
            decoded, again = reread.in_charset(merge, taken, guess, is_chosen=is_chosen)
            taken = again if not self.only else reread.narrowed(taken, again, self.only)
        if self.force:
            taken = reread.with_tail_preferred(merge, decoded, taken, self.only)
        return taken

    def _guess(self, item: Item, decoded: DecodedTags) -> Guess | None:
        """The charset to read the original bytes in, if they are to be read again."""
        path = decoded.raw.path
        if self.codec and self.codec != AUTO:
            return Guess(Charset(self.codec))
        is_known = decoded.record.agreed and decoded.evidence().pieces
        if not is_known or (self.only and not self.codec):
            return None
        if path not in self._guesses:
            together = self.session.reader.together(decoded, item)
            guesses = album_context.guesses(list(together.values()), self.run.options)
            self._guesses = dict(zip(together, guesses, strict=True))
        guess, known = self._guesses[path], decoded.record.text.encoding
        if self.codec or decoded.record.text.is_chosen:
            return guess
        # `encoding` may name the code page to write in, and not the one that this track has.
        if known and charsets.is_far_worse(decoded.evidence().pieces, guess.charset.codec, known):
            return None
        return guess

    def _album(self, id: int, noted: album_updates.Noted) -> bool:
        """Let an album follow its tracks, and take its linked cover. Gives whether it changes."""
        linking = self._linking.get(id, ()) if self.run.options.images else ()
        if not (noted.changes or linking) or not (album := self.run.lib.get_album(id)):
            return False
        if noted.changes.keys() & {*album_updates.NAMES} and not (self.codec or self.force):
            others = album_reader.of_album(self.run.lib, id) if self.run.args else ()
            for track, names in noted.tracks_behind(others):
                with self.run.attempt(track.path):
                    self._track(track, names)
        changes: Values = noted.for_row(album)
        if changes and self.codec:  # One track of a mixed folder does not rename the album.
            others = [track for track in album.items() if track.id not in noted.handled]
            changes = {f: v for f, v in changes.items() if all(t[f] != album[f] for t in others)}
        cover = (
            album_art.cover_for(album, linking) if not self.only or "artpath" in self.only else None
        )
        shown = changes | ({"artpath": os.fsdecode(cover)} if cover else {})
        # Without `-l`, what the album takes from its tracks has been said with them.
        is_said = noted.changes and not self.run.flags.long
        said = {"artpath": shown.get("artpath")} if is_said else shown
        if any(said.values()) and not self.quiet:
            old = {field: album[field] for field in changes} | {"artpath": ""}
            self.run.say(printable(format(album)), *value_changes.in_library(said, old))
        if changes and not self.pretend:
            album.update(changes)
            album.store(inherit=False)
        if cover and not self.pretend:
            album_art.set_cover(album, cover, self.session.warn, in_place=True)
        return bool(shown)
