"""Work out both new ends of an open MP3. Nothing is written here."""

from __future__ import annotations

import io
from collections.abc import Collection

from ..errors import LimitError, UnsafeError
from ..fields import EMPTY, IMAGES, Values
from ..formats import lrc
from ..mapping import contents, planning, precedence, stripping, text
from ..mapping.aftermath import Draft
from ..mapping.decoded import DecodedTags
from ..mapping.goal import Goal, Kind
from ..mapping.planning import NewTail
from ..mapping.raw import RawTags
from ..options import Options
from ..tail import Block, Tail, audio_start
from . import id3v2, rendering, sylt, words
from .open_mp3 import OpenMp3

#: The padding of an ID3v2 tag that has to grow, on top of a thousandth of the file's size. A tag
#: with lyrics or beside a tail gets more than mutagen's 1 KiB, since lyrics are written twice.
_PADDING, _MORE_PADDING = 1024, 8192
#: The versions of ID3v2 that mutagen reads. Any other would be overwritten unread.
_VERSIONS = (2, 3, 4)


def save(
    mp3: OpenMp3, goal: Goal, due: Collection[str], *, was_stripped: bool
) -> tuple[bytes, Draft]:
    """The new ID3v2 tag, and what both ends are going to hold.

    The fields that the caller has changed go to every tag, and so do those that are `due`.
    """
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
        for name, texts in (rescued or {}).items():
            id3v2.set_user_text(mp3.tags, name, texts)
        warnings += _lyrics(mp3, values["lyrics"], goal, "lyrics" in in_id3v2, rescued is not None)
        _comment(mp3, values["comments"], tail.blocks, "comments" in changed)
        raw = mp3.snapshot(Tail(tail.blocks, old.tail.end), goal)
        draft = Draft(raw, values, changed, tail, (*warnings, *tail.warnings), rescued)
        return _head(mp3, draft, goal), draft
    finally:
        # USLT may now lack the stamps, and the caller may go on to save its file again.
        mp3.present({field: values[field] for field in id3v2.WORDS})


def erase(mp3: OpenMp3, goal: Goal) -> tuple[bytes, Draft]:
    """The same for a file that loses its ID3v2 tag."""
    mp3.empty()
    raw = RawTags(Tail(goal.blocks, 0), lengths=mp3.raw.lengths, path=mp3.raw.path)
    return b"", Draft(raw, dict(EMPTY), (), NewTail(goal.blocks))


def _head(mp3: OpenMp3, draft: Draft, goal: Goal) -> bytes:
    if (old := mp3.ends.head) and old[3] not in _VERSIONS:
        raise UnsafeError(f"ID3v2.{old[3]} is not supported")
    is_roomy = draft.tail.blocks or mp3.ends.tail.blocks or draft.values["lyrics"]
    padding = _MORE_PADDING if is_roomy and goal.kind is not Kind.SCRUB else _PADDING
    padding += (mp3.ends.tail.end - len(old)) // 1000
    old = b"" if goal.kind is Kind.SCRUB else old
    first = old[: audio_start(io.BytesIO(old))]
    head = rendering.render(
        mp3.tags, first, padding, v2_version=goal.version, v23_sep=goal.separator
    )
    if draft.rescued is not None:
        _ensure_reads_back(head, mp3, draft)
    return head + old[len(first) :]


def _stripping(
    before: DecodedTags, values: Values, changed: Collection[str], goal: Goal
) -> tuple[Options, dict[str, list[str]] | None, list[str]]:
    """The options to plan with, what a strip has to save in TXXX, and why there is none."""
    old, options = before.contents, before.options
    if goal.kind is not Kind.STRIP and options.mode != "strip":
        return options, None, []
    options = options._replace(mode="strip")
    try:
        stripping.ensure_safe(old, values, changed, options, force=goal.force)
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


def _ensure_reads_back(head: bytes, mp3: OpenMp3, draft: Draft) -> None:
    """Before a strip: parse the new ID3v2 tag, and fail unless it has every value."""
    tags, wanted = rendering.parse(head), draft.raw
    found = id3v2.snapshot(tags, wanted.tail, mp3.stream)
    missing = [
        field
        for field, value in wanted.frames.items()
        if not text.same(found.frames.get(field, EMPTY[field]), value)
    ]
    for field, frames in wanted.words.items():
        back = {frame.key: frame.text for frame in found.words.get(field, ())}
        missing += [field for f in frames if not text.same(back.get(f.key, ""), f.text)]
    if len(found.sylt) < len(wanted.sylt):
        missing.append("SYLT")
    missing += [name for name in draft.rescued or () if f"TXXX:{name}" not in tags]
    if missing:
        raise UnsafeError(f"not stripped: {', '.join(missing)} did not read back from ID3v2")
