"""The standing comparison: ordinary MP3s go through the same commands with the plugin and without.

After each step the rows, the frames and the audio must be the same, but for the `ALLOWED`
differences. The manual has each of those under its name.
"""

import itertools
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest
from mutagen import id3

from ..builders import audio, png, raw_v2, v1, v2
from ..harness import Beets, retag
from ..vorbis_files import SOUNDS, with_comments

NAMES = [
    ("Paper Kite", "Lantern Orchestra", "Tides"),
    ("The Ballad of the Lighthouse Keeper's Daughter", "AC/DC; Live", "100% [Tides] $5"),
    ("Déjà là", "Mötley Crüe", "¡¡Que corra la voz!!"),
    ("Þú", "Nýdönsk", "Ágætis byrjun"),
    ("Cœur – “à l’eau”", "Zoë", " Padded "),
    ("Письмо с маяка", "Волнов", "Приливы"),
    ("灯台からの手紙", "海野さくら", "潮の歌 🎵"),
]
STEPS = [
    "import -A source",
    "modify -y bpm=90",
    "write",
    "modify -y title=New comments=Mine",
    "modify -ya year=2004 genres=Jazz",
    "embedart -y -f art.png",
    "retag",
    "modify -y comments= lyrics= composers= track=0",
    "update",
    "clearart -y",
    "write -f",
    "scrub",
]


class Difference(NamedTuple):
    #: "row", "frame" or "id3v1", and the field's or the frame's name.
    where: str
    name: str
    plain: object
    ours: object
    #: What the file had there before this step.
    before: object


def _is_the_id3v1_comment(one):
    """It fills an empty comment. mutagen's copy of it in ID3v2 is never made by the plugin."""
    is_filled = one.name.startswith(("comments", "COMM::")) and not one.plain
    is_copy = one.name.startswith("COMM:ID3v1 Comment")
    return is_copy or (is_filled and one.ours in ("From tape", "By ffmpeg"))


ALLOWED = {
    "Our own fields": lambda one: one.where == "row" and one.name.startswith("lyrics3_"),
    "The ID3v1 comment is read": _is_the_id3v1_comment,
    "ID3v1 changes only with an edit": lambda one: one.where == "id3v1",
    "Frames that nobody edited stay": lambda one: one.where == "frame" and one.ours == one.before,
    "A list stays a list": lambda one: (
        one.where == "row" and str(one.ours).replace("\\␀", "/") == one.plain
    ),
    "Length leaves the tail out": lambda one: one.name == "length" and 0 < one.plain - one.ours < 1,
}


def run(program, *args):
    subprocess.run([program, *map(str, args)], check=True, capture_output=True)


def by_mutagen(path, names, version, has_id3v1):
    text = {"encoding": 3 if version == 4 else 1}
    tags = id3.ID3()
    for name, value in zip(("TIT2", "TPE1", "TALB", "TPE2"), (*names, names[1]), strict=True):
        tags.add(id3.Frames[name](text=value, **text))
    for name, value in {"TRCK": "03/12", "TDRC": "1999-05-17", "TCOM": "Glinka"}.items():
        tags.add(id3.Frames[name](text=value, **text))
    for frame in (
        id3.TCON(text=["Rock", "Pop"], **text),
        id3.TPE3(text=["One", "Two"], **text),
        id3.COMM(lang="eng", text="A comment", **text),
        id3.COMM(lang="eng", desc="iTunPGAP", text="0", **text),
        id3.USLT(lang="eng", text="One line\nAnother", **text),
        id3.TXXX(desc="replaygain_track_gain", text="-3.10 dB", **text),
        id3.TXXX(desc="Mood", text=names[0], **text),
        id3.APIC(mime="image/png", type=4, desc="Back", data=png(9), **text),
        id3.POPM(email="me", rating=200, count=3),
        id3.PRIV(owner="WM/Id", data=b"\xff\xfe\0\1"),
        id3.UFID(owner="http://musicbrainz.org", data=b"0123"),
        id3.WOAR(url="http://example.invalid/"),
        id3.CHAP(element_id="c", start_time=0, end_time=9, sub_frames=[id3.TIT2(text="Intro")]),
    ):
        tags.add(frame)
    path.write_bytes(audio())
    if version == 3:
        tags.update_to_v23()
    tags.save(path, v2_version=version, v1=2 * has_id3v1)


def by_hand_as_id3v22(path, names, _, has_id3v1):
    bodies = {
        id: b"\1" + text.encode("utf-16")
        for id, text in zip((b"TT2", b"TP1", b"TAL"), names, strict=True)
    }
    bodies |= {b"TYE": b"\x001999", b"TCO": b"\0(17)", b"PIC": b"\0PNG\3\0" + png(9)}
    frames = b"".join(id + len(body).to_bytes(3, "big") + body for id, body in bodies.items())
    tail = v1("Ripped", comment="From tape") if has_id3v1 else b""
    path.write_bytes(b"ID3\2\0\0\0\0\4\0" + frames.ljust(512, b"\0") + audio() + tail)


def by_hand_with_odd_frames(path, names, version, has_id3v1):
    """Plain beets loses some of these. The plugin may keep more, and never less."""
    texts = dict(zip(("TIT2", "TPE1", "TALB"), names, strict=True))
    texts |= {"TMOO": "Calm", "TRDA": "4th June", "TSOA": "Tides", "TPE3": "One", "TYER": "1999"}
    frames = [(id, b"\1" + text.encode("utf-16")) for id, text in texts.items()]
    frames += [("NCON", b"\1\2\3"), ("RVAD", b"\3\x10" + bytes(range(8))), ("PRIV", b"a\0b")]
    tail = v1("Ripped", comment="From tape") if has_id3v1 else b""
    path.write_bytes(raw_v2(frames, version) + audio() + tail)


def by_ffmpeg(path, names, version, has_id3v1):
    values = dict(zip(("title", "artist", "album"), names, strict=True))
    values |= {"date": "1999", "track": "3", "genre": "Rock", "comment": "By ffmpeg"}
    tags = [word for pair in values.items() for word in ("-metadata", "=".join(pair))]
    flags = ["-id3v2_version", version, "-write_id3v1", int(has_id3v1 and "".join(names).isascii())]
    (source := path.with_name("source")).write_bytes(audio())
    run("ffmpeg", "-f", "mp3", "-i", source, "-c", "copy", *tags, *flags, path)
    source.unlink()


def by_lame(path, names, _, has_id3v1):
    (source := path.with_name("source")).write_bytes(bytes(40_000))
    tags = ["--tt", names[0], "--ta", names[1], "--tl", names[2], "--ty", 1999, "--tg", "Rock"]
    flags = ["--id3v2-utf16", "--add-id3v2" if has_id3v1 else "--id3v2-only"]
    run("lame", "-r", *flags, *tags, "--tn", "3/12", "--tc", "By lame", source, path)
    source.unlink()


def by_kid3(path, names, version, has_id3v1):
    path.write_bytes(v2(TIT2="T") + audio())
    values = dict(zip(("title", "artist", "album"), names, strict=True))
    values |= {"date": "1999", "comment": "By Kid3", "composer": "Glinka", "rating": "128"}
    commands = [f'set {name} "{value}" 2' for name, value in values.items()]
    commands += [f"to2{version}", *(["syncto 1"] if has_id3v1 else []), "save"]
    run("kid3-cli", *(word for command in commands for word in ("-c", command)), path)


WRITERS = {
    "mutagen": (by_mutagen, [3, 4], None),
    "ID3v2.2": (by_hand_as_id3v22, [2], None),
    "odd frames": (by_hand_with_odd_frames, [3, 4], None),
    "ffmpeg": (by_ffmpeg, [3, 4], "ffmpeg"),
    "lame": (by_lame, [3], "lame"),
    "Kid3": (by_kid3, [3, 4], "kid3-cli"),
}


def content(frame):
    if isinstance(frame, id3.TextFrame | id3.USLT):
        return str(frame)
    if isinstance(frame, id3.CHAP):
        return frame.pprint()
    return {name: value for name, value in vars(frame).items() if name != "encoding"}


def take_apart(path):
    """A file's frames, its audio and its ID3v1 tag."""
    data, tags = path.read_bytes(), id3.ID3(path, load_v1=False)
    end = len(data) - 128 * data[-128:].startswith(b"TAG")
    frames = {key: content(frame) for key, frame in tags.items()}
    return frames, data[tags.size : end], {"present": end < len(data), "bytes": data[end:]}


def state(beet):
    """For each track: its row, its frames, its audio and its ID3v1 tag."""
    found = []
    for row in beet.items:
        path = row["path"]
        row |= {"path": path.relative_to(beet.music), "added": 0, "mtime": 0}
        found.append((row, *take_apart(path)))
    return found


def differences(plain, ours, before):
    for track, (theirs, mine, old) in enumerate(zip(plain, ours, before, strict=True)):
        assert mine[2] == theirs[2] == old[2], "the audio differs"
        assert mine[3]["present"] == theirs[3]["present"]
        for where, part in (("row", 0), ("frame", 1), ("id3v1", 3)):
            for name in theirs[part].keys() | mine[part].keys():
                values = [one[part].get(name) for one in (theirs, mine, old)]
                if values[0] != values[1]:
                    yield track, Difference(where, name, *values)


@pytest.mark.parametrize("id3v23", [False, True], ids=["as ID3v2.4", "as ID3v2.3"])
@pytest.mark.parametrize("writer", WRITERS)
def test_ordinary_files_fare_as_with_plain_beets(tmp_path, program, writer, id3v23):
    write, versions, needed = WRITERS[writer]
    if needed:
        program(needed)
    pair = []
    for plugins in ([], ["lyrics3"]):
        (home := tmp_path.resolve() / str(len(plugins))).mkdir()
        pair.append(beet := Beets(home))
        beet.config |= {"plugins": [*plugins, "embedart", "scrub"], "id3v23": id3v23}
        # The Lyrics3 tag that the default mode adds for lyrics has tests of its own.
        beet.config |= {"scrub": {"auto": False}, "lyrics3": {"mode": "keep"}, "threaded": False}
        (home / "art.png").write_bytes(png())
    for number, case in enumerate(itertools.product(NAMES, versions, [False, True])):
        (folder := pair[0].source / f"{number:02}").mkdir()
        write(folder / "a.mp3", *case)
    shutil.copytree(pair[0].source, pair[1].source, dirs_exist_ok=True)

    before = [({}, *take_apart(path)) for path in sorted(pair[0].source.rglob("*.mp3"))]
    for step in STEPS:
        for beet in pair:
            for item in beet.items if step == "retag" else ():
                retag(item["path"], TPE1="Retagged", TCON=["Folk", "Shanty"])
            beet.update() if step in ("retag", "update") else beet(*step.split())
        plain, ours = map(state, pair)
        unexplained = [
            (track, *one)
            for track, one in differences(plain, ours, before)
            if not any(is_it(one) for is_it in ALLOWED.values())
        ]
        assert not unexplained, f"after {step}: {unexplained[:20]}"
        before = ours


def rows_and_bytes(beet):
    tracks = []
    for row in beet.items:
        path = row["path"]
        row |= {"path": path.relative_to(beet.music), "added": 0, "mtime": 0}
        tracks.append((row, path.read_bytes()))
    return tracks


def test_flac_and_ogg_files_fare_exactly_as_with_plain_beets(tmp_path):
    pair = []
    for plugins in ([], ["lyrics3"]):
        (home := tmp_path.resolve() / str(len(plugins))).mkdir()
        pair.append(beet := Beets(home))
        beet.config |= {"plugins": [*plugins, "embedart", "scrub"]}
        beet.config |= {"scrub": {"auto": False}, "threaded": False}
        (home / "art.png").write_bytes(png())
    all_lyrics = [{}, {"lyrics": " One line\r\nAnother "}, {"LYRICS": "[00:01]One"}]
    cases = zip(NAMES, itertools.cycle(SOUNDS), [*all_lyrics, *all_lyrics[::-1], {}], strict=False)
    for number, (names, extension, lyrics) in enumerate(cases):
        comments = dict(zip(("TITLE", "Artist", "album"), names, strict=True))
        comments |= {"TRACKNUMBER": "03/12", "COMMENT": "Mine", "lyrics-deu": "Eins", **lyrics}
        for beet in pair:
            path = beet.file(name=f"{number}/a.{extension}", sound=SOUNDS[extension])
            with_comments(path, comments)

    for step in STEPS:
        for beet in pair:
            for item in beet.items if step == "retag" else ():
                with_comments(item["path"], {"GENRE": "Shanty", "MOOD": "Calm"})
            beet.update() if step in ("retag", "update") else beet(*step.split())
        plain, ours = map(rows_and_bytes, pair)
        assert ours == plain, f"after {step}"


@pytest.mark.parametrize("name", ALLOWED)
def test_each_allowed_difference_is_in_the_manual(name):
    page = Path(__file__).parents[2] / "docs" / "plain-beets.md"
    assert f"| {name} |" in page.read_text("utf-8")
