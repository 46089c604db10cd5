"""Compare a track's sources field by field, for `diff` and `report`.

The sources are the library and each of the file's tags. Every source is compared with the value
that the next write would keep.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ... import charsets
from ...fields import Value, Values
from ...mapping import field_text, timing
from ...mapping.merge.whole_item import Merge
from ...mapping.read import precedence, tail_fields
from ...mapping.read.ape_fields import agree
from ...mapping.read.tail_fields import FIELD_IDS, TailFields
from ...mapping.write.request import WriteRequest
from ...options import Options

#: Each source's key in JSON, and its heading.
SOURCES = {
    "library": "library",
    "id3v2": "ID3v2",
    "lyrics3": "Lyrics3",
    "ape": "APE",
    "id3v1": "ID3v1",
}


class Row(NamedTuple):
    """The comparison of one field."""

    field: str
    #: The value in each of the `SOURCES`, or None.
    by_source: Values
    #: The value that the next write keeps.
    kept: Value
    #: The first source that has the kept value, if any has.
    kept_source: str | None
    #: Whether a source has another value. A tag that lacks the field does not count, and neither
    #: does a tag that has as much of the value as its format allows.
    differs: bool


def rows(merge: Merge) -> Iterator[Row]:
    """Yield a row for each mapped field, and for each field that has a hidden value.

    A field is left out if no source has a value for it and the next write keeps none.
    """
    tags = merge.tags
    tails = {
        "lyrics3": _without_id3v1(tags.tail_decoded),
        "id3v1": _only_id3v1(tags.tail_decoded, tags.options),
    }
    sources = {name: tail.values() for name, tail in tails.items()}
    sources["library"] = {**merge.item.unmapped, **merge.item.values} if merge.item else {}
    sources["id3v2"] = {**tags.raw.unmapped, **tags.id3v2_raw}
    sources["ape"] = tags.tail_decoded.ape_values()

    for field, kept in _kept_values(merge, sources["library"]).items():
        by_source = {name: sources[name].get(field) or None for name in SOURCES}
        if not kept and not any(by_source.values()):
            continue
        agreeing = _agreeing_sources(field, by_source, kept, tails, tags.options)
        library_differs = bool(merge.item) and "library" not in agreeing
        differs = library_differs or _has_other_value(by_source, agreeing)
        yield Row(field, by_source, kept or None, _source_of(kept, by_source, agreeing), differs)


def _kept_values(merge: Merge, in_library: Values) -> Values:
    """Return what the next write keeps for each mapped field, and for each hidden value's field.

    `in_library` has the item's values. For a file that is not in the library, only its tags count.
    """
    tags = merge.tags
    unmapped = {**tags.raw.unmapped, **tags.hidden_and_missing}
    if merge.item and tags.hidden_values:
        unmapped = in_library | merge.on_write(WriteRequest()).values
    return merge.with_edits | {field: unmapped.get(field) for field in tags.hidden_values}


def _agreeing_sources(
    field: str, by_source: Values, kept: Value, tails: dict[str, TailFields], options: Options
) -> list[str]:
    """List the sources that have the `kept` value of a field, as far as their formats allow.

    `by_source` has each source's value, and `tails` the parts of the tail that the sources
    "lyrics3" and "id3v1" stand for. The list is in the order of `SOURCES`.
    """

    def agrees(source: str) -> bool:
        value = by_source[source]
        if agree(value or "", kept or ""):
            return True
        if not value:
            return False
        if source == "id3v2" and field == "lyrics":  # USLT may have the words without the timing.
            return bool(timing.with_timing(field_text.clean(value), str(kept or "")))
        if source in tails:
            return precedence.tail_matches(tails[source], field, kept, options)
        return False

    return [source for source in SOURCES if agrees(source)]


def _has_other_value(by_source: Values, agreeing: list[str]) -> bool:
    """Tell whether any source that is not among the `agreeing` sources has a value."""
    return any(value for source, value in by_source.items() if source not in agreeing)


def _source_of(kept: Value, by_source: Values, agreeing: list[str]) -> str | None:
    """Return the first of the `agreeing` sources that has the `kept` value, or None.

    If `kept` is empty, a source without a value counts too.
    """
    for source in agreeing:
        if by_source[source] or not kept:
            return source
    return None


def _without_id3v1(tail: TailFields) -> TailFields:
    """Return the tail with only the values that Lyrics3, TAG+ and EXT hold."""
    raw = {field: tail.raw[field] for field in tail.extended if field in tail.raw}
    for field, id in FIELD_IDS.items():
        if data := tail.fields.get(id):
            raw[field] = data.strip()
    return tail._replace(raw=raw, extended=set(raw), v1=None)


def _only_id3v1(tail: TailFields, options: Options) -> TailFields:
    """Return the tail with only the values that ID3v1 holds."""
    blocks = tuple(block for block in tail.tail.blocks if block.kind == "id3v1")
    id3v1 = tail_fields.parse(tail.tail._replace(blocks=blocks), options)
    # A cut text is in the same encoding as the whole text.
    codecs = {}
    for field, cut_text in id3v1.raw.items():
        if field in tail.raw:
            codecs[cut_text] = tail.charset.codec_of(tail.raw[field])
    return id3v1._replace(charset=charsets.with_exceptions(tail.charset, codecs))
