"""Work out which legacy bytes a track's texts were read from, for the record's `Provenance`.

The record keeps these origins so that the user can choose another encoding later, even after a
write has replaced the original bytes in the file.
"""

from collections.abc import Iterator, Mapping

from ... import charsets
from ...charsets import ASCII
from ...fields import Value, Values
from .. import field_text
from ..field_text import digest
from ..provenance import Origin, Provenance
from .garbled_text import MendedText


def adds_to_record(tags: MendedText) -> bool:
    """Tell whether the track has new legacy text to record, of its own or from its album."""
    if tags.needs_guess:
        return True
    return bool(tags.context and tags.context.origins)


def provenance(tags: MendedText, values: Values) -> Provenance:
    """Return the record's provenance, with the origins and codecs of the new text in `tags`.

    `values` are the best values of the mapped fields, except for values that come from APE. If the
    `mend` option is on, suspects that are not garbled are noted as right, and are not judged again.
    """
    recorded = tags.record.provenance
    origins = _all_origins(tags, values)
    judged_right: set[str] = set()
    if tags.options.mend:
        judged_right = {digest(text) for text in tags.suspects} - origins.keys()

    tail_codecs = {}
    for raw in tags.tail_undecoded.legacy():
        tail_codecs[digest(raw)] = tags.tail_decoded.charset.codec_of(raw)

    is_first_guess = not recorded.encoding and not recorded.is_chosen
    return recorded._replace(
        encoding=_track_encoding(tags, tail_codecs, origins),
        rivals=tags.guess.rivals if is_first_guess else recorded.rivals,
        origins=origins,
        judged_right=recorded.judged_right | judged_right,
        tail=tail_codecs,
    )


def _all_origins(tags: MendedText, values: Values) -> dict[str, Origin]:
    """Return the recorded origins and the new origins, by the digests of their texts.

    `values` is as in `provenance`. If the `mend` option is on, a garbled text in ID3v2 has an entry
    under both its garbled form and its mended form.
    """
    origins = dict(tags.record.provenance.origins)
    if tags.options.mend:
        for garbled_text, origin in tags.garbled.items():
            origins[digest(garbled_text)] = origin
            origins[digest(origin.text)] = origin
    for origin in _origins_of_decoded_texts(tags, values):
        origins.setdefault(digest(origin.text), origin)
    return origins


def _origins_of_decoded_texts(tags: MendedText, values: Values) -> Iterator[Origin]:
    """Yield the origins of the mapped `values`, of APE's legacy text, and of other tracks' names.

    Western text in the `values` or in APE needs no origin, and is left out.
    """
    for field, value in values.items():
        yield from of_value(tags, field, value)
    for raw in tags.tail_undecoded.ape_legacy():
        codec = tags.tail_decoded.charset.codec_of(raw)
        if not charsets.is_western(codec):
            yield Origin(raw.strip(), codec)
    if tags.context:
        yield from tags.context.origins


def _track_encoding(
    tags: MendedText, tail_codecs: Mapping[str, str], origins: Mapping[str, Origin]
) -> str:
    """Choose the codec that stands for the whole track, whose texts may be in several codecs.

    `tail_codecs` has the codec of each legacy text in the tail, and `origins` has the origin of
    each decoded text. Both are keyed by digest. The recorded codec stays unless text is mended or
    the tail has new text. Otherwise a codec that is not Western is preferred, and then the guess.
    The result is "" if no codec is known or needed.
    """
    recorded = tags.record.provenance
    codecs = [*tail_codecs.values(), *(origin.codec for origin in origins.values())]
    if not codecs:
        return recorded.encoding
    has_new_tail_text = bool(tail_codecs.keys() - recorded.tail.keys())
    if recorded.encoding and not tags.mends and not has_new_tail_text:
        return recorded.encoding

    not_western = [codec for codec in codecs if not charsets.is_western(codec)]
    candidates = not_western or codecs
    if tags.guess.charset.codec in candidates:
        return tags.guess.charset.codec
    return candidates[0]


def of_value(tags: MendedText, field: str, value: Value) -> Iterator[Origin]:
    """Yield the legacy bytes and the codec that each text in a field's `value` was decoded from.

    The value may be from the tail, or be put together from mended texts, but must not be from APE.
    Nothing is yielded for ASCII, Western text, real Unicode, or text that the plugin wrote.
    """
    texts = [text for text in field_text.strings(value) if not text.isascii()]
    if _has_unicode_in_id3v2(tags, field) or not texts:
        return
    raw = tags.tail_undecoded.raw.get(field, b"")
    if digest(raw) in tags.record.provenance.written_by_us:
        return
    codec = _codec_of_mends(tags) if raw.isascii() else tags.tail_decoded.charset.codec_of(raw)
    if charsets.is_western(codec):
        return

    for text in texts:
        is_whole_field = field_text.same(text, charsets.decode(raw, codec))
        original = raw.strip() if is_whole_field else charsets.encode(text, codec)
        if original:
            yield Origin(original, codec)


def _has_unicode_in_id3v2(tags: MendedText, field: str) -> bool:
    """Tell whether the field's frame has text that is not ASCII and needs no mending."""
    texts = field_text.strings(tags.id3v2_raw.get(field))
    return any(not text.isascii() and text not in tags.mends for text in texts)


def _codec_of_mends(tags: MendedText) -> str:
    """Return the codec of the first garbled text that is mended, or ASCII if there is none."""
    for text, origin in tags.garbled.items():
        if text in tags.mends:
            return origin.codec
    return ASCII
