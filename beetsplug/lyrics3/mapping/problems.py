"""What is wrong with a tail, and the tail with all mended that has one certain answer."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ..fields import EMPTY, NAMES, OWN, Values
from ..formats import lyrics3
from ..options import Options
from ..tail import LYRICS3, Block
from . import blocks as rebuild
from . import contents, planning, precedence, text
from .contents import TailFields

# The codes are public, and documented in docs/commands.md.
NO_ID3V1 = "no-id3v1"
DAMAGED_BLOCK = "damaged-block"
SIZE_INCLUDES_FOOTER = "size-includes-footer"
DUPLICATE_BLOCKS = "duplicate-blocks"
STALE_FIELD = "stale-extended-field"
WRONG_IND = "wrong-ind"
LYRICS_DIFFER = "lyrics-differ"
UNREAD_VALUES = "unread-values"
INTERRUPTED_WRITE = "interrupted-write"
BROKEN_LINK = "broken-image-link"
MISSING_TAIL = "missing-tail"
DOUBTFUL_ENCODING = "doubtful-encoding"
GARBLED_TEXT = "garbled-text"
RIFF_WRAPPER = "riff-wrapper"


class Problem(NamedTuple):
    code: str
    message: str


IN_WAV = Problem(
    RIFF_WRAPPER,
    "the MP3 is inside a WAV header, so beets takes it for WAV and its tail is not read; rename it "
    "to NAME.wav and import that, which beets 2.14 turns into a plain MP3 with the same tail",
)


def in_structure(found: TailFields) -> list[Problem]:
    problems = [Problem(DAMAGED_BLOCK, fault) for fault in found.tail.faults]
    _, blocks = found.tail.split_at_damage()
    stack = [block for block in blocks if block.kind in LYRICS3]
    after = [block.kind for block in blocks[blocks.index(stack[-1]) + 1 :]] if stack else ["id3v1"]
    if "id3v1" not in after:
        problems.append(Problem(NO_ID3V1, "no ID3v1 tag follows the Lyrics3 tag"))
    elif after[0] != "id3v1":
        problems.append(Problem(NO_ID3V1, f"{after[0]} lies between Lyrics3 and ID3v1"))
    for name, count in (
        ("Lyrics3", len(stack)),
        ("ID3v1", [b.kind for b in blocks].count("id3v1")),
    ):
        if count > 1:
            problems.append(Problem(DUPLICATE_BLOCKS, f"there are {count} {name} tags"))
    if stack or not found.tail.faults:
        for where in found.stale.values():
            problems.append(Problem(STALE_FIELD, f"{where} does not continue the ID3v1 field"))
    return [*problems, *(problem for block in stack for problem in _in_block(block))]


def _in_block(block: Block) -> Iterator[Problem]:
    if block.wrong_size:
        yield Problem(SIZE_INCLUDES_FOOTER, "the size of the Lyrics3 tag counts its footer")
    flags = dict(block.fields).get("IND")
    if flags is None:
        return
    true = rebuild.true_indications(block.fields, flags, noshuffle=flags[2:3] == b"1")
    if block.fields[0].id != "IND":
        yield Problem(WRONG_IND, "IND is not the first field")
    elif flags != true:
        said, meant = (one[:3].decode("latin-1") for one in (flags, true))
        yield Problem(WRONG_IND, f"IND is {said!r} and should be {meant!r}")


def in_lyrics(found: TailFields, lyrics: str, options: Options) -> list[Problem]:
    if "lyrics" in found.raw and not precedence.tail_matches(found, "lyrics", lyrics, options):
        return [Problem(LYRICS_DIFFER, "LYR differs from the lyrics in ID3v2 (USLT)")]
    return []


def mended(found: TailFields, values: Values, options: Options) -> TailFields:
    """The tail with its structure mended. `values` only fill an ID3v1 tag that it lacked."""

    def reread(blocks: tuple[Block, ...]) -> TailFields:
        parsed = contents.parse(found.tail._replace(blocks=blocks), options)
        return parsed._replace(charset=found.charset)

    resized = reread(
        tuple(
            Block("lyrics3v2", lyrics3.encode(block.fields), fields=block.fields)
            if block.wrong_size
            else block
            for block in found.tail.blocks
        )
    )
    remaining = {problem.code for problem in in_structure(resized)} - {DAMAGED_BLOCK}
    own = EMPTY | resized.values()
    was_damaged = len(found.tail.faults) > len(resized.tail.faults)
    # The damage kept these edits out of the tag. If they stayed out, it would overrule them.
    missed = {f for f in OWN if was_damaged and not text.same(values[f], own[f])}
    if not remaining and not missed:
        return resized
    borrowed = () if resized.v1 else (*NAMES, "year", "track", "genres", "comments")
    own |= {
        field: values[field] for field in (*borrowed, *missed) if field in missed or not own[field]
    }
    keep = options._replace(mode="keep", id3v1="existing")
    plan = planning.plan(resized, planning.Request(own, missed, conform=True), keep)
    new = reread(plan.blocks)
    helped = missed or remaining - {problem.code for problem in in_structure(new)}
    return new if helped else resized
