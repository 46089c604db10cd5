"""How a library value is spelled as text in a tail, and back."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from hashlib import blake2b

from mutagen.id3 import TCON

from ..fields import FIELDS, Value
from ..formats import lrc

MULTILINE = tuple(name for name, field in FIELDS.items() if field.is_multiline)
# beets splits list values here.
_DELIMITER = "; "
_CONTROLS = re.compile(r"[\x00-\x1f\x7f]+")


def clean(text: str) -> str:
    """LF line ends, no outer padding, and no NUL, which ID3v2 could not hold."""
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "").strip(" \t\n")


def to_lyrics(text: str) -> str:
    return lrc.normalise(clean(text))


def _to_genres(text: str) -> list[str]:
    """As they will read once they are in ID3v2, where "(17)" means Rock."""
    return list(TCON(text=_to_list(text.replace("\n", _DELIMITER))).genres)


def _to_list(text: str) -> list[str]:
    return text.split(_DELIMITER) if text else []


#: The fields whose value is more than its text.
_READERS: dict[str, Callable[[str], Value]] = {
    **{name: _to_list for name, field in FIELDS.items() if field.empty == []},
    "lyrics": to_lyrics,
    "genres": _to_genres,
}


def to_value(field: str, text: str) -> Value:
    return _READERS.get(field, str)(clean(text))


def flatten(value: Value) -> str:
    return clean(_DELIMITER.join(value) if isinstance(value, list) else str(value or ""))


def to_text(field: str, value: Value, old: str = "") -> str:
    """`old` is what the tail has there now, and decides how stamps are spelled."""
    text = flatten(value)
    if field == "lyrics":
        text = lrc.respell(text, old)
    return text.replace("\n", "\r\n") if field in MULTILINE else _CONTROLS.sub(" ", text).strip(" ")


def texts(values: Mapping[str, Value]) -> list[str]:
    return [one for value in values.values() for one in strings(value)]


def texts_only(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(one, str) for one in value)


def strings(value: Value) -> list[str]:
    """The texts in a library value: itself, its elements, or none."""
    return value if isinstance(value, list) else [value] if isinstance(value, str) else []


def replaced(value: Value, better: Callable[[str], str]) -> Value:
    """A library value with `better` applied to its texts. beets may have split one into several."""
    if not isinstance(value, list):
        return better(value) if isinstance(value, str) else value
    for delimiter in (_DELIMITER, "/") if len(value) > 1 else ():
        if (new := better(whole := delimiter.join(value))) != whole:
            return new.split(delimiter)
    return [better(element) for element in value]


def digest(value: Value | bytes) -> str:
    """A short name for a value, which is the same for values that are the `same`."""
    if not value:
        return ""
    return _digest(flatten(value).replace(_DELIMITER, "/") if isinstance(value, list) else value)


def exact_digest(value: Value) -> str:
    """A digest that tells apart even values that are the `same`."""
    return _digest(ascii(value).encode()) if digest(value) else ""


@lru_cache(256, typed=True)
def _digest(value: str | bytes | float) -> str:
    """One value is in the library and in up to three tags, so most calls are repeats."""
    data = value if isinstance(value, bytes) else clean(str(value)).encode(errors="surrogatepass")
    return blake2b(data, digest_size=6).hexdigest() if data else ""


def is_empty(value: Value) -> bool:
    if isinstance(value, list):
        value = "".join(value)
    return not (value.strip(" \t\r\n\0") if isinstance(value, str) else value)


def same(one: Value, other: Value) -> bool:
    """Equal but for padding, line ends and how a list is joined (ID3v2.3 uses a slash)."""
    if one == other:
        return True
    if isinstance(one, list) and isinstance(other, list):
        return flatten(one).replace(_DELIMITER, "/") == flatten(other).replace(_DELIMITER, "/")
    return isinstance(one, str) and isinstance(other, str) and clean(one) == clean(other)
