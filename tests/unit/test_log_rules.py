"""Which entries the log keeps, and how states and shifted bytes are stored."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from beetsplug.lyrics3.storage.byte_comparison import shared_run
from beetsplug.lyrics3.storage.entries import Entry, State, expired
from beetsplug.lyrics3.storage.packing import Packed

TWELVE = list(range(1, 13))


@pytest.mark.parametrize(
    ("commands", "undos", "tail_changes", "deleted", "detached"),
    [
        (TWELVE[:10], [], [], [], []),
        (TWELVE, [], [], [1], [0]),
        (TWELVE, [11, 12], [], [], []),
        ([*TWELVE, 13, 14], [], [1, 2, 3], [2], [0, 1, 3]),
        ([None, None, *TWELVE[:10]], [], [], [], []),
        ([1, 2, 2, 2, 2, 3], [], [], [2, 3], []),
    ],
    ids=["ten", "twelve", "undos", "tails for restore", "migrated", "one script"],
)
def test_which_entries_expire(commands, undos, tail_changes, deleted, detached):
    entries = [
        Entry(b"", command, changes_tail=index in tail_changes, id=index)
        for index, command in enumerate(commands)
    ]
    result = expired(entries, set(undos))
    assert [[entry.id for entry in part] for part in result] == [deleted, detached]


def test_a_later_state_does_not_repeat_the_first():
    text = random.Random(1).randbytes(10_000)
    first = State(Packed(b"Ebb" + text), Packed(b"")).compress(None)
    state = State(Packed(b"Flood" + text), Packed(b"TAG"), "a.mp3")
    stored = state.compress(first)
    assert len(stored) < 300
    assert State.decompress(stored, first) == state


@given(st.lists(st.binary(max_size=300), min_size=4, max_size=4), st.integers(0, 2000))
def test_a_shared_run_is_in_both_strings(edges, size):
    middle = random.Random(size).randbytes(size)
    old, new = edges[0] + middle + edges[1], edges[2] + middle + edges[3]
    run = shared_run(old, new)
    in_old = old[run.old_start : run.old_start + run.size]
    assert (len(in_old), in_old) == (run.size, new[run.new_start : run.new_start + run.size])
    assert run.size >= size or size < 600
