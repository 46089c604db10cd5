"""Decide between the lyrics of a track's sidecar and those of the library.

This is a three-way merge like that of `one_field`. It runs after the merge with the track's own
tags, and is the same for every format. The record has digests of both sides as they were when they
were last in sync. The first row that applies decides:

    The sidecar    The library                           Verdict
    ------------   -----------------------------------   -----------------------
    unchanged      unchanged                             IN_SYNC
    changed        unchanged (1)                         TAKE the new text (2)
    new            lacks its words or their timing (3)   TAKE what is lacking
    any            has the same lyrics                   IN_SYNC
    any            anything else                         DIFFERS

    (1) Unless the user has chosen to keep both, although they differ.
    (2) If only the timing has changed, the library keeps its own words.
    (3) Unless the library has an edit that is not written yet.

A sidecar is *new* if the record says nothing of it. Only the user can settle a difference.
"""

from contextlib import suppress
from enum import Enum, auto
from typing import NamedTuple

from ...errors import LimitError
from ...formats import lrc
from .. import field_text, timing
from ..field_text import digest
from ..record import Record, SidecarSync


class Verdict(Enum):
    """The result of comparing a sidecar's lyrics with the library's."""

    IN_SYNC = auto()
    #: The library takes something from the sidecar at the next import or `beet lyrics3 read`.
    TAKE = auto()
    DIFFERS = auto()


class SidecarMerge(NamedTuple):
    """The merge of a sidecar's lyrics with the library's. It changes neither."""

    in_library: str
    in_sidecar: str
    record: Record

    def outcome(self) -> tuple[Verdict, str]:
        """Return the verdict of the table above, and the lyrics that the library is to have."""
        if self._is_new:
            if completed := self._completed():
                return Verdict.TAKE, completed
        elif self._library_is_unchanged():
            if digest(self.in_sidecar) == self.record.sidecar:
                return Verdict.IN_SYNC, self.in_library
            if not self._last_sync.keeps_both:
                return self._with_new_text()
        if self._have_same_lyrics():
            return Verdict.IN_SYNC, self.in_library
        return Verdict.DIFFERS, self.in_library

    def record_in_sync(self, lyrics: str, *, keeps_both: bool = False) -> Record:
        """Return the record once the library has these `lyrics`, and is in sync with the sidecar.

        `keeps_both` says that the user has chosen to leave the two with different lyrics. An
        earlier such choice lasts until either side changes. Lyrics that are new to the library are
        noted as supplied, so that `beet update` keeps them.
        """
        record = self.record
        replaced = self._last_sync.replaced
        if lyrics != self.in_library:
            replaced = self._digest_in_tags()
            record = self._with_supplied(lyrics)
        elif digest(self.in_sidecar) == record.sidecar and self._library_is_unchanged():
            keeps_both = keeps_both or self._last_sync.keeps_both
        sync = SidecarSync(digest(lyrics), _digest_of_words(self.in_sidecar), replaced, keeps_both)
        return record._replace(sidecar=digest(self.in_sidecar), sidecar_sync=sync)

    @property
    def _is_new(self) -> bool:
        return not self.record.sidecar

    @property
    def _last_sync(self) -> SidecarSync:
        return self.record.sidecar_sync or SidecarSync()

    def _completed(self) -> str | None:
        """Return the library's lyrics with what a new sidecar adds, or None if it adds nothing.

        A sidecar fills empty lyrics, or gives its timing to nearly the same words. It adds nothing
        to lyrics that have an unwritten edit.
        """
        if "lyrics" in self.record.edits:
            return None
        if field_text.is_empty(self.in_library):
            return self.in_sidecar
        return timing.borrow(field_text.clean(self.in_library), self.in_sidecar)

    def _library_is_unchanged(self) -> bool:
        """Tell whether the library has the lyrics that it had at the last sync with the sidecar."""
        current = digest(self.in_library)
        if self.record.sidecar_sync:
            return current == self.record.sidecar_sync.library
        # An earlier release noted only the sidecar, which it had either read or exported.
        if current == self.record.supplied.get("lyrics"):
            return True
        return self.record.sidecar in (current, digest(_as_exported(self.in_library)))

    def _with_new_text(self) -> tuple[Verdict, str]:
        """Return the verdict and the library's new lyrics, if only the sidecar has changed.

        A sidecar without stamps gets the library's timing, and the library keeps its own words if
        only the sidecar's timing has changed. Both need nearly the same words on the two sides.
        The verdict is IN_SYNC if the library already has the result.
        """
        lyrics = with_timing_of(self.in_sidecar, self.in_library)
        is_only_retimed = _digest_of_words(self.in_sidecar) == self._last_sync.words
        if is_only_retimed and _digest_of_words(self.in_library) != self._last_sync.words:
            lyrics = (
                timing.borrow(timing.without_stamps(self.in_library), self.in_sidecar) or lyrics
            )
        if field_text.same(lyrics, self.in_library):
            return Verdict.IN_SYNC, self.in_library
        return Verdict.TAKE, lyrics

    def _have_same_lyrics(self) -> bool:
        """Tell whether the two sides differ only in form, or in that one of them lacks stamps."""
        library, sidecar = field_text.clean(self.in_library), self.in_sidecar
        if not lrc.is_timed(library) or not lrc.is_timed(sidecar):
            if lrc.untimed(library) == lrc.untimed(sidecar):
                return True
            return timing.lacks_timing(library, sidecar) or timing.lacks_timing(sidecar, library)
        if library == sidecar or _as_exported(library) == _as_exported(sidecar):
            return True
        if self.record.sidecar_sync:
            return False
        # Without a record, the library may also have a tag's rounded copy of the timing, or its
        # own spelling of the words with the timing that an earlier release took from the sidecar.
        copies = [sidecar, timing.with_timing(timing.without_stamps(library), sidecar) or sidecar]
        round_down = lrc.coarse if lrc.has_fractions(library) else lrc.respell
        in_library = round_down(_as_exported(library))
        return any(round_down(_as_exported(copy)) == in_library for copy in copies)

    def _digest_in_tags(self) -> str:
        """Return the digest of the lyrics that the library last had from the track's own tags."""
        if "lyrics" in self.record.edits:
            return digest(self.record.edits["lyrics"])
        if "lyrics" in self.record.supplied:
            return self._last_sync.replaced
        return digest(self.in_library)

    def _with_supplied(self, lyrics: str) -> Record:
        """Return the record with these `lyrics` noted as supplied, in place of any edit of them.

        The tags' lyrics are also marked as out of date, unless a new sidecar has only filled empty
        lyrics or added timing.
        """
        record = self.record
        out_of_date = record.out_of_date
        # If the lyrics are only completed, a write adds to the tags and need not replace them.
        if not self._is_new or lyrics != self._completed():
            out_of_date = out_of_date | {"lyrics"}
        edits = {field: base for field, base in record.edits.items() if field != "lyrics"}
        supplied = {**record.supplied, "lyrics": digest(lyrics)}
        agreed = dict(record.agreed)
        if "lyrics" in agreed:  # `beet update` goes back to these lyrics if it drops a later edit.
            agreed["lyrics"] = agreed["lyrics"]._replace(library=digest(lyrics))
        return record._replace(
            agreed=agreed, edits=edits, supplied=supplied, out_of_date=out_of_date
        )


def with_timing_of(chosen: str, other: str) -> str:
    """Return the `chosen` lyrics with the timing of the `other` lyrics.

    They are returned as they are if they have stamps already, or if the words differ too much.
    """
    return timing.borrow(field_text.clean(chosen), other) or chosen


def _as_exported(lyrics: str) -> str:
    """Return the lyrics as an exported sidecar has them: the timed lines, in time order.

    Lyrics that are too long to be written out in this way are returned as they are.
    """
    with suppress(LimitError):
        return lrc.render(lrc.parse(lyrics))
    return lyrics


def _digest_of_words(lyrics: str) -> str:
    return digest(lrc.untimed(lyrics))
