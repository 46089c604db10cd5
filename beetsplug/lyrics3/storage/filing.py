"""Add a finished change to the log, and let the track's old entries and payloads go.

Every function here works inside the caller's transaction.
"""

import json
import os
import sqlite3
from collections.abc import Sequence
from contextlib import suppress

from ..errors import UndoError
from . import entries, ownership, schema
from .change import FileChange, Owner, UndoData
from .command import Command
from .entries import Entry, State
from .fingerprints import tail_digest
from .ownership import Certainty, Claim, Locate, Sighting
from .packing import Packed


def known_number(db: sqlite3.Connection, command: Command) -> int | None:
    """Return the command's number, if it has one."""
    row = db.execute("SELECT number FROM commands WHERE token = ?", [command.token]).fetchone()
    return row[0] if row else None


def number_for(db: sqlite3.Connection, command: Command, time: float) -> int:
    """Return the command's number. A command that is new to the log gets the next number."""
    if number := known_number(db, command):
        return number
    words = json.dumps(command.words)
    columns = {"token": command.token, "time": time, "words": words, "undoes": command.undoes}
    return schema.insert(db, "commands", columns)


def entries_of(db: sqlite3.Connection, history_id: int) -> list[Entry]:
    """Return the entries of a history, oldest first."""
    query = f"SELECT {', '.join(Entry._fields)} FROM entries WHERE history = ? ORDER BY id"
    return [Entry(*row) for row in db.execute(query, [history_id])]


def add_entry(db: sqlite3.Connection, history_id: int, entry: Entry) -> Entry:
    """Append an entry to a history, and return it with its id."""
    entry_id = schema.insert(db, "entries", {"history": history_id, **entry._asdict()})
    return entry._replace(id=entry_id)


def add(db: sqlite3.Connection, change: FileChange, command: int | None, locate: Locate) -> None:
    """Add a change to its track's history. A change by an earlier release has no `command`."""
    claim = _claim_for(db, change, locate)
    history_id = _update_history(db, claim, change)
    earlier = entries_of(db, history_id) if claim else []
    if command and all(entry.command != command for entry in earlier):
        db.execute("UPDATE commands SET files = files + 1 WHERE number = ?", [command])
    entry = add_entry(db, history_id, _entry_for(change, command, earlier))
    remaining = _expire(db, [*earlier, entry])
    if change.undo_data:
        _update_payloads(db, history_id, remaining, change.undo_data)


def _claim_for(db: sqlite3.Connection, change: FileChange, locate: Locate) -> Claim | None:
    """Find the history that a change continues, or return None if it starts a new history.

    The file is judged as it was before the change. A migrated history that may just as well be a
    duplicate's is not continued.
    """
    data = change.undo_data
    audio = data.audio if data else change.audio
    file = Sighting(
        owner=change.owner or Owner(),
        path=change.path,
        audio=audio,
        ends_digest=data.old_digest if data else b"",
        tail_digest=tail_digest(change.old_tail),
    )
    if data and not change.changes_tail:
        file = file._replace(tail_digest=data.tail_digest)

    claims = ownership.claims(db, file, locate)
    if not claims and change.former_audio:
        claims = ownership.claims(db, file._replace(audio=change.former_audio), locate)
    if claims and claims[0].certainty is not Certainty.POSSIBLE:
        return claims[0]
    return None


def _update_history(db: sqlite3.Connection, claim: Claim | None, change: FileChange) -> int:
    """Write the row of the claimed history, or of a new one if `claim` is None. Return its id.

    The row says whose the history is, and how the change has left the file.
    """
    data = change.undo_data
    audio = data.audio if data else change.audio
    row = {
        **(change.owner or Owner())._asdict(),
        "id": claim.history.id if claim else None,
        "audio_size": audio.size,
        "audio_digest": audio.digest,
        "path": os.fsencode(change.path),
        "is_uncertain": bool(claim and claim.certainty is not Certainty.CERTAIN),
    }
    if data and data.new_digest:
        row |= {"size": data.new_size, "ends_digest": data.new_digest}
    else:
        row["tail_digest"] = data.tail_digest if data else tail_digest(change.new_tail)
    return schema.insert(db, "histories", row)


def _entry_for(change: FileChange, command: int | None, earlier: Sequence[Entry]) -> Entry:
    """Return the entry that records how the file was before `change`. Nothing is stored yet.

    `earlier` has the history's entries so far, oldest first. The counts of changes by other
    programs carry on from the last of them, and go up if the file was not as that entry left it.
    `command` is the command's number, or None for a change that an earlier release made.
    """
    data = change.undo_data
    state = State(None, Packed(change.old_tail), change.path)
    if data:
        state = State(data.ends.head, data.ends.tail, change.path, data.provenance)
    previous = earlier[-1] if earlier else Entry(b"")
    entry = Entry(
        state=state.compress(earlier[0].state if earlier else None),
        command=command,
        changes_tail=change.changes_tail,
        keeps_previous=change.keep_previous,
        foreign_digest=previous.foreign_digest,
        foreign_changes=previous.foreign_changes,
        outside_changes=previous.outside_changes,
    )
    if data and data.new_digest:
        entry = entry._replace(digest=data.new_digest, was_stripped=data.was_stripped)
        if previous.digest not in (None, data.old_digest):
            entry = entry._replace(outside_changes=entry.outside_changes + 1)
    if change.changes_tail:
        old_foreign, new_foreign = data.foreign if data else ("", "")
        entry = entry._replace(foreign_digest=new_foreign)
        if not old_foreign or old_foreign != previous.foreign_digest:
            entry = entry._replace(foreign_changes=entry.foreign_changes + 1)
    return entry


def _expire(db: sqlite3.Connection, history: Sequence[Entry]) -> list[Entry]:
    """Remove the entries that have expired, and return the rest."""
    undo_commands = set()
    if len(history) > entries.KEPT_COMMANDS:
        query = "SELECT 1 FROM commands WHERE number = ? AND undoes IS NOT NULL"
        numbers = {entry.command for entry in history if entry.command}
        undo_commands = {number for number in numbers if db.execute(query, [number]).fetchone()}

    to_delete, to_detach = entries.expired(history, undo_commands)
    for entry in to_delete:
        db.execute("DELETE FROM entries WHERE id = ?", [entry.id])
    for entry in to_detach:
        db.execute("UPDATE entries SET command = NULL WHERE id = ?", [entry.id])
    for entry in (*to_delete, *to_detach):
        db.execute(
            "DELETE FROM commands WHERE number = ? "
            "AND NOT EXISTS (SELECT 1 FROM entries WHERE command = number)",
            [entry.command],
        )
    return [entry for entry in history if entry not in to_delete]


def _update_payloads(
    db: sqlite3.Connection, history_id: int, history: Sequence[Entry], data: UndoData
) -> None:
    """Store the payloads that a change has dropped, and delete those that are no longer needed.

    A payload is needed if one of the entries in `history` refers to it, and the file lacks it.
    """
    rows = db.execute("SELECT digest FROM needs WHERE history = ?", [history_id])
    stored = {digest for (digest,) in rows}
    if not stored and not data.dropped:
        return

    needed: set[str] = set()
    for entry in history:
        with suppress(UndoError):  # A damaged state cannot be put back, so it needs nothing.
            needed |= State.decompress(entry.state, history[0].state).payload_digests
    needed.difference_update(data.in_file)

    for digest in needed.intersection(data.dropped):
        db.execute("INSERT OR IGNORE INTO payloads VALUES (?, ?)", [digest, data.dropped[digest]])
        db.execute("INSERT OR IGNORE INTO needs VALUES (?, ?)", [history_id, digest])
    for digest in stored - needed:
        db.execute("DELETE FROM needs WHERE history = ? AND digest = ?", [history_id, digest])
        if not db.execute("SELECT 1 FROM needs WHERE digest = ?", [digest]).fetchone():
            db.execute("DELETE FROM payloads WHERE digest = ?", [digest])
