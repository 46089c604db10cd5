"""The query `lyrics3_problem:CODE`, which matches what `check` would report.

beets loads this module for every command, so the code that opens files is imported only on use.
"""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, ClassVar

from beets.dbcore.query import FieldQuery, InvalidQueryArgumentValueError
from beets.library import Album, Item

if TYPE_CHECKING:
    from beets.dbcore import Model

    from ...host.installation import Host


class ProblemQuery(FieldQuery[str]):
    """Matches the tracks that have a problem, which it finds by opening each file.

    Without a code, any problem matches. An album matches if any of its tracks does.
    """

    host: ClassVar[Host]

    @classmethod
    def within(cls, host: Host) -> type[ProblemQuery]:
        """Return the class, bound to the plugin's host. beets creates the instances itself."""
        cls.host = host
        return cls

    def __init__(self, field_name: str, pattern: str, fast: bool = False) -> None:
        from .catalogue import KINDS

        if pattern and pattern not in KINDS:
            raise InvalidQueryArgumentValueError(pattern, f"one of {', '.join(KINDS)}")
        super().__init__(field_name, pattern, fast=False)
        #: The identities of the files that await recovery. They are looked up on first use.
        self._interrupted: set[str] | None = None

    def match(self, obj: Model) -> bool:
        """Tell whether the track, or any track of the album, has the problem."""
        if isinstance(obj, Album):
            return any(map(self.match, obj.items()))
        from ...library import failures
        from ...library.failures import FAILURES
        from ...library.items import is_named_mp3
        from ..targets import has_sidecar
        from .catalogue import Audit

        if not isinstance(obj, Item):
            return False
        with self.host.sessions.using([obj]) as session:
            if not is_named_mp3(obj) and not has_sidecar(session, obj):
                return False
            warn = partial(session.warn, obj.path)
            # A file that is missing or unreadable just does not match. Any other failure is named.
            with failures.contained(warn), suppress(*FAILURES):
                if self._interrupted is None:
                    self._interrupted = session.writer().interrupted()
                problems = Audit(session, obj, self._interrupted).problems
                return any(self.pattern in ("", problem.code) for problem in problems)
        return False
