"""NAME.lrc beside a track."""

from __future__ import annotations

import codecs
import os
from contextlib import suppress

from . import charsets
from .errors import LimitError, MalformedError
from .formats import lrc
from .mapping import text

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


class Finder:
    """Lists a folder once for all of its tracks."""

    def __init__(self) -> None:
        self._listing: tuple[str | None, dict[str, str]] = (None, {})

    def find(self, track: str) -> str | None:
        folder, name = os.path.split(track)
        listed, sidecars = self._listing
        if listed != folder:
            sidecars = {}
            with suppress(OSError):
                names = sorted(os.listdir(folder))
                sidecars = {n[:-4]: n for n in names if n[-4:].lower() == _EXTENSION}
            self._listing = folder, sidecars
        found = sidecars.get(os.path.splitext(name)[0])
        return os.path.join(folder, found) if found else None


def path_for(track: str) -> str:
    return os.path.splitext(track)[0] + _EXTENSION


def read(path: str, encoding: str | None) -> str:
    """The lyrics as the library holds them; empty if nothing in the file is sung."""
    if not os.path.isfile(path):
        raise MalformedError("not a regular file")
    with open(path, "rb") as file:
        data = file.read(MAX_SIZE + 1)
    if len(data) > MAX_SIZE:
        raise LimitError("larger than 1 MB")
    # DOS editors end a file with Ctrl-Z, and joined files have marks in the middle.
    decoded = _decode(data, encoding).rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in decoded:
        raise MalformedError("not text")
    lyrics: str = text.to_value("lyrics", "\n".join(decoded.splitlines()))
    return lyrics if lrc.untimed(lyrics) else ""


def holds(path: str, content: str) -> bool:
    """Whether the file is what `write` would make of `content`, line ends aside."""
    data = content.encode("utf-8", "replace")
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        return file.read(2 * len(data) + 1).splitlines() == data.splitlines()


def write(path: str, content: str) -> None:
    """All or nothing."""
    partial = f"{path}.{os.getpid()}.tmp"
    try:
        with open(partial, "xb") as file:
            file.write(content.encode("utf-8", "replace"))
        os.replace(partial, path)
    finally:
        with suppress(FileNotFoundError):
            os.remove(partial)


def _decode(data: bytes, encoding: str | None) -> str:
    codec = next((codec for mark, codec in _MARKS.items() if data.startswith(mark)), None)
    if not codec and data.rstrip(b"\0").count(0) > len(data) // 16:
        # Stamps are ASCII, so UTF-16 without a mark has its NULs on one side.
        codec = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    if not codec:
        return charsets.detect([data], encoding).decode(data + b"\n")
    try:
        return data.decode(codec)
    except UnicodeDecodeError as error:
        raise MalformedError(f"not valid {error.encoding.upper()} at byte {error.start}") from None
