"""Ask chardetng, the detector of Firefox. It has no build for some platforms."""

import codecs
from collections.abc import Callable, Sequence
from functools import cache

from .coding import try_decode

# Taggers wrote the Windows supersets.
_PYTHON_NAMES = {"Shift_JIS": "cp932", "EUC-KR": "cp949", "Big5": "cp950", "windows-874": "cp874"}


@cache
def _detect() -> Callable[[bytes], str] | None:
    try:
        from chardetng_py import detect
    except ImportError:
        return None
    return detect  # type: ignore[no-any-return]


def is_installed() -> bool:
    return _detect() is not None


def vote(samples: Sequence[bytes]) -> str | None:
    """The codec that chardetng finds likeliest; None if it is not installed."""
    if not (detect := _detect()):
        return None
    # Half a character at the end of a field would rule out the field's own encoding.
    for codec in ("gbk", "cp932", "cp949", "cp950"):
        if _fits(samples, codec):
            samples = [raw[: len(raw) - _ends_in_half(raw, codec)] for raw in samples]
            break
    name = detect(b"\n".join(samples) + b"\n")
    codec = codecs.lookup(_PYTHON_NAMES.get(name, name)).name
    return "gbk" if codec == "gb18030" and _fits(samples, "gbk") else codec


def _fits(samples: Sequence[bytes], codec: str) -> bool:
    return all(try_decode(sample, codec) is not None for sample in samples)


def _ends_in_half(raw: bytes, codec: str) -> bool:
    return raw.decode(codec, "replace").endswith("\ufffd")
