"""Put into words what to do next for the whole collection. The report opens with these steps."""

from collections.abc import Iterable, Iterator
from typing import TypedDict

from ...terminal import printable
from .. import targets
from ..problems import next_steps
from ..problems.catalogue import CURES, FIX, READ, REVIEW, WRITE
from ..problems.work_left import WorkLeft
from ..run import Run, files

#: For each cure, the heading of its step and what the step does.
_WORDING = {
    FIX: ("Repair the tags of {files}", "This fixes the faults that have one certain answer."),
    READ: ("Read {files} into the library", "This does not change the music files."),
    REVIEW: ("Review {files}", "This asks you to choose where the plugin cannot be sure."),
    WRITE: ("Rebuild the tags of {files}", "This writes a damaged or missing tag again."),
}
_IMPORT = (
    "This adds the music to your library as it is and where it is. Afterwards, make this report "
    "again to see which files are waiting for a write."
)
_WRITE = (
    "Other programs show the old tags until you run this command. Add -p to preview the changes."
)


class Step(TypedDict):
    """One thing to do, and the commands that do it."""

    heading: str
    explanation: str
    commands: list[str]


def steps(run: Run, work: WorkLeft, tracks: targets.Tracks) -> Iterator[Step]:
    """Yield the steps that `check` advises for the same files, in the order to run them."""
    paths, query = targets.split(run.args)
    if work.outside_library:
        yield _import_step(work.outside_library, paths, tracks.ids)
    for cure in CURES:
        if commands := work.commands(cure, paths, query):
            heading, explanation = _WORDING[cure]
            count = len(set(work.tracks_by_cure[cure]))
            yield _step(heading.format(files=files(count)), explanation, commands)
    if work.waiting:
        count = len(work.waiting)
        verb = "is" if count == 1 else "are"
        commands = next_steps.writes(work.waiting, paths, query)
        yield _step(f"{files(count)} {verb} waiting for a write", _WRITE, commands)


def _import_step(outside: list[str], named: list[str], in_library: Iterable[str]) -> Step:
    """Return the step that imports the `outside` files, or as many as fit into its commands.

    `named` has the paths that the user gave, beyond which no command reaches. `in_library` has the
    paths of the library's tracks, which must not be imported again.
    """
    sentences = [_IMPORT]
    commands = []
    for line in next_steps.imports(outside, named, in_library):
        if line.startswith("Next: "):
            commands.append(line.removeprefix("Next: "))
        else:
            sentences.append(line)
    return _step(f"Import {files(len(outside))}", " ".join(sentences), commands)


def _step(heading: str, explanation: str, commands: list[str]) -> Step:
    return Step(heading=heading, explanation=explanation, commands=list(map(printable, commands)))
