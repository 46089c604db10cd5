"""Hold what every step of planning a tail needs: the old blocks, the values and the options.

The groups of fields below are derived from `FIELDS`, so that the planner writes a new row of that
table without being told about it.
"""

from collections.abc import Collection

from ...fields import FIELDS, Values
from ...formats.id3v1 import NO_GENRE
from ...options import Options
from ...tail import APE, LYRICS3, Block
from .. import field_text
from ..read import precedence
from ..read.tail_fields import FIELD_IDS, GENRES, V1_NAMES, TailFields
from .request import WriteRequest

#: A value in any of these fields *earns* a Lyrics3 tag: it is a reason to add one to an MP3.
EARNS_LYRICS3 = tuple(field for field, spec in FIELDS.items() if spec.earns_lyrics3)
#: The fields that ID3v1 has a place for.
IN_ID3V1 = tuple(field for field, spec in FIELDS.items() if spec.id3v1)
#: The fields that ID3v1 has no place for.
ONLY_IN_LYRICS3 = tuple(field for field, spec in FIELDS.items() if not spec.id3v1)
#: The names and the genres, which Lyrics3 holds only if they do not fit ID3v1.
IN_BOTH_TAGS = tuple(field for field in IN_ID3V1 if FIELDS[field].lyrics3)
#: The texts that Lyrics3 has no place for. The comment is such a text.
TEXTS_ONLY_IN_ID3V1 = tuple(field for field in V1_NAMES if field not in FIELD_IDS)
#: All fields that the tail holds as text, as opposed to a number or a flag.
TEXT_FIELDS = (*FIELD_IDS, *TEXTS_ONLY_IN_ID3V1)

#: The highest numbers that ID3v1 can hold.
_MAX_YEAR = 9999
_MAX_TRACK = 255
#: The byte for each genre of ID3v1. Where two bytes have the same name, the lower byte wins.
_GENRE_BYTES = {name.casefold(): byte for byte, name in reversed(list(enumerate(GENRES)))}


class TailTask:
    """The inputs for one new tail, with the old blocks sorted by their role."""

    def __init__(
        self,
        old: TailFields,
        values: Values,
        changed: Collection[str],
        request: WriteRequest,
        options: Options,
        *,
        was_stripped: bool,
    ) -> None:
        """Sort the old blocks, and decide whether the new tail can have a Lyrics3 tag.

        `old` is the file's present tail, `values` has a value for every mapped field, and `changed`
        names the fields that must be written. `was_stripped` says that the track was stripped
        earlier. It then gets a new Lyrics3 tag only if the `request` adds that tag or updates the
        whole tail.
        """
        self.old = old
        self.values = values
        self.changed = changed
        self.request = request
        self.options = options

        #: The blocks up to the last damaged block, which stay as they are, and those after it.
        self.up_to_damage, self.writable = old.tail.split_at_damage()
        #: The writable Lyrics3 tags. Some programs stack a new tag on top of the old tag.
        self.lyrics3_blocks = [block for block in self.writable if block.kind in LYRICS3]
        #: The last writable ID3v1 tag, which is the tag that players read.
        self.id3v1_block = self._last_id3v1()

        #: Whether the values that earn a Lyrics3 tag are added where the tail lacks them.
        self.embeds = self._earns_lyrics3()
        #: Whether a new Lyrics3 tag is left out because it would hide an APE tag.
        self.skips_lyrics3_for_ape = False
        would_add_tag = self.embeds and not self.lyrics3_blocks and not self.up_to_damage
        if would_add_tag and not request.updates_whole_tail:
            if was_stripped:
                self.embeds = False
            elif self._ends_in_ape():
                self.embeds = False
                self.skips_lyrics3_for_ape = True
        if "lyrics3" in request.add:
            self.embeds = True

        may_add_tag = self.embeds and not self.up_to_damage
        #: Whether the new tail can have a Lyrics3 tag, either an old tag or a new one.
        self.holds_lyrics3 = bool(self.lyrics3_blocks) or may_add_tag

    def _last_id3v1(self) -> Block | None:
        for block in reversed(self.writable):
            if block.kind == "id3v1":
                return block
        return None

    def _earns_lyrics3(self) -> bool:
        """Tell whether the mode is `embed`, and a field in `EARNS_LYRICS3` has a value."""
        if self.options.mode != "embed":
            return False
        return any(not field_text.is_empty(self.values[field]) for field in EARNS_LYRICS3)

    def _ends_in_ape(self) -> bool:
        """Tell whether APE is the last tag, not counting ID3v1.

        TagLib looks for APE only there, so a Lyrics3 tag after it would hide the APE tag.
        """
        kinds = [block.kind for block in self.writable if block is not self.id3v1_block]
        return bool(kinds) and kinds[-1] in APE

    def id3v1_year(self) -> int:
        """Return the year to write to ID3v1, or 0 if there is none that fits."""
        return _within(self.values["year"], _MAX_YEAR)

    def id3v1_track(self) -> int:
        """Return the track number to write to ID3v1, or 0 if there is none that fits."""
        return _within(self.values["track"], _MAX_TRACK)

    def id3v1_genre(self) -> int:
        """Return the byte for the first genre, or `NO_GENRE` if ID3v1 does not know that genre."""
        first_genre = field_text.flatten(self.values["genres"][:1])
        return _GENRE_BYTES.get(first_genre.casefold(), NO_GENRE)

    def old_tail_has(self, field: str, value: str | list[str]) -> bool:
        """Tell whether the old tail has `value` for the library `field`.

        A copy that is cut, transliterated or has rounded stamps counts too. APE is not compared.
        """
        return precedence.tail_matches(self.old, field, value, self.options)

    def damage_warnings(self) -> tuple[str, ...]:
        """Return a warning if changed fields cannot go into Lyrics3 because the tail is damaged.

        The result is empty if ID3v1 has a place for all the changed fields, or if there is a
        Lyrics3 tag after the damage.
        """
        kept_out = [field for field in ONLY_IN_LYRICS3 if field in self.changed]
        if not kept_out or not self.up_to_damage or self.lyrics3_blocks:
            return ()
        fields = ", ".join(kept_out)
        return (f"the new {fields} went into ID3v2 alone, because {self.old.tail.faults[0]}",)


def _within(number: int, highest: int) -> int:
    """Return the number if it is between 1 and `highest`, and 0 otherwise.

    >>> _within(12, 255), _within(256, 255)
    (12, 0)
    """
    if 0 < number <= highest:
        return number
    return 0
