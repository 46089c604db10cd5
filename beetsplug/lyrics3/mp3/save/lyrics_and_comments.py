"""Write lyrics and comments to the frame that they came from, and to no other.

A tag can have a USLT frame and a COMM frame for each language. A field's *own frame* is the frame
that its value came from. mediafile puts a new text into every such frame without a description,
whatever its language. This module takes that back before the tag is saved.
"""

from mutagen.id3 import ID3, Encoding, Frame, Frames

from ...errors import LimitError
from ...formats import lrc
from ...mapping import field_text, other_keys
from ...mapping.read import precedence, tail_fields
from ...mapping.read.decoded_tags import DecodedTags
from ...mapping.read.raw_tags import Words
from ...mapping.write.request import WriteRequest
from ...tail import Block, Tail
from .. import frame_values
from ..open_mp3 import OpenMp3
from . import sylt


def write_lyrics(
    mp3: OpenMp3, lyrics: str, request: WriteRequest, *, is_changed: bool, is_strip: bool
) -> list[str]:
    """Write the lyrics to USLT, SYLT and TXXX in the tag in memory, and return warnings.

    `is_changed` says that the lyrics were edited. `is_strip` says that the tail is being removed,
    so that SYLT has to keep any timing that USLT lacks. If the lyrics are cleared and other lyrics,
    such as a translation, stay in the tag, the TXXX frame `other_keys.CLEARED` is added as a
    marker.
    """
    before = mp3.decoded
    new_lyrics = field_text.clean(lyrics)
    # The frames that belong to the lyrics are found by the words that the file has now.
    old_lyrics = field_text.clean(before.best["lyrics"]) if is_changed else new_lyrics
    own_frame = before.frames.get("lyrics")
    language = _language_of(own_frame) if own_frame else ""

    uslt_text = _text_for_uslt(before, lyrics, request, is_changed=is_changed)
    if "lyrics" in mp3.deleted:
        _erase(mp3, "lyrics")
        _erase_txxx_lyrics(mp3)
    else:
        _set_own_frame(mp3, "lyrics", uslt_text, field_value=lyrics)

    try:
        warnings = sylt.update(
            mp3.tags,
            mp3.sylt,
            sylt.Lyrics(old_lyrics, new_lyrics, is_changed, language),
            mp3.stream,
            add=before.options.sylt,
            ensure=is_strip and not lrc.is_timed(uslt_text),
        )
    except LimitError as error:
        warnings = [f"SYLT left out (ID3v2's frame for timed lyrics), because {error}"]

    if is_changed:
        _update_txxx_lyrics(mp3, old_lyrics, new_lyrics, field_text.clean(uslt_text))
    if is_changed or "lyrics" in mp3.deleted:
        needs_marker = not new_lyrics and _has_any_lyrics(mp3)
        frame_values.set_user_text(mp3.tags, other_keys.CLEARED, ["1"] if needs_marker else [])
    return warnings


def _text_for_uslt(
    before: DecodedTags, lyrics: str, request: WriteRequest, *, is_changed: bool
) -> str:
    """Return the text to write to USLT, which is its old text in `before` or else the `lyrics`.

    The old text stays unless it is empty, the lyrics were edited (`is_changed`), or `beet lyrics3
    write` applies `uslt: plain`. Under that option the `lyrics` lose their stamps, unless they are
    past a limit of the LRC parser.
    """
    old_text: str = before.id3v2_mended["lyrics"]
    wants_plain = before.options.uslt == "plain"
    must_rewrite = is_changed or (request.updates_whole_tail and wants_plain)
    if not field_text.is_empty(old_text) and not must_rewrite:
        return old_text
    if not wants_plain:
        return lyrics
    try:
        return lrc.words(lyrics)
    except LimitError:
        return lyrics


def _update_txxx_lyrics(mp3: OpenMp3, old_lyrics: str, new_lyrics: str, uslt_text: str) -> None:
    """Give the new lyrics to the TXXX frames that have a copy of the old lyrics.

    `uslt_text` is what USLT is going to hold, which may be the new lyrics without their stamps.
    `other_keys.after_edit` decides on each frame's text, and a frame that gets none is removed.
    """
    before = mp3.decoded
    texts = {
        frame.key.removeprefix("TXXX:"): before.mended(frame.text)
        for frame in before.raw.txxx_lyrics
    }
    # Another tagger may have moved a translation ahead of the frame that the library has read.
    if any(other_keys.is_copy(text, mp3.shown["lyrics"]) for text in texts.values()):
        old_lyrics = mp3.shown["lyrics"]

    for name, text in texts.items():
        if other_keys.is_copy(text, old_lyrics):
            new_text = other_keys.after_edit(
                name, text, old_lyrics, new_lyrics, in_usual_place=uslt_text
            )
            frame_values.set_user_text(mp3.tags, name, [new_text] if new_text else [])


def _erase_txxx_lyrics(mp3: OpenMp3) -> None:
    """Remove the TXXX frames that have a copy of the lyrics, or the lyrics in some language."""
    before = mp3.decoded
    for frame in before.raw.txxx_lyrics:
        name = frame.key.removeprefix("TXXX:")
        is_copy = other_keys.is_copy(before.mended(frame.text), before.best["lyrics"])
        if is_copy or other_keys.names_language(name):
            frame_values.set_user_text(mp3.tags, name, [])


def _has_any_lyrics(mp3: OpenMp3) -> bool:
    """Tell whether the tag in memory has lyrics in any frame, such as a translation."""
    raw = mp3.snapshot(mp3.decoded.raw.tail)
    if any(frame.text.strip() for frame in raw.words.get("lyrics", ())):
        return True
    return bool(raw.sylt or raw.txxx_lyrics)


def write_comment(
    mp3: OpenMp3, comment: str, new_blocks: tuple[Block, ...], *, is_changed: bool
) -> None:
    """Write the comment to the tag in memory, and look after the copy of the ID3v1 comment.

    That copy is a COMM frame with the description "ID3v1 Comment". `is_changed` says that the
    comment was edited, which can remove the copy. Otherwise a copy is made if `new_blocks`, the
    blocks of the new tail, would lose a comment that ID3v2 lacks.
    """
    if "comments" in mp3.deleted:
        _erase(mp3, "comments")
        frame_values.set_v1_comment(mp3.tags, "")
        return
    _set_own_frame(mp3, "comments", comment, field_value=comment)
    if not is_changed:
        _rescue_v1_comment(mp3, comment, new_blocks)
    elif mp3.decoded.tail_decoded.v1 or field_text.is_empty(comment):
        frame_values.set_v1_comment(mp3.tags, "")


def _rescue_v1_comment(mp3: OpenMp3, comment: str, new_blocks: tuple[Block, ...]) -> None:
    """Copy the ID3v1 comment into ID3v2 if the new tail cuts or drops it, and COMM lacks it."""
    old_tail = mp3.decoded.tail_decoded
    options = mp3.decoded.options
    if "comments" not in old_tail.raw or new_blocks == old_tail.tail.blocks:
        return
    old_text = field_text.clean(old_tail.text("comments"))
    new_tail = tail_fields.parse(Tail(new_blocks, 0), options)
    if new_tail.raw.get("comments") == old_tail.raw["comments"]:
        return
    new_text = field_text.clean(tail_fields.read(new_tail.tail, options).text("comments"))
    if new_text == old_text:  # Only its encoding has changed.
        return
    if not precedence.tail_matches(old_tail, "comments", comment, options):
        frame_values.set_v1_comment(mp3.tags, old_text)


def _erase(mp3: OpenMp3, field: str) -> None:
    """Remove the lyrics or the comment, as `field` says, in every language.

    A frame with a description stays, unless it is the field's own frame. beets' `zero` plugin means
    to remove every language, but mediafile removes only the first frame.
    """
    own_frame = mp3.decoded.frames.get(field)
    for frame in frame_values.frames(mp3.tags, frame_values.WORDS[field]):
        is_own = own_frame is not None and frame.HashKey == own_frame.key
        if is_own or not frame.desc:
            del mp3.tags[frame.HashKey]


def _set_own_frame(mp3: OpenMp3, field: str, text: str, *, field_value: str) -> None:
    """Write `text` to the field's own frame, and give the other languages their texts back.

    `field` is "lyrics" or "comments". A frame is added if it has none and `text` is not empty. A
    frame in another language that had the same old text gets `text` too. `field_value` is what
    mediafile has been given for the field, by which the frames that it overwrote are recognised. It
    differs from `text` if USLT is to have no stamps, for example.
    """
    tags = mp3.tags
    before = mp3.decoded
    own_frame = before.frames.get(field)
    target = tags.get(own_frame.key) if own_frame else None
    texts_in_file = {frame.key: frame.text for frame in before.raw.words.get(field, ())}
    following_keys = _keys_that_follow(before, field, text)
    set_by_mediafile = {field_value, mp3.shown[field]}

    for frame in frame_values.frames(tags, f"{frame_values.WORDS[field]}::"):
        key = frame.HashKey
        if frame is target:
            continue
        if key in following_keys:
            _set_text(frame, text)
        elif not set_by_mediafile.issuperset(frame_values.texts_of(frame)):
            continue  # mediafile has not overwritten this frame.
        elif key in texts_in_file:
            _set_text(frame, before.mended(texts_in_file[key]))
        elif target is None:  # mediafile has added this frame, and the field needs a frame.
            target = frame
        else:
            del tags[key]

    if target is None and text:
        target = _add_frame(tags, field, own_frame)
    if target is not None:
        _set_text(target, text)


def _keys_that_follow(before: DecodedTags, field: str, new_text: str) -> set[str]:
    """Return the keys of the frames that have the field's old text, and so must get `new_text`.

    The same text in several languages is one value, so all its frames follow an edit. The set is
    empty if the text in `before` is empty or does not change.
    """
    old_text = before.id3v2_mended[field]
    if not old_text or field_text.same(new_text, old_text):
        return set()
    keys = set()
    for frame in before.raw.words.get(field, ()):
        if field_text.same(before.mended(frame.text), old_text):
            keys.add(frame.key)
    return keys


def _add_frame(tags: ID3, field: str, former_frame: Words | None) -> Frame:
    """Add and return an empty frame for the field, in the language of its former frame if any."""
    language = _language_of(former_frame) if former_frame else frame_values.NO_LANGUAGE
    frame_class = Frames[frame_values.WORDS[field]]
    frame = frame_class(encoding=Encoding.UTF8, lang=language, desc="")
    tags.add(frame)
    return frame


def _language_of(frame: Words) -> str:
    """Return the language of a USLT or COMM frame, with which its key ends."""
    return frame.key[-3:]


def _set_text(frame: Frame, text: str) -> None:
    """Set the frame's text. If it has this text already, it keeps any further values too."""
    if frame_values.texts_of(frame)[:1] != [text]:
        frame_values.set_texts(frame, [text])
