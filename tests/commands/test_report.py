"""`report` writes one page, which is tried in a real browser."""

import json
import re
import shutil
import sys

import pytest

from beetsplug.lyrics3.charsets import candidates, languages
from beetsplug.lyrics3.commands.actions.report import MOST_PLAYERS
from beetsplug.lyrics3.commands.problems.catalogue import KINDS

from .. import browser as browsers
from ..builders import LONG_TITLE, ape_of, audio, full_tail, garbled_v2, lyrics3, png, v1, v2
from ..harness import snapshot, split_command

CSS = "css selector"
SOUND = audio(frames=1200)
MARKUP = "</script><img src=x onerror=alert(1)><!--$data\"'&amp;"


@pytest.fixture(scope="module")
def browser():
    if not all(map(shutil.which, browsers.PROGRAMS)):
        pytest.skip("Chromium is not installed")
    with browsers.chromium() as browser:
        yield browser


@pytest.fixture
def collection(beet):
    links = "a.png||First||\r\nb.png||Second||[00:05]\r\n..\\..\\..\\c.png||Far||[00:06]"
    track = beet.file(full_tail(IMG=links), "tides/1 #%.mp3", sound=SOUND)
    for shade, image in enumerate([track.with_name("a.png"), track.with_name("b.png")]):
        image.write_bytes(png(shade))
    beet.file(name="ru/1.mp3", head=garbled_v2("cp1251", TIT2="Письмо с маяка", TALB="Приливы"))
    beet.file(lyrics3(IND="10", LYR="Theirs") + v1("T", "A", "Two"), "two/1.mp3", v2(USLT="Ours"))
    return beet


def report(beet, *args):
    beet("lyrics3", "report", *args)
    return beet.home / "lyrics3-report.html"


def data_of(page):
    return json.loads(re.search(r'json">(.*?)</script>', page.read_text("utf-8"))[1])


def open_all(browser):
    for kind in ("album", "track"):
        for summary in browser.find_elements(CSS, f".{kind} > summary"):
            summary.send_keys("\n")
        until(browser, f"return !document.querySelector('.{kind} > :only-child')")


def until(browser, script):
    from selenium.webdriver.support.wait import WebDriverWait

    return WebDriverWait(browser, 20, 0.05).until(lambda _: browser.execute_script(script))


def texts(browser, selector):
    return [element.text for element in browser.find_elements(CSS, selector)]


@pytest.mark.windows
def test_it_counts_what_check_does_and_changes_nothing(collection):
    before = snapshot(collection.source)
    data = data_of(report(collection, collection.source))
    problems = [code for code, count in data["counts"]["problems"] for _ in range(count)]
    assert sorted(problems) == collection.codes(collection.source)
    assert dict(data["counts"]["lyrics"]) == {"timed": 1, "plain": 1, "none": 1}
    assert (snapshot(collection.source), collection.items) == (before, [])


def test_it_overwrites_no_track_and_names_a_missing_folder(beet):
    path = beet.add(full_tail())
    before = path.read_bytes()
    assert "is no web page" in beet("lyrics3", "report", "-o", path, status=1).err
    assert "is no folder" in beet("lyrics3", "report", "-o", "gone/a.html", status=1).err
    (beet.home / "taken.html").mkdir()
    assert "taken.html" in beet("lyrics3", "report", "-o", "taken.html", status=1).err
    assert path.read_bytes() == before


def test_the_overview_the_search_and_the_filters(collection, browser):
    collection("import", "-AC", collection.source)
    browser.get(report(collection).as_uri())
    assert "Cyrillic (cp1251)\n1" in texts(browser, "#bars-codecs button")
    assert "2\nmended" in texts(browser, "#gains li")
    browser.find_element(CSS, "#search").send_keys("МАЯКА")
    open_all(browser)
    assert texts(browser, "tbody tr:first-child td")[:2] == ["Ïèñüìî ñ ìàÿêà", "Письмо с маяка"]
    browser.refresh()
    browser.find_element(CSS, "#filter-problems").send_keys("lyrics-differ")
    open_all(browser)
    assert texts(browser, ".problems code") == ["beet lyrics3 review id:3"]
    assert browser.get_log("browser") == []


def test_the_player_marks_the_line_seeks_and_changes_the_picture(collection, browser):
    (collection.home.parent / "c.png").write_bytes(png())
    page = report(collection, collection.source / "tides")
    assert "file:" + "c.png" not in re.sub(r"file:[^\"]*/", "file:", page.read_text("utf-8"))
    browser.get(page.as_uri())
    open_all(browser)
    picture = "const i = document.querySelector('img'); return i.naturalWidth && i.alt"
    assert until(browser, picture) == "First"
    browser.find_elements(CSS, ".lines button")[-2].send_keys("\n")
    until(browser, "return document.querySelector('audio').currentTime > 5.3")
    assert texts(browser, "[aria-current]") == ["0:05Tide is coming in"]
    assert until(browser, picture) == "Second"
    browser.execute_script("document.querySelector('audio').currentTime = 0.8")
    until(browser, "return document.querySelector('[aria-current]')?.innerText.includes('Lamps')")
    assert browser.get_log("browser") == []


def test_markup_in_tags_and_names_stays_text(beet, browser):
    fields = dict.fromkeys(["ETT", "EAR", "EAL", "INF", "AUT", "IMG", "GRE"], MARKUP)
    tail = ape_of({"Composer": MARKUP}) + lyrics3(IND="11", LYR=f"[00:01]{MARKUP}", **fields)
    name = "<img src=x onerror=alert(1)>" if sys.platform != "win32" else "&lt;"
    beet.file(tail + v1(MARKUP, MARKUP, MARKUP, comment=MARKUP), f"{name}/{name}.mp3")
    browser.get(report(beet, beet.source).as_uri())
    open_all(browser)
    assert f"0:01{MARKUP}" in texts(browser, ".lines button")
    assert texts(browser, ".kept").count(MARKUP) >= 7
    assert name in browser.find_element(CSS, ".track > summary").text
    assert len(browser.find_elements(CSS, "script, img")) == 3
    assert browser.get_log("browser") == []
    browser.execute_script("document.body.innerHTML = '<img src=x onerror=\"self.ran=1\">'")
    until(browser, "return document.querySelector('img').complete")
    assert any("Content Security Policy" in one["message"] for one in browser.get_log("browser"))
    assert not browser.execute_script("return self.ran")


def test_it_fits_a_narrow_window_in_light_and_dark(collection, browser):
    browser.get(report(collection, collection.source).as_uri())
    open_all(browser)
    colours = set()
    for scheme in ("light", "dark"):
        browsers.resize(browser, 340, 700, scheme)
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 340
        colours.add(browser.find_element(CSS, "body").value_of_css_property("background-color"))
    browsers.resize(browser, 1000, 700)
    assert len(colours) == 2


def test_past_its_limit_it_says_how_to_narrow_the_query(beet, browser):
    for number in range(MOST_PLAYERS + 1):
        beet.file(full_tail(IMG=""), f"{number // 4}/{number}.mp3", sound=audio(frames=4))
    browser.get(report(beet, beet.source).as_uri())
    assert "the first 500 can be played" in browser.find_element(CSS, "#limit").text
    assert len(texts(browser, ".album")) == 100
    browser.find_element(CSS, "#more").send_keys("\n")
    browser.switch_to.active_element.send_keys("\n")
    assert LONG_TITLE in until(browser, "return document.querySelector('.track')?.innerText")


def test_its_steps_lead_from_a_plain_import_to_nothing_left_to_do(beet, browser):
    beet.add(head=garbled_v2("cp1251", TIT2="Письмо с маяка", TALB="Приливы"), plain=True)
    browser.get(report(beet).as_uri())
    headings = ["Read 1 file into the library", "1 file is waiting for a write"]
    assert texts(browser, "#steps strong") == headings
    assert KINDS["garbled-text"].explanation in texts(browser, "#problems .note")
    assert "waiting for a write" in texts(browser, ".badge")
    for step in texts(browser, "#steps code"):
        beet(*split_command(step)[1:])
    browser.get(report(beet).as_uri())
    assert "There is nothing to do" in browser.find_element(CSS, "#next").text
    assert not browser.find_element(CSS, "#problems").is_displayed()


def test_it_advises_what_check_does_for_a_folder(collection):
    collection.plain("import", "-AC", collection.source / "two")
    steps = data_of(report(collection, collection.source))["steps"]
    commands = [command for step in steps for command in step["commands"]]
    lines = collection("lyrics3", "check", collection.source, status=1).out.splitlines()
    advice = [line for line in lines if line.startswith(("Next: ", "  beet "))]
    assert steps[0]["heading"] == "Import 2 files"
    assert commands == [line.removeprefix("Next:").strip() for line in advice]


def test_it_names_the_files_that_it_could_not_read(beet, browser):
    path = beet.file(name="&lt;empty.mp3", sound=b"")
    beet("lyrics3", "report", beet.source, status=1)
    browser.get((beet.home / "lyrics3-report.html").as_uri())
    assert texts(browser, "#failure-list li") == [f"{path} not an MP3 file"]
    assert "No file could be read" in browser.find_element(CSS, "#next").text
    assert browser.get_log("browser") == []


def test_the_search_finds_a_name_in_its_garbled_forms(beet, browser):
    title = "Письмо с маяка"
    beet.file(head=garbled_v2("utf-8", TIT2=title))
    beet.file(v1("Another"), "another.mp3")
    browser.get(report(beet, beet.source).as_uri())
    search = "search.value = arguments[0]; search.dispatchEvent(new Event('input'))"
    for codec in ("utf-8", "latin-1", "cp1252"):
        browser.execute_script(search, title.encode().decode(codec, "ignore")[:4])
        assert texts(browser, "#matches") == ["1 track in 1 album"]


@pytest.mark.parametrize(("artist", "album"), [("אור הים", "שירי נמל"), ("نور البحر", "أغاني")])
def test_right_to_left_names_stay_in_their_places(beet, browser, artist, album):
    beet.file(name="01.mp3", head=v2(TIT2=album, TPE1=artist, TALB=album))
    browser.get(report(beet, beet.source).as_uri())
    open_all(browser)
    for row in browser.find_elements(CSS, "summary"):
        parts = row.find_elements(CSS, "strong > bdi, summary > bdi, .note")
        places = [part.rect["x"] for part in parts]
        assert len(places) > 1
        assert places == sorted(places)


def test_every_code_page_that_is_guessed_has_a_language():
    assert [codec for codec in candidates.PRIORS if languages.label(codec) == codec] == []
