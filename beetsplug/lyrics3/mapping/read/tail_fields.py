"""What a tail says by itself: the best of its sources for each library field."""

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

GENRES: list[str] = TCON.GENRES
#: Library field to its name in Lyrics3, in the order in which a new tag has them.
FIELD_IDS = {name: id for id in lyrics3.ORDER for name, f in FIELDS.items() if f.lyrics3 == id}
#: The same for the texts of ID3v1, TAG+ and EXT.
V1_NAMES = {name: f.id3v1 for name, f in FIELDS.items() if f.id3v1 and f.empty == ""}
PADDING = b" \t\r\n\0"
_BLANK, _ASCII = id3v1.Tag(), charsets.Charset(charsets.ASCII)


class TailFields(NamedTuple):
    """The fields of a tail's tags, as bytes, with the charset to read them in."""

    tail: Tail
    #: The names of the blocks, in file order.
    tags: list[str]
    v1: id3v1.Tag | None
    #: The Lyrics3 fields that are not blank. Of stacked tags, the last wins.
    fields: dict[str, bytes]
    #: Library field to the bytes of its text.
    raw: dict[str, bytes]
    #: The fields whose text comes from Lyrics3, TAG+ or EXT.
    extended: set[str]
    #: The fields with an extension that no longer belongs to ID3v1, and where it is.
    stale: dict[str, str]
    charset: charsets.Charset
    #: The items of its APE tags, those of the last tag first.
    ape: Sequence[Item] = ()
    #: False if the options say that APE is not to be read.
    reads_ape: bool = True

    @property
    def faults(self) -> list[str]:
        """What is damaged, or past a limit."""
        flaws = [block.flaw for block in self.tail.blocks if block.flaw and self.reads_ape]
        if too_large := limits.size_fault(self.tail.blocks):
            flaws.append(too_large)
        return self.tail.faults + flaws

    def decode_ape(self, raw: bytes) -> str:
        return self.charset.decode(raw) if _is_legacy(raw) else raw.decode()

    def ape_texts(self, item: Item) -> list[str]:
        return [field_text.clean(self.decode_ape(one)) for one in item.texts]

    def ape_values(self) -> Values:
        return ape_fields.values(self.ape, self.decode_ape) if self.ape else {}

    def ape_raw(self) -> dict[str, bytes]:
        """The bytes that APE has for each field."""
        pairs = list(ape_fields.held(self.ape)) if self.ape else []
        return {place.field: item.value for item, place in reversed(pairs)}

    def ape_legacy(self) -> list[bytes]:
        return [raw for item in self.ape for raw in item.texts if _is_legacy(raw)]

    def text(self, field: str) -> str:
        return self.charset.decode(self.raw.get(field, b""))

    def value(self, field: str) -> Value:
        return field_text.to_value(field, self.text(field))

    def legacy(self) -> list[bytes]:
        """The texts that depend on the encoding."""
        own = [raw for raw in self.raw.values() if not raw.isascii()]
        return own + self.ape_legacy() if self.ape else own

    def known(self, id3v2: Values) -> list[tuple[bytes, str]]:
        """Those texts again, each with what ID3v2 says there, or else APE in Unicode."""
        in_ape = self.ape_raw().items()
        said = {f: raw.decode() for f, raw in in_ape if not _is_legacy(raw)}
        said |= {field: field_text.flatten(value) for field, value in id3v2.items() if value}
        texts = [*self.raw.items(), *((f, raw) for f, raw in in_ape if _is_legacy(raw))]
        return [(raw, said[field]) for field, raw in texts if field in said and not raw.isascii()]

    def decoded(self, guessed: charsets.Charset, known: Mapping[str, str]) -> TailFields:
        """These contents in their encoding. A text whose digest is `known` keeps its codec."""
        legacy = set(self.legacy()) if known else ()
        codecs = {raw: codec for raw in legacy if (codec := known.get(field_text.digest(raw)))}
        if codecs and len(codecs) == len(legacy) and guessed.codec not in codecs.values():
            guessed = charsets.Charset(codecs[max(sorted(codecs), key=len)])
        return self._replace(charset=charsets.with_exceptions(guessed, codecs))

    def kin(self) -> list[object]:
        """What shows that two tails belong together."""
        names = self.ape_raw() | self.raw if self.ape else self.raw
        return [(name, raw[: WIDTH - 3]) for name in NAMES[1:] if (raw := names.get(name))]

    def extension_texts(self) -> Iterator[tuple[str, dict[str, str]]]:
        """The kind of each TAG+ or EXT block, with its fields that are not empty."""
        for block in self.tail.blocks:
            if block.kind in extensions.LAYOUTS:
                yield block.kind, self.texts_in(block)

    def texts_in(self, extension: Block) -> dict[str, str]:
        """Decode the fields of a TAG+ or EXT block that are not empty."""
        fields = extensions.LAYOUTS[extension.kind].decode(extension.data)
        return {
            name: str(data[0]) if name == "speed" else self.charset.decode(data)
            for name, data in fields.items()
            if data
        }

    @property
    def noshuffle(self) -> bool:
        return self.fields.get("IND", b"")[2:3] == b"1"

    def values(self, without: Container[str] = ()) -> Values:
        """The values in Lyrics3, TAG+, EXT and ID3v1; only those that they hold."""
        values: Values = {field: self.value(field) for field in self.raw if field not in without}
        if self.v1:
            values.update(year=year(self.v1), track=self.v1.track)
            if self.v1.genre < len(GENRES):
                values["genres"] = [GENRES[self.v1.genre]]
        values[NOSHUFFLE] = self.noshuffle
        return {field: value for field, value in values.items() if value}


def _is_legacy(raw: bytes) -> bool:
    """APE is meant to be UTF-8, and older programs wrote their own code page."""
    return raw.decode(errors="ignore").encode() != raw


def year(tag: id3v1.Tag) -> int:
    digits = tag.year.strip()
    return int(digits) if digits.isdigit() else 0


def families(tags: Iterable[str]) -> frozenset[str]:
    """Those of the `tags` that the plugin writes, without their versions."""
    names = (
        "lyrics3" if tag in LYRICS3 else "id3v1" if tag[:5] == "id3v1" else tag for tag in tags
    )
    return frozenset(name for name in names if name in ("lyrics3", *OURS))


def read(tail: Tail, options: Options, id3v2: Values | None = None) -> TailFields:
    """A tail's contents, in the encoding that it suggests alone or with the `id3v2` values."""
    found = parse(tail, options)
    if not found.legacy():
        return found
    texts = [*found.raw.values(), *found.ape_legacy()]
    charset = charsets.detect(texts, options.encodings, found.known(id3v2 or {}))
    return found._replace(charset=charset)


def parse(tail: Tail, options: Options) -> TailFields:
    """A tail's contents before its encoding is known."""
    v1 = None
    tags = []
    fields: dict[str, bytes] = {}
    rests: dict[str, dict[str, bytes]] = {}
    for block in tail.blocks:
        kind = block.kind
        if kind == "id3v1":
            v1 = id3v1.decode(block.data, v13=options.id3v13)
            kind = "id3v" + v1.version
        elif block.fields:
            fields |= {id: data for id, data in reversed(block.fields) if data.strip(PADDING)}
        elif kind in extensions.LAYOUTS:
            rest = extensions.LAYOUTS[kind].decode(block.data)
            # Only the last of several such blocks continues ID3v1, but any can give the genre.
            rests[kind] = rest | {"genre": rest["genre"] or rests.get(kind, rest)["genre"]}
        tags.append(kind)

    tag = v1 or _BLANK
    raw = {"title": tag.title, "artist": tag.artist, "album": tag.album, "comments": tag.comment}
    extended: set[str] = set()
    stale: dict[str, str] = {}
    for field, where, whole in _extensions(tag, rests, fields) if fields or rests else ():
        if whole is None:
            stale[field] = where
        elif field != "genres" or tag.genre == NO_GENRE:
            raw[field] = whole
            extended.add(field)
    raw = {field: kept for field, data in raw.items() if (kept := data.rstrip(PADDING))}
    ape = [item for block in reversed(tail.blocks) for item in block.items] if options.ape else ()
    return TailFields(tail, tags, v1, fields, raw, extended, stale, _ASCII, ape, options.ape)


def _extensions(
    tag: id3v1.Tag, rests: dict[str, dict[str, bytes]], fields: dict[str, bytes]
) -> Iterator[tuple[str, str, bytes | None]]:
    """Each field's text from beyond ID3v1, best last, with its source; None if it is stale."""
    for kind, rest in rests.items():
        for field, name in V1_NAMES.items():
            if rest.get(name):
                width = WIDTH if field in NAMES else tag.comment_width
                whole = extensions.join(getattr(tag, name), width, rest[name])
                yield field, f"{kind.upper()} {name}", whole
        if rest["genre"]:
            yield "genres", kind, rest["genre"]
    for field, id in FIELD_IDS.items():
        if data := fields.get(id):
            if field in NAMES:
                data = data.partition(b"\0")[0]
            valid = field not in NAMES or _extends(data, getattr(tag, field))
            yield field, id, data if valid else None


def _extends(whole: bytes, first: bytes) -> bool:
    """Whether an extended name belongs to the ID3v1 field `first`."""
    first = first[:WIDTH].strip(PADDING)
    if not first or first in (whole[:WIDTH].strip(PADDING), whole.lstrip()[:WIDTH].strip(PADDING)):
        return True
    # ID3v1 stops short of a character that would straddle byte 30.
    start = whole[:WIDTH].lstrip(PADDING)
    rest = start[len(first) :].lstrip(PADDING)
    return start.startswith(first) and len(whole) > WIDTH and 0 < len(rest) <= 3 and rest[0] >= 0x80
