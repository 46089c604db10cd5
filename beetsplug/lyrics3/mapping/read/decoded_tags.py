"""What a file says: the best value of each field, from its decoded and mended text.

Every part is worked out when it is first asked for. A track that is just as its record says needs
little more than `digests`.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

from ... import charsets
from ...charsets import ASCII
from ...fields import EMPTY, NAMES, Value, Values
from ...formats import lrc
from ...formats.id3v1 import WIDTH
from .. import field_text, timing
from ..field_text import digest
from ..provenance import Origin, Provenance
from ..record import Digests, Record
from . import ape_fields, masks, precedence, tag_digests
from .garbled_text import AlbumContext, MendedText
from .raw_tags import CUE_SEPARATOR
from .sources import SOURCES


class DecodedTags(MendedText):
    """A file's texts, and the value that they give each field."""

    def within(self, context: AlbumContext | None) -> DecodedTags:
        return DecodedTags(self.raw, self.options, self.record, context, self.id3v2_raw)

    def agrees_with(self, context: AlbumContext | None) -> bool:
        """Whether the `context` would make no difference to how the track reads."""
        if not context:
            return True
        if context.names or context.guess != self.guess:
            return False
        mine = self.plain_name("artist"), self.names["artist"]
        return all(pair == mine for pair in context.artists.items())

    def with_record(self, record: Record) -> DecodedTags:
        return DecodedTags(self.raw, self.options, record, self.context, self.id3v2_raw)

    @cached_property
    def id3v2_mended(self) -> Values:
        """The value of every mapped field in its own frame, mended."""
        if not self.mends:
            return EMPTY | self.id3v2_raw
        return EMPTY | {
            f: field_text.replaced(value, self.mended) for f, value in self.id3v2_raw.items()
        }

    @cached_property
    def by_source(self) -> list[Values]:
        """The values in each of the `SOURCES`."""
        return [source.values(self.tail_decoded) for source in SOURCES]

    @cached_property
    def in_tail(self) -> Values:
        """The tail's best value for each field that it has one for.

        Where it has question marks for the letters of ID3v2's value, that value stands in.
        """
        best = self.tail_decoded.values(self.tail_decoded.extended)
        for values in reversed(self.by_source):
            best |= {field: value for field, value in values.items() if value and field in EMPTY}
        for field, value in best.items():
            if "?" in str(value) and masks.is_mask(field, value, self.id3v2_mended[field]):
                best[field] = self.id3v2_mended[field]
        return best

    def best_source(self, field: str) -> int | None:
        """Which of the `SOURCES` the field's value in the tail is from."""
        return next((at for at, values in enumerate(self.by_source) if field in values), None)

    @cached_property
    def names(self) -> Values:
        """The best artist and album name, before the mates have had their say."""
        in_tail = {name: self.in_tail.get(name, "") for name in NAMES[1:]}
        id3v2 = {name: self.id3v2_mended[name] for name in in_tail}
        return precedence.resolve(self.tail_decoded, in_tail, id3v2, self.options)

    @cached_property
    def masked(self) -> set[str]:
        """The fields that ID3v2 has as question marks, and the tail as they were meant."""
        return {
            field
            for field, value in self.id3v2_raw.items()
            if precedence.has_marks(str(value))
            and precedence.unmasked(value, self.in_tail.get(field))
        }

    @cached_property
    def hidden_values(self) -> Values:
        """What the file has for unmapped fields, in places where plain beets does not look.

        A gain that came from APE, and that APE no longer has, is None.
        """
        others = self.raw.unseen.unmapped if self.raw.unseen else {}
        found = {field: field_text.replaced(new, self.mended) for field, (_, new) in others.items()}
        for values in self.by_source if self.raw.unmapped else ():
            found = {field: value for field, value in values.items() if field not in EMPTY} | found
        return dict.fromkeys(self.record.gains) | found

    @cached_property
    def hidden_and_missing(self) -> Values:
        """Those of the `offered` values that ID3v2 lacks, or has our outdated copy of."""
        found, unseen = {}, self.raw.unseen.unmapped if self.raw.unseen else ()
        for field, value in self.hidden_values.items():
            if value is None:
                continue
            held, was = self.raw.unmapped.get(field), self.record.hidden_fields.get(field)
            is_outdated = was and was.copy == digest(held) and not ape_fields.agree(held, value)
            if field in unseen or is_outdated or not (held or isinstance(held, float)):
                found[field] = value
        if found and self.best["year"] != self.in_tail.get("year") and "month" not in unseen:
            return {field: value for field, value in found.items() if field not in ("month", "day")}
        return found

    def plain_name(self, field: str) -> str:
        """One of the `NAMES` as beets reads it without this plugin."""
        in_id3v1 = getattr(self.tail_undecoded.v1, field, b"")[:WIDTH].strip()
        return str(self.id3v2_raw.get(field, in_id3v1.decode("latin-1")))

    @cached_property
    def best(self) -> Values:
        """The best value of every mapped field."""
        others = {field: value for field, value in self.id3v2_mended.items() if field != "lyrics"}
        values = precedence.resolve(self.tail_decoded, self.in_tail, others, self.options)
        if (
            field_text.is_empty(values["comments"])
            and self.raw.v1_comment
            and self.tail_undecoded.v1
        ):
            values["comments"] = field_text.clean(self.mended(self.raw.v1_comment))
        if self.context:
            names = self.context.names
            values |= {f: names[f, values[f]] for f in NAMES if (f, values[f]) in names}
        return values | {"lyrics": self._lyrics()}

    def is_only_secondary(self, field: str) -> bool:
        """Whether the field's only value is one that plain beets leaves behind when it clears it.

        That is its copy of the ID3v1 comment, and SYLT or TXXX beside its blank USLT.
        """
        if field in self.in_tail or not field_text.is_empty(self.id3v2_mended[field]):
            return False
        return field == "comments" or (field == "lyrics" and field in self.raw.words)

    def _lyrics(self) -> str:
        words: str = lrc.tidy_credits(self.id3v2_mended["lyrics"])
        if field_text.is_empty(words):
            words = self.in_tail.get("lyrics") or next(self.secondary_lyrics(), words)
        if not words or lrc.is_timed(words):
            return words
        plain, lyr = field_text.clean(words), self.in_tail.get("lyrics", "")
        timed = [lyr] if timing.lacks_timing(plain, lyr) else []
        timed += filter(
            None, (timing.with_timing(plain, other) for other in self.secondary_lyrics())
        )
        # LYR has whole seconds as a rule, so another source may know the same timing better.
        return max(timed, key=lrc.has_fractions, default=words)

    def secondary_lyrics(self) -> Iterator[str]:
        """The lyrics in SYLT and in TXXX, best first."""
        if self.raw.lyrics_cleared:
            return
        language = self.frames["lyrics"].key[-3:] if "lyrics" in self.frames else ""
        for frame in sorted(self.raw.sylt, key=lambda frame: frame.language != language):
            whole = CUE_SEPARATOR.join(cue for cue, _ in frame.cues)
            texts = self.mended(whole).split(CUE_SEPARATOR)
            yield lrc.render(lrc.from_cues(zip(texts, (at for _, at in frame.cues), strict=False)))
        for words in self.raw.txxx_lyrics:
            if lyrics := field_text.to_lyrics(self.mended(words.text)):
                yield lyrics

    @cached_property
    def as_beets_reads(self) -> Values:
        return self.raw.plain()

    @cached_property
    def digests(self) -> dict[str, Digests]:
        return tag_digests.of(self.raw, self.tail_undecoded, self.id3v2_raw)

    # Where the values came from.

    @cached_property
    def provenance(self) -> Provenance:
        """The record's provenance, with what this reading has added."""
        known = self.record.text
        if not self.needs_guess and not (self.context and self.context.origins):
            return known
        origins = dict(known.origins)
        for one, origin in self.garbled.items() if self.options.mend else ():
            origins[digest(one)] = origins[digest(origin.text)] = origin
        for origin in self._origins_of_values():
            origins.setdefault(digest(origin.text), origin)
        settled = {digest(one) for one in self.suspects if self.options.mend} - origins.keys()
        tail = {
            digest(raw): self.tail_decoded.charset.codec_of(raw)
            for raw in self.tail_undecoded.legacy()
        }
        codecs = [*tail.values(), *(origin.codec for origin in origins.values())]
        encoding = known.encoding
        if codecs and (not encoding or self.mends or tail.keys() - known.tail.keys()):
            others = [codec for codec in codecs if not charsets.is_western(codec)] or codecs
            encoding = self.guess.charset.codec if self.guess.charset.codec in others else others[0]
        rivals = known.rivals if known.encoding or known.is_chosen else self.guess.rivals
        return known._replace(
            encoding=encoding,
            rivals=rivals,
            origins=origins,
            judged_right=known.judged_right | settled,
            tail=tail,
        )

    def _origins_of_values(self) -> Iterator[Origin]:
        for field, value in self.best.items():
            yield from self._origins_of(field, value)
        for raw in self.tail_undecoded.ape_legacy():
            if not charsets.is_western(codec := self.tail_decoded.charset.codec_of(raw)):
                yield Origin(raw.strip(), codec)
        yield from self.context.origins if self.context else ()

    def origin_of(self, name: str) -> Origin | None:
        """The origin of the title, the artist or the album's name."""
        recorded = self.record.text.origins.get(digest(self.names[name]))
        return recorded or next(self._origins_of(name, self.names[name]), None)

    def _origins_of(self, field: str, value: Value) -> Iterator[Origin]:
        """The origins of a value that is from the tail, or was put together from mended parts."""
        texts = [one for one in field_text.strings(value) if not one.isascii()]
        raw, stored = (
            self.tail_undecoded.raw.get(field, b""),
            field_text.strings(self.id3v2_raw.get(field)),
        )
        is_unicode = any(not one.isascii() and one not in self.mends for one in stored)
        if not texts or is_unicode or digest(raw) in self.record.text.written_by_us:
            return
        if self.best_source(field) and field_text.same(value, self.in_tail.get(field)):
            return  # It is not from `raw`.
        codecs = [origin.codec for one, origin in self.garbled.items() if one in self.mends]
        codec = [*codecs, ASCII][0] if raw.isascii() else self.tail_decoded.charset.codec_of(raw)
        for one in texts if not charsets.is_western(codec) else ():
            is_whole = field_text.same(one, charsets.decode(raw, codec))
            if data := raw.strip() if is_whole else charsets.encode(one, codec):
                yield Origin(data, codec)
