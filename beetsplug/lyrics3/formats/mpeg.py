"""Tell where MPEG audio starts, so that it is never taken for part of a tag.

The audio is a *stream* of frames. Each frame starts with a header of four bytes, from which its
size follows. Other data often has four such bytes by chance, so a header counts only if the next
frame is where it should be, and is of the same *kind*: the same version, layer and sampling rate.
"""

import re
from collections.abc import Iterator

#: No frame is longer than half of this, so two headers in a row lie within it.
SPAN = 6000
#: Enough for mutagen to know an MP3 by: it looks for a frame in a megabyte, and then at a few more.
SAMPLE = 1100 * 1024

_HEADER_SIZE = 4
#: A header that states its bitrate. The match is empty, so that headers may overlap.
_HEADER = re.compile(rb"(?=\xff[\xe2-\xe7\xf2-\xf7\xfa-\xff][\x10-\xeb].)", re.DOTALL)
#: The same, or a header with a free bitrate, whose frame has no known size.
_ANY_HEADER = re.compile(rb"\xff[\xe2-\xe7\xf2-\xf7\xfa-\xff][\0-\xeb].", re.DOTALL)

#: The header's codes for the versions.
_MPEG_1 = 3
_MPEG_2 = 2
_MPEG_2_5 = 0
#: In Hz, by version.
_SAMPLING_RATES = {
    _MPEG_1: (44100, 48000, 32000),
    _MPEG_2: (22050, 24000, 16000),
    _MPEG_2_5: (11025, 12000, 8000),
}
_RESERVED_SAMPLING_RATE = 3
#: In kbit/s, by layer.
_MPEG_1_BITRATES = {
    1: (32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448),
    2: (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    3: (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
}
#: The same for MPEG-2 and MPEG-2.5.
_MPEG_2_BITRATES = {
    1: (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    2: (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    3: (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}


def starts_at(data: bytes, at: int) -> bool:
    r"""Tell whether a frame starts at `at`, and another of its kind or the end of `data` follows.

    >>> frame = b"\xff\xfb\x90\x00".ljust(417, b"\0")
    >>> starts_at(frame + frame, 0), starts_at(frame + b"no frame", 0)
    (True, False)
    """
    size = _frame_size(data, at)
    if not size:
        return False
    is_last_frame = at + size + _HEADER_SIZE > len(data)
    return is_last_frame or _next_frame(data, at) is not None


def starts_within(data: bytes, start: int, stop: int) -> bool:
    """Tell whether `starts_at` holds anywhere from `start` up to `stop`."""
    return first_start(data, start, stop) is not None


def first_start(data: bytes, start: int, stop: int) -> int | None:
    """Return the first position from `start` up to `stop` at which `starts_at` holds, or None."""
    for position in _header_positions(data, start, stop):
        if starts_at(data, position):
            return position
    return None


def has_header(data: bytes) -> bool:
    """Tell whether any four bytes could be the header of a frame, even of a free bitrate."""
    return bool(_ANY_HEADER.search(data))


def runs_through(data: bytes, at: int) -> bool:
    """Tell whether a stream of frames starts ahead of `at` and goes on after it."""
    return _frame_leading_to(data, at, earliest=0) is not None


def start_of_run_across(data: bytes, at: int, earliest: int = 0) -> int | None:
    """Return the start of the stream that has `at` in the middle of one of its frames.

    The search goes no further back than `earliest`. The result is None if no frame lies across
    `at`, which includes the case that a frame starts exactly there.
    """
    crossing_frame = _frame_leading_to(data, at + 1, earliest)
    if crossing_frame is None or crossing_frame == at:
        return None
    # The first frame of the same kind counts, so that a glitch in the stream costs no audio.
    kind = _kind(data, crossing_frame)
    for position in _header_positions(data, earliest, crossing_frame):
        if _kind(data, position) == kind and _next_frame(data, position) is not None:
            return position
    return crossing_frame


def _header_positions(data: bytes, start: int, stop: int) -> Iterator[int]:
    """Yield each position from `start` up to `stop` at which the bytes look like a header."""
    for header in _HEADER.finditer(data, start, stop + _HEADER_SIZE - 1):
        yield header.start()


def _frame_leading_to(data: bytes, target: int, earliest: int) -> int | None:
    """Return the start of a frame that begins ahead of `target` and ends at it or beyond it.

    The frame must start at `earliest` or later, and a stream must follow it. The result is None if
    there is no such frame.
    """
    start = max(target - SPAN // 2, earliest)
    for position in _header_positions(data, start, target):
        next_frame = _next_frame(data, position)
        if next_frame is not None and next_frame >= target and starts_at(data, next_frame):
            return position
    return None


def _next_frame(data: bytes, position: int) -> int | None:
    """Return the end of the frame at `position` if another of its kind starts there, or None."""
    size = _frame_size(data, position)
    end = position + size
    if size and _frame_size(data, end) and _kind(data, end) == _kind(data, position):
        return end
    return None


def _kind(data: bytes, position: int) -> tuple[int, int]:
    """Return what all frames of a stream share: version and layer, and the sampling rate."""
    return data[position + 1] & 0xFE, data[position + 2] & 0x0C


def _frame_size(data: bytes, position: int) -> int:
    """Return the size of the frame whose header is at `position`, or 0 if there is no header."""
    if not _HEADER.match(data, position):
        return 0
    second_byte = data[position + 1]
    version = (second_byte >> 3) & 0b11
    layer = 4 - ((second_byte >> 1) & 0b11)
    third_byte = data[position + 2]
    bitrate_index = (third_byte >> 4) - 1
    sampling_index = (third_byte >> 2) & 0b11
    padding = (third_byte >> 1) & 1
    if sampling_index == _RESERVED_SAMPLING_RATE:
        return 0

    bitrates = _MPEG_1_BITRATES if version == _MPEG_1 else _MPEG_2_BITRATES
    bitrate = 1000 * bitrates[layer][bitrate_index]
    sampling_rate = _SAMPLING_RATES[version][sampling_index]
    # Each factor is the samples in a frame, divided by the bits in a unit of its size.
    if layer == 1:  # The size is counted in units of four bytes.
        return (12 * bitrate // sampling_rate + padding) * 4
    if layer == 3 and version != _MPEG_1:
        return 72 * bitrate // sampling_rate + padding
    return 144 * bitrate // sampling_rate + padding
