"""Guess the encoding of a file's legacy text, and mend the text that is garbled in ID3v2.

Old taggers put the bytes of their local code page into frames that claim to be Latin-1, so that
"Маяк" shows as "Ìàÿê". A text in ID3v2 goes through these stages:

1. It is a *suspect* if it could be such a misreading and the record has not judged it yet.
2. The suspects and the tail's legacy text are the *evidence* for a guess at the encoding.
3. A suspect is *garbled* if that guess shows for sure that it was misread.
4. `mends` has the right form of each garbled text, unless the `mend` option is off.

A *scrambled* text is garbled in a way that can be undone without a guess.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ... import charsets
from ...charsets import ASCII, Charset, Evidence, Guess
from ...fields import Values
from ...options import Options
from .. import field_text
from ..field_text import digest
from ..provenance import Origin
from ..record import Record
from . import precedence, tail_fields
from .raw_tags import RawTags, Words
from .tail_fields import SHARED_NAMES, TailFields


class AlbumContext(NamedTuple):
    """What the other tracks of an album or a folder say about a track."""

    guess: Guess
    #: Better forms of the track's artist and album name, by the field and the track's own form.
    #: A name has an entry if it is cut, or if the other tracks read the same bytes differently.
    names: Mapping[tuple[str, str], str] = {}
    #: The whole name of each artist, by the name that plain beets reads. An import copies the
    #: artist to the album.
    artists: Mapping[str, str] = {}
    #: The origins of the names that the track may take from the other tracks.
    origins: Sequence[Origin] = ()


class MendedText:
    """The texts of a file's `RawTags`, decoded and mended with the help of its record and album."""

    def __init__(
        self,
        raw: RawTags,
        options: Options,
        record: Record | None = None,
        context: AlbumContext | None = None,
        library: Values | None = None,
    ) -> None:
        """Parse the tail, and choose the frames that the lyrics and the comment come from.

        `record` is None for a track that has no record, and `context` is None for a track that is
        read without its album. `library` has the item's values. They serve only to recognise the
        frames that the library's lyrics and comment came from, if the file has several.
        """
        self.raw = raw
        self.options = options
        self.context = context
        self.record = record or Record()
        self.tail_undecoded = tail_fields.parse(raw.tail, options)
        #: The chosen frames, under "lyrics" and "comments".
        self.frames: dict[str, Words] = {}
        #: The value of each mapped field that has a frame, as it stands there.
        self.id3v2_raw: Values = dict(raw.frames)

        library = library or {}
        for field in {*raw.words, *self.record.frames}:
            recorded_keys = self.record.frames.get(field, ())
            if frame := raw.frame_of(field, recorded_keys, library.get(field, "")):
                self.frames[field] = frame
                self.id3v2_raw[field] = frame.text

    def frame_keys(self, field: str) -> list[str]:
        """Return the keys of all frames for "lyrics", or for "comments", the chosen frame first.

        The field must be in `frames`. The first key may be that of a recorded frame that has gone.
        """
        chosen_key = self.frames[field].key
        all_keys = {frame.key for frame in self.raw.words.get(field, ())}
        return [chosen_key, *sorted(all_keys - {chosen_key})]

    @cached_property
    def suspects(self) -> dict[str, bytes]:
        """The texts in ID3v2 that may be misread and are new to the record, with their bytes."""
        recorded = self.record.provenance
        suspects = {}
        for text in self.raw.texts:
            text_digest = digest(text)
            is_judged = text_digest in recorded.judged_right or text_digest in recorded.origins
            if is_judged or not recorded.is_foreign(text):
                continue
            raw = charsets.misread_bytes(text)
            if raw and text not in self.scrambled:
                suspects[text] = raw
        return suspects

    @cached_property
    def scrambled(self) -> dict[str, str]:
        """The right form of each text in ID3v2 whose garbling can be undone without a guess.

        Text that a user typed is left out.
        """
        right_forms = {}
        for text in self.raw.texts:
            right_form = charsets.unscrambled(text)
            if right_form and digest(text) not in self.record.provenance.typed:
                right_forms[text] = right_form
        return right_forms

    @cached_property
    def needs_guess(self) -> bool:
        """Whether ID3v2 or the tail has legacy text that is new to the record."""
        if self.suspects:
            return True
        recorded_codecs = self.record.provenance.tail
        return any(digest(raw) not in recorded_codecs for raw in self.tail_undecoded.legacy())

    def evidence(self) -> Evidence:
        """Collect the track's original legacy text, for a guess at its encoding.

        Text that a user typed is never evidence. Text that the plugin wrote is a last resort.
        """
        recorded = self.record.provenance
        in_id3v2 = self._foreign_originals()
        in_tail = [
            raw for raw in self.tail_undecoded.legacy() if digest(raw) not in recorded.written_by_us
        ]
        originals = [*in_tail]
        originals += [raw for _, raw in in_id3v2]
        originals += [origin.raw for origin in recorded.origins.values()]
        if not originals:
            # A Western reading that the plugin wrote is its own origin, once the tail has lost it.
            originals = list(filter(None, map(recorded.original, self.raw.texts)))

        pairs = self._pairs_with_unicode(in_tail)
        may_change_id3v2 = self.options.mend and bool(in_id3v2)
        is_all_in_unicode = all(text in self.raw.in_unicode for text, _ in in_id3v2)
        return Evidence(originals, pairs, self._group_keys(), may_change_id3v2, is_all_in_unicode)

    def _foreign_originals(self) -> list[tuple[str, bytes]]:
        """Return the legacy texts that other programs put into ID3v2, each with its bytes.

        ASCII and real Unicode are left out. So are the `scrambled` texts, which can be mended
        without guessing a code page.
        """
        recorded = self.record.provenance
        originals = []
        for text in self.raw.texts:
            if not recorded.is_foreign(text) or text in self.scrambled:
                continue
            if raw := recorded.original(text):
                originals.append((text, raw))
        return originals

    def _pairs_with_unicode(self, in_tail: Sequence[bytes]) -> list[tuple[bytes, str]]:
        """Pair each legacy text in `in_tail` with the same field's text in ID3v2 or APE.

        Such a pair can prove the encoding. A pair is left out if its second text was typed, was
        written by the plugin, or may have question marks for its letters.
        """
        pairs = []
        for raw, text in self.tail_undecoded.legacy_with_unicode(self.id3v2_raw):
            if raw not in in_tail:
                continue
            if self.record.provenance.is_foreign(text) and not precedence.has_marks(text):
                pairs.append((raw, text))
        return pairs

    def _group_keys(self) -> list[object]:
        """Return the track's artist and album in each tag. Tracks that share a key form a group."""
        keys: list[object] = []
        for field in SHARED_NAMES:
            if name := self.id3v2_raw.get(field):
                keys.append((field, name))
        return keys + self.tail_undecoded.group_keys()

    @cached_property
    def guess(self) -> Guess:
        """The guess at the encoding of the text that is new to the record.

        Without such text, this is the recorded encoding, or ASCII. Otherwise the album's guess is
        used if there is one, unless the record already has an encoding that is not Western.
        """
        recorded = self.record.provenance
        if not self.needs_guess:
            return Guess(Charset(recorded.encoding or ASCII), recorded.rivals)
        if recorded.encoding and not charsets.is_western(recorded.encoding):
            # New text is probably in the code page that the track already has.
            return self._guess_alone([recorded.encoding, *self.options.encodings])
        if self.context:
            return self.context.guess
        return self._guess_alone(self.options.encodings)

    def _guess_alone(self, preferred_codecs: Sequence[str]) -> Guess:
        """Guess the encoding from this track alone, favouring the `preferred_codecs`."""
        return charsets.pool([self.evidence()], preferred_codecs)[0]

    @cached_property
    def tail_decoded(self) -> TailFields:
        """The tail's fields, with the charset to read them in."""
        if not self.tail_undecoded.legacy():
            return self.tail_undecoded
        return self.tail_undecoded.decoded(self.guess.charset, self.record.provenance.tail)

    @cached_property
    def garbled(self) -> dict[str, Origin]:
        """The `suspects` that are surely misread, each with its bytes and their right codec.

        They are listed even if the `mend` option is off.
        """
        if not self.suspects:
            return {}
        # A tag that has real Unicode was written by a program that knew how to, at least in part.
        needs_better_reading = self._has_foreign_unicode()
        garbled = {}
        for text, raw in self.suspects.items():
            codec = self._codec_of_suspect(raw)
            if charsets.is_western(codec):
                # Windows has quotes and dashes where Latin-1 has control characters.
                if self.guess.charset.sure and charsets.western(raw) != text:
                    garbled[text] = Origin(raw, charsets.WESTERN)
                continue
            if not charsets.try_decode(raw, codec) or self._is_in_tail(text, codec):
                continue
            if not needs_better_reading or charsets.reads_better(raw, codec):
                garbled[text] = Origin(raw, codec)
        return garbled

    def _has_foreign_unicode(self) -> bool:
        """Tell whether another program has put real Unicode into ID3v2.

        Real Unicode is text that is not ASCII and cannot be a misreading of legacy bytes.
        """
        recorded = self.record.provenance
        return any(
            recorded.is_foreign(text) and not recorded.original(text) for text in self.raw.texts
        )

    def _codec_of_suspect(self, raw: bytes) -> str:
        """Return the codec that a suspect's `raw` bytes are surely in, or Western if in doubt."""
        # mutagen copies ID3v1 into ID3v2, and a copy is read as its original was.
        original = self._tail_text_starting_with(raw)
        if codec := self.record.provenance.tail.get(digest(original)):
            return codec
        if self.guess.charset.sure:
            return self.guess.charset.codec_of(original or raw)
        # A field can be UTF-8 whatever its neighbours are, but a short field also by accident.
        if any(charsets.is_east_asian(raw, codec) for codec in self.guess.rivals):
            return charsets.WESTERN
        return Charset(charsets.WESTERN).codec_of(raw)

    def _tail_text_starting_with(self, start: bytes) -> bytes:
        """Return the tail's first legacy text that has this start, or b"" if there is none."""
        for raw in self.tail_undecoded.legacy():
            if raw.lstrip().startswith(start):
                return raw
        return b""

    def _is_in_tail(self, text: str, codec: str) -> bool:
        """Tell whether a legacy text of the tail, decoded in `codec`, equals `text` from ID3v2.

        If so, the text in ID3v2 is right as it stands.
        """
        return any(
            field_text.same(text, charsets.decode(raw, codec))
            for raw in self.tail_undecoded.legacy()
        )

    @cached_property
    def mends(self) -> dict[str, str]:
        """The right form of each text that is garbled in ID3v2.

        A text that the record has an origin for is mended even if the `mend` option is off.
        """
        origins = dict(self.garbled) if self.options.mend else {}
        origins |= self._recorded_origins()
        right_forms = {text: origin.text for text, origin in origins.items()}
        if self.options.mend:
            right_forms |= self.scrambled
        return {
            text: right_form
            for text, right_form in right_forms.items()
            if not field_text.same(text, right_form)
        }

    def _recorded_origins(self) -> dict[str, Origin]:
        """Return the origins that the record has for texts in ID3v2, unless they were typed."""
        recorded = self.record.provenance
        if not recorded.origins:
            return {}
        origins = {}
        for text in self.raw.texts:
            text_digest = digest(text)
            if text_digest in recorded.origins and text_digest not in recorded.typed:
                origins[text] = recorded.origins[text_digest]
        return origins

    def mended(self, text: str) -> str:
        """Return the right form of a text from ID3v2, which is usually the text itself."""
        return self.mends.get(text, text)
