"""Timing passes between texts with nearly the same words, line by line."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from beetsplug.lyrics3.formats.lrc import Line
from beetsplug.lyrics3.mapping import alignment, timing

TIMED = "[00:01.00]Lamps along the pier\n[00:05.00]Tide is coming in\n[00:09.00]Row the boat ashore"
PLAIN = "Lamps along the quay\nTide is coming in\nRow the boat ashore"
JOINED = TIMED.replace("pier", "quay")
CASES = {
    "one word": (PLAIN, TIMED, JOINED),
    "credits": (PLAIN, f"[ar:Me]\n[00:00.10]Words by Me\n{TIMED}", JOINED),
    "offset": (PLAIN, f"[offset:-500]\n{TIMED}", JOINED.replace(".00]", ".50]")),
    "heading and gap": (f"[Verse]\n\n{PLAIN}", TIMED, f"[Verse]\n\n{JOINED}"),
    "an extra line": (f"{PLAIN}\nOh", TIMED, f"{JOINED}\nOh"),
    "a pause": (PLAIN, f"{TIMED}\n[00:12.00]", f"{JOINED}\n[00:12.00]"),
    "a repeat written once": (
        PLAIN,
        f"{TIMED}\n[00:20.00]Tide is coming in",
        JOINED.replace("[00:05.00]", "[00:05.00][00:20.00]"),
    ),
    "word stamps": (
        PLAIN,
        TIMED.replace("Tide is", "<00:05.00>Tide <00:05.50>is"),
        JOINED.replace("Tide is", "<00:05.00>Tide<00:05.50> is"),
    ),
    "no spaces": (
        "海边的灯塔\n潮水来了",
        "[00:01]海边的灯光\n[00:05]潮水来了",
        "[00:01.00]海边的灯塔\n[00:05.00]潮水来了",
    ),
    "another song": ("Snow upon the hill\nNight is falling fast\nLight the fire", TIMED, None),
    "one line of many": ("Tide is coming in", TIMED, None),
    "timed already": (JOINED, TIMED, None),
    "neither timed": (PLAIN, PLAIN, None),
    "empty": ("", TIMED, None),
}


@pytest.mark.parametrize(("plain", "timed", "expected"), CASES.values(), ids=CASES)
def test_nearly_the_same_words_get_the_timing(plain, timed, expected):
    assert timing.borrow(plain, timed) == expected


@pytest.mark.parametrize("count", [12, 2400])
def test_each_repeat_keeps_its_own_time(count):
    old = [Line(1000 * number, "la la la") for number in range(count)]
    rows = ["la la lo" if number % 5 == 1 else "la la la" for number in range(count)]
    lines, lost_count = timing.retime_edited(old, "\n".join(rows))
    assert (lines, lost_count) == ([Line(1000 * n, row) for n, row in enumerate(rows)], 0)


class Counted(str):
    comparisons = 0

    def __eq__(self, other):
        Counted.comparisons += 1
        return str.__eq__(self, other)


def test_the_comparisons_grow_in_step_with_the_text():
    def comparisons(count):
        Counted.comparisons = 0
        alignment.stretches([*map(Counted, "ab" * count)], [*map(Counted, "ca" * count)])
        return Counted.comparisons

    assert 0 < comparisons(600) < 5 * comparisons(150)


@given(st.text("abc"), st.text("abc"), st.sampled_from([1, 30]))
def test_the_stretches_cover_both_texts(old, new, repeats):
    new *= repeats
    stretches = alignment.stretches(old, new)
    assert [index for stretch in stretches for index in stretch.old] == [*range(len(old))]
    assert [index for stretch in stretches for index in stretch.new] == [*range(len(new))]
    for is_equal, old_range, new_range in stretches:
        assert not is_equal or [old[i] for i in old_range] == [new[i] for i in new_range]
