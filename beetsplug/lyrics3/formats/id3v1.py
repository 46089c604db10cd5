"""ID3v1.0, 1.1 and 1.3.

ID3v1.3 continues long fields in the padding of short ones. Whatever `encode` is given,
each field decodes to a prefix of it, whole if everything fits, and a reader that knows
only ID3v1.1 sees the first 30 bytes and the track.
"""

import re
from collections.abc import Callable, Collection
from itertools import pairwise
from typing import NamedTuple

from ..errors import MalformedError

SIZE = 128
#: Old mutagen releases left out the unused bytes of the year.
MIN_SIZE = 124
WIDTH = 30
NO_GENRE = 255

#: Shortens text to at most so many bytes, between two characters.
Cut = Callable[[bytes, int], bytes]

# In the order of the segments and of the header's mask.
_TEXT = {"artist": 33, "album": 63, "title": 3, "comment": 97}
_YEAR, _TRACK, _GENRE = 93, 126, 127
_SPACE_PADDING = b" " * 6
_CONTROL = re.compile(rb"[\x00-\x1f\x7f]")
_BINARY = re.compile(rb"[\x01-\x08\x0b\x0c\x0e-\x1f\x7f]")
_YEAR_LIKE = re.compile(rb"[-0-9 \x00]{4}")


class Tag(NamedTuple):
    """Text is whole, continuation included. It keeps padding spaces and has no NUL."""

    title: bytes = b""
    artist: bytes = b""
    album: bytes = b""
    comment: bytes = b""
    year: bytes = b""
    track: int = 0
    genre: int = NO_GENRE
    continued: bool = False

    @property
    def version(self) -> str:
        return "1.3" if self.continued else "1.1" if self.track else "1.0"

    @property
    def comment_width(self) -> int:
        return WIDTH - 2 if self.track else WIDTH


def is_tag(data: bytes, *, strict: bool) -> bool:
    """Whether `data` is a tag, and not audio that happens to start with `TAG`.

    Binary junk in real tags is rare, so it counts against a tag at once where none is
    expected (`strict`), and in the usual place only when it is all over the tag.
    """
    if not data.startswith(b"TAG") or not MIN_SIZE <= len(data) <= SIZE:
        return False
    data = _full_size(data)
    if not strict and _YEAR_LIKE.match(data, _YEAR):
        return True
    binary = sum(is_binary(data[at : at + WIDTH - 2]) for at in _TEXT.values())
    return binary < (1 if strict else 3)


def is_binary(field: bytes) -> bool:
    """Whether a NUL-padded field holds bytes that no text has."""
    return bool(_BINARY.search(field.partition(b"\0")[0]))


def decode(data: bytes, *, v13: bool = True) -> Tag:
    """The fields of a tag, with their ID3v1.3 continuations if `v13`."""
    if not data.startswith(b"TAG") or not MIN_SIZE <= len(data) <= SIZE:
        raise MalformedError("not an ID3v1 tag")
    data = _full_size(data)
    track = 0 if data[_TRACK - 1] else data[_TRACK]
    comment_width = WIDTH - 2 if track else WIDTH
    title, title_end, title_pad = data[3:33].partition(b"\0")
    artist, artist_end, artist_pad = data[33:63].partition(b"\0")
    album, album_end, album_pad = data[63:93].partition(b"\0")
    year, _, year_pad = data[93:97].partition(b"\0")
    comment, comment_end, comment_pad = data[97 : 97 + comment_width].partition(b"\0")
    if len(comment) == WIDTH - 2:
        comment_pad = b""

    space = (comment_pad + title_pad + album_pad + artist_pad + year_pad).rstrip(b"\0")
    if v13 and space:
        ends = (artist_end, album_end, title_end, comment_end)
        full = [name for name, end in zip(_TEXT, ends, strict=True) if not end]
        more = _segments(space, full)
        # Space-padded fields look full, and junk in another would then pass for their rest.
        padded = {"artist": artist, "album": album, "title": title, "comment": comment}
        if more and not any(padded[name].endswith(_SPACE_PADDING) for name in more):
            return Tag(
                title + more.get("title", b""),
                artist + more.get("artist", b""),
                album + more.get("album", b""),
                comment + more.get("comment", b""),
                year,
                track,
                data[_GENRE],
                continued=True,
            )
    return Tag(title, artist, album, comment, year, track, data[_GENRE])


def encode(tag: Tag, *, v13: bool = True, cut: Cut = lambda text, size: text[:size]) -> bytes:
    """The 128 bytes of a tag. With `v13`, long fields go on in the padding of the others."""
    data = bytearray(b"TAG".ljust(SIZE, b"\0"))
    padding: dict[str, range] = {}
    full: list[str] = []
    rests: dict[str, bytes] = {}
    for name, at in _TEXT.items():
        whole: bytes = getattr(tag, name)
        width = tag.comment_width if name == "comment" else WIDTH
        first = cut(whole, width)
        data[at : at + len(first)] = first
        padding[name] = range(at + len(first) + 1, at + width)
        if len(first) == width:
            full.append(name)
            if rest := _CONTROL.split(whole[width:], maxsplit=1)[0]:
                rests[name] = rest
        elif name == "comment" and len(first) == WIDTH - 2:
            padding[name] = range(0)  # The byte after its NUL would pass for a track.
    year = tag.year[:4]
    data[_YEAR : _YEAR + len(year)] = year
    padding["year"] = range(_YEAR + len(year) + 1, _YEAR + 4)
    if tag.track:
        data[_TRACK] = tag.track
    data[_GENRE] = tag.genre

    if v13 and rests:
        space = [
            at for name in ("comment", "title", "album", "artist", "year") for at in padding[name]
        ]
        for at, byte in zip(space, _extension(rests, full, len(space), cut), strict=False):
            data[at] = byte
    return bytes(data)


def erase(data: bytes, names: Collection[str]) -> bytes:
    """The tag without the named fields."""
    blank = Tag()
    return encode(decode(data)._replace(**{name: getattr(blank, name) for name in names}))


def year_and_genre(data: bytes) -> bytes:
    """The same bytes with all other fields blank. Too few for a tag stay as they are."""
    if len(data) < MIN_SIZE:
        return data
    return data[:3].ljust(_YEAR, b"\0") + data[_YEAR : -WIDTH - 1] + bytes(WIDTH) + data[-1:]


def _full_size(data: bytes) -> bytes:
    return data if len(data) == SIZE else data[:-31].ljust(SIZE - 31, b"\0") + data[-31:]


def _segments(space: bytes, full: list[str]) -> dict[str, bytes]:
    """The continuations of the `full` fields; none if `space` is an old tagger's junk."""
    names, lengths, text = full, [], space
    if len(full) > 1:
        names = [name for bit, name in enumerate(full) if space[0] & (0x80 >> bit)]
        first = space[0] & (0xFF >> len(full))
        if len(names) == 1 and first:
            return {}
        if len(names) == 2:
            lengths = [first]
        elif len(names) > 2:
            lengths = [first, *space[1:2]]
        text = space[1 if len(names) < 3 else 2 :]
    if not 0 < len(names) <= 3 or 0 in lengths or sum(lengths) >= len(text):
        return {}
    if _CONTROL.search(text) or text.isspace() or text.endswith(_SPACE_PADDING):
        return {}
    edges = [sum(lengths[:count]) for count in range(len(names))] + [len(text)]
    return {name: text[a:b] for name, (a, b) in zip(names, pairwise(edges), strict=True)}


def _extension(rests: dict[str, bytes], full: list[str], room: int, cut: Cut) -> bytes:
    """Header and segments. When room runs out, the earlier segments get it."""
    if len(full) == 1:
        return cut(rests[full[0]], room)
    room -= 1
    segments: dict[str, bytes] = {}
    for name, rest in rests.items():
        second_byte = len(segments) == 2
        if segment := cut(rest, max(room - second_byte, 0)):
            segments[name] = segment
            room -= len(segment) + second_byte
    if not segments:
        return b""
    mask = sum(0x80 >> full.index(name) for name in segments)
    first, *second = [len(segment) for segment in segments.values()][:-1] or [0]
    return bytes([mask | first, *second]) + b"".join(segments.values())
