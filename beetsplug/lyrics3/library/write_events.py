"""Send the events `write` and `after_write` for a write that does not go through `Item.write`.

A preview sends neither.
"""

from beets import plugins
from beets.library import FileOperationError, Item

from ..fields import Values
from . import items

#: What a listener raises to keep a file from being written.
REFUSALS = (FileOperationError,)


def before_write(item: Item) -> Values | None:
    """Send the event `write`, and return the tags that its listeners have changed or added.

    Return None, and send nothing, if the event has no listeners.
    """
    if not plugins.BeetsPlugin.listeners.get("write"):
        return None
    before = {field: items.get(item, field) for field in items.tag_fields()}
    tags = dict(before)
    plugins.send("write", item=item, path=item.path, tags=tags)
    changed = {}
    for field, value in tags.items():
        if field not in before or value != before[field]:
            changed[field] = value
    return changed


def after_write(item: Item) -> None:
    """Send `after_write`, and store what the listeners of either event have changed in the item."""
    plugins.send("after_write", item=item, path=item.path)
    if items.dirty(item) and items.is_stored(item):
        item.store()
