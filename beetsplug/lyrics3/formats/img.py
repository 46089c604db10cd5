"""Read and change the IMG field of Lyrics3, whose lines are `file||description||[mm:ss]`.

A file name is only text here: nothing in this module looks at the disk.
"""

import re
from typing import NamedTuple

_SEPARATOR = "||"
#: A name that starts with a slash, the scheme of a URL, or a drive letter.
_ROOTED = re.compile(r"[\\/]|[A-Za-z][A-Za-z0-9+.-]*:(?=[\\/])|[A-Za-z]:")
#: A name that starts with two slashes, or with the scheme of a URL.
_NETWORK = re.compile(r"[\\/]{2}|[A-Za-z][A-Za-z0-9+.-]+:[\\/]")
_SLASH = re.compile(r"[\\/]")
_SLASH_OR_DRIVE = re.compile(r"[\\/]|^[A-Za-z]:")


class Link(NamedTuple):
    """One line of the field, which names an image."""

    file: str
    description: str = ""

    @property
    def is_relative(self) -> bool:
        """Tell whether the name starts with none of a slash, a drive letter and a URL's scheme."""
        return not _ROOTED.match(self.file)

    @property
    def is_network(self) -> bool:
        """Tell whether the name is a URL, or starts with two slashes as a network share does."""
        return bool(_NETWORK.match(self.file))

    @property
    def steps(self) -> list[str]:
        r"""List the parts of the path, with ".." for each step up.

        A part made of dots goes up one folder for each dot after the first.

        >>> Link(r"...\art\.\front.jpg").steps
        ['..', '..', 'art', 'front.jpg']
        """
        steps = []
        for part in _SLASH.split(self.file):
            if part.strip("."):
                steps.append(part)
            else:
                steps += [".."] * (len(part) - 1)
        return steps

    @property
    def name(self) -> str:
        """Return the name of the file, without its drive and folders."""
        return _SLASH_OR_DRIVE.split(self.file)[-1]


class _Row(NamedTuple):
    """The three columns of a line."""

    file: str
    description: str = ""
    stamp: str = ""


def parse(text: str) -> list[Link]:
    r"""Return the links in the text of the field.

    >>> parse("front.jpg||Cover||[00:10]\nback.jpg")
    [Link(file='front.jpg', description='Cover'), Link(file='back.jpg', description='')]
    """
    return [Link(row.file, row.description) for row in _rows(text)]


def stamps(text: str) -> list[str]:
    r"""Return the time at which each link's image is to be shown, as the field spells it.

    >>> stamps("front.jpg||Cover||[00:10]\nback.jpg")
    ['[00:10]', '']
    """
    return [row.stamp for row in _rows(text)]


def relink(text: str, old: str, new: str) -> str:
    """Return `text` with the links to the file `old` pointing at `new`.

    >>> relink("front.jpg||Cover", "front.jpg", "cover.jpg")
    'cover.jpg||Cover'
    """
    lines = []
    for line in text.splitlines():
        file, separator, rest = line.partition(_SEPARATOR)
        if file.strip() == old:
            file = new
        lines.append(file + separator + rest)
    return "\n".join(lines)


def _rows(text: str) -> list[_Row]:
    """Return the columns of each line that names a file."""
    rows = []
    for line in text.splitlines():
        columns = [column.strip() for column in line.split(_SEPARATOR)]
        row = _Row(*columns[:3])
        if row.file:
            rows.append(row)
    return rows
