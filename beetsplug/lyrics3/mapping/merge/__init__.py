"""Compare a library item with its file, and decide whose value wins for each field."""
