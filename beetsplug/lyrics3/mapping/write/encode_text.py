"""Choose the encoding of a new tail, and encode its text.

A tail does not declare its encoding, so a reader has to guess it, and all of its texts should share
one codec. There are two ways to choose that codec:

- Without the option `encoding`, no letter is lost. The tail keeps its own codec if the new texts
  fit. Otherwise it moves to Latin-1, or else to UTF-8.
- With the option, the tail is written in a Western or a listed codec, and letters that do not fit
  are transliterated.

In this module, `texts` are the new texts by library field, and `kept` has the old bytes of the
fields that get no new text.
"""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from ... import charsets
from ...charsets import ASCII, LATIN1, UTF8, WESTERN
from ...options import Options
from ..read.tail_fields import PADDING, V1_NAMES, TailFields

#: The bytes that are printable in the Western code page of Windows, and not in Latin-1.
_WINDOWS_ONLY = re.compile(rb"[\x80-\x9f]")
_WHITESPACE = " \t\r\n"


class EncodedTexts(NamedTuple):
    """The texts for a tail, as bytes in one codec."""

    codec: str
    #: The new bytes of each field that does not keep its old bytes.
    fields: dict[str, bytes]
    #: The fields that have letters which the codec lacks.
    transliterated: tuple[str, ...] = ()


def encode(texts: Mapping[str, str], old: TailFields, options: Options) -> EncodedTexts:
    """Choose the codec of the new tail, and encode the `texts` in it.

    `old` is the file's present tail. If the codec changes, the result also has new bytes for the
    old tail's other fields, where they can be converted without loss.
    """
    kept = {field: raw for field, raw in old.raw.items() if field not in texts}
    if options.encoding:
        return _encode_as_configured(texts, kept, old, options)
    return _encode_without_loss(texts, kept, old)


def leaving(texts: Mapping[str, str], old: TailFields, options: Options) -> set[str]:
    """Return the old fields that cannot stay in their codec when these `texts` are written.

    `old` is the file's present tail. The result is always empty without the option `encoding`.
    """
    if not options.encoding:
        return set()
    codec = _configured_codec(texts, old, options)
    return _fields_moving_to(codec, old, options)


# Without the option `encoding`.


def _encode_without_loss(
    texts: Mapping[str, str], kept: Mapping[str, bytes], old: TailFields
) -> EncodedTexts:
    """Encode the texts in the first codec that holds them: the tail's own, Latin-1 or UTF-8.

    A Western codec is passed over if the result would be read back as another script. In Latin-1,
    typographic punctuation may become ASCII. If the codec changes, the `kept` fields are converted
    too, except for any that cannot be decoded.
    """
    tail_codec = _preferred_codec(old)
    candidates = [tail_codec]
    if tail_codec != LATIN1:
        candidates.append(LATIN1)

    for codec in candidates:
        attempts = {}
        for field, text in texts.items():
            attempts[field] = charsets.encode(text, codec, fold=codec == LATIN1)
        if codec != tail_codec:
            attempts |= _transcoded(kept, old, codec)
        fields = _successful(attempts)
        if len(fields) == len(attempts) and not _invites_misreading(fields, kept, codec):
            return EncodedTexts(codec, fields)

    fields = _successful(_transcoded(kept, old, UTF8))
    for field, text in texts.items():
        fields[field] = text.encode(UTF8, "ignore")
    return EncodedTexts(UTF8, fields)


def _preferred_codec(old: TailFields) -> str:
    """Return the codec to try first for new text, which is the codec that the tail was read in.

    Latin-1 takes the place of ASCII, and of the Western code page of Windows if the tail has no
    byte that is printable only there.
    """
    codec = old.charset.codec
    if codec == ASCII:
        return LATIN1
    if codec == WESTERN and not any(_WINDOWS_ONLY.search(raw) for raw in old.raw.values()):
        return LATIN1
    return codec


def _invites_misreading(fields: Mapping[str, bytes], kept: Mapping[str, bytes], codec: str) -> bool:
    """Tell whether new Western text would be read back as another script.

    `fields` has the new bytes, which are in `codec`. The code page is guessed from them and the
    `kept` bytes, as a later read would do. Only a sure guess counts, because only such a guess
    could overrule ID3v2. The result is False for a codec that is not Western.
    """
    if codec not in (LATIN1, WESTERN):
        return False
    if all(data.isascii() for data in fields.values()):
        return False
    guessed = charsets.detect({**kept, **fields}.values(), None)
    if not guessed.sure:
        return False
    return any(guessed.decode(data) != charsets.western(data) for data in fields.values())


# With the option `encoding`.


def _encode_as_configured(
    texts: Mapping[str, str], kept: Mapping[str, bytes], old: TailFields, options: Options
) -> EncodedTexts:
    """Encode the `texts` under the option `encoding`, and transliterate what does not fit.

    A text that the tail already has keeps its bytes, unless its field must change codec. The `kept`
    fields that must change codec are converted only if there are `texts` to write, and only if no
    letter is lost.
    """
    codec = _configured_codec(texts, old, options)
    moving = _fields_moving_to(codec, old, options)
    fields = {}
    transliterated = []
    for field, text in texts.items():
        if field not in moving and _is_in_tail(field, text, old):
            fields[field] = old.raw[field].strip(PADDING)
            continue
        fields[field] = charsets.transliterate(text, codec)
        if not _fits(text, codec):
            transliterated.append(field)
    if texts:
        kept_and_moving = {field: raw for field, raw in kept.items() if field in moving}
        fields |= _successful(_transcoded(kept_and_moving, old, codec))
    return EncodedTexts(codec, fields, tuple(transliterated))


def _configured_codec(texts: Mapping[str, str], old: TailFields, options: Options) -> str:
    """Return the codec for the new tail: the tail's own, or the first that `encoding` lists.

    The tail keeps its codec if that is Western or listed, unless the new `texts` have a letter that
    it lacks and the first listed codec has. A tail that is all ASCII gets the first listed codec.
    """
    first_listed = options.encodings[0]
    tail_codec = _codec_in_use(old)
    if tail_codec in (ASCII, first_listed) or not _is_allowed(tail_codec, options):
        return first_listed

    new_texts = [text for field, text in texts.items() if not _is_in_tail(field, text, old)]
    new_characters = set(unicodedata.normalize("NFC", "".join(new_texts)))
    for character in new_characters:
        if _fits(character, first_listed) and not _fits(character, tail_codec):
            return first_listed
    return tail_codec


def _is_allowed(codec: str, options: Options) -> bool:
    """Tell whether text may stay in this codec when `encoding` is set."""
    return charsets.is_western(codec) or codec in options.encodings


def _codec_in_use(old: TailFields) -> str:
    """Return the codec that the tail's texts are in, or ASCII if they are all ASCII.

    If the texts are in several codecs, the codec that the tail was read in is preferred.
    """
    codecs = [old.charset.codec_of(raw) for raw in old.raw.values() if not raw.isascii()]
    if not codecs:
        return ASCII
    if old.charset.codec in codecs:
        return old.charset.codec
    return codecs[0]


def _fields_moving_to(codec: str, old: TailFields, options: Options) -> set[str]:
    """Return the old fields that must be encoded anew if the tail is written in `codec`.

    They are the fields that are neither ASCII nor in `codec`. If the tail already uses `codec`, a
    field in another Western or listed codec may stay, and is left out.
    """
    tail_keeps_codec = codec == _codec_in_use(old)
    fields = set()
    for field, raw in old.raw.items():
        field_codec = old.charset.codec_of(raw)
        if raw.isascii() or field_codec == codec:
            continue
        if tail_keeps_codec and _is_allowed(field_codec, options):
            continue
        fields.add(field)
    return fields


def _is_in_tail(field: str, text: str, old: TailFields) -> bool:
    """Tell whether `text` is not empty, and equals the field's old text without outer blanks."""
    return bool(text) and text == old.text(field).strip(_WHITESPACE)


def _fits(text: str, codec: str) -> bool:
    """Tell whether the codec can hold the text without transliteration.

    >>> _fits("Café", LATIN1), _fits("Да", LATIN1)
    (True, False)
    """
    return charsets.encode(text, codec, fold=True) is not None


# For both ways.


def _transcoded(kept: Mapping[str, bytes], old: TailFields, codec: str) -> dict[str, bytes | None]:
    """Encode the texts of the `kept` fields in `codec`, and return the bytes that change.

    A field has None in place of its bytes if it cannot be encoded without losing a letter.
    """
    attempts = {}
    for field, raw in kept.items():
        if raw.isascii() or old.charset.codec_of(raw) == codec:
            continue
        text = old.text(field)
        if field in V1_NAMES:
            text = text.lstrip(_WHITESPACE)
        has_undecodable_bytes = "\ufffd" in text
        data = None if has_undecodable_bytes else charsets.encode(text, codec)
        if data != raw:
            attempts[field] = data
    return attempts


def _successful(attempts: Mapping[str, bytes | None]) -> dict[str, bytes]:
    """Return the fields that could be encoded."""
    return {field: data for field, data in attempts.items() if data is not None}
