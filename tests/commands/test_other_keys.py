"""Lyrics under other keys than beets' own are read, follow an edit, and are never lost.

Each test has one track of every format in its library, which takes the fewest commands.
"""

import shlex
import subprocess
import sys

import mutagen
import pytest
from mutagen import id3

from .. import releases
from ..builders import uslt, v1, v2
from ..vorbis_files import SOUNDS, comments_of, with_comments

PLAIN = "Lamps along the pier\nTide is coming in"
TIMED = "[00:01.50]Lamps along the pier\n[00:05.00]Tide is coming in"
GERMAN = "Lampen am Steg\nDie Flut kommt"
FORMATS = ["mp3", *SOUNDS]


def txxx(name, text):
    return id3.TXXX(encoding=3, desc=name, text=text)


def make(beet, keys, usual=None, name="track", formats=FORMATS):
    """Make a file of each format, with the `usual` lyrics in USLT or LYRICS."""
    paths = []
    for extension in formats:
        if extension == "mp3":
            frames = [txxx(key, text) for key, text in keys.items()]
            frames += [] if usual is None else [uslt(usual)]
            # The ID3v1 tag makes sure that the plugin keeps a record of the track.
            paths.append(beet.file(v1(name), f"{name}.mp3", head=v2(*frames, TIT2=name)))
        else:
            comments = {"TITLE": name, **keys} | ({} if usual is None else {"LYRICS": usual})
            path = beet.file(name=f"{name}.{extension}", sound=SOUNDS[extension])
            paths.append(with_comments(path, comments))
    return paths


def lyrics_in(path):
    """The file's lyrics by key. The usual place is "usual", and is left out if it is blank."""
    if path.suffix == ".mp3":
        tags = mutagen.File(path).tags
        texts = {frame.desc: str(frame) for frame in tags.getall("TXXX")}
        texts["usual"] = "".join(frame.text for frame in tags.getall("USLT"))
    else:
        texts = dict(comments_of(path))
        texts["usual"] = texts.pop("LYRICS", "")
    keys = [key for key in texts if key == "usual" or "lyrics" in key.lower()]
    return {key: texts[key] for key in keys if texts[key]}


def assert_lyrics(beet, expected):
    assert {item["path"].name: item["lyrics"] for item in beet.items} == {
        item["path"].name: expected for item in beet.items
    }


def assert_files(paths, expected):
    assert {path.name: lyrics_in(path) for path in paths} == {path.name: expected for path in paths}


def import_all(run, beet):
    run("import", "-ACs", beet.source)


@pytest.fixture(params=["plain beets", "release"])
def earlier(request, beet, tmp_path_factory):
    """Runs `beet` without knowledge of the keys."""
    if request.param == "plain beets":
        return beet.plain
    return releases.runner(beet, "c2482c1", tmp_path_factory.mktemp("released"))


def test_every_key_is_read_in_any_case_and_follows_edits(beet):
    shared = ["UNSYNCEDLYRICS", "Unsynced Lyrics", "syncedlyrics"]
    only_mp3 = ["Lyrics", "lyrics-eng", "LYRICS-XXX", "lyrics-de", "lyrics-Sung-eng"]
    paths = {}
    for number, key in enumerate(shared + only_mp3):
        formats = FORMATS if key in shared else ["mp3"]
        paths[key] = make(beet, {key: PLAIN}, name=str(number), formats=formats)
    import_all(beet, beet)
    assert_lyrics(beet, PLAIN)
    beet.modify("lyrics=New words")
    for key, files in paths.items():
        assert_files(files, {key: "New words", "usual": "New words"})
    beet.modify("lyrics=")
    for files in paths.values():
        assert_files(files, {})
    beet.assert_in_step()


def test_keys_that_only_look_like_lyrics_are_left_alone(beet):
    keys = {"LYRICS-URL": "example", "lyrics-by": "Somebody", "LYRICS-SOURCE": "The sleeve"}
    paths = make(beet, keys)
    import_all(beet, beet)
    assert_lyrics(beet, "")
    beet.modify("lyrics=Mine")
    assert_files(paths, keys | {"usual": "Mine"})


def test_timing_under_another_key_is_read_and_survives_edits(beet):
    keys = {"SYNCEDLYRICS": TIMED, "UNSYNCEDLYRICS": PLAIN}
    paths = make(beet, keys, usual=PLAIN)
    import_all(beet, beet)
    assert_lyrics(beet, TIMED)
    beet.modify("bpm=90")
    assert_files(paths, keys | {"usual": PLAIN})
    beet.assert_in_step()

    for word, form in [("quay", TIMED), ("dock", PLAIN)]:
        edited = form.replace("pier", word)
        beet.modify(f"lyrics={edited}")
        new_keys = {key: text.replace("pier", word) for key, text in keys.items()}
        assert_files(paths, new_keys | {"usual": edited})
        beet.assert_in_step()
        assert "everything" in beet("lyrics3", "read").out
        assert_lyrics(beet, edited)

    beet.modify("lyrics=Quite\nanother\nsong")
    assert_files(paths, dict.fromkeys(["usual", "UNSYNCEDLYRICS"], "Quite\nanother\nsong"))


def test_lines_that_only_the_timed_key_has_survive_an_edit(beet):
    timed = TIMED.replace("pier", "pier\n[00:01.50]Lampen am Steg")
    paths = make(beet, {"SYNCEDLYRICS": timed}, usual=PLAIN)
    import_all(beet, beet)
    edited = TIMED.replace("pier", "quay")
    beet.modify(f"lyrics={edited}")
    assert_files(paths, {"usual": edited, "SYNCEDLYRICS": timed.replace("pier", "quay")})
    beet.modify("lyrics=")
    assert_files(paths, {"SYNCEDLYRICS": "[00:01.50]Lampen am Steg", "LYRICS3_NO_LYRICS": "1"})


def test_a_timed_key_that_differs_in_a_word_gives_its_timing_and_follows(beet):
    paths = make(beet, {"SYNCEDLYRICS": TIMED.replace("pier", "peer")}, usual=PLAIN)
    import_all(beet, beet)
    assert_lyrics(beet, TIMED)
    beet.modify("lyrics=")
    assert_files(paths, {})


def test_a_translation_is_kept_and_does_not_replace_cleared_lyrics(beet):
    paths = make(beet, {"UNSYNCEDLYRICS": PLAIN, "UNSYNCED LYRICS": GERMAN})
    import_all(beet, beet)
    beet.modify("-W", "lyrics=")
    assert "everything" in beet("lyrics3", "read").out
    beet("write")
    assert_files(paths, {"UNSYNCED LYRICS": GERMAN, "LYRICS3_NO_LYRICS": "1"})
    beet.assert_in_step()
    beet("remove", "-f")
    import_all(beet, beet)
    assert_lyrics(beet, "")
    beet.modify("lyrics=Again")
    assert_files(paths, {"UNSYNCED LYRICS": GERMAN, "usual": "Again"})


def test_a_translation_that_another_tagger_moves_ahead_is_kept(beet):
    frames = {"lyrics-eng": PLAIN, "lyrics-deu": GERMAN}
    body = b"".join(v2(txxx(*frame))[10:-200] for frame in frames.items())
    path = beet.add(head=b"ID3\4\0\0\0\0" + bytes(divmod(len(body), 128)) + body)
    id3.ID3(path).save()  # mutagen puts the shorter frame first.
    beet.modify("lyrics=New")
    assert_files([path], frames | {"lyrics-eng": "New", "usual": "New"})


def test_an_earlier_library_loses_nothing_and_reads_the_keys(beet, earlier):
    words = make(beet, {"UNSYNCED LYRICS": PLAIN, "SYNCEDLYRICS": TIMED}, name="words")
    timing = make(beet, {"SYNCEDLYRICS": TIMED}, usual=PLAIN, name="timing")
    import_all(earlier, beet)
    earlier("modify", "-y", "bpm=80")
    assert beet("write", "-p").out == ""
    beet.modify("bpm=90")
    for path in words + timing:
        assert lyrics_in(path)["SYNCEDLYRICS"] == TIMED
    beet("lyrics3", "read")
    assert_lyrics(beet, TIMED)
    beet.assert_in_step()


@pytest.mark.parametrize("command", ["lyrics3 read", "update", "scrub", "lyrics"])
def test_commands_take_the_lyrics_that_an_earlier_library_lacks(beet, earlier, enable, command):
    paths = make(beet, {"UNSYNCED LYRICS": PLAIN})
    import_all(earlier, beet)
    if command in ("scrub", "lyrics"):
        # Without sources, the lyrics plugin asks nobody, and would store its fallback.
        enable(command, auto=False, sources=[], fallback="Not found")
    beet.touch()
    beet(*command.split())
    assert_lyrics(beet, PLAIN)
    assert_files(paths, {"usual" if command == "scrub" else "UNSYNCED LYRICS": PLAIN})


def test_an_unrelated_key_is_no_change_to_a_library_of_the_release(beet, tmp_path_factory):
    released = releases.runner(beet, "c2482c1", tmp_path_factory.mktemp("released"))
    (path,) = make(beet, {"lyrics-deu": GERMAN}, formats=["mp3"])
    path.with_suffix(".lrc").write_text(TIMED)
    import_all(released, beet)
    assert beet.update().out == ""
    beet("write")
    assert_files([path], {"lyrics-deu": GERMAN, "usual": TIMED})


def test_zero_removes_the_keys_even_if_they_were_never_read(beet, enable):
    paths = make(beet, {"UNSYNCEDLYRICS": PLAIN, "SYNCEDLYRICS": TIMED})
    paths += make(beet, {"lyrics-eng": PLAIN, "lyrics-deu": GERMAN}, name="two", formats=["mp3"])
    translated = make(beet, {"UNSYNCEDLYRICS": PLAIN, "UNSYNCED LYRICS": GERMAN}, name="three")
    import_all(beet.plain, beet)
    beet.plain("write", "-f")
    enable("zero", fields=["lyrics"], update_database=True)
    beet.modify("bpm=90")
    assert_files(paths, {})
    assert_files(translated, {"UNSYNCED LYRICS": GERMAN, "LYRICS3_NO_LYRICS": "1"})
    beet("lyrics3", "read")
    assert_lyrics(beet, "")


def test_convert_gives_the_copy_lyrics_that_were_never_read(beet, enable):
    (path,) = make(beet, {"UNSYNCEDLYRICS": PLAIN}, formats=["flac"])
    import_all(beet.plain, beet)
    before = path.read_bytes()
    template = make(beet, {}, name="template", formats=["opus"])[0]
    script = "import shutil, sys; shutil.copy(*sys.argv[1:])"
    command = shlex.join([sys.executable, "-c", script, str(template)]) + " $dest"
    copies = beet.home / "copies"
    enable("convert", dest=str(copies), format="opus", formats={"opus": command})
    beet("convert", "-y")
    assert [lyrics_in(copy) for copy in copies.rglob("*.opus")] == [{"usual": PLAIN}]
    assert path.read_bytes() == before


def test_lyrics_that_ffmpeg_has_moved_survive_an_import_with_scrub(beet, enable, program):
    original = beet.file(name="original", head=v2(uslt(PLAIN), TIT2="T"))
    path = beet.source / "copied.mp3"
    command = [program("ffmpeg"), "-f", "mp3", "-i", original, "-c", "copy", path]
    subprocess.run(command, check=True, capture_output=True)
    assert lyrics_in(path) == {"lyrics-eng": PLAIN}
    paths = [path, *make(beet, {"UNSYNCEDLYRICS": PLAIN}, formats=SOUNDS)]
    original.unlink()
    enable("scrub", auto=True)
    import_all(beet, beet)
    assert_lyrics(beet, PLAIN)
    assert_files(paths, {"usual": PLAIN})


def test_read_with_an_encoding_says_when_it_matches_no_mp3(beet):
    make(beet, {})
    import_all(beet, beet)
    assert "only to MP3" in beet("lyrics3", "read", "--encoding", "cp1251", "format:FLAC").out
    assert "only to MP3" not in beet("lyrics3", "read", "--encoding", "cp1251").out


def test_read_names_a_file_that_it_cannot_open_and_goes_on(beet):
    broken, _ = make(beet, {"UNSYNCEDLYRICS": PLAIN}, formats=["flac", "ogg"])
    import_all(beet.plain, beet)
    broken.write_bytes(b"no sound")
    assert broken.name in beet("lyrics3", "read", status=1).err
    assert sorted(item["lyrics"] for item in beet.items) == ["", PLAIN]
