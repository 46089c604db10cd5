"""Convert between library values and the text of a tail, and compare and hash such values.

A value does not come back from every tag exactly as it went in: tags pad text, change its line
ends, and join lists in different ways. `same` and `digest` ignore those differences, so that they
are not mistaken for edits.
"""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from hashlib import blake2b

from mutagen.id3 import TCON

from ..fields import FIELDS, Value
from ..formats import lrc

#: The fields whose text may have several lines.
MULTILINE = tuple(name for name, field in FIELDS.items() if field.is_multiline)
#: beets splits list values at this delimiter.
_DELIMITER = "; "
#: ID3v2.3 joins list values with this delimiter.
_ID3V23_DELIMITER = "/"
_CONTROLS = re.compile(r"[\x00-\x1f\x7f]+")


def clean(text: str) -> str:
    r"""Return the text with LF line ends, and without outer padding or NUL.

    ID3v2 could not hold a NUL inside a text.

    >>> clean(" first\r\nsecond\0 ")
    'first\nsecond'
    """
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\0", "").strip(" \t\n")


# One write compares the same lyrics several times.
@lru_cache(8)
def to_lyrics(text: str) -> str:
    """Return a tag's lyrics as the library holds them, with stamps in the standard spelling."""
    return lrc.normalise(clean(text))


def _to_genres(text: str) -> list[str]:
    """Return the genres as they will read once they are in ID3v2, where "(17)" means Rock."""
    names = _to_list(text.replace("\n", _DELIMITER))
    return list(TCON(text=names).genres)


def _to_list(text: str) -> list[str]:
    return text.split(_DELIMITER) if text else []


#: The conversion for each field whose value is not simply its text.
_READERS: dict[str, Callable[[str], Value]] = {
    **{name: _to_list for name, field in FIELDS.items() if field.empty == []},
    "lyrics": to_lyrics,
    "genres": _to_genres,
}


def to_value(field: str, text: str) -> Value:
    """Convert a tag's text to the field's value in the library.

    >>> to_value("genres", "(17); Dub")
    ['Rock', 'Dub']
    """
    convert = _READERS.get(field, str)
    return convert(clean(text))


def flatten(value: Value) -> str:
    """Return any library value as one text, tidied by `clean`. A list is joined with "; ".

    >>> flatten(["Ann", "Bob"]), flatten(1999), flatten(0)
    ('Ann; Bob', '1999', '')
    """
    if isinstance(value, list):
        return clean(_DELIMITER.join(value))
    return clean(str(value or ""))


def to_text(field: str, value: Value, old: str = "") -> str:
    r"""Convert a library value to the text that the tail should have.

    `old` is the tail's present text for the field. It decides how stamps in lyrics are spelled.

    >>> to_text("lyrics", "[00:01.50]la\n[00:02.00]di")
    '[00:01]la\r\n[00:02]di'
    >>> to_text("title", "Two\nlines")
    'Two lines'
    """
    text = flatten(value)
    if field == "lyrics":
        text = lrc.respell(text, old)
    if field in MULTILINE:
        return text.replace("\n", "\r\n")
    return _CONTROLS.sub(" ", text).strip(" ")


def texts(values: Mapping[str, Value]) -> list[str]:
    """Return every string in the values, including the elements of lists."""
    all_texts = []
    for value in values.values():
        all_texts += strings(value)
    return all_texts


def is_list_of_strings(value: object) -> bool:
    """Tell whether the value is a list that holds nothing but strings."""
    return isinstance(value, list) and all(isinstance(element, str) for element in value)


def strings(value: Value) -> list[str]:
    """Return the strings in a library value: a list's elements, the string itself, or none."""
    if isinstance(value, list):
        return value
    if isinstance(value, str):
        return [value]
    return []


def replaced(value: Value, better: Callable[[str], str]) -> Value:
    """Return a library value with its text replaced by `better(text)`.

    `better` returns its argument if it has no replacement. beets may have split a single text into
    a list, so a list is first tried as one joined text, and then element by element. A number or
    None is returned as it is.

    >>> replaced(["Ann", "Bob"], lambda text: "Anne/Rob" if text == "Ann/Bob" else text)
    ['Anne', 'Rob']
    """
    if isinstance(value, str):
        return better(value)
    if not isinstance(value, list):
        return value
    if len(value) > 1:
        for delimiter in (_DELIMITER, _ID3V23_DELIMITER):
            joined = delimiter.join(value)
            replacement = better(joined)
            if replacement != joined:
                return replacement.split(delimiter)
    return [better(element) for element in value]


def digest(value: Value | bytes) -> str:
    """Return a short hash of the value, or "" if the value is empty.

    Values that the function `same` takes to be equal have the same digest.

    >>> digest("A ") == digest("A")
    True
    """
    if not value:
        return ""
    if isinstance(value, list):
        return _digest(_joined_as_in_id3v23(value))
    return _digest(value)


def exact_digest(value: Value) -> str:
    """Return a hash that, unlike `digest`, tells "A " from "A". An empty value gives ""."""
    if not digest(value):
        return ""
    return _digest(ascii(value).encode())


# A value is in the library and in up to three tags, so most calls are repeats.
@lru_cache(256, typed=True)
def _digest(value: str | bytes | float) -> str:
    """Hash bytes as they are, and any other value as `clean` text. Empty data gives ""."""
    data = value if isinstance(value, bytes) else clean(str(value)).encode(errors="surrogatepass")
    if not data:
        return ""
    return blake2b(data, digest_size=6).hexdigest()


def is_empty(value: Value) -> bool:
    """Tell whether the value is missing, is zero, or has nothing but padding."""
    if isinstance(value, list):
        value = "".join(value)
    if isinstance(value, str):
        return not value.strip(" \t\r\n\0")
    return not value


def same(first: Value, second: Value) -> bool:
    """Tell whether two values are equal but for padding, line ends and how a list is joined.

    >>> same(["Ann", "Bob"], ["Ann/Bob"])
    True
    """
    if first == second:
        return True
    if isinstance(first, list) and isinstance(second, list):
        return _joined_as_in_id3v23(first) == _joined_as_in_id3v23(second)
    if isinstance(first, str) and isinstance(second, str):
        return clean(first) == clean(second)
    return False


def _joined_as_in_id3v23(elements: list[str]) -> str:
    """Join a list into one clean text with slashes, so that ["Ann", "Bob"] gives "Ann/Bob"."""
    return flatten(elements).replace(_DELIMITER, _ID3V23_DELIMITER)
