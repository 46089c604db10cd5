"""Find the problems of one file.

`KINDS` has a row for each problem code. The row names a finder, which is a function that takes an
`Audit` of the file and yields a message for each such problem. It also explains the problem, and
names the cure, which is the action that ends the problem.
"""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from beets.library import Item
from beets.util import syspath
from mediafile import UnreadableFileError

from ... import charsets, tail
from ...companions import image_links, import_origin, sidecar_lyrics
from ...errors import LimitError, MalformedError
from ...fields import IMAGES, Value
from ...host.context import Context
from ...library import items, sync
from ...mapping import field_text
from ...mapping.merge import replay_gain, waiting
from ...mapping.merge.item_state import LibraryDelta
from ...mapping.merge.sidecar import Verdict
from ...mapping.merge.whole_item import Merge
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

# Each cure is an action with its flags.
FIX = "check --fix"
READ = "read"
REVIEW = "review"
WRITE = "write"
#: The cures, in the order in which they are to be run.
CURES = (FIX, READ, REVIEW, WRITE)


class Problem(NamedTuple):
    """One problem of a file. The codes are public, and documented in docs/problems.md."""

    code: str
    message: str


class Audit:
    """Opens one file, merges it with its item if it has one, and finds its problems.

    Neither the file nor the library is changed.
    """

    def __init__(
        self,
        session: Context,
        track: Item | str,
        interrupted: Collection[str] = (),
        folders: Sequence[str] = (),
    ) -> None:
        """Open a track, which is given by its path if it is not in the library.

        The image links of such a file are followed only inside the `folders`. `interrupted` holds
        the identities of the files that await recovery.
        """
        self.item: Item | None = None
        if isinstance(track, str):
            self.path = track
        else:
            self.item = track
            self.path = os.fsdecode(items.get(track, "path"))
        #: The folders inside which image links are followed.
        self.roots = import_origin.roots_of(self.item) if self.item else folders
        system_path = syspath(self.path)
        self.is_interrupted = bool(interrupted) and identity(system_path) in interrupted
        self.sidecar_finder = session.mover.finder
        #: The open file, or None if beets cannot read it as an MP3.
        self.mp3: OpenMp3 | None = None
        #: The message about the limit that keeps the file from being opened, if one does.
        self.refusal = ""
        self._session = session
        #: Whether the track is no MP3. Only its sidecar is checked, as if the file had no tags.
        self.is_other_format = False
        if self.item and not items.is_named_mp3(self.item):
            self.is_other_format = targets.has_sidecar(session, self.item)
        if self.is_other_format:
            raw = RawTags(tail.Tail((), 0), path=system_path)
        else:
            self._open(session, system_path)
            raw = self.mp3.raw if self.mp3 else RawTags(tail.read(system_path), path=system_path)
        # A file that beets cannot read is not compared with the library.
        item_to_compare = self.item if self.mp3 else None
        self.merge: Merge = sync.load(session, item_to_compare, raw)
        self.tags = self.merge.tags

    def _open(self, session: Context, path: str) -> None:
        """Open the file as `mp3`. If its ID3v2 tag is past a limit, say so in `refusal` instead.

        Neither is set for an MP3 that is unreadable for another reason. Raise an error if the file
        is no MP3 at all, unless it awaits recovery from an interrupted write.
        """
        try:
            self.mp3 = session.reader.open(path)
        except (UnreadableFileError, MalformedError, LimitError):
            if os.path.isfile(path):
                self.refusal = past_limits.of_id3v2(path)
            if not self.is_interrupted and not self.refusal:
                targets.ensure_mp3(path)

    @cached_property
    def problems(self) -> list[Problem]:
        """All problems of the file, in the order of `KINDS`.

        An MP3 inside a WAV header has only the problem "riff-wrapper".
        """
        if not self.mp3 and not self.is_other_format and tail.is_in_wav(self.tags.raw.path):
            return [Problem("riff-wrapper", _IN_WAV)]
        problems = []
        for code, kind in KINDS.items():
            problems += [Problem(code, message) for message in kind.find(self)]
        return problems

    @cached_property
    def fixable(self) -> list[Problem]:
        """The problems that `--fix` ends."""
        left_after_repair: set[str] = set()
        for messages in repair_tail.find_problems(self.repaired_tail).values():
            left_after_repair.update(messages)
        return [
            problem
            for problem in self.problems
            if KINDS[problem.code].is_fixable and problem.message not in left_after_repair
        ]

    def cure(self, problem: Problem) -> str:
        """Return the action that ends a problem of this file, or "" if there is none."""
        if problem.code == "garbled-text" and not self.tags.options.mend:
            return REVIEW if self.readings else ""
        if problem.code == "damaged-id3v2" and not self.tags.raw.is_writable:
            return ""
        cure = KINDS[problem.code].cure
        can_be_fixed = self.is_interrupted or (self.mp3 and problem in self.fixable)
        if cure == FIX and not can_be_fixed:
            return ""
        return cure

    @cached_property
    def is_waiting(self) -> bool:
        """Whether the track is in the library, and its file is waiting for a write."""
        return bool(self.merge.item) and waiting.is_waiting(self.merge)

    @cached_property
    def unread(self) -> LibraryDelta:
        """The values that the library would take from the file before a write, with the record."""
        return self.merge.on_write(WriteRequest())

    @cached_property
    def lyrics_to_read(self) -> LibraryDelta:
        """What a read of the lyrics would take from the track's own tags."""
        if self.item and self.is_other_format:
            return sidecar_lyrics.from_other_format(self.item)
        return self.merge.on_read(["lyrics"])

    @cached_property
    def sidecar(self) -> sidecar_lyrics.Comparison | None:
        """The comparison of the track's sidecar with the library's lyrics, or None.

        There is none without a sidecar, for a file outside the library, or for an unreadable MP3.
        """
        if not self.item or not (self.mp3 or self.is_other_format):
            return None
        if not targets.has_sidecar(self._session, self.item):
            return None
        return sidecar_lyrics.compare(
            self._session, self.sidecar_finder, self.item, self.lyrics_to_read
        )

    @cached_property
    def repaired_tail(self) -> TailFields:
        """The tail with its structure repaired, as far as that is possible."""
        current_tail = self.tags.tail_decoded
        if not self.tail_faults:
            return current_tail
        return repair_tail.repaired(current_tail, self.merge.with_edits, self.tags.options)

    @cached_property
    def tail_faults(self) -> dict[Finder, list[str]]:
        """The messages about the tail's structure, by the finder that gave them."""
        return repair_tail.find_problems(self.tags.tail_decoded)

    @cached_property
    def readings(self) -> dict[str, str]:
        """A sample text as each of `codecs` reads it, by codec.

        The sample is the first text that they read differently. Without one, the result is empty.
        """
        codecs = self.codecs
        if not codecs:
            return {}
        for raw in self.originals:
            readings = {codec: value_changes.brief(charsets.decode(raw, codec)) for codec in codecs}
            if len(set(readings.values())) > 1:
                return readings
        return {}

    @cached_property
    def originals(self) -> list[bytes]:
        """The legacy bytes that the track's texts were decoded from, with its names first."""
        provenance = self.tags.provenance
        item = self.merge.item
        unmapped_texts = field_text.texts(item.unmapped) if item else self.tags.raw.texts
        originals = []
        for text in [*field_text.texts(self.merge.with_edits), *unmapped_texts]:
            if original := provenance.original(text):
                originals.append(original)
        return list(dict.fromkeys(originals))

    @property
    def codecs(self) -> Sequence[str]:
        """The codecs that the user may choose between, best first, or none if there is no doubt.

        There is a choice if the guess has rivals, or if the option `mend: no` leaves a text
        garbled.
        """
        if rivals := self.tags.provenance.rivals:
            return rivals
        if self.tags.options.mend or not self.tags.garbled:
            return ()
        first_origin = next(iter(self.tags.garbled.values()))
        return [first_origin.codec, charsets.WESTERN]

    @property
    def is_encoding_in_doubt(self) -> bool:
        """Whether the guessed codec has rivals in which the track reads differently."""
        return bool(self.tags.provenance.rivals and self.readings)


class ProblemKind(NamedTuple):
    """How one kind of problem is found and cured."""

    #: Yields a message for each problem of this kind.
    find: Callable[[Audit], Iterable[str]]
    #: What the code means, in full sentences for somebody who has not read the manual.
    explanation: str
    #: The action that ends the problem, if there is one.
    cure: str = ""
    #: The reason that `--fix` gives when it leaves the problem.
    why_left: str = "the track cannot be changed now"
    #: Whether `--fix` tries to end the problem.
    is_fixable: bool = False


_IN_WAV = (
    "the MP3 is inside a WAV header, so beets treats it as a WAV file and the tags at its end are "
    "not read; rename it to NAME.wav and import it, and beets 2.14 turns it into a plain MP3"
)


def _interrupted(audit: Audit) -> Iterator[str]:
    if audit.is_interrupted:
        yield "an earlier write to this file did not finish"


def _unread(audit: Audit) -> Iterator[str]:
    """Report the fields of the file, and the lyrics of a sidecar, that the library has not read."""
    if unread := audit.unread.values:
        yield f"the library has not read {', '.join(sorted(unread))}"
    if audit.sidecar and audit.sidecar.verdict is Verdict.TAKE:
        yield f"the library has not read the lyrics in {os.path.basename(audit.sidecar.path)}"


def _missing_tail(audit: Audit) -> Iterator[str]:
    """Report the tags that the file once had, unless an interrupted write explains the loss."""
    if audit.is_interrupted:
        return
    if lost := audit.unread.record.lost:
        yield f"the file has lost its {' and '.join(sorted(lost))} tag"


def _doubtful_gain(audit: Audit) -> Iterator[str]:
    """Report ReplayGain values that the library took from APE, and that APE has since lost."""
    item = audit.merge.item
    if not item:
        return
    if fields := replay_gain.doubtful(item, audit.tags):
        names = ", ".join(sorted(fields))
        yield f"the APE tag no longer has {names}, so the library's copy may be wrong"


def _tail_fault(
    finder: Finder, explanation: str, why_left: str = "the file's other problems prevent a repair"
) -> ProblemKind:
    """Return the row of `KINDS` for a fault in the structure of the tail.

    `finder` is the function of `repair_tail` that finds the fault. The other arguments are as in
    `ProblemKind`.
    """

    def find(audit: Audit) -> Iterable[str]:
        return audit.tail_faults.get(finder, ())

    return ProblemKind(find, explanation, FIX, why_left, is_fixable=True)


def _differing_lyrics(audit: Audit) -> Iterator[str]:
    """Report lyrics in Lyrics3 that differ from ID3v2's, unless a write is due to replace them."""
    decoded_tail = audit.tags.tail_decoded
    lyrics = audit.merge.outcomes["lyrics"]
    if "lyrics" not in decoded_tail.raw:
        return
    if lyrics.is_edited or lyrics.is_out_of_date:
        return  # Lyrics that are waiting to be written are going to replace LYR.
    if not audit.tags.tail_has("lyrics", lyrics.from_file):
        yield "the lyrics in Lyrics3 differ from the lyrics in ID3v2"


def _differing_sidecar(audit: Audit) -> Iterator[str]:
    """Report a sidecar whose lyrics differ from the library's, if the user has to choose.

    A sidecar that the library would simply take is reported by `_unread` instead.
    """
    if audit.sidecar and audit.sidecar.verdict is Verdict.DIFFERS:
        yield f"the lyrics in {os.path.basename(audit.sidecar.path)} differ from the library's"


def _doubtful_encoding(audit: Audit) -> Iterator[str]:
    """Report a guess that is in doubt, with a sample of how each likely codec reads."""
    if audit.is_encoding_in_doubt:
        samples = [f'"{text}" ({codec})' for codec, text in audit.readings.items()]
        yield "the text may be " + " or ".join(samples)


def _stacked_id3v2(audit: Audit) -> Iterator[str]:
    """Report a file that starts with more than one ID3v2 tag."""
    if not audit.mp3:
        return
    count = len(audit.mp3.ends.head.tags)
    if count > 1:
        yield f"the file starts with {count} ID3v2 tags; most programs read only the first"


def _damaged_id3v2(audit: Audit) -> Iterator[str]:
    """Report each fault of the file's first ID3v2 tag."""
    if audit.mp3 and audit.mp3.ends.head.tags:
        for fault in audit.mp3.ends.head.tags[0].faults:
            yield f"the ID3v2 tag is damaged: {fault}"


def _past_limit(audit: Audit) -> Iterator[str]:
    """Report an ID3v2 tag, lyrics, image links or a sidecar too large to be handled in full."""
    options = audit.tags.options
    values = audit.merge.with_edits
    if audit.refusal:
        yield audit.refusal
    yield from past_limits.of_lyrics(values["lyrics"])
    if options.images:
        yield from past_limits.of_links(values[IMAGES])
    if options.sidecars:
        if sidecar := audit.sidecar_finder.find(audit.path):
            yield from past_limits.of_sidecar(sidecar)


def _garbled_text(audit: Audit) -> Iterator[str]:
    """Report the first garbled text in ID3v2, together with what it should be."""
    for garbled, mended, note in _mends_to_report(audit):
        if not field_text.same(garbled, mended):
            old = value_changes.brief(garbled)
            new = value_changes.brief(mended)
            yield f'ID3v2 has "{old}" instead of "{new}"{note}'
            return


def _mends_to_report(audit: Audit) -> list[tuple[Value, Value, str]]:
    """List each garbled value, its mended form, and a note that names its codec if it has one.

    Text in the wrong code page is left out while the guess is in doubt. Text that is mended without
    a guess is left out if the option `mend` is on and the library has read all the file's values.
    """
    tags = audit.tags
    mends: list[tuple[Value, Value, str]] = []
    # Once the library has the mended text, the file only waits for a write.
    library_is_mended = audit.item and tags.options.mend and not audit.unread.values
    if not library_is_mended:
        for scrambled, mended in tags.scrambled.items():
            mends.append((scrambled, mended, ""))
        for field in sorted(tags.masked):
            mends.append((tags.id3v2_raw[field], tags.best[field], ""))
    if not audit.is_encoding_in_doubt:
        for garbled, origin in tags.garbled.items():
            mends.append((garbled, origin.text, f" ({origin.codec})"))
    return mends


def _broken_links(audit: Audit) -> Iterator[str]:
    """Report each image link that cannot be followed, unless the option `images` is off."""
    if not audit.tags.options.images:
        return
    folder = os.path.dirname(audit.path)
    for link in image_links.parse(audit.merge.with_edits[IMAGES]):
        if not image_links.find(link, folder, audit.roots):
            yield f"{link.file} is missing, is not an image, or is outside the allowed folders"


KINDS = {
    "interrupted-write": ProblemKind(
        _interrupted,
        "A write to the file was interrupted, for example by a power cut. The plugin has kept "
        "what it needs to make the file whole again.",
        FIX,
        is_fixable=True,
    ),
    "unread-values": ProblemKind(
        _unread,
        "The file has full names, lyrics or other values that are not in the library yet. This "
        "is usual for tracks that were imported without the plugin.",
        READ,
        is_fixable=True,
    ),
    "damaged-block": _tail_fault(
        repair_tail.damage,
        "A tag at the end of the file has a wrong size, lacks a marker or is too large. The "
        "plugin leaves its bytes alone unless it can be repaired with certainty.",
        "it is not certain where the tag's fields begin and end",
    ),
    "no-id3v1": _tail_fault(
        repair_tail.missing_id3v1,
        "Players find a Lyrics3 tag only if an ID3v1 tag comes directly after it, and in this "
        "file none does.",
    ),
    "duplicate-blocks": _tail_fault(
        repair_tail.duplicates,
        "The file has more than one Lyrics3 or ID3v1 tag, because a program added a new tag "
        "instead of replacing the old one.",
        "the tags hold different values",
    ),
    "stale-extended-field": _tail_fault(
        repair_tail.stale_fields,
        "A long title, artist or album name does not begin with the short name in ID3v1. Another "
        "program probably changed only ID3v1, so the long name is ignored.",
    ),
    "size-includes-footer": _tail_fault(
        repair_tail.wrong_sizes,
        "The Lyrics3 tag states a size that wrongly includes its own footer, so other programs "
        "may not find the tag.",
    ),
    "wrong-ind": _tail_fault(
        repair_tail.wrong_flags,
        "A Lyrics3 tag begins with flags that say whether it has lyrics and whether they are "
        "timed. In this file the flags are wrong or in the wrong place.",
    ),
    "damaged-id3v2": ProblemKind(
        _damaged_id3v2,
        "The ID3v2 tag at the start of the file has a wrong size, a wrong flag or stray bytes, so "
        "other programs may miss some of its values.",
        WRITE,
        "a write rebuilds the tag, provided that its end can be found",
    ),
    "stacked-id3v2": ProblemKind(
        _stacked_id3v2,
        "The file starts with more than one ID3v2 tag. The plugin reads all of them, but most "
        "programs read only the first.",
        why_left="the later tags may hold other values; `beet scrub` removes them",
    ),
    "missing-tail": ProblemKind(
        _missing_tail,
        "Another program has removed a tag from the end of the file. The library still has its "
        "values, and a write puts the tag back.",
        WRITE,
        "the tag may have been removed on purpose",
    ),
    "doubtful-gain": ProblemKind(
        _doubtful_gain,
        "The library took a ReplayGain value from the APE tag, which no longer has it. If a "
        "program such as MP3Gain has changed the loudness, measure the gain again.",
        why_left="the plugin cannot tell whether the loudness was changed",
    ),
    "lyrics-differ": ProblemKind(
        _differing_lyrics,
        "The Lyrics3 tag and the ID3v2 tag have different lyrics. Both are kept until you choose "
        "between them.",
        REVIEW,
        "either version may be the right one",
    ),
    "sidecar-differs": ProblemKind(
        _differing_sidecar,
        "The .lrc file beside the track and the library have different lyrics, and many players "
        "prefer the .lrc file. Both are kept until you choose between them.",
        REVIEW,
        "either version may be the right one",
    ),
    "doubtful-encoding": ProblemKind(
        _doubtful_encoding,
        "Old tags do not say which code page (character set) their text is in, and this text "
        "makes sense in more than one. The plugin uses its best guess until you choose.",
        REVIEW,
        "you have to choose the right code page",
    ),
    "garbled-text": ProblemKind(
        _garbled_text,
        "The ID3v2 tag has text that was saved in the wrong code page (character set), so players "
        "show nonsense letters. The plugin can recover the real text.",
        READ,
        "the text is mended in the library first, and in the file at its next write",
    ),
    "broken-image-link": ProblemKind(
        _broken_links,
        "The Lyrics3 tag links to a picture that is missing, is not an image, or is outside the "
        "folders in which the plugin follows links.",
        why_left="the plugin cannot tell which picture was meant",
    ),
    "past-limit": ProblemKind(
        _past_limit,
        "The ID3v2 tag, the lyrics, the list of linked pictures or the .lrc file is larger than "
        "the plugin can safely handle.",
        why_left="you have to decide what to shorten",
    ),
    # `Audit.problems` reports this problem itself, in the place of all others.
    "riff-wrapper": ProblemKind(
        lambda _: (),
        "The MP3 is wrapped in a WAV header, so beets treats it as a WAV file, and the tags at "
        "its end are not read.",
        why_left="the plugin does not remove WAV headers",
    ),
}
