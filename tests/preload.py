"""Import beets and the whole plugin. The fork server does this once, and every command gains."""

import gc
import pkgutil
from importlib import import_module

import beets.importer
import beets.ui.commands  # noqa: F401

import beetsplug.lyrics3

for module in pkgutil.walk_packages(beetsplug.lyrics3.__path__, "beetsplug.lyrics3."):
    import_module(module.name)
# A collection in a forked process would otherwise copy every page that holds one of these objects.
gc.freeze()
