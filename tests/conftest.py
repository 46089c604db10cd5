import compileall
import os
import shutil
from pathlib import Path

import pytest
from beets import config
from hypothesis import HealthCheck, settings

from beetsplug.lyrics3 import Lyrics3Plugin, host

pytest.register_assert_rewrite("tests.harness", "tests.builders")

from .harness import SAMPLES, Beets  # noqa: E402

# Every command is a process of its own, and would otherwise compile the plugin again.
compileall.compile_dir(Path(host.__file__).parents[1], quiet=1)

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", derandomize=True, max_examples=50, **_COMMON)
settings.register_profile("usual", derandomize=True, max_examples=300, **_COMMON)
settings.register_profile("long", derandomize=False, max_examples=20_000, **_COMMON)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "usual"))


@pytest.fixture
def beet(tmp_path):
    return Beets(tmp_path.resolve())


@pytest.fixture
def plugin():
    """The plugin in this process, on beets' defaults and nobody's configuration."""
    config.clear()
    config.read(user=False)
    plugin = Lyrics3Plugin()
    plugin.config.set({})
    yield plugin
    host.uninstall()


@pytest.fixture
def enable(beet):
    def enable(name, **options):
        beet.config["plugins"].append(name)
        beet.config[name] = options

    return enable


@pytest.fixture
def samples():
    if not SAMPLES.is_dir():
        pytest.skip("the shared sample files are absent")
    return SAMPLES


@pytest.fixture
def program():
    return lambda name: shutil.which(name) or pytest.skip(f"{name} is not installed")
