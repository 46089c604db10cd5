"""Read the tracks of an album or a folder together, so that they agree.

The tracks help each other in two ways. Their legacy text is pooled, which gives a better guess at
the encoding. Also, an artist or album name that ID3v1 has cut on one track is completed from a
track that has the whole name. The result for each track is an `AlbumContext`.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial

from ... import charsets
from ...charsets import Guess
from ...formats import id3v1
from ...formats.id3v1 import WIDTH
from ...options import Options
from .. import field_text
from .decoded_tags import DecodedTags
from .garbled_text import AlbumContext
from .sources import SOURCES
from .tail_fields import SHORTEST_CUT

#: The fields whose values a track can take from the other tracks.
_SHARED = ("album", "artist")
#: The start of a guest's credit, as in "Ann feat. Bob".
_GUEST = re.compile(r" [(\[]?(?:feat|ft|featuring|with|vs)\b", re.IGNORECASE)


def needs_album_tracks(decoded: DecodedTags) -> bool:
    """Tell whether the album's other tracks could change how this track is read.

    They could if the track has legacy text that is new to its record, or if its artist or album
    name has never been synced and may have been cut to fit ID3v1.
    """
    if decoded.needs_guess:
        return True
    unread_fields = [field for field in _SHARED if field not in decoded.record.agreed]
    return any(_may_be_cut(decoded, field) for field in unread_fields)


def guesses(readings: Sequence[DecodedTags], options: Options) -> list[Guess]:
    """Return a guess at the encoding of each track in `readings`, from their pooled evidence."""
    return charsets.pool([decoded.evidence() for decoded in readings], options.encodings)


def contexts(readings: Sequence[DecodedTags], options: Options) -> list[AlbumContext]:
    """Return an `AlbumContext` for each track, in the order of `readings`.

    `readings` has the tags of each track of one album or folder, and must not be empty.
    """
    # Names can be compared only after each track is decoded in the pooled guess.
    pooled_guesses = guesses(readings, options)
    tracks = [
        decoded.within(AlbumContext(guess))
        for decoded, guess in zip(readings, pooled_guesses, strict=True)
    ]
    better_names = {field: _better_names(tracks, field) for field in _SHARED}
    artists = _whole_artists(tracks, better_names["artist"])

    # An import that leaves the tags as they are makes the commonest artist the album artist.
    commonest = Counter(track.names["artist"] for track in tracks).most_common(1)[0][0]
    album_artist = better_names["artist"].get(commonest, commonest)

    origin_by_name = {}
    for track in tracks:
        for field in _SHARED:
            origin_by_name[track.names[field]] = track.origin_of(field)

    album_contexts = []
    for track, guess in zip(tracks, pooled_guesses, strict=True):
        names = _names_to_take(track, better_names)
        borrowed_names = {*names.values(), album_artist}
        origins = list(filter(None, map(origin_by_name.get, borrowed_names)))
        album_contexts.append(AlbumContext(guess, names, artists, origins))
    return album_contexts


def _whole_artists(
    tracks: Sequence[DecodedTags], better_artists: Mapping[str, str]
) -> dict[str, str]:
    """Map each artist that plain beets reads cut or garbled to the whole and right name.

    `better_artists` is the result of `_better_names` for the artist.
    """
    artists = {}
    for track in tracks:
        plain_name = track.plain_name("artist")
        own_name = track.names["artist"]
        whole_name = better_artists.get(own_name, own_name)
        if plain_name and whole_name != plain_name:
            artists[plain_name] = str(whole_name)
    return artists


def _names_to_take(
    track: DecodedTags, better_names: Mapping[str, Mapping[str, str]]
) -> dict[tuple[str, str], str]:
    """Return the better names that apply to this track, in the form of `AlbumContext.names`.

    `better_names` has the result of `_better_names` for the artist and for the album, by field.
    """
    names = {}
    for field in _SHARED:
        own_name = track.names[field]
        better_name = better_names[field].get(own_name)
        if not better_name:
            continue
        # A longer name applies only to a track whose name was cut. Another reading always applies.
        if _is_cut_from(track, field, better_name) or not better_name.startswith(own_name):
            names[field, own_name] = better_name
    return names


def _better_names(tracks: Sequence[DecodedTags], field: str) -> dict[str, str]:
    """Map the tracks' poorer forms of a name to the form that replaces them.

    `field` is "artist" or "album". A name is replaced if ID3v1 has cut it and another track has it
    whole, or if the same bytes are more often decoded in another way.
    """
    counts = Counter(track.names[field] for track in tracks)
    better_names = _usual_readings(tracks, field, counts)
    candidates = counts.keys() - better_names.keys()

    cut_tracks = {track.names[field]: track for track in tracks if _may_be_cut(track, field)}
    for name, track in cut_tracks.items():
        start = field_text.clean(better_names.get(name, name))
        completions = [
            whole
            for whole in candidates
            if whole.startswith(start) and _is_cut_from(track, field, whole)
        ]
        if not start or not completions:
            continue
        longest = max(completions, key=len)
        # Two discs can share a start, and then nobody knows which disc is meant.
        is_unambiguous = all(map(longest.startswith, completions))
        if is_unambiguous and longest != name:
            better_names[name] = longest
    return better_names


def _usual_readings(
    tracks: Sequence[DecodedTags], field: str, counts: Counter[str]
) -> dict[str, str]:
    """Map each rarer reading of a name to the commonest reading of the same bytes.

    Tracks with the very same bytes must not be read in two ways. `counts` says how many tracks have
    each name.
    """
    readings_by_bytes: dict[tuple[object, ...], list[str]] = {}
    for track in tracks:
        readings_by_bytes.setdefault(_stored_forms(track, field), []).append(track.names[field])

    usual_readings = {}
    for readings in readings_by_bytes.values():
        usual = max(readings, key=lambda name: counts[name])
        for name in readings:
            if name != usual:
                usual_readings[name] = usual
    return usual_readings


def _stored_forms(track: DecodedTags, field: str) -> tuple[object, ...]:
    """Return what each of the track's tags has for the field, before any decoding or mending."""
    forms = [track.id3v2_raw.get(field), track.tail_undecoded.raw.get(field)]
    for source in SOURCES:
        held = source.held(track.tail_undecoded) or {}
        forms.append(held.get(field))
    return tuple(forms)


def _may_be_cut(decoded: DecodedTags, field: str) -> bool:
    """Tell whether the name fills its ID3v1 field, and the file has no longer form of the name.

    A name that is not ASCII may also stop short of a character that would not fit.
    """
    contents = decoded.tail_undecoded
    raw = contents.raw.get(field, b"")
    with_padding = getattr(contents.v1, field, b"")
    full_size = WIDTH if raw.isascii() else SHORTEST_CUT
    if len(with_padding) < full_size or len(raw) < SHORTEST_CUT:
        return False
    in_id3v2 = decoded.id3v2_raw.get(field, "")
    return field not in contents.extended and len(in_id3v2) <= len(raw)


def _is_cut_from(decoded: DecodedTags, field: str, whole: str) -> bool:
    """Tell whether the track's name in ID3v1 is what is left of the name `whole` after cutting.

    `field` is "artist" or "album". The result is False if ID3v1 has a complete name with which
    `whole` merely begins.
    """
    tag = decoded.tail_undecoded.v1
    contents = decoded.tail_decoded
    if not tag or not _may_be_cut(decoded, field):
        return False
    # A complete name can fill the field by chance, and always does if it is padded with spaces.
    # So the same name with a guest's credit is another name.
    if _GUEST.match(whole, len(decoded.names[field])):
        return False

    in_id3v1 = getattr(tag, field)
    if in_id3v1.isascii() and contents.legacy():
        codec = contents.charset.codec
    else:
        codec = contents.charset.codec_of(contents.raw[field])

    # Write the whole name to ID3v1 as a tagger would, and compare what is left of it.
    encoded = charsets.transliterate(whole, codec)
    whole_tag = tag._replace(album=encoded) if field == "album" else tag._replace(artist=encoded)
    cut_between_characters = partial(charsets.cut, codec=codec)
    for cut in (cut_between_characters, _cut_between_bytes):
        written = id3v1.decode(id3v1.encode(whole_tag, v13=tag.continued, cut=cut))
        if getattr(written, field).rstrip() == in_id3v1.rstrip():
            return True
    return False


def _cut_between_bytes(text: bytes, size: int) -> bytes:
    return text[:size]
