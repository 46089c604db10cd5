"""A plugin that writes each track as soon as its row changes."""

from beets.library import Item
from beets.plugins import BeetsPlugin


class AutosavePlugin(BeetsPlugin):
    def __init__(self):
        super().__init__()
        self.register_listener("database_change", self.write)

    def write(self, model):
        if isinstance(model, Item):
            model.write()
