"""Where a track's text came from, so that a guess at its encoding can be taken back.

Texts and bytes are known by their digests. A guess changes only text that is new to the record:
what was read once keeps its reading, and what a user typed is never touched.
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
        return charsets.decode(self.raw, self.codec)


class Provenance(NamedTuple):
    """Where each of a track's texts has come from. A text is known by its digest."""

    #: The codec that the track's legacy text was read in, if it has any.
    encoding: str = ""
    #: If that was a doubtful guess, the likeliest codecs.
    rivals: tuple[str, ...] = ()
    #: Whether the user named the encoding, with `read --encoding`.
    is_chosen: bool = False
    #: For each reading of legacy bytes, garbled or not, its origin. Western ones need none.
    origins: Mapping[str, Origin] = {}
    #: The texts in ID3v2 that were judged to be right as they are.
    judged_right: frozenset[str] = frozenset()
    #: The texts that a user or a plugin put into the library.
    typed: frozenset[str] = frozenset()
    #: The codec of each text in the tail that is not ASCII.
    tail: Mapping[str, str] = {}
    #: The texts that the plugin wrote into either tag, and that are therefore no evidence.
    written_by_us: frozenset[str] = frozenset()

    def original(self, text: str) -> bytes | None:
        """The legacy bytes that a text stands for; None if it was typed, or is real Unicode."""
        if text.isascii() or (name := digest(text)) in self.typed:
            return None
        origin = self.origins.get(name)
        return origin.raw if origin else charsets.misread_bytes(text)

    def with_typed(self, texts: Iterable[str]) -> Provenance:
        names = {digest(text) for text in texts if not text.isascii()}
        return self._replace(typed=self.typed | names) if names else self

    def read_again(
        self, charset: Charset, texts: Collection[str], in_tail: Iterable[bytes]
    ) -> tuple[Provenance, dict[str, str]]:
        """Read the original bytes in another charset. Also gives the new form of each text."""

        def origin_of(raw: bytes) -> Origin:
            codec = charset.codec_of(raw)
            fits = charsets.is_western(codec) or charsets.try_decode(raw, codec) is not None
            return Origin(raw, codec if fits else charsets.WESTERN)

        origins = {name: origin_of(origin.raw) for name, origin in self.origins.items()}
        new_texts = {}
        for text in texts:
            if raw := self.original(text):
                origin = origin_of(raw)
                if digest(text) in origins or not charsets.is_western(origin.codec):
                    origins[digest(text)] = origins[digest(origin.text)] = origin
                    new_texts[text] = origin.text
        theirs = {digest(raw): charset.codec_of(raw) for raw in in_tail}
        theirs = {name: codec for name, codec in theirs.items() if name not in self.written_by_us}
        again = self._replace(
            encoding=charset.codec if origins or theirs else self.encoding,
            origins=origins,
            judged_right=self.judged_right.union(map(digest, texts)) - origins.keys(),
            tail={**self.tail, **theirs},
        )
        return again, new_texts

    def after_write(
        self, old: Iterable[str], new: Iterable[str], in_tail: Iterable[bytes], codec: str
    ) -> Provenance:
        """Account for a write, which put its text into the tail in `codec`.

        `old` are the texts that ID3v2 had, and `new` all that it and the library have now.
        """
        live = {digest(text) for text in new if not text.isascii()}
        kept = {origin for name, origin in self.origins.items() if name in live}
        names = {digest(raw) for raw in in_tail}
        written = {_framed(name) for name in live - {digest(text) for text in old}}
        written |= names - self.tail.keys() if codec else set()
        return self._replace(
            origins={name: origin for name, origin in self.origins.items() if origin in kept},
            judged_right=self.judged_right & live,
            typed=self.typed & live,
            tail={name: self.tail.get(name, codec) for name in names if codec or name in self.tail},
            written_by_us=self.written_by_us & {*names, *map(_framed, live)} | written,
        )

    def is_foreign(self, text: str) -> bool:
        """Whether a text in ID3v2 was put there by another program."""
        name = digest(text)
        return name not in self.typed and _framed(name) not in self.written_by_us


def _framed(name: str) -> str:
    """A text in ID3v2 has the digest of its bytes in UTF-8, which the tail may have as well."""
    return f"{name}'"
