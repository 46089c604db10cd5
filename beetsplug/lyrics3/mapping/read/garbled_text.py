"""Which encoding a file's legacy text is in, and the right form of what ID3v2 has garbled."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ... import charsets
from ...charsets import ASCII, Charset, Evidence, Guess
from ...fields import NAMES, Values
from ...options import Options
from .. import field_text
from ..field_text import digest
from ..provenance import Origin
from ..record import Record
from . import precedence, tail_fields
from .raw_tags import RawTags, Words
from .tail_fields import TailFields


class AlbumContext(NamedTuple):
    """What a track's album or folder says about it."""

    guess: Guess
    #: For album and artist names that are cut or spelled apart, the one that the mates have.
    names: Mapping[tuple[str, str], str] = {}
    #: For each artist as plain beets reads it, the whole name. An import copies it to the album.
    artists: Mapping[str, str] = {}
    #: The origins of those names.
    origins: Sequence[Origin] = ()


class MendedText:
    """The texts of a file's `RawTags`, given what its record and its album say."""

    def __init__(
        self,
        raw: RawTags,
        options: Options,
        record: Record | None = None,
        context: AlbumContext | None = None,
        library: Values | None = None,
    ) -> None:
        """The `library` values only help to find the frames of its lyrics and its comment."""
        self.raw, self.options, self.context = raw, options, context
        self.record = record or Record()
        self.tail_undecoded = tail_fields.parse(raw.tail, options)
        self.frames: dict[str, Words] = {}
        #: The mapped fields that have a frame, as they stand there.
        self.id3v2_raw: Values = dict(raw.frames)
        for field in {*raw.words, *self.record.frames}:
            keys, value = self.record.frames.get(field, ()), (library or {}).get(field, "")
            if frame := raw.frame_of(field, keys, value):
                self.frames[field], self.id3v2_raw[field] = frame, frame.text

    def frame_keys(self, field: str) -> list[str]:
        """The keys of a field's frames, its own first."""
        own = self.frames[field].key
        return [own, *sorted({frame.key for frame in self.raw.words.get(field, ())} - {own})]

    @cached_property
    def suspects(self) -> dict[str, bytes]:
        """The texts in ID3v2 that may be misread and that the record does not know."""
        known = self.record.text
        return {
            one: raw
            for one in self.raw.texts
            if (name := digest(one)) not in known.judged_right
            and name not in known.origins
            and known.is_foreign(one)
            and (raw := charsets.misread_bytes(one))
            and one not in self.scrambled
        }

    @cached_property
    def scrambled(self) -> dict[str, str]:
        """The right form of those texts in ID3v2 whose garbling needs no guess."""
        found = {one: new for one in self.raw.texts if (new := charsets.unscrambled(one))}
        return {one: new for one, new in found.items() if digest(one) not in self.record.text.typed}

    @cached_property
    def needs_guess(self) -> bool:
        known = self.record.text.tail
        return bool(self.suspects) or any(
            digest(raw) not in known for raw in self.tail_undecoded.legacy()
        )

    def evidence(self) -> Evidence:
        """The track's original legacy text. Nothing that a user or the plugin wrote is evidence."""
        known = self.record.text
        foreign = [t for t in self.raw.texts if known.is_foreign(t) and t not in self.scrambled]
        in_id3v2 = [raw for one in foreign if (raw := known.original(one))]
        pieces = [
            raw for raw in self.tail_undecoded.legacy() if digest(raw) not in known.written_by_us
        ]
        pairs = [
            (raw, value)
            for raw, value in self.tail_undecoded.known(self.id3v2_raw)
            if raw in pieces and known.is_foreign(value) and not precedence.has_marks(value)
        ]
        originals = [*pieces, *in_id3v2, *(origin.raw for origin in known.origins.values())]
        # A Western reading that we wrote is its own origin, once the tail no longer has it.
        if not originals:
            originals = [raw for one in self.raw.texts if (raw := known.original(one))]
        kin = [(name, value) for name in NAMES[1:] if (value := self.id3v2_raw.get(name))]
        overrules = self.options.mend and bool(in_id3v2)
        in_unicode = all(one in self.raw.in_unicode for one in foreign if known.original(one))
        return Evidence(originals, pairs, kin + self.tail_undecoded.kin(), overrules, in_unicode)

    @cached_property
    def guess(self) -> Guess:
        """The guess for the text that is new to the record."""
        known = self.record.text
        if not self.needs_guess:
            return Guess(Charset(known.encoding or ASCII), known.rivals)
        if known.encoding and not charsets.is_western(known.encoding):
            return charsets.pool([self.evidence()], [known.encoding, *self.options.encodings])[0]
        if self.context:
            return self.context.guess
        return charsets.pool([self.evidence()], self.options.encodings)[0]

    @cached_property
    def tail_decoded(self) -> TailFields:
        if not self.tail_undecoded.legacy():
            return self.tail_undecoded
        return self.tail_undecoded.decoded(self.guess.charset, self.record.text.tail)

    @cached_property
    def garbled(self) -> dict[str, Origin]:
        """The `suspects` that are surely misread, whether or not the options let them be mended."""
        found = {}
        # A tag that has real Unicode was written by a program that knew how to, at least in part.
        knows_unicode = len(self.suspects) and any(
            self.record.text.is_foreign(one) and not self.record.text.original(one)
            for one in self.raw.texts
        )
        for one, raw in self.suspects.items():
            codec = self._codec_of_suspect(raw)
            if charsets.is_western(codec):
                # Windows has quotes and dashes where Latin-1 has control characters.
                if self.guess.charset.sure and charsets.western(raw) != one:
                    found[one] = Origin(raw, charsets.WESTERN)
            elif charsets.try_decode(raw, codec) and not self._is_in_tail(one, codec):
                if not knows_unicode or charsets.reads_better(raw, codec):
                    found[one] = Origin(raw, codec)
        return found

    def _codec_of_suspect(self, raw: bytes) -> str:
        """Find the codec that the bytes of a frame are surely in. In doubt, it is Western."""
        # mutagen copies ID3v1 into ID3v2, and a copy is read as its original was.
        originals = (
            field for field in self.tail_undecoded.legacy() if field.lstrip().startswith(raw)
        )
        original = next(originals, b"")
        if codec := self.record.text.tail.get(digest(original)):
            return codec
        if self.guess.charset.sure:
            return self.guess.charset.codec_of(original or raw)
        # A field can be UTF-8 whatever its neighbours are, but a short one also by accident.
        if any(charsets.is_east_asian(raw, codec) for codec in self.guess.rivals):
            return charsets.WESTERN
        return Charset(charsets.WESTERN).codec_of(raw)

    def _is_in_tail(self, one: str, codec: str) -> bool:
        """Whether the tail has this very text in `codec`, which shows that it is no misreading."""
        return any(
            field_text.same(one, charsets.decode(raw, codec))
            for raw in self.tail_undecoded.legacy()
        )

    @cached_property
    def mends(self) -> dict[str, str]:
        """The right form of each text in ID3v2 that has the wrong one."""
        known = self.record.text
        origins = dict(self.garbled) if self.options.mend else {}
        for one in self.raw.texts if known.origins else ():
            if (name := digest(one)) in known.origins and name not in known.typed:
                origins[one] = known.origins[name]
        mends = {one: origin.text for one, origin in origins.items()}
        mends |= self.scrambled if self.options.mend else {}
        return {one: new for one, new in mends.items() if not field_text.same(one, new)}

    def mended(self, one: str) -> str:
        return self.mends.get(one, one)
