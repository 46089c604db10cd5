"""Build the blocks of a new tail, once the fields to write have been chosen.

The texts are encoded first, because the whole tail shares one codec. Then each kind of tag is
rebuilt: Lyrics3, the extensions TAG+ and EXT, and ID3v1. A tag that would come out the same is
kept as the very block that was read, so that it keeps its bytes.
"""

from collections.abc import Collection, Mapping
from functools import partial
from typing import NamedTuple

from ... import charsets
from ...fields import NAMES, NOSHUFFLE, Values
from ...formats import extensions, id3v1, lyrics3
from ...formats.id3v1 import NO_GENRE, WIDTH
from ...tail import OURS, Block
from .. import field_text
from ..read.tail_fields import FIELD_IDS, PADDING, V1_NAMES
from . import choose_fields, encode_text, rebuild_blocks
from .encode_text import EncodedTexts
from .tail_task import EARNS_LYRICS3, IN_BOTH_TAGS, IN_ID3V1, TEXT_FIELDS, TailTask

#: The ids of the Lyrics3 fields whose text earns an MP3 a Lyrics3 tag.
_EARNING_IDS = tuple(FIELD_IDS[field] for field in EARNS_LYRICS3 if field in FIELD_IDS)

#: For some of the old blocks, the block that takes its place, or None if it is removed.
_Replacements = dict[Block, Block | None]


class NewTail(NamedTuple):
    """The blocks that a file is going to end in."""

    blocks: tuple[Block, ...]
    warnings: tuple[str, ...] = ()
    #: The link to the album's art that was added, if any.
    art: str = ""
    #: The codec of the text that was written, if any was.
    codec: str = ""
    #: Whether a new Lyrics3 tag was left out because it would hide an APE tag.
    skips_lyrics3_for_ape: bool = False


def draft(task: TailTask, fields: set[str], values: Values) -> NewTail:
    """Return the new tail in which `fields` have their `values`, with any warnings for the user.

    Other fields may be written too. A new ID3v1 tag gets each of its fields for which the old tail
    has no text, and other texts may be encoded again if the codec changes. If no block changes, the
    result has the old blocks.
    """
    written = set(fields)
    if not task.id3v1_block:
        # A new ID3v1 tag gets all of its fields, except where the tail has a text already.
        written |= set(IN_ID3V1) - task.old.raw.keys()

    genre_byte = _genre_byte(task, written)
    texts = _as_texts(task, written, values)
    if genre_byte != NO_GENRE and "genres" in texts:
        texts["genres"] = ""  # The byte in ID3v1 says it already.
    if not fields.isdisjoint(TEXT_FIELDS):
        texts |= _as_texts(task, _following_codec(task, texts), values)
    encoded, text_warnings = _encode(task, texts)
    warnings = (*task.damage_warnings(), *text_warnings)

    builder = _BlockBuilder(task, written, encoded, genre_byte)
    blocks = builder.build(writes_id3v1_field=not fields.isdisjoint(IN_ID3V1))
    if blocks is None:
        return NewTail(task.old.tail.blocks, warnings)
    return NewTail(blocks, warnings, codec=encoded.codec)


def _genre_byte(task: TailTask, written: Collection[str]) -> int:
    """Return the genre of the new ID3v1 tag: the old byte, unless the genres are `written`."""
    if task.old.v1 and "genres" not in written:
        return task.old.v1.genre
    return task.id3v1_genre()


def _as_texts(task: TailTask, fields: Collection[str], values: Values) -> dict[str, str]:
    """Return the `values` of the `fields` as the texts to write, by library field.

    Fields that the tail holds as a number or a flag are left out.
    """
    texts = {}
    for field in TEXT_FIELDS:
        if field in fields:
            texts[field] = field_text.to_text(field, values[field], task.old.text(field))
    return texts


def _following_codec(task: TailTask, texts: Mapping[str, str]) -> set[str]:
    """Return the fields outside `texts` that must be encoded anew when `texts` are written.

    `texts` are the new texts by library field, which may move the tail to another codec. Unless the
    whole tail is being updated, the result has only fields that ID3v1 holds as text.
    """
    fields = choose_fields.changing_codec(task, texts) - texts.keys()
    if task.request.updates_whole_tail:
        return fields
    # ID3v1's texts are too short to be told apart from text in the new codec, so they follow.
    return fields & V1_NAMES.keys()


def _encode(task: TailTask, texts: Mapping[str, str]) -> tuple[EncodedTexts, list[str]]:
    """Return the `texts` encoded for the tail, and the warnings for the user.

    There is a warning if text is transliterated, and for each of the `texts` that is too long for
    Lyrics3. Such a text is encoded as empty, which removes it from the tail. An old text that would
    become too long in a new codec keeps its old bytes, without a warning.
    """
    encoded = encode_text.encode(texts, task.old, task.options)
    warnings = []
    if encoded.transliterated:
        lossy = ", ".join(encoded.transliterated)
        warnings.append(
            f"{lossy} transliterated for {encoded.codec} in the tags at the end, because that "
            "code page lacks some of the letters; ID3v2 has the original text"
        )

    for field in field_text.MULTILINE:
        if len(encoded.fields.get(field, b"")) <= lyrics3.MAX_TEXT:
            continue
        if field in texts:
            encoded.fields[field] = b""
            warnings.append(
                f"{FIELD_IDS[field]} left out of Lyrics3, because the text of {field} is longer "
                f"than {lyrics3.MAX_TEXT:,} bytes; ID3v2 has all of it"
            )
        else:  # The field was not edited and fits in its old codec, so it keeps its bytes.
            del encoded.fields[field]
    return encoded, warnings


class _BlockBuilder:
    """Builds the blocks of one draft from its encoded texts."""

    def __init__(
        self, task: TailTask, written: set[str], encoded: EncodedTexts, genre_byte: int
    ) -> None:
        """Keep the inputs. `written` names the fields that get the library's value.

        `genre_byte` is the genre's number in the new ID3v1 tag, or `NO_GENRE`.
        """
        self.task = task
        self.old = task.old
        #: The fields that get the library's value.
        self.written = written
        #: The new bytes of each text that does not keep its old bytes.
        self.new_texts = encoded.fields
        self.genre_byte = genre_byte
        #: Shortens encoded text without splitting a character.
        self.cut: id3v1.Cut = partial(charsets.cut, codec=encoded.codec)

    def build(self, *, writes_id3v1_field: bool) -> tuple[Block, ...] | None:
        """Return the blocks of the new tail, or None if no tag has to change.

        `writes_id3v1_field` says that one of the fields chosen for writing has a place in ID3v1.
        """
        task = self.task
        lyrics3_blocks = self._lyrics3_blocks()
        tag = self._id3v1_tag()
        new_extensions, extension_changes = self._extensions(tag, has_lyrics3=bool(lyrics3_blocks))

        lyrics3_changes = lyrics3_blocks != task.lyrics3_blocks
        rebuilds_tail = lyrics3_changes or extension_changes or task.request.repairs_tail

        id3v1_is_edited = writes_id3v1_field
        if task.id3v1_block and not self.new_texts.keys().isdisjoint(V1_NAMES):
            id3v1_is_edited = True
        if new_extensions and (rebuilds_tail or self.old.stale):
            # TAG+ and EXT continue the fields of ID3v1, so they are written together.
            id3v1_is_edited = True

        replacements: _Replacements = dict.fromkeys(task.lyrics3_blocks)
        replacements |= new_extensions
        replacements |= self._older_id3v1_blocks()
        id3v1_block = self._id3v1_block(tag, lyrics3_blocks, is_edited=id3v1_is_edited)

        if not rebuilds_tail and id3v1_block is task.id3v1_block:
            return None
        if lyrics3_blocks:
            return self._arrange_with_lyrics3(replacements, lyrics3_blocks, id3v1_block)
        return self._arrange_in_place(replacements, id3v1_block)

    def _text(self, field: str) -> bytes:
        """Return the bytes that the new tail has for a text: the new bytes, or else the old."""
        return self.new_texts.get(field, self.old.raw.get(field, b""))

    # Lyrics3.

    def _lyrics3_blocks(self) -> list[Block]:
        """Return the Lyrics3 tags of the new tail, or [] if it is to have none.

        If nothing in Lyrics3 has to change, the result is the old writable blocks.
        """
        task = self.task
        if not task.holds_lyrics3:
            return []
        edits = self._lyrics3_edits()
        if not task.lyrics3_blocks and not self._deserves_new_lyrics3(edits):
            return []
        if not self._lyrics3_must_change(edits):
            return task.lyrics3_blocks

        # Every rewrite decides anew which of the names and genres Lyrics3 has to hold.
        superseded = set()
        for field, field_id in FIELD_IDS.items():
            if field_id in edits or field in IN_BOTH_TAGS:
                edits[field_id] = self._fit_for_lyrics3(field, self._text(field))
            if field in task.changed or field in IN_BOTH_TAGS:
                superseded.add(field_id)
        noshuffle = task.values[NOSHUFFLE]
        return rebuild_blocks.lyrics3_stack(
            task.lyrics3_blocks, edits, superseded, noshuffle=noshuffle
        )

    def _lyrics3_edits(self) -> dict[str, bytes]:
        """Return the text for each Lyrics3 field that is written or is stale, by the field's id."""
        edits = {}
        for field, field_id in FIELD_IDS.items():
            is_stale = self.old.stale.get(field) == field_id
            if field in self.new_texts or is_stale:
                edits[field_id] = self._text(field)
        return edits

    def _deserves_new_lyrics3(self, edits: Mapping[str, bytes]) -> bool:
        """Tell whether a tail that has no Lyrics3 tag should get one.

        It should if the request asks for the tag, if the track is left out of random play, or if
        `edits`, the new texts by Lyrics3 field id, has text for a field in `EARNS_LYRICS3`.
        """
        if self.task.values[NOSHUFFLE] or "lyrics3" in self.task.request.add:
            return True
        return any(edits.get(field_id) for field_id in _EARNING_IDS)

    def _lyrics3_must_change(self, edits: Mapping[str, bytes]) -> bool:
        """Tell whether the Lyrics3 tag has to be written, as opposed to keeping its bytes.

        `edits` has the new texts by Lyrics3 field id.
        """
        task = self.task
        if not task.lyrics3_blocks:
            return True
        if task.values[NOSHUFFLE] != self.old.noshuffle:
            return True
        # A repair does not turn a lone tag of version 1 into version 2.
        kinds = [block.kind for block in task.lyrics3_blocks]
        if task.request.repairs_tail and kinds != ["lyrics3v1"]:
            return True

        for field, field_id in FIELD_IDS.items():
            if field_id not in edits:
                continue
            old_text = self.old.fields.get(field_id, b"").rstrip(PADDING)
            new_text = edits[field_id]
            if old_text not in (new_text, self._fit_for_lyrics3(field, new_text)):
                return True
        return False

    def _fit_for_lyrics3(self, field: str, text: bytes) -> bytes:
        """Return the encoded `text` of a library field as the Lyrics3 tag should hold it.

        The result is empty for a name that fits ID3v1, and for the genres if ID3v1 has a genre
        byte. Otherwise a single-line text is cut to Lyrics3's limit, and a multi-line text stays
        whole.
        """
        if field in NAMES and len(text) <= WIDTH:
            return b""
        if field == "genres" and self.genre_byte != NO_GENRE:
            return b""
        if field in field_text.MULTILINE:
            return text
        return self.cut(text, lyrics3.MAX_LINE)

    # TAG+ and EXT.

    def _extensions(self, tag: id3v1.Tag, *, has_lyrics3: bool) -> tuple[_Replacements, bool]:
        """Return a replacement for each TAG+ or EXT block, and whether any of their texts change.

        `tag` is the new ID3v1 tag, whose texts the blocks continue. `has_lyrics3` says that the new
        tail has a Lyrics3 tag. A block that is left empty, or that only repeats the names in
        Lyrics3, is mapped to None. Repeating the names does not count as a change, so such a block
        is removed only if the tail is rewritten for another reason.
        """
        replacements: _Replacements = {}
        any_changes = False
        for block in self.task.writable:
            if block.kind not in extensions.LAYOUTS:
                continue
            new_block = rebuild_blocks.extension(block, tag, self.new_texts.get("genres"), self.cut)
            if new_block is not block:
                any_changes = True
            if new_block and has_lyrics3 and rebuild_blocks.is_redundant(new_block):
                new_block = None
            replacements[block] = new_block
        return replacements, any_changes

    # ID3v1.

    def _id3v1_tag(self) -> id3v1.Tag:
        """Return the contents of the new ID3v1 tag. Its texts are not yet cut to their fields."""
        old_tag = self.old.v1 or id3v1.Tag()

        year = old_tag.year
        if "year" in self.written:
            number = self.task.id3v1_year()
            year = b"%04d" % number if number else b""

        track = old_tag.track
        if "track" in self.written:
            track = self.task.id3v1_track()

        return id3v1.Tag(
            title=self._text("title"),
            artist=self._text("artist"),
            album=self._text("album"),
            comment=self._text("comments"),
            year=year,
            track=track,
            genre=self.genre_byte,
        )

    def _id3v1_block(
        self, tag: id3v1.Tag, lyrics3_blocks: list[Block], *, is_edited: bool
    ) -> Block | None:
        """Return the last ID3v1 block of the new tail, old or new, or None if it has none.

        `tag` has the values for a new block, and `lyrics3_blocks` are the new tail's Lyrics3 tags.
        `is_edited` says that a field of ID3v1 or of its extensions is being written, which updates
        an old block. A missing block is added only under `id3v1: always`, to follow a Lyrics3 tag,
        or to take over a name or genre from Lyrics3.
        """
        task = self.task
        old_block = task.id3v1_block
        has_lyrics3 = bool(lyrics3_blocks)
        repairs_lyrics3 = has_lyrics3 and task.request.repairs_tail
        rewrites_lyrics3 = lyrics3_blocks != task.lyrics3_blocks or repairs_lyrics3

        if not old_block:
            must_follow_lyrics3 = has_lyrics3 and (rewrites_lyrics3 or is_edited)
            # A name that fits ID3v1 leaves Lyrics3, and may have been all that the tag held.
            takes_over_name = rewrites_lyrics3 and not self.old.raw.keys().isdisjoint(IN_BOTH_TAGS)
            must_write = task.options.id3v1 == "always" or must_follow_lyrics3 or takes_over_name
        elif is_edited:
            must_write = True
        elif rewrites_lyrics3:
            # Readers look for Lyrics3 in front of an ID3v1 tag of the full size.
            is_too_short = has_lyrics3 and len(old_block.data) < id3v1.SIZE
            must_write = self._fills_blank_name(tag) or is_too_short
        else:
            must_write = False

        if not must_write:
            return old_block
        data = id3v1.encode(tag, v13=task.options.id3v13, cut=self.cut)
        return rebuild_blocks.main_id3v1(old_block, data)

    def _fills_blank_name(self, tag: id3v1.Tag) -> bool:
        """Tell whether the new ID3v1 `tag` has a name where the old tag is blank."""
        for field in NAMES:
            if getattr(tag, field) and not getattr(self.old.v1, field).strip():
                return True
        return False

    def _older_id3v1_blocks(self) -> _Replacements:
        """Map each ID3v1 tag other than the last to the same tag without the changed fields.

        A tag that then adds nothing to the last ID3v1 tag is mapped to None, which removes it.
        """
        task = self.task
        replacements: _Replacements = {}
        for block in task.writable:
            if block.kind == "id3v1" and block is not task.id3v1_block:
                replacements[block] = rebuild_blocks.older_id3v1(block, self.old.v1, task.changed)
        return replacements

    # The order of the blocks.

    def _arrange_with_lyrics3(
        self, replacements: _Replacements, lyrics3_blocks: list[Block], id3v1_block: Block | None
    ) -> tuple[Block, ...]:
        """Return all blocks of the new tail, ending in `lyrics3_blocks` and then `id3v1_block`.

        Lyrics3 has to be directly in front of ID3v1. The other old blocks, with the `replacements`
        made, come before it: first everything up to the last damaged block, then foreign tags, and
        then the extensions and older ID3v1 tags.
        """
        foreign = []
        managed = []
        for old_block in self.task.writable:
            block = replacements.get(old_block, old_block)
            if old_block is self.task.id3v1_block or block is None:
                continue
            if block.kind in OURS:
                managed.append(block)
            else:
                foreign.append(block)

        blocks = [*self.task.up_to_damage, *foreign, *managed, *lyrics3_blocks]
        if id3v1_block:
            blocks.append(id3v1_block)
        return tuple(blocks)

    def _arrange_in_place(
        self, replacements: _Replacements, id3v1_block: Block | None
    ) -> tuple[Block, ...]:
        """Return all blocks of the new tail in their old order, with the `replacements` made.

        `id3v1_block` takes the place of the last ID3v1 tag, or goes last if there was no such tag.
        """
        blocks: list[Block | None] = list(self.task.up_to_damage)
        for old_block in self.task.writable:
            if old_block is self.task.id3v1_block:
                blocks.append(id3v1_block)
            else:
                blocks.append(replacements.get(old_block, old_block))
        if not self.task.id3v1_block:
            blocks.append(id3v1_block)
        return tuple(block for block in blocks if block is not None)
