"""List the code pages that are guessed, and work out what a set of fields costs in each."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from . import costs
from .charset import APART, FOREIGN_RUN
from .coding import ASCII, UTF8, WESTERN

#: The cost of assuming each codec. The rarer a code page is in tags, the more evidence it needs.
PRIORS = {
    WESTERN: 0.0,
    UTF8: 1.0,
    # Latin letters.
    "cp1250": 2.0,
    "cp1254": 2.0,
    "cp1257": 2.7,
    "cp1258": 3.0,
    "iso8859-2": 6.0,
    "iso8859-13": 9.0,
    "iso8859-4": 9.0,
    # Other alphabets.
    "cp1251": 2.0,
    "cp874": 2.5,
    "cp1253": 2.5,
    "cp1255": 2.5,
    "cp1256": 2.5,
    "koi8-u": 6.5,
    "cp866": 6.5,
    "iso8859-7": 6.5,
    "iso8859-5": 9.0,
    "iso8859-6": 7.0,
    # Chinese, Japanese and Korean.
    "cp932": 2.0,
    "gbk": 2.0,
    "cp950": 2.0,
    "cp949": 2.0,
    "euc_jp": 4.5,
    "gb18030": 8.0,
}
#: The most that a byte of well-spelled text costs.
CHEAP = 3.5
#: What a field must save to be in another language than the fields beside it.
_LANGUAGE_APART = 4.0
#: The number of bytes beyond ASCII on which all codecs are tried, and how far behind the best
#: a codec must be on those to be dropped.
_TRIAL_SIZE = 24
_HOPELESS = 30.0


def size(samples: Sequence[bytes]) -> int:
    """Count the bytes beyond ASCII in all the samples together."""
    joined = b"".join(samples)
    return len(joined) - len(joined.decode(ASCII, "ignore"))


def total(samples: Sequence[bytes], codec: str) -> float:
    """Add up the cost of the samples in the language of `codec` that suits them best.

    A sample that fits that language badly may be in another language or codec than the rest, so its
    cost is limited by `_ceiling`. The total includes the cost of assuming the language, but not the
    cost of assuming the codec.
    """
    prices_by_sample = [_limited_prices(sample, codec) for sample in samples]
    prices_by_language = zip(costs.priors(codec), *prices_by_sample, strict=True)
    return min(map(math.fsum, prices_by_language))


def shortlist(
    samples: Sequence[bytes], priors: Mapping[str, float], kept: Collection[str]
) -> dict[str, float]:
    """Return `priors` without the codecs that read a few of the samples far worse than the best.

    `priors` maps each codec to the cost of assuming it. The codecs in `kept` are never dropped.
    This only saves time: an album's text is then weighed in a few codecs instead of in all.
    """
    trial: list[bytes] = []
    # The samples come track by track, so both ends of the list are tried.
    for first, last in zip(samples, reversed(samples), strict=True):
        if size(trial) < _TRIAL_SIZE:
            trial += [first, last]
    if len(trial) >= len(samples):
        return dict(priors)
    prices = {codec: total(trial, codec) for codec in priors}
    limit = min(prices.values()) + _HOPELESS
    return {codec: priors[codec] for codec in priors if prices[codec] < limit or codec in kept}


@lru_cache(16384)
def _limited_prices(sample: bytes, codec: str) -> tuple[float, ...]:
    """Return what a sample adds to the total in each language of `codec`."""
    prices = costs.by_language(sample, codec)
    ceiling = _ceiling(sample, codec, min(prices))
    return tuple([price if price < ceiling else ceiling for price in prices])


def _ceiling(sample: bytes, codec: str, cheapest: float) -> float:
    """Return the most that one sample may add to the total cost of `codec`.

    `cheapest` is the sample's cost in the language of `codec` that suits it best. The limit is that
    cost plus a penalty for differing from the other samples. If the sample is badly spelled even in
    that language, its cost as UTF-8 or as Western, plus a penalty, may be the limit instead.
    """
    ceiling = cheapest + _LANGUAGE_APART
    if cheapest <= CHEAP * size([sample]):
        return ceiling
    ceiling = min(ceiling, costs.cost(sample, UTF8) + APART)
    if codec == UTF8 or not FOREIGN_RUN.search(sample):
        ceiling = min(ceiling, costs.cost(sample, WESTERN) + APART)
    return ceiling
