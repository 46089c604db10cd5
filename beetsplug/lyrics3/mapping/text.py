"""How a library value is spelled as text in a tail, and back."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import lru_cache
from hashlib import blake2b
from typing import Any

from mutagen.id3 import TCON

from ..fields import IMAGES, INFO
from ..formats import lrc

MULTILINE = ("lyrics", INFO, IMAGES)
# beets splits list values here.
_DELIMITER = "; "
_CONTROLS = re.compile(r"[\x00-\x1f\x7f]+")


def clean(text: str) -> str:
    """LF line ends, no outer padding, and no NUL, which ID3v2 could not hold."""
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "").strip(" \t\n")


def to_value(field: str, text: str) -> Any:
    text = clean(text)
    if field == "genres":
        # As they will read once they are in ID3v2, where "(17)" means Rock.
        return TCON(text=text.replace("\n", _DELIMITER).split(_DELIMITER)).genres
    if field == "lyricists":
        return text.split(_DELIMITER) if text else []
    return lrc.normalise(text) if field == "lyrics" else text


def flatten(value: Any) -> str:
    return clean(_DELIMITER.join(value) if isinstance(value, list) else value)


def to_text(field: str, value: Any, old: str = "") -> str:
    """`old` is what the tail has there now, and decides how stamps are spelled."""
    text = flatten(value)
    if field == "lyrics":
        text = lrc.respell(text, old)
    return text.replace("\n", "\r\n") if field in MULTILINE else _CONTROLS.sub(" ", text).strip(" ")


def strings(value: Any) -> list[str]:
    """The texts in a library value: itself, its elements, or none."""
    return value if isinstance(value, list) else [value] if isinstance(value, str) else []


def replaced(value: Any, better: Callable[[str], str]) -> Any:
    """A library value with `better` applied to its texts. beets may have split one into several."""
    if not isinstance(value, list):
        return better(value) if isinstance(value, str) else value
    for delimiter in (_DELIMITER, "/") if len(value) > 1 else ():
        if (new := better(whole := delimiter.join(value))) != whole:
            return new.split(delimiter)
    return [better(element) for element in value]


def digest(value: Any) -> str:
    """A short name for a value, which is the same for values that are the `same`."""
    if not value:
        return ""
    return _digest(flatten(value).replace(_DELIMITER, "/") if isinstance(value, list) else value)


def exact_digest(value: Any) -> str:
    """A digest that tells apart even values that are the `same`."""
    return _digest(ascii(value).encode()) if digest(value) else ""


@lru_cache(256, typed=True)
def _digest(value: str | bytes | int) -> str:
    """One value is in the library and in up to three tags, so most calls are repeats."""
    data = value if isinstance(value, bytes) else clean(str(value)).encode(errors="surrogatepass")
    return blake2b(data, digest_size=6).hexdigest() if data else ""


def is_empty(value: Any) -> bool:
    if isinstance(value, list):
        value = "".join(value)
    return not (value.strip(" \t\r\n\0") if isinstance(value, str) else value)


def same(one: Any, other: Any) -> bool:
    """Equal but for padding, line ends and how a list is joined (ID3v2.3 uses a slash)."""
    if one == other:
        return True
    if isinstance(one, list) and isinstance(other, list):
        return flatten(one).replace(_DELIMITER, "/") == flatten(other).replace(_DELIMITER, "/")
    return isinstance(one, str) and isinstance(other, str) and clean(one) == clean(other)
