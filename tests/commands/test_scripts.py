"""beets as a library: scripts, servers, threads and forked workers, which send no `cli_exit`."""

import multiprocessing
import os
import pickle
import shutil
import sqlite3
import sys
import threading
import time
from contextlib import closing
from functools import partial

import pytest
from beets import config, plugins
from beets.library import Item
from mediafile import MediaFile
from mutagen import id3

from beetsplug.lyrics3.storage import writer

from ..builders import (
    LONG_ALBUM,
    LONG_ARTIST,
    LONG_TITLE,
    LYRICS,
    audio,
    fields_of,
    full_tail,
    png,
    v1,
    v2,
    v2_of,
)
from ..harness import Beets, has, open_library

needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")


def add_tracks(beet, count, *, plain=False):
    """Import one album in place. Each track has audio of its own."""
    paths = []
    for number in range(1, count + 1):
        tail = full_tail(track=number, IMG="")
        paths.append(beet.file(tail, f"{number}.mp3", sound=audio(number)))
    (beet.plain if plain else beet)("import", "-AC", beet.source)
    return paths


def contents(paths):
    return [path.read_bytes() for path in paths]


def _write_and_add_elsewhere(lib):
    other = open_library("other.db")
    item = lib.get_item(2)
    item.write()
    other.add(item)
    added = other.get_item(1)
    print(added.track, added.title, added.lyrics3_tags)


@pytest.mark.windows
def test_each_library_gets_its_own_rows(beet):
    for number in (1, 2):
        beet.add(full_tail(track=number), name=f"{number}.mp3", plain=True)
    first_row = beet.items[0]
    assert beet.script(_write_and_add_elsewhere).out == f"2 {LONG_TITLE} lyrics3v2 id3v1.1\n"
    assert beet.items[0] == first_row


def _edit(item):
    item.lyrics = "New"
    item.try_sync(write=True, move=False)


def _edit_in_own_library(number):
    _edit(open_library().get_item(number))


def _edit_in_forked_workers(lib):
    _edit(lib.get_item(1))
    workers = []
    for number in range(2, 8):
        worker = multiprocessing.get_context("fork").Process(
            target=_edit_in_own_library, args=[number]
        )
        worker.start()
        workers.append(worker)
    for worker in workers:
        worker.join()
        assert worker.exitcode == 0


def _at_library_opened(function):
    def later(lib):
        plugins.BeetsPlugin.listeners["library_opened"].append(lambda lib: function(lib))

    plugins.BeetsPlugin.listeners["library_opened"].append(later)


@needs_fork
@pytest.mark.parametrize("under_beet", [False, True])
def test_the_writes_of_forked_workers_can_all_be_undone(beet, under_beet):
    paths = add_tracks(beet, 7)
    before = contents(paths)
    beet.config["timeout"] = 60
    if under_beet:
        beet("version", before=partial(_at_library_opened, _edit_in_forked_workers))
    else:
        beet.script(_edit_in_forked_workers)
    assert [item["lyrics"] for item in beet.items] == ["New"] * 7
    assert not list(beet.home.glob("*journal*"))
    beet("lyrics3", "restore", "-y", "--id3v2")
    assert contents(paths) == before


def _serve_requests(ending, _):
    import gc
    import weakref

    open_files, kept, libraries = [], [], weakref.WeakSet()
    for request in range(12):
        lib = open_library()
        libraries.add(lib)
        if ending == "opened as by beet":
            plugins.send("library_opened", lib=lib)
        item = lib.get_item(1)
        item.lyrics = f"Request {request}"
        item.try_sync(write=True, move=False)
        if ending == "closed":
            lib._close()
            kept.append(lib)
        del lib, item
        gc.collect()
        open_files.append(len(os.listdir("/proc/self/fd")))
    print(open_files[-1] - open_files[0], len(libraries) - len(kept))


@pytest.mark.skipif(sys.platform != "linux", reason="it counts the files in /proc")
@pytest.mark.parametrize(
    ("ending", "libraries_left"), [("closed", 0), ("dropped", 0), ("opened as by beet", 1)]
)
def test_a_server_that_opens_a_library_for_each_request_leaks_nothing(beet, ending, libraries_left):
    beet.add(full_tail())
    assert beet.script(_serve_requests, ending).out == f"0 {libraries_left}\n"


def _write_in_two_threads(lib):
    """The first thread is inside the writer when the second, in a transaction, comes to write."""
    is_writing = threading.Event()
    real_fsync = os.fsync

    def slow_fsync(descriptor):
        if not is_writing.is_set():
            is_writing.set()
            time.sleep(0.5)
        real_fsync(descriptor)

    def write_in_transaction(item):
        is_writing.wait()
        with lib.transaction():
            _edit(item)

    # With a journal of one entry, the writer goes on to the undo store, and so to the library.
    writer._MOST_ENTRIES = 1
    os.fsync = slow_fsync
    first, second = lib.items()
    threads = [
        threading.Thread(target=_edit, args=[first], daemon=True),
        threading.Thread(target=write_in_transaction, args=[second], daemon=True),
    ]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(30)
        assert not thread.is_alive()


@pytest.mark.windows
def test_two_threads_write_while_one_is_in_a_transaction(beet):
    paths = [beet.add(full_tail(IMG=""), name=name) for name in ("a.mp3", "b.mp3")]
    beet.modify("bpm=90")
    # The undo store asks the library about the earlier owner of a file that was imported again.
    beet("remove", "-f")
    beet("import", "-AC", beet.source)
    beet.script(_write_in_two_threads)
    assert [fields_of(path)["LYR"] for path in paths] == [b"New", b"New"]


def _set_tempo(query, lib):
    for item in lib.items(query):
        item.bpm = 90
        item.try_sync(write=True, move=True)


def _import(lib):
    from beets.ui.commands.import_.session import TerminalImportSession

    config["import"].set({"autotag": False, "move": True, "copy": False})
    TerminalImportSession(lib, None, [os.path.abspath(b"source")], None).run()


def _move(lib):
    for item in lib.items():
        item.move(basedir=os.path.abspath(b"music/moved"))


def outcome(beet):
    """What a library and its folders hold, apart from where and when they were made."""
    rows = []
    for row in [*beet.items, beet.album]:
        for key in {"path", "artpath"} & row.keys():
            row[key] = row[key] and row[key].relative_to(beet.home)
        rows.append({key: value for key, value in row.items() if key not in ("added", "mtime")})
    paths = [*beet.source.rglob("*"), *beet.music.rglob("*")]
    files = {path.relative_to(beet.home): path.read_bytes() for path in paths if path.is_file()}
    return rows, files


@pytest.fixture
def twins(tmp_path):
    """Two libraries, each with the same album waiting in its source folder."""
    libraries = []
    for name in ("by-beet", "by-script"):
        (tmp_path / name).mkdir()
        beet = Beets((tmp_path / name).resolve())
        for number in (1, 2, 3):
            path = beet.file(full_tail(track=number, IMG="band.png\r\nfront.png"), f"{number}.mp3")
            path.with_suffix(".lrc").write_text(LYRICS)
        (beet.source / "front.png").write_bytes(png())
        (beet.source / "band.png").write_bytes(png(1))
        libraries.append(beet)
    return libraries


@pytest.mark.parametrize("query", ["track:1", ""])
@pytest.mark.parametrize("flags", ["-AC", "-A"])
def test_a_script_that_writes_has_the_result_of_beet_modify(twins, flags, query):
    by_beet, by_script = twins
    for beet in twins:
        beet.plain("import", flags, beet.source)
    by_beet.modify("bpm=90", *query.split())
    by_script.script(_set_tempo, query)
    assert outcome(by_script) == outcome(by_beet)
    if flags == "-AC" or not query:
        has(by_script.album, album=LONG_ALBUM, albumartist=LONG_ARTIST)


@pytest.mark.windows
@pytest.mark.parametrize("threaded", [False, True])
def test_a_script_that_imports_and_moves_has_the_result_of_beet(twins, threaded):
    by_beet, by_script = twins
    by_script.config["threaded"] = threaded
    by_beet("import", "-Am", by_beet.source)
    by_script.script(_import)
    assert outcome(by_script) == outcome(by_beet)
    assert list(by_script.source.glob("*")) == []
    for beet in twins:
        (beet.music / "moved").mkdir()
    by_beet("move", "-d", by_beet.music / "moved")
    by_script.script(_move)
    assert outcome(by_script) == outcome(by_beet)


def _read_one_path_twice(first, second, lib):
    for replacement in (first, second):
        shutil.copy(replacement, "source/1.mp3")
        item = Item.from_path(os.path.abspath("source/1.mp3"))
        lib.add(item)
        item.read()
        print(pickle.loads(pickle.dumps(item)).title)


def test_a_long_script_notices_that_a_file_has_been_replaced(beet):
    titles = {"cp1251": "Письмо с далёкого маяка", "cp1253": "Γράμμα από τον φάρο"}
    files = [
        beet.file(v1(title.encode(codec)), f"../{codec}.mp3") for codec, title in titles.items()
    ]
    assert beet.script(_read_one_path_twice, *files).out.splitlines() == list(titles.values())


@pytest.mark.parametrize("command", ["modify -y title=New", "modify -yW title=New", "lyrics3 read"])
def test_a_command_waits_while_another_process_holds_the_database(beet, command):
    add_tracks(beet, 2, plain=True)
    beet.modify("track:2", "bpm=90")
    beet.config["timeout"] = 60
    holder = sqlite3.connect(beet.config["library"], check_same_thread=False)
    with closing(holder):
        holder.execute("BEGIN IMMEDIATE")
        release = threading.Timer(2, holder.rollback)
        release.start()
        beet(*command.split())
        release.join()
    has(beet.items[0], title="New" if "New" in command else LONG_TITLE)


@pytest.mark.parametrize(
    "command", ["modify -yW bpm=90", "modify -y lyrics=New", "modify -yaW label=L", "lyrics3 read"]
)
@pytest.mark.parametrize("plain", [False, True])
def test_a_database_change_listener_may_write_the_item(beet, enable, command, plain):
    paths = add_tracks(beet, 2, plain=plain or "read" in command)
    enable("autosave")
    beet(*command.split())
    lyrics = "New" if "New" in command else LYRICS
    for path in paths:
        assert v2_of(path)["TIT2"] == LONG_TITLE
        assert v2_of(path).getall("USLT")[0].text == lyrics
    has(beet.album, album=LONG_ALBUM)
    has(beet.items[0], title=LONG_TITLE, lyrics=lyrics)


def _change_the_album(lib):
    album = lib.albums().get()
    album.label = "L"
    album.store()


def test_a_listener_may_write_in_a_script_too(beet, enable):
    paths = add_tracks(beet, 2, plain=True)
    enable("autosave")
    beet.script(_change_the_album)
    assert [v2_of(path)["TPUB"] for path in paths] == ["L", "L"]
    has(beet.album, album=LONG_ALBUM, label="L")


def _write_and_listen(lib):
    def note(lib, model):
        print(type(model).__name__, model.album)

    plugins.BeetsPlugin.listeners["database_change"].append(note)
    lib.get_item(1).write()


def test_other_plugins_hear_of_what_a_write_has_stored(beet):
    add_tracks(beet, 1, plain=True)
    heard = beet.script(_write_and_listen).out.splitlines()
    assert heard == [f"Item {LONG_ALBUM}", f"Album {LONG_ALBUM}"]


def _find_problems(lib):
    print([item.id for item in lib.items("lyrics3_problem:unread-values")])


def test_a_script_can_use_the_query(beet):
    add_tracks(beet, 2, plain=True)
    assert beet.script(_find_problems).out == "[1, 2]\n"


def _rename_chapter(tags):
    tags["CHAP:one"].sub_frames["TIT2"].text[0] = "Changed"


def _add_to_chapter(tags):
    tags["CHAP:one"].sub_frames.add(id3.TPE1(encoding=3, text="Changed"))


def _describe_picture_of_chapter(tags):
    tags["CHAP:one"].sub_frames["APIC:"].type = 4


def _extend_contents(tags):
    tags["CTOC:all"].child_element_ids.append("two")


def _rename_musician(tags):
    tags["TMCL"].people[0][1] = "Changed"


def _change_release_year(tags):
    tags["TDRL"].text[0].year = 2001


def _describe_frames(tags):
    chapter = sorted(frame.pprint() for frame in tags["CHAP:one"].sub_frames.values())
    return str(
        [chapter, tags["CTOC:all"].child_element_ids, tags["TMCL"].people, tags["TDRL"].text]
    )


@pytest.mark.usefixtures("plugin")
@pytest.mark.parametrize(
    "change",
    [
        _rename_chapter,
        _add_to_chapter,
        _describe_picture_of_chapter,
        _extend_contents,
        _rename_musician,
        _change_release_year,
    ],
)
def test_a_change_inside_a_frame_is_saved(beet, change):
    parts = [id3.TIT2(encoding=3, text="First"), id3.APIC(mime="image/png", data=png())]
    head = v2(
        id3.CHAP(element_id="one", start_time=0, end_time=9, sub_frames=parts),
        id3.CTOC(element_id="all", flags=3, child_element_ids=["one"]),
        id3.TMCL(encoding=3, people=[["horn", "A"]]),
        TDRL="1999",
    )
    path = beet.file(head=head)
    media = MediaFile(path)
    before = _describe_frames(media.mgfile.tags)
    change(media.mgfile.tags)
    wanted = _describe_frames(media.mgfile.tags)
    media.save()
    assert _describe_frames(id3.ID3(path)) == wanted != before


@pytest.mark.parametrize("lock", ["BEGIN IMMEDIATE", "BEGIN; SELECT * FROM items"])
@pytest.mark.parametrize("action", ["strip -y", "read"])
def test_a_database_that_stays_locked_gives_one_clear_error(beet, action, lock):
    paths = add_tracks(beet, 2, plain=True)
    before = contents(paths)
    beet.config["timeout"] = 0.2
    with closing(sqlite3.connect(beet.config["library"])) as holder:
        for statement in lock.split(";"):
            holder.execute(statement)
        error = beet("lyrics3", *action.split(), status=1).err
    assert error == "error: the library cannot be used: database is locked\n"
    assert contents(paths) == before
