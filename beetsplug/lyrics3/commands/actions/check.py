"""`beet lyrics3 check`."""

import json
from collections import Counter, defaultdict
from functools import partial

from beets.library import Item
from beets.util import syspath

from ...library import items
from ...mapping.merge import tally
from ...mapping.write.request import WriteKind, WriteRequest
from ...terminal import colorize, printable
from .. import batch_write, targets
from ..output import value_changes
from ..output.by_album import Listing
from ..problems import next_steps
from ..problems.catalogue import CURES, KINDS, READ, Audit, Problem
from ..run import Run, files


def main(run: Run) -> None:
    check = _Check(run)
    for target in run.progress(targets.select(run), partial(targets.count, run)):
        with run.attempt(target.path):
            check.file(target)
    check.listing.flush()
    run.problems_remain = bool(check.remaining)
    if not run.flags.json:
        check.summarise()


class _Check:
    """Reports on one file after another, and sums up."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.total = self.fixed = 0
        self.tags: Counter[str] = Counter()
        self.remaining: Counter[str] = Counter()
        self.outside: list[str] = []
        #: For each action, the codes of the problems that it is needed for.
        self.steps: dict[str, set[str]] = defaultdict(set)
        self.tracks = targets.Tracks(run)
        self.listing = Listing(run.say, is_long=run.flags.long, names_files=True)
        self.interrupted = run.session.writer().interrupted()
        if run.flags.fix and not run.flags.pretend:
            run.session.writer().recover()

    def file(self, target: targets.Target) -> None:
        """Audit one file, fix it if that is asked for, and list what was found."""
        run, track = self.run, self.tracks.at(target)
        is_fixing = run.flags.fix and not run.flags.pretend
        if is_fixing:
            run.session.writer().recover(syspath(target.path))
        now = before = Audit(run.session, track, self.interrupted, self.tracks.folders)
        item = before.item
        changes: list[str] = []
        if run.flags.fix and item and before.fixable:
            changes = self._fix(item, before)
        if is_fixing and before.fixable:
            now = Audit(run.session, track, (), self.tracks.folders)
        fixed = [problem for problem in before.problems if problem not in now.problems]

        self.total += 1
        self.fixed += bool(fixed)
        self.tags.update(dict.fromkeys(now.tags.tail_undecoded.tags or ["none"], 1))
        self.remaining.update({problem.code for problem in now.problems})
        self._advise(now)
        if run.flags.json:
            self._print_json(target.path, now, fixed)
        elif fixed or now.problems:
            lines = [_line(problem, "fixed") for problem in fixed]
            lines += [_line(problem, self._outcome(problem, now, item)) for problem in now.problems]
            lines += [f"  {line}" for line in changes]
            self.listing.add(track, colorize("action", printable(target.path)), lines)

    def _fix(self, item: Item, found: Audit) -> list[str]:
        """For a preview, gives the lines that say what would change."""
        if not found.mp3:
            return []
        request = WriteRequest(WriteKind.REPLACE, blocks=found.mended.tail.blocks)
        adopted = sorted(found.unread.values.items())
        lines = [
            value_changes.change(f"library {f}", items.get(item, f), new) for f, new in adopted
        ]
        plans = batch_write.rewrite(self.run, [item], lambda *_: request)
        if not self.run.flags.pretend:
            return []
        self.run.session.tally += tally.count(items.gains(item, found.unread.values))
        return [*lines, *(line for plan in plans for line in value_changes.of_plan(plan))]

    def _advise(self, found: Audit) -> None:
        if not (found.mp3 or found.item):
            return
        if not found.item:
            self.outside.append(found.name)
        for problem in found.problems:
            # An import reads the file by itself.
            if (cure := found.cure(problem)) and (found.item or cure != READ):
                self.steps[cure].add(problem.code)

    def _outcome(self, problem: Problem, found: Audit, item: Item | None) -> str:
        if not self.run.flags.fix:
            return ""
        if problem in found.fixable:
            return "would be fixed" if item else "left: the file is not in the library"
        return f"left: {KINDS[problem.code].why_left}"

    def _print_json(self, path: str, found: Audit, fixed: list[Problem]) -> None:
        for problem in fixed:
            self.run.session.log.info("{}: fixed {}", printable(path), problem.code)
        if found.problems:
            listed = [problem._asdict() for problem in found.problems]
            self.run.say(
                json.dumps(
                    {"path": path, "tags": found.tags.tail_undecoded.tags, "problems": listed}
                )
            )

    def summarise(self) -> None:
        """Print the counts, and then the commands to run next."""
        run = self.run
        numbers = {"fixed": self.fixed, "more failed": run.failures}
        notes = [f"{number:,} {what}" for what, number in numbers.items() if number]
        if self.remaining or self.fixed:
            run.say("")
        run.say(", ".join([f"Checked {files(self.total)}", *notes]) + ".")
        for heading, counts in (("Tags", self.tags), ("Problems", self.remaining)):
            if counts:
                run.say(f"{heading}:")
            for name, count in sorted(counts.items(), key=lambda pair: (-pair[1], pair[0])):
                run.say(f"  {name:<22}{count:>7,}")
        if self.total and not (self.remaining or run.failures):
            run.say("No problems found.")
        run.say_tally()
        paths, query = targets.split(run.args)
        if self.outside:
            run.say(*map(printable, next_steps.imports(self.outside, paths, self.tracks.ids)))
        if "unread-values" in self.steps[READ]:
            self.steps[READ] = {"unread-values"}
        for cure in filter(self.steps.get, CURES):
            run.say(printable(f"Next: {next_steps.step(cure, self.steps[cure], paths, query)}"))


def _line(problem: Problem, outcome: str) -> str:
    code = colorize("text_success" if outcome == "fixed" else "text_warning", problem.code)
    line = f"  {code}: {printable(problem.message)}"
    return f"{line} ({outcome})" if outcome else line
