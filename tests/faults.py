"""Faults for a `beet` process, injected where Python meets the file system."""

import builtins
import errno
import io
import os
import signal
import subprocess

KILLED, UNTRACEABLE = 77, 78
_keep_alive = []


def inject(step, kind):  # noqa: C901
    """Make the `step`th change to any MP3 (a write, truncation or sync) fail, half done.

    `kind` is "kill", "interrupt", "error", or "broken" for an error that never stops.
    """
    count = 0
    real_open, real_fsync = builtins.open, os.fsync
    # As on a terminal. A shell starts its background jobs with Ctrl-C ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def due():
        nonlocal count
        count += 1
        return count == step or (count > step and kind == "broken")

    def strike():
        if kind == "kill":
            os._exit(KILLED)
        if kind == "interrupt":
            signal.raise_signal(signal.SIGINT)
        else:
            raise OSError(errno.EIO, os.strerror(errno.EIO))

    class Faulty(io.FileIO):
        def write(self, data):
            if data and due():
                done = super().write(data[: len(data) // 2])
                strike()
                return done + super().write(data[done:])
            return super().write(data)

        def truncate(self, size=None):
            if due():
                strike()
            return super().truncate(size)

    def faulty_open(path, mode="r", *args, **kwargs):
        if "+" in mode and os.fsdecode(path).endswith(".mp3"):
            return Faulty(path, "r+")
        return real_open(path, mode, *args, **kwargs)

    def faulty_fsync(descriptor):
        if due():
            strike()
        real_fsync(descriptor)

    builtins.open, os.fsync = faulty_open, faulty_fsync


def kill_before_id3v2():
    from mutagen.id3 import ID3

    ID3.save = lambda *args, **kwargs: os._exit(KILLED)


def kill_at_the_end():
    """Die when the command's work is done, before its journal has been handed to the log."""
    from beets import plugins

    plugins.BeetsPlugin.listeners["cli_exit"].insert(0, lambda lib: os._exit(KILLED))


def kill_between_the_tags():
    """Die after ID3v2 has been written in place, at the first change to the tail."""
    _kill_at_write(lambda position: position > 10_000)


def kill_while_overwriting():
    """Die halfway through the write to the start of the file."""
    _kill_at_write(lambda position: position == 0, share=0.5)


def _kill_at_write(is_doomed, share=0):
    real_open = builtins.open

    class Doomed(io.FileIO):
        def write(self, data):
            if is_doomed(self.tell()):
                super().write(data[: int(len(data) * share)])
                os._exit(KILLED)
            return super().write(data)

    def doomed_open(path, mode="r", *args, **kwargs):
        if "+" in mode and os.fsdecode(path).endswith(".mp3"):
            return Doomed(path, "r+")
        return real_open(path, mode, *args, **kwargs)

    builtins.open = doomed_open


def deny_creating(folder):
    """What a folder that cannot be written does, even to root."""
    real_open = builtins.open

    def strict_open(path, mode="r", *args, **kwargs):
        if set(mode) & set("xw") and os.path.samefile(os.path.dirname(path), folder):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)
        return real_open(path, mode, *args, **kwargs)

    builtins.open = strict_open


def trace(log, calls, kill_at=None):
    """Have strace log this process's `calls`, and send it SIGKILL at the nth of one of them."""
    import ctypes

    allow_any_tracer = 0x59616D61, ctypes.c_ulong(-1), 0, 0, 0
    ctypes.CDLL(None).prctl(*allow_any_tracer)
    command = ["strace", "-y", "-o", log, "-e", f"trace={calls}", "-p", str(os.getpid())]
    if kill_at:
        command += ["-e", "inject={}:signal=KILL:when={}".format(*kill_at)]
    tracer = subprocess.Popen(command, stderr=subprocess.PIPE)
    if b"attached" not in tracer.stderr.readline():
        os._exit(UNTRACEABLE)
    _keep_alive.append(tracer)


def limit_file_size(size):
    import resource

    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def deny_writing():
    """What a read-only file does, even to root."""
    real_open = builtins.open

    def strict_open(path, mode="r", *args, **kwargs):
        if "+" in mode and os.fsdecode(path).endswith(".mp3"):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)
        return real_open(path, mode, *args, **kwargs)

    builtins.open = strict_open
