"""The quick comparisons of bytes agree with a comparison byte by byte."""

from hypothesis import given
from hypothesis import strategies as st

from beetsplug.lyrics3.storage import packing
from beetsplug.lyrics3.storage.byte_comparison import difference, shared_run

#: Runs of two letters, so that long parts of two strings are often the same.
RUNS = st.lists(st.sampled_from([b"a", b"b", b"a" * 300, b"ab" * 150]), max_size=12).map(b"".join)


@given(RUNS, RUNS)
def test_the_difference_spans_exactly_the_changed_bytes(old, new):
    size = min(len(old), len(new))
    changed = [position for position in range(size) if old[position] != new[position]]
    expected = (changed[0], changed[-1] + 1) if changed else (0, 0)
    assert difference(old[:size], new[:size]) == expected


@given(RUNS, RUNS)
def test_a_shared_run_is_in_both_strings_and_cannot_be_longer(old, new):
    old_start, new_start, size = shared_run(old, new)
    assert old[old_start:][:size] == new[new_start:][:size]
    if size and old_start and new_start:
        assert old[old_start - 1] != new[new_start - 1]
    if size and old_start + size < len(old) and new_start + size < len(new):
        assert old[old_start + size] != new[new_start + size]


def test_a_payload_is_found_behind_bytes_that_start_like_it():
    picture = bytes(range(256)) * 4
    decoy = picture[:600] + b"!"
    assert packing.pack(decoy + picture, {"digest": picture}).rest == decoy
