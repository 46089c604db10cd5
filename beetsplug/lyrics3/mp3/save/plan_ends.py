"""Work out both new ends of an open MP3. Nothing is written here."""

from collections.abc import Collection
from typing import NamedTuple

from ...errors import UnsafeError
from ...fields import EMPTY, IMAGES, Values
from ...formats.id3v2 import VERSIONS
from ...head import Head
from ...mapping import field_text
from ...mapping.merge import unmapped_fields
from ...mapping.merge.after_write import Draft
from ...mapping.read import precedence
from ...mapping.read.decoded_tags import DecodedTags
from ...mapping.read.raw_tags import RawTags
from ...mapping.write import plan_tail, strip_tail, update_ape
from ...mapping.write.plan_tail import NewTail
from ...mapping.write.request import WriteKind, WriteRequest
from ...options import Options
from ...tail import APE, Tail
from .. import frame_values, raw_frames
from ..open_mp3 import OpenMp3, Original
from . import ape_to_id3v2, build_tag, doubtful_names, lyrics_and_comments, read_back
from .build_tag import NewFrames
from .edited_fields import AsHeld, Edits

#: The padding of an ID3v2 tag that has to grow, on top of a thousandth of the file's size. A tag
#: with lyrics or beside a tail gets more than mutagen's 1 KiB, since lyrics are written twice.
_PADDING, _MORE_PADDING = 1024, 8192


class Saved(NamedTuple):
    """The new ID3v2 tags, the frames of the first, and what both ends are going to hold."""

    head: bytes
    original: Original
    draft: Draft


def save(
    mp3: OpenMp3,
    request: WriteRequest,
    due: Collection[str],
    as_held: AsHeld,
    *,
    was_stripped: bool,
) -> Saved:
    """The fields that the caller has changed go to every tag, and so do those that are `due`."""
    before, values = mp3.decoded, mp3.final()
    old = before.tail_decoded
    in_id3v2 = {field for field in EMPTY if not field_text.same(values[field], mp3.shown[field])}
    changed = in_id3v2 = in_id3v2.union(due)
    options, rescued, warnings = _stripping(before, values, changed, request)
    if request.force and not precedence.tail_matches(old, "lyrics", values["lyrics"], options):
        changed = changed | {"lyrics"}
    if not options.images or IMAGES in changed | mp3.deleted:
        request = request._replace(art=str)
    tail = plan_tail.plan(old, values, changed, request, options, was_stripped=was_stripped)

    try:
        if tail.art:
            values[IMAGES] = mp3.media.lyrics3_images = tail.art
        if rescued is not None and not request.remove.isdisjoint(APE):
            rescued |= ape_to_id3v2.move(mp3, old)
        for name, texts in (rescued or {}).items():
            frame_values.set_user_text(mp3.tags, name, texts)
        warnings += lyrics_and_comments.write_lyrics(
            mp3, values["lyrics"], request, "lyrics" in in_id3v2, rescued is not None
        )
        lyrics_and_comments.write_comment(
            mp3, values["comments"], tail.blocks, "comments" in changed
        )
        edited = Edits(mp3.media, mp3.shown_frames, mp3.given, in_id3v2, as_held)
        now = raw_frames.frozen(mp3.tags)
        edited.undo_the_rest(now, request.version)
        if (
            request.kind in (WriteKind.WRITE, WriteKind.SAVE)
            and rescued is None
            and not request.remove
        ):
            doubtful_names.leave_out(now, before, changed)
        new = build_tag.new_frames(mp3.original, now, edited, request)
        others = {f: mp3.given.get(f, getattr(mp3.media, f)) for f in before.hidden_values}
        in_ape = _due_in_ape(before, request, edited, values, others)
        tail = tail._replace(blocks=update_ape.followed(tail.blocks, old, in_ape))
        raw = read_back.raw_tags(mp3, new, request, Tail(tail.blocks, old.tail.end))
        raw = raw._replace(unmapped=mp3.others(raw.tail))
        warnings += [*_left_out(mp3, new, request), *tail.warnings]
        draft = Draft(raw, values, changed, tail, warnings, rescued, others)
        if rescued is not None:
            read_back.ensure_whole(mp3, new, draft)
        head = _head(mp3, new, edited, draft, request)
        return Saved(head, Original(request.version, new.frames, now), draft)
    finally:
        # USLT may now lack the stamps, and the caller may go on to save its file again.
        mp3.present({field: values[field] for field in frame_values.WORDS})


def erase(mp3: OpenMp3, request: WriteRequest) -> Saved:
    """The same for a file that loses its ID3v2 tag."""
    _ensure_end_is_known(mp3.ends.head)
    mp3.empty()
    raw = RawTags(Tail(request.blocks, 0), lengths=mp3.raw.lengths, path=mp3.raw.path)
    return Saved(b"", Original(4, (), {}), Draft(raw, dict(EMPTY), (), NewTail(request.blocks)))


def _due_in_ape(
    before: DecodedTags, request: WriteRequest, edited: Edits, values: Values, others: Values
) -> Values:
    """Those of the mapped `values` and of the `others` that APE's items have to follow."""
    due = (
        update_ape.stale(before.tail_decoded, values) if request.kind is WriteKind.COMPLETE else {}
    )
    due |= {field: values[field] for field in edited.changed}
    return due | {
        f: v
        for f, v in others.items()
        if edited.include(f) and unmapped_fields.is_edit(f, v, before)
    }


def _head(
    mp3: OpenMp3, new: NewFrames, edited: Edits, draft: Draft, request: WriteRequest
) -> bytes:
    old = mp3.ends.head
    if old.tags and old.tags[0].version not in VERSIONS:
        raise UnsafeError(f"ID3v2.{old.tags[0].version} is not supported")
    _ensure_end_is_known(old)
    padding = (mp3.ends.tail.end - len(old.data)) // 1000
    if request.kind is WriteKind.SCRUB:
        return build_tag.first_tag(new.frames, request.version, b"", padding + _PADDING)
    is_roomy = draft.tail.blocks or mp3.ends.tail.blocks or draft.values["lyrics"]
    padding += _MORE_PADDING if is_roomy else _PADDING
    # The first tag takes over the space of any stray bytes ahead of it.
    first = old.data[: old.start + old.tags[0].size] if old.tags else b""
    tag = build_tag.first_tag(new.frames, request.version, first, padding)
    return tag + build_tag.further_tags(old, edited)


def _ensure_end_is_known(head: Head) -> None:
    """Refuse to replace a tag if that might cut one of its frames in two."""
    for tag in head.tags:
        if not tag.is_end_known:
            faults = "; ".join(tag.faults)
            raise UnsafeError(f"the end of the ID3v2 tag cannot be determined: {faults}")


def _left_out(mp3: OpenMp3, new: NewFrames, request: WriteRequest) -> list[str]:
    """Warnings about what the new tag cannot have of the old."""
    tags = () if request.kind in (WriteKind.SCRUB, WriteKind.COPY) else mp3.ends.head.tags
    lost = [f"{tags[0].unread:,} bytes that cannot be read"] if tags and tags[0].unread else []
    if new.dropped:
        lost.append(f"{', '.join(new.dropped)}, which only ID3v2.2 can hold")
    cure = "`beet lyrics3 restore --id3v2` brings the old tag back"
    return [f"left out of ID3v2: {one}; {cure}" for one in lost]


def _stripping(
    before: DecodedTags, values: Values, changed: Collection[str], request: WriteRequest
) -> tuple[Options, dict[str, list[str]] | None, list[str]]:
    """The options to plan with, what a strip has to save in TXXX, and why there is none."""
    old, options = before.tail_decoded, before.options
    if request.kind is not WriteKind.STRIP and options.mode != "strip":
        return options, None, []
    options = options._replace(mode="strip")
    try:
        strip_tail.ensure_safe(old, values, changed, options, request)
    except UnsafeError as error:
        if request.kind is WriteKind.STRIP:
            raise
        return options._replace(mode="keep"), None, [f"not stripped: {error}"]
    if not strip_tail.is_needed(old.tail, request.remove):
        return options, None, []
    return options, strip_tail.rescued(old, values, changed, options), []
