"""Tell where MPEG audio starts, so that it is never taken for part of a tag."""

import re

#: No frame is longer than half of this, so two headers in a row lie within it.
SPAN = 6000
#: Enough for mutagen to know an MP3 by: it looks for a frame in a megabyte, and then at a few more.
SAMPLE = 1100 * 1024
_HEADER = re.compile(rb"(?=\xff[\xe2-\xe7\xf2-\xf7\xfa-\xff][\x10-\xeb].)", re.DOTALL)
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
    headers = _HEADER.finditer(data, start, stop + 3)
    return any(starts_at(data, header.start()) for header in headers)


def start_of_run_across(data: bytes, at: int) -> int | None:
    """If `at` lies in the middle of a frame, where the first frame that leads up to it starts."""
    near = _HEADER.finditer(data, max(at - SPAN // 2, 0), at + 3)
    if not any(_next_frame(data, header.start()) > at for header in near):
        return None
    return next(h.start() for h in _HEADER.finditer(data) if _next_frame(data, h.start()))


def _next_frame(data: bytes, at: int) -> int:
    """Where a frame follows the one that starts here, and is of its kind; 0 if none does."""
    after = at + _frame_size(data, at)
    is_frame = after > at and _frame_size(data, after) and data[after + 1] == data[at + 1]
    return after if is_frame else 0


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
