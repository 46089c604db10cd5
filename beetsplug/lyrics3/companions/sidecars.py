"""A sidecar is NAME.lrc beside a track. Find one, and read it however it was saved."""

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
# UTF-32 first: its mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_PADDING = re.compile("\0+(?=[\r\n]|\\Z)|^\0+", re.MULTILINE)
_MOST_FOLDERS = 64


class Finder:
    """Lists a folder once for all of its tracks."""

    def __init__(self) -> None:
        #: For each folder, its files by their folded names without the extension.
        self._listings: dict[str, dict[str, list[str]]] = {}

    def find(self, track: str) -> str | None:
        folder, name = os.path.split(track)
        stem = os.path.splitext(name)[0]
        alike = self._listing(folder).get(files.fold(stem), ())
        found = [one for one in alike if one[-4:].lower() == _EXTENSION]
        # A name in another letter case counts only if no other track has that very name.
        taken = {_stem(one) for one in alike if one not in found} - {_stem(name)}
        found = [one for one in found if _stem(one) not in taken]
        found.sort(key=lambda one: (one[:-4] != stem, _stem(one) != _stem(name)))
        return os.path.join(folder, found[0]) if found else None

    def namesakes(self, sidecar: str) -> list[str]:
        """The other files in its folder that have a sidecar's name."""
        folder, name = os.path.split(sidecar)
        alike = self._listing(folder).get(files.fold(name[:-4]), ())
        return [os.path.join(folder, one) for one in alike if one != name]

    def note(self, path: str, *, exists: bool) -> None:
        """Keep the listing true when a file comes or goes."""
        folder, name = os.path.split(path)
        if (listing := self._listings.get(folder)) is not None:
            key = files.fold(os.path.splitext(name)[0])
            listing[key] = [one for one in listing.get(key, ()) if one != name] + (
                [name] if exists else []
            )

    def _listing(self, folder: str) -> dict[str, list[str]]:
        if (listing := self._listings.get(folder)) is None:
            listing = {}
            for name in files.names_in(folder):
                listing.setdefault(files.fold(os.path.splitext(name)[0]), []).append(name)
            if len(self._listings) >= _MOST_FOLDERS:
                self._listings = {}
            self._listings[folder] = listing
        return listing


def path_for(track: str) -> str:
    return os.path.splitext(track)[0] + _EXTENSION


class Reading(NamedTuple):
    """What a sidecar says."""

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
    if len(data := files.start_of(path, MAX_SIZE + 1)) > MAX_SIZE:
        raise LimitError("larger than 1 MB")
    decoded, rivals = _decode(data, encodings)
    # DOS editors end a file with Ctrl-Z, and joined files have marks in the middle.
    decoded = _PADDING.sub("", decoded.rstrip("\0\x1a")).replace("\ufeff", "")
    if "\0" in decoded:
        raise MalformedError("not text")
    lyrics = field_text.to_lyrics("\n".join(decoded.splitlines()))
    return Reading(lyrics if lrc.untimed(lyrics) else "", rivals)


def digest(path: str) -> str:
    """The digest of a sidecar's bytes; empty if it cannot be read."""
    with suppress(OSError):
        return field_text.digest(files.start_of(path, MAX_SIZE + 1)) if files.is_file(path) else ""
    return ""


def improved(lyrics: str, from_sidecar: str) -> str | None:
    """What a sidecar adds to a track's lyrics: words if it has none, or else their timing."""
    if field_text.is_empty(lyrics):
        return from_sidecar or None
    return timing.with_timing(field_text.clean(lyrics), from_sidecar)


def _stem(name: str) -> str:
    return unicodedata.normalize("NFC", os.path.splitext(name)[0])


def _decode(data: bytes, encodings: Sequence[str]) -> tuple[str, tuple[str, ...]]:
    """Decode a file. If its code page is in doubt, also give the likeliest codecs."""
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
    for mark, codec in _MARKS.items():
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
    """Whether all but one stray byte is UTF-8, and surely so. A legacy code page has many."""
    if data.decode(UTF8, "replace").count("\ufffd") != 1:
        return False
    rest = data.decode(UTF8, "ignore").encode()
    return len(data) - len(rest) == 1 and charsets.detect([rest], None) == charsets.Charset(UTF8)
