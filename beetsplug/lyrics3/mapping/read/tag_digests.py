"""What each tag of a file holds now, in the form of the record."""

from ...fields import EMPTY, NAMES, Values
from ...formats.id3v1 import WIDTH
from .. import field_text
from ..field_text import digest
from ..record import Digests
from . import tail_fields
from .raw_tags import RawTags
from .sources import SOURCES
from .tail_fields import GENRES, V1_NAMES, TailFields


def of(raw: RawTags, parsed: TailFields, stored: Values) -> dict[str, Digests]:
    """`stored` are the mapped values as they stand in ID3v2. Nothing has to be decoded."""
    id3v1: Values = {}
    spare: Values = {}
    if tag := parsed.v1:
        for field, name in V1_NAMES.items():
            whole, width = getattr(tag, name), WIDTH if field in NAMES else tag.comment_width
            id3v1[field], spare[field] = whole[:width].strip().decode("latin-1"), whole[width:]
        genres = GENRES[tag.genre : tag.genre + 1]
        id3v1 |= {"year": tail_fields.year(tag), "track": tag.track, "genres": genres}
    spare["comments"] = raw.v1_comment
    if raw.sylt or raw.txxx_lyrics:
        frames = [*(f.cues for f in raw.sylt), *(f.text for f in raw.txxx_lyrics)]
        spare["lyrics"] = "".join(sorted(digest(ascii(frame)) for frame in frames))
    held = [source.held(parsed) for source in SOURCES]
    filled = {f for tag in (stored, id3v1, spare, *held) if tag for f in tag if tag[f]}
    blank = Digests(sources=tuple([None if tag is None else "" for tag in held]))
    return dict.fromkeys(EMPTY, blank) | {
        field: Digests(
            digest(value := stored.get(field)),
            field_text.exact_digest(value),
            digest(id3v1.get(field)),
            digest(spare.get(field)),
            tuple([None if tag is None else digest(tag.get(field)) for tag in held]),
        )
        for field in filled.intersection(EMPTY)
    }
