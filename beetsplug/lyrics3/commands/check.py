"""`beet lyrics3 check`."""

from __future__ import annotations

import json
import os
import shlex
from collections import Counter
from functools import cached_property
from typing import NamedTuple

from beets.library import Item
from beets.util import syspath
from mediafile import UnreadableFileError

from .. import artwork, items, links, tail
from ..fields import EMPTY, IMAGES
from ..mapping import contents, precedence, problems
from ..mapping.problems import Problem
from ..terminal import colorize, printable
from . import targets
from .run import Run, files, open_mp3

#: Why `--fix` leaves a problem.
_REASONS = {
    problems.DAMAGED_BLOCK: "where its parts begin and end is not certain",
    problems.DUPLICATE_BLOCKS: "they hold different values",
    problems.LYRICS_DIFFER: "either may be right; `read -f` takes LYR, `write -f` replaces it",
    problems.BROKEN_LINK: "only you know which picture was meant",
}
_NOT_IN_LIBRARY = "the file is not in the library"


class _Audit(NamedTuple):
    tags: list[str]
    problems: list[Problem]
    #: Those that `--fix` mends.
    fixable: list[Problem]


def main(run: Run) -> None:
    check = _Check(run)
    run.each(targets.select(run), lambda target: target.path, check.file)
    run.problems_remain = bool(check.remaining)
    if not run.flags.json:
        check.summarise()


class _Check:
    def __init__(self, run: Run) -> None:
        self.run, self.hooks = run, run.plugin.hooks
        self.total = self.fixed = 0
        self.tags: Counter[str] = Counter()
        self.remaining: Counter[str] = Counter()
        #: The codes that `--fix` would mend in the library, and outside it.
        self.fixable: set[str] = set()
        self.outside = False

    @cached_property
    def _ids(self) -> dict[str, int]:
        return {os.path.normcase(path): id for id, path, _ in items.paths(self.run.lib)}

    def _item(self, target: targets.Target) -> Item | None:
        if target.item:
            return target.item
        names = (os.path.normcase(form(target.path)) for form in (str, os.path.realpath))
        id = next(filter(None, map(self._ids.get, names)), None) if self._ids else None
        return self.run.lib.get_item(id) if id else None

    def file(self, target: targets.Target) -> None:
        run, item = self.run, self._item(target)
        path = os.fsdecode(item.path) if item else target.path
        if target.doubtful:
            targets.ensure_mp3(syspath(path))
        audit = found = self._audit(path, item)
        if run.flags.fix and item and found.fixable and not run.flags.pretend:
            with run.changing(item):
                self._fix(syspath(path), item)
            audit = self._audit(path, item)
        fixed = [problem for problem in found.problems if problem not in audit.problems]

        self.total += 1
        self.fixed += bool(fixed)
        self.tags.update(dict.fromkeys(audit.tags or ["none"], 1))
        self.remaining.update({problem.code for problem in audit.problems})
        self.outside |= not item
        if item:
            self.fixable.update(problem.code for problem in audit.fixable)
        if run.flags.json:
            self._print_json(target.path, audit, fixed)
        elif fixed or audit.problems:
            run.say(colorize("action", printable(target.path)))
            for problem in fixed:
                self._print(problem, "fixed")
            for problem in audit.problems:
                self._print(problem, self._outcome(problem, audit, item))

    def _audit(self, name: str, item: Item | None) -> _Audit:
        options, path = self.run.options, syspath(name)
        try:
            track = open_mp3(path)[1]
            reading = track.reading
        except UnreadableFileError:
            targets.ensure_mp3(path)
            track = None
            reading = precedence.resolve(
                contents.read(tail.read(path), options), EMPTY, {}, options
            )
        found, values = reading.contents, reading.values

        certain = []
        if self.hooks.file_of(item, path).is_interrupted():
            certain.append(Problem(problems.INTERRUPTED_WRITE, "a write did not finish"))
        if item and track and (unread := items.unread(item, track)):
            message = f"the library has not read {', '.join(sorted(unread))}"
            certain.append(Problem(problems.UNREAD_VALUES, message))
        structure = problems.in_structure(found)
        left = problems.in_structure(problems.mended(found, values, options)) if structure else []
        others = problems.in_lyrics(found, values["lyrics"], options)
        if options.images:
            others += self._broken_links(name, item, values[IMAGES])
        return _Audit(
            found.tags,
            certain + structure + others,
            certain + [problem for problem in structure if problem not in left],
        )

    def _broken_links(self, path: str, item: Item | None, in_file: str) -> list[Problem]:
        folders = [os.path.abspath(arg) for arg in self.run.args if os.path.isdir(arg)]
        roots = artwork.roots_of(item) if item else folders
        folder = os.path.dirname(path)
        return [
            Problem(problems.BROKEN_LINK, f"{link.file} is missing, no image, or out of bounds")
            for link in links.parse((items.get(item, IMAGES) if item else "") or in_file)
            if not links.find(link, folder, roots)
        ]

    def _fix(self, path: str, item: Item) -> None:
        file = self.hooks.file_of(item, path)
        file.recover()
        track = open_mp3(path)[1]
        self.hooks.adopt(item, track)
        found = track.reading.contents
        new = problems.mended(found, track.reading.values, self.run.options)
        if new.tail != found.tail:
            file.replace(found.tail, new.tail.blocks)
            self.hooks.adopt(item, open_mp3(path)[1])

    def _outcome(self, problem: Problem, audit: _Audit, item: Item | None) -> str:
        if not self.run.flags.fix:
            return ""
        if problem in audit.fixable:
            return "would be fixed" if item else f"left: {_NOT_IN_LIBRARY}"
        return f"left: {_REASONS.get(problem.code, 'the other problems stand in the way')}"

    def _print(self, problem: Problem, outcome: str) -> None:
        code = colorize("text_success" if outcome == "fixed" else "text_warning", problem.code)
        self.run.say(f"  {code}: {printable(problem.message)}" + f" ({outcome})" * bool(outcome))

    def _print_json(self, path: str, audit: _Audit, fixed: list[Problem]) -> None:
        for problem in fixed:
            self.run.plugin.log.info("{}: fixed {}", printable(path), problem.code)
        if audit.problems:
            found = [problem._asdict() for problem in audit.problems]
            self.run.say(json.dumps({"path": path, "tags": audit.tags, "problems": found}))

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
        for step in self._next_steps():
            run.say(printable(f"Next: {step}"))

    def _next_steps(self) -> list[str]:
        args = shlex.join(self.run.args)
        # The other actions take only queries, and beets knows a path by its separator.
        query = shlex.join(os.path.abspath(a) if os.path.exists(a) else a for a in self.run.args)
        steps = []
        if problems.UNREAD_VALUES in self.remaining:
            steps.append(f"beet lyrics3 read -p {query}")
        if self.fixable - {problems.UNREAD_VALUES}:
            steps.append(f"beet lyrics3 check --fix {args}")
        if self.outside:
            steps.append(f"beet import -A {args}")
        elif problems.LYRICS_DIFFER in self.remaining:
            steps.append(f"beet lyrics3 read -f -p {query}")
        if self.remaining and not steps:
            steps.append(f"beet lyrics3 show {args}")
        return [step.rstrip() for step in steps]
