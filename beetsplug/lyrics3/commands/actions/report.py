"""`beet lyrics3 report`: collect what `check` and `diff` find, and write it as one web page."""

import os
from collections import Counter
from collections.abc import Hashable
from functools import partial
from pathlib import Path

from ... import charsets
from ...charsets import languages
from ...companions import files as filesystem
from ...companions import image_links
from ...errors import LimitError, cause, plain_path
from ...fields import IMAGES, NAMES, Value
from ...formats import img, lrc
from ...host.patching import UserError
from ...library import items
from ...mapping import field_text
from ...mapping.merge import tally
from ...terminal import command, path_text, printable
from .. import targets
from ..output import sources_table, value_changes
from ..problems.catalogue import KINDS, Audit, Problem
from ..problems.work_left import WorkLeft
from ..run import Run, files
from . import report_page, report_steps

DEFAULT_NAME = "lyrics3-report.html"
#: The most tracks that the page can play.
MOST_PLAYERS = 500
#: The most characters of lyrics that those tracks may have together.
_MOST_LYRICS = 2_000_000
#: About how many characters a line's time adds to the page's data.
_LINE_OVERHEAD = 10


def main(run: Run) -> None:
    """Audit each target, and write the page."""
    path = _output_path(run)
    tracks = targets.Tracks(run)
    interrupted = run.session.writer().interrupted()
    report = _Report()
    work = WorkLeft()
    for target in run.progress(targets.select(run), partial(targets.count, run)):
        with run.attempt(target.path):
            track = tracks.item_or_path(target)
            audit = Audit(run.session, track, interrupted, tracks.folders)
            report.add(audit)
            work.add(audit)
    data = report.data()
    data["steps"] = list(report_steps.steps(run, work, tracks))
    data["failures"] = [(path_text(name), printable(reason)) for name, reason in run.failed]
    try:
        filesystem.write(path, report_page.build(data))
    except OSError as error:
        raise UserError(f"{path_text(path)}: {cause(error)}") from None
    run.say(f"Wrote {path_text(path)}, about {files(report.total)}.")


def _output_path(run: Run) -> str:
    """Return the absolute path to write the page to, which is that of `--output` or the default.

    Raise a `UserError` if its folder is missing, or if the path exists and does not end in ".html"
    or ".htm".
    """
    path = os.path.abspath(os.path.expanduser(run.flags.output or DEFAULT_NAME))
    if filesystem.exists(path) and not path.lower().endswith((".html", ".htm")):
        raise UserError(f"{path_text(path)} exists and is no web page; name another with -o")
    folder = os.path.dirname(path)
    if not filesystem.is_folder(folder):
        raise UserError(f"{path_text(folder)} is no folder")
    return path


class _Report:
    """The page's data, which `report_page/script.js` describes.

    To keep the page small, a value that tracks may have in common is stored once, in the list
    "shared". The tracks refer to such a value by its index.
    """

    def __init__(self) -> None:
        self.total = 0
        self._player_count = 0
        self._lyrics_size = 0
        #: The index of each shared value.
        self._shared: dict[Hashable, int] = {None: 0}
        #: The tracks of each album, by the indexes of the album's folder and title.
        self._albums: dict[Hashable, list[object]] = {}
        self._counts = {name: Counter[str]() for name in ("tags", "codecs", "lyrics", "problems")}
        self._gains: Counter[str] = Counter()

    def add(self, audit: Audit) -> None:
        """Put one track into its album, and into the counts."""
        values = audit.merge.with_edits
        facets = _facets(audit)
        folder, file_name = os.path.split(audit.path)
        track: list[object] = [
            printable(file_name),
            self._share_text(values["title"]),
            self._share_text(values["artist"]),
            [self._share(name) for name in _other_names(audit)],
            items.get(audit.item, "id") if audit.item else 0,
            self._share((*facets.values(), audit.is_waiting)),
            self._share(tuple(_describe(problem, audit) for problem in audit.problems)),
            self._share_rows(audit),
        ]
        if facets["lyrics"] == ("timed",):
            if player := self._player(audit):
                track.append(player)
        album = (self._share(path_text(folder)), self._share_text(values["album"]))
        gains = _gains(audit)

        # Nothing below can fail, so a track is either counted everywhere or nowhere.
        self._albums.setdefault(album, []).append(track)
        self.total += 1
        for facet, labels in facets.items():
            self._counts[facet].update(labels)
        self._gains += gains

    def data(self) -> dict[str, object]:
        """Return all that the page says about the tracks, ready to be written as JSON."""
        codes = [code for code in KINDS if code in self._counts["problems"]]
        return {
            "total": self.total,
            "explanations": {code: KINDS[code].explanation for code in codes},
            "counts": {facet: counts.most_common() for facet, counts in self._counts.items()},
            "gains": [(self._gains[kind], *words) for kind, words in tally.KINDS.items()],
            "sources": list(sources_table.SOURCES.values()),
            "players": self._player_count,
            "shared": list(self._shared),
            "albums": list(self._albums.items()),
        }

    def _share(self, value: Hashable) -> int:
        """Add a value to the shared values if it is new, and return its index."""
        return self._shared.setdefault(value, len(self._shared))

    def _share_text(self, value: Value) -> int:
        """Add a value's one-line form to the shared values, and return its index, or 0 if empty."""
        return self._share(value_changes.brief(value) if value else None)

    def _share_rows(self, audit: Audit) -> list[int]:
        """Add the rows of a track's table of sources to the shared values, and return the indexes.

        The table has the names, and each other field for which a source, or plain beets' reading of
        the file, differs from the value that a write keeps.
        """
        indexes = []
        for row in sources_table.rows(audit.merge):
            in_plain_beets = (
                audit.tags.as_beets_reads.get(row.field, row.by_source["id3v2"]) or None
            )
            if row.differs or row.field in NAMES or in_plain_beets != row.kept:
                values = (row.field, row.kept, in_plain_beets, *row.by_source.values())
                cells = [self._share_text(value) for value in values]
                indexes.append(self._share((int(row.differs), *cells)))
        return indexes

    def _player(self, audit: Audit) -> list[object] | None:
        """Return what the page needs to play a track, and count it against the page's limits.

        That is a list of the file's URL, the time and the text of each line, and `_timed_images`.
        The result is None if the page has no room left, or if the lyrics are too long to be parsed.
        """
        lyrics = audit.merge.with_edits["lyrics"]
        room = _MOST_LYRICS - self._lyrics_size
        if self._player_count == MOST_PLAYERS or len(lyrics) > room:
            return None
        try:
            lines = [(line.time, printable(line.text)) for line in lrc.parse(lyrics)]
        except LimitError:
            return None
        # A line is repeated for each of its stamps, so the lyrics may have grown.
        size = sum(len(text) + _LINE_OVERHEAD for _, text in lines)
        if size > room:
            return None
        images = _timed_images(audit)
        self._player_count += 1
        self._lyrics_size += size
        return [_url(audit.path), lines, images]


def _facets(audit: Audit) -> dict[str, tuple[str, ...]]:
    """Return the labels by which the page counts and filters a track, in four groups.

    The keys are "tags", "codecs", "lyrics" and "problems".
    """
    tags = list(audit.tags.tail_undecoded.tags)
    if audit.tags.raw.has_id3v2:
        tags.insert(0, "id3v2")
    codec = audit.tags.provenance.encoding
    return {
        "tags": _distinct_labels(tags),
        "codecs": (languages.label(codec) if codec else "ASCII or Unicode",),
        "lyrics": (_kind_of_lyrics(audit.merge.with_edits["lyrics"]),),
        "problems": _distinct_labels([problem.code for problem in audit.problems]),
    }


def _other_names(audit: Audit) -> list[str]:
    """Return further spellings by which the page's search is to find a track.

    These are the forms of its names in the library, in ID3v2 and in plain beets, and their Western
    misreadings. A form is left out if it is part of the name that the page shows.
    """
    other_names = []
    for field in NAMES:
        name = field_text.flatten(audit.merge.with_edits[field])
        forms = [name, audit.tags.as_beets_reads.get(field), audit.tags.id3v2_raw.get(field)]
        if audit.merge.item:
            forms.append(audit.merge.item.values.get(field))
        if original := audit.tags.provenance.original(name):
            forms.append(charsets.western(original))
        texts = [printable(field_text.flatten(form)) for form in forms if form]
        shown = value_changes.brief(name)
        other_names += [text for text in texts if text not in shown]
    return list(dict.fromkeys(other_names))


def _distinct_labels(labels: list[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(labels)) or ("none",)


def _kind_of_lyrics(lyrics: str) -> str:
    if lrc.is_timed(lyrics):
        return "timed"
    return "plain" if lyrics else "none"


def _gains(audit: Audit) -> Counter[str]:
    """Count the values that the plugin reads from the file and that plain beets misses."""
    tags = audit.tags
    mapped = {field: (old, tags.best[field]) for field, old in tags.as_beets_reads.items()}
    hidden = {field: (None, value) for field, value in tags.hidden_and_missing.items()}
    return tally.count(mapped) + tally.count(hidden)


def _describe(problem: Problem, audit: Audit) -> tuple[str, str, str, str]:
    """Return a problem's code, its message, the command to run next, and a note.

    The command is empty if the problem has no cure, and the note then says why. For a track in the
    library, the command ends in "id:", which the page completes. For any other file, it is a
    `check` of the folder, which the note explains.
    """
    cure = audit.cure(problem)
    if not cure:
        step = ""
        note = KINDS[problem.code].why_left
    elif audit.item:
        step = f"beet lyrics3 {cure} id:"  # The page adds the id, so that tracks can share this.
        note = ""
    else:
        step = command(["beet", "lyrics3", "check", os.path.dirname(audit.path)])
        note = "the file is not in the library, and this says how to import and mend it"
    return problem.code, printable(problem.message), printable(step), note


def _timed_images(audit: Audit) -> list[tuple[int, str, str]]:
    """Return the time, URL and caption of each linked image that is found, in order of time.

    An image without a stamp has the time 0. The list is empty if the option `images` is off.
    """
    if not audit.tags.options.images:
        return []
    links = audit.merge.with_edits[IMAGES]
    folder = os.path.dirname(audit.path)
    images = []
    for link, stamp in zip(image_links.parse(links), img.stamps(links), strict=False):
        if path := image_links.find(link, folder, audit.roots):
            caption = printable(link.description or link.name)
            images.append((_time_of(stamp), _url(path), caption))
    return sorted(images, key=lambda image: image[0])


def _time_of(stamp: str) -> int:
    """Return the time of a stamp such as "[01:30]", or 0 if the text is not a stamp."""
    lines = lrc.parse(f"{stamp}.")  # The dot stands in for the words of a line.
    return next((line.time for line in lines), 0)


def _url(path: str) -> str:
    return Path(plain_path(path)).as_uri()
