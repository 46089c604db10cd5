import pytest

from ..builders import audio, fields_of, lyrics3, png, tail_of, v1
from ..harness import has, symlink


def track(beet, links, name="artist/album/1.mp3", title="T", album="Album"):
    return beet.file(lyrics3(IMG=links) + v1(title, "Artist", album), name)


def image(beet, name, shade=0):
    path = beet.source / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(png(shade))
    return path


def pictures(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.png"))


@pytest.mark.parametrize(
    ("link", "source", "copy"),
    [
        ("scan.png", "artist/album/scan.png", "Artist/Album/scan.png"),
        ("SCAN.PNG", "artist/album/scan.png", "Artist/Album/scan.png"),
        ("Pics\\scan.png", "artist/album/pics/scan.png", "Artist/Album/pics/scan.png"),
        ("..\\scan.png", "artist/scan.png", "Artist/scan.png"),
        ("...\\scan.png", "scan.png", "scan.png"),
        ("c:\\pics\\scan.png", "artist/album/scan.png", "Artist/Album/scan.png"),
        ("/pics/scan.png", "artist/album/scan.png", "Artist/Album/scan.png"),
    ],
)
def test_a_link_resolves_and_its_image_travels(beet, link, source, copy):
    path = track(beet, link)
    image(beet, source)
    beet("import", "-A", path.parent)
    assert set(pictures(beet.music)) == {copy, "Artist/Album/cover.png"}
    assert beet.album["artpath"].read_bytes() == png()
    assert beet.item["path"].read_bytes() == path.read_bytes()
    has(beet.item, lyrics3_images=link)
    assert beet.codes() == []


@pytest.mark.parametrize(
    ("links", "cover"),
    [
        ("a.png||Back cover\r\nb.png||Album cover\r\nfront.png", "b.png"),
        ("a.png\r\nfront.png", "front.png"),
        ("gone.png||Cover\r\na.png\r\nb.png", "a.png"),
    ],
)
def test_the_cover_goes_by_description_then_name_then_order(beet, links, cover):
    track(beet, links)
    images = {n: image(beet, f"artist/album/{n}", len(n) + ord(n[0])) for n in ("a.png", "b.png")}
    images["front.png"] = image(beet, "artist/album/front.png")
    beet("import", "-A", beet.source)
    assert beet.album["artpath"].read_bytes() == images[cover].read_bytes()


@pytest.mark.parametrize("first", ["cover.png", "front.png"])
@pytest.mark.parametrize("how", [["-a"], []], ids=["album", "tracks"])
def test_images_follow_later_moves_and_leave_nothing_behind(beet, first, how):
    for number in (1, 2):
        track(beet, f"{first}\r\npics\\band.png", f"artist/album/{number}.mp3", str(number))
    image(beet, f"artist/album/{first}")
    image(beet, "artist/album/pics/band.png", 1)
    beet("import", "-Am", beet.source)
    assert pictures(beet.source) == []
    beet.config["paths"] = {"default": "New/$title"}
    beet("move", *how)
    assert pictures(beet.music) == sorted({"New/cover.png", f"New/{first}", "New/pics/band.png"})
    assert [path.name for path in beet.music.iterdir()] == ["New"]
    assert beet.album["artpath"] == beet.music / "New/cover.png"


def test_an_image_that_another_track_needs_stays(beet):
    for number in (1, 2):
        track(beet, "cover.png\r\nband.png", f"artist/album/{number}.mp3", str(number))
    image(beet, "artist/album/cover.png")
    image(beet, "artist/album/band.png", 1)
    beet("import", "-A", beet.source)
    beet.config["paths"] = {"default": "New/$title"}
    beet("move", "title:1")
    assert len(pictures(beet.music)) == 4
    assert beet.codes() == []


def test_an_image_that_a_track_left_out_of_the_import_needs_stays(beet):
    first = track(beet, "band.png")
    track(beet, "band.png", "artist/album/2.mp3")
    shared = image(beet, "artist/album/band.png")
    beet("import", "-Asm", first)
    assert shared.exists()
    assert beet.codes() == []


def test_two_images_of_one_name_are_both_kept(beet):
    for shade, album in enumerate(["One", "Two"]):
        track(beet, "..\\band.png||Band", f"{album}/disc/1.mp3", album=album)
        image(beet, f"{album}/band.png", shade)
    beet("import", "-A", beet.source)
    beet.touch()
    beet("update")
    for shade, item in enumerate(beet.items):
        link = item["lyrics3_images"].removesuffix("||Band").replace("\\", "/")
        assert (item["path"].parent / link).read_bytes() == png(shade)
    beet("write")
    assert fields_of(beet.items[1]["path"])["IMG"] == b"band.png||Band"


def test_images_follow_a_track_that_the_library_has_not_read(beet):
    track(beet, "band.png")
    image(beet, "artist/album/band.png")
    beet.plain("import", "-AC", beet.source)
    beet("move")
    assert pictures(beet.music) == ["Artist/Album/band.png"]


def test_a_new_lyrics3_tag_links_to_the_albums_art(beet):
    beet.file(v1("T", "Artist", "Album"))
    image(beet, "cover.png")
    beet.config |= {"plugins": ["lyrics3", "fetchart"], "fetchart": {"sources": "filesystem"}}
    beet("import", "-A", beet.source)
    beet.modify("bpm=90")
    assert tail_of(beet.item["path"]) == v1("T", "Artist", "Album")
    beet.modify("lyrics=Words")
    assert fields_of(beet.item["path"])["IMG"] == b"cover.png"
    beet.assert_in_step()
    beet.modify("lyrics3_images=")
    assert "IMG" not in fields_of(beet.item["path"])


@pytest.mark.parametrize(
    "link",
    [
        "....\\private.png",
        "..\\other\\private.png",
        "{source}/private.png",
        "symlink.png",
        "text.png",
        "text.bmp",
        "\\\\host.invalid\\share\\private.png",
        "file://host.invalid/private.png",
        "pics",
    ],
)
def test_a_link_out_of_bounds_or_to_no_image_is_refused(beet, link):
    link = link.format(source=beet.source)
    folder = track(beet, link, "a/b/c/1.mp3").parent
    image(beet, "a/b/other/private.png")
    private = image(beet, "private.png")
    if link == "symlink.png":
        symlink(folder / link, private)
    (folder / "text.png").write_text("secret")
    (folder / "text.bmp").write_text("BMW service history, private")
    (folder / "pics").mkdir()
    beet("import", "-A", folder)
    assert [path.suffix for path in beet.music.rglob("*.*")] == [".mp3"]
    has(beet.item, lyrics3_images=link)
    assert beet.codes() == ["broken-image-link"]


def test_images_can_be_switched_off(beet):
    beet.config["lyrics3"]["images"] = False
    beet.file(lyrics3(IMG="cover.png") + v1("T"), sound=audio(1))
    image(beet, "cover.png")
    beet("import", "-A", beet.source)
    assert (pictures(beet.music), beet.album["artpath"], beet.codes()) == ([], None, [])
