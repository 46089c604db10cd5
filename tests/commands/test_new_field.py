"""One new row in `fields.py` is all that another mapped field needs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from mutagen.id3 import ID3

import beetsplug.lyrics3

from ..builders import lyrics3, tail_of, v1

NEW_ROWS = {
    "label": ('FieldSpec("", "TPUB", lyrics3="NEW")', "TPUB"),
    "lyrics3_mood": ('FieldSpec("", "TXXX", lyrics3="NEW")', "TXXX:LYRICS3_MOOD"),
}


def beet_with_row(beet, row):
    """Return a function that runs `beet` with a copy of the plugin that has one more row."""
    copy = beet.home / "plugin" / "beetsplug" / "lyrics3"
    shutil.copytree(Path(beetsplug.lyrics3.__file__).parent, copy)
    source = (copy / "fields.py").read_text("utf-8")
    source = source.replace("\nFIELDS = {\n", f"\nFIELDS = {{\n    {row},\n")
    (copy / "fields.py").write_text(source, "utf-8")
    beet.save_config()
    env = os.environ | {"BEETSDIR": str(beet.home), "PYTHONPATH": str(beet.home / "plugin")}

    def run(*args):
        command = [sys.executable, "-m", "beets", *map(str, args)]
        return subprocess.check_output(command, env=env, cwd=beet.home, text=True)

    return run


@pytest.mark.parametrize("field", NEW_ROWS)
def test_a_new_row_is_read_shown_written_and_stripped(beet, field):
    spec, frame = NEW_ROWS[field]
    run = beet_with_row(beet, f'"{field}": {spec}')
    path = beet.file(lyrics3(IND="00", NEW="Harbour") + v1("Kite"))
    run("import", "-AC", path)
    assert beet.item[field] == "Harbour"
    assert f"NEW {field.removeprefix('lyrics3_')}" in run("lyrics3", "show")

    run("modify", "-y", f"{field}=Lantern")
    assert b"NEW00007Lantern" in tail_of(path)

    run("lyrics3", "strip", "-y")
    assert b"NEW" not in tail_of(path)
    assert ID3(path)[frame].text == ["Lantern"]
