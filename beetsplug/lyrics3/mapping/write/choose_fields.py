"""Choose the fields that a write puts into the tail.

An *outdated* field has to be written. A *lacking* field is missing from the tail, or is there only
in part; it is added only if the Lyrics3 tag is rewritten anyway, or the whole tail is updated.
Every other field keeps what the tail has, even if that differs from the library's value.
"""

from collections.abc import Mapping

from ...fields import NAMES, NOSHUFFLE, Values
from ...formats import id3v1
from ...formats.id3v1 import NO_GENRE
from .. import field_text
from ..read import precedence, tail_fields
from ..read.tail_fields import GENRES
from . import encode_text
from .tail_task import EARNS_LYRICS3, ONLY_IN_LYRICS3, TEXTS_ONLY_IN_ID3V1, TailTask


def outdated(task: TailTask) -> set[str]:
    """Return the fields that have to be written to the tail.

    They are the changed fields, except those that need a Lyrics3 tag which the tail cannot have. If
    the task `embeds`, the fields that earn a Lyrics3 tag and are missing from the tail are added.
    If the whole tail is updated, so are the names, year, track and genres that differ in the tail.
    """
    fields = set(task.changed)
    if not task.holds_lyrics3:
        fields -= set(ONLY_IN_LYRICS3)
    elif task.embeds:
        fields |= _not_yet_embedded(task)
    if task.request.updates_whole_tail:
        fields |= _differing_id3v1_fields(task)
    return fields


def _not_yet_embedded(task: TailTask) -> set[str]:
    """Return the fields in `EARNS_LYRICS3` that have a value, but are not in the tail yet."""
    in_tail = set(task.old.raw)
    if task.old.noshuffle:
        in_tail.add(NOSHUFFLE)
    missing = set(EARNS_LYRICS3) - in_tail
    return {field for field in missing if not field_text.is_empty(task.values[field])}


def _differing_id3v1_fields(task: TailTask) -> set[str]:
    """Return the fields for which the old tail disagrees with the values that are being written.

    Only the title, artist, album, year, track and genres are compared. A name is left out if the
    value to be written is only a cut or misread form of the tail's.
    """
    fields = set()
    for field in NAMES:
        value = task.values[field]
        if task.old_tail_has(field, value):
            continue
        # A name that the library has only cut or misread must not replace the tail's.
        if not precedence.is_reduced(task.old, field, value):
            fields.add(field)

    tag = task.old.v1 or id3v1.Tag()
    if tail_fields.year(tag) != task.id3v1_year():
        fields.add("year")
    if tag.track != task.id3v1_track():
        fields.add("track")
    if not _genre_is_current(task, tag):
        fields.add("genres")
    return fields


def _genre_is_current(task: TailTask, tag: id3v1.Tag) -> bool:
    """Tell whether the tail's genre can stay as it is, given the library's genres.

    `tag` is the old ID3v1 tag. The tail need only have the library's first genre. A known genre
    byte also stays if ID3v1 has no byte for the library's first genre, and a tail without a genre
    is current if it has no place for the library's.
    """
    genres = task.values["genres"]
    if tag.genre < len(GENRES):
        # A genre that has no byte of its own may well be the long name of the tag's genre.
        if genres and task.id3v1_genre() == NO_GENRE:
            return True
        # ID3v2.3 joins genres with a slash.
        in_library = "/".join(genres) + "/"
        in_tag = GENRES[tag.genre] + "/"
        return in_library.casefold().startswith(in_tag.casefold())

    if "genres" in task.old.raw:  # Lyrics3, TAG+ or EXT has the genre as text.
        return task.old_tail_has("genres", genres) or task.old_tail_has("genres", genres[:1])

    if not genres:
        return True
    # The tail has no genre, which is right only if it has no place for the library's.
    if task.lyrics3_blocks:
        return False
    return task.id3v1_genre() == NO_GENRE and tag.genre == NO_GENRE


def lacking(task: TailTask, values: Values) -> set[str]:
    """Return the fields whose `values` the tail has only in part, or not at all.

    If the whole tail is being updated, the result also has the names that the tail has in full, and
    the fields that must change their codec. A field whose value is empty is never included.
    """
    old = task.old
    fields: set[str] = set()
    if task.holds_lyrics3:
        fields |= set(ONLY_IN_LYRICS3) - {*old.raw, NOSHUFFLE}

    has_genre_byte = old.v1 and old.v1.genre != NO_GENRE
    if "genres" not in old.raw and not has_genre_byte:
        fields.add("genres")

    for field in NAMES:
        if _lacks_name(task, field, values[field]):
            fields.add(field)

    if task.request.updates_whole_tail:
        fields |= set(TEXTS_ONLY_IN_ID3V1) - old.raw.keys()
        fields |= changing_codec(task, {})
    return {field for field in fields if not field_text.is_empty(values[field])}


def _lacks_name(task: TailTask, field: str, name: str) -> bool:
    """Tell whether the tail has no text for `field`, or only a cut or respelled copy of `name`.

    `name` is the library's title, artist or album. If the whole tail is being updated, a name that
    the tail has in full counts as lacking too, since ID3v1 may still lack its continuation.
    """
    is_whole = field_text.to_text(field, name) == field_text.clean(task.old.text(field))
    if is_whole:
        return task.request.updates_whole_tail
    return field not in task.old.raw or task.old_tail_has(field, name)


def changing_codec(task: TailTask, texts: Mapping[str, str]) -> set[str]:
    """Return the old tail's fields that must change their codec when `texts` are written.

    `texts` are the new texts by library field. A field counts only if the tail has the library's
    value, since ID3v2 then keeps the original of a text that has to be transliterated.
    """
    leaving = encode_text.leaving(texts, task.old, task.options)
    return {field for field in leaving if task.old_tail_has(field, task.values[field])}
