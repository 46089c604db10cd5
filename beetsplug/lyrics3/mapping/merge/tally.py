"""Count what the plugin has found in the files, beyond what plain beets reads."""

from collections import Counter
from collections.abc import Mapping

from ...fields import FILE_INFO, NAMES, Value
from .. import field_text
from ..read import precedence

#: The kinds of gain, each as one and as several are spoken of.
KINDS = {
    "completed": ("name completed", "names completed"),
    "mended": ("mended", "mended"),
    "lyrics": ("track's lyrics found", "lyrics found"),
    "other": ("other value read", "other values read"),
}
#: For each field, a value and the better one that takes its place.
Gains = Mapping[str, tuple[Value, Value]]


def count(gains: Gains) -> Counter[str]:
    kinds = (_kind(field, *pair) for field, pair in gains.items() if field not in FILE_INFO)
    return Counter(filter(None, kinds))


def sentence(counts: Counter[str]) -> str:
    """Such as "412 names completed, 96 mended, 1,204 lyrics found"."""
    said = [f"{n:,} {words[n != 1]}" for kind, words in KINDS.items() if (n := counts[kind])]
    return ", ".join(said)


def _kind(field: str, old: Value, new: Value) -> str | None:
    if field_text.is_empty(new) or field_text.same(old, new):
        return None
    before, after = field_text.flatten(old), field_text.flatten(new)
    if field in (*NAMES, "albumartist") and after.startswith(before):
        return "completed"
    if not after.startswith(before) and (not before.isascii() or precedence.has_marks(before)):
        return "mended"
    return "lyrics" if field == "lyrics" else "other"
