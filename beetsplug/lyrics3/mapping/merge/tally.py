"""Count what the plugin has found in the files, beyond what plain beets reads.

A *gain* is a value that the plugin has replaced with a better one. Commands end with a sentence
that counts the gains of each kind:

>>> gains = {"title": ("A Long Na", "A Long Name"), "lyrics": ("", "La la")}
>>> sentence(count(gains))
"1 name completed, 1 track's lyrics found"
"""

from collections import Counter
from collections.abc import Mapping

from ...fields import FILE_INFO, NAMES, Value
from .. import field_text
from ..read import precedence

#: The kinds of gain, each with its wording in the singular and in the plural.
KINDS = {
    "completed": ("name completed", "names completed"),
    "mended": ("mended", "mended"),
    "lyrics": ("track's lyrics found", "lyrics found"),
    "other": ("other value read", "other values read"),
}
#: For each field, its old value and the better value that takes its place.
Gains = Mapping[str, tuple[Value, Value]]


def count(gains: Gains) -> Counter[str]:
    """Count the gains of each of the `KINDS`. The fields that describe the file do not count."""
    counts: Counter[str] = Counter()
    for field, (old, new) in gains.items():
        if field in FILE_INFO:
            continue
        kind = _kind(field, old, new)
        if kind:
            counts[kind] += 1
    return counts


def sentence(counts: Counter[str]) -> str:
    """Put the counts into words. The result is empty if there is nothing to report.

    >>> sentence(Counter(completed=412, mended=96, lyrics=1204))
    '412 names completed, 96 mended, 1,204 lyrics found'
    """
    phrases = []
    for kind, (singular, plural) in KINDS.items():
        number = counts[kind]
        if number:
            wording = singular if number == 1 else plural
            phrases.append(f"{number:,} {wording}")
    return ", ".join(phrases)


def _kind(field: str, old: Value, new: Value) -> str | None:
    """Return the key in `KINDS` for a change from `old` to `new`, or None if it is no gain.

    It is no gain if `new` is empty or the same as `old`. A name is "completed" if `new` starts with
    `old`. Any other change counts as "mended" if it removes garbled text.

    >>> _kind("lyrics", "Ìàÿê", "Маяк"), _kind("lyrics", "Маяк", "[00:01.00]Маяк")
    ('mended', 'lyrics')
    """
    if field_text.is_empty(new) or field_text.same(old, new):
        return None
    old_text = field_text.flatten(old)
    new_text = field_text.flatten(new)
    if new_text.startswith(old_text):
        if field in (*NAMES, "albumartist"):
            return "completed"
    elif _removes_garbled_text(old_text, new_text):
        return "mended"
    if field == "lyrics":
        return "lyrics"
    return "other"


def _removes_garbled_text(old: str, new: str) -> bool:
    """Tell whether `new` has lost the "??" of `old`, or any of its characters outside ASCII."""
    if precedence.has_marks(old) and not precedence.has_marks(new):
        return True
    lost_characters = set(old) - set(new)
    return not all(character.isascii() for character in lost_characters)
