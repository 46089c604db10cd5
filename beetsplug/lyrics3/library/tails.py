"""Replace a tail alone, as `restore` and `check --fix` do, and bring the record up to date."""

from __future__ import annotations

from collections.abc import Sequence

from ..fields import OWN
from ..mapping import precedence, text
from ..mapping.decoded import DecodedTags
from ..mapping.record import Record
from ..tail import Block, Tail
from .exchange import Exchange, Taken, families, worth_keeping


def after(
    exchange: Exchange, adopted: Record, blocks: Sequence[Block]
) -> tuple[DecodedTags, Taken]:
    """How the file reads with these `blocks`, and what the library then takes from them.

    It takes the values that it lacks or has only cut, and the fields that only Lyrics3 knows.
    `adopted` is its record once it has taken what the file had before.
    """
    old = exchange.decoded
    source = old.raw._replace(tail=Tail(tuple(blocks), old.raw.tail.end))
    decoded = DecodedTags(source, old.options, adopted, None, old.stored)
    values, held = {}, dict(adopted.held)
    for field, outcome in exchange.outcomes.items():
        mine, fresh, now = outcome.ours, decoded.values[field], decoded.digests[field]
        if now[2:4] != old.digests[field][2:4] and not outcome.is_edited:
            lacks = text.is_empty(mine) and field in decoded.in_tail
            if lacks or field in OWN or precedence.is_reduced(decoded.contents, field, mine):
                mine = fresh
        if not text.same(mine, outcome.ours):
            values[field] = mine
        if was := held.get(field):
            library = text.digest(mine) if field in values else was.library
            spare = was.spare if field in ("lyrics", "comments") else now.spare
            held[field] = now._replace(library=library, id3v2=was.id3v2, spare=spare)
    kinds = families(decoded.parsed.tags)
    record = adopted._replace(
        held=held,
        text=decoded.provenance,
        lost=adopted.lost - kinds,
        stripped=adopted.stripped and "lyrics3" not in kinds,
    )
    return decoded, Taken(values, {}, worth_keeping(record, decoded))
