"""Measure how unlikely a text is in each language that is written in Latin letters.

The Latin code pages differ in a few letters, so the frequencies of letters in three short names
cannot tell "fenêtre" from "fenętre". These spelling rules say where each language writes each
accented letter, and a reading pays for every letter that is out of place.
"""

import re
import unicodedata
from functools import cache, lru_cache
from itertools import filterfalse
from typing import NamedTuple

from .coding import WESTERN

#: The cost of an accented letter in its usual place, and what a rare or wrong one costs on top.
LETTER = 2.4
_RARE = 2.6
_WRONG = 7.5
#: The cost of a sign, of a misplaced sign, of a change of case inside a word, and of a run of
#: accented letters.
_SIGN = 3.0
_ODD_SIGN = 4.0
_CASE_FLIP = 4.0
_RUN = 2.5
#: What a text saves by having one of a language's own ASCII spellings.
_NATIVE = 2.6

# A small letter or anything beyond ASCII. As a wide range it would take `re` long to compile.
_IN_WORD = r"[^\x00-`{-\x7f]"
_ACCENTED_WORD = re.compile(rf"(?<!{_IN_WORD})[a-z]*[^\x00-\x7f]{_IN_WORD}*")
# Signs that Western text has, where it has them. They belong to no language.
_SIGNS = re.compile(
    r"(?=[^\x00-\x7f])(?:(?:[‘’“”„–—…´•·°©®™€§\xa0\xad]|(?<![^\W\d])(?:«(?![\x80-\xbf])|[¡¿](?=[¡¿]{0,9}(?![\x80-\xbf]))|[£¥](?![^\W\d]))"
    r"|»(?![^\W\d])|(?<![^\W\d])[»¼½¾²³¹±×÷¢ªºµ](?![^\W\d])|(?<=[a-z])[²«](?![^\W\d])"
    r"|(?<=[lmnrx])³\b|(?<=[nm])[ºª]|(?<!\S)»(?=[a-z])|µ(?=-)))"
)
# A sign against a word where none belongs, which is what a character of two bytes looks like.
_MISPLACED_SIGN = re.compile(
    r"[”•§°·©®™](?=[^\W\d]|[\]_{}@^|])|[‘“„–—•§·](?=[^\x00-\x7f])|(?<=[^\x00-\x7f])[‘„–—•§·]"
    r"|[¹²³](?=\d)|(?:[^\x00-\x7f\w]|[¹²³¼½¾ªº])(?=[]_{}@^|[\\`~])|[¥£](?![\s\d€$])|“(?=\w[^”\s]*\Z)"
    r"|[¤¦¨¬¯¶¸†‡ˆ‰˜](?=\w)|(?<=\w)[¤¦¨¬¯¶¸ˆ‰˜]|[\x80-\x9f]"
    r"|\A[–—](?=[A-Za-z])|\A\xad"
)
_FLIP = re.compile("[a-zß-öø-ÿ][À-ÖØ-Þ]|[ß-öø-ÿ][A-Z][a-z]")
_CROWDED = re.compile(r"(?<=[^\x00-\x7f]{2})[^\x00-\x7f]|(?<!\S)[^\x00-\x7f]{2,}(?!\S)")


class _Language(NamedTuple):
    """The spelling rules of one language, as regular expressions over lower-case text.

    `common` matches each non-ASCII letter in a place where the language usually has it, and `rare`
    in a place where it seldom does. The default, "(?!)", matches nothing.
    """

    common: str
    rare: str = "(?!)"
    #: The cost of assuming this language at all.
    prior: float = 0
    #: ASCII spellings that its words do not have.
    foreign: str = "(?!)"
    #: ASCII spellings and little words, anywhere in the text, that Western languages lack.
    native: str = ""
    #: Spellings that are too rare to count on, and yet occur.
    possible: str = ""


_V, _C = "[aeiouyáéíóú]", "[bcdfghjklmnpqrstvwxz]"
_SOLE = r"(?![a-z]*[áéíóúàèò])"  # A word has one stress.
# Czech and Slovak have ý in endings and first syllables. Turkish has its byte, as ı, anywhere.
_CZECH_Y = (
    r"ý(?=(?:ch|mi?|ho|mu)?\b)|(?:(?<=\b[bcdhkmprstvz])|(?<=\b[^aeiouy\W]{2}))ý(?!\w+ý|[yðþ])"
)
# French has the byte of č, as è, between consonants, and mostly with an e next. The Slavic
# languages seldom have č between consonants, and hardly ever so.
_CARON = r"(?<=[aeiouyáéíóúýůě])č|č(?=[aeiouáéíóúů])|\bč\B"
_RARE_CARON = rf"č(?!{_C}{{1,2}}u?e)"
_CENTRAL = {
    "Czech": _Language(
        rf"[áéíšžú]|(?<![aeiou])ů|{_CZECH_Y}|{_CARON}|(?<=[bdfmnptv])ě|ř(?=[aeěiíá]|\b)"
        "|[ňťď](?![eiě])",
        f"[řóöüä]|{_RARE_CARON}",
        foreign="[qw]|ç",
        native=r"\b(?:[vzk]|jsem|jsi|jak|kdo|kde)\b(?![.'])|[jk]ou\b|\b(?:nej|vy|zn)",
    ),
    "Polish": _Language(
        r"[óżź]|(?<=\w)[ąę]|ł(?=\w)|(?<=[aeiouyóąędłr])ł|ś"
        r"|(?<=[aeiouyóąęśźł])[ćń](?![aeiouyáéíó])|(?<=r)[ćń]\b|\bć(?=[mwp])",
        "[łéöü]|[ćń](?![aeiouyáéíó])",
        foreign="[qvx]|ę[aeiorsnm]",
        native=r"[cs]z|dzi|[pt]rz|\b(?:w|z|nie|jak|jest|dla|za|tym|pod)\b(?![.'])",
    ),
    "Slovak": _Language(
        rf"[áäďéíľňóôšťúž]|(?<=[bdhkmpstvž])ĺ(?=[bcčkpzž])|{_CZECH_Y}|{_CARON}",
        f"ĺ|{_RARE_CARON}",
        1.5,
        "[qw]",
    ),
    "Hungarian": _Language("[áéíóöúüű]|ő(?!es)", prior=0.5, native="sz|zs|gy[aeou]"),
    "Croatian": _Language(
        rf"[šž]|(?<=[aeiou])ć|[ćđ](?=[aeiou])|{_CARON}", f"[ćđ]|{_RARE_CARON}", 2, "[qwxy]"
    ),
    "Romanian": _Language(
        r"[âîş]|ţ(?=[iăeu]|a\b)|ă(?![oe])", "ţ", 2.5, "[kqwy]", r"\b(?:şi|cu|pe|mea)\b|\w\wul\b"
    ),
}
_BALTIC = {
    "Lithuanian": _Language(
        r"[šžūė]|\bį|(?<=\bne)į|(?<=\w)[įųąę](?=[sšž]|\b)|(?<=\bs)ą|č(?=[ieėy])",
        "[čįųąę]",
        foreign=r"[qwx]|[aoe]ė|ou",
        native=r"ia[ui]|oj\b|[jkv]as\b|[nlt]ys\b|\b(?:kai|kaip|tavo|tave)\b",
    ),
    "Latvian": _Language(
        r"[āēīšž]|ū(?=\w)|[ļņ](?=\w)|(?<=\w)[ļņ]"
        r"|(?:ģ|(?<![bcdfgmptvz])(?:č|(?<!n)ķ))(?=[aāeēiīouū])",
        "[ūčķ]",
        foreign="[qwxy]|ch|[aeiou][āēīū]|ē[aou]",
        native=r"ij[au]\b|dz|\b(?:uz|tev|kad|viss)\b",
    ),
    "Estonian": _Language("[õäöüšž]", prior=2),
}
_TURKISH = {
    "Turkish": _Language(
        "[çöüışâ]|(?<=[aeıioöuüâ])ğ",
        "[îûé]",
        foreign=rf"\b{_C}{{2}}|[aeıioöuü]{{2}}|[bcdg]\b|[qwx]|[eiou]{_C}+ı",
        native=r"\b(?:bir\w*|[bs]eni?|[bs]ana|bu|ve|gibi|yok)\b"
        r"|\by[aeiu]|l[ae]r(?:i|ı|d[ae]n?)?\b|[aei]z\b",
    )
}
_NOT_ROMANCE = "[kw]|[cs]z"
_LANGUAGES = {
    WESTERN: {
        "French": _Language(
            r"é|à\b|â(?=(?:[mgnl]|ch?|tr?|pr)[eéèi]|t\b)|ô(?=[mtlnpv])"
            r"|î(?=t|[nl][eé]|ch)|(?<=[oa])û|û(?=[tr]e?s?\b|l[aeé]|ch)|(?<=[aeiou])[ïë]|ç(?=[aouû])"
            rf"|(?<=[a-z])è(?={_C}{{1,2}}u?e|s\b)"
            r"|ê(?=[tmvlnp][eéèi]|tr|ts?\b|va|ch|qu)|(?<=o)ù|œ(?=[ui])",
            f"[èüÿàâîïôûëê]|ç(?!{_C})|œ(?![cwmnl])",
            foreign=_NOT_ROMANCE,
        ),
        "German": _Language("[äöü]|(?<=[aeiouäöü])ß", "[éß]"),
        "Dutch": _Language("(?<=[aeiou])[ëï]|é", "[èöü]", 1),
        "Spanish": _Language(rf"[áéíóú]{_SOLE}|ñ(?={_V})|(?<=g)ü", "[áéíóúñ]", 0, _NOT_ROMANCE),
        "Italian": _Language(r"(?:[àèéò]|(?<=[sdlnr])ì|(?<=[itsr])ù)\b", r"[ìù]\b", 0, "[jkwxy]"),
        "Portuguese": _Language(
            rf"[áéíóú]{_SOLE}|\bà|â(?=[mn])|ô|ã(?=[oes])|(?<![cdgtz])ã\b|õ(?=e)|ç(?=[aouãõáóú])"
            r"|ê(?=n[cdist]|[msx])|(?<=[cuvldrb])ê\b",
            r"[êüàâáéíóú]|ã(?![^\Waeiouz])",
            foreign=_NOT_ROMANCE,
        ),
        "Catalan": _Language(rf"(?:[àéíóúò]|(?<=[a-z])è){_SOLE}|[ïü]|ç(?!{_C})", "è", 2.5, "[kw]"),
        "Nordic": _Language(r"[åé]|(?<![aeiouy])[æø](?![aiouæø])", "[øæóü]", foreign="[qwz]"),
        "Swedish and Finnish": _Language("[åäöé]", "[üšž]"),
        "Estonian": _Language("[õäöüšž]", prior=2.2),
        "Icelandic": _Language(
            r"[áéíóúö]|(?<![aeiouy])æ|(?<=[aeiouyáéíóúýæörgf])ð(?![eol])"
            r"|\bþ(?=[aeiouyáéíóúæöýjrv])|\b[a-z]{1,3}ý(?=[rjtnsðlg])",
            r"[þøð]|(?<![aý]\w)(?<![aý]\w\w)ý(?=[rjtnsðlg]\w)"
            r"|(?<=\bn)ý|\bý(?=mi[rs]\b|r\b)",
            prior=1.5,
            foreign=r"[cqwz]|[aeo]s\b|ai|i[aejo]|uo|\by[aeiou]|[aiou]y",
            possible="ý|æ",
        ),
    },
    **dict.fromkeys(["cp1250", "iso8859-2", "cp852"], _CENTRAL),
    **dict.fromkeys(["cp1254", "iso8859-9", "cp857"], _TURKISH),
    **dict.fromkeys(["cp1257", "iso8859-13", "iso8859-4", "cp775"], _BALTIC),
    # Tones are letters of their own in this code page, and follow a vowel.
    "cp1258": {
        "Vietnamese": _Language(
            r"\bđ|[áàéèíóúùăâêôơư]|(?<=[aăâeêioôơuưy])[\u0300\u0301\u0303\u0309\u0323]"
        )
    },
}
# A word of Vietnamese is one syllable, with one run of vowels and at most one tone.
_VIETNAMESE_WORD = re.compile(
    r"(?!(?:.*[áàéèíóúù\u0300-\u0323]){2})"
    r"(?:ngh?|nh|[ckpt]h|tr|g[hi]|qu|[bcdđghklmnprstvx])?[aăâeêioôơuưyáàéèíóúù\u0300-\u0323]{1,4}"
    r"(?:n[gh]|ch|[cmnpt])?"
)


#: What no Western word has, though each letter may be in its place.
_NEVER_WESTERN = re.compile(
    r"[^\x00-\x7f]{4}|ø[ií]|õ(?:[kl]?\b|sz)|â(?:\b|.ij)|û(?:[nr]a|ti)|(?:i|mb)ê\b|ê(?:dz|[bk])"
    # Icelandic and Faroese share their ð, þ and ý with the ğ, ş and ı of Turkish.
    r"|(?=.*[ðþý]).*(?:[cqwz]|\by[aeiou]|[aiu]y|y[aeo])"
    r"|ð(?:t|ni|l[au]r?\b(?<=oðl.))|oðo|ðim\b|þ(?![aeiouyáéíóúýæöøjrv])|\wþ(?:[au]|i(?!ng))"
    r"|ý.*ý|ý[aeouy]|[aeouy]ý|\bý(?![mrk]|t[ta]|s[au])"
    rf"|a{_C}+ý(?<!ggý|ddý|ttý|llý|ssý)(?<!ný)(?!(?<=[dtm]ý)r|(?<=sý)[nk]|(?<=lý)[sð]|(?<=bý)l)"
)
_STYLISED_WORD = re.compile("[a-zß-öø-ÿšžœ¢µ]+")
# Ukrainian was often typed with the Latin "i", so that letter does not show a word to be Latin.
_PLAIN_LETTER = re.compile("[a-hj-z]")
#: The parts of a name, each of which can be in a language of its own.
_PARTS = re.compile(r"[,;:/&()\n]| - | f(?:ea)?t\b")


def has_misplaced_sign(text: str) -> bool:
    """Tell whether `text` has a symbol where Western text has none, or a C1 control character.

    An example is the "©" in "Ã©t". Such signs are typical of text read in the wrong code page.
    """
    return bool(_MISPLACED_SIGN.search(text))


def could_be_western(text: str) -> bool:
    """Tell whether some Western language could have written `text`, however rarely."""
    if _FLIP.search(text) or has_misplaced_sign(text):
        return False
    if all(char.isascii() or unicodedata.category(char)[0] in "PS" for char in text):
        return True
    parts = _PARTS.split(_SIGNS.sub(" ", text.lower()))
    return all(map(_fits_a_western_language, parts))


def _fits_a_western_language(part: str) -> bool:
    """Tell whether `part`, a piece of a name, could be spelled this way in one Western language.

    A single language must allow every accented letter where it stands. Even then, the result is
    False if the text looks like misread Turkish, or if a word matches `_NEVER_WESTERN`.
    """
    words = _ACCENTED_WORD.findall(part)
    joined = " ".join(words)
    is_turkish = re.search("[ðþý]", joined) and re.search(_TURKISH["Turkish"].native, part)
    if is_turkish or any(map(_NEVER_WESTERN.search, words)):
        return False
    letters = _count_non_ascii(joined)
    return any(len(language.possible.findall(joined)) == letters for language in _patterns(WESTERN))


def _count_non_ascii(text: str) -> int:
    return len(text) - len(text.encode("ascii", "ignore"))


def could_be_stylised(text: str) -> bool:
    """Tell whether `text` may be ordinary words with ornate letters, as in "Ðj Ðëåth".

    Such a name follows no language's spelling. Its words have no stray signs, and at least half of
    the ornate ones have a plain letter too, which words in another script do not.
    """
    if has_misplaced_sign(text):
        return False
    words = _ACCENTED_WORD.findall(_SIGNS.sub(" ", text.lower()))
    if not all(map(_STYLISED_WORD.fullmatch, words)):
        return False
    mixed_words = sum(bool(_PLAIN_LETTER.search(word)) for word in words)
    return 2 * mixed_words >= len(words)


@cache
def table_for(codec: str) -> str:
    """Return the first codec that is used for the same languages, and so has the same rules.

    >>> table_for("iso8859-2"), table_for("mac-roman")
    ('cp1250', 'mac-roman')
    """
    for other_codec, languages in _LANGUAGES.items():
        if languages is _LANGUAGES.get(codec):
            return other_codec
    return codec


def priors(codec: str) -> list[float]:
    """Return the cost of assuming each language of `codec`."""
    return [language.prior for language in _patterns(codec)]


# This function and the next are cached, since several code pages often give the same text.
@lru_cache(256)
def costs(text: str, codec: str) -> tuple[float, ...]:
    """Return the cost of `text` in each language of `codec`, in the order of `priors`."""
    words, base_cost = _words_and_base_cost(text, is_vietnamese=codec == "cp1258")
    letters = _count_non_ascii(words)
    lower_text = text.lower()
    language_costs = []
    for language in _patterns(codec):
        unusual = letters - len(language.common.findall(words))
        wrong = 0
        if unusual:
            wrong = letters - len(language.known.findall(words))
        rare = unusual - wrong + len(language.foreign.findall(words))
        cost = base_cost + wrong * _WRONG + rare * _RARE
        if language.native and language.native.search(lower_text):
            cost -= _NATIVE
        language_costs.append(cost)
    return tuple(language_costs)


@lru_cache(256)
def _words_and_base_cost(text: str, *, is_vietnamese: bool) -> tuple[str, float]:
    """Return the distinct accented words of `text`, and the cost that every language shares.

    The words are in lower case, and are joined by spaces.
    """
    tokens = " ".join(dict.fromkeys(filterfalse(str.isascii, text.split())))
    without_signs, signs = _SIGNS.subn(" ", tokens.replace("İ", "ı").lower())
    distinct_words = dict.fromkeys(_ACCENTED_WORD.findall(without_signs))
    words = " ".join(distinct_words)

    cost = _CASE_FLIP * len(_FLIP.findall(tokens))
    cost += _ODD_SIGN * len(_MISPLACED_SIGN.findall(tokens))
    cost += _SIGN * signs + LETTER * _count_non_ascii(words)
    if is_vietnamese:
        cost += _WRONG * sum(not _VIETNAMESE_WORD.fullmatch(word) for word in distinct_words)
    cost += _RUN * len(_CROWDED.findall(words))
    return words, cost


class _Patterns(NamedTuple):
    """One language's spelling rules, compiled.

    The fields are those of `_Language`, except that `known` matches the common and the rare
    spellings, and `possible` includes both of those too.
    """

    common: re.Pattern[str]
    known: re.Pattern[str]
    possible: re.Pattern[str]
    foreign: re.Pattern[str]
    native: re.Pattern[str] | None
    prior: float


@cache
def _patterns(codec: str) -> list[_Patterns]:
    """Return the compiled rules of each language that `codec` is used for.

    A Latin code page without rules of its own may hold any of the languages.
    """
    languages = _LANGUAGES.get(codec)
    if not languages:
        languages = _LANGUAGES[WESTERN] | _CENTRAL | _BALTIC | _TURKISH
    return [
        _Patterns(
            re.compile(common),
            re.compile(f"{common}|{rare}"),
            re.compile("|".join(filter(None, [common, rare, possible]))),
            re.compile(foreign),
            re.compile(native) if native else None,
            prior,
        )
        for common, rare, prior, foreign, native, possible in languages.values()
    ]
