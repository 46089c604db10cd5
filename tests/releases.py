"""Run `beet` with an earlier release of the plugin, which is taken from git's history."""

import io
import shutil
import subprocess
import zipfile
from functools import partial

import pytest

from .harness import ROOT, forget_plugin


def runner(beet, commit, folder):
    """Unpack the release into `folder`, and return a function that is called as `beet` is."""
    if not shutil.which("git"):
        pytest.skip("git is needed to fetch the release")
    command = ["git", "archive", "--format=zip", commit, "beetsplug"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this checkout lacks the history")
    zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)

    def run(*args, before=tuple, **kwargs):
        return beet(*args, before=partial(_load_release, str(folder), before), **kwargs)

    return run


def _load_release(folder, before):
    import beetsplug

    forget_plugin()
    beetsplug.__path__ = [f"{folder}/beetsplug", *beetsplug.__path__]
    import beetsplug.lyrics3 as plugin

    assert plugin.__file__.startswith(folder)
    before()
