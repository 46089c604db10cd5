"""The plugin's configuration."""

import codecs
from contextlib import suppress
from typing import NamedTuple

import confuse

DEFAULTS = {
    "mode": "embed",
    "id3v1": "existing",
    "id3v13": True,
    "encoding": "auto",
    "mend": True,
    "uslt": "timed",
    "sylt": True,
    "sidecars": True,
    "images": True,
    "ape": True,
}


class Options(NamedTuple):
    """The options as they were checked. docs/options.md explains each."""

    mode: str
    id3v1: str
    id3v13: bool
    #: Python's name of the codec that new text is written in; None for `auto`.
    encoding: str | None
    sylt: bool
    sidecars: bool
    images: bool
    #: The further codecs that `encoding` lists, which are only read.
    other_encodings: tuple[str, ...] = ()
    mend: bool = True
    uslt: str = "timed"
    ape: bool = True

    @property
    def encodings(self) -> tuple[str, ...]:
        return (self.encoding, *self.other_encodings) if self.encoding else ()


def load(config: confuse.ConfigView) -> Options:
    encodings = _codecs(config["encoding"])
    return Options(
        mode=config["mode"].as_choice(["embed", "keep", "strip"]),
        id3v1=config["id3v1"].as_choice(["existing", "always"]),
        id3v13=_switch(config["id3v13"]),
        encoding=encodings[0] if encodings else None,
        other_encodings=encodings[1:],
        mend=_switch(config["mend"]),
        uslt=config["uslt"].as_choice(["timed", "plain"]),
        sylt=_switch(config["sylt"]),
        sidecars=_switch(config["sidecars"]),
        images=_switch(config["images"]),
        ape=_switch(config["ape"]),
    )


def _switch(view: confuse.ConfigView) -> bool:
    try:
        return view.get(bool)
    except confuse.ConfigTypeError:
        raise confuse.ConfigValueError(
            f"{view.name}: must be yes or no, not {view.get()!r}"
        ) from None


def codec_named(name: str) -> str:
    """Python's own name for a codec. Raises ValueError unless a tag can be in that codec."""
    # The tags' markers, sizes and stamps are ASCII, and nothing may shift state.
    probe = "[00:00] +~\\-a.Z|\r\n"
    with suppress(LookupError, ValueError):
        codec = codecs.lookup(name).name
        if probe.encode(codec) == probe.encode() and not codec.startswith(("iso2022", "raw-")):
            return codec
    raise ValueError(
        f"a codec that extends ASCII, such as latin-1, cp1251, cp932 or utf-8, not {name!r}"
    )


def _codecs(view: confuse.ConfigView) -> tuple[str, ...]:
    value = view.get()
    names = value if isinstance(value, list) else str(value).replace(",", " ").split()
    if names == ["auto"]:
        return ()
    try:
        return tuple(dict.fromkeys(codec_named(str(name)) for name in names or [""]))
    except ValueError as error:
        raise confuse.ConfigValueError(f"{view.name}: must be auto or {error}") from None
