"""A pytest plugin for beets' own tests, which loads lyrics3 beside whatever a test loads.

With `LYRICS3_FORCED_ON=0` it only keeps the tests offline.
"""

import os
import socket

import pytest
from beets import plugins
from beets.test.helper import TestHelper

from beetsplug.lyrics3 import Lyrics3Plugin, host


@pytest.fixture(autouse=True)
def _offline(monkeypatch):
    """Let no name be resolved but that of this machine."""
    resolve = socket.getaddrinfo

    def resolve_locally(name, *args, **kwargs):
        if name not in (None, "localhost", "127.0.0.1", "::1"):
            raise socket.gaierror(socket.EAI_NONAME, "these tests run offline")
        return resolve(name, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", resolve_locally)


def _unload():
    """Remove lyrics3 and its listeners, and leave the other plugins."""
    host.uninstall()
    plugins._instances[:] = [p for p in plugins._instances if not isinstance(p, Lyrics3Plugin)]
    for event, functions in plugins.BeetsPlugin._raw_listeners.items():
        ours = [f for f in functions if f.__module__.startswith("beetsplug.lyrics3")]
        functions[:] = [f for f in functions if f not in ours]
        listeners = plugins.BeetsPlugin.listeners[event]
        listeners[:] = [f for f in listeners if getattr(f, "__wrapped__", None) not in ours]


def _force_on():
    configured_names = plugins.get_plugin_names
    load_plugins = plugins.load_plugins
    setup_beets = TestHelper.setup_beets
    teardown_beets = TestHelper.teardown_beets

    def load_with_lyrics3():
        # beets loads nothing once it has a plugin, and a test may be about to load its own.
        only_ours = [plugin.name for plugin in plugins._instances] == ["lyrics3"]
        if only_ours and configured_names():
            _unload()
        load_plugins()

    def setup_with_lyrics3(helper, *args, **kwargs):
        setup_beets(helper, *args, **kwargs)
        _unload()
        plugins._instances.append(Lyrics3Plugin())
        plugins._instances[-1]._host.join()

    def teardown_with_lyrics3(helper):
        _unload()
        teardown_beets(helper)

    plugins.get_plugin_names = lambda: [*configured_names(), "lyrics3"]
    plugins.load_plugins = load_with_lyrics3
    TestHelper.setup_beets = setup_with_lyrics3
    TestHelper.teardown_beets = teardown_with_lyrics3


if os.environ["LYRICS3_FORCED_ON"] == "1":
    _force_on()
