"""Find the problems of one file. `KINDS` has a row for each: its code, its finder and its cure."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from beets.library import Item
from beets.util import syspath
from mediafile import UnreadableFileError

from .. import charsets, tail
from ..companions import links, supplies
from ..errors import MalformedError
from ..fields import IMAGES
from ..library import sync
from ..library.session import Session
from ..mapping import precedence, problems, text
from ..mapping.contents import TailFields
from ..mapping.goal import Goal
from ..mapping.problems import Finder
from ..mapping.raw import RawTags
from ..mp3.open_mp3 import OpenMp3
from . import display, targets

#: The cures, in the order in which they are to be run. Each is an action with its flags.
FIX, READ, TAKE_LYRICS, WRITE = "check --fix", "read", "read -f -F lyrics", "write"


class Problem(NamedTuple):
    """The codes are public, and documented in docs/commands.md."""

    code: str
    message: str


class Audit:
    """One file, with its item if it has one, as the finders see it."""

    def __init__(
        self,
        session: Session,
        name: str,
        item: Item | None,
        *,
        is_interrupted: bool = False,
        folders: Sequence[str] = (),
    ) -> None:
        """Links of a file that is not in the library are followed inside the `folders`."""
        self.name, self.item, self.is_interrupted = name, item, is_interrupted
        self.roots = supplies.roots_of(item) if item else folders
        path = syspath(name)
        #: None for a file that beets cannot read as an MP3.
        self.mp3: OpenMp3 | None = None
        try:
            self.mp3 = session.reader.open(path)
        except (UnreadableFileError, MalformedError):
            if not is_interrupted:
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
        left = {one for found in problems.in_structure(self.mended).values() for one in found}
        curable = (one for one in self.problems if KINDS[one.code].cure in (FIX, READ))
        return [one for one in curable if one.message not in left]

    @property
    def cures(self) -> set[str]:
        """The actions that end its problems. `--fix` reads the file too."""
        cures = {KINDS[one.code].cure for one in self.problems} - {FIX, ""}
        can_fix = self.mp3 and any(KINDS[one.code].cure == FIX for one in self.fixable)
        return cures - {READ} | {FIX} if can_fix or self.is_interrupted else cures

    @cached_property
    def mended(self) -> TailFields:
        """The tail with its structure mended."""
        found = self.tags.contents
        if not self.structure:
            return found
        return problems.mended(found, self.merge.ours, self.tags.options)

    @cached_property
    def structure(self) -> dict[Finder, list[str]]:
        return problems.in_structure(self.tags.contents)

    @cached_property
    def readings(self) -> dict[str, str]:
        """If the encoding is in doubt, one of the track's texts in each of the likely codecs."""
        known, item = self.tags.provenance, self.merge.item
        if not known.rivals:
            return {}
        others = text.texts(item.others) if item else self.tags.raw.texts
        for raw in filter(None, map(known.original, [*text.texts(self.merge.ours), *others])):
            readings = {codec: display.brief(charsets.decode(raw, codec)) for codec in known.rivals}
            if len(set(readings.values())) > 1:
                return readings
        return {}

    @property
    def codec(self) -> str | None:
        """The likeliest codec, if the text is garbled or its encoding in doubt."""
        if self.readings:
            return next(iter(self.readings))
        guessed = self.tags.guess.charset.codec
        for one, origin in self.tags.garbled.items():
            if not text.same(one, origin.text):
                return origin.codec if charsets.is_western(guessed) else guessed
        return None


class Kind(NamedTuple):
    """One kind of problem."""

    find: Callable[[Audit], Iterable[str]]
    #: The action that ends it, if there is one.
    cure: str = ""
    #: Why `--fix` leaves it.
    why_left: str = "the other problems stand in the way"


_IN_WAV = (
    "the MP3 is inside a WAV header, so beets takes it for WAV and its tail is not read; rename it "
    "to NAME.wav and import that, which beets 2.14 turns into a plain MP3 with the same tail"
)


def _interrupted(audit: Audit) -> Iterator[str]:
    if audit.is_interrupted:
        yield "a write did not finish"


def _unread(audit: Audit) -> Iterator[str]:
    if unread := audit.merge.on_write(Goal()).values:
        yield f"the library has not read {', '.join(sorted(unread))}"


def _lost(audit: Audit) -> Iterator[str]:
    if not audit.is_interrupted and (lost := audit.merge.on_write(Goal()).record.lost):
        yield f"the file has lost its {' and '.join(sorted(lost))} tag"


def _in_tail(finder: Finder) -> Callable[[Audit], Iterable[str]]:
    return lambda audit: audit.structure.get(finder, ())


def _differing_lyrics(audit: Audit) -> Iterator[str]:
    found, lyrics = audit.tags.contents, audit.merge.outcomes["lyrics"]
    # Lyrics that are waiting to be written are going to replace LYR.
    if "lyrics" in found.raw and not (lyrics.is_edited or lyrics.is_due):
        if not precedence.tail_matches(found, "lyrics", lyrics.theirs, audit.tags.options):
            yield "LYR differs from the lyrics in ID3v2 (USLT)"


def _doubtful(audit: Audit) -> Iterator[str]:
    if audit.readings:
        yield "it may be " + " or ".join(
            f'"{one}" ({codec})' for codec, one in audit.readings.items()
        )


def _stacked(audit: Audit) -> Iterator[str]:
    if audit.mp3 and (count := len(audit.mp3.ends.head.tags)) > 1:
        yield f"it starts with {count} ID3v2 tags, and most programs read only the first"


def _damaged_id3v2(audit: Audit) -> Iterator[str]:
    tags = audit.mp3.ends.head.tags if audit.mp3 else ()
    return (f"ID3v2: {fault}" for tag in tags[:1] for fault in tag.faults)


def _garbled(audit: Audit) -> Iterator[str]:
    for one, meant in audit.tags.scrambled.items():
        yield f'ID3v2 has "{display.brief(one)}" for "{display.brief(meant)}"'
        return
    for field in sorted(audit.tags.masked):
        old, new = (display.brief(one[field]) for one in (audit.tags.stored, audit.tags.values))
        yield f'ID3v2 has "{old}" for "{new}"'
        return
    for one, origin in () if audit.readings else audit.tags.garbled.items():
        if not text.same(one, origin.text):
            old, new = display.brief(one), display.brief(origin.text)
            yield f'ID3v2 has "{old}" for "{new}" ({origin.codec})'
            return


def _broken_links(audit: Audit) -> Iterator[str]:
    for link in links.parse(audit.merge.ours[IMAGES]) if audit.tags.options.images else ():
        if not links.find(link, os.path.dirname(audit.name), audit.roots):
            yield f"{link.file} is missing, no image, or out of bounds"


KINDS = {
    "interrupted-write": Kind(_interrupted, FIX),
    "unread-values": Kind(_unread, READ),
    "damaged-block": Kind(
        _in_tail(problems.damage), FIX, "where its parts begin and end is not certain"
    ),
    "no-id3v1": Kind(_in_tail(problems.missing_id3v1), FIX),
    "duplicate-blocks": Kind(_in_tail(problems.duplicates), FIX, "they hold different values"),
    "stale-extended-field": Kind(_in_tail(problems.stale_fields), FIX),
    "size-includes-footer": Kind(_in_tail(problems.wrong_sizes), FIX),
    "wrong-ind": Kind(_in_tail(problems.wrong_flags), FIX),
    "damaged-id3v2": Kind(_damaged_id3v2, WRITE, "the next write rebuilds it"),
    "stacked-id3v2": Kind(_stacked, why_left="the others may hold more; `beet scrub` removes them"),
    "missing-tail": Kind(_lost, WRITE, "it may have been removed on purpose"),
    "lyrics-differ": Kind(_differing_lyrics, TAKE_LYRICS, "either may be right; `diff` shows both"),
    "doubtful-encoding": Kind(_doubtful, why_left="only you know which is right"),
    "garbled-text": Kind(
        _garbled, why_left="the library reads it mended, and the file follows at its next write"
    ),
    "broken-image-link": Kind(_broken_links, why_left="only you know which picture was meant"),
    "riff-wrapper": Kind(
        lambda _: (), why_left="the plugin changes nothing ahead of the audio but ID3v2"
    ),
}
