"""Choose the encoding of a new tail, and encode its text."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from ... import charsets
from ...charsets import ASCII, LATIN1, UTF8, WESTERN
from ...options import Options
from ..read.tail_fields import PADDING, V1_NAMES, TailFields

_WINDOWS_ONLY = re.compile(rb"[\x80-\x9f]")


class Spelled(NamedTuple):
    """The texts for a tail, as bytes in one codec."""

    codec: str
    #: The new bytes of each field that does not keep its old ones.
    fields: dict[str, bytes]
    transliterated: tuple[str, ...] = ()


def spell(texts: Mapping[str, str], old: TailFields, options: Options) -> Spelled:
    """Encode the new `texts`, and the old fields too if the encoding has to change."""
    kept = {field: raw for field, raw in old.raw.items() if field not in texts}
    if options.encoding:
        return _configured(texts, kept, old, options)

    own = old.charset.codec
    if own == ASCII or (own == WESTERN and not any(map(_WINDOWS_ONLY.search, old.raw.values()))):
        own = LATIN1
    for codec in dict.fromkeys([own, LATIN1]):
        fields = {
            field: charsets.encode(text, codec, fold=codec == LATIN1)
            for field, text in texts.items()
        }
        if codec != own:
            fields |= _transcoded(kept, old, codec)
        fitting = _lossless(fields)
        if len(fitting) == len(fields) and not _invites_misreading(fitting, kept, codec):
            return Spelled(codec, fitting)
    new = {field: text.encode(UTF8, "ignore") for field, text in texts.items()}
    return Spelled(UTF8, _lossless(_transcoded(kept, old, UTF8)) | new)


def _is_allowed(codec: str, options: Options) -> bool:
    """Tell whether text may stay in this codec when `encoding` is set."""
    return charsets.is_western(codec) or codec in options.encodings


def leaving(texts: Mapping[str, str], old: TailFields, options: Options) -> set[str]:
    """Find the old fields that cannot stay in their codec when these `texts` are written."""
    if not options.encoding:
        return set()
    return _leaving(_configured_codec(texts, old, options), old, options)


def _configured(
    texts: Mapping[str, str], kept: Mapping[str, bytes], old: TailFields, options: Options
) -> Spelled:
    """Encode the `texts` under the option `encoding`, and transliterate what does not fit."""
    codec = _configured_codec(texts, old, options)
    must_leave = _leaving(codec, old, options)
    fields = {}
    transliterated = []
    for field, text in texts.items():
        if field not in must_leave and _is_held(field, text, old):
            fields[field] = old.raw[field].strip(PADDING)
            continue
        fields[field] = charsets.transliterate(text, codec)
        if not _fits(text, codec):
            transliterated.append(field)
    if texts:
        movers = {field: raw for field, raw in kept.items() if field in must_leave}
        fields |= _lossless(_transcoded(movers, old, codec))
    return Spelled(codec, fields, tuple(transliterated))


def _configured_codec(texts: Mapping[str, str], old: TailFields, options: Options) -> str:
    """Choose between the tail's own codec and the first one that `encoding` lists.

    A Western or listed codec stays, unless the first one can hold a new letter that it cannot.
    """
    first = options.encodings[0]
    own = _own_codec(old)
    if own in (ASCII, first) or not _is_allowed(own, options):
        return first
    new_text = "".join(text for field, text in texts.items() if not _is_held(field, text, old))
    for character in set(unicodedata.normalize("NFC", new_text)):
        if _fits(character, first) and not _fits(character, own):
            return first
    return own


def _own_codec(old: TailFields) -> str:
    """Name the codec that the tail's texts are in; ASCII if they need none."""
    codecs = [old.charset.codec_of(raw) for raw in old.raw.values() if not raw.isascii()]
    if not codecs:
        return ASCII
    if old.charset.codec in codecs:
        return old.charset.codec
    return codecs[0]


def _leaving(codec: str, old: TailFields, options: Options) -> set[str]:
    """Find the old fields that have to follow if the tail is written in `codec`."""
    tail_stays = codec == _own_codec(old)
    fields = set()
    for field, raw in old.raw.items():
        own = old.charset.codec_of(raw)
        may_stay = raw.isascii() or own == codec or (tail_stays and _is_allowed(own, options))
        if not may_stay:
            fields.add(field)
    return fields


def _is_held(field: str, text: str, old: TailFields) -> bool:
    """Tell whether the tail has this very text already."""
    return bool(text) and text == old.text(field).strip(" \t\r\n")


def _fits(text: str, codec: str) -> bool:
    return charsets.encode(text, codec, fold=True) is not None


def _transcoded(kept: Mapping[str, bytes], old: TailFields, codec: str) -> dict[str, bytes | None]:
    """The old fields that `codec` spells otherwise; None where it would lose a character."""
    fields = {}
    for field, raw in kept.items():
        if not raw.isascii() and old.charset.codec_of(raw) != codec:
            text = old.text(field).lstrip(" \t\r\n") if field in V1_NAMES else old.text(field)
            data = None if "\ufffd" in text else charsets.encode(text, codec)
            if data != raw:
                fields[field] = data
    return fields


def _lossless(fields: Mapping[str, bytes | None]) -> dict[str, bytes]:
    return {field: data for field, data in fields.items() if data is not None}


def _invites_misreading(fields: Mapping[str, bytes], kept: Mapping[str, bytes], codec: str) -> bool:
    """Whether new Western text would be taken for another script, and overrule ID3v2."""
    if codec not in (LATIN1, WESTERN) or all(data.isascii() for data in fields.values()):
        return False
    charset = charsets.detect({**kept, **fields}.values(), None)
    return charset.sure and any(
        charset.decode(data) != charsets.western(data) for data in fields.values()
    )
