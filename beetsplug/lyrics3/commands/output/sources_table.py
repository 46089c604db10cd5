"""What each of a track's sources holds, field by field, for `diff` and `report`."""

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
    """One field. A source that lacks it, or has it as far as its format allows, does not differ."""

    field: str
    held: Values
    #: The value that the next write keeps, and the first source that has it.
    kept: Value
    keeps: str | None
    differs: bool


def rows(merge: Merge) -> Iterator[Row]:
    """One for each field that some source has a value for."""
    tags, item = merge.tags, merge.item
    tails = dict(zip(("lyrics3", "id3v1"), _apart(tags.tail_decoded, tags.options), strict=True))
    in_library = {**item.unmapped, **item.values} if item else {}
    sources = {"library": in_library, "id3v2": {**tags.raw.unmapped, **tags.id3v2_raw}}
    sources |= {"ape": tags.tail_decoded.ape_values()} | {n: one for n, (_, one) in tails.items()}
    others = {**tags.raw.unmapped, **tags.hidden_and_missing}
    if item and tags.hidden_values:
        others = in_library | merge.on_write(WriteRequest()).values
    for field, kept in (merge.with_edits | {f: others.get(f) for f in tags.hidden_values}).items():
        held = {name: sources[name].get(field) or None for name in SOURCES}
        if not (kept or any(held.values())):
            continue
        agrees = {name: agree(value or "", kept or "") for name, value in held.items()}
        if field == "lyrics" and held["id3v2"] and not agrees["id3v2"]:
            agrees["id3v2"] = bool(timing.with_timing(field_text.clean(held["id3v2"]), kept or ""))
        for name, (found, _) in tails.items():
            if held[name] and not agrees[name]:
                agrees[name] = precedence.tail_matches(found, field, kept, tags.options)
        keeps = next((name for name in SOURCES if agrees[name] and (held[name] or not kept)), None)
        lags = bool(item) and not agrees["library"]
        differs = lags or any(value and not agrees[name] for name, value in held.items())
        yield Row(field, held, kept or None, keeps, differs)


def _apart(found: TailFields, options: Options) -> Iterator[tuple[TailFields, Values]]:
    """The tail twice: what Lyrics3, TAG+ and EXT hold, and what ID3v1 holds."""
    raw = {field: found.raw[field] for field in found.extended if field in found.raw}
    raw |= {f: data.strip() for f, id in FIELD_IDS.items() if (data := found.fields.get(id))}
    extended = found._replace(raw=raw, extended=set(raw), v1=None)
    yield extended, extended.values()
    blocks = tuple(block for block in found.tail.blocks if block.kind == "id3v1")
    id3v1 = tail_fields.parse(found.tail._replace(blocks=blocks), options)
    # A cut field is in the encoding of the whole one.
    codecs = {
        id3v1.raw[f]: found.charset.codec_of(found.raw[f]) for f in id3v1.raw if f in found.raw
    }
    id3v1 = id3v1._replace(charset=charsets.with_exceptions(found.charset, codecs))
    yield id3v1, id3v1.values()
