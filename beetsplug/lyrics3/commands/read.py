"""`beet lyrics3 read`: backfill the library. No file is written or moved."""

from __future__ import annotations

import os
import sys
from collections.abc import Collection, Sequence

from beets.library import Item

from .. import charsets
from ..charsets import Charset, Guess
from ..companions import art, supplies
from ..fields import FACTS, IMAGES, Values
from ..host.seams import UserError
from ..library import album_reader, albums, items, records, sync
from ..mapping import pooling, rereading
from ..mapping.decoded import DecodedTags
from ..mapping.merge import Merge
from ..mapping.state import LibraryDelta
from ..mapping.text import digest
from ..options import codec_named
from . import display
from .run import Run


def main(run: Run) -> None:
    flags = run.flags
    if unknown := set(flags.fields or ()) - {*items.tag_fields(), "artpath"}:
        raise UserError(f"-F: {min(unknown)!r} is not a field that is read from tags")
    try:
        codec = codec_named(flags.encoding) if flags.encoding is not None else None
    except ValueError as error:
        raise UserError(f"--encoding: must be {error}") from None
    tracks = _by_album(run.tracks(run.args, None))
    asks = flags.force and not (flags.yes or flags.pretend) and sys.stdin.isatty()
    if asks:
        count = _Read(run, codec, pretend=True, quiet=False).all(tracks)
        if count and not run.agrees("change", count):
            return
        run.failures = 0
    count = _Read(run, codec, pretend=flags.pretend, quiet=bool(asks)).all(tracks)
    run.report("Read", "Would read", count, "The library has read everything.")


def _by_album(tracks: Sequence[Item]) -> list[Item]:
    """The tracks of an album one after another, so that each file is opened once."""
    groups: dict[int, list[Item]] = {}
    for item in tracks:
        groups.setdefault(items.get(item, "album_id") or -items.get(item, "id"), []).append(item)
    return [item for group in groups.values() for item in group]


class _Read:
    """One pass over the tracks, for a preview or in earnest."""

    def __init__(self, run: Run, codec: str | None, *, pretend: bool, quiet: bool) -> None:
        self.run, self.session = run, run.session
        self.codec, self.pretend, self.quiet = codec, pretend, quiet
        self.only: Collection[str] | None = run.flags.fields
        self._albums: dict[int, albums.Noted] = {}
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
                rows = sum(self._album(id, noted) for id, noted in self._albums.items())
        return count or rows

    def _track(self, item: Item, only: Collection[str] | None = None) -> bool:
        """`only` restricts it to these fields, for a track that merely follows its album."""
        if items.may_be_mp3(item):
            _, merge = sync.load_file(self.session, item)
            was, taken = merge.tags.record, merge.on_read(only or self.only)
            if not only and (self.codec or self.run.flags.force):
                taken = self._again(item, merge, taken)
        else:
            was = records.load(item)
            taken = LibraryDelta({}, {}, was)
        if not only and (not self.only or "lyrics" in self.only):
            taken = self._with_sidecar(item, taken)
        values = {f: new for f, new in taken.values.items() if new != items.get(item, f)}
        facts = {f: new for f, new in taken.facts.items() if new != items.get(item, f)}
        if not only and (album_id := items.get(item, "album_id")):
            self._albums.setdefault(album_id, albums.Noted()).add(item, values, was.album_lags)
            if links := values.get(IMAGES, items.get(item, IMAGES)):
                self._linking.setdefault(album_id, []).append((item, links))
        shown = values | {field: facts[field] for field in FACTS if field in facts}
        if shown and not self.quiet:
            self.run.say(*display.in_library(item, shown, {f: items.get(item, f) for f in shown}))
        if not self.pretend:
            sync.keep(item, LibraryDelta(values, facts, taken.record._replace(album_lags={})), was)
        return bool(shown)

    def _again(self, item: Item, merge: Merge, taken: LibraryDelta) -> LibraryDelta:
        decoded = merge.tags
        if guess := self._guess(item, decoded):
            decoded, again = rereading.in_charset(merge, taken, guess, is_chosen=bool(self.codec))
            taken = again if not self.only else rereading.narrowed(taken, again, self.only)
        if self.run.flags.force:
            taken = rereading.with_tail_preferred(merge, decoded, taken, self.only)
        return taken

    def _guess(self, item: Item, decoded: DecodedTags) -> Guess | None:
        """The charset to read the original bytes in, if they are to be read again."""
        path = decoded.raw.path
        if self.codec:
            return Guess(Charset(self.codec))
        is_settled = decoded.record.text.is_chosen and not self.run.options.encoding
        if self.only or is_settled or not (decoded.record.agreed and decoded.evidence().pieces):
            return None
        if path not in self._guesses:
            together = self.session.reader.together(decoded, item)
            guesses = pooling.guesses(list(together.values()), self.run.options)
            self._guesses = dict(zip(together, guesses, strict=True))
        guess, known = self._guesses[path], decoded.record.text.encoding
        # `encoding` may name the code page to write in, and not the one that this track has.
        if known and charsets.is_far_worse(decoded.evidence().pieces, guess.charset.codec, known):
            return None
        return guess

    def _with_sidecar(self, item: Item, taken: LibraryDelta) -> LibraryDelta:
        lyrics, record = taken.values.get("lyrics", items.get(item, "lyrics")), taken.record
        offer = supplies.from_sidecar(
            self.session, self.run.session.courier.finder, item, lyrics, record
        )
        if not offer:
            return taken
        supplied = {**record.supplied, "lyrics": digest(offer.lyrics)}
        record = record._replace(supplied=supplied, sidecar=offer.sidecar)
        return LibraryDelta(taken.values | {"lyrics": offer.lyrics}, taken.facts, record)

    def _album(self, id: int, noted: albums.Noted) -> bool:
        linking = self._linking.get(id, ()) if self.run.options.images else ()
        if not (noted.changes or linking) or not (album := self.run.lib.get_album(id)):
            return False
        if noted.changes.keys() & {*albums.NAMES} and not (self.codec or self.run.flags.force):
            for track, names in noted.laggards(
                album_reader.of_album(self.run.lib, id) if self.run.args else ()
            ):
                with self.run.attempt(track.path):
                    self._track(track, names)
        changes: Values = noted.for_row(album)
        cover = art.cover_for(album, linking) if not self.only or "artpath" in self.only else None
        shown = changes | ({"artpath": os.fsdecode(cover)} if cover else {})
        if shown and not self.quiet:
            old = {field: album[field] for field in changes} | {"artpath": ""}
            self.run.say(*display.in_library(album, shown, old))
        if changes and not self.pretend:
            album.update(changes)
            album.store(inherit=False)
        if cover and not self.pretend:
            art.set_cover(album, cover, self.session.warn, in_place=True)
        return bool(shown)
