"""`beet lyrics3 show`: print the tags at the end of each file.

It reads the tail alone, never the ID3v2 tag at the start. The files of a folder are decoded
together, because they tend to share a code page. Batches of folders may go to worker processes,
so `_show_batch` and the functions that it calls use neither the library nor the `Run`.
"""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, suppress
from functools import partial
from itertools import chain, groupby, islice
from typing import Any, NamedTuple

from beets.util import syspath

from ... import charsets, tail
from ...charsets import Charset, Evidence
from ...fields import Values
from ...formats import id3v1
from ...library import album_reader, failures, record_table
from ...mapping import field_text
from ...mapping.read import tail_fields
from ...mapping.read.tail_fields import TailFields
from ...options import Options
from ...terminal import colorize, printable
from .. import targets
from ..output import value_changes
from ..run import Run
from . import show_blocks, show_workers
from .show_blocks import Section

#: About this many files go to a worker process at once.
_BATCH = 200
#: The column at which the values start.
_INDENT = 16
_to_json = json.JSONEncoder(check_circular=False).encode


class _File(NamedTuple):
    """What a worker process needs to know of a file. `targets.Target` explains the flags."""

    path: str
    needs_type_check: bool
    is_listed: bool
    #: The codecs that the library has read the file's texts in, by the texts' digests.
    codecs: Mapping[str, str]


class _Shown(NamedTuple):
    """What there is to print about one file."""

    path: str
    output: str = ""
    warnings: Sequence[str] = ()
    #: Why the file cannot be shown, if it cannot.
    failure: str = ""


def main(run: Run) -> None:
    """Print the tail of each target, in the order of the targets."""
    show_batch = partial(_show_batch, run.options, run.flags.json)
    with closing(show_workers.imap(show_batch, _batches(run))) as shown_batches:
        shown_files = chain.from_iterable(shown_batches)
        for shown in run.progress(shown_files, partial(targets.count, run)):
            if shown.failure:
                run.fail(shown.path, shown.failure)
                continue
            run.say(shown.output)
            for warning in shown.warnings:
                run.session.warn(shown.path, warning)


def _batches(run: Run) -> Iterator[list[list[_File]]]:
    """Yield batches of folders, each with about `_BATCH` files in all."""
    batch: list[list[_File]] = []
    file_count = 0
    for folder in _folders(run):
        batch.append(folder)
        file_count += len(folder)
        if file_count >= _BATCH:
            yield batch
            batch = []
            file_count = 0
    if batch:
        yield batch


def _folders(run: Run) -> Iterator[list[_File]]:
    """Yield the files of each folder together. A very large folder comes in several parts."""
    for _, files in groupby(_files(run), lambda file: file.path.rpartition(os.sep)[0]):
        while part := list(islice(files, album_reader.MOST_TRACKS)):
            yield part


def _files(run: Run) -> Iterator[_File]:
    """Yield each target, with the codecs from its record if a library query has found it."""
    for target in targets.select(run):
        codecs: Mapping[str, str] = {}
        if target.item:
            with run.attempt(target.path):
                codecs = record_table.load(target.item).provenance.tail
        yield _File(target.path, target.needs_type_check, target.is_listed, codecs)


def _show_batch(options: Options, as_json: bool, batch: list[list[_File]]) -> list[_Shown]:
    """Return what to print for each file of a batch. This may run in a worker process."""
    results = []
    for folder in batch:
        results += _show_folder(folder, options, as_json)
    return results


def _show_folder(folder: Sequence[_File], options: Options, as_json: bool) -> list[_Shown]:
    """Return each file's formatted tail, or the cause of its failure, in the order of `folder`.

    `folder` has files of one folder, whose code page is guessed together. `as_json` chooses JSON
    over text.
    """
    results: dict[str, _Shown] = {}

    def attempt(path: str) -> AbstractContextManager[None]:
        def note_failure(cause: str) -> None:
            results[path] = _Shown(path, failure=cause)

        return failures.contained(note_failure)

    tails: dict[str, TailFields] = {}
    for file in folder:
        with attempt(file.path):
            if file.needs_type_check:
                targets.ensure_mp3(syspath(file.path))
            tails[file.path] = tail_fields.parse(tail.read(syspath(file.path)), options)

    pooled: dict[str, Charset] = {}
    # If the folder cannot be judged as a whole, each file is judged alone, and fails alone.
    with failures.contained(lambda cause: None):
        pooled = _pooled_charsets(folder, tails, options)

    for file in folder:
        if file.path in tails:
            with attempt(file.path):
                decoded = _decoded(file, tails[file.path], pooled.get(file.path), options)
                results[file.path] = _show_file(file.path, decoded, as_json)
    return [results[file.path] for file in folder]


def _pooled_charsets(
    folder: Sequence[_File], tails: Mapping[str, TailFields], options: Options
) -> dict[str, Charset]:
    """Guess the charset of each tail that has legacy text, judging the folder's files together.

    `tails` and the result both have the files' paths as their keys. If the files were selected
    singly, the other MP3s in their folder are read as further evidence, unless the library already
    has codecs for every file with legacy text.
    """
    legacy_files = [file for file in folder if file.path in tails and tails[file.path].legacy()]
    if not legacy_files:
        return {}
    witnesses = [tails[file.path] for file in legacy_files]
    if not folder[0].is_listed and not all(file.codecs for file in legacy_files):
        witnesses += _neighbouring_tails(folder, options)
    evidence = [Evidence(witness.legacy(), (), witness.group_keys()) for witness in witnesses]
    guesses = charsets.pool(evidence, options.encodings)
    # The guesses for the neighbours come last, and are not needed.
    return {file.path: guess.charset for file, guess in zip(legacy_files, guesses, strict=False)}


def _neighbouring_tails(folder: Sequence[_File], options: Options) -> list[TailFields]:
    """Read the tails of the MP3s that are in the same folder but are not to be shown."""
    neighbours = set(album_reader.mp3s_beside(folder[0].path)) - {file.path for file in folder}
    tails = []
    for path in neighbours:
        with suppress(OSError):
            tails.append(tail_fields.parse(tail.read(syspath(path)), options))
    return tails


def _decoded(
    file: _File, parsed: TailFields, charset: Charset | None, options: Options
) -> TailFields:
    """Return the `parsed` tail of a file with the charset in which its texts are to be shown.

    That is the folder's `charset` or, if that is None, what the tail's own texts suggest. A text
    that the library has read keeps the codec that it was read in.
    """
    if not charset:
        texts = parsed.legacy() or show_blocks.legacy_texts(parsed)
        if not texts:
            return parsed
        charset = charsets.detect(texts, options.encodings)
    return parsed.decoded(charset, file.codecs)


def _show_file(path: str, decoded: TailFields, as_json: bool) -> _Shown:
    """Format a tail as text, or as JSON if `as_json` is set.

    The text describes any damage itself. With JSON, the damage is returned as warnings.
    """
    if as_json:
        return _Shown(path, _to_json(_record(path, decoded)), decoded.faults)
    return _Shown(path, _pretty(path, decoded))


def _record(path: str, decoded: TailFields) -> dict[str, Any]:
    """Build the JSON object of one file. docs/scripts.md describes its keys."""
    decode = decoded.charset.decode
    tags = decoded.tags
    fields = {id: field_text.clean(decode(data)) for id, data in reversed(decoded.fields.items())}
    has_lyrics3 = fields or "lyrics3v2" in tags or "lyrics3v1" in tags
    record: dict[str, Any] = {
        "path": path,
        "tags": tags,
        "encoding": decoded.charset.codec if tags else None,
        "lyrics3": fields if has_lyrics3 else None,
        "id3v1": _in_id3v1(decoded),
        "ape": _in_ape(decoded) if decoded.ape else None,
    }
    if sections := show_blocks.beyond_summary(path, decoded):
        record["other_blocks"] = [
            {"kind": block.kind, "size": len(block.span), "fields": rows}
            for block, _, rows in sections
        ]
    return record


def _in_id3v1(decoded: TailFields) -> Values | None:
    """Return the fields of ID3v1, TAG+ and EXT, or None if the file has none of those tags.

    If only ID3v1 is missing, its fields are empty.
    """
    extended = dict(decoded.extension_texts())
    if block := show_blocks.unconfirmed_ext(decoded):
        extended[block.kind] = decoded.texts_in(block)
    if not decoded.v1:
        if not extended:
            return None
        decoded = decoded._replace(v1=id3v1.Tag())
    return value_changes.in_id3v1(decoded) | extended


def _in_ape(decoded: TailFields) -> dict[str, object]:
    """Map each APE key to its text, its list of several texts, or the size of its binary value.

    Of several items with the same key, the first in `decoded.ape` is used.
    """
    values: dict[str, object] = {}
    for item in decoded.ape:
        texts = decoded.ape_texts(item)
        value: object
        if item.is_binary:
            value = {"size": len(item.value)}
        elif len(texts) > 1:
            value = texts
        else:
            value = "".join(texts)
        values.setdefault(item.key, value)
    return values


def _pretty(path: str, decoded: TailFields) -> str:
    """Format a file's tags as text, with a section for each."""
    lines = [colorize("action", printable(path))]
    if decoded.tags:
        lines.append(f"  {'tags':{_INDENT - 2}}{' '.join(decoded.tags)}")
        lines.append(f"  {'encoding':{_INDENT - 2}}{decoded.charset.codec}")
    elif block := show_blocks.unconfirmed_ext(decoded):
        lines.append("  EXT (treated as audio, because no ID3v1 tag follows it)")
        lines += [_row(name, value) for name, value in decoded.texts_in(block).items()]
    else:
        lines.append("  no tags at the end")
    lines += [colorize("text_warning", f"  damage: {fault}") for fault in decoded.faults]
    for section in show_blocks.of_tail(path, decoded):
        lines += _section_lines(section, decoded)
    return "\n".join(lines) + "\n"


def _section_lines(section: Section, decoded: TailFields) -> list[str]:
    """Format one block: its heading and its filled fields, or its size if it has no fields.

    A block whose fields are all empty gets no lines.
    """
    block, heading, rows = section
    if not rows and block.span:
        return [f"  {heading}", _row("size", f"{len(block.span):,} bytes")]
    lines = []
    for name, value in rows:
        if not value:
            continue
        label = name
        if block.fields:
            label = f"{name} {value_changes.LABELS.get(name, '')}"
        if heading == "Lyrics3" and name in decoded.stale.values():
            value = f"{value}  (stale)"
        lines.append(_row(label, str(value)))
    return [f"  {heading}", *lines] if lines else []


def _row(label: str, value: str) -> str:
    """Format one field, with the further lines of its value below the first."""
    if value.isspace():
        value = value_changes.BLANK
    first, *rest = printable(value, multiline=True).split("\n")
    lines = [f"    {printable(label):{_INDENT - 5}} {first}"]
    for line in rest:
        lines.append(" " * _INDENT + line if line else "")
    return "\n".join(lines)
