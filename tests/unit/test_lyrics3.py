import pytest

from beetsplug.lyrics3.errors import LimitError
from beetsplug.lyrics3.formats import lyrics3
from beetsplug.lyrics3.formats.lyrics3 import Field

LARGEST_FIELD = Field("LYR", b"x" * 99_999)


def test_the_largest_field_is_read_back():
    block = lyrics3.encode([LARGEST_FIELD])
    fields, _ = lyrics3.fields_at(block, 0, len(block))
    assert fields == (LARGEST_FIELD,)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ([Field("LYR", b"x" * 100_000)], "field LYR would be over 99,999 bytes"),
        ([LARGEST_FIELD] * 10, "tag would be larger than 999,999 bytes"),
    ],
)
def test_a_size_that_needs_too_many_digits_is_refused(fields, message):
    with pytest.raises(LimitError, match=message):
        lyrics3.encode(fields)
