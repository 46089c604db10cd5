"""Show old and new values as beets' own change display does, with long ones summed up."""

import re
import sys
from collections.abc import Iterator
from itertools import zip_longest

from beets.library import Item
from beets.util.diff import colordiff

from ...fields import FIELDS, Value, Values
from ...formats import ape, lrc
from ...library import items
from ...library.sync import PlannedWrite
from ...mapping import field_text
from ...mapping.read.decoded_tags import DecodedTags
from ...mapping.read.raw_tags import CUE_SEPARATOR
from ...mapping.read.tail_fields import GENRES, TailFields
from ...terminal import printable

#: The label of each Lyrics3 field, by its id. A mapped field is labelled as in the library.
LABELS = {
    spec.lyrics3: field.removeprefix("lyrics3_") for field, spec in FIELDS.items() if spec.lyrics3
}
# IND is mapped to no field of its own, and AUT and GRE keep the names that Lyrics3 gives them.
LABELS |= {"IND": "flags", "AUT": "author", "GRE": "genre"}
#: Stands for a value that has nothing but white space, such as no-break spaces.
BLANK = "(blank)"
#: A value with more characters than this is summed up.
_LONGEST_VALUE = 100
#: The most characters that the summary of a value quotes.
_LONGEST_EXCERPT = 24
#: Marks a line of Lyrics3's IMG field, which is `FILE||DESCRIPTION||STAMP` or just a file name.
_IMAGE_LINK = re.compile(r"\|\||\.(jpe?g|png|gif|bmp)\s*$", re.IGNORECASE)


def brief(value: Value, compared_with: Value = "") -> str:
    r"""Return a value as one printable line.

    A long value is summed up by its number of lines and an excerpt. The excerpt is from the first
    line that is different in `compared_with`.

    >>> brief("Low Tide")
    'Low Tide'
    >>> brief("First line\nSecond line")
    '(2 lines) First line'
    >>> brief("First line\nSecond line", "First line\nAnother line")
    '(2 lines) Second line'
    >>> brief("a.jpg||Front||[00:00]\nb.jpg")
    '(2 image links) a.jpg||Front||[00:00]'
    """
    text = str(value) if isinstance(value, int | float) else field_text.flatten(value)
    if text.isspace():
        return BLANK
    if "\n" not in text and len(text) <= _LONGEST_VALUE:
        return printable(text)

    lines = _filled_lines(text)
    excerpt = _first_different(lines, _filled_lines(field_text.flatten(compared_with)))
    if len(excerpt) > _LONGEST_EXCERPT:
        excerpt = excerpt[: _LONGEST_EXCERPT - 1] + "…"
    unit = _unit(lines)
    if len(lines) != 1:
        unit += "s"
    return printable(f"({len(lines)} {unit}) {excerpt}")


def _unit(lines: list[str]) -> str:
    """Return what these lines are to be counted as: "image link", "timed line" or "line"."""
    if all(_IMAGE_LINK.search(line) for line in lines):
        return "image link"
    return "timed line" if lrc.is_timed("\n".join(lines)) else "line"


def _filled_lines(text: str) -> list[str]:
    return [line for line in text.split("\n") if line.strip()]


def _first_different(lines: list[str], other_lines: list[str]) -> str:
    """Return the first of `lines` that differs from the line at its place in `other_lines`.

    If none differs, return the first line.
    """
    for line, counterpart in zip_longest(lines, other_lines, fillvalue=""):
        if line and line != counterpart:
            return line
    return lines[0]


def change(label: str, old: Value, new: Value) -> str:
    """Return the line `  label: old -> new`, with the difference in colour on a terminal."""
    if label == "artpath":  # A path is shown whole, however long it is.
        before = printable(str(old))
        after = printable(str(new))
    else:
        before = brief(old, new)
        after = brief(new, old)
    if sys.stdout.isatty():
        before, after = colordiff(before, after)
    return f"  {printable(label)}: {before} -> {after}"


def in_library(changes: Values, old: Values) -> list[str]:
    """Return a line `field: old -> new` for each of the `changes` to an item or an album.

    `old` has the earlier value of each of those fields.
    """
    return [change(field, old[field], changes[field]) for field in sorted(changes)]


def taken_by_library(item: Item, values: Values) -> list[str]:
    """Return a line for each value that an item takes, to be listed beside a file's changes."""
    return [
        change(f"library {field}", items.get(item, field), new) for field, new in values.items()
    ]


def in_file(old: DecodedTags, new: DecodedTags) -> list[str]:
    """Return a line for each value or tag that differs between a file's `old` and `new` tags."""
    lines = _changed_values(old, new) + _mended_texts(old, new)
    old_tags = _tags_at_end(old)
    new_tags = _tags_at_end(new)
    if old_tags != new_tags:
        lines.append(change("tags at the end", old_tags, new_tags))
    elif not lines and old.raw.tail.blocks != new.raw.tail.blocks:
        lines.append(f"  tags at the end: {new_tags}, rewritten with the same values")
    return lines


def _changed_values(old: DecodedTags, new: DecodedTags) -> list[str]:
    """Return a line for each value that changes in any tag, with the lines for ID3v2 first."""
    before = dict(_labelled_values(old))
    after = dict(_labelled_values(new))
    lines = []
    for label in after | before:
        old_value = before.get(label)
        new_value = after.get(label)
        if not field_text.same(old_value or "", new_value or ""):
            lines.append(change(label, old_value, new_value))
    return sorted(lines, key=lambda line: not line.startswith("  ID3v2"))


def _mended_texts(old: DecodedTags, new: DecodedTags) -> list[str]:
    """Return a line for each garbled ID3v2 text in the `old` tags that is gone from the `new`.

    The line gives the mended text. The texts of the mapped fields are left out, because
    `_changed_values` lists them.
    """
    mapped_texts: set[str] = set()
    for value in old.id3v2_raw.values():
        mapped_texts.update(field_text.strings(value))
    lines = []
    for garbled, mended in old.mends.items():
        if garbled not in mapped_texts and garbled not in new.raw.texts:
            before = garbled.replace(CUE_SEPARATOR, "\n")
            after = mended.replace(CUE_SEPARATOR, "\n")
            lines.append(change("ID3v2 text", before, after))
    return lines


def _tags_at_end(tags: DecodedTags) -> str:
    return " ".join(tags.tail_undecoded.tags) or "none"


def in_head(plan: PlannedWrite) -> list[str]:
    """Return a line for each fault of a damaged ID3v2 tag, which the write rebuilds."""
    id3v2_tags = plan.rewrite.old.head.tags
    if not id3v2_tags:
        return []
    return [f"  ID3v2 is rebuilt: {fault}" for fault in id3v2_tags[0].faults]


def of_plan(plan: PlannedWrite) -> list[str]:
    """List what a write changes in the file, and what changes in the library as a result."""
    assert plan.item
    library_lines = taken_by_library(plan.item, plan.delta().values)
    return in_file(plan.before, plan.after) + library_lines


def _labelled_values(tags: DecodedTags) -> Iterator[tuple[str, Value]]:
    """Yield the mapped values of ID3v2, its secondary frames and the tail's values, with labels."""
    for field, spec in FIELDS.items():
        yield f"ID3v2 {field} ({spec.frame})", tags.id3v2_raw.get(field)
    for number, frame in enumerate(tags.raw.sylt, start=1):
        frame_name = "SYLT" if number == 1 else f"SYLT {number}"
        cues = "\n".join(lrc.stamp_for(time) + cue.strip() for cue, time in frame.cues)
        yield f"ID3v2 timing ({frame_name})", cues
    for lyrics in tags.raw.txxx_lyrics:
        yield f"ID3v2 lyrics ({lyrics.key})", lyrics.text
    yield "ID3v2 copy of the ID3v1 comment", tags.raw.v1_comment
    yield from in_tail(tags.tail_decoded)


def in_tail(tail: TailFields) -> Iterator[tuple[str, Value]]:
    """Yield each value of each tag in the tail, with a label such as "Lyrics3 title (ETT)".

    If the tail has legacy text, its codec comes last, with the label "encoding at the end".
    """
    for id, data in reversed(tail.fields.items()):
        label = LABELS.get(id, "field")
        yield f"Lyrics3 {label} ({id})", field_text.clean(tail.charset.decode(data))
    for kind, texts in tail.extension_texts():
        for name, text in texts.items():
            yield f"{kind.upper()} {name}", text
    for item in reversed(tail.ape):
        yield f"APE {item.key}", ape_text(item, tail)
    for name, value in in_id3v1(tail).items():
        yield f"ID3v1 {name}", value
    if tail.legacy():
        yield "encoding at the end", tail.charset.codec


def ape_text(item: ape.Item, tail: TailFields) -> str:
    """Return the texts of an APE item as one string, or its size if the item is binary."""
    if item.is_binary:
        return f"({len(item.value):,} bytes)"
    return "; ".join(tail.ape_texts(item))


def in_id3v1(tail: TailFields) -> Values:
    """Return the decoded fields of the tail's ID3v1 tag, or no fields if it has no such tag."""
    tag = tail.v1
    if not tag:
        return {}
    values: Values = {}
    for name in ("title", "artist", "album", "year", "comment"):
        values[name] = tail.charset.decode(getattr(tag, name)).strip()
    values["track"] = tag.track or None
    values["genre"] = GENRES[tag.genre] if tag.genre < len(GENRES) else None
    return values
