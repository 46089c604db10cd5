"""Tell question marks that stand for lost letters from those that belong to a text.

A program that writes a tag in a code page which lacks a letter puts "?" in its place. mutagen does
so in ID3v1 whenever it saves, so "夜空" becomes "??" and "Dvořák" becomes "Dvo?ák". Such a text is
a *mask* of the real text. No text is a mask by itself: "What?" and "???" are good titles, unless
the track has a name that they could have been made from.
"""

import re

from ...fields import Value
from ...formats import lrc
from .. import field_text
from .tail_fields import SHORTEST_CUT

#: A run of question marks and characters that are not ASCII. The pattern excludes all other
#: characters, because a class that lists the wanted characters is slow to compile.
RUN = re.compile(r"[^\0->@-\x7f]+")
_LAST_OF_LATIN1 = "\xff"


def is_mask(field: str, candidate: Value, real: Value) -> bool:
    """Tell whether `candidate` is the `real` value with question marks for some of its letters.

    >>> is_mask("artist", "Dvo?ák", "Dvořák")
    True
    >>> is_mask("artist", "Dvořák?", "Dvořák")
    False
    """
    marked = field_text.flatten(candidate)
    if "?" not in marked:
        return False
    original = field_text.flatten(real)
    if field == "lyrics":  # Each tag spells its stamps in its own way.
        marked = lrc.untimed(marked)
        original = lrc.untimed(original)
    if original.isascii() or "?" not in marked:
        return False
    if not marked.strip("? ") and max(original) > _LAST_OF_LATIN1:
        return True  # Nothing but marks is left to compare.
    if not _have_same_shape(marked, original):
        return False
    pairs = zip(RUN.findall(marked), RUN.findall(original), strict=False)
    return any(_has_lost_letters(run, original_run) for run, original_run in pairs)


def _have_same_shape(marked: str, original: str) -> bool:
    """Tell whether two texts are equal once each `RUN` in them is reduced to one question mark.

    For example, "Dvo??k" and "Dvořák" both become "Dvo?k". The lengths of the runs do not count,
    since some programs write a mark for each byte. A text that may have been cut to fit ID3v1 need
    only match the start of the other text.
    """
    marked_shape = RUN.sub("?", marked)
    original_shape = RUN.sub("?", original)
    if _may_be_cut(marked) and original_shape.startswith(marked_shape):
        return True
    if _may_be_cut(original) and marked_shape.startswith(original_shape):
        return True
    return marked_shape == original_shape


def _may_be_cut(name: str) -> bool:
    """Tell whether the name is so long that it may have been cut to fit ID3v1."""
    return len(name.encode(errors="replace")) >= SHORTEST_CUT


def _has_lost_letters(run: str, original_run: str) -> bool:
    """Tell whether `run` is `original_run` with question marks for some or all of its letters.

    Both are matches of `RUN`, such as "?á" and "řá".
    """
    survivors = run.replace("?", "")
    letters = original_run.replace("?", "")
    if "?" not in run or len(survivors) >= len(letters):
        return False
    # Without this, a real question such as "Да?" would mask any word with the same letters.
    if survivors and len(run) < len(original_run):
        return False
    return set(survivors) <= set(letters)
