"""The commands in the README and the guides work, and the manual's links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
import yaml

from beetsplug.lyrics3 import options
from beetsplug.lyrics3.commands.problems import catalogue

from ..builders import full_tail
from ..harness import snapshot, split_command
from ..tools import messy

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
PAGES = sorted(ROOT.glob("docs/**/*.md"))
GUIDES = sorted(ROOT.glob("docs/guides/*.md"))
CODE_BLOCK = re.compile(r"```(\w+)\n(.*?)```", re.DOTALL)
FIELDS = ("title", "artist", "album", "lyrics", "comments", "track", "rg_track_gain")


def follow(beet, page):
    """Apply its options and run its commands, and the `Next:` lines that those print."""
    for kind, block in CODE_BLOCK.findall(page.read_text("utf-8")):
        if kind == "yaml":
            beet.config["lyrics3"] |= yaml.safe_load(block).get("lyrics3", {})
        for line in re.findall(r"^ *(?:\$ )?beet (.*)", block, re.MULTILINE):
            words = [w.replace("~/Music/Old", str(beet.source)) for w in shlex.split(line, True)]
            result = beet(*words, stdin="y\n", status=None)
            assert "error" not in result.err, line
            # `check` fails if it finds problems, and `strip` if it has to skip a file.
            assert result.status == 0 or {"check", "strip"} & set(words), result
            for step in result.next_steps:
                answer = beet(*step, stdin="y\n", status=None)
                assert "error" not in answer.err, step
                # Only `check` may fail, since it goes on to report what is left.
                assert answer.status == 0 or "check" in step, answer


@pytest.fixture
def beet(beet):
    messy.generate(beet.source, albums=6)
    beet.file(full_tail(IMG=""), "lighthouse/1.mp3")
    return beet


@pytest.mark.parametrize("guide", GUIDES, ids=lambda path: path.stem)
def test_the_readme_and_then_a_guide_import_each_file_once(beet, guide):
    before = snapshot(beet.source)
    follow(beet, README)
    follow(beet, guide)
    assert (len(beet.items), snapshot(beet.source)) == (len(before), before)


def test_the_import_that_strip_advises_moves_nothing(beet):
    beet.config["import"]["move"] = True
    before = snapshot(beet.source)
    advice = beet("lyrics3", "strip", beet.source, status=1).err.partition("run: ")[2]
    beet(*split_command(advice)[1:])
    assert (len(beet.items), snapshot(beet.source)) == (len(before), before)


def values(beet):
    """Without the stamps of the lyrics, as the guide says."""
    rows = [item | {"lyrics": re.sub(r"\[.*?\]", "", item["lyrics"])} for item in beet.items]
    return {(row["id"], field, row[field]) for row in rows for field in FIELDS}


@pytest.mark.parametrize("is_followed", [True, False], ids=["with the guide", "too soon"])
def test_turning_it_off_loses_nothing(beet, is_followed):
    beet("import", "-AC", beet.source)
    found = values(beet)
    if is_followed:
        follow(beet, ROOT / "docs" / "guides" / "turning-it-off.md")
    beet.touch()
    beet.plain("update", "-M")
    if not is_followed:
        assert values(beet) != found
        beet("lyrics3", "read")
        beet("update", "-M")
    assert values(beet) == found


def prose(page):
    """The text of a page without its code, in which brackets and `#` have other meanings."""
    return CODE_BLOCK.sub("", page.read_text("utf-8"))


def links(page):
    """The file and the anchor, or "", of each link of a page that stays within the project."""
    without_code_spans = re.sub(r"`[^`]*`", "", prose(page))
    for address in re.findall(r"\]\(([^)]*)\)", without_code_spans):
        if not address.startswith("https://"):
            name, _, anchor = address.partition("#")
            target = page.parent / name if name else page
            yield target.resolve(), anchor


def anchors(page):
    """The anchors that GitHub gives to the headings of a page."""
    headings = re.findall(r"^#+ (.*)", prose(page).lower(), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda path: path.name)
def test_each_link_leads_to_a_page_and_a_heading(page):
    for target, anchor in links(page):
        assert target.is_file()
        if anchor:
            assert anchor in anchors(target), target


def test_the_readme_links_to_every_page():
    linked = {target for target, _ in links(README)}
    assert {page.resolve() for page in PAGES} <= linked


@pytest.mark.parametrize("option", options.DEFAULTS)
def test_each_option_is_explained(option):
    assert f"**`{option}`**" in prose(ROOT / "docs" / "options.md")


@pytest.mark.parametrize("code", catalogue.KINDS)
def test_each_problem_code_is_explained(code):
    assert f"| `{code}` |" in prose(ROOT / "docs" / "problems.md")
