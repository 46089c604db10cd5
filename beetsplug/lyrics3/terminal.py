"""Make text from tags and file names safe to print, and commands safe to paste."""

import os
import re
import shlex
import string
import sys
from collections.abc import Iterable

from beets.util import color

from .errors import plain_path

# Control characters other than tab and LF, direction overrides, and the surrogates that stand for
# undecodable bytes in a file name.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")

#: The characters that need no escape in the format of `printf`.
_BARE_IN_PRINTF = string.ascii_letters + string.digits + " ./:_"
#: A word that needs no quotes on Windows.
_BARE_ON_WINDOWS = re.compile(r"[\w.:\\/-]+", re.ASCII)
_SPECIAL_IN_POWERSHELL = re.compile("[$`“”„]")
_START_OF_CMD_VARIABLE = re.compile(r"%(\w)(?=.*%)")
_BACKSLASHES_BEFORE_QUOTE = re.compile(r'\\+(?="|\Z)')


def printable(text: str, *, multiline: bool = False) -> str:
    r"""Return `text` with an escape in place of everything that a terminal would act on.

    Tabs are kept. Newlines are kept too if `multiline` is set, and are otherwise escaped.

    >>> print(printable("one\x1b[2J\ntwo"))
    one\x1b[2J\ntwo
    """
    text = _UNSAFE.sub(_escape, text)
    if multiline:
        return text
    return text.replace("\n", "\\n")


def path_text(path: str | bytes) -> str:
    """Return a path in the form in which it is shown to the user."""
    return printable(plain_path(path))


def command(words: Iterable[str]) -> str:
    """Return a command line, quoted for the shell that the user is most likely to paste it into."""
    is_git_bash = "MSYSTEM" in os.environ
    if sys.platform != "win32" or is_git_bash:
        return " ".join(map(_quoted_for_posix, words))
    return " ".join(map(_quoted_for_windows, words))


def _quoted_for_posix(word: str) -> str:
    r"""Quote a word for a POSIX shell.

    A word that cannot be printed, such as a name that is not UTF-8, is spelled by `printf`.

    >>> print(_quoted_for_posix("a b"), _quoted_for_posix("a\x1bb"))
    'a b' "$(printf 'a\033b')"
    """
    if printable(word) == word:
        return shlex.quote(word)
    printf_format = "".join(map(_spelled_for_printf, os.fsencode(word)))
    return f"\"$(printf '{printf_format}')\""


def _spelled_for_printf(byte: int) -> str:
    if chr(byte) in _BARE_IN_PRINTF:
        return chr(byte)
    return f"\\{byte:03o}"


def _quoted_for_windows(word: str) -> str:
    """Quote a word for cmd.exe or PowerShell.

    Both accept double quotes, but they differ in what they expand inside the quotes.
    """
    if _BARE_ON_WINDOWS.fullmatch(word):
        return word
    # Only cmd.exe sets PROMPT.
    is_powershell = "PSModulePath" in os.environ and "PROMPT" not in os.environ
    if is_powershell:
        word = _SPECIAL_IN_POWERSHELL.sub(r"`\g<0>", word)
    else:
        # No variable has quotes in its name, so %"N"AME% is not expanded.
        word = _START_OF_CMD_VARIABLE.sub(r'%"\1"', word)
    # A backslash before a quote would escape the quote, unless the backslash is doubled.
    word = _BACKSLASHES_BEFORE_QUOTE.sub(r"\g<0>\g<0>", word)
    return f'"{word}"'


def colorize(name: color.ColorName, text: str) -> str:
    """Return `text` in one of beets' colours, unless the output goes to a file or a pipe."""
    if not sys.stdout.isatty():
        return text
    return color.colorize(name, text)


def _escape(character: re.Match[str]) -> str:
    """Return the escape for an unsafe character. An undecodable byte is shown as that byte."""
    code = ord(character[0])
    is_undecodable_byte = 0xDC00 <= code <= 0xDCFF
    if code <= 0xFF or is_undecodable_byte:
        return f"\\x{code & 0xFF:02x}"
    return f"\\u{code:04x}"
