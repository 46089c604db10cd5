"""The `beet` command with a configuration and a library that nobody else uses."""

import json
import os
import subprocess
import sys


class Sandbox:
    def __init__(self, home, *, plugin, options=None):
        home.mkdir(parents=True)
        self.home = home
        self.env = os.environ | {"BEETSDIR": str(home)}
        config = {
            "directory": str(home / "music"),
            "library": str(home / "library.db"),
            "plugins": [plugin] if plugin else [],
            "create_backup_before_migrations": False,
            "import": {"quiet": True, "resume": False, "duplicate_action": "keep"},
            "lyrics3": options or {},
        }
        (home / "config.yaml").write_text(json.dumps(config))
        self("version")

    def command(self, *args):
        return [sys.executable, "-m", "beets", *map(str, args)]

    def __call__(self, *args, may_fail=False):
        done = subprocess.run(self.command(*args), env=self.env, capture_output=True, check=False)
        if done.returncode and not may_fail:
            sys.exit(done.stderr.decode(errors="replace"))
        return done.stdout.decode(errors="replace")
