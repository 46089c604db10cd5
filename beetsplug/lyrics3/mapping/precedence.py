"""Which of ID3v2, the tail and the library has the better value."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, NamedTuple

from .. import charsets
from ..charsets import LATIN1, UTF8, WESTERN
from ..errors import LimitError
from ..fields import EMPTY, IMAGES, INFO, NAMES, NOSHUFFLE, OWN, Values
from ..formats import lrc
from ..formats.id3v1 import WIDTH
from ..options import Options
from . import text
from .contents import V1_NAMES, Contents


class Reading(NamedTuple):
    contents: Contents
    id3v2: Values
    #: What the tail holds, and after it SYLT and the "ID3v1 Comment" frame.
    held: Values
    #: The best value of every field.
    values: Values


def resolve(contents: Contents, id3v2: Values, fallbacks: Values, options: Options) -> Reading:
    in_tail = contents.values()
    held = fallbacks | in_tail
    values = {}
    for field, value in id3v2.items():
        if not value or text.is_empty(value):
            value = held.get(field, value)
        elif field in contents.raw and value != in_tail.get(field):
            value = _better(field, value, in_tail.get(field), contents, options) or value
        values[field] = value
    # Only a Lyrics3 editor knows this flag, so its word is the later one.
    if len(contents.fields.get("IND", b"")) > 2 and not contents.tail.faults:
        values[NOSHUFFLE] = contents.noshuffle
    return Reading(contents, id3v2, held, values)


def _better(field: str, value: Any, in_tail: Any, contents: Contents, options: Options) -> Any:
    """What to take in place of an ID3v2 value, if anything."""
    if field in (INFO, IMAGES):
        current = contents.tail.faults or says(contents, field, value, options)
        return None if current else in_tail
    if field == "lyrics" and _lacks_timing(value, in_tail):
        return in_tail
    flat, raw = text.flatten(value), contents.raw[field]
    may_grow = field in V1_NAMES and field in contents.extended
    if may_grow and flat in _cuts(contents, field):
        return in_tail
    codec = contents.charset.codec_of(raw)
    if raw.isascii() or not (contents.charset.sure or codec != contents.charset.codec):
        return None
    if _misreads(contents, field, flat):
        return in_tail
    if field in V1_NAMES and (misread := _western(flat)):
        if may_grow and misread == raw[:WIDTH].strip():
            return in_tail
        # ID3v1 has the first bytes of a longer misread value, which is then the source.
        shortest = min(len(misread), len(raw))
        if shortest >= WIDTH - 3 and misread[:shortest] == raw[:shortest]:
            # Quotes and dashes are the same in most code pages, and so prove nothing.
            if contents.charset.decode(raw, shortest) != charsets.western(raw[:shortest]):
                return text.clean(charsets.try_decode(misread, codec) or "")
    return None


def says(contents: Contents, field: str, value: Any, options: Options) -> bool:
    """Whether the tail has `value`, as far as its format and encoding let it."""
    old = contents.text(field)
    if value == old:
        return True
    stored = contents.raw.get(field, b"")
    raw, indent = stored.strip(), min(len(stored) - len(stored.lstrip()), WIDTH - 2)
    wanted = text.to_text(field, value, old)
    found = text.to_text(field, text.to_value(field, old), old)
    if wanted == found or (field == "lyrics" and _covers(wanted, found)):
        return True
    codecs = dict.fromkeys([contents.charset.codec_of(raw), contents.charset.codec, LATIN1, UTF8])
    spellings = [(charsets.encode(wanted, codec, fold=True), codec) for codec in codecs]
    if options.encoding:
        spellings.append((charsets.transliterate(wanted, options.encoding), options.encoding))
    widths = (WIDTH,) if field in NAMES else (WIDTH, WIDTH - 2) if field == "comments" else ()
    for spelling, codec in spellings:
        if spelling is not None and raw.splitlines() == spelling.strip().splitlines():
            return True
        if spelling and field not in contents.extended:
            for width in {width - less for width in widths for less in (0, indent)}:
                if raw in (spelling[:width].strip(), charsets.cut(spelling, width, codec).strip()):
                    return True
    return False


def is_reduced(contents: Contents, field: str, value: Any) -> bool:
    """Whether `value` is only the tail's text cut short, misread or without its timing."""
    if field not in contents.raw:
        return False
    flat = text.flatten(value)
    if field == "lyrics" and _lacks_timing(flat, text.to_value(field, contents.text(field))):
        return True
    if field in V1_NAMES:
        if flat in _cuts(contents, field) or _misreads(contents, field, flat, WIDTH):
            return True
    return _misreads(contents, field, flat)


def is_unread(reading: Reading, field: str, value: Any, plain: Any) -> bool:
    """Whether a library value that nobody edited falls short of the file's.

    `plain` is what beets reads there without this plugin.
    """
    if text.same(value, reading.values[field]):
        return False
    if text.same(value, plain):
        return True
    if text.is_empty(value):
        return field in reading.held or field in OWN
    return text.same(reading.values[field], reading.held.get(field)) and is_reduced(
        reading.contents, field, value
    )


def could_pass_for_unread(field: str, old: Any, new: Any) -> bool:
    """Whether `is_unread` might take the user's edit from `old` to `new` for no edit."""
    if text.same(old, new) or text.is_empty(old):
        return False
    if text.is_empty(new):
        return True
    if not isinstance(EMPTY[field], str):
        return False
    old, new = text.clean(old), text.clean(new)
    if field == "lyrics":
        return _lacks_timing(new, old)
    is_cut = old.startswith(new) and len(new.encode(UTF8, "replace")) >= WIDTH // 2
    return is_cut or (not old.isascii() and not new.isascii() and bool(_western(new)))


def _western(value: str) -> bytes | None:
    return charsets.encode(value, WESTERN) or charsets.encode(value, LATIN1)


def _cuts(contents: Contents, field: str) -> set[str]:
    raw = contents.raw[field]
    return {text.clean(contents.charset.decode(whole, WIDTH)) for whole in (raw, raw.lstrip())}


def _misreads(contents: Contents, field: str, value: str, size: int | None = None) -> bool:
    """Whether `value` is a wrong, Western reading of a field, or of its first `size` bytes."""
    raw = contents.raw[field][:size]
    readings = {text.clean(raw.decode(LATIN1)), text.clean(charsets.western(raw))}
    readings.discard(text.clean(contents.charset.decode(contents.raw[field], size)))
    if field == "lyrics":
        return any(_covers(reading, value) for reading in readings)
    return value in readings


def _lacks_timing(plain: str, timed: str) -> bool:
    """Whether `plain` has the words of `timed`, as written or as sung, and no stamps."""
    if lrc.is_timed(plain) or not lrc.is_timed(timed):
        return False
    words = lrc.untimed(plain)
    if words == lrc.untimed(timed):
        return True
    with suppress(LimitError):
        return words == lrc.untimed(lrc.render(lrc.parse(timed)))
    return False


def _covers(whole: str, part: str) -> bool:
    """Whether the lyrics `part` have no word or stamp that `whole` lacks."""
    if lrc.is_timed(part):
        return "".join(lrc.normalise(whole).split()) == "".join(lrc.normalise(part).split())
    return lrc.untimed(whole) == lrc.untimed(part)
