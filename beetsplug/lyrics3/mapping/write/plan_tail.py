"""From values and the old tail to the new tail.

A block in which nothing has to change keeps its bytes. One that has to change is brought
into line with its specification. Nothing up to the last damaged block is touched.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from ... import charsets
from ...errors import LimitError
from ...fields import FIELDS, IMAGES, NAMES, NOSHUFFLE, Values
from ...formats import extensions, id3v1, lyrics3
from ...formats.id3v1 import NO_GENRE, WIDTH
from ...options import Options
from ...tail import APE, LYRICS3, MAX_BLOCKS, OURS, Block
from .. import field_text
from ..read import precedence, tail_fields
from ..read.tail_fields import FIELD_IDS, GENRES, PADDING, V1_NAMES, TailFields
from . import encode_text
from . import rebuild_blocks as rebuild
from .request import WriteKind, WriteRequest
from .strip_tail import STRIPPED

#: Any of these earns an MP3 a Lyrics3 tag.
_EMBEDDED = tuple(name for name, field in FIELDS.items() if field.earns_lyrics3)
_ONLY_IN_LYRICS3 = tuple(name for name, field in FIELDS.items() if not field.id3v1)
_IN_ID3V1 = tuple(name for name, field in FIELDS.items() if field.id3v1)
_GENRE_BYTES = {name.casefold(): byte for byte, name in reversed(list(enumerate(GENRES)))}


class NewTail(NamedTuple):
    """The blocks that a file is going to end in."""

    blocks: tuple[Block, ...]
    warnings: tuple[str, ...] = ()
    #: The link that was added, if any.
    art: str = ""
    #: The codec of the text that was written, if any was.
    codec: str = ""
    #: Whether a new Lyrics3 tag was left out because it would hide an APE tag.
    skips_lyrics3_for_ape: bool = False


def plan(
    old: TailFields,
    values: Values,
    changed: Collection[str],
    request: WriteRequest,
    options: Options,
    *,
    was_stripped: bool = False,
) -> NewTail:
    """The tail with the `changed` fields written from `values`. The others keep what it has.

    A track that `was_stripped` gets no new Lyrics3 tag unless the goal is to complete it.
    """
    if options.mode == "strip":
        rest = tuple(block for block in old.tail.blocks if block.kind not in STRIPPED)
        stripped = tail_fields.parse(old.tail._replace(blocks=rest), options)
        old, options = stripped._replace(charset=old.charset), options._replace(mode="keep")
        request = request._replace(add=request.add - {"lyrics3"})
    if "id3v1" in request.add:
        options = options._replace(id3v1="always")
    planner = _Planner(old, values, changed, request, options, was_stripped)
    new = planner.plan()
    blocks = tuple(block for block in new.blocks if block.kind not in request.remove)
    if blocks != old.tail.blocks and len(old.tail.blocks) > MAX_BLOCKS:
        raise LimitError(old.tail.faults[0])
    return new._replace(blocks=blocks, skips_lyrics3_for_ape=planner.skips_lyrics3_for_ape)


class _Planner:
    """Works out one new tail."""

    def __init__(
        self,
        old: TailFields,
        values: Values,
        changed: Collection[str],
        request: WriteRequest,
        options: Options,
        was_stripped: bool,
    ) -> None:
        """Sort out the old blocks, and decide whether the new tail can have a Lyrics3 tag."""
        self.old, self.values, self.changed = old, values, changed
        self.request, self.options = request, options
        #: Whether to add what the tail lacks, make its names follow, and encode it as configured.
        self.completes = request.kind is WriteKind.COMPLETE
        #: Whether to mend its structure even if no value changes.
        self.repairs = request.kind in (WriteKind.COMPLETE, WriteKind.REPAIR)
        self.sealed, self.open = old.tail.split_at_damage()
        self.stack = [block for block in self.open if block.kind in LYRICS3]
        self.v1 = next((block for block in reversed(self.open) if block.kind == "id3v1"), None)
        self.embeds = options.mode == "embed" and any(
            not field_text.is_empty(self.values[field]) for field in _EMBEDDED
        )
        self.skips_lyrics3_for_ape = False
        if self.embeds and not (self.stack or self.sealed or self.completes):
            # TagLib looks for APE only at the very end, or directly before ID3v1.
            last = [block.kind for block in self.open if block is not self.v1][-1:]
            self.skips_lyrics3_for_ape = not was_stripped and any(kind in APE for kind in last)
            self.embeds = not (self.skips_lyrics3_for_ape or was_stripped)
        self.embeds |= "lyrics3" in request.add
        self.holds_lyrics3 = bool(self.stack or (self.embeds and not self.sealed))

    def plan(self) -> NewTail:
        """Write the outdated fields. If that rewrites Lyrics3, add what it lacks as well."""
        ours = any(block.kind in OURS for block in self.open)
        if not (ours or self.holds_lyrics3 or self.options.id3v1 == "always"):
            return NewTail(self.old.tail.blocks, self._unreachable())
        outdated = self._outdated()
        new_v1 = not self.v1 and self.options.id3v1 == "always"
        if not (outdated or self.old.stale or self.repairs or new_v1):
            return NewTail(self.old.tail.blocks, self._unreachable())

        if not self.completes:
            new = self._draft(outdated, self.values)
            if not any(block.kind in LYRICS3 and not block.span for block in new.blocks):
                return new
        # The Lyrics3 tag is being written anyway, so it may as well be whole.
        new = self._draft(outdated | self._lacking(self.values), self.values)
        has_lyrics3 = any(block.kind in LYRICS3 for block in new.blocks)
        if has_lyrics3 and field_text.is_empty(self.values[IMAGES]) and (art := self.request.art()):
            values = self.values | {IMAGES: art}
            return self._draft(outdated | self._lacking(values), values)._replace(art=art)
        return new

    def _unreachable(self) -> tuple[str, ...]:
        """A warning for the changes that a damaged block keeps out."""
        fields = [field for field in _ONLY_IN_LYRICS3 if field in self.changed]
        if not fields or not self.sealed or self.stack:
            return ()
        return (f"{', '.join(fields)} written to ID3v2 alone: {self.old.tail.faults[0]}",)

    def _outdated(self) -> set[str]:
        """The fields that have to be written to the tail."""
        old, values = self.old, self.values
        outdated = set(self.changed)
        if not self.holds_lyrics3:
            outdated -= set(_ONLY_IN_LYRICS3)
        elif self.embeds:
            held = {*old.raw, NOSHUFFLE} if old.noshuffle else old.raw.keys()
            outdated |= {
                f for f in _EMBEDDED if f not in held and not field_text.is_empty(values[f])
            }
        return outdated | self._unfollowed() if self.completes else outdated

    def _unfollowed(self) -> set[str]:
        """The fields of ID3v1 in which the tail says something else than the library."""
        old, values = self.old, self.values
        fields = {
            name
            for name in NAMES
            if not precedence.tail_matches(old, name, values[name], self.options)
            and not precedence.is_reduced(old, name, values[name])
        }
        tag = old.v1 or id3v1.Tag()
        if tail_fields.year(tag) != self._number("year", 9999):
            fields.add("year")
        if tag.track != self._number("track", 255):
            fields.add("track")
        if not self._genre_is_current(tag):
            fields.add("genres")
        return fields

    def _number(self, field: str, highest: int) -> int:
        number: int = self.values[field]
        return number if 0 < number <= highest else 0

    def _genre_is_current(self, tag: id3v1.Tag) -> bool:
        genres = self.values["genres"]
        if tag.genre < len(GENRES):
            # A genre that has no byte of its own may well be the long name of this one.
            if genres and self._genre_byte() == NO_GENRE:
                return True
            # ID3v2.3 joins genres with a slash.
            return f"{'/'.join(genres)}/".casefold().startswith(f"{GENRES[tag.genre]}/".casefold())
        if "genres" in self.old.raw:
            return any(
                precedence.tail_matches(self.old, "genres", some, self.options)
                for some in (genres, genres[:1])
            )
        return not genres or (not self.stack and self._genre_byte() == NO_GENRE == tag.genre)

    def _genre_byte(self) -> int:
        return _GENRE_BYTES.get(field_text.flatten(self.values["genres"][:1]).casefold(), NO_GENRE)

    def _lacking(self, values: Values) -> set[str]:
        """The fields that the tail has only in part, or not at all."""
        old = self.old
        lacking = set(_ONLY_IN_LYRICS3) - {*old.raw, NOSHUFFLE} if self.holds_lyrics3 else set()
        if self.completes:
            lacking |= {"comments"} - old.raw.keys()
        if "genres" not in old.raw and (not old.v1 or old.v1.genre == NO_GENRE):
            lacking.add("genres")
        for name in NAMES:
            if field_text.to_text(name, values[name]) == field_text.clean(old.text(name)):
                if self.completes:  # ID3v1 may still lack its continuation.
                    lacking.add(name)
            elif name not in old.raw or precedence.tail_matches(
                old, name, values[name], self.options
            ):
                lacking.add(name)
        if self.completes:
            lacking |= self._leaving_codec({})
        return {field for field in lacking if not field_text.is_empty(values[field])}

    def _leaving_codec(self, texts: Mapping[str, str]) -> set[str]:
        """Find the fields that must change their codec along with `texts`, and that ID3v2 has."""
        return {
            field
            for field in encode_text.leaving(texts, self.old, self.options)
            if precedence.tail_matches(self.old, field, self.values[field], self.options)
        }

    def _texts(self, fields: Collection[str], values: Values) -> dict[str, str]:
        """Spell those of the `fields` that the tail holds as text."""
        return {
            field: field_text.to_text(field, values[field], self.old.text(field))
            for field in (*FIELD_IDS, "comments")
            if field in fields
        }

    def _spelled(self, texts: Mapping[str, str]) -> tuple[encode_text.Spelled, list[str]]:
        """Encode the texts, and warn of what is transliterated or too long for its field."""
        spelled = encode_text.spell(texts, self.old, self.options)
        warnings = []
        if spelled.transliterated:
            lossy = ", ".join(spelled.transliterated)
            warnings.append(f"{lossy} transliterated for {spelled.codec}; ID3v2 has the original")
        for field in field_text.MULTILINE:
            if len(spelled.fields.get(field, b"")) <= lyrics3.MAX_TEXT:
                continue
            if field in texts:
                spelled.fields[field] = b""
                warnings.append(
                    f"{FIELD_IDS[field]} left out: longer than {lyrics3.MAX_TEXT:,} bytes; "
                    "ID3v2 has it whole"
                )
            else:  # It was not edited and fits in its old codec, so it keeps its bytes.
                del spelled.fields[field]
        return spelled, warnings

    def _draft(self, fields: set[str], values: Values) -> NewTail:
        """The tail with `fields` written from `values`."""
        touched = not fields.isdisjoint(_IN_ID3V1)
        writes_text = not fields.isdisjoint(FIELD_IDS.keys() | V1_NAMES.keys())
        if not self.v1:
            fields = fields | ({*NAMES, "year", "track", "genres"} - self.old.raw.keys())
        written = fields if self.v1 else fields | ({"comments"} - self.old.raw.keys())
        genre = self._genre_byte() if "genres" in fields or not self.old.v1 else self.old.v1.genre
        texts = self._texts(written, values)
        if genre != NO_GENRE and "genres" in texts:
            texts["genres"] = ""
        if writes_text:
            followers = self._leaving_codec(texts) - texts.keys()
            if not self.completes:
                # Names are too short to be told apart from text in the new codec, so they follow.
                followers &= V1_NAMES.keys()
            texts |= self._texts(followers, values)
        spelled, warnings = self._spelled(texts)
        warnings[:0] = self._unreachable()

        cut = partial(charsets.cut, codec=spelled.codec)
        stack = self._lyrics3(spelled.fields, genre, cut)
        tag = self._id3v1_tag(spelled.fields, fields, genre)
        new: dict[Block, Block | None] = dict.fromkeys(self.stack)
        same = stack == self.stack and not self.repairs
        touched |= bool(self.v1) and any(field in spelled.fields for field in V1_NAMES)
        for block in self.open:
            if block.kind in extensions.LAYOUTS:
                current = rebuild.extension(block, tag, spelled.fields.get("genres"), cut)
                new[block] = (
                    None if current and stack and rebuild.is_redundant(current) else current
                )
                same &= current is block
                # TAG+ and EXT continue the fields of ID3v1, so they are written together.
                touched |= not same or bool(self.old.stale)
            elif block.kind == "id3v1" and block is not self.v1:
                new[block] = rebuild.older_id3v1(block, self.old.v1, self.changed)
        v1 = self._id3v1(tag, stack, cut, touched=touched)
        if same and v1 is self.v1:
            return NewTail(self.old.tail.blocks, tuple(warnings))
        return NewTail(self._arrange(new, stack, v1), tuple(warnings), codec=spelled.codec)

    def _lyrics3(self, spelled: dict[str, bytes], genre: int, cut: id3v1.Cut) -> list[Block]:
        """The Lyrics3 tags with the `spelled` fields; the old ones if they need not change."""
        if not self.holds_lyrics3:
            return []
        old, edits = self.old, {}
        for field, id in FIELD_IDS.items():
            if field in spelled or old.stale.get(field) == id:
                edits[id] = spelled.get(field, old.raw.get(field, b""))
        noshuffle = self.values[NOSHUFFLE]
        is_earned = noshuffle or any(map(edits.get, ("LYR", "INF", "IMG")))
        if not (self.stack or is_earned or "lyrics3" in self.request.add):
            return []

        def fit(field: str, data: bytes) -> bytes:
            needless = len(data) <= WIDTH if field in NAMES else genre != NO_GENRE
            if needless and field in (*NAMES, "genres"):
                return b""
            return data if field in field_text.MULTILINE else cut(data, lyrics3.MAX_LINE)

        def differs(field: str, id: str) -> bool:
            now = old.fields.get(id, b"").rstrip(PADDING)
            return id in edits and now not in (edits[id], fit(field, edits[id]))

        must = not self.stack or any(differs(field, id) for field, id in FIELD_IDS.items())
        must |= noshuffle != old.noshuffle
        must |= self.repairs and [block.kind for block in self.stack] != ["lyrics3v1"]
        if not must:
            return self.stack
        for field, id in FIELD_IDS.items():
            if id in edits or field in (*NAMES, "genres"):
                edits[id] = fit(field, edits.get(id, old.raw.get(field, b"")))
        superseded = {
            id
            for field, id in FIELD_IDS.items()
            if field in self.changed or field in (*NAMES, "genres")
        }
        return rebuild.lyrics3_stack(self.stack, edits, superseded, noshuffle=noshuffle)

    def _id3v1_tag(self, spelled: dict[str, bytes], fields: set[str], genre: int) -> id3v1.Tag:
        tag = self.old.v1 or id3v1.Tag()
        title, artist, album, comment = (
            spelled.get(field, self.old.raw.get(field, b"")) for field in V1_NAMES
        )
        year = self._number("year", 9999)
        return id3v1.Tag(
            title,
            artist,
            album,
            comment,
            year=tag.year if "year" not in fields else b"%04d" % year if year else b"",
            track=self._number("track", 255) if "track" in fields else tag.track,
            genre=genre,
        )

    def _id3v1(
        self, tag: id3v1.Tag, stack: list[Block], cut: id3v1.Cut, *, touched: bool
    ) -> Block | None:
        rewritten = stack != self.stack or (bool(stack) and self.repairs)
        if not self.v1:
            # A name that fits ID3v1 leaves Lyrics3, and may have been all that the tag held.
            takes_over = rewritten and any(field in self.old.raw for field in (*NAMES, "genres"))
            follows_lyrics3 = bool(stack) and (rewritten or touched)
            if not (self.options.id3v1 == "always" or follows_lyrics3 or takes_over):
                return None
        elif not touched:
            blank = any(getattr(tag, n) and not getattr(self.old.v1, n).strip() for n in NAMES)
            if not (rewritten and (blank or (stack and len(self.v1.data) < id3v1.SIZE))):
                return self.v1
        return rebuild.main_id3v1(self.v1, id3v1.encode(tag, v13=self.options.id3v13, cut=cut))

    def _arrange(
        self, new: dict[Block, Block | None], stack: Sequence[Block], v1: Block | None
    ) -> tuple[Block, ...]:
        """Put the blocks in order. `new` has the replacements for some of the old ones."""
        others = [now for b in self.open if b is not self.v1 and (now := new.get(b, b))]
        if stack:
            others.sort(key=lambda block: block.kind in OURS)
            return (*self.sealed, *others, *stack, *filter(None, [v1]))
        in_place = (v1 if block is self.v1 else new.get(block, block) for block in self.open)
        return (*self.sealed, *filter(None, [*in_place, None if self.v1 else v1]))
