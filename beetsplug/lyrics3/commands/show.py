"""`beet lyrics3 show`. It reads the tail alone, never ID3v2."""

import json
import os
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, suppress
from functools import partial
from itertools import chain, groupby, islice
from typing import Any, NamedTuple

from beets.util import syspath

from .. import charsets, tail
from ..charsets import Evidence
from ..errors import Lyrics3Error
from ..fields import Values
from ..formats import extensions, id3v1
from ..library import album_reader, records
from ..mapping import contents, text
from ..mapping.contents import TailFields
from ..options import Options
from ..tail import Block
from ..terminal import colorize, printable
from . import display, parallel, targets
from .run import Run
from .targets import Target

#: About so many files go to a worker process at once.
_BATCH = 200
_INDENT = 16
_to_json = json.JSONEncoder(check_circular=False).encode


class _File(NamedTuple):
    """What a worker process needs to know of a file."""

    path: str
    doubtful: bool
    is_listed: bool
    #: The codecs that the library has read its texts in, by their digests.
    codecs: Mapping[str, str]


#: A path, its text or why it has none, and its faults.
_Shown = tuple[str, str | Exception, list[str]]


def main(run: Run) -> None:
    show = partial(_show_batch, run.options, run.flags.json)
    with closing(parallel.imap(show, _batches(targets.select(run)))) as results:
        shown = run.progress(chain.from_iterable(results), partial(targets.count, run))
        for path, result, faults in shown:
            if isinstance(result, Exception):
                run.fail(path, result)
                continue
            run.say(result)
            for fault in faults:
                run.session.warn(path, fault)


def _batches(found: Iterable[Target]) -> Iterator[list[list[_File]]]:
    """Batches of folders. The files of one folder stay together, since they are read together."""
    batch: list[list[_File]] = []
    size = 0
    for _, group in groupby(found, lambda target: target.path.rpartition(os.sep)[0]):
        while some := list(islice(group, album_reader.MOST_TRACKS)):
            batch.append(
                [
                    _File(path, doubtful, is_listed, records.load(item).text.tail if item else {})
                    for path, item, doubtful, is_listed in some
                ]
            )
            if (size := size + len(some)) >= _BATCH:
                yield batch
                batch, size = [], 0
    if batch:
        yield batch


def _show_batch(options: Options, as_json: bool, batch: list[list[_File]]) -> list[_Shown]:
    shown: list[_Shown] = []
    for folder in batch:
        for file, found in zip(folder, _read_folder(folder, options), strict=True):
            if isinstance(found, Exception):
                shown.append((file.path, found, []))
                continue
            record = _record(file.path, found)
            result = _to_json(record) if as_json else _pretty(record, found)
            shown.append((file.path, result, found.faults if as_json else []))
    return shown


def _read_folder(folder: Sequence[_File], options: Options) -> list[TailFields | Exception]:
    """Each file's tail, in the encoding that the folder suggests, or why it has none."""
    found: list[TailFields | Exception] = []
    for path, doubtful, _, _ in folder:
        try:
            if doubtful:
                targets.ensure_mp3(syspath(path))
            found.append(contents.parse(tail.read(syspath(path)), options))
        except (OSError, Lyrics3Error) as error:
            found.append(error)
    legacy = {
        at: one for at, one in enumerate(found) if isinstance(one, TailFields) and one.legacy()
    }
    if not legacy:
        return found
    tails = list(legacy.values())
    if not folder[0].is_listed and not all(folder[at].codecs for at in legacy):
        for path in set(album_reader.beside(folder[0].path)) - {file.path for file in folder}:
            with suppress(OSError):
                tails.append(contents.parse(tail.read(syspath(path)), options))
    guesses = charsets.pool(
        [Evidence(one.legacy(), (), one.kin()) for one in tails], options.encodings
    )
    for (at, one), guess in zip(legacy.items(), guesses, strict=False):
        found[at] = one.decoded(guess.charset, folder[at].codecs)
    return found


def _record(path: str, found: TailFields) -> dict[str, Any]:
    decode, tags = found.charset.decode, found.tags
    fields = {id: text.clean(decode(data)) for id, data in reversed(found.fields.items())}
    v1 = display.in_id3v1(found) | dict(found.extension_texts()) if found.v1 else None
    has_lyrics3 = fields or "lyrics3v2" in tags or "lyrics3v1" in tags
    return {
        "path": path,
        "tags": tags,
        "encoding": found.charset.codec if tags else None,
        "lyrics3": fields if has_lyrics3 else None,
        "id3v1": v1,
        "ape": _in_ape(found) if found.ape else None,
    }


def _in_ape(found: TailFields) -> dict[str, object]:
    """Each item's text, its several texts, or the size of its binary value."""
    values: dict[str, object] = {}
    for item in found.ape:
        texts = found.ape_texts(item)
        value = texts if len(texts) > 1 else "".join(texts)
        values.setdefault(item.key, {"size": len(item.value)} if item.is_binary else value)
    return values


def _pretty(record: dict[str, Any], found: TailFields) -> str:
    """A file's tags as text, with a section for each."""
    lines = [colorize("action", printable(record["path"]))]
    if not record["tags"]:
        return f"{lines[0]}\n  no tags at the end\n"
    lines.append(f"  {'tags':{_INDENT - 2}}{' '.join(record['tags'])}")
    lines.append(f"  {'encoding':{_INDENT - 2}}{record['encoding']}")
    lines += [colorize("text_warning", f"  damage: {fault}") for fault in found.faults]

    v1 = dict(record["id3v1"] or {})
    sections = dict(_earlier(found)) | {
        "Lyrics3": {
            f"{id} {display.LABELS.get(id, '')}": f"{value}  (stale)"
            if id in found.stale.values()
            else value
            for id, value in _last_lyrics3(found).items()
        },
        **{kind.upper(): v1.pop(kind, {}) for kind in extensions.LAYOUTS},
        "APE": {item.key: display.ape_text(item, found) for item in found.ape},
        "ID3v1": v1,
    }
    for heading, values in sections.items():
        if any(values.values()):
            lines.append(f"  {heading}")
            lines += [_row(label, str(value)) for label, value in values.items() if value]
    return "\n".join(lines) + "\n"


def _earlier(found: TailFields) -> Iterator[tuple[str, Values]]:
    """The tags that a later one of their kind is stacked on."""
    stack = [block for block in found.tail.blocks if block.fields]
    for number, block in enumerate(stack[:-1], 1):
        texts = _texts(block, found).items()
        values = {f"{id} {display.LABELS.get(id, '')}": value for id, value in texts}
        yield f"Lyrics3, earlier tag {number}", values
    stack = [block for block in found.tail.blocks if block.kind == "id3v1"]
    for number, block in enumerate(stack[:-1], 1):
        alone = found._replace(v1=id3v1.decode(block.data))
        yield f"ID3v1, earlier tag {number}", display.in_id3v1(alone)


def _last_lyrics3(found: TailFields) -> dict[str, str]:
    return next((_texts(block, found) for block in reversed(found.tail.blocks) if block.fields), {})


def _texts(block: Block, found: TailFields) -> dict[str, str]:
    return {id: text.clean(found.charset.decode(data)) for id, data in block.fields}


def _row(label: str, value: str) -> str:
    body = textwrap.indent(printable(value, multiline=True), " " * _INDENT)
    return f"    {printable(label):{_INDENT - 5}} {body[_INDENT:]}"
