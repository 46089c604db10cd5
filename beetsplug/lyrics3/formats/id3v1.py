"""Read and write ID3v1.0, 1.1 and 1.3.

A tag has 128 bytes: "TAG", the title, artist and album (30 bytes each), the year (4), the comment
(30) and the genre (1). A short field ends with a NUL, and the bytes after that NUL are its
*padding*. ID3v1.1 takes the last two bytes of the comment for a NUL and the track number.

ID3v1.3 continues the *full* fields, which have no room for a NUL, in the padding of the others.
The padding of all fields, joined, holds the *extension*:

- If only one field is full, the extension is simply the rest of that field.
- Otherwise it starts with a header. The top bits of the first byte, one for each full field, say
  which fields are continued. If two or three are, the low bits give the length of the first
  continuation. If three are, a second byte gives the length of the second. The continuations
  follow, and the last one runs to the end.

Whatever `encode` is given, each field decodes to a prefix of it, which is the whole field if
everything fits. A reader that knows only ID3v1.1 sees the first 30 bytes and the track.
"""

import re
from collections.abc import Callable, Collection, Mapping
from functools import cache, lru_cache
from itertools import chain
from typing import NamedTuple

from ..errors import MalformedError

SIZE = 128
#: Old mutagen releases left out the unused bytes of the year.
MIN_SIZE = 124
WIDTH = 30
NO_GENRE = 255

#: A function that shortens text to at most so many bytes, between two characters.
Cut = Callable[[bytes, int], bytes]

_MAGIC = b"TAG"
#: The offset of each text field, in the order of the continuations and of the header's bits.
_TEXT_OFFSETS = {"artist": 33, "album": 63, "title": 3, "comment": 97}
_YEAR_OFFSET = 93
_TRACK_OFFSET = 126
_GENRE_OFFSET = 127
_YEAR_WIDTH = 4
#: The width of the comment in a tag that has a track number.
_SHORT_COMMENT_WIDTH = WIDTH - 2
#: The order in which the extension fills the padding of the fields.
_PADDING_ORDER = ("comment", "title", "album", "artist", "year")
_MAX_CONTINUATIONS = 3
#: Text that ends like this was padded with spaces instead of NULs.
_SPACE_PADDING = b" " * 6
_CONTROL = re.compile(rb"[\x00-\x1f\x7f]")
_BINARY = re.compile(rb"[\x01-\x08\x0b\x0c\x0e-\x1f\x7f]")
_YEAR_LIKE = re.compile(rb"[-0-9 \x00]{4}")


class Tag(NamedTuple):
    """The fields of an ID3v1 tag.

    Each text is whole, with its continuation. It keeps any padding spaces, and has no NUL.
    """

    title: bytes = b""
    artist: bytes = b""
    album: bytes = b""
    comment: bytes = b""
    year: bytes = b""
    track: int = 0
    genre: int = NO_GENRE
    #: Whether the tag that was decoded had an ID3v1.3 extension.
    continued: bool = False

    @property
    def version(self) -> str:
        if self.continued:
            return "1.3"
        return "1.1" if self.track else "1.0"

    @property
    def comment_width(self) -> int:
        return _SHORT_COMMENT_WIDTH if self.track else WIDTH

    def width_of(self, name: str) -> int:
        """Return how many bytes the text `name`, such as "title", has in its own place."""
        return self.comment_width if name == "comment" else WIDTH


def is_tag(data: bytes, *, strict: bool) -> bool:
    """Tell whether `data` is a tag, and not audio that happens to start with `TAG`.

    Binary junk is rare in real tags. `strict` is for a place where no tag is expected, and there
    one text field with junk rules a tag out. Otherwise, `data` is rejected only if at least three
    fields have junk and the year does not look like a year.
    """
    if not _has_magic_and_size(data):
        return False
    data = _at_full_size(data)
    if not strict and _YEAR_LIKE.match(data, _YEAR_OFFSET):
        return True
    fields = [data[offset : offset + _SHORT_COMMENT_WIDTH] for offset in _TEXT_OFFSETS.values()]
    binary_count = sum(map(is_binary, fields))
    if strict:
        return binary_count == 0
    return binary_count < 3


def is_binary(field: bytes) -> bool:
    r"""Tell whether a NUL-padded field holds bytes that no text has. The padding does not count.

    >>> is_binary(b"Ti\x01tle"), is_binary(b"Title\0\x01")
    (True, False)
    """
    text, _, _ = field.partition(b"\0")
    return bool(_BINARY.search(text))


def decode(data: bytes, *, v13: bool = True) -> Tag:
    """Return the fields of a tag, with their ID3v1.3 continuations if `v13` is set.

    >>> data = encode(Tag(title=b"A Title That Is Too Long for Its Field", track=7))
    >>> decode(data).title, decode(data).version
    (b'A Title That Is Too Long for Its Field', '1.3')
    >>> decode(data, v13=False).title, decode(data, v13=False).version
    (b'A Title That Is Too Long for I', '1.1')
    """
    return _decode(bytes(data), v13=v13)  # A script may pass a bytearray, which cannot be cached.


# A write reads the same tag several times.
@lru_cache(64)
def _decode(data: bytes, *, v13: bool) -> Tag:
    if not _has_magic_and_size(data):
        raise MalformedError("not an ID3v1 tag")
    data = _at_full_size(data)
    has_track = data[_TRACK_OFFSET - 1] == 0
    track = data[_TRACK_OFFSET] if has_track else 0

    places = _places(track)
    texts = {}
    for name, place in places.items():
        texts[name], _, _ = data[place.start : place.stop].partition(b"\0")

    continuations = _read_continuations(data, texts, places) if v13 else {}
    for name, continuation in continuations.items():
        texts[name] += continuation
    return Tag(
        title=texts["title"],
        artist=texts["artist"],
        album=texts["album"],
        comment=texts["comment"],
        year=texts["year"],
        track=track,
        genre=data[_GENRE_OFFSET],
        continued=bool(continuations),
    )


def encode(tag: Tag, *, v13: bool = True, cut: Cut = lambda text, size: text[:size]) -> bytes:
    """Return the 128 bytes of a tag. With `v13`, long fields go on in the padding of the others.

    `cut(text, size)` shortens text that does not fit. The default may split a character of several
    bytes.
    """
    places = _places(tag.track)
    texts = {name: cut(getattr(tag, name), len(places[name])) for name in _TEXT_OFFSETS}
    texts["year"] = tag.year[:_YEAR_WIDTH]

    data = bytearray(_MAGIC.ljust(SIZE, b"\0"))
    for name, text in texts.items():
        start = places[name].start
        data[start : start + len(text)] = text
    if tag.track:
        data[_TRACK_OFFSET] = tag.track
    data[_GENRE_OFFSET] = tag.genre

    if v13:
        full = _full_fields(texts, places)
        padding = list(chain.from_iterable(_padding_spans(texts, places)))
        extension = _join_extension(_overflows(tag, full, places), full, len(padding), cut)
        for offset, byte in zip(padding, extension, strict=False):
            data[offset] = byte
    return bytes(data)


def erase(data: bytes, names: Collection[str]) -> bytes:
    """Return the bytes of the tag in `data`, encoded anew with the named fields of `Tag` blank.

    >>> tag = decode(erase(encode(Tag(title=b"Song", artist=b"Band")), ["title"]))
    >>> tag.title, tag.artist
    (b'', b'Band')
    """
    blank_tag = Tag()
    blanks = {name: getattr(blank_tag, name) for name in names}
    return encode(decode(data)._replace(**blanks))


def year_and_genre(data: bytes) -> bytes:
    """Return the tag in `data` with every field but the year and the genre blank.

    Unlike `erase`, this keeps the size, and accepts bytes that are not a tag. If they are too few
    for a tag, they stay as they are.
    """
    if len(data) < MIN_SIZE:
        return data
    before_year, year, after_year = _split_around_year(data)
    magic = before_year[: len(_MAGIC)]
    genre = after_year[-1:]
    return magic.ljust(len(before_year), b"\0") + year + genre.rjust(len(after_year), b"\0")


def _has_magic_and_size(data: bytes) -> bool:
    return data.startswith(_MAGIC) and MIN_SIZE <= len(data) <= SIZE


def _split_around_year(data: bytes) -> tuple[bytes, bytes, bytes]:
    """Return the bytes before the year, the year, and the bytes after it.

    The year is the only field whose size can vary.
    """
    year_end = len(data) - (SIZE - _TEXT_OFFSETS["comment"])
    return data[:_YEAR_OFFSET], data[_YEAR_OFFSET:year_end], data[year_end:]


def _at_full_size(data: bytes) -> bytes:
    """Return a tag of 128 bytes, by padding the year with NULs if the tag is shorter."""
    before_year, year, after_year = _split_around_year(data)
    return before_year + year.ljust(_YEAR_WIDTH, b"\0") + after_year


@cache
def _places(track: int) -> Mapping[str, range]:
    """Map each text field, and "year", to its offsets in a tag that has this track number."""
    places = {}
    for name, offset in _TEXT_OFFSETS.items():
        width = Tag(track=track).width_of(name)
        places[name] = range(offset, offset + width)
    places["year"] = range(_YEAR_OFFSET, _YEAR_OFFSET + _YEAR_WIDTH)
    return places


def _full_fields(texts: Mapping[str, bytes], places: Mapping[str, range]) -> list[str]:
    """Name the text fields whose `texts` fill their `places`. Only these can be continued."""
    return [name for name in _TEXT_OFFSETS if len(texts[name]) == len(places[name])]


def _padding_spans(texts: Mapping[str, bytes], places: Mapping[str, range]) -> list[range]:
    """List the spans of bytes that can hold the extension, in the order of their use."""
    spans = []
    for name in _PADDING_ORDER:
        length = len(texts[name])
        if name == "comment" and length == _SHORT_COMMENT_WIDTH:
            continue  # The byte after its NUL would pass for a track number.
        spans.append(places[name][length + 1 :])
    return spans


def _read_continuations(
    data: bytes, texts: Mapping[str, bytes], places: Mapping[str, range]
) -> dict[str, bytes]:
    """Map the name of each field that is continued in the tag `data` to its continuation.

    `texts` has what each field holds in its own place, and `places` is the result of `_places`.
    """
    padding = [data[span.start : span.stop] for span in _padding_spans(texts, places)]
    extension = b"".join(padding).rstrip(b"\0")
    if not extension:
        return {}
    continuations = _split_extension(extension, _full_fields(texts, places))
    # A space-padded field looks full, and junk in another field would then pass for its rest.
    if any(texts[name].endswith(_SPACE_PADDING) for name in continuations):
        return {}
    return continuations


def _split_extension(extension: bytes, full: list[str]) -> dict[str, bytes]:
    r"""Return the continuations of the `full` fields, or none if `extension` is a tagger's junk.

    >>> _split_extension(b"\xc3onetwo", ["artist", "title"])
    {'artist': b'one', 'title': b'two'}
    """
    names, lengths, text = _read_header(extension, full)
    if not 0 < len(names) <= _MAX_CONTINUATIONS:
        return {}
    has_empty_continuation = 0 in lengths or sum(lengths) >= len(text)
    if has_empty_continuation or _is_junk(text):
        return {}
    continuations = {}
    for name, length in zip(names[:-1], lengths, strict=True):
        continuations[name] = text[:length]
        text = text[length:]
    continuations[names[-1]] = text
    return continuations


def _read_header(extension: bytes, full: list[str]) -> tuple[list[str], list[int], bytes]:
    """Return the names of the continued fields, the stated lengths, and the text after the header.

    `full` names the tag's full fields. The last continuation has no stated length. A header that is
    not valid continues no field.
    """
    if len(full) <= 1:
        return full, [], extension
    names = [name for name in full if extension[0] & _header_bit(name, full)]
    first_length = extension[0] & (0xFF >> len(full))
    if len(names) > 2:
        return names, [first_length, *extension[1:2]], extension[2:]
    if len(names) == 2:
        return names, [first_length], extension[1:]
    if first_length:
        return [], [], b""
    return names, [], extension[1:]


def _header_bit(name: str, full: list[str]) -> int:
    """Return the bit of the header which says that the field `name` is continued."""
    return 0x80 >> full.index(name)


def _is_junk(text: bytes) -> bool:
    """Tell whether the text of an extension is only what an old tagger left in the padding."""
    return bool(_CONTROL.search(text)) or text.isspace() or text.endswith(_SPACE_PADDING)


def _overflows(tag: Tag, full: list[str], places: Mapping[str, range]) -> dict[str, bytes]:
    """Return the part of each long field that does not fit in its place.

    The part stops at the first control character, which would make the extension look like junk.
    """
    overflows = {}
    for name in full:
        rest = getattr(tag, name)[len(places[name]) :]
        overflow = _CONTROL.split(rest, maxsplit=1)[0]
        if overflow:
            overflows[name] = overflow
    return overflows


def _join_extension(overflows: Mapping[str, bytes], full: list[str], room: int, cut: Cut) -> bytes:
    """Return an extension of at most `room` bytes. If room runs out, the earlier fields get it.

    `overflows` maps each long field to the text that does not fit in its place, and `full` names
    all the full fields.
    """
    if not overflows:
        return b""
    if len(full) == 1:
        return cut(overflows[full[0]], room)
    room -= 1  # The first byte of the header.
    continuations: dict[str, bytes] = {}
    for name, overflow in overflows.items():
        # A third continuation needs the second byte of the header.
        header_growth = 1 if len(continuations) == 2 else 0
        continuation = cut(overflow, max(room - header_growth, 0))
        if continuation:
            continuations[name] = continuation
            room -= len(continuation) + header_growth
    if not continuations:
        return b""
    return _write_header(continuations, full) + b"".join(continuations.values())


def _write_header(continuations: Mapping[str, bytes], full: list[str]) -> bytes:
    """Return the header that announces these continuations."""
    bits = sum(_header_bit(name, full) for name in continuations)
    lengths = [len(continuation) for continuation in continuations.values()]
    if len(lengths) == 1:
        return bytes([bits])
    return bytes([bits | lengths[0], *lengths[1:-1]])
