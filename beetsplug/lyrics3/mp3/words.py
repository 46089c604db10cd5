"""Write lyrics and comments to the frame that they came from, and to no other.

mediafile puts one text into every USLT or COMM frame without a description, whatever its language.
This takes that back before the tag is saved.
"""

from collections.abc import Iterable

from mutagen.id3 import ID3, Encoding, Frame, Frames

from ..formats import lrc
from ..mapping import text, timing
from ..mapping.decoded import DecodedTags
from . import id3v2


def erase(tags: ID3, field: str, decoded: DecodedTags) -> None:
    """Remove a field in every language, as `zero` means to. mediafile removes only the first."""
    own = decoded.frames.get(field)
    for frame in id3v2.frames(tags, id3v2.WORDS[field]):
        if not frame.desc or (own and frame.HashKey == own.key):
            del tags[frame.HashKey]


def settle(tags: ID3, field: str, decoded: DecodedTags, new: str, spread: Iterable[str]) -> None:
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


def for_uslt(decoded: DecodedTags, lyrics: str, *, is_changed: bool, is_complete: bool) -> str:
    """The text for USLT. Unless the lyrics were changed, one that has words stays as it is."""
    old: str = decoded.id3v2["lyrics"]
    is_plain = decoded.options.uslt == "plain"
    if not text.is_empty(old) and not (is_changed or (is_complete and is_plain)):
        return old
    return lrc.words(lyrics) if is_plain else lyrics


def follow_in_txxx(tags: ID3, decoded: DecodedTags, old: str, new: str) -> None:
    """Give the TXXX frames that had the `old` lyrics the `new` ones."""
    for frame in decoded.raw.txxx_lyrics:
        had = decoded.mended(frame.text)
        if lrc.untimed(lrc.tidy_credits(had)) == lrc.untimed(old) or timing.with_timing(had, old):
            id3v2.set_user_text(tags, frame.key[5:], [new] if new else [])


def _set(frame: Frame, new: str) -> None:
    if id3v2.texts_of(frame)[:1] != [new]:
        id3v2.set_texts(frame, [new])
