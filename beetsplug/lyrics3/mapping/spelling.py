"""Choose the encoding of a new tail, and encode its text."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from .. import charsets
from ..charsets import ASCII, LATIN1, UTF8, WESTERN
from ..options import Options
from .contents import V1_NAMES, TailFields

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
        return _configured(texts, kept, old, options.encoding)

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


def _configured(
    texts: Mapping[str, str], kept: Mapping[str, bytes], old: TailFields, codec: str
) -> Spelled:
    fields = {field: charsets.transliterate(text, codec) for field, text in texts.items()}
    lossy = tuple(f for f, text in texts.items() if charsets.encode(text, codec, fold=True) is None)
    if texts:
        fields |= _lossless(_transcoded(kept, old, codec))
    return Spelled(codec, fields, lossy)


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
