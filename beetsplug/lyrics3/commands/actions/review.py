"""`beet lyrics3 review`: ask about doubtful encodings, differing lyrics and differing sidecars.

Only the user can decide these problems, and one key answers each question. Without a terminal,
nothing is asked, and each choice is printed with the command that carries it out.
"""

import os
import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from beets import ui
from beets.library import Item

from ... import charsets
from ...host.patching import UserError
from ...library import items, sync
from ...mapping import field_text
from ...mapping.merge.sidecar import Verdict
from ...terminal import colorize, command
from .. import targets, waiting_note
from ..output import lyrics_diff, value_changes
from ..output.lyrics_diff import Side
from ..problems import next_steps
from ..problems.catalogue import REVIEW, Audit
from ..run import Run, name_of
from . import review_sidecar
from .read import ReadPass, ReadRequest
from .write import write_one

#: The most texts that a question about the encoding shows for each codec.
_MOST_TEXTS = 4
# The answers that are not the number of a choice.
_SKIP = "s"
_QUIT = "q"


class _Choice(NamedTuple):
    """One answer to a question."""

    label: str
    #: The action and the flags that do the same as `carry_out`.
    action: str
    carry_out: Callable[[], object]


class _Question(NamedTuple):
    """A question about some tracks. It names all of them, and its choices change no others."""

    tracks: Sequence[Item]
    heading: str
    lines: Sequence[str]
    choices: Sequence[_Choice]


#: Builds a question, or returns None if there is nothing to ask any more.
_PrepareQuestion = Callable[[], _Question | None]


def main(run: Run) -> None:
    """Ask each question, or print the commands for it if there is no terminal, and sum up.

    With `--keep`, only the differing sidecars are settled, and nothing is asked.
    """
    if run.flags.keep is not None:
        _settle_sidecars(run, run.flags.keep)
        return
    is_interactive = sys.stdin.isatty()
    if is_interactive:
        run.session.writer().recover()
    questions = _find_questions(run)
    answered = 0
    if not questions:
        if not run.failures:
            run.say("There is nothing to review.")
    elif is_interactive:
        answered = _ask_all(run, questions)
    else:
        _advise_all(run, questions)
    run.say_tally()
    if answered:
        run.session.waiting.clear()  # The answers may have changed which files are waiting.
        waiting_note.say(run)


def _ask_all(run: Run, questions: Sequence[_PrepareQuestion]) -> int:
    """Ask until the user quits, carry out each answer at once, and count the answers."""
    answered = 0
    left = 0
    for index, question in _show_each(run, questions):
        answer = _ask(run, question)
        if answer == _QUIT:
            left += len(questions) - index
            break
        if isinstance(answer, int):
            with run.attempt(question.tracks[0].path), run.uninterrupted():
                question.choices[answer - 1].carry_out()
                answered += 1
            run.session.albums.clear()  # Otherwise the album's other tracks would follow.
        else:
            left += 1
        run.say("")
    run.say(f"Settled {answered:,}, and left {left:,}.")
    return answered


def _ask(run: Run, question: _Question) -> int | str:
    """Return the number of the user's choice, counted from 1, or else `_SKIP` or `_QUIT`."""
    for number, choice in enumerate(question.choices, start=1):
        run.say(f"  {number}. {choice.label}")
    run.flush()
    return ui.input_options(("Skip", "Quit"), numrange=(1, len(question.choices)), default=_SKIP)


def _advise_all(run: Run, questions: Sequence[_PrepareQuestion]) -> None:
    """Print each question, with the commands that carry out each of its choices."""
    for _, question in _show_each(run, questions):
        ids = [items.get(item, "id") for item in question.tracks]
        for number, choice in enumerate(question.choices, start=1):
            run.say(f"  {number}. {choice.label}")
            for query in next_steps.for_ids(ids):
                run.say(f"     beet lyrics3 {choice.action} {command(query)}")
        run.say("")
    run.say("Nothing was changed. Run this on a terminal, or run one command for each question.")


def _show_each(run: Run, questions: Sequence[_PrepareQuestion]) -> Iterator[tuple[int, _Question]]:
    """Print each question without its choices, and yield it with its index.

    A question is prepared only when its turn comes, because an earlier answer may change it or
    make it unnecessary.
    """
    for index, prepare in enumerate(questions):
        question = prepare()
        if not question:
            continue
        run.say(colorize("action", f"{question.heading} ({index + 1} of {len(questions)})"))
        run.say(*(f"  {name_of(item)}" for item in question.tracks))
        run.say(*question.lines)
        yield index, question


def _tracks(run: Run) -> list[Item]:
    """Return the matching MP3s, and the matching tracks of other formats that have a sidecar."""
    return run.tracks(run.args, partial(targets.is_mp3_or_has_sidecar, run))


def _find_questions(run: Run) -> list[_PrepareQuestion]:
    """Audit the tracks, and return a function for each question, which builds it when called.

    The questions about encodings come first, then those about lyrics, and then about sidecars.
    """
    doubtful_groups: dict[Hashable, list[Item]] = {}
    with_differing_lyrics = []
    with_differing_sidecar = []
    for item in run.progress(_tracks(run)):
        with run.attempt(item.path):
            audit = Audit(run.session, item)
            codes = {problem.code for problem in audit.problems if audit.cure(problem) == REVIEW}
            if "lyrics-differ" in codes:
                with_differing_lyrics.append(item)
            if "sidecar-differs" in codes:
                with_differing_sidecar.append(item)
            if codes - {"lyrics-differ", "sidecar-differs"}:
                doubtful_groups.setdefault(_group_key(audit, item), []).append(item)

    questions: list[_PrepareQuestion] = []
    questions += [partial(_about_encoding, run, tracks) for tracks in doubtful_groups.values()]
    questions += [partial(_about_lyrics, run, item) for item in with_differing_lyrics]
    questions += [partial(_about_sidecar, run, item) for item in with_differing_sidecar]
    return questions


def _group_key(audit: Audit, item: Item) -> Hashable:
    """Return a key that is equal for the tracks that share one question about their encoding.

    The names are part of the key, because a folder of unrelated singles may be one album in beets.
    """
    artist = audit.tags.names["artist"]
    album = audit.tags.names["album"]
    if not artist and not album:
        return audit.path
    album_or_folder = items.get(item, "album_id") or os.path.dirname(audit.path)
    return album_or_folder, album, artist, tuple(audit.codecs)


def _about_encoding(run: Run, tracks: Sequence[Item]) -> _Question | None:
    """Return the question about a group's encoding, or None if its files cannot be read."""
    audits = []
    for item in tracks:
        with run.attempt(item.path):
            audits.append(Audit(run.session, item))
    if audits:
        with run.attempt(audits[0].path):
            choices = _codec_choices(run, tracks, audits)
            return _Question(tracks, "Which of these reads right?", (), choices)
    return None


def _codec_choices(run: Run, tracks: Sequence[Item], audits: Sequence[Audit]) -> list[_Choice]:
    """Return a choice for each likely codec, which reads all the `tracks` again in that codec.

    The codecs are those of the first of the `audits`. Each label shows how its codec reads a few
    texts that tell the codecs apart.
    """
    codecs = audits[0].codecs
    samples = _telling_texts(audits, codecs)[:_MOST_TEXTS]
    choices = []
    for codec in codecs:
        readings = [value_changes.brief(charsets.decode(raw, codec)) for raw in samples]
        label = f"{codec}: {' | '.join(readings)}"
        read_pass = ReadPass(run, ReadRequest(codec), quiet=True)
        read_in_codec = partial(read_pass.read_all, tracks)
        choices.append(_Choice(label, f"read --encoding {codec}", read_in_codec))
    return choices


def _telling_texts(audits: Sequence[Audit], codecs: Sequence[str]) -> list[bytes]:
    """List the original bytes of the tracks' texts that do not read the same in all the codecs."""
    originals = []
    for audit in audits:
        originals += audit.originals
    telling = []
    for raw in dict.fromkeys(originals):
        readings = {charsets.decode(raw, codec) for codec in codecs}
        if len(readings) > 1:
            telling.append(raw)
    return telling


def _about_lyrics(run: Run, item: Item) -> _Question | None:
    """Return the question whether the lyrics in ID3v2 or those in Lyrics3 are right.

    Return None if they no longer differ, or if the file fails, which is reported.
    """
    with run.attempt(item.path):
        item.load()
        audit = Audit(run.session, item)
        if any(problem.code == "lyrics-differ" for problem in audit.problems):
            in_id3v2 = field_text.clean(audit.merge.with_edits["lyrics"])
            in_lyrics3 = str(audit.tags.tail_decoded.value("lyrics"))
            lines = lyrics_diff.lines(Side("ID3v2", in_id3v2), Side("Lyrics3", in_lyrics3))
            return _Question([item], "Which lyrics are right?", lines, _lyrics_choices(run, item))
    return None


def _lyrics_choices(run: Run, item: Item) -> list[_Choice]:
    """Offer to write ID3v2's lyrics into Lyrics3, or to read Lyrics3's into the library."""
    read_pass = ReadPass(run, ReadRequest(force=True, only=["lyrics"]), quiet=True)
    take_lyrics3 = partial(read_pass.read_all, [item])
    return [
        _Choice("keep those of ID3v2 (-)", "write -f", partial(_keep_id3v2, run, item)),
        _Choice("take those of Lyrics3 (+)", "read -f -F lyrics", take_lyrics3),
    ]


def _keep_id3v2(run: Run, item: Item) -> None:
    """Have ID3v2's lyrics replace those in Lyrics3, now or, if `import.write` is off, later.

    In the second case, the lyrics are noted as out of date, so that the next write replaces them.
    """
    if ui.should_write():
        if write_one(run, item, force=True):
            run.say(f"Wrote {name_of(item)}")
        return
    _, merge = sync.load_file(run.session, item)
    delta = merge.on_read(["lyrics"])
    record = delta.record._replace(out_of_date=delta.record.out_of_date | {"lyrics"})
    sync.store_delta(item, delta._replace(record=record), merge.tags.record)
    run.say("The file was not written, because beets' option import.write is off.")


def _about_sidecar(run: Run, item: Item) -> _Question | None:
    """Return the question whether the library's lyrics or the sidecar's are right.

    Return None if they no longer differ, or if the file fails, which is reported.
    """
    with run.attempt(item.path):
        item.load()
        comparison = Audit(run.session, item).sidecar
        if comparison and comparison.verdict is Verdict.DIFFERS:
            in_library = Side("the library", field_text.clean(comparison.merge.in_library))
            lines = lyrics_diff.lines(in_library, Side("the sidecar", comparison.merge.in_sidecar))
            choices = []
            for side, label in review_sidecar.labels(comparison).items():
                carry_out = partial(review_sidecar.keep, run, item, comparison, side)
                choices.append(_Choice(label, f"review --keep {side}", carry_out))
            return _Question([item], "Which lyrics are right?", lines, choices)
    return None


def _settle_sidecars(run: Run, side: str) -> None:
    """Answer every question about a sidecar in favour of one side, as `--keep` asks."""
    if side not in review_sidecar.SIDES:
        raise UserError(f"--keep: must be one of {', '.join(review_sidecar.SIDES)}")

    def settle(item: Item) -> bool:
        comparison = Audit(run.session, item).sidecar
        if not comparison or comparison.verdict is not Verdict.DIFFERS:
            return False
        review_sidecar.keep(run, item, comparison, side)
        return True

    run.session.writer().recover()
    count = run.change_each(_tracks(run), settle)
    run.say_summary("Settled", "", count, "No sidecar differs from the library.")
    if count:
        waiting_note.say(run)
