"""Find out how a folder spells a name, whatever its letter case and Unicode form.

That takes a listing of the folder. A folder of thousands of singles would be listed once for each
of their links, so the listing of a crowded folder is kept until the folder's mtime changes.
"""

import os

from beets.util import syspath

from . import files

#: A folder with fewer names than this is listed afresh each time.
CROWDED = 200
_MOST_FOLDERS = 16

#: The names in a folder, grouped by `files.fold`.
_Listing = dict[str, list[str]]
#: For each crowded folder, its mtime and its listing at that time.
_kept: dict[str, tuple[int, _Listing]] = {}


def of(name: str, folder: str) -> list[str]:
    """Return the sorted names in the folder that are the same as `name` after `files.fold`."""
    try:
        mtime = os.stat(syspath(folder)).st_mtime_ns
    except (OSError, ValueError):
        return []
    kept_mtime, listing = _kept.get(folder, (None, {}))
    if kept_mtime == mtime:
        spellings = listing.get(files.fold(name), [])
        if _is_current(spellings, name, folder):
            return spellings
    return _list(folder, mtime).get(files.fold(name), [])


def _is_current(spellings: list[str], name: str, folder: str) -> bool:
    """Tell whether the `spellings` that a kept listing has for `name` are still right.

    They are if all of them exist or, if there are none, if `name` does not exist. This has to be
    checked because a folder's mtime does not show every change.
    """
    if not spellings:
        return not files.exists(os.path.join(folder, name))
    return all(files.exists(os.path.join(folder, spelling)) for spelling in spellings)


def _list(folder: str, mtime: int) -> _Listing:
    """List the folder, and keep the listing if the folder is crowded."""
    listing: _Listing = {}
    for name in files.names_in(folder):
        listing.setdefault(files.fold(name), []).append(name)
    if len(listing) >= CROWDED:
        if len(_kept) >= _MOST_FOLDERS:
            _kept.clear()
        _kept[folder] = (mtime, listing)
    return listing
