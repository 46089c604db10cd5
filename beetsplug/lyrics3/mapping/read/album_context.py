"""Read the tracks of an album or a folder together, so that they agree."""

import re
from collections import Counter
from collections.abc import Sequence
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

_SHARED = ("album", "artist")
_GUEST = re.compile(r" [(\[]?(?:feat|ft|featuring|with|vs)\b", re.IGNORECASE)


def needs_album_tracks(decoded: DecodedTags) -> bool:
    """Whether other tracks could change how this one is read."""
    unread = [field for field in _SHARED if field not in decoded.record.agreed]
    return decoded.needs_guess or any(_may_be_cut(decoded, field) for field in unread)


def guesses(readings: Sequence[DecodedTags], options: Options) -> list[Guess]:
    return charsets.pool([decoded.evidence() for decoded in readings], options.encodings)


def contexts(readings: Sequence[DecodedTags], options: Options) -> list[AlbumContext]:
    """For each track, what the others say of its encoding, its album's name and its artist."""
    alone = [AlbumContext(guess) for guess in guesses(readings, options)]
    tracks = [decoded.within(context) for decoded, context in zip(readings, alone, strict=True)]
    names = {field: _names(tracks, field) for field in _SHARED}
    artists = {
        plain: str(whole)
        for track in tracks
        if (plain := track.plain_name("artist"))
        and (whole := names["artist"].get(own := track.names["artist"], own)) != plain
    }
    # An import as it is makes the commonest artist the album's.
    commonest = Counter(track.names["artist"] for track in tracks).most_common(1)[0][0]
    origins = {track.names[field]: track.origin_of(field) for track in tracks for field in _SHARED}
    found = []
    for track, context in zip(tracks, alone, strict=True):
        mine = {
            (field, track.names[field]): better
            for field in _SHARED
            if (better := names[field].get(track.names[field]))
            and (_is_cut_from(track, field, better) or not better.startswith(track.names[field]))
        }
        others = {*mine.values(), names["artist"].get(commonest, commonest)}
        borrowed = [origin for name in others if (origin := origins.get(name))]
        found.append(context._replace(names=mine, artists=artists, origins=borrowed))
    return found


def _may_be_cut(decoded: DecodedTags, field: str) -> bool:
    """Whether the name fills its ID3v1 field, or stops short of a character that would not fit."""
    found = decoded.tail_undecoded
    raw = found.raw.get(field, b"")
    is_full = len(getattr(found.v1, field, b"")) >= (WIDTH if raw.isascii() else WIDTH - 3)
    stored = decoded.id3v2_raw.get(field, "")
    is_long = is_full and len(raw) >= WIDTH - 3
    return is_long and field not in found.extended and len(stored) <= len(raw)


def _is_cut_from(decoded: DecodedTags, field: str, whole: str) -> bool:
    """Whether ID3v1 holds just what would fit of `whole`, and no name that is whole in itself."""
    tag, found = decoded.tail_undecoded.v1, decoded.tail_decoded
    if not (tag and _may_be_cut(decoded, field)):
        return False
    # A name can fill the field by chance, and so it does when the field is padded with spaces.
    if _GUEST.match(whole, len(decoded.names[field])):
        return False
    held, codec = getattr(tag, field), found.charset.codec_of(found.raw[field])
    codec = found.charset.codec if held.isascii() and found.legacy() else codec
    data = charsets.transliterate(whole, codec)
    longer = tag._replace(album=data) if field == "album" else tag._replace(artist=data)
    cuts = partial(charsets.cut, codec=codec), lambda data, size: data[:size]
    tags = (id3v1.decode(id3v1.encode(longer, v13=tag.continued, cut=cut)) for cut in cuts)
    return any(getattr(one, field).rstrip() == held.rstrip() for one in tags)


def _names(tracks: Sequence[DecodedTags], field: str) -> dict[str, str]:
    """The name that each cut or differently decoded one should give way to."""
    counts = Counter(track.names[field] for track in tracks)
    better: dict[str, str] = {}
    # Tracks with the very same bytes must not be read in two ways.
    by_bytes: dict[tuple[object, ...], list[str]] = {}
    for track in tracks:
        in_sources = ((source.held(track.tail_undecoded) or {}).get(field) for source in SOURCES)
        key = track.id3v2_raw.get(field), track.tail_undecoded.raw.get(field), *in_sources
        by_bytes.setdefault(key, []).append(track.names[field])
    for readings in by_bytes.values():
        usual = max(readings, key=counts.__getitem__)
        better |= {name: usual for name in readings if name != usual}
    wholes = counts.keys() - better.keys()
    for name, track in {one.names[field]: one for one in tracks if _may_be_cut(one, field)}.items():
        start = field_text.clean(better.get(name, name))
        longer = [w for w in wholes if w.startswith(start) and _is_cut_from(track, field, w)]
        longer.sort(key=len)
        # Two discs can share a start, and then nobody knows which of them is meant.
        if start and longer and all(map(longer[-1].startswith, longer)) and longer[-1] != name:
            better[name] = longer[-1]
    return better
