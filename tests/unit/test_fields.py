"""Check each row of the table of mapped fields, so that a mistake is not silently ignored."""

import re

import pytest
from beets.library import Item
from mediafile import MediaFile

from beetsplug.lyrics3.fields import FIELDS, OWN
from beetsplug.lyrics3.formats import id3v1

BEETS_FIELDS = [field for field in FIELDS if field not in OWN]
IN_LYRICS3 = [field for field, spec in FIELDS.items() if spec.lyrics3]
IN_ID3V1 = [field for field, spec in FIELDS.items() if spec.id3v1]


@pytest.mark.parametrize("field", BEETS_FIELDS)
def test_a_field_of_beets_has_the_frame_and_the_empty_value_that_beets_uses(field):
    media_field = vars(MediaFile)[field]
    styles = getattr(media_field, "date_field", media_field)._styles  # The year is part of a date.
    frames = [style.key for style in styles if "MP3" in style.formats]
    assert FIELDS[field].frame in frames
    assert FIELDS[field].empty == Item._type(field).null


@pytest.mark.parametrize("field", OWN)
def test_a_new_field_is_a_text_or_a_flag_with_the_plugins_prefix(field):
    assert field.startswith("lyrics3_")
    assert isinstance(FIELDS[field].empty, str | bool)


@pytest.mark.parametrize("field", IN_LYRICS3)
def test_a_lyrics3_field_holds_text_under_an_id_of_its_own(field):
    spec = FIELDS[field]
    other_ids = [FIELDS[other].lyrics3 for other in IN_LYRICS3 if other != field]
    assert re.fullmatch("[A-Z]{3}", spec.lyrics3)
    assert spec.lyrics3 not in ["IND", "CRC", *other_ids]
    assert isinstance(spec.empty, str | list)


@pytest.mark.parametrize("field", IN_ID3V1)
def test_id3v1_has_the_place_that_a_row_names(field):
    assert FIELDS[field].id3v1 in id3v1.Tag._fields
