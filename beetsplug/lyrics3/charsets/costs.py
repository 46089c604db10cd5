"""Measure how unlikely a field's bytes are in a codec.

A cost is roughly the negative logarithm of a probability, so the costs of fields add up, and the
costs of one field in different codecs can be compared. ASCII is the same in all, and is free.
"""

import re
import unicodedata
from collections import Counter
from functools import cache, lru_cache
from itertools import islice

from . import alphabets, ideographs, latin
from .coding import UTF8, WESTERN, is_western, try_decode, western

IMPOSSIBLE = 1e6
#: The most bytes of a field that are weighed, and the most lines that they are taken from.
_SAMPLE = 240
_MOST_LINES = 20
# A word that is not ASCII. The later bytes of an East Asian character can be digits or signs.
_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*[\x80-\xff][0-9@-\xff]*")
# Of a line's ASCII start, all but the last few words.
_LONG_ASCII_START = re.compile(rb"\A[\x00-\x7f]+(?=[\x00-\x7f]{80})")
#: In UTF-8, the cost of a Latin character, a letter of another alphabet, a character of three or
#: four bytes, any other character, and each place where two scripts touch.
_UTF8_LATIN = 3.0
_UTF8_ALPHABET = 3.3
_UTF8_LONG = 5.0
_UTF8_ODD = 13.0
_UTF8_MIXED = 9.0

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
_HALF_CHARACTER = 3.0
# GBK's accented letters look like a border: "café" reads as "caf¨¦".
_GBK_ACCENTS = re.compile(rb"(?:\xa8[\xa1-\xba]){1,2}[!-/:-@]*")


@lru_cache(4096)
def sample(raw: bytes) -> bytes:
    """Return the part of a field that is evidence: its `excerpt`, without borders like "°º¤ø"."""
    raw = excerpt(raw)
    if _SYMBOL.search(raw):
        return _BORDER.sub(_without_border, raw)
    return raw


def excerpt(raw: bytes) -> bytes:
    """Return at most 240 bytes of a field, which is the whole field if it is that short.

    Of a longer field, only lines that are not ASCII are used, and their repeats are left out.
    """
    if len(raw) <= _SAMPLE:
        return raw
    lines = dict.fromkeys(line for line in raw.splitlines() if not line.isascii())
    start = b"\n".join(islice(lines, _MOST_LINES))
    return _without_repeats(_LONG_ASCII_START.sub(b"", start))[:_SAMPLE]


def _without_repeats(raw: bytes) -> bytes:
    """Drop each word beyond ASCII that has occurred before. A refrain is evidence only once."""
    seen = set()

    def unless_seen(word: re.Match[bytes]) -> bytes:
        if word[0] in seen:
            return b""
        seen.add(word[0])
        return word[0]

    return _WORD.sub(unless_seen, raw)


@cache
def priors(codec: str) -> tuple[float, ...]:
    """Return the cost of assuming each of the languages that `codec` is used for."""
    if codec in ideographs.LANGUAGES:
        return tuple(ideographs.LANGUAGES[codec].values())
    if script_of(codec) == "LATIN":
        return tuple(latin.priors(_table(codec)))
    return (0,)


@lru_cache(16384)
def by_language(raw: bytes, codec: str) -> tuple[float, ...]:
    """Return the cost of a sample in each language of `codec`, in the order of `priors`.

    Each cost is `IMPOSSIBLE` if the bytes are not valid in the codec.
    """
    if codec == UTF8:
        return (_in_utf8(raw),)
    text = western(raw) if is_western(codec) else try_decode(raw, codec)
    script = script_of(codec)
    if text is None:
        return (IMPOSSIBLE,) * len(priors(codec))
    if script == "LATIN":
        prices = latin.costs(text, _table(codec))
        pairs = len(_UTF8_PAIR.findall(raw))
        if pairs and try_decode(raw, UTF8):
            return tuple(price + pairs * _PAIR_MISREAD for price in prices)
        return prices
    if script in alphabets.SCRIPTS:
        return (alphabets.cost(text, script),)
    # Half a character at the end is not in the text, and must not be free.
    half = _HALF_CHARACTER * raw.decode(codec, "replace").endswith("\ufffd")
    return tuple(ideographs.cost(text, language) + half for language in ideographs.LANGUAGES[codec])


def could_be_western(raw: bytes) -> bool:
    """Tell whether some Western language could have written these bytes in cp1252."""
    return latin.could_be_western(western(raw))


def cost(raw: bytes, codec: str) -> float:
    """Return the cost of a sample in the language of `codec` that suits it best."""
    return min(by_language(raw, codec))


@cache
def script_of(codec: str) -> str:
    """Return the script that a codec is for, such as "LATIN", "CYRILLIC" or "CJK".

    For UTF-8 the result is "utf-8", and for a codec of no known script it is "LATIN".
    """
    if codec == UTF8:
        return UTF8
    if codec in ideographs.LANGUAGES:
        return "CJK"
    upper_half = bytes(range(128, 256)).decode(codec, "ignore")
    names = Counter(unicodedata.name(char, "?").split()[0] for char in upper_half)
    for script in alphabets.SCRIPTS:
        if names[script] > 20:
            return script
    return "LATIN"


def _table(codec: str) -> str:
    """Return the name under which `latin` has the rules for `codec`, such as cp1252 for Latin-1."""
    return WESTERN if is_western(codec) else latin.table_for(codec)


def _in_utf8(raw: bytes) -> float:
    """Return the cost of a sample as UTF-8."""
    text = try_decode(raw, UTF8)
    if text is None:
        return IMPOSSIBLE
    odd = len(text) - len(text.encode("ascii", "ignore"))
    # Text that is nothing but half a character says little.
    total = 0 if odd else 2 * _UTF8_LATIN
    for pattern, price in _USUAL_UTF8.items():
        count = len(pattern.findall(text))
        total += count * price
        odd -= count
    return total + _UTF8_ODD * odd + _UTF8_MIXED * len(_UTF8_MIXTURE.findall(text))


def _without_border(symbols: re.Match[bytes]) -> bytes:
    """Return a space for a run of symbols that is decoration, and any other run as it is.

    Rippers drew borders such as "°º¤ø" around names, and those say nothing of the code page. A run
    that touches a word is kept if it has only one byte beyond ASCII or is GBK's accented letters.
    """
    before = symbols.string[: symbols.start()][-1:]
    after = symbols.string[symbols.end() :][:1]
    touches_word = before.isalnum() or after.isalnum()
    if touches_word and _GBK_ACCENTS.fullmatch(symbols[0]):
        return symbols[0]
    if sum(byte > 0x7F for byte in symbols[0]) > touches_word:
        return b" "
    return symbols[0]
