"""Keep a name whose code page is in doubt out of ID3v2, until the user has chosen a code page.

beets writes every field at every write. Without this, an edit of `bpm` would copy the likeliest
reading of a name in ID3v1 into ID3v2, where every program takes it for certain.
"""

from collections.abc import Collection

from mutagen.id3 import Frame

from ... import charsets
from ...fields import FIELDS, NAMES
from ...mapping.read.decoded_tags import DecodedTags


def leave_out(frames: dict[str, Frame], tags: DecodedTags, edited: Collection[str]) -> None:
    """Remove from the new `frames` a title, artist or album whose code page is a doubtful guess.

    `tags` are the file's tags before the write. A name stays if it is ASCII, if its field is among
    the `edited`, or if ID3v2 already had the field. A new album artist that is a copy of a removed
    artist goes too.
    """
    if not _is_guess_doubtful(tags):
        return
    for field in NAMES:
        name = tags.best[field]
        depends_on_code_page = not tags.tail_undecoded.raw.get(field, b"").isascii()
        if not depends_on_code_page or field in edited or field in tags.id3v2_raw:
            continue
        frames.pop(FIELDS[field].frame, None)
        # An import copies the artist to the album artist.
        is_new_text = name not in tags.raw.texts
        if field == "artist" and is_new_text and str(frames.get("TPE2")) == name:
            del frames["TPE2"]


def _is_guess_doubtful(tags: DecodedTags) -> bool:
    """Tell whether the code page was guessed, and another code page is nearly as likely."""
    provenance = tags.provenance
    if not provenance.rivals or provenance.is_chosen:
        return False
    # A Western reading is what plain beets would write too.
    return not charsets.is_western(provenance.encoding)
