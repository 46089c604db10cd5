"""Guess a legacy code page, and stay Western when in doubt.

chardetng tells scripts apart well. Between the Latin code pages, which differ in a few
letters, three short names give it too little to go on: alone it turns "fenêtre" into
"fenętre". So each reading also pays for the letters that its best-fitting language would
not write there, and chardetng's choice only gets a discount.
"""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Sequence
from functools import cache
from itertools import filterfalse
from typing import NamedTuple

from .charsets import WESTERN, Charset, try_decode, western

_SAMPLE = 300
#: Given this many bytes, chardetng is rarely wrong about Western text.
_PLENTY = 120
_WRONG, _RARE = 3.0, 1.0
#: What another code page must save to be chosen, and to overrule ID3v2.
_DOUBT, _SURE = 1.1, 1.5
_DETECTOR_VOTE = 1.5
#: The price of reading each field in a Western language of its own.
_MIXED = 2.5

# Taggers wrote the Windows supersets.
_PYTHON_NAMES = {"Shift_JIS": "cp932", "EUC-KR": "cp949", "Big5": "cp950", "windows-874": "cp874"}
_ACCENTED_WORD = re.compile(r"(?<![a-z\x80-\U0010ffff])[a-z]*[^\x00-\x7f][a-z\x80-\U0010ffff]*")
# Signs that Western text has, where it has them. They belong to no language.
_SIGNS = re.compile(
    r"(?=[^\x00-\x7f])(?:[‘’“”„–—…´•·°©®™€§\xa0\xad]|(?<![^\W\d])[«¡¿£¥](?![\x80-\xbf])|»(?![^\W\d])"
    r"|(?<![^\W\d])[»¼½¾²³¹±×÷¢ªºµ](?![^\W\d])|(?<=[a-z])[²«](?![^\W\d])|(?<=[lmnrx])³\b|(?<=n)º|(?<!\S)»(?=[a-z]))"
)
# Rippers drew borders with these, as in "°º¤ø Bob ø¤º°". Some code page reads each as a letter.
_SYMBOLS = "†‡•¤¥¦§¨«¬¯°±´¶·¸º»".encode(WESTERN)
_SYMBOL = re.compile(b"[%s]" % _SYMBOLS)
_BORDER = re.compile(
    rb"(?:(?<!\S)|(?<=\w\w))[%s\xb2\xb3\xd7\xf7\xf8!-/:-@[-`{-~]+(?=\s|\Z|\w\w)" % _SYMBOLS
)
# Five letters in a row that are not ASCII: no Western language has that.
_FOREIGN_RUN = re.compile(rb"[\x80-\xff][\xc0-\xff]{5}")
_AMBIGUOUS = re.compile("[ðýþøìèê]")
_NOT_LATIN = re.compile(r"[^\x00-\u036f\u2000-\u206f]")
_NO_WESTERN_WORD = re.compile(r"[^\x00-\x7f]{3}|(?<!\S)[^\x00-\x7f]{2}(?!\S)")


class _Language(NamedTuple):
    """Patterns over lower-case text for the non-ASCII letters that it writes."""

    common: str
    rare: str = "(?!)"
    prior: float = 0


_V, _C = "[aeiouyáéíóú]", "[bcdfghjklmnpqrstvwxz]"
_SOLE = r"(?![a-z]*[áéíóúàèò])"  # A word has one stress.
_LANGUAGES = {
    WESTERN: {
        "French": _Language(
            rf"é|[àâîïôûë]|ç(?=[aou])|(?<=[a-z])è(?={_C}{{1,2}}u?e|s\b)"
            r"|ê(?=[tmvlnp][eéèi]|tr|ts?\b|va|ch|qu)|(?<=o)ù|œ(?=[ui])",
            "[èüÿç]|œ(?![cwmnl])",
        ),
        "German": _Language("[äöüß]", "é"),
        "Spanish": _Language(rf"[áéíóú]{_SOLE}|ñ(?={_V})|(?<=g)ü"),
        "Italian": _Language(r"(?:[àèéò]|(?<=[sdlnr])ì|(?<=[itsr])ù)\b", r"[ìù]\b"),
        "Portuguese": _Language(
            rf"[áéíóú]{_SOLE}|[àâôã]|õ(?=e)|ç(?=[aouãõáóú])|ê(?=n[cdist]|[msx])|(?<=[cuvldrb])ê\b",
            "[êü]",
        ),
        "Catalan": _Language(rf"(?:[àéíóúò]|(?<=[a-z])è){_SOLE}|[ïüç]", prior=1),
        "Nordic": _Language(r"[åé]|(?<![aeiouy])[æø](?![aiouæø])", "[øæóü]"),
        "Swedish and Finnish": _Language("[åäöé]", "[üšž]"),
        "Estonian": _Language("[õäöüšž]", prior=1),
        "Icelandic": _Language(
            r"[áéíóúö]|(?<![aeiouy])æ|(?<=\w)ð|\bþ(?=[aeiouyáéíóúæöýjrv])|\b[a-z]{1,3}ý(?=[rjtnsðl])",
            r"[þø]|(?<![aý]\w)(?<![aý]\w\w)ý",
        ),
    },
    "cp1250": {
        "Czech": _Language(
            r"[áéíýšžůú]|\Bč|č\B|(?<=[bdfmnptv])ě|ř(?=[aeiíá]|\b)|[ňťď](?![eiě])", "[řóöüä]"
        ),
        "Polish": _Language(
            r"[óżź]|(?<=\w)[ąę]|ł(?=\w)|(?<=[aeiouyóąęd])ł|ś|(?<=\w)[ćń](?![aeiouyáéíó])", "[łéöü]"
        ),
        "Slovak": _Language(r"[áäďéíĺľňóôšťúýž]|\Bč|č\B", prior=1),
        "Hungarian": _Language("[áéíóöúüű]|ő(?!es)", prior=0.5),
        "Croatian": _Language(r"[ćđšž]|\Bč|č\B", prior=1),
        "Romanian": _Language("[âîşţ]|ă(?![oe])", prior=1),
    },
    "cp1254": {"Turkish": _Language("[çöüışâ]|(?<=[aeıioöuü])ğ", "[îûé]")},
}
_LANGUAGES["iso8859-2"] = _LANGUAGES["cp1250"]


@cache
def detector() -> Callable[[bytes], str] | None:
    """chardetng, which has no build for some platforms."""
    try:
        from chardetng_py import detect
    except ImportError:
        return None
    return detect  # type: ignore[no-any-return]


def guess(pieces: Sequence[bytes]) -> Charset:
    samples = [_sample(piece) for piece in pieces]
    if any(map(_SYMBOL.search, samples)):
        samples = [_BORDER.sub(_without_border, sample) for sample in samples]
    detected = _detect(samples) if any(map(_FOREIGN_RUN.search, samples)) else None
    if detected and _is_other_script(samples, detected):
        return Charset(detected)

    words = _words(western(b" ".join(samples)))
    cost = _cost(words, WESTERN)
    if cost > _MIXED and len(samples) > 1:
        apart = sum(_cost(_words(western(sample)), WESTERN) for sample in samples)
        cost = min(cost, _MIXED + apart)
    # Well-spelled Western text stays so, unless it has letters that Czech or Turkish misread as.
    if not cost and not _AMBIGUOUS.search(words):
        return Charset(WESTERN)

    detected = detected or _detect(samples)
    if not cost and detected == WESTERN:
        return Charset(WESTERN)
    if cost >= _WRONG and _is_other_script(samples, detected):
        if cost >= 2 * _WRONG or _NO_WESTERN_WORD.search(words):
            return Charset(detected)
    if detected not in _LANGUAGES and cost > 10 * _WRONG:
        return Charset(detected, sure=False)
    return _latin(samples, words, cost, detected)


def _is_other_script(samples: Sequence[bytes], codec: str) -> bool:
    return codec not in _LANGUAGES and any(map(_NOT_LATIN.search, _read(samples, codec) or ()))


def _latin(samples: Sequence[bytes], words: str, cost: float, detected: str) -> Charset:
    """The Latin code page that saves most against `words`, the Western reading."""
    best, most = WESTERN, _DOUBT
    for codec in dict.fromkeys(["cp1250", "cp1254", detected]):
        if codec == WESTERN or codec not in _LANGUAGES or not (texts := _read(samples, codec)):
            continue
        other = _words(" ".join(texts))
        other_cost = _cost(other, codec)
        differing = len(set(words.split()) - set(other.split()))
        if not differing:
            cost = min(cost, other_cost)
            continue
        voted = codec == detected and (cost > 0 or differing > 1 or codec == "cp1254")
        saving = cost - other_cost + _DETECTOR_VOTE * voted
        if detected == WESTERN and sum(map(len, samples)) > _PLENTY:
            saving -= _WRONG
        if saving > most and other_cost < len(other) / 4:
            best, most = codec, saving
    if best == WESTERN:
        return Charset(WESTERN, cost < _WRONG)
    return Charset(best, most > (_SURE if best == detected else _WRONG))


def _sample(piece: bytes) -> bytes:
    """Enough of a long text, from its lines that are not plain ASCII."""
    if len(piece) <= _SAMPLE:
        return piece
    return b"\n".join([line for line in piece.splitlines() if not line.isascii()])[:_SAMPLE]


def _without_border(found: re.Match[bytes]) -> bytes:
    """One symbol that touches a word may well be a letter of it."""
    before, after = found.string[: found.start()][-1:], found.string[found.end() :][:1]
    in_word = before.isalnum() or after.isalnum()
    return b" " if sum(byte > 0x7F for byte in found[0]) > in_word else found[0]


def _read(samples: Sequence[bytes], codec: str) -> list[str] | None:
    texts = [text for sample in samples if (text := try_decode(sample, codec)) is not None]
    return texts if len(texts) == len(samples) else None


def _detect(samples: Sequence[bytes]) -> str:
    if not (detect := detector()):
        return WESTERN
    # Half a character would rule its own encoding out.
    for codec in ("gbk", "cp932", "cp949", "cp950"):
        if _read(samples, codec):
            samples = [raw[: len(raw) - _dangles(raw, codec)] for raw in samples]
            break
    name = detect(b"\n".join(samples) + b"\n")
    codec = codecs.lookup(_PYTHON_NAMES.get(name, name)).name
    return "gbk" if codec == "gb18030" and _read(samples, "gbk") else codec


def _dangles(raw: bytes, codec: str) -> bool:
    return raw.decode(codec, "replace").endswith("\ufffd")


def _words(text: str) -> str:
    """The distinct words that are not ASCII, in lower case."""
    tokens = dict.fromkeys(filterfalse(str.isascii, text.replace("İ", "ı").lower().split()))
    return " ".join(dict.fromkeys(_ACCENTED_WORD.findall(_SIGNS.sub(" ", " ".join(tokens)))))


@cache
def _patterns(codec: str) -> list[tuple[re.Pattern[str], re.Pattern[str], float]]:
    return [
        (re.compile(common), re.compile(f"{common}|{rare}"), prior)
        for common, rare, prior in _LANGUAGES[codec].values()
    ]


def _cost(words: str, codec: str) -> float:
    letters = len(words) - len(words.encode("ascii", "ignore"))
    best = letters * _WRONG
    for common, known, prior in _patterns(codec):
        if prior >= best:
            continue
        usual = len(common.findall(words))
        if (letters - usual) * _RARE + prior < best:
            wrong = letters - len(known.findall(words))
            best = min(best, prior + wrong * _WRONG + (letters - usual - wrong) * _RARE)
    return best
