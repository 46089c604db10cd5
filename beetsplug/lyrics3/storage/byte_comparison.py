"""Compare old and new bytes, to find what a write has to change and what a torn write has left.

The strings can be many megabytes long, and a loop over single bytes is slow in Python. Both
comparisons therefore look at whole chunks first.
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
    step = max(SECTOR, len(old) // 256)
    chunks = (slice(start, start + step) for start in range(0, len(old), step))
    changed = [chunk for chunk in chunks if old[chunk] != new[chunk]]
    if not changed:
        return 0, 0

    first_chunk = changed[0]
    first_bits = _changed_bits(old[first_chunk], new[first_chunk])
    lowest_bit = (first_bits & -first_bits).bit_length() - 1

    last_chunk = changed[-1]
    highest_bit = _changed_bits(old[last_chunk], new[last_chunk]).bit_length() - 1
    return first_chunk.start + lowest_bit // 8, last_chunk.start + highest_bit // 8 + 1


def _changed_bits(old: bytes, new: bytes) -> int:
    """Return a number with a bit set for each bit that differs. The first byte is the lowest."""
    return int.from_bytes(old, "little") ^ int.from_bytes(new, "little")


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

    shift = position - probe_start
    start = max(0, -shift)
    stop = min(len(new), len(old) - shift)
    _, last_difference = difference(
        old[start + shift : probe_start + shift], new[start:probe_start]
    )
    start += last_difference
    first_difference, any_difference = difference(
        old[probe_start + shift : stop + shift], new[probe_start:stop]
    )
    if any_difference:
        stop = probe_start + first_difference
    return Run(start + shift, start, stop - start)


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
