"""Compare old and new bytes, to find what a write has to change and what a torn write has left.

The strings can be many megabytes long, and a loop over single bytes is slow in Python. Both
comparisons therefore look at whole chunks first.
"""

#: A disk writes this many aligned bytes whole or not at all.
SECTOR = 512
_CHUNK = 16 * 1024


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
