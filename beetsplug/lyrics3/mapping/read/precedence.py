"""Compare a value with the tail, and decide whether ID3v2 or the tail has the better value.

`resolve` has the rules for a file that has no record. ID3v2 wins, unless its value is empty, is
only the start of a longer value in the tail, has question marks for the tail's letters, or is the
copy of a `lyrics3_` field.

The tail cannot hold every value exactly, so two functions tell a lossy copy from a real difference.
`tail_matches` tells whether the tail is a copy of a value, and `is_reduced` tells whether a value
is a poorer copy of the tail.
"""

from ... import charsets
from ...charsets import LATIN1, UTF8
from ...fields import IMAGES, INFO, NAMES, NOSHUFFLE, Value, Values
from ...formats import lrc
from ...formats.id3v1 import WIDTH
from ...formats.lyrics3 import MAX_LINE
from ...options import Options
from .. import field_text, timing
from . import masks
from .tail_fields import SHORTEST_CUT, V1_NAMES, TailFields

#: The width of the ID3v1 comment in a tag that has a track number.
_SHORT_COMMENT_WIDTH = WIDTH - 2


def resolve(contents: TailFields, in_tail: Values, id3v2: Values, options: Options) -> Values:
    """Return the best value of each field in `id3v2`, given the tail's best values in `in_tail`.

    `contents` is the decoded tail. If its Lyrics3 tag has the flag against random play and is not
    damaged, the result has that flag too. The lyrics have rules of their own, which are in
    `DecodedTags`.
    """
    values = {}
    for field, id3v2_value in id3v2.items():
        tail_value = in_tail.get(field, id3v2_value)
        values[field] = _better_value(field, id3v2_value, tail_value, contents, options)
    # Only a Lyrics3 editor knows this flag, so the flag in Lyrics3 is newer than its copy in ID3v2.
    has_noshuffle_flag = len(contents.fields.get("IND", b"")) > 2
    if has_noshuffle_flag and not contents.tail.faults:
        values[NOSHUFFLE] = contents.noshuffle
    return values


def _better_value(
    field: str, id3v2_value: Value, tail_value: Value, contents: TailFields, options: Options
) -> Value:
    """Choose between the values that ID3v2 and the tail have for one field.

    ID3v2 wins unless its value is empty or `_tail_wins` says otherwise. If ID3v2 has question marks
    for the tail's letters, the result is the real text, which may combine both values.
    """
    if not id3v2_value or field_text.is_empty(id3v2_value):
        return tail_value
    if id3v2_value == tail_value:
        return id3v2_value
    if _tail_wins(field, id3v2_value, tail_value, contents, options):
        return tail_value
    if real_text := unmasked(id3v2_value, tail_value):
        return field_text.to_value(field, real_text)
    return id3v2_value


def _tail_wins(
    field: str, id3v2_value: Value, tail_value: Value, contents: TailFields, options: Options
) -> bool:
    """Tell whether the tail's value replaces a different value that ID3v2 has for the field.

    For `lyrics3_info` and `lyrics3_images`, ID3v2 has only a copy, so an undamaged tail wins unless
    it matches that copy. For a name or the comment, the tail wins if ID3v2 has just the first 30
    bytes of a text that Lyrics3, TAG+, EXT or APE continues.
    """
    if field not in contents.raw:
        return False
    if field in (INFO, IMAGES):
        if contents.tail.faults:
            return False
        return not tail_matches(contents, field, id3v2_value, options)

    id3v2_text = field_text.flatten(id3v2_value)
    is_continued_in_ape = (
        len(contents.raw[field]) >= SHORTEST_CUT
        and tail_value != contents.value(field)
        and field_text.flatten(tail_value).startswith(id3v2_text)
    )
    may_be_longer = field in contents.extended or is_continued_in_ape
    return field in V1_NAMES and may_be_longer and id3v2_text in _cut_forms(contents, field)


def has_marks(value: str) -> bool:
    """Tell whether a text may have question marks in place of letters that Latin-1 lacks."""
    return "??" in value


def unmasked(value: Value, other: Value) -> str:
    """Return the real text of a `value` that has question marks for the letters of `other`.

    The result is "" if the two do not fit together. `other` may be cut short, and the rest of
    `value` is then kept if it is readable.

    >>> unmasked("???? (live)", "Маяк")
    'Маяк (live)'
    >>> unmasked("Why??", "Маяк")
    ''
    """
    if not isinstance(value, str | list):
        return ""
    marked = field_text.flatten(value)
    if not has_marks(marked):
        return ""
    real = field_text.flatten(other)
    if real.isascii() or has_marks(real):
        return ""

    # A program may give a character of two bytes two marks, so each run counts as a single mark.
    marked_shape = masks.RUN.sub("?", marked)
    real_shape = masks.RUN.sub("?", real)
    if not marked_shape.startswith(real_shape):
        has_only_marks = not marked.strip("? ")
        return real if has_only_marks else ""
    rest = marked_shape[len(real_shape) :]
    if "?" in rest:
        return real
    return real + rest


def tail_matches(contents: TailFields, field: str, value: Value, options: Options) -> bool:
    """Tell whether the tail holds `value`, as far as the tail's format and encoding allow.

    The tail's copy may be cut to fit its field, be transliterated, or have rounded stamps. APE is
    not compared.
    """
    is_genre_number = field == "genres" and field not in contents.raw
    if is_genre_number or not isinstance(value, str | list):
        return _number_matches(contents, field, value)

    tail_text = contents.text(field)
    if value == tail_text:
        return True
    tail_value = field_text.to_value(field, tail_text)
    if value == tail_value:
        return True
    # Spell both sides as a write would, so that only real differences remain.
    wanted = field_text.to_text(field, value, tail_text)
    present = field_text.to_text(field, tail_value, tail_text)
    if wanted == present:
        return True
    if field == "lyrics" and _covers(wanted, present):
        return True

    for spelling, codec in _spellings(contents, field, wanted, options):
        if _holds_spelling(contents, field, spelling, codec):
            return True
    return False


def _number_matches(contents: TailFields, field: str, value: Value) -> bool:
    """Tell whether the tail has this value, which is a number, a flag or a list of genres.

    Of a list, only the first genre is compared. An empty value matches a field that the tail lacks.
    """
    tail_value = contents.values().get(field)
    if not tail_value and not value:
        return True
    if isinstance(value, list):
        value = value[:1]  # ID3v1 has room for a single genre.
    return field_text.same(tail_value, value)


def _spellings(
    contents: TailFields, field: str, text: str, options: Options
) -> list[tuple[bytes, str]]:
    """List the bytes that a write may have made of `text` in the tail, each with its codec.

    The text is encoded in the codecs of the `field` and of the tail, in Latin-1 and in UTF-8. It is
    also transliterated into each of these code pages, and into the first configured encoding.
    """
    field_codec = contents.charset.codec_of(contents.raw.get(field, b"").strip())
    codecs = dict.fromkeys([field_codec, contents.charset.codec, LATIN1, UTF8])
    spellings = []
    for codec in codecs:
        encoded = charsets.encode(text, codec, fold=True)
        if encoded is not None:
            spellings.append((encoded, codec))

    # The tail may be the plugin's own transliteration, made under another configuration.
    code_pages = [codec for codec in codecs if codec != UTF8]
    for codec in dict.fromkeys([*options.encodings[:1], *code_pages]):
        spellings.append((charsets.transliterate(text, codec), codec))
    return spellings


def _holds_spelling(contents: TailFields, field: str, spelling: bytes, codec: str) -> bool:
    """Tell whether the tail's field has the bytes `spelling`, whole or cut at a tag's limit.

    `codec` is the codec of those bytes, and tells where they can be cut between two characters.
    """
    stored = contents.raw.get(field, b"")
    raw = stored.strip()
    if raw.splitlines() == spelling.strip().splitlines():
        return True
    if not spelling:
        return False

    is_too_long_for_lyrics3 = len(spelling) > MAX_LINE and field not in field_text.MULTILINE
    if is_too_long_for_lyrics3 and raw == charsets.cut(spelling, MAX_LINE, codec).strip():
        return True
    if field in contents.extended:
        return False

    for width in _id3v1_widths(field, stored):
        cut_between_bytes = spelling[:width]
        cut_between_characters = charsets.cut(spelling, width, codec)
        if raw in (cut_between_bytes.strip(), cut_between_characters.strip()):
            return True
    return False


def _id3v1_widths(field: str, stored: bytes) -> set[int]:
    """Return each size at which a text may have been cut to give the bytes `stored` in ID3v1.

    The result is empty unless the field is the title, artist, album or comment.
    """
    if field in NAMES:
        widths = [WIDTH]
    elif field == "comments":
        widths = [WIDTH, _SHORT_COMMENT_WIDTH]
    else:
        return set()
    if len(stored) > min(widths):
        # ID3v1.3 has continued the text for as long as it had room.
        widths += [len(stored), len(stored) + 1]

    # Leading spaces have taken up room that the text could not use.
    indent = min(len(stored) - len(stored.lstrip()), _SHORT_COMMENT_WIDTH)
    return {*widths, *(width - indent for width in widths)}


def is_reduced(contents: TailFields, field: str, value: Value) -> bool:
    """Tell whether `value` is only the tail's text cut to 30 bytes, misread or without its timing.

    APE is not compared. The result is False if the other tags have no text for the field.
    """
    if field not in contents.raw:
        return False
    text = field_text.flatten(value)
    if field == "lyrics":
        tail_lyrics = field_text.to_lyrics(contents.text(field))
        if timing.lacks_timing(text, tail_lyrics):
            return True
    if field in V1_NAMES:
        if text in _cut_forms(contents, field) or _is_misreading(contents, field, text, WIDTH):
            return True
    return _is_misreading(contents, field, text)


def _cut_forms(contents: TailFields, field: str) -> set[str]:
    """Return the text of the field's first 30 bytes, counted with and without leading spaces."""
    raw = contents.raw[field]
    starts = [contents.charset.decode(whole, WIDTH) for whole in (raw, raw.lstrip())]
    return {field_text.clean(start) for start in starts}


def _is_misreading(contents: TailFields, field: str, text: str, size: int | None = None) -> bool:
    """Tell whether `text` is a wrong, Western reading of a field, or of its first `size` bytes."""
    raw = contents.raw[field][:size]
    misreadings = {field_text.clean(raw.decode(LATIN1)), field_text.clean(charsets.western(raw))}
    right_reading = field_text.clean(contents.charset.decode(contents.raw[field], size))
    misreadings.discard(right_reading)
    if field == "lyrics":
        return any(_covers(misreading, text) for misreading in misreadings)
    return text in misreadings


def _covers(whole: str, part: str) -> bool:
    """Tell whether `whole` has the same words as `part`, and the same stamps if `part` has any."""
    if lrc.is_timed(part):
        return _without_spaces(lrc.normalise(whole)) == _without_spaces(lrc.normalise(part))
    return lrc.untimed(whole) == lrc.untimed(part)


def _without_spaces(text: str) -> str:
    return "".join(text.split())
