"""Decide which history belongs to a track.

Equal audio proves nothing, because collections are full of duplicates. A history belongs to a track
only if the audio is the same and one of two proofs holds:

1. The track is the very row of the library that the history was written for (see `change.Owner`).
2. That row is gone, the track was added later and has no history of its own, and its tags are
   exactly as the last entry left them. This is a file that was removed and imported again.

Earlier releases recorded too little for either proof. A history that was migrated from them is
matched by the clues that it does have, and the result says how certain that is.
"""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any, NamedTuple

from . import disk
from .change import Owner
from .fingerprints import Audio

#: Returns the path that the library has for an owner, or None if the owner's row is gone.
Locate = Callable[[Owner], str | None]

#: The most histories that are considered for a track which has none of its own.
_MOST_CANDIDATES = 50
_SELECT = (
    "SELECT id, item, added, library, serial, newest_serial, audio_size, audio_digest, path, "
    "size, ends_digest, tail_digest, is_uncertain FROM histories"
)
_SAME_AUDIO = "audio_size = :audio_size AND audio_digest = :audio_digest"
_BEST_FIRST = f"ORDER BY path = :path DESC, added = :added DESC, id DESC LIMIT {_MOST_CANDIDATES}"


class History(NamedTuple):
    """Whose a series of entries is, and how its last write left the file."""

    id: int
    owner: Owner
    audio: Audio
    path: str
    #: The file's size and `ends_digest`. Both are None if an earlier release wrote the file last.
    size: int | None
    ends_digest: bytes | None
    #: The digest of the tail alone, which is what an earlier release recorded instead.
    tail_digest: bytes | None
    #: Whether the migrated entries may be those of another track.
    is_uncertain: bool


class Sighting(NamedTuple):
    """A track's file as it is at one moment."""

    owner: Owner
    path: str
    audio: Audio
    ends_digest: bytes
    tail_digest: bytes


class Certainty(Enum):
    """How sure it is that a history's migrated entries belong to a track."""

    CERTAIN = auto()
    #: The track has the recorded path, or was added at the recorded time.
    LIKELY = auto()
    #: Only the audio and the tail are the same, as they may be in a duplicate.
    POSSIBLE = auto()


class Claim(NamedTuple):
    """A history that a track may call its own."""

    history: History
    certainty: Certainty = Certainty.CERTAIN


def by_id(db: sqlite3.Connection, history_id: int) -> History:
    """Return the history that has this id."""
    return _history(db.execute(f"{_SELECT} WHERE id = ?", [history_id]).fetchone())


def of_row(db: sqlite3.Connection, owner: Owner) -> list[History]:
    """Return the histories that were written for a row, whatever their audio, oldest first."""
    rows = db.execute(f"{_SELECT} WHERE item = ? ORDER BY id", [owner.item])
    histories = map(_history, rows)
    return [history for history in histories if history.owner.is_same_row(owner)]


def claims(db: sqlite3.Connection, file: Sighting, locate: Locate) -> list[Claim]:
    """Return the histories of a file, newest first. Hardly any file has more than one."""
    own_histories = of_row(db, file.owner)
    own_claims = []
    for history in reversed(own_histories):
        if history.audio == file.audio and (claim := _claim_by_row(history, file)):
            own_claims.append(claim)
    if own_claims:
        return sorted(own_claims, key=lambda claim: claim.history.ends_digest is None)

    claim = None
    if not any(history.owner.library for history in own_histories):
        claim = _claim_by_content(db, file, locate)
    claim = claim or _claim_by_clues(db, file, locate)
    return [claim] if claim else []


def _claim_by_row(history: History, file: Sighting) -> Claim | None:
    """Say how certain it is that a history which names the file's row really is the file's.

    Only a migrated history can be in doubt, since it knows its row by no more than the id and
    `added`. Return None if it belongs to a track of another library.
    """
    if history.owner.library:
        return _proven(history)
    if _is_same_path(history.path, file.path):
        return Claim(history)
    if history.is_uncertain:  # The store was shared with another library, whose ids are the same.
        return None if os.path.exists(history.path) else Claim(history, Certainty.LIKELY)
    if history.tail_digest == file.tail_digest:
        return Claim(history)
    return Claim(history, Certainty.LIKELY)


def _claim_by_content(db: sqlite3.Connection, file: Sighting, locate: Locate) -> Claim | None:
    """Find the history of a file that was removed and imported again, by the second proof.

    Return None if no history fits, or if several fit equally well.
    """
    condition = "ends_digest = :ends_digest AND (library != :library OR newest_serial < :serial)"
    orphans = []
    for history in _candidates(db, condition, file):
        if locate(history.owner):
            continue
        if _is_same_path(history.path, file.path):
            return _proven(history)
        if file.owner.item:  # A file outside the library is known only by its path.
            orphans.append(history)

    # Several removed tracks may have ended up with the same bytes. beets keeps the time at which
    # a track was added when it imports the track again, which may tell them apart.
    same_time = [history for history in orphans if history.owner.added == file.owner.added]
    best = same_time or orphans
    return _proven(best[0]) if len(best) == 1 else None


def _proven(history: History) -> Claim:
    """Return the claim to a proven history, which may have begun with uncertain entries."""
    return Claim(history, Certainty.LIKELY if history.is_uncertain else Certainty.CERTAIN)


def _claim_by_clues(db: sqlite3.Connection, file: Sighting, locate: Locate) -> Claim | None:
    """Find a migrated history whose row is gone, and which may be that of this file.

    The audio must be the same, and so must the path, the tail or the time of adding. Return None if
    there is no such history.
    """
    condition = (
        "ends_digest IS NULL AND (path = :path OR added = :added OR tail_digest = :tail_digest)"
    )
    for history in _candidates(db, condition, file):
        if locate(history.owner):
            continue
        if _is_same_path(history.path, file.path):
            return Claim(history, Certainty.LIKELY)
        is_elsewhere = os.path.exists(history.path)
        if is_elsewhere and history.is_uncertain:  # It is the file of another library.
            continue
        has_same_tail = history.tail_digest == file.tail_digest
        if history.owner.added == file.owner.added and has_same_tail and not is_elsewhere:
            return Claim(history, Certainty.LIKELY)
        return Claim(history, Certainty.POSSIBLE)
    return None


def _candidates(db: sqlite3.Connection, condition: str, file: Sighting) -> list[History]:
    """Return the histories with the file's audio that meet a condition, the likeliest first."""
    parameters = {
        **file.owner._asdict(),
        "path": os.fsencode(file.path),
        "audio_size": file.audio.size,
        "audio_digest": file.audio.digest,
        "ends_digest": file.ends_digest,
        "tail_digest": file.tail_digest,
    }
    query = f"{_SELECT} WHERE {_SAME_AUDIO} AND {condition} {_BEST_FIRST}"
    return [_history(row) for row in db.execute(query, parameters)]


def _is_same_path(first: str, second: str) -> bool:
    return first == second or disk.identity(first) == disk.identity(second)


def _history(row: Sequence[Any]) -> History:
    history_id, *owner, audio_size, audio_digest, path, size, ends, tail, is_uncertain = row
    return History(
        id=history_id,
        owner=Owner(*owner),
        audio=Audio(audio_size, audio_digest),
        path=os.fsdecode(path),
        size=size,
        ends_digest=ends,
        tail_digest=tail,
        is_uncertain=bool(is_uncertain),
    )
