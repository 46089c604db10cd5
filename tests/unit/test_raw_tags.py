"""Which of several frames supplies the lyrics or the comment, and what plain beets reads."""

import pytest

from beetsplug.lyrics3.fields import EMPTY
from beetsplug.lyrics3.mapping.read.raw_tags import RawTags, Words
from beetsplug.lyrics3.tail import Tail

from ..builders import v1

NO_TAIL = Tail((), 0)
ENGLISH = Words("USLT::eng", "la la")
GERMAN = Words("USLT::deu", "tra la")
BLANK = Words("USLT::XXX", " \n")
EMPTIED = Words(ENGLISH.key, " ")
DESCRIBED = Words("USLT:live:eng", "oh oh", is_described=True)
DESCRIBED_BLANK = Words("USLT:demo:eng", "", is_described=True)
PLACEHOLDER = Words(ENGLISH.key, "")

# Each row has the file's frames, the recorded frames, the library's value, and the chosen frame.
CHOICES = {
    "no frame": ([], [], "", None),
    "the only frame": ([ENGLISH], [], "", ENGLISH),
    "the first frame": ([ENGLISH, GERMAN], [], "", ENGLISH),
    "no description is better": ([DESCRIBED, GERMAN], [], "", GERMAN),
    "words are better than none": ([BLANK, DESCRIBED], [], "", DESCRIBED),
    "a blank frame if there is no other": ([DESCRIBED_BLANK, BLANK], [], "", BLANK),
    "never a blank frame with a description": ([DESCRIBED_BLANK], [], "", None),
    "the library's value": ([ENGLISH, GERMAN], [], "tra la\r\n", GERMAN),
    "the library's value with a description": ([ENGLISH, DESCRIBED], [], "oh oh", DESCRIBED),
    "the recorded frame": ([GERMAN, ENGLISH], [ENGLISH, GERMAN], "", ENGLISH),
    "the record before the value": ([GERMAN, ENGLISH], [ENGLISH, GERMAN], "tra la", ENGLISH),
    "the value if the recorded frame has gone": ([GERMAN], [ENGLISH, GERMAN], "tra la", GERMAN),
    "a new frame takes its place": ([GERMAN, DESCRIBED], [ENGLISH, GERMAN], "la la", DESCRIBED),
    "a known translation does not": ([GERMAN], [ENGLISH, GERMAN], "la la", PLACEHOLDER),
    "nor does a new blank frame": ([BLANK], [ENGLISH], "la la", PLACEHOLDER),
    "the recorded frame is blank": ([EMPTIED, GERMAN], [ENGLISH, GERMAN], "", PLACEHOLDER),
    "every frame has gone": ([], [ENGLISH], "la la", PLACEHOLDER),
}
CHOICES_AFTER_CLEARING = {
    "no frame": ([], [], "", None),
    "a translation with a description": ([DESCRIBED], [], "", None),
    "a translation behind a blank frame": ([BLANK, GERMAN], [], "", BLANK),
    "new words in the first frame": ([ENGLISH, GERMAN], [], "", ENGLISH),
    "the library's value": ([BLANK, GERMAN], [], "tra la", GERMAN),
    "the recorded frame": ([BLANK, GERMAN], [GERMAN], "", GERMAN),
}


def rows(table):
    columns = ("frames", "recorded", "value", "expected")
    return pytest.mark.parametrize(columns, table.values(), ids=table)


@rows(CHOICES)
def test_which_frame_supplies_the_lyrics(frames, recorded, value, expected):
    raw = RawTags(NO_TAIL, words={"lyrics": frames})
    assert raw.frame_of("lyrics", [frame.key for frame in recorded], value) == expected


@rows(CHOICES_AFTER_CLEARING)
def test_a_translation_does_not_replace_cleared_lyrics(frames, recorded, value, expected):
    raw = RawTags(NO_TAIL, words={"lyrics": frames}, lyrics_cleared=True)
    assert raw.frame_of("lyrics", [frame.key for frame in recorded], value) == expected


def test_cleared_lyrics_do_not_hide_a_comment():
    comment = Words("COMM::eng", "Taped live")
    frames = [Words("COMM::XXX", ""), comment]
    raw = RawTags(NO_TAIL, words={"comments": frames}, lyrics_cleared=True)
    assert raw.frame_of("comments") == comment


ID3V1 = v1("Song", "Band", "Disc", "1999", track=3, genre=17)
YEAR_AND_GENRE = {"year": 1999, "genres": ["Rock"]}
IN_ID3V1 = {"title": "Song", "artist": "Band", "album": "Disc", "track": 3} | YEAR_AND_GENRE
IN_ID3V2 = {"title": "Tune", "artist": "Duo", "album": "Tape", "track": 4}
# Each row has the file's last bytes, the values in ID3v2, and the values that beets reads.
PLAIN_READINGS = {
    "no tag": (bytes(131), {}, {}),
    "ID3v1 alone": (ID3V1, {}, IN_ID3V1),
    "ID3v2 has the title": (ID3V1, {"title": "Tune"}, IN_ID3V1 | {"title": "Tune"}),
    "ID3v2 has the names and the track": (ID3V1, IN_ID3V2, IN_ID3V2 | YEAR_AND_GENRE),
    "the TAG in APETAGEX": (b"APE" + ID3V1, {}, {}),
    "too few bytes for a tag": (ID3V1[:100], {}, {}),
    "a year that is no number": (v1("Song", year="soon"), {}, {"title": "Song"}),
}


@pytest.mark.parametrize(
    ("last", "frames", "expected"), PLAIN_READINGS.values(), ids=PLAIN_READINGS
)
def test_what_plain_beets_reads(last, frames, expected):
    assert RawTags(Tail((), 0, last), frames=frames).as_beets_reads() == EMPTY | expected
