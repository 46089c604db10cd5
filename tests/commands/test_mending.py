"""Text is decided by album, mended in all of ID3v2, and any guess can be taken back."""

import pytest
from mutagen import id3

from ..builders import (
    LONG_ALBUM,
    full_tail,
    garbled_v2,
    lyrics3,
    v1,
    v1_of,
    v2,
    v2_of,
)
from ..harness import has

RUSSIAN = {"TIT2": "Письмо с маяка", "TPE1": "Александр Волнов", "TALB": "Приливы"}


def tail(codec, *names):
    return v1(*(name.encode(codec) for name in names))


def titles(beet):
    return sorted(item["title"] for item in beet.items)


@pytest.mark.parametrize("artist", ["Mylène Farmer", "Michèle", "Les Frères"])
@pytest.mark.parametrize("in_id3v2", [True, False], ids=["both tags", "ID3v1 alone"])
def test_western_names_in_two_languages_stay_as_they_are(beet, artist, in_id3v2):
    names = {"TIT2": "Así es", "TPE1": artist, "TALB": "Más"}
    beet.add(v1(*names.values()), head=v2(**names) * in_id3v2)
    has(beet.item, artist=artist, lyrics3_encoding="cp1252")
    assert beet.codes() == []


@pytest.mark.parametrize("plain", [False, True], ids=["new library", "old library"])
def test_a_configured_codec_leaves_western_text_western(beet, plain):
    path = beet.add(v1("T", "Sigur Rós"), plain=plain)
    beet.config["lyrics3"]["encoding"] = "cp1251"
    beet("lyrics3", "write")
    beet.assert_in_step()
    assert beet.item["artist"] == v2_of(path)["TPE1"] == "Sigur Rós"


@pytest.mark.parametrize("transcoded", [False, True], ids=["tail as it was", "tail rewritten"])
@pytest.mark.parametrize("how", ["option", "flag"])
def test_a_wrong_guess_can_be_taken_back_after_any_writes(beet, how, transcoded):
    beet.config["lyrics3"]["encoding"] = "cp949"
    words = "[00:01]你好".encode("gbk")
    path = beet.add(lyrics3(LYR=words) + tail("gbk", "童话", "光良", "童话"))
    assert beet.item["title"] != "童话"
    beet.config["lyrics3"]["encoding"] = "auto"
    beet.modify("bpm=90", "comments=Ωμέγα ĳ 😀" if transcoded else "comments=Mine")
    beet.modify("bpm=91")
    if how == "option":
        beet.config["lyrics3"]["encoding"] = "gbk"
        assert "everything" in beet("lyrics3", "read").out
    beet("lyrics3", "read", *["-f"] if how == "option" else ["--encoding", "gbk"])
    has(beet.item, title="童话", artist="光良", lyrics="[00:01.00]你好", lyrics3_encoding="gbk")
    has(beet.album, album="童话", albumartist="光良")
    beet("write")
    assert (v2_of(path)["TIT2"], v2_of(path).getall("SYLT")[0].text) == ("童话", [("你好", 1000)])
    (shown,) = beet("lyrics3", "show", "--json").records
    assert (shown["id3v1"]["title"], shown["lyrics3"]["LYR"]) == ("童话", "[00:01]你好")
    beet.assert_in_step()


def test_reading_in_another_encoding_keeps_what_was_typed_and_can_be_undone(beet):
    path = beet.add(head=garbled_v2("cp1251", **RUSSIAN, TPE3="Дирижёр", TCOM="Глинка"))
    beet.modify("title=Ïèñüìî", "grouping=Ñåâåð")
    beet("lyrics3", "read", "--encoding", "latin-1")
    beet("write")
    assert v2_of(path)["TPE3"] == "Дирижёр".encode("cp1251").decode("latin-1")
    beet("lyrics3", "read", "--encoding", "cp1251")
    has(beet.item, title="Ïèñüìî", grouping="Ñåâåð", artist="Александр Волнов", composers="Глинка")
    beet("write")
    assert v2_of(path)["TPE3"] == "Дирижёр"
    beet.assert_in_step()


def test_an_album_artist_that_came_from_a_mate_is_read_again_too(beet):
    beet.config["lyrics3"]["encoding"] = "cp1253"
    for number, artist in enumerate(["Александр Волнов"] * 4 + ["Оркестр"]):
        beet.file(tail("cp1251", "Ветер", artist, "Приливы"), f"{number}.mp3")
    beet("import", "-AC", beet.source)
    assert beet.album["albumartist"] != "Александр Волнов"
    beet("lyrics3", "read", "--encoding", "cp1251")
    assert {row["albumartist"] for row in [*beet.items, beet.album]} == {"Александр Волнов"}


def test_windows_quotes_in_a_latin1_frame_are_mended(beet):
    beet.add(head=garbled_v2("cp1252", TIT2="The keeper’s “Déjà vu”"))
    has(beet.item, title="The keeper’s “Déjà vu”")


def test_a_named_codec_beats_accidental_utf8(beet):
    beet.config["lyrics3"]["encoding"] = "gbk"
    beet.add(tail("gbk", "小路"))
    has(beet.item, title="小路", lyrics3_encoding="gbk")


def test_a_list_of_codecs_is_read_and_the_first_is_written(beet):
    beet.config["lyrics3"]["encoding"] = ["cp1251", "cp1253"]
    path = beet.add(tail("cp1253", "Γράμμα από τον φάρο"), name="a.mp3")
    beet.add(tail("cp1251", "Письмо с маяка"), name="b.mp3")
    beet.add(v1("Björk"), name="c.mp3")
    assert titles(beet) == ["Björk", "Γράμμα από τον φάρο", "Письмо с маяка"]
    beet.modify("id:1", "title=Маяк")
    assert v1_of(path)["title"] == "Маяк".encode("cp1251")


@pytest.mark.parametrize("how", ["import", "singletons", "read", "modify"])
def test_a_short_name_is_read_as_its_album_mates_are(beet, how):
    names = ["Ветер стих у пристани", "Он", "Я"]
    for number, name in enumerate(names):
        beet.file(tail("cp1251", name, "Band", "Live"), f"{number}.mp3")
    shown = beet("lyrics3", "show", "--json", beet.source).records
    shown += beet("lyrics3", "show", "--json", beet.source / "2.mp3").records
    assert [record["id3v1"]["title"] for record in shown] == [*names, "Я"]
    is_old = how in ("read", "modify")
    (beet.plain if is_old else beet)("import", "-AC" + "s" * (how == "singletons"), beet.source)
    if is_old:
        beet(*{"read": ["lyrics3", "read"], "modify": ["modify", "-y", "bpm=90"]}[how])
    assert titles(beet) == names
    beet.update()
    assert titles(beet) == names


def test_a_folder_of_unrelated_singles_is_not_forced_into_one_encoding(beet):
    singles = {"cp1251": "Письмо с маяка", "cp1252": "Déjà vu", "cp932": "灯台からの手紙"}
    singles |= {"cp1253": "Γράμμα από τον φάρο", "cp1250": "Přístav u moře"}
    for codec, title in singles.items():
        beet.file(tail(codec, title, codec), f"{codec}.mp3")
    beet("import", "-AC", beet.source)
    assert titles(beet) == sorted(singles.values())


@pytest.mark.parametrize("how", ["import", "read", "read one", "modify one"])
def test_a_cut_album_name_is_completed_from_a_mate(beet, how):
    for number in (1, 2, 3):
        block = lyrics3(EAL=LONG_ALBUM) if number == 2 else b""
        beet.file(block + v1("T", "Band", LONG_ALBUM, track=number), f"{number}.mp3")
    (beet if how == "import" else beet.plain)("import", "-AC", beet.source)
    steps = {"read": "lyrics3 read", "read one": "lyrics3 read track:3"}
    beet(*(steps | {"import": "version", "modify one": "modify -y track:3 bpm=90"})[how].split())
    for _ in range(2):
        assert {item["album"] for item in [*beet.items, beet.album]} == {LONG_ALBUM}
        beet.update()


@pytest.mark.parametrize("plain", [False, True], ids=["new library", "old library"])
def test_every_frame_is_mended_and_so_is_the_folder(beet, plain):
    more = {"TPE2": "Оркестр", "TCOM": "Глинка", "TCON": "Шансон", "USLT": "Ветер стих"}
    head = garbled_v2("cp1251", **RUSSIAN, **more, TPE3="Дирижёр")
    beet.file(tail("cp1251", *RUSSIAN.values()), head=head)
    (beet.plain if plain else beet)("import", "-A", beet.source)
    if plain:
        beet("lyrics3", "read")
        beet("move")
    has(beet.item, albumartist="Оркестр", composers="Глинка", genres="Шансон", lyrics="Ветер стих")
    assert beet.item["path"].parent == beet.music / "Оркестр" / "Приливы"
    beet.assert_in_step()
    beet("write")
    frames = {key[:4]: str(frame) for key, frame in v2_of(beet.item["path"]).items()}
    has(frames, **RUSSIAN, **more, TPE3="Дирижёр")
    assert beet("write").err == ""


@pytest.mark.parametrize("codec", ["cp1251", "utf-8"])
@pytest.mark.parametrize("saved", [False, True], ids=["as it came", "saved by plain beets"])
def test_garbled_id3v2_without_a_tail_is_reported_and_mended(beet, codec, saved):
    beet.add(head=garbled_v2(codec, **RUSSIAN), plain=True)
    if saved:
        beet.plain("modify", "-y", "bpm=90")
    report = beet("lyrics3", "check", status=1)
    assert "garbled-text" in report.out
    assert report.next_steps == [["lyrics3", "read", "lyrics3_problem:unread-values"]]
    beet(*report.next_steps[-1])
    has(beet.item, title="Письмо с маяка", albumartist="Александр Волнов", lyrics3_encoding=codec)
    assert beet.codes() == []


@pytest.mark.parametrize("in_id3v2", [True, False], ids=["ID3v2 alone", "ID3v1 alone"])
def test_one_accent_in_utf8_is_enough(beet, in_id3v2):
    names = [
        "Retour à terre",
        "O mar é assim",
        "Días de sal",
        "I´m the keeper",
        "Şimdi",
        "Quai N°3",
    ]
    for number, name in enumerate(names):
        tags = (
            {"head": garbled_v2("utf-8", TIT2=name)} if in_id3v2 else {"tail": tail("utf-8", name)}
        )
        beet.file(name=f"{number}/1.mp3", **tags)
    beet("import", "-AC", beet.source)
    assert titles(beet) == sorted(names)


def test_mending_can_be_switched_off(beet):
    beet.config["lyrics3"]["mend"] = False
    path = beet.add(tail("cp1251", *RUSSIAN.values()), head=garbled_v2("cp1251", **RUSSIAN))
    garble = str(v2_of(path)["TIT2"])
    beet.modify("bpm=90")
    assert beet.item["title"] == v2_of(path)["TIT2"] == garble


def test_text_that_a_user_typed_is_never_mended(beet):
    path = beet.add(head=v2(TIT2="T"))
    typed = {"title": "Àëåêñàíäð Âîëíîâ", "grouping": "Ïèñüìî ñ ìàÿêà"}
    beet.modify(*(f"{field}={value}" for field, value in typed.items()))
    beet.assert_in_step()
    beet("import", "-AC", path)
    beet("lyrics3", "read", "-f")
    has(beet.item, **typed, lyrics3_encoding=None)
    assert beet.codes() == []


def test_real_unicode_beside_a_western_name_is_no_evidence_against_it(beet):
    names = {"TIT2": "Přístav u moře", "TPE1": "Mylène"}
    beet.add(v1(names["TIT2"].encode("cp1250"), "Mylène"), head=v2(**names))
    has(beet.item, title="Přístav u moře", artist="Mylène")


def test_text_that_the_tail_has_in_utf8_too_is_no_misreading_of_utf8(beet):
    names = {"TIT2": "Ветер", "TPE1": "é’’"}
    beet.add(tail("utf-8", "Ветер", "é’’"), head=v2(**names))
    has(beet.item, artist="é’’")


def test_a_doubtful_guess_leaves_id3v2_and_check_offers_the_readings(beet):
    beet.add(head=garbled_v2("cp1254", TIT2="Şimdi"))
    has(beet.item, title="Þimdi")
    report = beet("lyrics3", "check", status=1)
    assert '"Şimdi" (cp1254)' in report.out
    (step,) = report.next_steps
    (choice,) = [line for line in beet(*step).out.splitlines() if "--encoding cp1254" in line]
    beet(*choice.split()[1:])
    beet("lyrics3", "read")
    has(beet.item, title="Şimdi")
    assert beet.codes() == []


def test_ascii_has_no_encoding(beet):
    beet.add(full_tail())
    has(beet.item, lyrics3_encoding=None)


WESTERN_NAMES = [
    "¡¡Que corra la voz!!",
    "Nýdönsk",
    "Týr",
    "Ýmir",
    "Cœur",
    "1ª y 2º",
    "¿¿Qué??",
    "¡¡",
]


@pytest.mark.parametrize("encoding", [0, 1], ids=["Latin-1", "UTF-16"])
@pytest.mark.parametrize("has_id3v1", [False, True])
def test_text_that_could_be_western_is_never_mended(beet, encoding, has_id3v1):
    names = [name for name in WESTERN_NAMES if encoding or "œ" not in name]
    for number, name in enumerate(names):
        head = v2(id3.TIT2(encoding=encoding, text=name))
        beet.file(tail("cp1252", name) if has_id3v1 else b"", f"{number}/1.mp3", head)
    beet("import", "-AC", beet.source)
    beet.modify("bpm=90")
    assert [str(v2_of(item["path"])["TIT2"]) for item in beet.items] == names
    assert titles(beet) == sorted(names)


@pytest.mark.parametrize(
    ("title", "artist", "words"),
    [
        ("Schöne Grüße", "Mötley Crüe", "Für Björk Guðmundsdóttir"),
        ("Notte", "Band", "Non è più qui, è laggiù\r\nSu e giù, perché è blu\r\nLa virtù è tua"),
        ("Menù", "Band", "è tardi, più su"),
        ("Song", "Nýdönsk", "Words"),
    ],
)
def test_western_text_wins_in_the_tail_too(beet, title, artist, words):
    beet.add(lyrics3(LYR=words) + v1(title, artist))
    has(beet.item, title=title, artist=artist, lyrics=words.replace("\r", ""))


@pytest.mark.parametrize(
    ("codec", "title"),
    [
        ("cp932", "泥棒"),
        ("cp932", "12秒"),
        ("gbk", "加油"),
        ("cp950", "加油"),
        ("cp950", "否認"),
        ("cp1251", "Track №7"),
    ],
)
def test_symbols_inside_words_are_not_western_under_a_named_codec(beet, codec, title):
    beet.config["lyrics3"]["encoding"] = codec
    beet.add(tail(codec, title, "Band"))
    has(beet.item, title=title)


@pytest.mark.parametrize("encoding", [0, 1], ids=["Latin-1", "UTF-16"])
def test_a_frame_that_declares_unicode_needs_more_evidence(beet, encoding):
    garbled = "Na větvi".encode("cp1250").decode("latin-1")
    beet.add(head=v2(id3.TIT2(encoding=encoding, text=garbled)))
    has(beet.item, title=garbled if encoding else "Na větvi")
