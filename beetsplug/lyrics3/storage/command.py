"""Name the `beet` command, or the script, that a change to a file belongs to."""

import os
import sys
from dataclasses import dataclass, field


@dataclass
class Command:
    """One run of `beet` or of a script. All of its sessions, threads and forks share it."""

    #: The command line.
    words: list[str] = field(default_factory=lambda: list(sys.argv))
    #: Tells the log that several journals come from the same command.
    token: str = field(default_factory=lambda: os.urandom(8).hex())
    #: For `beet lyrics3 undo`: the number of the command that it takes back.
    undoes: int | None = None
