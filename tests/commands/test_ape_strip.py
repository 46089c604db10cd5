"""`strip --ape` loses nothing, whatever an item's key, type and text."""

import pytest
from mediafile import APEv2ImageStorageStyle

from beetsplug.lyrics3.mapping.read import ape_fields

from ..builders import ape_of, png, tail_of, v2, v2_of
from ..harness import has

BINARY, LOCATOR, RESERVED = 2, 4, 6


def stripped(beet, items, head=b""):
    """The ID3v2 tag of a file that had these items, after a strip and then an edit."""
    path = beet.add(ape_of(items), head=head)
    beet("lyrics3", "strip", "-y", "--ape")
    assert tail_of(path) == b""
    beet.update()
    beet.modify("title=Edited")
    return v2_of(path)


def texts_of(tags):
    return [str(text) for frame in tags.values() for text in getattr(frame, "text", ())]


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("BPM", "127.53"),
        ("BPM", "120-130"),
        ("Compilation", "2"),
        ("TotalTracks", "12 and a bonus"),
        ("Track", "3/12/1"),
        ("Year", "1999-08-11 12:34"),
        ("Year", "1997/1998"),
        ("Genre", "(17)"),
    ],
)
def test_a_text_that_its_field_holds_only_in_part_is_kept(beet, key, text):
    assert stripped(beet, {key: text})[f"TXXX:{key}"].text == [text]


@pytest.mark.parametrize("id3v23", [False, True], ids=["ID3v2.4", "ID3v2.3"])
@pytest.mark.parametrize("text", ["{} and more", "{}"])
def test_the_text_of_every_key_is_kept(beet, id3v23, text):
    beet.config["id3v23"] = id3v23
    items = {key: text.format(1000 + at) for at, key in enumerate(ape_fields.places())}
    tags = stripped(beet, items, head=v2(TIT3="Side"))
    saved = repr(list(tags.values()))
    assert [key for key, value in items.items() if value not in saved] == ["TITLE"]


def test_dates_outlast_id3v2_3(beet):
    beet.config["id3v23"] = True
    tags = stripped(beet, {"Year": "1999-05", "OriginalDate": "1968-04-03"})
    assert {"1999-05", "1968-04-03"} <= {*texts_of(tags)}


def test_a_gain_that_an_edit_has_rounded_in_id3v2_is_kept_exactly(beet):
    path = beet.add(ape_of({"REPLAYGAIN_TRACK_GAIN": "-3.125000 dB", "Track": "03", "BPM": "90"}))
    beet.modify("title=Kite")
    beet("lyrics3", "strip", "-y", "--ape")
    assert "-3.125000 dB" in texts_of(v2_of(path))
    assert not {"TXXX:Track", "TXXX:BPM"} & v2_of(path).keys()


def test_a_locator_is_no_value_and_is_kept(beet):
    items = [("Lyrics", "file:///words.txt", LOCATOR), ("Composer", "file:///who.txt", LOCATOR)]
    path = beet.add(ape_of(items))
    has(beet.item, lyrics="", composers="")
    beet.modify("composers=Glinka")
    assert tail_of(path) == ape_of(items)
    beet("lyrics3", "strip", "-y", "--ape")
    beet.update()
    has(beet.item, lyrics="", composers="Glinka")
    assert v2_of(path)["TXXX:APE_Lyrics"].text == ["file:///words.txt"]


@pytest.mark.parametrize("name", [b"BMG-front.png\0", b"GIF.png\0", b"MZ.png\0", b"\0", b""])
def test_a_cover_keeps_its_bytes_whatever_its_name(beet, name):
    (frame,) = stripped(beet, [("Cover Art (Front)", name + png(), BINARY)]).getall("APIC")
    assert (frame.data, frame.mime, frame.desc) == (png(), "image/png", name[:-1].decode())


def test_every_type_of_cover_keeps_its_type(beet):
    keys = {kind.value: key for kind, key in APEv2ImageStorageStyle.TAG_NAMES.items()}
    tags = stripped(beet, [(key, b"same.png\0" + png(), BINARY) for key in keys.values()])
    assert sorted(frame.type for frame in tags.getall("APIC")) == list(range(21))


def test_other_data_keeps_its_key_and_its_bytes(beet):
    items = [
        ("Cover Art (Back)", b"BMG.tga\0\1\2", BINARY),
        ("One", b"\0\1\2", BINARY),
        ("Two", b"\0\1\2", RESERVED),
        ("Not text", b"\1\0\0\2", 0),
    ]
    tags = stripped(beet, [*items, ("Cover Art (Obi)", b"a.png\0" + png(), 0)])
    assert {frame.desc: frame.data for frame in tags.getall("GEOB")} == {
        key: value for key, value, _ in items
    }
    assert tags["APIC:Cover Art (Obi) a.png"].data == png()
