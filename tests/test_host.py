"""The plugin as other Python code meets it."""

import io
import struct
from functools import partial

import pytest
from beets.library import Item
from mediafile import MediaField, MediaFile, StorageStyle
from mutagen.id3 import _file

from beetsplug.lyrics3 import Lyrics3Plugin, host

from .builders import AUDIO, LONG_TITLE, LYRICS, ape, fields_of, full_tail, v1, v2
from .harness import has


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
    before = list(MediaFile.fields())
    MediaFile.add_field("tide", MediaField(StorageStyle("TIDE")))
    try:
        assert list(MediaFile.fields()) == [*before, "tide"]
    finally:
        del MediaFile.tide
    assert list(MediaFile.fields()) == before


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


def _move_a_seam():
    del _file.find_id3v1


def test_a_beets_whose_seams_have_moved_gets_one_clear_error(beet):
    (line,) = beet("version", before=_move_a_seam, status=1).err.splitlines()
    assert line.startswith("error: lyrics3 cannot work with beets")
