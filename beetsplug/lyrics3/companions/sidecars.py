"""Read a sidecar in whatever encoding it was saved.

A *sidecar* is a file of lyrics with its track's name, such as `song.lrc` beside `song.mp3`.
"""

import codecs
import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from .. import charsets
from ..charsets import UTF8
from ..errors import LimitError, MalformedError
from ..formats import lrc
from ..mapping import field_text
from . import files

MAX_SIZE = 1024 * 1024
# UTF-32 comes first, because its mark starts with the mark of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
#: Finds NULs at the start or the end of a line. The look-behind has each run of NULs tried only
#: once, since a long run inside a line would otherwise take quadratic time.
_PADDING = re.compile("(?<!\0)\0+(?=[\r\n]|\\Z)|^\0+", re.MULTILINE)


class Reading(NamedTuple):
    """The lyrics that were read from a sidecar, and any doubt about their encoding."""

    #: The lyrics as the library holds them; empty if nothing in the file is sung.
    lyrics: str
    #: If the file's code page is in doubt, the likeliest codecs. It was read in the first.
    rivals: tuple[str, ...]


def read(path: str, encodings: Sequence[str]) -> str:
    """Return a sidecar's lyrics as the library holds them, or "" if the file has no words to sing.

    The arguments and errors are those of `read_with_rivals`.
    """
    return read_with_rivals(path, encodings).lyrics


def read_with_rivals(path: str, encodings: Sequence[str]) -> Reading:
    """Read a sidecar's lyrics, and say which code pages they may be in if that is in doubt.

    `encodings` is the option of that name, which guides the guess of a code page. Raise LimitError
    if the file is larger than `MAX_SIZE`, and MalformedError if it is not a text file.
    """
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


def _decode(data: bytes, encodings: Sequence[str]) -> tuple[str, tuple[str, ...]]:
    """Return a file's text, and the likeliest codecs if its code page is in doubt.

    `encodings` guides the guess for a file that is not recognised as Unicode. Raise MalformedError
    for invalid UTF-16 or UTF-32. In a file that is recognised as UTF-8, bad bytes become U+FFFD.
    """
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
    """Return the codec that a byte-order mark or the NULs of UTF-16 indicate, or else None."""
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
