import os
import subprocess
import sys
import zipfile
from email import message_from_bytes
from pathlib import Path

import pytest

from ..builders import LONG_TITLE, full_tail
from ..harness import snapshot

ROOT = Path(__file__).parents[2]


def python(*args, cwd=ROOT, **env):
    command = [sys.executable, *map(str, args)]
    env = os.environ | {"PYTHONUTF8": "1"} | env
    return subprocess.run(
        command, cwd=cwd, env=env, capture_output=True, check=True
    ).stdout.decode()


@pytest.mark.skipif(not (ROOT / "beetsplug").is_dir(), reason="there is no source to build from")
def test_the_wheel_works_beside_beets_own_plugins(beet):
    python("-m", "hatchling", "build", "-t", "wheel", "-d", beet.home)
    with zipfile.ZipFile(next(beet.home.glob("*.whl"))) as wheel:
        assert "beetsplug/__init__.py" not in wheel.namelist()
        wheel.extractall(site := beet.home / "site")
    outside = {"cwd": beet.home, "PYTHONPATH": str(site), "BEETSDIR": str(beet.home)}
    assert str(site) in python("-c", "import beetsplug.lyrics3 as p; print(p.__file__)", **outside)

    beet.config["plugins"].append("info")
    beet.save_config()
    assert LONG_TITLE in python("-m", "beets", "info", beet.file(full_tail()), **outside)
    assert "Wrote" in python("-m", "beets", "lyrics3", "report", beet.source, **outside)


@pytest.mark.skipif(not (ROOT / "beetsplug").is_dir(), reason="there is no source to build from")
def test_every_platform_gets_the_same_dependencies(tmp_path):
    python("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        (name,) = [name for name in wheel.namelist() if name.endswith("/METADATA")]
        requirements = message_from_bytes(wheel.read(name)).get_all("Requires-Dist")
    markers = {requirement.partition(";")[2].strip() for requirement in requirements}
    assert markers == {"", "extra == 'beets-suite'", "extra == 'lint'", "extra == 'test'"}


def test_the_demo_shows_the_difference_and_an_edit(tmp_path):
    shown = python(
        "-m", "tests.tools.demo", page := tmp_path / "a.html", MUSIC="", BEETSDIR=str(tmp_path)
    )
    assert f"with:    {LONG_TITLE}" in shown
    assert "LYR lyrics  [00:02]A new first line" in shown
    assert sorted(tmp_path.iterdir()) == [page.with_suffix(""), page]


def test_the_demo_works_on_copies_of_the_users_files(beet):
    beet.file(full_tail(title="Mine, and longer than thirty bytes"))
    before = snapshot(beet.source)
    shown = python("-m", "tests.tools.demo", beet.home / "a.html", MUSIC=str(beet.source))
    assert "than thirty bytes" in shown
    assert snapshot(beet.source) == before
