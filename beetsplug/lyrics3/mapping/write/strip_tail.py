"""What has to be saved, and what would be lost, when a tail is stripped."""

from collections.abc import Collection

from ...errors import UnsafeError
from ...fields import Values
from ...formats import extensions
from ...options import Options
from ...tail import DAMAGED, LYRICS3, Tail
from .. import field_text
from ..read import precedence
from ..read.tail_fields import FIELD_IDS, PADDING, TailFields
from .request import WriteRequest

STRIPPED = (*LYRICS3, *extensions.LAYOUTS)
# These need no saving: the flags have a library field, and a checksum is void without its tag.
_DISPENSABLE = ("IND", "CRC")
_FIELDS = {id: field for field, id in FIELD_IDS.items()}


def is_needed(tail: Tail, also: Collection[str] = ()) -> bool:
    """Whether a strip that `also` removes these kinds of block has anything to do."""
    kinds = (*STRIPPED, DAMAGED, *also)
    return any(block.kind in kinds for block in tail.blocks)


def ensure_safe(
    old: TailFields,
    values: Values,
    changed: Collection[str],
    options: Options,
    request: WriteRequest,
) -> None:
    """Raise UnsafeError if the tail is damaged, or has lyrics that a strip would lose."""
    flaws = [block.flaw for block in old.tail.blocks if block.flaw and block.kind in request.remove]
    if faults := old.tail.faults + flaws:
        raise UnsafeError(f"{faults[0]}; see `beet lyrics3 check`")
    unsaved = () if request.force else _unsaved(old, values, changed, options)
    lyrics = [data for id, data in unsaved if id == "LYR"]
    if old.raw.get("lyrics") in lyrics:
        raise UnsafeError(
            "the Lyrics3 tag has lyrics that ID3v2 lacks; `beet lyrics3 review` shows both, and "
            "asks which to keep"
        )
    if lyrics:
        raise UnsafeError(
            "an earlier Lyrics3 tag has lyrics that ID3v2 lacks; `beet lyrics3 show` prints them, "
            "and `strip -f` lets them go"
        )


def rescued(
    old: TailFields, values: Values, changed: Collection[str], options: Options
) -> dict[str, list[str]]:
    """The text that no library field carries into ID3v2, by where it stood."""
    found: dict[str, list[str]] = {}
    for id, data in _unsaved(old, values, changed, options):
        if id != "LYR":
            found.setdefault(f"LYRICS3_{id}", []).append(field_text.clean(old.charset.decode(data)))
    for kind, texts in old.extension_texts():
        for name, value in texts.items():
            if value and name not in extensions.CONTINUED and value not in values["genres"]:
                found.setdefault(f"{kind}_{name}".upper(), []).append(value)
    return {name: list(dict.fromkeys(texts)) for name, texts in found.items()}


def _unsaved(
    old: TailFields, values: Values, changed: Collection[str], options: Options
) -> list[tuple[str, bytes]]:
    """The Lyrics3 fields, of every stacked tag, that say something that `values` do not."""
    unsaved = []
    for id, data in dict.fromkeys(field for block in old.tail.blocks for field in block.fields):
        data = data.rstrip(PADDING)
        if not data or id in _DISPENSABLE:
            continue
        if field := _FIELDS.get(id):
            alone = old._replace(raw={field: data}, extended={field})
            if field in changed or old.stale.get(field) == id:
                continue
            if precedence.tail_matches(alone, field, values[field], options):
                continue
        unsaved.append((id, data))
    return unsaved
