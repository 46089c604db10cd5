"""The lines of an IMG field: `file||description||[mm:ss]`. A file name here is only text."""

import re
from typing import NamedTuple

_SEPARATOR = "||"
_ROOTED = re.compile(r"[\\/]|[A-Za-z][A-Za-z0-9+.-]*:(?=[\\/])|[A-Za-z]:")
_NETWORK = re.compile(r"[\\/]{2}|[A-Za-z][A-Za-z0-9+.-]+:[\\/]")


class Link(NamedTuple):
    """One line of the field."""

    file: str
    description: str = ""

    @property
    def is_relative(self) -> bool:
        return not _ROOTED.match(self.file)

    @property
    def is_network(self) -> bool:
        return bool(_NETWORK.match(self.file))

    @property
    def steps(self) -> list[str]:
        """Its folders and file, with each dot after the first as one step up."""
        steps: list[str] = []
        for part in re.split(r"[\\/]", self.file):
            steps += [part] if part.strip(".") else [".."] * (len(part) - 1)
        return steps

    @property
    def name(self) -> str:
        return re.split(r"[\\/]|^[A-Za-z]:", self.file)[-1]


def parse(text: str) -> list[Link]:
    return [Link(*row[:2]) for row in _rows(text)]


def stamps(text: str) -> list[str]:
    """For each link, when its image is to be shown, as that is spelled."""
    return ["".join(row[2:3]) for row in _rows(text)]


def _rows(text: str) -> list[list[str]]:
    rows = ([part.strip() for part in line.split(_SEPARATOR)] for line in text.splitlines())
    return [row for row in rows if row[0]]


def relink(text: str, old: str, new: str) -> str:
    """`text` with the links to the file `old` pointing at `new`."""
    rows = (line.partition(_SEPARATOR) for line in text.splitlines())
    return "\n".join(
        (new if file.strip() == old else file) + bar + rest for file, bar, rest in rows
    )
