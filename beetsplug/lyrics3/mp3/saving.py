"""Work out both new ends of an open MP3. Nothing is written here."""

from collections.abc import Collection
from typing import NamedTuple

from ..errors import LimitError, UnsafeError
from ..fields import EMPTY, IMAGES, Values
from ..formats import lrc
from ..formats.id3v2 import VERSIONS
from ..formats.id3v2 import Frame as RawFrame
from ..mapping import ape_writes, contents, extras, planning, precedence, stripping, text
from ..mapping.aftermath import Draft
from ..mapping.decoded import DecodedTags
from ..mapping.goal import Goal, Kind
from ..mapping.planning import NewTail
from ..mapping.raw import RawTags
from ..options import Options
from ..tail import APE, Block, Tail
from . import edits, frames, from_ape, id3v2, rendering, sylt, words
from .edits import AsHeld, Edits
from .open_mp3 import OpenMp3
from .rendering import NewFrames, Original

#: The padding of an ID3v2 tag that has to grow, on top of a thousandth of the file's size. A tag
#: with lyrics or beside a tail gets more than mutagen's 1 KiB, since lyrics are written twice.
_PADDING, _MORE_PADDING = 1024, 8192
#: The frames with text, beside those whose names start with a T.
_WITH_TEXT = ("COMM", "USLT", "SYLT", "IPLS", "USER", "GRP1", "MVNM")


class Saved(NamedTuple):
    """The new ID3v2 tags, the frames of the first, and what both ends are going to hold."""

    head: bytes
    original: Original
    draft: Draft


def save(
    mp3: OpenMp3, goal: Goal, due: Collection[str], as_held: AsHeld, *, was_stripped: bool
) -> Saved:
    """The fields that the caller has changed go to every tag, and so do those that are `due`."""
    before, values = mp3.decoded, mp3.final()
    old = before.contents
    in_id3v2 = {field for field in EMPTY if not text.same(values[field], mp3.shown[field])}
    changed = in_id3v2 = in_id3v2.union(due)
    options, rescued, warnings = _stripping(before, values, changed, goal)
    if goal.force and not precedence.tail_matches(old, "lyrics", values["lyrics"], options):
        changed = changed | {"lyrics"}
    if not options.images or IMAGES in changed | mp3.deleted:
        goal = goal._replace(art=str)
    tail = planning.plan(old, values, changed, goal, options, was_stripped=was_stripped)

    try:
        if tail.art:
            values[IMAGES] = mp3.media.lyrics3_images = tail.art
        if rescued is not None and not goal.remove.isdisjoint(APE):
            rescued |= from_ape.move(mp3, old)
        for name, texts in (rescued or {}).items():
            id3v2.set_user_text(mp3.tags, name, texts)
        warnings += _lyrics(mp3, values["lyrics"], goal, "lyrics" in in_id3v2, rescued is not None)
        _comment(mp3, values["comments"], tail.blocks, "comments" in changed)
        edited = Edits(mp3.media, mp3.shown_frames, mp3.given, in_id3v2, as_held)
        now = edits.frozen(mp3.tags)
        edited.undo_the_rest(now, goal.version)
        new = rendering.new_frames(mp3.original, now, edited, goal)
        others = {f: mp3.given.get(f, getattr(mp3.media, f)) for f in before.offered}
        due_in_ape = ape_writes.stale(old, values) if goal.kind is Kind.COMPLETE else {}
        due_in_ape |= {field: values[field] for field in in_id3v2}
        for field, value in others.items():
            if edited.include(field) and extras.is_edit(field, value, before):
                due_in_ape[field] = value
        tail = tail._replace(blocks=ape_writes.followed(tail.blocks, old, due_in_ape))
        raw = _as_read_back(mp3, new, goal, Tail(tail.blocks, old.tail.end))
        raw = raw._replace(others=mp3.others(raw.tail))
        warnings += [*_left_out(mp3, new, goal), *tail.warnings]
        draft = Draft(raw, values, changed, tail, warnings, rescued, others)
        if rescued is not None:
            _ensure_reads_back(mp3, new, draft)
        head = _head(mp3, new, edited, draft, goal)
        return Saved(head, Original(goal.version, new.frames, now), draft)
    finally:
        # USLT may now lack the stamps, and the caller may go on to save its file again.
        mp3.present({field: values[field] for field in id3v2.WORDS})


def erase(mp3: OpenMp3, goal: Goal) -> Saved:
    """The same for a file that loses its ID3v2 tag."""
    mp3.empty()
    raw = RawTags(Tail(goal.blocks, 0), lengths=mp3.raw.lengths, path=mp3.raw.path)
    return Saved(b"", Original(4, (), {}), Draft(raw, dict(EMPTY), (), NewTail(goal.blocks)))


def _head(mp3: OpenMp3, new: NewFrames, edited: Edits, draft: Draft, goal: Goal) -> bytes:
    old = mp3.ends.head
    if old.tags and old.tags[0].version not in VERSIONS:
        raise UnsafeError(f"ID3v2.{old.tags[0].version} is not supported")
    padding = (mp3.ends.tail.end - len(old.data)) // 1000
    if goal.kind is Kind.SCRUB:
        return rendering.first_tag(new.frames, goal.version, b"", padding + _PADDING)
    is_roomy = draft.tail.blocks or mp3.ends.tail.blocks or draft.values["lyrics"]
    padding += _MORE_PADDING if is_roomy else _PADDING
    first = old.data[: old.tags[0].size] if old.tags else b""
    tag = rendering.first_tag(new.frames, goal.version, first, padding)
    return tag + rendering.further_tags(old, edited)


def _as_read_back(mp3: OpenMp3, new: NewFrames, goal: Goal, tail: Tail) -> RawTags:
    """What the new tag holds. Only the frames that can make a difference to that are parsed."""

    def matters(frame: RawFrame) -> bool:
        has_text = frame.id[0] == "T" or frame.id in _WITH_TEXT
        return has_text and (not frame.body.isascii() or _is_of_interest(frame))

    old = mp3.original
    parts = [frame for frame in new.frames if matters(frame)]
    if goal.version == old.version and parts == [frame for frame in old.raw if matters(frame)]:
        return mp3.raw._replace(tail=tail, has_id3v2=True, unseen=None)
    return mp3.snapshot(tail, frames.parse_frames(parts, goal.version))


def _is_of_interest(frame: RawFrame) -> bool:
    slot = frames.slot_of_raw(frame)
    return id3v2.is_of_interest(slot) or slot == f"TXXX:{id3v2.CLEARED.lower()}"


def _left_out(mp3: OpenMp3, new: NewFrames, goal: Goal) -> list[str]:
    """Warnings about what the new tag cannot have of the old."""
    tags = () if goal.kind in (Kind.SCRUB, Kind.COPY) else mp3.ends.head.tags
    lost = [f"{tags[0].unread:,} bytes that cannot be read"] if tags and tags[0].unread else []
    if new.dropped:
        lost.append(f"{', '.join(new.dropped)}, which only ID3v2.2 can hold")
    cure = "`beet lyrics3 restore --id3v2` brings the old tag back"
    return [f"left out of ID3v2: {one}; {cure}" for one in lost]


def _stripping(
    before: DecodedTags, values: Values, changed: Collection[str], goal: Goal
) -> tuple[Options, dict[str, list[str]] | None, list[str]]:
    """The options to plan with, what a strip has to save in TXXX, and why there is none."""
    old, options = before.contents, before.options
    if goal.kind is not Kind.STRIP and options.mode != "strip":
        return options, None, []
    options = options._replace(mode="strip")
    try:
        stripping.ensure_safe(old, values, changed, options, goal)
    except UnsafeError as error:
        if goal.kind is Kind.STRIP:
            raise
        return options._replace(mode="keep"), None, [f"not stripped: {error}"]
    if not stripping.is_needed(old.tail, goal.remove):
        return options, None, []
    return options, stripping.rescued(old, values, changed, options), []


def _lyrics(mp3: OpenMp3, lyrics: str, goal: Goal, changed: bool, is_strip: bool) -> list[str]:
    """Write the lyrics to USLT, SYLT and TXXX. Returns warnings."""
    tags, before, new = mp3.tags, mp3.decoded, text.clean(lyrics)
    # The frames that belong to the lyrics are found by the words that the file has now.
    old = text.clean(before.values["lyrics"]) if changed else new
    own = before.frames.get("lyrics")
    try:
        is_complete = goal.kind is Kind.COMPLETE
        uslt = words.for_uslt(before, lyrics, is_changed=changed, is_complete=is_complete)
    except LimitError:
        uslt = lyrics
    if "lyrics" in mp3.deleted:
        words.erase(tags, "lyrics", before)
    else:
        words.settle(tags, "lyrics", before, uslt, (lyrics, mp3.shown["lyrics"]))
    try:
        state = sylt.Lyrics(old, new, changed, own.key[-3:] if own else "")
        ensure = is_strip and not lrc.is_timed(uslt)
        warnings = sylt.update(
            tags, mp3.sylt, state, mp3.stream, add=before.options.sylt, ensure=ensure
        )
    except LimitError as error:
        warnings = [f"SYLT left out: {error}"]
    if changed:
        words.follow_in_txxx(tags, before, old, text.clean(uslt))
        rest = RawTags(before.raw.tail) if new else mp3.snapshot(before.raw.tail)
        in_uslt = any(frame.text.strip() for frame in rest.words.get("lyrics", ()))
        has_others = in_uslt or bool(rest.sylt or rest.txxx_lyrics)
        id3v2.set_user_text(tags, id3v2.CLEARED, ["1"] if has_others else [])
    return warnings


def _comment(mp3: OpenMp3, comment: str, blocks: tuple[Block, ...], changed: bool) -> None:
    """Write the comment, and save an ID3v1 comment that COMM lacks from being cut or dropped."""
    before, is_deleted = mp3.decoded, "comments" in mp3.deleted
    old, options = before.contents, before.options
    if is_deleted:
        words.erase(mp3.tags, "comments", before)
    else:
        words.settle(mp3.tags, "comments", before, comment, (comment, mp3.shown["comments"]))
    if changed or is_deleted:
        if old.v1 or is_deleted or text.is_empty(comment):
            id3v2.set_v1_comment(mp3.tags, "")
    elif "comments" in old.raw and blocks != old.tail.blocks:
        had = text.clean(old.text("comments"))
        new = contents.parse(Tail(blocks, 0), options)
        if new.raw.get("comments") != old.raw["comments"]:
            is_kept = text.clean(contents.read(new.tail, options).text("comments")) == had
            if not is_kept and not precedence.tail_matches(old, "comments", comment, options):
                id3v2.set_v1_comment(mp3.tags, had)


def _ensure_reads_back(mp3: OpenMp3, new: NewFrames, draft: Draft) -> None:
    """Before a strip: fail unless the new ID3v2 tag has every value."""
    found, wanted = draft.raw, mp3.snapshot(draft.raw.tail)
    missing = [
        field
        for field, value in wanted.frames.items()
        if not text.same(found.frames.get(field, EMPTY[field]), value)
    ]
    for field, all_words in wanted.words.items():
        back = {frame.key: frame.text for frame in found.words.get(field, ())}
        missing += [field for f in all_words if not text.same(back.get(f.key, ""), f.text)]
    if len(found.sylt) < len(wanted.sylt):
        missing.append("SYLT")
    slots = set(map(frames.slot_of_raw, new.frames))
    missing += [name for name in draft.rescued or () if f"TXXX:{name.lower()}" not in slots]
    if missing:
        raise UnsafeError(f"not stripped: {', '.join(missing)} did not read back from ID3v2")
