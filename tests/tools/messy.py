"""Generate a collection such as 25 years leave: many kinds of tag, code pages and faults."""

import random
import sys
from pathlib import Path

from .. import builders as make

WORDS = {
    "ascii": "lamps along the pier tide is coming in gulls over grey water we row home tonight",
    "cp1252": "la marée monte près du phare où la fenêtre brille et nous rentrons déjà ce soir",
    "cp1251": "ветер стих у старой пристани и мы плывём домой на свет далёкого маяка",
}
SOUND = make.audio(frames=600)


def generate(folder, albums=24):
    rng = random.Random(0)
    for number in range(albums):
        codec = ("cp1251", "ascii", "cp1252", "ascii", "ascii")[number % 5]

        def phrase(length, words=WORDS[codec]):
            start = rng.randrange(len(words.split()) - length)
            return " ".join(words.split()[start : start + length]).capitalize()

        artist, album = phrase(2), phrase(rng.randint(2, 7))
        (place := folder / f"{number + 1:02}").mkdir(parents=True, exist_ok=True)
        for track in range(1, rng.randint(8, 12) + 1):
            names = {"TIT2": phrase(rng.randint(3, 9)), "TPE1": artist, "TALB": album}
            lines = [f"[00:{2 * n + 1:02}]{phrase(5)}" for n in range(7)]
            head, tail = _tags(number % 6, track, names, lines, codec)
            (place / f"{track:02}.mp3").write_bytes(head + SOUND + tail)


def _tags(shape, track, names, lines, codec):
    title, artist, album = (name.encode(codec) for name in names.values())
    id3v1 = make.v1(title, artist, album, "1999", "", track, 80)
    fields = {"ETT": title, "EAR": artist, "EAL": album, "LYR": "\r\n".join(lines).encode(codec)}
    lyrics3 = make.lyrics3(7 if track == 7 else 0, IND="11", **fields)
    if shape == 0:
        return make.garbled_v2(codec, **names), lyrics3 + id3v1
    if shape == 1:
        return b"", lyrics3 + (b"" if track == 2 else id3v1)
    if shape == 2:
        return b"", id3v1
    if shape == 3:
        items = {"Title": title, "Artist": artist, "Album": album, "Track": str(track)}
        return b"", make.ape_of(items | {"REPLAYGAIN_TRACK_GAIN": "-3.10 dB"})
    if shape == 4:
        words = "\n".join(line[7:] for line in (lines[:-1] if track == 3 else lines))
        return make.v2(
            make.uslt(words + "\nEncore" if track == 3 else words), **names
        ), lyrics3 + id3v1
    return make.v2(**names), b""


if __name__ == "__main__":
    generate(Path(sys.argv[1]))
