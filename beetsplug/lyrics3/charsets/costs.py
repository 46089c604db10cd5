"""How unlikely a field's bytes are in a codec.

A cost is roughly the negative logarithm of a probability, so the costs of fields add up, and the
costs of one field in different codecs can be compared. ASCII is the same in all, and is free.
"""

import re
import unicodedata
from collections import Counter
from functools import cache, lru_cache

from . import alphabets, ideographs, latin
from .coding import UTF8, WESTERN, is_western, try_decode, western

IMPOSSIBLE = 1e6
_SAMPLE = 240
_UTF8_LATIN, _UTF8_ALPHABET, _UTF8_LONG, _UTF8_ODD, _UTF8_MIXED = 3.0, 3.3, 5.0, 13.0, 9.0

# Rippers drew borders with these, as in "°º¤ø Bob ø¤º°". Some code page reads each as a letter.
_SYMBOLS = "†‡•¤¥¦§¨«¬¯°±´¶·¸º»".encode(WESTERN)
_SYMBOL = re.compile(b"[%s]" % _SYMBOLS)
_BORDER = re.compile(
    rb"(?:(?<!\S)|(?<=\w\w))[%s\xb2\xb3\xd7\xf7\xf8!-/:-@[-`{-~]+(?=\s|\Z|\w\w)" % _SYMBOLS
)
_USUAL_UTF8 = {
    re.compile("[\xa0-\u017f\u01a0\u01a1\u01af\u01b0\u0218-\u021b\u0300-\u0323]"): _UTF8_LATIN,
    re.compile(
        "[\u0386-\u03ce\u0401-\u045f\u0490\u0491\u05d0-\u05ea\u060c-\u06d2]"
    ): _UTF8_ALPHABET,
    re.compile("[^\0-\u07ff\ue001-\uf8ff\ufffd-\uffff\U00030000-\U0010ffff]"): _UTF8_LONG,
}
# What chance makes of other encodings: a letter of one script against something of another.
_UTF8_MIXTURE = re.compile(
    "[A-Za-z\xa0-\u024f](?=[\u0370-\u07ff])|[\u0370-\u07ff](?=[A-Za-z\xac-\xba\xbc-\u024f])"
    "|[\u0370-\u03ff](?=[\u0400-\u07ff])|[\u0400-\u052f](?=[\u0370-\u03ff\u0530-\u07ff])"
    # A Western word that ends in an accent and two marks, as "café…”" does, gives an ideograph.
    "|[a-z](?=[\u4000-\u9fff])"
)
# UTF-8 for a Latin letter or sign, which reads as "Ã©". Western words in capitals can really end in
# such a letter and a mark, as "IRMÃ…" and "PÅ…" do.
_UTF8_PAIR = re.compile(
    rb"[\xc2\xc3](?<![A-Z]{2}.)[\x80-\xbf]|[\xc4\xc5](?![\x85\x92-\x97\xa0\xb4\xbb])[\x80-\xbf]"
    rb"|[\xc2-\xc5][\x80-\x91\x98-\xa0](?=[A-Za-z])"
)
_PAIR_MISREAD = 7.5


@lru_cache(4096)
def sample(raw: bytes) -> bytes:
    """What is evidence in a field: its start, without lines of ASCII and borders of symbols."""
    if len(raw) > _SAMPLE:
        lines = b"\n".join(dict.fromkeys(line for line in raw.splitlines() if not line.isascii()))
        raw = lines[:_SAMPLE]
    return _BORDER.sub(_without_border, raw) if _SYMBOL.search(raw) else raw


def priors(codec: str) -> list[float]:
    """The cost of assuming each of the languages that `codec` is used for."""
    return latin.priors(_table(codec)) if script_of(codec) == "LATIN" else [0]


@lru_cache(16384)
def by_language(raw: bytes, codec: str) -> tuple[float, ...]:
    """The cost of a sample in each language of `codec`, in the order of `priors`."""
    if codec == UTF8:
        return (_in_utf8(raw),)
    text = western(raw) if is_western(codec) else try_decode(raw, codec)
    script = script_of(codec)
    if text is None:
        return (IMPOSSIBLE,) * len(priors(codec))
    if script == "LATIN":
        prices = latin.costs(text, _table(codec))
        if (pairs := len(_UTF8_PAIR.findall(raw))) and try_decode(raw, UTF8):
            return tuple(price + pairs * _PAIR_MISREAD for price in prices)
        return prices
    if script in alphabets.SCRIPTS:
        return (alphabets.cost(text, script),)
    # Half a character at the end is not in the text, and must not be free.
    return (ideographs.cost(text, script) + 3 * (raw.decode(codec, "replace")[-1:] == "\ufffd"),)


def could_be_western(raw: bytes) -> bool:
    return latin.could_be_western(western(raw))


def cost(raw: bytes, codec: str) -> float:
    return min(by_language(raw, codec))


@cache
def script_of(codec: str) -> str:
    if codec == UTF8 or codec in ideographs.LANGUAGES:
        return ideographs.LANGUAGES.get(codec, UTF8)
    upper_half = bytes(range(128, 256)).decode(codec, "ignore")
    names = Counter(unicodedata.name(char, "?").split()[0] for char in upper_half)
    return next((script for script in alphabets.SCRIPTS if names[script] > 20), "LATIN")


def _table(codec: str) -> str:
    return WESTERN if is_western(codec) else codec


def _in_utf8(raw: bytes) -> float:
    if (text := try_decode(raw, UTF8)) is None:
        return IMPOSSIBLE
    odd = len(text) - len(text.encode("ascii", "ignore"))
    # Text that is nothing but half a character says little.
    total = 0 if odd else 2 * _UTF8_LATIN
    for pattern, price in _USUAL_UTF8.items():
        count = len(pattern.findall(text))
        total, odd = total + count * price, odd - count
    return total + _UTF8_ODD * odd + _UTF8_MIXED * len(_UTF8_MIXTURE.findall(text))


def _without_border(found: re.Match[bytes]) -> bytes:
    """One symbol that touches a word may well be a letter of it."""
    before, after = found.string[: found.start()][-1:], found.string[found.end() :][:1]
    in_word = before.isalnum() or after.isalnum()
    return b" " if sum(byte > 0x7F for byte in found[0]) > in_word else found[0]
