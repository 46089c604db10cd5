"""Remember where a track's text came from, so that a guess at its encoding can be taken back.

*Legacy* text is text whose code page the file does not state: the text in Lyrics3 and ID3v1, and
text in ID3v2 that was wrongly declared as Latin-1. Texts and bytes are identified by their digests.

A guess changes only text that is new to the record. Text that was read once keeps its reading, and
text that a user typed is never touched.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from .. import charsets
from ..charsets import Charset
from .field_text import digest


class Origin(NamedTuple):
    """The legacy bytes that a text was read from, and the codec that they are now read in."""

    raw: bytes
    codec: str

    @property
    def text(self) -> str:
        """The text that the bytes give in this codec."""
        return charsets.decode(self.raw, self.codec)


class Provenance(NamedTuple):
    """Where each of a track's texts has come from. The keys and set members are digests."""

    #: The codec that the track's legacy text was read in, if it has any.
    encoding: str = ""
    #: The likeliest codecs, if `encoding` was a doubtful guess.
    rivals: tuple[str, ...] = ()
    #: Whether the user named the encoding, with `read --encoding`.
    is_chosen: bool = False
    #: The origin of each reading of legacy bytes, garbled or not. A Western reading needs no
    #: entry, because its bytes can be worked out from the text.
    origins: Mapping[str, Origin] = {}
    #: The texts in ID3v2 that were judged to be right as they are.
    judged_right: frozenset[str] = frozenset()
    #: The texts that a user or a plugin put into the library.
    typed: frozenset[str] = frozenset()
    #: The codec of each text in the tail that is not ASCII.
    tail: Mapping[str, str] = {}
    #: The texts that the plugin wrote into ID3v2 or the tail. They are no evidence for a guess.
    written_by_us: frozenset[str] = frozenset()

    def original(self, text: str) -> bytes | None:
        r"""Return the legacy bytes that a text stands for.

        The result is None if the text is ASCII, was typed, or is real Unicode.

        >>> Provenance().original("Ìàÿê")
        b'\xcc\xe0\xff\xea'
        >>> Provenance().with_typed(["Ìàÿê"]).original("Ìàÿê") is None
        True
        """
        if text.isascii():
            return None
        text_digest = digest(text)
        if text_digest in self.typed:
            return None
        if origin := self.origins.get(text_digest):
            return origin.raw
        return charsets.misread_bytes(text)

    def with_typed(self, texts: Iterable[str]) -> Provenance:
        """Return a copy in which these texts count as typed, so that no guess changes them."""
        digests = _non_ascii_digests(texts)
        if not digests:
            return self
        return self._replace(typed=self.typed | digests)

    def read_again(
        self, charset: Charset, texts: Collection[str], in_tail: Iterable[bytes]
    ) -> tuple[Provenance, dict[str, str]]:
        """Decode a track's legacy text again, in another `charset`.

        `texts` are decoded texts from the library or ID3v2, whose original bytes are looked up.
        `in_tail` has the bytes of the tail's legacy texts. Return the new provenance, and a mapping
        from each of the `texts` that was read again to its new form.

        >>> Provenance().read_again(Charset("cp1251"), ["Ìàÿê"], [])[1]
        {'Ìàÿê': 'Маяк'}
        """
        origins = {key: _origin_in(charset, origin.raw) for key, origin in self.origins.items()}
        new_texts = {}
        for text in texts:
            raw = self.original(text)
            if not raw:
                continue
            origin = _origin_in(charset, raw)
            if digest(text) in origins or not charsets.is_western(origin.codec):
                origins[digest(text)] = origin
                origins[digest(origin.text)] = origin
                new_texts[text] = origin.text

        # The codec of text that the plugin wrote is a fact, and does not follow a guess.
        tail_codecs = {}
        for raw in in_tail:
            if digest(raw) not in self.written_by_us:
                tail_codecs[digest(raw)] = charset.codec_of(raw)

        has_legacy_text = bool(origins or tail_codecs)
        judged = self.judged_right.union(map(digest, texts))
        provenance = self._replace(
            encoding=charset.codec if has_legacy_text else self.encoding,
            origins=origins,
            judged_right=judged - origins.keys(),
            tail={**self.tail, **tail_codecs},
        )
        return provenance, new_texts

    def after_write(
        self, old: Iterable[str], new: Iterable[str], in_tail: Iterable[bytes], codec: str
    ) -> Provenance:
        """Return the provenance after a write: note what was written, and forget what has gone.

        `old` are the texts that ID3v2 had before, and `new` are all texts that ID3v2 and the
        library have now. `in_tail` is the legacy text of the new tail. `codec` is the codec in
        which the write put text into the tail, if it put any.
        """
        live_texts = _non_ascii_digests(new)
        live_origins = {origin for key, origin in self.origins.items() if key in live_texts}
        origins = {key: origin for key, origin in self.origins.items() if origin in live_origins}

        tail_texts = {digest(raw) for raw in in_tail}
        tail_codecs = {}
        for key in tail_texts:
            if key in self.tail:
                tail_codecs[key] = self.tail[key]
            elif codec:
                tail_codecs[key] = codec

        added_texts = live_texts - {digest(text) for text in old}
        written_now = {_id3v2_key(key) for key in added_texts}
        if codec:
            written_now |= tail_texts - self.tail.keys()
        written_earlier = self.written_by_us & {*tail_texts, *map(_id3v2_key, live_texts)}

        return self._replace(
            origins=origins,
            judged_right=self.judged_right & live_texts,
            typed=self.typed & live_texts,
            tail=tail_codecs,
            written_by_us=written_earlier | written_now,
        )

    def before_write(self, earlier: Provenance) -> Provenance:
        """Return the provenance for a file that gets back the text which `earlier` describes.

        This reverses `after_write`, which forgets the texts that a write has replaced. If the track
        has been decoded in another way since, that newer reading holds for the old text too.

        >>> earlier = Provenance("cp1251", tail={"digest": "cp1251"})
        >>> Provenance("cp1251").before_write(earlier).tail
        {'digest': 'cp1251'}
        >>> Provenance("koi8-r", is_chosen=True).before_write(earlier).tail
        {}
        """
        if self._was_read_again_since(earlier):
            return self
        origins = {**earlier.origins, **self.origins}
        return earlier._replace(
            encoding=earlier.encoding or self.encoding,
            rivals=self.rivals,
            is_chosen=self.is_chosen,
            origins=origins,
            judged_right=(earlier.judged_right | self.judged_right) - origins.keys(),
            typed=earlier.typed | self.typed,
        )

    def _was_read_again_since(self, earlier: Provenance) -> bool:
        """Tell whether a user's choice or a new guess has replaced the `earlier` encoding."""
        if self.is_chosen and self.encoding != earlier.encoding:
            return True
        for key in self.origins.keys() & earlier.origins.keys():
            if self.origins[key].codec != earlier.origins[key].codec:
                return True
        return any(earlier.tail.get(key, codec) != codec for key, codec in self.tail.items())

    def is_foreign(self, text: str) -> bool:
        """Tell whether a text in ID3v2 was neither typed by a user nor written by the plugin.

        The record notes neither fact for ASCII text, so such text always counts as foreign.
        """
        text_digest = digest(text)
        if text_digest in self.typed:
            return False
        return _id3v2_key(text_digest) not in self.written_by_us


def _origin_in(charset: Charset, raw: bytes) -> Origin:
    """Return the origin of `raw` as read in `charset`, or as Western if it is not valid there."""
    codec = charset.codec_of(raw)
    if charsets.is_western(codec) or charsets.try_decode(raw, codec) is not None:
        return Origin(raw, codec)
    return Origin(raw, charsets.WESTERN)


def _non_ascii_digests(texts: Iterable[str]) -> set[str]:
    return {digest(text) for text in texts if not text.isascii()}


def _id3v2_key(text_digest: str) -> str:
    """Return the entry in `written_by_us` for a text in ID3v2.

    A text has the same digest as its bytes in UTF-8, which the tail may hold as well. The added
    mark keeps the two entries apart.
    """
    return f"{text_digest}'"
