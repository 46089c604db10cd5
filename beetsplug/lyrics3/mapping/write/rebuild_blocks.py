"""Rebuild single blocks of the tail.

Each function returns the old block itself if the new block would come out the same. The planner
relies on this to tell what has changed, and it is how an unchanged tag keeps its bytes.
"""

from collections.abc import Collection, Mapping, Sequence

from ...fields import FIELDS, NAMES
from ...formats import extensions, id3v1, lrc, lyrics3
from ...formats.lyrics3 import Field
from ...tail import Block
from ..read.tail_fields import PADDING

#: For each library field that ID3v1 has, its attribute in `id3v1.Tag`.
_ID3V1_ATTRIBUTES = {field: spec.id3v1 for field, spec in FIELDS.items() if spec.id3v1}


def true_indications(fields: Sequence[Field], old: bytes, *, noshuffle: bool) -> bytes:
    """Return the IND field that describes these Lyrics3 `fields`, given the `old` IND field.

    Its flags say whether there are lyrics, whether they are timed, and whether the track is to be
    left out of random play. The last of these is given by `noshuffle`.

    >>> true_indications([Field("LYR", b"[00:01]La la")], b"00", noshuffle=False)
    b'11'
    """
    lyrics = b"".join(field.data for field in fields if field.id == "LYR").strip(PADDING)
    # Time stamps are ASCII in every encoding that a tail can have.
    is_timed = lrc.is_timed(lyrics.decode("latin-1"))
    return lyrics3.indications(old, lyrics=bool(lyrics), timed=is_timed, noshuffle=noshuffle)


def lyrics3_stack(
    stack: Sequence[Block],
    edits: Mapping[str, bytes],
    superseded: Collection[str],
    *,
    noshuffle: bool,
) -> list[Block]:
    """Return the Lyrics3 tags that replace the `stack` of old tags, with the `edits` made.

    `stack` has the tail's Lyrics3 tags in file order, and may be empty. `edits` has the new text
    for some field ids, and an empty text removes its field. `superseded` has the ids whose old
    texts no longer count. `noshuffle` sets the flag that keeps the track out of random play.

    Stacked tags are merged into the last tag. An earlier tag stays only for a field that disagrees
    with the last tag and is not superseded, since nobody knows which of the two is right.
    """
    if stack:
        last_block = stack[-1]
        fields, disputed_blocks = _merge_stack(stack, superseded, noshuffle=noshuffle)
    else:
        last_block = Block("lyrics3v2", b"")
        fields = []
        disputed_blocks = []
    edited_fields = _apply_edits(fields, edits, superseded)
    return disputed_blocks + _lyrics3_block(edited_fields, last_block, noshuffle=noshuffle)


def _merge_stack(
    stack: Sequence[Block], superseded: Collection[str], *, noshuffle: bool
) -> tuple[list[Field], list[Block]]:
    """Merge several Lyrics3 tags, and return the merged fields and the earlier tags that stay.

    Where tags have the same field, the later tag wins. An earlier tag stays if it has fields that
    disagree with a later tag and are not `superseded`, and then keeps only these fields. IND and
    blank fields are not among the merged fields. The arguments are those of `lyrics3_stack`.
    """
    merged = _filled_fields(stack[-1])
    disputed_blocks: list[Block] = []
    for block in reversed(stack[:-1]):
        later_ids = {field.id for field in merged}
        later_texts = {(field.id, field.data.strip(PADDING)) for field in merged}
        disputed = []
        for field in _filled_fields(block):
            is_repeated = (field.id, field.data.strip(PADDING)) in later_texts
            if field.id not in later_ids:
                merged.append(field)
            elif not is_repeated and field.id not in superseded:
                disputed.append(field)
        if disputed:
            disputed_blocks = _lyrics3_block(disputed, block, noshuffle=noshuffle) + disputed_blocks
    return merged, disputed_blocks


def _apply_edits(
    fields: Sequence[Field], edits: Mapping[str, bytes], superseded: Collection[str]
) -> list[Field]:
    """Return the fields with the `edits` made, which are as in `lyrics3_stack`.

    An edited field keeps its place, and a new field goes last. If an edited field occurs twice and
    its id is `superseded`, the second occurrence is dropped.

    >>> old = [Field("LYR", b"La"), Field("INF", b"Live")]
    >>> new = _apply_edits(old, {"AUT": b"Me", "LYR": b"Lo", "INF": b""}, ())
    >>> [tuple(field) for field in new]
    [('LYR', b'Lo'), ('AUT', b'Me')]
    """
    pending = dict(edits)
    edited = []
    for field in fields:
        if field.id in pending:
            edited.append(Field(field.id, pending.pop(field.id)))
        elif field.id in edits and field.id in superseded:
            continue  # The tag has this field twice, and the edit has replaced the first.
        else:
            edited.append(field)
    for field_id, data in pending.items():
        edited.append(Field(field_id, data))
    return [field for field in edited if field.data]


def _filled_fields(block: Block) -> list[Field]:
    """Return the fields of a Lyrics3 tag that are not blank, other than IND."""
    return [field for field in block.fields if field.id != "IND" and field.data.strip(b" \r\n")]


def _lyrics3_block(fields: Sequence[Field], old: Block, *, noshuffle: bool) -> list[Block]:
    """Return a list of one Lyrics3 tag with these fields, or [] if the tag would hold nothing.

    The tag begins with an IND field, which is worked out from that of the `old` tag that it
    replaces. `noshuffle` sets the flag that keeps the track out of random play.
    """
    old_flags = dict(old.fields).get("IND", b"")
    flags = true_indications(fields, old_flags, noshuffle=noshuffle)
    # The first two flags only describe the lyrics. A later flag is a value in itself.
    has_flag_to_keep = flags[2:].strip(b"0")
    if not fields and not has_flag_to_keep:
        return []

    all_fields = (Field("IND", flags), *fields)
    data = lyrics3.encode(all_fields)
    if data == old.data:
        return [old]
    return [Block("lyrics3v2", data, fields=all_fields)]


def extension(block: Block, tag: id3v1.Tag, genre: bytes | None, cut: id3v1.Cut) -> Block | None:
    """Rebuild a TAG+ or EXT `block` so that it continues the texts of the new ID3v1 `tag`.

    `genre` is the new text of the genre, or None if the block keeps its own. `cut` shortens a text
    without splitting a character. The result is None if the block has nothing left to hold.
    """
    layout = extensions.LAYOUTS[block.kind]
    old_fields = layout.decode(block.data)
    new_fields = dict(old_fields)
    if genre is not None:
        new_fields["genre"] = genre
    for name in old_fields.keys() & set(extensions.CONTINUED):
        new_fields[name] = _continuation(tag, name, cut)

    data = layout.encode(new_fields, cut)
    stored_fields = layout.decode(data)
    if stored_fields == old_fields:
        return block
    if not any(stored_fields.values()):
        return None
    return Block(block.kind, data)


def _continuation(tag: id3v1.Tag, name: str, cut: id3v1.Cut) -> bytes:
    """Return the part of the text `name` of `tag`, such as "title", that does not fit ID3v1.

    A text can be continued only if it fills the field exactly. The result is empty if the text is
    shorter, or if `cut` finds that a character would straddle the end of the field.
    """
    text: bytes = getattr(tag, name)
    width = tag.width_of(name)
    if len(cut(text, width)) != width:
        return b""
    return text[width:]


def is_redundant(block: Block) -> bool:
    """Tell whether a TAG+ or EXT block has only names, which a Lyrics3 tag holds as well."""
    fields = extensions.LAYOUTS[block.kind].decode(block.data)
    return not any(text for name, text in fields.items() if name not in NAMES)


def main_id3v1(old: Block | None, data: bytes) -> Block:
    """Return a block for the tail's last ID3v1 tag, whose new bytes are `data`.

    `old` is the present block, or None if there is none. `old` itself is returned if it differs
    from `data` only in the padding of its texts.
    """
    if old and len(old.data) == len(data) and _unpadded(old.data) == _unpadded(data):
        return old
    return Block("id3v1", data)


def older_id3v1(block: Block, last: id3v1.Tag | None, changed: Collection[str]) -> Block | None:
    """Return `block`, an ID3v1 tag that has another behind it, with the `changed` fields erased.

    `changed` has the names of library fields, and `last` is the last ID3v1 tag of the old tail. The
    result is None if what is left of `block` adds nothing to `last`.
    """
    to_erase = [attribute for field, attribute in _ID3V1_ATTRIBUTES.items() if field in changed]
    data = block.data
    if to_erase:
        data = id3v1.erase(data, to_erase)
    if last and not adds_to(id3v1.decode(data), last):
        return None
    if _unpadded(data) == _unpadded(block.data):
        return block
    return Block("id3v1", data)


def adds_to(older: id3v1.Tag, last: id3v1.Tag) -> bool:
    """Tell whether an `older` ID3v1 tag says anything that the `last` tag does not.

    >>> last = id3v1.Tag(title=b"Night Train")
    >>> adds_to(id3v1.Tag(title=b"night"), last), adds_to(id3v1.Tag(track=3), last)
    (False, True)
    """
    blank = id3v1.Tag()
    for attribute in _ID3V1_ATTRIBUTES.values():
        older_value = getattr(older, attribute)
        last_value = getattr(last, attribute)
        if isinstance(older_value, bytes):
            is_covered = last_value.strip().lower().startswith(older_value.strip().lower())
        else:
            is_covered = older_value in (last_value, getattr(blank, attribute))
        if not is_covered:
            return True
    return False


def _unpadded(data: bytes) -> list[object]:
    """Return the values of an ID3v1 tag, without the spaces that pad its texts."""
    return [value.rstrip() if isinstance(value, bytes) else value for value in id3v1.decode(data)]
