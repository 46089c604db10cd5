"""Make and take apart test files, straight from the specifications and without the plugin."""

import io
import random
import re
import struct
import zlib
from pathlib import Path

from mutagen import id3

LONG_TITLE = "The Ballad of the Lighthouse Keeper's Daughter"
LONG_ARTIST = "The Northern Harbour Lantern Orchestra"
LONG_ALBUM = "Songs for Tides, Gulls and Other Weather"
LYR = "[00:01]Lamps along the pier\r\n[00:05][00:20]Tide is coming in\r\n\r\nHum to the end"
LYRICS = "[00:01.00]Lamps along the pier\n[00:05.00][00:20.00]Tide is coming in\n\nHum to the end"


def raw(text):
    return text if isinstance(text, bytes) else text.encode("latin-1")


def audio(seed=0, frames=24):
    """Silent Layer III frames that differ from seed to seed in their unused bytes."""
    rng = random.Random(seed)
    return b"".join(
        (b"\xff\xfb\x90\x00" + bytes(60) + bytes(rng.choices(range(1, 64), k=16))).ljust(417, b"\0")
        for _ in range(frames)
    )


AUDIO = audio()


def v1(title="", artist="", album="", year="", comment="", track=0, genre=255, pad=b"\0"):
    def field(text, width):
        return raw(text)[:width].ljust(width, pad)

    end = field(comment, 28) + bytes([0, track]) if track else field(comment, 30)
    names = b"".join(field(text, 30) for text in (title, artist, album))
    return b"TAG" + names + field(year, 4) + end + bytes([genre])


def lyrics3(size_error=0, **fields):
    body = b"LYRICSBEGIN" + b"".join(
        b"%s%05d%s" % (id.encode(), len(raw(text)), raw(text)) for id, text in fields.items()
    )
    return body + b"%06dLYRICS200" % (len(body) + size_error)


def lyrics3v1(text):
    return b"LYRICSBEGIN" + raw(text) + b"LYRICSEND"


def full_tail(title=LONG_TITLE, track=3, **more):
    """A well-formed tail with every field."""
    fields = {
        "IND": "111",
        "EAL": LONG_ALBUM,
        "EAR": LONG_ARTIST,
        "ETT": title,
        "INF": "Taped in a boathouse\r\nMixed at home",
        "AUT": "The keeper",
        "IMG": "front.png||Album cover||[00:10]",
        "LYR": LYR,
        "CRC": "0A1B2C3D",
    } | more
    return lyrics3(**fields) + v1(title, LONG_ARTIST, LONG_ALBUM, "1999", "From tape", track, 17)


def ape(header=True, version=2000, value=b"-3.10 dB"):
    return ape_of([("REPLAYGAIN_TRACK_GAIN", value)], header, version)


def ape_of(items, header=True, version=2000):
    """An APE tag of a dict, or of tuples of a key, a value and perhaps flags."""
    body = b""
    for key, value, *flags in items.items() if isinstance(items, dict) else items:
        value = value if isinstance(value, bytes) else value.encode()
        body += struct.pack("<II", len(value), sum(flags)) + key.encode() + b"\0" + value

    def edge(flags):
        counts = struct.pack("<4I", version, len(body) + 32, len(items), flags)
        return b"APETAGEX" + counts + bytes(8)

    return edge(0xA0000000) + body + edge(0x80000000) if header else body + edge(0)


def appended_id3v2():
    frame = b"TIT1\0\0\0\x05\0\0\x00Side"
    rest = b"\x04\0\x10\0\0\0" + bytes([len(frame)])
    return b"ID3" + rest + frame + b"3DI" + rest


def musicmatch(image=b"picture"):
    version = b"18273645\0\x001.010000\0\x003.050000\0\0".ljust(256)
    sections = [b"jpg ", struct.pack("<I", len(image)) + image, bytes(4), version, b"-" * 7936]
    offsets = [70_001 + sum(map(len, sections[:count])) for count in range(5)]
    footer = b"Brava Software Inc.".ljust(32) + b"3.05".ljust(16)
    return b"".join(sections) + struct.pack("<5I", *offsets) + footer


def tag_plus(title="", artist="", album="", genre="", speed=0, start="", end=""):
    names = b"".join(raw(text)[:60].ljust(60, b"\0") for text in (title, artist, album))
    times = raw(start).ljust(6, b"\0") + raw(end).ljust(6, b"\0")
    return b"TAG+" + names + bytes([speed]) + raw(genre)[:30].ljust(30, b"\0") + times


def ext(title="", artist="", album="", comment="", genre=""):
    parts = zip((title, artist, album, comment, genre), (30, 30, 30, 15, 20), strict=True)
    return b"EXT" + b"".join(raw(text)[:width].ljust(width, b"\0") for text, width in parts)


def v2(*frames, **texts):
    tags = id3.ID3()
    for frame in frames:
        tags.add(frame)
    for name, text in texts.items():
        tags.add(id3.Frames[name](encoding=3, text=text))
    file = io.BytesIO(bytes(256))
    tags.save(file, padding=lambda _: 200)
    return file.getvalue()[:-256]


def seven_bits(number):
    return bytes(number >> shift & 0x7F for shift in (21, 14, 7, 0))


def raw_v2(frames, version=3, flags=0, padding=100, size_error=0):
    """An ID3v2 tag of these pairs of a name and a body, whatever mutagen would make of them."""
    size = seven_bits if version == 4 else lambda number: number.to_bytes(4, "big")
    body = b"".join(id.encode() + size(len(raw(b))) + b"\0\0" + raw(b) for id, b in frames)
    body += bytes(padding)
    return b"ID3%c\0%c" % (version, flags) + seven_bits(len(body) + size_error) + body


def frames_of(data):
    """The names and bodies in a well-formed ID3v2.3 or 2.4 tag, or in the first of a file."""
    data = data if isinstance(data, bytes) else Path(data).read_bytes()

    def number(at, bits):
        return sum(byte << bits * (3 - place) for place, byte in enumerate(data[at : at + 4]))

    assert data[:3] == b"ID3"
    assert not data[5]
    found, at, end = [], 10, 10 + number(6, 7)
    while at < end and data[at]:
        size = number(at + 4, 7 if data[3] == 4 else 8)
        found.append((data[at : at + 4].decode(), data[at + 10 : at + 10 + size]))
        at += 10 + size
    assert at <= end
    assert not data[at:end].strip(b"\0")
    return found


def picture(seed=0, size=30_000):
    """A PNG with an end that does not compress."""
    return png(seed) + random.Random(seed).randbytes(size)


def garbled_v2(codec, **texts):
    """Frames that claim to be Latin-1 and hold the bytes of another codec."""
    misread = {name: text.encode(codec).decode("latin-1") for name, text in texts.items()}
    return v2(*(id3.Frames[name](encoding=0, text=text) for name, text in misread.items()))


def uslt(text, lang="eng", desc=""):
    return id3.USLT(encoding=3, lang=lang, desc=desc, text=text)


def sylt(cues, lang="eng", type=1, format=2, desc=""):
    return id3.SYLT(encoding=3, lang=lang, format=format, type=type, desc=desc, text=cues)


def png(shade=0):
    def chunk(kind, data):
        crc = zlib.crc32(kind + data)
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", crc)

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", 1, 1, 8, 0, 0, 0, 0))
    pixels = chunk(b"IDAT", zlib.compress(bytes([0, shade])))
    return b"\x89PNG\r\n\x1a\n" + header + pixels + chunk(b"IEND", b"")


def in_wav(sound):
    layout = struct.pack("<HHIIHH", 0x55, 2, 44100, 16000, 1, 0)
    chunks = b"fmt " + struct.pack("<I", 16) + layout + b"data" + struct.pack("<I", len(sound))
    return b"RIFF" + struct.pack("<I", 4 + len(chunks) + len(sound)) + b"WAVE" + chunks + sound


def flac():
    """Metadata for one second of audio, which is all that beets looks at."""
    info = struct.pack(">HH", 4096, 4096) + bytes(6)
    info += (44100 << 44 | 1 << 41 | 15 << 36 | 44100).to_bytes(8, "big") + bytes(16)
    return b"fLaC\x80\0\0\x22" + info + b"\xff\xf8" + bytes(200)


def tail_of(path, sound=AUDIO):
    """Everything after the audio, which must be whole and directly after ID3v2."""
    data = Path(path).read_bytes()
    if data.startswith(b"ID3"):
        data = data[10 + sum(byte << 7 * (3 - at) for at, byte in enumerate(data[6:10])) :]
    assert data.startswith(sound), "the audio has changed"
    return data[len(sound) :]


def fields_of(path, sound=AUDIO):
    """The Lyrics3 v2.00 fields as a strict reader sees them; None if there is no such tag."""
    tail = tail_of(path, sound)
    if not tail[:-128].endswith(b"LYRICS200"):
        return None
    assert tail[-128:].startswith(b"TAG")
    body = tail[: -128 - 15][-int(tail[-143:-137]) :]
    assert body.startswith(b"LYRICSBEGIN")
    fields, at = {}, 11
    while at < len(body):
        id, size = re.match(rb"([A-Z]{3})(\d{5})", body[at:]).groups()
        assert id.decode() not in fields
        fields[id.decode()] = body[at + 8 : at + 8 + int(size)]
        at += 8 + int(size)
    assert at == len(body)
    return fields


def v1_of(data):
    """An ID3v1.1 reader's view of a tag, or of the end of a file."""
    tag = (data if isinstance(data, bytes) else Path(data).read_bytes())[-128:]
    assert tag.startswith(b"TAG")
    track = 0 if tag[125] else tag[126]
    spans = {"title": (3, 33), "artist": (33, 63), "album": (63, 93), "year": (93, 97)}
    spans["comment"] = (97, 125 if track else 127)
    texts = {name: tag[start:end].split(b"\0")[0] for name, (start, end) in spans.items()}
    return texts | {"track": track, "genre": tag[127]}


def v2_of(path):
    return id3.ID3(path, load_v1=False)
