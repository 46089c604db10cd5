"""`beet lyrics3 review`: ask about what only the user can decide, one key for each question."""

import difflib
import os
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from beets import ui
from beets.library import Item
from beets.util.color import ColorName

from ... import charsets
from ...formats import lrc
from ...library import items
from ...mapping import field_text
from ...terminal import colorize, command, printable
from ..output import value_changes
from ..problems import next_steps
from ..problems.catalogue import REVIEW, Audit
from ..run import Run, name_of
from .read import Read, Wanted
from .write import write_one

#: A question shows no more than this many of its texts in each reading.
_MOST_TEXTS = 4
_COLOURS: dict[str, ColorName] = {"-": "text_error", "+": "text_success"}


class _Choice(NamedTuple):
    """One answer to a question."""

    label: str
    #: The action and the flags that do the same.
    action: str
    carry_out: Callable[[], object]


class _Question(NamedTuple):
    """It names all of its tracks, and its choices change no others."""

    tracks: Sequence[Item]
    heading: str
    lines: Sequence[str]
    choices: Sequence[_Choice]


def main(run: Run) -> None:
    """Each question is prepared when its turn comes, since an earlier answer may change it."""
    asks = sys.stdin.isatty()
    if asks:
        run.session.writer().recover()
    doubtful, differing = _find(run)
    questions = [
        *(partial(_about_encoding, run, tracks) for tracks in doubtful),
        *(partial(_about_lyrics, run, item) for item in differing),
    ]
    left = settled = 0
    for number, prepare in enumerate(questions):
        if not (question := prepare()):  # An earlier answer has settled it.
            continue
        run.say(colorize("action", f"{question.heading} ({number + 1} of {len(questions)})"))
        run.say(*(f"  {name_of(item)}" for item in question.tracks), *question.lines)
        answer = _ask(run, question) if asks else _advise(run, question)
        if answer == "q":
            left += len(questions) - number
            break
        if isinstance(answer, int):
            with run.attempt(question.tracks[0].path), run.uninterrupted():
                question.choices[answer - 1].carry_out()
                settled += 1
            run.session.albums.clear()  # Or the album's other tracks would follow.
        else:
            left += 1
        run.say("")
    if questions and not asks:
        run.say(
            "Nothing was changed. Run this on a terminal, or run one command for each question."
        )
    elif questions:
        run.say(f"Settled {settled:,}, and left {left:,}.")
    elif not run.failures:
        run.say("There is nothing to review.")
    run.say_tally()


def _find(run: Run) -> tuple[list[list[Item]], list[Item]]:
    """The groups of tracks whose encoding is in doubt, and the tracks with differing lyrics."""
    groups: dict[object, list[Item]] = {}
    differing = []
    for item in run.progress(run.tracks(run.args)):
        with run.attempt(item.path):
            audit = Audit(run.session, item)
            codes = {one.code for one in audit.problems if audit.cure(one) == REVIEW}
            if "lyrics-differ" in codes:
                differing.append(item)
            if codes - {"lyrics-differ"}:
                groups.setdefault(_kin(audit, item), []).append(item)
    return list(groups.values()), differing


def _kin(audit: Audit, item: Item) -> object:
    """Equal for the tracks of one artist or album. A folder of singles may be one beets album."""
    artist, album = (audit.tags.names[name] for name in ("artist", "album"))
    where = items.get(item, "album_id") or os.path.dirname(audit.name)
    return (where, album, artist, tuple(audit.codecs)) if artist or album else audit.name


def _about_encoding(run: Run, tracks: Sequence[Item]) -> _Question | None:
    audits = []
    for item in tracks:
        with run.attempt(item.path):
            audits.append(Audit(run.session, item))
    if audits:
        with run.attempt(audits[0].name):
            return _Question(
                tracks, "Which of these reads right?", (), _readings(run, tracks, audits)
            )
    return None


def _readings(run: Run, tracks: Sequence[Item], audits: Sequence[Audit]) -> list[_Choice]:
    """Offer each likely codec, with some of the texts that tell the codecs apart."""
    codecs = audits[0].codecs
    originals = dict.fromkeys(raw for audit in audits for raw in audit.originals)
    telling = [raw for raw in originals if len({charsets.decode(raw, c) for c in codecs}) > 1]
    choices = []
    for codec in codecs:
        texts = (value_changes.brief(charsets.decode(raw, codec)) for raw in telling[:_MOST_TEXTS])
        read = partial(Read(run, Wanted(codec), quiet=True).all, tracks)
        choices.append(_Choice(f"{codec}: {' | '.join(texts)}", f"read --encoding {codec}", read))
    return choices


def _about_lyrics(run: Run, item: Item) -> _Question | None:
    """The question about a track's two lyrics, if they still differ."""
    with run.attempt(item.path):
        item.load()
        audit = Audit(run.session, item)
        if any(problem.code == "lyrics-differ" for problem in audit.problems):
            ours, theirs = audit.merge.with_edits["lyrics"], audit.tags.tail_decoded.value("lyrics")
            take = Read(run, Wanted(force=True, only=["lyrics"]), quiet=True)
            choices = [
                _Choice(
                    "keep those of ID3v2 (-)", "write -f", partial(write_one, run, item, force=True)
                ),
                _Choice(
                    "take those of Lyrics3 (+)", "read -f -F lyrics", partial(take.all, [item])
                ),
            ]
            lines = _diff(field_text.clean(ours), str(theirs))
            return _Question([item], "Which lyrics are right?", lines, choices)
    return None


def _diff(old: str, new: str) -> list[str]:
    """If just one of the two is timed, the stamps are left out, or every line would differ."""
    notes = [""]
    if lrc.is_timed(old) != lrc.is_timed(new):
        notes.insert(0, f"  Only those of {'ID3v2' if lrc.is_timed(old) else 'Lyrics3'} are timed.")
        old, new = lrc.words(old), lrc.words(new)
    shown = []
    rows = difflib.unified_diff(old.splitlines(), new.splitlines(), n=2, lineterm="")
    for row in list(rows)[3:]:
        line = "    ..." if row.startswith("@@") else f"  {row[0]} {printable(row[1:])}"
        shown.append(colorize(_COLOURS[row[0]], line) if row[0] in _COLOURS else line)
    return ["", *shown, *notes]


def _ask(run: Run, question: _Question) -> int | str:
    run.say(*(f"  {n}. {choice.label}" for n, choice in enumerate(question.choices, 1)))
    run.flush()
    return ui.input_options(("Skip", "Quit"), numrange=(1, len(question.choices)), default="s")


def _advise(run: Run, question: _Question) -> str:
    for number, choice in enumerate(question.choices, 1):
        run.say(f"  {number}. {choice.label}")
        for query in next_steps.for_ids(items.get(item, "id") for item in question.tracks):
            run.say(f"     beet lyrics3 {choice.action} {command(query)}")
    return "s"
