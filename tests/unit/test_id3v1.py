import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from beetsplug.lyrics3.formats import id3v1
from beetsplug.lyrics3.formats.id3v1 import Tag

from ..builders import v1, v1_of

TEXTS = ("title", "artist", "album", "comment")
A, B, C, D = (bytes([letter]) * 30 for letter in b"abcd")

CASES = {
    "v1.0": (Tag(b"T", b"A", b"L", b"C", b"1999"), v1("T", "A", "L", "1999", "C")),
    "v1.1": (Tag(b"T", track=7, genre=17), v1("T", track=7, genre=17)),
    "no header": (Tag(A + b"rest"), v1(A, comment=b"\0rest")),
    "one-byte header, one segment": (Tag(A + b"xy", B), v1(A, B, comment=b"\0\x40xy")),
    "one-byte header, two segments": (
        Tag(A + b"title", B + b"art"),
        v1(A, B, comment=b"\0\xc3arttitle"),
    ),
    "two-byte header": (
        Tag(A + b"t", B + b"aa", C + b"lll"),
        v1(A, B, C, comment=b"\0\xe2\x03aalllt"),
    ),
    "the year is the only donor": (
        Tag(A + b"t", B, C, D + b"c"),
        v1(A, B, C, year=b"\0\x31tc", comment=D),
    ),
    "a 28-byte comment gives up no track byte": (
        Tag(A + b"rest", b"", C[:29], D[:28]),
        v1(A, b"\0rest", C[:29], comment=D[:28]),
    ),
    "lengths belong to segments, not to mask bits": (
        Tag(A + b"title", B, C + b"lp"),
        v1(A, B, C, comment=b"\0\x62lptitle"),
    ),
}


@pytest.mark.parametrize(("tag", "data"), CASES.values(), ids=CASES)
def test_a_tag_reads_and_writes_as_specified(tag, data):
    assert id3v1.encode(tag) == data
    assert id3v1.decode(data)._replace(continued=False) == tag


def test_overflow_never_attaches_text_to_the_wrong_field():
    tag = id3v1.decode(id3v1.encode(Tag(A * 2, B * 3, C * 2, year=b"1999")))
    assert (tag.title, tag.artist, tag.album) == (A, B + B[:28], C)


@pytest.mark.parametrize(
    "data",
    [
        v1(A, comment=b"\0     "),
        v1(A, comment=b"\0ab\x01"),
        v1(A, comment=b"\0ab\0cd"),
        v1(A, b"short\0old junk"),
        v1(b"short\0junk"),
        v1(b"short\0junk", pad=b" "),
        v1(A, B, comment=b"\0\x1fjunk"),
        v1(A, B, comment=b"\0junk"),
        v1(A, B, comment=b"\0\xc9short"),
    ],
)
def test_junk_in_the_padding_is_no_extension(data):
    assert id3v1.decode(data) == id3v1.decode(data, v13=False)


def test_the_format_authors_vectors_read_and_write(samples):
    lines = (samples / "id3v13-vectors.jsonl").read_text().splitlines()
    assert len(lines) == 300
    for vector in map(json.loads, lines):
        texts = {name: vector[name].encode() for name in (*TEXTS, "year")}
        tag = Tag(**texts, track=vector["track"], genre=vector["genre"])
        assert id3v1.decode(bytes.fromhex(vector["hex"]))._replace(continued=False) == tag
        assert id3v1.encode(tag).hex() == vector["hex"]


_letters = st.sampled_from(b"ab Z9\xe9\xff")
_texts = (
    st.one_of(st.integers(0, 130), st.integers(26, 33), st.integers(0, 9))
    .flatmap(
        lambda size: st.lists(_letters, min_size=size, max_size=size).map(bytes).map(bytes.strip)
    )
    .filter(lambda text: b" " * 6 not in text)
)  # That many spaces are padding.


@given(
    st.builds(
        Tag,
        *[_texts] * 4,
        year=st.sampled_from([b"", b"1", b"1999"]),
        track=st.sampled_from([0, 0, 1, 255]),
        genre=st.integers(0, 255),
        continued=st.just(False),
    )
)
def test_any_values_come_back_as_prefixes_and_whole_if_they_fit(tag):
    data = id3v1.encode(tag)
    decoded, plain = id3v1.decode(data), v1_of(data)
    widths = dict.fromkeys(TEXTS, 30) | {"comment": 28 if tag.track else 30}
    spare = {name: width - len(getattr(tag, name)) for name, width in widths.items()}
    room = sum(max(n - 1, 0) for n in (*spare.values(), 4 - len(tag.year)))
    room -= len(tag.comment) == 28 and not tag.track
    full, cut = (sum(n <= 0 for n in spare.values()), [-n for n in spare.values() if n < 0])
    fits = not cut or sum(cut) + (full > 1) + (len(cut) > 2) <= room

    for name, width in widths.items():
        value = getattr(tag, name)
        assert value.startswith(getattr(decoded, name))
        assert plain[name] == value[:width]
        assert not fits or getattr(decoded, name) == value
    assert (plain["track"], plain["year"], plain["genre"]) == (tag.track, tag.year, tag.genre)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (v1("Kite", "Bob", "Tides", "1999", "Live", 7, 17), v1("", year="1999", genre=17)),
        (b"TAG too short", b"TAG too short"),
    ],
)
def test_everything_but_the_year_and_the_genre_can_be_blanked(data, expected):
    assert id3v1.year_and_genre(data) == expected


def test_a_tag_can_be_decoded_from_a_bytearray():
    assert id3v1.decode(bytearray(v1("Ebb", track=7))) == Tag(b"Ebb", track=7)
