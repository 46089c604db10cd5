"""`beet lyrics3 report`: what `check` and `diff` find, as the data of one web page."""

import os
from collections import Counter
from collections.abc import Hashable
from functools import partial
from pathlib import Path

from ...companions import files as paths
from ...companions import image_links
from ...errors import LimitError, cause, plain_path
from ...fields import IMAGES, NAMES, Value
from ...formats import img, lrc
from ...host.patching import UserError
from ...library import items
from ...mapping.merge import tally
from ...terminal import command, path_text, printable
from .. import targets
from ..output import sources_table, value_changes
from ..problems.catalogue import KINDS, Audit
from ..run import Run, files
from . import report_page

DEFAULT_NAME = "lyrics3-report.html"
#: The page can play no more than this many tracks, with this many characters of lyrics in all.
MOST_PLAYERS, _MOST_LYRICS = 500, 2_000_000


def main(run: Run) -> None:
    path = os.path.abspath(os.path.expanduser(run.flags.output or DEFAULT_NAME))
    if paths.exists(path) and not path.lower().endswith((".html", ".htm")):
        raise UserError(f"{path_text(path)} exists and is no web page; name another with -o")
    if not paths.is_folder(os.path.dirname(path)):
        raise UserError(f"{path_text(os.path.dirname(path))} is no folder")
    tracks, interrupted, report = targets.Tracks(run), run.session.writer().interrupted(), _Report()
    for target in run.progress(targets.select(run), partial(targets.count, run)):
        with run.attempt(target.path):
            report.add(Audit(run.session, tracks.at(target), interrupted, tracks.folders))
    try:
        paths.write(path, report_page.build(report.data(run.failures)))
    except OSError as error:
        raise UserError(f"{path_text(path)}: {cause(error)}") from None
    run.say(f"Wrote {path_text(path)}, about {files(report.total)}.")


class _Report:
    """The page's data, which `page/script.js` describes. What tracks share is held only once."""

    def __init__(self) -> None:
        self.total = self._players = self._characters = 0
        self._shared: dict[Hashable, int] = {None: 0}
        self._albums: dict[Hashable, list[object]] = {}
        self._counts = {name: Counter[str]() for name in ("tags", "codecs", "lyrics", "problems")}
        self._gains: Counter[str] = Counter()

    def add(self, audit: Audit) -> None:
        """Put one track into its album, and into the counts."""
        tags, values = audit.tags, audit.merge.with_edits
        kinds = (
            ["id3v2", *tags.tail_undecoded.tags] if tags.raw.has_id3v2 else tags.tail_undecoded.tags
        )
        lyrics = "timed" if lrc.is_timed(values["lyrics"]) else "plain" if values["lyrics"] else ""
        facets = {
            "tags": tuple(dict.fromkeys(kinds or ["none"])),
            "codecs": (tags.provenance.encoding or "ASCII or Unicode",),
            "lyrics": (lyrics or "none",),
            "problems": tuple(dict.fromkeys(one.code for one in audit.problems)) or ("none",),
        }
        folder, name = os.path.split(audit.name)
        track = [
            printable(name),
            self._text(values["title"]),
            self._text(values["artist"]),
            items.get(audit.item, "id") if audit.item else 0,
            self._share(tuple(facets.values())),
            self._share(self._problems(audit)),
            self._rows(audit),
            *(self._player(audit) if lyrics == "timed" else ()),
        ]
        album = self._share(path_text(folder)), self._text(values["album"])
        gains = tally.count({f: (old, tags.best[f]) for f, old in tags.as_beets_reads.items()})
        gains += tally.count({f: (None, value) for f, value in tags.hidden_and_missing.items()})
        # Nothing below can fail, so a track is either counted everywhere or nowhere.
        self._albums.setdefault(album, []).append(track)
        self.total += 1
        for facet, found in facets.items():
            self._counts[facet].update(found)
        self._gains += gains

    def data(self, failures: int) -> dict[str, object]:
        return {
            "total": self.total,
            "failures": failures,
            "counts": {facet: counts.most_common() for facet, counts in self._counts.items()},
            "gains": [(self._gains[kind], *words) for kind, words in tally.KINDS.items()],
            "sources": ["plain beets", *sources_table.SOURCES.values()],
            "players": self._players,
            "shared": list(self._shared),
            "albums": list(self._albums.items()),
        }

    def _share(self, value: Hashable) -> int:
        return self._shared.setdefault(value, len(self._shared))

    def _text(self, value: Value) -> int:
        return self._share(value_changes.brief(value) if value else None)

    def _problems(self, audit: Audit) -> tuple[tuple[str, str, str, str], ...]:
        found = []
        for problem in audit.problems:
            step, note = "", KINDS[problem.code].why_left
            if (cure := audit.cure(problem)) and audit.item:
                step, note = f"beet lyrics3 {cure} id:", ""
            elif cure:
                step = command(["beet", "lyrics3", "check", os.path.dirname(audit.name)])
                note = "the file is not in the library, and this says how to import and mend it"
            found.append((problem.code, printable(problem.message), printable(step), note))
        return tuple(found)

    def _rows(self, audit: Audit) -> list[int]:
        """The names, and the other fields in which the sources or plain beets differ."""
        found = []
        for row in sources_table.rows(audit.merge):
            plain = audit.tags.as_beets_reads.get(row.field, row.held["id3v2"]) or None
            if row.differs or row.field in NAMES or plain != row.kept:
                cells = map(self._text, (row.field, row.kept, plain, *row.held.values()))
                found.append(self._share((int(row.differs), *cells)))
        return found

    def _player(self, audit: Audit) -> list[object]:
        """What the page needs to play a track; nothing once the page has its fill."""
        values = audit.merge.with_edits
        size = len(values["lyrics"])
        if self._players == MOST_PLAYERS or self._characters + size > _MOST_LYRICS:
            return []
        try:
            lines = [(line.time, printable(line.text)) for line in lrc.parse(values["lyrics"])]
        except LimitError:
            return []
        # One line can have many stamps.
        if (size := sum(len(text) + 10 for _, text in lines)) + self._characters > _MOST_LYRICS:
            return []
        images = []
        linked = values[IMAGES] if audit.tags.options.images else ""
        for link, stamp in zip(image_links.parse(linked), img.stamps(linked), strict=False):
            if image := image_links.find(link, os.path.dirname(audit.name), audit.roots):
                time = next((line.time for line in lrc.parse(f"{stamp}.")), 0)
                images.append((time, _url(image), printable(link.description or link.name)))
        self._players, self._characters = self._players + 1, self._characters + size
        return [[_url(audit.name), lines, sorted(images, key=lambda image: image[0])]]


def _url(path: str) -> str:
    return Path(plain_path(path)).as_uri()
