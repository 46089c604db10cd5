"""Show old and new values as beets' own change display does, with long ones summed up."""

import sys
from collections.abc import Iterator
from itertools import zip_longest

from beets.util.diff import colordiff

from ...fields import FIELDS, Value, Values
from ...formats import ape, lrc
from ...library import items
from ...library.sync import PlannedWrite
from ...mapping import field_text
from ...mapping.merge.tally import Gains
from ...mapping.read.decoded_tags import DecodedTags
from ...mapping.read.raw_tags import CUE_SEPARATOR
from ...mapping.read.tail_fields import GENRES, TailFields
from ...terminal import printable

#: What each Lyrics3 field holds.
LABELS = {"IND": "flags", "ETT": "title", "EAR": "artist", "EAL": "album", "AUT": "author"}
LABELS |= {"GRE": "genre", "INF": "info", "IMG": "images", "LYR": "lyrics"}
#: Stands for a value that has nothing but white space, such as no-break spaces.
BLANK = "(blank)"
_LONGEST_VALUE, _LONGEST_EXCERPT = 100, 24


def brief(value: Value, other: Value = "") -> str:
    """A value on one line. Of several lines, it quotes the first that `other` does not have."""
    whole = str(value) if isinstance(value, int | float) else field_text.flatten(value)
    if whole.isspace():
        return BLANK
    if "\n" not in whole and len(whole) <= _LONGEST_VALUE:
        return printable(whole)
    rows = [row for row in whole.split("\n") if row.strip()]
    others = [row for row in field_text.flatten(other).split("\n") if row.strip()]
    first = next((row for row, twin in zip_longest(rows, others) if row and row != twin), rows[0])
    if len(first) > _LONGEST_EXCERPT:
        first = first[: _LONGEST_EXCERPT - 1] + "…"
    kind = "timed line" if lrc.is_timed(whole) else "line"
    return printable(f"({len(rows)} {kind}{'' if len(rows) == 1 else 's'}) {first}")


def change(label: str, old: Value, new: Value) -> str:
    is_path = label == "artpath"
    before, after = (
        printable(str(a)) if is_path else brief(a, b) for a, b in ((old, new), (new, old))
    )
    if sys.stdout.isatty():
        before, after = colordiff(before, after)
    return f"  {printable(label)}: {before} -> {after}"


def in_library(changes: Values, old: Values) -> list[str]:
    return [change(field, old[field], changes[field]) for field in sorted(changes)]


def gains(plan: PlannedWrite) -> Gains:
    """What a write puts into ID3v2 that plain beets could not read from the file before."""
    before, after = plan.before, plan.after
    known = {f: new for f, new in after.id3v2_raw.items() if field_text.same(new, before.best[f])}
    return {field: (before.as_beets_reads[field], new) for field, new in known.items()}


def in_file(old: DecodedTags, new: DecodedTags) -> list[str]:
    """What changes in each tag when a file that reads as `old` comes to read as `new`."""
    before, after = dict(_values(old)), dict(_values(new))
    lines = [
        change(label, before.get(label), after.get(label))
        for label in {**after, **before}
        if not field_text.same(before.get(label) or "", after.get(label) or "")
    ]
    lines.sort(key=lambda line: not line.startswith("  ID3v2"))
    mapped = {one for value in old.id3v2_raw.values() for one in field_text.strings(value)}
    for one, mended in old.mends.items():
        if one not in mapped and one not in new.raw.texts:
            lines.append(
                change("ID3v2 text", *(t.replace(CUE_SEPARATOR, "\n") for t in (one, mended)))
            )
    was, now = (" ".join(decoded.tail_undecoded.tags) or "none" for decoded in (old, new))
    if was != now:
        lines.append(change("tags at the end", was, now))
    elif not lines and old.raw.tail.blocks != new.raw.tail.blocks:
        lines.append(f"  tags at the end: {now}, with the same values in other bytes")
    return lines


def in_head(plan: PlannedWrite) -> list[str]:
    """What a write does to a damaged ID3v2 tag."""
    faults = plan.rewrite.old.head.tags[0].faults if plan.rewrite.old.head.tags else ()
    return [f"  ID3v2 is rebuilt: {fault}" for fault in faults]


def of_plan(plan: PlannedWrite) -> list[str]:
    """What changes in the file, and in the library as a result."""
    assert plan.item
    taken = plan.delta().values.items()
    in_library = [change(f"library {f}", items.get(plan.item, f), new) for f, new in taken]
    return [*in_file(plan.before, plan.after), *in_library]


def _values(decoded: DecodedTags) -> Iterator[tuple[str, Value]]:
    for name, field in FIELDS.items():
        yield f"ID3v2 {name} ({field.frame})", decoded.id3v2_raw.get(name)
    source = decoded.raw
    for number, frame in enumerate(source.sylt):
        cues = "\n".join(lrc.stamp_for(time) + cue.strip() for cue, time in frame.cues)
        yield f"ID3v2 timing (SYLT {number + 1})" if number else "ID3v2 timing (SYLT)", cues
    for words in source.txxx_lyrics:
        yield f"ID3v2 lyrics ({words.key})", words.text
    yield "ID3v2 copy of the ID3v1 comment", source.v1_comment
    yield from in_tail(decoded.tail_decoded)


def in_tail(found: TailFields) -> Iterator[tuple[str, Value]]:
    decode = found.charset.decode
    for id, data in reversed(found.fields.items()):
        yield f"Lyrics3 {LABELS.get(id, 'field')} ({id})", field_text.clean(decode(data))
    for kind, texts in found.extension_texts():
        yield from ((f"{kind.upper()} {name}", value) for name, value in texts.items())
    for item in reversed(found.ape):
        yield f"APE {item.key}", ape_text(item, found)
    yield from ((f"ID3v1 {name}", value) for name, value in in_id3v1(found).items())
    if found.legacy():
        yield "encoding at the end", found.charset.codec


def ape_text(item: ape.Item, found: TailFields) -> str:
    if item.is_binary:
        return f"({len(item.value):,} bytes)"
    return "; ".join(found.ape_texts(item))


def in_id3v1(found: TailFields) -> Values:
    if not (tag := found.v1):
        return {}
    names = ("title", "artist", "album", "year", "comment")
    values: Values = {name: found.charset.decode(getattr(tag, name)).strip() for name in names}
    genre = GENRES[tag.genre] if tag.genre < len(GENRES) else None
    return values | {"track": tag.track or None, "genre": genre}
