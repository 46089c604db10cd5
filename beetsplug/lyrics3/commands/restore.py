"""`beet lyrics3 restore`. It changes the tail alone; ID3v2 stays as it is."""

from __future__ import annotations

from beets.library import Item

from ..tail import Block
from .run import Run, name_of, open_mp3, path_of


def main(run: Run) -> None:
    def is_due(item: Item) -> object:
        return run.plugin.hooks.file_of(item, path_of(item)).earlier(original=run.flags.original)

    if (due := run.confirmed("restore", is_due)) is not None:
        changed = run.change_each(due, lambda item: _restore(run, item))
        run.report("Restored", "Would restore", len(changed), "There is nothing to restore.")


def _restore(run: Run, item: Item) -> bool:
    hooks, path, original = run.plugin.hooks, path_of(item), run.flags.original
    if not run.flags.pretend:
        file = hooks.file_of(item, path)
        hooks.recover(file, path)
        if earlier := file.earlier(original=original):
            part, recorded = earlier
            hooks.adopt(item, open_mp3(path)[1])
            # After a plain restore, a second one must find nothing to do.
            file.replace(part, [Block("recorded", recorded)], keep_previous=not original)
        hooks.adopt(item, open_mp3(path)[1])
    run.say(name_of(item))
    return True
