"""Find a track's sidecar, and read it in whatever encoding it was saved.

A *sidecar* is a file of lyrics with the track's name, such as `song.lrc` beside `song.mp3`. The two
names may differ in letter case and in Unicode form.
"""

import codecs
import os
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from .. import charsets
from ..charsets import UTF8
from ..errors import LimitError, MalformedError
from ..formats import lrc
from ..mapping import field_text, timing
from . import files

MAX_SIZE = 1024 * 1024
_EXTENSION = ".lrc"
# UTF-32 comes first, because its mark starts with the mark of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
#: Finds NULs at the start or the end of a line.
_PADDING = re.compile("\0+(?=[\r\n]|\\Z)|^\0+", re.MULTILINE)
#: A `Finder` remembers the listings of at most this many folders.
_MOST_FOLDERS = 64


class Finder:
    """Finds sidecars, and lists each folder only once for all of its tracks."""

    def __init__(self) -> None:
        #: For each folder, the names of its files, grouped by `_folded_stem`.
        self._listings: dict[str, dict[str, list[str]]] = {}

    def find(self, track: str) -> str | None:
        """Return the path of the track's sidecar, if it has one."""
        folder, track_name = os.path.split(track)
        similar_names = self._listing(folder).get(_folded_stem(track_name), [])
        sidecar_name = _choose_sidecar(track_name, similar_names)
        if not sidecar_name:
            return None
        return os.path.join(folder, sidecar_name)

    def namesakes(self, sidecar: str) -> list[str]:
        """Return the other files in the sidecar's folder that have its name, extension aside."""
        folder, sidecar_name = os.path.split(sidecar)
        similar_names = self._listing(folder).get(files.fold(_song_name(sidecar_name)), [])
        return [os.path.join(folder, name) for name in similar_names if name != sidecar_name]

    def note(self, path: str, *, exists: bool) -> None:
        """Update the remembered listing when a file has been created or removed."""
        folder, changed_name = os.path.split(path)
        listing = self._listings.get(folder)
        if listing is None:
            return
        stem = _folded_stem(changed_name)
        names = [name for name in listing.get(stem, []) if name != changed_name]
        if exists:
            names.append(changed_name)
        listing[stem] = names

    def _listing(self, folder: str) -> dict[str, list[str]]:
        """Return the names of the folder's files, grouped by `_folded_stem`."""
        listing = self._listings.get(folder)
        if listing is not None:
            return listing
        listing = {}
        for name in files.names_in(folder):
            listing.setdefault(_folded_stem(name), []).append(name)
        if len(self._listings) >= _MOST_FOLDERS:
            self._listings = {}
        self._listings[folder] = listing
        return listing


def _choose_sidecar(track_name: str, similar_names: Sequence[str]) -> str | None:
    """Pick the track's sidecar from the names that have the same `_folded_stem` as the track.

    The track's exact name is best, then another Unicode form of it. A name in another letter case
    counts only if no other track has that very name.

    >>> _choose_sidecar("song.mp3", ["SONG.lrc", "song.lrc", "song.mp3"])
    'song.lrc'
    >>> _choose_sidecar("song.mp3", ["SONG.lrc", "song.mp3"])
    'SONG.lrc'
    >>> _choose_sidecar("song.mp3", ["SONG.lrc", "SONG.mp3", "song.mp3"]) is None
    True
    """
    exact_stem = os.path.splitext(track_name)[0]
    normalized_stem = _normalized_stem(track_name)

    def distance(name: str) -> tuple[bool, bool]:
        return _song_name(name) != exact_stem, _normalized_stem(name) != normalized_stem

    lrc_names = [name for name in similar_names if has_lrc_extension(name)]
    taken_stems = {_normalized_stem(name) for name in similar_names if name not in lrc_names}
    taken_stems.discard(normalized_stem)
    candidates = [name for name in lrc_names if _normalized_stem(name) not in taken_stems]
    return min(candidates, key=distance, default=None)


def _song_name(sidecar_name: str) -> str:
    """Return a sidecar's name without its extension. Unlike `splitext`, this also cuts ".lrc"."""
    return sidecar_name.rpartition(".")[0]


def _normalized_stem(name: str) -> str:
    """Return a file's name without its extension, in one Unicode form."""
    return unicodedata.normalize("NFC", os.path.splitext(name)[0])


def _folded_stem(name: str) -> str:
    """Return a file's name without its extension, in one Unicode form and one letter case."""
    return files.fold(os.path.splitext(name)[0])


def has_lrc_extension(path: str) -> bool:
    return path.lower().endswith(_EXTENSION)


def path_for(track: str) -> str:
    """Return the path that a new sidecar of the track gets."""
    return os.path.splitext(track)[0] + _EXTENSION


class Reading(NamedTuple):
    """The lyrics that were read from a sidecar, and any doubt about their encoding."""

    #: The lyrics as the library holds them; empty if nothing in the file is sung.
    lyrics: str
    #: If the file's code page is in doubt, the likeliest codecs. It was read in the first.
    rivals: tuple[str, ...]


def read(path: str, encodings: Sequence[str]) -> str:
    """Read the lyrics as the library holds them; empty if nothing in the file is sung."""
    return read_with_rivals(path, encodings).lyrics


def read_with_rivals(path: str, encodings: Sequence[str]) -> Reading:
    """Read the lyrics, and say which other code pages they may be in."""
    if not files.is_file(path):
        raise MalformedError("not a regular file")
    data = files.start_of(path, MAX_SIZE + 1)
    if len(data) > MAX_SIZE:
        raise LimitError("larger than 1 MB")
    decoded, rivals = _decode(data, encodings)
    decoded = decoded.rstrip("\0\x1a")  # DOS editors end a file with Ctrl-Z.
    decoded = _PADDING.sub("", decoded)
    decoded = decoded.replace("\ufeff", "")  # Joined files have byte-order marks in the middle.
    if "\0" in decoded:
        raise MalformedError("not text")
    lyrics = field_text.to_lyrics("\n".join(decoded.splitlines()))
    if not lrc.untimed(lyrics):
        return Reading("", rivals)
    return Reading(lyrics, rivals)


def digest(path: str) -> str:
    """Return the digest of a sidecar's bytes, or "" if it cannot be read."""
    with suppress(OSError):
        if files.is_file(path):
            return field_text.digest(files.start_of(path, MAX_SIZE + 1))
    return ""


def improved(lyrics: str, from_sidecar: str) -> str | None:
    """Return a track's lyrics with what its sidecar adds, or None if the sidecar adds nothing.

    A track without lyrics takes the sidecar's words. Any other track takes only their timing.
    """
    if field_text.is_empty(lyrics):
        return from_sidecar or None
    return timing.with_timing(field_text.clean(lyrics), from_sidecar)


def _decode(data: bytes, encodings: Sequence[str]) -> tuple[str, tuple[str, ...]]:
    """Return a file's text, and the likeliest codecs if its code page is in doubt."""
    codec = _unicode_codec(data)
    if codec == "utf-8-sig" or (not codec and _is_damaged_utf8(data)):
        return data.decode("utf-8-sig", "replace"), ()
    if not codec:
        data = data.rstrip(b"\0\x1a") + b"\n"
        guess = charsets.guess_document(data, encodings)
        return guess.charset.decode(data), guess.rivals
    try:
        return data.decode(codec), ()
    except UnicodeDecodeError as error:
        raise MalformedError(f"not valid {error.encoding.upper()} at byte {error.start}") from None


def _unicode_codec(data: bytes) -> str | None:
    """Find the codec that a byte-order mark names, or that the NULs of UTF-16 show."""
    for mark, codec in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return codec
    inner_nuls = _PADDING.sub("", data.decode("latin-1")).count("\0")
    if inner_nuls <= len(data) // 16:
        return None
    # Stamps are ASCII, so UTF-16 without a mark has its NULs on one side.
    if data[1::2].count(0) > data[::2].count(0):
        return "utf-16-le"
    return "utf-16-be"


def _is_damaged_utf8(data: bytes) -> bool:
    """Tell whether the data is surely UTF-8, apart from one stray byte.

    Text in a legacy code page has many bytes that are not valid UTF-8.
    """
    if data.decode(UTF8, "replace").count("\ufffd") != 1:
        return False
    valid_part = data.decode(UTF8, "ignore").encode()
    if len(data) - len(valid_part) != 1:
        return False
    return charsets.detect([valid_part], None) == charsets.Charset(UTF8)
