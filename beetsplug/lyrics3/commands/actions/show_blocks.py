"""Describe each block of a tail by itself, for `show`."""

import io
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from beets.util import syspath
from mutagen import MutagenError
from mutagen.id3 import ID3

from ...formats import extensions, id3v1
from ...mapping import field_text
from ...mapping.read.tail_fields import TailFields
from ...storage.change import MAX_TAIL
from ...tail import APE, DAMAGED, LYRICS3, Block, read_at
from ..output import value_changes

_APPENDED_ID3V2 = "id3v2.4"
_NAMES = {
    **dict.fromkeys(LYRICS3, "Lyrics3"),
    **dict.fromkeys(APE, "APE"),
    "tag+": "TAG+",
    "ext": "EXT",
    "id3v1": "ID3v1",
    "musicmatch": "MusicMatch",
    _APPENDED_ID3V2: "Appended ID3v2.4",
    DAMAGED: "Damaged tag",
}


class Section(NamedTuple):
    """What one block holds."""

    block: Block
    heading: str
    #: The name and the value of each field, in file order. A name can occur twice.
    rows: list[tuple[str, object]]


def of_tail(path: str, decoded: TailFields) -> list[Section]:
    """Return a section for each block of the tail `decoded`, of the file at `path`, in file order.

    If there are several tags of one format, the headings of all but the last have a number.
    """
    totals = Counter(map(_name_of, decoded.tail.blocks))
    seen: Counter[str] = Counter()
    sections = []
    for block in decoded.tail.blocks:
        name = _name_of(block)
        heading = name
        seen[name] += 1
        if seen[name] < totals[name]:
            heading = f"{name}, earlier tag {seen[name]}"
        sections.append(Section(block, heading, list(_rows(path, block, decoded))))
    return sections


def beyond_summary(path: str, decoded: TailFields) -> list[Section]:
    """Return a section for each block that the usual keys of `show --json` cannot show in full.

    Those keys have one value for each field. They miss a format that occurs twice, a field that
    occurs twice in one tag, and a block whose fields the plugin does not read.
    """
    blocks = decoded.tail.blocks
    names = [_name_of(block) for block in blocks]
    sections = []
    for block, name in zip(blocks, names, strict=True):
        is_stacked = names.count(name) > 1
        if is_stacked or not _fits_summary(block, decoded):
            sections.append(Section(block, name, list(_rows(path, block, decoded))))
    return sections


def unconfirmed_ext(decoded: TailFields) -> Block | None:
    """Return the file's last bytes as a block if they look like EXT and there is no tail, or None.

    The scan of the tail takes such bytes for audio, because no ID3v1 tag follows them.
    """
    layout = extensions.LAYOUTS["ext"]
    data = decoded.tail.last[-layout.size :]
    if decoded.tail.blocks or not layout.matches(data):
        return None
    return Block("ext", data)


def legacy_texts(decoded: TailFields) -> list[bytes]:
    """List the bytes of each text in Lyrics3, TAG+ and EXT that is not ASCII.

    This includes long names that are ignored because they do not match ID3v1, and the texts of an
    EXT tag that no ID3v1 tag follows.
    """
    blocks = list(decoded.tail.blocks)
    if ext_block := unconfirmed_ext(decoded):
        blocks.append(ext_block)
    texts = []
    for block in blocks:
        texts += [field.data for field in block.fields]
        if layout := extensions.LAYOUTS.get(block.kind):
            texts += layout.decode(block.data).values()
    return [data for data in texts if not data.isascii()]


def _name_of(block: Block) -> str:
    """Return the name of a block's format, as its heading spells it."""
    if block.fields:  # A damaged Lyrics3 tag may still have fields.
        return "Lyrics3"
    return _NAMES.get(block.kind, block.kind)


def _fits_summary(block: Block, decoded: TailFields) -> bool:
    """Tell whether the usual keys of `show --json` can show all the fields of this block.

    They can if the plugin reads the block's fields, and no name occurs twice among them.
    """
    if block.kind == "id3v1" or block.kind in extensions.LAYOUTS:
        return True
    names = [field.id for field in block.fields]
    if decoded.reads_ape:
        names += [item.key for item in block.items]
    return bool(names) and len(set(names)) == len(names)


def _rows(path: str, block: Block, decoded: TailFields) -> Iterable[tuple[str, object]]:
    """List the name and the value of each field in a block of the tail `decoded`.

    An appended ID3v2 tag is read from the file at `path`. Any other block whose contents the plugin
    does not read has no fields.
    """
    if block.kind == "id3v1":
        if block is not _last_id3v1(decoded):
            decoded = decoded._replace(v1=id3v1.decode(block.data))
        return value_changes.in_id3v1(decoded).items()
    if block.kind in extensions.LAYOUTS:
        return decoded.texts_in(block).items()
    if block.kind in APE and decoded.reads_ape:
        return [(item.key, value_changes.ape_text(item, decoded)) for item in block.items]
    if block.kind == _APPENDED_ID3V2:
        return _frames(path, block)
    return [(id, field_text.clean(decoded.charset.decode(data))) for id, data in block.fields]


def _last_id3v1(decoded: TailFields) -> Block:
    return next(block for block in reversed(decoded.tail.blocks) if block.kind == "id3v1")


def _frames(path: str, block: Block) -> list[tuple[str, object]]:
    """Return the name and the text of each frame of an appended ID3v2 tag, as mutagen prints it.

    The list is empty if the tag is too large or cannot be parsed.
    """
    if len(block.span) > MAX_TAIL:
        return []
    with open(syspath(path), "rb", buffering=0) as file:
        data = read_at(file, block.span.start, len(block.span))
    try:
        frames = ID3(io.BytesIO(data), load_v1=False).values()
    except MutagenError:
        return []
    return [(frame.FrameID, frame.pprint().partition("=")[2]) for frame in frames]
