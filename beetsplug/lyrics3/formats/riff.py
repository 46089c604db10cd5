"""Recognise an MP3 that an old encoder has put inside a WAV header."""

_LAYER_3 = 0x55
#: The format chunk lies within this many bytes of the start.
START = 4096


def wraps_mp3(start: bytes) -> bool:
    """Tell whether a file that starts with these bytes is a WAV file of MPEG Layer III frames."""
    if start[:4] != b"RIFF" or start[8:12] != b"WAVE":
        return False
    chunk_start = start.find(b"fmt ")
    if chunk_start < 0:
        return False
    # The code of the format follows the chunk's name and size.
    format_code = int.from_bytes(start[chunk_start + 8 : chunk_start + 10], "little")
    return format_code == _LAYER_3
