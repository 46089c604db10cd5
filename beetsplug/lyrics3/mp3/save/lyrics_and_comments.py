"""Write lyrics and comments to the frame that they came from, and to no other.

mediafile puts one text into every USLT or COMM frame without a description, whatever its language.
This takes that back before the tag is saved.
"""

from collections.abc import Iterable

from mutagen.id3 import ID3, Encoding, Frame, Frames

from ...errors import LimitError
from ...formats import lrc
from ...mapping import field_text, timing
from ...mapping.read import precedence, tail_fields
from ...mapping.read.decoded_tags import DecodedTags
from ...mapping.read.raw_tags import RawTags
from ...mapping.write.request import WriteKind, WriteRequest
from ...tail import Block, Tail
from .. import frame_values
from ..open_mp3 import OpenMp3
from . import sylt


def write_lyrics(
    mp3: OpenMp3, lyrics: str, request: WriteRequest, changed: bool, is_strip: bool
) -> list[str]:
    """Write the lyrics to USLT, SYLT and TXXX. Returns warnings."""
    tags, before, new = mp3.tags, mp3.decoded, field_text.clean(lyrics)
    # The frames that belong to the lyrics are found by the words that the file has now.
    old = field_text.clean(before.best["lyrics"]) if changed else new
    own = before.frames.get("lyrics")
    try:
        is_complete = request.kind is WriteKind.COMPLETE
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
        _follow_in_txxx(tags, before, old, field_text.clean(uslt))
        rest = RawTags(before.raw.tail) if new else mp3.snapshot(before.raw.tail)
        in_uslt = any(frame.text.strip() for frame in rest.words.get("lyrics", ()))
        has_others = in_uslt or bool(rest.sylt or rest.txxx_lyrics)
        frame_values.set_user_text(tags, frame_values.CLEARED, ["1"] if has_others else [])
    return warnings


def write_comment(mp3: OpenMp3, comment: str, blocks: tuple[Block, ...], changed: bool) -> None:
    """Write the comment, and save an ID3v1 comment that COMM lacks from being cut or dropped."""
    before, is_deleted = mp3.decoded, "comments" in mp3.deleted
    old, options = before.tail_decoded, before.options
    if is_deleted:
        _erase(mp3.tags, "comments", before)
    else:
        _settle(mp3.tags, "comments", before, comment, (comment, mp3.shown["comments"]))
    if changed or is_deleted:
        if old.v1 or is_deleted or field_text.is_empty(comment):
            frame_values.set_v1_comment(mp3.tags, "")
    elif "comments" in old.raw and blocks != old.tail.blocks:
        had = field_text.clean(old.text("comments"))
        new = tail_fields.parse(Tail(blocks, 0), options)
        if new.raw.get("comments") != old.raw["comments"]:
            is_kept = field_text.clean(tail_fields.read(new.tail, options).text("comments")) == had
            if not is_kept and not precedence.tail_matches(old, "comments", comment, options):
                frame_values.set_v1_comment(mp3.tags, had)


def _erase(tags: ID3, field: str, decoded: DecodedTags) -> None:
    """Remove a field in every language, as `zero` means to. mediafile removes only the first."""
    own = decoded.frames.get(field)
    for frame in frame_values.frames(tags, frame_values.WORDS[field]):
        if not frame.desc or (own and frame.HashKey == own.key):
            del tags[frame.HashKey]


def _settle(tags: ID3, field: str, decoded: DecodedTags, new: str, spread: Iterable[str]) -> None:
    """Give the field's own frame the text `new`, and the frames that hold `spread` their own."""
    kind, own = frame_values.WORDS[field], decoded.frames.get(field)
    originals = {frame.key: frame.text for frame in decoded.raw.words.get(field, ())}
    target = tags.get(own.key) if own else None
    spread, old = {*spread}, decoded.id3v2_mended[field]
    # The same text in several languages is one value.
    twins = {
        key for key, one in originals.items() if old and field_text.same(decoded.mended(one), old)
    }
    for frame in frame_values.frames(tags, f"{kind}::"):
        if frame is target:
            continue
        if frame.HashKey in twins and not field_text.same(new, old):
            _set(frame, new)
        elif not spread.issuperset(frame_values.texts_of(frame)):
            continue
        elif frame.HashKey in originals:
            _set(frame, decoded.mended(originals[frame.HashKey]))
        elif target is None:
            target = frame
        else:
            del tags[frame.HashKey]
    if target is None and new:
        language = own.key[-3:] if own else frame_values.NO_LANGUAGE
        tags.add(target := Frames[kind](encoding=Encoding.UTF8, lang=language, desc=""))
    if target is not None:
        _set(target, new)


def _for_uslt(decoded: DecodedTags, lyrics: str, *, is_changed: bool, is_complete: bool) -> str:
    """The text for USLT. Unless the lyrics were changed, one that has words stays as it is."""
    old: str = decoded.id3v2_mended["lyrics"]
    is_plain = decoded.options.uslt == "plain"
    if not field_text.is_empty(old) and not (is_changed or (is_complete and is_plain)):
        return old
    return lrc.words(lyrics) if is_plain else lyrics


def _follow_in_txxx(tags: ID3, decoded: DecodedTags, old: str, new: str) -> None:
    """Give the TXXX frames that had the `old` lyrics the `new` ones."""
    for frame in decoded.raw.txxx_lyrics:
        had = decoded.mended(frame.text)
        if lrc.untimed(lrc.tidy_credits(had)) == lrc.untimed(old) or timing.with_timing(had, old):
            frame_values.set_user_text(tags, frame.key[5:], [new] if new else [])


def _set(frame: Frame, new: str) -> None:
    if frame_values.texts_of(frame)[:1] != [new]:
        frame_values.set_texts(frame, [new])
