"""The plugin's configuration."""

from __future__ import annotations

import codecs
from typing import NamedTuple

import confuse

DEFAULTS = {
    "mode": "embed",
    "id3v1": "existing",
    "id3v13": True,
    "encoding": "auto",
    "sylt": True,
    "sidecars": True,
    "images": True,
}


class Options(NamedTuple):
    mode: str
    id3v1: str
    id3v13: bool
    #: Python's name of the codec; None for `auto`.
    encoding: str | None
    sylt: bool
    sidecars: bool
    images: bool


def load(config: confuse.ConfigView) -> Options:
    return Options(
        mode=config["mode"].as_choice(["embed", "keep", "strip"]),
        id3v1=config["id3v1"].as_choice(["existing", "always"]),
        id3v13=_switch(config["id3v13"]),
        encoding=_codec(config["encoding"]),
        sylt=_switch(config["sylt"]),
        sidecars=_switch(config["sidecars"]),
        images=_switch(config["images"]),
    )


def _switch(view: confuse.ConfigView) -> bool:
    try:
        return view.get(bool)
    except confuse.ConfigTypeError:
        raise confuse.ConfigValueError(
            f"{view.name}: must be yes or no, not {view.get()!r}"
        ) from None


def _codec(view: confuse.ConfigView) -> str | None:
    name = str(view.get())
    if name == "auto":
        return None
    # The tags' markers, sizes and stamps are ASCII, and nothing may shift state.
    probe = "[00:00] +~\\-a.Z|\r\n"
    try:
        codec = codecs.lookup(name).name
        if probe.encode(codec) == probe.encode() and not codec.startswith(("iso2022", "raw-")):
            return codec
    except (LookupError, ValueError):
        pass
    raise confuse.ConfigValueError(
        f"{view.name}: must be auto or a codec that extends ASCII, such as latin-1, cp1251, "
        f"cp932 or utf-8, not {name!r}"
    )
