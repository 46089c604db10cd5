"""Compute the digests of what each tag of a file holds now, for comparison with the record.

Nothing is decoded here, so a track that has not changed needs no guess at its encoding.
"""

from collections.abc import Mapping, Sequence

from ...fields import EMPTY, Values
from ...formats import id3v1
from .. import field_text, other_keys
from ..field_text import digest
from ..record import Digests
from . import tail_fields
from .raw_tags import RawTags
from .sources import SOURCES
from .tail_fields import GENRES, V1_NAMES, TailFields


def of(raw: RawTags, tail_undecoded: TailFields, id3v2_raw: Values) -> dict[str, Digests]:
    """Return the digests of what each tag of a file has, for every mapped field.

    `tail_undecoded` is the parsed tail of `raw`, and `id3v2_raw` has the mapped values as they
    stand in ID3v2, before any mending.
    """
    in_id3v1: Values = {}
    secondary: Values = {}
    if tail_undecoded.v1:
        in_id3v1, secondary = _split_id3v1(tail_undecoded.v1)
    secondary["comments"] = raw.v1_comment
    if raw.sylt or raw.txxx_lyrics:
        secondary["lyrics"] = _secondary_lyrics_digests(raw)
    in_sources = [source.held(tail_undecoded) for source in SOURCES]

    filled_fields: set[str] = set()
    for tag in (id3v2_raw, in_id3v1, secondary, *in_sources):
        if tag:
            filled_fields.update(field for field in tag if tag[field])

    # Most fields are empty in every tag, and they can share their digests.
    blank = Digests(sources=tuple([None if tag is None else "" for tag in in_sources]))
    digests = dict.fromkeys(EMPTY, blank)
    for field in filled_fields.intersection(EMPTY):
        id3v2_value = id3v2_raw.get(field)
        digests[field] = Digests(
            id3v2=digest(id3v2_value),
            exact=field_text.exact_digest(id3v2_value),
            id3v1=digest(in_id3v1.get(field)),
            secondary=digest(secondary.get(field)),
            sources=_source_digests(in_sources, field),
        )
    return digests


def secondary_in_old_record(raw: RawTags) -> str:
    """Return the `Digests.secondary` that release 0.1.0 would record for this file's lyrics.

    That digest covers SYLT, and only those TXXX frames that the release read.
    """
    frames = []
    for frame in raw.txxx_lyrics:
        if other_keys.is_in_old_records(frame.key.removeprefix("TXXX:")):
            frames.append(frame)
    return digest(_secondary_lyrics_digests(raw._replace(txxx_lyrics=frames)))


def _split_id3v1(tag: id3v1.Tag) -> tuple[Values, Values]:
    """Return the values that mutagen reads from ID3v1, and the ID3v1.3 continuations of texts."""
    values: Values = {}
    continuations: Values = {}
    for field, attribute in V1_NAMES.items():
        whole = getattr(tag, attribute)
        width = tag.width_of(attribute)
        values[field] = whole[:width].strip().decode("latin-1")
        continuations[field] = whole[width:]
    values["year"] = tail_fields.year(tag)
    values["track"] = tag.track
    values["genres"] = GENRES[tag.genre : tag.genre + 1]  # An unknown number gives no genre.
    return values, continuations


def _secondary_lyrics_digests(raw: RawTags) -> str:
    """Join the digests of the lyrics in SYLT and TXXX, whatever the order of those frames."""
    digests = [digest(ascii(frame.cues)) for frame in raw.sylt]
    digests += [digest(ascii(frame.text)) for frame in raw.txxx_lyrics]
    return "".join(sorted(digests))


def _source_digests(
    in_sources: Sequence[Mapping[str, bytes] | None], field: str
) -> tuple[str | None, ...]:
    """Return the field's digest in each source, or None for a source that was not read.

    `in_sources` has the result of `Source.held` for each of the `SOURCES`.
    """
    return tuple([None if tag is None else digest(tag.get(field)) for tag in in_sources])
