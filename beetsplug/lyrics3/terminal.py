"""Make text from tags and file names safe to print, and commands safe to paste."""

import os
import re
import shlex
import string
import sys
from collections.abc import Iterable

from beets.util import color

from .errors import plain_path

# Controls but tab and LF, direction overrides, and bytes that were not valid in a file name.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")

_BARE_IN_PRINTF = string.ascii_letters + string.digits + " ./:_"
_BARE_ON_WINDOWS = re.compile(r"[\w.:\\/-]+", re.ASCII)


def printable(text: str, *, multiline: bool = False) -> str:
    """`text` with everything that a terminal would act on spelled out."""
    text = _UNSAFE.sub(_escape, text)
    return text if multiline else text.replace("\n", "\\n")


def path_text(path: str | bytes) -> str:
    return printable(plain_path(path))


def command(words: Iterable[str]) -> str:
    """A command line, quoted for the shell that the user is most likely to paste it into."""
    if sys.platform != "win32" or "MSYSTEM" in os.environ:  # Git Bash sets that.
        return " ".join(map(_quoted_for_posix, words))
    return " ".join(map(_quoted_for_windows, words))


def _quoted_for_posix(word: str) -> str:
    """What cannot be printed, such as a byte that is not UTF-8, is left to the shell to spell."""
    if printable(word) == word:
        return shlex.quote(word)
    spelled = (chr(b) if chr(b) in _BARE_IN_PRINTF else f"\\{b:03o}" for b in os.fsencode(word))
    return f"\"$(printf '{''.join(spelled)}')\""


def _quoted_for_windows(word: str) -> str:
    """Double quotes serve cmd.exe and PowerShell alike, but for what each expands inside them."""
    if _BARE_ON_WINDOWS.fullmatch(word):
        return word
    if "PSModulePath" in os.environ and "PROMPT" not in os.environ:  # cmd.exe sets PROMPT.
        word = re.sub("[$`“”„]", r"`\g<0>", word)
    else:
        word = re.sub(r"%(\w)(?=.*%)", r'%"\1"', word)  # No variable has quotes in its name.
    # A backslash before a quote would escape it.
    return '"' + re.sub(r'\\+(?="|\Z)', r"\g<0>\g<0>", word) + '"'


def colorize(name: color.ColorName, text: str) -> str:
    """In beets' colours, but not into a file or a pipe."""
    return color.colorize(name, text) if sys.stdout.isatty() else text


def _escape(match: re.Match[str]) -> str:
    code = ord(match[0])
    return f"\\x{code & 0xFF:02x}" if code < 0x100 or code >> 8 == 0xDC else f"\\u{code:04x}"
