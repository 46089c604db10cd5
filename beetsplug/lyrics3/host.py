"""The only module that wraps anything of beets, mediafile or mutagen.

beets has no event for a read, and its `write` event comes too late to protect what the library
has never seen. Each wrapper here hands over to `Hooks` and holds no rules. `install` can be
repeated, and `uninstall` leaves everything as it was found.
"""

from __future__ import annotations

import io
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache, wraps
from typing import TYPE_CHECKING, Any, BinaryIO

import beets
import mutagen
import mutagen.id3
from beets import ui
from beets.exceptions import UserError
from beets.library import Album, Item
from mediafile import MediaFile

from .fields import MEDIA_FIELDS, OWN, TAGS

if TYPE_CHECKING:
    from beets.plugins import BeetsPlugin

    from .hooks import Hooks
    from .track import Track

#: Any callable; a wrapper gets the wrapped one as its first argument.
Call = Callable[..., Any]
_TRACK = "_lyrics3_track"


class _State(threading.local):
    #: Stands in for mutagen's search for ID3v1 on this thread.
    find_id3v1: Call | None = None
    #: Whether MP3s are opened without their tail.
    bare = False


_state = _State()
_undo: list[Callable[[], object]] = []


def track_of(media: MediaFile) -> Track | None:
    return getattr(media, _TRACK, None)


def open_bare(target: Any) -> MediaFile:
    """A file as its ID3v2 tag alone describes it."""
    _state.bare = True
    try:
        return MediaFile(target)
    finally:
        _state.bare = False


def install(hooks: Callable[[], Hooks]) -> None:
    """`hooks` is called on first use, so that commands which touch no file do not load it."""
    uninstall()
    wrappers = _Wrappers(hooks)
    try:
        _require(Item, "_media_fields", "_media_tag_fields")
        _require(Item(), "_dirty", "_values_fixed", "_values_flex", "_db")
        _wrap(getattr(mutagen.id3, "_file", mutagen.id3), "find_id3v1", _find_id3v1, "fileobj")
        _wrap(MediaFile, "__init__", wrappers.open)
        _wrap(MediaFile, "update", wrappers.update)
        _wrap(MediaFile, "save", wrappers.save)
        _wrap(MediaFile, "delete", wrappers.delete)
        _wrap(Item, "read", wrappers.read)
        _wrap(Item, "write", wrappers.write, "path", "tags")
        _wrap(Item, "store", wrappers.store, "fields")
        _wrap(Album, "move_art", wrappers.move_art, "operation", "item_dir")
        _wrap(ui, "show_model_changes", wrappers.show_changes, "new", "old")
    except UserError:
        uninstall()
        raise
    for name, field in MEDIA_FIELDS.items():
        MediaFile.add_field(name, field)
    setattr(MediaFile, TAGS, property(lambda media: getattr(track_of(media), "tags", "") or None))
    Item._media_fields.update(OWN, [TAGS])
    Item._media_tag_fields.update(OWN)
    _undo.append(_remove_fields)
    _cache_field_names()


def join(plugins: Iterable[BeetsPlugin], hooks: Callable[[], Hooks]) -> None:
    """Adapt the bundled plugins that act before a write, or that loaded before our fields."""
    wrappers = _Wrappers(hooks)
    for plugin in plugins:
        if plugin.name == "scrub":
            _wrap(plugin, "_scrub_item", wrappers.scrub_item, "item")
            _wrap(plugin, "_scrub", wrappers.scrub, "path")
        elif plugin.name == "lyrics":
            _wrap(type(plugin), "add_item_lyrics", wrappers.fetch_lyrics, "item")
        elif plugin.name == "convert":
            _wrap(type(plugin), "_parallel_convert", wrappers.convert, "items", "keep_new")
        elif plugin.name == "zero":
            _extend_zero(plugin)


def uninstall() -> None:
    while _undo:
        _undo.pop()()


def _remove_fields() -> None:
    for name in (*OWN, TAGS):
        delattr(MediaFile, name)
        Item._media_fields.discard(name)
        Item._media_tag_fields.discard(name)


def _cache_field_names() -> None:
    """beets has the whole class searched for them at every change of a value, and we add to it."""
    original = vars(MediaFile).get("fields")
    if isinstance(original, classmethod):
        # Keyed by the class's attributes, since other plugins add fields too.
        names = lru_cache(4)(lambda cls, _attributes: tuple(original.__func__(cls)))
        cached = wraps(original.__func__)(lambda cls: iter(names(cls, tuple(vars(cls)))))
        MediaFile.fields = classmethod(cached)
        _undo.append(lambda: setattr(MediaFile, "fields", original))


def _extend_zero(zero: Any) -> None:
    _require(zero, "_set_pattern", "fields_to_progs")
    listed, kept = zero.config["fields"].as_str_seq(), zero.config["keep_fields"].as_str_seq()
    for name in OWN:
        wanted = name not in kept and not listed if kept else name in listed
        if wanted and name not in zero.fields_to_progs:
            zero._set_pattern(name)


def _moved(what: str) -> UserError:
    return UserError(
        f"lyrics3 cannot work with beets {beets.__version__} and mutagen "
        f"{mutagen.version_string}: {what} has changed. Upgrade beets-lyrics3, or take it out "
        "of `plugins`."
    )


def _require(owner: object, *names: str) -> None:
    for name in names:
        if not hasattr(owner, name):
            raise _moved(f"{getattr(owner, '__name__', type(owner).__name__)}.{name}")


def _wrap(owner: object, name: str, around: Call, *parameters: str) -> None:
    _require(owner, name)
    original = inner = getattr(owner, name)
    while hasattr(inner, "__wrapped__"):
        inner = inner.__wrapped__
    code = getattr(inner, "__code__", None)
    if code and not code.co_flags & 0x0C and not set(parameters) <= set(code.co_varnames):
        raise _moved(inner.__qualname__)

    @wraps(original)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        return around(original, *args, **kwargs)

    setattr(owner, name, wrapper)
    _undo.append(lambda: setattr(owner, name, original))


def _find_id3v1(original: Call, *args: Any, **kwargs: Any) -> Any:
    if _state.find_id3v1:
        return _state.find_id3v1(original, *args, **kwargs)
    return original(*args, **kwargs)


@contextmanager
def _id3v1_search(stand_in: Call = lambda *_, **__: (None, 0)) -> Iterator[None]:
    """By default mutagen finds no ID3v1, and so neither rebuilds nor truncates anything."""
    outer, _state.find_id3v1 = _state.find_id3v1, stand_in
    try:
        yield
    finally:
        _state.find_id3v1 = outer


class _Wrappers:
    def __init__(self, hooks: Callable[[], Hooks]) -> None:
        self.hooks = hooks

    def open(self, original: Call, media: MediaFile, *args: Any, **kwargs: Any) -> None:
        hooks = self.hooks()
        if len(args) == 1 and not _state.bare and (opened := hooks.already_open(args[0])):
            vars(media).update(vars(opened), id3v23=kwargs.get("id3v23", False))
            return
        seen: list[Any] = []

        def withhold(find: Call, fileobj: BinaryIO, *args: Any, **kwargs: Any) -> Any:
            tail = hooks.scan(fileobj)
            # Only needed for a library that plain beets filled, so put off until then.
            seen[:] = tail, lambda: find(io.BytesIO(tail.last), *args, **kwargs)[0] or {}
            return {} if b"TAG" in tail.last else None, 0

        with _id3v1_search(withhold):
            original(media, *args, **kwargs)
        if media.type == "mp3" and not _state.bare:
            if not seen:
                raise _moved("how mutagen finds ID3v1")
            setattr(media, _TRACK, hooks.opened(media, *seen))
        elif media.type != "mp3" and seen and seen[1]():
            # AIFF and WAV go through the same code, and get their ID3v1 as without us.
            if not media.path:
                media.filething.fileobj.seek(0)
            original(media, *args, **kwargs)

    def update(self, original: Call, media: MediaFile, dict: dict[str, Any]) -> None:
        original(media, dict)
        if track := track_of(media):
            track.assigned.update(dict)
            track.deleted.update(name for name, value in dict.items() if value is None)

    def save(self, original: Call, media: MediaFile, **kwargs: Any) -> None:
        def save_id3v2() -> None:
            with _id3v1_search():
                original(media, **kwargs)

        if track := track_of(media):
            # mutagen's own switch for ID3v1: 0 removes it, 2 adds it.
            self.hooks().save(media, track, save_id3v2, kwargs.pop("v1", 1))
        else:
            original(media, **kwargs)

    def delete(self, original: Call, media: MediaFile) -> None:
        if not track_of(media):
            original(media)
            return
        self.hooks().delete(media)
        with _id3v1_search():
            original(media)

    def read(self, original: Call, item: Item, *args: Any, **kwargs: Any) -> None:
        with self.hooks().reading(item):
            original(item, *args, **kwargs)

    def write(
        self, original: Call, item: Item, path: Any = None, tags: Any = None, *args: Any, **kw: Any
    ) -> None:
        with self.hooks().writing(item, path, tags or {}) as final:
            original(item, path, final, *args, **kw)

    def store(self, original: Call, item: Item, fields: Any = None) -> None:
        if fields is not None:
            # Flexible fields are stored anyway, and beets 2.12 would take ours for columns.
            fields = [name for name in fields if not name.startswith("lyrics3_")]
        self.hooks().storing(item, fields)
        original(item, fields)

    def move_art(self, original: Call, album: Album, *args: Any, **kwargs: Any) -> None:
        if not album.artpath or not self.hooks().plugin.options.images:
            original(album, *args, **kwargs)
            return
        item_dir = kwargs.get("item_dir", args[1] if len(args) > 1 else None)
        with self.hooks().courier.moving_art(album, item_dir):
            original(album, *args, **kwargs)

    def show_changes(
        self, original: Call, new: Any, old: Any = None, *args: Any, **kwargs: Any
    ) -> bool:
        shown = self.hooks().as_written(new, old)
        return bool(original(shown, old, *args, **kwargs)) or shown is not new

    def fetch_lyrics(
        self, original: Call, plugin: BeetsPlugin, item: Item, *args: Any, **kwargs: Any
    ) -> None:
        if plugin.config["force"] or not item.lyrics:
            self.hooks().catch_up(item)
        original(plugin, item, *args, **kwargs)

    def convert(
        self, original: Call, plugin: BeetsPlugin, items: Iterable[Item], keep_new: bool
    ) -> None:
        # The source will have left the library by the time of the write.
        if keep_new and not plugin.config["pretend"]:
            items = list(items)
            for item in items:
                self.hooks().catch_up(item)
        original(plugin, items, keep_new)

    def scrub_item(self, original: Call, item: Item, *args: Any, **kwargs: Any) -> None:
        with self.hooks().scrubbing(item):
            original(item, *args, **kwargs)

    def scrub(self, original: Call, path: bytes) -> None:
        is_mp3 = self.hooks().scrub(path)
        if is_mp3:
            with _id3v1_search():
                original(path)
        elif is_mp3 is not None:
            original(path)
