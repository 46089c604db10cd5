"""Make text from tags and file names safe to print."""

from __future__ import annotations

import re
import sys

from beets.util import color

# Controls but tab and LF, direction overrides, and bytes that were not valid in a file name.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str, *, multiline: bool = False) -> str:
    """`text` with everything that a terminal would act on spelled out."""
    text = _UNSAFE.sub(_escape, text)
    return text if multiline else text.replace("\n", "\\n")


def colorize(name: color.ColorName, text: str) -> str:
    """In beets' colours, but not into a file or a pipe."""
    return color.colorize(name, text) if sys.stdout.isatty() else text


def _escape(match: re.Match[str]) -> str:
    code = ord(match[0])
    return f"\\x{code & 0xFF:02x}" if code < 0x100 or code >> 8 == 0xDC else f"\\u{code:04x}"
