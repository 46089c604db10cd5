"""Properties of the parsers and of a whole save, on generated and mutilated tails."""

import io
from contextlib import suppress

import pytest
from beets import config
from hypothesis import given
from hypothesis import strategies as st
from mediafile import MediaFile

from beetsplug.lyrics3 import charsets, options, tail
from beetsplug.lyrics3.companions import sidecars
from beetsplug.lyrics3.errors import Lyrics3Error
from beetsplug.lyrics3.fields import EMPTY
from beetsplug.lyrics3.formats import img, lrc
from beetsplug.lyrics3.mapping import field_text
from beetsplug.lyrics3.mapping.read import tail_fields
from beetsplug.lyrics3.mapping.write import repair_tail
from beetsplug.lyrics3.mp3 import frame_values

from .. import builders as make

SOUND = make.audio(frames=8)
OPTIONS = options.Options("embed", "existing", True, None, True, True, True)

_words = st.sampled_from(
    [
        *"la TAG LYRICSBEGIN LYRICSEND 000011LYRICS200 LYR00002".split(),
        *["[00:01]", "[1:02.345]", "<00:01.50>"],
        *["[offset:-5]", "[ar:x]", "||", "..\\", " ", "\r\n", "\r", "é", "Ветер", "灯台", "’", "?"],
        *["x" * 14, "y" * 27, "Rock", "a/b"],
    ]
)
_text = st.lists(_words, max_size=6).map("".join)
_codec = st.sampled_from(["latin-1", "cp1251", "utf-8", "gbk"])
_codec_of_tail = st.shared(_codec, key="one for all fields")
_bytes = st.builds(lambda words, codec: words.encode(codec, "ignore"), _text, _codec_of_tail)
_plain = _bytes.filter(lambda data: b"LYRICS" not in data and b"TAG" not in data)
_fields = st.dictionaries(st.sampled_from([*tail_fields.FIELD_IDS.values(), "IND", "CRC"]), _bytes)
_lyrics3 = st.builds(
    lambda fields, error: make.lyrics3(error, **fields), _fields, st.sampled_from([0, 0, 0, 15, 3])
)
_v1 = st.builds(
    make.v1,
    *[_plain] * 3,
    year=st.sampled_from(["", "1999", "-1"]),
    comment=_plain,
    track=st.sampled_from([0, 7]),
    genre=st.sampled_from([17, 200, 255]),
    pad=st.sampled_from([b"\0", b" "]),
)
_line = _plain.map(lambda data: b" ".join(data.splitlines()))
_extension = st.one_of(*(st.builds(f, _plain, genre=_line) for f in (make.tag_plus, make.ext)))
_foreign = st.sampled_from([make.ape(), make.ape(False), make.appended_id3v2(), make.musicmatch()])
_blocks = st.one_of(
    _lyrics3,
    _v1,
    st.builds(make.lyrics3v1, _plain),
    _foreign,
    st.tuples(_extension, _v1).map(b"".join),
)
_tails = st.lists(_blocks, max_size=4).map(b"".join)
_junk = st.binary(max_size=6) | _codec.map(lambda codec: "Ветер é".encode(codec, "ignore"))


@st.composite
def _mutilated(draw):
    data = bytearray(draw(_tails))
    for _ in range(draw(st.integers(0, 3))):
        at = len(data) - draw(st.integers(0, min(len(data), 400)))
        data[at : at + draw(st.integers(0, 9))] = draw(_junk)
    return bytes(data)


_values = st.fixed_dictionaries(
    {},
    optional={
        **{field: _text for field, empty in EMPTY.items() if empty == ""},
        "genres": st.lists(st.sampled_from(["Rock", "Shanty", "Шансон"]), max_size=2),
        "lyricists": st.lists(st.sampled_from(["Me", "Ёж"]), max_size=2),
        "year": st.sampled_from([0, 2004, 12345]),
        "track": st.sampled_from([0, 9, 300]),
        "lyrics3_noshuffle": st.booleans(),
    },
)


class Metered(io.BytesIO):
    name = "track.mp3"
    reads = amount = 0

    def read(self, size=-1):
        data = super().read(size)
        self.reads, self.amount = self.reads + 1, self.amount + len(data)
        return data


def configure(plugin, **values):
    """In place of the last values, which would otherwise pile up."""
    config.sources.pop(0)
    plugin.config.set(values)


def reopen(file):
    file.seek(0)
    return MediaFile(file)


def values_of(media):
    return {field: getattr(media, field) or empty for field, empty in EMPTY.items()}


@given(_mutilated())
def test_any_tail_is_read_and_mended_without_error_and_without_audio(data):
    file = Metered(SOUND + data)
    found = tail.scan(file)
    assert found.start >= len(SOUND)
    edges = [found.start, *(block.span.stop for block in found.blocks)]
    assert edges == [*(block.span.start for block in found.blocks), found.end]
    assert file.reads < 40
    read = tail_fields.read(found, OPTIONS)
    repaired = repair_tail.repaired(read, EMPTY | read.values(), OPTIONS)
    assert repair_tail.find_problems(repaired).keys() <= repair_tail.find_problems(read).keys() | {
        repair_tail.duplicates  # A tag whose size has been repaired now counts as one.
    }
    assert repaired.values().keys() >= read.values().keys()
    foreign = [[block for block in one.tail.blocks if block.is_foreign] for one in (read, repaired)]
    assert foreign[0] == foreign[1]


@given(_mutilated(), _values, st.sampled_from(["embed", "keep", "strip"]))
def test_no_save_touches_the_audio_or_a_foreign_block(plugin, data, changes, mode):
    configure(plugin, mode=mode, encoding="auto")
    file = Metered(SOUND + data)
    before = tail.scan(file)
    media = reopen(file)
    media.update(changes)
    media.save()
    after = file.getvalue()[tail.audio_start(file) :]
    assert after.startswith((SOUND + data)[: before.start])
    for block in before.blocks:
        assert (
            block.kind in tail.OURS or (SOUND + data)[block.span.start : block.span.stop] in after
        )


@given(
    _tails,
    _values,
    st.sampled_from(["embed", "keep", "strip"]),
    st.sampled_from(["auto", "auto", "cp1251"]),
)
def test_a_save_changes_what_was_set_and_nothing_else(plugin, data, changes, mode, encoding):
    configure(plugin, mode=mode, encoding=encoding)
    file = Metered(SOUND + data)
    damaged = tail.scan(file).faults
    media = reopen(file)
    before = values_of(media)
    expected = before | changes
    media.update(changes)
    media.save()
    saved = file.getvalue()[tail.audio_start(file) :]

    media = reopen(file)
    assert frame_values.values(frame_values.mapped(media.mgfile.tags)) == values_of(media)
    for field, value in values_of(media).items():
        if not field_text.same(value, expected[field]):
            # With other text around it, a doubtful guess can become a sure one.
            # Without a library, nothing records that text which is also valid UTF-8 was typed.
            codecs = ["utf-8", *[media.lyrics3_encoding or "ascii"] * (field not in changes)]
            mended = field_text.strings(value) and is_misreading(expected[field], value, codecs)
            # A damaged block is left alone, and so keeps what was cleared, cut or untimed.
            kept = damaged and (field_text.is_empty(expected[field]) or value == before[field])
            # SYLT keeps the timing of lines that were set without stamps, and a reader finds it.
            retimed = field == "lyrics" and is_retimed(before[field], expected[field], value)
            assert mended or kept or retimed
    media.save()
    assert damaged or file.getvalue()[tail.audio_start(file) :] == saved


def is_retimed(old, wanted, found):
    has_same_words = lrc.untimed(found) == lrc.untimed(wanted)
    return has_same_words and lrc.is_timed(old) and not lrc.is_timed(wanted)


def is_misreading(old, new, codecs):
    """Whether both are the same bytes, and `old` is their Western reading."""
    old, new = field_text.flatten(old), field_text.flatten(new)
    data = charsets.encode(old, "cp1252") or charsets.encode(old, "latin-1") or b""
    return bool(new) and new in {field_text.clean(data.decode(codec, "ignore")) for codec in codecs}


@given(st.lists(st.one_of(_words, st.text(max_size=3)), max_size=20).map("".join))
def test_any_text_is_safe_as_lyrics_and_as_links(words):
    lines = lrc.parse(words)
    assert [line.time for line in lines] == sorted(line.time for line in lines)
    assert lrc.normalise(lrc.normalise(words)) == lrc.normalise(words)
    from_sylt = lrc.from_cues(lrc.to_cues(lines))
    sung = ["".join("".join(line.text for line in some).split()) for some in (lines, from_sylt)]
    assert sung[0] == sung[1]
    for link in img.parse(words):
        assert not {"/", "\\"} & set("".join([*link.steps, link.name]))


@given(st.lists(st.one_of(st.binary(max_size=40), _bytes), min_size=1, max_size=4))
def test_any_bytes_decode(tmp_path_factory, pieces):
    charset = charsets.detect(pieces, None)
    assert all(charset.decode(piece).encode() for piece in pieces if piece)
    path = tmp_path_factory.getbasetemp() / "fuzz.lrc"
    path.write_bytes(b"".join(pieces))
    with suppress(Lyrics3Error):
        assert "\0" not in sidecars.read(str(path), ())


@pytest.mark.parametrize("data", [b"", make.v1("T"), make.ape() + make.full_tail()], ids=len)
def test_a_usual_tail_costs_one_small_read(data):
    file = Metered(SOUND * 2000 + data)
    tail.scan(file)
    assert (file.reads, file.amount) == (1, 8192)


@pytest.mark.parametrize(
    "data",
    [
        b"LYRICSBEGIN" * 300_000 + b"999999LYRICS200",
        b"LYRICSBEGIN" + b"ABC00000" * 120_000 + b"960011LYRICS200",
        make.v1("T") * 30_000,
        make.lyrics3(1, LYR="x") * 90_000,
        b"x" * 4_000_000,
    ],
    ids=["markers", "fields", "stacked", "wrong sizes", "text"],
)
def test_a_hostile_tail_costs_a_bounded_amount(data):
    file = Metered(SOUND + data)
    found = tail.scan(file)
    assert len(found.blocks) <= tail.MAX_BLOCKS + 1
    assert file.amount < 2_100_000
