"""When several readings are plausible, the plugin says so and leaves ID3v2 alone."""

import pytest
from mutagen import id3

from beetsplug.lyrics3.companions import sidecars

from ..builders import garbled_v2, tail_of, v1, v2, v2_of
from ..harness import has

SHORT_NAMES = {
    "等待": "gbk",
    "童话": "gbk",
    "小路": "gbk",  # These bytes are valid UTF-8 as well.
    "后来的我": "gbk",
    "사랑": "cp949",
    "바다": "cp949",
    "東京": "euc_jp",
    "朋友": "cp950",
}
STYLISED_NAMES = [
    "Ðj Ðëåth",
    "Ðårk Ångël",
    "Thë Ðëvïl's Ðåñçë",
    "ßlåçk Mëtål",
    "Ñïght Wïñð",
    "Ðrëåm Þëåtër",
    "Møtørhëåð",
    "Hëllø Wørlð",
    "Šhåðøw",
    "Lðvë Ðëlüxë",
    "§låÿër",
    "Ðå Vïñ¢ï",
    "ÐJ ÐËÅTH",
]


def misread(name, codec):
    return name.encode(codec).decode("latin-1")


def doubtful_paths(beet):
    records = beet("lyrics3", "check", "--json", status=None).records
    return [
        record["path"]
        for record in records
        if "doubtful-encoding" in [problem["code"] for problem in record["problems"]]
    ]


@pytest.mark.parametrize("has_id3v1", [False, True], ids=["ID3v2 alone", "both tags"])
def test_a_short_name_in_two_east_asian_code_pages_is_reported_and_left(beet, has_id3v1):
    paths = {}
    for number, (name, codec) in enumerate(SHORT_NAMES.items()):
        tail = v1(name.encode(codec)) if has_id3v1 else b""
        paths[name] = beet.file(tail, f"{number}/1.mp3", garbled_v2(codec, TIT2=name))
    beet("import", "-AC", beet.source)
    beet.modify("bpm=90")
    assert len(doubtful_paths(beet)) == len(SHORT_NAMES)
    for name, codec in SHORT_NAMES.items():
        assert v2_of(paths[name])["TIT2"] == misread(name, codec)


def test_a_short_name_in_id3v1_gets_its_likeliest_reading_and_is_reported(beet):
    for number, (name, codec) in enumerate(SHORT_NAMES.items()):
        beet.file(v1(name.encode(codec)), f"{number}/1.mp3")
    beet("import", "-AC", beet.source)
    assert sorted(item["title"] for item in beet.items) == sorted(SHORT_NAMES)
    assert len(doubtful_paths(beet)) == len(SHORT_NAMES)


def test_an_edit_copies_a_doubtful_name_to_id3v2_only_once_it_is_chosen(beet):
    tail = v1("等待".encode("gbk"), "等待".encode("gbk"), "Live")
    path = beet.add(tail)
    for tempo in (90, 91):
        beet.modify(f"bpm={tempo}")
        has(v2_of(path), TIT2=None, TPE1=None, TPE2=None, TALB="Live")
    beet.update("-M")
    has(beet.item, title="等待", albumartist="等待")
    assert (tail_of(path), beet.codes()) == (tail, ["doubtful-encoding"])
    beet("lyrics3", "read", "--encoding", "gbk")
    beet.modify("bpm=92")
    has(v2_of(path), TIT2="等待", TPE1="等待", TPE2="等待")


def test_a_sidecar_in_a_doubtful_code_page_gets_a_warning(beet):
    path = beet.file()
    path.with_suffix(".lrc").write_bytes("[00:01]等待".encode("gbk"))
    assert "track.lrc: its code page may be gbk or" in beet("import", "-AC", path).err


def test_naming_the_code_page_ends_the_doubt(beet):
    path = beet.add(head=garbled_v2("gbk", TIT2="等待"))
    assert '"等待" (gbk)' in beet("lyrics3", "check", status=1).out
    beet("lyrics3", "read", "--encoding", "gbk")
    beet("write")
    assert v2_of(path)["TIT2"] == "等待"
    assert beet.codes() == []


def test_album_mates_end_the_doubt(beet):
    for number, title in enumerate(["等待", "风在旧码头停了下来"]):
        beet.file(name=f"{number}.mp3", head=garbled_v2("gbk", TIT2=title, TALB="Live"))
    beet("import", "-AC", beet.source)
    assert {item["title"] for item in beet.items} == {"等待", "风在旧码头停了下来"}
    assert beet.codes() == []


@pytest.mark.parametrize("in_id3v2", [False, True], ids=["ID3v1", "ID3v2"])
def test_japanese_and_traditional_chinese_are_read_from_gbk(beet, in_id3v2):
    names = [
        "夜空のメロディ",
        "君と見た海の色",
        "ラストシーン",
        "さよならの手紙",
        "風在舊碼頭停了下來",
    ]
    for number, name in enumerate(names):
        if in_id3v2:
            beet.file(name=f"{number}/1.mp3", head=garbled_v2("gbk", TIT2=name))
        else:
            beet.file(v1(name.encode("gbk")), f"{number}/1.mp3")
    beet("import", "-AC", beet.source)
    beet.modify("bpm=90")
    assert sorted(str(v2_of(item["path"])["TIT2"]) for item in beet.items) == sorted(names)


@pytest.mark.parametrize("where", ["UTF-8", "UTF-16", "Latin-1", "ID3v1"])
def test_a_stylised_western_name_is_not_changed(beet, where):
    for number, name in enumerate(STYLISED_NAMES):
        if where == "ID3v1":
            beet.file(v1(name.encode("cp1252")), f"{number}/1.mp3")
        else:
            encoding = {"Latin-1": 0, "UTF-16": 1, "UTF-8": 3}[where]
            fits_latin1 = max(name) <= "ÿ"
            frame = id3.TIT2(encoding=encoding if fits_latin1 else 1, text=name)
            beet.file(name=f"{number}/1.mp3", head=v2(frame))
    beet("import", "-AC", beet.source)
    beet.modify("bpm=90")
    assert sorted(item["title"] for item in beet.items) == sorted(STYLISED_NAMES)
    assert sorted(str(v2_of(item["path"])["TIT2"]) for item in beet.items) == sorted(STYLISED_NAMES)


ENGLISH = "".join(f"[00:{second:02}.00]The wind has dropped, {second}\n" for second in range(40))
SIDECARS = {
    "French in GBK": ("gbk", "[00:50.00]Le café est fermé\n[00:55.00]Un été à 耄耋\n"),
    "only accents in GBK": ("gbk", "[00:50.00]Le café est fermé, ma mère\n"),
    "Chinese after English": ("gbk", "[00:50.00]风在旧码头停了下来，OK\n"),
    "Korean in short words": ("cp949", "[00:50.00]너 와 나 의 꿈 을 봐\n"),
    "KOI8-R": ("koi8-r", "[00:50.00]Ветер стих у старой пристани\n"),
    "cp866": ("cp866", "[00:50.00]Ветер стих у старой пристани\n"),
    "EUC-JP": ("euc_jp", "[00:50.00]古い桟橋で風がやんだ\n"),
}


@pytest.mark.parametrize(("codec", "ending"), SIDECARS.values(), ids=SIDECARS)
def test_a_sidecar_is_read_in_its_code_page(beet, codec, ending):
    beet.config["lyrics3"]["sidecars"] = True
    (beet.source / "track.lrc").write_bytes((ENGLISH + ending).encode(codec))
    beet.add(v1("T"))
    has(beet.item, lyrics=(ENGLISH + ending).strip())


@pytest.mark.parametrize(
    ("codec", "line", "ending"),
    [
        ("cp1250", "Malá bílá růže", "Příliš žluťoučký kůň"),
        ("euc_jp", "さよならのうた", "古い桟橋で風がやんだ、メロディー"),
        ("gbk", "さよならのうた", "古い桟橋で風がやんだ、メロディー"),
    ],
)
def test_the_end_of_a_long_sidecar_counts_too(tmp_path, codec, line, ending):
    lyrics = "".join(f"{line} {number}\n" for number in range(30_000)) + ending
    path = tmp_path / "track.lrc"
    path.write_bytes(lyrics.encode(codec))
    reading = sidecars.read_with_rivals(str(path), ())
    assert reading.lyrics.splitlines()[-1] == ending
    assert reading.rivals == ()


def test_a_sidecar_with_little_evidence_names_its_rivals(tmp_path):
    path = tmp_path / "track.lrc"
    path.write_bytes((ENGLISH + "[00:50.00]等待").encode("gbk"))
    assert {"gbk", "cp949"} <= set(sidecars.read_with_rivals(str(path), ()).rivals)
