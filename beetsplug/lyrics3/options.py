"""Read and check the plugin's configuration."""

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
    """The checked values of the options, which docs/options.md explains."""

    mode: str
    id3v1: str
    id3v13: bool
    #: Python's name of the codec that new text is written in, or None for `auto`.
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
        """Return all of the configured codecs. There are none for `auto`."""
        if not self.encoding:
            return ()
        return (self.encoding, *self.other_encodings)


def load(config: confuse.ConfigView) -> Options:
    """Return the options in `config`. Raises a ConfigError if a value is not valid."""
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
    """Return the value of an option that is either yes or no."""
    try:
        return view.get(bool)
    except confuse.ConfigTypeError:
        raise confuse.ConfigValueError(
            f"{view.name}: must be yes or no, not {view.get()!r}"
        ) from None


def codec_named(name: str) -> str:
    """Return Python's own name for a codec. Raises ValueError unless a tag can be in that codec.

    >>> codec_named("Windows-1251")
    'cp1251'
    """
    with suppress(LookupError, ValueError):
        codec = codecs.lookup(name).name
        if _extends_ascii(codec):
            return codec
    raise ValueError(
        f"an ASCII-based code page, such as latin-1, cp1251, cp932 or utf-8, not {name!r}"
    )


def _extends_ascii(codec: str) -> bool:
    """Tell whether a codec leaves ASCII as it is, and has no escapes that change its meaning.

    The markers, sizes and stamps of the tags are ASCII, whatever the codec of their text.
    """
    probe = "[00:00] +~\\-a.Z|\r\n"
    has_escapes = codec.startswith(("iso2022", "raw-"))
    return probe.encode(codec) == probe.encode() and not has_escapes


def _codecs(view: confuse.ConfigView) -> tuple[str, ...]:
    """Return the distinct codecs that the `encoding` option names, or none for `auto`.

    The option is a list, or a string of names. Raises a ConfigError for a name that cannot be used.
    """
    names = view.get()
    if not isinstance(names, list):
        names = str(names).replace(",", " ").split()
    if names == ["auto"]:
        return ()
    if not names:
        names = [""]  # An empty option is refused like any other name that is not a codec's.
    try:
        python_names = [codec_named(str(name)) for name in names]
    except ValueError as error:
        raise confuse.ConfigValueError(f"{view.name}: must be auto or {error}") from None
    return tuple(dict.fromkeys(python_names))
