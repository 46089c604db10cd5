"""Find a track's sidecar by its name, and name a sidecar for a track.

The sidecar of `song.mp3` is `song.lrc`, or else `song.mp3.lrc`, or else a single file such as
`song.en.lrc`. The `.mp3` or `.en` in such a name is called its *qualifier*. The names of a track
and its sidecar may differ in letter case and in Unicode form.
"""

import os
import re
import unicodedata
from collections.abc import Iterable, Sequence
from enum import IntEnum

from mediafile import TYPES

from . import files

_EXTENSION = ".lrc"
_AUDIO_EXTENSIONS = {"wv", "m4a", "mp4", "m4b", "wma", "oga", "aif", *TYPES}
# The codes of three letters are listed, so that `song.bak.lrc` and `song.old.lrc` do not count.
_LONG_LANGUAGE_CODES = (
    "afr|alb|amh|ara|arm|aze|baq|bel|ben|bos|bul|bur|cat|ces|chi|chs|cht|cmn|cym|cze|dan|deu|dut|"
    "ell|eng|epo|est|eus|fas|fil|fin|fra|fre|geo|ger|gle|glg|gre|guj|heb|hin|hrv|hun|hye|ice|ind|"
    "isl|ita|jpn|kan|kat|kaz|khm|kor|kur|lao|lat|lav|lit|mac|mal|mar|may|mkd|mon|msa|mya|nep|nld|"
    "nno|nob|nor|pan|per|pol|por|ron|rum|rus|sin|slk|slo|slv|spa|sqi|srp|swa|swe|tam|tel|tgl|tha|"
    "tur|ukr|und|urd|uzb|vie|wel|yid|yue|zho|zul"
)
#: Matches a qualifier such as `.en`, `.deu`, `.pt-BR` or `.zh_Hans`.
_LANGUAGE = re.compile(
    rf"\.(?:[a-z]{{2}}|{_LONG_LANGUAGE_CODES})(?:[-_][a-z0-9]{{2,4}}){{0,2}}", re.IGNORECASE
)
#: A `Finder` remembers the listings of at most this many small folders.
_MOST_FOLDERS = 64
#: The listing of a folder with more files than this is never forgotten.
_LARGE_FOLDER = 100


class Form(IntEnum):
    """The forms of a sidecar's name, best first."""

    PLAIN = 1
    WITH_EXTENSION = 2
    WITH_LANGUAGE = 3


class _Listing:
    """The names in one folder, arranged so that a track's sidecar is found without a search."""

    def __init__(self, names: Iterable[str]) -> None:
        #: All names, by their `_folded_stem`.
        self._by_stem: dict[str, list[str]] = {}
        #: The `.lrc` files that may have a qualifier, by their folded stem without it.
        self._qualified: dict[str, list[str]] = {}
        for name in names:
            self.note(name, exists=True)

    def note(self, name: str, *, exists: bool) -> None:
        """Add a name to the listing if the file `exists`, and otherwise remove the name."""
        stem = _folded_stem(name)
        groups = [self._by_stem.setdefault(stem, [])]
        if has_lrc_extension(name) and "." in stem:
            groups.append(self._qualified.setdefault(_stem(stem), []))
        for group in groups:
            if name in group:
                group.remove(name)
            if exists:
                group.append(name)

    def tracks_named_like(self, name: str) -> list[str]:
        """Return the audio files that have this name, apart from its extension."""
        return [other for other in self._by_stem.get(_folded_stem(name), []) if _is_audio(other)]

    def sidecar_of(self, track_name: str) -> str | None:
        """Return the name of the track's sidecar in the best `Form`, or None if it has none.

        A name with a language counts only if the track has sidecars in no other language. A name
        with a qualifier does not count if it is the plain sidecar of another audio file.
        """
        stem = _folded_stem(track_name)
        similar_names = self._by_stem.get(stem, [])
        other_files = [name for name in similar_names if not has_lrc_extension(name)]
        plain = {name: _stem(name) for name in similar_names if has_lrc_extension(name)}
        if best := _best_spelled(track_name, plain, other_files):
            return best

        by_qualifier: dict[str, dict[str, str]] = {}
        for name in self._qualified.get(stem, []):
            if not self.tracks_named_like(name):
                song, qualifier = os.path.splitext(_stem(name))
                by_qualifier.setdefault(qualifier.lower(), {})[name] = song
        in_languages = []
        for qualifier, candidates in by_qualifier.items():
            best = _best_spelled(track_name, candidates, other_files)
            if best and qualifier == _extension(track_name).lower():
                return best
            if best and _is_language(qualifier):
                in_languages.append(best)
        return in_languages[0] if len(in_languages) == 1 else None


class Finder:
    """Finds sidecars, and lists each folder only once for all of its tracks."""

    def __init__(self) -> None:
        self._small_folders: dict[str, _Listing] = {}
        self._large_folders: dict[str, _Listing] = {}

    def find(self, track: str) -> str | None:
        """Return the path of the track's sidecar, if it has one."""
        folder, track_name = os.path.split(track)
        if sidecar_name := self._listing(folder).sidecar_of(track_name):
            return os.path.join(folder, sidecar_name)
        return None

    def tracks_named_like(self, path: str) -> list[str]:
        """Return the audio files that have this path, apart from its extension."""
        folder, name = os.path.split(path)
        names = self._listing(folder).tracks_named_like(name)
        return [os.path.join(folder, track_name) for track_name in names]

    def path_after_move(self, sidecar: str, old_track: str, new_track: str) -> str:
        """Return the sidecar's path beside its track's new path, with a name of the same form.

        If that name belongs to another track, the plain form is used.
        """
        form = form_of(sidecar, old_track)
        if form is Form.PLAIN:
            return path_for(new_track)
        qualifier = _extension(new_track if form is Form.WITH_EXTENSION else _stem(sidecar))
        path = _stem(new_track) + qualifier + _EXTENSION
        return path_for(new_track) if self.tracks_named_like(path) else path

    def note(self, path: str, *, exists: bool) -> None:
        """Tell the finder that a file has been created or, if `exists` is false, removed."""
        folder, name = os.path.split(path)
        if listing := self._remembered(folder):
            listing.note(name, exists=exists)

    def _remembered(self, folder: str) -> _Listing | None:
        return self._small_folders.get(folder) or self._large_folders.get(folder)

    def _listing(self, folder: str) -> _Listing:
        """Return the folder's listing, and read it only if it is not remembered."""
        if listing := self._remembered(folder):
            return listing
        names = files.names_in(folder)
        listing = _Listing(names)
        if len(names) > _LARGE_FOLDER:
            self._large_folders[folder] = listing
            return listing
        if len(self._small_folders) >= _MOST_FOLDERS:
            self._small_folders = {}
        self._small_folders[folder] = listing
        return listing


def form_of(sidecar: str, track: str) -> Form:
    """Return the form of the name of a track's sidecar.

    >>> form_of("song.mp3.lrc", "song.mp3").name, form_of("song.en.lrc", "song.en.mp3").name
    ('WITH_EXTENSION', 'PLAIN')
    """
    stem = _folded_stem(os.path.basename(sidecar))
    track_name = os.path.basename(track)
    if stem == _folded_stem(track_name):
        return Form.PLAIN
    if stem == files.fold(track_name):
        return Form.WITH_EXTENSION
    return Form.WITH_LANGUAGE


def path_for(track: str) -> str:
    """Return the path that a new sidecar of the track gets."""
    return _stem(track) + _EXTENSION


def has_lrc_extension(path: str) -> bool:
    return path.lower().endswith(_EXTENSION)


def _best_spelled(
    track_name: str, candidates: dict[str, str], other_files: Sequence[str]
) -> str | None:
    """Return the name of the sidecar that spells the track's name best, or None if none fits.

    `candidates` maps each sidecar's name to the part of it that stands for the track. The track's
    exact name is best, then another Unicode form of it. A name in another letter case counts only
    if none of the `other_files` in the folder has that very name.

    >>> _best_spelled("song.mp3", {"SONG.lrc": "SONG", "song.lrc": "song"}, [])
    'song.lrc'
    >>> _best_spelled("song.mp3", {"SONG.lrc": "SONG"}, ["song.mp3"])
    'SONG.lrc'
    >>> _best_spelled("song.mp3", {"SONG.lrc": "SONG"}, ["SONG.mp3", "song.mp3"]) is None
    True
    """
    song = _stem(track_name)

    def distance(name: str) -> tuple[bool, bool]:
        spelling = candidates[name]
        return spelling != song, _normalized(spelling) != _normalized(song)

    taken = {_normalized(_stem(name)) for name in other_files} - {_normalized(song)}
    free_names = [name for name in candidates if _normalized(candidates[name]) not in taken]
    return min(free_names, key=distance, default=None)


def _is_audio(name: str) -> bool:
    return name.rpartition(".")[2].lower() in _AUDIO_EXTENSIONS


def _is_language(qualifier: str) -> bool:
    return bool(_LANGUAGE.fullmatch(qualifier)) and not _is_audio(qualifier)


def _stem(path: str) -> str:
    return os.path.splitext(path)[0]


def _extension(path: str) -> str:
    return os.path.splitext(path)[1]


def _normalized(name: str) -> str:
    return unicodedata.normalize("NFC", name)


def _folded_stem(name: str) -> str:
    """Return a file's name without its extension, in one Unicode form and one letter case."""
    return files.fold(_stem(name))
