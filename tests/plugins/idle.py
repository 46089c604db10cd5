"""A plugin that does nothing, to show what beets spends on any plugin."""

from beets.plugins import BeetsPlugin


class IdlePlugin(BeetsPlugin):
    pass
