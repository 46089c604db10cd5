"""Compare old and new bytes, to find what a write has to change and what a torn write has left.

The strings can be many megabytes long, and a loop over single bytes is slow in Python. The
comparisons here therefore look at whole spans at a time.
"""

from typing import NamedTuple

#: A disk writes this many aligned bytes whole or not at all.
SECTOR = 512
_CHUNK = 16 * 1024
#: How many bytes `shared_run` searches for.
_PROBE_SIZE = 256


class Run(NamedTuple):
    """Some bytes that an old and a new string both have. The fields are stored by position."""

    old_start: int = 0
    new_start: int = 0
    size: int = 0


def difference(old: bytes, new: bytes) -> tuple[int, int]:
    """Return the start and the end of the span in which two strings of equal length differ.

    >>> difference(b"abcdef", b"aXcYef")
    (1, 4)
    >>> difference(b"same", b"same")
    (0, 0)
    """
    start = _match_ahead(old, 0, new, 0)
    if start == len(new):
        return 0, 0
    return start, len(new) - _match_behind(old, len(old), new, len(new))


def shared_run(old: bytes, new: bytes) -> Run:
    """Find the bytes around the middle of `new` that `old` has too, perhaps in another place.

    When a frame grows, this is the picture behind it, which the write only shifts.

    >>> picture = bytes(range(256)) * 3
    >>> shared_run(b"Ebb" + picture[:600] + b"...", b"Flood" + picture[:600] + b"!")
    Run(old_start=3, new_start=5, size=600)
    """
    probe_start = max((len(new) - _PROBE_SIZE) // 2, 0)
    position = old.find(new[probe_start : probe_start + _PROBE_SIZE])
    if position < 0:
        return Run()

    behind = _match_behind(old, position, new, probe_start)
    ahead = _match_ahead(old, position, new, probe_start)
    return Run(position - behind, probe_start - behind, behind + ahead)


def _match_ahead(old: bytes, old_start: int, new: bytes, new_start: int) -> int:
    """Count the bytes that are equal from these two positions on, by bisection."""
    new_view = memoryview(new)[new_start:]
    matched = 0
    limit = min(len(old) - old_start, len(new_view))
    while matched < limit:
        middle = (matched + limit + 1) // 2
        if old.startswith(new_view[matched:middle], old_start + matched):
            matched = middle
        else:
            limit = middle - 1
    return matched


def _match_behind(old: bytes, old_stop: int, new: bytes, new_stop: int) -> int:
    """Count the bytes that are equal up to these two positions, by bisection."""
    new_view = memoryview(new)
    matched = 0
    limit = min(old_stop, new_stop)
    while matched < limit:
        middle = (matched + limit + 1) // 2
        if old.startswith(new_view[new_stop - middle : new_stop - matched], old_stop - middle):
            matched = middle
        else:
            limit = middle - 1
    return matched


def is_mixture(current: bytes, old: bytes, new: bytes) -> bool:
    """Tell whether `current` can be what is left of writing `new` over `old`.

    That is so if each byte is either the old one or the new one. Past the end of the shorter
    string, a zero counts too, because new space can read as zeros after a power cut.

    >>> is_mixture(b"NEd", b"old", b"NEW")
    True
    >>> is_mixture(b"odd", b"old", b"NEW")
    False
    """
    size = len(current)
    if not min(len(old), len(new)) <= size <= max(len(old), len(new)):
        return False
    old = old.ljust(size, b"\0")
    new = new.ljust(size, b"\0")
    for start in range(0, size, _CHUNK):
        chunk = slice(start, min(start + _CHUNK, size))
        if current[chunk] in (old[chunk], new[chunk]):
            continue
        for byte, old_byte, new_byte in zip(current[chunk], old[chunk], new[chunk], strict=True):
            if byte not in (old_byte, new_byte):
                return False
    return True
