"""Generate the collections that are measured. The same arguments always give the same files."""

import random
from typing import NamedTuple

from ... import builders as make
from ..messy import WORDS

_TRACKS_PER_ALBUM = 10
_SHORT_AUDIO = make.audio(frames=10)
_ORDINARY_AUDIO_SIZE = 4_000_000
_COVER_SIZE = 200_000
#: A JPEG file starts with these bytes.
_JPEG_START = b"\xff\xd8\xff\xe0\0\x10JFIF\0"
_WORDS = WORDS | {
    "cp1250": "łódź płynie przez szarą wodę już świeci latarnia na końcu portu wieczór",
    "cp1253": "το φως του φάρου λάμπει πάνω από το λιμάνι και γυρίζουμε σπίτι απόψε",
    "cp932": "港の 灯りが 夜の 海を 照らして 私たちは 家へ 帰る かもめ 波の 音",
}


class _Names(NamedTuple):
    """The names of one track, and the code page in which its legacy tags hold them."""

    title: str
    artist: str
    album: str
    track: int
    codec: str

    def id3v1(self):
        names = [name.encode(self.codec) for name in (self.title, self.artist, self.album)]
        return make.v1(*names, year="1999", track=self.track, genre=17)

    def by_frame(self):
        return {
            "TIT2": self.title,
            "TPE1": self.artist,
            "TALB": self.album,
            "TRCK": str(self.track),
        }


def ordinary(folder, count):
    """Write albums as a ripper and a tagger of today leave them, with no Lyrics3 tag.

    A track has 4 MB of audio, a cover of 200 KB, twenty UTF-16 frames in ID3v2.3, 2 KB of padding
    and ID3v1.
    """
    rng = random.Random(count)
    audio = _SHORT_AUDIO * (_ORDINARY_AUDIO_SIZE // len(_SHORT_AUDIO))
    for album_number, album_folder, tracks in _albums(folder, count, rng):
        cover = b"\0image/jpeg\0\3\0" + _JPEG_START + rng.randbytes(_COVER_SIZE)
        for names in tracks:
            frames = [*_ordinary_frames(names, album_number, rng), ("APIC", cover)]
            head = make.raw_v2(frames, version=3, padding=2048)
            own_audio = make.audio(seed=rng.random(), frames=1)
            path = album_folder / f"{names.track:02}.mp3"
            path.write_bytes(head + own_audio + audio + names.id3v1())


def _ordinary_frames(names, album_number, rng):
    """Return the names and the bodies of a track's twenty text frames."""
    texts = names.by_frame() | {
        "TRCK": f"{names.track}/{_TRACKS_PER_ALBUM}",
        "TPE2": names.artist,
        "TPOS": "1/1",
        "TYER": "1999",
        "TORY": "1998",
        "TCON": "Rock",
        "TCOM": _phrase(rng, names.codec, 2),
        "TPUB": "Harbour Records",
        "TSOP": names.artist,
        "TMED": "CD",
        "TSRC": f"XXA99{rng.randrange(10**7):07}",
        "TENC": "A ripper",
        "TSSE": "LAME 3.100",
    }
    user_texts = {
        "CATALOGNUMBER": f"HR-{album_number:04}",
        "MusicBrainz Album Id": f"00000000-0000-4000-8000-{album_number:012}",
        "REPLAYGAIN_TRACK_GAIN": f"{rng.uniform(-9, 0):.2f} dB",
    }
    frames = [(name, b"\1" + text.encode("utf-16")) for name, text in texts.items()]
    for description, text in user_texts.items():
        frames.append(("TXXX", b"\1" + _described_text(description, text)))
    frames.append(("COMM", b"\1eng" + _described_text("", "From the CD")))
    return frames


def _described_text(description, text):
    return description.encode("utf-16") + b"\0\0" + text.encode("utf-16")


def small(folder, count, *, all_have_lyrics3=True):
    """Write albums of tiny files with four frames, ID3v1, and timed lyrics in Lyrics3.

    Unless `all_have_lyrics3`, every other album has no Lyrics3 tag.
    """
    rng = random.Random(count)
    for album_number, album_folder, tracks in _albums(folder, count, rng):
        for names in tracks:
            frames = [(name, b"\3" + text.encode()) for name, text in names.by_frame().items()]
            tail = names.id3v1()
            if all_have_lyrics3 or album_number % 2:
                tail = _lyrics3(names, rng) + tail
            head = make.raw_v2(frames, version=4, padding=400)
            (album_folder / f"{names.track:02}.mp3").write_bytes(head + _SHORT_AUDIO + tail)


def singles(folder, count):
    """Write one flat folder of tiny files in six code pages, all with garbled ID3v2 and Lyrics3."""
    rng = random.Random(count)
    folder.mkdir(parents=True)
    for number in range(count):
        codec = rng.choice(list(_WORDS))
        names = _Names(
            title=_phrase(rng, codec, rng.randint(2, 8)),
            artist=_phrase(rng, codec, 2),
            album=f"{_phrase(rng, codec, 2)} {number}",
            track=1,
            codec=codec,
        )
        # The frames claim to be Latin-1.
        frames = [(name, b"\0" + text.encode(codec)) for name, text in names.by_frame().items()]
        audio = make.audio(seed=number, frames=10)
        tail = _lyrics3(names, rng) + names.id3v1()
        (folder / f"{number:05}.mp3").write_bytes(make.raw_v2(frames) + audio + tail)


def _albums(folder, count, rng):
    """Create each album's folder, and yield its number, the folder and its tracks' `_Names`.

    A tenth of the albums are in Russian, a tenth in French, and the rest in plain ASCII.
    """
    for number in range(count // _TRACKS_PER_ALBUM):
        codec = {0: "cp1251", 1: "cp1252"}.get(number // 2 % 10, "ascii")
        artist = _phrase(rng, codec, 2)
        album = f"{_phrase(rng, codec, 2)} {number}"
        tracks = []
        for track in range(1, _TRACKS_PER_ALBUM + 1):
            title = _phrase(rng, codec, rng.randint(2, 8))
            tracks.append(_Names(title, artist, album, track, codec))
        album_folder = folder / f"{number // 100:03}" / f"{number:05}"
        album_folder.mkdir(parents=True)
        yield number, album_folder, tracks


def _lyrics3(names, rng):
    """Return a Lyrics3 tag with 33 timed lines, and with the title if ID3v1 cuts it."""
    lines = []
    for seconds in range(0, 330, 10):
        lines.append(f"[{seconds // 60:02}:{seconds % 60:02}]{_phrase(rng, names.codec, 6)}")
    fields = {"IND": "110"}
    title = names.title.encode(names.codec)
    if len(title) > 30:
        fields["ETT"] = title
    fields["LYR"] = "\r\n".join(lines).encode(names.codec)
    return make.lyrics3(**fields)


def _phrase(rng, codec, length):
    words = rng.choices(_WORDS[codec].split(), k=length)
    return " ".join(words).capitalize()
