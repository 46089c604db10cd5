"""Plan the new tail of a file, from its old tail and the values that it should hold.

Three rules hold for every plan:

- A block in which nothing has to change keeps its bytes.
- A block that has to change is brought into line with its specification.
- Nothing up to the last damaged block is touched.

A plan is made in three steps. `TailTask` sorts the old blocks and decides whether the tail can
have a Lyrics3 tag, `choose_fields` picks the fields to write, and `draft_tail` builds the blocks.
"""

from collections.abc import Collection

from ...errors import LimitError
from ...fields import IMAGES, Values
from ...options import Options
from ...tail import LYRICS3, MAX_BLOCKS, OURS
from .. import field_text
from ..read import tail_fields
from ..read.tail_fields import TailFields
from . import choose_fields
from .draft_tail import NewTail, draft
from .request import WriteRequest
from .strip_tail import STRIPPED
from .tail_task import TailTask


def plan(
    old: TailFields,
    values: Values,
    changed: Collection[str],
    request: WriteRequest,
    options: Options,
    *,
    was_stripped: bool = False,
) -> NewTail:
    """Return the new tail, with the `changed` fields written from `values`.

    `old` is the file's present tail. Its other fields keep their values, but what it lacks may be
    added, as `choose_fields` describes. The tags in `request.remove` are left out, and so are
    Lyrics3, TAG+ and EXT under `mode: strip`. A track that `was_stripped` gets no new Lyrics3 tag,
    unless the request asks for that tag or updates the whole tail. Raises LimitError if a tail with
    more than `MAX_BLOCKS` blocks would change.
    """
    if options.mode == "strip":
        # Once the tags are stripped, what is left is written as under `keep`.
        old = _stripped(old, options)
        options = options._replace(mode="keep")
        request = request._replace(add=request.add - {"lyrics3"})
    if "id3v1" in request.add:
        options = options._replace(id3v1="always")

    task = TailTask(old, values, changed, request, options, was_stripped=was_stripped)
    new = _new_tail(task)
    blocks = tuple(block for block in new.blocks if block.kind not in request.remove)
    if blocks != old.tail.blocks and len(old.tail.blocks) > MAX_BLOCKS:
        raise LimitError(old.tail.faults[0])
    return new._replace(blocks=blocks, skips_lyrics3_for_ape=task.skips_lyrics3_for_ape)


def _stripped(old: TailFields, options: Options) -> TailFields:
    """Return the fields of the tail without its Lyrics3, TAG+ and EXT blocks."""
    remaining = tuple(block for block in old.tail.blocks if block.kind not in STRIPPED)
    return tail_fields.with_blocks(old, remaining, options)


def _new_tail(task: TailTask) -> NewTail:
    """Return the tail with its outdated fields written, as `choose_fields` defines them.

    If that rewrites Lyrics3, or the request updates the whole tail, the lacking fields are added.
    """
    has_writable_tag = any(block.kind in OURS for block in task.writable)
    always_has_id3v1 = task.options.id3v1 == "always"
    if not (has_writable_tag or task.holds_lyrics3 or always_has_id3v1):
        return _unchanged(task)

    outdated = choose_fields.outdated(task)
    needs_new_id3v1 = always_has_id3v1 and not task.id3v1_block
    if not (outdated or task.old.stale or task.request.repairs_tail or needs_new_id3v1):
        return _unchanged(task)

    if not task.request.updates_whole_tail:
        minimal = draft(task, outdated, task.values)
        if not _rewrites_lyrics3(minimal):
            return minimal
    # The Lyrics3 tag is being written anyway, so it may as well be whole.
    return _whole_tail(task, outdated)


def _unchanged(task: TailTask) -> NewTail:
    """Return the plan that leaves the tail as it is."""
    return NewTail(task.old.tail.blocks, task.damage_warnings())


def _rewrites_lyrics3(new: NewTail) -> bool:
    """Tell whether the planned tail has a Lyrics3 tag that is new or has been rebuilt."""
    return any(block.kind in LYRICS3 and not block.span for block in new.blocks)


def _whole_tail(task: TailTask, outdated: set[str]) -> NewTail:
    """Return the tail with the `outdated` fields and all lacking fields written.

    If the tail has a Lyrics3 tag and the track has no image link, a link to the album's art is
    added where the request supplies one.
    """
    lacking = choose_fields.lacking(task, task.values)
    new = draft(task, outdated | lacking, task.values)

    has_lyrics3 = any(block.kind in LYRICS3 for block in new.blocks)
    if not has_lyrics3 or not field_text.is_empty(task.values[IMAGES]):
        return new
    art_link = task.request.art()
    if not art_link:
        return new

    values = task.values | {IMAGES: art_link}
    lacking = choose_fields.lacking(task, values)
    return draft(task, outdated | lacking, values)._replace(art=art_link)
