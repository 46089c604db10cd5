"""Fit the bundled plugins that act before a write, or that load before our fields.

If a plugin's seam has moved, that plugin alone is stopped, since it would go on unprotected.
"""

import re
import sys
from collections.abc import Callable

from beets import ui
from beets.plugins import BeetsPlugin

from ..fields import OWN
from . import seams
from .seams import Call, MovedError

#: For each plugin: its method, the function that is put around it, and the parameters needed.
_SEAMS = {
    "scrub": [("_scrub_item", "bundled.scrub", "item restore")],
    "lyrics": [("add_item_lyrics", "bundled.fetch_lyrics", "item")],
    "convert": [("_parallel_convert", "bundled.convert", "items keep_new")],
    "mbsync": [(method, "bundled.resync", "pretend") for method in ("albums", "singletons")],
    "bpsync": [(method, "bundled.resync", "pretend") for method in ("albums", "singletons")],
}
_HUNDREDTHS = r"\.\d\d\]"


def adapt(
    plugin: BeetsPlugin, calling: Callable[[str], Call], refuse: Callable[[str], Exception]
) -> None:
    """`calling` gives a function by its name, and `refuse` the error for a seam that has moved."""
    try:
        for method, function, parameters in _SEAMS.get(plugin.name, ()):
            seams.wrap(plugin, method, calling(function), *parameters.split())
        if plugin.name == "zero":
            _add_to_zero(plugin)
        elif plugin.name == "lyrics":
            _widen_stamps()
    except MovedError as error:
        _stop(plugin, refuse(f"{error} of the {plugin.name} plugin"))


def _widen_stamps() -> None:
    """Before 2.14, beets takes lyrics with milliseconds for unsynced, and may replace them."""
    parser = getattr(sys.modules.get("beets.util.lyrics"), "Lyrics", None)
    if (line := getattr(parser, "LINE_PARTS_PAT", None)) and _HUNDREDTHS in line.pattern:
        wider = re.compile(line.pattern.replace(_HUNDREDTHS, r"\.\d{2,3}\]"))
        seams.replace(parser, "LINE_PARTS_PAT", wider)


def _add_to_zero(plugin: BeetsPlugin) -> None:
    listed, kept = plugin.config["fields"].as_str_seq(), plugin.config["keep_fields"].as_str_seq()
    for name in OWN:
        if name not in kept and not listed if kept else name in listed:
            set_pattern, patterns = seams.require(plugin, "_set_pattern", "fields_to_progs")
            if name not in patterns:
                set_pattern(name)


def _stop(plugin: BeetsPlugin, error: Exception) -> None:
    """Make the plugin's commands fail with `error`, and an import that it would take part in."""

    def fail(*_: object, **__: object) -> None:
        raise error

    def commands(original: Callable[[], list[ui.Subcommand]]) -> list[ui.Subcommand]:
        found = original()
        for command in found:
            command.func = fail
        return found

    seams.wrap(plugin, "commands", commands)
    # Only scrub writes to files round our wrappers, so only it has to stay out of an import.
    if plugin.name == "scrub" and plugin.config["auto"]:
        plugin.register_listener("import_begin", fail)
