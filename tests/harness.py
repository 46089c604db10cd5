"""Run `beet` on a throwaway library.

Every command is beets' own entry point in a process of its own. Where there is a fork server,
it has beets and the plugin imported already, which saves half a second a command.
"""

import json
import multiprocessing
import os
import re
import shlex
import sqlite3
import sys
import warnings
from contextlib import closing, contextmanager, suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from mutagen import id3

from . import resident
from .builders import AUDIO

BEETS = tuple(map(int, version("beets").split(".")[:2]))
#: Whether `beet modify` knows `+=`.
CAN_ADD = BEETS >= (2, 13)
ROOT = Path(__file__).parents[1]
SAMPLES = ROOT.parent / "shared" / "samples"

if "forkserver" in multiprocessing.get_all_start_methods():
    CONTEXT = multiprocessing.get_context("forkserver")
    CONTEXT.set_forkserver_preload(["pytest", __name__, "tests.preload"])
else:
    CONTEXT = multiprocessing.get_context("spawn")


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def records(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def next_steps(self):
        """The arguments of each command that the output advises."""
        lines = [line for line in self.out.splitlines() if line.startswith("Next: beet ")]
        return [split_command(line)[2:] for line in lines]


def split_command(line):
    """The words that a program gets from this platform's shell."""
    if sys.platform != "win32":
        return shlex.split(line)
    return [word.replace('"', "") for word in re.findall(r'(?:"[^"]*"|\S)+', line)]


def terminal(number, typed=b""):
    """Put a terminal of 80 columns in the place of a stream. What it shows goes to the file."""
    import fcntl
    import pty
    import struct
    import termios

    screen, device = pty.openpty()
    fcntl.ioctl(device, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    os.write(screen, typed)
    file = os.dup(number)
    os.dup2(device, number)

    def drain(**_):
        os.set_blocking(screen, False)
        os.write(file, os.read(screen, 4096))

    if number:
        from beets import plugins

        plugins.BeetsPlugin.listeners["cli_exit"].append(drain)


def set_art_at_exit(image):
    """For `before`: give the album this art as fetchart does."""
    from beets import plugins

    def set_art(lib):
        album = lib.albums().get()
        album.set_art(image)
        album.store()

    plugins.BeetsPlugin.listeners["cli_exit"].append(set_art)


def symlink(link, target):
    """Windows lets only some users make one, and Wine only pretends to."""
    with suppress(OSError):
        link.symlink_to(target)
    if not link.is_symlink():
        import pytest  # Every command's process imports this module, and needs no pytest.

        pytest.skip("symbolic links cannot be made here")


def forget_plugin():
    """For `before`: have the command import the plugin anew, as it does outside the tests."""
    for name in [name for name in sys.modules if name.startswith("beetsplug.lyrics3")]:
        del sys.modules[name]


def _main(home, args, before):
    _enter(home)
    if before:
        before()
    from beets import ui

    ui.main(args)


def _script(home, function):
    """Do what a script does that uses beets as a library: it sends none of `beet`'s events."""
    _enter(home)
    multiprocessing.current_process().daemon = False
    from beets import plugins

    plugins.load_plugins()
    function(open_library())


def open_library(path=None):
    from beets import config, ui
    from beets.library import Library

    if path:
        return Library(path, config["directory"].as_filename())
    # In beets 2.9, `Library` does not look up the configured path formats by itself.
    return ui._open_library(config)


def _enter(home):
    """Give this process the library in `home`, and put its three streams into files there."""
    os.chdir(home)
    os.environ.update(BEETSDIR=str(home), NO_COLOR="1", PROMPT="$P$G")  # As in cmd.exe.
    os.environ.pop("MSYSTEM", None)
    for number, name, mode in [(0, "stdin", "r"), (1, "stdout", "w"), (2, "stderr", "w")]:
        with open(home / name, mode) as file:
            os.dup2(file.fileno(), number)
    sys.stdin = open(0, closefd=False)  # noqa: SIM115
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    warnings.filterwarnings("error", module=r"beetsplug\.lyrics3")


class Beets:
    def __init__(self, home):
        self.home = home
        self.source = home / "source"
        self.music = home / "music"
        self.undo = home / "library.lyrics3-undo.db"
        self.source.mkdir()
        self.music.mkdir()
        self.config = {
            "directory": str(self.music),
            "library": str(home / "library.db"),
            "plugins": ["lyrics3"],
            "pluginpath": [str(Path(__file__).parent / "plugins")],
            "create_backup_before_migrations": False,
            "import": {"quiet": True, "resume": False, "duplicate_action": "keep"},
            "lyrics3": {},
        }

    def save_config(self):
        (self.home / "config.yaml").write_text(json.dumps(self.config))

    def __call__(self, *args, status=0, stdin="", before=None):
        """`before` runs first in the command's process. `status` None accepts any."""
        self.save_config()
        (self.home / "stdin").write_text(stdin)
        words = list(map(str, args))
        if resident.IS_WANTED and not before:
            code = resident.run(CONTEXT, _main, self.home, words)
        else:
            code = self._run_process(_main, words, before)
        return self._result(code, status)

    def script(self, function, *args, status=0):
        """Call `function(*args, lib)` in a process that has loaded the plugins, without `beet`."""
        self.save_config()
        (self.home / "stdin").write_text("")
        return self._result(self._run_process(_script, partial(function, *args)), status)

    def _run_process(self, target, *args):
        process = CONTEXT.Process(target=target, args=(self.home, *args))
        process.start()
        process.join(120)
        process.kill()
        return process.exitcode

    def _result(self, code, status):
        out, err = ((self.home / name).read_text("utf-8") for name in ("stdout", "stderr"))
        result = Result(code, out, err)
        assert "Traceback" not in err, err
        assert "\\\\?\\" not in out + err, result
        assert status in (None, result.status), result
        return result

    def typing(self, keys, *args, **kwargs):
        """Run a command on a terminal, and answer its questions with one of the `keys` each."""
        if sys.platform == "win32":
            import pytest

            pytest.skip("there is no pty")
        typed = "".join(f"{key}\n" for key in keys).encode()
        return self(*args, before=partial(terminal, 0, typed), **kwargs)

    def plain(self, *args, **kwargs):
        return self("-P", "lyrics3", *args, **kwargs)

    def file(self, tail=b"", name="track.mp3", head=b"", sound=AUDIO):
        path = self.source / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(head + sound + tail)
        return path

    def add(self, tail=b"", *, plain=False, **kwargs):
        """Import one file as it is and where it is, so that its path never changes."""
        path = self.file(tail, **kwargs)
        (self.plain if plain else self)("import", "-AC", path)
        return path

    def modify(self, *changes, **kwargs):
        return self("modify", "-y", *changes, **kwargs)

    def _rows(self, table, attributes):
        with closing(sqlite3.connect(self.config["library"])) as db:
            db.row_factory = sqlite3.Row
            rows = {row["id"]: dict(row) for row in db.execute(f"SELECT * FROM {table}")}
            for row in db.execute(f"SELECT * FROM {attributes}"):
                rows[row["entity_id"]][row["key"]] = row["value"]
        for row in rows.values():
            for key in {"path", "artpath"} & row.keys():
                row[key] = row[key] and self.music / os.fsdecode(row[key])
        return list(rows.values())

    @property
    def items(self):
        return self._rows("items", "item_attributes")

    @property
    def item(self):
        (item,) = self.items
        return item

    @property
    def album(self):
        (album,) = self._rows("albums", "album_attributes")
        return album

    def touch(self):
        for item in self.items:
            later = max(item["path"].stat().st_mtime, item["mtime"]) + 10
            os.utime(item["path"], (later, later))

    def update(self, *args):
        """`beet update`, made to read every file."""
        self.touch()
        return self("update", *args)

    def assert_in_step(self):
        """Neither `update`, made to read every file, nor `write` finds anything to do."""
        assert self.update("-M").out == ""
        assert self("write", "-p").out == ""

    def codes(self, *args):
        records = self("lyrics3", "check", "--json", *args, status=None).records
        return sorted(problem["code"] for record in records for problem in record["problems"])


def _wait_before_the_end(has_worked, may_end):
    from beets import plugins

    def wait(lib):
        has_worked.set()
        may_end.wait(120)

    plugins.BeetsPlugin.listeners["cli_exit"].insert(0, wait)


@contextmanager
def start_waiting(beet, *args):
    """Run a command that does its work and then stays alive, as `beet web` does."""
    beet.save_config()
    has_worked, may_end = CONTEXT.Event(), CONTEXT.Event()
    before = partial(_wait_before_the_end, has_worked, may_end)
    process = CONTEXT.Process(target=_main, args=(beet.home, list(args), before))
    process.start()
    try:
        assert has_worked.wait(120)
        yield
    finally:
        may_end.set()
        process.join(120)
    assert process.exitcode == 0


def snapshot(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def retag(path, **frames):
    """Set frames as another tagger does, through mutagen. None deletes one."""
    try:
        tags = id3.ID3(path)
    except id3.ID3NoHeaderError:
        tags = id3.ID3()
    for name, text in frames.items():
        tags.delall(name)
        if text is not None:
            tags.add(id3.Frames[name](encoding=3, text=text))
    tags.save(path)


def has(row, **values):
    """Assert some of a row's values."""
    assert {key: row.get(key) for key in values} == values
