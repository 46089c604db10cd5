"""Store items and albums without the side effects of beets' own `store`.

A write in plain beets stores nothing, and the plugin's write does. Scripts and other plugins do not
expect that, so these functions store without binding a model to its library for good, and without
sending `database_change` in the middle of somebody's work.
"""

import logging
import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from beets import plugins
from beets.dbcore import Model
from beets.library import Album, Item, Library

#: The attributes that are set on a library.
_UNCOMMITTED = "_lyrics3_uncommitted"
_UNANNOUNCED = "_lyrics3_unannounced"


def library_of(model: Item | Album) -> Library:
    """Return the library of a stored item or album.

    `model.db` would cache its answer, and go on giving it after `other_library.add(model)`.
    """
    library: Library = vars(model)["_db"]
    return library


def folder_of_library(model: Item | Album) -> str:
    """Return the music directory of the library that an item or an album belongs to."""
    return os.fsdecode(library_of(model).directory)


def forget_former_library(item: Item) -> None:
    """Drop beets' cache of `item.db` if the item has been added to another library since."""
    attributes = vars(item)
    if attributes.get("db") is not attributes.get("_db"):
        attributes.pop("db", None)


def store_quietly(model: Item | Album, fields: Iterable[str] | None = None) -> None:
    """Store the given `fields` of an item or an album, or all if None, and send no event yet.

    An album's values are not passed on to its tracks. `announce_changes` sends `database_change`
    later.
    """
    attributes = vars(model)
    # Without its computed fields, or the row would get what a rule of `rewrite` makes of a value.
    attributes["_getters"] = dict
    try:
        Model.store(model, fields)
    finally:
        del attributes["_getters"]
        attributes.pop("db", None)
    if plugins.BeetsPlugin.listeners.get("database_change"):
        waiting = vars(library_of(model)).setdefault(_UNANNOUNCED, {})
        waiting[type(model), model.id] = model


def announce_changes(library: Library) -> None:
    """Send `database_change` for the models that `store_quietly` has stored.

    beets fails an assertion if it has to call a plugin's listener from inside another listener of
    the same plugin. So the events go on waiting while any other plugin is being called.
    """
    waiting = vars(library).get(_UNANNOUNCED)
    if not waiting or _is_inside_another_plugin():
        return
    while batch := vars(library).pop(_UNANNOUNCED, None):
        for model in batch.values():
            plugins.send("database_change", lib=library, model=model)


def _is_inside_another_plugin() -> bool:
    """Tell whether this thread is running a listener or an import stage of another plugin.

    beets sets the level of a plugin's log only for that time, so the level shows it.
    """
    other_plugins = (plugin for plugin in plugins.find_plugins() if plugin.name != "lyrics3")
    return any(plugin._log.level != logging.NOTSET for plugin in other_plugins)


@contextmanager
def all_or_nothing(item: Item) -> Iterator[None]:
    """Roll back the database changes of a `with` block if it raises, as it may at any Ctrl-C.

    beets commits a transaction even on an exception, which could store a record without its row. If
    `item` was just being added, its empty row is deleted as well.
    """
    library = library_of(item)
    with library.transaction() as transaction:
        connection = library._connection()
        if not connection.in_transaction:
            # Without a transaction, releasing the savepoint would commit. It has to be immediate,
            # because SQLite does not wait for another process if a transaction has read first.
            transaction.mutate("BEGIN IMMEDIATE")
        connection.execute("SAVEPOINT lyrics3")
        try:
            yield
        except BaseException:
            with suppress(sqlite3.OperationalError):  # SQLite has ended the transaction itself.
                connection.execute("ROLLBACK TO lyrics3")
                # beets adds an item by inserting an empty row, and then storing it.
                connection.execute("DELETE FROM items WHERE id = ? AND path IS NULL", [item.id])
            raise
        finally:
            with suppress(sqlite3.OperationalError):
                connection.execute("RELEASE lyrics3")


def mark_uncommitted(library: Library) -> None:
    """Note that what the library has stored must reach the disk before a file changes."""
    vars(library)[_UNCOMMITTED] = True


def commit(library: Library) -> None:
    """Commit the library's transaction now, if `mark_uncommitted` was called since the last time.

    This works even inside a `with library.transaction()` block that stays open.
    """
    if vars(library).pop(_UNCOMMITTED, False):
        with library.transaction() as transaction:
            transaction.script("")
