"""Choose the best value of each field from a file's decoded and mended text.

`DecodedTags` is the result of reading a file, and the merge compares it with the library. It has
several views of the mapped values:

- `id3v2_raw` is ID3v2 as it stands, and `id3v2_mended` is ID3v2 with its garbled text mended.
- `in_tail` is the best of the tail's tags.
- `best` is the best of ID3v2 and the tail, with names completed from the album's other tracks.
- `as_beets_reads` is what beets reads without this plugin.

Every part is worked out when it is first asked for. A track that is just as its record says needs
little more than `digests`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property

from ...fields import EMPTY, NAMES, Value, Values
from ...formats import lrc
from ...formats.id3v1 import WIDTH
from .. import field_text, timing
from ..field_text import digest
from ..provenance import Origin, Provenance
from ..record import Digests, Record
from . import ape_fields, masks, precedence, tag_digests, text_origins
from .garbled_text import AlbumContext, MendedText
from .raw_tags import CUE_SEPARATOR, Timed
from .sources import SOURCES
from .tail_fields import SHARED_NAMES


class DecodedTags(MendedText):
    """A file's texts, and the value that they give each field."""

    def within(self, context: AlbumContext | None) -> DecodedTags:
        """Return these tags decoded anew with an album's `context`, or with none if it is None."""
        return DecodedTags(self.raw, self.options, self.record, context, self.id3v2_raw)

    def with_record(self, record: Record) -> DecodedTags:
        """Return these tags decoded anew with another record. The file is not read again."""
        return DecodedTags(self.raw, self.options, record, self.context, self.id3v2_raw)

    def agrees_with(self, context: AlbumContext | None) -> bool:
        """Tell whether the track would read the same with the album's `context` as it does now.

        The result is True for None. It is False if the context has another guess, a better name for
        this track, or a whole artist's name that the track does not have by itself.
        """
        if not context:
            return True
        if context.names or context.guess != self.guess:
            return False
        own_artist = (self.plain_name("artist"), self.names["artist"])
        return all(artist == own_artist for artist in context.artists.items())

    # The values in each tag.

    @cached_property
    def id3v2_mended(self) -> Values:
        """The value of every mapped field in its own frame, mended."""
        values = EMPTY | self.id3v2_raw
        if self.mends:
            for field, value in self.id3v2_raw.items():
                values[field] = field_text.replaced(value, self.mended)
        return values

    @cached_property
    def by_source(self) -> list[Values]:
        """The values in each of the `SOURCES`."""
        return [source.values(self.tail_decoded) for source in SOURCES]

    @cached_property
    def in_tail(self) -> Values:
        """The tail's best value for each mapped field that the tail has.

        Where the tail has question marks for the letters of ID3v2's value, that value stands in.
        """
        # Start with ID3v1, and lay the sources over it, the best source last.
        values = self.tail_decoded.values(without=self.tail_decoded.extended)
        for source_values in reversed(self.by_source):
            for field, value in source_values.items():
                if value and field in EMPTY:
                    values[field] = value

        for field, value in values.items():
            if "?" in str(value) and masks.is_mask(field, value, self.id3v2_mended[field]):
                values[field] = self.id3v2_mended[field]
        return values

    def tail_has(self, field: str, value: Value) -> bool:
        """Tell whether the tail has the value, as far as its format and encoding allow."""
        return precedence.tail_matches(self.tail_decoded, field, value, self.options)

    def best_source(self, field: str) -> int | None:
        """Return the index of the first of the `SOURCES` that has the field, or None."""
        for index, values in enumerate(self.by_source):
            if field in values:
                return index
        return None

    @cached_property
    def masked(self) -> set[str]:
        """The fields that ID3v2 has as question marks, while the tail has the real text."""
        fields = set()
        for field, value in self.id3v2_raw.items():
            if not precedence.has_marks(str(value)):
                continue
            if precedence.unmasked(value, self.in_tail.get(field)):
                fields.add(field)
        return fields

    @cached_property
    def as_beets_reads(self) -> Values:
        """The mapped values as beets reads them without this plugin."""
        return self.raw.as_beets_reads()

    def plain_name(self, field: str) -> str:
        """Return the field "title", "artist" or "album" as plain beets reads it."""
        in_id3v1 = getattr(self.tail_undecoded.v1, field, b"")[:WIDTH].strip()
        return str(self.id3v2_raw.get(field, in_id3v1.decode("latin-1")))

    @cached_property
    def digests(self) -> dict[str, Digests]:
        """The digests of what each tag has for each mapped field."""
        return tag_digests.of(self.raw, self.tail_undecoded, self.id3v2_raw)

    # The best values of the mapped fields.

    @cached_property
    def names(self) -> Values:
        """The best artist and album name in this file, without help from the other tracks."""
        in_tail = {field: self.in_tail.get(field, "") for field in SHARED_NAMES}
        in_id3v2 = {field: self.id3v2_mended[field] for field in SHARED_NAMES}
        return precedence.resolve(self.tail_decoded, in_tail, in_id3v2, self.options)

    @cached_property
    def best(self) -> Values:
        """The best value of every mapped field."""
        in_id3v2 = dict(self.id3v2_mended)
        del in_id3v2["lyrics"]
        values = precedence.resolve(self.tail_decoded, self.in_tail, in_id3v2, self.options)

        has_comment_copy = self.raw.v1_comment and self.tail_undecoded.v1
        if has_comment_copy and field_text.is_empty(values["comments"]):
            values["comments"] = field_text.clean(self.mended(self.raw.v1_comment))
        if self.context:
            for field in NAMES:
                own_name = values[field]
                values[field] = self.context.names.get((field, own_name), own_name)
        values["lyrics"] = self._best_lyrics()
        return values

    def is_only_secondary(self, field: str) -> bool:
        """Tell whether any value that the file has for the field must be in a secondary frame.

        Plain beets leaves such frames behind when it clears a field: mutagen's copy of the ID3v1
        comment, and SYLT or TXXX beside a blank USLT. This does not check that such a frame exists.
        """
        if field in self.in_tail or not field_text.is_empty(self.id3v2_mended[field]):
            return False
        if field == "lyrics":
            return field in self.raw.words
        return field == "comments"

    def _best_lyrics(self) -> str:
        """Return the file's best lyrics: the words of USLT, else of the tail, else of SYLT or TXXX.

        Words without stamps take the timing of any of those places that has nearly the same words.
        Timing with fractions of a second is preferred.
        """
        words: str = lrc.tidy_credits(self.id3v2_mended["lyrics"])
        if field_text.is_empty(words):
            words = self.in_tail.get("lyrics") or next(self.secondary_lyrics(), words)
        if not words or lrc.is_timed(words):
            return words

        plain = field_text.clean(words)
        in_sources = [values.get("lyrics", "") for values in self.by_source]
        timed_versions = [lyrics for lyrics in in_sources if timing.lacks_timing(plain, lyrics)]
        for other_lyrics in [*self.secondary_lyrics(), *in_sources]:
            if timed := timing.borrow(plain, other_lyrics):
                timed_versions.append(timed)
        # LYR has whole seconds as a rule, so another place may know the same timing better.
        return max(timed_versions, key=lrc.has_fractions, default=words)

    def secondary_lyrics(self) -> Iterator[str]:
        """Yield the mended lyrics in SYLT and then in TXXX, best first.

        Nothing is yielded if the file has the plugin's mark for cleared lyrics.
        """
        if self.raw.lyrics_cleared:
            return
        # A SYLT in the language of the chosen USLT comes first. A key ends with the language.
        language = self.frames["lyrics"].key[-3:] if "lyrics" in self.frames else ""
        for sylt in sorted(self.raw.sylt, key=lambda frame: frame.language != language):
            yield self._lyrics_in(sylt)
        for txxx in self.raw.txxx_lyrics:
            if lyrics := field_text.to_lyrics(self.mended(txxx.text)):
                yield lyrics

    def _lyrics_in(self, sylt: Timed) -> str:
        """Return the cues of a SYLT frame as mended text with stamps."""
        joined = CUE_SEPARATOR.join(text for text, _ in sylt.cues)
        texts = self.mended(joined).split(CUE_SEPARATOR)
        times = [time for _, time in sylt.cues]
        return lrc.render(lrc.from_cues(zip(texts, times, strict=False)))

    # The hidden values of the unmapped fields.

    @cached_property
    def hidden_values(self) -> Values:
        """What the file has for unmapped fields, in places where plain beets does not look.

        A damaged or second ID3v2 tag wins over the sources. A gain that came from APE, and that APE
        no longer has, is None.
        """
        values = {}
        for field, (_, right_value) in self._misread_by_beets.items():
            values[field] = field_text.replaced(right_value, self.mended)
        if self.raw.unmapped:
            for source_values in self.by_source:
                unmapped = {
                    field: value for field, value in source_values.items() if field not in EMPTY
                }
                values = unmapped | values
        return dict.fromkeys(self.record.gains) | values

    @cached_property
    def hidden_and_missing(self) -> Values:
        """The `hidden_values` that plain beets does not get from ID3v2.

        For each of these fields, ID3v2 has no value, has a value that plain beets misreads, or has
        only the plugin's copy of an earlier hidden value.
        """
        missing = {}
        for field, value in self.hidden_values.items():
            if value is not None and self._is_missing_from_id3v2(field, value):
                missing[field] = value
        if not missing:
            return missing

        # The month and the day in APE belong to the tail's year, and not to any other year.
        has_other_year = self.best["year"] != self.in_tail.get("year")
        if has_other_year and "month" not in self._misread_by_beets:
            missing.pop("month", None)
            missing.pop("day", None)
        return missing

    def _is_missing_from_id3v2(self, field: str, hidden_value: Value) -> bool:
        """Tell whether plain beets fails to get an unmapped field's `hidden_value` from ID3v2.

        That is so if beets misreads the field, if ID3v2 has no value, or if ID3v2 has only the
        plugin's copy of an earlier hidden value. Any other value in ID3v2 gives False.
        """
        if field in self._misread_by_beets:
            return True
        in_id3v2 = self.raw.unmapped.get(field)
        if not ape_fields.is_filled(in_id3v2):
            return True
        recorded = self.record.hidden_fields.get(field)
        is_our_copy = recorded is not None and recorded.copy == digest(in_id3v2)
        return is_our_copy and not ape_fields.agree(in_id3v2, hidden_value)

    @property
    def _misread_by_beets(self) -> Mapping[str, tuple[Value, Value]]:
        """The unmapped fields that plain beets misreads, as in `Unseen.unmapped`."""
        return self.raw.unseen.unmapped if self.raw.unseen else {}

    # Where the values came from. The rules are in `text_origins`.

    @cached_property
    def provenance(self) -> Provenance:
        """The record's provenance, with what this reading has added."""
        if not text_origins.adds_to_record(self):
            return self.record.provenance
        values = {
            field: value
            for field, value in self.best.items()
            if not self._is_from_ape(field, value)
        }
        return text_origins.provenance(self, values)

    def origin_of(self, field: str) -> Origin | None:
        """Return the legacy bytes and the codec that `names[field]` was decoded from.

        `field` is "artist" or "album". The result is None if the name needs no origin, as with
        ASCII, Western text and real Unicode, or if it comes from APE and none is recorded.
        """
        name = self.names[field]
        if recorded := self.record.provenance.origins.get(digest(name)):
            return recorded
        if self._is_from_ape(field, name):
            return None
        return next(text_origins.of_value(self, field, name), None)

    def _is_from_ape(self, field: str, value: Value) -> bool:
        """Tell whether the value is the tail's best value for the field, and comes from APE.

        The bytes of such a value are not in `TailFields.raw`.
        """
        if self.best_source(field) in (None, 0):
            return False
        return field_text.same(value, self.in_tail.get(field))
