"""The plugin as other Python code meets it."""

import copy
import importlib
import io
import os
import struct
import sys
from functools import partial

import pytest
from beets.library import Item
from mediafile import MediaField, MediaFile, StorageStyle
from mutagen.id3 import ID3, TPE3, _file

from beetsplug.lyrics3 import Lyrics3Plugin, host
from beetsplug.lyrics3.host import speedups

from ..builders import (
    AUDIO,
    LONG_TITLE,
    LYR,
    LYRICS,
    ape,
    fields_of,
    full_tail,
    in_wav,
    lyrics3,
    png,
    tail_of,
    v1,
    v2,
    v2_of,
)
from ..harness import BEETS, forget_plugin, has, snapshot


def seams():
    return dict(vars(MediaFile)), Item.read, Item.write, set(Item._media_fields), _file.find_id3v1


@pytest.mark.usefixtures("plugin")
def test_wrapping_is_idempotent_and_undoable():
    host.uninstall()
    before = seams()
    Lyrics3Plugin()
    Lyrics3Plugin()
    assert Item.write.__wrapped__ is before[2]
    host.uninstall()
    assert seams() == before


@pytest.mark.usefixtures("plugin")
def test_a_field_that_another_plugin_adds_later_is_listed():
    speedups.install()
    before = list(MediaFile.fields())
    MediaFile.add_field("tide", MediaField(StorageStyle("TIDE")))
    try:
        assert list(MediaFile.fields()) == [*before, "tide"]
    finally:
        del MediaFile.tide
    assert list(MediaFile.fields()) == before


def _compute_a_field_late():
    from beets import plugins

    def add(lib):
        assert "tide" not in Item.all_keys()
        plugins.find_plugins()[0].template_fields["tide"] = lambda item: "high"

    plugins.BeetsPlugin.listeners["library_opened"].append(add)


def test_a_computed_field_that_a_plugin_adds_later_is_seen(beet):
    beet.add()
    assert beet("ls", "-f", "$tide", before=_compute_a_field_late).out == "high\n"


@pytest.mark.usefixtures("plugin")
def test_a_file_like_object_is_read_written_and_emptied():
    file = io.BytesIO(AUDIO + ape() + full_tail())
    media = MediaFile(file)
    assert (media.title, media.lyrics) == (LONG_TITLE, LYRICS)
    for words in ("Second", "Third"):
        media.lyrics = words
        media.save()
        assert file.getvalue().count(b"ID3\x04") == 1
        assert b"LYR%05d%s" % (len(words), words.encode()) in file.getvalue()
    media.delete()
    assert file.getvalue() == AUDIO + ape()


def test_another_format_gets_its_id3v1_as_without_the_plugin(beet):
    def chunk(kind, data):
        return kind + struct.pack("<I", len(data)) + data

    header = chunk(b"fmt ", struct.pack("<HHIIHH", 1, 1, 8000, 8000, 1, 8))
    tag = v2(TPE1="Artist")
    body = b"WAVE" + header + chunk(b"data", bytes(800)) + chunk(b"id3 ", tag)
    beet.add(v1("From ID3v1"), name="a.wav", sound=chunk(b"RIFF", body))
    has(beet.item, title="From ID3v1", artist="Artist", lyrics3_tags=None)


def _save_directly(path):
    from beets import plugins

    def save(lib):
        media = MediaFile(path)
        media.lyrics = "From another plugin"
        media.save()

    plugins.BeetsPlugin.listeners["cli_exit"].append(save)


def test_a_save_by_another_plugin_keeps_the_tail_true_and_undoable(beet):
    path = beet.add(full_tail())
    before = fields_of(path)
    beet("version", before=partial(_save_directly, str(path)))
    assert fields_of(path)["LYR"] == b"From another plugin"
    beet("lyrics3", "restore", "-y")
    assert fields_of(path) == before


def _save_after_each_write():
    from beets import plugins

    def save(item, path):
        media = MediaFile(os.fsdecode(path))
        media.grouping = "From another plugin"
        media.save()

    plugins.BeetsPlugin.listeners["after_write"].append(save)


def test_a_save_by_another_plugin_after_a_scrub_keeps_what_the_scrub_wrote(beet):
    path = beet.add(full_tail())
    beet.config["plugins"].append("scrub")
    beet("scrub", before=_save_after_each_write)
    has(v2_of(path), TIT2=LONG_TITLE, TIT1="From another plugin")
    assert fields_of(path)["LYR"] == LYR.encode()


def _move_a_seam():
    del _file.find_id3v1


def _move_an_import():
    import beets.ui.commands  # beets itself is to be spared.

    del beets.util.color
    sys.modules["beets.util.color"] = None
    forget_plugin()


def _move_a_name_that_loading_needs():
    from beets.dbcore import query

    del query.BooleanQuery
    forget_plugin()


def _be_old():
    import beets

    beets.__version__ = "2.8.0"


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (_move_an_import, "cannot work with beets"),
        (_move_a_name_that_loading_needs, "cannot work with beets"),
        (_be_old, "needs beets 2.9 or later"),
    ],
)
def test_no_write_goes_on_unprotected(beet, fault, message):
    beet.add(full_tail(), plain=True)
    before = snapshot(beet.source)
    (line,) = beet.modify("bpm=90", before=fault, status=1).err.splitlines()
    assert message in line
    assert snapshot(beet.source) == before


def _rename(name, patch):
    module = importlib.import_module(f"beetsplug.{name}")
    delattr(getattr(module, f"{name.title()}Plugin"), patch)


@pytest.mark.parametrize(
    ("name", "patch"),
    [("convert", "_parallel_convert"), ("scrub", "_scrub_item"), ("lyrics", "add_item_lyrics")],
)
def test_a_moved_seam_of_another_plugin_stops_that_plugin_alone(beet, enable, name, patch):
    path = beet.add(full_tail())
    enable(name)
    moved = partial(_rename, name, patch)
    beet.modify("bpm=90", before=moved)
    assert f"{patch} of the {name} plugin" in beet(name, before=moved, status=1).err
    assert tail_of(path) == full_tail()


def _add_an_argument():
    from beetsplug.convert import ConvertPlugin

    def convert(self, novelty=None, items=(), keep_new=False):
        print("converted", [item.title for item in items])

    ConvertPlugin._parallel_convert = convert
    ConvertPlugin.convert_func = lambda self, lib, *_: self._parallel_convert(1, lib.items(), True)


def test_another_plugins_seam_may_gain_an_argument(beet, enable):
    beet.add(full_tail(), plain=True)
    enable("convert")
    assert LONG_TITLE in beet("convert", before=_add_an_argument).out


def _make_a_parameter_a_variable():
    from beetsplug.convert import ConvertPlugin

    def convert(self, items):
        keep_new = False
        print("converted", items, keep_new)

    ConvertPlugin._parallel_convert = convert


def test_a_seam_that_loses_a_parameter_counts_as_moved(beet, enable):
    enable("convert")
    result = beet("convert", before=_make_a_parameter_a_variable, status=1)
    assert "convert of the convert plugin" in result.err


def _listen(event, listener):
    from beets import plugins

    plugins.BeetsPlugin.listeners[event].append(listener)


def _announce(event, **_):
    print("event:", event)


def _announce_writes():
    for event in ("write", "after_write", "database_change"):
        _listen(event, partial(_announce, event))


@pytest.mark.parametrize("action", ["strip -y", "restore -y", "check --fix", "write"])
def test_a_change_to_a_file_is_announced_and_a_preview_is_not(beet, action):
    beet.add(lyrics3(IND="01", LYR="Words") + v1("T"), plain=True)
    if action.startswith("restore"):
        beet.modify("lyrics=New")
    command = ["lyrics3", *action.split()]
    # A preview of `--fix` leaves the problems, and says so in its status.
    preview = beet(*command, "-p", before=_announce_writes, status=int("--fix" in action)).out
    assert str(beet.item["path"]) in preview
    assert "event:" not in preview
    assert beet(*command, before=_announce_writes).out.count("event: after_write") == 1


def _add_a_frame(path, **_):
    status = os.stat(path)
    tags = ID3(path, load_v1=False)
    tags.add(TPE3(encoding=3, text="Conductor"))
    tags.save(path, v1=1, padding=lambda info: info.padding)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def test_a_frame_that_a_write_hook_adds_survives(beet):
    path = beet.add(lyrics3(IND="10", LYR="Words"), head=v2(TIT2="T"))
    beet.modify("bpm=90")
    beet.modify("bpm=91", before=partial(_listen, "write", _add_a_frame))
    has({key: str(frame) for key, frame in v2_of(path).items()}, TPE3="Conductor", TBPM="91")


def _save_in_a_hook(path, **_):
    media = MediaFile(os.fsdecode(path))
    media.barcode = "123"
    media.save()


def test_a_write_hook_may_save_the_same_file(beet):
    path = beet.add(full_tail(), plain=True)
    beet.modify("title=New", before=partial(_listen, "write", _save_in_a_hook))
    has(fields_of(path), ETT=None, LYR=LYR.encode())
    beet.assert_in_step()


@pytest.mark.usefixtures("plugin")
def test_saving_twice_as_id3v23_keeps_the_year(beet):
    path = beet.file(full_tail())
    media = MediaFile(path, id3v23=True)
    media.save()
    media.save()
    assert (tail_of(path), v2_of(path).version, media.year) == (full_tail(), (2, 3, 0), 1999)


def _read_a_deep_copy(lib):
    item = copy.deepcopy(lib.items().get())
    item.read()
    print(copy.deepcopy(item).lyrics)


def test_a_deep_copy_of_an_item_can_be_read(beet):
    beet.add(full_tail())
    assert LYRICS in beet("version", before=partial(_listen, "cli_exit", _read_a_deep_copy)).out


def test_a_beets_whose_seams_have_moved_gets_one_clear_error(beet):
    (line,) = beet("lyrics3", "check", "--json", before=_move_a_seam, status=1).err.splitlines()
    assert line.startswith("error: lyrics3 cannot work with beets")


@pytest.mark.parametrize("fault", [_move_a_seam, _move_a_name_that_loading_needs, _be_old])
def test_commands_that_need_no_file_go_on_with_one_warning(beet, fault):
    beet.add(full_tail())
    for command, shown in [("version", "lyrics3"), ("config", "plugins"), ("ls", LONG_TITLE)]:
        result = beet(command, before=fault)
        (warning,) = result.err.splitlines()
        assert shown in result.out
        assert "no music file is read or written" in warning


def test_every_command_that_needs_a_file_is_refused(beet, enable):
    beet.add(full_tail()).with_suffix(".lrc").write_text("[00:01]Words")
    enable("scrub")
    beet.touch()
    files, rows = snapshot(beet.source), beet.items
    commands = ["update", "write", "move", "scrub -W", "import -Am source", "ls lyrics3_problem:"]
    for command in commands:
        result = beet(*command.split(), before=_move_a_seam, status=1)
        assert "error: lyrics3 cannot work with beets" in result.err
    assert (snapshot(beet.source), beet.items) == (files, rows)


def _move_the_unwrapping():
    from beets.importer import tasks

    unwrap = tasks.remux_mpeglayer3_wav
    tasks.remux_mpeglayer3_wav = lambda file: unwrap(file)


@pytest.mark.skipif(BEETS < (2, 14), reason="this beets has no option to stop unwrapping")
def test_a_missing_patch_for_wav_headers_is_announced(beet):
    path = beet.file(sound=in_wav(AUDIO))
    result = beet("import", "-AC", beet.source, before=_move_the_unwrapping)
    assert result.err.count("cannot keep an import from deleting") == 1
    assert path.read_bytes() == in_wav(AUDIO)


def _give_every_seam_a_new_argument():
    """Stand in for a later beets, in which each wrapped function has one more parameter."""
    from beets import importer, library, plugins

    functions = {
        library.Item: ["read", "write", "store", "remove", "move", "try_sync"],
        library.Album: ["move_art", "set_art", "move"],
        importer.ImportTask: ["find_duplicates", "remove_duplicates"],
        MediaFile: ["__init__", "update"],
    }

    def accept(owner, name):
        original = getattr(owner, name)

        def later_version(*args, context=None, **kwargs):
            if context:
                print("got", owner.__name__, name)
            return original(*args, **kwargs)

        setattr(owner, name, later_version)

    def supply(owner, name):
        wrapper = getattr(owner, name)
        setattr(owner, name, lambda *args, **kwargs: wrapper(*args, **kwargs | {"context": "new"}))

    def for_each(change, **_):
        for owner, names in functions.items():
            for name in names:
                change(owner, name)

    for_each(accept)
    plugins.BeetsPlugin.listeners["library_opened"].append(partial(for_each, supply))


def test_an_argument_that_beets_adds_is_passed_through(beet):
    beet.file(full_tail(IMG="front.png"))
    (beet.source / "front.png").write_bytes(png())
    beet.config["import"]["duplicate_action"] = "remove"
    commands = ["import -A source", "import -A source", "modify -ya album=New", "remove -df"]
    output = ""
    for command in commands:
        output += beet(*command.split(), before=_give_every_seam_a_new_argument).out
    expected = """Item.read Item.write Item.store Item.remove Item.move Item.try_sync Album.move_art
        Album.set_art ImportTask.find_duplicates ImportTask.remove_duplicates MediaFile.__init__
        MediaFile.update"""
    assert [
        name for name in expected.split() if f"got {name.replace('.', ' ')}" not in output
    ] == []
