"""Work out what a write does to an APE tag.

In an ordinary write, the items of the tag follow the library's edits. A strip that removes the tag
first moves into ID3v2 every item that no library field carries there.
"""

import re
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from ...fields import Value, Values
from ...formats import ape
from ...tail import Block
from ..read import ape_fields
from ..read.tail_fields import TailFields
from .tail_task import IN_ID3V1

#: The fields that `beet lyrics3 write` makes follow the library, edited or not, as in ID3v1.
_FOLLOWING = [field for field in IN_ID3V1 if field != "comments"]
#: An item with such a byte is not text, whatever its flags say. APEv1 has no flag for binary data.
_CONTROL_BYTE = re.compile(rb"[\x01-\x08\x0e-\x1a\x1c-\x1f]")


class Moved(NamedTuple):
    """The APE items that a strip has to save in ID3v2, because no library field holds them."""

    #: The texts to save, by the name of their TXXX frame.
    texts: dict[str, list[str]]
    binary: list[ape.Item]


def differing_values(old: TailFields, values: Values) -> Values:
    """Return the library's `values` for the names, year, track and genres, where APE differs.

    A field is left out if it is empty in the library or missing from the `old` tail's APE tags.
    """
    in_ape = old.ape_values()
    differing = {}
    for field in _FOLLOWING:
        if field in in_ape and values[field] and values[field] != in_ape[field]:
            differing[field] = values[field]
    return differing


def with_new_values(
    blocks: tuple[Block, ...], old: TailFields, new: Mapping[str, Value]
) -> tuple[Block, ...]:
    """Return the `blocks` with the `new` values in their APE tags.

    A tag that is left without items is removed. A tag in front of a damaged block keeps its bytes.

    `blocks` are the planned blocks of the new tail, and `old` is the file's present tail.
    """
    if not new or not old.ape:
        return blocks
    up_to_damage, _ = old.tail.split_at_damage()
    new_blocks = []
    for block in blocks:
        items = tuple(ape_fields.edited(block.items, new, old.decode_ape))
        if items == block.items or block in up_to_damage:
            new_blocks.append(block)
        elif items:
            new_blocks.append(Block(block.kind, ape.join(items, block.data), items=items))
    return tuple(new_blocks)


def items_to_save(
    old: TailFields,
    final: Mapping[str, Value],
    in_txxx: Mapping[str, Collection[str]],
    is_field: Callable[[str], bool],
) -> Moved:
    """Return the APE items of the `old` tail that would be lost unless a strip saves them.

    `final` has the values that ID3v2 is going to have. `in_txxx` has the texts of its TXXX frames,
    by their names in lower case. `is_field` tells whether the TXXX frame of a given name stores a
    library field. A text is saved under its item's key, with the prefix `APE_` if it is a link or
    if that name is taken. A ReplayGain value that has no TXXX frame is always saved, without a
    prefix.
    """
    frames: dict[str, list[str]] = {}
    binary = [item for item in old.ape if item.is_binary and item.value]
    for item in old.ape:
        if not item.texts:
            continue
        texts = old.ape_texts(item)
        in_same_frame = in_txxx.get(item.key.lower())
        if not in_same_frame and _is_gain(item, texts):
            # mp3gain reads a gain from TXXX, to more decimal places than mediafile writes.
            _add_texts(frames, item.key, texts)
        elif in_same_frame == texts or ape_fields.is_whole(item, final, old.decode_ape):
            continue  # ID3v2 has all of the item already.
        elif _CONTROL_BYTE.search(item.value):
            binary.append(item)
        elif in_same_frame or item.is_locator or is_field(item.key):
            # Under its own key, the item would displace another text or be read as a field's value.
            _add_texts(frames, f"APE_{item.key}", texts)
        else:
            _add_texts(frames, item.key, texts)
    return Moved(frames, binary)


def _add_texts(frames: dict[str, list[str]], name: str, texts: list[str]) -> None:
    """Add the texts that are new to the frame of this name. The case of a name does not count.

    >>> frames = {"Mood": ["Calm"]}
    >>> _add_texts(frames, "MOOD", ["Calm", "Warm"])
    >>> frames
    {'Mood': ['Calm', 'Warm']}
    """
    for existing_name in frames:
        if existing_name.lower() == name.lower():
            name = existing_name
            break
    all_texts = [*frames.get(name, ()), *texts]
    frames[name] = list(dict.fromkeys(all_texts))


def _is_gain(item: ape.Item, texts: list[str]) -> bool:
    """Tell whether the item is a ReplayGain value, with nothing beside its number."""
    if not item.key.upper().startswith("REPLAYGAIN_"):
        return False
    return len(texts) == 1 and bool(ape_fields.NUMBER.fullmatch(texts[0]))
