"""Work out both new ends of an open MP3. Nothing is written to disk here.

A save has three steps, each of which depends on the step before:

1. The new tail is planned from the values that the caller wants saved.
2. The ID3v2 tag in memory takes in the lyrics, the comment, and whatever the tail is going to lose.
3. The new ID3v2 tag is built and read back, and the APE tag follows the edits found on the way.
"""

from collections.abc import Collection
from typing import NamedTuple

from mutagen.id3 import Frame

from ...errors import UnsafeError
from ...fields import EMPTY, IMAGES, Values
from ...formats.id3v2 import VERSIONS
from ...head import Head
from ...mapping import limits
from ...mapping.merge import unmapped_fields
from ...mapping.merge.after_write import Draft
from ...mapping.read import precedence
from ...mapping.read.decoded_tags import DecodedTags
from ...mapping.read.raw_tags import RawTags
from ...mapping.write import plan_tail, strip_tail, update_ape
from ...mapping.write.draft_tail import NewTail
from ...mapping.write.request import WriteRequest
from ...options import Options
from ...tail import APE, Tail
from .. import frame_copies, frame_values
from ..open_mp3 import OpenMp3, Original
from . import ape_to_id3v2, build_tag, doubtful_names, lyrics_and_comments, read_back
from .build_tag import NewFrames
from .edited_fields import AsHeld, Edits

#: The padding of an ID3v2 tag that has to grow, on top of a thousandth of the file's size.
_PADDING = 1024
#: A tag with lyrics or beside a tail gets more than mutagen's 1 KiB, as lyrics are written twice.
_MORE_PADDING = 8192


class PlannedEnds(NamedTuple):
    """The result of planning a save."""

    #: The bytes of the new ID3v2 tags.
    head: bytes
    #: The frames of the first of those tags.
    original: Original
    #: What both ends are going to hold.
    draft: Draft


class _Strip(NamedTuple):
    """Whether a save strips the tail, and what follows from that."""

    #: The options to plan the tail with.
    options: Options
    #: The texts to rescue into TXXX frames, by their names; None if nothing is stripped.
    rescued: dict[str, list[str]] | None = None
    #: Why the tail is not stripped although the options ask for it.
    warnings: tuple[str, ...] = ()


def save(
    mp3: OpenMp3,
    request: WriteRequest,
    out_of_date: Collection[str],
    as_held: AsHeld,
    *,
    was_stripped: bool,
) -> PlannedEnds:
    """Plan both ends of the file as a save leaves them. This also changes the tag in memory.

    The fields that the caller has changed go to every tag, and so do the fields in `out_of_date`.
    `as_held(field, value)` returns a value in the form in which the library would hold it, so that
    a value which merely passed through the library is not taken for an edit.

    `was_stripped` says that the track's Lyrics3 tag was stripped earlier. Such a track gets a new
    one only if the user asks for it. Raises UnsafeError if the old ID3v2 tag cannot be replaced or
    a strip is refused, and LimitError if the tags are past a limit.
    """
    planner = _Planner(mp3, request, out_of_date=out_of_date)
    tail = planner.plan_tail(was_stripped=was_stripped)
    try:
        warnings = planner.update_tag_in_memory(tail)
        return planner.build_ends(tail, warnings, as_held)
    finally:
        # USLT may now lack the stamps, and the caller may go on to save its file again.
        mp3.show_values({field: planner.values[field] for field in frame_values.WORDS})


def erase(mp3: OpenMp3, request: WriteRequest) -> PlannedEnds:
    """Plan both ends of a file that loses its ID3v2 tags, and keeps only the request's blocks.

    This also empties the tag in memory. Raises UnsafeError if the end of an old ID3v2 tag is not
    known.
    """
    _ensure_end_is_known(mp3.ends.head)
    mp3.remove_frames()
    raw = RawTags(Tail(request.blocks, 0), lengths=mp3.raw.lengths, path=mp3.raw.path)
    no_tag = Original(version=4, raw=(), parsed={})
    draft = Draft(raw, values=dict(EMPTY), changed=(), tail=NewTail(request.blocks))
    return PlannedEnds(b"", no_tag, draft)


class _Planner:
    """Holds what the steps of one save have in common."""

    def __init__(self, mp3: OpenMp3, request: WriteRequest, out_of_date: Collection[str]) -> None:
        """Find the values to save, which of them have changed, and whether to strip the tail."""
        self._mp3 = mp3
        self._request = request
        self._before = mp3.decoded
        #: The mapped values to save.
        self.values = mp3.final()
        self._old_tail = self._before.tail_decoded
        self._changed_in_id3v2 = mp3.changed_fields(self.values).union(out_of_date)
        self._strip = _plan_strip(self._before, self.values, self._changed_in_id3v2, request)
        self._changed_in_tail = self._changed_in_id3v2
        if request.force and not self._tail_has_the_lyrics():
            self._changed_in_tail = self._changed_in_id3v2 | {"lyrics"}

    @property
    def _is_stripping(self) -> bool:
        return self._strip.rescued is not None

    def _tail_has_the_lyrics(self) -> bool:
        lyrics = self.values["lyrics"]
        return precedence.tail_matches(self._old_tail, "lyrics", lyrics, self._strip.options)

    def plan_tail(self, *, was_stripped: bool) -> NewTail:
        """Return the new tail, in which the APE tag has not been updated yet.

        `was_stripped` is explained in `save`. No link to the album's art is added if the option
        `images` is off, or if the track's image links were edited or deleted.
        """
        request = self._request
        options = self._strip.options
        changed = self._changed_in_tail
        if not options.images or IMAGES in changed | self._mp3.deleted:
            request = request._replace(art=lambda: "")  # Do not link to the album's art.
        return plan_tail.plan(
            self._old_tail, self.values, changed, request, options, was_stripped=was_stripped
        )

    def update_tag_in_memory(self, tail: NewTail) -> list[str]:
        """Update the ID3v2 tag in memory to go with the new `tail`, and return warnings.

        The tag gets the lyrics, the comment, any image link that the tail has gained, and the
        values that a strip would otherwise lose.
        """
        mp3 = self._mp3
        if tail.art:
            self.values[IMAGES] = tail.art
            mp3.media.lyrics3_images = tail.art

        rescued = self._strip.rescued
        if rescued is not None:
            if not self._request.remove.isdisjoint(APE):
                rescued.update(ape_to_id3v2.move(mp3, self._old_tail))
            for name, texts in rescued.items():
                frame_values.set_user_text(mp3.tags, name, texts)

        warnings = lyrics_and_comments.write_lyrics(
            mp3,
            self.values["lyrics"],
            self._request,
            is_changed="lyrics" in self._changed_in_id3v2,
            is_strip=self._is_stripping,
        )
        lyrics_and_comments.write_comment(
            mp3,
            self.values["comments"],
            tail.blocks,
            is_changed="comments" in self._changed_in_tail,
        )
        return warnings

    def build_ends(self, tail: NewTail, lyrics_warnings: list[str], as_held: AsHeld) -> PlannedEnds:
        """Build the new ID3v2 tag from the tag in memory, and bring the APE tag up to date.

        `tail` and `lyrics_warnings` are the results of `plan_tail` and `update_tag_in_memory`.
        `as_held` is explained in `save`.
        """
        mp3 = self._mp3
        request = self._request
        edits = Edits(mp3.media, mp3.shown_frames, mp3.given, self._changed_in_id3v2, as_held)
        wanted_frames = self._wanted_frames(edits)
        new_tag = build_tag.new_frames(mp3.original, wanted_frames, edits, request)

        unmapped = self._unmapped_values()
        values_for_ape = self._values_for_ape(edits, unmapped)
        blocks = update_ape.with_new_values(tail.blocks, self._old_tail, values_for_ape)
        tail = tail._replace(blocks=blocks)

        raw = read_back.raw_tags(mp3, new_tag, request, Tail(blocks, self._old_tail.tail.end))
        raw = raw._replace(unmapped=mp3.unmapped_values(raw.tail))
        warnings = [
            *self._strip.warnings,
            *lyrics_warnings,
            *_warn_of_losses(mp3.ends.head, new_tag, request),
            *tail.warnings,
        ]
        draft = Draft(
            raw, self.values, self._changed_in_tail, tail, warnings, self._strip.rescued, unmapped
        )
        if self._is_stripping:
            read_back.ensure_whole(mp3, new_tag, draft)

        head = _new_head(mp3, new_tag, edits, draft, request)
        limits.ensure_head_readable(head, len(new_tag.frames))
        return PlannedEnds(head, Original(request.version, new_tag.frames, wanted_frames), draft)

    def _wanted_frames(self, edits: Edits) -> dict[str, Frame]:
        """Return copies of the frames in memory, as the new tag should have them.

        Respelled frames are put back as they were shown, in the tag in memory too. An ordinary save
        that removes no tag leaves out the names whose code page is in doubt.
        """
        request = self._request
        frames = frame_copies.frozen(self._mp3.tags)
        edits.undo_respelling(frames, request.version)
        # A doubtful name can be left out only if the tail goes on holding it.
        if request.is_ordinary_save and not self._is_stripping and not request.remove:
            doubtful_names.leave_out(frames, self._before, self._changed_in_tail)
        return frames

    def _unmapped_values(self) -> Values:
        """Return the caller's values for the unmapped fields that have a hidden value."""
        values = {}
        for field in self._before.hidden_values:
            value_in_tag = getattr(self._mp3.media, field)
            values[field] = self._mp3.given.get(field, value_in_tag)
        return values

    def _values_for_ape(self, edits: Edits, unmapped: Values) -> Values:
        """Return the values to write to the APE tag's items, by field.

        They are the values of the changed mapped fields, and the entries of `unmapped` that the
        user has edited. `unmapped` is the result of `_unmapped_values`. If the whole tail is
        updated, the names, year, track and genres that differ in APE are added.
        """
        values: Values = {}
        if self._request.updates_whole_tail:
            values.update(update_ape.differing_values(self._old_tail, self.values))
        for field in edits.changed:
            values[field] = self.values[field]
        for field, value in unmapped.items():
            if edits.is_field_edited(field) and unmapped_fields.is_edit(field, value, self._before):
                values[field] = value
        return values


def _plan_strip(
    before: DecodedTags, values: Values, changed: Collection[str], request: WriteRequest
) -> _Strip:
    """Decide whether the save strips the tail, and which texts ID3v2 must then take over.

    `before` are the file's present tags, `values` are the mapped values to save, and `changed`
    names those that count as edited. If a strip is not safe, `beet lyrics3 strip` raises
    UnsafeError. A write under `mode: strip` goes ahead, keeps the tail and warns.
    """
    old_tail = before.tail_decoded
    if not request.is_strip and before.options.mode != "strip":
        return _Strip(before.options)
    options = before.options._replace(mode="strip")
    try:
        strip_tail.ensure_safe(old_tail, values, changed, options, request)
    except UnsafeError as error:
        if request.is_strip:
            raise
        return _Strip(options._replace(mode="keep"), warnings=(f"not stripped: {error}",))
    if not strip_tail.is_needed(old_tail.tail, request.remove):
        return _Strip(options)
    return _Strip(options, rescued=strip_tail.rescued(old_tail, values, changed, options))


def _new_head(
    mp3: OpenMp3, new_tag: NewFrames, edits: Edits, draft: Draft, request: WriteRequest
) -> bytes:
    """Return all the bytes that go ahead of the audio: the new tag, and any tags behind it.

    The tags behind it lose the frames of the edited fields, and a scrub drops these tags
    altogether. `draft` only decides the amount of padding. Raises UnsafeError if the old tag has an
    unknown version, or if its end is not known.
    """
    old_head = mp3.ends.head
    if old_head.tags and old_head.tags[0].version not in VERSIONS:
        raise UnsafeError(f"ID3v2.{old_head.tags[0].version} is not supported")
    _ensure_end_is_known(old_head)

    padding = (mp3.ends.tail.end - len(old_head.data)) // 1000
    if request.is_scrub:
        return build_tag.first_tag(new_tag.frames, request.version, b"", padding + _PADDING)
    if draft.tail.blocks or mp3.ends.tail.blocks or draft.values["lyrics"]:
        padding += _MORE_PADDING
    else:
        padding += _PADDING

    old_tag = b""
    if old_head.tags:
        # The first tag takes over the space of any stray bytes ahead of it.
        old_tag = old_head.data[: old_head.start + old_head.tags[0].size]
    first_tag = build_tag.first_tag(new_tag.frames, request.version, old_tag, padding)
    return first_tag + build_tag.further_tags(old_head, edits)


def _ensure_end_is_known(head: Head) -> None:
    """Raise UnsafeError if replacing a tag of the head might cut one of its frames in two."""
    for tag in head.tags:
        if not tag.is_end_known:
            faults = "; ".join(tag.faults)
            raise UnsafeError(f"the end of the ID3v2 tag cannot be determined: {faults}")


def _warn_of_losses(old_head: Head, new_tag: NewFrames, request: WriteRequest) -> list[str]:
    """Return a warning for each part of the old tag that cannot go into the new tag.

    These are bytes that cannot be read, and frames that only ID3v2.2 has. A scrub or a write to a
    copy does not warn of the bytes.
    """
    losses = []
    # A scrub is meant to drop such bytes, and after a copy the track's own file still has them.
    is_loss_harmless = request.is_scrub or request.is_copy
    if not is_loss_harmless and old_head.tags and old_head.tags[0].unread:
        losses.append(f"{old_head.tags[0].unread:,} bytes that cannot be read")
    if new_tag.dropped:
        losses.append(f"{', '.join(new_tag.dropped)}, which only ID3v2.2 can hold")
    advice = "`beet lyrics3 restore --id3v2` brings the old tag back"
    return [f"left out of ID3v2: {loss}; {advice}" for loss in losses]
