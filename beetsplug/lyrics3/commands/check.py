"""`beet lyrics3 check`."""

from __future__ import annotations

import json
import os
from collections import Counter, defaultdict
from functools import cached_property, partial

from beets.library import Item
from beets.util import syspath

from ..companions.files import is_folder
from ..library import items
from ..mapping.goal import Goal, Kind
from ..storage.disk import identity, resolved
from ..terminal import colorize, command, printable
from . import advice, audit, display, rewriting, targets
from .audit import KINDS, Audit, Problem
from .run import Run, files


def main(run: Run) -> None:
    check = _Check(run)
    for target in run.progress(targets.select(run), partial(targets.count, run)):
        with run.attempt(target.path):
            check.file(target)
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
        #: For each action, the ids of the tracks that need it, or their paths if they have none.
        self.steps: dict[str, list[int | str]] = defaultdict(list)
        #: The likeliest codec for each album, or for each track that is in none.
        self.codecs: dict[str, str] = {}
        self.folders = [path for path in targets.split(run.args)[0] if is_folder(path)]
        self.interrupted = run.session.writer().interrupted()
        if run.flags.fix and not run.flags.pretend:
            run.session.writer().recover()

    @cached_property
    def _ids(self) -> dict[str, int]:
        return {os.path.normcase(path): id for id, path, _ in items.paths(self.run.lib)}

    def _item(self, target: targets.Target) -> Item | None:
        if target.item:
            return target.item
        names = (os.path.normcase(form(target.path)) for form in (str, resolved))
        id = next(filter(None, map(self._ids.get, names)), None) if self._ids else None
        return self.run.lib.get_item(id) if id else None

    def file(self, target: targets.Target) -> None:
        run, item = self.run, self._item(target)
        path = os.fsdecode(item.path) if item else target.path
        is_interrupted = bool(self.interrupted) and identity(syspath(path)) in self.interrupted
        if target.doubtful and not is_interrupted:
            targets.ensure_mp3(syspath(path))
        is_fixing = run.flags.fix and not run.flags.pretend
        if is_fixing:
            run.session.writer().recover(syspath(path))
        now = before = Audit(
            run.session, path, item, is_interrupted=is_interrupted, folders=self.folders
        )
        changes: list[str] = []
        if run.flags.fix and item and before.fixable:
            changes = self._fix(item, before)
        if is_fixing and before.fixable:
            now = Audit(run.session, path, item, folders=self.folders)
        fixed = [problem for problem in before.problems if problem not in now.problems]

        self.total += 1
        self.fixed += bool(fixed)
        self.tags.update(dict.fromkeys(now.tags.parsed.tags or ["none"], 1))
        self.remaining.update({problem.code for problem in now.problems})
        self._advise(path, item, now)
        if run.flags.json:
            self._print_json(target.path, now, fixed)
        elif fixed or now.problems:
            run.say(colorize("action", printable(target.path)))
            for problem in fixed:
                self._print(problem, "fixed")
            for problem in now.problems:
                self._print(problem, self._outcome(problem, now, item))
            run.say(*(f"  {line}" for line in changes))

    def _fix(self, item: Item, found: Audit) -> list[str]:
        """For a preview, gives the lines that say what would change."""
        if not found.mp3:
            return []
        goal = Goal(Kind.REPLACE, blocks=found.mended.tail.blocks)
        adopted = sorted(found.merge.on_write(goal).values.items())
        lines = [display.change(f"library {f}", items.get(item, f), new) for f, new in adopted]
        plans = rewriting.rewrite(self.run, [item], lambda *_: goal)
        if not self.run.flags.pretend:
            return []
        return [*lines, *(line for plan in plans for line in display.of_plan(plan))]

    def _advise(self, path: str, item: Item | None, found: Audit) -> None:
        if not (found.mp3 or item):
            return
        name = items.get(item, "id") if item else path
        if not item:
            self.outside.append(path)
        for cure in found.cures:
            self.steps[cure].append(name)
        # An import mends garbled text by itself.
        if found.codec and (item or found.readings or not self.run.options.mend):
            album_id = items.get(item, "album_id") if item else None
            query = f"album_id:{album_id}" if album_id else f"id:{name}" if item else f"path:{path}"
            self.codecs.setdefault(query, found.codec)

    def _outcome(self, problem: Problem, found: Audit, item: Item | None) -> str:
        if not self.run.flags.fix:
            return ""
        if problem in found.fixable:
            return "would be fixed" if item else "left: the file is not in the library"
        return f"left: {KINDS[problem.code].why_left}"

    def _print(self, problem: Problem, outcome: str) -> None:
        code = colorize("text_success" if outcome == "fixed" else "text_warning", problem.code)
        self.run.say(f"  {code}: {printable(problem.message)}" + f" ({outcome})" * bool(outcome))

    def _print_json(self, path: str, found: Audit, fixed: list[Problem]) -> None:
        for problem in fixed:
            self.run.session.log.info("{}: fixed {}", printable(path), problem.code)
        if found.problems:
            listed = [problem._asdict() for problem in found.problems]
            self.run.say(
                json.dumps({"path": path, "tags": found.tags.parsed.tags, "problems": listed})
            )

    def summarise(self) -> None:
        run = self.run
        notes = [f"{self.fixed:,} fixed"] * bool(self.fixed)
        notes += [f"{run.failures:,} more failed"] * bool(run.failures)
        if self.remaining or self.fixed:
            run.say("")
        run.say(", ".join([f"Checked {files(self.total)}", *notes]) + ".")
        for heading, counts in (("Tags", self.tags), ("Problems", self.remaining)):
            if counts:
                run.say(f"{heading}:")
            for name, count in sorted(counts.items(), key=lambda pair: (-pair[1], pair[0])):
                run.say(f"  {name:<22}{count:>7,}")
        if not self.remaining and self.total:
            run.say("No problems found.")
        if self.steps.get(audit.TAKE_LYRICS):
            run.say("Where lyrics differ, the step below takes those of Lyrics3. To keep those of")
            run.say("ID3v2, run `beet lyrics3 write -f` on the same tracks. `diff` shows both.")
        if "doubtful-encoding" in self.remaining:
            run.say("Each --encoding below is the likeliest. Name another if that reads better.")
        run.say(*(printable(f"Next: {step}") for step in self._next_steps()))

    def _next_steps(self) -> list[str]:
        named = targets.split(self.run.args)[0]
        steps = advice.imports(self.outside, named, self._ids) if self.outside else []

        def on_tracks(action: str) -> list[str]:
            ids = [name for name in self.steps[action] if isinstance(name, int)]
            paths = [name for name in self.steps[action] if isinstance(name, str)]
            return [f"beet lyrics3 {action} {command(q)}" for q in advice.for_ids(ids, paths)]

        steps += on_tracks(audit.FIX) + on_tracks(audit.READ)
        for query, codec in self.codecs.items():
            steps.append(f"beet lyrics3 read --encoding {codec} {command([query])}")
        return steps + on_tracks(audit.TAKE_LYRICS) + on_tracks(audit.WRITE)
