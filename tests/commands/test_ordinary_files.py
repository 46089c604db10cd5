"""Ways in which a user with ordinary MP3s could be worse off than with plain beets."""

from functools import partial

import pytest
from mutagen import id3

from ..builders import AUDIO, full_tail, in_wav, lyrics3, png, sylt, tail_of, uslt, v1, v2, v2_of
from ..harness import BEETS, has, retag, set_art_at_exit


def comment(text, lang="eng", desc=""):
    return id3.COMM(encoding=3, lang=lang, desc=desc, text=text)


@pytest.mark.parametrize("name", ["a.mp3", "a.MP3"])
@pytest.mark.parametrize("how", ["-c", "-C", "-m"])
def test_an_mp3_in_a_wav_header_survives_an_import(beet, how, name):
    path = beet.file(full_tail(), name, sound=in_wav(AUDIO))
    data = path.read_bytes()
    result = beet("import", "-A", how, beet.source)
    assert "WAV header" in result.err
    assert beet.item["path"].read_bytes() == data
    assert how == "-m" or path.read_bytes() == data
    beet("lyrics3", "read")
    for target in ([], [beet.item["path"]], [beet.item["path"].parent]):
        assert beet("lyrics3", "show", "--json", *target).records[0]["lyrics3"]["AUT"]
        assert beet.codes(*target) == ["riff-wrapper"]
    assert "NAME.wav" in beet("lyrics3", "check", status=1).out


@pytest.mark.parametrize(
    "command", ["modify -y bpm=90", "write -f", "scrub", "scrub -W", "zero id:1"]
)
def test_an_mp3_in_a_wav_header_is_never_written(beet, enable, command):
    path = beet.add(full_tail(), sound=in_wav(AUDIO))
    data = path.read_bytes()
    enable("scrub")
    enable("zero", fields="title")
    error = beet(*command.split(), status=None).err
    assert f"{path}: " in error
    assert "WAV header, left as it is" in error
    assert path.read_bytes() == data


def test_unwrapping_a_wav_file_never_overwrites_an_mp3(beet):
    beet.file(name="a.wav", sound=in_wav(AUDIO))
    path = beet.file(full_tail(), "a.mp3")
    beet("import", "-AC", beet.source)
    assert tail_of(path) == full_tail()


@pytest.mark.parametrize(
    ("frame", "old", "new", "field", "value"),
    [
        ("TCON", ["Rock/Pop"], ["Rock", "Pop"], "genres", "Rock; Pop"),
        ("TCON", ["Rock", "Pop"], ["Rock/Pop"], "genres", "Rock/Pop"),
        ("TEXT", ["A; B"], ["A", "B"], "lyricists", "A; B"),
        ("TIT2", ["Title "], ["Title"], "title", "Title"),
        ("USLT", "One\r\nTwo", "One\nTwo", "lyrics", "One\nTwo"),
    ],
)
def test_the_smallest_change_by_another_tagger_counts(beet, frame, old, new, field, value):
    path = beet.add(v1("Title"), head=v2(**{frame: old}))
    retag(path, **{frame: new})
    beet.update()
    beet.modify("bpm=90")
    assert beet.item[field].replace("\\␀", "; ") == value
    assert v2_of(path).getall(frame)[0].text == new


def test_a_list_that_id3v23_has_joined_stays_a_list_in_the_library(beet):
    beet.config["id3v23"] = True
    beet.add(v1("Title"))
    beet.modify("genres=Rock; Pop")
    beet.assert_in_step()


def test_a_comment_that_was_cleared_under_plain_beets_stays_cleared(beet):
    path = beet.add(v1("T", comment="Ripped by me"), head=v2(comment("Ripped by me")), plain=True)
    beet.plain("modify", "-y", "comments=")
    for bpm in (90, 91):
        beet.modify(f"bpm={bpm}")
        beet.assert_in_step()
        has(beet.item, comments="")
    assert [frame.desc for frame in v2_of(path).getall("COMM")] == ["ID3v1 Comment"]
    assert beet.codes() == []
    beet("lyrics3", "read")
    has(beet.item, comments="Ripped by me")


def test_lyrics_that_were_cleared_under_plain_beets_do_not_return_from_sylt(beet):
    path = beet.add(head=v2(uslt("Words"), sylt([("Words", 1000)])), plain=True)
    beet.plain("modify", "-y", "lyrics=")
    beet.modify("bpm=90")
    has(beet.item, lyrics="")
    assert (tail_of(path), len(v2_of(path).getall("SYLT"))) == (b"", 1)


@pytest.mark.parametrize("new", ["", "New"])
@pytest.mark.parametrize(("field", "frame"), [("comments", comment), ("lyrics", uslt)])
def test_the_same_text_in_two_languages_follows_an_edit_together(beet, field, frame, new):
    path = beet.add(head=v2(frame("Old", "eng"), frame("Old", "XXX"), frame("Alt", "deu")))
    beet.modify(f"{field}=Alt" if beet.item[field] == "Alt" else "bpm=90")
    old = beet.item[field]
    beet.modify(f"{field}={new}")
    texts = [str(one) for one in v2_of(path).getall(type(frame("")).__name__) if str(one)]
    assert sorted(texts) == sorted(
        filter(None, [new if t == old else t for t in ("Old", "Old", "Alt")])
    )
    beet.assert_in_step()


def test_a_blank_frame_never_wins(beet):
    path = beet.add(head=v2(uslt("", "XXX"), TIT2="Été"))
    tags = v2_of(path)
    tags.add(uslt("Words", "eng"))
    tags.save(path)
    beet.update()
    has(beet.item, lyrics="Words")


def two_albums(beet):
    for album in ("One", "Two"):
        beet.file(lyrics3(IMG="..\\artist.png") + v1("T", "A", album), f"{album}/1.mp3")
    (image := beet.source / "artist.png").write_bytes(png())
    beet("import", "-AC", beet.source)
    return image


@pytest.mark.parametrize("flags", ["-adf", "-df"])
def test_deleting_an_album_leaves_a_linked_image_that_another_needs(beet, flags):
    image = two_albums(beet)
    beet("remove", flags, "album:One")
    assert beet.album["artpath"] == image
    assert image.read_bytes() == png()


def test_deleting_an_album_takes_the_linked_cover_in_its_own_folder(beet):
    beet.file(lyrics3(IMG="cover.png") + v1("T"))
    (beet.source / "cover.png").write_bytes(png())
    beet("import", "-A", beet.source)
    beet("remove", "-adf")
    assert list(beet.music.iterdir()) == []


def test_replacing_a_duplicate_leaves_a_linked_image_that_another_album_needs(beet):
    beet.config["directory"], beet.music = str(beet.source), beet.source
    image = two_albums(beet)
    (other := beet.home / "again.mp3").write_bytes(AUDIO + v1("T", "A", "One"))
    beet.config["import"]["duplicate_action"] = "remove"
    beet("import", "-A", other)
    assert image.read_bytes() == png()


#: Older beets remove the old art only if the new has its very name.
REMOVES_OLD_ART = BEETS >= (2, 14)


def set_art(beet, name, shade):
    (image := beet.home / name).write_bytes(png(shade))
    beet("version", before=partial(set_art_at_exit, bytes(image)))


@pytest.mark.parametrize("name", ["cover.png", "front.png"])
def test_new_art_does_not_cost_the_linked_cover_that_was_the_art(beet, name):
    beet.file(lyrics3(IMG=name) + v1("T"))
    (beet.source / name).write_bytes(png(1))
    beet("import", "-A", beet.source)
    for shade in (2, 3):
        set_art(beet, "new.png", shade)
        art = beet.album["artpath"]
        beet.modify(f"bpm={shade}")
        assert (beet.item["path"].parent / name).read_bytes() == png(1)
        assert (beet.album["artpath"], art.read_bytes()) == (art, png(shade))
        assert len(list(beet.music.rglob("*.png"))) == 2 or not REMOVES_OLD_ART


@pytest.mark.parametrize("name", ["new.png", "new.jpg"])
def test_art_that_only_the_plugin_has_linked_is_replaced_as_usual(beet, name):
    beet.add(v1("T"))
    set_art(beet, "old.png", 1)
    beet.modify("lyrics=Words")
    set_art(beet, name, 2)
    cover = name.replace("new", "cover")
    left = [] if REMOVES_OLD_ART or cover == "cover.png" else ["cover.png"]
    assert sorted(path.name for path in beet.source.iterdir()) == [cover, *left, "track.mp3"]
    assert (beet.source / cover).read_bytes() == png(2)
    has(beet.item, lyrics3_images=cover)


@pytest.mark.parametrize("flags", [[], ["-W"]])
def test_scrub_removes_a_second_id3v2_tag(beet, enable, flags):
    path = beet.add(v1("T"), head=v2(TIT2="First") + v2(TPE3="Second"))
    enable("scrub")
    beet("scrub", *flags)
    assert tail_of(path) == b""
    beet("lyrics3", "restore", "-y")
    assert tail_of(path) == v1("T")


@pytest.mark.parametrize("commands", [["clearart -y"], ["-P lyrics3 version", "scrub"]])
def test_the_space_of_a_large_picture_is_given_back(beet, enable, commands):
    picture = id3.APIC(encoding=0, mime="image/png", type=3, data=png() + b"x" * 5_000_000)
    path = beet.add(head=v2(picture, TIT2="T"))
    enable("embedart")
    enable("scrub")
    if "scrub" in commands:
        tags = v2_of(path)
        tags.delall("APIC")
        tags.save(path, padding=lambda info: info.padding)
    for command in commands:
        beet(*command.split())
    assert v2_of(path).size < 3000
    assert tail_of(path) == b""


@pytest.mark.parametrize("title", ["灯台からの手紙", "灯台からの手紙が届いた夜に風がやんだ"])
@pytest.mark.parametrize("lyrics", [False, True])
@pytest.mark.parametrize("later", ["cp1251", "auto", "cp1253"])
def test_our_transliteration_never_flows_back(beet, title, lyrics, later):
    block = lyrics3(ETT=title.encode("cp932"), LYR="古い桟橋で".encode("cp932")) if lyrics else b""
    beet.add(block + v1(title.encode("cp932"), "海野さくら".encode("cp932")))
    row = beet.item
    assert row["artist"] == "海野さくら"
    beet.config["lyrics3"]["encoding"] = "cp1251"
    assert "transliterated" in beet("lyrics3", "write").err
    beet.config["lyrics3"]["encoding"] = later
    beet("lyrics3", "read", "-f")
    has(beet.item, title=row["title"], artist=row["artist"], lyrics=row["lyrics"])


@pytest.mark.parametrize("pad", [b"\0", b" "])
@pytest.mark.parametrize(
    "name", ["The Northern Harbour Lanterns", "The Northern Harbour Lanterns!"]
)
def test_a_whole_name_does_not_get_the_guest_of_an_album_mate(beet, name, pad):
    beet.file(v1("T", name, "Album", pad=pad), "1.mp3")
    beet.file(name="2.mp3", head=v2(TPE1=f"{name} feat. Guest", TALB="Album"))
    beet("import", "-AC", beet.source)
    assert sorted(item["artist"] for item in beet.items) == [name, f"{name} feat. Guest"]


@pytest.mark.parametrize("is_cut", [False, True])
def test_only_a_name_that_was_cut_is_completed(beet, is_cut):
    short, whole = "The Northern Harbour Lanterns", "The Northern Harbour Lanterns Choir"
    beet.file(v1("T", whole if is_cut else short, "Album"), "1.mp3")
    beet.file(name="2.mp3", head=v2(TPE1=whole, TALB="Album"))
    beet("import", "-AC", beet.source)
    assert sorted(item["artist"] for item in beet.items) == [whole if is_cut else short, whole]
