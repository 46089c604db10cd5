"""Choose the codec for a set of fields, and say how certain that choice is.

The cheapest reading wins. It is *sure*, and so may change ID3v2, only if it is clearly cheaper than
the Western reading and no other reading is plausible. The plausible readings are its *rivals*.
"""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from . import candidates, costs, ideographs, latin
from .candidates import CHEAP, size, total
from .charset import FOREIGN_RUN, Charset
from .coding import UTF8, WESTERN, decode, try_decode, western

#: What a codec saves by being configured, or by being proven for another track of the album.
_CONFIGURED = 4.0
#: What it saves by being the codec of other tracks in the folder.
_NEARBY = 1.0
#: A configured Latin codec saves less: more than any of its languages costs to assume, and less
#: than one rare spelling. So it wins a tie, and well-spelled Western text beats its odd reading.
_CONFIGURED_LATIN = 2.55
#: What a codec must save against Western to overrule ID3v2: a Latin one, and any other.
_LATIN_SURE = 4.5
_SCRIPT_SURE = 3.0
#: What it must save on top of that if the frames declare Unicode.
_UNICODE_SURE = 1.5
#: What a codec must save to be taken for a tail whose every word could be Western.
_AGAINST_WESTERN = 4.5
#: A reading that costs less than this more than the best is a rival to it. The second is for a
#: Western best: most albums are Western, and must not be called doubtful lightly.
_CLOSE = 3.0
_CLOSE_TO_WESTERN = 1.9
#: The same for two East Asian readings, in which a character says less about its language.
_CLOSE_IN_EAST_ASIA = 5.0
#: The most bytes of a short East Asian name, which are four characters.
_SHORT_NAME = 8
#: A reading that costs this much more than the best is not considered at all.
_FAR = 9.0
#: What a poorly spelled text costs, beyond twice the price of a well-spelled one.
_POOR = 12.0
#: What each letter of a stylised name costs, and what it costs to assume such a name.
_STYLISED_LETTER = 3.0
_STYLISED = 2.0
_STYLISED_IN_UNICODE = -4.0
_MOST_RIVALS = 3

# Bytes that are well placed in some Western word, and other letters in Czech, Turkish or Latvian.
_AMBIGUOUS = re.compile("[ðýþøìõûâîèëæÐÝÞØÌÕÈË]".encode(WESTERN))


class Guess(NamedTuple):
    """The likeliest charset, and in case of doubt its rivals."""

    charset: Charset
    #: If the guess is doubtful, the likeliest codecs, best first.
    rivals: tuple[str, ...] = ()


class Hints(NamedTuple):
    """What is known about the encoding of a family of tracks (see `guess`), besides its text."""

    configured: Sequence[str]
    #: The codecs that ID3v2 has proven for some of its tracks.
    proven: Sequence[str]
    #: The codecs of other tracks in the folder.
    nearby: Sequence[str]
    #: Whether its ID3v2 text is all in frames that declare Unicode.
    in_unicode: bool

    @property
    def savings(self) -> dict[str, float]:
        """Map each codec that the hints favour to the amount by which its cost is lowered."""
        savings = dict.fromkeys(self.nearby, _NEARBY)
        for codec in self.configured:
            savings[codec] = _CONFIGURED_LATIN if _is_latin(codec) else _CONFIGURED
        return savings | dict.fromkeys(self.proven, _CONFIGURED)


def choose(samples: list[bytes], hints: Hints) -> Guess:
    """Return the guess for samples that are taken to share one codec.

    The cheapest codec wins, but Western is preferred if the samples could all be Western and the
    evidence against that is weak. Without samples, the guess is the first configured codec, marked
    as not sure, or else Western.
    """
    if hints.configured and not samples:  # What looks like a border of symbols may be ideographs.
        return Guess(Charset(hints.configured[0], sure=False))
    is_flawless = not hints.savings and _is_flawless_western(samples)
    if is_flawless and not any(map(_AMBIGUOUS.search, samples)):
        return Guess(Charset(WESTERN))

    priors = _priors(samples, hints)
    if is_flawless:
        priors = {codec: prior for codec, prior in priors.items() if _is_latin(codec)}
    priors = candidates.shortlist(samples, priors, kept=[WESTERN, UTF8, *hints.savings])
    ranking = _Ranking(samples, priors)
    if ranking.best == WESTERN:
        return _western_guess(ranking)
    if _is_western_after_all(ranking, hints):
        return Guess(Charset(WESTERN, sure=False), (WESTERN, ranking.best))
    if rivals := _rivals(ranking, hints):
        return Guess(Charset(ranking.best, sure=False), (ranking.best, *rivals[:_MOST_RIVALS]))
    return Guess(Charset(ranking.best, _is_sure(ranking, hints)))


class _Ranking:
    """The different readings of some samples, ordered by cost.

    `priors` maps each codec to try to the cost of assuming it. `best` is the codec of the cheapest
    reading, and `others` has a codec for each further reading that is worth considering.
    """

    def __init__(self, samples: list[bytes], priors: Mapping[str, float]) -> None:
        self.samples = samples
        self.priors = priors
        #: The cost of the text in each codec.
        self.totals = {codec: total(samples, codec) for codec in priors}
        #: The same, with the cost of assuming the codec.
        self.prices = {codec: self.totals[codec] + priors[codec] for codec in priors}
        self.best, *self.others = self._distinct_codecs()

    def _distinct_codecs(self) -> list[str]:
        """List the cheapest codec of each reading that is worth considering, best first.

        The Western reading is always listed under `WESTERN`. If a cheaper Latin codec gives the
        same text, the entry for `WESTERN` in `prices` is lowered to that codec's.
        """
        limit = min(self.prices.values()) + _FAR
        readings: dict[tuple[str, ...], str] = {}
        for codec in sorted(self.prices, key=self.prices.__getitem__):
            if self.prices[codec] < limit:
                readings.setdefault(self.reading(codec), codec)
        as_western = tuple(decode(sample, WESTERN) for sample in self.samples)
        if twin := readings.get(as_western):
            # Only a Latin code page can vouch for the Western reading, by spelling it the same.
            if _is_latin(twin):
                self.prices[WESTERN] = self.prices[twin]
            readings[as_western] = WESTERN
        return list(readings.values())

    def reading(self, codec: str) -> tuple[str, ...]:
        """Return the text of each sample, as it would be decoded in a track that is in `codec`."""
        return tuple(map(Charset(codec).decode, self.samples))

    def within(self, margin: float) -> list[str]:
        """List the other codecs that cost less than `margin` more than the best."""
        limit = self.prices[self.best] + margin
        return [codec for codec in self.others if self.prices[codec] < limit]

    @property
    def is_poor(self) -> bool:
        """Tell whether even the best reading is so badly spelled that no codec seems right."""
        return self.totals[self.best] > 2 * CHEAP * size(self.samples) + _POOR


def _priors(samples: list[bytes], hints: Hints) -> dict[str, float]:
    """Map each codec that is to be tried to the cost of assuming it.

    If the user has configured codecs, only Western, UTF-8 and those of the hints are tried.
    """
    priors = candidates.PRIORS
    if hints.configured:
        priors = {WESTERN: 0.0, UTF8: _CONFIGURED}
        if any(latin.has_misplaced_sign(western(sample)) for sample in samples):
            priors[WESTERN] = _CONFIGURED
    return priors | {codec: -saving for codec, saving in hints.savings.items()}


def _western_guess(ranking: _Ranking) -> Guess:
    """Return the guess for samples whose Western reading is the cheapest.

    The guess is not sure if another reading costs nearly as little, or if the Western reading is
    badly spelled. Its rivals are then Western and up to two other codecs, if there are any.
    """
    rivals = ranking.within(_CLOSE_TO_WESTERN)
    if ranking.is_poor and not rivals:
        rivals = ranking.others
    if rivals:
        return Guess(Charset(WESTERN, sure=False), (WESTERN, *rivals[:2]))
    return Guess(Charset(WESTERN, sure=not ranking.is_poor))


def _is_western_after_all(ranking: _Ranking, hints: Hints) -> bool:
    """Tell whether to choose the Western codec, although another codec has the cheapest reading.

    That is never so if the hints favour the other codec. Otherwise it is so in two cases:

    - The other codec is not UTF-8, and its reading is badly spelled or the text may be a stylised
      Western name.
    - Every sample could be Western, and the other codec's reading is cheaper than the Western
      reading by less than `_AGAINST_WESTERN`.
    """
    samples = ranking.samples
    best = ranking.best
    if best in hints.savings:
        return False
    if best != UTF8 and (ranking.is_poor or _may_be_stylised(ranking, _STYLISED)):
        return True
    if not all(map(costs.could_be_western, samples)):
        return False
    # Names come from anywhere, so here each may be in a Western language of its own.
    as_western = sum(costs.cost(sample, WESTERN) for sample in samples)
    return as_western - ranking.totals[best] < _AGAINST_WESTERN


def _may_be_stylised(ranking: _Ranking, prior: float) -> bool:
    """Tell whether the text is more likely a Western name like "Ðëåth" than its best reading.

    `prior` is the cost of assuming that a name is written in such ornate letters.
    """
    samples = ranking.samples
    if not all(latin.could_be_stylised(western(sample)) for sample in samples):
        return False
    return prior + _STYLISED_LETTER * size(samples) < ranking.totals[ranking.best]


def _rivals(ranking: _Ranking, hints: Hints) -> list[str]:
    """List the other codecs whose readings are plausible, when the best one is not Western."""
    rivals = ranking.within(_CLOSE)
    if ranking.best in ideographs.LANGUAGES:
        rivals += _east_asian_rivals(ranking, hints)
    return list(dict.fromkeys(rivals))


def _east_asian_rivals(ranking: _Ranking, hints: Hints) -> list[str]:
    """List the East Asian codecs, other than the best codec, that the samples may well be in.

    These code pages use the same pairs of bytes, so a short name is often a row of real characters
    in several of them, and only a dictionary could tell which row is a word. For such a name, the
    costs rule out no codec. If the hints favour the best codec, they must favour its rivals too.
    """
    codecs = ranking.within(_CLOSE_IN_EAST_ASIA)
    if size(ranking.samples) <= _SHORT_NAME:
        codecs = sorted(ranking.prices, key=ranking.prices.__getitem__)
    if ranking.best in hints.savings:
        codecs = [codec for codec in codecs if codec in hints.savings]
    readings = {ranking.reading(ranking.best): ranking.best}
    for codec in codecs:
        if all(ideographs.is_east_asian(sample, codec) for sample in ranking.samples):
            readings.setdefault(tuple(decode(sample, codec) for sample in ranking.samples), codec)
    return [codec for codec in readings.values() if codec != ranking.best]


def _is_sure(ranking: _Ranking, hints: Hints) -> bool:
    """Tell whether the best reading beats the Western one clearly enough to change ID3v2.

    Text that could be Western, or a stylised Western name, is never sure, unless the best codec is
    UTF-8 or has been proven for another track of the family.
    """
    best = ranking.best
    # Being configured is no evidence against the text of ID3v2.
    saved = ranking.prices[WESTERN] - ranking.totals[best] - max(ranking.priors[best], 0)
    needed = _LATIN_SURE if _is_latin(best) else _SCRIPT_SURE
    if best == UTF8:
        return saved > needed
    if best not in hints.proven:
        if all(map(costs.could_be_western, ranking.samples)):
            return False
        if _may_be_stylised(ranking, _STYLISED_IN_UNICODE if hints.in_unicode else _STYLISED):
            return False
    if hints.in_unicode:
        needed += _UNICODE_SURE
    return saved > needed


def _is_flawless_western(samples: Sequence[bytes]) -> bool:
    """Tell whether every accented letter is where a Western language usually has it.

    The result is False if any sample is valid UTF-8, or has a long run of bytes beyond ASCII.
    """
    most = latin.LETTER + 0.6
    for sample in samples:
        if FOREIGN_RUN.search(sample) or try_decode(sample, UTF8) is not None:
            return False
        if costs.cost(sample, WESTERN) > most * size([sample]):
            return False
    return True


def _is_latin(codec: str) -> bool:
    return costs.script_of(codec) == "LATIN"
