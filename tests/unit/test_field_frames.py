"""A write passes over the fields that would leave the tag as it is. That must change no result."""

import io

import pytest
from beets.library import Item
from hypothesis import given
from hypothesis import strategies as st
from mediafile import MediaField, MediaFile, MP3StorageStyle

from beetsplug.lyrics3.mp3 import field_frames, field_slots, frame_copies

from ..builders import audio, raw_v2

EMPTY = {name: Item().get(name) for name in sorted(Item._media_tag_fields)}
FULL = {str: "Tide", int: 7, float: 0.5, bool: True, list: ["Ebb", "Flood"]}


def _full(name):
    """Return a value of the field's type that is not empty."""
    if EMPTY[name] is not None:
        return FULL[type(EMPTY[name])]
    return FULL[getattr(vars(MediaFile)[name], "out_type", str)]


def _values(*makers):
    """Return a strategy for some fields, each with the value that one of the `makers` gives it."""

    def with_value(name):
        return st.tuples(st.just(name), st.sampled_from([make(name) for make in makers]))

    field_and_value = st.sampled_from(list(EMPTY)).flatmap(with_value)
    return st.lists(field_and_value, max_size=25).map(dict)


def _media(values):
    """Return a file with these values and no overlay, so that `update` is mediafile's own."""
    media = field_slots.with_frames(MediaFile(io.BytesIO(raw_v2([]) + audio())), {})
    vars(media).pop("_lyrics3_mp3", None)
    media.update(values)
    return media


@given(_values(_full), _values(_full, EMPTY.get, lambda _: None), st.booleans())
def test_the_fields_that_are_passed_over_make_no_difference(had, changes, keeps):
    values = EMPTY | (had if keeps else {}) | changes
    with_all = _media(had)
    with_all.update(values)
    with_effective = _media(had)
    with_effective.update(field_frames.effective(with_effective, values))

    expected = frame_copies.frozen(with_all.mgfile.tags)
    actual = frame_copies.frozen(with_effective.mgfile.tags)
    assert frame_copies.differing(expected, actual) == set()


@given(_values(_full))
def test_a_vacant_field_has_no_value(had):
    media = _media(had)
    vacant = field_frames.vacant(media.mgfile.tags)
    assert {getattr(media, name) for name in vacant} == {None}


def test_most_empty_fields_of_a_bare_tag_are_passed_over():
    kept = field_frames.effective(_media({"label": "Tide"}), EMPTY)
    assert "label" in kept
    assert len(kept) < len(EMPTY) / 3


@pytest.mark.parametrize(("day", "kept"), [(3, set()), (4, {"year", "month", "day"})])
def test_the_fields_of_one_frame_are_set_together_or_not_at_all(day, kept):
    date = {"year": 1999, "month": 2, "day": 3}
    assert field_frames.effective(_media(date), date | {"day": day}).keys() == kept


@pytest.mark.usefixtures("plugin")
def test_a_field_that_another_plugin_stores_in_its_own_way_can_be_cleared():
    class Elsewhere(MP3StorageStyle):
        def store(self, mutagen_file, value):
            MP3StorageStyle("TMOO").store(mutagen_file, value)

    class View(MediaField):
        def __init__(self):
            pass

    MediaFile.add_field("mood", MediaField(Elsewhere(None)))
    MediaFile.add_field("feeling", View())
    try:
        media = _media({"mood": "Calm"})
        assert field_frames.effective(media, {"mood": ""}) == {"mood": ""}
    finally:
        del MediaFile.mood, MediaFile.feeling
