"""Public files from other projects, and what other programs make of ours."""

import json
import subprocess

import pytest

from beetsplug.lyrics3.formats import lrc

from ..builders import AUDIO, LONG_ALBUM, LONG_ARTIST, LONG_TITLE, tail_of, v2
from ..harness import SAMPLES, has

NAMES = sorted(path.relative_to(SAMPLES).as_posix() for path in SAMPLES.glob("*/*.mp3"))
#: mutagen finds too little audio in these, so their tail goes after generated frames.
TAIL_SIZES = {
    "autotag2/lyrics3v2.mp3": 112,
    "hsaudiotag/double_id3.mp3": 255,
    "hsaudiotag/id3v1_newlines.mp3": 128,
    "tag/sample_ms932_v1.1.mp3": 128,
    "tag/sample_utf8_v1.mp3": 128,
}
KINDS = {"ID3v1-short(127)": "id3v1.0", "ID3v2.4+footer": "id3v2.4"}
VALUES = {
    "getID3-testfiles/windows-1251.mp3": {"title": "Голая", "artist": "Potatoés"},
    "tag/sample_ms932_v1.1.mp3": {"artist": "サンプルのアーティスト"},
    "tag/sample_utf8_v1.mp3": {"title": "サンプルのタイトル", "artist": "サンプルのアーティス"},
    "puremagic/test_mp3_vbr_xing_128k_tagplus_apev2_id3v1.mp3": {
        "title": "This is a 60 character string to test " + "x" * 21
    },
    "puremagic/test_mp3_vbr_xing_128k_ext_id3v1.mp3": {
        "title": "This is a really long Title " + "x" * 32
    },
    "mutagen/audacious-trailing-id32-id31.mp3": {"title": "Silence", "track": 2},
    "autotag2/lyrics3v2.mp3": {"album": "Absolute Power Metal-The Definitive Collection 5CD"},
}


def sample(beet, name):
    data = (SAMPLES / name).read_bytes()
    return beet.add(data[-TAIL_SIZES[name] :]) if name in TAIL_SIZES else beet.add(sound=data)


def without_id3v2(data):
    size = 10 + sum(byte << 7 * (3 - at) for at, byte in enumerate(data[6:10]))
    return data[size:] if data.startswith(b"ID3") else data


def exiftool(program, path):
    command = [
        program("exiftool"),
        "-json",
        "-G1",
        "-b",
        "-Lyrics3:all",
        "-ID3v1:all",
        "-APE:all",
        path,
    ]
    (found,) = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return {key: str(value).replace("\r\n", "\n").strip() for key, value in found.items()}


@pytest.mark.parametrize("name", NAMES)
def test_a_sample_is_read_survives_a_write_and_can_be_restored(beet, name):
    path = sample(beet, name)
    before, item = without_id3v2(path.read_bytes()), beet.item
    rows = (line.split("\t") for line in (SAMPLES / "SOURCES.tsv").read_text().splitlines())
    layout = next(row[3] for row in rows if row[0] == name).split("|")[1:]
    kinds = ["damaged" if "(no " in kind else KINDS.get(kind, kind.lower()) for kind in layout]
    has(item, lyrics3_tags=" ".join(kinds), **VALUES.get(name, {}))

    beet.modify("bpm=90")
    beet.modify(f"title={LONG_TITLE}", "lyrics3_info=Note")
    beet.assert_in_step()
    kept = ("artist", "album", "lyrics", "lyricists", "comments", "genres", "year", "track")
    has(beet.item, title=LONG_TITLE, **{field: item[field] for field in kept})
    beet("lyrics3", "restore", "-y", "--original")
    assert without_id3v2(path.read_bytes()) == before


@pytest.mark.parametrize(
    "name", [name for name in NAMES if "yrics" in name and "invalid" not in name]
)
def test_a_sample_imports_with_the_values_that_exiftool_shows(beet, program, name):
    path = sample(beet, name)
    path.write_bytes(without_id3v2(path.read_bytes()))  # ID3v2 would take precedence.
    beet("import", "-AC", path)
    peer, item = exiftool(program, path), beet.item
    assert any(key.startswith("Lyrics3:") for key in peer)
    for field, tag in {"title": "TrackTitle", "artist": "ArtistName", "album": "AlbumName"}.items():
        short = peer.get(f"ID3v1:{field.title()}", "")
        long = peer.get(f"Lyrics3:Extended{tag}", short)
        if f"Lyrics3:Extended{tag}" not in peer:
            short = long = peer.get(f"APE:{field.title()}", short)
        assert item[field] == (long if long.startswith(short) else short)
    assert item["lyricists"] == peer.get("Lyrics3:Author", "")
    assert item.get("lyrics3_info", "") == peer.get("Lyrics3:AdditionalInfo", "")
    assert item.get("lyrics3_images", "") == peer.get("Lyrics3:AssociatedImageFile", "")
    lyrics = lrc.normalise(peer.get("Lyrics3:Lyrics", ""))
    # ExifTool reads every tail as Latin-1.
    assert item["lyrics"] == lyrics.encode("latin-1").decode("gbk")


@pytest.fixture
def written(beet):
    path = beet.add(head=v2(TIT2="T"))
    names = f"title={LONG_TITLE}", f"artist={LONG_ARTIST}", f"album={LONG_ALBUM}"
    more = "year=1999", "track=3", "genres=Rock", "lyricists=The keeper", "lyrics3_info=Note"
    beet.modify(*names, *more, "lyrics=[00:01.00]Café lamps\n[00:05.00]Tide")
    path.write_bytes(AUDIO + tail_of(path))
    return path


def test_exiftool_reads_what_we_write(program, written):
    expected = {
        "Lyrics3:Indications": "110",
        "Lyrics3:ExtendedTrackTitle": LONG_TITLE,
        "Lyrics3:ExtendedArtistName": LONG_ARTIST,
        "Lyrics3:ExtendedAlbumName": LONG_ALBUM,
        "Lyrics3:Author": "The keeper",
        "Lyrics3:AdditionalInfo": "Note",
        "Lyrics3:Lyrics": "[00:01]Café lamps\n[00:05]Tide",
        "ID3v1:Title": LONG_TITLE[:30],
        "ID3v1:Year": "1999",
        "ID3v1:Track": "3",
        "ID3v1:Genre": "Rock",
    }
    has(exiftool(program, written), **expected)


def test_id3lib_reads_what_we_write(program, written):
    found = subprocess.run([program("id3info"), written], capture_output=True, check=True).stdout
    for text in (LONG_TITLE, LONG_ARTIST, LONG_ALBUM, "The keeper", "Café lamps", "1999", "(17)"):
        assert text.encode("latin-1") in found
