"""`show` leaves out no block of a tail."""

import pytest

from ..builders import ape_of, appended_id3v2, ext, lyrics3, musicmatch, tag_plus, v1
from ..harness import has


def show(beet, tail):
    path = beet.file(tail)
    (record,) = beet("lyrics3", "show", "--json", path).records
    return beet("lyrics3", "show", path).out, record


@pytest.mark.parametrize("after", [b"", ape_of({"Note": "x"}), lyrics3(LYR="Words")])
@pytest.mark.parametrize(("kind", "block"), [("tag+", tag_plus), ("ext", ext)])
def test_an_extension_without_id3v1_is_shown(beet, kind, block, after):
    text, record = show(beet, block("of the keeper", genre="Shanty") + after)
    assert f"  {kind.upper()}" in text
    assert "of the keeper" in text
    assert "Shanty" in text
    assert record["id3v1"][kind] == {"title": "of the keeper", "genre": "Shanty"}
    has(record["id3v1"], title="", track=None, genre=None)


def test_an_extension_without_id3v1_is_shown_in_its_code_page(beet):
    title = "Письмо с самого дальнего маяка"
    text, record = show(beet, tag_plus(title.encode("cp1251")))
    assert title in text
    assert record["id3v1"]["tag+"] == {"title": title}


@pytest.mark.parametrize(
    "tail",
    [
        tag_plus(genre="Hidden") + v1("T") + tag_plus(genre="Seen") + v1("T"),
        lyrics3(LYR="Hidden") + lyrics3(LYR="Seen") + v1("T"),
        lyrics3(LYR="Seen", INF="Hidden").replace(b"INF", b"LYR") + v1("T"),
        ape_of({"Title": "Hidden"}) + ape_of({"Title": "Seen"}),
        ape_of([("Title", "Seen"), ("Title", "Hidden")]),
        v1("Hidden") + v1("Seen"),
    ],
    ids=["TAG+", "Lyrics3", "a Lyrics3 field", "APE", "an APE item", "ID3v1"],
)
def test_both_of_a_doubled_tag_or_field_are_shown(beet, tail):
    text, record = show(beet, tail)
    assert "Hidden" in text
    assert "Seen" in text
    values = [value for block in record.pop("other_blocks") for _, value in block["fields"]]
    assert "Hidden" in values
    assert "Seen" in str(record)


def test_foreign_tags_are_shown_with_their_frames_or_their_size(beet):
    text, record = show(beet, musicmatch() + appended_id3v2() + v1("T"))
    assert f"  MusicMatch\n    size        {len(musicmatch()):,} bytes\n" in text
    assert "  Appended ID3v2.4\n    TIT1        Side\n" in text
    assert record["other_blocks"] == [
        {"kind": "musicmatch", "size": len(musicmatch()), "fields": []},
        {"kind": "id3v2.4", "size": len(appended_id3v2()), "fields": [["TIT1", "Side"]]},
    ]
