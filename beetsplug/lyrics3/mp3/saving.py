"""Work out both new ends of an open MP3. Nothing is written here."""

from __future__ import annotations

import io
from collections.abc import Callable, Collection, Mapping
from typing import Any, NamedTuple

from ..errors import LimitError, UnsafeError
from ..fields import EMPTY, IMAGES, Values
from ..formats import lrc
from ..mapping import contents, planning, precedence, stripping, text
from ..mapping.decoded import DecodedTags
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


class Write(NamedTuple):
    """What a write is for, beyond saving the values that were set."""

    #: The fields that go to every tag, even if they are as the file showed them.
    due: Collection[str] = ()
    #: Bring all of the tail up to date, not only what changed.
    complete: bool = False
    #: Let a LYR that differs from the lyrics go.
    force: bool = False
    #: Strip, and fail if that is not safe.
    strip: bool = False
    strip_id3v1: bool = False
    #: Start from a file without tags.
    scrub: bool = False
    was_stripped: bool = False
    #: The tags to write even if the options would not add them: "lyrics3" and "id3v1".
    wanted: Collection[str] = ()
    #: Gives a link to the album's art.
    art: Callable[[], str] = str


class Update(NamedTuple):
    #: What the file is going to hold.
    raw: RawTags
    values: Values
    changed: Collection[str]
    plan: planning.Plan
    warnings: tuple[str, ...]
    #: The TXXX frames that must be read back before a strip; None if this is no strip.
    leftovers: Mapping[str, list[str]] | None

    @property
    def blocks(self) -> tuple[Block, ...]:
        return self.raw.tail.blocks


def plan(track: OpenMp3, write: Write, version: int) -> Update:
    """Finish ID3v2 in memory, and plan the tail."""
    decoded = track.decoded
    assert decoded, "a track is shown before it is saved"
    old, values = decoded.contents, track.final()
    changed = {f for f in EMPTY if not text.same(values[f], track.shown[f])}.union(write.due)
    options, leftovers, warnings = _stripping(decoded, values, changed, write)
    in_id3v2 = set(changed)
    if write.force and not precedence.tail_matches(old, "lyrics", values["lyrics"], options):
        changed.add("lyrics")

    request = planning.Request(
        values, changed, write.complete, write.complete, str, write.was_stripped, write.wanted
    )
    if options.images and IMAGES not in changed | track.deleted:
        request = request._replace(art=write.art)
    new = planning.plan(old, request, options)
    blocks = tuple(b for b in new.blocks if not (write.strip_id3v1 and b.kind == "id3v1"))

    if new.art:
        values[IMAGES] = track.media.lyrics3_images = new.art
    for name, texts in (leftovers or {}).items():
        id3v2.set_user_text(track.tags, name, texts)
    is_strip = leftovers is not None
    warnings += _lyrics(track, decoded, values, "lyrics" in in_id3v2, write.complete, is_strip)
    _comment(track, decoded, values["comments"], blocks, "comments" in changed)
    source = track.snapshot(Tail(blocks, old.tail.end), as_saved=True)._replace(
        lengths=track.raw.lengths
    )
    if version == 3:
        joined = {f: ["/".join(v)] for f, v in source.frames.items() if isinstance(v, list)}
        source = source._replace(frames={**source.frames, **joined})
    return Update(source, values, changed, new, (*warnings, *new.warnings), leftovers)


def render(track: OpenMp3, update: Update, is_scrub: bool = False, **options: Any) -> bytes:
    """The new ID3v2 tag. The `options` are those of mutagen's `save`."""
    if (old := track.ends.head) and old[3] not in _VERSIONS:
        raise UnsafeError(f"ID3v2.{old[3]} is not supported")
    is_roomy = update.blocks or track.ends.tail.blocks or update.values["lyrics"]
    padding = _MORE_PADDING if is_roomy and not is_scrub else _PADDING
    padding += (track.ends.tail.end - len(old)) // 1000
    first = old[: audio_start(io.BytesIO(old))]
    version = options.get("v2_version", 4)
    separator = options.get("v23_sep", "/")
    head = rendering.render(
        track.tags, b"" if is_scrub else first, padding, v2_version=version, v23_sep=separator
    )
    if not is_scrub:
        head += old[len(first) :]
    if update.leftovers is not None:
        _ensure_reads_back(head, track, update)
    return head


def _stripping(
    decoded: DecodedTags, values: Values, changed: Collection[str], write: Write
) -> tuple[Options, dict[str, list[str]] | None, list[str]]:
    """The options to plan with, what a strip has to save in TXXX, and why there is none."""
    old, options = decoded.contents, decoded.options
    if not (write.strip or options.mode == "strip"):
        return options, None, []
    options = options._replace(mode="strip")
    try:
        stripping.ensure_safe(old, values, changed, options, force=write.force)
    except UnsafeError as error:
        if write.strip:
            raise
        return options._replace(mode="keep"), None, [f"not stripped: {error}"]
    if not stripping.is_needed(old.tail, id3v1=write.strip_id3v1):
        return options, None, []
    return options, stripping.leftovers(old, values, changed, options), []


def _lyrics(
    track: OpenMp3,
    decoded: DecodedTags,
    values: Values,
    changed: bool,
    complete: bool,
    is_strip: bool,
) -> list[str]:
    tags, lyrics, source = track.tags, values["lyrics"], decoded.raw
    new = text.clean(lyrics)
    # The frames that belong to the lyrics are found by the words that the file has now.
    old = text.clean(decoded.values["lyrics"]) if changed else new
    own = decoded.frames.get("lyrics")
    warnings = []
    try:
        uslt = words.for_uslt(decoded, lyrics, is_changed=changed, is_complete=complete)
    except LimitError:
        uslt = lyrics
    if "lyrics" in track.deleted:
        words.erase(tags, "lyrics", decoded)
    else:
        words.settle(tags, "lyrics", decoded, uslt, (lyrics, track.shown["lyrics"]))
    try:
        state = sylt.Lyrics(old, new, changed, own.key[-3:] if own else "")
        ensure = is_strip and not lrc.is_timed(uslt)
        stream = track.media.mgfile.info
        warnings = sylt.update(
            tags, track.sylt, state, stream, add=decoded.options.sylt, ensure=ensure
        )
    except LimitError as error:
        warnings = [f"SYLT left out: {error}"]
    if changed:
        words.follow_in_txxx(tags, decoded, old, text.clean(uslt))
        rest = track.snapshot(source.tail) if not new else RawTags(source.tail)
        in_uslt = any(frame.text.strip() for frame in rest.words.get("lyrics", ()))
        has_others = in_uslt or bool(rest.sylt or rest.txxx_lyrics)
        id3v2.set_user_text(tags, id3v2.CLEARED, ["1"] if has_others else [])
    return warnings


def _comment(
    track: OpenMp3, decoded: DecodedTags, comment: str, blocks: tuple[Block, ...], changed: bool
) -> None:
    """Write the comment, and save an ID3v1 comment that COMM lacks from being cut or dropped."""
    old, is_deleted = decoded.contents, "comments" in track.deleted
    if is_deleted:
        words.erase(track.tags, "comments", decoded)
    else:
        words.settle(track.tags, "comments", decoded, comment, (comment, track.shown["comments"]))
    if changed or is_deleted:
        if old.v1 or is_deleted or text.is_empty(comment):
            id3v2.set_v1_comment(track.tags, "")
    elif "comments" in old.raw and blocks != old.tail.blocks:
        had = text.clean(old.text("comments"))
        new = contents.parse(Tail(blocks, 0), decoded.options)
        if new.raw.get("comments") != old.raw["comments"]:
            is_kept = text.clean(contents.read(new.tail, decoded.options).text("comments")) == had
            if not is_kept and not precedence.tail_matches(
                old, "comments", comment, decoded.options
            ):
                id3v2.set_v1_comment(track.tags, had)


def _ensure_reads_back(head: bytes, track: OpenMp3, update: Update) -> None:
    tags, wanted = rendering.parse(head), update.raw
    found = id3v2.snapshot(tags, wanted.tail, track.media.mgfile.info)
    missing = [
        field
        for field, value in wanted.frames.items()
        if not text.same(found.frames.get(field, EMPTY[field]), value)
    ]
    for field, frames in wanted.words.items():
        back = {frame.key: frame.text for frame in found.words.get(field, ())}
        missing += [field for f in frames if not text.same(back.get(f.key, ""), f.text)]
    missing += ["SYLT"] * (len(found.sylt) < len(wanted.sylt))
    missing += [name for name in update.leftovers or () if f"TXXX:{name}" not in tags]
    if missing:
        raise UnsafeError(f"not stripped: {', '.join(missing)} did not read back from ID3v2")
