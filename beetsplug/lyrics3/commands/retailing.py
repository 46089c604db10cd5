"""Plan to replace a track's tail and nothing else, as `restore` and `check --fix` do."""

from __future__ import annotations

from collections.abc import Sequence

from beets.library import Item

from ..library import exchange, items, tails
from ..library.session import owner_of
from ..library.writes import Job
from ..mp3.open_mp3 import OpenMp3
from ..mp3.saving import Write
from ..storage.change import Rewrite
from ..tail import Block, Tail
from . import display
from .rewriting import Planned
from .run import Run


def plan(
    run: Run,
    item: Item,
    track: OpenMp3,
    part: Tail,
    blocks: Sequence[Block],
    *,
    is_undo: bool = False,
) -> Planned:
    """Put `blocks` in the place of `part` of the tail. A preview gets lines to print."""
    job = Job(run.session, item, items.path_of(item), Write())
    job.meet(track.raw, pretend=run.flags.pretend)
    assert job.exchange
    whole = track.ends.tail.blocks
    decoded, taken = tails.after(
        job.exchange, job.record, (*whole[: len(whole) - len(part.blocks)], *blocks)
    )
    lines = []
    if run.flags.pretend:
        lines = display.in_file(job.exchange.decoded, decoded)
        ours = job.exchange.ours
        lines += [display.change(f"library {f}", ours[f], new) for f, new in taken.values.items()]

    def conclude() -> None:
        facts = exchange.facts(item, decoded) | job.extra
        run.session.adopt(item, taken._replace(facts=facts), job.record)

    ends = track.ends._replace(tail=part)
    rewrite = Rewrite(job.path, ends, ends.head, blocks, owner_of(item), keep_previous=is_undo)
    return Planned(job, rewrite, conclude, lines)
