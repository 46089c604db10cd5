"""Work out what has to be saved, and what would be lost, when a tail is stripped.

A strip removes the Lyrics3, TAG+ and EXT tags. Most of their text is in the library, and reaches
ID3v2 from there. The rest is *rescued* into TXXX frames, except for lyrics: if the tail has lyrics
that ID3v2 lacks, the strip is refused, so that the user can choose between them.
"""

from collections.abc import Collection

from ...errors import UnsafeError
from ...fields import Values
from ...formats import extensions
from ...formats.lyrics3 import Field
from ...options import Options
from ...tail import DAMAGED, LYRICS3, Tail
from .. import field_text
from ..read import precedence
from ..read.tail_fields import FIELD_IDS, PADDING, TailFields
from .request import WriteRequest

#: The kinds of block that every strip removes.
STRIPPED = (*LYRICS3, *extensions.LAYOUTS)
#: These need no saving: the flags have a library field, and a checksum is void without its tag.
_DISPENSABLE_IDS = ("IND", "CRC")
_LIBRARY_FIELDS = {field_id: field for field, field_id in FIELD_IDS.items()}


def is_needed(tail: Tail, also: Collection[str] = ()) -> bool:
    """Tell whether the tail has a block that a strip removes, or a damaged block.

    `also` names further kinds of block to remove, besides those in `STRIPPED`.
    """
    kinds = (*STRIPPED, DAMAGED, *also)
    return any(block.kind in kinds for block in tail.blocks)


def ensure_safe(
    old: TailFields,
    values: Values,
    changed: Collection[str],
    options: Options,
    request: WriteRequest,
) -> None:
    """Raise UnsafeError if the `old` tail is damaged, or has lyrics that a strip would lose.

    An unreadable APE tag counts as damage if the `request` removes it. `values` are the mapped
    values that ID3v2 is going to have. `changed` names the fields whose text in the tail is being
    replaced, and so is no loss. `request.force` allows the loss of lyrics, but not a damaged tail.
    """
    faults = list(old.tail.faults)
    for block in old.tail.blocks:
        if block.flaw and block.kind in request.remove:
            faults.append(block.flaw)
    if faults:
        raise UnsafeError(f"{faults[0]}; see `beet lyrics3 check`")
    if request.force:
        return

    unsaved = _unsaved_fields(old, values, changed, options)
    unsaved_lyrics = [field.data for field in unsaved if field.id == "LYR"]
    if old.raw.get("lyrics") in unsaved_lyrics:
        raise UnsafeError(
            "the Lyrics3 tag has lyrics that ID3v2 lacks; `beet lyrics3 review` shows both, and "
            "asks which to keep"
        )
    if unsaved_lyrics:
        raise UnsafeError(
            "an earlier Lyrics3 tag has lyrics that ID3v2 lacks; `beet lyrics3 show` prints them, "
            "and `strip -f` discards them"
        )


def rescued(
    old: TailFields, values: Values, changed: Collection[str], options: Options
) -> dict[str, list[str]]:
    """Return the texts that no library field carries into ID3v2, by the name of their TXXX frame.

    The name says where the text stood, as in `LYRICS3_AUT` or `TAG+_SPEED`. Lyrics are never
    included. The arguments are those of `ensure_safe`.
    """
    frames: dict[str, list[str]] = {}

    def rescue(frame_name: str, text: str) -> None:
        texts = frames.setdefault(frame_name, [])
        if text not in texts:
            texts.append(text)

    for field in _unsaved_fields(old, values, changed, options):
        if field.id != "LYR":
            rescue(f"LYRICS3_{field.id}", field_text.clean(old.charset.decode(field.data)))

    for kind, extension_texts in old.extension_texts():
        for name, text in extension_texts.items():
            if text and name not in extensions.CONTINUED and text not in values["genres"]:
                rescue(f"{kind}_{name}".upper(), text)
    return frames


def _unsaved_fields(
    old: TailFields, values: Values, changed: Collection[str], options: Options
) -> list[Field]:
    """Return the Lyrics3 fields, of every stacked tag, that say something that `values` do not.

    A field is left out if it is among the `changed` library fields, is stale, or is IND or CRC.
    """
    all_fields: list[Field] = []
    for block in old.tail.blocks:
        all_fields += block.fields

    unsaved = []
    for field_id, padded in dict.fromkeys(all_fields):
        data = padded.rstrip(PADDING)
        if not data or field_id in _DISPENSABLE_IDS:
            continue
        field = _LIBRARY_FIELDS.get(field_id)
        if field:
            is_superseded = field in changed or old.stale.get(field) == field_id
            if is_superseded:
                continue
            # The text may be from an earlier tag, so it is compared as if the tail had no other.
            only_this_text = old._replace(raw={field: data}, extended={field})
            if precedence.tail_matches(only_this_text, field, values[field], options):
                continue
        unsaved.append(Field(field_id, data))
    return unsaved
