"""Collect what is left to do for the audited files, which `check` and `report` both advise."""

from collections import defaultdict
from collections.abc import Sequence

from ...library import items
from . import next_steps
from .catalogue import READ, Audit
from .next_steps import Track


class WorkLeft:
    """The files that need an import, a cure or a write."""

    def __init__(self) -> None:
        #: The paths of the files that are not in the library.
        self.outside_library: list[str] = []
        #: For each cure, the codes of the problems that need it, and the tracks that have them.
        self.codes_by_cure: dict[str, set[str]] = defaultdict(set)
        self.tracks_by_cure: dict[str, list[Track]] = defaultdict(list)
        #: The tracks whose files are waiting for a write.
        self.waiting: list[Track] = []

    def add(self, audit: Audit) -> None:
        """Note whether the file needs an import or a write, and the cures for its problems.

        A file outside the library is ignored if beets cannot read it. Otherwise it is never advised
        a `read`, because the import does that.
        """
        if not audit.item:
            if not audit.mp3:
                return  # beets could not import it.
            self.outside_library.append(audit.path)
        track = Track(audit.path, items.get(audit.item, "id") if audit.item else None)
        if audit.is_waiting:
            self.waiting.append(track)
        for problem in audit.problems:
            cure = audit.cure(problem)
            import_will_cure = cure == READ and not audit.item
            if cure and not import_will_cure:
                self.codes_by_cure[cure].add(problem.code)
                self.tracks_by_cure[cure].append(track)

    def commands(self, cure: str, paths: Sequence[str], query: Sequence[str]) -> list[str]:
        """Return the command lines that apply one of the `CURES` to any tracks that need it.

        `paths` and `query` are the user's arguments that selected the tracks. If any track has
        unread values, the commands for `READ` match only that problem, which is enough: text that
        is garbled in the library counts as unread too.
        """
        codes = self.codes_by_cure[cure]
        if not codes:
            return []
        if cure == READ and "unread-values" in codes:
            codes = {"unread-values"}
        return next_steps.steps(cure, codes, self.tracks_by_cure[cure], paths, query)
