"""Decide which encoding the tracks of an album or a folder are in. In doubt, it is Western.

Tracks that share an album or an artist are a *family*, and are judged together: `choice` picks one
codec for all their fields. A track or a field that is plainly in another encoding than its family
keeps that one.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from . import costs, proof
from .candidates import CHEAP, size, total
from .charset import APART, Charset, is_plainly_utf8
from .choice import Guess, Hints, choose
from .coding import ASCII, UTF8, WESTERN, is_western

#: What a track must save to differ from its album.
_TRACK_APART = 12.0
#: The most fields that are weighed.
_MOST_SAMPLES = 40
#: The longest field that counts as a name, and the bytes of names beside which lyrics add nothing.
_LONGEST_NAME = 90
_ENOUGH = 20
#: The shortest field that may be the start of a longer one, cut to fit ID3v1.
_SHORTEST_CUT = 27
_LINE_END = re.compile(rb"[\r\n]|\Z")


class Evidence(NamedTuple):
    """The text of one track, and the other facts from which its encoding is guessed."""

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


def has_detector() -> bool:
    """Return True, because guessing any of the supported scripts needs no optional package."""
    return True


def detect(
    pieces: Iterable[bytes],
    configured: str | Sequence[str] | None,
    known: Iterable[tuple[bytes, str]] = (),
) -> Charset:
    """Guess the charset of one track, whose legacy fields have the bytes in `pieces`.

    `configured` is the codec or codecs that the user expects, or None. `known` pairs the bytes of
    some fields with the text that ID3v2 has for them, which can prove a codec.
    """
    codecs = [configured] if isinstance(configured, str) else configured or ()
    return pool([Evidence(list(pieces), list(known))], codecs)[0].charset


def guess_document(data: bytes, configured: Sequence[str] = ()) -> Guess:
    """Guess the charset of a text file of any size. `configured` are the user's expected codecs.

    The evidence is the first line in which each byte beyond ASCII occurs. So a letter that tells
    two code pages apart is seen wherever it is, and the work does not grow with the file.
    """
    if is_plainly_utf8(data):  # Every `Charset` would decode it as UTF-8.
        return Guess(Charset(UTF8))
    lines = []
    for position in sorted(map(data.find, range(0x80, 0x100))):
        if position >= 0:
            lines.append(_line_at(data, position))
    return pool([Evidence(lines)], configured)[0]


def pool(tracks: Sequence[Evidence], configured: Sequence[str] = ()) -> list[Guess]:
    """Return a guess for each track of one album or folder, in the order of `tracks`.

    The tracks of a family share their evidence. `configured` are the codecs that the user expects.
    A track whose text is all ASCII gets the codec "ascii". If any of a family's legacy text is in
    ID3v2, a guess that is not sure is replaced by Western, and becomes one of its rivals.
    """
    families = _families(tracks)
    guesses = [_judge_family(family, configured, nearby=()) for family in families]
    nearby = _sure_codecs(guesses)
    by_position: dict[int, Guess] = {}
    for family, own in zip(families, guesses, strict=True):
        if nearby and not all(guess.charset.sure for guess in own.values()):
            own = _judge_family(family, configured, nearby)
        # The album's name must not be mended in one track and left in the next.
        if any(map(_is_in_id3v2, family.values())):
            own = {position: _western_unless_sure(guess) for position, guess in own.items()}
        by_position |= own
    in_ascii = Guess(Charset(ASCII))
    return [by_position.get(position, in_ascii) for position in range(len(tracks))]


def is_far_worse(pieces: Iterable[bytes], codec: str, than: str) -> bool:
    """Tell whether the fields in `pieces` read well in the codec `than`, and badly in `codec`."""
    samples = _samples(pieces)
    cost = total(samples, than)
    return cost < CHEAP * size(samples) + APART and cost + APART < total(samples, codec)


def _line_at(data: bytes, position: int) -> bytes:
    """Return the line of `data` that contains `position`, without its line break."""
    start = max(data.rfind(b"\n", 0, position), data.rfind(b"\r", 0, position)) + 1
    end = _LINE_END.search(data, position)
    assert end
    return data[start : end.start()]


def _families(tracks: Sequence[Evidence]) -> list[dict[int, Evidence]]:
    """Group the tracks into families, each of which maps an index in `tracks` to that track.

    Tracks whose text is all ASCII are left out.
    """
    families = []
    for positions in _related_positions(tracks):
        family = {}
        for position in sorted(positions):
            track = tracks[position]
            if not all(map(bytes.isascii, track.pieces)):
                family[position] = track
        if family:
            families.append(family)
    return families


def _related_positions(tracks: Sequence[Evidence]) -> list[set[int]]:
    """Group the indexes of tracks that share a key in `kin`, directly or through other tracks."""
    positions_by_key: dict[object, list[int]] = {}
    for position, track in enumerate(tracks):
        for key in track.kin:
            positions_by_key.setdefault(key, []).append(position)

    groups = []
    grouped: set[int] = set()
    for first in range(len(tracks)):
        if first in grouped:
            continue
        group = {first}
        keys_to_follow = list(tracks[first].kin)
        while keys_to_follow:
            for position in positions_by_key.pop(keys_to_follow.pop(), ()):
                if position not in group:
                    group.add(position)
                    keys_to_follow += tracks[position].kin
        groups.append(group)
        grouped |= group
    return groups


def _sure_codecs(families: Iterable[Mapping[int, Guess]]) -> list[str]:
    """List the codecs, other than Western, that some track is surely in."""
    charsets = {guess.charset for family in families for guess in family.values()}
    return sorted({charset.codec for charset in charsets if charset.sure} - {WESTERN})


def _is_in_id3v2(track: Evidence) -> bool:
    """Tell whether some of the track's legacy text is in ID3v2, where a guess could change it."""
    return track.in_id3v2 or proof.is_copied_to_id3v2(track.known)


def _western_unless_sure(guess: Guess) -> Guess:
    """Turn a doubtful guess into the Western reading, with the guess among its rivals."""
    codec = guess.charset.codec
    if guess.charset.sure or is_western(codec):
        return guess
    return Guess(Charset(WESTERN, sure=False), guess.rivals or (codec, WESTERN))


def _judge_family(
    family: Mapping[int, Evidence], configured: Sequence[str], nearby: Sequence[str]
) -> dict[int, Guess]:
    """Return the guess for each track of a family, under the same keys as in `family`.

    A track whose ID3v2 text proves a codec gets that codec, and the others are judged together.
    `configured` are the codecs that the user expects, and `nearby` are those that tracks of the
    same folder are surely in.
    """
    guesses = {}
    unproven = {}
    for position, track in family.items():
        if codec := proof.proven_codec(track.pieces, track.known, configured):
            guesses[position] = Guess(Charset(codec))
        else:
            unproven[position] = track
    if not unproven:
        return guesses

    proven = [guess.charset.codec for guess in guesses.values()]
    declared = [track.in_unicode for track in unproven.values() if track.in_id3v2]
    hints = Hints(configured, proven, nearby, in_unicode=bool(declared) and all(declared))
    samples = {
        position: _telling_part(_samples(track.pieces)) for position, track in unproven.items()
    }
    return guesses | _judge_together(samples, hints)


def _judge_together(tracks: Mapping[int, list[bytes]], hints: Hints) -> dict[int, Guess]:
    """Give all tracks the guess for their pooled samples, except those that plainly differ.

    `tracks` maps each track's position to its samples, and the result has the same keys.
    """
    pooled = list(dict.fromkeys(sample for samples in tracks.values() for sample in samples))
    shared = choose(pooled[:_MOST_SAMPLES], hints)
    if len(tracks) == 1:
        return dict.fromkeys(tracks, shared)
    return {
        position: _own_or_shared(samples, shared, hints) for position, samples in tracks.items()
    }


def _own_or_shared(samples: list[bytes], shared: Guess, hints: Hints) -> Guess:
    """Return the guess for the track that has these `samples`, which is usually `shared`.

    `shared` is the guess for the track's whole family. The track gets a guess of its own only if
    that guess is sure, and its samples cost far less in that codec than in the family's.
    """
    cost = total(samples, shared.charset.codec)
    if not samples or cost <= CHEAP * size(samples) + _TRACK_APART / 2:
        return shared
    own = choose(samples, hints)
    if own.charset.sure and cost - total(samples, own.charset.codec) > _TRACK_APART:
        return own
    return shared


def _samples(pieces: Iterable[bytes]) -> list[bytes]:
    """Return the distinct samples of the fields in `pieces`, sorted, without those that are ASCII.

    A sample that looks like a longer one cut to fit ID3v1 is left out too.
    """
    samples = {sample.strip() for sample in map(costs.sample, pieces) if not sample.isascii()}

    def is_cut(sample: bytes) -> bool:
        longer = (other for other in samples if other != sample)
        return len(sample) >= _SHORTEST_CUT and any(other.startswith(sample) for other in longer)

    return sorted(sample for sample in samples if not is_cut(sample))


def _telling_part(samples: list[bytes]) -> list[bytes]:
    """Return only a track's short samples, which are its names, or else all its samples.

    The names suffice if they have at least `_ENOUGH` bytes beyond ASCII. This saves time, since
    weighing lyrics takes far longer.
    """
    names = [sample for sample in samples if len(sample) <= _LONGEST_NAME]
    if size(names) >= _ENOUGH:
        return names
    return samples
