"""Adapters for the bundled plugins that act before a write, or that load before our fields.

If a plugin's seam has moved, that plugin alone is stopped, since it would go on unprotected.
"""

from __future__ import annotations

import re
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from beets.plugins import BeetsPlugin

from ..fields import OWN
from . import seams
from .seams import Call, MovedError

if TYPE_CHECKING:
    from .work import Work

GetWork = Callable[[], "Work"]
_HUNDREDTHS = r"\.\d\d\]"


def adapt(plugin: BeetsPlugin, work: GetWork, refuse: Callable[[str], Exception]) -> None:
    """`refuse` gives the error for a seam that has moved."""
    try:
        if adapter := _ADAPTERS.get(plugin.name):
            adapter(plugin, work)
    except MovedError as error:
        _stop(plugin, refuse(f"{error} of the {plugin.name} plugin"))


def _scrub(plugin: Any, work: GetWork) -> None:
    def scrub_item(*args: Any, **kwargs: Any) -> None:
        work().scrub_item(*args, **kwargs)

    seams.wrap(plugin, "_scrub_item", scrub_item, "item", "restore")


def _lyrics(plugin: Any, work: GetWork) -> None:
    """Lyrics that the library has not read are present all the same."""

    def add_item_lyrics(original: Call, *args: Any, **kwargs: Any) -> Any:
        item = seams.arguments(original, *args, **kwargs)["item"]
        if plugin.config["force"] or not item.lyrics:
            work().session.catch_up(item)
        return original(*args, **kwargs)

    seams.wrap(plugin, "add_item_lyrics", add_item_lyrics, "item")
    # Before 2.14, beets takes lyrics with milliseconds for unsynced, and may replace them.
    parser = getattr(sys.modules.get("beets.util.lyrics"), "Lyrics", None)
    if (line := getattr(parser, "LINE_PARTS_PAT", None)) and _HUNDREDTHS in line.pattern:
        wider = re.compile(line.pattern.replace(_HUNDREDTHS, r"\.\d{2,3}\]"))
        seams.replace(parser, "LINE_PARTS_PAT", wider)


def _convert(plugin: Any, work: GetWork) -> None:
    """With --keep-new, the source has left the library by the time of the write."""

    def convert(original: Call, *args: Any, **kwargs: Any) -> Any:
        named = seams.arguments(original, *args, **kwargs)
        session = work().session  # It has to exist before convert's threads start.
        if not named["keep_new"] or named.get("pretend", plugin.config["pretend"]):
            return original(*args, **kwargs)
        # These are the very items that it converts, so they must not be used up here.
        for item in (tracks := list(named["items"])):
            session.catch_up(item)
        args = tuple(tracks if arg is named["items"] else arg for arg in args)
        return original(*args, **kwargs | ({"items": tracks} if "items" in kwargs else {}))

    seams.wrap(plugin, "_parallel_convert", convert, "items", "keep_new")


def _zero(plugin: Any, _: GetWork) -> None:
    listed, kept = plugin.config["fields"].as_str_seq(), plugin.config["keep_fields"].as_str_seq()
    for name in OWN:
        if name not in kept and not listed if kept else name in listed:
            seams.require(plugin, "_set_pattern", "fields_to_progs")
            if name not in plugin.fields_to_progs:
                plugin._set_pattern(name)


def _stop(plugin: Any, error: Exception) -> None:
    """Make the plugin's commands fail with `error`, and an import that it would take part in."""

    def fail(*_: object, **__: object) -> None:
        raise error

    def commands(original: Call) -> Any:
        found = original()
        for command in found:
            command.func = fail
        return found

    seams.wrap(plugin, "commands", commands)
    # Only scrub writes to files round our wrappers, so only it has to stay out of an import.
    if plugin.name == "scrub" and plugin.config["auto"]:
        plugin.register_listener("import_begin", fail)


_ADAPTERS = {"scrub": _scrub, "lyrics": _lyrics, "convert": _convert, "zero": _zero}
