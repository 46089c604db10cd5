"""Write lyrics and comments to the frame that they came from, and to no other.

mediafile puts one text into every USLT or COMM frame without a description, whatever its language.
This takes that back before the tag is saved.
"""

from collections.abc import Iterable

from mutagen.id3 import ID3, Encoding, Frame, Frames

from ..errors import LimitError
from ..formats import lrc
from ..mapping import contents, precedence, text, timing
from ..mapping.decoded import DecodedTags
from ..mapping.goal import Goal, Kind
from ..mapping.raw import RawTags
from ..tail import Block, Tail
from . import id3v2, sylt
from .open_mp3 import OpenMp3


def write_lyrics(mp3: OpenMp3, lyrics: str, goal: Goal, changed: bool, is_strip: bool) -> list[str]:
    """Write the lyrics to USLT, SYLT and TXXX. Returns warnings."""
    tags, before, new = mp3.tags, mp3.decoded, text.clean(lyrics)
    # The frames that belong to the lyrics are found by the words that the file has now.
    old = text.clean(before.values["lyrics"]) if changed else new
    own = before.frames.get("lyrics")
    try:
        is_complete = goal.kind is Kind.COMPLETE
        uslt = _for_uslt(before, lyrics, is_changed=changed, is_complete=is_complete)
    except LimitError:
        uslt = lyrics
    if "lyrics" in mp3.deleted:
        _erase(tags, "lyrics", before)
    else:
        _settle(tags, "lyrics", before, uslt, (lyrics, mp3.shown["lyrics"]))
    try:
        state = sylt.Lyrics(old, new, changed, own.key[-3:] if own else "")
        ensure = is_strip and not lrc.is_timed(uslt)
        warnings = sylt.update(
            tags, mp3.sylt, state, mp3.stream, add=before.options.sylt, ensure=ensure
        )
    except LimitError as error:
        warnings = [f"SYLT left out: {error}"]
    if changed:
        _follow_in_txxx(tags, before, old, text.clean(uslt))
        rest = RawTags(before.raw.tail) if new else mp3.snapshot(before.raw.tail)
        in_uslt = any(frame.text.strip() for frame in rest.words.get("lyrics", ()))
        has_others = in_uslt or bool(rest.sylt or rest.txxx_lyrics)
        id3v2.set_user_text(tags, id3v2.CLEARED, ["1"] if has_others else [])
    return warnings


def write_comment(mp3: OpenMp3, comment: str, blocks: tuple[Block, ...], changed: bool) -> None:
    """Write the comment, and save an ID3v1 comment that COMM lacks from being cut or dropped."""
    before, is_deleted = mp3.decoded, "comments" in mp3.deleted
    old, options = before.contents, before.options
    if is_deleted:
        _erase(mp3.tags, "comments", before)
    else:
        _settle(mp3.tags, "comments", before, comment, (comment, mp3.shown["comments"]))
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


def _erase(tags: ID3, field: str, decoded: DecodedTags) -> None:
    """Remove a field in every language, as `zero` means to. mediafile removes only the first."""
    own = decoded.frames.get(field)
    for frame in id3v2.frames(tags, id3v2.WORDS[field]):
        if not frame.desc or (own and frame.HashKey == own.key):
            del tags[frame.HashKey]


def _settle(tags: ID3, field: str, decoded: DecodedTags, new: str, spread: Iterable[str]) -> None:
    """Give the field's own frame the text `new`, and the frames that hold `spread` their own."""
    kind, own = id3v2.WORDS[field], decoded.frames.get(field)
    originals = {frame.key: frame.text for frame in decoded.raw.words.get(field, ())}
    target = tags.get(own.key) if own else None
    spread, old = {*spread}, decoded.id3v2[field]
    # The same text in several languages is one value.
    twins = {key for key, one in originals.items() if old and text.same(decoded.mended(one), old)}
    for frame in id3v2.frames(tags, f"{kind}::"):
        if frame is target:
            continue
        if frame.HashKey in twins and not text.same(new, old):
            _set(frame, new)
        elif not spread.issuperset(id3v2.texts_of(frame)):
            continue
        elif frame.HashKey in originals:
            _set(frame, decoded.mended(originals[frame.HashKey]))
        elif target is None:
            target = frame
        else:
            del tags[frame.HashKey]
    if target is None and new:
        language = own.key[-3:] if own else id3v2.NO_LANGUAGE
        tags.add(target := Frames[kind](encoding=Encoding.UTF8, lang=language, desc=""))
    if target is not None:
        _set(target, new)


def _for_uslt(decoded: DecodedTags, lyrics: str, *, is_changed: bool, is_complete: bool) -> str:
    """The text for USLT. Unless the lyrics were changed, one that has words stays as it is."""
    old: str = decoded.id3v2["lyrics"]
    is_plain = decoded.options.uslt == "plain"
    if not text.is_empty(old) and not (is_changed or (is_complete and is_plain)):
        return old
    return lrc.words(lyrics) if is_plain else lyrics


def _follow_in_txxx(tags: ID3, decoded: DecodedTags, old: str, new: str) -> None:
    """Give the TXXX frames that had the `old` lyrics the `new` ones."""
    for frame in decoded.raw.txxx_lyrics:
        had = decoded.mended(frame.text)
        if lrc.untimed(lrc.tidy_credits(had)) == lrc.untimed(old) or timing.with_timing(had, old):
            id3v2.set_user_text(tags, frame.key[5:], [new] if new else [])


def _set(frame: Frame, new: str) -> None:
    if id3v2.texts_of(frame)[:1] != [new]:
        id3v2.set_texts(frame, [new])
