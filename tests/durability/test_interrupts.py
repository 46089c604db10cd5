"""Ctrl-C at any statement leaves a track's row and its record both stored, or neither."""

import shutil
import sqlite3
from contextlib import closing
from functools import partial

import pytest

from ..builders import LONG_TITLE, LYR, fields_of, lyrics3, v1
from ..harness import has

TAIL = lyrics3(IND="11", ETT=LONG_TITLE, INF="Info", AUT="Me", LYR=LYR) + v1(LONG_TITLE, "A", "B")
COMMANDS = [
    "update -M",
    "import -AC source",
    "import -ACL",
    "modify -y bpm=80",
    "modify -yW grouping=Été year=2004",
    "modify -ya year=2004",
    "write -f",
    "lyrics3 read",
    "lyrics3 write",
    "lyrics3 check --fix",
    "lyrics3 strip -y",
]


def _interrupt_at(step):
    from beets.dbcore.db import Transaction

    mutate, count = Transaction.mutate, 0

    def interrupted(*args):
        nonlocal count
        if (count := count + 1) == step:
            print("Interrupted", flush=True)
            raise KeyboardInterrupt
        return mutate(*args)

    Transaction.mutate = interrupted


def has_record(beet, item):
    with closing(sqlite3.connect(beet.config["library"])) as db:
        if not db.execute("SELECT 1 FROM sqlite_master WHERE name = 'lyrics3_records'").fetchone():
            return False
        query = "SELECT record FROM lyrics3_records WHERE item_id = ?"
        return any('"held"' in record for (record,) in db.execute(query, [item["id"]]))


@pytest.mark.parametrize("command", COMMANDS)
def test_an_interrupt_at_any_statement_loses_nothing(beet, command):
    beet.config["threaded"] = False
    path = beet.add(TAIL, plain=True)
    beet.touch()
    start = shutil.copytree(beet.home, beet.home.with_name(f"{beet.home.name}-start"))
    for step in range(1, 100):
        shutil.rmtree(beet.home)
        shutil.copytree(start, beet.home)
        result = beet(*command.split(), status=None, before=partial(_interrupt_at, step))
        if "Interrupted" not in result.out:
            break
        for item in beet.items:
            assert has_record(beet, item) == bool(item["lyrics"]) == ("lyrics3_info" in item), step
        if beet.items:  # A re-import removes the old track first.
            beet.modify("bpm=90")
            has(beet.item, title=LONG_TITLE, lyricists="Me", lyrics3_info="Info")
        if "strip" not in command:
            has(fields_of(path), LYR=LYR.encode(), INF=b"Info", AUT=b"Me")
    assert 3 < step < 99
