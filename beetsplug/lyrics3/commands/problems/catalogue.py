"""Find the problems of one file. `KINDS` has a row for each: its code, its finder and its cure."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from beets.library import Item
from beets.util import syspath
from mediafile import UnreadableFileError

from ... import charsets, tail
from ...companions import image_links, supplies
from ...errors import LimitError, MalformedError
from ...fields import IMAGES, Value
from ...host.context import Context
from ...library import items, sync
from ...mapping import field_text
from ...mapping.merge import replay_gain
from ...mapping.merge.item_state import LibraryDelta
from ...mapping.read import precedence
from ...mapping.read.raw_tags import RawTags
from ...mapping.read.tail_fields import TailFields
from ...mapping.write import repair_tail
from ...mapping.write.repair_tail import Finder
from ...mapping.write.request import WriteRequest
from ...mp3.open_mp3 import OpenMp3
from ...storage.disk import identity
from .. import targets
from ..output import value_changes
from . import past_limits

#: The cures, in the order in which they are to be run. Each is an action with its flags.
CURES = FIX, READ, REVIEW, WRITE = "check --fix", "read", "review", "write"


class Problem(NamedTuple):
    """The codes are public, and documented in docs/commands.md."""

    code: str
    message: str


class Audit:
    """One file, with its item if it has one, as the finders see it."""

    def __init__(
        self,
        session: Context,
        track: Item | str,
        interrupted: Collection[str] = (),
        folders: Sequence[str] = (),
    ) -> None:
        """`track` is a path if the library lacks it. Its links are followed inside the `folders`.

        `interrupted` are the identities of the files that await recovery.
        """
        self.item = item = None if isinstance(track, str) else track
        self.name = track if isinstance(track, str) else os.fsdecode(items.get(track, "path"))
        self.roots = supplies.roots_of(item) if item else folders
        path = syspath(self.name)
        self.is_interrupted = is_interrupted = bool(interrupted) and identity(path) in interrupted
        #: None for a file that beets cannot read as an MP3.
        self.mp3: OpenMp3 | None = None
        #: The limit that keeps the file from being opened, if one does.
        self.refusal = ""
        self.finder = session.courier.finder
        try:
            self.mp3 = session.reader.open(path)
        except (UnreadableFileError, MalformedError, LimitError):
            if os.path.isfile(path):
                self.refusal = past_limits.of_id3v2(path)
            if not (is_interrupted or self.refusal):
                targets.ensure_mp3(path)
        raw = self.mp3.raw if self.mp3 else RawTags(tail.read(path), path=path)
        self.merge = sync.load(session, item if self.mp3 else None, raw, quiet=True)
        self.tags = self.merge.tags

    @cached_property
    def problems(self) -> list[Problem]:
        if not self.mp3 and tail.is_in_wav(self.tags.raw.path):
            return [Problem("riff-wrapper", _IN_WAV)]
        return [Problem(code, one) for code, kind in KINDS.items() for one in kind.find(self)]

    @cached_property
    def fixable(self) -> list[Problem]:
        """Those of the problems that `--fix` mends."""
        left = {one for found in repair_tail.in_structure(self.mended).values() for one in found}
        curable = (one for one in self.problems if KINDS[one.code].is_fixable)
        return [one for one in curable if one.message not in left]

    def cure(self, problem: Problem) -> str:
        """The action that ends it, if any does."""
        cure = KINDS[problem.code].cure
        if problem.code == "garbled-text" and not self.tags.options.mend:
            return REVIEW if self.readings else ""
        if problem.code == "damaged-id3v2" and self.mp3:
            if not all(tag.is_end_known for tag in self.mp3.ends.head.tags):
                return ""  # A write would be refused.
        is_curable = self.is_interrupted or (self.mp3 and problem in self.fixable)
        return cure if cure != FIX or is_curable else ""

    @cached_property
    def unread(self) -> LibraryDelta:
        """What the library would take from the file."""
        return self.merge.on_write(WriteRequest())

    @cached_property
    def mended(self) -> TailFields:
        """The tail with its structure mended."""
        found = self.tags.tail_decoded
        if not self.structure:
            return found
        return repair_tail.repaired(found, self.merge.with_edits, self.tags.options)

    @cached_property
    def structure(self) -> dict[Finder, list[str]]:
        return repair_tail.in_structure(self.tags.tail_decoded)

    @cached_property
    def readings(self) -> dict[str, str]:
        """If the user has to choose the encoding, one of the track's texts in each likely codec."""
        for raw in self.originals if self.codecs else ():
            readings = {
                codec: value_changes.brief(charsets.decode(raw, codec)) for codec in self.codecs
            }
            if len(set(readings.values())) > 1:
                return readings
        return {}

    @cached_property
    def originals(self) -> list[bytes]:
        """The legacy bytes behind the track's texts, its names first."""
        known, item = self.tags.provenance, self.merge.item
        others = field_text.texts(item.unmapped) if item else self.tags.raw.texts
        return [
            *dict.fromkeys(
                filter(
                    None, map(known.original, [*field_text.texts(self.merge.with_edits), *others])
                )
            )
        ]

    @property
    def codecs(self) -> Sequence[str]:
        """The likely codecs, if the guess is in doubt, or if the options keep it from mending."""
        if rivals := self.tags.provenance.rivals:
            return rivals
        garbled = () if self.tags.options.mend else self.tags.garbled.values()
        return next(([origin.codec, charsets.WESTERN] for origin in garbled), ())


class ProblemKind(NamedTuple):
    """One kind of problem."""

    find: Callable[[Audit], Iterable[str]]
    #: The action that ends it, if there is one.
    cure: str = ""
    #: Why `--fix` leaves it.
    why_left: str = "the track cannot be changed now"
    is_fixable: bool = False


_IN_WAV = (
    "the MP3 is inside a WAV header, so beets takes it for WAV and its tail is not read; rename it "
    "to NAME.wav and import that, which beets 2.14 turns into a plain MP3 with the same tail"
)


def _interrupted(audit: Audit) -> Iterator[str]:
    if audit.is_interrupted:
        yield "a write did not finish"


def _unread(audit: Audit) -> Iterator[str]:
    if unread := audit.unread.values:
        yield f"the library has not read {', '.join(sorted(unread))}"


def _lost(audit: Audit) -> Iterator[str]:
    if not audit.is_interrupted and (lost := audit.unread.record.lost):
        yield f"the file has lost its {' and '.join(sorted(lost))} tag"


def _doubtful_gain(audit: Audit) -> Iterator[str]:
    item = audit.merge.item
    if item and (fields := replay_gain.doubtful(item, audit.tags)):
        yield f"APE no longer has {', '.join(sorted(fields))}, so the library's copy may be wrong"


def _of_tail(finder: Finder, why_left: str = "the other problems stand in the way") -> ProblemKind:
    """A fault in the structure of the tail."""
    return ProblemKind(
        lambda audit: audit.structure.get(finder, ()), FIX, why_left, is_fixable=True
    )


def _differing_lyrics(audit: Audit) -> Iterator[str]:
    found, lyrics = audit.tags.tail_decoded, audit.merge.outcomes["lyrics"]
    # Lyrics that are waiting to be written are going to replace LYR.
    if "lyrics" in found.raw and not (lyrics.is_edited or lyrics.is_out_of_date):
        if not precedence.tail_matches(found, "lyrics", lyrics.from_file, audit.tags.options):
            yield "LYR differs from the lyrics in ID3v2 (USLT)"


def _doubtful(audit: Audit) -> Iterator[str]:
    if audit.tags.provenance.rivals and audit.readings:
        yield "it may be " + " or ".join(
            f'"{one}" ({codec})' for codec, one in audit.readings.items()
        )


def _stacked(audit: Audit) -> Iterator[str]:
    if audit.mp3 and (count := len(audit.mp3.ends.head.tags)) > 1:
        yield f"it starts with {count} ID3v2 tags, and most programs read only the first"


def _damaged_id3v2(audit: Audit) -> Iterator[str]:
    tags = audit.mp3.ends.head.tags if audit.mp3 else ()
    return (f"ID3v2: {fault}" for tag in tags[:1] for fault in tag.faults)


def _past_limit(audit: Audit) -> Iterator[str]:
    options, values = audit.tags.options, audit.merge.with_edits
    if audit.refusal:
        yield audit.refusal
    yield from past_limits.of_lyrics(values["lyrics"])
    if options.images:
        yield from past_limits.of_links(values[IMAGES])
    if options.sidecars and (sidecar := audit.finder.find(audit.name)):
        yield from past_limits.of_sidecar(sidecar)


def _garbled(audit: Audit) -> Iterator[str]:
    tags = audit.tags
    found: list[tuple[Value, Value, str]] = []
    # Once the library has a mend, it only waits for a write.
    if not (audit.item and tags.options.mend) or audit.unread.values:
        found += [(one, meant, "") for one, meant in tags.scrambled.items()]
        found += [(tags.id3v2_raw[field], tags.best[field], "") for field in sorted(tags.masked)]
    if not (tags.provenance.rivals and audit.readings):
        found += [(one, origin.text, f" ({origin.codec})") for one, origin in tags.garbled.items()]
    for old, new, note in found:
        if not field_text.same(old, new):
            yield f'ID3v2 has "{value_changes.brief(old)}" for "{value_changes.brief(new)}"{note}'
            return


def _broken_links(audit: Audit) -> Iterator[str]:
    for link in (
        image_links.parse(audit.merge.with_edits[IMAGES]) if audit.tags.options.images else ()
    ):
        if not image_links.find(link, os.path.dirname(audit.name), audit.roots):
            yield f"{link.file} is missing, no image, or out of bounds"


KINDS = {
    "interrupted-write": ProblemKind(_interrupted, FIX, is_fixable=True),
    "unread-values": ProblemKind(_unread, READ, is_fixable=True),
    "damaged-block": _of_tail(repair_tail.damage, "where its parts begin and end is not certain"),
    "no-id3v1": _of_tail(repair_tail.missing_id3v1),
    "duplicate-blocks": _of_tail(repair_tail.duplicates, "they hold different values"),
    "stale-extended-field": _of_tail(repair_tail.stale_fields),
    "size-includes-footer": _of_tail(repair_tail.wrong_sizes),
    "wrong-ind": _of_tail(repair_tail.wrong_flags),
    "damaged-id3v2": ProblemKind(
        _damaged_id3v2, WRITE, "a write rebuilds it if its end can be found"
    ),
    "stacked-id3v2": ProblemKind(
        _stacked, why_left="the others may hold more; `beet scrub` removes them"
    ),
    "missing-tail": ProblemKind(_lost, WRITE, "it may have been removed on purpose"),
    "doubtful-gain": ProblemKind(
        _doubtful_gain, why_left="only you know if the loudness was changed"
    ),
    "lyrics-differ": ProblemKind(_differing_lyrics, REVIEW, "either may be right"),
    "doubtful-encoding": ProblemKind(_doubtful, REVIEW, "only you know which is right"),
    "garbled-text": ProblemKind(
        _garbled, READ, "the library reads it mended, and the file follows at its next write"
    ),
    "broken-image-link": ProblemKind(
        _broken_links, why_left="only you know which picture was meant"
    ),
    "past-limit": ProblemKind(_past_limit, why_left="only you know what can go"),
    "riff-wrapper": ProblemKind(
        lambda _: (), why_left="the plugin changes nothing ahead of the audio but ID3v2"
    ),
}
