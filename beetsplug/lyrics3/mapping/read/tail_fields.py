"""Work out what a tail says by itself, by choosing the best of its tags for each library field.

ID3v1 holds the first 30 bytes of a name. An *extension* (Lyrics3, TAG+ or EXT) may hold the whole
name, or the rest of it. An extension is *stale* if it no longer fits ID3v1, which means that
another program has renamed the track since. APE's items are kept apart from these tags.

Reading takes two steps. `parse` collects the bytes of each field, and `TailFields.decoded` adds the
charset once the encoding has been guessed. `read` takes both steps for a tail that is judged alone.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from mutagen.id3 import TCON

from ... import charsets
from ...fields import FIELDS, NAMES, NOSHUFFLE, Value, Values
from ...formats import extensions, id3v1, lyrics3
from ...formats.ape import Item
from ...formats.id3v1 import NO_GENRE, WIDTH
from ...options import Options
from ...tail import LYRICS3, OURS, Block, Tail
from .. import field_text, limits
from . import ape_fields

#: ID3v1's genres, by number.
GENRES: list[str] = TCON.GENRES
_FIELD_OF_ID = {spec.lyrics3: field for field, spec in FIELDS.items() if spec.lyrics3}
_USUAL_IDS = [field_id for field_id in lyrics3.ORDER if field_id in _FIELD_OF_ID]
_OTHER_IDS = [field_id for field_id in _FIELD_OF_ID if field_id not in lyrics3.ORDER]
#: The Lyrics3 id of each library field, in the order in which a new tag has them.
FIELD_IDS = {_FIELD_OF_ID[field_id]: field_id for field_id in _USUAL_IDS + _OTHER_IDS}
#: The name that ID3v1, TAG+ and EXT have for each library field that is a single text.
V1_NAMES = {field: spec.id3v1 for field, spec in FIELDS.items() if spec.id3v1 and spec.empty == ""}
PADDING = b" \t\r\n\0"
#: A name of this many bytes may have been cut to fit ID3v1, since a character has up to four bytes.
SHORTEST_CUT = WIDTH - 3
#: The names that the tracks of an album usually share: the artist and the album's name.
SHARED_NAMES = NAMES[1:]
_BLANK_ID3V1 = id3v1.Tag()
_ASCII = charsets.Charset(charsets.ASCII)


class TailFields(NamedTuple):
    """The fields of a tail's tags, as bytes, with the charset to read them in."""

    tail: Tail
    #: The names of the blocks, in file order.
    tags: list[str]
    v1: id3v1.Tag | None
    #: The Lyrics3 fields that are not blank, by id. If there are several tags, the last tag wins.
    fields: dict[str, bytes]
    #: The bytes of each library field's best text, leaving APE aside.
    raw: dict[str, bytes]
    #: The library fields whose text comes from Lyrics3, TAG+ or EXT.
    extended: set[str]
    #: For each library field with a stale extension, where that extension is, such as "ETT".
    stale: dict[str, str]
    charset: charsets.Charset
    #: The items of the APE tags. The items of the last tag come first.
    ape: Sequence[Item] = ()
    #: False if the options say that APE is not to be read.
    reads_ape: bool = True

    @property
    def faults(self) -> list[str]:
        """A message for each part of the tail that is damaged or past a limit."""
        flaws = []
        if self.reads_ape:
            flaws = [block.flaw for block in self.tail.blocks if block.flaw]
        if too_large := limits.size_fault(self.tail.blocks):
            flaws.append(too_large)
        return self.tail.faults + flaws

    def decode_ape(self, raw: bytes) -> str:
        """Decode a text from APE as UTF-8 if it is valid, and otherwise in the tail's charset."""
        if _is_legacy(raw):
            return self.charset.decode(raw)
        return raw.decode()

    def ape_texts(self, item: Item) -> list[str]:
        """Return the decoded and cleaned texts of an APE item."""
        return [field_text.clean(self.decode_ape(raw)) for raw in item.texts]

    def ape_values(self) -> Values:
        """Return the value that APE has for each field, mapped or not."""
        if not self.ape:
            return {}
        return ape_fields.values(self.ape, self.decode_ape)

    def ape_raw(self) -> dict[str, bytes]:
        """Return the bytes that APE has for each field. Of several items, the first counts."""
        if not self.ape:
            return {}
        items_and_places = list(ape_fields.items_with_places(self.ape))
        return {place.field: item.value for item, place in reversed(items_and_places)}

    def ape_legacy(self) -> list[bytes]:
        """Return the texts in APE that are not valid UTF-8."""
        texts: list[bytes] = []
        for item in self.ape:
            texts += filter(_is_legacy, item.texts)
        return texts

    def text(self, field: str) -> str:
        """Return the decoded text of a library field, or "" if the tail has none."""
        return self.charset.decode(self.raw.get(field, b""))

    def value(self, field: str) -> Value:
        """Return the text of a library field, converted to a library value."""
        return field_text.to_value(field, self.text(field))

    def legacy(self) -> list[bytes]:
        """Return the tail's legacy text: all texts whose reading depends on the encoding."""
        texts = [raw for raw in self.raw.values() if not raw.isascii()]
        if self.ape:
            texts += self.ape_legacy()
        return texts

    def legacy_with_unicode(self, id3v2: Values) -> list[tuple[bytes, str]]:
        """Pair the bytes of each legacy text with the same field's text in ID3v2, or else in APE.

        `id3v2` has ID3v2's values by field, and a text in APE counts only if it is UTF-8. Such a
        pair can prove the encoding. A legacy text without a counterpart is left out.
        """
        candidates = list(self.raw.items())
        in_unicode = {}
        for field, raw in self.ape_raw().items():
            if _is_legacy(raw):
                candidates.append((field, raw))
            else:
                in_unicode[field] = raw.decode()
        for field, value in id3v2.items():
            if value:
                in_unicode[field] = field_text.flatten(value)

        pairs = []
        for field, raw in candidates:
            if field in in_unicode and not raw.isascii():
                pairs.append((raw, in_unicode[field]))
        return pairs

    def decoded(self, guessed: charsets.Charset, known: Mapping[str, str]) -> TailFields:
        """Return these fields with the charset to read them in.

        `known` has the recorded codecs, by the digest of a text. Such a text keeps its codec, and
        every other text is read in the `guessed` charset.
        """
        legacy_texts = set(self.legacy()) if known else set()
        codecs = {}
        for raw in legacy_texts:
            if codec := known.get(field_text.digest(raw)):
                codecs[raw] = codec

        are_all_recorded = bool(codecs) and len(codecs) == len(legacy_texts)
        if are_all_recorded and guessed.codec not in codecs.values():
            # The guess applies to none of the texts, so the longest text gives the tail its codec.
            longest = max(sorted(codecs), key=len)
            guessed = charsets.Charset(codecs[longest])
        return self._replace(charset=charsets.with_exceptions(guessed, codecs))

    def group_keys(self) -> list[object]:
        """Return the starts of the artist and the album name, each paired with its field.

        Tracks that share one of these keys have their encoding guessed together.
        """
        names = self.ape_raw() | self.raw
        keys: list[object] = []
        for field in SHARED_NAMES:
            if raw := names.get(field):
                keys.append((field, raw[:SHORTEST_CUT]))
        return keys

    def extension_texts(self) -> Iterator[tuple[str, dict[str, str]]]:
        """Yield the kind of each TAG+ or EXT block, with its fields that are not empty."""
        for block in self.tail.blocks:
            if block.kind in extensions.LAYOUTS:
                yield block.kind, self.texts_in(block)

    def texts_in(self, extension: Block) -> dict[str, str]:
        """Decode the fields of a TAG+ or EXT block that are not empty."""
        fields = extensions.LAYOUTS[extension.kind].decode(extension.data)
        texts = {}
        for name, data in fields.items():
            if not data:
                continue
            if name == "speed":  # The speed is a number in a single byte.
                texts[name] = str(data[0])
            else:
                texts[name] = self.charset.decode(data)
        return texts

    @property
    def noshuffle(self) -> bool:
        """Whether Lyrics3 keeps the track out of random play, with the third flag of IND."""
        return self.fields.get("IND", b"")[2:3] == b"1"

    def values(self, without: Container[str] = ()) -> Values:
        """Return the values in Lyrics3, TAG+, EXT and ID3v1 that are not empty, by library field.

        The texts of the fields in `without` are left out, which saves decoding them.
        """
        values: Values = {field: self.value(field) for field in self.raw if field not in without}
        if self.v1:
            values["year"] = year(self.v1)
            values["track"] = self.v1.track
            if self.v1.genre < len(GENRES):
                values["genres"] = [GENRES[self.v1.genre]]
        values[NOSHUFFLE] = self.noshuffle
        return {field: value for field, value in values.items() if value}


def _is_legacy(raw: bytes) -> bool:
    """Tell whether a text from APE is not UTF-8. Older programs wrote their own code page."""
    return raw.decode(errors="ignore").encode() != raw


def year(tag: id3v1.Tag) -> int:
    """Return the year of an ID3v1 tag, or 0 if the year is not a number."""
    digits = tag.year.strip()
    return int(digits) if digits.isdigit() else 0


def families(tags: Iterable[str]) -> frozenset[str]:
    """Return the kinds of tag among these names, without their versions and without foreign tags.

    >>> sorted(families(["apev2", "lyrics3v2", "id3v1.1"]))
    ['id3v1', 'lyrics3']
    """
    names = set()
    for tag in tags:
        if tag in LYRICS3:
            names.add("lyrics3")
        elif tag.startswith("id3v1"):
            names.add("id3v1")
        else:
            names.add(tag)
    return frozenset(names.intersection(("lyrics3", *OURS)))


def read(tail: Tail, options: Options, id3v2: Values | None = None) -> TailFields:
    """Return the fields of a tail, with an encoding that is guessed from this file alone.

    `id3v2` may give the file's ID3v2 values by field, which can prove the encoding.
    """
    contents = parse(tail, options)
    if not contents.legacy():
        return contents
    texts = [*contents.raw.values(), *contents.ape_legacy()]
    pairs = contents.legacy_with_unicode(id3v2 or {})
    return contents._replace(charset=charsets.detect(texts, options.encodings, pairs))


def parse(tail: Tail, options: Options) -> TailFields:
    """Collect the bytes of a tail's fields, before its encoding is known."""
    v1 = None
    tags = []
    lyrics3_fields: dict[str, bytes] = {}
    continuations: dict[str, dict[str, bytes]] = {}  # The fields of TAG+ and of EXT, by kind.
    for block in tail.blocks:
        tag_name = block.kind
        if block.kind == "id3v1":
            v1 = id3v1.decode(block.data, v13=options.id3v13)
            tag_name = "id3v" + v1.version
        elif block.fields:
            # If a tag has a field twice, the first text that is not blank wins.
            for field_id, data in reversed(block.fields):
                if data.strip(PADDING):
                    lyrics3_fields[field_id] = data
        elif block.kind in extensions.LAYOUTS:
            continuations[block.kind] = _continuation(block, continuations.get(block.kind))
        tags.append(tag_name)

    raw, extended, stale = _best_texts(v1 or _BLANK_ID3V1, continuations, lyrics3_fields)
    return TailFields(
        tail=tail,
        tags=tags,
        v1=v1,
        fields=lyrics3_fields,
        raw=raw,
        extended=extended,
        stale=stale,
        charset=_ASCII,
        ape=_ape_items(tail) if options.ape else (),
        reads_ape=options.ape,
    )


def with_blocks(contents: TailFields, blocks: tuple[Block, ...], options: Options) -> TailFields:
    """Return the contents of a tail with these `blocks`, in the charset of the old `contents`."""
    parsed = parse(contents.tail._replace(blocks=blocks), options)
    return parsed._replace(charset=contents.charset)


def _continuation(block: Block, earlier: dict[str, bytes] | None) -> dict[str, bytes]:
    """Return the fields of a TAG+ or EXT block, as bytes by their names.

    `earlier` has the fields of the previous block of the same kind, or is None if there is none.
    Only the last of several such blocks continues ID3v1, but any of them can give the genre.
    """
    fields = extensions.LAYOUTS[block.kind].decode(block.data)
    if earlier and not fields["genre"]:
        return fields | {"genre": earlier["genre"]}
    return fields


def _ape_items(tail: Tail) -> list[Item]:
    """Return the items of all APE tags, starting with the last tag."""
    items: list[Item] = []
    for block in reversed(tail.blocks):
        items += block.items
    return items


def _best_texts(
    tag: id3v1.Tag, continuations: dict[str, dict[str, bytes]], lyrics3_fields: dict[str, bytes]
) -> tuple[dict[str, bytes], set[str], dict[str, str]]:
    """Lay the extensions over the ID3v1 `tag`, and return three attributes for `TailFields`.

    These are `raw`, the bytes of each field's best text; `extended`, the fields whose text is from
    an extension; and `stale`, the place of each stale extension. `continuations` has the fields of
    TAG+ and EXT by the kind of block, and `lyrics3_fields` has those of Lyrics3 by id.
    """
    texts = {"title": tag.title, "artist": tag.artist, "album": tag.album, "comments": tag.comment}
    extended = set()
    stale = {}
    # Lyrics3 comes last, so that it wins over TAG+ and EXT.
    for field, place, whole in [
        *_texts_in_continuations(tag, continuations),
        *_texts_in_lyrics3(tag, lyrics3_fields),
    ]:
        if whole is None:
            stale[field] = place
        elif field != "genres" or tag.genre == NO_GENRE:  # ID3v1's own genre comes first.
            texts[field] = whole
            extended.add(field)

    raw = {}
    for field, padded in texts.items():
        if text := padded.rstrip(PADDING):
            raw[field] = text
    return raw, extended, stale


class _Extension(NamedTuple):
    """The text that Lyrics3, TAG+ or EXT gives a library field."""

    field: str
    #: Where the text is, such as "ETT" or "TAG+ title".
    place: str
    #: The whole text, or None if the extension is stale.
    whole: bytes | None


def _texts_in_continuations(
    tag: id3v1.Tag, continuations: dict[str, dict[str, bytes]]
) -> Iterator[_Extension]:
    """Yield each text that TAG+ or EXT continues, joined to its start in the ID3v1 `tag`.

    `continuations` has the fields of TAG+ and EXT by the kind of block. A block's genre is yielded
    too, as it stands. A text that no longer fits ID3v1 is yielded as stale.
    """
    for kind, rests in continuations.items():
        for field, attribute in V1_NAMES.items():
            if rests.get(attribute):
                width = tag.width_of(attribute)
                whole = extensions.join(getattr(tag, attribute), width, rests[attribute])
                yield _Extension(field, f"{kind.upper()} {attribute}", whole)
        if rests["genre"]:
            yield _Extension("genres", kind, rests["genre"])


def _texts_in_lyrics3(tag: id3v1.Tag, lyrics3_fields: dict[str, bytes]) -> Iterator[_Extension]:
    """Yield the text of each mapped field that is in `lyrics3_fields`, which are keyed by id.

    A title, artist or album is yielded as stale if it does not extend the name in the ID3v1 `tag`.
    """
    for field, field_id in FIELD_IDS.items():
        data = lyrics3_fields.get(field_id)
        if not data:
            continue
        if field not in NAMES:
            yield _Extension(field, field_id, data)
            continue
        name = data.partition(b"\0")[0]
        is_current = _extends(name, getattr(tag, field))
        yield _Extension(field, field_id, name if is_current else None)


def _extends(long_name: bytes, short_name: bytes) -> bool:
    """Tell whether Lyrics3's `long_name` gives ID3v1's `short_name` when it is cut to 30 bytes.

    A blank `short_name` fits any long name.
    """
    short_name = short_name[:WIDTH].strip(PADDING)
    if not short_name:
        return True
    # A program may have dropped leading spaces either after or before it cut the name.
    if short_name == long_name[:WIDTH].strip(PADDING):
        return True
    if short_name == long_name.lstrip()[:WIDTH].strip(PADDING):
        return True

    # ID3v1 may stop short of a character that would straddle byte 30.
    start = long_name[:WIDTH].lstrip(PADDING)
    if len(long_name) <= WIDTH or not start.startswith(short_name):
        return False
    missing = start[len(short_name) :].lstrip(PADDING)
    return 0 < len(missing) <= 3 and missing[0] >= 0x80
