"""Find the problems of one file, for `check`."""

from __future__ import annotations

import os
from typing import NamedTuple

from beets.library import Item
from beets.util import syspath
from mediafile import UnreadableFileError

from .. import charsets, tail
from ..companions import files, links, supplies
from ..errors import MalformedError
from ..fields import IMAGES, Values
from ..library import items
from ..library.exchange import Exchange
from ..mapping import contents, problems, text
from ..mapping.decoded import DecodedTags
from ..mapping.problems import Problem
from ..mapping.raw import RawTags
from ..mp3.open_mp3 import OpenMp3
from ..tail import Block
from . import display, targets
from .run import Run


class Audit(NamedTuple):
    tags: list[str]
    problems: list[Problem]
    #: Those that `--fix` mends.
    fixable: list[Problem]
    #: None for a file that beets cannot read.
    track: OpenMp3 | None
    #: The tail with its structure mended, if that is another.
    mended: tuple[Block, ...] | None
    #: The likeliest codec, if the text is garbled or its encoding in doubt.
    codec: str | None


def audit(run: Run, name: str, item: Item | None, *, is_interrupted: bool) -> Audit:
    path, options = syspath(name), run.options
    try:
        track = run.session.reader.open(path)
    except (UnreadableFileError, MalformedError):
        if tail.is_in_wav(path):
            tags = contents.tag_names(tail.read(path).blocks, options)
            return Audit(tags, [problems.IN_WAV], [], None, None, None)
        if not is_interrupted:
            targets.ensure_mp3(path)
        track = None
    exchange = run.session.exchange(item, track.raw) if item and track else None
    if exchange:
        decoded, values = exchange.decoded, exchange.ours
    else:
        source = track.raw if track else RawTags(tail.read(path))
        decoded = run.session.reader.read(path, DecodedTags(source, options))
        values = decoded.values
    found = decoded.contents

    certain = [Problem(problems.INTERRUPTED_WRITE, "a write did not finish")] * is_interrupted
    others = []
    if exchange:
        unread, lost = _in_library(exchange)
        certain += unread
        others += lost * (not is_interrupted)
    structure = problems.in_structure(found)
    mended = problems.mended(found, values, options) if structure else found
    left = problems.in_structure(mended) if structure else []
    # Lyrics that are waiting to be written are going to replace LYR.
    if not (exchange and "lyrics" in exchange.edited | exchange.due):
        lyrics = exchange.theirs["lyrics"] if exchange else values["lyrics"]
        others += problems.in_lyrics(found, lyrics, options)
    in_text, codec = _in_text(decoded, values, item)
    others += in_text
    if options.images:
        others += _broken_links(run, name, item, values[IMAGES])
    return Audit(
        found.tags,
        certain + structure + others,
        certain + [problem for problem in structure if problem not in left],
        track,
        mended.tail.blocks if mended.tail != found.tail else None,
        codec,
    )


def _in_library(exchange: Exchange) -> tuple[list[Problem], list[Problem]]:
    taken = exchange.adoption()
    unread = f"the library has not read {', '.join(sorted(taken.values))}"
    lost = f"the file has lost its {' and '.join(sorted(taken.record.lost))} tag"
    return (
        [Problem(problems.UNREAD_VALUES, unread)] * bool(taken.values),
        [Problem(problems.MISSING_TAIL, lost)] * bool(taken.record.lost),
    )


def _in_text(
    decoded: DecodedTags, values: Values, item: Item | None
) -> tuple[list[Problem], str | None]:
    known = decoded.provenance
    texts = [*items.texts(values), *decoded.raw.texts]
    if item and known.rivals:
        texts = items.texts(values | items.legacy_values(item, items.unmapped_fields()))
    for raw in filter(None, map(known.original, texts)) if known.rivals else ():
        readings = {codec: display.brief(charsets.decode(raw, codec)) for codec in known.rivals}
        if len(set(readings.values())) > 1:
            choices = " or ".join(f'"{one}" ({codec})' for codec, one in readings.items())
            return [Problem(problems.DOUBTFUL_ENCODING, f"it may be {choices}")], known.rivals[0]
    for one, origin in decoded.garbled.items():
        if not text.same(one, origin.text):
            old, new = display.brief(one), display.brief(origin.text)
            message = f'ID3v2 has "{old}" for "{new}" ({origin.codec})'
            codec = decoded.guess.charset.codec
            codec = origin.codec if charsets.is_western(codec) else codec
            return [Problem(problems.GARBLED_TEXT, message)], codec
    return [], None


def _broken_links(run: Run, path: str, item: Item | None, text: str) -> list[Problem]:
    if not text:
        return []
    folders = [path for path in targets.split(run.args)[0] if files.is_folder(path)]
    roots = supplies.roots_of(item) if item else folders
    return [
        Problem(problems.BROKEN_LINK, f"{link.file} is missing, no image, or out of bounds")
        for link in links.parse(text)
        if not links.find(link, os.path.dirname(path), roots)
    ]
