"""What a write does to an APE tag: its items follow the edits, and a strip moves them all."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from ...fields import FIELDS, Value, Values
from ...formats import ape
from ...tail import Block
from ..read import ape_fields
from ..read.tail_fields import TailFields

#: The fields that `beet lyrics3 write` makes follow the library, edited or not, as in ID3v1.
_FOLLOWING = [name for name, field in FIELDS.items() if field.id3v1 and name != "comments"]
#: An item with such a byte is not text, whatever its flags say. APEv1 has no flag for binary data.
_CONTROL_BYTE = re.compile(rb"[\x01-\x08\x0e-\x1a\x1c-\x1f]")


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
    old: TailFields,
    final: Mapping[str, Value],
    in_txxx: Mapping[str, Collection[str]],
    is_field: Callable[[str], bool],
) -> Moved:
    """Find what a strip has to save, given the `final` fields and TXXX's texts by lowercase name.

    `is_field` tells whether some field is stored in the TXXX frame of a name.
    """
    texts: dict[str, list[str]] = {}
    binary = [item for item in old.ape if item.is_binary and item.value]
    for item in (item for item in old.ape if item.texts):
        own = old.ape_texts(item)
        there = in_txxx.get(item.key.lower())
        if not there and _is_gain(item, own):
            # mp3gain reads a gain from TXXX, to more places than mediafile writes.
            name = item.key
        elif there == own or ape_fields.is_whole(item, final, old.decode_ape):
            continue
        elif _CONTROL_BYTE.search(item.value):
            binary.append(item)
            continue
        elif there or item.is_locator or is_field(item.key):
            # Under its own key it would displace another text, or be read as a field's value.
            name = f"APE_{item.key}"
        else:
            name = item.key
        name = next((known for known in texts if known.lower() == name.lower()), name)
        texts[name] = list(dict.fromkeys([*texts.get(name, ()), *own]))
    return Moved(texts, binary)


def _is_gain(item: ape.Item, texts: list[str]) -> bool:
    """Tell whether the item is a ReplayGain value, with nothing beside its number."""
    is_number = len(texts) == 1 and ape_fields.NUMBER.fullmatch(texts[0])
    return bool(is_number and item.key.upper().startswith("REPLAYGAIN_"))
