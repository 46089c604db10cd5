"""One write of one MP3, from the adoption before it to the record after it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from beets.library import Item

from ..fields import EMPTY, IMAGES, OWN, Values
from ..mapping import contents, merge, precedence, text
from ..mapping.decoded import DecodedTags
from ..mapping.planning import Plan
from ..mapping.raw import RawTags
from ..mapping.record import Record
from ..mp3 import saving
from ..mp3.id3v2 import WORDS
from ..mp3.open_mp3 import OpenMp3
from ..mp3.saving import Update, Write
from ..storage.change import Rewrite
from ..storage.writer import Failure
from ..tail import Block, Tail
from . import edits, items, records
from .exchange import Exchange, facts, families, worth_keeping
from .records import Unstored
from .session import Session, owner_of

_SPARED_APE = (
    "no Lyrics3 tag is added to a file with an APE tag, which it would hide from some programs; "
    "`beet lyrics3 write` adds one all the same"
)


class Job:
    """Call `meet`, `show`, `prepare`, and after the file has been changed, `conclude`."""

    def __init__(
        self,
        session: Session,
        item: Item | None,
        path: str,
        write: Write,
        *,
        takes_item: bool = False,
        is_copy: bool = False,
    ) -> None:
        """With `takes_item`, the item's values are written, and otherwise the file's own."""
        self.session, self.item, self.path, self.write = session, item, path, write
        self.takes_item, self.is_copy = takes_item, is_copy
        self.exchange: Exchange | None = None
        #: The values that were taken from the file, each with the one that the item had.
        self.adopted: dict[str, tuple[Any, Any]] = {}
        #: Whether the library has stored values that must last before the file changes.
        self.must_commit = False
        self.has_begun = self.has_saved = False
        #: The ends of the file that have changed: "id3v2" and "tail".
        self.changed: set[str] = set()
        #: What was adopted only after beets had taken the item's values.
        self._late: dict[str, tuple[Any, Any]] = {}
        self._has_given_tags = False
        self.record = Record()
        #: Further fields to store with the record once the file has changed.
        self.extra: Values = {}

    def meet(self, source: RawTags, *, pretend: bool = False) -> None:
        """Merge the item with its own file, and adopt what the library has not read."""
        item = self.item
        if not item:
            return
        self.exchange = exchange = self.session.exchange(item, source)
        taken, was = (
            exchange.adoption(spare=self.write.scrub or self.is_copy),
            exchange.decoded.record,
        )
        adopted = {f: (items.get(item, f), new) for f, new in taken.values.items()}
        (self._late if self._has_given_tags else self.adopted).update(adopted)
        self.record = taken.record
        if self.write.strip:
            self.record = self.record._replace(stripped=True)
        self.session.warn_of(items.path_of(item), exchange.decoded)
        if not (pretend or self.is_copy):
            self.session.adopt(item, taken._replace(record=self.record), was)
            self.must_commit |= items.is_stored(item) and bool(taken.values or self.write.strip)

    def tags_for(self, item: Item, passed: Values) -> Values:
        """The values to hand to `Item.write`, beside those that it takes from the item."""
        self._has_given_tags = True
        # beets writes only the flexible fields that an item has, so a cleared one needs saying.
        cleared: set[str] = {*OWN}
        if self.exchange and not self.is_copy:
            cleared = {field for field in OWN if self.exchange.outcomes[field].theirs}
            cleared |= self.exchange.decoded.stored.keys() & {*OWN}
        elif not self.is_copy:
            cleared &= {*records.current(item).edits, *items.dirty(item)}
        tags = {field: EMPTY[field] for field in cleared if not items.get(item, field)} | passed
        # `beet zero` passes a copy of the whole item, made before the adoption.
        return tags | {f: new for f, (old, new) in self.adopted.items() if tags.get(f, old) == old}

    def show(self, track: OpenMp3) -> None:
        """Present the file to whoever is going to set its values."""
        if self.write.scrub and not track.decoded:
            track.wipe()
        if self.exchange and not (self.is_copy or self.write.scrub):
            track.show(self.exchange.decoded, self.exchange.theirs)
            return
        known = Record(text=self.record.text)
        if track.decoded and not self.exchange:
            known = track.decoded.record._replace(text=track.decoded.provenance)
        library = items.values(self.item) if self.item else None
        decoded = DecodedTags(track.raw, self.session.options, known, None, library)
        track.show(decoded, decoded.values)

    def plan(self, track: OpenMp3, version: int = 4) -> Update:
        write, exchange = self.write, self.exchange
        due = {*write.due, *(exchange.due if exchange else ())}
        if exchange and self.takes_item:
            due |= exchange.edited
        wanted = {*write.wanted, *(self.record.lost if write.complete else ())}
        write = write._replace(due=due, wanted=wanted, was_stripped=self.record.stripped)
        return saving.plan(track, write, version)

    def prepare(self, track: OpenMp3, **options: Any) -> tuple[Update, Rewrite]:
        """Work out the file's new ends. The `options` are those of mutagen's `save`."""
        for field, (old, new) in self._late.items():
            if field in EMPTY.keys() - track.deleted and text.same(track.final()[field], old):
                track.present({field: new})
        update = self.plan(track, options.get("v2_version", 4))
        try:
            head = saving.render(track, update, self.write.scrub, **options)
        finally:
            # USLT may now lack the stamps, and the caller may go on to save its file again.
            track.present({field: update.values[field] for field in WORDS})
        owner = None if self.is_copy else owner_of(self.item)
        return update, Rewrite(self.path, track.ends, head, update.blocks, owner)

    def prepare_removal(self, track: OpenMp3, kept: Sequence[Block]) -> tuple[Update, Rewrite]:
        """The same for removing ID3v2, and all of the tail but the `kept` blocks."""
        source = RawTags(Tail(tuple(kept), 0), lengths=track.raw.lengths)
        update = Update(source, dict(EMPTY), (), Plan(tuple(kept)), (), None)
        track.empty()
        return update, Rewrite(self.path, track.ends, b"", kept, owner_of(self.item))

    def readings(self, track: OpenMp3, update: Update) -> tuple[DecodedTags, DecodedTags]:
        """How the file reads before the update, and after it."""
        assert track.decoded
        item, record = self.item, self.record if self.exchange else track.decoded.record
        known = record.text if self.exchange else track.decoded.provenance
        typed = {f: update.values[f] for f in update.changed if f not in self._unedited()}
        known = known.with_typed([*items.texts(typed), *(edits.typed_texts(item) if item else ())])
        alive = [*update.raw.texts, *items.texts(update.values)]
        if item and known.origins:
            alive += items.texts(items.legacy_values(item, items.tag_fields()))
        options = self.session.options
        in_tail = contents.parse(update.raw.tail, options).legacy()
        known = known.after_write(track.raw.texts, alive, in_tail, update.plan.codec)
        after = DecodedTags(update.raw, options, record._replace(text=known), None, update.values)
        return track.decoded, after

    def conclude(self, track: OpenMp3, update: Update, rewrite: Rewrite) -> None:
        """Record what the file holds now."""
        self.has_saved = True
        self.changed.update(["id3v2"] * (rewrite.head != rewrite.old.head))
        self.changed.update(["tail"] * rewrite.changes_tail)
        assert track.decoded
        for warning in (*update.warnings, *self._losses(track.decoded, update)):
            self.session.warn(self.path, warning)
        if update.plan.spares_ape:
            self.session.warn_once(_SPARED_APE, self.path, _SPARED_APE)
        if self._leaves_record(track, update):
            track.saved(track.decoded, update.values)
        else:
            after = self.readings(track, update)[1]
            track.saved(after, update.values)
            if self.item and not self.is_copy:
                self._record_write(self.item, after, update)
        # A further save, by an `after_write` listener, builds on the tags that there are now.
        self.write = self.write._replace(scrub=False)

    def _leaves_record(self, track: OpenMp3, update: Update) -> bool:
        """Whether the write has changed nothing that the record holds, as when it sets `bpm`."""
        item, old, new = self.item, track.raw, update.raw
        is_ordinary = self.write == Write(art=self.write.art)
        if not (item and is_ordinary and self.exchange and self.exchange.is_quiet):
            return False
        is_same = old.tail.blocks == new.tail.blocks and old[1:] == new[1:]
        has_edits = records.unstored(item) or items.dirty(item) & EMPTY.keys() or self.extra
        return is_same and not (has_edits or update.changed or self.is_copy)

    def _unedited(self) -> set[str]:
        """The fields whose new values, if any, came from the file and not from a person."""
        if not self.exchange:
            return set()
        return {f for f, one in self.exchange.outcomes.items() if not one.is_edited}

    def _record_write(self, item: Item, decoded: DecodedTags, update: Update) -> None:
        was, changes = self.record, facts(item, decoded) | self.extra
        if update.plan.art:
            changes[IMAGES] = update.plan.art
        spare = self.exchange.spare - {*update.changed} if self.exchange else ()
        record = merge.settled(decoded, {f: v for f, v in update.values.items() if f not in spare})
        kinds = families(decoded.parsed.tags)
        unwritten = {
            field: old
            for field, old in was.edits.items()
            if not self.takes_item and not text.same(items.get(item, field), update.values[field])
        }
        record = record._replace(
            edits=unwritten,
            supplied={},
            copies=_copies(self.exchange, decoded, update.values),
            art_link=update.plan.art or was.art_link,
            lost=frozenset() if self.write.complete or self.write.scrub else was.lost - kinds,
            stripped=(was.stripped or update.leftovers is not None) and "lyrics3" not in kinds,
        )
        self.record = record = worth_keeping(record, decoded)
        dirty, waiting = items.dirty(item).intersection(EMPTY), records.unstored(item)
        if items.is_stored(item):
            # The record of a field that is not stored yet waits for it.
            stored = records.load(item) if waiting else was
            now = stored.taking(record, EMPTY.keys() - dirty) if dirty else record
            records.store(item, changes, now, stored)
        else:
            items.assign(item, changes)
        if waiting or dirty or not items.is_stored(item):
            texts = items.texts(
                items.legacy_values(item, items.dirty(item) & {*items.tag_fields()})
            )
            records.hold(item, Unstored(record, items.values(item), texts))

    def _losses(self, old: DecodedTags, update: Update) -> list[str]:
        """A warning if the write replaces text in the tail that the library never had."""
        if self.is_copy or not self.exchange or update.blocks == old.raw.tail.blocks:
            return []
        found, unseen = old.contents, []
        for field in sorted({*update.changed} & found.raw.keys() & {*found.extended, "comments"}):
            outcome = self.exchange.outcomes[field]
            known = [outcome.seen] if outcome.is_edited else [outcome.seen, outcome.ours]
            if not any(
                precedence.tail_matches(found, field, value, old.options) for value in known
            ):
                unseen += [field] * (not _keeps(update.values[field], old.in_tail.get(field)))
        message = f"replaced {', '.join(unseen)} that the library had never read"
        return [f"{message}; `beet lyrics3 restore` brings the old tag back"] * bool(unseen)


def apply(session: Session, work: Sequence[tuple[Job, Rewrite]]) -> list[Failure | None]:
    """Change the files of some jobs for one library, and give each one's error, if any."""
    if not work:
        return []
    item = work[0][0].item
    # After a kill the library must know what it had read, or that would look like edits.
    if item and any(job.must_commit and rewrite.is_needed for job, rewrite in work):
        records.commit(item.db)
    return session.writer(item).apply([rewrite for _, rewrite in work])


def _copies(exchange: Exchange | None, after: DecodedTags, values: Values) -> frozenset[str]:
    """The digests of the texts in the new tail that are our own lesser copies of the `values`."""
    old, new = exchange.decoded.parsed.raw if exchange else {}, after.parsed.raw
    return frozenset(
        text.digest(raw)
        for field, raw in new.items()
        if text.digest(raw) in after.record.copies
        or (raw != old.get(field) and not text.same(after.in_tail.get(field), values[field]))
    )


def _keeps(new: Any, old: Any) -> bool:
    return {*old} <= {*new} if isinstance(old, list) else text.same(new, old)
