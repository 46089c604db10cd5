"""Tell whether a track's file is waiting for a write.

Reading a file changes only the library. After an import of a garbled album, for example, the
library has the right names, but other programs still show the garbled names until the files are
written. A file is *waiting for a write* in two cases:

- The plugin has recovered a value that ID3v2 lacks, or has only in a cut or garbled form. A value
  that plain beets reads just as well from ID3v1 does not count.
- A mapped field was edited or supplied in the library, or one of the file's tags is out of date.

`beet lyrics3 write` ends both cases.
"""

from collections.abc import Iterable

from ...fields import Value, Values
from ...formats import lrc
from .. import field_text, timing
from ..read.decoded_tags import DecodedTags
from ..record import Record
from .file_change import FieldChange
from .whole_item import Merge, without_fields


def is_waiting(merge: Merge) -> bool:
    """Tell whether the merge's file is waiting for a write, as the module's docstring defines it.

    A file that cannot be written is never waiting.
    """
    if not merge.tags.raw.is_writable:
        return False
    if merge.edited or merge.tags.record.supplied:
        return True
    # If another program has changed a field in ID3v2, then it is the library that is behind.
    changed_outside = merge.changed(FieldChange.OUTSIDE)
    if merge.out_of_date - changed_outside:
        return True
    return has_recovered_values(merge.tags, without_fields(merge.with_edits, changed_outside))


def note(count: int, commands: Iterable[str]) -> list[str]:
    """Return lines that say how many files are waiting, and give the commands that write them.

    >>> print(*note(2, ["beet lyrics3 write"]), sep="\\n")
    2 files are waiting for a write. To update the tags, run:
      beet lyrics3 write
    """
    subject = "1 file is" if count == 1 else f"{count:,} files are"
    heading = f"{subject} waiting for a write. To update the tags, run:"
    return [heading, *(f"  {command}" for command in commands)]


def has_unwritten_values(record: Record) -> bool:
    """Tell whether the record notes an edit or another value that the file has yet to get."""
    return bool(record.edits or record.out_of_date or record.supplied)


def has_recovered_values(tags: DecodedTags, values: Values) -> bool:
    """Tell whether the plugin has recovered something that other programs see only after a write.

    That may be one of the mapped `values`, any mended text, or a hidden value. The result is False
    for a file that cannot be written.
    """
    if not tags.raw.is_writable:
        return False
    if tags.mends or tags.hidden_and_missing:
        return True
    return not all(_is_visible(field, value, tags) for field, value in values.items())


def _is_visible(field: str, value: Value, tags: DecodedTags) -> bool:
    """Tell whether a program without this plugin reads the value from the file.

    An empty value always counts as visible, and so do timed lyrics whose words are in USLT.
    """
    in_id3v2 = tags.id3v2_raw.get(field)
    if field_text.is_empty(value) or field_text.same(value, in_id3v2):
        return True
    if field == "lyrics" and in_id3v2:
        # The options may keep the time stamps out of USLT, so the words are enough.
        words = lrc.tidy_credits(field_text.clean(in_id3v2))
        return field_text.same(words, value) or bool(timing.with_timing(words, str(value)))
    return field_text.same(value, tags.as_beets_reads[field])
