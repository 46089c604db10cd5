"""A plugin that moves a track's .lrc file as soon as the track has moved."""

import os

from beets.plugins import BeetsPlugin


class LrcMoverPlugin(BeetsPlugin):
    def __init__(self):
        super().__init__()
        self.register_listener("item_moved", self.move)

    def move(self, source, destination):
        old, new = (os.path.splitext(path)[0] + b".lrc" for path in (source, destination))
        if os.path.exists(old):
            os.rename(old, new)
