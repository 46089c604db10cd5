"""Properties of the ID3v2 splitter and of a save, on generated and mutilated tags."""

import io
import random
from collections import Counter

from beets.library import Item
from hypothesis import given
from hypothesis import strategies as st
from mediafile import MediaFile

from beetsplug.lyrics3 import head
from beetsplug.lyrics3.formats import id3v2
from beetsplug.lyrics3.storage import packing

from ..builders import audio, frames_of, raw_v2, seven_bits

SOUND = audio(frames=8)
#: Each field that is edited, with the frames that can hold it.
FRAMES = {"title": ["TIT2"], "artist": ["TPE1"], "label": ["TPUB"], "artist_sort": ["TSOP", "XSOP"]}
_TEXTS = "TIT2 TPE1 TPUB TSOP XSOP TALB TPE3 TMOO TRDA TBPM TRCK TKEY TCOM TXYZ".split()
#: In these, ID3v2.3 ignores what follows the first value.
SINGLE_VALUED = ("TIT2", "TPUB", "TALB", "TBPM", "TRCK", "TKEY")
_words = st.lists(
    st.sampled_from(["Old", "1997/1998", "7", "é", "灯", " ", "a/b"]), min_size=1, max_size=3
)
_values = st.lists(_words.map(lambda words: "Old" + "".join(words)), min_size=1, max_size=3)
_codec = st.sampled_from([(b"\0", "latin-1", b"\0"), (b"\1", "utf-16", b"\0\0")])


@st.composite
def _frame(draw):
    mark, codec, zero = draw(_codec)
    values = [value.encode(codec, "ignore") for value in draw(_values)]
    kind = draw(st.sampled_from(["text", "text", "text", "COMM", "TXXX", "binary", "broken"]))
    if kind == "text":
        return draw(st.sampled_from(_TEXTS)), mark + zero.join(values)
    if kind == "broken":
        return draw(st.sampled_from(_TEXTS)), b"\x09Old"
    if kind == "binary":
        names = st.sampled_from(["NCON", "RGAD", "PRIV", "RVAD", "MCDI", "EQUA", "ZZZZ"])
        return draw(names), draw(st.binary(min_size=1, max_size=200))
    name = draw(st.sampled_from(["", "a", "iTunNORM", "CATALOGNUMBER"])).encode(codec)
    return kind, mark + b"eng" * (kind == "COMM") + name + zero + zero.join(values)


_frames = st.lists(_frame(), max_size=8)
_version = st.sampled_from([3, 4])


def content(frame):
    """What a frame says, whatever its encoding, and however the version joins its values."""
    id, body = frame
    if (id[0] != "T" and id not in ("COMM", "XSOP")) or body[0] > 3:
        return frame
    start, codec = 4 if id == "COMM" else 1, ["latin-1", "utf-16", "utf-16-be", "utf-8"][body[0]]
    text = body[start:].decode(codec).replace("\ufeff", "").rstrip("\0").replace("\0", "/")
    return id, text


def first_value(frame):
    id, body = frame
    if body[0] == 1:
        return id, b"\1" + body[1:].decode("utf-16").split("\0")[0].encode("utf-16")
    return id, body[:1] + body[1:].split(b"\0")[0]


def saved(tag, id3v23, **changes):
    """The frames after a save that sets every field, as beets does."""
    file = io.BytesIO(tag + SOUND)
    media = MediaFile(file, id3v23=id3v23)
    fields = Item._media_tag_fields
    media.update({f: value for f in fields if (value := getattr(media, f)) is not None} | changes)
    media.save()
    assert file.getvalue().endswith(SOUND)
    return frames_of(file.getvalue()[: -len(SOUND)])


@given(_frames, _version, st.booleans())
def test_a_second_save_changes_no_frame(plugin, frames, version, id3v23):
    once = saved(raw_v2(frames, version), id3v23)
    assert saved(raw_v2(once, 3 if id3v23 else 4), id3v23) == once


@given(_frames, _version, st.booleans(), st.sampled_from(list(FRAMES)))
def test_an_edit_keeps_every_other_frame_and_no_old_value(plugin, frames, version, id3v23, field):
    new = saved(raw_v2(frames, version), id3v23, **{field: "New"})
    if version == 3 and not id3v23:
        frames = [first_value(f) if f[0] in SINGLE_VALUED else f for f in frames]
    others = Counter(content(frame) for frame in frames if frame[0] not in FRAMES[field])
    assert not others - Counter(map(content, new))
    own = [content(frame) for frame in new if frame[0] in FRAMES[field]]
    assert own == [(FRAMES[field][0], "New")]


@given(
    _frames, _version, st.lists(st.tuples(st.integers(3, 400), st.binary(max_size=3)), max_size=3)
)
def test_the_splitter_takes_any_bytes_and_no_audio(frames, version, scratches):
    tag = bytearray(raw_v2(frames, version, padding=20))
    for at, data in scratches:
        at = 5 + at % (len(tag) - 5)
        tag[at : at + len(data)] = data[: len(tag) - at]
    found = head.scan(io.BytesIO(bytes(tag) + SOUND))
    assert found.data == tag[: len(found.data)]
    if not scratches:
        assert [frame[:2] for frame in found.tags[0].frames] == frames
        assert not found.faults
    again = id3v2.split(id3v2.join(id3v2.encode(found.tags[0].frames, version), version))
    assert [frame for frame in found.tags[0].frames if frame.body] == [
        f for f in again.frames if f.body
    ]


_CODECS = [("latin-1", b"\0"), ("utf-16", b"\1"), ("utf-16-be", b"\2"), ("utf-8", b"\3")]
_names = st.lists(
    st.sampled_from(["Carter", "Little", "Best of Fire", "Long", "Bob", "Winter", "ÿûà", "ÿþA"]),
    min_size=1,
    max_size=12,
).map(" ".join)
_noise = st.builds(
    lambda seed, size: random.Random(seed).randbytes(size), st.integers(0, 99), st.integers(1, 900)
)
#: Whole frames of audio, parts of them, and a Layer I stream that starts like UTF-16 text.
_like_audio = st.sampled_from(
    [SOUND[:4], SOUND[:500], SOUND[:1251], b"\xff\xfe\x10\0".ljust(32, b"x") * 5, b"\xff", b"ID3"]
)
_picture = st.lists(_noise | _like_audio, min_size=1, max_size=5).map(b"".join)


@st.composite
def _valid_tag(draw):
    """A tag of any version and with any flags, and the bodies of its frames."""
    version = draw(st.sampled_from([2, 3, 4]))
    codec, mark = draw(st.sampled_from(_CODECS if version == 4 else _CODECS[:2]))
    texts = _names.map(lambda name: ("TPE1", mark + name.encode(codec)))
    pictures = _picture.map(lambda data: ("APIC", b"\0image/png\0\3\0" + data))
    frames = draw(st.lists(texts | pictures, min_size=1, max_size=5))
    if version == 2:
        body = b"".join(id[1:].encode() + len(b).to_bytes(3, "big") + b for id, b in frames)
    else:
        body = raw_v2(frames, version, padding=0)[10:]
    flags = draw(st.sampled_from([0, 0, 0x10 if version == 4 else 0x80]))
    if flags == 0x80:
        body = id3v2.unsynchronise(body)
    if flags != 0x10:
        body += bytes(draw(st.sampled_from([0, 0, 1, 50, 1024])))
    header = bytes([version, 0, flags]) + seven_bits(len(body))
    footer = b"3DI" + header if flags == 0x10 else b""
    return b"ID3" + header + body + footer, [body for _, body in frames]


@given(
    st.lists(_valid_tag(), min_size=1, max_size=3),
    st.sampled_from([b"", b"", bytes(7), b"\r\n"]) | _noise,
    st.sampled_from([SOUND, b""]),
)
def test_no_valid_tag_is_split_inside_a_frame(tags, junk, sound):
    data = b"".join(tag for tag, _ in tags)
    scanned = head.scan(io.BytesIO(data + junk + sound))
    assert scanned.data == data
    assert not scanned.faults
    assert [[f.body for f in tag.frames] for tag in scanned.tags] == [bodies for _, bodies in tags]


@given(_picture, st.integers(1, 3000), st.sampled_from([0, 100]), st.just(b"") | _noise)
def test_an_understated_tag_is_read_whole_or_has_no_known_end(picture, error, padding, junk):
    frames = [("APIC", b"\0image/png\0\3\0" + picture), ("TIT2", b"\0Paper Kite")]
    error = min(error, len(picture)) + padding + 21  # The stated end is in the picture.
    data = raw_v2(frames, padding=padding, size_error=-error)
    (tag,) = head.scan(io.BytesIO(data + junk + SOUND)).tags
    assert tag.size <= len(data + junk)
    if tag.is_end_known or not junk:
        assert [frame[:2] for frame in tag.frames] == frames


@given(
    st.binary(min_size=4, max_size=40), st.lists(st.binary(max_size=9), max_size=4), st.booleans()
)
def test_packing_gives_the_same_bytes_back(payload, between, is_unsynchronised):
    data = payload.join(between)
    data = id3v2.unsynchronise(data) if is_unsynchronised else data
    packed = packing.Packed.decode(packing.pack(data, {"name": payload}).encode())
    assert packed.unpack({"name": payload}.get) == (data, [])
    assert packed.gaps or len(between) < 2
