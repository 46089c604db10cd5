"""Measure how unlikely a text is in Cyrillic, Greek, Hebrew, Arabic or Thai.

A letter costs more the rarer it is, and each breach of the script's spelling costs extra.
"""

import math
import re
from functools import cache
from itertools import repeat
from typing import NamedTuple

#: The cost of a character that the script does not have, and of a typographic mark.
_UNKNOWN = 10.0
_PUNCTUATION = 4.0
#: The cost of a change of case inside a word, of a letter beside a Latin one, of a word in
#: capitals, and of a text that starts in lower case.
_CASE_FLIP = 6.0
_TOUCHES_LATIN = 6.0
_CAPITALS = 1.0
_LOWER_START = 2.0
_FLIP = re.compile("[а-яёіїєά-ώ][А-ЯЁІЇЄΆ-Ϋ]|[А-ЯΆ-Ϋ]{2}[а-яά-ώ]")
_ALL_CAPITALS = re.compile(r"\b[А-ЯΆ-Ϋ]{2}")
_LOWER = re.compile("[а-яά-ώ]")
_TWO_LETTERS = re.compile("[\u0370-\u0e7f]{2}")
_LATIN_WORD = re.compile("[A-Za-z]{2}")
_BESIDE_LATIN = re.compile(r"[A-Za-z](?=[\u0370-\u0e7f])|[\u0370-\u0e7f](?=[A-Za-z])")


class _Alphabet(NamedTuple):
    """What is usual for the letters of one script."""

    #: Lower-case letters in groups, each with its rough share of a text in percent.
    shares: dict[str, float]
    #: Patterns over lower-case text that the script seldom has, with their cost.
    breaches: dict[str, float]


_THAI_MARK = "[\u0e31\u0e34-\u0e3a\u0e47-\u0e4e]"
_ALPHABETS = {
    "CYRILLIC": _Alphabet(
        {"оае": 9.5, "ин": 7, "тсрл": 5.2, "вкмд": 3.8, "уяп": 2.7, "ыьбзгйчі": 1.8}
        | {"жшхю": 1.0, "цёщєї": 0.4, "фэ": 0.3, "ъґўјљњћђ": 0.15},
        {
            r"\b[ыьъ]|[аеёиоуыэюяьй][ыь]|[бвгджзклмнпрстфхцчшщ]й": 6,
            r"[бвгджзклмнпрстфхцчшщ]{4}|[аеиоуыэюя]{3}|\b[бвгджзклмнпрстфхцчшщ]{2,}\b": 3,
            r"\b[^\W\x00-\x7fавиіїйкосуязжб]\b|\bй\w|ыи|ии\w|аа|уу": 3,
        },
    ),
    "GREEK": _Alphabet(
        {"α": 11, "οιτ": 7.3, "ενσ": 5.8, "ρκπμηυς": 3.9, "λ": 3, "άίέόγ": 2}
        | {"ήωδύχθ": 1.3, "φώβ": 0.8, "ζξ": 0.45, "ψϊΐϋ": 0.12},
        {
            r"¶\w|ς\w|[άέήίόύώ]\w*[άέήίόύώ]": 6,
            r"[βγδζθκλμνξπρστφχψ]{4}|\w\w[βγδζθκλμξπτφχψ]\b(?!['’.])|[αεηιουω]{4}": 3,
            r"\b[^\W\x00-\x7fοηήωα]\b(?!['’.])|\b[βγδζθκλμνξπρστφχψ]{2,}\b": 3,
        },
    ),
    "HEBREW": _Alphabet(
        {"יו": 11.5, "הל": 7.8, "אר": 6, "תבמש": 4.9, "נםעד": 3.1, "חכקפן": 2.1}
        | {"סגטצז": 1.3, "ך": 0.9, "ףץ": 0.25},
        {r"[ךםןףץ]\w": 7, r"\w[כמנצ]\b(?!['.\"])": 4, r"\b[א-ת]\b|[א-ת]{10}": 3},
    ),
    "ARABIC": _Alphabet(
        {"ا": 15, "لي": 10, "منو": 6, "ربت": 4.2, "هعدكةحس": 2.7, "فقشج": 1.8}
        | {"أخصطىز": 0.9, "غضذثإءئ\u064e\u064f\u0650\u0651": 0.45}
        | {"ظآؤپچگکی\u064b\u0652ـ،؟": 0.12},
        {r"[ةى]\w|\b[ةىئؤ]|اا": 6, r"\b[ء-هي]\b|[ء-ي]{10}": 3},
    ),
    "THAI": _Alphabet(
        {"าน": 6.4, "\u0e48อเร\u0e31": 4.6, "\u0e49กมง": 4.1, "ยว\u0e35ล": 3, "ดคทหต\u0e34": 2.2}
        | {"สไแจบ": 1.7, "ะใพป\u0e37\u0e39ข": 1.2, "ช\u0e38\u0e47โำ\u0e36ธ\u0e4c": 0.7}
        | {"ผถซญฟศณภฝฉๆ": 0.25, "ษฮ\u0e4a\u0e4bฐฤฯ": 0.1},
        {
            rf"(?<![\u0e01-\u0e2e\u0e31\u0e34-\u0e39]){_THAI_MARK}|[เแโใไ](?![ก-ฮ])": 7,
            rf"(?<![ก-ฮา\u0e48-\u0e4b])[าะำ]|{_THAI_MARK}[\u0e31\u0e34-\u0e39]": 7,
            r"[ก-ฮ]{6}|(?<![ก-\u0e4e])[ก-ฮ](?![ก-\u0e4e.])": 3,
        },
    ),
}
SCRIPTS = tuple(_ALPHABETS)


def cost(text: str, script: str) -> float:
    """Return how unlikely `text` is in `script`, which is one of `SCRIPTS`. Lower is likelier."""
    letters, breaches = _compiled(script)
    lower = text.lower()
    total = sum(map(letters.get, lower, repeat(_UNKNOWN)))
    total += sum(price * len(pattern.findall(lower)) for pattern, price in breaches)
    total += _TOUCHES_LATIN * len(_BESIDE_LATIN.findall(text))
    if not _TWO_LETTERS.search(text) and _LATIN_WORD.search(text):
        total += _TOUCHES_LATIN  # Lone letters among Latin words are French or Italian.
    if lower != text:
        total += _CASE_FLIP * len(_FLIP.findall(text))
        total += _CAPITALS * len(_ALL_CAPITALS.findall(text))
    if _LOWER.match(text):
        total += _LOWER_START
    return total


@cache
def _compiled(script: str) -> tuple[dict[str, float], list[tuple[re.Pattern[str], float]]]:
    """Return a script's cost for each character, and its unusual patterns with their costs."""
    shares, breaches = _ALPHABETS[script]
    letters = dict.fromkeys(map(chr, range(128)), 0.0)
    letters |= dict.fromkeys("«»‘’“”„–—…№´\xa0", _PUNCTUATION)
    for group, share in shares.items():
        letters |= dict.fromkeys(group, -math.log(share / 100))
    return letters, [(re.compile(pattern), price) for pattern, price in breaches.items()]
