import pytest

from beetsplug.lyrics3 import charsets

from ..builders import fields_of, garbled_v2, lyrics3, tail_of, v1, v1_of, v2, v2_of
from ..harness import has

# Codec, title, artist, lyrics.
TEXTS = {
    "Russian": ("cp1251", "Письмо с маяка", "Александр Волнов", "Ветер стих у старой пристани"),
    "Ukrainian": ("cp1251", "Лист із маяка", "Євген Хвиля", "Вітер стих біля старої пристані"),
    "Japanese": ("cp932", "灯台からの手紙", "海野さくら", "古い桟橋で風がやんだ"),
    "Simplified": ("gbk", "灯塔的来信", "海风乐队", "风在旧码头停了下来"),
    "Traditional": ("cp950", "燈塔的來信", "海風樂隊", "風在舊碼頭停了下來"),
    "Korean": ("cp949", "등대에서 온 편지", "바닷바람", "낡은 부두에서 바람이 멎었다"),
    "Czech": ("cp1250", "Dopis z majáku", "Jiří Přístav", "Vítr utichl u starého mola, věř mi"),
    "Polish": ("cp1250", "List z latarni", "Łukasz Żeglarz", "Wiatr ucichł, a my wciąż płyniemy"),
    "Greek": ("cp1253", "Γράμμα από τον φάρο", "Νίκος Κύμας", "Ο άνεμος κόπασε στο λιμάνι"),
    "Turkish": ("cp1254", "Fenerden mektup", "Barış Dalgıç", "Eski iskelede rüzgâr yavaşladı"),
    "UTF-8": ("utf-8", "Письмо 手紙", "Björk Ωμέγα", "Ветер стих 風がやんだ"),
}


@pytest.mark.parametrize(("codec", "title", "artist", "words"), TEXTS.values(), ids=TEXTS)
def test_text_arrives_and_goes_back_in_its_own_encoding(beet, codec, title, artist, words):
    block = lyrics3(IND="10", LYR=words.encode(codec))
    path = beet.add(block + v1(title.encode(codec), artist.encode(codec)))
    has(beet.item, title=title, artist=artist, lyrics=words)
    beet.modify(f"title={artist}", f"lyrics={title}")
    assert v1_of(path)["title"] == artist.encode(codec)
    assert fields_of(path)["LYR"] == title.encode(codec)
    beet.assert_in_step()


def test_western_names_are_unharmed(beet):
    names = ["Björk", "Le poinçonneur", "Perché è così", "Fenêtre", "Sigur Rós", "MØ", "Alien³"]
    names += ["Oekraïense nacht", "Manhã azul em Itapuã", "Með vindinum", "Tu vas à la fête"]
    names += ["Un café…”", "Olé’’", "IRMÃ…", "PÅ…"]
    for number, name in enumerate(names):
        beet.file(v1(name.encode("cp1252")), f"{number}a.mp3")
        beet.file(v1(name.encode("cp1252")), f"{number}b.mp3", head=v2(TIT2=name))
    beet("import", "-AC", beet.source)
    assert sorted(item["title"] for item in beet.items) == sorted(names * 2)


def test_the_ascii_around_one_letter_tells_its_latin_code_page(beet):
    names = {"Zgubiłem czapkę": "cp1250", "Wracam, proszę": "cp1250", "Vējš un ērglis": "cp1257"}
    names |= {"Bana bir şey de": "cp1254", "Senas uosto laiškas": "cp1257"}
    for number, (name, codec) in enumerate(names.items()):
        beet.file(v1(name.encode(codec)), f"{number}/1.mp3")
    beet("import", "-AC", beet.source)
    assert sorted(item["title"] for item in beet.items) == sorted(names)


def test_a_rippers_border_is_no_foreign_script(beet):
    borders = ["¤¤¤ by Bob ¤¤¤", "°º¤ø,¸¸,ø¤º°`°º¤ø", "««Live»»", "-=¦ Bob ¦=-", "¯¯¯¯¯", "†††"]
    for number, border in enumerate(borders):
        tail = v1("Björk" * (number % 2), album=border.encode("cp1252"))
        beet.file(tail, f"{number}a.mp3")
        beet.file(tail, f"{number}b.mp3", head=v2(TALB=border))
    beet.file(v1("Письмо с маяка".encode("cp1251"), album=borders[0]), "russian.mp3")
    beet("import", "-ACs", beet.source)
    assert sorted(item["album"] for item in beet.items) == sorted([*borders * 2, borders[0]])
    assert {item["title"] for item in beet.items} == {"", "Björk", "Письмо с маяка"}


def test_a_shared_apostrophe_does_not_make_a_western_title_a_misreading(beet):
    title = "It’s a long way from here to the café"
    tail = v1(title.encode("cp1252"), "Александр Волнов".encode("cp1251"))
    beet.add(tail, head=v2(TIT2=title))
    has(beet.item, title=title, artist="Александр Волнов")


def test_an_indented_name_that_was_cut_is_left_as_it_is(beet):
    title = "A title that runs well past the thirty bytes"
    path = beet.add(v1(f" {title}"), head=v2(TIT2=title))
    beet.modify("bpm=90")
    assert tail_of(path) == v1(f" {title}")


@pytest.mark.parametrize("indent", [" ", "\t", "\n"])
def test_an_indented_ett_continues_an_id3v1_that_ends_between_characters(beet, indent):
    start = indent + "y" * 27
    beet.add(lyrics3(ETT=f"{start}灯台".encode()) + v1(start))
    has(beet.item, title="y" * 27 + "灯台")


def test_a_name_loses_its_indent_when_its_encoding_changes(beet):
    path = beet.add(v1("T", " Björk"))
    beet.modify("title=Ветер")
    assert v1_of(path)["artist"] == "Björk".encode()


def test_text_that_the_configured_codec_lacks_survives_whatever_its_line_ends(beet):
    beet.config["lyrics3"]["encoding"] = "cp1251"
    beet.add(lyrics3(EAR="Ветер".encode(), INF="la\ré".encode()) + v1("T"))
    beet.modify("title=U")
    has(beet.item, lyrics3_info="la\né")
    beet.assert_in_step()


def test_a_read_only_file_imports(beet):
    beet.file(v1("Александр".encode("cp1251"), "Café")).chmod(0o444)
    beet("import", "-A", beet.source)
    has(beet.item, title="Александр", artist="Café")


@pytest.mark.parametrize("codec", ["utf-8", "cp932", "gbk"])
def test_a_character_cut_in_half_is_dropped(beet, codec):
    title = "A" + "古い桟橋で風がやんだ" * 2 if codec != "gbk" else "A" + "风在旧码头停了下来" * 2
    beet.add(v1(title.encode(codec)))
    has(beet.item, title=title.encode(codec)[:30].decode(codec, "ignore"))


def test_cuts_fall_between_characters(beet):
    title = "A" + "Ж" * 200
    path = beet.add(lyrics3(LYR="x") + v1("T"))
    beet.modify(f"title={title}")
    assert v1_of(path)["title"].decode() == title[:15]
    assert fields_of(path)["ETT"].decode() == title[:125]
    assert beet.codes() == []
    beet.assert_in_step()


def test_an_id3v2_value_settles_the_codec(beet):
    path = beet.add(v1("Ёж".encode("cp866"), "Уж".encode("cp866")), head=v2(TIT2="Ёж"))
    has(beet.item, artist="Уж")
    beet.modify("album=Ум")
    assert v1_of(path)["album"] == "Ум".encode("cp866")


def test_a_long_misreading_in_id3v2_is_mended_whole(beet):
    title = "Ветер стих у старой пристани, и мы поплыли"
    data = title.encode("cp1251")
    beet.add(v1(data), head=v2(TIT2=data.decode("latin-1")))
    has(beet.item, title=title)


@pytest.mark.parametrize(
    ("title", "written"),
    [
        ("Café", "Café".encode("latin-1")),
        ("Don’t – wait…", b"Don't - wait..."),
        ("Александр", "Александр".encode()),
        ("Àëåêñàíäð", "Àëåêñàíäð".encode()),
    ],
    ids=["Latin-1", "folded", "UTF-8", "what would be misread"],
)
def test_new_text_is_latin_1_where_it_can_be(beet, title, written):
    path = beet.add(v1("T"))
    beet.modify(f"title={title}")
    assert v1_of(path)["title"] == written
    beet.assert_in_step()


def test_old_text_follows_when_the_encoding_must_change(beet):
    block = lyrics3(IND="10", LYR="Ветер стих у пристани".encode("cp1251"))
    path = beet.add(block + v1("T"), head=v2(USLT="Other"))
    beet.modify("title=灯台")
    assert fields_of(path)["LYR"].decode() == "Ветер стих у пристани"


def test_a_configured_codec_transliterates_with_a_warning(beet):
    beet.config["lyrics3"]["encoding"] = "cp1251"
    path = beet.add(v1("Я".encode("cp1251")))
    has(beet.item, title="Я")
    assert "transliterated" in beet.modify("title=Моя Dvořák 北").err
    assert v1_of(path)["title"] == "Моя Dvorak Bei".encode("cp1251")
    assert v2_of(path)["TIT2"] == "Моя Dvořák 北"
    beet.assert_in_step()


def test_a_configured_codec_does_not_garble_id3v2(beet):
    beet.config["lyrics3"]["encoding"] = "cp1250"
    path = beet.add(v1("Mañana"), head=v2(TIT2="Mañana"))
    beet.modify("bpm=90")
    has(beet.item, title="Mañana")
    assert tail_of(path) == v1("Mañana")


@pytest.mark.parametrize(
    ("codec", "own", "western"),
    [
        (
            "cp1250",
            ["Mamă", "Stĺp", "Kuća", "Dům"],
            ["Vid ån går vi", "Où est le phare", "Grænser"],
        ),
        ("cp1257", ["Mūsų", "Grįžk", "Kaķis"], ["Vários", "Mørke", "Très loin", "Agonía"]),
    ],
)
def test_a_configured_latin_codec_wins_a_tie_and_leaves_western_text(beet, codec, own, western):
    beet.config["lyrics3"]["encoding"] = codec
    names = dict.fromkeys(own, codec) | dict.fromkeys(western, "cp1252")
    for number, (name, actual) in enumerate(names.items()):
        beet.file(v1(name.encode(actual)), f"{number}/1.mp3")
    beet("import", "-AC", beet.source)
    assert sorted(item["title"] for item in beet.items) == sorted(names)


@pytest.mark.windows
def test_unrelated_singles_are_each_read_in_their_own_script(beet):
    names = {"Ветер у старой пристани": "cp1251", "Γράμμα από τον φάρο": "cp1253"}
    names |= {"灯塔的来信": "gbk", "등대에서 온 편지": "cp949", "จดหมายจากประภาคาร": "cp874"}
    names |= {"Přístav u moře": "cp1250", "מכתב מהמגדלור": "cp1255", "رسالة من المنارة": "cp1256"}
    names |= {"Письмо с маяка": "koi8-r", "Лист із маяка": "koi8-u", "Старая пристань": "cp866"}
    names |= {"Северный ветер": "iso8859-5", "古い桟橋で風がやんだ": "euc_jp"}
    names |= {"Światło wciąż świeci": "iso8859-2", "Άνεμος στο λιμάνι": "iso8859-7"}
    names |= {"عاد البحار في الليل": "iso8859-6", "Vējš pār jūru, ziemeļu šalkas": "iso8859-4"}
    names |= {"风在旧码头停了下来♪": "gb18030"}
    for number, (name, codec) in enumerate(names.items()):
        beet.file(v1(name.encode(codec)), f"{number}a/1.mp3")
        beet.file(name=f"{number}b/1.mp3", head=garbled_v2(codec, TIT2=name))
    beet("import", "-AC", beet.source)
    assert sorted(item["title"] for item in beet.items) == sorted([*names] * 2)


def test_the_released_question_about_a_detector_is_always_answered_with_yes():
    assert charsets.has_detector() is True
