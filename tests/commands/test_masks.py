"""Question marks that stand for lost letters never replace a name."""

import pytest

from beetsplug.lyrics3.mapping.read.masks import is_mask

from ..builders import AUDIO, lyrics3, tail_of, v1, v1_of, v2
from ..harness import has, retag

LONG = "Live at 武道館 with the Harbour Lantern Orchestra"


@pytest.mark.parametrize(
    ("candidate", "real", "expected"),
    [
        ("???????", "夜空のメロディ", True),
        ("?", "愛", True),
        ("????", "夜空", True),
        ("????? ???", "Письмо с маяка", True),
        ("Dvo?ák", "Dvořák", True),
        ("Dvo??k", "Dvořák", True),
        ("Caf?", "Café", True),
        ("Don?t", "Don’t", True),
        ("???? (Live)", "Что? (Live)", True),
        ("Live at ??? with the Harbour L", LONG, True),
        ("Live at ??? with the Harbour Lantern Orchestra", LONG[:26], True),
        (["??", "Me"], ["Ёж", "Me"], True),
        ("What?", "What", False),
        ("What?", "Что", False),
        ("???", "Track 11", False),
        ("???", "Björk", False),
        ("Qué?", "Qué", False),
        ("Что?", "Что", False),
        ("Да?", "Дама", False),
        ("Кто?", "Маяк", False),
        ("Live at ???", LONG, False),
        ("Маяк", "????", False),
        (1999, "Маяк", False),
        ("????", None, False),
    ],
)
def test_a_text_is_a_mask_only_of_a_name_that_it_could_be_made_from(candidate, real, expected):
    assert is_mask("title", candidate, real) == expected


@pytest.mark.parametrize("name", ["夜空のメロディ", "Dvořák", LONG, "夜空" * 20])
def test_read_with_force_leaves_the_marks_that_mutagen_wrote(beet, name):
    path = beet.add(v1("Kite", "Band", "Tides"))
    retag(path, TIT2=name, TPE1=name, TALB=name)
    assert b"?" in v1_of(path)["title"]
    beet.update("-M")
    beet("lyrics3", "read", "-f")
    has(beet.item, title=name, artist=name, album=name)


def test_marks_replace_neither_a_name_that_is_unread_nor_an_edit(beet):
    path = beet.add(v1("Kite", "Band"))
    retag(path, TIT2="夜空", TPE1="海野")
    beet.modify("-W", "-M", "artist=Umino")
    beet("lyrics3", "read", "-f")
    assert "?" not in beet.item["title"]
    has(beet.item, artist="Umino")


def test_marks_replace_no_other_field(beet):
    block = lyrics3(IND="11", LYR="[00:01]????? ????, la", AUT="??")
    head = v2(USLT="[00:01.20]Ветер стих, la", TEXT="Ёж", COMM="С кассеты")
    beet.add(block + v1("T", comment="? ???????"), head=head)
    before = beet.item
    beet("lyrics3", "read", "-f")
    has(beet.item, **{field: before[field] for field in ("lyrics", "lyricists", "comments")})
    assert "?" not in before["lyrics"] + before["lyricists"] + before["comments"]


def test_marks_that_another_program_puts_into_lyrics3_are_not_taken(beet):
    head = v2(TIT2="T", TEXT="Ёж")
    path = beet.add(lyrics3(AUT="Ёж".encode()) + v1("T"), head=head)
    path.write_bytes(head + AUDIO + lyrics3(AUT="??") + v1("T"))
    beet.update("-M")
    has(beet.item, lyricists="Ёж")


@pytest.mark.parametrize("title", ["What?", "???", "Qué?"])
def test_a_real_title_with_question_marks_is_taken(beet, title):
    beet.add(v1(title), head=v2(TIT2="Track 11"))
    beet("lyrics3", "read", "-f")
    has(beet.item, title=title)


@pytest.mark.parametrize("damage", ["removed", "masked"])
def test_update_takes_no_marks_when_id3v2_has_lost_the_name(beet, damage):
    path = beet.add(v1("Kite", "Band"))
    retag(path, TIT2="夜空")
    beet.update("-M")
    if damage == "removed":
        path.write_bytes(AUDIO + tail_of(path))
    else:
        retag(path, TIT2="??")
    beet.update("-M")
    has(beet.item, title="夜空")
