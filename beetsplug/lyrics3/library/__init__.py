"""An item, its record and its album: the library's side of every read and write."""
