"""`beet lyrics3 review`: ask about doubtful encodings and differing lyrics.

Only the user can decide these problems, and one key answers each question. Without a terminal,
nothing is asked, and each choice is printed with the command that carries it out.
"""

import difflib
import os
import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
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
from .read import ReadPass, ReadRequest
from .write import write_one

#: The most texts that a question about the encoding shows for each codec.
_MOST_TEXTS = 4
_DIFF_COLOURS: dict[str, ColorName] = {"-": "text_error", "+": "text_success"}
#: A unified diff starts with the names of two files, and the position of its first hunk.
_DIFF_HEADER_LINES = 3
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
    """Ask each question, or print the commands for it if there is no terminal, and sum up."""
    is_interactive = sys.stdin.isatty()
    if is_interactive:
        run.session.writer().recover()
    questions = _find_questions(run)
    if not questions:
        if not run.failures:
            run.say("There is nothing to review.")
    elif is_interactive:
        _ask_all(run, questions)
    else:
        _advise_all(run, questions)
    run.say_tally()


def _ask_all(run: Run, questions: Sequence[_PrepareQuestion]) -> None:
    """Ask the questions until the user quits, and carry out each answer at once."""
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


def _find_questions(run: Run) -> list[_PrepareQuestion]:
    """Audit the tracks, and list the questions: first about encodings, and then about lyrics."""
    doubtful_groups: dict[Hashable, list[Item]] = {}
    with_differing_lyrics = []
    for item in run.progress(run.tracks(run.args)):
        with run.attempt(item.path):
            audit = Audit(run.session, item)
            codes = {problem.code for problem in audit.problems if audit.cure(problem) == REVIEW}
            if "lyrics-differ" in codes:
                with_differing_lyrics.append(item)
            if codes - {"lyrics-differ"}:
                doubtful_groups.setdefault(_group_key(audit, item), []).append(item)

    questions: list[_PrepareQuestion] = []
    questions += [partial(_about_encoding, run, tracks) for tracks in doubtful_groups.values()]
    questions += [partial(_about_lyrics, run, item) for item in with_differing_lyrics]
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
    """Offer each likely codec, with some of the texts that tell the codecs apart."""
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
    """Return the question about a track's two lyrics, if they still differ."""
    with run.attempt(item.path):
        item.load()
        audit = Audit(run.session, item)
        if any(problem.code == "lyrics-differ" for problem in audit.problems):
            in_id3v2 = field_text.clean(audit.merge.with_edits["lyrics"])
            in_lyrics3 = str(audit.tags.tail_decoded.value("lyrics"))
            lines = _lyrics_diff(in_id3v2, in_lyrics3)
            return _Question([item], "Which lyrics are right?", lines, _lyrics_choices(run, item))
    return None


def _lyrics_choices(run: Run, item: Item) -> list[_Choice]:
    """Offer to write ID3v2's lyrics into Lyrics3, or to read Lyrics3's into the library."""
    keep_id3v2 = partial(write_one, run, item, force=True)
    read_pass = ReadPass(run, ReadRequest(force=True, only=["lyrics"]), quiet=True)
    take_lyrics3 = partial(read_pass.read_all, [item])
    return [
        _Choice("keep those of ID3v2 (-)", "write -f", keep_id3v2),
        _Choice("take those of Lyrics3 (+)", "read -f -F lyrics", take_lyrics3),
    ]


def _lyrics_diff(in_id3v2: str, in_lyrics3: str) -> list[str]:
    """Return a diff of the two lyrics, with an empty line before and after it."""
    notes = []
    if lrc.is_timed(in_id3v2) != lrc.is_timed(in_lyrics3):
        timed_tag = "ID3v2" if lrc.is_timed(in_id3v2) else "Lyrics3"
        notes.append(f"  Only those of {timed_tag} are timed.")
        # The stamps are left out, or every line would differ.
        in_id3v2 = lrc.words(in_id3v2)
        in_lyrics3 = lrc.words(in_lyrics3)
    diff = difflib.unified_diff(in_id3v2.splitlines(), in_lyrics3.splitlines(), n=2, lineterm="")
    lines = [_diff_line(line) for line in list(diff)[_DIFF_HEADER_LINES:]]
    return ["", *lines, *notes, ""]


def _diff_line(line: str) -> str:
    """Make a line of a unified diff printable, and colour it if it is added or removed."""
    if line.startswith("@@"):
        return "    ..."
    sign = line[0]
    shown = f"  {sign} {printable(line[1:])}"
    if sign in _DIFF_COLOURS:
        return colorize(_DIFF_COLOURS[sign], shown)
    return shown
