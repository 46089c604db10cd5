"""Which of ID3v2 and the tail has the better value, in a file that has no record."""

from ... import charsets
from ...charsets import LATIN1, UTF8
from ...fields import IMAGES, INFO, NAMES, NOSHUFFLE, Value, Values
from ...formats import lrc
from ...formats.id3v1 import WIDTH
from ...formats.lyrics3 import MAX_LINE
from ...options import Options
from .. import field_text, timing
from . import masks
from .tail_fields import V1_NAMES, TailFields


def resolve(contents: TailFields, in_tail: Values, id3v2: Values, options: Options) -> Values:
    """The best value of each of the `id3v2` fields. The lyrics have rules of their own."""
    values = {}
    for field, value in id3v2.items():
        if not value or field_text.is_empty(value):
            value = in_tail.get(field, value)
        elif value != (other := in_tail.get(field, value)):
            if field in contents.raw and _is_outranked(field, value, other, contents, options):
                value = other
            elif whole := unmasked(value, other):
                value = field_text.to_value(field, whole)
        values[field] = value
    # Only a Lyrics3 editor knows this flag, so its word is the later one.
    if len(contents.fields.get("IND", b"")) > 2 and not contents.tail.faults:
        values[NOSHUFFLE] = contents.noshuffle
    return values


def has_marks(value: str) -> bool:
    """Whether a text may be another, with question marks for the letters that Latin-1 lacks."""
    return "??" in value


def unmasked(value: Value, other: Value) -> str:
    """The `other` text, if `value` is that with question marks for its letters. It may be cut."""
    if not isinstance(value, str | list) or not has_marks(marks := field_text.flatten(value)):
        return ""
    real = field_text.flatten(other)
    if real.isascii() or has_marks(real):
        return ""
    # A program may give a character of two bytes two marks, so only runs are compared.
    shape, start = (masks.RUN.sub("?", one) for one in (marks, real))
    if not shape.startswith(start):
        return "" if marks.strip("? ") else real
    rest = shape[len(start) :]
    return real + rest if "?" not in rest else real


def _is_outranked(
    field: str, value: Value, other: Value, contents: TailFields, options: Options
) -> bool:
    """Whether ID3v2's `value` gives way to the tail's `other` one."""
    if field in (INFO, IMAGES):
        return not (contents.tail.faults or tail_matches(contents, field, value, options))
    flat, is_full = field_text.flatten(value), len(contents.raw[field]) >= WIDTH - 3
    is_continued = (
        is_full and other != contents.value(field) and field_text.flatten(other).startswith(flat)
    )
    may_grow = field in contents.extended or is_continued
    return field in V1_NAMES and may_grow and flat in _cuts(contents, field)


def tail_matches(contents: TailFields, field: str, value: Value, options: Options) -> bool:
    """Whether the tail has `value`, as far as its format and encoding let it."""
    if not isinstance(value, str | list) or (field == "genres" and field not in contents.raw):
        held = contents.values().get(field)
        first = value[:1] if isinstance(value, list) else value
        return field_text.same(held, first) or not (held or value)
    old = contents.text(field)
    if value == old:
        return True
    stored = contents.raw.get(field, b"")
    raw, indent = stored.strip(), min(len(stored) - len(stored.lstrip()), WIDTH - 2)
    wanted = field_text.to_text(field, value, old)
    found = field_text.to_text(field, field_text.to_value(field, old), old)
    if wanted == found or (field == "lyrics" and _covers(wanted, found)):
        return True
    codecs = dict.fromkeys([contents.charset.codec_of(raw), contents.charset.codec, LATIN1, UTF8])
    spellings = [(charsets.encode(wanted, codec, fold=True), codec) for codec in codecs]
    # The tail may be our own transliteration, made under another configuration.
    own = [codec for codec in codecs if codec != UTF8]
    lossy = dict.fromkeys([*options.encodings[:1], *own])
    spellings += [(charsets.transliterate(wanted, codec), codec) for codec in lossy]
    widths = [WIDTH] if field in NAMES else [WIDTH, WIDTH - 2] if field == "comments" else []
    if widths and len(stored) > min(widths):  # ID3v1.3 has continued it for as long as it had room.
        widths += [len(stored), len(stored) + 1]
    for spelling, codec in spellings:
        if spelling is not None and raw.splitlines() == spelling.strip().splitlines():
            return True
        if spelling and len(spelling) > MAX_LINE and field not in field_text.MULTILINE:
            if raw == charsets.cut(spelling, MAX_LINE, codec).strip():
                return True
        if spelling and field not in contents.extended:
            for width in {width - less for width in widths for less in (0, indent)}:
                if raw in (spelling[:width].strip(), charsets.cut(spelling, width, codec).strip()):
                    return True
    return False


def is_reduced(contents: TailFields, field: str, value: Value) -> bool:
    """Whether `value` is only the tail's text cut short, misread or without its timing."""
    if field not in contents.raw:
        return False
    flat = field_text.flatten(value)
    if field == "lyrics" and timing.lacks_timing(flat, field_text.to_lyrics(contents.text(field))):
        return True
    if field in V1_NAMES:
        if flat in _cuts(contents, field) or _misreads(contents, field, flat, WIDTH):
            return True
    return _misreads(contents, field, flat)


def _cuts(contents: TailFields, field: str) -> set[str]:
    raw = contents.raw[field]
    return {
        field_text.clean(contents.charset.decode(whole, WIDTH)) for whole in (raw, raw.lstrip())
    }


def _misreads(contents: TailFields, field: str, value: str, size: int | None = None) -> bool:
    """Whether `value` is a wrong, Western reading of a field, or of its first `size` bytes."""
    raw = contents.raw[field][:size]
    readings = {field_text.clean(raw.decode(LATIN1)), field_text.clean(charsets.western(raw))}
    readings.discard(field_text.clean(contents.charset.decode(contents.raw[field], size)))
    if field == "lyrics":
        return any(_covers(decoded, value) for decoded in readings)
    return value in readings


def _covers(whole: str, part: str) -> bool:
    """Whether the lyrics `part` have no word or stamp that `whole` lacks."""
    if lrc.is_timed(part):
        return "".join(lrc.normalise(whole).split()) == "".join(lrc.normalise(part).split())
    return lrc.untimed(whole) == lrc.untimed(part)
