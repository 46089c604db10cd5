"""`beet lyrics3 show`. It reads the tail alone, never ID3v2."""

from __future__ import annotations

import json
import textwrap
from contextlib import closing
from functools import partial
from typing import Any

from beets.util import syspath

from .. import tail
from ..errors import Lyrics3Error
from ..formats import extensions
from ..mapping import contents, text
from ..mapping.contents import GENRES, Contents
from ..options import Options
from ..terminal import colorize, printable
from . import parallel, targets
from .run import Run

_LABELS = {
    "IND": "flags",
    "ETT": "title",
    "EAR": "artist",
    "EAL": "album",
    "AUT": "author",
    "GRE": "genre",
    "INF": "info",
    "IMG": "images",
    "LYR": "lyrics",
}
_INDENT = 16
_to_json = json.JSONEncoder(check_circular=False).encode
#: A path, its text or why it has none, its faults, and whether its encoding is certain.
_Shown = tuple[str, str | Exception, list[str], bool]


def main(run: Run) -> None:
    def emit(shown: _Shown) -> None:
        path, result, faults, sure = shown
        if isinstance(result, Exception):
            raise result
        run.say(result)
        for fault in faults:
            run.plugin.warn(path, fault)
        if not sure:
            run.plugin.hint_at_detector()

    files = ((target.path, target.doubtful) for target in targets.select(run))
    results = parallel.imap(partial(_show, run.options, run.flags.json), files)
    with closing(results):
        run.each(results, lambda shown: shown[0], emit)


def _show(options: Options, as_json: bool, file: tuple[str, bool]) -> _Shown:
    path, doubtful = file
    name = syspath(path)
    try:
        if doubtful:
            targets.ensure_mp3(name)
        found = contents.read(tail.read(name), options)
    except (OSError, Lyrics3Error) as error:
        return path, error, [], True
    if as_json:
        return path, _to_json(_record(path, found)), found.tail.faults, found.charset.sure
    return path, _pretty(_record(path, found), found), [], found.charset.sure


def _record(path: str, found: Contents) -> dict[str, Any]:
    decode, v1, tags = found.charset.decode, found.v1, found.tags
    fields = {id: text.clean(decode(data)) for id, data in reversed(found.fields.items())}
    id3v1: dict[str, Any] | None = None
    if v1:
        id3v1 = {
            "title": decode(v1.title).strip(),
            "artist": decode(v1.artist).strip(),
            "album": decode(v1.album).strip(),
            "year": decode(v1.year).strip(),
            "comment": decode(v1.comment).strip(),
            "track": v1.track or None,
            "genre": GENRES[v1.genre] if v1.genre < len(GENRES) else None,
        }
        id3v1.update(found.extension_texts())
    has_lyrics3 = fields or "lyrics3v2" in tags or "lyrics3v1" in tags
    return {
        "path": path,
        "tags": tags,
        "encoding": found.charset.codec if tags else None,
        "lyrics3": fields if has_lyrics3 else None,
        "id3v1": id3v1,
    }


def _pretty(record: dict[str, Any], found: Contents) -> str:
    lines = [colorize("action", printable(record["path"]))]
    if not record["tags"]:
        return f"{lines[0]}\n  no tags at the end\n"
    lines.append(f"  {'tags':{_INDENT - 2}}{' '.join(record['tags'])}")
    lines.append(f"  {'encoding':{_INDENT - 2}}{record['encoding']}")
    lines += [colorize("text_warning", f"  damage: {fault}") for fault in found.tail.faults]

    v1 = dict(record["id3v1"] or {})
    sections = {
        "Lyrics3": {
            f"{id} {_LABELS.get(id, '')}": value + "  (stale)" * (id in found.stale.values())
            for id, value in (record["lyrics3"] or {}).items()
        },
        **{kind.upper(): v1.pop(kind, {}) for kind in extensions.LAYOUTS},
        "ID3v1": v1,
    }
    for heading, values in sections.items():
        if any(values.values()):
            lines.append(f"  {heading}")
            lines += [_row(label, str(value)) for label, value in values.items() if value]
    return "\n".join(lines) + "\n"


def _row(label: str, value: str) -> str:
    body = textwrap.indent(printable(value, multiline=True), " " * _INDENT)
    return f"    {label:{_INDENT - 4}}{body[_INDENT:]}"
