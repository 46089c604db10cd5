"""Rebuild single blocks. Each function hands back the old block if it would come out the same."""

from collections.abc import Collection, Mapping, Sequence

from ...fields import FIELDS, NAMES
from ...formats import extensions, id3v1, lrc, lyrics3
from ...formats.lyrics3 import Field
from ...tail import Block
from ..read.tail_fields import PADDING

_V1_FIELDS = {name: field.id3v1 for name, field in FIELDS.items() if field.id3v1}


def true_indications(fields: Sequence[Field], old: bytes, *, noshuffle: bool) -> bytes:
    lyrics = b"".join(data for id, data in fields if id == "LYR").strip(PADDING)
    # Stamps are ASCII in every encoding that a tail can have.
    timed = lrc.is_timed(lyrics.decode("latin-1"))
    return lyrics3.indications(old, lyrics=bool(lyrics), timed=timed, noshuffle=noshuffle)


def lyrics3_stack(
    stack: Sequence[Block],
    edits: Mapping[str, bytes],
    superseded: Collection[str],
    *,
    noshuffle: bool,
) -> list[Block]:
    """One Lyrics3 tag with the `edits` made; an empty edit removes its field.

    Stacked tags are merged into it. An earlier one stays only for a field that disagrees with
    the last and is not `superseded`, since nobody knows which of the two is right.
    """
    fields = _filled(stack[-1]) if stack else []
    disputed: list[Block] = []
    for block in reversed(stack[:-1]):
        ids = {field.id for field in fields}
        have = {(id, data.strip(PADDING)) for id, data in fields}
        extra = [f for f in _filled(block) if (f.id, f.data.strip(PADDING)) not in have]
        fields += [field for field in extra if field.id not in ids]
        own = [field for field in extra if field.id in ids and field.id not in superseded]
        disputed[:0] = _block(own, block, noshuffle=noshuffle) if own else []

    pending = dict(edits)
    edited = []
    for id, data in fields:
        if id in pending:
            edited.append(Field(id, pending.pop(id)))
        elif id not in edits or id not in superseded:
            edited.append(Field(id, data))
    edited += [Field(id, data) for id, data in pending.items()]
    last = stack[-1] if stack else Block("lyrics3v2", b"")
    return disputed + _block([field for field in edited if field.data], last, noshuffle=noshuffle)


def _filled(block: Block) -> list[Field]:
    return [field for field in block.fields if field.id != "IND" and field.data.strip(b" \r\n")]


def _block(fields: Sequence[Field], old: Block, *, noshuffle: bool) -> list[Block]:
    flags = true_indications(fields, dict(old.fields).get("IND", b""), noshuffle=noshuffle)
    if not fields and not flags[2:].strip(b"0"):
        return []
    whole = (Field("IND", flags), *fields)
    data = lyrics3.encode(whole)
    return [old if data == old.data else Block("lyrics3v2", data, fields=whole)]


def extension(block: Block, tag: id3v1.Tag, genre: bytes | None, cut: id3v1.Cut) -> Block | None:
    """TAG+ or EXT brought up to date with `tag`, or None if nothing is left for it to hold."""
    layout = extensions.LAYOUTS[block.kind]
    old = layout.decode(block.data)
    new = dict(old) if genre is None else old | {"genre": genre}
    for name in old.keys() & set(extensions.CONTINUED):
        whole = getattr(tag, name)
        width = tag.comment_width if name == "comment" else id3v1.WIDTH
        new[name] = whole[width:] if len(cut(whole, width)) == width else b""
    data = layout.encode(new, cut)
    new = layout.decode(data)
    if new == old:
        return block
    return Block(block.kind, data) if any(new.values()) else None


def is_redundant(block: Block) -> bool:
    """Whether TAG+ or EXT has only names, which a Lyrics3 tag holds as well."""
    held = extensions.LAYOUTS[block.kind].decode(block.data)
    return not any(text for name, text in held.items() if name not in NAMES)


def main_id3v1(old: Block | None, data: bytes) -> Block:
    if old and len(old.data) == len(data) and _unpadded(old.data) == _unpadded(data):
        return old
    return Block("id3v1", data)


def older_id3v1(block: Block, last: id3v1.Tag | None, changed: Collection[str]) -> Block | None:
    """A doubled ID3v1 tag without the `changed` fields, or None if it adds nothing to `last`."""
    names = [name for field, name in _V1_FIELDS.items() if field in changed]
    data = id3v1.erase(block.data, names) if names else block.data
    if last and not adds_to(id3v1.decode(data), last):
        return None
    return block if _unpadded(data) == _unpadded(block.data) else Block("id3v1", data)


def adds_to(older: id3v1.Tag, last: id3v1.Tag) -> bool:
    blank = id3v1.Tag()
    for name in _V1_FIELDS.values():
        value, later = getattr(older, name), getattr(last, name)
        if isinstance(value, bytes):
            if not later.strip().lower().startswith(value.strip().lower()):
                return True
        elif value not in (later, getattr(blank, name)):
            return True
    return False


def _unpadded(data: bytes) -> list[object]:
    return [value.rstrip() if isinstance(value, bytes) else value for value in id3v1.decode(data)]
