"""Line up the rows of two texts, in time that grows in step with their length.

difflib does not suit lyrics. It starts from the longest common run, which in a repetitive text may
be a different repeat of the chorus, and it takes quadratic time or worse on such a text.

This module finds the cheapest way to edit one text into the other, as for a Levenshtein distance.
It looks only at rows that are at about the same position in both texts. Ordinary lyrics are short
enough for that to make no difference. In a very long text, some equal rows may be missed.
"""

from collections.abc import Sequence
from itertools import groupby
from math import inf
from typing import NamedTuple

#: How many rows a row may be away from the same relative position in the other text.
_REACH = 50
# The steps of an edit.
_KEEP, _REPLACE, _DELETE, _INSERT = range(4)
#: Replacing a row costs less than deleting it and inserting another, so that repeats stay in place.
_REPLACE_COST = 3
_DELETE_OR_INSERT_COST = 2


class Stretch(NamedTuple):
    """The indexes of some consecutive old rows, and of the new rows that take their place."""

    is_equal: bool
    old: range
    new: range


def stretches(old: Sequence[str], new: Sequence[str]) -> list[Stretch]:
    """Divide two texts, given as rows, into stretches that are alternately equal and different.

    >>> [(s.is_equal, list(s.old), list(s.new)) for s in stretches("aaaa", "axaa")]
    [(True, [0], [0]), (False, [1], [1]), (True, [2, 3], [2, 3])]
    """
    start = _common_start(old, new)
    end = _common_start(old[start:][::-1], new[start:][::-1])
    middle = _cheapest_steps(old[start : len(old) - end], new[start : len(new) - end])
    steps = [_KEEP] * start + middle + [_KEEP] * end

    result = []
    old_start = new_start = 0
    for is_equal, group in groupby(steps, key=lambda step: step == _KEEP):
        run = list(group)
        old_stop = old_start + len(run) - run.count(_INSERT)
        new_stop = new_start + len(run) - run.count(_DELETE)
        result.append(Stretch(is_equal, range(old_start, old_stop), range(new_start, new_stop)))
        old_start, new_start = old_stop, new_stop
    return result


def _common_start(old: Sequence[str], new: Sequence[str]) -> int:
    """Count the rows with which both texts start."""
    for index, (old_row, new_row) in enumerate(zip(old, new, strict=False)):
        if old_row != new_row:
            return index
    return min(len(old), len(new))


def _cheapest_steps(old: Sequence[str], new: Sequence[str]) -> list[int]:
    """Return the steps that edit `old` into `new` at the lowest cost."""
    if not old or not new:
        return [_DELETE] * len(old) + [_INSERT] * len(new)
    table = _last_steps(old, new)
    steps = []
    old_count, new_count = len(old), len(new)
    while old_count:
        first_count, last_steps = table[old_count - 1]
        step = last_steps[new_count - first_count]
        steps.append(step)
        if step != _INSERT:
            old_count -= 1
        if step != _DELETE:
            new_count -= 1
    steps += [_INSERT] * new_count
    return steps[::-1]


def _last_steps(old: Sequence[str], new: Sequence[str]) -> list[tuple[int, bytearray]]:
    """Return the table from which `_cheapest_steps` traces the cheapest edit backwards.

    Entry `i` of the table is a pair `(first_count, steps)`. In that pair, `steps[k]` is the last
    step of the cheapest edit from `old[: i + 1]` to `new[: first_count + k]`. Only the numbers of
    new rows that are within `_REACH` are covered.
    """
    table = []
    costs: dict[int, float] = {n: n * _DELETE_OR_INSERT_COST for n in range(len(new) + 1)}
    for index, old_row in enumerate(old):
        first_count = max(index * len(new) // len(old) - _REACH, 0)
        last_count = min((index + 1) * len(new) // len(old) + _REACH, len(new))
        earlier_costs = costs
        costs = {}
        steps = bytearray()
        for count in range(first_count, last_count + 1):
            before_both = earlier_costs.get(count - 1, inf)
            if count and old_row == new[count - 1]:
                pairing = (before_both, _KEEP)
            else:
                pairing = (before_both + _REPLACE_COST, _REPLACE)
            deleting = (earlier_costs.get(count, inf) + _DELETE_OR_INSERT_COST, _DELETE)
            inserting = (costs.get(count - 1, inf) + _DELETE_OR_INSERT_COST, _INSERT)
            costs[count], step = min(pairing, deleting, inserting)
            steps.append(step)
        table.append((first_count, steps))
    return table
