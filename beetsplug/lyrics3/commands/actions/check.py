"""`beet lyrics3 check`: list the problems of each file, and the commands that cure them.

With `--fix`, it also ends the problems that have one certain answer.
"""

import json
from collections import Counter
from functools import partial

from beets.library import Item
from beets.util import syspath

from ...mapping.merge import waiting
from ...mapping.merge.sidecar import Verdict
from ...mapping.write.request import WriteKind, WriteRequest
from ...terminal import colorize, printable
from .. import batch_write, targets
from ..output import value_changes
from ..output.by_album import HOW_TO_LIST_ALL, Listing
from ..problems import next_steps
from ..problems.catalogue import CURES, KINDS, Audit, Problem
from ..problems.work_left import WorkLeft
from ..run import Run, files
from .read import ReadPass, ReadRequest

#: The problems that whole albums have. One track is enough as an example of each.
_ALBUM_WIDE = ("garbled-text", "doubtful-encoding", "unread-values")


def main(run: Run) -> None:
    """Check each target, and then sum up unless the output is JSON."""
    check = _Check(run)
    selected = targets.select(run, with_sidecars=True)
    for target in run.progress(selected, partial(targets.count, run, with_sidecars=True)):
        with run.attempt(target.path):
            check.check_file(target)
    check.listing.flush()
    run.problems_remain = bool(check.problem_counts)
    if not run.flags.json:
        check.summarise()


class _Check:
    """Reports on one file after another, and keeps the counts for the summary."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.is_fixing = run.flags.fix and not run.flags.pretend
        self.checked_count = 0
        self.fixed_count = 0
        #: The number of files that have each kind of tag at their end.
        self.tag_counts: Counter[str] = Counter()
        #: The number of files that still have each problem.
        self.problem_counts: Counter[str] = Counter()
        self.work = WorkLeft()
        self.tracks = targets.Tracks(run)
        self.listing = Listing(
            run.say, is_long=run.flags.long, names_files=True, one_example_of=_ALBUM_WIDE
        )
        # This is noted ahead of the recovery, so that the recovered files are reported as fixed.
        self.interrupted = run.session.writer().interrupted()
        if self.is_fixing:
            run.session.writer().recover()

    def check_file(self, target: targets.Target) -> None:
        """Audit one file, fix it if the user asked for that, and list what was found."""
        session = self.run.session
        track = self.tracks.item_or_path(target)
        if self.is_fixing:
            session.writer().recover(syspath(target.path))
        before = Audit(session, track, self.interrupted, self.tracks.folders)

        preview: list[str] = []
        if self.run.flags.fix and before.item and before.fixable:
            preview = self._fix(before.item, before) + self._read_sidecar(before.item, before)
        after = before
        if self.is_fixing and before.fixable:
            after = Audit(session, track, folders=self.tracks.folders)
        fixed = [problem for problem in before.problems if problem not in after.problems]

        self._count(after, fixed)
        self.work.add(after)
        if self.run.flags.json:
            self._print_json(target.path, after, fixed)
        elif fixed or after.problems:
            heading = colorize("action", printable(target.path))
            self.listing.add(track, heading, self._lines(after, fixed, preview))

    def _fix(self, item: Item, audit: Audit) -> list[str]:
        """Repair the tail of the audited file, and have the library take its unread values.

        With `--pretend`, return the lines that describe those changes. Otherwise return no lines.
        Nothing is done for a file that could not be opened as an MP3.
        """
        if not audit.mp3:
            return []
        request = WriteRequest(WriteKind.REPLACE, blocks=audit.repaired_tail.tail.blocks)
        unread = audit.unread.values
        lines = value_changes.taken_by_library(item, dict(sorted(unread.items())))
        plans = batch_write.rewrite(self.run, [item], lambda *_: request)
        if not self.run.flags.pretend:
            return []
        for plan in plans:
            lines += value_changes.of_plan(plan)
        return lines

    def _read_sidecar(self, item: Item, audit: Audit) -> list[str]:
        """Have the library take the lyrics of the track's sidecar, if it has yet to read them.

        With `--pretend`, return the line that describes that change. Otherwise return no lines.
        """
        if not audit.sidecar or audit.sidecar.verdict is not Verdict.TAKE:
            return []
        if self.run.flags.pretend:
            return value_changes.taken_by_library(item, {"lyrics": audit.sidecar.lyrics})
        ReadPass(self.run, ReadRequest(only=["lyrics"]), quiet=True).read_all([item])
        return []

    def _count(self, audit: Audit, fixed: list[Problem]) -> None:
        """Add a file to the counts. A tag or a problem that it has twice counts once."""
        self.checked_count += 1
        if fixed:
            self.fixed_count += 1
        if not audit.is_other_format:
            self.tag_counts.update(set(audit.tags.tail_undecoded.tags or ["none"]))
        self.problem_counts.update({problem.code for problem in audit.problems})

    def _lines(self, audit: Audit, fixed: list[Problem], preview: list[str]) -> list[str]:
        """Return the lines about one file: what was fixed, what is left, and what would change.

        `audit` has the problems that are left, and `preview` the lines from a fix with `--pretend`.
        """
        lines = [_problem_line(problem, "fixed") for problem in fixed]
        for problem in audit.problems:
            lines.append(_problem_line(problem, self._outcome(problem, audit)))
        lines += [f"  {line}" for line in preview]
        return lines

    def _outcome(self, problem: Problem, audit: Audit) -> str:
        """Say what `--fix` does about a remaining problem, or return "" without that flag."""
        if not self.run.flags.fix:
            return ""
        if problem not in audit.fixable:
            return f"left: {KINDS[problem.code].why_left}"
        if not audit.item:
            return "left: the file is not in the library"
        return "would be fixed"

    def _print_json(self, path: str, audit: Audit, fixed: list[Problem]) -> None:
        """Print a line of JSON if the file still has problems, and log the `fixed` problems."""
        for problem in fixed:
            self.run.session.log.info("{}: fixed {}", printable(path), problem.code)
        if audit.problems:
            record = {
                "path": path,
                "tags": audit.tags.tail_undecoded.tags,
                "problems": [problem._asdict() for problem in audit.problems],
            }
            self.run.say(json.dumps(record))

    def summarise(self) -> None:
        """Print the counts, and then the commands to run next."""
        run = self.run
        if self.problem_counts or self.fixed_count:
            run.say("")
        if self.listing.has_summed_up:
            run.say(HOW_TO_LIST_ALL)
        totals = [f"Checked {files(self.checked_count)}"]
        if self.fixed_count:
            totals.append(f"{self.fixed_count:,} fixed")
        if run.failures:
            totals.append(f"{run.failures:,} more failed")
        run.say(", ".join(totals) + ".")
        self._say_counts("Tags", self.tag_counts)
        self._say_counts("Problems", self.problem_counts)
        if self.checked_count and not self.problem_counts and not run.failures:
            run.say("No problems found.")
        run.say_tally()
        self._say_next_steps()
        self._say_waiting()

    def _say_counts(self, heading: str, counts: Counter[str]) -> None:
        """Print a table with the largest count first, and equal counts in order of name."""
        if not counts:
            return
        self.run.say(f"{heading}:")
        for name in sorted(counts, key=lambda name: (-counts[name], name)):
            self.run.say(f"  {name:<22}{counts[name]:>7,}")

    def _say_next_steps(self) -> None:
        """Print the commands that import the files and cure their problems, in that order."""
        paths, query = targets.split(self.run.args)
        if self.work.outside_library:
            lines = next_steps.imports(self.work.outside_library, paths, self.tracks.ids)
            self.run.say(*map(printable, lines))
        for cure in CURES:
            for step in self.work.commands(cure, paths, query):
                self.run.say(printable(f"Next: {step}"))

    def _say_waiting(self) -> None:
        """Say how many files are waiting for a write, and give the commands that write them.

        If no file is waiting, that is said only if some file was checked, none has failed, and none
        is waiting for an import.
        """
        run = self.run
        if self.work.waiting:
            commands = next_steps.writes(self.work.waiting, *targets.split(run.args))
            run.say(*waiting.note(len(self.work.waiting), commands))
        elif self.checked_count and not self.work.outside_library and not run.failures:
            if self.problem_counts:
                run.say("No file is waiting for a write.")
            elif run.args:
                run.say("None of these files is waiting for a write, so they are finished.")
            else:
                run.say("No file is waiting for a write, so there is nothing left to do.")


def _problem_line(problem: Problem, outcome: str) -> str:
    """Return the line about one problem, ending with any `outcome` of `--fix`, such as "fixed"."""
    code = colorize("text_success" if outcome == "fixed" else "text_warning", problem.code)
    line = f"  {code}: {printable(problem.message)}"
    return f"{line} ({outcome})" if outcome else line
