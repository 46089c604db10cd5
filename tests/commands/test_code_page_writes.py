"""Which code page a write uses when `encoding` is set."""

import pytest

from ..builders import fields_of, lyrics3, tail_of, v1, v1_of, v2_of

TITLE, ARTIST = "Γράμμα από τον φάρο", "Νίκη Παπαδάκη"
GREEK = v1(TITLE.encode("cp1253"), ARTIST.encode("cp1253"))


@pytest.fixture(autouse=True)
def listed(beet):
    beet.config["lyrics3"]["encoding"] = ["cp1251", "cp1253"]


@pytest.mark.parametrize(
    ("title", "written"), [("Ο φάρος", "Ο φάρος"), ("Kite", "Kite"), ("Ο φάρος 北", "Ο φάρος Bei")]
)
def test_a_listed_code_page_stays_unless_the_first_would_hold_more(beet, title, written):
    path = beet.add(GREEK)
    warnings = beet.modify(f"title={title}").err
    assert tail_of(path) == v1(written.encode("cp1253"), ARTIST.encode("cp1253"))
    assert ("title transliterated for cp1253" in warnings) == (title != written)
    beet.assert_in_step()
    assert beet.codes() == []


def test_a_western_tag_stays_western(beet):
    path = beet.add(v1("Jóga", "Björk"))
    assert beet.modify("title=Déjà vu").err == ""
    assert tail_of(path) == v1("Déjà vu", "Björk")


def test_new_lyrics_are_written_in_the_code_page_of_the_names(beet):
    path = beet.add(GREEK)
    beet.modify("lyrics=Το κύμα")
    assert fields_of(path)["LYR"] == "Το κύμα".encode("cp1253")
    assert tail_of(path).endswith(GREEK)


def test_text_that_does_not_fit_moves_the_tag_to_the_first_code_page(beet):
    path = beet.add(GREEK)
    assert "artist transliterated for cp1251" in beet.modify("title=Маяк").err
    assert tail_of(path) == v1("Маяк".encode("cp1251"), "Nike Papadake")
    assert v2_of(path)["TPE1"] == ARTIST
    beet.assert_in_step()


def test_a_western_name_in_a_tag_of_another_code_page_is_left_alone(beet):
    path = beet.add(v1("Письмо с маяка".encode("cp1251"), "Sigur Rós"))
    beet.modify("title=Ветер стих")
    beet("lyrics3", "write")
    assert tail_of(path) == v1("Ветер стих".encode("cp1251"), "Sigur Rós")


def test_write_converts_only_the_tags_whose_code_page_is_not_allowed(beet):
    sung = lyrics3(IND="100", LYR="Το κύμα στο λιμάνι".encode("cp1253")) + GREEK
    greek = beet.add(sung, name="a/1.mp3")
    western = beet.add(v1("Jóga", "Björk"), name="b/1.mp3")
    unicode = beet.add(v1("Маяк".encode()), name="c/1.mp3")
    beet("lyrics3", "write")
    assert tail_of(greek) == sung
    assert tail_of(western) == v1("Jóga", "Björk")
    assert v1_of(unicode)["title"] == "Маяк".encode("cp1251")
    assert beet("lyrics3", "write").out == "All files are up to date.\n"
