"""Everything that wraps or listens to beets, mediafile, mutagen and the bundled plugins.

Every `beet` command loads this package, so the modules that do the work are imported when a file is
first touched. The wrappers hold no rules.
"""

from .patching import uninstall

__all__ = ["uninstall"]
