"""Adapt beets' bundled plugins, where they would otherwise miss or overwrite our values.

Some of them replace a value or a file before any write takes place, and `zero` may load before our
fields exist. If a function that has to be wrapped has moved, its plugin alone is stopped, since
that plugin would go on unprotected.
"""

import re
import sys
from collections.abc import Callable
from contextlib import suppress

from beets.plugins import BeetsPlugin

from ..fields import OWN
from . import patching
from .lockout import stop_commands
from .patching import Call, MovedError

#: For each plugin: its method, the function that is put around it, and the parameters needed.
_PATCHES = {
    "scrub": [("_scrub_item", "on_other_plugins.scrub", "item restore")],
    "lyrics": [("add_item_lyrics", "on_other_plugins.fetch_lyrics", "item")],
    "convert": [("_parallel_convert", "on_other_plugins.convert", "items keep_new")],
    "mbsync": [
        ("albums", "on_other_plugins.resync", "pretend"),
        ("singletons", "on_other_plugins.resync", "pretend"),
    ],
    "bpsync": [
        ("albums", "on_other_plugins.resync", "pretend"),
        ("singletons", "on_other_plugins.resync", "pretend"),
    ],
}
#: The same for plugins that only print. Without the wrapper, they fail as they do in plain beets.
_PRINTING_PATCHES = {
    "info": ("beetsplug.info:print_data", "on_other_plugins.print_info", "data"),
    "export": ("beetsplug.export:CSVFormat.export", "on_other_plugins.export_csv", ""),
}
#: The part of beets' pattern for a time stamp that allows only two digits after the point.
_HUNDREDTHS = r"\.\d\d\]"


def adapt(
    plugin: BeetsPlugin, calling: Callable[[str], Call], refuse: Callable[[str], Exception]
) -> None:
    """Patch another plugin, if it is among those that need patching.

    `calling` turns a name such as "on_other_plugins.scrub" into a wrapper. `refuse` is given the
    name of a function that has moved, and returns the error that the plugin's commands then raise.
    """
    try:
        for method, function, parameters in _PATCHES.get(plugin.name, ()):
            patching.wrap(type(plugin), method, calling(function), *parameters.split())
        if plugin.name == "zero":
            _add_to_zero(plugin)
        elif plugin.name == "lyrics":
            _widen_stamps()
    except MovedError as error:
        _stop(plugin, refuse(f"{error} of the {plugin.name} plugin"))
    if plugin.name in _PRINTING_PATCHES:
        place, function, parameters = _PRINTING_PATCHES[plugin.name]
        with suppress(MovedError):
            owner, name = patching.locate(place)
            patching.wrap(owner, name, calling(function), *parameters.split())


def _widen_stamps() -> None:
    """Let beets accept time stamps with milliseconds.

    Before 2.14, beets takes lyrics with such stamps for untimed lyrics, and may replace them.
    """
    parser = getattr(sys.modules.get("beets.util.lyrics"), "Lyrics", None)
    line = getattr(parser, "LINE_PARTS_PAT", None)
    if line and _HUNDREDTHS in line.pattern:
        wider = re.compile(line.pattern.replace(_HUNDREDTHS, r"\.\d{2,3}\]"))
        patching.replace(parser, "LINE_PARTS_PAT", wider)


def _add_to_zero(plugin: BeetsPlugin) -> None:
    """Apply the configuration of `zero` to our fields, which it does not know if it loads first."""
    # Either option may be present and empty. With both set, `zero` does nothing.
    listed = plugin.config["fields"]
    kept = plugin.config["keep_fields"]
    if listed and not kept:
        names = [name for name in OWN if name in listed.as_str_seq()]
    elif kept and not listed:
        names = [name for name in OWN if name not in kept.as_str_seq()]
    else:
        names = []
    for name in names:
        set_pattern, patterns = patching.require(plugin, "_set_pattern", "fields_to_progs")
        if name not in patterns:
            set_pattern(name)


def _stop(plugin: BeetsPlugin, error: Exception) -> None:
    """Make the plugin's commands raise `error`.

    If the plugin is `scrub` and its option `auto` is on, starting an import raises the error too.
    """

    def fail(**_: object) -> None:
        raise error

    stop_commands(plugin, error)
    # Only scrub writes to files round our wrappers, so only it has to stay out of an import.
    if plugin.name == "scrub" and plugin.config["auto"]:
        plugin.register_listener("import_begin", fail)
