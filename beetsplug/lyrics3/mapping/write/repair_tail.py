"""Find what is wrong with the structure of a tail, and repair what can be repaired with certainty.

A *finder* looks for one kind of problem, and gives a message for each time that it occurs.
`beet lyrics3 check` prints the messages, and `check --fix` writes the `repaired` tail.
"""

from collections.abc import Callable, Iterable, Iterator

from ...errors import LimitError
from ...fields import EMPTY, OWN, Values
from ...formats import lyrics3
from ...options import Options
from ...tail import LYRICS3, Block
from .. import field_text, limits
from ..read import tail_fields
from ..read.tail_fields import TailFields
from . import plan_tail, rebuild_blocks
from .request import WriteKind, WriteRequest
from .tail_task import IN_ID3V1

Finder = Callable[[TailFields], Iterable[str]]

#: For each of the first two flags in IND, what each of its values says when it is wrong.
_FALSE_CLAIMS = (
    {b"0": "it has no lyrics, but it has some", b"1": "it has lyrics, but it has none"},
    {b"0": "its lyrics are not timed, but they are", b"1": "it has timed lyrics, but it has none"},
)


def damage(contents: TailFields) -> list[str]:
    """Report the blocks that are damaged or past a limit."""
    return contents.faults


def missing_id3v1(contents: TailFields) -> Iterator[str]:
    """Report a Lyrics3 tag that is not directly followed by ID3v1, as it has to be."""
    lyrics3_blocks = _lyrics3_blocks(contents)
    if not lyrics3_blocks:
        return
    blocks = _blocks_after_damage(contents)
    position = blocks.index(lyrics3_blocks[-1])
    following_kinds = [block.kind for block in blocks[position + 1 :]]
    if "id3v1" not in following_kinds:
        yield "no ID3v1 tag follows the Lyrics3 tag"
    elif following_kinds[0] != "id3v1":
        yield f"another tag ({following_kinds[0]}) lies between Lyrics3 and ID3v1"


def duplicates(contents: TailFields) -> Iterator[str]:
    """Report a tail that has several Lyrics3 tags, or several ID3v1 tags."""
    kinds = [block.kind for block in _blocks_after_damage(contents)]
    counts = {"Lyrics3": len(_lyrics3_blocks(contents)), "ID3v1": kinds.count("id3v1")}
    for tag_name, count in counts.items():
        if count > 1:
            yield f"there are {count} {tag_name} tags"


def stale_fields(contents: TailFields) -> Iterator[str]:
    """Report the long names that no longer begin with the name in ID3v1.

    Nothing is reported for a damaged tail, unless it has a Lyrics3 tag after the damage.
    """
    if not contents.stale:
        return
    if contents.tail.faults and not _lyrics3_blocks(contents):
        return
    for field, place in contents.stale.items():
        yield f"the long {field} ({place}) does not begin with the short one in ID3v1"


def wrong_sizes(contents: TailFields) -> Iterator[str]:
    """Report the Lyrics3 tags whose stated size wrongly includes their footer.

    A tag with any other wrong size is a damaged block, which `damage` reports.
    """
    for block in _lyrics3_blocks(contents):
        if block.wrong_size:
            yield "the size of the Lyrics3 tag wrongly includes its footer"


def wrong_flags(contents: TailFields) -> Iterator[str]:
    """Report the Lyrics3 tags whose IND field is misplaced, or does not describe the lyrics."""
    for block in _lyrics3_blocks(contents):
        flags = dict(block.fields).get("IND")
        if flags is None:
            continue
        noshuffle = flags[2:3] == b"1"
        true_flags = rebuild_blocks.true_indications(block.fields, flags, noshuffle=noshuffle)
        if block.fields[0].id != "IND":
            yield "the Lyrics3 tag does not begin with its flags (IND)"
        elif flags != true_flags:
            yield _describe_wrong_flags(flags, true_flags)


def _describe_wrong_flags(flags: bytes, true_flags: bytes) -> str:
    """Say in words how an IND field differs from the field that the tag should have.

    >>> _describe_wrong_flags(b"10", b"00")
    'the Lyrics3 tag says that it has lyrics, but it has none'
    >>> _describe_wrong_flags(b"10", b"11")
    'the Lyrics3 tag says that its lyrics are not timed, but they are'
    >>> _describe_wrong_flags(b"1", b"10")
    'the flags (IND) of the Lyrics3 tag are incomplete or invalid'
    """
    for position, claims in enumerate(_FALSE_CLAIMS):
        flag = flags[position : position + 1]
        if flag in claims and flag != true_flags[position : position + 1]:
            return f"the Lyrics3 tag says that {claims[flag]}"
    return "the flags (IND) of the Lyrics3 tag are incomplete or invalid"


def _blocks_after_damage(contents: TailFields) -> tuple[Block, ...]:
    """Return the blocks after the last damaged block, or all blocks if none is damaged."""
    _, blocks = contents.tail.split_at_damage()
    return blocks


def _lyrics3_blocks(contents: TailFields) -> list[Block]:
    """Return the Lyrics3 tags after the last damaged block."""
    return [block for block in _blocks_after_damage(contents) if block.kind in LYRICS3]


_FINDERS: tuple[Finder, ...] = (
    damage,
    missing_id3v1,
    duplicates,
    stale_fields,
    wrong_sizes,
    wrong_flags,
)


def find_problems(contents: TailFields) -> dict[Finder, list[str]]:
    """Run all finders, and return the messages of each finder that has any."""
    problems = {}
    for finder in _FINDERS:
        messages = list(finder(contents))
        if messages:
            problems[finder] = messages
    return problems


def repaired(contents: TailFields, values: Values, options: Options) -> TailFields:
    """Return the tail with its structure repaired, or as it is if a repair would break a limit.

    The tail keeps its own values, with two exceptions. The library's `values` fill the gaps in an
    ID3v1 tag that has to be added. And if a damaged block is repaired, they replace the plugin's
    own fields (`OWN`), whose edits could not be written to that block.
    """
    try:
        new = _repair(contents, values, options)
        limits.ensure_tail_readable(new.tail.blocks)
    except LimitError:
        return contents
    return new


def _repair(contents: TailFields, values: Values, options: Options) -> TailFields:
    """Return the repaired tail for `repaired`, without checking that it can be read again.

    The sizes of the Lyrics3 tags are always corrected. The tail is also rebuilt if that solves a
    further problem, or if the new sizes have cured a damaged block and the tail disagrees with the
    library's `values` in one of the plugin's own fields.
    """
    resized_blocks = tuple(_with_true_size(block) for block in contents.tail.blocks)
    resized = tail_fields.with_blocks(contents, resized_blocks, options)
    remaining_problems = find_problems(resized).keys() - {damage}
    tail_values = EMPTY | resized.values()

    # The damage kept these edits out of the tag. If they stayed out, the tag would overrule them.
    missed_edits = set()
    if len(resized.tail.faults) < len(contents.tail.faults):
        for field in OWN:
            if not field_text.same(values[field], tail_values[field]):
                missed_edits.add(field)
    if not remaining_problems and not missed_edits:
        return resized

    for field in missed_edits:
        tail_values[field] = values[field]
    if not resized.v1:
        for field in IN_ID3V1:
            if not tail_values[field]:
                tail_values[field] = values[field]

    request = WriteRequest(WriteKind.REPAIR)
    keep_options = options._replace(mode="keep", id3v1="existing")
    new_tail = plan_tail.plan(resized, tail_values, missed_edits, request, keep_options)
    rebuilt = tail_fields.with_blocks(contents, new_tail.blocks, options)
    if missed_edits:
        return rebuilt
    solved_problems = remaining_problems - find_problems(rebuilt).keys()
    return rebuilt if solved_problems else resized


def _with_true_size(block: Block) -> Block:
    """Return the block, encoded anew if it is a Lyrics3 tag that misstates its size."""
    if not block.wrong_size:
        return block
    return Block("lyrics3v2", lyrics3.encode(block.fields), fields=block.fields)
