"""An ID3v2 tag is found where it really starts and ends, and so are its frames and texts."""

import io

import pytest
from mediafile import MediaFile

from beetsplug.lyrics3 import head

from ..builders import AUDIO, frames_of, picture, raw_v2, tail_of, v1, v2_of
from ..harness import has

NAMES = [("TIT2", b"\0Paper Kite"), ("TPE1", b"\0Harbour Band")]
TAG = raw_v2(NAMES)


def in_utf16(**texts):
    frames = [(id, b"\1\xff\xfe" + text.encode("utf-16-le")) for id, text in texts.items()]
    return raw_v2(frames, padding=0)


def cover(data):
    return "APIC", b"\0image/png\0\3\0" + data


def with_integer_size(frames, padding=0):
    tag = raw_v2(frames, padding=padding)
    return tag[:6] + (len(tag) - 10).to_bytes(4, "big") + tag[10:]


def assert_restores(beet, originals):
    """`restore --id3v2` gives each path its original bytes."""
    beet("lyrics3", "restore", "--id3v2", "-y")
    for path, data in originals.items():
        assert path.read_bytes() == data, path.name


def import_each(beet, heads):
    """Import a file for each head, and return the paths with their bytes."""
    paths = [beet.file(name=f"{name}.mp3", head=data) for name, data in heads.items()]
    beet("import", "-ACs", beet.source)
    assert len(beet.items) == len(paths)
    return {path: path.read_bytes() for path in paths}


@pytest.mark.parametrize("order", [("TPE1", "TALB", "TIT2"), ("TIT2", "TALB", "TPE1")])
def test_stacked_utf16_tags_without_padding_are_read(beet, order):
    texts = dict(zip(order, ["Carter Little", "Best of Fire Long", "Bob"], strict=True))
    second = in_utf16(TPE1="Carter", TALB="Winter Live")
    data = in_utf16(**texts) + second
    path = beet.add(head=data)
    has(beet.item, artist=texts["TPE1"], album=texts["TALB"], title=texts["TIT2"])
    assert beet.codes() == ["stacked-id3v2"]
    assert not beet.modify("bpm=90").err
    assert tail_of(path, second + AUDIO) == b""
    assert_restores(beet, {path: data + AUDIO})


def test_a_size_that_is_a_plain_integer_is_read_whole(beet):
    covers = {
        "random": picture(size=20_000),
        "like audio": picture(size=500) + (AUDIO * 2)[:19_000] + picture(size=500),
        "zeros": picture(size=0) + bytes(20_000),
    }
    heads = {}
    for name, data in covers.items():
        for padding in (0, 128, 1024):
            for more in (b"", b"x" * 128):  # One of the two sets the top bit of the last size byte.
                frames = [cover(data + more), *NAMES]
                heads[f"{name} {padding} {len(more)}"] = with_integer_size(frames, padding)
    originals = import_each(beet, heads)
    assert {(item["title"], item["artist"]) for item in beet.items} == {
        ("Paper Kite", "Harbour Band")
    }
    assert set(beet.codes()) == {"damaged-id3v2"}
    assert not beet.modify("bpm=90").err
    for path in originals:
        name, _, more = path.stem.rsplit(" ", 2)
        assert cover(covers[name] + b"x" * int(more)) in frames_of(path)
        assert tail_of(path) == b""
    assert_restores(beet, originals)


@pytest.mark.parametrize("after", [AUDIO, b"junk" + AUDIO, TAG + AUDIO, b""], ids=len)
def test_a_plain_integer_is_recognised_whatever_follows_the_tag(after):
    frames = [cover(picture(size=20_000)), *NAMES]
    data = with_integer_size(frames)
    tag = head.scan(io.BytesIO(data + after)).tags[0]
    assert (tag.size, [frame[:2] for frame in tag.frames]) == (len(data), frames)


def test_a_tag_whose_end_is_unknown_is_read_and_not_written(beet):
    data = raw_v2([*NAMES, cover(picture())], padding=0, size_error=-9000) + b"junk"
    path = beet.add(head=data)
    has(beet.item, title="Paper Kite")
    assert beet.codes() == ["damaged-id3v2"]
    message = beet.modify("bpm=90", status=None).err
    assert "cannot be determined: its APIC frame runs past the end" in message
    assert path.name in message
    has(beet.item, bpm=90)
    assert path.read_bytes() == data + AUDIO
    beet.modify("-W", "title=Kites")
    assert "beet lyrics3 write" not in beet("lyrics3", "check", status=1).out


def test_frames_after_damage_are_kept_although_a_picture_looks_like_audio(beet):
    frames = [cover(AUDIO[:2000] + picture(size=500)), *NAMES]
    path = beet.add(head=raw_v2([("t?x!", b"Something"), *frames]))
    assert "19 bytes that cannot be read" in beet.modify("bpm=90").err
    assert set(frames) <= set(frames_of(path))
    assert tail_of(path) == b""


STRAY = {
    "one byte": b"x",
    "half a header": b"\xff",
    "zeros": bytes(512),
    "line end": b"\r\n",
    "UTF-8 mark": b"\xef\xbb\xbf",
    "UTF-16 mark": b"\xff\xfe",
    "junk": b"Content-Type: audio/mpeg; ID3\r\n\r\n",
    "the most": b" " * head.MAX_STRAY,
}


def test_a_tag_behind_stray_bytes_is_read_and_moved_to_the_start(beet):
    originals = import_each(beet, {name: stray + TAG for name, stray in STRAY.items()})
    assert {item["title"] for item in beet.items} == {"Paper Kite"}
    assert beet.codes() == ["damaged-id3v2"] * len(STRAY)
    assert not beet.modify("bpm=90").err
    for path in originals:
        assert v2_of(path)["TIT2"] == "Paper Kite"
        assert tail_of(path) == b""
    assert beet.codes() == []
    assert_restores(beet, originals)


def test_an_old_library_gains_the_values_behind_stray_bytes(beet):
    data = b"\n" + raw_v2([*NAMES, ("TPUB", b"\0Harbour"), cover(picture())])
    path = beet.add(v1("Paper"), head=data, plain=True)
    beet.modify("bpm=90")
    has(beet.item, title="Paper Kite", artist="Harbour Band", label="Harbour")
    assert cover(picture()) in frames_of(path)
    assert_restores(beet, {path: data + AUDIO + v1("Paper")})


NOT_STRAY = {
    "a frame": AUDIO[:417],
    "part of a frame": AUDIO[:4],
    "audio after junk": b"x" + AUDIO[:100],
    "free bitrate": b"\xff\xfb\0\0" + bytes(50),
    "WAV header": b"RIFF\0\0\0\0WAVEdata",
    "too many": b" " * (head.MAX_STRAY + 1),
}


@pytest.mark.parametrize("data", NOT_STRAY.values(), ids=NOT_STRAY)
def test_what_may_be_audio_or_another_format_is_not_stray(data):
    assert head.scan(io.BytesIO(data + TAG + AUDIO)).data == b""


@pytest.mark.parametrize("id3v23", [False, True], ids=["as 2.4", "as 2.3"])
def test_a_frame_whose_name_starts_with_a_digit_is_kept(beet, id3v23):
    beet.config["id3v23"] = id3v23
    frames = [("3DAT", b"\1\2\3"), *NAMES, ("1234", b"last")]
    path = beet.add(head=raw_v2(frames))
    assert beet.codes() == []
    assert not beet.modify("bpm=90").err
    assert {frames[0], frames[-1]} <= set(frames_of(path))
    assert_restores(beet, {path: raw_v2(frames) + AUDIO})


def test_text_after_a_terminator_is_no_second_value_but_a_list_stays_one(beet):
    lists = [("TCON", b"\0Rock\0Folk"), ("TPE1", b"\0One\0Two")]
    heads = {
        "Latin-1": raw_v2([("TIT2", b"\0Kite\0junk"), ("TYER", b"\x001999\x002001"), *lists]),
        "UTF-16": raw_v2([("TIT2", b"\1" + "Kite\0".encode("utf-16") + b"\0\xd8j"), *lists]),
        "second tag": raw_v2(lists, 4) + raw_v2([("TIT2", b"\0Kite\0junk")]),
        "ID3v2.2": b"ID3\2\0\0\0\0\0\x2eTT2\0\0\x0a\0Kite\0junkTCO\0\0\x0a\0Rock\0Folk"
        b"TP1\0\0\x08\0One\0Two",
    }
    originals = import_each(beet, heads)
    assert {item["title"] for item in beet.items} == {"Kite"}
    assert not beet.modify("bpm=90").err
    for path in originals:
        tags = v2_of(path)
        assert tags["TIT2"].text == ["Kite"], path.name
        assert (tags["TCON"].text, tags["TPE1"].text) == (["Rock", "Folk"], ["One", "Two"])
        assert b"2001" not in path.read_bytes()
    assert_restores(beet, originals)


@pytest.mark.parametrize("id3v23", [False, True], ids=["as 2.4", "as 2.3"])
def test_a_rewritten_title_loses_the_text_after_its_terminator(beet, id3v23):
    beet.config["id3v23"] = id3v23
    path = beet.add(head=raw_v2([("TIT2", b"\0" + "Déjà là".encode() + b"\0junk")]))
    beet.modify("bpm=90")
    assert v2_of(path)["TIT2"].text == ["Déjà là"]


def test_id3v24_keeps_a_second_title(plugin):
    file = io.BytesIO(raw_v2([("TIT2", b"\0Kite\0Drachen")], 4) + AUDIO)
    media = MediaFile(file)
    media.update({"title": "Kite", "bpm": 90})
    media.save()
    assert ("TIT2", b"\0Kite\0Drachen") in frames_of(file.getvalue())
