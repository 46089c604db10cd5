"""Decide which encoding the tracks of an album or a folder are in. In doubt, it is Western.

Tracks that share an album or an artist are judged together. Each candidate codec is charged the
cost of all their fields, and the cheapest wins. A track or a field that is plainly in another
encoding than its mates keeps that one.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from . import costs, detector, latin
from .charset import APART, FOREIGN_RUN, Charset
from .coding import ASCII, LATIN1, UTF8, WESTERN, decode, is_western, try_decode, western

#: The codecs that are guessed, with the cost of assuming each.
_PRIORS = {WESTERN: 0.0, UTF8: 1.0, "cp1250": 3.0, "cp1254": 2.5, "cp1257": 3.3, "cp1258": 3.5}
_PRIORS |= dict.fromkeys(["cp1251", "cp932", "gbk", "cp950", "cp949", "cp874"], 4.0)
_PRIORS |= dict.fromkeys(["cp1253", "cp1255", "cp1256"], 5.0)
#: The cost of assuming a rarer codec, which is considered only when chardetng names it.
_UNLISTED = 11.0
#: What a codec saves by being chardetng's choice: a Latin one, and any other.
_LATIN_VOTE, _SCRIPT_VOTE = 1.5, 4.0
#: What a codec saves by being configured, or by being that of other tracks in the folder.
_CONFIGURED, _NEARBY = 4.0, 1.0
#: A configured Latin codec saves less: more than any of its languages costs to assume, and less
#: than one rare spelling. So it wins a tie, and well-spelled Western text beats its odd reading.
_CONFIGURED_LATIN = 2.55
#: What a codec must save against Western to overrule ID3v2: a Latin one, and any other.
_LATIN_SURE, _SCRIPT_SURE = 4.5, 3.0
#: What it must save on top of that if the frames declare Unicode.
_UNICODE_SURE = 1.5
#: What a codec must save to be taken for a tail whose every word could be Western.
_AGAINST_WESTERN = 4.5
#: What a track must save to differ from its album, and a field to differ in language.
_TRACK_APART, _LANGUAGE_APART = 12.0, 4.0
#: A reading that costs less than this more than the best is a rival to it. The second is for a
#: Western best: most albums are Western, and must not be called doubtful lightly.
_CLOSE, _CLOSE_TO_WESTERN = 3.0, 2.2
#: With this many bytes at no more than this cost each, chardetng's choice is not questioned.
_PLENTY, _CHEAP = 16, 3.5
#: The most fields that are weighed, and the bytes of names beside which lyrics add nothing.
_MOST_SAMPLES, _ENOUGH, _LONGEST_NAME = 40, 20, 90

#: Tried against ID3v2 values in this order, the more common first.
_CODECS = (
    "cp1251 cp932 gbk cp950 cp949 cp1250 cp1253 cp1254 iso8859-2 iso8859-7 koi8-u cp866 euc_jp "
    "cp1257 cp1255 cp1256 cp874 cp1258 iso8859-5 iso8859-15 gb18030 big5hkscs cp850 cp852"
).split()
_ASCII_RUN = re.compile(r"[\x00-\x7f]+")
# Bytes that are well placed in some Western word, and other letters in Czech, Turkish or Latvian.
_AMBIGUOUS = re.compile("[ðýþøìõûâîèëæÐÝÞØÌÕÈË]".encode(WESTERN))


class Evidence(NamedTuple):
    """What one track offers."""

    #: Its legacy text: the fields of its tail, and ID3v2 text that may be a misreading.
    pieces: Sequence[bytes]
    #: Fields of the tail, each with what ID3v2 says there.
    known: Sequence[tuple[bytes, str]] = ()
    #: Tracks that share one of these, such as an album's name, are judged together.
    kin: Collection[object] = ()
    #: Whether some of the pieces are ID3v2's, which only a sure guess may change.
    in_id3v2: bool = False
    #: Whether all of those are in frames that declare Unicode, and so are less likely garbled.
    in_unicode: bool = False


class _Hints(NamedTuple):
    """What is known of a family of tracks besides its text."""

    configured: Sequence[str]
    #: The codecs that ID3v2 has proven for some of its tracks.
    proven: Sequence[str]
    #: What each of those, and the codec of other tracks in the folder, saves.
    savings: dict[str, float]
    #: What a codec must save on top of the usual to be sure.
    doubt: float


class Guess(NamedTuple):
    """The likeliest charset, and in case of doubt its rivals."""

    charset: Charset
    #: If the guess is doubtful, the likeliest codecs, best first.
    rivals: tuple[str, ...] = ()


def detect(
    pieces: Iterable[bytes],
    configured: str | Sequence[str] | None,
    known: Iterable[tuple[bytes, str]] = (),
) -> Charset:
    """The charset of one track's text. `known` pairs some of it with what ID3v2 says there."""
    codecs = [configured] if isinstance(configured, str) else configured or ()
    return pool([Evidence(list(pieces), list(known))], codecs)[0].charset


def pool(tracks: Sequence[Evidence], configured: Sequence[str] = ()) -> list[Guess]:
    """The guess for each track of one album or folder."""
    guesses = [Guess(Charset(ASCII))] * len(tracks)
    legacy = [at for at, track in enumerate(tracks) if not all(map(bytes.isascii, track.pieces))]
    if not legacy:
        return guesses
    settled = {at: codec for at in legacy if (codec := _settle(tracks[at], configured))}
    samples = {at: _samples(tracks[at].pieces) for at in legacy}
    families = [members for all_ in _families(tracks) if (members := [*all_ & samples.keys()])]

    def judge(members: list[int], nearby: Collection[str]) -> None:
        proven = [settled[at] for at in members if at in settled]
        if open_ := [at for at in sorted(members) if at not in settled]:
            framed = [tracks[at].in_unicode for at in open_ if tracks[at].in_id3v2]
            doubt = _UNICODE_SURE if framed and all(framed) else 0
            hints = _Hints(configured, proven, _savings(configured, proven, nearby), doubt)
            for at, guess in zip(open_, _judge([samples[n] for n in open_], hints), strict=True):
                guesses[at] = guess

    for at, codec in settled.items():
        guesses[at] = Guess(Charset(codec))
    for members in families:
        judge(members, ())
    nearby = {guess.charset.codec for guess in guesses if guess.charset.sure} - {ASCII, WESTERN}
    for members in families:
        if nearby and not all(guesses[at].charset.sure for at in members):
            judge(members, nearby)
        # The album's name must not be mended in one track and left in the next.
        if any(_is_in_id3v2(tracks[at]) for at in members):
            for at in members:
                if not guesses[at].charset.sure:
                    guesses[at] = _left_western(guesses[at])
    return guesses


def is_far_worse(pieces: Iterable[bytes], codec: str, than: str) -> bool:
    """Whether text that reads well in the codec `than` would be nonsense in `codec`."""
    samples = _samples(pieces)
    cost = _total(samples, than)
    return cost < _CHEAP * _count(samples) + APART and cost + APART < _total(samples, codec)


def _is_in_id3v2(track: Evidence) -> bool:
    return track.in_id3v2 or len(_telling(track.known)) < len(_pairs(track.known))


def _left_western(guess: Guess) -> Guess:
    codec = guess.charset.codec
    rivals = guess.rivals if is_western(codec) else guess.rivals or (codec, WESTERN)
    return Guess(Charset(WESTERN, sure=False), rivals)


def _families(tracks: Sequence[Evidence]) -> list[set[int]]:
    """The positions of the tracks, grouped by the kin that they share."""
    families: list[tuple[set[object], set[int]]] = []
    for at, track in enumerate(tracks):
        kin, members = set(track.kin), {at}
        for family in [family for family in families if not kin.isdisjoint(family[0])]:
            families.remove(family)
            kin, members = kin | family[0], members | family[1]
        families.append((kin, members))
    return [members for _, members in families]


def _samples(pieces: Iterable[bytes]) -> list[bytes]:
    """The distinct evidence. A field that only repeats the start of another adds none."""
    found = {sample.strip() for piece in pieces if not (sample := costs.sample(piece)).isascii()}
    return sorted(
        sample
        for sample in found
        if len(sample) < 27 or not any(one != sample and one.startswith(sample) for one in found)
    )


def _savings(
    configured: Sequence[str], proven: Sequence[str], nearby: Collection[str]
) -> dict[str, float]:
    savings = dict.fromkeys(nearby, _NEARBY) | dict.fromkeys([*configured, *proven], _CONFIGURED)
    in_latin = [codec for codec in configured if costs.script_of(codec) == "LATIN"]
    return savings | {codec: _CONFIGURED_LATIN for codec in in_latin if codec not in proven}


def _judge(tracks: Sequence[list[bytes]], hints: _Hints) -> list[Guess]:
    """Guess for the tracks of one family, given the samples of each."""
    tracks = [_telling_part(samples) for samples in tracks]
    pooled = list(dict.fromkeys(sample for track in tracks for sample in track))
    whole = _guess(pooled[:_MOST_SAMPLES], hints)
    if len(tracks) == 1:
        return [whole]
    codec, guesses = whole.charset.codec, []
    for samples in tracks:
        guess = whole
        if samples and _total(samples, codec) > _CHEAP * _count(samples) + _TRACK_APART / 2:
            own = _guess(samples, hints)
            saved = _total(samples, codec) - _total(samples, own.charset.codec)
            if own.charset.sure and saved > _TRACK_APART:
                guess = own
        guesses.append(guess)
    return guesses


def _telling_part(samples: list[bytes]) -> list[bytes]:
    """A track's names alone if they say enough, since weighing lyrics takes far longer."""
    names = [sample for sample in samples if len(sample) <= _LONGEST_NAME]
    return names if len(names) < len(samples) and _count(names) >= _ENOUGH else samples


def _guess(samples: list[bytes], hints: _Hints) -> Guess:
    """The cheapest codec for the samples, unless they could all be Western."""
    configured, favoured = hints.configured, hints.savings
    if configured and not samples:  # What looks like a border of symbols may be ideographs.
        return Guess(Charset(configured[0], sure=False))
    joined, size = b"\n".join(samples), _count(samples)
    is_flawless = not (favoured or FOREIGN_RUN.search(joined)) and _is_flawless_western(samples)
    if is_flawless and not _AMBIGUOUS.search(joined):
        return Guess(Charset(WESTERN))
    if configured:
        is_odd = any(latin.has_misplaced_sign(western(sample)) for sample in samples)
        voted, priors = None, {WESTERN: _CONFIGURED if is_odd else 0.0, UTF8: _CONFIGURED}
    else:
        voted, priors = detector.vote(samples), dict(_PRIORS)
        if voted and size >= _PLENTY and _is_beyond_doubt(samples, voted, is_flawless):
            return Guess(Charset(voted))
        if is_flawless:
            priors = {c: p for c, p in priors.items() if not _is_other_script(c)}
    priors |= {codec: -saving for codec, saving in favoured.items()}
    if voted and voted not in favoured:
        vote = _LATIN_VOTE if costs.script_of(voted) == "LATIN" else _SCRIPT_VOTE
        priors[voted] = priors.get(voted, _UNLISTED) - vote
    totals = {codec: _total(samples, codec) for codec in priors}
    guess = _choose(samples, totals, priors, hints.doubt)
    best = guess.charset.codec
    if best not in (WESTERN, UTF8) and all(map(costs.could_be_western, samples)):
        # Names come from anywhere, so here each may be in a Western language of its own.
        saved = sum(costs.cost(sample, WESTERN) for sample in samples) - totals[best]
        if best not in favoured and saved < _AGAINST_WESTERN:
            return Guess(Charset(WESTERN, sure=False), (WESTERN, best))
        if best not in hints.proven:
            guess = guess._replace(charset=Charset(best, sure=False))
    # Without chardetng the other scripts are too alike to be told apart. They are still weighed,
    # or their text would go to whichever Latin code page reads it least badly.
    if not voted and _is_other_script(best) and best not in favoured:
        return _left_western(guess)
    return guess


def _is_other_script(codec: str) -> bool:
    return costs.script_of(codec) not in ("LATIN", UTF8)


def _is_beyond_doubt(samples: list[bytes], voted: str, is_flawless_western: bool) -> bool:
    """Whether plenty of text reads so well in chardetng's choice that no other need be tried."""
    if voted not in _PRIORS or costs.script_of(voted) == "LATIN":
        return voted == WESTERN and is_flawless_western
    in_utf8 = sum(costs.cost(sample, UTF8) for sample in samples)
    return _total(samples, voted) < _CHEAP * _count(samples) < in_utf8


def _choose(
    samples: list[bytes], totals: dict[str, float], priors: dict[str, float], doubt: float
) -> Guess:
    """Take the cheapest reading, and say whether it is sure and which others come close."""
    prices = {codec: totals[codec] + priors[codec] for codec in priors}
    # Codecs that give the same text are one candidate, under its likeliest name.
    readings: dict[tuple[str, ...], str] = {}
    for codec in sorted(prices, key=prices.__getitem__):
        if prices[codec] < min(prices.values()) + 3 * _CLOSE:
            readings.setdefault(tuple(map(Charset(codec).decode, samples)), codec)
    as_western = tuple(decode(sample, WESTERN) for sample in samples)
    if as_western in readings:
        # Only a Latin code page can vouch for the Western reading, by spelling it the same.
        if costs.script_of(twin := readings[as_western]) == "LATIN":
            prices[WESTERN] = prices[twin]
        readings[as_western] = WESTERN
    best, *others = readings.values()
    margin = _CLOSE_TO_WESTERN if best == WESTERN else _CLOSE
    rivals = [codec for codec in others if prices[codec] < prices[best] + margin]
    # Text that is poorly spelled even at best is in no codec that was tried.
    poor = totals[best] > 2 * _CHEAP * _count(samples) + _TRACK_APART
    if best == WESTERN:
        if poor and not rivals:
            rivals = others[:2]
        return Guess(
            Charset(WESTERN, not (rivals or poor)), (WESTERN, *rivals[:2]) if rivals else ()
        )
    if poor and priors[best] >= 0 and best != UTF8:
        return Guess(Charset(WESTERN, sure=False), (WESTERN, best))
    # Being configured is no evidence against the text of ID3v2.
    saved = prices[WESTERN] - totals[best] - max(priors[best], 0)
    needed = _LATIN_SURE if costs.script_of(best) == "LATIN" else _SCRIPT_SURE
    sure = saved - (doubt if best != UTF8 else 0) > needed
    return Guess(Charset(best, sure), (best, *rivals[:2]) if rivals else ())


def _is_flawless_western(samples: Sequence[bytes]) -> bool:
    most = latin.LETTER + 0.6
    return all(costs.cost(sample, WESTERN) <= most * _count([sample]) for sample in samples) and (
        all(try_decode(sample, UTF8) is None for sample in samples)
    )


def _count(samples: Sequence[bytes]) -> int:
    """The number of bytes that are not ASCII."""
    return sum(len(sample) - len(sample.decode(ASCII, "ignore")) for sample in samples)


def _total(samples: Sequence[bytes], codec: str) -> float:
    """The cost of the samples in the best language of `codec`.

    A sample that fits badly is charged as another language or codec, plus a penalty.
    """
    totals = costs.priors(codec)
    for sample in samples:
        prices = costs.by_language(sample, codec)
        ceiling = min(prices) + _LANGUAGE_APART
        if min(prices) > _CHEAP * _count([sample]):
            others = [UTF8] if codec != UTF8 and FOREIGN_RUN.search(sample) else [UTF8, WESTERN]
            ceiling = min(ceiling, *(costs.cost(sample, other) + APART for other in others))
        totals = [total + min(price, ceiling) for total, price in zip(totals, prices, strict=True)]
    return min(totals)


def _pairs(known: Iterable[tuple[bytes, str]]) -> list[tuple[bytes, str]]:
    return [
        (raw[:240], letters)
        for raw, value in known
        if not raw.isascii() and (letters := _ASCII_RUN.sub("", value[:480]))
    ]


def _telling(known: Iterable[tuple[bytes, str]]) -> list[tuple[bytes, str]]:
    """A pair that agrees in Latin-1 proves nothing, since ID3v2 may hold a misreading."""
    return [p for p in _pairs(known) if not _spells(*p, WESTERN) and not _spells(*p, LATIN1)]


def _spells(raw: bytes, letters: str, codec: str) -> bool:
    """Whether `raw` has these non-ASCII letters, as far as both go."""
    found = _ASCII_RUN.sub("", try_decode(raw, codec) or "")
    return bool(found) and (letters.startswith(found) or found.startswith(letters))


def _settle(track: Evidence, configured: Sequence[str]) -> str | None:
    """The codec in which most fields of the tail spell their ID3v2 values."""
    pairs = _telling(track.known)
    legacy = [raw for raw in track.pieces if not raw.isascii()]
    best, most = None, 0
    for codec in (UTF8, *configured, *_CODECS):
        if most == len(pairs):
            break
        count = sum(_spells(*pair, codec) for pair in pairs)
        if count > most and (codec != UTF8 or all(try_decode(raw, UTF8) for raw in legacy)):
            best, most = codec, count
    return best
