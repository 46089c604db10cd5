"""Recognise an MP3 that an old encoder has put inside a WAV header."""

_LAYER_3 = 0x55
#: The format chunk lies within this many bytes of the start.
START = 4096


def wraps_mp3(start: bytes) -> bool:
    """Whether a file that starts with these bytes is a WAV file of MPEG Layer III frames."""
    if start[:4] != b"RIFF" or start[8:12] != b"WAVE":
        return False
    at = start.find(b"fmt ")
    return at > 0 and int.from_bytes(start[at + 8 : at + 10], "little") == _LAYER_3
