"""Read and update the lyrics that a FLAC, Ogg Vorbis or Opus file has under other keys.

beets knows only the comment LYRICS. These files go through beets' own reader and writer, and the
functions here merely adjust the comments that beets holds in memory. `mapping.other_keys` has the
rules, which are shared with MP3.

Only an edit changes the other keys. Empty lyrics in the library are therefore harmless when they
mean that the track was imported without the keys being read.
"""

from collections.abc import Mapping
from contextlib import suppress

from beets.library import Item
from mediafile import MediaFile

from ..fields import Value, Values
from ..mapping import field_text, other_keys
from ..mapping.record import Record
from . import edit_tracking, items, record_table
from .failures import FAILURES

#: The formats that have Vorbis comments, as mediafile and as the library name them.
_MEDIA_TYPES = ("flac", "ogg", "opus")
_FORMATS = ("FLAC", "OGG", "Opus")
_EXTENSIONS = (".flac", ".ogg", ".oga", ".opus")


def show(media: MediaFile) -> None:
    """Set `media.lyrics`, in memory, to include what the file has under its other lyrics keys."""
    if other_texts := _other_texts(media):
        media.lyrics = other_keys.completed(media.lyrics or "", other_texts)


def unread(item: Item) -> Values:
    """Return `{"lyrics": text}` if the file's other keys add to the item's lyrics, or else `{}`.

    The result is also empty if the item has an unwritten edit of its lyrics, if the user has
    removed their stamps, or if LYRICS itself has changed, which is left to `beet update`. A file
    that cannot be read raises mediafile's error.
    """
    if not _may_have_comments(item):
        return {}
    record = record_table.current(item)
    if _is_edited(item, record):
        return {}
    media = MediaFile(items.path_of(item))
    other_texts = _other_texts(media)
    in_library = items.get(item, "lyrics")
    has_usual_lyrics = not field_text.is_empty(media.lyrics)
    if has_usual_lyrics and not field_text.same(media.lyrics, in_library):
        return {}
    lyrics = other_keys.completed(in_library, other_texts)
    if lyrics == in_library or record.is_untimed_by_choice(in_library, lyrics):
        return {}
    return {"lyrics": lyrics}


def unread_if_readable(item: Item) -> Values:
    """Return the same as `unread`, or `{}` if the file cannot be read."""
    with suppress(*FAILURES):
        return unread(item)
    return {}


def is_in_step(item: Item, in_file: str) -> bool:
    """Tell whether the lyrics `in_file` differ from the item's only by what the other keys add.

    The result is False if the two are equal.
    """
    in_library = items.get(item, "lyrics")
    if in_file == in_library or not _may_have_comments(item):
        return False
    if record_table.current(item).is_untimed_by_choice(in_library, in_file):
        return True
    return unread_if_readable(item).get("lyrics") == in_file


def before_update(item: Item, media: MediaFile, values: Mapping[str, Value]) -> Mapping[str, Value]:
    """Make the other keys follow a write of the item, and return the values that beets is to set.

    `values` has the fields that were passed to `MediaFile.update`. The other keys change only if
    the lyrics were edited, or replaced by the caller, as when `zero` passes None. The result is
    `values`, except that unchanged lyrics whose timing is from another key keep the text that
    LYRICS has.
    """
    if media.type not in _MEDIA_TYPES or "lyrics" not in values:
        return values
    in_usual_place = media.lyrics or ""
    old = other_keys.completed(in_usual_place, _other_texts(media))
    new = field_text.clean(str(values["lyrics"] or ""))
    if field_text.same(new, old):
        if field_text.is_empty(in_usual_place) or old == in_usual_place:
            return values
        # The timing is from another key, and LYRICS stays without stamps until it is edited.
        return {**values, "lyrics": in_usual_place}

    is_replaced_by_caller = values["lyrics"] != items.get(item, "lyrics")
    if is_replaced_by_caller or _is_edited(item, record_table.current(item)):
        _follow_edit(media, old, new)
        _note_missing_timing(item, media, new)
    return values


def _follow_edit(media: MediaFile, old: str, new: str) -> None:
    """Make each other key that has a copy of the `old` lyrics follow their edit to `new`.

    If the lyrics were cleared and a different text remains under another key, the comment
    `other_keys.CLEARED` is added, so that this text is not read as the lyrics later.
    """
    comments = media.mgfile.tags
    updated = []
    for key, text in comments:
        if key.upper() == other_keys.CLEARED:
            continue
        if key.lower() not in other_keys.VORBIS_KEYS or not other_keys.is_copy(text, old):
            updated.append((key, text))
        elif new_text := other_keys.after_edit(key, text, old, new, in_usual_place=new):
            updated.append((key, new_text))
    comments[:] = updated
    if not new and _other_texts(media):
        comments[other_keys.CLEARED] = "1"


def _note_missing_timing(item: Item, media: MediaFile, lyrics: str) -> None:
    """Note in the record if the edited `lyrics` have no stamps while another key keeps them timed.

    Later reads then leave the library's lyrics untimed.
    """
    in_file = other_keys.completed(lyrics, _other_texts(media))
    if in_file != lyrics:
        edit_tracking.amend(item, untimed=Record.digest_of_untimed(lyrics, in_file))


def _other_texts(media: MediaFile) -> list[str]:
    """Return the non-empty texts under the other lyrics keys, best first.

    A key may occur several times. The list is empty if the file has no Vorbis comments, or has the
    comment `other_keys.CLEARED`.
    """
    comments = media.mgfile.tags
    if media.type not in _MEDIA_TYPES or other_keys.CLEARED in comments:
        return []
    texts = []
    for key in other_keys.VORBIS_KEYS:
        texts += comments.get(key, [])
    return [text for text in texts if not field_text.is_empty(text)]


def _may_have_comments(item: Item) -> bool:
    """Tell whether the item's format or its file name is that of a file with Vorbis comments."""
    if items.get(item, "format") in _FORMATS:
        return not items.is_named_mp3(item)
    return items.path_of(item).lower().endswith(_EXTENSIONS)


def _is_edited(item: Item, record: Record) -> bool:
    """Tell whether somebody has changed the item's lyrics since they were read or written."""
    return "lyrics" in record.edits or "lyrics" in edit_tracking.unstored_edits(item)
