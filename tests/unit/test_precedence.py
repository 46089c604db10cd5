"""Whether a tail holds a library value, as far as its format and its encoding allow."""

import io

import pytest

from beetsplug.lyrics3 import options, tail
from beetsplug.lyrics3.charsets import Charset
from beetsplug.lyrics3.fields import INFO, NOSHUFFLE
from beetsplug.lyrics3.formats import id3v1
from beetsplug.lyrics3.mapping.read import precedence, tail_fields

from ..builders import audio, lyrics3, v1

OPTIONS = options.Options("embed", "existing", True, None, True, True, True)
SOUND = audio(frames=4)
LONG = "The_quick_brown_fox_jumps_over_the_lazy_dog"
HUGE = LONG * 7
ROCK = 17
TIMED = lyrics3(LYR="[00:01]la la\r\n[00:02]di da") + v1()
#: ID3v1.3 has room for only a part of these titles. In UTF-8, its last byte stays unused.
CONTINUED = id3v1.encode(id3v1.Tag(title=HUGE.encode()))
CONTINUED_SIZE = len(id3v1.decode(CONTINUED).title)
ACCENTED = HUGE[: CONTINUED_SIZE - 1] + "é and more"
CONTINUED_SHORT = id3v1.encode(id3v1.Tag(title=HUGE[: CONTINUED_SIZE - 1].encode()))

# Each row has the tail, the field, the library's value, and whether the tail holds that value.
VALUES_WITHOUT_TEXT = {
    "the same year": (v1(year="1999"), "year", 1999, True),
    "another year": (v1(year="1999"), "year", 2000, False),
    "no year in either": (v1(), "year", 0, True),
    "no year in the tail": (v1(), "year", 1999, False),
    "no track in the library": (v1(track=3), "track", 0, False),
    "no value and no text": (v1(), "title", None, True),
    "no value, but a text": (v1("Song"), "title", None, False),
    "the flag is set in both": (lyrics3(IND="001") + v1(), NOSHUFFLE, True, True),
    "the flag is set in the tail": (lyrics3(IND="001") + v1(), NOSHUFFLE, False, False),
    "the first genre by number": (v1(genre=ROCK), "genres", ["Rock", "Pop"], True),
    "the second genre by number": (v1(genre=ROCK), "genres", ["Pop", "Rock"], False),
    "no genre in either": (v1(), "genres", [], True),
}
WHOLE_TEXTS = {
    "the same title": (v1("Song"), "title", "Song", True),
    "another title": (v1("Song"), "title", "Tune", False),
    "no title in either": (v1(), "title", "", True),
    "no title in the library": (v1("Song"), "title", "", False),
    "no title in the tail": (v1(), "title", "Song", False),
    "padding": (v1("Song"), "title", " Song ", True),
    "a line break in a name": (v1("A B"), "title", "A\nB", True),
    "all genres as text": (lyrics3(GRE="Dub; Ska") + v1(), "genres", ["Dub", "Ska"], True),
    "only one genre as text": (lyrics3(GRE="Dub") + v1(), "genres", ["Dub", "Ska"], False),
    "other line ends": (lyrics3(INF="a\r\nb") + v1(), INFO, "a\nb", True),
    "the same lyrics": (TIMED, "lyrics", "[00:01.00]la la\n[00:02.00]di da", True),
    "rounded stamps": (TIMED, "lyrics", "[00:01.40]la la\n[00:02.90]di da", True),
    "other stamps": (TIMED, "lyrics", "[00:05.00]la la\n[00:06.00]di da", False),
    "stamps only in the tail": (TIMED, "lyrics", "la la\ndi da", False),
    "stamps only in the library": (lyrics3(LYR="la la") + v1(), "lyrics", "[00:01.00]la la", True),
    "other words": (lyrics3(LYR="la la") + v1(), "lyrics", "di da", False),
    "no lyrics in the tail": (v1("Song"), "lyrics", "la la", False),
}
CUT_TEXTS = {
    "a title at 30 bytes": (v1(LONG), "title", LONG, True),
    "a title at 28 bytes": (v1(LONG[:28]), "title", LONG, False),
    "a comment at 30 bytes": (v1(comment=LONG), "comments", LONG, True),
    "a comment at 28 bytes": (v1(comment=LONG, track=3), "comments", LONG, True),
    "a comment at 20 bytes": (v1(comment=LONG[:20]), "comments", LONG, False),
    "an indented title": (v1("  " + LONG), "title", LONG, True),
    "between two characters": (v1(LONG[:29]), "title", LONG[:29] + "éa", True),
    "inside a character": (v1((LONG[:29] + "é").encode()), "title", LONG[:29] + "éa", True),
    "where ID3v1.3 is full": (CONTINUED, "title", HUGE, True),
    "a byte before ID3v1.3 is full": (CONTINUED_SHORT, "title", ACCENTED, True),
    "Lyrics3 at 30 bytes": (lyrics3(ETT=LONG[:30]) + v1(LONG), "title", LONG, False),
    "Lyrics3 at its limit": (lyrics3(ETT=HUGE[:250]) + v1(HUGE), "title", HUGE, True),
    "Lyrics3 below its limit": (lyrics3(ETT=HUGE[:200]) + v1(HUGE), "title", HUGE, False),
    "several lines have no such limit": (lyrics3(INF=HUGE[:250]) + v1(), INFO, HUGE, False),
}
OTHER_SPELLINGS = {
    "Latin-1": (v1("Björk"), "title", "Björk", True),
    "UTF-8": (v1("Маяк".encode()), "title", "Маяк", True),
    "a simplified apostrophe": (v1("It's"), "title", "It’s", True),
    "a transliteration": (v1("Dvorák"), "title", "Dvořák", True),
    "a question mark for a letter": (v1("Dvo?ák"), "title", "Dvořák", False),
    "a code page that is not the tail's": (v1("Маяк".encode("cp1251")), "title", "Маяк", False),
}
MATCHES = VALUES_WITHOUT_TEXT | WHOLE_TEXTS | CUT_TEXTS | OTHER_SPELLINGS


def contents_of(data, codec="cp1252"):
    scanned = tail.scan(io.BytesIO(SOUND + data))
    return tail_fields.parse(scanned, OPTIONS)._replace(charset=Charset(codec))


@pytest.mark.parametrize(("data", "field", "value", "expected"), MATCHES.values(), ids=MATCHES)
def test_whether_the_tail_holds_a_value(data, field, value, expected):
    assert precedence.tail_matches(contents_of(data), field, value, OPTIONS) is expected


def test_a_cut_name_matches_in_the_code_page_of_the_tail():
    title = "Письмо с маяка на далёком северном острове"
    contents = contents_of(v1(title.encode("cp1251")), "cp1251")
    assert precedence.tail_matches(contents, "title", title, OPTIONS)


@pytest.mark.parametrize(
    ("first", "rest", "expected"),
    [("cp1251", (), True), ("cp1250", ("cp1251",), False), (None, (), False)],
)
def test_only_the_first_configured_code_page_explains_a_transliteration(first, rest, expected):
    contents = contents_of(v1("Маяк e".encode("cp1251")))
    configured = OPTIONS._replace(encoding=first, other_encodings=rest)
    assert precedence.tail_matches(contents, "title", "Маяк é", configured) is expected
