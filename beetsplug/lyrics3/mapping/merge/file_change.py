"""Work out what has happened to one field in the file since it was last in sync.

The record has a digest of the field for each tag. Comparing those digests with the present ones
shows which tags another program has changed. The first row that applies decides:

    What differs from the record                         change    The file's value
    --------------------------------------------------   -------   -------------------------
    The best value is in a source that was never read    UNREAD    the best value
    The tail has changed, and the base is empty          UNREAD    the best value
    The whole ID3v2 tag has gone                         OUTSIDE   the base or the tail's
    The frame in ID3v2 has changed                       OUTSIDE   ID3v2's
    The tail has changed                                 TAIL      the tail's
    ID3v2 never had the field, and a whole tag has gone  NONE      the base
    ID3v2 never had the field, and another tag changed   OUTSIDE   the best value (1)
    The timing of the lyrics has changed                 OUTSIDE   the best value
    Anything else, such as ID3v1 alone                   NONE      the base

    (1) The change is UNREAD if the base is empty.

The *base* is the value that the library last had from the file. A *source* is a tag of the tail
that holds whole values: Lyrics3 or APE. "The tail has changed" means that Lyrics3 has, or that APE
has where ID3v2 has no value of its own.
"""

from enum import Enum, auto
from typing import NamedTuple

from ...fields import EMPTY, Value
from ...formats import lrc
from .. import field_text, other_keys, timing
from ..field_text import digest
from ..read import masks, tag_digests
from ..read.decoded_tags import DecodedTags
from ..read.sources import SOURCES
from ..record import Digests


class FieldChange(Enum):
    """What has become of a field in the file."""

    NONE = auto()
    #: The file has a value that the library never read. Every command takes that value.
    UNREAD = auto()
    #: The field was changed in the tail alone. Every command takes the new value, except for
    #: `beet write`, which announces that it writes the library's.
    TAIL = auto()
    #: A change that plain beets sees too. As in plain beets, `update` takes the new value and a
    #: write overwrites it.
    OUTSIDE = auto()
    #: The library's value is empty, but a secondary frame has a value: SYLT, TXXX or the copy of
    #: the ID3v1 comment. No write touches that frame. The user may have cleared the field under
    #: plain beets, so only `beet lyrics3 read` takes the value.
    SECONDARY_ONLY = auto()


class InFile(NamedTuple):
    """The state of one field in the file."""

    #: The value that the file stands for now.
    value: Value
    change: FieldChange = FieldChange.NONE
    #: Whether some of the file's tags have yet to follow that value.
    is_out_of_date: bool = False


def since_record(
    field: str, base: Value, recorded: Digests, tags: DecodedTags, *, is_edited: bool
) -> InFile:
    """Return the file's present value for a field, and how it has changed since the last sync.

    `base` is the value that the library last had from the file, and `recorded` has the digests of
    the tags at that time. This starts from the table in the module's docstring, and then corrects
    for what the digests cannot show.

    `is_edited` says that the library has an unwritten edit of the field. An unchanged tag is then
    not searched for a better value than an earlier release read from it.
    """
    if recorded == tags.digests[field]:
        in_file = InFile(base)
    elif field == "lyrics" and _has_unread_keys(recorded, tags):
        in_file = _with_unread_keys(base, recorded, tags)
    else:
        in_file = from_digests(field, base, recorded, tags)

    if not is_edited and _reads_better(field, recorded, tags):
        in_file = InFile(tags.best[field], FieldChange.UNREAD)

    if field == "lyrics" and not is_edited and in_file.change is FieldChange.NONE:
        if timed := _with_unread_timing(str(base), tags):
            in_file = InFile(timed, FieldChange.UNREAD)

    if _is_respelled(field, base, recorded, tags):
        in_file = InFile(tags.id3v2_mended[field], FieldChange.OUTSIDE)
    elif in_file.change is not FieldChange.NONE and field_text.same(in_file.value, base):
        in_file = InFile(base)

    # Question marks in the place of the base's letters are a loss, and not a new value.
    if in_file.change is not FieldChange.NONE and masks.is_mask(field, in_file.value, base):
        return InFile(base, is_out_of_date=True)
    return in_file


def from_digests(field: str, base: Value, recorded: Digests, tags: DecodedTags) -> InFile:
    """Apply the module's table to a field whose digests differ from the `recorded` digests.

    The arguments and the result are those of `since_record`, but its corrections are not made.
    """
    return _Comparison(field, base, recorded, tags).result()


def _has_unread_keys(recorded: Digests, tags: DecodedTags) -> bool:
    """Tell whether the lyrics in ID3v2 differ from the record only by TXXX frames never read.

    Release 0.1.0 looked for lyrics in fewer TXXX frames, so its records do not cover the others.
    """
    current = tags.digests["lyrics"]
    if current.id3v2 != recorded.id3v2 or current.secondary == recorded.secondary:
        return False
    return recorded.secondary == tag_digests.secondary_in_old_record(tags.raw)


def _with_unread_keys(base: Value, recorded: Digests, tags: DecodedTags) -> InFile:
    """Return the state of the lyrics in a file for which `_has_unread_keys` is true.

    The TXXX frames that were never read do not count as a change by another program. They can only
    fill an empty `base`, or add timing to it.
    """
    current = tags.digests["lyrics"]
    recorded = recorded._replace(secondary=current.secondary)
    in_file = InFile(base)
    if recorded != current:
        in_file = from_digests("lyrics", base, recorded, tags)
    if in_file.change is not FieldChange.NONE or tags.raw.lyrics_cleared:
        return in_file

    texts = [tags.mended(frame.text) for frame in tags.raw.txxx_lyrics]
    lyrics = other_keys.completed(str(base), texts)
    if lyrics == base:
        return in_file
    return InFile(lyrics, FieldChange.UNREAD)


def _reads_better(field: str, recorded: Digests, tags: DecodedTags) -> bool:
    """Tell whether a field that is unchanged in ID3v2 reads better now than at the last sync.

    That is so if an earlier release missed the value in a damaged or second ID3v2 tag, or left the
    text scrambled or with question marks for its letters.
    """
    has_same_digest = recorded.id3v2 == tags.digests[field].id3v2
    unseen = tags.raw.unseen
    if unseen and field in unseen.fields:
        # The ID3v2 tag is damaged or doubled, and the record may be of what plain beets reads.
        if has_same_digest:
            return False
        return recorded.id3v2 in ("", digest(unseen.as_beets_reads[field]))

    texts = field_text.strings(tags.id3v2_raw.get(field))
    is_scrambled = not tags.scrambled.keys().isdisjoint(texts)
    is_mended = field in tags.masked or (is_scrambled and tags.options.mend)
    return is_mended and has_same_digest


def _with_unread_timing(lyrics: str, tags: DecodedTags) -> str | None:
    """Return the `lyrics` with the timing that the tail has for slightly different words.

    An earlier release passed over such timing. The result is None if the tail has none, if the
    `lyrics` are empty or have stamps, or if the tags have yet to follow them. It is also None if
    the tail has the very same words, because the user may then have removed the timing on purpose.
    """
    if not lyrics or lrc.is_timed(lyrics) or "lyrics" in tags.record.out_of_date:
        return None
    in_tail = tags.in_tail.get("lyrics")
    if not in_tail or timing.lacks_timing(lyrics, in_tail):
        return None
    if tags.tail_has("lyrics", lyrics):
        return None
    return timing.borrow(lyrics, in_tail)


def _is_respelled(field: str, base: Value, recorded: Digests, tags: DecodedTags) -> bool:
    """Tell whether another tagger has changed ID3v2's value only in form since the last sync.

    The value must differ from `base` in nothing but padding, line ends or how a list is split.
    """
    if recorded.exact == tags.digests[field].exact:
        return False
    value = tags.id3v2_mended[field]
    if value == base or not field_text.same(value, base):
        return False
    if recorded.exact:
        return True
    # A record of version 1 has no exact digest, and so cannot tell. The only respelling that the
    # plugin's own write makes is to join a list with ID3v2.3's slash.
    is_joined_by_us = isinstance(base, list) and value == ["/".join(base)]
    return bool(recorded.id3v2) and not is_joined_by_us


class _Comparison:
    """Applies the module's table to one field, whose recorded and current digests differ.

    The arguments are those of `since_record`.
    """

    def __init__(self, field: str, base: Value, recorded: Digests, tags: DecodedTags) -> None:
        self.field = field
        self.base = base
        self.recorded = recorded
        self.tags = tags
        self.current = tags.digests[field]
        self.best: Value = tags.best[field]

    def result(self) -> InFile:
        """Return the state of the field, from the first row of the table that applies."""
        if self._has_unread_source():
            return InFile(self.best, FieldChange.UNREAD)

        tail_has_changed = self._tail_has_changed()
        if tail_has_changed and field_text.is_empty(self.base):
            return InFile(self.best, FieldChange.UNREAD)

        id3v2_has_gone = self.recorded.id3v2 and not self.tags.raw.has_id3v2
        if id3v2_has_gone and not tail_has_changed:
            return InFile(self._value_without_id3v2(), FieldChange.OUTSIDE)
        if self._id3v2_has_changed():
            value = self._value_after_id3v2_change()
            return InFile(value, FieldChange.OUTSIDE, is_out_of_date=not tail_has_changed)
        if tail_has_changed:
            value = self.tags.in_tail.get(self.field, EMPTY[self.field])
            return InFile(value, FieldChange.TAIL, is_out_of_date=True)
        if self._was_never_in_id3v2() and not self._is_copied_from_id3v1():
            return self._result_outside_id3v2()
        if self._is_retimed():
            return InFile(self.best, FieldChange.OUTSIDE, is_out_of_date=True)
        # Other programs rebuild ID3v1 and drop tails blindly, so the base stands.
        return InFile(self.base, is_out_of_date=self._has_stray_copy())

    # ID3v2.

    def _was_never_in_id3v2(self) -> bool:
        """Tell whether ID3v2 had no value for the field, and still has none."""
        return not self.recorded.id3v2 and not self.current.id3v2

    def _is_copied_from_id3v1(self) -> bool:
        """Tell whether ID3v2 has only gained ID3v1's value, which mutagen copies when it saves."""
        if self.recorded.id3v2 or not self.recorded.id3v1:
            return False
        return self.recorded.id3v1 in (self.current.id3v2, self.current.secondary)

    def _id3v2_has_changed(self) -> bool:
        """Tell whether another tagger has added, changed or deleted the field's frame.

        mutagen's copy of ID3v1's value does not count, and neither does the loss of the whole tag.
        """
        if self.current.id3v2 == self.recorded.id3v2:
            return False
        return not self._is_copied_from_id3v1() and self.tags.raw.has_id3v2

    def _value_after_id3v2_change(self) -> Value:
        """Return the file's value after another tagger has changed or deleted the field's frame.

        A deleted frame gives the empty value, unless the lyrics have moved to SYLT or TXXX, or
        plain beets now reads the field from ID3v1. An unchanged ID3v1 gives the whole base.
        """
        field = self.field
        value: Value = EMPTY[field]
        if self.current.id3v2:
            # The best lyrics are ID3v2's words with the timing from SYLT or the tail.
            value = self.best if field == "lyrics" else self.tags.id3v2_mended[field]
        elif self._has_new_secondary_lyrics():  # ffmpeg moves USLT to TXXX.
            value = self._lyrics_without_uslt()
        elif self._beets_falls_back_on_id3v1():
            # ID3v1's cut copy must not replace the whole value, unless that copy has changed too.
            value = self.base if self.current.id3v1 == self.recorded.id3v1 else self.best
        return value

    def _lyrics_without_uslt(self) -> str:
        """Return the lyrics in SYLT and TXXX. A copy of the base wins over a translation."""
        texts = list(self.tags.secondary_lyrics())
        copies = [text for text in texts if other_keys.is_copy(text, str(self.base))]
        return other_keys.completed("", copies or texts)

    def _beets_falls_back_on_id3v1(self) -> bool:
        """Tell whether plain beets reads the field from ID3v1, for lack of a frame."""
        if not self.current.id3v1 or self.field == "comments":
            return False
        return self.field not in self.tags.id3v2_raw

    def _value_without_id3v2(self) -> Value:
        """Return the file's value after the whole ID3v2 tag has gone.

        That is the base if the tail has a whole or cut copy of it, and otherwise the best value.
        """
        tags = self.tags
        if tags.tail_has(self.field, self.base):
            return self.base
        return self.best

    def _has_new_secondary_lyrics(self) -> bool:
        """Tell whether the field is the lyrics, and SYLT or TXXX has been added or changed."""
        if self.field != "lyrics":
            return False
        return self.current.secondary not in ("", self.recorded.secondary)

    def _is_retimed(self) -> bool:
        """Tell whether SYLT or TXXX has new timing for the words in USLT."""
        if not self.current.id3v2 or not self._has_new_secondary_lyrics():
            return False
        words = self.tags.id3v2_mended[self.field]
        return bool(timing.with_timing(words, self.tags.best[self.field]))

    # The tail.

    def _changed_source(self) -> int | None:
        """Return the index in `SOURCES` of the best source for the field, if its value is new.

        The result is None if no source has the field, or the best source's value is as recorded.
        """
        index = self.tags.best_source(self.field)
        if index is None:
            return None
        current_digest = self.current.sources[index]
        if current_digest and current_digest != self.recorded.sources[index]:
            return index
        return None

    def _has_unread_source(self) -> bool:
        """Tell whether the best value comes from a source that was not read at the last sync.

        The result is False if the field's frame in ID3v2 has changed too.
        """
        index = self._changed_source()
        if index is None or self.recorded.sources[index] is not None:
            return False
        if self._id3v2_has_changed():
            return False
        return field_text.same(self.best, self.tags.in_tail.get(self.field))

    def _tail_has_changed(self) -> bool:
        """Tell whether the field has a new value in a source that the library has read before.

        A change in Lyrics3 always counts. A change in APE counts only where ID3v2 has no value of
        its own.
        """
        index = self._changed_source()
        if index is None or self.recorded.sources[index] is None:
            return False
        if SOURCES[index].overrules_id3v2:
            return True
        return self._is_copied_from_id3v1() or self._was_never_in_id3v2()

    def _has_stray_copy(self) -> bool:
        """Tell whether ID3v2 has gained a cut copy of the base, or ID3v1 has been changed."""
        if self._is_copied_from_id3v1() and digest(self.base) != self.recorded.id3v1:
            return True
        id3v1_has_changed = self.current.id3v1 != self.recorded.id3v1
        return id3v1_has_changed and bool(self.tags.tail_undecoded.v1)

    # A value that ID3v2 never had.

    def _result_outside_id3v2(self) -> InFile:
        """Return the state of a field that ID3v2 never had, and whose other tags have changed.

        The base stays if a whole tag with the value has gone, or if the only difference is that
        more sources are read now. Otherwise the best value wins, as UNREAD if the base is empty.
        """
        if self._has_lost_source() or self._has_lost_id3v1() or self._has_lost_secondary_frame():
            return InFile(self.base)
        if self._only_reads_more_sources():
            return InFile(self.base)
        if field_text.is_empty(self.base):
            return InFile(self.best, FieldChange.UNREAD)
        return InFile(self.best, FieldChange.OUTSIDE)

    def _has_lost_source(self) -> bool:
        """Tell whether a source that had the value has gone, and ID3v1 has no new value."""
        if self.current.id3v1 not in ("", self.recorded.id3v1):
            return False
        for source, recorded_digest in zip(SOURCES, self.recorded.sources, strict=True):
            if recorded_digest and not source.held(self.tags.tail_undecoded):
                return True
        return False

    def _has_lost_id3v1(self) -> bool:
        """Tell whether ID3v1 had the value, and the whole tag has gone."""
        return bool(self.recorded.id3v1) and not self.tags.tail_undecoded.v1

    def _has_lost_secondary_frame(self) -> bool:
        """Tell whether a secondary frame had the value, and the whole ID3v2 tag has gone."""
        if self.field not in ("lyrics", "comments"):
            return False
        return bool(self.recorded.secondary) and not self.tags.raw.has_id3v2

    def _only_reads_more_sources(self) -> bool:
        """Tell whether the digests differ only for sources that were not read at the last sync."""
        if self.current._replace(sources=()) != self.recorded._replace(sources=()):
            return False
        pairs = zip(self.recorded.sources, self.current.sources, strict=True)
        return all(recorded in (None, current) for recorded, current in pairs)
