"""Represent a track's encoding, and recognise the fields that are plainly in another."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from . import coding, costs, ideographs, latin
from .coding import UTF8, WESTERN

#: By how much a field must read better as Western or UTF-8 to differ from the rest of its track.
APART = 6.0
#: Five letters in a row that are not ASCII. No Western language has that.
FOREIGN_RUN = re.compile(rb"[\x80-\xff][\xc0-\xff]{5}")


class Charset(NamedTuple):
    """The codec of a track's legacy text, and whether that codec is certain.

    A single field that is plainly in another encoding is decoded in that one; see `codec_of`.
    """

    codec: str
    #: Whether the evidence is strong enough to overrule an ID3v2 value.
    sure: bool = True

    def codec_of(self, raw: bytes) -> str:
        """Return the codec for the field whose bytes are `raw`.

        This is the track's codec, unless the field reads far better as UTF-8 or as Western, since
        several programs may have written the fields of a tail. For ASCII it is UTF-8.
        """
        return UTF8 if raw.isascii() else _codec_of(raw, self.codec)

    def decode(self, raw: bytes, size: int | None = None) -> str:
        """Return a field's text, or that of its first `size` bytes."""
        if raw.isascii():
            return raw[:size].decode()
        return coding.decode(raw[:size], self.codec_of(raw))


class _WithExceptions(Charset):
    """A charset in which some texts have a codec of their own."""

    exceptions: Mapping[bytes, str]

    def codec_of(self, raw: bytes) -> str:
        return self.exceptions.get(raw) or super().codec_of(raw)


def with_exceptions(charset: Charset, exceptions: Mapping[bytes, str]) -> Charset:
    """Return `charset` with fixed codecs for some fields.

    `exceptions` maps the bytes of a field to the codec that decodes them. The exceptions that
    `charset` already has are kept, unless they are for the same bytes.
    """
    if not exceptions:
        return charset
    mixed = _WithExceptions(*charset)
    mixed.exceptions = {**getattr(charset, "exceptions", {}), **exceptions}
    return mixed


@lru_cache(1024)
def _codec_of(raw: bytes, codec: str) -> str:
    """Return the codec for the field `raw`, which is not ASCII, of a track that is in `codec`.

    That is `codec`, unless the field reads far better as UTF-8 or as Western. A field that has
    nothing beyond ASCII but a border of symbols is usually Western too.
    """
    if is_plainly_utf8(raw) or (codec == UTF8 and coding.try_decode(raw, UTF8) is not None):
        return UTF8
    if codec != UTF8 and FOREIGN_RUN.search(raw):
        return codec
    # Some characters of two bytes look like a border of symbols, so those are judged whole.
    sample = costs.excerpt(raw) if codec in ideographs.LANGUAGES else costs.sample(raw)
    if sample.isascii():
        return WESTERN
    prices = {UTF8: costs.cost(sample, UTF8) + APART}
    if coding.is_western(codec) and prices[UTF8] >= costs.IMPOSSIBLE:
        return codec
    is_odd = latin.has_misplaced_sign(coding.western(costs.sample(raw)))
    prices[WESTERN] = costs.cost(sample, WESTERN) + APART * (2 if is_odd else 1)
    prices[codec] = costs.cost(sample, codec)
    return min(prices, key=prices.__getitem__)


def reads_better(raw: bytes, codec: str) -> bool:
    """Tell whether a field by itself reads clearly better in `codec` than as Western."""
    sample = costs.sample(raw)
    return costs.cost(sample, codec) + APART / 3 < costs.cost(sample, WESTERN)


def is_plainly_utf8(raw: bytes) -> bool:
    """Tell whether `raw` has too many valid UTF-8 sequences for them to be chance.

    It needs at least seven continuation bytes, and at least eight for each invalid sequence. An
    invalid sequence at the very end, where the field may have been cut, does not count.
    """
    text = raw.decode(UTF8, "replace")
    continuation_bytes = len(raw) - len(text)
    stray_bytes = text[:-1].count("\ufffd")
    return continuation_bytes >= max(7, 8 * stray_bytes)
