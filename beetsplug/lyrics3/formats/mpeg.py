"""Tell where MPEG audio starts, so that it is never taken for part of a tag."""

import re

#: No frame is longer than half of this, so two headers in a row lie within it.
SPAN = 6000
#: Enough for mutagen to know an MP3 by: it looks for a frame in a megabyte, and then at a few more.
SAMPLE = 1100 * 1024
_HEADER = re.compile(rb"(?=\xff[\xe2-\xe7\xf2-\xf7\xfa-\xff][\x10-\xeb].)", re.DOTALL)
_ANY_HEADER = re.compile(rb"\xff[\xe2-\xe7\xf2-\xf7\xfa-\xff][\0-\xeb].", re.DOTALL)
#: In kbit/s, by whether it is MPEG-1 and by layer.
_BITRATES = {
    (True, 1): (32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (False, 3): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}


def starts_at(data: bytes, at: int) -> bool:
    """Whether a frame starts here that another of its kind follows, or the end of `data`."""
    size = _frame_size(data, at)
    return bool(size) and (at + size + 4 > len(data) or bool(_next_frame(data, at)))


def starts_within(data: bytes, start: int, stop: int) -> bool:
    return first_start(data, start, stop) is not None


def first_start(data: bytes, start: int, stop: int) -> int | None:
    """Find the first place from `start` up to `stop` at which `starts_at` holds."""
    for header in _HEADER.finditer(data, start, stop + 3):
        if starts_at(data, header.start()):
            return header.start()
    return None


def has_header(data: bytes) -> bool:
    """Tell whether any four bytes could be the header of a frame, even of a free bitrate."""
    return bool(_ANY_HEADER.search(data))


def runs_through(data: bytes, at: int) -> bool:
    """Tell whether a stream of frames starts ahead of `at` and goes on after it."""
    return _frame_leading_to(data, at, 0) is not None


def start_of_run_across(data: bytes, at: int, earliest: int = 0) -> int | None:
    """Find where a stream starts that has `at` in the middle of a frame, from `earliest` on."""
    crossing = _frame_leading_to(data, at + 1, earliest)
    if crossing is None or crossing == at:
        return None
    # The first frame of the same kind counts, so that a glitch in the stream costs no audio.
    for header in _HEADER.finditer(data, earliest, crossing + 3):
        start = header.start()
        if _kind(data, start) == _kind(data, crossing) and _next_frame(data, start):
            return start
    return crossing


def _frame_leading_to(data: bytes, at: int, earliest: int) -> int | None:
    """Find a frame that starts ahead of `at` and reaches it, and that a stream follows."""
    for header in _HEADER.finditer(data, max(at - SPAN // 2, earliest), at + 3):
        following = _next_frame(data, header.start())
        if following >= at and starts_at(data, following):
            return header.start()
    return None


def _next_frame(data: bytes, at: int) -> int:
    """Find where a frame follows the one that starts here, and is of its kind; 0 if none does."""
    after = at + _frame_size(data, at)
    is_frame = after > at and _frame_size(data, after) and _kind(data, after) == _kind(data, at)
    return after if is_frame else 0


def _kind(data: bytes, at: int) -> tuple[int, int]:
    """Return what all frames of a stream share: version and layer, and the sampling rate."""
    return data[at + 1] & 0xFE, data[at + 2] & 0x0C


def _frame_size(data: bytes, at: int) -> int:
    """The size of the frame whose header is here; 0 if there is none."""
    if not _HEADER.match(data, at) or (rate_index := data[at + 2] >> 2 & 3) == 3:
        return 0
    version, layer = data[at + 1] >> 3 & 3, 4 - (data[at + 1] >> 1 & 3)
    bits = 1000 * _BITRATES[version == 3, layer][(data[at + 2] >> 4) - 1]
    rate = (44100, 48000, 32000)[rate_index] // {3: 1, 2: 2, 0: 4}[version]
    padding = data[at + 2] >> 1 & 1
    if layer == 1:
        return (12 * bits // rate + padding) * 4
    return (72 if layer == 3 and version != 3 else 144) * bits // rate + padding
