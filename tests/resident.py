"""One process that runs many `beet` commands, for a platform where starting one takes seconds.

With `RESIDENT_BEET=1` the harness sends its commands here, and so the whole suite is quick enough
for Wine. A command that needs a fault injected still gets a process of its own.
"""

import contextvars
import gc
import io
import multiprocessing
import os
import sqlite3
import sys
import traceback
from functools import cache

IS_WANTED = os.environ.get("RESIDENT_BEET") == "1"


def run(context, main, home, args):
    """Gives the command's exit status."""
    pipe = _pipe(context, main)
    pipe.send((home, args))
    return pipe.recv()


@cache
def _pipe(context, main):
    mine, theirs = context.Pipe()
    context.Process(target=_serve, args=(main, theirs), daemon=True).start()
    theirs.close()
    return mine


def _serve(main, pipe):
    start = os.getcwd()
    multiprocessing.current_process().daemon = False  # `show` starts processes of its own.
    while True:
        home, args = pipe.recv()
        status = 0
        try:
            contextvars.copy_context().run(main, home, args, None)
        except SystemExit as exit:
            status = exit.code or 0
        except Exception:  # noqa: BLE001
            traceback.print_exc()
            status = 1
        sys.stdout.flush()
        sys.stderr.flush()
        os.chdir(start)
        with open(os.devnull, "r+") as nothing:
            for number in range(3):
                os.dup2(nothing.fileno(), number)
        _forget()
        pipe.send(status)


def _forget():
    """Let go of all that the end of a process would."""
    from beets import config, plugins, util

    if host := sys.modules.get("beetsplug.lyrics3.host"):
        host.uninstall()
    plugins._instances.clear()
    plugins.BeetsPlugin.listeners.clear()
    plugins.BeetsPlugin._raw_listeners.clear()
    util.cached_classproperty.cache.clear()
    config.clear()
    config._materialized = False
    for thing in gc.get_objects():
        kind = type(thing)
        if kind is sqlite3.Connection or (kind is io.FileIO and "journal" in str(thing.name)):
            thing.close()
        elif kind is type(_pipe) and thing.__module__.startswith("beets."):
            thing.cache_clear()
