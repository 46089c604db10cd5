"""What a write does to an APE tag: its items follow the edits, and a strip moves them all."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ..fields import FIELDS, Value, Values
from ..formats import ape
from ..tail import Block
from . import ape_fields
from .contents import TailFields

#: The fields that `beet lyrics3 write` makes follow the library, edited or not, as in ID3v1.
_FOLLOWING = [name for name, field in FIELDS.items() if field.id3v1 and name != "comments"]


class Moved(NamedTuple):
    """The items that no library field carries into ID3v2."""

    texts: dict[str, list[str]]
    binary: list[ape.Item]


def stale(old: TailFields, values: Values) -> Values:
    """Those of the `values` for which APE has another."""
    held = old.ape_values()
    return {f: values[f] for f in _FOLLOWING if f in held and values[f] and values[f] != held[f]}


def followed(
    blocks: tuple[Block, ...], old: TailFields, new: Mapping[str, Value]
) -> tuple[Block, ...]:
    """The `blocks` with the `new` values in their APE tags. One that is left empty goes."""
    if not (new and old.ape):
        return blocks
    sealed, _ = old.tail.split_at_damage()
    result = []
    for block in blocks:
        items = tuple(ape_fields.edited(block.items, new, old.decode_ape))
        if items == block.items or block in sealed:
            result.append(block)
        elif items:
            result.append(Block(block.kind, ape.join(items, block.data), items=items))
    return tuple(result)


def moved(
    old: TailFields, final: Mapping[str, Value], in_txxx: Mapping[str, Collection[str]]
) -> Moved:
    """What a strip has to save, given the `final` fields and the TXXX texts by lowercase names."""
    texts: dict[str, list[str]] = {}
    for item in (item for item in old.ape if item.texts):
        own = old.ape_texts(item)
        there = in_txxx.get(item.key.lower())
        # mp3gain reads a gain to more places than mediafile writes.
        is_exact = not there and item.key.upper().startswith("REPLAYGAIN_")
        if is_exact or not (ape_fields.is_whole(item, final, old.decode_ape) or there == own):
            name = f"APE_{item.key}" if there else item.key
            name = next((known for known in texts if known.lower() == name.lower()), name)
            texts[name] = list(dict.fromkeys([*texts.get(name, ()), *own]))
    return Moved(texts, [item for item in old.ape if item.is_binary and item.value])
